"""The traces in a table: one unit's, or a column or a block of rows for each unit."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.life.data import Floats
from stressbench.core.constants import ZERO_CELSIUS_K
from stressbench.core.errors import InputError
from stressbench.core.wording import counted, first_few
from stressbench.readers.headers import Column, plain
from stressbench.readers.logs.columns import SERIAL, Channel, find_channels, scale_of
from stressbench.readers.logs.numeric import NumericTable
from stressbench.readers.logs.trace import Log, LogOptions, Trace
from stressbench.readers.numerals import is_number
from stressbench.readers.table import Table, filled_down, is_exclusion_header, is_missing, quoted

Rows = NDArray[np.intp]

_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_SINCE_1970 = 1e9  # seconds; no stress lasts 30 years
_TEMPERATURE = ("temperature", "temp", "chuck temperature", "chuck temp", "stress temperature", "온도")


def traces_in(table: Table, options: LogOptions, log: Log, *, in_si_units: bool = False) -> list[Trace]:
    """Notes and warnings go to `log`. An instrument's own file is `in_si_units`, whatever its headers."""
    channels = find_channels(table, options)
    titles = _take_out_titles(table, channels)
    if any(map(is_exclusion_header, table.columns)) and (marks := table.exclusion_columns()):
        raise table.error("this marks rows to leave out. Delete those rows, or this column.", column=marks[0])
    serial = _serial_column(table, options, channels)
    heat = table.find(*_TEMPERATURE)
    lot = table.find("lot", "lot id", "lot no", "lot number")
    celsius = celsius_in(table, heat) if heat else None
    lots = filled_down(table.texts(lot)) if lot else None
    timed = {channel.time for channel in channels if channel.is_timed}
    times = {column: _seconds(table, column, options) for column in timed}
    traces = []
    for channel in channels:
        time, current = (
            times.get(channel.time, np.arange(float(len(table)))),
            scaled(table, channel.current, "A"),
        )
        voltage = scaled(table, channel.voltage, "V") if channel.voltage else None
        if (untimed := np.isnan(time) & ~np.isnan(current)).any():
            raise table.error(table.not_a_number(""), int(untimed.argmax()), channel.time)
        if not in_si_units:
            _warn_of_missing_units(table, channel, options, log)
        column_label = _without_unit(channel.current) if channels[1:] else ""
        for label, rows in _units(table, time, serial, titles, options, log):
            label, read = " ".join(filter(None, (label, column_label))), ~np.isnan(current[rows])
            if not read.any():
                log.warnings.append(f"{label or channel.current.header} has no reading, and was left out.")
                continue
            if blanks := int(np.flatnonzero(read)[-1] + 1 - read.sum()):
                log.notes.append(f"{label or channel.current.header} has {counted(blanks, 'empty reading')}.")
            rows = rows if read.all() else rows[read]
            seconds = time[rows]
            trace = Trace(label, seconds, current[rows], None if voltage is None else voltage[rows])
            if seconds[0] > _SINCE_1970:
                trace = replace(trace, time=seconds - seconds[0])
                log.notes.append("The times are dates. The stress is counted from each unit's first reading.")
            traces.append(
                replace(
                    trace,
                    terminal=channel.current.header,
                    timed=channel.is_timed,
                    ends_early=not read[-1],
                    temperature=None if celsius is None else _median(celsius[rows]),
                    lot=lots[rows[0]] if lots else "",
                )
            )
    used = {serial, heat, lot, table.block, *(c for channel in channels for c in vars(channel).values())}
    if unused := [quoted(column.header) for column in table.columns if column not in used]:
        log.notes.append(f"Columns not used: {first_few(unused, 10)}.")
    log.notes += table.notes
    return traces


def _median(values: Floats) -> float | None:
    values = values[~np.isnan(values)]
    return float(np.median(values)) if len(values) else None


