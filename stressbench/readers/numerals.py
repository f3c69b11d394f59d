"""Numbers as spreadsheets save them: either decimal mark, thousands marks, a typographic minus."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache


class Stored(str):
    """The text of a cell that was stored as a number, so that no locale applies to it."""

    __slots__ = ()


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    )
    mantissa = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{mantissa})(?:[eE][-+]?\d+)?", re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_NOT_PLAIN = re.compile(r"[^0-9eE+\-.,]")


def tidy(cell: str) -> str:
    """Without the apostrophe or `="…"` that keeps a spreadsheet from converting a cell."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    return cell.removeprefix("'").removeprefix("=").strip('" ')


def to_number(cell: str, decimal: str) -> float:
    """The number in `cell`, or NaN if it holds none."""
    if isinstance(cell, Stored):
        return float(cell)
    cell = tidy(cell)
    return float(cell.translate(_TO_PYTHON[decimal])) if _NUMBER[decimal].fullmatch(cell) else math.nan


@lru_cache(maxsize=1024)
def is_number(cell: str) -> bool:
    cell = tidy(cell)
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def plain_numbers(cells: list[str], decimal: str) -> list[float] | None:
    """The quick way, for a column of nothing but numbers without thousands marks, and empty cells."""
    joined = "".join(cells)
    if _NOT_PLAIN.search(joined) or ("," if decimal == "." else ".") in joined:
        return None
    if decimal == ",":
        cells = [cell.replace(",", ".") for cell in cells]
    try:
        return list(map(float, cells if all(cells) else (cell or "nan" for cell in cells)))
    except ValueError:
        return None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way, such as 17,88 or 1,234.5."""
    for cell in cells:
        if not isinstance(cell, Stored) and ("." in cell or "," in cell):
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(tidy(cell))]
            if len(marks) == 1:
                return marks[0]
    return None
