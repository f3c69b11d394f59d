"""The words of a controlled document that its HTML and PDF forms share: title block, header and footer."""

import re
from dataclasses import dataclass
from datetime import date

from stressbench import __version__
from stressbench.core.title_block import TitleBlock
from stressbench.report.page import Page

_MARK = re.compile(r"[A-Z]{4,}(?=[.:])")  # a banner's first word: SIMULATED, INCOMPLETE
_LONGEST_REFERENCE = 90


@dataclass(frozen=True)
class Control:
    lab: str
    address: str
    logo: bytes  # a PNG, or empty
    fields: list[tuple[str, str]]  # of the title block
    signatures: list[tuple[str, str]]  # role and name
    reference: str  # at the foot of every page
    marks: str  # at the head of every page
    software: str

    @classmethod
    def of(cls, page: Page) -> "Control":
        block = page.title_block or TitleBlock(signatures=[])
        fields = [*page.subject, ("Customer", block.customer)]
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
            [(name, value) for name, value in fields if value],
            [(signature.role, signature.name) for signature in block.signatures],
            reference,
            " · ".join(marks),
            f"Stressbench {__version__}",
        )
