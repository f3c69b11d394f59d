"""Columns whose headers are not the usual ones, but whose cells show that the fit needs them."""

import re

import numpy as np

from stressbench.analysis.life.data import Floats
from stressbench.readers.headers import Column
from stressbench.readers.life import words
from stressbench.readers.life.cells import Mask, Reading
from stressbench.readers.table import quoted

_OUTCOME = re.compile(r"fail(?!.*(?:code|bin|pin|site))|reject|defect|surviv|censor|고장|불량", re.IGNORECASE)
_SMALLEST_LOT = 5
_PLACES = ("site", "socket", "board", "x", "y", "pin", "oven", "chamber", "channel")
_NAMES = (*words.LOT, *words.SERIAL, *words.CONDITION, *_PLACES, "id", "sample", "specimen")


def _unnamed_columns(reading: Reading) -> list[Column]:
    return [
        column
        for column in reading.table.unused([*reading.roles.values(), reading.table.block])
        if not column.is_called(*_NAMES)
    ]


def _numbers(reading: Reading, column: Column) -> Floats:
    """NaN for all but whole numbers, so that an unused column never raises a decimal-mark error."""
    cells = reading.table.texts(column)
    values = {cell: float(cell) if cell.isdecimal() else np.nan for cell in set(cells)}
    return np.fromiter(map(values.__getitem__, cells), float)


def refuse_unread_outcomes(reading: Reading, time: Floats) -> None:
    """A table with unusual headers must not pass for a bare list of failure times."""
    table = reading.table
    at_readouts = len(np.unique(time)) > 1 and np.isin(time, words.USUAL_READOUTS).all()
    for column in _unnamed_columns(reading):
        cells, header = table.texts(column), quoted(column.header)
        values = set(cells)
        counts = not column.unit and all(re.fullmatch(r"\d+(?: ?/ ?\d+)?|", cell) for cell in values)
        sized = "count" in reading.roles and column.is_called(*words.UNITS)
        named = sized or _OUTCOME.search(column.header) or column.is_called(*words.PASSED)
        if (
            counts
            and (at_readouts or named or all("/" in cell for cell in values))
            and not column.is_called("no")
        ):
            raise table.error(
                f"there is no status column, and {header} could count the failures at each readout. If it "
                f"does, pass --failures {header}; or pass --status none if every row is one failure."
            )
        if 1 < len(values) <= 3 and _constant_at_last_time(cells, time):
            raise table.error(
                f"there is no status column, but {header} could be one. Pass --status {header} and "
                "--failed VALUE; or --status none if every row is a failure."
            )
        if len(values) == 2 < len(table) / 2:
            reading.warn(
                f"With no status column, every row is fitted as a failure. If {header} tells survivors "
                "apart, name it with --status; if there are none, pass --status none."
            )


def _constant_at_last_time(cells: list[str], time: Floats) -> bool:
    """Whether several units share the last time, and all have one value here."""
    last = time == np.nanmax(time, initial=0)
    return bool(last.sum() > 1 and len({cells[row] for row in np.flatnonzero(last)}) == 1)


def lot_sizes(reading: Reading, survived: Mask) -> Column | None:
    """The sizes of lots that have one row each, whose status is then a verdict on the whole lot."""
    table, lots = reading.table, reading.candidates(words.LOT)
    sizes = reading.roles.get("count") or next(iter(reading.candidates(words.UNITS)), None)
    if not (sizes and lots and len(set(table.texts(lots[0]))) == len(table)):
        return None
    if not _numbers(reading, sizes).min() >= _SMALLEST_LOT or "status" not in reading.roles:
        return None
    message = (
        "the lot failed, but how many of its units did? Add a column 'failures'; or, if all did, pass "
        f"--count {quoted(sizes.header)}."
    )
    reading.reject(~survived, reading.roles["status"], message)
    reading.roles["count"] = sizes
    return sizes


def count_column(reading: Reading, time: Floats, survived: Mask) -> Column | None:
    """Rows that stand for several units never repeat, and the survivors' rows stand for the most."""
    if survived.all() or _survivors_repeat(reading, time, survived):
        return None
    for column in _unnamed_columns(reading):
        values = _numbers(reading, column)
        if column.unit or not (values >= 1).all() or np.ptp(values) == 0 or is_row_numbering(values):
            continue
        failing, surviving = values[~survived], values[survived]
        mostly_single = (failing == 1).sum() > max(1, len(failing) / 2)
        codes_status = len(surviving) > 1 and np.ptp(surviving) == np.ptp(failing) == 0
        grouped = surviving.max(initial=0) > failing.max() and not codes_status
        if grouped and 1 in failing and column.is_called(*words.UNITS, *words.WEIGHT):
            reading.roles["count"] = column
            return column
        counts_units = grouped and (mostly_single or surviving.max() >= 3 * failing.max())
        if counts_units or column.is_called(*words.UNITS, *words.WEIGHT, *words.FAILURES):
            header = quoted(column.header)
            raise reading.table.error(
                f"{header} could be the number of units in each row. Pass --count {header}; or --count none "
                "if each row is one unit."
            )
    return None


def is_row_numbering(values: Floats) -> bool:
    """Serial numbers fill their range, even when sorted by something else, or start again with each lot."""
    steps = np.diff(values)
    if len(values) < 4:
        return False
    if len(np.unique(values)) < len(values):
        return bool(((steps == 1) | (values[1:] == values[0])).all() and (steps == 1).mean() > 0.6)
    return bool(np.ptp(values) == len(values) - 1 or (len(values) >= 8 and (steps > 0).all()))


def _survivors_repeat(reading: Reading, time: Floats, survived: Mask) -> bool:
    """Whether survivors are listed one by one."""
    table, rows = reading.table, np.flatnonzero(survived)[:1000].tolist()
    keys = [*reading.roles.values(), *reading.candidates(words.LOT + words.CONDITION)]
    return len({(time[row], *(table.texts(column)[row] for column in keys)) for row in rows}) < len(rows)


def start_column(reading: Reading, time: Floats, survived: Mask) -> Column | None:
    """The starts of intervals are earlier than their ends, and are readouts at which other rows end."""
    for column in _unnamed_columns(reading):
        if (column.unit and not words.in_time_unit(column)) or len(set(reading.table.texts(column))) > 200:
            continue
        starts = _numbers(reading, column)[~survived]
        later = starts > 0
        known = np.isin(starts[later], time)
        if not (later.any() and known.mean() > 0.5 and (starts < time[~survived]).all() and 0 in starts):
            continue
        if column.is_called(*words.START):
            reading.roles["time_lower"] = column
            return column
        if len(np.unique(starts[later][known])) > 1 and _are_readout_intervals(starts, time[~survived]):
            header = quoted(column.header)
            raise reading.table.error(
                f"{header} could be the last good readout before each failure. Pass --time-lower {header}; "
                "or --time-lower none if the failure times are exact."
            )
    return None


def _are_readout_intervals(starts: Floats, ends: Floats) -> bool:
    """Whether rows that end together start together, as intervals between readouts do."""
    return len(np.unique(starts + 1j * ends)) == len(np.unique(ends)) <= 2 * len(np.unique(starts))
