"""Which dies to ship, burn in or scrap (Yuan, Chen and Kuo, 2020).

For a given burn-in time each choice's cost is a straight line in a die's defect probability p, so the
dies worth burning in are one range of the sorted probabilities. Cumulative sums then give a wafer's cost
for any time in O(log n), and the paper's mixed-integer program becomes a search over time alone.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.life.data import Floats
from stressbench.analysis.models.populations import Populations
from stressbench.analysis.models.search import grid_minimum

DISPOSITIONS = ("ship", "burn_in", "scrap")
SHIP, BURN_IN, SCRAP = range(3)


class Dies(NamedTuple):
    x: Floats
    y: Floats
    p: Floats
    unit: str  # of x and y, if known


class Line(NamedTuple):
    """A cost as a function of the defect probability."""

    intercept: Floats
    slope: Floats

    def at(self, p: Floats | float) -> Floats:
        return self.intercept + self.slope * p


class Policy(NamedTuple):
    hours: float
    cost: float  # per die


@dataclass(frozen=True)
class Economics:
    populations: Populations
    setup: float  # c_st
    per_hour: float  # c_vt
    scrap: float  # c_ft: a die that fails in burn-in, or is scrapped
    field_failure: float  # c_fw
    warranty: float  # t_w, hours
    acceleration: float = 1.0  # hours of use that one hour of burn-in is worth
    longest: float = np.inf  # hours of burn-in

    def _losses(self, age: Floats) -> Line:
        """The cost of failures up to `age` in the oven, and in the warranty period after it."""
        before = self.populations.cumulative_hazards(age)
        after = self.populations.cumulative_hazards(age + self.warranty)
        good, defective = (
            -self.scrap * np.expm1(-start) - self.field_failure * np.exp(-start) * np.expm1(start - end)
            for start, end in zip(before, after, strict=True)
        )
        return Line(good, defective - good)

    @cached_property
    def shipping(self) -> Line:
        return self._losses(np.zeros(()))

    def burning(self, hours: Floats | float) -> Line:
        losses = self._losses(np.asarray(hours * self.acceleration))
        return Line(self.setup + self.per_hour * hours + losses.intercept, losses.slope)

    @cached_property
    def times(self) -> Floats:
        """Every burn-in time that could be the best: past the last, the oven costs more than any failure."""
        affordable = self.field_failure / self.per_hour if self.per_hour else np.inf
        oldest = min(affordable, self.longest) * self.acceleration
        return self.populations.ages_to_search(self.warranty, oldest) / self.acceleration

    def burn_in_range(self, burning: Line) -> tuple[Floats, Floats]:
        """The open range of p in which `burning` is cheaper than both shipping and scrapping."""
        low, high = np.full_like(burning.intercept, -np.inf), np.full_like(burning.intercept, np.inf)
        for intercept, slope in (self.shipping, (self.scrap, 0.0)):
            excess, growth = burning.intercept - intercept, burning.slope - slope
            with np.errstate(all="ignore"):
                crossing = -excess / growth
            low = np.where(growth < 0, np.maximum(low, crossing), low)
            high = np.where(growth > 0, np.minimum(high, crossing), high)
            low = np.where((growth == 0) & (excess >= 0), np.inf, low)
        return low, high

    def common(self, mean_p: float) -> Policy:
        """One burn-in for all dies. As in the paper, the set-up is paid even for a time of zero."""
        return Policy(*grid_minimum(lambda hours: self.burning(hours).at(mean_p), self.times))

    def break_even(self) -> tuple[float, float] | None:
        """The minimum and maximum p at which a die's own best burn-in pays; None if it never does."""

        def ends(hours: Floats) -> Floats:
            low, high = np.clip(self.burn_in_range(self.burning(hours)), 0, 1)
            return np.where(low < high, [low, -high], np.inf)

        _, least = grid_minimum(lambda hours: ends(hours)[0], self.times)
        _, greatest = grid_minimum(lambda hours: ends(hours)[1], self.times)
        return (least, -greatest) if np.isfinite(least) else None


class Wafer:
    """Dies with their defect probabilities, priced under the differential policy."""

    def __init__(self, p: Floats, economics: Economics) -> None:
        self.p, self.economics = p, economics
        self._sorted = np.sort(p)
        untested = np.minimum(economics.shipping.at(self._sorted), economics.scrap)
        self._p_below = np.concatenate([[0.0], np.cumsum(self._sorted)])
        self._untested_below = np.concatenate([[0.0], np.cumsum(untested)])

    def cost(self, hours: Floats) -> Floats:
        """The mean cost of a die when each takes its cheapest choice, and burn-in lasts `hours`."""
        burning = self.economics.burning(hours)
        low, high = self.economics.burn_in_range(burning)
        first = np.searchsorted(self._sorted, low, side="right")
        last = np.maximum(np.searchsorted(self._sorted, high, side="left"), first)
        p_sum = self._p_below[last] - self._p_below[first]
        burn_in_cost = (last - first) * burning.intercept + p_sum * burning.slope
        untested = self._untested_below
        return (burn_in_cost + untested[first] + (untested[-1] - untested[last])) / self.p.size

    def differential(self) -> Policy:
        """The best time (zero if no die is worth burning in) and its cost."""
        hours, cost = grid_minimum(self.cost, self.economics.times)
        without = float(self._untested_below[-1] / self.p.size)
        return Policy(hours, cost) if cost < without * (1 - 1e-12) else Policy(0.0, without)

    def dispositions(self, hours: float) -> tuple[NDArray[np.intp], Floats]:
        """Each die's choice, as an index into DISPOSITIONS, and its cost. A tie avoids burn-in."""
        shipping = self.economics.shipping.at(self.p)
        untested = np.minimum(shipping, self.economics.scrap)
        burning = self.economics.burning(hours).at(self.p) if hours else untested
        choices = np.where(burning < untested, BURN_IN, np.where(shipping <= untested, SHIP, SCRAP))
        return choices, np.minimum(burning, untested)
