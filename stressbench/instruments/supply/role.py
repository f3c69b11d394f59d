"""The `Supply` role: one output that holds a rail, with its protection set and its trips read."""

import contextlib
import math
from abc import abstractmethod
from dataclasses import dataclass

from stressbench.core.errors import InstrumentError, LimitError
from stressbench.instruments.base import Limited
from stressbench.instruments.source import RAMP_STEP_V, Source

OVER_CURRENT, OVER_VOLTAGE, WATCHDOG = "over-current", "over-voltage", "watchdog"
UNREGULATED = "unregulated"

_HEADROOM, _MIN_HEADROOM_V = 1.1, 0.2  # of the over-voltage trip, unless the caller sets it
# A board has several rails, which go down one after the other, and all must be off within 5 s.
_DOWN_STEPS, _MAX_DOWN_S = 5, 0.25
_RESOLUTION_V, _RESOLUTION_A = 0.011, 0.002
# Programming and readback errors together. Their offset is 30 mV on a DP832, and grows with a model's rating.
_GAIN_ERROR, _MIN_OFFSET_V, _OFFSET_OF_RATING, _OFFSET_A = 0.01, 0.04, 0.001, 0.005
_SETTLING_PAUSES_S = (0.0, 0.1, 0.4, 1.0)  # a lightly loaded output falls slowly, and readback lags


@dataclass(frozen=True)
class Setting:
    on: bool
    volts: float
    limit: float
    trips: bool  # at the current limit, rather than holding it


@dataclass(frozen=True)
class Output:
    """What the supply measures at its terminals."""

    voltage: float
    current: float


@dataclass(frozen=True)
class Status:
    setting: Setting
    output: Output
    trip: str | None  # why the output has shut itself down


class Tripped(InstrumentError):
    """A supply's protection has shut its output down."""

    def __init__(self, label: str, role: str, cause: str) -> None:
        super().__init__(f"{label} has tripped: {cause}. Find the cause before going on.")
        self.role, self.cause = role, cause


class Unregulated(Tripped):
    """A supply's output is not at its set voltage, though the supply reports no trip."""

    def __init__(self, label: str, role: str, set_volts: float, measured_volts: float) -> None:
        super().__init__(label, role, UNREGULATED)
        self.args = (
            f"{label} delivers {measured_volts:.3f} V where {set_volts:g} V is set. Check the supply, its "
            "sense leads, and whether another source feeds the same rail.",
        )


