"""Weibull models with more than two parameters: a threshold, a defective share, or two populations.

Each is a likelihood in parameters that are free within plain limits; `population_fit` does the fitting.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, log_expit

from stressbench.analysis.life.data import Floats, LifeData
from stressbench.analysis.life.points import fraction_failed
from stressbench.core.errors import CannotFit

LOG_BETA_LIMITS = (math.log(0.02), math.log(100.0))
_REACH = 60.0  # how far ln η may lie beyond the data

# A reported parameter: its value on the scale that it is searched on, and the way back from that scale.
Reported = tuple[Callable[[Floats], float], Callable[[float], float]]


def weibull_rows(lower: Floats, upper: Floats, log_eta: float, log_beta: float) -> tuple[Floats, Floats]:
    """Each row's log-likelihood, and its derivatives by ln η, by ln β and by a shift of the time origin."""
    beta, exact, survived = math.exp(log_beta), lower == upper, np.isinf(upper)
    begun = lower > 0
    start, end = np.where(begun, lower, 1.0), np.where(survived | (upper <= 0), 1.0, upper)
    z_start, z_end = (np.clip(beta * (np.log(t) - log_eta), -600, 200) for t in (start, end))
    h_start, h_end = np.exp(z_start) * begun, np.exp(z_end)
    value = -h_start
    slope_start, slope_end = -h_start, np.zeros(len(lower))
    between = ~exact & ~survived
    if between.any():
        gained = np.where(between, np.maximum(h_end - h_start, 1e-280), 1.0)
        odds = between / np.expm1(np.minimum(gained, 600))
        value = value + between * np.log(-np.expm1(-gained))
        slope_start, slope_end = slope_start - odds * h_start, odds * h_end
    value = value + exact * (log_beta + z_start - np.log(start))
    slope_start = slope_start + exact
    by_eta = -beta * (slope_start + slope_end)
    by_beta = slope_start * z_start + slope_end * z_end + exact
    by_origin = (exact - beta * slope_start) / start - beta * slope_end / end
    return value, np.array([by_eta, by_beta, by_origin])


def _cdf(time: Floats, log_eta: float, log_beta: float) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        return -np.expm1(-np.exp(math.exp(log_beta) * (np.log(np.maximum(time, 0)) - log_eta)))


def _log_quantile(fraction: float, log_eta: float, log_beta: float) -> float:
    return log_eta + math.log(-math.log1p(-fraction)) / math.exp(log_beta)


class Model(ABC):
    fewest_times: int
    limits: Floats

    def __init__(self, data: LifeData):
        self._observed = self.data = data
        if data.entry is not None:  # dividing by the chance of surviving to entry takes a survivor away
            ages, group = np.unique(data.entry, return_inverse=True)
            entries = np.array([ages, np.full(len(ages), np.inf), -np.bincount(group, data.count)])
            self.data = LifeData(*np.hstack(([data.lower, data.upper, data.count], entries[:, ages > 0])))
        times = np.concatenate([data.lower[data.lower > 0], data.upper[data.failed]])
        self.log_eta_limits = (math.log(times.min()) - _REACH, math.log(times.max()) + _REACH)

    def _start(self, rows: Floats) -> list[float]:
        """ln η and ln β from the moments of the failure times, weighted by `rows`."""
        logs = np.log(self.data.upper[self.data.failed])
        mean = np.average(logs, weights=rows)
        spread = max(math.sqrt(np.average((logs - mean) ** 2, weights=rows)) / 1.28, 0.03)
        return [mean + 0.58 * spread, -math.log(spread)]

    def fewest_failures(self, theta: Floats) -> float | None:
        """The failures of the population that has fewest, if the model tells populations apart."""
        return None

    @abstractmethod
    def likelihood(self, theta: Floats) -> tuple[float, Floats]: ...

    @abstractmethod
    def starts(self) -> list[Floats]: ...

    @abstractmethod
    def choose(self, maxima: list[Floats], is_peak: Callable[[Floats], bool], plain: float) -> list[Floats]:
        """The valid ones among the local maxima. `plain` is the ordinary Weibull's log-likelihood."""

    @abstractmethod
    def reported(self) -> dict[str, Reported]: ...

    @abstractmethod
    def cdf(self, theta: Floats, time: Floats) -> Floats: ...

    @abstractmethod
    def log_quantile(self, theta: Floats, fraction: float) -> float: ...


def _positive(index: int, limits: tuple[float, float]) -> Reported:
    """A parameter kept as its logarithm. A bound that runs into a limit of the search is no bound."""

    def restore(value: float) -> float:
        return 0.0 if value < limits[0] + 1e-4 else math.inf if value > limits[1] - 1e-4 else math.exp(value)

    return (lambda theta: theta[index]), restore


