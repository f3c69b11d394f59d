"""Mission profiles: the hours or cycles on test that are worth a life spent in several conditions."""

import math
from dataclasses import dataclass, replace

from stressbench.analysis.acceleration import Acceleration, Conditions, power_law
from stressbench.core.constants import BOLTZMANN_EV_PER_K, ZERO_CELSIUS_K

_USUAL_EA = 0.7


@dataclass(frozen=True)
class Dwell:
    """Time spent at one junction temperature (°C), and perhaps at a stated humidity (percent)."""

    name: str
    hours: float
    temperature: float
    humidity: float | None = None

    @property
    def conditions(self) -> Conditions:
        return Conditions(self.temperature, humidity=self.humidity)


@dataclass(frozen=True)
class Cycling:
    name: str
    cycles: float
    swing: float  # in kelvin


@dataclass(frozen=True)
class MissionProfile:
    name: str
    dwells: tuple[Dwell, ...] = ()
    cyclings: tuple[Cycling, ...] = ()
    warnings: tuple[str, ...] = ()  # about how its file was read

    @property
    def hours(self) -> float:
        return sum(dwell.hours for dwell in self.dwells)

    @property
    def cycles(self) -> float:
        return sum(cycling.cycles for cycling in self.cyclings)

    @property
    def has_humidity(self) -> bool:
        return any(dwell.humidity is not None for dwell in self.dwells)

    def test_hours(self, law: Acceleration, stress: Conditions, use: Conditions | None = None) -> list[float]:
        """For each dwell, its hours over its acceleration factor. `use` gives levels that a dwell lacks."""
        return [
            dwell.hours / law.factor(stress, dwell.conditions.filled_from(use or Conditions()))
            for dwell in self.dwells
        ]

    def test_cycles(self, exponent: float, swing: float) -> list[float]:
        """For each kind of cycle, the test's cycles that do the same damage, by Coffin and Manson's law."""
        return [cycling.cycles / power_law(exponent, swing, cycling.swing) for cycling in self.cyclings]

    def effective_temperature(self, ea: float) -> float:
        """The constant temperature that ages a part as much in the same hours."""
        hottest = max(dwell.temperature for dwell in self.dwells)
        if not ea:
            return sum(dwell.hours * dwell.temperature for dwell in self.dwells) / self.hours
        at_hottest = sum(self.test_hours(Acceleration(ea), Conditions(hottest))) / self.hours
        inverse_k = 1 / (hottest + ZERO_CELSIUS_K) - math.log(at_hottest) * BOLTZMANN_EV_PER_K / ea
        return 1 / inverse_k - ZERO_CELSIUS_K

    def as_use(self, law: Acceleration, use: Conditions) -> Conditions:
        """`use`, with the dwells as its phases. Its own temperature and humidity are the effective ones.

        Those are for display: each mechanism's factor is worked out from the phases, with its own constants.
        """
        ea = _USUAL_EA if law.ea is None else law.ea
        phases = tuple((dwell.hours / self.hours, dwell.conditions) for dwell in self.dwells)
        use = replace(use, temperature=round(self.effective_temperature(ea), 2), phases=phases)
        if not (self.has_humidity and law.humidity_exponent):
            return use
        saturated = Conditions(use.temperature, humidity=100.0)
        share = sum(self.test_hours(replace(law, ea=ea), saturated)) / self.hours
        return replace(use, humidity=round(100 * share ** (1 / law.humidity_exponent), 1))
