"""How each cell was monitored and stopped, inferred from its rows, for the calibration of bounds."""

from collections.abc import Iterator

import numpy as np

from stressbench.analysis.life.calibration import Scheme, Tangent
from stressbench.analysis.life.data import Floats
from stressbench.analysis.life.distributions import Standard
from stressbench.analysis.life.likelihood import Indices, Likelihood, Rows, blocks_of
from stressbench.analysis.life.model import Model

TIMED = 0.02  # an interval this narrow, in units of the scale, is as good as an exact time
MAX_READOUTS = 32
MAX_STOPS = 8
MAX_ENTRIES = 12  # of a cell; more ages at entry are merged into this many
MAX_CELLS = 1000
MAX_DISAGREEMENT = 8.0  # between the scheme's information and the data's, in any direction
_NO_END = 5.0  # a standardised time that hardly a unit outlives
# Continuous monitoring is approximated by readouts at these shares of the failures, dense in both tails.
_MONITORING = 1 / (1 + np.exp(-np.sinh(np.linspace(-2.75, 2.6, 23))))


def infer_scheme(model: Model, theta: Floats, information: Floats) -> Scheme | None:
    """None if there are too many cells, or the data are unlike anything that the scheme would give."""
    groups = _cells(model.x)
    if len(groups) > MAX_CELLS:
        return None
    scheme = _scheme(model, theta, groups)
    fixed = 0 if model.dist.shape else 1
    expected = Tangent(scheme, theta[None], information[None], fixed).slope[0, fixed:, fixed:]
    if not np.isfinite(expected).all():
        return None
    ratios = np.linalg.eigvals(np.linalg.solve(information[fixed:, fixed:], expected)).real
    return scheme if ratios.min() > 1 / MAX_DISAGREEMENT and ratios.max() < MAX_DISAGREEMENT else None


def _scheme(model: Model, theta: Floats, groups: list[Indices]) -> Scheme:
    standard, a = model.dist.standard, theta[0]
    location = theta[1:] @ model.x
    lower, upper = a * model.lower - location, a * model.upper - location
    moving = np.zeros(len(lower), dtype=bool)
    outcomes = []
    for rows in groups:
        if model.entry is not None and (model.entry[rows] > -np.inf).any():
            entry = a * model.entry[rows] - location[rows]
            tables = _outcomes_after_entry(standard, entry, lower[rows], upper[rows], model.count[rows])
            outcomes += [(rows[0], table) for table in tables]
        elif _stopped_by_failures(lower[rows], upper[rows]):
            moving[rows] = True
        else:
            table = _outcomes(standard, lower[rows], upper[rows], model.count[rows])
            outcomes.append((rows[0], np.vstack((np.full(table.shape[1], -np.inf), table))))
    failed = upper[moving] < np.inf
    y = np.where(failed, (model.lower[moving] + model.upper[moving]) / 2, model.lower[moving])
    design = np.concatenate((y[None], -model.x[:, moving]))
    observed = list(blocks_of("point", design, model.count[moving], failed.astype(float)))
    expected, entries = [], []
    if outcomes:
        row = np.concatenate([np.full(table.shape[1], first) for first, table in outcomes])
        table = np.concatenate([table for _, table in outcomes], axis=1)
        entry, low, high = (table[:3] + location[row]) / a
        expected = list(_blocks(low, high, table[3], model.x[:, row]))
        if model.entry is not None:
            entries = list(_entry_blocks(entry, low, high, model.x[:, row]))
    return Scheme(*(Likelihood(standard, blocks, np.zeros(1)) for blocks in (observed, expected, entries)))


def _cells(x: Floats) -> list[Indices]:
    """The rows of each combination of stresses."""
    order = np.lexsort(x)
    changes = (np.abs(np.diff(x[:, order], axis=1)) > 1e-9).any(axis=0)
    return np.split(order, np.flatnonzero(changes) + 1)


def _stopped_by_failures(lower: Floats, upper: Floats) -> bool:
    """Whether every failure was timed, and every survivor taken off at one of those times."""
    failed = upper < np.inf
    starts, ends, stops = lower[failed], upper[failed], lower[~failed]
    if not len(ends) or (ends - starts).max() > TIMED:
        return False
    ends = np.sort(ends)
    nearest = ends.take(np.searchsorted(ends, stops - 1e-9), mode="clip")
    return bool((np.abs(nearest - stops) <= 1e-9).all())


def _outcomes(
    standard: Standard, lower: Floats, upper: Floats, count: Floats, end: float = _NO_END
) -> Floats:
    """A cell's possible outcomes in standardised time, as rows of lower ends, upper ends and counts.

    `end` is when the test would have stopped, if its last unit had not failed.
    """
    failed = upper < np.inf
    if failed.sum() > 1 and (lower[failed] == -np.inf).all():
        return _single_inspections(standard, np.where(failed, upper, lower), count)
    stops, shares = _stops(lower, upper, count, end)
    edges = np.union1d(_readouts(standard, lower[failed], upper[failed], count[failed], stops[-1]), stops)
    edges = edges[edges <= stops[-1]]
    starts = np.concatenate(([-np.inf], edges[:-1]))
    on_test = np.cumsum(shares[::-1])[::-1][np.searchsorted(stops, edges)]
    failing = on_test * np.diff(standard.cdf(edges), prepend=0.0)
    surviving = shares * (1 - standard.cdf(stops))
    table = np.array(
        [
            np.concatenate((starts, stops)),
            np.concatenate((edges, np.full(len(stops), np.inf))),
            np.concatenate((failing, surviving)) * count.sum(),
        ]
    )
    return table[:, table[2] > 1e-12]


