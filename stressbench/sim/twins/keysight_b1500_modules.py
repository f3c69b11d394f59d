"""The B1500A's SMU modules."""

from collections.abc import Sequence
from typing import Any, ClassVar

from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.smu_accuracy import RangeSpec
from stressbench.sim.twins.smu_channel import OTHER, Quantity, SmuChannel

HIGH_VOLTAGE = 42.0
_SERIES_OHMS = 1e6
_VOLTS = {
    0.5: RangeSpec(0.01, 120e-6, 5e-7),
    2.0: RangeSpec(0.01, 200e-6, 2e-6),
    5.0: RangeSpec(0.01, 250e-6, 5e-6),
    20.0: RangeSpec(0.01, 900e-6, 2e-5),
    40.0: RangeSpec(0.01, 1e-3, 4e-5),
    100.0: RangeSpec(0.012, 2.5e-3, 1e-4),
}
_AMPERES = {
    1e-9: RangeSpec(0.1, 0.3e-12, 1e-14, 0.1),
    1e-8: RangeSpec(0.1, 2e-12, 1e-14, 0.03),
    1e-7: RangeSpec(0.05, 20e-12, 1e-13, 0.01),
    1e-6: RangeSpec(0.05, 200e-12, 1e-12, 3e-3),
    1e-5: RangeSpec(0.04, 2e-9, 1e-11, 2e-3),
    1e-4: RangeSpec(0.03, 20e-9, 1e-10, 1e-3),
    1e-3: RangeSpec(0.03, 200e-9, 1e-9, 1e-3),
    1e-2: RangeSpec(0.03, 2e-6, 1e-8, 1e-3),
    1e-1: RangeSpec(0.04, 20e-6, 1e-7, 1e-3),
}


def initial_values() -> dict[str, Any]:
    values: dict[str, Any] = {"function": "VOLT", "output": False, "off_mode": "HIZ", "nplc": 1.0}
    values |= {"remote_sense": False, "high_resolution": 0, "series_resistor": 0}
    for quantity, scale in (("VOLT", 20.0), ("CURR", 1e-4)):
        values |= {f"{name}.{quantity}": scale for name in ("limit", "range", "source_range")}
        values |= {f"level.{quantity}": 0.0, f"auto.{quantity}": True, f"lowest.{quantity}": 0.0}
    return values


class MediumPowerSmu(SmuChannel):
    accuracy = {"VOLT": _VOLTS, "CURR": _AMPERES}
    corners: ClassVar[Sequence[tuple[float, float]]] = ((20.0, 0.1), (40.0, 0.05), (100.0, 0.02))
    overrange = 1.0

    @property
    def is_high_voltage(self) -> bool:
        volts = abs(self.level) if self.forced == "VOLT" else self.values["limit.VOLT"]
        return self.values["output"] and volts > HIGH_VOLTAGE

    def remote_sense(self) -> bool:
        return self._has_sense_leads

    def limit(self) -> float:
        """The series resistor is taken as the most current that it lets through."""
        if self.values["series_resistor"] and self.forced == "VOLT":
            return min(super().limit(), abs(self.level) / _SERIES_OHMS + 1e-9)
        return super().limit()

    def scale_of(self, quantity: str, code: float) -> float:
        """The range that a ranging code names; 0 for automatic. A negative code is a fixed range."""
        if not code:
            return 0.0
        size = abs(code)
        if quantity == "VOLT":
            scale = {11: 2.0, 12: 20.0, 13: 40.0, 14: 100.0, 15: 200.0}.get(int(size), size / 10)
        else:
            scale = float(f"1e{int(size) - 20}")
        if scale not in self.ranges[quantity]:
            raise Refusal(124, "Incorrect range value for this channel.")
        return scale

    def force(self, quantity: Quantity, code: float, level: float, limit: float | None) -> None:
        other, values = OTHER[quantity], self.values
        if not values["output"]:
            raise Refusal(200, "Channel output switch must be ON.")
        if limit is None and quantity != self.forced:
            raise Refusal(201, "Compliance must be set.")
        limit = values[f"limit.{other}"] if limit is None else abs(limit)
        if not self.holds(self.ranges[quantity][-1], level):
            raise Refusal(120, "Incorrect parameter value.")
        scale = self.fit(quantity, max(abs(level), self.scale_of(quantity, code)))
        # The voltage's range decides how much current there is, whatever the level.
        volts, amperes = (scale, limit) if quantity == "VOLT" else (limit, abs(level))
        if not limit or not any(volts <= top and amperes <= most for top, most in self.corners):
            raise Refusal(123, "Compliance must be set correctly.")
        if (abs(level) if quantity == "VOLT" else limit) > HIGH_VOLTAGE and not self.twin.interlock_closed:
            raise Refusal(202, "Interlock circuit must be closed.")
        values |= {"function": quantity, f"level.{quantity}": level, f"limit.{other}": limit}
        values[f"source_range.{quantity}"] = scale
        self.apply()

    def to_zero(self, on: bool) -> None:
        self.values |= {"function": "VOLT", "level.VOLT": 0.0, "limit.CURR": 1e-4, "output": on}
        self.values["source_range.VOLT"] = 20.0
        self.apply()

    def set_measure_range(self, quantity: str, code: float) -> None:
        scale = self.scale_of(quantity, code)
        self.values |= {f"auto.{quantity}": code >= 0, f"lowest.{quantity}": scale}
        if code < 0:
            self.values[f"range.{quantity}"] = scale


class HighResolutionSmu(MediumPowerSmu):
    accuracy = {
        "VOLT": _VOLTS,
        "CURR": {
            1e-11: RangeSpec(0.5, 15e-15, 1e-15, 1.0),
            1e-10: RangeSpec(0.3, 40e-15, 2e-15, 0.3),
            **_AMPERES,
        },
    }


class HighPowerSmu(MediumPowerSmu):
    accuracy = {
        "VOLT": {
            **{scale: _VOLTS[scale] for scale in (2.0, 20.0, 40.0, 100.0)},
            200.0: RangeSpec(0.014, 2.8e-3, 2e-4),
        },
        "CURR": {**_AMPERES, 1.0: RangeSpec(0.4, 300e-6, 1e-6, 1e-3)},
    }
    corners = ((20.0, 1.0), (40.0, 0.5), (100.0, 0.125), (200.0, 0.05))


MODULES: dict[str, type[MediumPowerSmu]] = {
    "B1510A": HighPowerSmu,
    "B1511A": MediumPowerSmu,
    "B1511B": MediumPowerSmu,
    "B1517A": HighResolutionSmu,
}
