"""Whether lots that are pooled fail alike.

If they do, each failure falls in a lot in proportion to that lot's exposure: its equivalent device-hours for
a constant rate, or the cumulative hazard that its units met under the pooled fit. A lot's failures are then
binomial, so the test holds with very few. It looks for a lot with too many failures, one with too few, and
scatter among all the lots; for lives, also for a lot with too many early failures. Bonferroni's rule combines
these, so false alarms are rarer than SIGNIFICANCE.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stressbench.analysis.life.data import Floats, LifeData

SIGNIFICANCE = 0.05
_EARLY_SHARE = 0.25  # of the failures


@dataclass(frozen=True)
class Lot:
    name: str
    failures: int
    exposure: float
    expected: float  # its share of all the failures, by exposure
    p_worse: float  # the chance of doing this badly, if the lots are alike
    p_better: float


@dataclass(frozen=True)
class LotAgreement:
    p_value: float
    lots: list[Lot]  # from the worst to the best

    @property
    def agree(self) -> bool:
        return self.p_value >= SIGNIFICANCE

    @property
    def worst(self) -> Lot:
        return self.lots[0]

    @property
    def odd(self) -> Lot:
        """The lot that is least like the others. Of two lots, the worse."""
        best = min(self.lots, key=lambda lot: lot.p_better)
        return best if len(self.lots) > 2 and best.p_better < self.worst.p_worse else self.worst

    def extremes(self, limit: int) -> list[Lot]:
        """Up to `limit` lots: the worst ones, and the odd one."""
        lots = self.lots[:limit]
        return lots if self.odd in lots else [*lots[:-1], self.odd]

    def to_dict(self) -> dict[str, Any]:
        return {
            "p_value": self.p_value,
            "agree": self.agree,
            "odd_lot": None if self.agree else self.odd.name,
            "lots": {lot.name: {"failures": lot.failures, "expected": lot.expected} for lot in self.lots},
        }


def rates_agree(lots: ArrayLike, failures: ArrayLike, hours: ArrayLike) -> LotAgreement | None:
    """Test that lots share one constant failure rate.

    Args:
        lots: For each row, the name of its lot. A row is a unit, or any group of one lot's units.
        failures: The failures in each row.
        hours: Each row's device-hours, times its acceleration factor.

    Returns:
        None if there is nothing to compare: fewer than two lots with hours, or no failure.
    """
    return _compare(np.asarray(lots, dtype=np.str_), np.array([failures, hours], dtype=float))


def lives_agree(data: LifeData, cdf: Callable[[Floats], Floats]) -> LotAgreement | None:
    """Test that lots share one life distribution.

    Args:
        data: The rows, with their `lots`, all at one set of conditions.
        cdf: The fraction failed by an age, as fitted to all the rows together.

    Returns:
        None if there is nothing to compare: fewer than two lots, or no failure.
    """
    if data.lots is None or not data.failures:
        return None

    def hazard(ages: Floats) -> Floats:
        return np.where(ages == 0, 0.0, -np.log1p(-np.minimum(cdf(ages), 1 - 1e-15)))

    entry, lower, upper = hazard(data.first_seen), hazard(data.lower), hazard(data.last_seen)
    width = np.maximum(upper - lower, 0)
    between = width > 1e-6  # a narrower interval is as good as an exact time
    chance = np.where(between, -np.expm1(-width), 1.0)

    def up_to(end: float) -> Floats:
        """Each row's failures and exposure up to a cumulative hazard. In an interval, their expectations."""
        inside = np.clip(end - lower, 0, width)
        failed = np.where(between, -np.expm1(-inside) / chance, data.failed & (lower <= end))
        exposure = np.where(between, failed - inside * np.exp(-width) / chance, inside / 2)
        return data.count * np.array([failed, np.minimum(lower, end) - np.minimum(entry, end) + exposure])

    order = np.argsort(upper[data.failed])
    so_far = np.cumsum(data.count[data.failed][order])
    early = upper[data.failed][order][np.searchsorted(so_far, _EARLY_SHARE * so_far[-1])]
    return _compare(data.lots, up_to(np.inf), up_to(early))


def _compare(lots: NDArray[np.str_], whole: Floats, early: Floats | None = None) -> LotAgreement | None:
    """`whole` and `early` are each a row of failures over a row of exposures."""
    from scipy.special import chdtrc

    names, index = np.unique(lots, return_inverse=True)
    failures, exposure = np.array([np.bincount(index, row) for row in whole], dtype=float)
    tested = exposure > 0
    count = int(tested.sum())
    if count < 2 or not failures[tested].sum():
        return None
    names, failures, exposure = names[tested], failures[tested], exposure[tested]
    worse, better = _tails(failures, exposure)
    # Fisher's combination of the two-sided tests, less one: the last lot's follows from the others'.
    scatter = -2 * np.log(np.clip(2 * np.minimum(worse, better), 1e-300, 1)).mean() * (count - 1)
    tests = [count * worse.min(), count * better.min(), chdtrc(2 * (count - 1), scatter)]
    if early is not None:
        worse_early, _ = _tails(*np.array([np.bincount(index, row)[tested] for row in early], dtype=float))
        tests.append(count * worse_early.min())
        worse = np.minimum(worse, worse_early)
    expected = failures.sum() * exposure / exposure.sum()
    figures = np.array([exposure, expected, worse, better]).T.tolist()
    ranked = [Lot(str(names[i]), round(failures[i]), *figures[i]) for i in np.lexsort((-better, worse))]
    return LotAgreement(min(float(len(tests) * min(tests)), 1.0), ranked)


def _tails(failures: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """For each lot, the binomial chances of as many failures or more, and of as many or fewer."""
    from scipy.special import betainc

    share, others = exposure / max(exposure.sum(), 1e-300), failures.sum() - failures
    more = np.where(failures > 0, betainc(np.maximum(failures, 1e-9), others + 1, share), 1.0)
    fewer = np.where(others > 0, betainc(np.maximum(others, 1e-9), failures + 1, 1 - share), 1.0)
    return more, fewer
