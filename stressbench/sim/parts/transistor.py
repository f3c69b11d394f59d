"""A MOSFET that ages by BTI or by hot carriers, and whose BTI shift recovers.

A part's age is the integral of the acceleration over time, so it is in seconds at the reference stress. Its
wear is a power of that age. The lives of a lot are lognormal.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from stressbench.core.constants import BOLTZMANN_EV_PER_K, ZERO_CELSIUS_K
from stressbench.core.documents import Section
from stressbench.core.errors import InputError
from stressbench.core.quantities import ElectronVolts, Fraction, Seconds, Volts
from stressbench.sim.parts.base import TerminalParts
from stressbench.sim.parts.oxide import Conditions

if TYPE_CHECKING:
    from stressbench.sim.bench import Bench

_USUAL = {"bti": (0.16, 0.6), "hci": (0.45, 0.0)}  # the time exponent, and the life's activation energy
_GAIN = {"n": 170e-6, "p": 60e-6}  # µ·Cox, in A/V²
_MOBILITY_FALL = 0.35  # for each volt of overdrive
_SLOPE_FACTOR = 1.3
_THRESHOLD_TEMPCO, _THRESHOLD_MISMATCH = -0.8e-3, 8e-3  # V/K, and V rms
_THRESHOLD_PER_LOSS = 0.2  # volts, under hot carriers
_LINEAR_DRAIN = 0.1
_IONIZATION_V = 14.0
_GATE_SIEMENS, _SHORT_SIEMENS = 2e-12, 1e-3
_MOST_LOSS = 0.95


class TransistorSettings(Section):
    mechanism: Literal["bti", "hci"] = "bti"
    channel: Literal["n", "p"] = "n"
    squares: float = Field(default=10.0, gt=0, le=1e9)  # W/L
    supply: Volts = Field(default=1.8, gt=0)
    threshold: Volts | None = None  # its size at 25 °C; by default 0.3 of the supply
    life: Seconds = Field(default=10_000.0, ge=1e-6, le=1e30)  # the median time to `shift` or `loss`, `at`
    at: Conditions = Conditions()
    shift: Volts = Field(default=0.05, gt=0, le=10)  # of Vt under BTI, before any recovery
    loss: Fraction = 0.1  # of Id(lin) under hot carriers
    sigma: float = Field(default=0.3, ge=0, le=5)  # of ln(life)
    exponent: float | None = Field(default=None, ge=0.02, le=2)  # of time
    exponent_spread: Fraction = 0.02  # rms, from part to part
    activation_energy: ElectronVolts | None = Field(default=None, ge=-2, le=5)  # of the life
    voltage_exponent: float = Field(default=22.0, ge=0, le=200)  # BTI: life ∝ Vg^−this
    voltage_coefficient: Volts = Field(default=70.0, ge=0, le=5000)  # hot carriers: life ∝ exp(this/Vds)
    recoverable: Fraction = 0.7
    recovery_exponent: float = Field(default=0.17, gt=0, le=1)
    noise: Fraction = 0.0005
    shorts: Fraction = 0.0  # of the gate
    opens: Fraction = 0.0
    gate_breaks_after: Seconds | None = Field(default=None, gt=0)  # the mean age, of an exponential life


@dataclass
class Mosfet:
    state: str  # "good", "short" or "open"
    mismatch: float
    life: float
    exponent: float
    breaks_at: float  # an age
    age: float = 0.0
    highest_pace: float = 0.0
    stressed_s: float = 0.0  # at about that pace
    relaxed_s: float = 0.0  # since then


class Transistors(TerminalParts):
    settings_model = TransistorSettings
    settings: TransistorSettings
    terminals = ("gate", "drain", "source", "bulk")

    def __init__(self, bench: "Bench", settings: TransistorSettings) -> None:
        super().__init__(bench, settings)
        self.units: dict[str, Mosfet] = {}
        self._sign = 1 if settings.channel == "n" else -1
        self._threshold = 0.3 * settings.supply if settings.threshold is None else settings.threshold
        self._loaded = "socket 1"
        self._pace = 0.0  # the voltages' acceleration

    @property
    def part(self) -> Mosfet:
        if self._loaded not in self.units:
            self.units[self._loaded] = self._make(self._loaded)
        return self.units[self._loaded]

    def currents(self, socket: int, volts: Sequence[float]) -> Sequence[float]:
        part, sign = self.part, self._sign
        if socket or part.state == "open":
            return (0.0, 0.0, 0.0, 0.0)
        gate, drain, source, bulk = (sign * level for level in volts)
        threshold = self._threshold + part.mismatch + _THRESHOLD_TEMPCO * (self.temperature - 25)
        shift, mobility = self._wear(part, threshold)
        channel = mobility * self._channel(gate - source - threshold - shift, drain - source)
        across = drain - max(source, bulk)
        substrate = abs(channel) * math.exp(-_IONIZATION_V / across) if across > 0.1 else 0.0
        leakage = (gate - source) * (_SHORT_SIEMENS if part.state == "short" else _GATE_SIEMENS)
        return sign * leakage, sign * (channel + substrate), -sign * (channel + leakage), -sign * substrate

    def noise(self, socket: int) -> float:
        return self.settings.noise

    def is_sound(self, socket: int) -> bool:
        return self.part.state == "good"

    def bias(self, volts: Sequence[float]) -> None:
        super().bias(volts)
        settings, reference = self.settings, abs(self.settings.at.voltage)
        gate, drain, source, _ = (self._sign * level for level in self.terminal_volts(0))
        gate, drain, self._pace = gate - source, drain - source, 0.0
        if settings.mechanism == "bti" and gate > max(2 * self._threshold, 0.0):
            self._pace = _exp(settings.voltage_exponent * math.log(gate / reference))
        elif settings.mechanism == "hci" and gate > self._threshold and drain > 2 * _LINEAR_DRAIN:
            self._pace = _exp(settings.voltage_coefficient * (1 / reference - 1 / drain))

    def next_change(self) -> float:
        part, rate = self.part, self._rate()
        return max(part.breaks_at - part.age, 0.0) / rate if rate and part.state == "good" else math.inf

    def age(self, seconds: float) -> bool:
        part = self.part
        if part.state != "good":
            return False
        part.age += seconds * self._rate()
        if self._pace > 2 * part.highest_pace:
            part.highest_pace, part.stressed_s = self._pace, 0.0
        if self._pace > part.highest_pace / 2:  # what had recovered comes back at once
            part.stressed_s, part.relaxed_s = part.stressed_s + seconds, 0.0
        else:
            part.relaxed_s += seconds
        if part.age >= part.breaks_at * (1 - 1e-9):
            part.state = "short"
        return part.state == "short"

    def operate(self, action: str, details: dict[str, Any]) -> str | None:
        if action == "load":
            if not isinstance(names := details.get("units"), list) or len(names) != 1:
                raise InputError("'load' needs units=[...], with the name of one transistor.")
            self._loaded = str(names[0])
        elif action == "remove":
            self._loaded = "none"
            self.part.state = "open"
        return None

    def snapshot(self) -> Any:
        part = self.part  # those that were taken out never come back
        return [self._loaded, part.state, part.age, part.highest_pace, part.stressed_s, part.relaxed_s]

    def restore(self, state: Any) -> None:
        self._loaded = state[0]
        part = self.part
        part.state, part.age, part.highest_pace, part.stressed_s, part.relaxed_s = state[1:]

    def _make(self, name: str) -> Mosfet:
        settings, rng = self.settings, self.rng(name)
        defect, usual = rng.random(), settings.exponent or _USUAL[settings.mechanism][0]
        return Mosfet(
            "short" if defect < settings.shorts else "open" if defect > 1 - settings.opens else "good",
            mismatch=rng.gauss(0.0, _THRESHOLD_MISMATCH),
            life=settings.life * rng.lognormvariate(0.0, settings.sigma),
            exponent=usual * rng.lognormvariate(0.0, settings.exponent_spread),
            breaks_at=rng.expovariate(1.0) * (settings.gate_breaks_after or math.inf),
        )

    def _rate(self) -> float:
        if not self._pace:
            return 0.0
        settings, energy = self.settings, self.settings.activation_energy
        energy = _USUAL[settings.mechanism][1] if energy is None else energy
        inverse = 1 / (settings.at.temperature + ZERO_CELSIUS_K) - 1 / (self.temperature + ZERO_CELSIUS_K)
        return self._pace * _exp(energy / BOLTZMANN_EV_PER_K * inverse)

    def _wear(self, part: Mosfet, threshold: float) -> tuple[float, float]:
        """The shift of the threshold, and the share of the mobility that is left."""
        settings, worn = self.settings, (part.age / part.life) ** part.exponent
        if settings.mechanism == "bti":
            relaxed = (part.relaxed_s / (part.stressed_s or math.inf)) ** settings.recovery_exponent
            return settings.shift * worn * (1 - settings.recoverable * relaxed / (1 + relaxed)), 1.0
        loss = min(settings.loss * worn, _MOST_LOSS)
        shift, overdrive = _THRESHOLD_PER_LOSS * loss, settings.supply - threshold
        left = self._channel(overdrive - shift, _LINEAR_DRAIN) / self._channel(overdrive, _LINEAR_DRAIN)
        return shift, (1 - loss) / left  # so that Id(lin) falls by `loss` in all

    def _channel(self, overdrive: float, drain: float) -> float:
        """The square law, which below the threshold goes smoothly over into an exponential."""
        width = 2 * _SLOPE_FACTOR * BOLTZMANN_EV_PER_K * (self.temperature + ZERO_CELSIUS_K)
        at_source, at_drain = _softplus(overdrive, width), _softplus(overdrive - drain, width)
        gain = _GAIN[self.settings.channel] * self.settings.squares
        return gain * (at_source**2 - at_drain**2) / 2 / (1 + _MOBILITY_FALL * max(at_source, at_drain))


def _softplus(value: float, width: float) -> float:
    return max(value, 0.0) + width * math.log1p(math.exp(-abs(value) / width))


def _exp(power: float) -> float:
    return math.exp(min(max(power, -200.0), 200.0))
