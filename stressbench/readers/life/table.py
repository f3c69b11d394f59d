"""Life data from a user's table, in any of its usual forms, with an account of how it was read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.life.data import LifeData
from stressbench.core.errors import InputError
from stressbench.readers.headers import Column
from stressbench.readers.life import words
from stressbench.readers.life.arrays import read_numbers
from stressbench.readers.life.cells import Choices, Reading, as_values
from stressbench.readers.life.entry import find_entry, read_entry, read_lots
from stressbench.readers.life.forms import open_table, read_records, start_reading
from stressbench.readers.life.stress_columns import Stress, find_stress, read_stress
from stressbench.readers.life.stress_profile import ProfileTable
from stressbench.readers.table import quoted
from stressbench.readers.tables import Source

NO_GROUP = "(empty)"
_HEADERS = tuple(words.HEADERS)


@dataclass(frozen=True)
class LifeTable:
    data: LifeData  # without the groups that are in `errors`
    groups: NDArray[np.str_] | None  # the `by` column's text for each row of `data`
    errors: dict[str, str]  # by group: why it could not be read
    stresses: dict[str, Stress]  # `.level("55")` puts a typed use condition on the scale of the data
    _reading: Reading

    @property
    def name(self) -> str:
        return self._reading.table.name

    @property
    def time_unit(self) -> str | None:
        return self._reading.time_unit

    @property
    def by(self) -> str | None:
        """The header of the column of groups: the one asked for, or the titles of stacked tables."""
        column = self._reading.roles.get("by")
        return column.header if column else None

    def split(self) -> dict[str, LifeData]:
        """Each group's data, in the file's order."""
        if self.groups is None:
            return {}
        labels = self.groups.tolist()
        numbers = {name: number for number, name in enumerate(dict.fromkeys(labels))}
        group = np.fromiter(map(numbers.__getitem__, labels), dtype=np.intp)
        data = self.data.take(np.argsort(group, kind="stable"))
        edges = pairwise([0, *np.cumsum(np.bincount(group)).tolist()])
        return {name: data.take(slice(*edge)) for name, edge in zip(numbers, edges, strict=True)}

    def warnings(self) -> list[str]:
        """What could make a fit to the table, or to each of its groups, misleading."""
        warnings = self._reading.warnings + [
            f"The units differ in {quoted(header)}, and are fitted as if they were alike. Give that column a "
            "--law, or fit each level with --by."
            for header in self._pooled_stresses()
        ]
        data = self.data
        has_status = "status" in self._reading.roles
        if not has_status and (last := round(data.count[data.lower == data.upper.max(initial=0)].sum())) > 2:
            warnings.append(
                f"With no status column, the {last:,} units at the last time are fitted as failures. If they "
                "survived the test, add a column 'status' that says so."
            )
        return warnings

    def _pooled_stresses(self) -> list[str]:
        """The headers of stress columns that have a few levels each, and were not asked for."""
        reading = self._reading
        asked = [c for role, c in reading.roles.items() if role == "by" or role.startswith("stress ")]
        by = reading.roles.get("by")
        if len(asked) + 2 == len(reading.table.columns) and {"time", "status"} <= reading.roles.keys():
            return []
        groups = reading.table.texts(by) if by else [""] * len(reading.table)
        return [
            column.header
            for column in reading.table.columns
            if column.is_called(*words.STRESS)
            and column not in asked
            and reading.has_levels(column)
            and _varies_within(groups, reading.table.texts(column))
        ]

    def facts(self) -> list[tuple[str, str]]:
        """How the file was read, for a page."""
        data = self.data
        intervals = self._interval_failures()
        failed = f"{data.failures:,} failed"
        if intervals:
            failed += f" ({intervals:,} between readouts)"
        return [
            *self._reading.facts(),
            *((name, stress.describe()) for name, stress in self.stresses.items()),
            ("Units", f"{data.units:,}: {failed}, {data.units - data.failures:,} survived"),
        ]

    def to_dict(self) -> dict[str, Any]:
        return self._reading.to_dict() | {
            "stress_units": {name: stress.scale or stress.unit for name, stress in self.stresses.items()},
            "units": self.data.units,
            "failures": self.data.failures,
            "interval_failures": self._interval_failures(),
            "survivors": self.data.units - self.data.failures,
        }

    def _interval_failures(self) -> int:
        return round(self.data.count[self.data.failed & (self.data.lower < self.data.upper)].sum())


def _varies_within(groups: list[str], cells: list[str]) -> bool:
    levels = {(group, cell) for group, cell in zip(groups, cells, strict=True) if cell}
    return len(levels) > len({group for group, _ in levels})


def read_life_table(
    source: Source,
    *,
    time: str | None = None,
    time_lower: str | None = None,
    status: str | None = None,
    count: str | None = None,
    mode: str | None = None,
    serial: str | None = None,
    failed: str | Sequence[str] | None = None,
    survived: str | Sequence[str] | None = None,
    failures: str | None = None,
    units: str | int | None = None,
    cumulative: bool = False,
    entry: str | None = None,
    start: str | None = None,
    date_order: str | None = None,
    leave_out: str | Sequence[str] | None = None,
    stresses: Sequence[str] = (),
    profile: ProfileTable | None = None,
    by: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> LifeTable:
    """Read a file or a DataFrame. Each keyword is an option of the same name, which messages refer to.

    `time`, `time_lower`, `status`, `count`, `mode`, `serial` and `entry` name columns.
    `failed` and `survived` are values of the status column.
    For readout tables, `failures` names the column of failures found, `units` the column of units on test
    (or is their number), and `cumulative` says that failures are running totals.
    """
    columns_named = (time, time_lower, status, count, mode, serial, failures, units, entry, start, by)
    other_options = (failed, survived, date_order, leave_out, profile, sheet, encoding, decimal)
    no_options = not cumulative and all(option is None for option in (*columns_named, *other_options))
    if no_options and (plain_lives := read_numbers(source, stresses)):
        data, described, reading = plain_lives
        return LifeTable(data, None, {}, described, reading)
    named = [
        name for name in (time, time_lower, status, count, mode, serial, failures, by, *stresses) if name
    ]
    expect = (*_HEADERS, *named)
    table = open_table(source, expect, sheet, encoding=encoding, decimal=decimal, keep_overflow=bool(by))
    size = None if units is None else str(units)
    choices = Choices(
        time,
        time_lower,
        status,
        count,
        mode,
        as_values(failed),
        as_values(survived),
        failures,
        size,
        cumulative,
        serial,
        entry,
        start,
        date_order,
        as_values(leave_out),
    )
    reading = start_reading(table, choices, [by, *stresses])
    table, stepped = reading.table, profile.stresses if profile else {}
    for name in stepped:
        if (column := table.find(name)) and len(set(table.texts(column))) > 1:
            message = "the units differ in this, and the profile gives it too. Delete it from one of them."
            raise table.error(message, column=column)
    if profile:
        reading.note(f"The stress followed the {len(profile.profile.until):,} steps of {profile.name}.")
    stress_columns = {name: find_stress(reading, name) for name in stresses if name not in stepped}
    keys = {f"stress {name}": column for name, (column, _) in stress_columns.items()}
    if table.block and not by and not stresses:
        keys["by"] = table.block
        reading.note("Each is fitted alone. To pool them, pass --by none.")
    elif by and not reading.is_disabled(by):
        keys["by"] = table.require(by, option="--by")
        _assign_overflow_to_groups(reading, keys["by"])
    reading.roles |= keys
    records = read_records(reading, choices, [*keys.values(), *find_entry(reading, choices)])
    entries, lots = read_entry(reading, records), read_lots(reading)
    levels = {name: read_stress(reading, column, unit) for name, (column, unit) in stress_columns.items()}
    labels, errors = _groups(reading)
    keep = records.count > 0
    if labels is not None and errors:
        keep &= ~np.isin(labels, list(errors))[records.row]
    rows = records.row[keep]
    if not len(rows) and not errors:
        raise table.error("there are no units: every count is 0.")
    upper = records.upper[keep]
    by_name = {name: values[rows] for name, (values, _) in levels.items()}
    data = LifeData(records.lower[keep], upper, records.count[keep], by_name, reading.modes(rows, upper))
    data = replace(
        data, entry=None if entries is None else entries[keep], lots=None if lots is None else lots[rows]
    )
    groups = None if labels is None else labels[rows]
    if labels is not None and not keep.all():
        emptied = set(labels.tolist()) - set(labels[rows].tolist()) - errors.keys()
        errors |= {label: str(table.error(f"{quoted(label)} has no units.")) for label in sorted(emptied)}
    described = {name: stress for name, (_, stress) in levels.items()} | stepped
    return LifeTable(data, groups, errors, described, reading)


def _assign_overflow_to_groups(reading: Reading, by: Column) -> None:
    """A row with too many cells spoils its own group alone, if the shifted cells still show which that is."""
    table, labels = reading.table, reading.table.texts(by)
    if not table.overflow:
        return
    groups = {label for row, label in enumerate(labels) if row not in table.overflow}
    for row, beyond in table.overflow.items():
        cells = table.row_cells(row) + beyond
        possible = groups.intersection(cells[by.index : by.index + len(beyond) + 1])
        if len(possible) != 1:
            raise table.too_many_cells(row)
        labels[row] = possible.pop()
        reading.problems[row] = partial(str, table.too_many_cells(row))


def _groups(reading: Reading) -> tuple[NDArray[np.str_] | None, dict[str, str]]:
    """Each row's group, and the first problem of each group. Without groups, a problem is raised."""
    column = reading.roles.get("by")
    if column is None:
        reading.raise_problems()
        return None, {}
    labels = reading.labels(column)
    reading.reject(labels == "", column, "the cell is empty, so the row belongs to no group. Fill it in.")
    labels = np.where(labels == "", NO_GROUP, labels)
    first = {str(labels[row]): row for row in sorted(reading.problems, reverse=True)}
    errors = {
        label: reading.problems[row]() for label, row in sorted(first.items(), key=lambda item: item[1])
    }
    if NO_GROUP in errors and "failures" in reading.roles:
        raise InputError(errors[NO_GROUP])  # some lot lacks this readout, and nothing says which
    return labels, errors