class Supply(Source):
    role_name = "a power supply"
    output = Output(0.0, 0.0)  # as `verify` last saw it
    _expected: Setting | None = None  # None unless we have the output on
    _largest: tuple[float, float] | None = None

    def connect(self) -> None:
        super().connect()
        self._largest = self._largest or self._read_largest()

    def apply(
        self, volts: float, *, limit: float, over_voltage: float | None = None, trips: bool = True
    ) -> None:
        """Set the protection, then ramp to a voltage. An output that is on ramps from its present level.

        Args:
            volts: The voltage, above zero.
            limit: The current limit, in amperes.
            over_voltage: The over-voltage trip level. By default 10% above `volts`, and at least 0.2 V.
            trips: Whether the output shuts down at the current limit, rather than holding that current.

        Raises:
            LimitError: A level is past the station's limit or the output's rating.
            Tripped: The output has shut itself down, or does not deliver its voltage.
        """
        self.check_level("voltage", volts)
        self.check_level("current", limit)
        if volts <= 0 or limit <= 0:
            raise LimitError(f"The voltage and current limit of {self.label} must be above zero.")
        if over_voltage is not None and not volts < over_voltage < math.inf:
            raise LimitError(f"The over-voltage trip of {self.label} must be above its voltage.")
        self.rig.check_interlocks()
        self.verify()
        self._decouple()
        if self._expected is None:
            self.off()  # clearing a trip brings back whatever level was set before
            self._clear_trip()
        self._correct_modes()
        start = self._expected.volts if self._expected else 0.0
        self._protect(
            limit, _over_voltage(max(start, volts), over_voltage if volts >= start else None), trips
        )
        if self._expected is None:
            self._set_level(0.0)
            self.live = True
            self._set_output(True)
            self._expected = Setting(True, 0.0, limit, trips)
            self.verify()  # the limit is read back before any level is applied
        self._expected = None  # until the ramp is complete
        self._ramp_volts(self._set_level, start, volts)
        if volts < start:
            self._protect(limit, _over_voltage(volts, over_voltage), trips)
        self._expected = Setting(True, volts, limit, trips)
        self.verify()

    def measure(self) -> Output:
        """Check the settings and the protection, and return the measured voltage and current.

        Raises:
            Tripped: The output has shut itself down, or does not deliver its voltage.
            InstrumentError: The output is off, or has lost its settings.
        """
        if self._expected is None:
            raise InstrumentError(f"{self.label} measures only while it is on. Apply a voltage first.")
        self.verify()
        return self.output

    def verify(self) -> None:
        if (expected := self._expected) is None:
            return
        self.check_interlock()
        status = self._read_status()
        if status.trip or not _settings_match(status.setting, expected):
            status = self._read_status()  # read again, in case the reply was corrupt
        for pause in _SETTLING_PAUSES_S:
            if status.trip or not _settings_match(status.setting, expected) or self._regulates(status):
                break
            self.clock.sleep(pause)
            status = self._read_status()
        self.output = status.output
        if status.trip:
            raise Tripped(self.label, self.role, status.trip)
        if not _settings_match(status.setting, expected):
            raise InstrumentError(
                f"{self.label} has lost its settings: it should be {_describe(expected)}, but is "
                f"{_describe(status.setting)}. Did it lose power or overheat, or was its panel touched?"
            )
        if not self._regulates(status):
            if status.output.voltage < expected.volts and _is_at_limit(status):
                raise Tripped(self.label, self.role, OVER_CURRENT)  # as its own protection should have
            raise Unregulated(self.label, self.role, expected.volts, status.output.voltage)

    def interlock_caveat(self) -> str | None:
        if self.binding.interlock and type(self)._interlock_closed is Source._interlock_closed:
            return (
                f"{self.label} has no interlock that can be read or armed, so the run will stop before any "
                "source is on. Wire the door to a source that has one, and remove `interlock` from this one."
            )
        return None

    def is_on(self) -> bool:
        self.live = self._read_status().setting.on
        return self.live

    def is_protected(self) -> bool:
        status = self._read_status()
        is_too_high = status.output.voltage > status.setting.volts and not self._regulates(status)
        return status.setting.trips and not is_too_high

    def off(self) -> None:
        self._expected = None
        with contextlib.suppress(InstrumentError):  # off in one step is better than left on
            status = self._read_status()
            if status.setting.on and not status.trip:
                self._decouple()
                volts = status.setting.volts
                steps = min(math.ceil(volts / RAMP_STEP_V), _DOWN_STEPS)
                self._ramp(self._set_level, volts, 0.0, steps, min(volts / self.binding.ramp, _MAX_DOWN_S))
        self._set_output(False)
        if self.is_on():
            raise InstrumentError(f"{self.label} is still on after being told to switch off.")

    def _hold_at_zero(self) -> None:
        self.rig.check_interlocks()
        self.off()
        self._decouple()
        self._set_level(0.0)
        self._clear_trip()
        self._correct_modes()
        if abs(level := self._read_status().setting.volts) > _RESOLUTION_V:
            raise InstrumentError(f"It was told 0 V, but is set to {level:g} V.")
        self.live = True
        self._set_output(True)

    def _discharged_volts(self) -> float | None:
        status = self._read_status()
        if not status.setting.on or status.trip:
            raise InstrumentError("It does not stay on at 0 V, so its reading means nothing.")
        return status.output.voltage

    def _regulates(self, status: Status) -> bool:
        """Whether the measured voltage is the set one, or is lower only because the current is limited."""
        setting, rated = status.setting, self._rating("voltage") or 0.0
        error = status.output.voltage - setting.volts
        tolerance = _GAIN_ERROR * setting.volts + max(_MIN_OFFSET_V, _OFFSET_OF_RATING * rated)
        if abs(error) <= tolerance or setting.volts == 0:  # a board's capacitors may still be discharging
            return True
        return error < 0 and not setting.trips and _is_at_limit(status)

    def _decouple(self) -> None:
        """End any tracking or coupling, by which a change of this output would move another."""

    def _correct_modes(self) -> None:
        """Undo whatever else another program may have set that affects this output."""

    def _rating(self, quantity: Limited) -> float | None:
        if self._largest is None:
            return super()._rating(quantity)
        return dict(zip(("voltage", "current"), self._largest, strict=True)).get(quantity)

    @abstractmethod
    def _read_largest(self) -> tuple[float, float]:
        """The maximum volts and amperes that this output can be set to."""

    @abstractmethod
    def _read_status(self) -> Status: ...

    @abstractmethod
    def _protect(self, limit: float, over_voltage: float, trips: bool) -> None: ...

    @abstractmethod
    def _clear_trip(self) -> None: ...

    @abstractmethod
    def _set_level(self, volts: float) -> None: ...

    @abstractmethod
    def _set_output(self, on: bool) -> None: ...


def _over_voltage(volts: float, requested: float | None) -> float:
    return requested or max(volts * _HEADROOM, volts + _MIN_HEADROOM_V)


def _settings_match(actual: Setting, expected: Setting) -> bool:
    return (
        (actual.on, actual.trips) == (expected.on, expected.trips)
        and math.isclose(actual.volts, expected.volts, rel_tol=1e-3, abs_tol=_RESOLUTION_V)
        and math.isclose(actual.limit, expected.limit, rel_tol=1e-2, abs_tol=_RESOLUTION_A)
    )


def _is_at_limit(status: Status) -> bool:
    limit = status.setting.limit
    return status.output.current >= max(0.95 * limit - _OFFSET_A, limit / 2)


def _describe(setting: Setting) -> str:
    how = "tripping" if setting.trips else "limited"
    return f"on at {setting.volts:g} V, {how} at {setting.limit:g} A" if setting.on else "off"
