"""The order of a TLP table's pulses: where a sweep starts over, and which pulses don't belong in it.

A sweep's current only rises. Currents here are magnitudes.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from stressbench.analysis.waveforms.waveform import Floats

_CONDUCTING = 0.02  # of the highest current. Below this, readings are mostly noise
_MISFIRE, _OVERSHOOT = 0.6, 1.5  # of the pulses on either side
_MIN_SWEEP = 3  # pulses
_MAX_SWEEPS = 1000


def sweeps(current: Floats) -> list[slice]:
    """The rows of each sweep. A new one starts where the current falls back and then climbs step by step."""
    starts = [0]
    while len(starts) <= _MAX_SWEEPS and (length := _first_restart(current[starts[-1] :])):
        starts.append(starts[-1] + length)
    return [slice(*ends) for ends in pairwise([*starts, len(current)])]


def _first_restart(current: Floats) -> int | None:
    for first, last in _dips(current):
        dip = current[first : last + 1]
        steps = np.diff(np.maximum.accumulate(dip)) > _CONDUCTING * current[first - 1] / 4
        if min(int(steps.sum()), first) >= _MIN_SWEEP and dip.max() > 3 * dip[0]:
            return first
    return None


def irregular_rows(current: Floats, survived: int) -> tuple[list[int], list[int]]:
    """The misfires and the overshoots among the first `survived` rows of one sweep."""
    misfires = [row for first, last in _dips(current) for row in range(first, min(last, survived))]
    return misfires, [row for row in _overshoots(current) if row < survived]


def clipped_rows(values: Floats, other: Floats, growth: float = 0.02) -> list[int]:
    """Three or more pulses in a row that all read the highest value, while `other` grows by that share."""
    rows = np.flatnonzero(values == values.max(initial=0))
    if len(rows) < 3 or rows[-1] - rows[0] >= len(rows) or not rows[0]:
        return []
    # A coarse last digit ties values too, but it does so all along the curve.
    is_coarse = (np.diff(values[max(rows[0] - 6, 0) : rows[0]]) == 0).any()
    return [] if is_coarse or np.ptp(other[rows]) <= growth * other[rows].max() else rows.tolist()


def _overshoots(current: Floats) -> list[int]:
    before, here, after = current[:-2], current[1:-1], current[2:]
    stands_out = here > np.maximum(_OVERSHOOT * np.maximum(before, after), _CONDUCTING * current.max())
    return [int(row) + 1 for row in np.flatnonzero(stands_out & (after > before))]


def _dips(current: Floats) -> Iterator[tuple[int, int]]:
    """Each run of pulses far weaker than the one before it: its first row, and the row after its last."""
    values, overshoots = current.tolist(), set(_overshoots(current))
    floor, row = _CONDUCTING * current.max(), 1
    while row < len(values):
        first, reached = row, values[row - 1]
        if reached > floor and row - 1 not in overshoots:
            while row < len(values) and values[row] < _MISFIRE * reached:
                row += 1
        if row > first:
            yield first, row
        row += 1