class Threshold(Model):
    """F = Weibull(t − γ). Parameters: ln η, ln β, and ln(1 − γ / the first failure)."""

    fewest_times = 4

    def __init__(self, data: LifeData):
        super().__init__(data)
        self.first = float(data.upper.min())
        # With β < 1 the density of an exact first failure grows without limit as γ nears it.
        self.unbounded = bool(np.any((data.upper == self.first) & (data.lower == self.first)))
        self.log_beta_limits = (0.0, LOG_BETA_LIMITS[1]) if self.unbounded else LOG_BETA_LIMITS
        self.limits = np.array([self.log_eta_limits, self.log_beta_limits, (-20.0, 0.0)])

    def _gamma(self, theta: Floats) -> float:
        return -self.first * math.expm1(theta[2])

    def likelihood(self, theta: Floats) -> tuple[float, Floats]:
        data, gamma = self.data, self._gamma(theta)
        value, slopes = weibull_rows(data.lower - gamma, data.upper - gamma, theta[0], theta[1])
        return float(value @ data.count), slopes @ data.count * [1, 1, gamma - self.first]

    def starts(self) -> list[Floats]:
        log_eta, log_beta = self._start(self.data.count[self.data.failed])
        return [np.array([log_eta, max(log_beta + gap / 4, 0.2), gap]) for gap in (0, -0.5, -1.5, -3)]

    def choose(self, maxima: list[Floats], is_peak: Callable[[Floats], bool], plain: float) -> list[Floats]:
        inside = [end for end in maxima if end[1] > self.log_beta_limits[0] + 1e-4]
        valid = [end for end in inside if end[2] > -1e-9 or is_peak(end)]
        if not valid:
            why = (
                f"grows without limit as the threshold nears the first failure ({self.first:g}) with β < 1"
                if self.unbounded
                else "does not single out one threshold"
            )
            raise CannotFit(
                f"The three-parameter Weibull has no maximum here: the likelihood {why}. "
                "Use --dist weibull or --dist lognormal."
            )
        return valid

    def reported(self) -> dict[str, Reported]:
        return {
            "beta": _positive(1, self.log_beta_limits),
            "eta": _positive(0, self.log_eta_limits),
            "gamma": (lambda theta: self._gamma(theta) / self.first, lambda share: abs(share) * self.first),
        }

    def cdf(self, theta: Floats, time: Floats) -> Floats:
        return _cdf(time - self._gamma(theta), theta[0], theta[1])

    def log_quantile(self, theta: Floats, fraction: float) -> float:
        gamma, beyond = self._gamma(theta), _log_quantile(fraction, theta[0], theta[1])
        return float(np.logaddexp(math.log(gamma), beyond)) if gamma > 0 else beyond


class Defective(Model):
    """F = p × Weibull(t): only a share p can fail. Parameters: ln η, ln β, ln p."""

    fewest_times = 3

    def __init__(self, data: LifeData):
        super().__init__(data)
        self.limits = np.array([self.log_eta_limits, LOG_BETA_LIMITS, (-40.0, -1e-9)])

    def fewest_failures(self, theta: Floats) -> float:
        return self.data.failures

    def likelihood(self, theta: Floats) -> tuple[float, Floats]:
        data, log_share = self.data, min(theta[2], -1e-12)
        value, slopes = weibull_rows(data.lower, data.upper, theta[0], theta[1])
        good = np.where(data.failed, -np.inf, math.log(-math.expm1(log_share)))
        total = np.logaddexp(log_share + value, good)
        defective = np.exp(log_share + value - total) * data.count
        by_share = defective.sum() - np.exp(good - total) @ data.count / math.expm1(-log_share)
        return float(total @ data.count), np.append(slopes[:2] @ defective, by_share)

    def starts(self) -> list[Floats]:
        log_eta, log_beta = self._start(self.data.count[self.data.failed])
        seen = min(fraction_failed(self._observed)[1][-1], 0.95)
        return [
            np.array([log_eta + out / math.exp(log_beta), log_beta, math.log(seen) * (1 - out / 3)])
            for out in (0, 1, 2)
        ]

    def choose(self, maxima: list[Floats], is_peak: Callable[[Floats], bool], plain: float) -> list[Floats]:
        valid = [end for end in maxima if self.likelihood(end)[0] > plain + 1e-4 and is_peak(end)]
        if not valid:
            raise CannotFit(
                "The failures do not level off, so the data show no defective subpopulation apart from the "
                "whole lot. Use --dist weibull, or test until failures become rare."
            )
        return valid

    def reported(self) -> dict[str, Reported]:
        return {
            "p": (lambda theta: theta[2], lambda value: 1.0 if value > -1e-5 else math.exp(value)),
            "beta": _positive(1, LOG_BETA_LIMITS),
            "eta": _positive(0, self.log_eta_limits),
        }

    def cdf(self, theta: Floats, time: Floats) -> Floats:
        return math.exp(theta[2]) * _cdf(time, theta[0], theta[1])

    def log_quantile(self, theta: Floats, fraction: float) -> float:
        among_defective = fraction / math.exp(theta[2])
        return _log_quantile(among_defective, theta[0], theta[1]) if among_defective < 1 else math.inf


