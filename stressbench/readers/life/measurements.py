"""Telling a log of measurements from a table of lives, where each reading would be fitted as a unit.

An instrument reads on a schedule, and units fail at random. So a table is a log if it has a measured
quantity, and its times follow a schedule that random lives would not.
"""

import math
import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from stressbench.analysis.life.data import Floats
from stressbench.core.errors import InputError
from stressbench.readers.headers import Column, plain
from stressbench.readers.layout import TOP_ROWS
from stressbench.readers.life import words
from stressbench.readers.life.cells import Reading
from stressbench.readers.numerals import is_number, plain_numbers, to_number
from stressbench.readers.table import Table, filled_down, is_missing, quoted

_SAMPLE = 20_000  # rows looked at
_UNIT_SUFFIX = re.compile(r"(?<=\d)\s?(?:[fpnuμµmk]?[sAVΩ]|h|min|%)$")
_DIGIT = re.compile(r"\d")
_STEP_RATIO = 1.35  # between successive steps of a schedule; the 1, 2, 5 series has 1.32
_CHANCE_OF_EVEN_STEP = (_STEP_RATIO - 1) / (_STEP_RATIO + 1)  # between sorted random lives
_DRIFT = re.compile(r"shift|drift|delta|δ|chang|degrad|increase|decrease|^d(?:v|i|r|gm)(?:t|d|on|$)")
_CURRENT = re.compile(
    r".*(?:current|leak).*|i\d*|i(?:g|d|s|b|gate|drain|meas|dd|ddq)\d*|(?:gate|drain|smu\d|a|b)i\d*"
)
_PARAMETER = re.compile(r"resist|rds|ron$|^r\d*$|^vth?\d*$|vtlin|vtsat|idsat|idlin|^gm|value|reading|measur")
# What is worked out from a life, or ranks it, follows the sorted lives without being a measurement.
_DERIVED = re.compile(
    r"qbd|charge|rank|prob|cdf|weibit|quantile|reliab|hazard|surviv|^(?:ln|log|cum|f$|ft$|entry)"
)
_ANALYSERS = {
    **dict.fromkeys(("SetupTitle", "PrimitiveTest", "DataName", "DataValue"), "Keysight EasyEXPERT"),
    **dict.fromkeys(("Common Settings", "..Source Settings"), "Keithley KickStart"),
    **dict.fromkeys(("KTEI Version", "Clarius+ Version", "Device Terminal"), "a Keithley 4200"),
}
_TDDB = "For times to breakdown, use `stressbench import tddb FILE --breakdown-current I --out RUNFILE`."
_DRIFT_CURE = "For the time that a parameter takes to reach a limit, use `stressbench drift FILE --limit X`."
_NAMES = (*words.SERIAL, "part", "part id", "device", "sample", "specimen", "die")


class NotLives(InputError):
    """The table holds measurements."""


def refuse_analyser_file(name: str, sheets: Iterable[list[list[str]]]) -> None:
    """By the words that the instrument's software writes in the first column."""
    for rows in sheets:
        for row in rows[:TOP_ROWS]:
            if row and (software := _ANALYSERS.get(row[0].strip())):
                raise NotLives(
                    f"{name}: this seems to be a log of measurements from {software}, and not a table of "
                    f"lives. {_TDDB} {_DRIFT_CURE}"
                )


def refuse_log(reading: Reading, keys: Collection[Column], has_status: bool) -> None:
    """A row for each reading: of one unit, of several side by side, or of several in turn."""
    table, column = reading.table, reading.roles["time"]
    if column.is_called(*words.FAILURE_TIME, "life", "lifetime") or _has_a_row_a_unit(reading):
        return
    if any(not _is_index(_numbers(table, c)) for c in reading.candidates(words.COUNT) if not c.unit):
        return  # rows that stand for several units are grouped by time
    if not (measured := _measured_columns(reading, keys)):
        return
    time = _numbers(table, column)
    if np.isnan(time).mean() > 0.1:
        return
    named = [column for column in measured if _is_measurement(column)]
    chance = 1e-8 if has_status else 4e-3 if named else 1e-3
    units = [column for column in table.unused(reading.roles.values()) if _has_repeats(table, column)][:10]
    orders = [np.arange(len(time)), *(np.argsort(_codes(table, c), kind="stable") for c in units)]
    if min(_chance_of_schedule(time[order]) for order in orders) < chance:
        raise _log_error(table, column, named or measured)
    if has_status:
        return
    if any(_read_together(_codes(table, name), time) for name in (*units, *keys) if name not in measured):
        raise _log_error(table, column, named or measured)
    if any(_follows_time(time, _numbers(table, c), bool(_DRIFT.search(c.name))) for c in named):
        raise _log_error(table, column, named)


