"""The true sample interval, from a time column that was rounded when it was written."""

import math

import numpy as np

from stressbench.analysis.waveforms.waveform import Floats
from stressbench.core.errors import InputError


def even_spacing(times: Floats, stated: float | None, name: str) -> tuple[float, float]:
    """The first time and the interval. The `stated` interval is used unless the times contradict it."""
    if len(times) < 2:
        raise InputError(f"{name} is empty: it has fewer than two samples. Save the capture again.")
    if not -1e30 < times.min() <= times.max() < 1e30:
        raise InputError(f"{name}: its time column holds something other than times. Save it again.")
    steps, span = np.diff(times), float(times[-1] - times[0])
    if span <= 0 or steps.min() < 0:
        raise InputError(
            f"{name}: time does not advance at sample {int(steps.argmin()) + 2:,}. "
            "The first column must be the time, of one capture, in order."
        )
    interval = span / len(steps)
    # Rounding moves a time by under one interval, or makes repeats. Two missing rows move it by more.
    tolerance = max(0.99 * interval, 1.01 * _rounding(times, steps))
    drift = np.linspace(times[0], times[-1], len(times))
    drift -= times
    has_gap = steps.min() > 0 and steps.max() > 2.5 * interval
    if has_gap or max(drift.max(), -drift.min()) > tolerance:
        place = int(np.abs(steps - np.median(steps)).argmax()) + 2
        raise InputError(
            f"{name}: the samples are not evenly spaced, most of all at sample {place:,}. "
            "Are rows missing? Save the capture again, or resample it."
        )
    if stated and abs(stated * len(steps) - span) <= max(tolerance, 1e-3 * span):
        interval = stated
    return float(times[0]), interval


def _rounding(times: Floats, steps: Floats) -> float:
    """How coarsely times were written, where that is so coarse that neighbours came out equal."""
    if steps.min() > 0:
        return 0.0
    digit = 10.0 ** math.floor(math.log10(steps.max()) + 1e-6)
    # Repeats come from rounding only if the longest step is one unit of the last digit (or bit).
    is_one_unit = steps.max() < 1.001 * digit or steps.max() <= np.abs(times).max() * 2.0**-22
    return float(steps.max()) if is_one_unit else 0.0
