"""A small bounded least-squares fit. Importing scipy.optimize takes longer than judging a capture."""

from collections.abc import Callable

import numpy as np

from stressbench.analysis.waveforms.waveform import Floats

_MAX_ITERATIONS = 40


def least_squares(residuals: Callable[[Floats], Floats], start: Floats, low: Floats, high: Floats) -> Floats:
    """Levenberg and Marquardt's method, for a few parameters of order one."""
    best, residual, damping = start, residuals(start), 1e-2
    for _ in range(_MAX_ITERATIONS):
        deltas = np.diag(1e-5 * np.maximum(np.abs(best), 1))
        jacobian = np.array([(residuals(best + delta) - residual) / delta.sum() for delta in deltas])
        gradient = jacobian @ residual
        jacobian[((best <= low) & (gradient > 0)) | ((best >= high) & (gradient < 0))] = 0
        gradient, curvature = jacobian @ residual, jacobian @ jacobian.T
        cost = residual @ residual
        while True:
            step = np.linalg.solve(curvature + np.diag(damping * curvature.diagonal() + 1e-9), -gradient)
            trial = np.clip(best + step, low, high)
            remaining = residuals(trial)
            if remaining @ remaining < cost:
                break
            damping *= 5
            if damping > 1e6:
                return best
        best, residual, damping = trial, remaining, max(damping / 5, 1e-9)
        if residual @ residual > cost * (1 - 1e-5):
            break
    return best
