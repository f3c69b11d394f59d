"""A life distribution fitted to projected times, with bounds that allow for the projection's error.

There are two such errors. That of a shared exponent moves every life together, so the fit can't see it: the
fit is repeated at the exponent's bounds, and the change is added to each bound in quadrature. That of each
unit's own line adds to the scatter: the fit is repeated with that scatter taken out, and each bound is moved
outward by the change.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stressbench.analysis.drift.projection import Projection
from stressbench.analysis.life.cell_tests import RatioTest
from stressbench.analysis.life.data import Floats, LifeData
from stressbench.analysis.life.distributions import DISTRIBUTIONS
from stressbench.analysis.life.findings import CellFindings, Findings
from stressbench.analysis.life.fit import Conditions, Estimate, LifeFit, fit_life
from stressbench.analysis.life.model import law_terms
from stressbench.analysis.life.options import FitOptions
from stressbench.core.errors import CannotFit, InputError

_LEAST_TRUE_SCATTER = 0.05  # as a share of the variance seen
_POSITIVE_PARAMETERS = ("beta", "sigma", "eta")
Scale = tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]  # to it, and back
_PLAIN: Scale = (np.positive, np.positive)
_LOG: Scale = (np.log, np.exp)


@dataclass(frozen=True)
class ProjectedLives:
    data: LifeData
    at_exponent_bounds: Sequence[LifeData]
    log_errors: Floats  # the standard error of each row's own projection

    @classmethod
    def of(cls, projection: Projection) -> "ProjectedLives":
        errors = np.append(projection.log_errors, np.zeros(len(projection.seen_to_fail)))
        return cls(projection.lives(), projection.lives_at_exponent_bounds(), errors)

    def take(self, rows: NDArray[np.bool_]) -> "ProjectedLives":
        moved = [lives.take(rows) for lives in self.at_exponent_bounds]
        return ProjectedLives(self.data.take(rows), moved, self.log_errors[rows])

    def without_noise(self, laws: Mapping[str, str]) -> LifeData:
        """The lives drawn in toward their trend, until their variance is less by that of their errors."""
        data = self.data
        exact = data.lower == data.upper
        design = np.column_stack([np.ones(len(exact)), *law_terms(laws, data.stresses)[0]])[exact]
        if len(design) <= design.shape[1]:
            return data
        log_lives = np.log(data.lower[exact])
        residuals = log_lives - design @ np.linalg.lstsq(design, log_lives)[0]
        variance = residuals @ residuals / (len(design) - design.shape[1])
        true_share = 1 - np.mean(self.log_errors[exact] ** 2) / max(variance, 1e-300)
        ratio = np.ones(len(exact))
        ratio[exact] = np.exp(residuals * (np.sqrt(max(true_share, _LEAST_TRUE_SCATTER)) - 1))
        return replace(data, lower=data.lower * ratio, upper=data.upper * ratio)


class ProjectedFit:
    """A `LifeFit` with the same estimates, and wider bounds."""

    def __init__(self, lives: ProjectedLives, options: FitOptions) -> None:
        self._fit, denoised, *moved = (
            fit_life(data, options.dist, options.laws)
            for data in (lives.data, lives.without_noise(options.laws), *lives.at_exponent_bounds)
        )
        self._others: list[LifeFit] = [denoised, *moved]
        self._distribution = DISTRIBUTIONS[options.dist]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._fit, name)

    @np.errstate(all="ignore")
    def _widened(self, plain: Estimate, others: ArrayLike, scale: Scale) -> Estimate:
        forward, back = scale
        estimate, lower, upper = forward(np.array([plain.estimate, plain.lower, plain.upper]))
        if not np.isfinite(estimate):
            return plain
        denoised, *moved = forward(np.asarray(others, dtype=float)) - estimate
        down = np.hypot(estimate - lower, min([0.0, *moved])) - min(denoised, 0)
        up = np.hypot(upper - estimate, max([0.0, *moved])) + max(denoised, 0)
        return Estimate(plain.estimate, *back(np.array([estimate - down, estimate + up])).tolist())

    def parameters(self, confidence: float = 0.9, bounds: str = "calibrated") -> dict[str, Estimate]:
        return {
            name: self._widened(
                plain,
                [fit.values[name] for fit in self._others],
                _LOG if name in _POSITIVE_PARAMETERS else _PLAIN,
            )
            for name, plain in self._fit.parameters(confidence, bounds).items()
        }

    def quantiles(
        self, fractions: ArrayLike, at: Conditions = None, confidence: float = 0.9, bounds: str = "calibrated"
    ) -> list[Estimate]:
        others = np.array([fit.life(np.ravel(fractions), at) for fit in self._others]).T
        scale = _LOG if self._distribution.log_time else _PLAIN
        plain = self._fit.quantiles(fractions, at, confidence, bounds)
        return [self._widened(life, row, scale) for life, row in zip(plain, others, strict=True)]

    def probability(
        self, time: float, at: Conditions = None, confidence: float = 0.9, bounds: str = "calibrated"
    ) -> Estimate:
        standard = self._distribution.standard
        scale: Scale = (lambda share: standard.quantile(share.clip(1e-300, 1 - 1e-16)), standard.cdf)
        others = [float(fit.cdf(time, at)) for fit in self._others]
        return self._widened(self._fit.probability(time, at, confidence, bounds), others, scale)

    def method(self, bounds: str = "calibrated") -> str:
        return f"{self._fit.method(bounds)}, widened by the error of the projection"


class ProjectedFindings(Findings):
    """`Findings` in which every bound comes from a `ProjectedFit`.

    Raises:
        CannotFit: The lives do not determine the fit.
    """

    def __init__(self, lives: ProjectedLives, options: FitOptions, *, brief: bool = False) -> None:
        super().__init__(lives.data, options, brief=brief)
        self._lives, self._plain = lives, Findings(lives.data, options, brief=brief)
        self.fit = ProjectedFit(lives, options)

    @cached_property
    def common_shape(self) -> RatioTest | None:
        return self._plain.common_shape

    @cached_property
    def lack_of_fit(self) -> RatioTest | None:
        return self._plain.lack_of_fit

    @cached_property
    def field_laws(self) -> dict[str, Findings]:
        by_law: dict[str, Findings] = {}
        for law, plain in self._plain.field_laws.items():
            try:
                same = plain is self._plain
                by_law[law] = self if same else ProjectedFindings(self._lives, plain.options, brief=True)
            except InputError:
                continue
        return by_law

    @cached_property
    def cells(self) -> list[CellFindings]:
        options = self.options
        return [
            CellFindings(
                entry.cell,
                self._cell_alone(entry),
                self.fit.quantiles(self.central_fraction, entry.cell.at, options.confidence, options.bounds)[
                    0
                ],
            )
            for entry in self._plain.cells
        ]

    def _cell_alone(self, entry: CellFindings) -> Findings | None:
        if entry.alone is None:
            return None
        rows = np.all([self.data.stresses[name] == level for name, level in entry.cell.at.items()], axis=0)
        try:
            return ProjectedFindings(self._lives.take(rows), entry.alone.options, brief=True)
        except CannotFit:
            return None
