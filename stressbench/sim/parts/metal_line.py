"""Metal lines that heat under their current, and wear out by electromigration.

A line's damage is the integral of dt / t50(j, T) by Black's equation, at its own temperature. Its resistance
has risen by 10% when that reaches a lognormal number of its own, so at constant stress that time is exactly
lognormal. The rise is a void's, which is too short to warm the rest of the line.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from stressbench.core.constants import BOLTZMANN_EV_PER_K, SECONDS_PER_HOUR, ZERO_CELSIUS_K
from stressbench.core.documents import Section
from stressbench.core.errors import InputError
from stressbench.core.quantities import (
    Celsius,
    CurrentDensity,
    Degrees,
    ElectronVolts,
    Fraction,
    Ohms,
    Seconds,
    SquareMeters,
    in_units,
)
from stressbench.sim.parts.base import Parts

if TYPE_CHECKING:
    from stressbench.sim.bench import Bench

_ROOM_C = 25.0
_RISE_AT_LIFE = 0.1
_VOID_FROM, _OPEN_AT = 0.6, 4.0  # in lives
_RISE_STEP = 1e-4  # the circuit is solved again when a resistance has drifted this far
_SHORT_OHMS = 0.05
_ROUNDING = 1e-9


class Conditions(Section):
    current_density: CurrentDensity = Field(default=2e10, ge=1e4, le=1e14)
    temperature: Celsius = Field(default=310.0, ge=-200, le=600)  # of the line, with its heating


class MetalLineSettings(Section):
    median_life: Seconds = Field(default=100 * SECONDS_PER_HOUR, ge=1e-3, le=1e20)
    at: Conditions = Conditions()
    sigma: float = Field(default=0.4, ge=0, le=5)
    activation_energy: ElectronVolts = Field(default=0.9, ge=0, le=5)
    current_exponent: float = Field(default=2.0, ge=0, le=10)
    cross_section: SquareMeters = Field(default=0.2e-12, gt=0)
    resistance: Ohms = Field(default=100.0, ge=1e-3, le=1e7)  # at 25 °C
    resistance_spread: Fraction = Field(default=0.02, le=0.5)
    tcr: Annotated[float, in_units("1/K", "0.0035 /K")] = Field(default=0.0035, ge=0, le=0.01)  # at 25 °C
    heating: Degrees = Field(default=5.0, ge=0, le=200)  # under the conditions `at`
    abrupt: Fraction = 0.0  # the share that open at the end of their life, with no rise before it
    opens: Fraction = 0.0  # from the start
    shorts: Fraction = 0.0


@dataclass
class Line:
    ohms: float  # at 25 °C
    life: float  # in damage
    is_abrupt: bool
    is_short: bool
    damage: float = 0.0
    rise: float = 0.0  # as the circuit was last solved. An open's is infinite

    @property
    def opens_at(self) -> float:
        return self.life * (1.0 if self.is_abrupt else _OPEN_AT)

    def rise_now(self) -> float:
        if self.damage >= self.opens_at * (1 - _ROUNDING):
            return math.inf
        grown = (self.damage / self.life - _VOID_FROM) / (1 - _VOID_FROM)
        return 0.0 if self.is_abrupt else _RISE_AT_LIFE * max(grown, 0.0)


class MetalLines(Parts):
    settings_model = MetalLineSettings
    settings: MetalLineSettings

    def __init__(self, bench: "Bench", settings: MetalLineSettings) -> None:
        super().__init__(bench, settings)
        self.units: dict[str, Line] = {}
        amperes = settings.at.current_density * settings.cross_section
        watts = amperes**2 * settings.resistance * self._hot_over_cold(settings.at.temperature)
        self._kelvin_per_watt = settings.heating / watts
        self._ageing: list[tuple[Line, float]] = []  # with its damage a second
        self._load([f"socket {number + 1}" for number in range(len(self.volts))])

    def unit(self, name: str) -> Line:
        if name not in self.units:
            settings, rng = self.settings, self.rng(name)
            life, defect = rng.lognormvariate(0.0, settings.sigma), rng.random()
            line = self.units[name] = Line(
                ohms=settings.resistance * rng.lognormvariate(0.0, settings.resistance_spread),
                life=0.0 if defect < settings.opens else life,
                is_abrupt=rng.random() < settings.abrupt,
                is_short=settings.opens <= defect < settings.opens + settings.shorts,
            )
            line.rise = line.rise_now()
        return self.units[name]

    def current(self, socket: int, volts: float) -> float:
        """The root of V = I·R / (1 − feedback·I²), where R is the resistance at the oven's temperature."""
        line = self._sockets[socket]
        if line is None or line.rise == math.inf:
            return 0.0
        if line.is_short:
            return volts / _SHORT_OHMS
        ohms = line.ohms * self._hot_over_cold(self.temperature) * (1 + line.rise)
        feedback = line.ohms * self.settings.tcr * self._kelvin_per_watt
        return 2 * volts / (ohms + math.sqrt(ohms**2 + 4 * feedback * volts**2))

    def is_sound(self, socket: int) -> bool:
        line = self._sockets[socket]
        return line is not None and not line.is_short and line.rise < _RISE_AT_LIFE

    def bias(self, volts: Sequence[float]) -> None:
        super().bias(volts)
        self._ageing = [
            (line, self._damage_rate(abs(self.current(socket, level)), abs(level) / (1 + line.rise)))
            for socket, (line, level) in enumerate(zip(self._sockets, volts, strict=True))
            if level and line and line.rise < math.inf and not line.is_short
        ]

    def next_change(self) -> float:
        return min(((line.opens_at - line.damage) / rate for line, rate in self._ageing), default=math.inf)

    def age(self, seconds: float) -> bool:
        has_drifted = has_opened = False
        for line, rate in self._ageing:
            line.damage += rate * seconds
            if (rise := line.rise_now()) > line.rise + _RISE_STEP:
                line.rise, has_drifted, has_opened = rise, True, has_opened or rise == math.inf
        if has_drifted:
            self._solve()
        return has_opened

    def operate(self, action: str, details: dict[str, Any]) -> str | None:
        if action == "load":
            names = details.get("units")
            if not isinstance(names, list) or len(names) > len(self.volts):
                raise InputError(f"'load' needs units=[...], with at most {len(self.volts)} names.")
            self._load([None if name is None else str(name) for name in names])
        elif action == "remove":
            self._load([None if n in details["sockets"] else name for n, name in enumerate(self._loaded, 1)])
        return None

    def snapshot(self) -> Any:
        damage = {name: line.damage for name, line in self.units.items() if line.damage}
        return {"loaded": self._loaded, "damage": damage}

    def restore(self, state: Any) -> None:
        for name, damage in state["damage"].items():
            line = self.unit(name)
            line.damage = damage
            line.rise = line.rise_now()
        self._load(state["loaded"])

    def _solve(self) -> None:
        """A source in compliance keeps its voltage, so the circuit may not call `bias` itself."""
        self.bench.circuit.solve()
        self.bias(self.bench.circuit.volts)

    def _hot_over_cold(self, celsius: float) -> float:
        return max(1 + self.settings.tcr * (celsius - _ROOM_C), 0.01)

    def _damage_rate(self, amperes: float, volts_on_metal: float) -> float:
        settings, at = self.settings, self.settings.at
        celsius = self.temperature + self._kelvin_per_watt * amperes * volts_on_metal
        colder = 1 / (celsius + ZERO_CELSIUS_K) - 1 / (at.temperature + ZERO_CELSIUS_K)
        by_heat = math.exp(min(-settings.activation_energy / BOLTZMANN_EV_PER_K * colder, 200.0))
        by_current = (amperes / settings.cross_section / at.current_density) ** settings.current_exponent
        return max(by_heat * by_current / settings.median_life, 1e-300)

    def _load(self, names: Sequence[str | None]) -> None:
        self._loaded = list(names)
        self._sockets = [None if name is None else self.unit(name) for name in names]
        self._sockets += [None] * (len(self.volts) - len(names))
        self.bias(self.volts)
