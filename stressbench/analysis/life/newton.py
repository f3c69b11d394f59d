"""Newton's method with step halving on a log-likelihood, for many lots at once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.life.data import Floats
from stressbench.analysis.life.likelihood import Likelihood

MAX_STEPS = 150
TOLERANCE = 1e-15  # on the squared distance to the maximum, in standard errors


@dataclass(slots=True)
class Maximum:
    theta: Floats
    value: Floats
    information: Floats
    converged: NDArray[np.bool_]


def inverse(information: Floats, basis: Floats | None = None) -> Floats:
    """The covariance of θ, when it is free to move only along the columns of `basis`.

    A singular matrix gives huge variances rather than an error, which would stop every other lot.
    """
    if basis is not None:
        return basis @ inverse(basis.mT @ information @ basis) @ basis.mT
    try:
        return np.asarray(np.linalg.inv(information), np.float64)
    except np.linalg.LinAlgError:
        singular = ~(np.abs(np.linalg.det(information)) > 0)
        unit = np.eye(information.shape[-1])
        regular = information.copy()
        regular[singular] += unit * (1e-13 * np.abs(information[singular]) + 1e-30)
        regular[~(np.abs(np.linalg.det(regular)) > 0)] = unit * 1e-30
        return np.asarray(np.linalg.inv(regular), np.float64)


def _uphill(information: Floats, basis: Floats | None) -> Floats:
    """`inverse`, with any curvature of the wrong sign reversed, so that the step always climbs."""
    if basis is not None:
        return basis @ _uphill(basis.mT @ information @ basis, None) @ basis.mT
    curvature, axes = np.linalg.eigh(np.where(np.isfinite(information), information, 0.0))
    return (axes / np.maximum(np.abs(curvature), 1e-30)[:, None]) @ axes.mT


def _step(theta: Floats, gradient: Floats, covariance: Floats) -> Floats:
    """The Newton step, bent where it would take a = 1/scale to zero."""
    step = np.vecdot(covariance, gradient[:, None])
    excess = step[:, 0] + 0.9 * theta[:, 0]
    if not excess.min() > 0:
        bent = excess < 0
        step[bent] -= covariance[bent, 0] * (excess[bent] / covariance[bent, 0, 0])[:, None]
    return step


def maximise(
    likelihood: Likelihood, start: Floats, basis: Floats | None = None, tolerance: float = TOLERANCE
) -> Maximum:
    """Climb from `start` along `basis`. Each lot stops by itself, so the others do not affect it."""
    theta, concave = start, likelihood.concave
    value, gradient, information = likelihood(theta)
    best: Maximum | None = None  # made when the first lots stop
    lots = np.arange(len(theta))
    length: Floats | None = None  # of each lot's step, while any is shortened
    for _ in range(MAX_STEPS):
        if basis is not None:  # the large pull against the constraint would drown the gain in rounding
            gradient = (basis @ (gradient[:, None] @ basis).mT)[:, :, 0]
        step = _step(theta, gradient, inverse(information, basis) if concave else _uphill(information, basis))
        gain = np.vecdot(step, gradient)
        if not gain.min() > tolerance:
            going = gain > tolerance
            if best is None:
                best = Maximum(theta, value, information, np.abs(gain) <= tolerance)
                if not going.any():
                    return best
                best = Maximum(theta.copy(), value.copy(), information.copy(), best.converged)
            done = lots[~going]
            best.theta[done], best.value[done] = theta[~going], value[~going]
            best.information[done] = information[~going]
            best.converged[done] = np.abs(gain[~going]) <= tolerance
            if len(done) == len(lots):
                return best
            lots, theta, value, gradient, information, step = (
                array[going] for array in (lots, theta, value, gradient, information, step)
            )
            length = None if length is None else length[going]
            likelihood = likelihood.take(np.flatnonzero(going))
            basis = None if basis is None else basis[going]
        trial = theta + (step if length is None else length[:, None] * step)
        at_trial = likelihood(trial)
        # The allowance lets the last steps through, whose gain is less than the sum's rounding.
        better = at_trial[0] > value - 1e-9 * (10 + np.abs(value))
        if better.all():
            theta, (value, gradient, information) = trial, at_trial
            length = None
            continue
        theta = np.where(better[:, None], trial, theta)
        value[better], gradient[better], information[better] = (array[better] for array in at_trial)
        length = np.where(better, 1.0, (1.0 if length is None else length) / 3)
    if best is None:
        return Maximum(theta, value, information, np.zeros(len(theta), dtype=bool))
    best.theta[lots], best.value[lots], best.information[lots] = theta, value, information
    return best
