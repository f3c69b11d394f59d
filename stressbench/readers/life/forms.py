"""Telling the forms of life data apart: a row for each unit, for each readout or for each lot."""

import re
from collections.abc import Sequence

import numpy as np

from stressbench.readers.headers import Column, plain
from stressbench.readers.life import flags, readouts, words
from stressbench.readers.life.cells import Choices, Reading, Records
from stressbench.readers.life.status import holds_words, is_flag
from stressbench.readers.life.units import read_units
from stressbench.readers.numerals import is_number
from stressbench.readers.table import is_missing, quoted


def read_records(
    reading: Reading, choices: Choices, keys: Sequence[Column], rows_may_be_lots: bool = False
) -> Records:
    """Recognise the table's form, and read it. Bad cells are left in `reading.problems`."""
    for role in ("time", "time_lower", "count", "mode", "failures", "serial"):
        if name := getattr(choices, role):
            reading.pick(role, name, ())
    if not choices.mode and (modes := reading.candidates(words.MODE)):
        reading.roles["mode"] = modes[0]
    wide = readouts.wide_columns(reading.table)
    timed = reading.candidates(words.TIME)
    if wide and not choices.time and (not timed or (len(wide) > 1 and reading.candidates(words.UNITS))):
        return readouts.read_wide(reading, choices)
    _find_times(reading, choices)
    _read_unit_column(reading)
    if _is_readout_table(reading, choices):
        return readouts.read_long(reading, choices, keys, rows_may_be_lots)
    if choices.units or choices.cumulative:
        raise reading.table.error(
            "--units and --cumulative are for readout tables, and this has no column of failures found. "
            "Name it with --failures."
        )
    return read_units(reading, choices, keys)


def _find_times(reading: Reading, choices: Choices) -> None:
    table = reading.table
    survivors = [c.name for c in reading.candidates(words.REMOVED + words.REMAINING) if words.in_time_unit(c)]
    reading.pick("survivor_time", None, (*words.SURVIVOR_TIME, *survivors))
    _pair_with_end_of_test(reading)
    usual = tuple(name for name in words.TIME if name != "min" or not reading.candidates(("max",)))
    time = reading.roles.get("time") or reading.pick("time", None, usual)
    if time is None:
        in_time_units = tuple(plain(c.header) for c in table.columns if words.in_time_unit(c))
        time = reading.pick("time", None, words.END) or reading.pick("time", None, ("t", *in_time_units))
    if time is None:
        filled = table.unused(reading.roles.values())
        if len(filled) != 1 or (table.has_header and len(table.columns) > 1):
            headers = ", ".join(quoted(column.header) for column in table.columns[:30])
            lack = "no column is headed as a time" if table.has_header else "the columns have no headers"
            raise table.error(f"{lack}. Name the column of times with --time: one of {headers}.")
        time = reading.roles["time"] = filled[0]
    if not choices.time_lower:
        # Beside a duration, a "start" is when the test began.
        starts = words.START if time.is_called(*words.END, "time upper") else ()
        reading.pick("time_lower", None, words.LAST_GOOD + starts)


def _pair_with_end_of_test(reading: Reading) -> None:
    """Failure times, empty for survivors, beside a column of how long each unit was tested."""
    table, columns = reading.table, reading.candidates(words.TIME)
    failing = [column for column in columns if column.is_called(*words.FAILURE_TIME)]
    if "time" in reading.roles or (len(failing), len(columns)) != (1, 2):
        return
    columns.remove(failing[0])
    if any(map(is_missing, table.texts(failing[0]))) and all(map(is_number, set(table.texts(columns[0])))):
        reading.roles |= {"time": failing[0], "end_of_test": columns[0]}


def _read_unit_column(reading: Reading) -> None:
    """A column "Unit" may hold serial numbers, a count, or the unit of each row's time."""
    for column in reading.candidates(("unit", "units", "timeunit", "timeunits", "단위")):
        cells = reading.table.texts(column)
        if plain(cells[0]) in words.TIME_UNITS:
            units = {cell: words.TIME_UNITS.get(plain(cell)) for cell in set(cells)}
            reading.roles["time_unit"] = column
            reading.set_time_unit(column, cells[0])
            other = np.array([units[cell] != reading.time_unit for cell in cells])
            reading.reject(other, column, f"{{}} is not {reading.time_unit}, as above. Use one unit of time.")


def _is_readout_table(reading: Reading, choices: Choices) -> bool:
    """Whether a column counts the failures found. One headed `failed` may be a flag instead."""
    table = reading.table
    if choices.failures:
        return "failures" in reading.roles
    if choices.status or choices.failed or choices.survived:
        return False
    columns = [column for column in reading.candidates(words.FAILURES) if not holds_words(reading, column)]
    columns = columns or [
        c for c in reading.candidates(words.STATUS) if re.fullmatch(r"\d+ ?/ ?\d+", table.texts(c)[0])
    ]
    if not columns:
        return False
    column = next(
        (c for c in columns if not c.is_called(*words.CUMULATIVE, *words.TOTAL_FAILURES)), columns[0]
    )
    has_status = any(holds_words(reading, c) for c in reading.candidates(words.STATUS + words.FAILED_FLAG))
    if has_status and not _counts_among_units(reading, column):
        return False
    may_be_flag = flags.named_for_failure(column) and not choices.units
    if may_be_flag and not _counts_failures(reading, column, has_status):
        return False
    open_ended = np.isnan(table.numbers_or_nan(reading.roles["time"])).any()
    if "time_lower" in reading.roles and open_ended and not reading.candidates(words.UNITS):
        reading.roles["count"] = column
        return False
    reading.roles["failures"] = column
    return True


def _counts_among_units(reading: Reading, column: Column) -> bool:
    """Whether the column counts failures among a row's units, so that a status is the lot's verdict."""
    if not (sizes := reading.candidates(words.UNITS)):
        return False
    failures, units = (reading.numbers(c, whole=True) for c in (column, sizes[0]))
    return bool((failures < units).all() and units.min() > 1)


def _counts_failures(reading: Reading, column: Column, has_status: bool) -> bool:
    table = reading.table
    sizes = [
        c
        for c in reading.candidates(words.UNITS + words.REMOVED + words.REMAINING)
        if not is_flag(reading, c)
    ]
    if not is_flag(reading, column):
        return (
            bool(sizes) or any("/" in cell for cell in table.texts(column)) or _mostly_counts(reading, column)
        )
    in_words = any(cell.isalpha() for cell in set(table.texts(column)))  # TRUE is no number of failures
    if in_words or not sizes or "count" in reading.roles:
        return False
    if not sizes[0].is_called(*words.COUNT):
        return True
    flagged = table.numbers_or_nan(column) == 1
    counts = table.numbers_or_nan(sizes[0], whole=True)
    if not flagged.any() or counts[flagged].min() >= max(np.nanmax(counts) / 2, 5):
        # Whole lots don't fail at one instant; and with no failure, a lot and a group of survivors are alike.
        return True
    if has_status or counts[flagged].min() == 1:
        return False
    header = quoted(column.header)
    raise table.error(
        f"this could be a flag for all the units of a row (pass --status {header}), or the number that "
        f"failed among them (pass --failures {header}).",
        column=column,
    )


def _mostly_counts(reading: Reading, column: Column) -> bool:
    """A single 2 among many flags is a typing error, not a count."""
    return bool((reading.table.numbers_or_nan(column) > 1).mean() > 0.2)
