"""The `Smu` role: force a voltage or a current, and measure both."""

import contextlib
import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Literal

from stressbench.core.errors import InstrumentError, LimitError
from stressbench.core.quantities import show
from stressbench.instruments.replies import unless_sentinel
from stressbench.instruments.smu.rated import RatedSource

Function = Literal["voltage", "current"]
Flag = Literal["compliance", "overflow"]

_CURRENT_RAMP_STEPS, _CURRENT_RAMP_S = 10, 0.1
_RESOLUTION = {"voltage": 1e-3, "current": 1e-10}  # a setting reads back rounded to the converter's step
# How far the measured level may be from the set one: a share of it, and an offset. Both are several times
# any model's accuracy.
_LEVEL_TOLERANCE = {"voltage": (0.01, 5e-3), "current": (0.02, 2e-9)}
_MAINS_HZ = 50  # the slower
_QUICK_RANGE_A = 1e-6  # no model needs more than a few milliseconds on this range
_DISCHARGE_A, _DISCHARGED_A = 1e-2, 2e-6  # the second is 2 V behind 1 MΩ
RESET_ALLOWANCE_S = 5.0  # beyond the station's timeout


@dataclass(frozen=True)
class Measurement:
    """Volts and amperes. A quantity held at its limit, or past its range, is None, and `flag` says why."""

    voltage: float | None
    current: float | None
    flag: Flag | None = None


@dataclass(frozen=True)
class Sample:
    """A voltage source's measured operating point. `limited` means that it was in current compliance."""

    voltage: float
    current: float
    limited: bool


@dataclass(frozen=True)
class SmuState:
    on: bool
    function: Function
    level: float
    limit: float


@dataclass(frozen=True)
class RawReading:
    """A driver's reading, before values in compliance or overflow are replaced by a flag."""

    voltage: float
    current: float
    in_compliance: bool
    overflowed: bool = False


def opposite(function: Function) -> Function:
    return "current" if function == "voltage" else "voltage"


