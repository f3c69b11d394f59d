"""The CSV layouts of Tektronix, Keysight, Rigol and LeCroy scopes, and plain columns of time and value."""

import re
import unicodedata
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stressbench.analysis.waveforms.waveform import Floats, Waveform
from stressbench.core.errors import InputError
from stressbench.readers.scope_files.grid import MAX_PREAMBLE_LINES, Grid, is_number, read_grid, to_number
from stressbench.readers.scope_files.scope_file import ScopeFile, mark_overrange, read_unit
from stressbench.readers.scope_files.segments import split_at_restarts, split_evenly
from stressbench.readers.scope_files.timebase import even_spacing

Rows = list[list[str]]

_TIME = re.compile(r"(?:time|t|x|x-axis|seconds?|시간)(?![a-z0-9])", re.IGNORECASE)
_UNIT_IN_HEADER = re.compile(r"[(\[]([^()\[\]]+)[)\]]$|(?:[\s_/,]|(?<=\d))(\w+?)$")
_PLAIN = "columns of time and value"
_INTERVAL_KEYS = ("sample interval", "xinc")
_SEGMENT_KEYS = ("segments", "fastframe count", "fast frame count")
_UNIT_KEYS = ("vertical units", "yunits", "y units")


@dataclass(frozen=True)
class _Column:
    index: int
    header: str
    scale: float = 1.0
    unit: str = ""


def read(text: str, name: str) -> ScopeFile:
    grid = read_grid(text, name)
    if any(row[:1] == ["Record Length"] and len(row) > 4 and is_number(row[4]) for row in grid.top[:3]):
        return _settings_beside_data(grid)
    first = _first_data_line(grid)
    above = [row for row in grid.top[:first] if any(row)]
    settings = _settings(above)
    width = max(max((i + 1 for i, cell in enumerate(row) if cell), default=0) for row in grid.top[first:])
    if above and above[-1][0].lower() == "sequence":
        return _rigol_sequence(grid, first, above)
    columns = _columns(above, width)
    if len(columns) == 1:
        return _values_only(grid, first, columns[0], settings)
    time = next((column for column in columns if _is_time(column)), columns[0])
    channels = [column for column in columns if column.index > time.index and not _is_time(column)]
    channels = _with_stated_units(channels or [c for c in columns if c is not time], settings)
    return _assemble(grid, first, _layout(above, settings), time, channels, settings)


def _first_data_line(grid: Grid) -> int:
    """Where the rows of numbers start. A lone number above them, such as a count, is not one."""
    filled = [(index, [cell for cell in row if cell]) for index, row in enumerate(grid.top) if any(row)]
    for (index, cells), (after, following) in pairwise(filled[: MAX_PREAMBLE_LINES + 1]):
        is_as_wide = len(grid.top[index]) >= min(len(grid.top[after]), 2)
        if is_number(cells[0]) and is_number(following[0]) and is_as_wide:
            return index
    raise InputError(
        f"{grid.name} is empty or not a scope file: there are no rows of samples in its first "
        f"{MAX_PREAMBLE_LINES} lines. It needs a column of times and a column of values."
    )


def _settings(rows: Rows) -> dict[str, list[str]]:
    """Each key's values: one a channel, where a row repeats them side by side."""
    keyed = (row for row in rows if len(row) > 1 and row[0])
    pairs = {row[0].lower().rstrip(": "): [cell for cell in row if cell and cell != row[0]] for row in keyed}
    return {key: values for key, values in pairs.items() if values}


def _layout(above: Rows, settings: dict[str, list[str]]) -> str:
    if "model" in settings and "sample interval" in settings:
        return "Tektronix CSV"
    if "x-axis" in settings or "xinc" in settings:
        return "Keysight CSV"
    if above and above[0][0].upper().startswith("LECROY"):
        return "LeCroy CSV"
    return _PLAIN


def _columns(above: Rows, width: int) -> list[_Column]:
    """The header is the last row above the data, or the last but one if a row of units follows it."""
    rows = [[cell.lstrip("# ") for cell in row] + [""] * width for row in above[-2:]]
    headers = units = [""] * width
    if rows and (read_unit(rows[-1][0])[1] == "s" or _is_units_under_header(rows)):
        units = rows.pop()
    if rows and _is_header(rows[-1], width, above_units=any(units)):
        headers = rows[-1]
        width = max(width, max(index + 1 for index, cell in enumerate(headers) if cell))
    return [
        _column(index, headers[index], units[index] if index < len(units) else "") for index in range(width)
    ]


def _is_units_under_header(rows: Rows) -> bool:
    return len(rows) == 2 and bool(_TIME.match(rows[0][0])) and not _TIME.match(rows[1][0])


def _is_header(row: list[str], width: int, above_units: bool) -> bool:
    is_setting = row[0].endswith(":") or row[0].lower() in (*_UNIT_KEYS, *_INTERVAL_KEYS)
    is_named = above_units or bool(_TIME.match(row[0])) or not any(map(is_number, row))
    return any(row[min(width - 1, 1) : width]) and is_named and not is_setting


def _column(index: int, header: str, unit: str) -> _Column:
    in_header = _UNIT_IN_HEADER.search(unicodedata.normalize("NFKC", header[:200]))
    if in_header and not read_unit(unit)[1]:
        unit = in_header[1] or in_header[2]
    return _Column(index, header, *read_unit(unit))


def _is_time(column: _Column) -> bool:
    return column.unit == "s" or bool(_TIME.match(column.header))


