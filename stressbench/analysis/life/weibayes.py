"""Weibayes: a Weibull whose β is assumed, so that few failures, or none, still bound the life."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

from stressbench.analysis.life.data import Floats, LifeData
from stressbench.analysis.life.fit import Conditions, Estimate, fit_life, ignore_float_errors
from stressbench.analysis.life.points import has_intervals


class Weibayes:
    """(t / longest)^β is exponential, and all follows from its mean. With no failure, estimates are NaN."""

    log_likelihood = None

    def __init__(self, data: LifeData, beta: float) -> None:
        times = data.last_seen
        self._beta, self._longest, self._failures = beta, float(times.max()), data.failures
        self._exposure = float(data.count @ (self._aged(times) - self._aged(data.first_seen)))
        self._readouts = None
        self._mean = self._exposure / data.failures if data.failures else math.nan
        if has_intervals(data):
            self._readouts = fit_life(data.with_times(self._aged), "exponential")
            self._mean = self._readouts.values["eta"]

    @ignore_float_errors
    def _aged(self, times: ArrayLike) -> Floats:
        return (np.asarray(times, dtype=float) / self._longest) ** self._beta

    @ignore_float_errors
    def _time(self, aged: Floats) -> Floats:
        return self._longest * aged ** (1 / self._beta)

    def _means(self, confidence: float, bounds: str) -> Floats:
        if self._readouts:
            mean = self._readouts.parameters(confidence, bounds)["eta"]
            return np.array([mean.estimate, mean.lower, mean.upper])
        tail, failures = (1 - confidence) / 2, self._failures
        upper = self._exposure / gammaincinv(failures, tail) if failures else math.inf
        return np.array([self._mean, self._exposure / gammaincinv(failures + 1, 1 - tail), upper])

    @property
    def values(self) -> dict[str, float]:
        return {"beta": self._beta, "eta": float(self._time(np.array(self._mean)))}

    def parameters(self, confidence: float, bounds: str) -> dict[str, Estimate]:
        eta = self._time(self._means(confidence, bounds))
        return {"beta": Estimate(self._beta, math.nan, math.nan), "eta": Estimate(*eta.tolist())}

    def quantiles(
        self, fractions: ArrayLike, at: Conditions, confidence: float, bounds: str
    ) -> list[Estimate]:
        aged = np.outer(-np.log1p(-np.ravel(fractions)), self._means(confidence, bounds))
        return [Estimate(*row) for row in self._time(aged).tolist()]

    def probability(self, time: float, at: Conditions, confidence: float, bounds: str) -> Estimate:
        estimate, upper, lower = (-np.expm1(-self._aged(time) / self._means(confidence, bounds))).tolist()
        return Estimate(estimate, lower, upper)

    def cdf(self, times: ArrayLike, at: Conditions = None) -> Floats:
        return -np.expm1(-self._aged(times) / self._mean)

    def life(self, fractions: ArrayLike, at: Conditions = None) -> Floats:
        return self._time(-np.log1p(-np.asarray(fractions, dtype=float)) * self._mean)

    def bounds_used(self, bounds: str) -> str:
        return self._readouts.bounds_used(bounds) if self._readouts else "chi-square"

    def method(self, bounds: str) -> str:
        how = self._readouts.method(bounds) if self._readouts else "χ² for a time-terminated test"
        return f"{how}, with β taken as known"
