"""One channel of a source-measure unit, whatever language sets it.

Its settings have the same names in every twin. With Q for VOLT or CURR: `function`, `output`, `off_mode`,
`level.Q`, `limit.Q`, `source_range.Q`, `source_auto.Q`, `range.Q`, `auto.Q`, and where the model has
them `terminals`, `protection` (a cap on the voltage) and `lowest.Q` (a floor to the automatic range).
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple

from stressbench.sim.net import Drive
from stressbench.sim.twins.base import Twin
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.smu_accuracy import Accuracy

Quantity = Literal["VOLT", "CURR"]
OTHER: dict[str, Quantity] = {"VOLT": "CURR", "CURR": "VOLT"}
OVERFLOW = 9.9e37
NOT_A_NUMBER = 9.91e37
LINE_FREQUENCY = 60
_SLACK = 1 + 1e-9
_WITH_OPEN_SENSE_LEADS = 1.5  # the output over the level: it rises, since the sense terminals see too little


class Reading(NamedTuple):
    volts: float  # infinite if past a fixed range
    amps: float
    time: float  # of the bench
    forced: Quantity
    level: float  # as programmed
    limited: bool

    def of(self, quantity: str) -> float:
        if quantity == "RES":
            return self.volts / self.amps if self.amps and not self.overflowed else math.inf
        return self.volts if quantity == "VOLT" else self.amps

    @property
    def overflowed(self) -> bool:
        return math.isinf(self.volts) or math.isinf(self.amps)


class SmuChannel:
    accuracy: ClassVar[Accuracy]
    ranges: ClassVar[Mapping[str, Sequence[float]]]
    overrange: ClassVar[float] = 1.05
    corners: ClassVar[Sequence[tuple[float, float]]] = ((21.0, 1.05), (210.0, 0.105))  # of the power envelope
    power_refusal: ClassVar[tuple[int, str]] = (-221, "")

    def __init_subclass__(cls) -> None:
        cls.ranges = {quantity: tuple(specs) for quantity, specs in cls.accuracy.items()}

    def __init__(self, twin: Twin, number: int, values: dict[str, Any]) -> None:
        self.twin = twin
        self.values = values
        self.swept: float | None = None  # the level, while a sweep overrides the programmed one
        self.sense_leads_open = False
        self._unit_id = f"{twin.bench.seed}/meter/{twin.serial_number}/{number}"
        role = twin.role_of(number)
        self._wired_terminals = twin.roles[role].terminals if role else None
        self._wired = twin.bench.circuit.source(role or f"{twin.serial_number} channel {number}")
        self._unwired = twin.bench.circuit.source(f"{twin.serial_number} spare terminals {number}")
        self._has_sense_leads = role is not None and twin.roles[role].sense == "remote"
        self.source = self._wired
        for quantity in self.ranges:  # the family's default may not be one of this model's
            for name in (f"range.{quantity}", f"source_range.{quantity}"):
                values[name] = self.fit(quantity, values[name])
        self.apply()

    @property
    def forced(self) -> Quantity:
        return self.values["function"]

    @property
    def level(self) -> float:
        return self.values[f"level.{self.forced}"] if self.swept is None else self.swept

    @property
    def limited(self) -> bool:
        is_discharging = self.twin.bench.circuit.residual_volts(self.source) != 0
        return (self.source.limited or is_discharging) and bool(self.values["output"])

    @property
    def capped(self) -> bool:
        """Whether the overvoltage protection holds the output back."""
        asked = abs(self.level) if self.forced == "VOLT" else self.limit()
        return self.values["output"] and asked > self.voltage_cap() <= abs(self.source.volts)

    def fit(self, quantity: str, value: float) -> float:
        """The lowest range that holds `value`."""
        ranges = self.ranges[quantity]
        return next((scale for scale in ranges if self.holds(scale, value)), ranges[-1])

    def holds(self, full_scale: float, value: float) -> bool:
        overrange = 1.1 if full_scale == 1000.0 else self.overrange
        return abs(value) <= full_scale * overrange * _SLACK

    def set(self, name: str, value: Any) -> None:
        """Change a setting and all that follows from it, or refuse and change nothing."""
        before = dict(self.values)
        try:
            self._store(name, value)
            self.check(name)
        except Refusal:
            self.values.update(before)
            raise
        self.apply()

    def check(self, changed: str) -> None:
        """Refuse settings that don't go together."""
        values = self.values
        kind, _, quantity = changed.partition(".")
        if kind in ("level", "source_range") and not self.level_in_range(quantity):
            self.level_past_range(quantity, kind)
        if kind in ("level", "limit", "function"):
            asked = {self.forced: abs(self.level), OTHER[self.forced]: values[f"limit.{OTHER[self.forced]}"]}
            if not any(asked["VOLT"] <= volts and asked["CURR"] <= amps for volts, amps in self.corners):
                raise Refusal(*self.power_refusal)

    def level_in_range(self, quantity: str) -> bool:
        return self.holds(self.values[f"source_range.{quantity}"], self.values[f"level.{quantity}"])

    def level_past_range(self, quantity: str, changed: str) -> None:
        if changed == "level":
            raise Refusal(-222)
        top = self.values[f"source_range.{quantity}"] * self.overrange
        self.values[f"level.{quantity}"] = math.copysign(top, self.values[f"level.{quantity}"])

    def limit(self) -> float:
        """The limit in effect on the quantity that is not forced."""
        return self.values[f"limit.{OTHER[self.forced]}"]

    def voltage_cap(self) -> float:
        return self.values.get("protection", math.inf)

    def off_mode(self) -> str:
        return self.values["off_mode"]

    def off_limit(self) -> float:
        """The current that the output can take while it is off, yet holds 0 V."""
        return 1e-4

    def sweep_to(self, level: float | None) -> None:
        self.swept = level
        self.apply()

    def apply(self) -> None:
        circuit = self.twin.bench.circuit
        terminals = self.values.get("terminals")
        elsewhere = terminals and self._wired_terminals and terminals != self._wired_terminals[:4].upper()
        source = self._unwired if elsewhere else self._wired
        if source is not self.source:
            circuit.drive(self.source, None)
            self.source = source
        circuit.drive(source, self._drive())

    def read(self) -> Reading:
        volts, amps = self.twin.bench.circuit.measure(self.source)
        if self.source.drive is None:
            volts -= self.source.volts  # the output relay is open
        elif self.forced == "CURR" and not self.remote_sense():
            volts += amps * self.twin.bench.circuit.lead_resistance
        measured = {"VOLT": volts, "CURR": amps}
        sensed = OTHER[self.forced]
        scale = self.values[f"range.{sensed}"] = self._range_for(sensed, measured[sensed])
        overflows = not (self.holds(scale, measured[sensed]) or self.clamps_to_range())
        source_scale = self.values[f"source_range.{self.forced}"]
        if self.swept is not None:
            source_scale = max(source_scale, self.fit(self.forced, self.swept))
        bench = self.twin.bench
        if bench.calibration_errors:
            for quantity, full_scale in ((sensed, scale), (self.forced, source_scale)):
                spec = self.accuracy[quantity][full_scale]
                measured[quantity] = spec.reading(measured[quantity], self._unit_id, self.nplc(), bench.noise)
        if overflows:
            measured[sensed] = math.inf
        return Reading(measured["VOLT"], measured["CURR"], bench.now, self.forced, self.level, self.limited)

    def nplc(self) -> float:
        return self.values["nplc"]

    def remote_sense(self) -> bool:
        return self.values["remote_sense"]

    def ranging_seconds(self, conversion_s: float, delay_factor: float) -> float:
        """The time before the next reading's own conversion. Autorange goes down one range at a time, with
        a trial reading on each, and up in one jump. `delay_factor` is 0 without automatic delays."""
        sensed = OTHER[self.forced]
        specs, start = self.accuracy[sensed], self.values[f"range.{sensed}"]
        end = self._range_for(sensed, self.source.amps if sensed == "CURR" else self.source.volts)
        trials = [start] if end > start else [scale for scale in specs if end < scale <= start]
        delays = sum(specs[scale].settling_s for scale in (*trials, end))
        return len(trials) * conversion_s + delay_factor * delays

    def clamps_to_range(self) -> bool:
        """Whether a fixed measure range limits the output, so that a reading can't overflow."""
        return False

    def _range_for(self, sensed: str, value: float) -> float:
        if not self.values[f"auto.{sensed}"]:
            return self.values[f"range.{sensed}"]
        return self.fit(sensed, max(abs(value), abs(self.values.get(f"lowest.{sensed}", 0.0))))

    def _drive(self) -> Drive | None:
        if not self.values["output"]:
            return None if self.off_mode() in ("HIMP", "HIZ") else Drive("VOLT", 0.0, self.off_limit())
        cap = self.voltage_cap()
        if self.forced == "VOLT":
            level = self.level
            if self.sense_leads_open and self.remote_sense() and not self._has_sense_leads:
                level *= _WITH_OPEN_SENSE_LEADS
            return Drive("VOLT", min(max(level, -cap), cap), self.limit())
        return Drive("CURR", self.level, min(self.limit(), cap))

    def _store(self, name: str, value: Any) -> None:
        values = self.values
        kind, _, quantity = name.partition(".")
        if kind in ("range", "source_range"):
            value = self.fit(quantity, value) if quantity in self.ranges else value
            values[f"{kind.replace('range', 'auto')}.{quantity}"] = False
        elif kind == "lowest" and values[f"auto.{quantity}"]:
            values[f"range.{quantity}"] = max(values[f"range.{quantity}"], self.fit(quantity, value))
        elif kind == "limit":
            value = abs(value)
        elif kind == "terminals" and value != values[name]:
            values["output"] = False
        values[name] = value
        if kind in ("level", "source_auto") and values[f"source_auto.{quantity}"]:
            values[f"source_range.{quantity}"] = self.fit(quantity, values[f"level.{quantity}"])
