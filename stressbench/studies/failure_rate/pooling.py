"""A life test's lots and mechanisms, pooled at use conditions, and the warnings about the result."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stressbench.analysis import failure_rate as rates
from stressbench.analysis.acceleration import Conditions
from stressbench.analysis.life.data import Floats, LifeData
from stressbench.analysis.lot_agreement import LotAgreement, rates_agree
from stressbench.analysis.mission import MissionProfile
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.quantities import show_duration
from stressbench.studies.failure_rate import warnings
from stressbench.studies.failure_rate.conditions import Cells
from stressbench.studies.failure_rate.inputs import Mechanism

USUAL_EA = 0.7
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
    warnings: tuple[str, ...] = ()


@dataclass
class LifeTest:
    data: LifeData  # in hours
    cells: Cells
    use: Conditions
    mechanisms: list[Mechanism]
    confidence: float
    failure_terminated: bool
    general_ea: float = USUAL_EA  # what the table's energies are compared with
    profile: MissionProfile | None = None  # that `use` was made from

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
        return min(float((self.data.last_seen * factors).max()) for factors in self.factors)

    @cached_property
    def slowest(self) -> int:
        """The least accelerated of the mechanisms that failed. A lot's own rate is worked out with it."""
        failed = [index for index, mechanism in enumerate(self.mechanisms) if mechanism.failures]
        return min(failed or range(len(self.mechanisms)), key=lambda i: self.evidence[i].acceleration_factor)

    @cached_property
    def lot_agreement(self) -> LotAgreement | None:
        data = self.data
        if data.lots is None or not data.failures:
            return None
        expected = sum(e.estimate * factors for e, factors in zip(self.evidence, self.factors, strict=True))
        return rates_agree(data.lots, data.count * data.failed, self.device_hours * expected)

    @cached_property
    def lot_evidence(self) -> dict[str, rates.Evidence]:
        """Of each lot alone that has hours."""
        names, lot = np.unique(np.asarray(self.data.lots), return_inverse=True)
        failures = np.bincount(lot, self.data.count * self.data.failed)
        hours = np.bincount(lot, self.device_hours * self.factors[self.slowest])
        return {
            str(name): rates.Evidence(round(failures[i]), float(hours[i]))
            for i, name in enumerate(names)
            if hours[i]
        }

    def factor_warnings(self) -> Iterator[str]:
        for mechanism, factors in zip(self.mechanisms, self.factors, strict=True):
            yield from warnings.about_factors(factors, mechanism.constants.ea)
        if self.profile:
            yield from self.profile.warnings
            if self.profile.has_humidity and self.use.humidity is None:
                yield "The profile's humidity is not counted. Give --stress-humidity and --humidity-exponent."
        if (used := self.use.temperature or 0) >= _LIKELY_KELVIN:
            yield f"The use temperature is taken as {used:g} °C. If you meant kelvin, write it like 328K."
        for mechanism, evidence in zip(self.mechanisms, self.evidence, strict=True):
            if mechanism.from_table:
                general = self.cells.factors(replace(mechanism.constants, ea=self.general_ea), self.use)
                yield from warnings.about_table_energy(
                    mechanism.name or "",
                    evidence.acceleration_factor,
                    self.general_ea,
                    float(np.average(general, weights=self.device_hours)),
                )

    def data_warnings(self, mission: Mission | None) -> Iterator[str]:
        constant = mission is None or mission.beta == 1
        if constant and (direction := rates.trend(self.data, self.factors[0])):
            kind = "early failures" if direction == "falling" else "wear-out"
            yield (
                f"The rate was {direction} in the test ({kind}), but a FIT is a constant. "
                "For a Weibull's average rate, add --beta fit and --mission."
            )
        certain = float(((self.data.lower - self.data.first_seen) * self.data.count) @ self.factors[0])
        credited = float(self.device_hours @ self.factors[0])
        if certain < credited * (1 - _NOTICEABLE):
            effect = f"up to {credited / certain - 1:.0%} higher" if certain else "higher"
            yield (
                "A failed unit counts as running until it was found, but it failed some time before. "
                f"With the true times the rate would be {effect}."
            )
        if (youngest := self.data.first_seen.min()) > 0:
            yield (
                f"No unit was observed before the age of {show_duration(youngest * SECONDS_PER_HOUR)}, so "
                "the data say nothing of earlier failures."
            )
        yield from mission.warnings if mission else ()
        if mission and mission.hours > self.hours_covered:
            yield (
                f"The test stands for {show_duration(self.hours_covered * SECONDS_PER_HOUR)} of use. It says "
                "nothing of wear-out in the rest of the mission."
            )
