"""Fits of the three-parameter Weibull, the defective subpopulation and the two-Weibull mixture."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from stressbench.analysis.life.data import Floats, LifeData
from stressbench.analysis.life.fit import Conditions, Estimate, fit_life, from_logs, ignore_float_errors
from stressbench.analysis.life.points import merged, pooled
from stressbench.analysis.life.populations import Defective, Mixture, Model, Threshold
from stressbench.analysis.life.region import Region, climb, is_peak
from stressbench.core.errors import CannotFit

_MODELS: dict[str, type[Model]] = {"weibull3": Threshold, "defective": Defective, "mixture": Mixture}
_MAX_LEVELS = 8000  # of time, in a search: rounding to so many moves a bound by far less than its last digit


class PopulationFit:
    """The bounds are the profile likelihood's, never calibrated. The default widens two populations'."""

    @ignore_float_errors
    def __init__(self, data: LifeData, dist: str) -> None:
        fit_life(data)  # refuses what no Weibull can fit, with the reason
        kind = _MODELS[dist]
        times = len(np.unique(data.upper[data.failed]))
        if times < kind.fewest_times:
            raise CannotFit(
                f"--dist {dist} needs failures at {kind.fewest_times} or more different times, and these are "
                f"at {times}. Use --dist weibull."
            )
        searched = pooled(data, _MAX_LEVELS) if len(data.count) > _MAX_LEVELS else merged(data)
        self._model = model = kind(searched)
        maxima = [climb(model.likelihood, start, model.limits) for start in model.starts()]
        maxima.sort(key=lambda theta: -model.likelihood(theta)[0])
        baseline = fit_life(searched).log_likelihood
        peaks = model.choose(maxima, lambda theta: is_peak(model.likelihood, theta), baseline)
        self._peaks = list({round(model.likelihood(peak)[0], 3): peak for peak in peaks}.values())
        self._theta = self._peaks[0]
        self._regions: dict[float, Region] = {}
        self.log_likelihood = kind(data).likelihood(self._theta)[0]

    @cached_property
    def values(self) -> dict[str, float]:
        return {
            name: restore(extract(self._theta)) for name, (extract, restore) in self._model.reported().items()
        }

    def _freedom(self, bounds: str) -> float:
        """Student's t stands in for the normal, since each population's spread is known from few failures."""
        failures = self._model.fewest_failures(self._theta)
        return failures - 1 if failures and bounds == "calibrated" else math.inf

    def _region(self, confidence: float, bounds: str) -> Region:
        critical = float(stdtrit(self._freedom(bounds), (1 + confidence) / 2))
        if critical not in self._regions:
            self._regions[critical] = Region(
                self._model.likelihood, self._peaks, self._model.limits, critical
            )
        return self._regions[critical]

    @ignore_float_errors
    def parameters(self, confidence: float, bounds: str) -> dict[str, Estimate]:
        region = self._region(confidence, bounds)
        return {
            name: Estimate(self.values[name], *map(restore, region.extremes(extract)))
            for name, (extract, restore) in self._model.reported().items()
        }

    @ignore_float_errors
    def bounds_of(
        self, quantity: Callable[[dict[str, float]], float], confidence: float, bounds: str
    ) -> tuple[float, float]:
        """Of any function of the named parameters, which should be on a scale such as a logarithm."""
        reported = self._model.reported().items()
        return self._region(confidence, bounds).extremes(
            lambda theta: quantity({name: restore(extract(theta)) for name, (extract, restore) in reported})
        )

    @ignore_float_errors
    def quantiles(
        self, fractions: ArrayLike, at: Conditions, confidence: float, bounds: str
    ) -> list[Estimate]:
        region = self._region(confidence, bounds)

        def bounded(fraction: float) -> Estimate:
            ends = region.extremes(lambda theta: self._model.log_quantile(theta, fraction))
            return _life(self._model.log_quantile(self._theta, fraction), *ends)

        return [bounded(fraction) for fraction in np.ravel(fractions).tolist()]

    @ignore_float_errors
    def probability(self, time: float, at: Conditions, confidence: float, bounds: str) -> Estimate:
        def log_hazard(theta: Floats) -> float:
            return float(np.log(-np.log1p(-self._model.cdf(theta, np.array(time)))))

        ends = self._region(confidence, bounds).extremes(log_hazard)
        return Estimate(float(self.cdf(time)), *(-math.expm1(-math.exp(end)) for end in ends))

    @ignore_float_errors
    def life_of_defectives(self, fraction: float, confidence: float, bounds: str) -> Estimate:
        """The time by which this fraction of the defective subpopulation has failed."""

        def log_life(theta: Floats) -> float:
            return self._model.log_quantile(theta, fraction * math.exp(theta[2]))

        return _life(log_life(self._theta), *self._region(confidence, bounds).extremes(log_life))

    def cdf(self, times: ArrayLike, at: Conditions = None) -> Floats:
        return self._model.cdf(self._theta, np.asarray(times, dtype=float))

    @ignore_float_errors
    def life(self, fractions: ArrayLike, at: Conditions = None) -> Floats:
        return np.exp(
            np.vectorize(lambda fraction: self._model.log_quantile(self._theta, fraction))(fractions)
        )

    def bounds_used(self, bounds: str) -> str:
        return "likelihood" if math.isinf(self._freedom(bounds)) else "widened-likelihood"

    def method(self, bounds: str) -> str:
        if math.isinf(freedom := self._freedom(bounds)):
            return "profile likelihood, not calibrated"
        return (
            f"profile likelihood, not calibrated, widened by Student's t ({freedom:,.0f} degrees of freedom)"
        )


def _life(*logs: float) -> Estimate:
    return Estimate(*from_logs(np.array([logs]))[0].tolist())
