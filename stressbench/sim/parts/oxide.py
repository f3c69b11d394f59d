"""Oxide capacitors that leak, wear out under voltage and heat, and break down.

A part's damage is the integral of dt / η(V, T), and it first breaks down when that reaches E^(1/β), with
E a standard exponential number of its own. At constant stress its life is therefore exactly Weibull.
"""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, model_validator

from stressbench.core.constants import BOLTZMANN_EV_PER_K, SECONDS_PER_HOUR, ZERO_CELSIUS_K
from stressbench.core.documents import ConfigError, Section
from stressbench.core.errors import InputError
from stressbench.core.quantities import (
    Amperes,
    Celsius,
    ElectronVolts,
    Fraction,
    Ohms,
    Seconds,
    Volts,
    in_units,
)
from stressbench.sim.parts.base import Parts

if TYPE_CHECKING:
    from stressbench.sim.bench import Bench

_LEAKAGE_TEMPERATURE = 25.0
_LEAKAGE_ENERGY = 0.2  # eV
_LEAKAGE_STEEPNESS = 4.7  # e-folds between 0 V and the reference voltage
_SHORT_OHMS = 50.0
_ROUNDING = 1e-9

State = Literal["good", "soft", "hard", "short", "open"]


class Conditions(Section):
    voltage: Volts = 7.0
    temperature: Celsius = Field(default=170.0, ge=-200, le=600)

    @model_validator(mode="after")
    def _has_stress(self) -> "Conditions":
        if abs(self.voltage) < 0.01:
            raise ConfigError("nothing ages without a voltage. Give the one at which `eta` holds", "voltage")
        return self


class OxideSettings(Section):
    beta: float = Field(default=1.5, ge=0.05, le=100)
    eta: Seconds = Field(default=1000 * SECONDS_PER_HOUR, ge=1e-6, le=1e20)
    at: Conditions = Conditions()
    activation_energy: ElectronVolts = Field(default=0.9, ge=0, le=5)
    voltage_acceleration: Annotated[float, in_units("1/V", "3.5 /V")] = Field(default=3.5, ge=0, le=1000)
    voltage_exponent: float | None = Field(default=None, ge=0, le=200)
    leakage: Amperes = Field(default=5e-9, gt=0, le=1)  # at the reference voltage and 25 °C
    noise: Fraction = 0.01
    shorts: Fraction = 0.0
    opens: Fraction = 0.0
    soft_breakdowns: Fraction = 0.0
    soft_step: float = Field(default=30.0, ge=1, le=1e9)
    soft_noise: Fraction = 0.15
    soft_life: float = Field(default=0.2, gt=0, le=1e6)  # mean time from soft to hard, over η
    area_exponent: float | None = Field(default=None, ge=0, le=10)  # η ∝ area^−this; by default 1/β
    broken_resistance: Ohms = Field(default=2000.0, ge=1, le=1e12)

    @model_validator(mode="after")
    def _consistent(self) -> "OxideSettings":
        if self.shorts + self.opens > 1:
            raise ConfigError("shorts and opens add up to more than 100 %. Lower one", "opens")
        if {"voltage_acceleration", "voltage_exponent"} <= self.model_fields_set:
            raise ConfigError("give voltage_acceleration or voltage_exponent, not both", "voltage_exponent")
        return self

    def damage_rate(self, volts: float) -> float:
        """1/η at this voltage and the reference temperature."""
        volts, reference = abs(volts), abs(self.at.voltage)
        if self.voltage_exponent is None:
            return _exp(self.voltage_acceleration * (volts - reference)) / self.eta
        return _exp(self.voltage_exponent * math.log(volts / reference)) / self.eta

    def pace(self, temperature: float) -> float:
        """How many times faster damage grows than at the reference temperature."""
        return _arrhenius(self.activation_energy, self.at.temperature, temperature)

    def typical_leakage(self, volts: float, temperature: float) -> float:
        share = volts / abs(self.at.voltage)
        hot = self.leakage * _arrhenius(_LEAKAGE_ENERGY, _LEAKAGE_TEMPERATURE, temperature)
        return share * _exp(_LEAKAGE_STEEPNESS * (abs(share) - 1)) * hot


@dataclass
class Capacitor:
    state: State
    first_breakdown: float  # in damage, which is time over η
    hard_breakdown: float
    leakiness: float
    broken_ohms: float
    damage: float = 0.0
    broke_at: float | None = None  # the bench's time
    area: float = 1.0  # over that for which η and the leakage are given

    @property
    def damage_limit(self) -> float:
        """The damage at which the part next changes."""
        if self.state == "good":
            return self.first_breakdown
        return self.hard_breakdown if self.state == "soft" else math.inf


