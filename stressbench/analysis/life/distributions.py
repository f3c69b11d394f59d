"""The life distributions, each a location and a scale on time or on its logarithm.

Functions of the standardised time z return a log-probability with its first two derivatives.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from stressbench.analysis.life.data import Floats
from stressbench.core.errors import InputError, suggest

Terms = tuple[Floats, Floats, Floats]


class Standard(Protocol):
    """A distribution with location 0 and scale 1. Its density must be log-concave."""

    def cdf(self, z: Floats) -> Floats: ...

    def quantile(self, fraction: Floats) -> Floats: ...

    def density(self, z: Floats) -> Terms: ...

    def below(self, z: Floats) -> Terms: ...

    def point(self, z: Floats, failed: Floats) -> Terms:
        """The density where `failed` is 1, and survival where it is 0."""

    def log_between(self, lower: Floats, upper: Floats) -> Floats: ...

    def cumulative_hazard(self, z: Floats) -> Floats: ...

    def from_cumulative_hazard(self, hazard: Floats) -> Floats: ...


class SmallestExtremeValue:
    def cdf(self, z: Floats) -> Floats:
        return -np.expm1(-np.exp(np.minimum(z, 700)))

    def quantile(self, fraction: Floats) -> Floats:
        return np.log(-np.log1p(-fraction))

    def density(self, z: Floats) -> Terms:
        curve = -np.exp(np.minimum(z, 300))
        return z + curve, 1 + curve, curve

    def below(self, z: Floats) -> Terms:
        hazard = np.exp(np.clip(z, -300, 300))
        value = np.where(z < -300, z, np.log(-np.expm1(-hazard)))
        slope = hazard / np.expm1(hazard)
        return value, slope, slope * (1 - hazard - slope)

    def point(self, z: Floats, failed: Floats) -> Terms:
        curve = -np.exp(z)
        return failed * z + curve, failed + curve, curve

    def log_between(self, lower: Floats, upper: Floats) -> Floats:
        log_hazard = upper + np.log(-np.expm1(lower - upper))
        inside = np.where(log_hazard < -300, log_hazard, np.log(self.cdf(log_hazard)))
        return inside - np.exp(lower)

    def cumulative_hazard(self, z: Floats) -> Floats:
        return np.exp(z)

    def from_cumulative_hazard(self, hazard: Floats) -> Floats:
        return np.log(hazard)


class Normal:
    """SciPy is imported on use: it takes longer to load than a thousand Weibull lots take to fit."""

    def cdf(self, z: Floats) -> Floats:
        from scipy.special import ndtr

        return ndtr(z)

    def quantile(self, fraction: Floats) -> Floats:
        from scipy.special import ndtri

        return ndtri(fraction)

    def density(self, z: Floats) -> Terms:
        return -0.5 * (z * z + math.log(2 * math.pi)), -z, np.full_like(z, -1.0)

    def below(self, z: Floats) -> Terms:
        from scipy.special import log_ndtr

        value = log_ndtr(z)
        slope = np.exp(self.density(z)[0] - value)
        return value, slope, np.clip(-slope * (z + slope), -1, 0)

    def point(self, z: Floats, failed: Floats) -> Terms:
        value, slope, curve = self.density(z)
        alive = np.broadcast_to(failed == 0, z.shape)
        value[alive], mirrored, curve[alive] = self.below(-z[alive])
        slope[alive] = -mirrored
        return value, slope, curve

    def log_between(self, lower: Floats, upper: Floats) -> Floats:
        from scipy.special import log_ndtr

        # Mirrored into the lower tail, where the difference keeps its digits.
        near, far = log_ndtr(np.minimum(upper, -lower)), log_ndtr(np.minimum(lower, -upper))
        return near + np.log(-np.expm1(far - near))

    def cumulative_hazard(self, z: Floats) -> Floats:
        from scipy.special import log_ndtr

        return -log_ndtr(-z)

    def from_cumulative_hazard(self, hazard: Floats) -> Floats:
        from scipy.special import ndtri_exp

        return -ndtri_exp(-hazard)


@dataclass(frozen=True)
class Distribution:
    name: str
    standard: Standard
    log_time: bool
    location: str  # the parameters' names
    shape: str | None  # None where the scale is fixed at 1

    def from_time(self, time: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(time) if self.log_time else time

    def to_time(self, y: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(y) if self.log_time else y


DISTRIBUTIONS = {
    dist.name: dist
    for dist in (
        Distribution("weibull", SmallestExtremeValue(), True, "eta", "beta"),
        Distribution("lognormal", Normal(), True, "mu", "sigma"),
        Distribution("exponential", SmallestExtremeValue(), True, "eta", None),
        Distribution("normal", Normal(), False, "mu", "sigma"),
        Distribution("sev", SmallestExtremeValue(), False, "mu", "sigma"),
    )
}


def distribution_named(name: str) -> Distribution:
    if name not in DISTRIBUTIONS:
        raise InputError(f"There is no distribution called '{name}'. {suggest(name, DISTRIBUTIONS)}")
    return DISTRIBUTIONS[name]
