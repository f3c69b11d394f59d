"""The standard errors that noise leaves in what is read off a curve."""

import math

import numpy as np

from stressbench.analysis.waveforms.pulse import Pulse
from stressbench.analysis.waveforms.waveform import Trace


def averaged_noise(noise_trace: Trace, seconds: float) -> float:
    """The rms of the noise's mean over that long, whether it is white or not."""
    width = int(np.clip(round(seconds / noise_trace.interval), 1, max(len(noise_trace.values) // 8, 1)))
    averaged = float(np.convolve(noise_trace.values, np.ones(width) / width, "valid").std())
    return averaged * math.sqrt(min(width * noise_trace.interval / seconds, 1))


def level_error(curve: Trace, pulse: Pulse, cutoff: float) -> float:
    """Of one point of a curve that is the pulse filtered at `cutoff` Hz, the baseline's error included."""
    if_white = pulse.noise * math.sqrt(min(2.4 * cutoff * pulse.trace.interval, 1))
    before = curve.between(curve.start, pulse.baseline_end)
    as_seen = float(before.values.std()) if len(before.values) * curve.interval * cutoff > 4 else 0.0
    error = max(if_white, min(as_seen, pulse.noise))
    averaged = pulse.noise / math.sqrt(pulse.baseline_samples) if pulse.baseline_samples else 0.0
    return math.hypot(error, averaged, baseline_rounding(pulse))


def baseline_rounding(pulse: Pulse) -> float:
    """A baseline too quiet to leave its code is known only to that code, however long it is."""
    before = pulse.trace.values[: pulse.baseline_samples]
    is_stuck = len(before) > 0 and np.mean(before == np.median(before)) > 0.9
    return pulse.step / 12**0.5 if is_stuck else 0.0
