"""Life data with a row for each unit, or for each group of units that share a time and a fate."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.life.data import Floats
from stressbench.readers.headers import Column, plain
from stressbench.readers.life import unmapped_columns, words
from stressbench.readers.life.cells import Choices, Mask, Reading, Records
from stressbench.readers.life.status import Status, is_flag, read_status, says_survived
from stressbench.readers.life.unit_log import read_unit_log, refuse_possible_log
from stressbench.readers.table import is_missing, quoted

_NO_MODE = ("0", "*", ".")  # as statistics programs write it
_ZERO = (
    "a life can't be 0. A unit that was dead at the start is a yield loss, so delete the row; for one that "
    "failed before the first reading, give that reading's time and the status 'left'."
)


def read_units(reading: Reading, choices: Choices, keys: Sequence[Column]) -> Records:
    table, column = reading.table, reading.roles["time"]
    counted = reading.roles.get("count") or (None if choices.count else _count_column(reading))
    count = reading.counts(counted) if counted else np.ones(len(table))
    if (count == 0).any():
        reading.note(f"Rows with a count of 0, which add nothing: {(count == 0).sum():,}.")
    if survivors := reading.roles.get("survivor_time"):
        return _two_lists(reading, column, survivors, count)
    time, marked = _marked_times(reading, column)
    if ended := reading.roles.get("end_of_test"):
        time, marked = _or_end_of_test(reading, time, marked, ended)
    status = read_status(reading, choices, time, count)
    if status is None:
        status = _implied_status(reading, time, marked)
        if not choices.status and (status == Status.FAILED).all():
            unmapped_columns.refuse_unread_outcomes(reading, time)
    contradicted = (marked != Status.UNKNOWN) & ((marked == Status.SURVIVED) != (status == Status.SURVIVED))
    reading.reject(contradicted, column, "{} disagrees with the row's status. Correct one of them.")
    survived, left = status == Status.SURVIVED, (status == Status.LEFT) | (marked == Status.LEFT)
    earlier = reading.roles.get("time_lower")
    if "serial" in reading.roles:
        return read_unit_log(reading, keys, time, survived)
    if not (counted or earlier or choices.serial):
        refuse_possible_log(reading, keys, time, survived)
    if not choices.count:
        count_column = (
            unmapped_columns.lot_sizes(reading, survived)
            or counted
            or unmapped_columns.count_column(reading, time, survived)
        )
        count = reading.counts(count_column) if count_column and not counted else count
    if not (earlier or choices.time_lower) and not (
        earlier := unmapped_columns.start_column(reading, time, survived)
    ):
        warn_of_readouts(reading, time[~survived & ~left], count[~survived & ~left])
    start = reading.times(earlier) if earlier else np.full(len(table), np.nan)
    if earlier and not choices.survived:
        survived &= ~_censored_in_interval(reading, start, time, survived)
    time = np.where(survived & np.isnan(time), start, time)
    reading.reject(np.isnan(time), column, table.not_a_number)
    reading.reject((time == 0) & (count > 0), column, _ZERO)
    if earlier:
        reading.reject(start > time, earlier, f"{{}} is later than the row's {quoted(column.header)}.")
        left |= _open_at_start(reading, np.isnan(start) & (status == Status.FAILED) & ~left)
    no_start = (status == Status.INTERVAL) & np.isnan(start)
    if no_start.any():
        cure = "Fill it in (0 before the first readout)." if earlier else "Name its column with --time-lower."
        reading.reject(no_start, earlier or reading.roles["status"], f"an interval needs its start. {cure}")
    lower = np.where(survived | np.isnan(start), time, start)
    lower[left & ~survived] = 0
    return Records(lower, np.where(survived, np.inf, time), count, np.arange(len(table)))


def _censored_in_interval(reading: Reading, start: Floats, end: Floats, survived: Mask) -> Mask:
    """Where a flag marks only exact failures, a censored row with both ends failed between them."""
    column, table = reading.roles.get("status"), reading.table
    closed = survived & (start < end)
    if column is None or not closed.any():
        return np.zeros_like(closed)
    cells = table.texts(column)
    closed &= np.array([not says_survived(cell) or plain(cell) in ("c", "censored") for cell in cells])
    if not closed.any():
        return closed
    cell, upper = cells[int(closed.argmax())], quoted(reading.roles["time"].header)
    if (survived & np.isnan(end)).any():
        reading.meanings[cell] = f"survived if {upper} is empty, else failed in the interval"
        return closed
    if not (start < end)[~survived].any() and (start == end)[~survived].any():
        raise table.error(
            f"{quoted(cell)} with both ends could be a failure between them, or a survivor. Write 'interval' "
            f"for a failure; or pass --survived {quoted(cell)} if all such rows survived to their {upper}.",
            int(closed.argmax()),
            column,
        )
    return np.zeros_like(closed)


def _or_end_of_test(
    reading: Reading, time: Floats, marked: NDArray[np.int8], ended: Column
) -> tuple[Floats, NDArray[np.int8]]:
    """A unit without a failure time survived to the end of its test."""
    end, header = reading.times(ended), quoted(reading.roles["time"].header)
    reading.reject(time > end, ended, f"{{}} is earlier than the row's {header}.")
    reading.note(f"A row without a {header} survived to its {quoted(ended.header)}.")
    survived = np.isnan(time)
    return np.where(survived, end, time), np.where(survived, Status.SURVIVED, marked).astype(np.int8)


def warn_of_readouts(reading: Reading, times: Floats, count: Floats) -> None:
    column = reading.roles["time"]
    tied = all(time in words.USUAL_READOUTS for time in times) and count.sum() > len(np.unique(times)) > 1
    if tied or (len(times) and column.is_called(*words.READOUT)):
        reading.warn(
            f"Failures were taken to happen exactly at their {quoted(column.header)}. If they were only "
            "found then, lives are overstated: add the last good readout in a column, and name it with "
            "--time-lower."
        )


def _open_at_start(reading: Reading, startless: Mask) -> Mask:
    """Of the failures whose start is empty, those that happened at any time before their end."""
    earlier = reading.roles["time_lower"]
    if "status" in reading.roles:
        if startless.any():
            reading.note(
                f"A failure with an empty {quoted(earlier.header)} is exact. Write 0 if it came earlier."
            )
        return np.zeros_like(startless)
    if not reading.roles["time"].is_called(*words.END, "time upper", "first bad", "first fail"):
        reading.reject(startless, earlier, "the cell is empty, and no status column says why. Add one.")
    return startless


def _count_column(reading: Reading) -> Column | None:
    if not reading.candidates(words.COUNT) and not reading.candidates(words.EVENTS):
        return None
    serials = [c for c in reading.candidates(words.COUNT_OR_SERIAL) if _is_row_numbering(reading, c)]
    for column in serials:
        reading.note(
            f"{quoted(column.header)} was taken to number the rows. If it counts units, pass --count."
        )
    names = tuple(name for name in words.COUNT if not any(column.is_called(name) for column in serials))
    counted = reading.pick("count", None, names)
    if not counted and any(not is_flag(reading, c) for c in reading.candidates(words.EVENTS)):
        counted = reading.pick("count", None, words.EVENTS)
    if counted and counted.is_called("freq", "frequency"):
        values = reading.numbers(counted, whole=True)
        if values.min() > 1 and len(np.unique(values)) <= len(values) / 3:
            header = quoted(counted.header)
            raise reading.table.error(
                f"{header} could be a test condition, or the number of units in each row. Pass --count "
                f"none, or --count {header}."
            )
    return counted


def _is_row_numbering(reading: Reading, column: Column) -> bool:
    values = reading.numbers(column, whole=True)
    all_differ = len(np.unique(values)) == len(values) > 3
    return unmapped_columns.is_row_numbering(values) or (all_differ and column.name == "number")


def _marked_times(reading: Reading, column: Column) -> tuple[Floats, NDArray[np.int8]]:
    """The times, and what their marks say: >1000 and 1000+ survived, <24 failed by then."""
    cells = reading.table.texts(column)
    marked = np.zeros(len(cells), dtype=np.int8)
    joined = "\n".join(cells) + "\n"
    if not any(mark in joined for mark in (">", "<", "+\n")):
        return reading.times(column), marked
    marked[[cell.startswith(">") or cell.endswith("+") for cell in cells]] = Status.SURVIVED
    marked[[cell.startswith("<") for cell in cells]] = Status.LEFT
    bare = [
        cell.lstrip("<>= ").rstrip("+ ") if mark else cell for cell, mark in zip(cells, marked, strict=True)
    ]
    reading.note("A time written >t or t+ is a survivor, and <t a failure by then.")
    return reading.times(column, bare), marked


def _implied_status(reading: Reading, time: Floats, marked: NDArray[np.int8]) -> NDArray[np.int8]:
    survived = marked == Status.SURVIVED
    if "time_lower" in reading.roles:
        survived |= np.isnan(time)
        reading.note("There is no status column: an interval without an end is a survivor.")
    elif mode := reading.roles.get("mode"):
        cells = reading.table.texts(mode)
        modeless = {
            cell for cell in set(cells) if is_missing(cell) or says_survived(cell) or cell in _NO_MODE
        }
        survived |= np.array([cell in modeless for cell in cells])
        reading.note("There is no status column: a row without a failure mode is a survivor.")
    elif not survived.any():
        reading.note("There is no status column, so every row is a failure. If not, name it with --status.")
    return np.where(survived, Status.SURVIVED, Status.FAILED).astype(np.int8)


def _two_lists(reading: Reading, failures: Column, survivors: Column, count: Floats) -> Records:
    """Failure times in one column, and survivors' times in another."""
    failed, survived = reading.times(failures), reading.times(survivors)
    reading.reject(np.isnan(failed) & np.isnan(survived), failures, reading.table.not_a_number)
    reading.reject(failed == 0, failures, _ZERO)
    reading.reject(survived == 0, survivors, _ZERO)
    if len(reading.table.unused([failures, survivors])):
        message = "the row also has a failure time. Keep the one that happened, and empty the other."
        reading.reject(~np.isnan(failed + survived), survivors, message)
    first, second = np.flatnonzero(~np.isnan(failed)), np.flatnonzero(~np.isnan(survived))
    rows = np.concatenate([first, second])
    lower = np.concatenate([failed[first], survived[second]])
    return Records(lower, np.where(np.arange(len(rows)) < len(first), lower, np.inf), count[rows], rows)
