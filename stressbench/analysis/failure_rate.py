"""Failure rates from failures and hours on test. Rates are in FIT, and every bound is one-sided."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, gammaincinv, logsumexp

from stressbench.analysis.life.data import Floats, LifeData
from stressbench.core.errors import CannotFit

FIT_HOURS = 1e9


def failures_bound(failures: int, confidence: float, failure_terminated: bool = False) -> float:
    """The bound on the expected failures: χ²(confidence, 2r + 2)/2, or with 2r if failure-terminated."""
    if failure_terminated and failures == 0:
        raise CannotFit("A test without a failure can't have ended at one. Leave out --failure-terminated.")
    return float(gammaincinv(failures + (not failure_terminated), confidence))


@dataclass(frozen=True)
class Evidence:
    """What a test showed about one mechanism whose rate is constant."""

    failures: int
    device_hours: float
    acceleration_factor: float = 1.0
    failure_terminated: bool = False

    @property
    def equivalent_hours(self) -> float:
        """Device-hours at use conditions."""
        return self.device_hours * self.acceleration_factor

    @property
    def estimate(self) -> float:
        return FIT_HOURS * self.failures / self.equivalent_hours

    def bound(self, confidence: float) -> float:
        expected = failures_bound(self.failures, confidence, self.failure_terminated)
        return FIT_HOURS * expected / self.equivalent_hours


def total_bound(mechanisms: Iterable[Evidence], confidence: float) -> float:
    """Rates add. The sum of the bounds errs on the safe side, and counts mechanisms that didn't occur."""
    return sum(mechanism.bound(confidence) for mechanism in mechanisms)


def mttf_hours(fit: float) -> float:
    return FIT_HOURS / fit if fit else math.inf


def hours_on_test(data: LifeData) -> Floats:
    """For one unit of each row. It counts from its entry, and a failure up to the readout that found it."""
    return data.last_seen - data.first_seen


def average_rate(beta: float, eta: float, mission: float) -> float:
    """A Weibull's mean hazard over its first `mission` hours: H(mission) / mission."""
    return _rate(beta * (math.log(mission) - math.log(eta)), mission)


def known_shape_rate(beta: float, data: LifeData, failures: float, mission: float) -> float:
    """`average_rate` with η^β = Σ (t^β − entry^β) / `failures` (Weibayes). `failures` may be a bound."""
    if failures == 0:
        return 0.0
    since_entry = 1 - (data.first_seen / data.last_seen) ** beta
    log_exposure = float(logsumexp(beta * np.log(data.last_seen / mission), b=data.count * since_entry))
    return _rate(math.log(failures) - log_exposure, mission)


def _rate(log_cumulative_hazard: float, mission: float) -> float:
    return FIT_HOURS * math.exp(min(log_cumulative_hazard, 500.0)) / mission


def fraction_failed(fit: float, mission: float) -> float:
    return -math.expm1(-fit * mission / FIT_HOURS)


def rate_from_fraction(fraction: float, mission: float) -> float:
    return -FIT_HOURS * math.log1p(-fraction) / mission if fraction < 1 else math.inf


def trend(data: LifeData, factors: Floats, significance: float = 0.01) -> str | None:
    """`falling` or `rising`, if failures crowd into one half of the test more than a constant rate allows.

    A failure whose interval spans the middle counts against both.
    """
    hours, weights = hours_on_test(data), data.count * factors
    middle = (data.first_seen.min() + data.last_seen.max()) / 2
    early_share = float(weights @ np.clip(middle - data.first_seen, 0, hours) / (weights @ hours))
    halves = {
        "falling": (data.count[data.upper <= middle].sum(), early_share),
        "rising": (data.count[data.failed & (data.lower >= middle)].sum(), 1 - early_share),
    }
    for name, (seen, share) in halves.items():
        if seen and betainc(seen, data.failures - seen + 1, share) < significance:  # the binomial's tail
            return name
    return None


def early_life_ppm(
    mechanisms: Iterable[Evidence], units: int, hours: float, confidence: float, shape: float | None = None
) -> float:
    """JESD74's bound on the share that fails in the first `hours` of use, from `units` that had one stress.

    The rate is constant, or with a Weibull `shape` it falls with age.
    """
    share = 0.0
    for evidence in mechanisms:
        rate = evidence.bound(confidence) / FIT_HOURS
        if shape is None:
            share += rate * hours
        else:
            covered = evidence.equivalent_hours / units
            share += 1 - max(1 - rate * covered, 0.0) ** ((hours / covered) ** shape)
    return 1e6 * min(share, 1.0)
