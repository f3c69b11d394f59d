"""Straight lines on probability paper: median-rank regression, and the method of Rhie and others.

Rhie, Choi, Sung, Moon and Sung (1999) regress rank on time for β, then take the η that is most likely with
that β. With laws, each cell is fitted alone and the laws by least squares through the cells' lives.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from stressbench.analysis.life.data import Floats, LifeData, split_cells
from stressbench.analysis.life.distributions import Distribution, distribution_named
from stressbench.analysis.life.fit import Conditions, Estimate, fit_life
from stressbench.analysis.life.model import law_terms
from stressbench.analysis.life.points import median_ranks
from stressbench.core.errors import CannotFit

_MAX_CELLS = 100


def _line(data: LifeData, dist: Distribution, method: str) -> tuple[float, float] | None:
    """The location and scale of one cell, if it has failures at two times."""
    points = median_ranks(data)
    if len(np.unique(points.time)) < 2:
        return None
    y, z = dist.from_time(points.time), dist.standard.quantile(points.fraction)
    moments = np.cov(y, z)
    scale = moments[0, 1] / moments[1, 1] if method == "rank-regression" else moments[0, 0] / moments[0, 1]
    scale = float(scale) if dist.shape else 1.0
    if method != "rhie":
        return float(y.mean() - scale * z.mean()), scale
    times = data.last_seen
    exposure = data.count @ (times / times.max()) ** (1 / scale)
    return math.log(times.max()) + scale * math.log(exposure / data.failures), scale


class RegressionFit:
    """A line has no bounds of its own. Those given are the likelihood fit's, widened to hold the line."""

    log_likelihood = None

    def __init__(self, data: LifeData, dist: str, laws: Mapping[str, str], method: str) -> None:
        if data.entry is not None:
            raise CannotFit(
                f"--method {method} ranks units that were all observed from new, and these have a late "
                "entry. Use --method likelihood."
            )
        self.likelihood_fit, self._dist, self._laws = (
            fit_life(data, dist, laws),
            distribution_named(dist),
            laws,
        )
        cells = split_cells(data, list(laws), _MAX_CELLS)
        lines = [(cell, line) for cell in cells if (line := _line(cell.data, self._dist, method))]
        rows = [self._terms(cell.at) for cell, _ in lines]
        if not rows or np.linalg.matrix_rank([x for x, _ in rows]) <= len(laws):
            where = f", in each of {len(laws) + 1} cells that the laws tell apart" if laws else ""
            raise CannotFit(
                f"--method {method} needs failures at two or more times{where}. Use --method likelihood."
            )
        locations, scales = np.array([line for _, line in lines]).T
        self._coefficients = np.linalg.lstsq(
            [x for x, _ in rows], locations - [offset for _, offset in rows]
        )[0]
        self._scale = 1 / float(np.average(1 / scales, weights=[cell.data.failures for cell, _ in lines]))
        self.cells_left_out = len(cells) - len(lines)

    def _terms(self, at: Conditions) -> tuple[Floats, float]:
        terms, offset = law_terms(self._laws, {name: np.array(value) for name, value in (at or {}).items()})
        return np.array([1.0, *terms]), float(offset)

    def _location(self, at: Conditions) -> float:
        x, offset = self._terms(at)
        return float(x @ self._coefficients) + offset

    @property
    def values(self) -> dict[str, float]:
        dist, coefficients = self._dist, self._coefficients.tolist()
        shape = {dist.shape: 1 / self._scale if dist.shape == "beta" else self._scale} if dist.shape else {}
        if self._laws:
            return shape | dict(zip(["intercept", *self._laws], coefficients, strict=True))
        return shape | {
            dist.location: math.exp(coefficients[0]) if dist.location == "eta" else coefficients[0]
        }

    def parameters(self, confidence: float, bounds: str) -> dict[str, Estimate]:
        bounded = self.likelihood_fit.parameters(confidence, bounds)
        return {name: _around(value, bounded[name]) for name, value in self.values.items()}

    def quantiles(
        self, fractions: ArrayLike, at: Conditions, confidence: float, bounds: str
    ) -> list[Estimate]:
        bounded = self.likelihood_fit.quantiles(fractions, at, confidence, bounds)
        return list(map(_around, np.ravel(self.life(fractions, at)).tolist(), bounded))

    def probability(self, time: float, at: Conditions, confidence: float, bounds: str) -> Estimate:
        return _around(
            float(self.cdf(time, at)), self.likelihood_fit.probability(time, at, confidence, bounds)
        )

    def cdf(self, times: ArrayLike, at: Conditions = None) -> Floats:
        y = self._dist.from_time(np.asarray(times, dtype=float))
        return self._dist.standard.cdf((y - self._location(at)) / self._scale)

    def life(self, fractions: ArrayLike, at: Conditions = None) -> Floats:
        z = self._dist.standard.quantile(np.asarray(fractions, dtype=float))
        return self._dist.to_time(self._location(at) + self._scale * z)

    def bounds_used(self, bounds: str) -> str:
        return self.likelihood_fit.bounds_used(bounds)

    def method(self, bounds: str) -> str:
        return f"{self.likelihood_fit.method(bounds)}, from the maximum-likelihood fit"


def _around(value: float, bounded: Estimate) -> Estimate:
    return Estimate(value, min(bounded.lower, value), max(bounded.upper, value))
