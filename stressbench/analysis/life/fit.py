"""Maximum-likelihood life fits with confidence bounds, for one lot or for thousands."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from stressbench.analysis.life.bounds import LINEAR, LOG, RATIO, Optimum, profile_bounds, wald
from stressbench.analysis.life.calibration import Scheme
from stressbench.analysis.life.cell_tests import MAX_CELLS, CellTests, RatioTest
from stressbench.analysis.life.data import Cell, Floats, LifeData, split_cells
from stressbench.analysis.life.distributions import Distribution, distribution_named
from stressbench.analysis.life.laws import law_named
from stressbench.analysis.life.model import Model, build_model, law_terms
from stressbench.analysis.life.scheme import infer_scheme
from stressbench.analysis.life.solve import solve
from stressbench.analysis.life.step_stress import build_step_model
from stressbench.core.errors import CannotFit, InputError, check_confidence, suggest

BOUNDS = ("calibrated", "likelihood", "wald")
B_LIVES = {"B1": 0.01, "B10": 0.1, "B50": 0.5}
ENOUGH_FAILURES = 5000  # past this, calibration moves a bound's coverage by about a tenth of a point
_OPEN_RATIO = 1e30

Key = TypeVar("Key")
Conditions = Mapping[str, float] | None

# Trial steps overflow and infinite bounds are results; both are dealt with where they arise.
ignore_float_errors = np.errstate(all="ignore")


@dataclass(frozen=True)
class Estimate:
    """A value with two-sided bounds. A bound that does not exist is 0 or ±inf."""

    estimate: float
    lower: float
    upper: float

    def to_dict(self) -> dict[str, float]:
        return {"estimate": self.estimate, "lower": self.lower, "upper": self.upper}


class LifeFit:
    """A fitted distribution. `at` gives a value for each column that has a law."""

    def __init__(self, data: LifeData, laws: Mapping[str, str], optimum: Optimum) -> None:
        self.data, self.laws = data, dict(laws)
        self._optimum, self._model, self._dist = optimum, optimum.model, optimum.model.dist
        self.dist = self._dist.name
        self.log_likelihood = float(optimum.value + optimum.model.jacobian)
        shape = [self._dist.shape] if self._dist.shape else []
        self._names = [*shape, *(["intercept", *laws] if laws else [self._dist.location])]

    @cached_property
    def values(self) -> dict[str, float]:
        model, theta = self._model, self._optimum.theta
        scale = model.spread / float(theta[0])
        coefficients = model.whiten @ (model.centre + scale * theta[1:])
        if self._logged[-1]:
            with np.errstate(over="ignore"):
                coefficients = np.exp(coefficients)
        shape = {"beta": [1 / scale], "sigma": [scale], None: []}[self._dist.shape]
        return dict(zip(self._names, [*shape, *coefficients.tolist()], strict=True))

    @cached_property
    def standard_errors(self) -> dict[str, float]:
        """From the observed information; those of beta, sigma and eta by the delta method."""
        targets = self._parameter_targets()
        errors = wald(targets[:, 2:], self._optimum.theta, self._optimum.covariance)[1] * abs(targets[:, 1])
        return {
            name: float(error * self.values[name] if logged else error)
            for name, error, logged in zip(self._names, errors, self._logged, strict=True)
        }

    def parameters(self, confidence: float = 0.9, bounds: str = "calibrated") -> dict[str, Estimate]:
        table = _bounded([self], self._parameter_targets()[None], confidence, bounds)[0]
        return dict(zip(self._names, _estimates(_unlogged(table, self._logged)), strict=True))

    def quantiles(
        self, fractions: ArrayLike, at: Conditions = None, confidence: float = 0.9, bounds: str = "calibrated"
    ) -> list[Estimate]:
        """The times by which these fractions have failed."""
        targets = self._quantile_targets(self._standardised(fractions).ravel(), at)
        table = _bounded([self], targets[None], confidence, bounds)[0]
        return _estimates(_unlogged(table, [self._dist.log_time] * len(table)))

    def summary(
        self, lives: Sequence[tuple[float, Mapping[str, float]]], confidence: float, bounds: str
    ) -> tuple[dict[str, Estimate], list[Estimate]]:
        """The parameters, and the life for each (fraction failed, conditions), in one search for bounds."""
        targets = self._parameter_targets()
        if lives:
            z = self._dist.standard.quantile(np.array([fraction for fraction, _ in lives]))
            levels = {column: np.array([at[column] for _, at in lives]) for column in self.laws}
            terms, offset = law_terms(self.laws, levels)
            x = np.array([np.ones(len(z)), *terms]).T @ self._model.whiten
            more = np.zeros((len(z), targets.shape[1]))
            more[:, 0], more[:, 1] = offset + x @ self._model.centre, self._model.spread
            more[:, 2], more[:, 3], more[:, 5:] = RATIO, z, x
            targets = np.concatenate((targets, more))
        table = _bounded([self], targets[None], confidence, bounds)[0]
        estimates = _estimates(_unlogged(table, self._logged + [self._dist.log_time] * len(lives)))
        return dict(zip(self._names, estimates, strict=False)), estimates[len(self._names) :]

    def probability(
        self, time: float, at: Conditions = None, confidence: float = 0.9, bounds: str = "calibrated"
    ) -> Estimate:
        """The fraction that has failed by `time`."""
        x, shift = self._conditions(at)
        y = (self._transformed(time) - shift) / self._model.spread
        if np.isinf(y):
            return Estimate(*[float(y > 0)] * 3)
        target = np.array([[[0.0, 1.0, LINEAR, 0.0, y, *-x]]])
        return _estimates(self._dist.standard.cdf(_bounded([self], target, confidence, bounds)[0]))[0]

    def cdf(self, times: ArrayLike, at: Conditions = None) -> Floats:
        location, scale = self._location_scale(at)
        return self._dist.standard.cdf((self._transformed(times) - location) / scale)

    def life(self, fractions: ArrayLike, at: Conditions = None) -> Floats:
        location, scale = self._location_scale(at)
        return self._dist.to_time(location + scale * self._standardised(fractions))

    def bounds_used(self, bounds: str) -> str:
        return "likelihood" if bounds == "calibrated" and self._scheme is None else bounds

    def method(self, bounds: str = "calibrated") -> str:
        """The method that `bounds` stands for with these data."""
        _check_bounds(bounds)
        if bounds != "calibrated":
            return "Wald (normal approximation)" if bounds == "wald" else "likelihood ratio"
        if self.data.failures > ENOUGH_FAILURES:
            return f"likelihood ratio, which needs no calibration with {self.data.failures:,} failures"
        if self.data.profiles is not None:
            return "likelihood ratio, which is not calibrated for step stress"
        if self._scheme is None:
            return "likelihood ratio, uncalibrated because no test scheme could be inferred from these rows"
        return "likelihood ratio calibrated by the modified root r*"

    @cached_property
    def _scheme(self) -> Scheme | None:
        if self.data.failures > ENOUGH_FAILURES or self.data.profiles is not None:
            return None
        with np.errstate(all="ignore"):
            return infer_scheme(self._model, self._optimum.theta, self._optimum.information)

    @property
    def _logged(self) -> list[bool]:
        """Which parameters are worked on as logarithms."""
        return [name == self._dist.shape or (name == "eta" and not self.laws) for name in self._names]

    def _transformed(self, times: ArrayLike) -> Floats:
        values = np.asarray(times, dtype=float)
        if np.isnan(values).any():
            raise InputError("A time must be a number, not NaN.")
        return self._dist.from_time(np.maximum(values, 0) if self._dist.log_time else values)

    def _standardised(self, fractions: ArrayLike) -> Floats:
        values = np.asarray(fractions, dtype=float)
        good = (values > 0) & (values < 1)
        if not good.all():
            raise InputError(
                f"A fraction failed must lie between 0 and 1, such as 0.01 for 1%, not {values[~good][0]:g}."
            )
        return self._dist.standard.quantile(values)

    def _conditions(self, at: Conditions) -> tuple[Floats, float]:
        """The model's x at these stresses, and the origin of its scaled time there."""
        if not self.laws:
            return self._model.whiten[0], self._model.centre[0]
        if missing := [column for column in self.laws if column not in (at or {})]:
            raise InputError(f"Life depends on '{missing[0]}' in this fit. Give a value for it.")
        terms, offset = law_terms(self.laws, {name: np.array(value) for name, value in (at or {}).items()})
        x = np.array([1.0, *terms]) @ self._model.whiten
        return x, float(offset + x @ self._model.centre)

    def _location_scale(self, at: Conditions) -> tuple[float, float]:
        x, shift = self._conditions(at)
        scale = self._model.spread / self._optimum.theta[0]
        return shift + scale * (x @ self._optimum.theta[1:]), scale

    # A row of targets is a shift and a factor that undo the model's scaling, then the target itself.

    def _parameter_targets(self) -> Floats:
        model = self._model
        targets = np.zeros((len(model.centre) + 1, len(model.centre) + 5))
        sign = 1.0 if self._dist.shape == "beta" else -1.0
        targets[0, :5] = -sign * np.log(model.spread), sign, LOG, 0.0, 1.0
        targets[1:, 0] = model.whiten @ model.centre
        targets[1:, 1:3] = model.spread, RATIO
        targets[1:, 5:] = model.whiten
        return targets if self._dist.shape else targets[1:]

    def _quantile_targets(self, z: Floats, at: Conditions) -> Floats:
        x, shift = self._conditions(at)
        targets = np.empty((len(z), len(x) + 5))
        targets[:] = shift, self._model.spread, RATIO, 0.0, 0.0, *x
        targets[:, 3] = z
        return targets


