"""Taking noise off a pulse, and filling in between its samples, without changing its shape."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stressbench.analysis.waveforms.waveform import Floats, Trace


def interpolate(trace: Trace, finest: float, cutoff: float = math.inf) -> Trace:
    """Band-limited interpolation to `finest` seconds or less, flat to `cutoff` Hz and gone by 1.5 times."""
    factor = max(math.ceil(trace.interval / finest - 1e-6), 1)
    mirrored = np.concatenate([trace.values, trace.values[-2:0:-1]])  # so that the ends meet without a step
    frequencies = np.fft.rfftfreq(len(mirrored), trace.interval)
    spectrum = np.fft.rfft(mirrored) * np.cos(np.pi * np.clip(frequencies / cutoff - 1, 0, 0.5)) ** 2
    if factor > 1:
        spectrum[-1] /= 2  # the Nyquist term becomes a pair
    values = np.fft.irfft(spectrum, len(mirrored) * factor) * factor
    return Trace(values[: (len(trace.values) - 1) * factor + 1], trace.interval / factor, trace.start)


def signal_bandwidth(trace: Trace, noise: float) -> float:
    """The frequency above which the trace holds nothing but noise."""
    mirrored = np.concatenate([trace.values, trace.values[-2:0:-1]])
    power = np.abs(np.fft.rfft(mirrored)) ** 2 / len(mirrored)
    width = min(24, len(power))
    standing_out = np.flatnonzero(np.convolve(power, np.ones(width) / width, "same") > 3 * noise**2)
    return float(standing_out.max(initial=0) / (len(mirrored) * trace.interval))


def significant_part(residual: Floats, width: int, noise: float, max_noise_gain: float) -> Floats:
    """What stands out of the noise at some time and frequency, in windows of about `width` samples.

    Each frequency's noise is read from the record, since a scope's noise is not white. It is capped
    at `max_noise_gain` times `noise`, so that ringing which never dies away is not mistaken for it.
    """
    hop = max(width // 8, 1)
    width = 8 * hop
    window = np.sin(np.pi * (np.arange(width) + 0.5) / width) ** 2
    padded = np.pad(residual, width)
    spectra = np.fft.rfft(sliding_window_view(padded, width)[::hop] * window)
    sizes = np.abs(spectra) / np.sqrt(np.sum(window**2))
    floor = np.clip(np.median(sizes, axis=0) / math.sqrt(math.log(2)), noise, max_noise_gain * noise)
    # Keep neighbouring bins too: a feature's skirts lie under the noise, and it would shrink without them.
    keep = sliding_window_view(np.pad(sizes > 3.6 * floor, ((2, 2), (1, 1))), (5, 3)).any(axis=(2, 3))
    frames = np.fft.irfft(spectra * keep, width) * window
    total = np.zeros(len(padded))
    np.add.at(total, hop * np.arange(len(frames))[:, None] + np.arange(width), frames)
    return total[width:-width] * hop / np.sum(window**2)
