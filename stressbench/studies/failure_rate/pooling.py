"""A life test's lots and mechanisms, pooled at use conditions, and the warnings about the result."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stressbench.analysis import failure_rate as rates
from stressbench.analysis.acceleration import Conditions
from stressbench.analysis.life.data import Floats, LifeData
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.quantities import show_duration, show_number
from stressbench.standards import activation_energies as energies
from stressbench.studies.failure_rate.conditions import Cells
from stressbench.studies.failure_rate.inputs import Mechanism

_LARGE_FACTOR = 1e4
_NOTICEABLE = 0.02
_LIKELY_KELVIN = 270  # few parts are used this hot, and most are used at this many kelvin


@dataclass(frozen=True)
class Mission:
    hours: float
    beta: float
    eta: float | None  # at use conditions, if it was given or fitted
    estimate: float  # the average rate, in FIT
    bound: float | None
    method: str | None = None  # of the bound, if β was fitted


@dataclass
class LifeTest:
    data: LifeData  # in hours
    cells: Cells
    use: Conditions
    mechanisms: list[Mechanism]
    confidence: float
    failure_terminated: bool

    @cached_property
    def device_hours(self) -> Floats:
        """For each row of the data."""
        return rates.hours_on_test(self.data) * self.data.count

    @cached_property
    def factors(self) -> list[Floats]:
        """For each mechanism, each row's acceleration factor."""
        return [self.cells.factors(mechanism.constants, self.use) for mechanism in self.mechanisms]

    @cached_property
    def evidence(self) -> list[rates.Evidence]:
        total = float(self.device_hours.sum())
        return [
            rates.Evidence(
                mechanism.failures, total, float(self.device_hours @ factors) / total, self.failure_terminated
            )
            for mechanism, factors in zip(self.mechanisms, self.factors, strict=True)
        ]

    @property
    def estimate(self) -> float:
        return sum(evidence.estimate for evidence in self.evidence)

    def bound(self, confidence: float) -> float:
        return rates.total_bound(self.evidence, confidence)

    @property
    def acceleration_factor(self) -> float:
        """With several mechanisms, the bound under stress divided by the bound in use."""
        bounds = [evidence.bound(self.confidence) for evidence in self.evidence]
        return float(np.average([evidence.acceleration_factor for evidence in self.evidence], weights=bounds))

    @property
    def hours_covered(self) -> float:
        """The age in use that the longest-tested units reached, for the least accelerated mechanism."""
        return min(float((rates.hours_on_test(self.data) * factors).max()) for factors in self.factors)

    def factor_warnings(self) -> Iterator[str]:
        factors = np.concatenate(self.factors)
        if factors.min() < 1:
            yield (
                f"An acceleration factor is below 1 ({show_number(factors.min())}): use is harsher than the "
                "test. Are the stress and use conditions the right way round?"
            )
        if factors.max() > _LARGE_FACTOR:
            yield (
                f"An acceleration factor of {show_number(factors.max())} reaches far beyond the test. "
                "A small error in a constant changes the rate many times over."
            )
        if (used := self.use.temperature or 0) >= _LIKELY_KELVIN:
            yield f"The use temperature is taken as {used:g} °C. If you meant kelvin, write it like 328K."
        for mechanism in self.mechanisms:
            listed = energies.listed_name(mechanism.name or "")
            if mechanism.ea_source == energies.SOURCE and listed in energies.CAUTIONS:
                yield energies.CAUTIONS[listed]

    def data_warnings(self, mission: Mission | None) -> Iterator[str]:
        constant = mission is None or mission.beta == 1
        if constant and (direction := rates.trend(self.data, self.factors[0])):
            kind = "early failures" if direction == "falling" else "wear-out"
            yield (
                f"The rate was {direction} in the test ({kind}), but a FIT is a constant. "
                "For a Weibull's average rate, add --beta fit and --mission."
            )
        certain = float((self.data.lower * self.data.count) @ self.factors[0])
        credited = float(self.device_hours @ self.factors[0])
        if certain < credited * (1 - _NOTICEABLE):
            effect = f"up to {credited / certain - 1:.0%} higher" if certain else "higher"
            yield (
                "A failed unit counts as running until it was found, but it failed some time before. "
                f"With the true times the rate would be {effect}."
            )
        if mission and mission.hours > self.hours_covered:
            yield (
                f"The test stands for {show_duration(self.hours_covered * SECONDS_PER_HOUR)} of use. It says "
                "nothing of wear-out in the rest of the mission."
            )