def _outcomes_after_entry(
    standard: Standard, entry: Floats, lower: Floats, upper: Floats, count: Floats
) -> Iterator[Floats]:
    """`_outcomes` for each group of rows that entered at about one age, under a first row of that age.

    On the scale of the hazard that a unit has met since its entry, it is as good as new.
    """
    hazard, from_hazard = standard.cumulative_hazard, standard.from_cumulative_hazard
    before, failed = hazard(entry), upper < np.inf
    # A small group's last unit often fails. The others show how long it would have been observed.
    oldest = hazard(lower[~failed]).max(initial=0)
    lower, upper = (from_hazard(np.maximum(hazard(z) - before, 0)) for z in (lower, upper))
    ages, group = np.unique(entry, return_inverse=True)
    if len(ages) > MAX_ENTRIES:
        units = np.bincount(group, count)
        rank = (np.cumsum(units) - units / 2) / units.sum()
        group = np.where(ages > -np.inf, (rank * MAX_ENTRIES).astype(int), -1)[group]
    observed = (lower > -np.inf) | (upper < np.inf)
    for number in np.unique(group[observed]):
        rows = observed & (group == number)
        age = np.average(entry[rows], weights=count[rows])
        end = from_hazard(oldest - hazard(age)) if oldest > hazard(age) else _NO_END
        table = _outcomes(standard, lower[rows], upper[rows], count[rows], float(end))
        table[:2] = from_hazard(hazard(table[:2]) + hazard(age))
        yield np.vstack((np.full(table.shape[1], age), table))


def _single_inspections(standard: Standard, times: Floats, count: Floats) -> Floats:
    """The outcomes when each unit is inspected only once, as in a destructive test."""
    never, failing = np.full(len(times), np.inf), standard.cdf(times)
    return np.hstack(([-never, times, count * failing], [times, never, count * (1 - failing)]))


def _stops(lower: Floats, upper: Floats, count: Floats, end: float) -> tuple[Floats, Floats]:
    """When units were due to come off test, and what share of them: Kaplan-Meier with the roles swapped."""
    failed = upper < np.inf
    stops, which = np.unique(lower[~failed], return_inverse=True)
    leaving = np.bincount(which, count[~failed], len(stops))
    ends = (lower[failed] + upper[failed]) / 2
    gone = np.bincount(np.searchsorted(stops, ends - 1e-9), count[failed], len(stops) + 1)[:-1]
    at_risk = count.sum() - np.cumsum(gone + leaving) + leaving
    staying = np.concatenate(([1.0], np.cumprod(1 - leaving / at_risk)))
    shares = -np.diff(staying)
    if staying[-1] > 1e-9:  # the last unit failed, so the test would have gone on
        stops, shares = np.append(stops, max(upper[failed].max(), end)), np.append(shares, staying[-1])
    if len(stops) <= MAX_STOPS:
        return stops, shares
    group = ((np.cumsum(shares) - shares / 2) * MAX_STOPS).astype(int)
    total = np.asarray(np.bincount(group, shares), np.float64)
    return np.bincount(group, shares * stops)[total > 0] / total[total > 0], total[total > 0]


def _readouts(standard: Standard, lower: Floats, upper: Floats, count: Floats, end: float) -> Floats:
    """The ends of the failures' intervals if they are a schedule, and continuous monitoring otherwise."""
    ends = np.union1d(lower[lower > -np.inf], upper)
    timed = count @ (upper - lower <= TIMED)
    if 2 * timed < count.sum() and len(ends) <= MAX_READOUTS:
        return ends
    monitoring = standard.quantile(_MONITORING * standard.cdf(np.array(end)))
    if len(upper) and lower[upper.argmin()] == -np.inf:  # nothing was seen before a first readout
        return np.append(monitoring[monitoring > upper.min()], upper.min())
    return monitoring


def _blocks(lower: Floats, upper: Floats, count: Floats, x: Floats) -> Iterator[Rows]:
    right, left = upper == np.inf, lower == -np.inf
    between = ~right & ~left
    y = np.where(right, lower, np.where(left, upper, (lower + upper) / 2))
    design = np.concatenate((y[None], -x))
    half = np.where(between, (upper - lower) / 2, 0.0)
    yield from blocks_of("point", design[:, right], count[right], half[right])
    yield from blocks_of("left", design[:, left], count[left], half[left])
    yield from blocks_of("interval", design[:, between], count[between], half[between])


def _entry_blocks(entry: Floats, lower: Floats, upper: Floats, x: Floats) -> Iterator[Rows]:
    """The outcomes' entries, row for row with `_blocks`."""
    late, right, left = entry > -np.inf, upper == np.inf, lower == -np.inf
    design = np.concatenate((np.where(late, entry, 0.0)[None], -x))
    for rows in (right, left, ~right & ~left):
        yield from blocks_of("entry", design[:, rows], late[rows].astype(float), np.zeros(rows.sum()))