def refuse_other_measurements(table: Table) -> None:
    """For a table in which no column of times was found: a sweep, or a parameter at several readouts."""
    numeric = [column for column in table.columns[:50] if _is_numeric(table, column)]
    timed = [column for column in numeric if words.HOLDS_A_TIME.search(column.header)]
    if len(timed) > 1 and not any(re.search("fail|rej|pass", column.name) for column in timed):
        raise _drift_error(table, "")
    for column in numeric:
        values = _numbers(table, column)
        others = [c for c in numeric if c != column and not _is_whole(_numbers(table, c))]
        if others and not _is_index(values) and _chance_of_schedule(values) < 1e-8:
            raise _log_error(table, column, others)


def refuse_wide_measurements(reading: Reading, columns: Sequence[Column]) -> None:
    """A column for each readout, whose cells are a unit's readings and not a lot's failures."""
    table = reading.table
    values = np.concatenate([_numbers(table, column) for column in columns])
    values = values[~np.isnan(values)]
    if not len(values):
        return
    fractional = ((values % 1 != 0) | (values < 0)).mean() > 0.25
    titles = [Column.from_header(0, cell) for row in table.left_out.values() for cell in row if cell]
    titles += [Column.from_header(0, table.texts(c)[0]) for c in reading.candidates(("parameter", "test"))]
    titled = any(_DRIFT.search(title.name) or _is_measurement(title) for title in titles)
    a_row_a_unit = bool(reading.candidates(_NAMES)) and not reading.candidates(words.LOT)
    readings = (titled or a_row_a_unit) and not reading.candidates(words.UNITS)
    if fractional or (readings and (values > 1).mean() > 0.5):
        cure = "" if fractional else " If each row is a lot and its failures, add a column 'units'."
        raise _drift_error(table, cure)


def _drift_error(table: Table, cure: str) -> InputError:
    seems = "this seems to be a table of measurements, with a column for each readout, and not of failures."
    return NotLives(f"{table.name}: {seems} {_DRIFT_CURE}{cure}")


def _log_error(table: Table, axis: Column, measured: Sequence[Column]) -> InputError:
    column = next((c for c in measured if _DRIFT.search(c.name) or _CURRENT.fullmatch(c.name)), measured[0])
    cure = _DRIFT_CURE if _DRIFT.search(column.name) else f"{_TDDB} {_DRIFT_CURE}"
    return NotLives(
        f"{table.name}: this seems to be a log of measurements ({quoted(column.header)} against "
        f"{quoted(axis.header)}), and not a table of lives. {cure} If every row is a unit after all, pass "
        "--serial none."
    )


def _bare_cells(table: Table, column: Column, most: int) -> list[str]:
    """The first cells, without a unit after the number."""
    cells = table.texts(column)[:most]
    return [_UNIT_SUFFIX.sub("", cell) for cell in cells] if _UNIT_SUFFIX.search(cells[0]) else cells


def _numbers(table: Table, column: Column) -> Floats:
    """With either decimal mark: the pattern of the values matters here, and nothing may be refused for it."""
    cells = _bare_cells(table, column, _SAMPLE)
    marks = "." if "," not in "".join(cells) else ",." if table.delimiter == ";" else ".,"
    readings = [np.array(plain_numbers(cells, m) or [to_number(cell, m) for cell in cells]) for m in marks]
    values = min(readings, key=lambda values: int(np.isnan(values).sum()))
    return np.where(np.isfinite(values), values, np.nan)


def _is_numeric(table: Table, column: Column) -> bool:
    cells = _bare_cells(table, column, 200)
    if not _DIGIT.search("".join(cells)):
        return False
    cells = [cell for cell in cells if not is_missing(cell)]
    return len(cells) >= 3 and sum(map(is_number, cells)) > 0.8 * len(cells)


def _is_whole(values: Floats) -> bool:
    return not (values % 1 > 0).any()