class Mixture(Model):
    """F = p × Weibull₁ + (1 − p) × Weibull₂. Parameters: ln η₁, ln β₁, ln η₂, ln β₂, logit p."""

    fewest_times = 6
    _MIN_FAILURES = 2.5  # expected failures; a population can sit on any two, and be as likely as you please
    _MIN_GAIN = 6.5  # in log-likelihood; simulated lots of one Weibull gain more about one time in twenty

    def __init__(self, data: LifeData):
        super().__init__(data)
        self.limits = np.array([self.log_eta_limits, LOG_BETA_LIMITS] * 2 + [(-25.0, 25.0)])

    def _parts(self, theta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        data = self.data
        one, slopes_one = weibull_rows(data.lower, data.upper, theta[0], theta[1])
        two, slopes_two = weibull_rows(data.lower, data.upper, theta[2], theta[3])
        one, two = one + log_expit(theta[4]), two + log_expit(-theta[4])
        return np.logaddexp(one, two), expit(one - two), slopes_one[:2], slopes_two[:2]

    def likelihood(self, theta: Floats) -> tuple[float, Floats]:
        total, share, slopes_one, slopes_two = self._parts(theta)
        count = self.data.count
        by_share = (share - expit(theta[4])) @ count
        return float(total @ count), np.array(
            [*slopes_one @ (share * count), *slopes_two @ ((1 - share) * count), by_share]
        )

    def starts(self) -> list[Floats]:
        """The failures split into early and late at many places, and into middle and tails."""
        data = self.data
        count, seen = data.count[data.failed], fraction_failed(self._observed)[1][-1]
        order = np.argsort(data.upper[data.failed])
        rank = np.empty(len(count))
        rank[order] = (np.cumsum(count[order]) - count[order] / 2) / count.sum()
        few = 4 / count.sum()
        splits = [rank < cut for cut in (few, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1 - few)]
        splits += [abs(rank - middle) < 0.2 for middle in (0.3, 0.5, 0.7)]
        starts = []
        for first in {split.tobytes(): split for split in splits if 0 < split.sum() < len(split)}.values():
            share = seen * count[first].sum() / count.sum()
            one, two = self._start(count * first), self._start(count * ~first)
            # Survivors belong to the rest, whose η therefore lies beyond its failures.
            two[0] -= math.log(np.clip((seen - share) / (1 - share), 1e-9, 1)) / math.exp(two[1])
            starts.append(np.array([*one, *two, math.log(share / (1 - share))]))
        return starts

    def choose(self, maxima: list[Floats], is_peak: Callable[[Floats], bool], plain: float) -> list[Floats]:
        maxima = [end if end[0] <= end[2] else end[[2, 3, 0, 1, 4]] * [1, 1, 1, 1, -1] for end in maxima]
        valid = [end for end in maxima if self._both_are_seen(end) and is_peak(end)]
        if not valid or self.likelihood(valid[0])[0] < plain + self._MIN_GAIN:
            raise CannotFit(
                "The data do not show two Weibull populations: no split with at least three failures in each "
                "fits clearly better than one Weibull. Use --dist weibull, or --dist defective if the "
                "failures die away."
            )
        return valid

    def fewest_failures(self, theta: Floats) -> float:
        first = float((self._parts(theta)[1] * self.data.count)[self.data.failed].sum())
        return min(first, self.data.failures - first)

    def _both_are_seen(self, theta: Floats) -> bool:
        failed = self.data.failed
        share = self._parts(theta)[1][failed]
        time = np.unique(self.data.upper[failed], return_inverse=True)[1]
        for part in (share, 1 - share):
            at_each_time = np.bincount(time, part * self.data.count[failed])
            if np.minimum(at_each_time, 1).sum() < self._MIN_FAILURES:
                return False
        return True

    def reported(self) -> dict[str, Reported]:
        return {
            "p": (lambda theta: theta[4], lambda value: float(expit(value))),
            "beta_1": _positive(1, LOG_BETA_LIMITS),
            "eta_1": _positive(0, self.log_eta_limits),
            "beta_2": _positive(3, LOG_BETA_LIMITS),
            "eta_2": _positive(2, self.log_eta_limits),
        }

    def cdf(self, theta: Floats, time: Floats) -> Floats:
        return expit(theta[4]) * _cdf(time, theta[0], theta[1]) + expit(-theta[4]) * _cdf(
            time, theta[2], theta[3]
        )

    def log_quantile(self, theta: Floats, fraction: float) -> float:
        parts = [
            (expit(theta[4]), theta[0], math.exp(theta[1])),
            (expit(-theta[4]), theta[2], math.exp(theta[3])),
        ]

        def excess(log_time: float) -> float:
            failed = (-p * math.expm1(-math.exp(min(beta * (log_time - mu), 50))) for p, mu, beta in parts)
            return sum(failed) - fraction

        low, high = sorted(_log_quantile(fraction, *theta[at : at + 2]) for at in (0, 2))
        return brentq(excess, low - 0.01, high + 0.01, xtol=1e-14)
