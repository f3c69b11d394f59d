"""Tables of a drifting parameter: a row a reading, a row a unit, a column a unit, or one unit alone."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stressbench.analysis.life.data import Floats
from stressbench.core.errors import InputError
from stressbench.core.wording import counted, first_few
from stressbench.readers import drift_columns as names
from stressbench.readers.headers import Column
from stressbench.readers.life import words
from stressbench.readers.life.cells import Reading
from stressbench.readers.life.stress_columns import Stress, find_stress, read_stress
from stressbench.readers.table import Table, filled_down, is_missing, quoted

MAX_UNITS = 20_000
_OVERFLOW = 9e36  # instruments write 9.9e37 for a reading out of range


class Point(NamedTuple):
    time: float
    value: float
    levels: tuple[float, ...]  # of the stresses
    table: Table
    row: int


@dataclass(frozen=True)
class Series:
    name: str
    times: Floats
    values: Floats
    stresses: dict[str, float]


@dataclass
class DriftTable:
    """One file. Its points are kept by lot and serial."""

    reading: Reading
    parameter: Column = field(default_factory=lambda: Column(0, "", "", None))
    unit: str | None = None  # of the values
    layout: str = ""
    stresses: dict[str, Stress] = field(default_factory=dict)
    points: dict[tuple[str, str], list[Point]] = field(default_factory=lambda: defaultdict(list))


def read_drift_table(
    table: Table, stresses: Sequence[str], serial: str | None, time: str | None, value: str | None
) -> DriftTable:
    if not table.has_header and not (time and value):
        raise table.error(
            "there is no header. Add one, such as 'serial,hours,shift' or 'serial,0 h,168 h', or name the "
            "columns, as in --time 'column 1' --value 'column 2'."
        )
    for column in table.exclusion_columns():
        raise table.error("this marks rows to leave out. Delete those rows, and the column.", column=column)
    reading = Reading(table)
    result, levels = DriftTable(reading), []
    for name in stresses:
        column, unit = find_stress(reading, name)
        reading.roles[f"stress {name}"] = column
        values, result.stresses[name] = read_stress(reading, column, unit, filled_down(table.texts(column)))
        levels.append(values)
    for role, header in (("time", time), ("serial", serial)):
        if header:
            reading.pick(role, header, ())
    mark = "." if table.decimal == "," or (table.delimiter == ";" and not table.decimal) else ","
    readouts = {
        c: parts for c in table.unused(reading.roles.values()) if (parts := names.readout_header(c, mark))
    }
    if not serial and not reading.pick("serial", None, words.SERIAL):
        named = [c.name for c in reading.candidates(names.SERIAL) if not _holds_readings(reading, c)]
        reading.pick("serial", None, tuple(named))
    lot = next(iter(reading.candidates(words.LOT)), None)
    if lot:
        reading.roles["lot"] = lot
    if time or reading.candidates(names.TIME) or not readouts:
        columns = _by_time_column(result, time, value)
    else:
        columns = _by_readout_columns(result, readouts, value)
    serials, lots = _serials(reading), filled_down(table.texts(lot)) if lot else [""] * len(table)
    row_levels = list(map(tuple, np.reshape(levels, (len(levels), len(table))).T.tolist()))
    units, blanks = set(), 0
    for column, unit_name, times in columns:
        values, unit = reading.quantities(column)
        units.add(unit)
        reading.reject(
            np.abs(values) > _OVERFLOW, column, "{} is an overflow, not a reading. Empty the cell."
        )
        for row, cell in enumerate(table.texts(column)):
            if is_missing(cell):
                blanks += 1
                result.points.setdefault((lots[row], unit_name or serials[row]), [])
            elif np.isnan(values[row]):
                reading.reject(row, column, table.not_a_number)
            elif np.isnan(times[row]):
                reading.reject(row, column, "{} has no time. Fill that in, or delete the row.")
            else:
                point = Point(float(times[row]), float(values[row]), row_levels[row], table, row)
                result.points[lots[row], unit_name or serials[row]].append(point)
    if reading.problems:
        raise InputError(reading.problems[min(reading.problems)]())
    if len(units - {None}) > 1:
        raise table.error(f"the values are in {' and '.join(sorted(filter(None, units)))}. Use one unit.")
    result.unit = next(filter(None, units), None)
    if blanks:
        reading.warn(f"{table.name}: {counted(blanks, 'empty cell')} gave no reading.")
    _account_for_others(reading, [column for column, *_ in columns])
    return result


def _holds_readings(reading: Reading, column: Column) -> bool:
    """`Id` may be a unit's name or a drain current."""
    return words.in_other_unit(column) or bool((reading.numbers(column) % 1 > 0).any())