def _check_bounds(bounds: str) -> None:
    if bounds not in BOUNDS:
        raise InputError(f"There are no bounds called '{bounds}'. {suggest(bounds, BOUNDS)}")


def _critical(confidence: float) -> float:
    check_confidence(confidence)
    return -NormalDist().inv_cdf((1 - confidence) / 2)


@ignore_float_errors
def _bounded(fits: Sequence[LifeFit], targets: Floats, confidence: float, bounds: str) -> Floats:
    """Fit × target × (estimate, lower, upper), before logarithms are undone."""
    _check_bounds(bounds)
    critical = _critical(confidence)
    optima = [fit._optimum for fit in fits]
    per_fit = targets.shape[1]
    theta = np.array([optimum.theta for optimum in optima]).repeat(per_fit, axis=0)
    covariance = np.array([optimum.covariance for optimum in optima]).repeat(per_fit, axis=0)
    estimate, error = wald(targets.reshape(-1, targets.shape[2])[:, 2:], theta, covariance)
    table = (estimate[:, None] + error[:, None] * (0.0, -critical, critical)).reshape(len(fits), per_fit, 3)
    if bounds != "wald" and per_fit:
        schemes = [fit._scheme if bounds == "calibrated" else None for fit in fits]
        table[:, :, 1:] = profile_bounds(optima, schemes, targets[:, :, 2:], critical)
    table = targets[:, :, :1] + targets[:, :, 1:2] * table
    table[:, :, 1:].sort()
    return table


