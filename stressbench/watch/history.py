"""Every unit's readings over time, thinned as they are read, so that a run of any length fits a plot."""

import time
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from stressbench.runfile.reader import RunFile
from stressbench.watch.summary import CHAMBER, Latest

_CHUNK_ROWS = 50_000
_BUDGET_S = 0.3  # for one request. A long run is read over several.
_PREVIEW_SCANS, _PREVIEW_ROWS = 50, 600
_COLUMNS = f"elapsed_s, value, quantity, unit, phase != 'stress' AND unit != '{CHAMBER}'"
_MAX_SERIES = 5000
_POINTS_PER_PLOT = 25_000
_POINTS_PER_SERIES = (60, 1000)

# A quantity, a unit, and whether these were read outside the stress, as at a pre-check or a breakdown.
Key = tuple[str, str, bool]


class History:
    def __init__(self) -> None:
        self.cursor = 0  # the id of the last reading taken in
        self.left_out = False
        self.series: dict[Key, np.ndarray] = {}  # three rows: the readings' ids, times and values
        self.latest: dict[tuple[str, str], Latest] = {}

    @classmethod
    def preview(cls, run: RunFile) -> "History":
        """From a few scans spread over the run: something to show while all of it is read."""
        starts = np.linspace(0, max(run.reading_count - _PREVIEW_ROWS, 0), _PREVIEW_SCANS, dtype=int).tolist()
        chunks = (
            next(run.chunks("readings", _COLUMNS, size=_PREVIEW_ROWS, after=start), []) for start in starts
        )
        history = cls()
        history._add(run, sorted({row for rows in chunks for row in rows}))
        return history

    def catch_up(self, run: RunFile) -> None:
        deadline = time.monotonic() + _BUDGET_S
        for rows in run.chunks("readings", _COLUMNS, size=_CHUNK_ROWS, after=self.cursor):
            self._add(run, rows)
            self.cursor = rows[-1][0]
            if time.monotonic() > deadline:
                break

    def _add(self, run: RunFile, rows: list[Any]) -> None:
        new: dict[Key, list[float]] = defaultdict(list)
        for row, elapsed, value, quantity, unit, aside in rows:
            new[quantity, unit, aside] += row, elapsed, value
        series_per_plot = Counter(
            (quantity, unit == CHAMBER, aside) for quantity, unit, aside in {*self.series, *new}
        )
        for key, numbers in new.items():
            if key not in self.series and len(self.series) >= _MAX_SERIES:
                self.left_out = True
                continue
            points = np.array(numbers, float).reshape(-1, 3).T
            points = np.hstack([self.series.get(key, points[:, :0]), points[:, np.isfinite(points[2])]])
            share = _POINTS_PER_PLOT // series_per_plot[key[0], key[1] == CHAMBER, key[2]]
            max_points = min(max(share, _POINTS_PER_SERIES[0]), _POINTS_PER_SERIES[1])
            self.series[key] = (
                points if points.shape[1] <= 2 * max_points else thinned(points, max_points // 2)
            )
        last = ", ".join(str(numbers[-3]) for key, numbers in new.items() if key in self.series)
        for row in run.rows(
            "readings", f"id IN ({last})", what="quantity, unit, id, value, flag, stress_s, elapsed_s"
        ):
            self.latest[row[:2]] = Latest(*row[2:])

    @property
    def points(self) -> int:
        return sum(points.shape[1] for points in self.series.values())

    def since(self, cursor: int) -> dict[Key, np.ndarray]:
        """The times and values that came after the reading `cursor`."""
        return {
            key: points[1:, points[0].searchsorted(cursor, side="right") :]
            for key, points in self.series.items()
            if points.size and points[0, -1] > cursor
        }


def thinned(points: np.ndarray, stretches: int) -> np.ndarray:
    """The ends, and the lowest and highest of each stretch of time, so that no spike is lost.

    Stretches are a power of two long, so those of a later thinning are made of whole earlier ones.
    """
    _, times, values = points
    width = 2.0 ** np.ceil(np.log2(max(np.ptp(times), 1e-6) / stretches))
    stretch = times // width
    order = np.lexsort((values, stretch))
    edges = np.flatnonzero(np.diff(stretch[order]))
    extremes = order[np.concatenate([[0, -1], edges, edges + 1])]
    return points[:, np.unique(np.append(extremes, [0, len(times) - 1]))]
