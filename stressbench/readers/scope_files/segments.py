"""Records that hold several triggers, end to end: sequence, FastFrame or segmented memory."""

import numpy as np

from stressbench.analysis.waveforms.waveform import Floats
from stressbench.core.errors import InputError

MAX_SEGMENTS = 1000
_MIN_SAMPLES = 8


def check_count(count: float, name: str) -> int:
    if not (1 <= count <= MAX_SEGMENTS and count == int(count)):
        raise InputError(
            f"{name} says that it has {count:g} segments. Save from 1 to {MAX_SEGMENTS:,} in a file."
        )
    return int(count)


def split_evenly(samples: np.ndarray, count: float, name: str) -> list[np.ndarray]:
    """The segments of a file that states their number."""
    if len(samples) % check_count(count, name):
        raise InputError(
            f"{name} says that it has {count:g} segments, but its {len(samples):,} samples don't divide into "
            "so many. Save it again, or save each segment in a file of its own."
        )
    return np.split(samples, int(count))


def split_at_restarts(table: Floats, name: str) -> list[Floats]:
    """The segments of a table whose first column, the time, starts over for each."""
    times = table[:, 0]
    with np.errstate(invalid="ignore"):
        restarts = np.flatnonzero(np.diff(times) < 0) + 1
    if not len(restarts) or np.diff(restarts, prepend=0, append=len(times)).min() < _MIN_SAMPLES:
        return [table]
    if np.abs(times[restarts] - times[0]).max() > 0.1 * (times[restarts[0] - 1] - times[0]):
        return [table]  # rows out of order, which the check of the time base names
    check_count(len(restarts) + 1, name)
    return np.split(table, restarts)
