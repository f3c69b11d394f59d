"""How many units and hours a demonstration needs, and who passes it.

A test passes with `failures` or fewer. It shows a claim at a confidence if a product that only just
meets the claim would pass no more often than 1 − confidence.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from stressbench.analysis.failure_rate import FIT_HOURS, failures_bound

MAX_UNITS = 10**12


class Trial(NamedTuple):
    units: int
    hours: float  # on test, for each unit
    failures: int  # allowed

    def pass_chance(self, fraction: float) -> float:
        """The binomial chance of a pass, when each unit fails with chance `fraction`."""
        return float(special.betaincc(self.failures + 1, self.units - self.failures, fraction))

    def fraction_passing(self, chance: float) -> float:
        """The inverse of `pass_chance`: Clopper and Pearson's one-sided bound at 1 − `chance`."""
        return float(special.betaincinv(self.failures + 1, self.units - self.failures, 1 - chance))


@dataclass(frozen=True)
class Claim(ABC):
    """What a test is to show. A `quality` is a product's true value of the same figure."""

    value: float

    @abstractmethod
    def pass_chance(self, quality: float, trial: Trial) -> float: ...

    @abstractmethod
    def quality_passing(self, chance: float, trial: Trial) -> float:
        """The inverse of `pass_chance`."""

    def is_shown(self, trial: Trial, confidence: float) -> bool:
        return self.pass_chance(self.value, trial) <= (1 - confidence) * (1 + 1e-9)

    def fewest_units(self, hours: float, failures: int, confidence: float) -> Trial | None:
        """The smallest sample that shows the claim, or None past MAX_UNITS."""
        too_few, enough = failures, MAX_UNITS
        if not self.is_shown(Trial(enough, hours, failures), confidence):
            return None
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            if self.is_shown(Trial(middle, hours, failures), confidence):
                enough = middle
            else:
                too_few = middle
        return Trial(enough, hours, failures)

    def fewest_hours(self, units: int, failures: int, confidence: float) -> Trial | None:
        """The shortest test that shows the claim, or None if no length does.

        What a test shows is in proportion to its length, or for a rate in inverse proportion.
        """
        if units <= failures:
            return None
        shown = self.quality_passing(1 - confidence, Trial(units, 1.0, failures))
        with np.errstate(all="ignore"):
            hours = float(np.divide(shown, self.value) ** (1 if isinstance(self, RateClaim) else -1))
        return Trial(units, hours, failures) if 0 < hours < math.inf else None


@dataclass(frozen=True)
class RateClaim(Claim):
    """A constant failure rate of `value` FIT or less. Failures are Poisson, as in the chi-square bound."""

    acceleration: float

    def _expected_per_fit(self, trial: Trial) -> float:
        return trial.units * trial.hours * self.acceleration / FIT_HOURS

    def pass_chance(self, quality: float, trial: Trial) -> float:
        return float(special.gammaincc(trial.failures + 1, quality * self._expected_per_fit(trial)))

    def quality_passing(self, chance: float, trial: Trial) -> float:
        return failures_bound(trial.failures, 1 - chance) / self._expected_per_fit(trial)


@dataclass(frozen=True)
class DefectiveClaim(Claim):
    """No more than `value` percent defective."""

    def pass_chance(self, quality: float, trial: Trial) -> float:
        return trial.pass_chance(min(quality / 100, 1))

    def quality_passing(self, chance: float, trial: Trial) -> float:
        return 100 * trial.fraction_passing(chance)


@dataclass(frozen=True)
class LifeClaim(Claim):
    """No more than `fraction` fail by `value` hours of use, given a Weibull's β or a lognormal's σ."""

    acceleration: float
    fraction: float
    weibull: bool
    shape: float

    def _spread(self, fraction: float) -> float:
        """ln of the life by which `fraction` fail, less the distribution's location."""
        with np.errstate(divide="ignore"):
            if self.weibull:
                return float(np.log(-np.log1p(-fraction))) / self.shape
            return float(special.ndtri(fraction)) * self.shape

    def pass_chance(self, quality: float, trial: Trial) -> float:
        spread = self._spread(self.fraction) + math.log(trial.hours * self.acceleration / quality)
        if self.weibull:
            return trial.pass_chance(-math.expm1(-math.exp(min(spread * self.shape, 50))))
        return trial.pass_chance(float(special.ndtr(spread / self.shape)))

    def quality_passing(self, chance: float, trial: Trial) -> float:
        gap = self._spread(self.fraction) - self._spread(trial.fraction_passing(chance))
        return trial.hours * self.acceleration * math.exp(min(max(gap, -200), 200))
