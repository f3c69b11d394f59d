"""Least squares for all units' paths at once: the exponent, the noise, and each unit's line."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, fdtrc, stdtrit

from stressbench.analysis.drift.paths import EXPONENT_RANGE, PathModel, UnitPath
from stressbench.analysis.life.data import Floats
from stressbench.core.errors import CannotFit

_UNITS_FOR_JACKKNIFE = 4
_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Lines:
    """For each unit, ordinate = level + slope × (abscissa − centre), with the variances of its terms."""

    exponent: Floats
    centre: Floats
    level: Floats
    slope: Floats
    level_variance: Floats
    covariance: Floats
    slope_variance: Floats


class Regression:
    """The readings lie end to end in flat arrays. Times are divided by `time_scale`, to stay near 1.

    Raises:
        CannotFit: The readings do not determine the exponent.
    """

    def __init__(self, units: Sequence[UnitPath], model: PathModel) -> None:
        self.model = model
        times, ordinates = zip(*map(model.points, units), strict=True)
        self._counts = np.array([len(one) for one in times])
        self._unit = np.repeat(np.arange(len(units)), self._counts)
        self._first = np.cumsum(self._counts) - self._counts
        self.time_scale = float(max(one[-1] for one in times))
        self._t, self._z = np.concatenate(times) / self.time_scale, np.concatenate(ordinates)
        self._intercept = np.array([model.has_intercept(unit) for unit in units])
        self._from_reading = np.array([unit.initial is not None for unit in units]) & ~self._intercept
        # The noise of a first reading is in every change taken from it, and so acts as an intercept.
        self._offset = self._intercept | self._from_reading
        self._group = np.arange(len(units)) if model.exponent == "each" else np.zeros(len(units), dtype=int)
        exponents = int(self._group.max()) + 1 if model.fits_exponent else 0
        self._drift_terms = len(units) + exponents
        self.freedom = int(len(self._t) - self._offset.sum() - self._drift_terms)
        if self.freedom < 0:
            raise CannotFit(
                "One change for each unit can't give an exponent. Add a readout, give a known one with "
                "--exponent, or choose --path linear."
            )
        known = 1.0 if isinstance(model.exponent, str) else model.exponent
        self.exponent = self._best_exponent() if model.fits_exponent else np.full(len(units), known)
        x, slope, self._residual = self._fit(self.exponent)
        self._gradient = self._exponent_gradient(x, slope)
        self._variance = self._noise_variance(x)

    def _sum(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._first)

    def _group_sum(self, values: Floats) -> Floats:
        """For each unit, the sum over all the units that share its exponent."""
        return np.bincount(self._group, self._sum(values)).astype(float)[self._group]

    def _centred(self, values: Floats) -> Floats:
        return values - (self._offset * self._sum(values) / self._counts)[self._unit]

    def _fit(self, exponent: Floats) -> tuple[Floats, Floats, Floats]:
        """The centred abscissas, each unit's slope, and the residuals."""
        x, z = self._centred(self.model.abscissa(self._t, exponent[self._unit])), self._centred(self._z)
        slope = self._sum(x * z) / self._sum(x * x)
        return x, slope, z - slope[self._unit] * x

    def _best_exponent(self) -> Floats:
        """A grid and then a golden-section search, for all groups of units in step."""

        def misfit(exponent: Floats) -> Floats:
            return self._group_sum(self._fit(exponent)[2] ** 2)

        grid = np.geomspace(*EXPONENT_RANGE, 25)
        best = np.argmin([misfit(np.full(len(self._counts), value)) for value in grid], axis=0)
        low, high = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, len(grid) - 1)]
        for _ in range(40):
            left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
            falls = misfit(right) < misfit(left)
            low, high = np.where(falls, left, low), np.where(falls, high, right)
        return (low + high) / 2

    def _exponent_gradient(self, x: Floats, slope: Floats) -> Floats:
        """How the path changes with the exponent, less what the unit's line can make up for."""
        if not self.model.fits_exponent:
            return np.zeros(len(x))
        log_t = np.log(np.where(self._t > 0, self._t, 1))
        gradient = self._centred(slope[self._unit] * self._t ** self.exponent[self._unit] * log_t)
        return gradient - (self._sum(gradient * x) / self._sum(x * x))[self._unit] * x

    def _noise_variance(self, x: Floats) -> Floats:
        """Of each reading: the likeliest mix of a constant part and one in proportion to the change."""
        if not self.freedom or not self._residual.any():
            return np.zeros(len(x))
        basis = [
            (self._offset / np.sqrt(self._counts))[self._unit],
            x / np.sqrt(self._sum(x * x))[self._unit],
            np.nan_to_num(self._gradient / np.sqrt(self._group_sum(self._gradient**2))[self._unit]),
        ]
        leverage = np.sum(np.square(basis), axis=0)
        free = leverage < 1 - 1e-9

        def expected_squares(variance: Floats) -> Floats:
            squares = variance * (1 - 2 * leverage)
            for a in basis:
                for b in basis:
                    total = self._group_sum if a is b is basis[2] else self._sum
                    squares = squares + a * b * total(a * b * variance)[self._unit]
            return np.maximum(squares[free], 1e-300)

        size = (self._z - self._residual) ** 2
        size = size / (size.mean() or 1)
        constant, proportional = expected_squares(np.ones(len(x))), expected_squares(size)
        candidates = []
        for share in (0.0, 0.3, 0.6, 0.9, 0.99, 0.999):
            expected = (1 - share) * constant + share * proportional
            scale = np.mean(self._residual[free] ** 2 / expected)
            candidates.append((np.log(scale * expected).sum(), share, scale))
        _, share, scale = min(candidates)
        return scale * (1 - share + share * size)

    def critical(self, confidence: float) -> float:
        """Student's t for two-sided bounds. Zero if the readings leave nothing to estimate noise from."""
        return float(stdtrit(self.freedom, (1 + confidence) / 2)) if self.freedom else 0.0

    def exponent_margin(self, confidence: float) -> Floats:
        """For each unit, half the width of its exponent's bounds.

        Leaving out one unit at a time also catches readings that wander together, and units that differ in
        exponent. The wider of the two margins is taken.
        """
        units = len(self._counts)
        if not self.model.fits_exponent:
            return np.zeros(units)
        squares = self._gradient**2
        information = self._group_sum(squares)
        margin = self.critical(confidence) * np.sqrt(self._group_sum(squares * self._variance)) / information
        if self.model.exponent == "shared" and units >= _UNITS_FOR_JACKKNIFE:
            steps = self._sum(self._gradient * self._residual) / (information - self._sum(squares))
            error = np.sqrt((units - 1) * np.var(steps))
            margin = np.fmax(margin, stdtrit(units - 1, (1 + confidence) / 2) * error)
        return np.nan_to_num(margin, nan=EXPONENT_RANGE[1])

    @property
    def unexplained(self) -> float:
        """The share of the readings' movement, as a sum of squares, that the paths leave."""
        total = float(np.sum(self._centred(self._z) ** 2))
        return float(np.sum(self._residual**2)) / total if total else 1.0

    @property
    def p_no_drift(self) -> float:
        """The F test of the paths against noise alone."""
        if not self.freedom:
            return float(self.unexplained == 1)
        ratio = max(1 / max(self.unexplained, 1e-300) - 1, 0) * self.freedom / self._drift_terms
        return float(fdtrc(self._drift_terms, self.freedom, ratio))

    @property
    def p_shape(self) -> float:
        """The sign test that the units' last readings lie as often above their paths as below."""
        last = self._first + self._counts - 1
        outward = (self._residual * np.sign(self._z))[last]
        outward = outward[np.abs(outward) > 0.005 * np.abs(self._z[last])]
        fewer = min((outward > 0).sum(), (outward < 0).sum())
        return min(2 * float(bdtr(fewer, len(outward), 0.5)), 1.0) if len(outward) else 1.0

    def lines(self, exponent: Floats) -> Lines:
        """Each unit's line at these exponents. Without an intercept, it starts from no change."""
        x = self.model.abscissa(self._t, exponent[self._unit])
        centre = np.where(self._intercept, self._sum(x) / self._counts, self._from_reading * x[self._first])
        x = x - centre[self._unit]
        of_slope = x / self._sum(x * x)[self._unit]  # each reading's weight
        of_slope[self._first] -= self._from_reading * self._sum(of_slope)
        of_level = (self._intercept / self._counts)[self._unit]
        return Lines(
            exponent,
            centre,
            self._sum(of_level * self._z),
            self._sum(of_slope * self._z),
            self._sum(of_level**2 * self._variance),
            self._sum(of_level * of_slope * self._variance),
            self._sum(of_slope**2 * self._variance),
        )
