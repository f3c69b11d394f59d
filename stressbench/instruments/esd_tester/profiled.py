"""A remotely controlled ESD tester, with the commands of its owner's profile."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from stressbench.core.documents import ConfigError
from stressbench.core.errors import InstrumentError, LimitError
from stressbench.core.stations import Binding
from stressbench.instruments.esd_tester.role import EsdTester, Zap
from stressbench.instruments.profile import Profiled, Signature, Value

if TYPE_CHECKING:
    from stressbench.instruments.rig import Rig

_CHARGING_S, _POLL_S = 10.0, 0.02
_TWO_TERMINALS = Signature(pins=("pin", "returns"), needs=[["pin"], ["returns"]], required=False)
_COMMON = {
    "level": Signature(
        numbers=("volts", "kilovolts", "magnitude"),
        words=("polarity",),
        needs=[["volts", "kilovolts", "magnitude"], ["volts", "kilovolts", "polarity"]],
    ),
    "read_level": Signature(returns=("volts",), required=False),
    "arm": Signature(),
    "is_armed": Signature(question=True),
    "fire": Signature(),
    "disarm": Signature(),
    "interlock_closed": Signature(question=True, required=False),
}


class _ProfiledTester(Profiled, EsdTester):
    vocabulary = ("positive", "negative")
    _level: float | None = None
    _on_meter = False

    def __init__(self, role: str, binding: Binding, rig: "Rig") -> None:
        super().__init__(role, binding, rig)
        if binding.limits.voltage is None:
            raise ConfigError("nothing says how high this tester may go. Add `limits: {voltage: 4 kV}` or so")
        if binding.interlock and not self.has("interlock_closed"):
            raise ConfigError(
                "the profile has no command `interlock_closed`. Add that, or remove this", "interlock"
            )

    @property
    def can_route(self) -> bool:
        return self.has("route")

    @property
    def can_meter(self) -> bool:
        return self.has("meter")

    def check_zap(self, zap: Zap) -> None:
        super().check_zap(zap)
        self.lines("level", **_level_values(zap.volts))
        if zap.pin is not None and self.can_route:
            self.lines("route", pin=zap.pin, returns=zap.returns)

    def meter(self, pin: str, grounded: Sequence[str]) -> None:
        if not self.can_meter:
            super().meter(pin, grounded)
        self._aimed = None
        self._check_bench()
        self._on_meter = True
        self.call("meter", pin=pin, returns=grounded)

    def is_on(self) -> bool:
        self.live = self.confirm("is_armed")
        return self.live

    def off(self) -> None:
        self.call("disarm")
        if not self._wait_until(armed=False):
            raise InstrumentError(f"{self.label} is still armed after being told to disarm.")

    def verify(self) -> None:
        if self._level is None or not self.has("read_level"):
            return
        volts = self.call("read_level")["volts"]
        # A tester that takes its polarity as a word may report the magnitude alone.
        if not any(math.isclose(volts, level, rel_tol=0.01) for level in (self._level, abs(self._level))):
            raise InstrumentError(
                f"{self.label} is at {volts:g} V, not {self._level:g} V. Was it switched off, or touched?"
            )

    def _interlock_closed(self) -> bool:
        return self.confirm("interlock_closed")

    def _aim(self, zap: Zap) -> None:
        if zap.pin is not None and self.can_route:
            self.call("route", pin=zap.pin, returns=zap.returns)
        elif zap.pin is None and self.has("route_module"):
            self.call("route_module")
        elif self._on_meter:
            raise LimitError(
                f"{self.label} has a pin joined to the SMU, which would get the pulse. Name a pin."
            )
        self._on_meter = False
        self._level = None
        self.call("level", repeatable=True, **_level_values(zap.volts))
        self._level = zap.volts
        self.verify()

    def _fire(self, zap: Zap) -> None:
        self.call("arm")
        if not self._wait_until(armed=True):
            raise InstrumentError(f"{self.label} does not arm. Is its lid closed?")
        self.verify()
        self.call("fire", repeatable=False)

    def _wait_until(self, *, armed: bool) -> bool:
        deadline = self.clock.now() + _CHARGING_S
        while self.is_on() != armed:
            if self.clock.now() > deadline:
                return False
            self.clock.sleep(_POLL_S)
        return True


def _level_values(volts: float) -> dict[str, Value]:
    polarity = "positive" if volts > 0 else "negative"
    return {"volts": volts, "kilovolts": volts / 1000, "magnitude": abs(volts), "polarity": polarity}


class ProfiledHbm(_ProfiledTester):
    model = "HBM"
    signatures = _COMMON | {"route": _TWO_TERMINALS, "meter": _TWO_TERMINALS}


class ProfiledCdm(_ProfiledTester):
    model = "CDM"
    signatures = _COMMON | {
        "route": Signature(pins=("pin",), needs=[["pin"]], required=False),
        "route_module": Signature(required=False),
    }
