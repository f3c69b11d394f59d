"""Readouts written as two numbers, such as 1/77 or 76/77, or as the number that passed."""

import re
from collections.abc import Sequence

import numpy as np

from stressbench.analysis.life.data import Floats
from stressbench.readers.headers import Column, plain
from stressbench.readers.life.cells import Choices, Reading
from stressbench.readers.table import quoted

_FRACTION = re.compile(r"(\d+) ?(?:/|of|out of) ?(\d+)")
_TERMS = {
    "passed": re.compile(r"pass|good|ok\b|surviv|accept|yield|qty ?out|합격(?<!불합격)|양품", re.IGNORECASE),
    "failed": re.compile(r"fail|rej|bad|\bng\b|defect|^f$|고장|불량|불합격|ausf", re.IGNORECASE),
    "units": re.compile(r"total|tested|sample|\bs\.?s\b|units|qty|size|^n$|시료", re.IGNORECASE),
}


def holds_fractions(reading: Reading, column: Column) -> bool:
    return any(map(_FRACTION.fullmatch, reading.table.texts(column)[:200]))


def _term(text: str) -> str | None:
    return next((term for term, pattern in _TERMS.items() if pattern.search(text.strip())), None)


def order_in_header(header: str) -> tuple[str, str] | None:
    """What the two numbers are, as in `Pass/Total` or `SS/Rej`. `Pass/Fail` heads any result."""
    first, slash, second = header.partition("/")
    terms = _term(first), _term(second) if slash else "units"
    if terms[0] is None or terms[1] is None or terms[0] == terms[1] or "units" not in terms:
        return None
    return terms[0], terms[1]


def find_order(reading: Reading, columns: Sequence[Column], choices: Choices) -> tuple[str, str]:
    """What the numbers in `columns` are. Reports write failures/units; most units failing is in question."""
    if names_a_column(reading, choices.survived):
        return "passed", "units"
    titles = [cell for row in reading.table.left_out.values() for cell in row if "/" in cell]
    stated = next(filter(None, map(order_in_header, [columns[0].header, *titles])), None)
    if choices.failures and (stated is None or "passed" in stated):
        return "failed", "units"
    if stated:
        return stated
    cells = [cell for column in columns for cell in reading.table.texts(column)]
    matches = [match for match in map(_FRACTION.fullmatch, cells) if match]
    high = [match[0] for match in matches if 2 * float(match[1]) > float(match[2])]
    if len(high) > len(matches) / 2 and not choices.cumulative:
        header = quoted(columns[0].header)
        raise reading.table.error(
            f"is the first number in {quoted(high[0])} the units that passed, or those that failed? Pass "
            f"--survived {header} or --failures {header}; or head the column 'Pass/Total' or 'Fail/Total'.",
            column=columns[0],
        )
    return "failed", "units"


def names_a_column(reading: Reading, values: Sequence[str]) -> Column | None:
    """`--survived COLUMN` says that a column counts the units that passed."""
    names = {plain(value) for value in values} - {""}
    for column in reading.table.columns:
        if plain(column.header) in names and holds_fractions(reading, column):
            return column
    return None


def read_failures(
    reading: Reading, column: Column, order: tuple[str, str], units: Floats, optional: bool
) -> tuple[Floats, Floats]:
    """The failures and the units on test. `units` stands in for rows that give one number only."""
    if re.search(r"%|\b(?:pct|percent|ppm)\b", column.header.replace("_", " "), re.IGNORECASE):
        message = (
            "this is a share, and the bounds depend on the counts. Give the number of units that failed."
        )
        raise reading.table.error(message, column=column)
    cells = reading.table.texts(column)
    if any(cell[:1].isdigit() and not cell.isdecimal() and re.search("/|of", cell) for cell in cells):
        parts = [
            re.split("/|out of|of", cell, maxsplit=1) if cell[:1].isdigit() else [cell] for cell in cells
        ]
        if order[0] == "units":
            parts = [part[::-1] for part in parts]
        count = reading.counts(column, [part[0].strip() for part in parts], optional=optional)
        out_of = reading.counts(column, ["".join(part[1:]).strip() for part in parts], optional=True)
        units = np.where(np.isnan(out_of), units, out_of)
    else:
        count = reading.counts(column, optional=optional)
    if "passed" not in order:
        return count, units
    reading.note("The table counts the units that passed. The others failed.")
    reading.reject(~np.isnan(count) & ~(count <= units), column, "{} passed, but not that many were on test.")
    return units - count, units
