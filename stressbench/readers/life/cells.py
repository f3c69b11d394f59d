"""Cells of life data, checked a column at a time, so that one lot's bad cell need not stop the others."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.life.data import Floats
from stressbench.core.errors import InputError
from stressbench.core.wording import first_few
from stressbench.readers.headers import Column, is_unit, plain, plain_names, usual_case
from stressbench.readers.life.durations import is_duration, read_durations
from stressbench.readers.life.words import TIME_UNITS, in_other_unit
from stressbench.readers.table import Table, is_missing, quoted

Mask = NDArray[np.bool_]
MAX_COUNT = 1e12
MAX_TIME = 1e100
MAX_LABEL = 120
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,+*][^\d]{0,11})")
_OPEN_ENDED = frozenset(["inf", "+inf", "infinity", "∞", "*", ".", "•"])


@dataclass(frozen=True)
class Choices:
    """The user's options for reading the file. Each field is the option of the same name."""

    time: str | None = None
    time_lower: str | None = None
    status: str | None = None
    count: str | None = None
    mode: str | None = None
    failed: tuple[str, ...] = ()
    survived: tuple[str, ...] = ()
    failures: str | None = None
    units: str | None = None
    cumulative: bool = False
    serial: str | None = None
    entry: str | None = None
    start: str | None = None
    date_order: str | None = None
    leave_out: tuple[str, ...] = ()
    ignore_column: tuple[str, ...] = ()


def as_values(given: object) -> tuple[str, ...]:
    """None, one value of a status column, or several."""
    if given is None:
        return ()
    return tuple(
        str(value).strip() for value in (given if isinstance(given, list | tuple | np.ndarray) else [given])
    )


@dataclass(frozen=True)
class Records:
    """As LifeData, with the index of the table row that each record came from."""

    lower: Floats
    upper: Floats
    count: Floats
    row: NDArray[np.intp]