def _is_index(values: Floats) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return _is_whole(values) and bool((steps == 1).sum() > 0.6 * len(steps))


def _is_measurement(column: Column) -> bool:
    by_unit = re.fullmatch(r"[fpnuμ]A|[mkM]?(?:Ω|[Oo]hms?)", column.unit or "")
    return bool(
        by_unit
        or _DRIFT.search(column.name)
        or _CURRENT.fullmatch(column.name)
        or _PARAMETER.search(column.name)
    )


def _measured_columns(reading: Reading, keys: Collection[Column]) -> list[Column]:
    """Columns of numbers that don't name, count, rank or stress a unit."""
    table, measured = reading.table, []
    for column in table.unused([*reading.roles.values(), *keys])[:50]:
        described = column.is_called(*words.LOT, *_NAMES, *words.COUNT, *words.UNITS, *words.START)
        if described or _DERIVED.search(column.name) or words.in_time_unit(column):
            continue
        if not _is_numeric(table, column):
            continue
        values = _numbers(table, column)
        levels = len(np.unique(values))
        # A stress has a few levels. So has a reading at the meter's resolution, but a log is long.
        fewest = 8 if column.is_called(*words.STRESS) else 1
        varies = levels > len(values) / 2 or (len(values) >= 20 and levels > fewest and not _is_whole(values))
        if (varies or len(values) >= 20) if _is_measurement(column) else (varies and not _is_index(values)):
            measured.append(column)
    return measured


def _has_a_row_a_unit(reading: Reading) -> bool:
    """Whether the rows are named, each differently. Sample 1, 2, 3... may as well number the readings."""
    for column in reading.candidates(_NAMES):
        cells = reading.table.texts(column)[:_SAMPLE]
        if len(set(cells)) == len(cells) and not (column.is_called("sample") and cells[0].isdecimal()):
            return True
    return False


def _has_repeats(table: Table, column: Column) -> bool:
    cells = table.texts(column)[:_SAMPLE]
    return 1 < len(set(cells)) <= len(cells) / 2


def _codes(table: Table, column: Column) -> Floats:
    codes: dict[str, int] = {}
    cells = filled_down(table.texts(column)[:_SAMPLE])
    return np.array([codes.setdefault(plain(cell[:60]), len(codes)) for cell in cells], dtype=float)


def _chance_of_schedule(time: Floats) -> float:
    """A bound on the chance that sorted random lives would step as evenly, in time or in its logarithm."""
    with np.errstate(all="ignore"):
        steps = [np.diff(time), np.diff(np.log(time))]
        ratios = [step[1:] / step[:-1] for step in steps]
    share = max(
        ((ratio > 1 / _STEP_RATIO) & (ratio < _STEP_RATIO)).mean() if len(ratio) else 0 for ratio in ratios
    )
    if share < 0.55:  # rounded lives step evenly more often than exact ones, but not mostly
        return 1.0
    share, p = min(float(share), 1 - 1e-9), _CHANCE_OF_EVEN_STEP
    divergence = share * math.log(share / p) + (1 - share) * math.log((1 - share) / (1 - p))
    return math.exp(-len(ratios[0]) * divergence)  # Chernoff's bound on the binomial tail


def _read_together(unit: Floats, time: Floats) -> bool:
    """Whether each unit comes once at each of a few times, give or take some missing readings."""
    units, times = len(np.unique(unit)), len(np.unique(time))
    pairs = len(np.unique(unit + 1j * time))
    return units > 1 and times > 1 and pairs == len(time) >= max(6, 0.7 * units * times)


def _follows_time(time: Floats, values: Floats, is_drift: bool) -> bool:
    """Whether the times rise and the reading moves one way with them, too steadily for separate units."""
    if not (np.diff(time) > 0).all() or np.isnan(values).any():
        return False
    at_readouts = time[0] == 0 or np.isin(time, words.USUAL_READOUTS).all()
    steps = np.diff(values)
    one_way = max((steps >= 0).mean(), (steps <= 0).mean())
    if at_readouts or (is_drift and len(time) >= 5 and one_way >= 0.9):
        return True
    # Lives may depend on a current that was their stress, but never this closely.
    return bool(len(time) >= 20 and one_way >= 0.9 and (steps != 0).mean() > 0.5)
