"""Where the table is among a file's rows: its delimiter, its header, and the rows that are not data."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, pairwise

from stressbench.core.errors import InputError
from stressbench.readers.headers import Column, is_unit, plain
from stressbench.readers.numerals import is_number
from stressbench.readers.sheets import DELIMITERS, MAX_COLUMNS, text_rows

_NOT_A_COMMENT = re.compile(r"# ?\d+|#N/A|#\S+[!?]")  # a unit's number, or a spreadsheet's error
_NO_UNIT = re.compile(r"[(\[]?(?:[-–—:= ]*|n/a|N/A|#)[)\]]?")
_OTHER_UNIT = re.compile(r"[pnuμµ]F|dBm?|ppm|%RH|[kM]V/cm|pcs", re.IGNORECASE)  # too odd to end a header
TOP_ROWS = 200  # the header must be among these
_TOTAL = re.compile(
    r"(?:grand |sub-?)?totals?\b.*|(?:average|mean|summe|gesamt|합계|총계|소계|평균|계):?", re.I
)


@dataclass(frozen=True)
class Header:
    first_data: int  # index of the row after it
    cells: list[str]  # all empty if the table has no header
    hits: int  # how many of them were expected
    row: int = 0  # its index, which is that of the first data if there is no header


def width(row: list[str]) -> int:
    """Without the empty cells at its end."""
    if row and row[-1].strip():
        return len(row)
    return next((index + 1 for index in reversed(range(len(row))) if row[index].strip()), 0)


def find_header(top: list[list[str]], expected: frozenset[str]) -> Header:
    """The row with most expected names, or else the first that is as full as the rows of the table."""
    rows = {index: row[: width(row)] for index, row in enumerate(top) if width(row)}
    if not rows:
        return Header(len(top), [], 0)
    filled = {index: sum(map(bool, map(str.strip, row))) for index, row in rows.items()}
    usual = max(Counter(filled.values()).items(), key=lambda item: item[::-1])[0]
    hits = {index: _hits(row, expected) for index, row in rows.items()}
    # Of rows that look alike ("Lot,A12" and "Time,Result"), the header is the last before the numbers.
    leads = {a: bool(hits[a]) and _is_data(rows[b]) for a, b in pairwise(rows)}
    best = max(rows, key=lambda index: (hits[index], filled[index] >= usual, leads.get(index, False)))
    if not hits[best] and _is_data(rows[best]):
        return Header(best, [""] * max(map(len, rows.values())), 0, best)
    below = top[best + 1] if best + 1 < len(top) else []
    if named := header_with_units(rows[best], top[best + 1 : best + 3]):
        return Header(best + 2, named, hits[best], best)
    if hits[best] and (merged := _with_subheadings(rows[best], below[: width(below)])):
        return Header(best + 2, merged, hits[best], best)
    return Header(best + 1, rows[best], hits[best], best)


def header_with_units(header: list[str], below: list[list[str]]) -> list[str] | None:
    """The header with the units that the first of the rows `below` gives, or None if that is data."""
    if not below:
        return None
    row = [cell.strip() for cell in below[0]]
    if len(header) > 1 and row and plain(row[0]) in ("unit", "units"):
        row[0] = "-"
    units = ["" if _NO_UNIT.fullmatch(cell) else cell for cell in row]
    if not (_are_units(units, header, below[-1]) if any(units) else any(row) and len(header) > 1):
        return None
    units = [unit.strip("()[]-: ") for unit in units] + [""] * len(header)
    return [_with_unit(cell, unit) for cell, unit in zip(header, units, strict=False)]


def _are_units(units: list[str], header: list[str], next_row: list[str]) -> bool:
    filled = [unit for unit in units if unit]
    if all(
        unit.upper() in ("F", "S", "C", "A") for unit in filled
    ):  # as likely a status, unless over numbers
        return all(is_number(cell) for unit, cell in zip(units, next_row, strict=False) if unit)
    bracketed = all(unit[0] + unit[-1] in ("()", "[]") for unit in filled)
    return bracketed or (len(header) > 1 and all(is_unit(u) or _OTHER_UNIT.fullmatch(u) for u in filled))


def _with_unit(header: str, unit: str) -> str:
    return f"{header} ({unit})" if unit and not Column.from_header(0, header).unit else header


def _with_subheadings(header: list[str], below: list[str]) -> list[str] | None:
    """A merged "Failed at" over "168 h", "500 h" and "1000 h" is saved in its first cell alone."""
    under = [index for index, cell in enumerate(below) if cell.strip()]
    if len(under) < 2 or under != list(range(under[0], len(below))) or not 0 < under[0] < len(header):
        return None
    first, end = under[0], len(below)
    if not header[first].strip() or width(header[first + 1 : end]):
        return None
    return [*header[:first], *(f"{header[first]} {cell}" for cell in below[first:]), *header[end:]]


@lru_cache(maxsize=64)
def _unexpected_digits(expected: frozenset[str]) -> frozenset[str]:
    """No expected header starts with these, which rules out most cells of data at a glance."""
    return frozenset("0123456789") - {name[:1] for name in expected}


def _hits(row: list[str], expected: frozenset[str]) -> int:
    words = (cell for cell in row[:MAX_COLUMNS] if cell and cell[0] not in _unexpected_digits(expected))
    columns = [Column.from_header(0, cell) for cell in words if not is_number(cell)]
    if not (matches := {column.header for column in columns if not expected.isdisjoint(column.names)}):
        return 0
    # A row of data can hold a word that is also a header, such as "failed"; but it holds numbers too.
    numbers = sum(map(is_number, row[:MAX_COLUMNS]))
    readout_times = numbers > 2 and numbers + 1 == len(row) and not is_number(row[0])
    return 0 if len(matches) == 1 and numbers and not readout_times else len(matches)


def _is_data(row: list[str]) -> bool:
    return any(map(is_number, row[:MAX_COLUMNS]))


def find_delimiter(text: str, expected: frozenset[str]) -> str:
    """The delimiter that reveals most expected headers, and then the one that the rows best agree with."""

    def score(delimiter: str) -> tuple[bool, int, bool, float]:
        top: list[list[str]] = []
        with suppress(InputError):
            top.extend(islice(text_rows(text[:200_000], delimiter, ""), TOP_ROWS))
        header = find_header(top, expected)
        widths = [width(row) for row in top[header.first_data :] if width(row)]
        fitting = sum(w <= len(header.cells) for w in widths) / len(widths) if widths else 0
        splits = len(header.cells) > 1 and sum(w > 1 for w in widths) > len(widths) / 2
        # Headers and cells hold spaces too, so spaces count only where they split every row alike.
        possible = delimiter != " " or (set(widths) == {len(header.cells)} and not _has_marks(top, header))
        return possible, header.hits, splits, fitting

    return max((mark for mark in DELIMITERS if mark == "\t" or mark in text[:200_000]), key=score)


def _has_marks(top: list[list[str]], header: Header) -> bool:
    sample = "".join(header.cells if any(header.cells) else top[header.first_data])
    return any(mark in sample for mark in "\t;,|")


def is_remark(cells: Iterable[str], columns: int) -> bool:
    """A comment or a row of totals, wherever it stands."""
    filled = [cell for cell in cells if cell]
    first = filled[0]
    if first.startswith("#"):
        return not _NOT_A_COMMENT.fullmatch(first) and (first.startswith("# ") or len(filled) == 1 < columns)
    return first.startswith(("//", "```")) or bool(_TOTAL.fullmatch(first))


def is_footer(cells: Iterable[str], columns: int, set_apart: bool) -> bool:
    """Whether a row at the end of the table is a sum, or a line of prose such as "Exported by…"."""
    filled = [cell for cell in cells if cell]
    if filled[0].lower() in ("sum", "all", "overall", "σ") and len(filled) > 1:
        return all(map(is_number, filled[1:]))
    if any(map(is_number, filled)) or filled[0][0].isdigit():
        return False
    prose = len(filled[0].split()) > 2 or ": " in filled[0]
    if len(filled) == 1:
        return (prose and (set_apart or columns > 1)) or (set_apart and columns > 1)
    return set_apart and prose
