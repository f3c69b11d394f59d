"""Each unit's fitted path, followed to its limit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stressbench.analysis.drift.paths import EXPONENT_RANGE, PathModel, UnitPath
from stressbench.analysis.drift.regression import Lines, Regression
from stressbench.analysis.life.data import Floats, LifeData
from stressbench.analysis.life.fit import Estimate
from stressbench.core.errors import CannotFit

_NO_DRIFT_ABOVE_P = 0.01
_FARTHEST = 1e30  # times the test's length. A path that takes longer never reaches its limit


class Projection:
    """The time to the limit of each unit that has readings enough.

    Attributes:
        units: Those that were projected. The arrays have an entry for each.
        seen_to_fail: Those whose time of failure is known.
        too_short: Those that were left out.
        times: When each path reaches its limit, or infinity.
        lower: The lower bound of that time, with the exponent's error. NaN if the noise is unknown.
        upper: Its upper bound.
        resolved: Whether the unit's drift toward a limit stands out from the noise.

    Raises:
        CannotFit: The readings do not determine the paths.
    """

    @np.errstate(all="ignore")
    def __init__(self, paths: Sequence[UnitPath], model: PathModel, confidence: float) -> None:
        self.model, self.confidence = model, confidence
        self.seen_to_fail = [unit for unit in paths if unit.failed_between]
        self.units: list[UnitPath] = []
        self.too_short: list[UnitPath] = []
        for unit in paths:
            if not unit.failed_between:
                enough = len(model.points(unit)[0]) >= model.readings_needed(unit)
                (self.units if enough else self.too_short).append(unit)
        if not self.units:
            raise CannotFit(f"No unit has readings at enough times for a {model.path} path. Add a readout.")
        self.regression = regression = Regression(self.units, model)
        self.last_times = np.array([unit.times[-1] for unit in self.units])
        self._targets = np.array([model.ordinate(unit, np.array(unit.limits)) for unit in self.units]).T
        margin = regression.exponent_margin(confidence)
        self.exponent_bounds = [np.clip(regression.exponent + d, *EXPONENT_RANGE) for d in (-margin, margin)]
        self._lines = regression.lines(regression.exponent)
        self._by_exponent = [
            self._crossings(lines) for lines in (self._lines, *map(regression.lines, self.exponent_bounds))
        ]
        self.times, lower, upper = self._by_exponent[0]
        self.resolved = np.isfinite(self.times) & (
            np.abs(self._lines.slope) > regression.critical(confidence) * np.sqrt(self._lines.slope_variance)
        )
        self._survived_to = np.maximum(np.where(np.isfinite(lower), lower, 0), self.last_times)
        shifts = np.log([crossings[0] / self.times for crossings in self._by_exponent])
        down = np.hypot(np.log(self.times / lower), shifts.min(axis=0))
        up = np.hypot(np.log(upper / self.times), shifts.max(axis=0))
        earliest = np.min([crossings[1] for crossings in self._by_exponent], axis=0)
        self.lower = np.where(np.isfinite(down), self.times * np.exp(-down), earliest)
        self.upper = np.where(np.isfinite(up), self.times * np.exp(up), np.inf)
        # The error that differs from unit to unit, and so adds to the scatter of their lives.
        separate = down if model.exponent == "each" else np.log(self.times / lower)
        self.log_errors = np.nan_to_num(separate / regression.critical(confidence), posinf=0.0)
        if not regression.freedom:
            self.lower = self.upper = np.full(len(self.units), np.nan)

    def _crossings(self, lines: Lines) -> Floats:
        """The time at which each line first reaches a limit, and its bounds by Fieller's method."""
        t2 = self.regression.critical(self.confidence) ** 2
        gap = self._targets - lines.level
        # A line can only leave by a limit that it is heading for: the falling one is turned over.
        outward = np.array([[-1.0], [1.0]])
        if self.model.path == "exponential":
            outward = np.where([unit.initial is None for unit in self.units], 1.0, np.sign(gap))
        gap, slope = gap * outward, lines.slope * outward
        a = slope**2 - t2 * lines.slope_variance
        b = slope * gap + t2 * lines.covariance
        c = gap**2 - t2 * lines.level_variance
        root = np.sqrt(np.maximum(b * b - a * c, 0))
        bounded = (slope > 0) & (a > 0)
        unbounded_lower = np.where(a > 0, np.inf, np.where((c > 0) & (gap > 0), c / (b + root), -np.inf))
        distances = np.array(
            [
                np.where(slope > 0, gap / slope, np.inf),
                np.where(bounded, (b - root) / a, unbounded_lower),
                np.where(bounded, (b + root) / a, np.inf),
            ]
        )
        distances = np.where(np.isfinite(gap) & ~np.isnan(distances), distances, np.inf).min(axis=1)
        times = self.model.time(lines.centre + distances, lines.exponent)
        return np.where(times < _FARTHEST, times, np.inf) * self.regression.time_scale

    @property
    def has_drift(self) -> bool:
        """Whether the lot's readings move by more than their noise."""
        return self.regression.p_no_drift < _NO_DRIFT_ABOVE_P

    def exponent_of(self, index: int) -> Estimate:
        """A known exponent has NaN for bounds, as has one that takes all the readings to fit."""
        value = float(self.regression.exponent[index])
        if not (self.model.fits_exponent and self.regression.freedom):
            return Estimate(value, np.nan, np.nan)
        return Estimate(value, *(float(bound[index]) for bound in self.exponent_bounds))

    @np.errstate(all="ignore")
    def fitted(self, index: int, times: Floats) -> Floats:
        """A unit's change at these times, by its fitted path."""
        lines = self._lines
        x = self.model.abscissa(times / self.regression.time_scale, lines.exponent[index])
        ordinates = lines.level[index] + lines.slope[index] * (x - lines.centre[index])
        return self.model.change(self.units[index], ordinates)

    def lives(self) -> LifeData:
        """A row for each of `units`, then for `seen_to_fail`.

        A unit whose drift is lost in the noise survives to the lower bound of its time.
        """
        everyone = [*self.units, *self.seen_to_fail]
        seen = np.array([unit.failed_between for unit in self.seen_to_fail], dtype=float).reshape(-1, 2)
        lower = np.where(self.resolved, self.times, self._survived_to)
        upper = np.where(self.resolved, self.times, np.inf)
        # A path that starts beyond the limit says only that the unit had failed by its first readout.
        for index in np.flatnonzero(upper == 0):
            times = self.units[index].times
            upper[index] = times[times > 0][0]
        stresses = {name: np.array([u.stresses[name] for u in everyone]) for name in everyone[0].stresses}
        return LifeData(
            np.append(lower, seen[:, 0]), np.append(upper, seen[:, 1]), np.ones(len(everyone)), stresses
        )

    @np.errstate(all="ignore")
    def lives_at_exponent_bounds(self) -> list[LifeData]:
        """The lives if the shared exponent lay at each of its bounds. Its error moves them all together."""
        if not (self.model.fits_exponent and self.model.exponent == "shared"):
            return []
        lives, moved = self.lives(), []
        farthest = _FARTHEST * self.regression.time_scale
        for crossings in self._by_exponent[1:]:
            ratio = np.where(
                self.resolved,
                np.minimum(crossings[0], farthest) / self.times,
                np.clip(crossings[1], self.last_times, farthest) / self._survived_to,
            )
            ratio = np.where(np.isfinite(ratio) & (ratio > 0), ratio, 1.0)
            ratio = np.append(ratio, np.ones(len(self.seen_to_fail)))
            moved.append(replace(lives, lower=lives.lower * ratio, upper=lives.upper * ratio))
        return moved
