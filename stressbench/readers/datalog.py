"""A tester's datalog: its table of results, and what else the file says of the parts and their limits."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from stressbench.core.wording import first_few
from stressbench.readers.headers import Column, plain
from stressbench.readers.table import Table, quoted

_LIMIT = re.compile(r"(?:(lo|low|lower|min)|(hi|high|upper|max))(?:spec)?limits?|(?:(l)|(u))sl|limits?")
_DESCRIPTION = re.compile(r"test(?:num|number|no|#|name)s?")


@dataclass
class Datalog:
    table: Table
    findings: list[str] = field(default_factory=list)  # by row: its bin and failed tests, in words
    retest_rows: set[int] = field(default_factory=set)  # those that the tester says replace an earlier one
    doubts: list[str] = field(default_factory=list)
    lot: str = ""
    hours: float | None = None  # of stress, as the tester was told


def take_out_limits(table: Table, serials: Column, known: Collection[str]) -> dict[Column, set[int]]:
    """Remove the rows of limits under a sheet's header. Returns each column's rows outside them."""
    labels = {
        row: plain(cell)
        for row, cell in enumerate(table.texts(serials))
        if (_LIMIT.fullmatch(plain(cell)) or _DESCRIPTION.fullmatch(plain(cell)))
        and cell.casefold() not in known
    }
    if not labels:
        return {}
    listed = first_few([quoted(table.texts(serials)[row]) for row in labels], 20)
    table.notes.append(f"The tester's own limits and labels, which are not units: {listed}.")
    sides = {row: match for row, label in labels.items() if (match := _LIMIT.fullmatch(label))}
    outside = {}
    for column in table.unused([serials]):
        if not any(table.texts(column)[row] for row in sides):
            continue
        values = table.numbers_or_nan(column)
        past = np.zeros(len(table), dtype=bool)
        for row, side in sides.items():
            past |= (
                (values < values[row]) if side[1] or side[3] else (values > values[row]) & any(side.groups())
            )
        outside[column] = set(np.flatnonzero(np.delete(past, list(labels))).tolist())
    table.remove_rows(list(labels))
    return outside
