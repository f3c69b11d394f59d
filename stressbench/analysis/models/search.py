"""The global minimum of a curve that may have several local minima."""

from collections.abc import Callable

import numpy as np

from stressbench.analysis.life.data import Floats

_MINIMA_REFINED = 16
_ZOOM_POINTS = 33
_ZOOMS = 7


def grid_minimum(curve: Callable[[Floats], Floats], grid: Floats) -> tuple[float, float]:
    """Where `curve` is lowest over a sorted `grid`'s span, and its value there. Ties go to the left.

    The grid must be fine enough to resolve every local minimum. The lowest are then refined together.
    """
    values = curve(grid)
    padded = np.concatenate([[np.inf], values, [np.inf]])
    minima = np.flatnonzero((values < padded[:-2]) & (values <= padded[2:]))
    if not minima.size:
        return float(grid[0]), float(values[0])
    minima = np.sort(minima[np.argsort(values[minima], kind="stable")[:_MINIMA_REFINED]])
    rows = np.arange(minima.size)
    best_x, best_y = grid[minima], values[minima]
    left, right = grid[np.maximum(minima - 1, 0)], grid[np.minimum(minima + 1, grid.size - 1)]
    for _ in range(_ZOOMS):
        points = np.linspace(left, right, _ZOOM_POINTS, axis=1)
        zoomed = curve(points.ravel()).reshape(points.shape)
        best = zoomed.argmin(axis=1)
        improved = zoomed[rows, best] < best_y
        best_x = np.where(improved, points[rows, best], best_x)
        best_y = np.where(improved, zoomed[rows, best], best_y)
        step = (right - left) / (_ZOOM_POINTS - 1)
        left, right = np.maximum(best_x - step, left), np.minimum(best_x + step, right)
    return float(best_x[best_y.argmin()]), float(best_y.min())
