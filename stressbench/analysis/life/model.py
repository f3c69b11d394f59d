"""One lot made ready for the likelihood: checked, sorted, merged, and scaled to numbers near 1."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from stressbench.analysis.life.data import Floats, LifeData
from stressbench.analysis.life.distributions import Distribution
from stressbench.analysis.life.laws import law_named
from stressbench.analysis.life.likelihood import Likelihood, blocks_of
from stressbench.core.errors import CannotFit, InputError, suggest

KNOWN_SHAPE = "assume a shape (Weibayes, or the exponential distribution)"


@dataclass(slots=True)
class Model:
    """Scaled time is y = (time or its logarithm − offset − x·centre) / spread, with x = (1, terms)·whiten."""

    dist: Distribution
    whiten: Floats
    centre: Floats
    spread: float
    lower: Floats  # the rows in scaled time, from −inf to inf
    upper: Floats
    entry: Floats | None  # −inf for a row that was observed from new
    count: Floats
    x: Floats  # coefficient × row
    likelihood: Likelihood
    start: Floats
    jacobian: float  # takes the log-likelihood back to the time scale


def law_terms(laws: Mapping[str, str], stresses: Mapping[str, Floats]) -> tuple[list[Floats], Floats | float]:
    """Each law's term at these stresses, and the sum of the parts that have no coefficient."""
    terms = []
    offset: Floats | float = 0.0
    for column, name in laws.items():
        law = law_named(name)
        if column not in stresses:
            cure = suggest(column, stresses) if stresses else "The data have no stress columns."
            raise InputError(f"The {name} law needs a value of '{column}'. {cure}")
        values = law.checked(column, stresses[column])
        terms.append(law.term(values))
        if law.offset:
            offset = offset + law.offset(values)
    return terms, offset


def build_model(data: LifeData, dist: Distribution, laws: Mapping[str, str]) -> Model:
    terms, offset = law_terms(laws, data.stresses)
    if "eyring" in laws.values() and not dist.log_time:
        raise InputError(
            f"The eyring law acts on the logarithm of life, which the {dist.name} distribution does not "
            "use. Fit weibull or lognormal, or use the arrhenius law."
        )
    _check_names(dist, laws)
    columns = [*terms, np.zeros(len(data.count)) + offset] if laws else []
    table = _merged(data, columns if data.entry is None else [*columns, data.entry])
    lower, upper, count = table[0], table[1], table[-1]
    entry = None if data.entry is None else table[-2]
    failed = upper < np.inf
    _check_failures(lower[failed], upper[failed], dist)
    x = np.ones((len(laws) + 1, len(count)))
    whiten = np.ones((1, 1))
    if laws:
        x[1:], offset = table[2 : 2 + len(laws)], table[2 + len(laws)]
        _check_levels(x[1:], failed, list(laws))
        whiten = whitening(x[1:], count)
        x = whiten.T @ x
    return _scaled(dist, lower, upper, entry, count, x, offset, whiten)


def check_rows(data: LifeData, dist: Distribution, laws: Mapping[str, str]) -> None:
    """The checks of `build_model` that hold whatever the stresses are."""
    _check_names(dist, laws)
    lower, upper, _ = _merged(data, [])
    _check_failures(lower[upper < np.inf], upper[upper < np.inf], dist)


def _check_names(dist: Distribution, laws: Mapping[str, str]) -> None:
    if taken := {"intercept", dist.shape} & set(laws):
        raise InputError(f"'{taken.pop()}' is the name of a parameter. Give the stress column another name.")


def _merged(data: LifeData, columns: list[Floats]) -> Floats:
    """Lower, upper, `columns` and count as one table, with equal rows merged, in one order."""
    table = np.array([data.lower, data.upper, *columns, data.count], dtype=float)
    lower, upper, count = table[0], table[1], table[-1]
    good = (lower >= 0) & (upper >= lower) & (count >= 0) & (lower + count < np.inf)
    if not good.all():
        row = int(good.argmin())
        raise InputError(
            f"Row {row + 1} has {count[row]:g} units failing between {lower[row]:g} and {upper[row]:g}. "
            "Times must be in order, and neither times nor counts can be negative or missing."
        )
    useful = (count > 0) & ((lower > 0) | (upper < np.inf))
    if not useful.all():
        table = table[:, useful]
    table = _sorted(table)
    repeats = (table[:-1, 1:] == table[:-1, :-1]).all(axis=0)
    if not repeats.any():
        return table
    firsts = np.concatenate(([True], ~repeats)).nonzero()[0]
    merged = table.take(firsts, axis=1)
    merged[-1] = np.add.reduceat(table[-1], firsts)
    return merged


def _sorted(table: Floats) -> Floats:
    if table.shape[1] < 1000:
        return table.take(np.lexsort(table[-2::-1]), axis=1)
    # Sorting by the first key alone is several times faster, and leaves only the ties to settle.
    table = table.take(table[0].argsort(), axis=1)
    tied = table[0, 1:] == table[0, :-1]
    unsettled = tied & (table[1:-1, 1:] != table[1:-1, :-1]).any(axis=0)
    if unsettled.any():
        rows = np.isin(table[0], table[0, 1:][unsettled]).nonzero()[0]
        table[:, rows] = table[:, rows[np.lexsort(table[-2::-1, rows])]]
    return table


