"""From the test to the product: a larger or smaller area, and the highest stress that meets a target."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stressbench.analysis.life.data import Floats
from stressbench.analysis.life.fit import Conditions, Estimate
from stressbench.analysis.life.fitted import Fitted, Lives

FIELD_LAWS = ("exponential", "sqrt", "power", "reciprocal")  # from the shortest low-field life to the longest
_ELECTRICAL = re.compile(
    r"volt|field|bias|전압|전계|^(v(g|d|dd|cc|gs|ds|ox|stress)?|e|eox)($|[\W_])|[\W_][km]?v\W*$", re.I
)
_MAX_HAZARD = 20.0  # beyond it, a fraction failed rounds to 1
SMALLEST_RATIO = 0.05  # keeps the median under that hazard
_STEPS = (1.1, 1.2, 1.5, 2, 4, 10, 100)


def is_electrical(column: str) -> bool:
    return bool(_ELECTRICAL.search(column))


def field_column(laws: Mapping[str, str]) -> str | None:
    """The column that field laws and targets are about: one named as a voltage or field, if there is one."""
    columns = [column for column, law in laws.items() if law in FIELD_LAWS]
    return next(filter(is_electrical, columns), columns[0] if columns else None)


@dataclass(frozen=True)
class AreaScaled:
    """A part of `ratio` times the tested area, which fails at its weakest spot: R₂ = R₁^ratio.

    Only a Weibull can be scaled down past SMALLEST_RATIO.
    """

    fit: Fitted
    ratio: float

    def _hazards(self, fractions: ArrayLike) -> tuple[Floats, Floats]:
        """The tested part's fractions failed, and ln of the hazard left over where they would round to 1."""
        hazard = -np.log1p(-np.asarray(fractions, dtype=float)) / self.ratio
        beyond = np.log(np.maximum(hazard / _MAX_HAZARD, 1))
        return -np.expm1(-np.minimum(hazard, _MAX_HAZARD)), beyond

    def life(self, fractions: ArrayLike, at: Conditions = None) -> Floats:
        tested, beyond = self._hazards(fractions)
        return self.fit.life(tested, at) * np.exp(beyond / self.fit.values.get("beta", 1))

    def quantiles(
        self, fractions: ArrayLike, at: Conditions, confidence: float, bounds: str
    ) -> list[Estimate]:
        tested, beyond = self._hazards(np.ravel(fractions))
        lives = self.fit.quantiles(tested, at, confidence, bounds)
        if not beyond.any():
            return lives
        # Each bound goes on at the bound of the slope, which errs wide.
        beta = self.fit.parameters(confidence, bounds)["beta"]
        slopes = np.nan_to_num([beta.estimate, beta.upper, beta.lower], nan=beta.estimate).clip(1e-9)
        with np.errstate(over="ignore"):
            table = np.array([(q.estimate, q.lower, q.upper) for q in lives]) * np.exp(
                beyond[:, None] / slopes
            )
        return [Estimate(*row) for row in table.tolist()]

    def probability(self, time: float, at: Conditions, confidence: float, bounds: str) -> Estimate:
        failed = self.fit.probability(time, at, confidence, bounds)
        tested = np.array([failed.estimate, failed.lower, failed.upper])
        with np.errstate(divide="ignore"):
            hazard = -np.log1p(-tested)
        # Past the most that a fraction can hold, the estimate is unknown and the lower bound stays there.
        hazard[:2] = (
            np.nan if hazard[0] > _MAX_HAZARD and self.ratio < 1 else hazard[0],
            min(hazard[1], _MAX_HAZARD),
        )
        return Estimate(*(-np.expm1(-hazard * self.ratio)).tolist())


def highest_stress(
    lives: Lives,
    column: str,
    tested: Floats,
    at: Mapping[str, float],
    target: tuple[float, float],
    confidence: float,
    bounds: str,
) -> Estimate | None:
    """The level of `column` at which the target's fraction has failed by its time.

    The lower bound, nearer 0 at either polarity, meets the target with confidence; 0 means that none does.
    None if life does not fall as the level rises.
    """
    fraction, time = target
    harshest = float(tested[np.argmax(np.abs(tested))])
    sign, top = math.copysign(1, harshest), abs(harshest)

    def life(level: float) -> float:
        return float(lives.life(fraction, {**at, column: sign * level}))

    def bounded(level: float) -> Estimate:
        return lives.quantiles([fraction], {**at, column: sign * level}, confidence, bounds)[0]

    if not life(top) < life(0.9 * top):
        return None
    estimate = _last_that_meets(life, time, top)
    start = estimate if 0 < estimate < math.inf else top
    lower = _last_that_meets(lambda level: bounded(level).lower, time, start)
    upper = _last_that_meets(lambda level: bounded(level).upper, time, start)
    return Estimate(sign * estimate, sign * lower, sign * upper)


def _last_that_meets(life: Callable[[float], float], time: float, level: float) -> float:
    from scipy.optimize import brentq

    def margin(level: float) -> float:
        return math.log(min(max(life(level) / time, 1e-300), 1e300))

    meets = margin(level) >= 0
    for step in _STEPS:
        beyond = level * step if meets else level / step
        if (margin(beyond) >= 0) != meets:
            return brentq(margin, level, beyond, xtol=1e-7 * level)
        level = beyond
    return math.inf if meets else 0.0
