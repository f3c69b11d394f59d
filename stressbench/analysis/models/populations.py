"""The lives of defective and good parts, and the early failure rate left after a burn-in."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stressbench.analysis.life.data import Floats
from stressbench.analysis.models.search import grid_minimum

_GRID_POINTS = 20_000
_MIN_HAZARD, _MAX_HAZARD = 1e-14, 40.0  # outside these, nothing has failed yet or nothing is left
_MAX_HOURS = 1e12
_MAX_STEPS = 32


@dataclass(frozen=True)
class Weibull:
    beta: float
    eta: float  # hours in use

    def cumulative_hazard(self, hours: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.minimum((hours / self.eta) ** self.beta, 1e300)

    def time_grid(self) -> Floats:
        """Times so close together that the distribution barely changes from one to the next."""
        with np.errstate(over="ignore"):
            times = self.eta * np.geomspace(_MIN_HAZARD, _MAX_HAZARD, _GRID_POINTS) ** (1 / self.beta)
        return np.minimum(times, _MAX_HOURS)


@dataclass(frozen=True)
class Populations:
    extrinsic: Weibull
    intrinsic: Weibull | None  # None: good parts never fail
    competing: bool = True  # defective parts can wear out too; in a plain mixture they can't

    def cumulative_hazards(self, hours: Floats) -> tuple[Floats, Floats]:
        """The cumulative hazards of a good part and of a defective one."""
        good = self.intrinsic.cumulative_hazard(hours) if self.intrinsic else np.zeros_like(hours)
        return good, self.extrinsic.cumulative_hazard(hours) + (good if self.competing else 0)

    def log_survival(self, hours: Floats, defective: float) -> Floats:
        good, weak = self.cumulative_hazards(hours)
        with np.errstate(divide="ignore"):
            return np.logaddexp(np.log1p(-defective) - good, np.log(defective) - weak)

    def ages_to_search(self, window: float, oldest: float) -> Floats:
        """Ages from 0 to `oldest` that resolve both distributions, at the age and one `window` later."""
        grids = np.concatenate([mode.time_grid() for mode in (self.extrinsic, self.intrinsic) if mode])
        oldest = min(oldest, grids.max())
        log_grid = oldest * np.geomspace(1e-9, 1, _GRID_POINTS)
        ages = np.unique(np.concatenate([[0.0], grids, grids - window, log_grid]))
        return ages[(ages >= 0) & (ages <= oldest)]


@dataclass(frozen=True)
class EarlyFailures:
    """The survivors' mean failure rate, per hour, over their first `window` hours of use."""

    populations: Populations
    defective: float
    window: float
    acceleration: float = 1.0  # hours of use that one hour of burn-in is worth

    def rate(self, burn_in_hours: Floats) -> Floats:
        age = burn_in_hours * self.acceleration
        before, after = (self.populations.log_survival(t, self.defective) for t in (age, age + self.window))
        return np.maximum(before - after, 0) / self.window

    def fallout(self, burn_in_hours: float) -> float:
        """The share of parts that fail in the burn-in."""
        age = np.asarray(burn_in_hours * self.acceleration)
        return float(-np.expm1(self.populations.log_survival(age, self.defective)))

    def shortest_burn_in(self, target: float, longest: float) -> tuple[float, bool]:
        """The hours that bring the rate down to `target` and True; or those of the lowest rate and False."""
        hours = self.populations.ages_to_search(self.window, longest * self.acceleration) / self.acceleration
        best, lowest = grid_minimum(self.rate, hours)
        if lowest > target:
            return best, False
        hours = np.append(hours[hours < best], best)
        first = int(np.argmax(np.append(self.rate(hours[:-1]), lowest) <= target))
        return _bisect(self.rate, target, hours[max(first - 1, 0)], hours[first], halvings=50), True

    def burn_in_with_confidence(
        self, bound: Callable[[float], float], target: float, estimate: float, longest: float
    ) -> float | None:
        """The hours, from `estimate` on, that bring an upper `bound` on the rate down to `target`.

        Each bound is costly, so few are evaluated. The answer is rounded up, by under 1%.
        """
        if bound(estimate) <= target:
            return estimate
        too_short, first_step = estimate, self.populations.extrinsic.eta / self.acceleration / 64
        for _ in range(_MAX_STEPS):
            hours = min(too_short * 2**0.5 or first_step, longest)
            if bound(hours) <= target:
                return _bisect(bound, target, too_short, hours, halvings=6)
            if hours == longest or self.rate(np.asarray(hours)) > target:  # wear-out has begun
                break
            too_short = hours
        return None


def _bisect(
    rate: Callable[..., Floats | float], target: float, low: float, high: float, halvings: int
) -> float:
    """The time at which `rate` falls to `target`, rounded up."""
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (low, middle) if rate(middle) <= target else (middle, high)
    return float(high)
