"""The words of a controlled document that its HTML and PDF forms share: title block, header and footer."""

import re
from dataclasses import dataclass
from datetime import date

from stressbench import __version__
from stressbench.core.title_block import TitleBlock
from stressbench.report.page import Page

_MARK = re.compile(r"[A-Z]{4,}(?=[.:])")  # a banner's first word: SIMULATED, INCOMPLETE
_LONGEST_REFERENCE = 90
_COLUMNS, _LETTERS_PER_COLUMN = 4, 26


@dataclass(frozen=True)
class Control:
    lab: str
    address: str
    logo: bytes  # a PNG, or empty
    fields: list[tuple[str, str, int]]  # of the title block: name, value, and the columns that it spans
    signatures: list[tuple[str, str]]  # role and name
    reference: str  # at the foot of every page
    marks: str  # at the head of every page
    software: str

    @classmethod
    def of(cls, page: Page) -> "Control":
        block = page.title_block or TitleBlock(signatures=[])
        subject = dict(page.subject)
        cited = ", ".join(dict.fromkeys(filter(None, (subject.get("Standard"), block.standard))))
        subject["Standard"] = cited or ("none cited" if "Standard" in subject else "")
        fields = [*subject.items(), ("Customer", block.customer), *block.details.items()]
        if page.title_block:
            number, revision = block.number or "not assigned", block.revision or "–"
            fields[:0] = [("Report no.", number), ("Revision", revision), ("Issued", str(date.today()))]
        reference = page.title
        if block.number:
            reference = block.number + (f", revision {block.revision}" if block.revision else "")
        if len(reference) > _LONGEST_REFERENCE:
            reference = reference[:_LONGEST_REFERENCE] + "…"
        marks = dict.fromkeys(mark[0] for banner in page.banners if (mark := _MARK.match(banner)))
        return cls(
            block.lab,
            block.address,
            block.logo.content if block.logo else b"",
            _in_rows([(name, value) for name, value in fields if value]),
            [(signature.role, signature.name) for signature in block.signatures],
            reference,
            " · ".join(marks),
            f"Stressbench {__version__}",
        )


def _in_rows(fields: list[tuple[str, str]]) -> list[tuple[str, str, int]]:
    """A long value spans more columns, and the last field of a row fills it."""
    rows: list[list[tuple[str, str, int]]] = [[]]
    for name, value in fields:
        span = min(1 + len(value) // _LETTERS_PER_COLUMN, _COLUMNS)
        if span + sum(field[2] for field in rows[-1]) > _COLUMNS:
            rows.append([])
        rows[-1].append((name, value, span))
    for row in filter(None, rows):
        row[-1] = (*row[-1][:2], _COLUMNS - sum(field[2] for field in row[:-1]))
    return [field for row in rows for field in row]
