"""Readout tables: the failures found at each inspection, with a row or a column for each."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from stressbench.analysis.life.data import Floats
from stressbench.core.errors import InputError
from stressbench.readers.headers import Column, plain
from stressbench.readers.life import fractions, measurements, words
from stressbench.readers.life.cells import MAX_COUNT, Choices, Reading, Records
from stressbench.readers.life.readout_lots import Readout, follow_lots, never_falls
from stressbench.readers.life.status import holds_words, is_flag, says_failed, says_survived
from stressbench.readers.table import Table, filled_down, is_missing, quoted

_READOUT_WORDS = (
    r"(?:cum(?:ulative)?|fail(?:s|ed|ures?)?|rej(?:ects?)?|found|readout|final|at|after|t|f"
    r"|누적|고장 ?수?|불량 ?수?)"
)
_THOUSANDS = r"[1-9]\d{0,2}(?:[,. ']\d{3})+"
_WIDE_HEADER = re.compile(
    rf"(?:{_READOUT_WORDS}|[\s_@(.=#])*(?:\d[\d,.]* ?[-–~] ?)?(?:({_THOUSANDS})|(\d+(?:[.,]\d+)?))[\s_(\[]*"
    rf"({words.TIME_UNIT})?(?:{_READOUT_WORDS}|[\s_()\].])*",
    re.IGNORECASE,
)
_RUNNING_TOTAL = re.compile("cum|kum|todate|누적")


def wide_columns(table: Table) -> dict[Column, tuple[float, str | None]]:
    """The columns headed by a readout time, such as "168 h" or "Failed at 500 h": that time, and its unit."""
    if not table.has_header:
        return {}
    headers = {column: unicodedata.normalize("NFKC", column.header[:60]) for column in table.columns}
    matches = {column: _WIDE_HEADER.fullmatch(header) for column, header in headers.items()}
    return {
        column: (float(re.sub(r"\D", "", m[1]) if m[1] else m[2].replace(",", ".")), m[3])
        for column, m in matches.items()
        if m
    }


def _refuse_unread_readout(table: Table, columns: Collection[Column]) -> None:
    """A readout beside the others, under a header that is not understood, would be lost."""
    places = [column.index for column in columns]
    for column in table.columns[max(min(places) - 1, 0) : max(places) + 2]:
        counts = all(re.fullmatch(r"[\d/ ]*", cell) for cell in table.texts(column))
        if column not in columns and counts and words.HOLDS_A_TIME.search(column.header):
            message = "this looks like a readout. Head it with its time alone, like '1000 h', or delete it."
            raise table.error(message, column=column)


def read_wide(reading: Reading, choices: Choices) -> Records:
    """A column for each readout, and a row for each lot, or for each unit with its verdicts."""
    table, columns = reading.table, wide_columns(reading.table)
    _refuse_unread_readout(table, columns)
    by_unit = any(holds_words(reading, column) for column in columns)
    if not by_unit:
        measurements.refuse_wide_measurements(reading, list(columns))
    units = np.ones(len(table)) if by_unit else _units(reading, choices)
    order = fractions.find_order(reading, list(columns), choices)
    lots: list[list[Readout]] = [[] for _ in range(len(table))]
    for column, (time, unit) in sorted(columns.items(), key=lambda item: item[1][0]):
        reading.set_time_unit(column, unit)
        reading.roles[f"failures at {time:g}"] = column
        if by_unit:
            failures, on_test = _verdicts(reading, column), units
        else:
            failures, on_test = fractions.read_failures(reading, column, order, units, optional=True)
        for row in np.flatnonzero(~np.isnan(failures)).tolist():
            lots[row].append(Readout(row, column, time, failures[row], on_test[row]))
    for row, lot in enumerate(lots):
        if not lot:
            reading.reject(row, next(iter(columns)), "the lot has no readout. Write 0 where none failed.")
        elif len(lot) < len(columns) and not by_unit:
            reading.note(
                "An empty readout cell means that the lot was not read then. Write 0 where none failed."
            )
    if by_unit:
        reading.note("Each row is one unit, which failed at the first readout that says so.")
        return follow_lots(reading, [_until_failure(lot) for lot in lots], cumulative=False)
    cumulative = choices.cumulative or any(_RUNNING_TOTAL.search(plain(column.header)) for column in columns)
    cumulative = cumulative or ("passed" in order and _out_of_whole_lot(lots))
    if totals := reading.candidates(words.TOTAL_FAILURES):
        cumulative = _check_totals(reading, totals[0], lots, cumulative)
    else:
        cumulative = cumulative or _last_is_total(reading, lots, units)
    for removed in reading.candidates(words.REMOVED):
        message = "when were these taken off? Write each readout as failures/units on test, like 1/67."
        reading.reject(reading.numbers(removed, whole=True) > 0, removed, message)
    records = follow_lots(reading, lots, cumulative)
    _check_survivors(reading, records)
    return records


def _check_survivors(reading: Reading, records: Records) -> None:
    """Fewer survivors than the readouts leave means that units went missing, and their hours with them."""
    table = reading.table
    end = np.zeros(len(table))
    np.maximum.at(end, records.row, np.where(np.isinf(records.upper), records.lower, records.upper))
    stayed = np.isinf(records.upper) & (records.lower == end[records.row])
    left = np.bincount(records.row, records.count * stayed, len(table))
    for column in reading.candidates(words.REMAINING):
        if not is_flag(reading, column):
            message = (
                "{} is fewer than the readouts leave. If units were taken off, write each readout as "
                "failures/units on test, like 1/67."
            )
            reading.reject(reading.numbers(column, whole=True) < left, column, message)


def _last_is_total(reading: Reading, lots: list[list[Readout]], units: Floats) -> bool:
    """Whether a column of totals or of survivors shows that the last readout counts every failure."""
    lasts = [lot[-1].failures if lot else 0 for lot in lots]
    totals = [reading.numbers(column, whole=True) for column in reading.candidates(("total",))]
    totals += [units - reading.numbers(column, whole=True) for column in reading.candidates(words.REMAINING)]
    return all(map(never_falls, lots)) and any((total == lasts).all() for total in totals)


def _out_of_whole_lot(lots: list[list[Readout]]) -> bool:
    """Units that passed out of the same number each time leave the failures so far, not the new ones."""
    whole = all(readout.on_test == lot[0].on_test for lot in lots for readout in lot)
    return whole and any(len(lot) > 1 for lot in lots)


def _verdicts(reading: Reading, column: Column) -> Floats:
    cells = reading.table.texts(column)
    known = {
        cell: float(says_failed(cell)) for cell in set(cells) if says_failed(cell) or says_survived(cell)
    }
    unknown = np.array([cell not in known and not is_missing(cell) for cell in cells])
    reading.reject(unknown, column, "{} is not a verdict. Write PASS or FAIL, or nothing if it was not read.")
    return np.array([known.get(cell, np.nan) for cell in cells])


def _until_failure(unit: list[Readout]) -> list[Readout]:
    return unit[: next((index + 1 for index, readout in enumerate(unit) if readout.failures), len(unit))]


def _check_totals(reading: Reading, column: Column, lots: list[list[Readout]], cumulative: bool) -> bool:
    """Whether the readouts are cumulative, which a column of totals settles."""
    reading.roles["total_failures"] = column
    stated = reading.counts(column, optional=True)
    sums = np.array([sum(readout.failures for readout in lot) for lot in lots])
    lasts = np.array([lot[-1].failures if lot else 0 for lot in lots])
    cumulative = cumulative or bool((stated == lasts).sum() > (stated == sums).sum())
    wrong = ~np.isnan(stated) & (stated != (lasts if cumulative else sums))
    reading.reject(wrong, column, "{} is not the total of the row's readouts. Correct one of them.")
    return cumulative


def read_long(reading: Reading, choices: Choices, keys: Sequence[Column], rows_may_be_lots: bool) -> Records:
    """A row for each readout. Rows that agree in `keys`, and in their lot and conditions, follow one lot."""
    table, column, timed = reading.table, reading.roles["failures"], reading.roles["time"]
    time = reading.times(timed)
    reading.reject(np.isnan(time), timed, table.not_a_number)
    unknown = np.full(len(table), np.nan)
    start = reading.times(reading.roles["time_lower"]) if "time_lower" in reading.roles else unknown
    order = fractions.find_order(reading, [column], choices)
    failures, on_test = fractions.read_failures(
        reading, column, order, _units(reading, choices), optional=False
    )
    removed = (
        reading.counts(c, optional=True) if (c := reading.pick("removed", None, words.REMOVED)) else unknown
    )
    cumulative = choices.cumulative or bool(_RUNNING_TOTAL.search(plain(column.header)))
    series = _series(reading, keys, time)
    if np.isnan(on_test).all() and (remaining := reading.pick("remaining", None, words.REMAINING)):
        left = reading.counts(remaining, optional=True)
        pairs = [pair for rows in series for pair in pairwise(rows)]
        if all(left[a] >= left[b] + (0 if cumulative else failures[b]) for a, b in pairs):
            on_test = left + failures
        else:  # not a running count, so the units that left the test at each readout
            removed = left
            reading.note(
                f"{quoted(remaining.header)} was read as the units that left the test at each readout."
            )
    elif np.isnan(on_test).all() and "removed" in reading.roles:
        _require_last_survivors(reading, series, removed)
        if (failures == 1).sum() > 3 and failures.max() <= 2 and not timed.is_called(*words.READOUT):
            reading.warn(
                "Each failure was taken to lie between its row's time and the one before. If the times are "
                "exact, give each a row with a status and a count."
            )
    lots = [
        [Readout(r, column, time[r], failures[r], on_test[r], removed[r], start[r]) for r in rows]
        for rows in series
    ]
    if not (table.block or any(column.is_called(*words.LOT) for column in table.columns)):
        may_split = rows_may_be_lots and not timed.is_called(*words.READOUT)
        lots = [part for lot in lots for part in _split(reading, lot, may_split)]
    if any(len(lot) > 1 for lot in lots):
        totals = column.is_called(*words.TOTAL_FAILURES) or _add_up_to_sample(
            reading, lots, failures, on_test
        )
        totals = totals or ("passed" in order and _out_of_whole_lot(lots))
        cumulative = cumulative or (totals and all(map(never_falls, lots)))
        count = f"{len(lots):,} lots" if len(lots) > 1 else "one lot"
        reading.note(f"The rows are successive readouts of {count}. A 'lot' column tells lots apart.")
    return follow_lots(reading, lots, cumulative)


def _add_up_to_sample(reading: Reading, lots: list[list[Readout]], failures: Floats, units: Floats) -> bool:
    """Whether failures and survivors make up the whole lot at every readout, so that both run on."""
    left = reading.candidates(words.REMAINING)
    whole = all(readout.on_test == lot[0].on_test for lot in lots for readout in lot)
    return bool(left and whole and (reading.numbers(left[0], whole=True) + failures == units).all())


def _require_last_survivors(reading: Reading, series: list[list[int]], removed: Floats) -> None:
    """Units "removed" along the way say nothing of how many were still on test at the end."""
    column = reading.roles["removed"]
    for rows in series:
        if column.is_called(*words.TAKEN_OFF) and not removed[rows[-1]] > 0:
            message = "how many units were left at the end? Write them here, or give the total with --units."
            reading.reject(rows[-1], column, message)


def _units(reading: Reading, choices: Choices) -> Floats:
    size = len(reading.table)
    if choices.units and not reading.table.find(choices.units) and choices.units.lstrip("-").isdecimal():
        if not 0 < float(choices.units) <= MAX_COUNT:
            raise InputError(f"--units is a column's name or a number from 1 to {MAX_COUNT:g}.")
        if listed := reading.candidates(words.UNITS):
            message = "the file gives its own units here. Leave out --units, or give it a column's name."
            raise reading.table.error(message, column=listed[0])
        return np.full(size, float(choices.units))
    column = reading.pick("units", choices.units, words.UNITS)
    if column is None and (passed := reading.roles.get("failures")) and passed.is_called(*words.PASSED):
        column = reading.pick("units", choices.units, ("total",))
    if column is None:
        return np.full(size, np.nan)
    units = reading.counts(column, optional=True)
    nameless = any(not reading.table.texts(c)[-1] for c in reading.table.columns if c.is_called(*words.LOT))
    if nameless and size > 2 and units[-1] == units[:-1].sum():
        reading.reject(
            size - 1, column, "{} is the sum of the rows above. Name the row Total, or name its lot."
        )
    return units


def _series(reading: Reading, keys: Sequence[Column], time: Floats) -> list[list[int]]:
    """The rows of each lot, in order of time."""
    lots = reading.candidates(words.LOT) + [c for c in [reading.table.block] if c and c not in keys]
    conditions = [
        column
        for column in reading.candidates(words.CONDITION)
        if reading.has_levels(column) and not words.in_time_unit(column)
    ]
    reading.roles |= {column.name: column for column in (*lots, *conditions)}
    labels = [filled_down(reading.unified_names(column)) for column in (*keys, *lots, *conditions)]
    series = defaultdict(list)
    for row in np.argsort(time, kind="stable").tolist():
        series[tuple(label[row] for label in labels)].append(row)
    return sorted(series.values(), key=min)


def _repeated_runs(rows: list[Readout]) -> list[list[Readout]]:
    """Unnamed lots typed one under another, each through its readouts; or none if the rows are not such."""
    runs: list[list[Readout]] = []
    for readout in sorted(rows, key=lambda readout: readout.row):
        if not runs or readout.time <= runs[-1][-1].time:
            runs.append([])
        runs[-1].append(readout)
    alike = all(len(run) > 1 and run[0].time == runs[0][0].time for run in runs)
    never_grow = not any(b.on_test > a.on_test for run in runs for a, b in pairwise(run))
    return runs if alike and never_grow else []


def _split(reading: Reading, lot: list[Readout], may_split: bool) -> list[list[Readout]]:
    """Rows that can't be one lot's readouts are each a lot that was read once."""
    if len(runs := _repeated_runs(lot)) > 1:
        return runs
    pairs = list(pairwise(lot))
    follows = all(a.time < b.time and not b.on_test > a.on_test for a, b in pairs)
    if pairs and ((may_split and not follows) or all(a.time == b.time for a, b in pairs)):
        reading.note("Each row is a lot of its own.")
        return [[readout] for readout in lot]
    return [lot]