def _without_unit(column: Column) -> str:
    if not column.unit or not scale_of(column.unit, "A"):
        return column.header
    return re.sub(r"\s*[(\[{][^()\[\]{}]*[)\]}]$|[\s_,/]+[^\s_,/]+$", "", column.header)


def _warn_of_missing_units(table: Table, channel: Channel, options: LogOptions, log: Log) -> None:
    has_unit = _time_unit(channel.time) or options.time_unit or _has_clock_times(table, channel.time)
    if channel.is_timed and not has_unit:
        log.warnings.append("The times have no unit, and were taken as seconds. If not, pass --time-unit.")
    if not channel.current.unit:
        log.warnings.append("The currents have no unit, and were taken as amperes.")


def _numbers(table: Table, column: Column) -> Floats:
    if isinstance(table, NumericTable):
        return table.numbers_or_nan(column)
    return table.numbers(column, blank=np.nan)


def scaled(table: Table, column: Column, base: str) -> Floats:
    numbered = not column.unit or column.unit.isdecimal()  # a 4200 heads a series GateI(1), GateI(2)
    if not (scale := 1.0 if numbered else scale_of(column.unit, base)):
        raise table.error(f"'{column.unit}' is not {base}, m{base} or the like. Correct it.", column=column)
    values = _numbers(table, column)
    # Dividing by 1e6 gives exactly the 1e-5 of a limit of 10 µA, where multiplying by 1e-6 falls short.
    return values if scale == 1 else values / round(1 / scale) if scale < 1 else values * scale


def _time_unit(column: Column) -> str | None:
    return column.unit or (column.name if scale_of(column.name, "s") else None)


def _has_clock_times(table: Table, column: Column) -> bool:
    first = "" if isinstance(table, NumericTable) else table.texts(column)[0]
    return bool(_ISO_TIME.match(first) or _CLOCK.fullmatch(first))


def _seconds(table: Table, column: Column, options: LogOptions) -> Floats:
    if _has_clock_times(table, column):
        return _clock_times(table, column)
    stated = None if (column.unit or "").isdecimal() else _time_unit(column)
    scale = scale_of(stated or options.time_unit or "s", "s")
    if scale is None:
        raise table.error(f"'{stated or options.time_unit}' is not s, ms, min, h or days.", column=column)
    if options.time_unit and scale_of(options.time_unit, "s") != scale:
        raise table.error(f"this is not in {options.time_unit}. Leave out --time-unit.", column=column)
    return _numbers(table, column) * scale


