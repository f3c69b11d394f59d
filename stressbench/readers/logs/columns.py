"""Which columns of a log hold the time, the currents and the voltages, and in what units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from stressbench.core.wording import first_few
from stressbench.readers.headers import Column, plain
from stressbench.readers.life import words
from stressbench.readers.logs.trace import LogOptions
from stressbench.readers.table import Table, quoted

SERIAL = (*words.SERIAL, "device", "device id", "part id", "die", "site", "channel", "socket", "capacitor")
HEADERS = SERIAL + words.as_words(
    "time, t, elapsed, elapsed time, stress time, timestamp, current, voltage, index, i, v, ig, vg, i1, i2,"
    "gatei, gatev, smu-1 time, smu-1 current"
)
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_TERMINAL = r"(?:gate|drain|source|bulk|sub|anode|cathode|smu\d|[ab])"
_TIME = re.compile(r"(?:.*(?:time|elapsed|zeit|시간)(?:stamp)?|t|tstress|seconds|secs?|hours|minutes)\d*")
_CURRENT = re.compile(
    rf".*(?:current|leak|strom|전류).*|(?:i(?:[gdsb]|{_TERMINAL}|meas|ox)?|{_TERMINAL}i)\d*"
)
_VOLTAGE = re.compile(
    rf".*(?:voltage|spannung|전압).*|(?:v(?:[gdsb]|gs|{_TERMINAL}|meas|ox|stress|bias)?|{_TERMINAL}v|bias)\d*"
)
_GATE = re.compile(r".*gate.*|[iv]gs?\d*")
_OTHER_TERMINAL = re.compile(r".*(?:drain|source|bulk|sub).*|i[dsb]\d*")
_NUMBERED_UNIT = re.compile(r"(?:dut|unit|dev|device|die|ch|channel|site|cap|sample|sn|[cdsu#])?\d+")
_NOT_A_READING = re.compile(r"limit|compliance|range|density|^abs|^max|^min|avg|average|mean|total|^sum")


@dataclass(frozen=True)
class Channel:
    """The columns of one current."""

    time: Column
    current: Column
    voltage: Column | None

    @property
    def is_timed(self) -> bool:
        """A sweep with no times has its voltages in their place."""
        return self.time != self.voltage


@lru_cache
def scale_of(unit: str | None, base: str) -> float | None:
    """How many of `base` (A, V or s) make one `unit`. None if it is no unit of that kind."""
    if base == "s" and (known := words.TIME_UNITS.get(plain(unit or ""))) in words.HOURS_IN:
        return round(words.HOURS_IN[known] * 3600, 6)
    spelled = {"A": "[Aa]|[Aa]mp(?:ere)?s?|AMPS?", "V": "[Vv]|[Vv]olts?", "s": "s|sec"}[base]
    match = re.fullmatch(rf"([kmuμnpf]?)(?:{spelled})", unit or "")
    return _PREFIXES[match[1]] if match else None


def _readings(table: Table, base: str, names: re.Pattern[str]) -> list[Column]:
    """By their unit, or else by their name."""
    return [
        column
        for column in table.columns
        if (scale_of(column.unit, base) or names.fullmatch(column.name))
        and not (column.unit and not scale_of(column.unit, base) and _has_other_kind(column))
        and not _NOT_A_READING.search(column.name.replace("minutes", ""))
    ]


def _has_other_kind(column: Column) -> bool:
    return any(scale_of(column.unit, base) for base in ("A", "V", "s"))


def has_currents(table: Table) -> bool:
    """Against time."""
    return bool(_readings(table, "A", _CURRENT) and _readings(table, "s", _TIME))


def find_channels(table: Table, options: LogOptions) -> list[Channel]:
    """One for each unit that has a column of its own."""
    if not table.has_header and not (options.time and options.current):
        raise table.error("there is no header. Add one, or pass --time 'column 1' --current 'column 2'.")
    currents = [table.require(name, option="--current") for name in options.current] or _currents(table)
    voltages = [column for column in _readings(table, "V", _VOLTAGE) if column not in currents]
    if options.sweep and not options.time and not _readings(table, "s", _TIME):
        swept = [_voltage(voltages, current, currents) for current in currents]
        if all(swept):
            return [Channel(volts, one, volts) for volts, one in zip(swept, currents, strict=True) if volts]
    times = [table.require(options.time, option="--time")] if options.time else _times(table, currents)
    return [
        Channel(
            _partner(times, current, currents) or times[0], current, _voltage(voltages, current, currents)
        )
        for current in currents
    ]


def _listed(columns: Sequence[Column]) -> str:
    return first_few([quoted(column.header) for column in columns], 8)


def _currents(table: Table) -> list[Column]:
    currents = _readings(table, "A", _CURRENT)
    if not currents:
        currents = [column for column in table.columns if _NUMBERED_UNIT.fullmatch(column.name)]
        currents = [column for column in currents if not _has_other_kind(column)]
    if not currents:
        raise table.error(f"there is no column of currents among {_listed(table.columns)}. Pass --current.")
    gates = [column for column in currents if _GATE.fullmatch(column.name)]
    if gates and all(column in gates or _OTHER_TERMINAL.fullmatch(column.name) for column in currents):
        currents = gates
    stems = {re.sub(r"\d+", "", column.name) for column in currents}
    numbered = all(re.search(r"\d", column.header) for column in currents)
    if len(stems) > 1 and not (numbered and not any(_CURRENT.fullmatch(stem) for stem in stems)):
        raise table.error(
            f"{_listed(currents)} could be one unit's terminals, or a unit each. Name the column with "
            "--current, and repeat that for several units."
        )
    return currents


def _times(table: Table, currents: Sequence[Column]) -> list[Column]:
    times = [column for column in _readings(table, "s", _TIME) if column not in currents]
    if not times:
        raise table.error(f"there is no column of times among {_listed(table.columns)}. Pass --time.")
    if len(times) not in (1, len(currents)):
        times = [column for column in times if scale_of(column.unit, "s")] or times
    if len(times) not in (1, len(currents)):
        raise table.error(f"{_listed(times)} could each be the time under stress. Name it with --time.")
    return times


def _partner(columns: Sequence[Column], current: Column, currents: Sequence[Column]) -> Column | None:
    """The one that all currents share, or the one in the same place of the series."""
    if len(columns) == len(currents):
        return columns[currents.index(current)]
    return columns[0] if len(columns) == 1 else None


def _voltage(voltages: Sequence[Column], current: Column, currents: Sequence[Column]) -> Column | None:
    """That of the current's own terminal, if the names show it."""
    name = current.name
    names = {name.replace("current", "voltage"), re.sub("^i", "v", name), re.sub(r"i(?=\d*$)", "v", name)}
    same_terminal = [column for column in voltages if column.name in names]
    gates = [column for column in voltages if _GATE.fullmatch(column.name)]
    partners = (_partner(group, current, currents) for group in (same_terminal, gates, voltages))
    return next(filter(None, partners), None)
