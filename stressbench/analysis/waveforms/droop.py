"""A current transformer passes no DC, so a pulse seen through it decays too fast and then undershoots."""

import math
from dataclasses import replace

import numpy as np

from stressbench.analysis.waveforms.pulse import Pulse
from stressbench.analysis.waveforms.waveform import Trace
from stressbench.standards.hbm import MAX_PROBE_CORNER

ASSUMED_CORNER = 25e3  # Hz, allowed for where the probe's is not given


def without_droop(pulse: Pulse, corner: float) -> Pulse:
    """Undo a first-order high-pass response of `corner` Hz, by adding the integral that it took off."""
    trace = pulse.trace
    flowing = np.where(np.arange(len(trace.values)) < pulse.baseline_samples, 0, trace.values)
    charge = (np.cumsum(flowing) - flowing / 2) * trace.interval
    return replace(pulse, trace=replace(trace, values=trace.values + 2 * math.pi * corner * charge))


def corner_from_tail(tail: Trace, decay: float) -> float:
    """The corner, in Hz, that a decay's undershoot points to. Zero if the tail is short or not exponential.

    With rates a (the decay's) and w (the corner's), i = i0 - (a + w) q - a w ∫q, where q is ∫i.
    """
    if tail.end - tail.start < 2 * decay:
        return 0.0
    step = tail.interval / decay
    charge = np.cumsum(tail.values) * step
    terms = np.c_[np.ones_like(charge), -charge, -np.cumsum(charge) * step]
    start, total, product = np.linalg.lstsq(terms, tail.values)[0]
    if (tail.values - terms @ [start, total, product]).std() > 0.04 * start:
        return 0.0
    slower = (total - math.sqrt(max(total**2 - 4 * product, 0))) / 2
    return float(np.clip(slower / decay / (2 * math.pi), 0, MAX_PROBE_CORNER))


def decay_shortening(decay: float, corner: float) -> float:
    """How much longer than `decay` the true time to 1/e is, through a probe with that corner."""
    lost = min((math.e - 1) * 2 * math.pi * corner * decay, 0.7)
    return decay * lost / (1 - lost)
