"""Confidence bounds on functions of θ: Wald, and by profiling the likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stressbench.analysis.life.calibration import Scheme, Tangent, stack_schemes
from stressbench.analysis.life.data import Floats
from stressbench.analysis.life.likelihood import Indices, Likelihood, batches, stack
from stressbench.analysis.life.model import Model
from stressbench.analysis.life.newton import Maximum, maximise
from stressbench.analysis.life.step_stress import StepLikelihood

# A target ψ is one row of numbers: its form, u₀, and the vector u.
RATIO = 0.0  # ψ = (u·θ + u₀) / a: a quantile or a coefficient
LINEAR = 1.0  # ψ = u·θ: the standardised time of a probability
LOG = 2.0  # ψ = ln(u·θ): the shape

MIN_ROOT = 0.01  # the least r at which r* is worked out: it is 0/0 at the estimate
MAX_DISTANCE = (
    1e7  # a bound that has not closed by this many standard errors, or this factor in shape, is open
)
MAX_CORRECTION = 1.25  # r* − r is larger only where there are too few failures to trust it
MAX_ITERATIONS = 80


@dataclass(slots=True)
class Optimum:
    """A model at its maximum likelihood."""

    model: Model
    theta: Floats
    value: float
    information: Floats
    covariance: Floats


def wald(targets: Floats, theta: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Each target's estimate, and its standard error by the delta method."""
    form, u = targets[:, 0], targets[:, 2:]
    ratio, log = form == RATIO, form == LOG
    a = theta[..., 0]
    top = np.vecdot(u, theta) + targets[:, 1]
    estimate = np.where(ratio, top / a, np.where(log, np.log(a), top))
    slope = u.copy()
    slope[:, 0] -= estimate * ratio
    error = np.sqrt(np.vecdot(slope, np.vecdot(covariance, slope[:, None])))
    return estimate, np.where(form == LINEAR, error, error / a)


def profile_bounds(
    optima: Sequence[Optimum], schemes: Sequence[Scheme | None], targets: Floats, critical: float
) -> Floats:
    """Where the signed likelihood root, modified if a lot has a scheme, reaches ±`critical`.

    `targets` is lot × target × row, and the result lot × target × (lower, upper).
    """
    sides = 2 * targets.shape[1]
    layouts = [
        (optimum.model.likelihood.layout, scheme and scheme.layout)
        for optimum, scheme in zip(optima, schemes, strict=True)
    ]
    rows = [
        sides * (optimum.model.likelihood.rows + (scheme.rows if scheme else 0))
        for optimum, scheme in zip(optima, schemes, strict=True)
    ]
    bounds = np.empty((len(optima), sides))
    for batch in batches(layouts, rows):
        batch_schemes = [scheme for lot in batch if (scheme := schemes[lot])]
        profiles = _Profiles([optima[lot] for lot in batch], batch_schemes, targets[batch])
        if isinstance(profiles.likelihood, StepLikelihood):
            profiles.other_starts = _extremes_of_slopes(optima[batch[0]], critical)
        bounds[batch] = profiles.search(critical).reshape(len(batch), sides)
    return bounds.reshape(len(optima), -1, 2)


def _extremes_of_slopes(optimum: Optimum, critical: float) -> Floats:
    """θ at each bound of each law's coefficient.

    Step stress can trade the shape against a coefficient, so that a constraint has a maximum near each.
    """
    slopes = np.eye(len(optimum.theta) + 2)[4:]
    slopes[:, 0] = RATIO
    profiles = _Profiles([optimum], [], slopes[None])
    profiles.search(critical)
    return profiles.theta


