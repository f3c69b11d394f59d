"""A tester's datalog: its table of results, and what else the file says of the parts and their limits."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from stressbench.core.wording import first_few
from stressbench.readers.headers import Column, plain
from stressbench.readers.table import Table, is_missing, quoted

_LIMIT = re.compile(r"(?:(lo|low|lower|min)|(hi|high|upper|max))(?:spec)?limits?|(?:(l)|(u))sl|limits?")
_DESCRIPTION = re.compile(r"(?:test(?:num|number|no|#|name)|unit)s?")


@dataclass
class Datalog:
    table: Table
    findings: list[str] = field(default_factory=list)  # by row: its bin and failed tests, in words
    retest_rows: set[int] = field(default_factory=set)  # those that the tester says replace an earlier one
    doubts: list[str] = field(default_factory=list)
    lot: str = ""
    hours: float | None = None  # of stress, as the tester was told


def _with_unit(column: Column, unit: str) -> Column:
    if column.unit or is_missing(unit) or plain(unit) in ("unit", "units"):
        return column
    return Column.from_header(column.index, f"{column.header} ({unit})")


def take_out_limits(table: Table, serials: Column, known: Collection[str]) -> dict[Column, set[int]]:
    """Remove a sheet's rows of limits and units. Returns, by column, the rows outside its limits."""
    labels, names = {}, {}
    for row, serial in enumerate(table.texts(serials)):
        name = serial or next(filter(None, table.row_cells(row)), "")
        if (
            _LIMIT.fullmatch(plain(name)) or _DESCRIPTION.fullmatch(plain(name))
        ) and name.casefold() not in known:
            labels[row], names[row] = plain(name), name
        if plain(name) in ("unit", "units") and row in labels:
            table.columns = [_with_unit(column, table.texts(column)[row]) for column in table.columns]
    if not labels:
        return {}
    listed = first_few([quoted(name) for name in names.values()], 20)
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