def _unlogged(table: Floats, logged: list[bool]) -> Floats:
    if all(logged):
        return from_logs(table)
    return np.where(np.array(logged, dtype=bool)[:, None], from_logs(table), table)


@ignore_float_errors
def from_logs(table: Floats) -> Floats:
    """Rows of (estimate, lower, upper) from their logarithms. An absurdly distant bound is open."""
    values = np.exp(table)
    estimate, lower, upper = values[..., 0], values[..., 1], values[..., 2]
    lower[lower < np.minimum(estimate, 1) / _OPEN_RATIO] = 0.0
    upper[upper > np.maximum(estimate, 1) * _OPEN_RATIO] = np.inf
    return values


def _estimates(table: Floats) -> list[Estimate]:
    return [Estimate(*row) for row in table.tolist()]


def _model(data: LifeData, dist: Distribution, laws: Mapping[str, str]) -> Model:
    return (build_model if data.profiles is None else build_step_model)(data, dist, laws)


@ignore_float_errors
def fit_life(data: LifeData, dist: str = "weibull", laws: Mapping[str, str] | None = None) -> LifeFit:
    """Fit a distribution by maximum likelihood.

    Args:
        data: The lot.
        dist: A name from DISTRIBUTIONS.
        laws: For each stress column that life depends on, the name of its law.

    Raises:
        CannotFit: The data do not determine the fit. The message says what would.
    """
    (optimum,) = solve([_model(data, distribution_named(dist), laws or {})])
    if isinstance(optimum, CannotFit):
        raise optimum
    return LifeFit(data, laws or {}, optimum)


