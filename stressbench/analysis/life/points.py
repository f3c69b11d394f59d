"""The fraction failed as the data alone show it: Kaplan-Meier, Turnbull and median ranks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.life.data import Floats, LifeData

_TURNBULL_WORK = 3e7  # rows times passes, which keeps a million overlapping intervals to a second or two
_MAX_RANKED = 2_000_000


@dataclass(frozen=True)
class Points:
    """Points for a probability plot, in order of time."""

    time: Floats
    fraction: Floats
    method: str

    def thinned(self, limit: int) -> "Points":
        """At most about `limit` points, keeping the tails, where each one shows."""
        total = len(self.time)
        if total <= limit:
            return self
        keep = np.unique(_ranks_dense_in_tails(total, limit))
        return Points(self.time[keep], self.fraction[keep], self.method)


def _ranks_dense_in_tails(total: int, limit: int) -> NDArray[np.intp]:
    tail = np.geomspace(1, total, limit // 4) - 1
    return (
        np.concatenate([tail, np.linspace(0, total - 1, limit // 2), total - 1 - tail])
        .round()
        .astype(np.intp)
    )


def has_intervals(data: LifeData) -> bool:
    return bool((data.failed & (data.lower < data.upper)).any())


def fraction_failed(data: LifeData) -> tuple[Floats, Floats]:
    """The times at which the nonparametric estimate of F has risen, and its value there.

    This is Turnbull's estimate, which is Kaplan and Meier's where every failure time is exact. With late
    entry it leaves out the ages at which no unit was observed.
    """
    if data.entry is None and not has_intervals(data):
        return _kaplan_meier(data)
    order = np.argsort(data.last_seen)  # searches run several times faster in order
    data = LifeData(data.lower[order], data.upper[order], data.count[order], entry=data.first_seen[order])
    opens = np.where(data.lower == data.upper, np.nextafter(data.lower, -np.inf), data.lower)
    late = data.first_seen > 0
    entries = np.minimum(data.first_seen, opens)[late]
    starts, ends = _innermost_intervals(opens, np.append(data.upper, entries))
    first, size, failed = np.searchsorted(starts, opens), len(ends), data.failed
    withdrawn = np.bincount(first[~failed], data.count[~failed], size + 1)
    outlasting = np.cumsum(withdrawn[::-1])[::-1][1:]
    entering = np.bincount(np.searchsorted(starts, entries), data.count[late], size + 1)
    yet_to_enter = np.cumsum(entering[::-1])[::-1][1:]
    first, count = first[failed], data.count[failed]
    past = np.searchsorted(ends, data.upper[failed], side="right")

    # Share each failure among the intervals it could lie in, take the product-limit, and repeat.
    fraction = np.linspace(0, 1, size + 1)
    passes = 1 if np.all(past - first == 1) else int(np.clip(_TURNBULL_WORK / len(count), 30, 5000))
    for _ in range(passes):
        weight = count / np.maximum(fraction[past] - fraction[first], 1e-300)
        share = np.cumsum(np.bincount(first, weight, size + 1) - np.bincount(past, weight, size + 1))
        deaths = np.bincount(first, count, size) if passes == 1 else np.diff(fraction) * share[:-1]
        at_risk = np.cumsum(deaths[::-1])[::-1] + outlasting - yet_to_enter
        # If the few early entrants all fail, the estimate must not end there for those who enter later.
        at_risk += (yet_to_enter > 0) & (at_risk < deaths + 1e-9)
        hazard = np.divide(deaths, at_risk, out=np.zeros(size), where=at_risk > 0)
        previous, fraction = fraction, np.append(0, 1 - np.cumprod(1 - hazard))
        if np.abs(fraction - previous).max() < 1e-10:
            break
    rose = np.isfinite(ends) & (np.diff(fraction) * data.count.sum() > 1e-3)
    return ends[rose], fraction[1:][rose]


def _kaplan_meier(data: LifeData) -> tuple[Floats, Floats]:
    """For exact failures among units that were observed from new."""
    order = np.lexsort((data.upper, data.lower))  # at one time, the failures come before the survivors
    order = order[data.count[order] > 0]
    time, count = data.upper[order], data.count[order]
    failed = time < np.inf
    hazard = (count / count[::-1].cumsum()[::-1])[failed]
    time, fraction = time[failed], 1 - (1 - hazard).cumprod()
    last_of_ties = np.ones(len(time), dtype=bool)
    last_of_ties[:-1] = time[1:] > time[:-1]
    return time[last_of_ties], fraction[last_of_ties]


def _innermost_intervals(opens: Floats, closes: Floats) -> tuple[Floats, Floats]:
    """Where a row's start is followed at once by a row's end: only there can the estimate rise."""
    opens, closes = np.unique(opens), np.unique(closes)
    latest = np.searchsorted(opens, closes) - 1
    new = np.diff(latest, prepend=-1) > 0
    return opens[latest[new]], closes[new]


def plot_points(data: LifeData, fitted_cdf: Callable[[Floats], Floats] | None = None) -> Points:
    """Exact failures at the middle of their step, and readouts at the fraction found failed.

    With late entry, `fitted_cdf` supplies the fraction that failed at ages when no unit was observed.
    """
    readouts = has_intervals(data)
    method = "Turnbull" if readouts else "Kaplan-Meier"
    if not data.failed.any():
        return Points(np.empty(0), np.empty(0), method)
    time, fraction = fraction_failed(data)
    if not readouts:
        fraction = (fraction + np.concatenate(([0.0], fraction[:-1]))) / 2
    if data.entry is not None and fitted_cdf:
        starts, ends = _unobserved(data)
        surviving = (1 - fitted_cdf(ends)) / np.maximum(
            1 - np.where(starts > 0, fitted_cdf(starts), 0), 1e-300
        )
        fraction = (
            1 - (1 - fraction) * np.append(1, np.cumprod(surviving))[np.searchsorted(ends, time, "right")]
        )
    on_paper = fraction < 1 - 1e-9
    return Points(time[on_paper], fraction[on_paper], method)


def _unobserved(data: LifeData) -> tuple[Floats, Floats]:
    """The starts and ends of the spans of age in which no unit was under observation."""
    order = np.argsort(data.first_seen)
    ends, starts = data.first_seen[order], np.append(0, np.maximum.accumulate(data.last_seen[order])[:-1])
    return starts[starts < ends], ends[starts < ends]


def median_ranks(data: LifeData) -> Points:
    """Benard's median ranks, (i − 0.3)/(n + 0.4), with Johnson's adjustment for earlier survivors.

    Each exact failure is a point. Failures found at a readout make one point there, at their last rank.
    """
    time = data.last_seen
    order = np.lexsort((~data.failed, time))
    time, count, failed = time[order], data.count[order], data.failed[order]
    units = count.sum()
    remaining = (units - np.cumsum(count) + count)[failed]
    time, count = time[failed], count[failed]
    rank = (units + 1) * (1 - np.cumprod(1 - count / (remaining + 1)))
    if has_intervals(data) or count.sum() > _MAX_RANKED:
        last = np.append(np.diff(time) > 0, True)
        time, rank = time[last], rank[last]
    else:
        repeats = count.round().astype(np.intp)
        time, rank = np.repeat(time, repeats), np.cumsum(np.repeat(np.diff(rank, prepend=0) / count, repeats))
    return Points(time, (rank - 0.3) / (units + 0.4), "median ranks")


def r_squared(x: Floats, y: Floats) -> float | None:
    """How straight the points lie. Two points always do, so they have none."""
    if len(x) < 3 or x.min() == x.max() or y.min() == y.max():
        return None
    x = x / np.abs(x).max()
    x, y = x - x.sum() / len(x), y - y.sum() / len(y)
    return min(float((x @ y) ** 2 / ((x @ x) * (y @ y))), 1.0)


def pooled(data: LifeData, levels: int) -> LifeData:
    """The data with neighbouring times merged, to about `levels` of them. The extremes stay as they are."""
    times = np.unique(np.concatenate([data.lower, data.upper, data.first_seen]))
    times = times[np.isfinite(times) & (times > 0)]
    ranks = np.unique(np.append(_ranks_dense_in_tails(len(times), levels), len(times)))
    means = np.add.reduceat(times, ranks[:-1]) / np.diff(ranks)
    grid, edges = np.concatenate([[0], means, [np.inf]]), np.append(times[ranks[:-1]], np.inf)
    lower, upper = (np.searchsorted(edges, ends, side="right") for ends in (data.lower, data.upper))
    upper += (lower == upper) & (data.lower < data.upper) & (upper < len(means))
    entry = grid[np.searchsorted(edges, data.first_seen, side="right")]
    return merged(LifeData(grid[lower], grid[upper], data.count, entry=entry))


def merged(data: LifeData) -> LifeData:
    """One row for each different set of times."""
    times = np.array([data.first_seen, data.upper, data.lower])
    order = np.lexsort(times)
    firsts = np.flatnonzero(np.append(True, (times[:, order[1:]] != times[:, order[:-1]]).any(axis=0)))
    entry, upper, lower = times[:, order[firsts]]
    return LifeData(lower, upper, np.add.reduceat(data.count[order], firsts), entry=entry)
