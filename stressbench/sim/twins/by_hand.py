"""An oven and a supply with no wire. The simulated operator works them, and reports what they show."""

from abc import abstractmethod
from typing import Any

from stressbench.core.errors import InputError
from stressbench.sim.net import Drive
from stressbench.sim.twins.accuracy import Accuracy
from stressbench.sim.twins.base import Twin

NOT_YET = "(not yet)"  # the operator is waiting for a display, and is to be asked again

_DRYING_LAGS, _HUMIDIFYING_LAGS = 8, 4  # in time constants of the air's moisture
_KNOB = Accuracy(0.2, 0.01, 0.0, 0.01)  # a voltage that is set by a display of three digits
_SAG, _LOOKS_RIGHT, _LOAD_LOST = 0.7, 0.03, 0.05


class HandWorkedTwin(Twin):
    def take_message(self, received: bytearray) -> bytes | None:
        return None

    def respond(self, message: bytes) -> list[bytes]:
        return []

    def operate(self, action: str, details: dict[str, Any]) -> str | None:
        try:
            return self._carry_out(action, details)
        except (KeyError, IndexError, TypeError, ValueError):
            raise InputError(f"The details of '{action}' are not as its driver gives them.") from None

    @abstractmethod
    def _carry_out(self, action: str, details: dict[str, Any]) -> str | None: ...


class DialOven(HandWorkedTwin):
    actions = frozenset({"set-temperature", "set-humidity", "await-temperature", "still-holds"})
    own_faults = frozenset({"chamber-drift", "chamber-never-settles"})

    def power_on(self) -> None:
        self._dial: float | None = None
        self._humidity: float | None = None
        self._turned_at = self._air_ready_at = self.bench.now
        self.bench.climate.steer(None)

    def _carry_out(self, action: str, details: dict[str, Any]) -> str | None:
        climate, now = self.bench.climate, self.bench.now
        if action == "set-temperature":
            self._dial, self._turned_at = float(details["celsius"]), now
            climate.steer(self._dial, humidity=self._humidity)
            return None
        if action == "set-humidity":
            percent = None if details["percent"] is None else float(details["percent"])
            if percent != self._humidity:
                self._humidity, lags = percent, climate.settings
                takes_s = (
                    _HUMIDIFYING_LAGS * lags.humidifying_lag if percent else _DRYING_LAGS * lags.drying_lag
                )
                self._air_ready_at = now + takes_s
                climate.steer(self._dial, humidity=percent)
            return NOT_YET if now < self._air_ready_at else None
        if "low" not in details or details["low"] <= climate.air() <= details["high"]:
            return "yes"
        is_waiting = action == "await-temperature" and now - self._turned_at < details["timeout_s"]
        return NOT_YET if is_waiting else "no"


class KnobSupply(HandWorkedTwin):
    """It holds its current limit, and never trips."""

    actions = frozenset({"supply-on", "supply-off", "still-holds"})
    own_faults = frozenset({"supply-shutdown", "supply-sag"})

    def power_on(self) -> None:
        role = next(iter(self.roles))
        self._source = self.bench.circuit.source(role)
        self._error = _KNOB.draw(self.bench, f"{role}/knob")
        self._first_amps = 0.0
        self._setting: tuple[float, float] | None = None
        self.faults_changed()

    def faults_changed(self) -> None:
        kinds = {fault.kind for fault in self.faults}
        if "supply-shutdown" in kinds:
            self._setting = None
        drive = None
        if self._setting:
            volts, amps = self._setting
            drive = Drive("VOLT", self._error.apply(volts) * (_SAG if "supply-sag" in kinds else 1.0), amps)
        self.bench.circuit.drive(self._source, drive)

    def _carry_out(self, action: str, details: dict[str, Any]) -> str | None:
        if action != "still-holds":
            is_on = action == "supply-on"
            self._setting = (float(details["volts"]), float(details["amps"])) if is_on else None
            self.faults_changed()
            self._first_amps = self._source.amps
        if "volts" not in details:
            return "yes"
        shown = self._source.volts if self._setting else 0.0
        is_right = abs(shown - details["volts"]) <= _LOOKS_RIGHT * max(details["volts"], 1.0)
        is_loaded = abs(self._source.amps) >= _LOAD_LOST * abs(self._first_amps)
        return "yes" if is_right and is_loaded and not self._source.limited else "no"
