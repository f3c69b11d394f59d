"""Telling the forms of life data apart: a row for each unit, for each readout or for each lot."""

from collections.abc import Sequence

import numpy as np

from stressbench.core.errors import InputError
from stressbench.readers.headers import Column, plain
from stressbench.readers.layout import TOP_ROWS
from stressbench.readers.life import flags, fractions, measurements, readouts, words
from stressbench.readers.life.cells import Choices, Reading, Records
from stressbench.readers.life.dates import times_from_dates
from stressbench.readers.life.leave_out import leave_out_rows
from stressbench.readers.life.side_by_side import stack_blocks
from stressbench.readers.life.status import holds_words, is_flag
from stressbench.readers.life.units import read_units
from stressbench.readers.numerals import is_number
from stressbench.readers.table import Table, is_missing, quoted
from stressbench.readers.tables import SeveralSheets, Source, read_table


def open_table(
    source: Source,
    expect: Sequence[str],
    sheet: str | None,
    encoding: str | None,
    decimal: str | None,
    keep_overflow: bool = False,
) -> Table:
    """As `read_table`, but a parameter analyser's file is refused as such, and not for its layout."""
    try:
        table = read_table(
            source, expect=expect, sheet=sheet, encoding=encoding, decimal=decimal, keep_overflow=True
        )
    except SeveralSheets as error:
        measurements.refuse_analyser_file(error.name, error.sheets.values())
        raise
    top = [*table.left_out.values(), [column.header for column in table.columns]]
    top += [table.row_cells(row) for row in range(min(len(table), TOP_ROWS))]
    measurements.refuse_analyser_file(table.name, [top, *table.other_sheets.values()])
    if table.overflow and not keep_overflow:
        raise table.too_many_cells(min(table.overflow))
    return table


def start_reading(table: Table, choices: Choices, keys: Sequence[str | None] = ()) -> Reading:
    """The table with its blocks stacked, rows left out and dates turned into times.

    `keys` are the columns that name groups or stresses.
    """
    if not (choices.time and table.find(choices.time)):
        table = stack_blocks(table)
    reading = Reading(table)
    for name in choices.ignore_column:
        column = table.require(name)
        table.cells[column.index] = [""] * len(table)
        table.columns[column.index] = Column.from_header(column.index, "")
        reading.note(f"{quoted(column.header)} was ignored, as asked.")
    leave_out_rows(reading, choices.leave_out, [choices.status, *keys])
    times_from_dates(reading, choices)
    return reading


def read_records(
    reading: Reading, choices: Choices, keys: Sequence[Column], rows_may_be_lots: bool = False
) -> Records:
    """Recognise the table's form, and read it. Bad cells are left in `reading.problems`."""
    for role in ("time", "time_lower", "count", "mode", "failures", "serial"):
        if name := getattr(choices, role):
            reading.pick(role, name, ())
    if not choices.mode and (modes := reading.candidates(words.MODE)):
        reading.roles["mode"] = modes[0]
    _refuse_empty_counts(reading, choices)
    wide = readouts.wide_columns(reading.table)
    timed = reading.candidates(words.TIME)
    if wide and not choices.time and (not timed or (len(wide) > 1 and reading.candidates(words.UNITS))):
        return readouts.read_wide(reading, choices)
    try:
        _find_times(reading, choices)
    except InputError:
        measurements.refuse_other_measurements(reading.table)
        raise
    _read_unit_column(reading)
    if _is_readout_table(reading, choices):
        return readouts.read_long(reading, choices, keys, rows_may_be_lots)
    if not (choices.serial or reading.roles.keys() & {"count", "time_lower", "survivor_time", "end_of_test"}):
        measurements.refuse_log(reading, keys, has_status=bool(choices.status) or _has_status(reading))
    if choices.units or choices.cumulative:
        raise reading.table.error(
            "--units and --cumulative are for readout tables, and this has no column of failures found. "
            "Name it with --failures."
        )
    return read_units(reading, choices, keys)


def _refuse_empty_counts(reading: Reading, choices: Choices) -> None:
    """A column whose formulas were saved without their values is empty, and each row would be one unit."""
    for column in reading.table.columns:
        counts = column.is_called(*words.COUNT, *words.EVENTS) and not column.is_called(
            *words.COUNT_OR_SERIAL
        )
        counts = counts or ("/" in column.header and bool(fractions.order_in_header(column.header)))
        if counts and not (choices.count or choices.units or any(reading.table.texts(column))):
            message = "this column is empty. Fill it in; or pass --count none if each row is one unit."
            raise reading.table.error(message, column=column)


def _has_status(reading: Reading) -> bool:
    headed = reading.candidates(words.STATUS) or flags.flag_columns(reading)
    return bool(headed) or any(holds_words(reading, c) for c in reading.table.unused(reading.roles.values()))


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
    if passed := fractions.names_a_column(reading, choices.survived):
        reading.roles["failures"] = passed
        return True
    if choices.status or choices.failed or choices.survived:
        return False
    columns = [column for column in reading.candidates(words.FAILURES) if not holds_words(reading, column)]
    columns = columns or _other_failure_columns(reading, choices)
    if not columns:
        return False
    column = next(
        (c for c in columns if not c.is_called(*words.CUMULATIVE, *words.TOTAL_FAILURES)), columns[0]
    )
    has_status = any(holds_words(reading, c) for c in reading.candidates(words.STATUS + words.FAILED_FLAG))
    if (
        has_status
        and not fractions.holds_fractions(reading, column)
        and not _counts_among_units(reading, column)
    ):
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


def _other_failure_columns(reading: Reading, choices: Choices) -> list[Column]:
    """Results such as 76/77, events without a status, or the number that passed beside the number tested."""
    unused = reading.table.unused(reading.roles.values())
    headed = [c for c in unused if c.is_called(*words.STATUS) or fractions.order_in_header(c.header)]
    if columns := [column for column in headed if fractions.holds_fractions(reading, column)]:
        return columns
    if choices.count:
        return []
    passed = [
        c for c in reading.candidates(words.PASSED) if not (is_flag(reading, c) or holds_words(reading, c))
    ]
    if passed and (choices.units or reading.candidates((*words.UNITS, "total"))):
        return passed
    events = [column for column in reading.candidates(words.EVENTS) if not is_flag(reading, column)]
    counted = choices.units or reading.candidates(words.UNITS + words.REMOVED + words.REMAINING)
    return events if counted and not any(is_flag(reading, c) for c in flags.flag_columns(reading)) else []


def _counts_among_units(reading: Reading, column: Column) -> bool:
    """Whether the column counts failures among a row's units, so that a status is the lot's verdict."""
    if not (sizes := reading.candidates(words.UNITS)):
        return False
    if fractions.order_in_header(column.header) == ("passed", "units"):
        return True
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
