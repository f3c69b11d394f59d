"""Competing failure modes: each is fitted alone, and a unit fails by whichever comes first."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stressbench.analysis.life.data import Floats, LifeData
from stressbench.analysis.life.distributions import Distribution
from stressbench.analysis.life.fit import Conditions, Estimate, from_logs
from stressbench.analysis.life.fitted import Fitted

NO_MODE = "(no mode)"
MAX_MODES = 20
COMBINED_BOUNDS = "the modes' bounds on cumulative hazard, added in quadrature (MOVER)"
_LOG_HAZARDS = np.array([-30, -22, -16, -12, -9, *np.arange(-7.5, 1.1, 0.25), 2, 3])


def split_modes(data: LifeData) -> dict[str, LifeData]:
    """For each mode, the data with the others' failures as survivors. Empty unless two are named."""
    if data.modes is None:
        return {}
    names = np.unique(data.modes[data.failed]).tolist()
    if not 2 <= len(set(names) - {""}) <= MAX_MODES:
        return {}
    # A unit that failed by another mode is known to have been free of this one only at its last good readout.
    return {
        name or NO_MODE: replace(
            data, upper=np.where(data.modes == name, data.upper, np.inf), modes=None, lots=None
        )
        for name in names
    }


def combined_quantiles(
    fits: Sequence[Fitted],
    dist: Distribution,
    fractions: Floats,
    at: Conditions,
    confidence: float,
    bounds: str,
) -> list[Estimate]:
    """Life with every mode acting, if the modes are independent."""
    grid = -np.expm1(-np.exp(_LOG_HAZARDS))
    tables = [
        dist.from_time(
            np.array([(q.estimate, q.lower, q.upper) for q in fit.quantiles(grid, at, confidence, bounds)])
        )
        for fit in fits
    ]
    knots = np.unique(tables)
    knots = knots[np.isfinite(knots)]
    y = np.interp(np.linspace(0, len(knots) - 1, 40 * len(knots)), np.arange(len(knots)), knots)
    with np.errstate(all="ignore"):
        hazards = -np.log1p(-np.array([fit.cdf(dist.to_time(y), at) for fit in fits]).clip(max=1 - 1e-15))
        upper = np.array([_hazard(y, table[:, 1], _LOG_HAZARDS[0], np.inf) for table in tables])
        lower = np.array([_hazard(y, table[:, 2], -np.inf, None) for table in tables])
        total = hazards.sum(axis=0)
        curves = (
            total,
            total + np.linalg.norm(upper - hazards, axis=0),
            total - np.linalg.norm(hazards - lower, axis=0),
        )
        wanted = np.log(-np.log1p(-fractions))
        rising = (np.log(np.maximum.accumulate(curve.clip(1e-300, 1e300))) for curve in curves)
        columns = [np.interp(wanted, curve, y, left=-np.inf, right=np.inf) for curve in rising]
    table = np.array(columns).T
    return [Estimate(*row) for row in (from_logs(table) if dist.log_time else table).tolist()]


def _hazard(y: Floats, bound: Floats, before: float, after: float | None) -> Floats:
    """The cumulative hazard that a bound on the quantiles stands for, erring wide where it is open."""
    known = np.isfinite(bound)
    if not known.any():
        return np.full(len(y), 0.0 if after is None else np.inf)
    logs = _LOG_HAZARDS[known]
    return np.exp(np.interp(y, bound[known], logs, left=before if after is None else logs[0], right=after))