ValueColumns = list[tuple[Column, str, Floats]]  # each with its unit's name, if it has one, and its times


def _by_time_column(result: DriftTable, time: str | None, value: str | None) -> ValueColumns:
    reading, table = result.reading, result.reading.table
    column = reading.roles["time"] if time else reading.pick("time", None, names.TIME)
    if column is None:
        timed = [c for c in table.unused(reading.roles.values()) if words.in_time_unit(c)]
        column = reading.roles["time"] = (
            timed[0] if len(timed) == 1 else table.require("time", option="--time")
        )
    times = reading.times(column)
    if value:
        columns = [table.require(value, option="--value")]
    else:
        numeric = [
            c for c in table.unused(reading.roles.values()) if np.isfinite(reading.quantities(c)[0]).any()
        ]
        numeric = [c for c in numeric if not c.is_called(*names.SERIAL) or _holds_readings(reading, c)]
        columns = [c for c in numeric if not c.is_called(*names.CONDITION)] or numeric
    if len(columns) > 1 and "serial" not in reading.roles and names.are_unit_names(columns):
        result.parameter, result.layout = _title(table, columns[0]), "a column for each unit"
        return [(_with_unit(c, result.parameter.unit), c.header, times) for c in columns]
    if len(columns) > 1:
        columns = [c for c in columns if names.names_a_change(c.header)] or columns
    if len(columns) != 1:
        listed = first_few([quoted(c.header) for c in columns], 6)
        problem = (
            f"{listed} could each be the parameter" if columns else "no column is left for the parameter"
        )
        raise table.error(f"{problem}. Name it with --value, and the unit's column with --serial.")
    result.parameter = reading.roles["value"] = columns[0]
    result.layout = "a row for each reading" if "serial" in reading.roles else "one unit"
    return [(columns[0], "", times)]


def _with_unit(column: Column, unit: str | None) -> Column:
    return Column(column.index, column.header, column.name, column.unit or unit)


def _by_readout_columns(
    result: DriftTable, readouts: dict[Column, tuple[float, str | None, str]], value: str | None
) -> ValueColumns:
    reading, table = result.reading, result.reading.table
    parameters = {column: Column.from_header(0, rest) for column, (_, _, rest) in readouts.items()}
    named = {parameter.header: parameter for parameter in parameters.values() if parameter.name}
    if value and named:
        named = {header: parameter for header, parameter in named.items() if parameter.is_called(value)}
        if not named:
            raise table.error(f"no readout's column is of {quoted(value)}. Correct --value.")
        parameters = {column: one for column, one in parameters.items() if one.header in named}
    if len(named) > 1:
        raise table.error(f"this has readouts of {first_few(list(named), 6)}. Choose one with --value.")
    if len(units := {parameter.unit for parameter in parameters.values()} - {None}) > 1:
        raise table.error(f"the values are in {' and '.join(sorted(map(str, units)))}. Use one unit.")
    _check_readout_times(table, {column: readouts[column][:2] for column in parameters})
    title = Column.from_header(0, value) if value else _title(table, Column(0, "", "", None))
    result.parameter = _with_unit(next(iter(named.values()), title), next(iter(units), None))
    result.layout = "a row for each unit"
    for column in table.unused([*reading.roles.values(), *readouts]):
        if column.index > min(c.index for c in readouts) and not column.is_called(*names.CONDITION):
            if np.isfinite(reading.numbers(column)).any():
                reading.warn(f"{table.name}: {quoted(column.header)} gives no time, so it is not a readout.")
        elif "serial" not in reading.roles and column.index == 0 and not column.is_called(*names.CONDITION):
            reading.roles["serial"] = column
    columns = []
    for column in parameters:
        time, time_unit, _ = readouts[column]
        reading.set_time_unit(column, time_unit)
        bare = Column(column.index, column.header, column.name, result.parameter.unit)
        columns.append((bare, "", np.full(len(table), time)))
    return columns