@dataclass
class Reading:
    """A table being read: the role of each column, and the bad cells so far."""

    table: Table
    roles: dict[str, Column] = field(default_factory=dict)
    meanings: dict[str, str] = field(default_factory=dict)  # of the status column's words
    time_unit: str | None = None
    warnings: list[str] = field(default_factory=list)  # guesses that would change the result if wrong
    problems: dict[int, Callable[[], str]] = field(default_factory=dict)  # by row; worded only if shown

    def pick(self, role: str, named: str | None, names: tuple[str, ...]) -> Column | None:
        """The column that the user named, or the one that has a usual name and no other role yet."""
        if self.is_disabled(named):
            return None
        if role in self.roles and not named:
            return self.roles[role]
        usual = [column for column in self.candidates(names) if not in_other_unit(column)]
        if not (named or usual):
            return None
        option = "--" + role.replace("_", "-")
        matches = [self.table.require(named, option=option)] if named else usual
        if len(matches) > 1:
            matches = [c for c in matches if any(map(_is_amount, self.table.texts(c)))] or matches
        if len(matches) > 1:
            headers = " and ".join(quoted(column.header) for column in matches[:4])
            raise self.table.error(f"{headers} could each be the {role} column. Name one with {option}.")
        if matches:
            self.roles[role] = matches[0]
        return matches[0] if matches else None

    def is_disabled(self, named: str | None) -> bool:
        """Whether an option says that the table has no such column."""
        return (named or "").lower() == "none" and not self.table.find("none")

    def has_levels(self, column: Column) -> bool:
        """A condition that differs on most rows is a measurement, not a name for a group of units."""
        return len(set(self.table.texts(column))) <= len(self.table) / 2

    def candidates(self, names: tuple[str, ...]) -> list[Column]:
        known = plain_names(names)
        named = [column for column in self.table.columns if not known.isdisjoint(column.names)]
        if not named:
            return []
        unused = self.table.unused(self.roles.values())
        return [column for column in named if column in unused]

    def reject(self, rows: Mask | int, column: Column, message: str | Callable[[str], str]) -> None:
        """Mark cells as bad. In a message, `{}` stands for the cell."""

        def word(row: int) -> str:
            cell = self.table.texts(column)[row]
            text = message(cell) if callable(message) else message.replace("{}", quoted(cell))
            return str(self.table.error(text, row, column))

        for row in [rows] if isinstance(rows, int) else rows.nonzero()[0].tolist():
            self.problems.setdefault(row, partial(word, row))

    def note(self, text: str) -> None:
        if text not in self.table.notes:
            self.table.notes.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def quantities(self, column: Column, cells: list[str] | None = None) -> tuple[Floats, str | None]:
        """The numbers, NaN where there is none, and their unit: the header's, or one that the cells carry."""
        values = self.numbers(column, cells)
        cells = cells or self.table.texts(column)
        parts = {row: _WITH_UNIT.fullmatch(cells[row][:60]) for row in np.isnan(values).nonzero()[0].tolist()}
        typed = {row: m for row, m in parts.items() if m and (is_unit(m[2]) or plain(m[2]) in TIME_UNITS)}
        # One "5 min" among bare numbers says nothing about their unit.
        if not typed or (not column.unit and not np.isnan(values).all()):
            return values, column.unit
        unit = column.unit or usual_case(next(iter(typed.values()))[2])
        bare = list(cells)
        for row, match in typed.items():
            if _same_unit(match[2], unit):
                bare[row] = match[1]
        return self.numbers(column, bare), unit

    def numbers(self, column: Column, cells: list[str] | None = None, whole: bool = False) -> Floats:
        """The numbers of a column, or of `cells` that were cut from it."""
        if cells is None:
            return self.table.numbers_or_nan(column, whole)
        columns = [cells if index == column.index else old for index, old in enumerate(self.table.cells)]
        edited = replace(self.table, cells=columns)
        values = edited.numbers_or_nan(column, whole)
        self.table.format = edited.format
        return values

    def times(self, column: Column, cells: list[str] | None = None) -> Floats:
        """NaN for a cell that is empty or infinite. Every column of times must have the same unit."""
        texts = cells or self.table.texts(column)
        if ":" in "".join(texts) and 2 * sum(map(is_duration, texts)) >= sum(map(bool, texts)):
            durations, duration_unit = read_durations(self.table, column, texts)
            self.set_time_unit(column, duration_unit)
            values = np.array(durations)
            unread = np.isnan(values) & ~np.array([is_missing(cell) for cell in texts])
            self.reject(unread, column, "{} is not a duration like the others. Write it as 212:00:00.")
            return values
        values, unit = self.quantities(column, cells)
        if unit and ":" in unit:
            raise self.table.error(
                f"the header says {unit}, and the cells do not. Correct one.", column=column
            )
        self.set_time_unit(column, unit or unit_in_name(column))
        for row in np.isnan(values).nonzero()[0].tolist():
            cell = self.table.texts(column)[row]
            if not is_missing(cell) and cell.lower() not in _OPEN_ENDED:
                self.reject(row, column, self._not_a_time)
        if values.min() > 1 / MAX_TIME and values.max() < MAX_TIME:
            return values
        self.reject(values < 0, column, "{} is negative, and a time can't be.")
        extreme = (values > MAX_TIME) | ((values > 0) & (values < 1 / MAX_TIME))
        self.reject(extreme, column, f"{{}} is outside the limits of {1 / MAX_TIME:g} to {MAX_TIME:g}.")
        return values

    def _not_a_time(self, cell: str) -> str:
        if re.search(r"\d[:/]\d|\d{4}-\d\d-", cell):
            cure = "Name the column of times under stress with --time, or that of start dates with --start."
            return f"{quoted(cell)} is a date or a clock time. {cure}"
        return self.table.not_a_number(cell)

    def set_time_unit(self, column: Column, unit: str | None) -> None:
        unit = TIME_UNITS.get(plain(unit), unit) if unit else None
        if unit and self.time_unit not in (None, unit):
            message = f"this is in {unit}, and other times are in {self.time_unit}. Use one unit."
            raise self.table.error(message, column=column)
        self.time_unit = self.time_unit or unit

    def counts(self, column: Column, cells: list[str] | None = None, *, optional: bool = False) -> Floats:
        """Whole numbers. If `optional`, NaN for an empty cell."""
        values = self.numbers(column, cells, whole=True)
        for row in np.isnan(values).nonzero()[0].tolist():
            if not (optional and is_missing((cells or self.table.texts(column))[row])):
                self.reject(row, column, self.table.not_a_number)
        wrong = (values < 0) | (values % 1 > 0) | (values > MAX_COUNT)
        self.reject(wrong, column, f"{{}} is not a number of units: a whole number from 0 to {MAX_COUNT:g}.")
        return values

    def labels(self, column: Column) -> NDArray[np.str_]:
        cells = self.table.texts(column)
        if max(map(len, cells)) > MAX_LABEL:
            row = next(row for row, cell in enumerate(cells) if len(cell) > MAX_LABEL)
            raise self.table.error(f"a name can have at most {MAX_LABEL} characters.", row, column)
        return np.array(self.unified_names(column), dtype=np.str_)

    def unified_names(self, column: Column) -> list[str]:
        """Names that differ only as `Lot A` and `lot a.` do all get the first one's spelling."""
        cells = self.table.texts(column)
        first: dict[str, str] = {}
        usual = {cell: first.setdefault(_folded(cell), cell) for cell in dict.fromkeys(cells)}
        if len(first) == len(usual):
            return cells
        cell = next(cell for cell in usual if usual[cell] != cell)
        self.note(f"In {quoted(column.header)}, {quoted(cell)} was taken for {quoted(usual[cell])}.")
        return [usual[cell] for cell in cells]

    def modes(self, rows: NDArray[np.intp], upper: Floats) -> NDArray[np.str_] | None:
        """For each record. Survivors have none."""
        column = self.roles.get("mode")
        if column is None:
            return None
        labels = self.labels(column)[rows]
        missing = [cell for cell in set(self.table.texts(column)) if is_missing(cell)]
        return np.where(np.isfinite(upper) & ~np.isin(labels, missing), labels, "")

    def raise_problems(self) -> None:
        if self.problems:
            first, *others = sorted(self.problems)
            listed = first_few([str(number) for number in self.table.rows[others].tolist()], 5)
            more = f" Other rows with a bad cell ({len(others):,}): {listed}" if others else ""
            raise InputError(self.problems[first]() + more)

    def facts(self) -> list[tuple[str, str]]:
        file, *notes = self.table.facts()
        in_order = sorted(self.roles.items(), key=lambda item: item[1].index)
        columns = ", ".join(_describe_role(column, role) for role, column in in_order)
        if unused := [quoted(column.header) for column in self.table.unused(self.roles.values())]:
            columns += f"; not used: {first_few(unused, 12)}"
        meanings = ", ".join(f"{quoted(cell)} = {meaning}" for cell, meaning in self.meanings.items())
        obvious = all(cell.lower() == meaning for cell, meaning in self.meanings.items())
        status = [] if obvious else [("Status", meanings)]
        return [file, ("Columns", columns), *status, ("Time unit", self.time_unit or "not stated"), *notes]

    def to_dict(self) -> dict[str, Any]:
        return self.table.to_dict() | {
            "columns": {role: column.header for role, column in self.roles.items()},
            "unused_columns": [column.header for column in self.table.unused(self.roles.values())],
            "status_words": self.meanings,
            "time_unit": self.time_unit,
        }


def _describe_role(column: Column, role: str) -> str:
    if column.is_called(role):
        return quoted(column.header)
    part = "a stress" if role.startswith("stress ") else role.replace("_", " ")
    return f"{quoted(column.header)} as {part}"


def _folded(name: str) -> str:
    return re.sub(r"\.0*$", "", " ".join(unicodedata.normalize("NFKC", name).casefold().split()))


def _is_amount(cell: str) -> bool:
    """A number, and no clock time or date, which testers also log under "Time"."""
    return cell[:1].isdigit() and not re.search(r"\d[:/]\d|\d{4}-\d\d-", cell)


def _same_unit(one: str, other: str) -> bool:
    if plain(one) in TIME_UNITS:
        return TIME_UNITS[plain(one)] == TIME_UNITS.get(plain(other))
    return usual_case(one.lstrip("° ")) == usual_case(other.lstrip("° "))


@lru_cache(maxsize=256)
def unit_in_name(column: Column) -> str | None:
    """As in "Hours" or "Cycles to failure". The Korean for hours is also the word for time."""
    words = (plain(word) for word in re.split(r"[\s_-]+", column.header))
    return next((word for word in words if word in TIME_UNITS and word not in ("시간", "s", "d", "y")), None)