class Smu(RatedSource):
    role_name = "an SMU"
    _expected: SmuState | None = None  # None unless we have the output on, or have `cut` it
    # Beyond the station's timeout, for a reading that autoranges down to the lowest range.
    autorange_allowance_s: ClassVar[float] = 0.0
    _conversions: ClassVar[float] = 3  # for each reading, with those of the automatic zero
    _nplc = 1.0  # as last sent
    _lowest_range: float | None = None  # as last sent
    _largest_level = 0.0  # that the source's range was chosen for
    _is_stepped = False  # by `step_voltage`, whose caller needs quick readings
    _is_discharging = False
    _is_taken_over = False  # whether work that another program began has been stopped

    def reading_seconds(self, amperes: float) -> float:
        """Estimate the time of one `measure`, for plans.

        Args:
            amperes: The current, which decides the range and so the settling delay.
        """
        integrating_s = self._conversions * self.binding.nplc / _MAINS_HZ
        return integrating_s + self._settling_seconds(max(amperes, self.binding.current_range or 0.0))

    def interlock_caveat(self) -> str | None:
        return self._unarmed_interlock("its driver does not say that it arms one")

    def source_voltage(self, volts: float, *, limit: float) -> None:
        """Ramp to a voltage.

        Args:
            volts: The level.
            limit: The current compliance, in amperes.

        Raises:
            LimitError: Either is past the station's limit or the model's rating.
            InstrumentError: An interlock is open, or the instrument does not read back as it was set.
        """
        self._source("voltage", volts, limit)

    def source_current(self, amperes: float, *, limit: float) -> None:
        """Ramp to a current.

        Args:
            amperes: The level.
            limit: The voltage compliance, in volts.

        Raises:
            LimitError: Either is past the station's limit or the model's rating.
            InstrumentError: An interlock is open, or the instrument does not read back as it was set.
        """
        self._source("current", amperes, limit)

    def measure(self) -> Measurement:
        """Take one reading, and check that the settings still stand.

        Returns:
            Volts and amperes, or a flag in place of one that is in compliance or past its range.

        Raises:
            InstrumentError: The output is off, or the instrument has lost its settings.
        """
        function = self._sourcing().function
        try:
            raw = self._read(function)
            if not self._is_at_level(raw):  # a part may have broken between the two conversions
                raw = self._read(function)
        finally:
            # An SMU that lost power reads zero, or nothing. Neither must be taken for the part's doing.
            self.verify()
        self._check_level_reached(raw)
        voltage, current = unless_sentinel(raw.voltage), unless_sentinel(raw.current)
        if not (raw.in_compliance or raw.overflowed or voltage is None or current is None):
            return Measurement(voltage, current)
        flag: Flag = "compliance" if raw.in_compliance else "overflow"
        return Measurement(voltage, None, flag) if function == "voltage" else Measurement(None, current, flag)

    def limit_autorange(self, amperes: float) -> None:
        """Skip the slow, sensitive current ranges until the next level is set.

        Args:
            amperes: The smallest range to use. 0 allows all that the station and the recipe do.
        """
        if self._expected is not None and self._expected.function == "voltage":
            amperes = max(amperes, min(self._configured_range, self._expected.limit))
        if amperes != self._lowest_range:
            self._lowest_range = None
            self._set_lowest_range(amperes)
            self._lowest_range = amperes

    def step_voltage(self, volts: float, *, limit: float) -> None:
        """Go to `volts` with no ramp, as a digital part's supplies and inputs do.

        Args:
            volts: The level.
            limit: The current compliance, in amperes.
        """
        self._check_source("voltage", volts, limit)
        if self._expected is None or self._expected.function != "voltage":
            self._reset("voltage")
            self._expected = SmuState(False, "voltage", 0.0, math.nan)
        previous = self._expected
        if (previous.level, previous.limit) != (volts, limit):
            self._largest_level = max(abs(previous.level), abs(volts))
            self._set_range_and_limit("voltage", self._largest_level, limit)
            if previous.level != volts:
                self._set_level("voltage", volts)
            self._expected = SmuState(previous.on, "voltage", volts, limit)
        self._is_stepped = True
        self._use_nplc("voltage", min(self.binding.nplc, 1.0))  # a part may be latched while it is read
        self.limit_autorange(min(_QUICK_RANGE_A, limit))
        self.verify()  # before the output goes on
        if not previous.on:
            self.live, self._expected = True, replace(self._expected, on=True)
            self._set_output(True)

    def prepare_steps(self, largest: float, *, limit: float) -> None:
        """Switch on at 0 V for `step_unverified`, on one source range, since a change of range glitches.

        Args:
            largest: The size of the highest voltage that will be set.
            limit: The current compliance, in amperes.
        """
        self._check_source("voltage", largest, limit)
        self.step_voltage(0.0, limit=limit)
        self._largest_level = abs(largest)
        self._set_range_and_limit("voltage", self._largest_level, limit)
        self.verify()

    def step_unverified(self, volts: float) -> None:
        """Go to a voltage with one command, where time is short. Trust it only after `verify`.

        Args:
            volts: The level.

        Raises:
            LimitError: It is past the `largest` of `prepare_steps`.
        """
        expected = self._sourcing()
        if expected.function != "voltage" or not abs(volts) <= self._largest_level:
            raise LimitError(f"{self.label} is not prepared for a step to {show(volts, 'V')}.")
        self._set_level("voltage", volts)
        self._expected = replace(expected, level=volts)

    def step_to(self, level: float, *, largest: float) -> None:
        """Take a source that is on to the next level of a staircase, with no ramp and the same compliance.
        The next `measure` reads it back.

        Args:
            level: In volts or amperes, whichever it sources.
            largest: The level that the source's range must hold.
        """
        now = self._sourcing()
        if (largest := max(abs(largest), abs(level), abs(now.level))) != self._largest_level:
            self._check_source(now.function, largest, now.limit)
            self._set_range_and_limit(now.function, largest, now.limit)
            self._largest_level = largest
        self._check_source(now.function, level, now.limit)
        self._expected = None  # until the level is set
        self._set_level(now.function, level)
        self._expected = replace(now, level=level)

    def measure_unverified(self) -> Sample:
        """One reading with nothing sent after it, so that the caller's next command can be `cut`. Trust
        it only after `verify`."""
        raw = self._read(self._sourcing().function)
        if raw.overflowed or unless_sentinel(raw.voltage) is None or unless_sentinel(raw.current) is None:
            raise InstrumentError(f"{self.label} gave a reading past its range. Was its panel touched?")
        if not self._is_at_level(raw):
            self.verify()  # lost settings would explain it
            self._check_level_reached(raw)
        return Sample(raw.voltage, raw.current, raw.in_compliance)

    glance = measure_unverified  # the released name

    def cut(self) -> None:
        """Switch off with the first command sent. The settings stay, so `verify` can still tell whether
        they had been lost; it also confirms that the output is off."""
        self._set_output(False)
        if self._expected is not None:
            self._expected = replace(self._expected, on=False)

    def is_on(self) -> bool:
        self.live = self._read_state().on
        return self.live

    def is_protected(self) -> bool:
        return True  # an SMU always has its compliance

    def off(self) -> None:
        self._expected = None
        if not self._is_taken_over:
            with contextlib.suppress(InstrumentError):
                self._abort()
                self._is_taken_over = True
        with contextlib.suppress(InstrumentError):  # off in one step is better than left on
            actual = self._read_state()
            if actual.on:
                self._ramp_level(actual.function, actual.level, 0.0)
        self._set_output(False)
        if self.is_on():
            raise InstrumentError(f"{self.label} is still on after being told to switch off.")

    def verify(self) -> None:
        if (expected := self._expected) is None:
            return
        if expected.on:
            self.check_interlock()
        if not _matches(self._read_state(), expected) and not _matches(
            actual := self._read_state(), expected
        ):
            raise InstrumentError(
                f"{self.label} has lost its settings: it should be {_describe(expected)}, but is "
                f"{_describe(actual)}. Did it lose power, or its interlock, or was its panel touched?"
            )
        self.live = expected.on

    @property
    def _reading_allowance_s(self) -> float:
        """A part may be latched while a stepped source is read, so a lost reply is not waited for long."""
        return 0.0 if self._is_stepped else self.autorange_allowance_s

    def _hold_at_zero(self) -> None:
        self.off()
        self._is_discharging = True
        try:
            self.source_voltage(0.0, limit=min(self.binding.limits.current or _DISCHARGE_A, _DISCHARGE_A))
        finally:
            self._is_discharging = False

    @property
    def _configured_range(self) -> float:
        """A high range's offset would hide the last of a discharge."""
        return 0.0 if self._is_discharging else self.binding.current_range or 0.0

    def _discharged_volts(self) -> float | None:
        """It forces its own terminals to 0 V, so charge behind a series resistor shows only as a current."""
        reading = self.measure()
        is_flowing = reading.current is None or abs(reading.current) > _DISCHARGED_A
        return None if is_flowing else reading.voltage

    def _unarmed_interlock(self, reason: str) -> str | None:
        if not self.binding.interlock:
            return None
        return (
            f"An open interlock may not switch {self.label} off by itself: {reason}. The run reads the line "
            "and switches off within seconds, but that is no protection for people."
        )

    def _is_at_level(self, raw: RawReading) -> bool:
        expected = self._sourcing()
        measured = raw.voltage if expected.function == "voltage" else raw.current
        if raw.in_compliance or raw.overflowed or unless_sentinel(measured) is None:
            return True
        share, offset = _LEVEL_TOLERANCE[expected.function]
        if self.model_table and expected.function == "voltage":
            offset = self._model.voltage_offset
        return abs(measured - expected.level) <= share * self._largest_level + offset

    def _check_level_reached(self, raw: RawReading) -> None:
        if not self._is_at_level(raw):
            expected = self._sourcing()
            measured, unit = (raw.voltage, "V") if expected.function == "voltage" else (raw.current, "A")
            raise InstrumentError(
                f"{self.label} is set to {show(expected.level, unit)} but measures {show(measured, unit, 4)} "
                "outside compliance. Check its interlock, its overvoltage protection and its cables."
            )

    def _sourcing(self) -> SmuState:
        if self._expected is None or not self._expected.on:
            raise InstrumentError(f"{self.label} measures only while it sources. Set a level first.")
        return self._expected

    def _check_source(self, function: Function, level: float, limit: float) -> None:
        self.check_level(function, level)
        self.check_level(opposite(function), limit)
        if limit <= 0:
            raise LimitError(f"The limit for {self.label} must be above zero.")
        self.check_output(*_volts_and_amperes(function, level, limit))
        self.rig.check_interlocks()

    def _source(self, function: Function, level: float, limit: float) -> None:
        self._check_source(function, level, limit)
        self.verify()
        if not self._can_ramp_from_here(function, limit):
            self._switch_on(function, limit)
        assert self._expected is not None
        start = self._expected.level
        self._largest_level, self._is_stepped = max(abs(start), abs(level)), False
        self._set_range_and_limit(function, self._largest_level, limit)
        self._expected = SmuState(True, function, start, limit)
        self.limit_autorange(0.0)
        self._use_nplc(function, self.binding.nplc)
        if function == "current" and self.binding.voltage_range:
            self._set_lowest_voltage_range(min(self.binding.voltage_range, limit))
        self._expected = None  # until the ramp has finished
        self._ramp_level(function, start, level)
        self._expected = SmuState(True, function, level, limit)
        self.verify()

    def _can_ramp_from_here(self, function: Function, limit: float) -> bool:
        """The new limit is set first, so the power envelope must hold it at the present level too."""
        now = self._expected
        if now is None or not now.on or now.function != function:
            return False
        volts, amperes = _volts_and_amperes(function, now.level, limit)
        return abs(amperes) <= self.max_current(volts)

    def _use_nplc(self, function: Function, cycles: float) -> None:
        if cycles != self._nplc:
            self._set_nplc(function, cycles)
            self._nplc = cycles

    def _reset(self, function: Function) -> None:
        self.off()  # setting up resets the instrument, which would drop a live part in one step
        self._lowest_range, self._nplc = None, 1.0
        self._set_up(function)
        if self.binding.sense == "remote":
            self._set_remote_sense(function)

    def _switch_on(self, function: Function, limit: float) -> None:
        self._reset(function)
        self._set_range_and_limit(function, 0.0, limit)
        self.live = True
        self._set_output(True)
        self._expected = SmuState(True, function, 0.0, limit)
        self.verify()  # the limit is read back before any level is applied

    def _ramp_level(self, function: Function, start: float, end: float) -> None:
        set_level = partial(self._set_level, function)
        if function == "voltage":
            self._ramp_volts(set_level, start, end)
        elif start != end:
            self._ramp(set_level, start, end, _CURRENT_RAMP_STEPS, _CURRENT_RAMP_S)

    def _abort(self) -> None:
        """Stop a sweep or trigger model, which would hold the output or switch it on again."""

    def _set_lowest_range(self, amperes: float) -> None:
        """Autorange no lower than the current range that holds `amperes`."""

    def _settling_seconds(self, amperes: float) -> float:
        """The automatic delay on the range for this current."""
        return 0.0

    # A driver that says `takes_measure_settings` has the three methods below, and `_set_lowest_range`.

    def _set_lowest_voltage_range(self, volts: float) -> None:
        raise NotImplementedError

    def _set_nplc(self, function: Function, cycles: float) -> None:
        raise NotImplementedError

    def _set_remote_sense(self, function: Function) -> None:
        """Called after `_set_up`, with the output off."""
        raise NotImplementedError

    @abstractmethod
    def _read_state(self) -> SmuState: ...

    @abstractmethod
    def _set_up(self, function: Function) -> None:
        """From any state with the output off: a steady level of zero, 2-wire, autoranged, at 1 NPLC."""

    @abstractmethod
    def _set_range_and_limit(self, function: Function, largest_level: float, limit: float) -> None: ...

    @abstractmethod
    def _set_level(self, function: Function, level: float) -> None: ...

    @abstractmethod
    def _set_output(self, on: bool) -> None: ...

    @abstractmethod
    def _read(self, function: Function) -> RawReading:
        """The status comes last in the reply, so that one cut short can't pass for another number."""


def _volts_and_amperes(function: Function, level: float, limit: float) -> tuple[float, float]:
    return (level, limit) if function == "voltage" else (limit, level)


def _matches(actual: SmuState, expected: SmuState) -> bool:
    return (
        replace(actual, level=expected.level, limit=expected.limit) == expected
        and math.isclose(actual.level, expected.level, rel_tol=1e-3, abs_tol=_RESOLUTION[actual.function])
        and math.isclose(actual.limit, expected.limit, rel_tol=1e-2)
    )


def _describe(state: SmuState) -> str:
    level_unit, limit_unit = ("V", "A") if state.function == "voltage" else ("A", "V")
    output = "on at" if state.on else "off, set to"
    return f"{output} {state.level:g} {level_unit}, limit {state.limit:g} {limit_unit}"