def _check_readout_times(table: Table, readouts: dict[Column, tuple[float, str | None]]) -> None:
    times, headers = (
        [time for time, _ in readouts.values()],
        first_few([quoted(c.header) for c in readouts], 8),
    )
    if times not in (sorted(times), sorted(times, reverse=True)):
        read = first_few([f"{time:g}" for time in times], 8)
        raise table.error(
            f"{headers} read as {read}, which are out of order. Use one unit, and see --decimal."
        )
    if (
        len(times) > 1
        and set(np.diff(times)) == {1}
        and times[0] <= 1
        and not any(u for _, u in readouts.values())
    ):
        raise table.error(f"{headers} seem to number the readouts. Give each its time, as in '168 h'.")


def _title(table: Table, otherwise: Column) -> Column:
    """The parameter, as a row above the header names it."""
    above = [" ".join(filter(None, cells)) for row, cells in table.left_out.items() if row < table.rows[0]]
    titles = [Column.from_header(0, text) for text in reversed(above) if text]
    likely = [title for title in titles if names.names_a_change(title.header)]
    return next(iter(likely or [title for title in titles if words.in_other_unit(title)]), otherwise)


def _serials(reading: Reading) -> list[str]:
    table = reading.table
    if column := reading.roles.get("serial"):
        serials = filled_down(table.texts(column)) if "time" in reading.roles else table.texts(column)
        reading.reject(np.array([not cell for cell in serials]), column, "the unit has no name. Fill it in.")
        return serials
    if table.block:
        return table.texts(table.block)
    stem = Path(table.name).stem
    return [stem if "time" in reading.roles else f"{stem} row {row}" for row in table.rows.tolist()]


def _account_for_others(reading: Reading, values: list[Column]) -> None:
    table, used = reading.table, {column.index for column in values}
    others = [column for column in table.unused(reading.roles.values()) if column.index not in used]
    for column in others:
        if column.is_called(*names.CONDITION) and len(set(table.texts(column)) - {""}) > 1:
            reading.warn(
                f"{table.name}: {quoted(column.header)} varies and has no law, so unlike stresses may be "
                f"pooled. Give it one, as in --law '{column.header}=LAW'."
            )
    if others:
        reading.note(f"Not used: {first_few([quoted(column.header) for column in others], 10)}.")


def join_series(tables: Sequence[DriftTable]) -> list[Series]:
    """Each unit's readings from all the files, in order of time. The same lot and serial is one unit."""
    points: dict[tuple[str, str], list[Point]] = defaultdict(list)
    for table in tables:
        for key, more in table.points.items():
            points[key] += more
    if len(points) > MAX_UNITS:
        raise InputError(f"{len(points):,} units are past the limit of {MAX_UNITS:,}. Split the data.")
    serial_repeats = len({serial for _, serial in points}) < len(points)
    series = []
    for (lot, serial), readings in points.items():
        name = f"{lot} {serial}".strip() if serial_repeats else serial
        by_stress: dict[tuple[float, ...], list[Point]] = defaultdict(list)
        for point in sorted(readings, key=lambda point: point.time):
            by_stress[point.levels].append(point)
        # Numbering often starts again in each cell. Then the namesakes' times overlap.
        cells = list(by_stress.values())
        if len(cells) > 1 and cells[-1][0].time > cells[0][0].time and not _share_a_time(cells):
            point = cells[-1][0]
            raise point.table.error(f"the stress on {name} changes. Give each unit one level.", point.row)
        if not cells:
            series.append(Series(name, np.empty(0), np.empty(0), {}))
        for levels, cell in by_stress.items():
            where = f" at {', '.join(f'{level:g}' for level in levels)}" if len(cells) > 1 else ""
            series.append(_series(name + where, cell, dict(zip(tables[0].stresses, levels, strict=True))))
    return series


def _share_a_time(cells: list[list[Point]]) -> bool:
    times = [point.time for cell in cells for point in cell]
    return len(set(times)) < len(times)


def _series(name: str, points: list[Point], stresses: dict[str, float]) -> Series:
    times = np.array([point.time for point in points])
    for index in np.flatnonzero(np.diff(times) == 0).tolist():
        first, second = points[index : index + 2]
        raise second.table.error(
            f"{name} has a reading at {second.time:g} already, in row {first.table.rows[first.row]} of "
            f"{first.table.name}. Keep one; or if these are two units, tell them apart with --serial, a "
            "column 'lot' or a --law.",
            second.row,
        )
    return Series(name, times, np.array([point.value for point in points]), stresses)