class _Profiles:
    """The profile likelihood on each side of each target of each lot, in one flat list."""

    def __init__(self, optima: list[Optimum], schemes: list[Scheme], targets: Floats) -> None:
        self.lot = np.arange(len(optima)).repeat(2 * targets.shape[1])
        self.targets = targets.reshape(-1, targets.shape[2]).repeat(2, axis=0)
        self.side = np.tile([-1.0, 1.0], len(self.lot) // 2)
        self.likelihood: Likelihood = stack([optimum.model.likelihood for optimum in optima])
        self.fixed = 0 if optima[0].model.dist.shape else 1  # leading parameters that are not free
        theta = np.array([optimum.theta for optimum in optima])
        self.theta = theta[self.lot]  # the last constrained maximum, from which the next one starts
        self.peak = np.array([optimum.value for optimum in optima])[self.lot]
        self.covariance = np.array([optimum.covariance for optimum in optima])[self.lot]
        self.estimate, self.error = wald(self.targets, self.theta, self.covariance)
        information = np.array([optimum.information for optimum in optima])
        self.tangent = Tangent(stack_schemes(schemes), theta, information, self.fixed) if schemes else None
        self.correction = np.zeros(len(self.lot))
        self.other_starts = theta[:0]

    def search(self, critical: float) -> Floats:
        """A secant search, kept inside a bracket, for the distance in standard errors to each bound."""
        size = len(self.lot)
        reached = np.full(size, np.inf)
        live = np.arange(size)
        farthest = np.where(self.targets[:, 0] == LOG, np.log(MAX_DISTANCE) / self.error, MAX_DISTANCE)
        distance = np.minimum(max(critical, MIN_ROOT), farthest)
        inside, outside = np.zeros(size), np.full(size, np.inf)
        last, last_miss = np.zeros(size), np.zeros(size)
        crossed = np.zeros(size, dtype=bool)  # whether `outside` is past the bound, or only unsolved
        for attempt in range(MAX_ITERATIONS):
            root = self._root(live, distance, critical)
            miss = root + self.correction[live] - critical
            if attempt == 0:
                last_miss = miss - root
            short = miss < 0
            inside, outside = np.where(short, distance, inside), np.where(short, outside, distance)
            crossed[live] = np.where(short, crossed[live], miss >= 0)
            slope = (miss - last_miss) / np.log1p((distance - last) / (1 + last))
            guess = (1 + distance) * np.exp(-miss / slope) - 1
            trusted = (guess > inside) & (guess < outside) & (attempt < 12 or attempt % 2 == 0)
            close = trusted & (np.abs(miss) < 1e-6)
            pinched = outside - inside < 1e-9 * inside
            at_estimate = (root < MIN_ROOT) & (miss > 0)
            ends = [close, miss == 0, at_estimate, pinched & crossed[live]]
            reached[live] = np.select(ends, [guess, distance, 0.0, distance], np.inf)
            going = np.isinf(reached[live]) & ~pinched & (inside < farthest[live])
            if not going.any():
                break
            guess = np.where(trusted, guess, (inside + outside) / 2)
            guess = np.minimum(guess, np.minimum(4 * distance, farthest[live]))
            live, last, last_miss, distance, inside, outside = (
                array[going] for array in (live, distance, miss, guess, inside, outside)
            )
        return self.estimate + self.side * reached * self.error

    def _root(self, live: Indices, distance: Floats, critical: float) -> Floats:
        """|r| at these distances, NaN where it can't be found. Leaves |r*| − |r| in `correction`."""
        psi = self.estimate[live] + self.side[live] * distance * self.error[live]
        form, normal = self.targets[live, 0], self.targets[live, 2:]
        normal[:, 0] -= psi * (form == RATIO)
        level = np.where(form == RATIO, -self.targets[live, 1], np.where(form == LOG, np.exp(psi), psi))
        frame = _frame(normal, self.fixed)
        start = _onto_constraint(self.theta[live], self.covariance[live], normal, level, form == LOG)
        best = maximise(self.likelihood.take(self.lot[live]), start, frame[:, :, 1:], 1e-13)
        for other in self.other_starts:
            self._climb_again(best, other, normal, level, frame, self.peak[live] - 0.4 * critical**2)
        root = np.sqrt(2 * np.maximum(self.peak[live] - best.value, 0))
        near = best.converged & (root < critical + 2)  # an overshoot would be a bad place to start from
        self.theta[live[near]] = best.theta[near]
        if self.tangent:
            departure = self.tangent.departure(self.lot[live], best.theta, best.information, frame)
            correction = np.log(departure / root) / root
            usable = near & np.isfinite(correction) & (root > MIN_ROOT / 10)
            self.correction[live[usable]] = np.minimum(correction[usable], MAX_CORRECTION)
        return np.where(best.converged, root, np.nan)

    def _climb_again(
        self, best: Maximum, other: Floats, normal: Floats, level: Floats, frame: Floats, enough: Floats
    ) -> None:
        """Where `best` falls short of `enough`, improve it from `other` with its intercept moved to suit."""
        rows = np.flatnonzero(~(best.converged & (best.value > enough)) & (np.abs(normal[:, 1]) > 1e-9))
        if not len(rows):
            return
        start = np.tile(other, (len(rows), 1))
        start[:, 1] += (level[rows] - normal[rows] @ other) / normal[rows, 1]
        again = maximise(self.likelihood, start, frame[rows, :, 1:], 1e-13)
        better = again.converged & ~(again.value < best.value[rows])
        rows = rows[better]
        best.theta[rows], best.value[rows], best.converged[rows] = (
            again.theta[better],
            again.value[better],
            True,
        )


def _frame(normal: Floats, fixed: int) -> Floats:
    """Orthonormal columns that span the free parameters: first ±`normal`, then the constraint's plane."""
    mirror = normal[:, fixed:] / np.linalg.norm(normal[:, fixed:], axis=1, keepdims=True)
    mirror[:, 0] += np.copysign(1.0, mirror[:, 0])
    free = mirror.shape[1]
    frame = np.zeros((len(normal), normal.shape[1], free))
    frame[:, fixed:] = np.eye(free) - mirror[:, :, None] * (mirror / np.abs(mirror[:, :1]))[:, None]
    return frame


def _onto_constraint(
    theta: Floats, covariance: Floats, normal: Floats, level: Floats, sets_shape: np.ndarray
) -> Floats:
    """The likeliest point near θ with normal·θ = level, keeping a = 1/scale well above zero."""
    along = np.vecdot(covariance, normal[:, None])
    moved = theta + along * ((level - np.vecdot(normal, theta)) / np.vecdot(normal, along))[:, None]
    low = (moved[:, 0] < theta[:, 0] / 4) & ~sets_shape
    if low.any():
        along, normal = along[low], normal[low]
        within = covariance[low, 0] - along * (along[:, 0] / np.vecdot(normal, along))[:, None]
        moved[low] += within * ((theta[low, 0] / 4 - moved[low, 0]) / within[:, 0])[:, None]
    return moved