@dataclass(frozen=True)
class LotFit:
    fit: LifeFit
    parameters: dict[str, Estimate]
    quantiles: dict[str, Estimate]  # empty if there are laws and no conditions to give life at


@ignore_float_errors
def fit_many(
    lots: Mapping[Key, LifeData],
    dist: str = "weibull",
    laws: Mapping[str, str] | None = None,
    at: Conditions = None,
    confidence: float = 0.9,
    bounds: str = "calibrated",
    fractions: Mapping[str, float] = B_LIVES,
    omit: Collection[str] = (),
) -> dict[Key, LotFit | CannotFit]:
    """Fit every lot, with the same results as `fit_life` gives one by one, but many times faster.

    `omit` names parameters that are not wanted, and so need no bounds.
    """
    # Once glibc has freed a block this large, it keeps the batches' memory instead of fetching it anew.
    if len(lots) > 50:
        np.empty(30_000_000, dtype=np.uint8)
    distribution, laws = distribution_named(dist), laws or {}
    _check_bounds(bounds)
    _critical(confidence)
    for name in laws.values():
        law_named(name)
    results: dict[Key, LotFit | CannotFit] = {}
    models: dict[Key, Model] = {}
    for key, data in lots.items():
        try:
            models[key] = _model(data, distribution, laws)
        except InputError as error:
            results[key] = CannotFit(str(error))
    fits: dict[Key, LifeFit] = {}
    for key, optimum in zip(models, solve(list(models.values())), strict=True):
        if isinstance(optimum, CannotFit):
            results[key] = optimum
        else:
            fits[key] = LifeFit(lots[key], laws, optimum)
    if fits:
        fractions = fractions if at or not laws else {}
        summaries = _summaries(list(fits.values()), fractions, at, confidence, bounds, omit)
        results.update(zip(fits, summaries, strict=True))
    return {key: results[key] for key in lots}


def _summaries(
    fits: list[LifeFit],
    fractions: Mapping[str, float],
    at: Conditions,
    confidence: float,
    bounds: str,
    omit: Collection[str],
) -> list[LotFit]:
    first = fits[0]
    wanted = [index for index, name in enumerate(first._names) if name not in omit]
    targets = np.array([fit._parameter_targets() for fit in fits])[:, wanted]
    if fractions:
        z = first._standardised(list(fractions.values()))
        targets = np.concatenate((targets, [fit._quantile_targets(z, at) for fit in fits]), axis=1)
    logged = [first._logged[index] for index in wanted] + [first._dist.log_time] * len(fractions)
    tables = _unlogged(_bounded(fits, targets, confidence, bounds), logged)
    names = [first._names[index] for index in wanted]
    return [
        LotFit(
            fit,
            dict(zip(names, _estimates(table[: len(names)]), strict=True)),
            dict(zip(fractions, _estimates(table[len(names) :]), strict=True)),
        )
        for fit, table in zip(fits, tables, strict=True)
    ]


def cell_tests(fit: LifeFit, cells: Sequence[Cell] | None = None) -> CellTests:
    """`cells` are the fit's data split by its stresses, if that has been done already."""
    return CellTests(fit._optimum, fit.laws, cells or split_cells(fit.data, list(fit.laws), MAX_CELLS))


def common_shape_test(fit: LifeFit) -> RatioTest:
    """Do the cells share one shape? Raises CannotFit unless two or more can be fitted alone."""
    return cell_tests(fit).common_shape()


def lack_of_fit_test(fit: LifeFit) -> RatioTest:
    """Do the laws fit as well as a free life for each cell? Raises CannotFit if no cell is to spare."""
    return cell_tests(fit).lack_of_fit()
