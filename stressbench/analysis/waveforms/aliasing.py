"""Recovering what falls between the samples of a CDM pulse, from discharges at different sampling phases.

A 1 GHz scope with a gentle roll-off passes enough above 2.5 GHz that, at 5 GS/s, band-limited
interpolation alone reads a fast edge a quarter too slow. One discharge has too few samples to say
more, but ten share a shape. That shape is fitted here; only what it leaves over is interpolated.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from stressbench.analysis.waveforms.fitting import least_squares
from stressbench.analysis.waveforms.pulse import Pulse
from stressbench.analysis.waveforms.waveform import Floats, Trace

MIN_DISCHARGES = 5
_STEP = 0.005  # ns
_GRID = _STEP * (np.arange(2048) - 400)  # ns from the start of the discharge
_S = 2j * np.pi * np.fft.rfftfreq(len(_GRID), _STEP)
_FIRST_GUESS = (7.0, 0.6, 0.08, 0.06)
_BOUNDS = ((1.0, 0.05, 0.0, 0.005), (25.0, 3.0, 0.4, 0.3))
_MAX_RMS_RESIDUAL = 0.035  # rms, as a share of the peak
_MIN_PHASE_SPREAD = 0.35  # of the sampling phases: 0 if all are the same, 1 if they are evenly spread


def common_shapes(pulses: Sequence[Pulse]) -> list[Trace] | None:
    """The shared shape, scaled and placed for each pulse. None if the pulses do not determine it."""
    parts = [pulse.trace.between(pulse.edge - 1e-9, pulse.edge + 2e-9) for pulse in pulses]
    heights = np.array([part.values.max() for part in parts])
    index = np.repeat(np.arange(len(parts)), [len(part.values) for part in parts])
    times = np.concatenate(
        [(part.times - pulse.edge) * 1e9 for part, pulse in zip(parts, pulses, strict=True)]
    )
    values = np.concatenate([part.values for part in parts]) / heights[index]

    def residuals(parameters: Floats) -> Floats:
        onsets, sizes = parameters[4:].reshape(2, -1)
        return sizes[index] * np.interp(times - onsets[index], _GRID, _shape(*parameters[:4])) - values

    def per_pulse(onset: float, size: float) -> Floats:
        return np.repeat([onset, size], len(pulses))

    halfway = [part.crossings(part.values.max() / 2, rising=True) for part in parts]
    if not all(map(len, halfway)):
        return None
    start = np.r_[_FIRST_GUESS, per_pulse(-0.1, 1.05)]
    start[4 : 4 + len(pulses)] += [
        (at[0] - pulse.edge) * 1e9 for at, pulse in zip(halfway, pulses, strict=True)
    ]
    bounds = np.r_[_BOUNDS[0], per_pulse(-1, 0.5)], np.r_[_BOUNDS[1], per_pulse(1, 2)]
    fitted = least_squares(residuals, start, *bounds)
    onsets, sizes = fitted[4:].reshape(2, -1)
    spread = 1 - abs(np.exp(2j * np.pi * onsets * 1e-9 / pulses[0].trace.interval).mean())
    if residuals(fitted).std() > _MAX_RMS_RESIDUAL or spread < _MIN_PHASE_SPREAD:
        return None
    shape = _shape(*fitted[:4])
    return [
        Trace(shape * size * height, _STEP * 1e-9, pulse.edge + (onset + _GRID[0]) * 1e-9)
        for pulse, onset, size, height in zip(pulses, onsets, sizes, heights, strict=True)
    ]


@lru_cache(maxsize=8)  # most steps of the fit move one pulse, and leave the shape as it is
def _shape(resonance: float, damping: float, lag: float, blur: float) -> Floats:
    """A series RLC discharge through one pole and a Gaussian response, with a peak of 1."""
    circuit = (_S**2 + 2 * damping * resonance * _S + resonance**2) * (1 + lag * _S)
    shape = np.fft.irfft(np.exp((blur * _S) ** 2 / 2 + _GRID[0] * _S) / circuit)
    return np.asarray(shape / shape.max())