def _check_failures(lower: Floats, upper: Floats, dist: Distribution) -> None:
    """The failures come sorted."""
    if not len(lower):
        raise CannotFit(
            "There are no failures, so no life distribution can be fitted. Weibayes with an assumed shape "
            "gives a lower bound on life, and `failure-rate` an upper bound on the failure rate."
        )
    if dist.log_time and upper[0] == 0:
        raise CannotFit(
            f"A failure at time 0 is not a lifetime that the {dist.name} distribution can give. Leave out "
            "units that were dead at the start, or give the first readout as the time they had failed by."
        )
    if dist.shape and lower[0] == lower[-1] < upper[0] and (upper == upper[0]).all():
        raise CannotFit(
            f"Every failure lies in a single interval, from {lower[0]:g} to {upper[0]:g}, which says "
            f"nothing of how lives are spread. Read out more often or for longer, or {KNOWN_SHAPE}."
        )


def _check_levels(terms: Floats, failed: np.ndarray, columns: list[str]) -> None:
    of_failures = terms[:, failed]
    for column, everywhere, failing in zip(columns, terms, of_failures, strict=True):
        rounding = 1e-12 * np.abs(everywhere).max()
        if everywhere.max() - everywhere.min() <= rounding:
            raise CannotFit(
                f"'{column}' has only one stress level, so its law can't be fitted. Add results at a second "
                "level, or fit without that law and apply a known acceleration factor."
            )
        if failing.max() - failing.min() <= rounding:
            raise CannotFit(
                f"All the failures are at one level of '{column}', so its law can't be fitted. Test until a "
                "second level has failures, or fit that level alone and apply a known acceleration factor."
            )
    if len(columns) > 1:
        for rows, where in ((terms, "in every cell"), (of_failures, "in the cells that have failures")):
            if np.linalg.eigvalsh(np.corrcoef(rows))[0] < 1e-10:
                raise CannotFit(
                    f"The stresses {' and '.join(map(repr, columns))} change together {where}, so their "
                    "effects can't be told apart. Add a cell with failures where only one of them changes, "
                    "or fit fewer laws."
                )


def whitening(terms: Floats, count: Floats) -> Floats:
    """The matrix that takes (1, terms) to 1 and uncorrelated terms of mean 0 and variance 1."""
    share = np.sqrt(count)  # so that a cell of a million survivors does not flatten the others
    share /= share.sum()
    mean = terms @ share
    centred = terms - mean[:, None]
    whiten = np.eye(len(terms) + 1)
    covariance = (centred * share) @ centred.T
    whiten[1:, 1:] = covariance**-0.5 if len(terms) == 1 else np.linalg.inv(np.linalg.cholesky(covariance)).T
    whiten[0, 1:] = -mean @ whiten[1:, 1:]
    return whiten


def _scaled(
    dist: Distribution,
    from_time: Floats,
    to_time: Floats,
    entry_time: Floats | None,
    count: Floats,
    x: Floats,
    offset: Floats | float,
    whiten: Floats,
) -> Model:
    failed, exact = to_time < np.inf, from_time == to_time
    point = exact | ~failed
    lower, upper = dist.from_time(from_time) - offset, dist.from_time(to_time) - offset
    y, only_points = lower, point.all()
    if not only_points:
        left = ~point & (from_time == 0)
        lower[left] = -np.inf
        y = np.where(point, lower, np.where(left, upper, (lower + upper) / 2))
    failures = count * failed
    centre, spread = _least_squares(y, x, failures, dist)
    trend = centre @ x
    y = (y - trend) / spread
    design = np.concatenate((y[None], -x))
    if only_points:
        blocks = list(blocks_of("point", design, count, exact.astype(float)))
    else:
        between = ~point & ~left
        width = to_time[between] - from_time[between]
        half = (np.log1p(width / from_time[between]) if dist.log_time else width) / (2 * spread)
        blocks = [
            *blocks_of("point", design[:, point], count[point], exact[point].astype(float)),
            *blocks_of("left", design[:, left], count[left], np.zeros(left.sum())),
            *blocks_of("interval", design[:, between], count[between], half),
        ]
    entry = None
    if entry_time is not None:
        late = entry_time > 0
        entry = np.where(late, (dist.from_time(entry_time) - offset - trend) / spread, -np.inf)
        at_entry = np.concatenate((entry[None], -x))[:, late]
        blocks += blocks_of("entry", at_entry, -count[late], np.zeros(late.sum()))
    exact_count = count[exact]
    exact_total = exact_count.sum()
    jacobian = -exact_total * math.log(spread)
    if dist.log_time:
        jacobian -= exact_count @ np.log(from_time[exact])
    start = np.zeros(len(design))
    # The best location of a Weibull at this scale; the normal's lies at the same fraction failed.
    highest = y.max()
    exposure = np.exp(y - highest) - (0 if entry is None else np.exp(entry - highest))
    location = highest + math.log(max(count @ exposure, 1e-9) / failures.sum())
    start[:2] = 1.0, location if dist.location == "eta" or dist.name == "sev" else location / 2
    likelihood = Likelihood(dist.standard, blocks, np.array([exact_total]))
    lower, upper = (lower - trend) / spread, (upper - trend) / spread
    return Model(
        dist, whiten, centre, spread, lower, upper, entry, count, x, likelihood, start, float(jacobian)
    )


def _least_squares(y: Floats, x: Floats, failures: Floats, dist: Distribution) -> tuple[Floats, float]:
    """A first line through the failures, and a scale that leaves no row far above it."""
    share = failures / failures.sum()
    centre = np.linalg.solve((x * share) @ x.T, x @ (share * y)) if len(x) > 1 else np.array([share @ y])
    if not dist.shape:
        return centre, 1.0
    residual = y - centre @ x
    spread = max(0.85 * math.sqrt(share @ (residual * residual)), residual.max() / 4)
    size = np.abs(y).max()
    return centre, float(spread if spread > 1e-10 * size else size or 1.0)