class Oxides(Parts):
    settings_model = OxideSettings
    settings: OxideSettings

    def __init__(self, bench: "Bench", settings: OxideSettings) -> None:
        super().__init__(bench, settings)
        self.units: dict[str, Capacitor] = {}
        self._leakage = (0.0, 0.0)  # of a typical part, at the voltage last asked about
        # Temperature acts on all parts alike, so time is summed once, as seconds at the reference
        # temperature, and shared out among the parts only when a voltage changes.
        self._exposure = 0.0
        self._due = math.inf
        self._ageing: list[tuple[Capacitor, float]] = []
        self.heat(self.temperature)
        self._load([f"socket {number + 1}" for number in range(len(self.volts))])

    def unit(self, name: str) -> Capacitor:
        if name not in self.units:
            self.units[name] = make_capacitor(self.settings, self.rng(name))
        return self.units[name]

    def current(self, socket: int, volts: float) -> float:
        part = self._sockets[socket]
        if part is None or part.state == "open":
            return 0.0
        if volts != self._leakage[0]:
            self._leakage = (volts, self.settings.typical_leakage(volts, self.temperature))
        leakage = self._leakage[1] * part.leakiness
        if part.state == "good":
            return leakage
        if part.state == "soft":
            return leakage * self.settings.soft_step
        return leakage + volts / (_SHORT_OHMS if part.state == "short" else part.broken_ohms)

    def noise(self, socket: int) -> float:
        part = self._sockets[socket]
        return self.settings.soft_noise if part and part.state == "soft" else self.settings.noise

    def is_sound(self, socket: int) -> bool:
        part = self._sockets[socket]
        return part is not None and part.state == "good"

    def bias(self, volts: Sequence[float]) -> None:
        super().bias(volts)
        self._schedule_next_breakdown()

    def heat(self, temperature: float) -> None:
        super().heat(temperature)
        self._pace = self.settings.pace(temperature)
        self._leakage = (0.0, 0.0)

    def next_change(self) -> float:
        return max(self._due - self._exposure, 0.0) / self._pace

    def age(self, seconds: float) -> bool:
        self._exposure += seconds * self._pace
        if self._exposure < self._due * (1 - _ROUNDING / 10):
            return False
        for part, rate in self._ageing:
            if part.damage + self._exposure * rate >= part.damage_limit * (1 - _ROUNDING):
                if part.state == "good":
                    part.broke_at = self.bench.now
                part.state = "soft" if part.damage_limit < part.hard_breakdown else "hard"
        self._schedule_next_breakdown()
        return True

    def operate(self, action: str, details: dict[str, Any]) -> str | None:
        if action == "load":
            names = details.get("units")
            if not isinstance(names, list) or len(names) > len(self.volts):
                raise InputError(
                    f"'load' needs units=[...], with a name a socket, {len(self.volts)} at most."
                )
            if area := details.get("relative_area"):
                for name in filter(None, names):
                    self._resize(self.unit(str(name)), float(area))
            self._load([None if name is None else str(name) for name in names])
        return None

    def snapshot(self) -> Any:
        pending = {id(part): self._exposure * rate for part, rate in self._ageing}
        worn = {
            name: [damage, part.state, part.broke_at]
            for name, part in self.units.items()
            if (damage := part.damage + pending.get(id(part), 0.0))
        }
        areas = {name: part.area for name, part in self.units.items() if part.area != 1}
        return {"loaded": self._loaded, "worn": worn, "areas": areas}

    def restore(self, state: Any) -> None:
        for name, area in state.get("areas", {}).items():
            self._resize(self.unit(name), area)
        for name, history in state["worn"].items():
            part = self.unit(name)
            part.damage, part.state, part.broke_at = history
        self._load(state["loaded"])

    def _resize(self, part: Capacitor, area: float) -> None:
        ratio, exponent = area / part.area, self.settings.area_exponent
        shorter = ratio ** (1 / self.settings.beta if exponent is None else exponent)
        part.first_breakdown /= shorter
        part.hard_breakdown /= shorter
        part.leakiness *= ratio
        part.area = area

    def _load(self, names: Sequence[str | None]) -> None:
        self._loaded = list(names)
        self._sockets = [None if name is None else self.unit(name) for name in names]
        self._sockets += [None] * (len(self.volts) - len(names))
        self._schedule_next_breakdown()

    def _schedule_next_breakdown(self) -> None:
        """Share out the exposure so far, and find how much more the next part to break can take."""
        for part, rate in self._ageing:
            part.damage += self._exposure * rate
        rates = {volts: self.settings.damage_rate(volts) for volts in set(self.volts) if volts}
        self._ageing = [
            (part, rates[volts])
            for part, volts in zip(self._sockets, self.volts, strict=True)
            if volts and part and part.state in ("good", "soft")
        ]
        self._exposure = 0.0
        left = [(part.damage_limit - part.damage) / rate for part, rate in self._ageing]
        self._due = max(min(left, default=math.inf), 0.0)


def make_capacitor(settings: OxideSettings, rng: random.Random) -> Capacitor:
    first = rng.expovariate(1.0) ** (1 / settings.beta)
    defect, softness, soft_to_hard = rng.random(), rng.random(), rng.expovariate(1 / settings.soft_life)
    state: State = "good"
    if defect < settings.shorts + settings.opens:
        state = "short" if defect < settings.shorts else "open"
    return Capacitor(
        state,
        first_breakdown=first,
        hard_breakdown=first + (soft_to_hard if softness < settings.soft_breakdowns else 0.0),
        leakiness=math.exp(rng.triangular(-0.4, 0.4)),
        broken_ohms=settings.broken_resistance * math.exp(rng.triangular(-1.0, 1.0)),
    )


def _exp(power: float) -> float:
    """Bounded, so that absurd stress gives an instant breakdown rather than an overflow."""
    return math.exp(min(max(power, -200.0), 200.0))


def _arrhenius(energy: float, reference: float, temperature: float) -> float:
    inverse = 1 / (reference + ZERO_CELSIUS_K) - 1 / (temperature + ZERO_CELSIUS_K)
    return _exp(energy / BOLTZMANN_EV_PER_K * inverse)