def _clock_times(table: Table, column: Column) -> Floats:
    """Seconds, from `2026-03-14 09:00:00` or `27:15:00`."""
    seconds = []
    for row, cell in enumerate(table.texts(column)):
        try:
            if is_missing(cell):
                seconds.append(np.nan)
            elif clock := _CLOCK.fullmatch(cell):
                seconds.append(int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3]))
            else:
                moment = datetime.fromisoformat(cell)
                seconds.append(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
        except ValueError:
            raise table.error(f"{quoted(cell)} is not a time like those above it.", row, column) from None
    return np.array(seconds)


def celsius_in(table: Table, column: Column) -> Floats:
    unit, values = plain(column.unit or "c").removeprefix("deg")[:1], _numbers(table, column)
    if unit not in ("c", "k", "f"):
        raise table.error(f"'{column.unit}' is not °C, K or °F. Correct it.", column=column)
    return {"c": values, "k": values - ZERO_CELSIUS_K, "f": (values - 32) / 1.8}[unit]


def _serial_column(table: Table, options: LogOptions, channels: list[Channel]) -> Column | None:
    if options.serial in ("none", "blocks"):
        return None
    if options.serial:
        return table.require(options.serial, option="--serial")
    taken = {channel.current for channel in channels}
    named = [column for column in table.columns if column.is_called(*SERIAL) and column not in taken]
    return min(named, key=lambda column: not column.is_called(*SERIAL[:8]), default=table.block)


def _take_out_titles(table: Table, channels: list[Channel]) -> dict[int, str]:
    """A lone `DUT 3` in the column of times heads the rows below it. The titles, by the next row's number."""
    if isinstance(table, NumericTable):
        return {}
    cells = table.texts(channels[0].time)
    rows = [
        row
        for row, cell in enumerate(cells[:-1])
        if cell[:1].isalpha() and not is_number(cell) and sum(map(bool, table.row_cells(row))) == 1
    ]
    titles = {int(table.rows[row + 1]): cells[row] for row in rows}
    if rows:
        above = [row for number, row in table.left_out.items() if number < table.rows[0]]
        if above and rows[0]:
            titles[int(table.rows[0])] = " ".join(filter(None, above[-1]))
        table.remove_rows(rows)
    return titles


def _units(
    table: Table, time: Floats, serial: Column | None, titles: dict[int, str], options: LogOptions, log: Log
) -> Iterator[tuple[str, Rows]]:
    """Each unit's label, and its rows in the order of time."""
    timed = np.flatnonzero(~np.isnan(time))
    if serial is None:
        yield from _blocks(table, time, timed, titles, options, log)
        return
    names = filled_down(table.texts(serial))
    groups: dict[str, list[int]] = {}
    for row in timed.tolist():
        groups.setdefault(names[row].casefold(), []).append(row)
    if "" in groups:
        raise table.error("the unit has no name. Fill it in.", groups[""][0], serial)
    if len(groups) > max(len(timed) / 2, 1):
        message = "most units have one row, so this is no log. If this only counts the readings of one unit"
        raise table.error(f"{message}, pass --serial none.", column=serial)
    for listed in groups.values():
        rows = _oldest_first(time, np.array(listed))
        if len(back := np.flatnonzero(np.diff(time[rows]) < 0)):
            raise _goes_back(table, rows[back[0] + 1], f"If {names[rows[0]]} is two units, name each apart.")
        if (np.diff(time[rows]) == 0).mean() > 0.4 if len(rows) > 4 else False:
            raise table.error("each time comes twice. Name the units' column with --serial.", rows[1], serial)
        yield names[rows[0]], rows


def _oldest_first(time: Floats, rows: Rows) -> Rows:
    newest_first = len(rows) > 1 and time[rows[0]] > time[rows[-1]] and (np.diff(time[rows]) <= 0).all()
    return rows[::-1] if newest_first else rows


def _goes_back(table: Table, row: int, cure: str) -> InputError:
    return table.error(f"the time goes back here. Put the rows in order. {cure}", row)


def _blocks(
    table: Table, time: Floats, rows: Rows, titles: dict[int, str], options: LogOptions, log: Log
) -> Iterator[tuple[str, Rows]]:
    """Without a column of names, a unit begins where the time starts again after a break in the rows."""
    rows = _oldest_first(time, rows)
    steps = np.diff(time[rows])
    if len(steps) > 4 and (steps == 0).mean() > 0.4 and not options.serial:
        raise table.error(
            "the times repeat, as if several units were read in turn. Name the units' column with --serial, "
            "or pass --serial none."
        )
    starts = np.flatnonzero(steps < 0) + 1
    for start in starts.tolist():
        set_apart = table.rows[rows[start]] - table.rows[rows[start - 1]] > 1
        if options.serial == "none" or not (set_apart or options.serial == "blocks"):
            cure = "If another unit begins, name the units' column with --serial, or pass --serial blocks."
            raise _goes_back(table, rows[start], cure)
    if titles:
        starts = np.union1d(starts, np.flatnonzero(np.isin(table.rows[rows[1:]], list(titles))) + 1)
    elif len(starts) and not options.serial:
        log.warnings.append("Each block of rows in which the time starts again was taken as another unit.")
    for number, block in enumerate(np.split(rows, starts), start=1):
        if len(block):
            yield titles.get(int(table.rows[block[0]]), f"block {number}" if len(starts) else ""), block
