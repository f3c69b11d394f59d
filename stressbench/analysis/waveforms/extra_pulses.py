"""Pulses in a record besides the one that is measured.

The standards' measurements each look at one stretch of the record. A part gets all of it, so the rest is
searched too: before the pulse the current must be zero, and after it the current must die away.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stressbench.analysis.waveforms.pulse import Pulse
from stressbench.analysis.waveforms.waveform import Floats, Trace
from stressbench.core.quantities import show

_MIN_PRE_PULSE = 0.1  # of the peak


@dataclass(frozen=True)
class ExtraPulse:
    delay: float  # from the main pulse's edge; negative before it
    share: float  # of the main peak; negative for the opposite polarity

    def __str__(self) -> str:
        polarity = " of the opposite polarity" if self.share < 0 else ""
        when = f"{show(abs(self.delay), 's', 2)} {'before' if self.delay < 0 else 'after'} the main one"
        return f"there is an extra pulse{polarity}, about {abs(self.share):.0%} of the peak, {when}."


class PulseSearch:
    """One record, as shares of its peak. Each method returns the largest extra pulse of its kind, if any.

    Args:
        pulse: The record.
        peak: The main pulse's height, in amperes.
        averaging: The seconds to average over, to quieten the noise.
        rise: The longest that the main pulse takes from its edge to its first maximum.
    """

    def __init__(self, pulse: Pulse, peak: float, averaging: float, rise: float) -> None:
        trace = pulse.trace
        width = int(np.clip(round(averaging / trace.interval), 1, max(len(trace.values) // 8, 1)))
        values = np.convolve(trace.values / peak, np.ones(width) / width, "valid")
        self._trace = Trace(values, trace.interval, trace.start + (width - 1) / 2 * trace.interval)
        self._edge_time = pulse.edge
        self._edge = self._index(pulse.edge)
        crest = values[self._edge : self._index(pulse.edge + rise) + 1]
        is_past = np.maximum.accumulate(np.maximum.accumulate(crest) - crest > 0.3)
        self._top = self._edge + int(crest[~is_past].argmax())
        noise = min(pulse.noise / peak, _local_noise(values, max(12 * width, 24)))
        # What the largest of this many noise samples is unlikely to reach.
        self._noise_peak = noise * (math.sqrt(2 * math.log(len(values))) + 1.5)

    def before(self) -> ExtraPulse | None:
        """A pulse from which the current returns to the baseline before the main one starts."""
        lead = self._trace.values[: self._edge]
        threshold = max(_MIN_PRE_PULSE, self._noise_peak)
        # Back from the edge, the main pulse's foot lasts as long as the current keeps falling.
        rebound = lead - np.minimum.accumulate(lead[::-1])[::-1]
        is_extra = ((lead > threshold) & (rebound > threshold)) | (lead < -1.5 * threshold)
        at_rest = np.flatnonzero(np.abs(lead) < threshold / 2)
        if len(at_rest):  # the dip that a scope's filter puts just before an edge gets more room
            is_extra[: 2 * at_rest[-1] - self._edge] |= lead[: 2 * at_rest[-1] - self._edge] < -threshold
        return self._largest(0, np.where(is_extra, lead, 0))

    def second_peak(self, within: float, highest: float, lowest: float) -> ExtraPulse | None:
        """While ringing and reflections are normal: a swing back above `highest`, or below `lowest`."""
        tail = self._trace.values[self._top : self._index(self._edge_time + within) + 1]
        rebound = tail - np.minimum.accumulate(tail)
        margin = self._noise_peak / 2
        is_extra = ((tail > highest + margin) & (rebound > 0.2 + margin)) | (tail < lowest - margin)
        return self._largest(self._top, np.where(is_extra, tail, 0))

    def regrowth(
        self, share: float, within: float, after: float = 0, ringing: float = 0
    ) -> ExtraPulse | None:
        """Where the current's magnitude grows again by `share` of the peak in `within` seconds.

        The search starts `after` the edge. `ringing` is the longest time between two crests of a ringing
        that is dying away. Slower growth is droop or hum.
        """
        tail = self._trace.values[self._top :]
        envelope = _trailing(np.maximum, np.abs(tail), self._samples(ringing))
        growth = np.abs(tail) - _trailing(np.minimum, envelope, self._samples(within))
        growth[: max(self._index(self._edge_time + after) - self._top, 0)] = 0
        is_extra = growth > max(share + self._noise_peak / 3, 1.5 * self._noise_peak)
        return self._largest(self._top, np.where(is_extra, np.sign(tail) * growth, 0))

    def sudden_drop(self, share: float, within: float, after: float = 0) -> ExtraPulse | None:
        """An opposite pulse on a decay: a fall by `share` of the peak, more than the decay's own tenth."""
        tail = self._trace.values[max(self._index(self._edge_time + after), self._top) :]
        drop = 0.9 * _trailing(np.maximum, tail, self._samples(within)) - tail
        is_extra = drop > max(share + self._noise_peak / 3, 1.5 * self._noise_peak)
        return self._largest(len(self._trace.values) - len(tail), np.where(is_extra, -drop, 0))

    def unlike_last_swing(self, share: float, half_period: float, decrement: float) -> ExtraPulse | None:
        """In a damped oscillation, each swing is the one before it, inverted and times `decrement`."""
        tail = self._trace.between(self._edge_time + 1.1 * half_period, self._trace.end)
        earlier = np.interp(tail.times - half_period, self._trace.times, self._trace.values)
        excess = tail.values + decrement * earlier
        is_extra = np.abs(excess) > share + self._noise_peak / 2
        if is_extra.any():  # half a period later, the extra pulse is itself the swing before
            is_extra[int(is_extra.argmax()) + self._samples(half_period / 2) :] = False
        return self._largest(self._index(tail.start), np.where(is_extra, excess, 0))

    def _largest(self, first: int, shares: Floats) -> ExtraPulse | None:
        if not shares.any():
            return None
        index = int(np.abs(shares).argmax())
        time = self._trace.start + (first + index) * self._trace.interval
        return ExtraPulse(time - self._edge_time, float(shares[index]))

    def _samples(self, seconds: float) -> int:
        return round(seconds / self._trace.interval)

    def _index(self, time: float) -> int:
        return int(np.clip(self._samples(time - self._trace.start), 0, len(self._trace.values) - 1))


def _trailing(extreme: Callable[[Floats, Floats], Floats], values: Floats, width: int) -> Floats:
    """The maximum or minimum of each value and the `width` before it."""
    values, covered = values.copy(), 0
    while covered < min(width, len(values) - 1):
        shift = min(covered + 1, width - covered)
        values[shift:] = extreme(values[shift:], values[:-shift])
        covered += shift
    return values


def _local_noise(values: Floats, length: int) -> float:
    """The typical rms about a straight line, in stretches of `length` samples. A few pulses don't move it."""
    if len(values) < 4 * length:
        return math.inf
    stretches = values[: len(values) // length * length].reshape(-1, length)[:2000]
    ramp = np.linspace(-1, 1, length)
    level = stretches - np.outer(stretches @ ramp / (ramp @ ramp), ramp)
    return 1.3 * float(np.median(level.std(axis=1)))