def _with_stated_units(channels: list[_Column], settings: dict[str, list[str]]) -> list[_Column]:
    units = next((settings[key] for key in _UNIT_KEYS if key in settings), [""])
    stated = [read_unit(units[min(place, len(units) - 1)]) for place in range(len(channels))]
    return [
        c if c.unit else _Column(c.index, c.header, *unit) for c, unit in zip(channels, stated, strict=True)
    ]


def _stated_interval(settings: dict[str, list[str]]) -> float | None:
    return next((to_number(settings[key][0]) for key in _INTERVAL_KEYS if key in settings), None)


def _settings_beside_data(grid: Grid) -> ScopeFile:
    """Older Tektronix scopes: settings in columns 1 and 2, and the samples in 4 and 5 from the first row."""
    settings = _settings([row[:2] for row in grid.top[:30]])
    first = next(index for index, row in enumerate(grid.top) if row[:1] == ["Record Length"])
    channels = _with_stated_units([_Column(4, settings.get("source", ["CH1"])[0])], settings)
    return _assemble(grid, first, "Tektronix CSV", _Column(3, "time"), channels, settings)


def _rigol_sequence(grid: Grid, first: int, above: Rows) -> ScopeFile:
    """The first column is an index, which need not start at zero."""
    headers, units = [cell.lower() for cell in above[-2]] if len(above) > 1 else [], above[-1]
    if "start" not in headers or len(units) < headers.index("start") + 2:
        raise InputError(f"{grid.name}: its first column is a sequence, but Start and Increment are missing.")
    count = headers.index("start")
    start, increment = map(to_number, units[count : count + 2])
    channels = [_column(index, above[-2][index], units[index]) for index in range(1, count)]
    segments = []
    for table in split_at_restarts(grid.numbers(first, list(range(count))), grid.name):
        origin, steps = even_spacing(table[:, 0], None, grid.name)
        timing = (start + origin * increment, steps * increment)
        segments.append(_waveforms(grid.name, channels, table[:, 1:], *timing))
    return ScopeFile(grid.name, "Rigol CSV", _by_channel(segments))


def _values_only(grid: Grid, first: int, column: _Column, settings: dict[str, list[str]]) -> ScopeFile:
    interval = _stated_interval(settings)
    if interval is None:
        raise InputError(f"{grid.name} has one column and no sample interval. Save it with a time column.")
    start = to_number(settings.get("xorg", ["0"])[0])
    channels = _with_stated_units([column], settings)
    tables = split_evenly(grid.numbers(first, [0]), _stated_segments(settings), grid.name)
    segments = [_waveforms(grid.name, channels, table, start, interval) for table in tables]
    return ScopeFile(grid.name, "one column of values", _by_channel(segments))


def _assemble(
    grid: Grid,
    first: int,
    layout: str,
    time: _Column,
    channels: list[_Column],
    settings: dict[str, list[str]],
) -> ScopeFile:
    used = [channel for channel in channels if not _is_comment(channel, grid.top[first:])] or channels[:1]
    table = grid.numbers(first, [time.index, *(channel.index for channel in used)])
    tables = split_at_restarts(table, grid.name)
    if (count := _stated_segments(settings)) not in (1, len(tables)):
        tables = split_evenly(table, count, grid.name)
    segments = []
    for table in tables:
        start, interval = even_spacing(table[:, 0], _stated_interval(settings), grid.name)
        segments.append(_waveforms(grid.name, used, table[:, 1:], start * time.scale, interval * time.scale))
    return ScopeFile(grid.name, layout, _by_channel(segments), bool(time.unit) or layout != _PLAIN)


def _stated_segments(settings: dict[str, list[str]]) -> float:
    counts = (to_number(settings[key][0]) for key in _SEGMENT_KEYS if key in settings)
    return next((count for count in counts if count > 1), 1)


def _by_channel(segments: list[dict[str, Waveform]]) -> dict[str, list[Waveform]]:
    channels: dict[str, list[Waveform]] = {}
    for segment in segments:
        for label, waveform in segment.items():
            channels.setdefault(label, []).append(waveform)
    return channels


def _is_comment(column: _Column, rows: Rows) -> bool:
    """A column of words beside the samples, or one with neither a header nor anything under it."""
    cells = [row[column.index] for row in rows if column.index < len(row) and row[column.index]]
    has_words = any(cell.lower() != "nan" for cell in cells)
    return not any(map(is_number, cells)) and (has_words or not column.header)


def _waveforms(
    name: str, channels: list[_Column], table: Floats, start: float, interval: float
) -> dict[str, Waveform]:
    traces: dict[str, Waveform] = {}
    for place, (channel, values) in enumerate(zip(channels, table.T, strict=True), 1):
        label = channel.header if channel.header and channel.header not in traces else str(place)
        present = np.flatnonzero(~np.isnan(values))  # cells can be empty at the ends of the record
        if not len(present):
            continue
        if gaps := np.flatnonzero(np.diff(present) > 1).tolist():
            sample = present[gaps[0]] + 2
            raise InputError(
                f"{name}: sample {sample:,} of channel {label} is missing. Save the capture again."
            )
        samples, clipped = mark_overrange(values[present])
        first_time = start + float(present[0]) * interval
        traces[label] = Waveform(samples * channel.scale, interval, first_time, channel.unit, clipped, name)
    if not traces:
        raise InputError(f"{name} is empty: no channel has samples. Save the capture again.")
    return traces
