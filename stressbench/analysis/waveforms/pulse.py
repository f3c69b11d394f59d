"""Finding the pulse in a capture, and refusing captures that can't be measured."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.waveforms.clipping import has_flat_top, resolution
from stressbench.analysis.waveforms.waveform import Floats, Trace, Waveform

Kind = Literal["clipped", "cut short", "empty", "sampled too slowly", "peak-detect"]

_MIN_SAMPLES = 8
_MIN_SIGNAL_TO_NOISE = 8


class CaptureError(Exception):
    """Why a capture can't be judged, and what to change."""

    def __init__(self, kind: Kind, detail: str) -> None:
        super().__init__(f"{kind}: {detail}")
        self.kind = kind


def clipped() -> CaptureError:
    return CaptureError("clipped", "the signal meets the end of the scope's range. Use more V/div.")


def ends_early(before: str) -> CaptureError:
    return CaptureError("cut short", f"the record ends before {before}. Use more time per division.")


def _empty() -> CaptureError:
    return CaptureError("empty", "no pulse stands out of the noise. Check the trigger, channel and range.")


def _starts_late() -> CaptureError:
    return CaptureError("cut short", "the record starts after the pulse. Move the trigger to the right.")


@dataclass(frozen=True)
class Pulse:
    trace: Trace
    polarity: int
    baseline: float
    noise: float  # rms, of the trace's samples
    edge: float  # when the first rise passes half the height
    baseline_samples: int  # how many the baseline is the mean of. With none, it is taken as zero
    step: float  # between the converter's codes
    at_top: NDArray[np.bool_]  # which of the trace's samples are on the highest code, or mostly so

    @property
    def baseline_end(self) -> float:
        return self.trace.start + self.baseline_samples * self.trace.interval


def find_pulse(waveform: Waveform, finest: float) -> Pulse:
    """The main pulse. Samples closer together than `finest` seconds are averaged."""
    if len(waveform.samples) < _MIN_SAMPLES:
        raise CaptureError("empty", f"it has only {len(waveform.samples)} samples. Save the whole record.")
    block = int(max(min(finest / waveform.interval + 1e-6, len(waveform.samples) // _MIN_SAMPLES), 1))
    blocks = waveform.samples[: len(waveform.samples) // block * block].reshape(-1, block)
    samples = blocks.mean(axis=1)
    if _is_featureless(samples):
        raise _empty()
    polarity, edge, quiet = _first_edge(samples)
    resting = _at_rest(samples, quiet)
    baseline = float(resting.mean()) if quiet else 0.0
    values = polarity * (samples - baseline)
    step = resolution(waveform.samples)
    noise = max(white_noise(samples), float(resting.std()) if quiet >= 16 else 0.0)
    if np.ptp(samples) < _MIN_SIGNAL_TO_NOISE * noise:
        raise _empty()
    if _is_false_baseline(samples, quiet, step) if quiet else abs(values[0]) > 0.05 * values.max():
        raise _starts_late()
    interval = waveform.interval * block
    start = waveform.start + (block - 1) / 2 * waveform.interval
    # Rounding is noise too, though a quiet baseline does not show it.
    noise = max(noise, min(step, 0.03 * float(values.max())) / 12**0.5 / (block**0.5 if noise else 1))
    trace = Trace(values, interval, start)
    at_top = (blocks == (blocks.max() if polarity > 0 else blocks.min())).mean(axis=1) >= 0.5
    return Pulse(trace, polarity, baseline, noise, start + edge * interval, quiet, step, at_top)


def _at_rest(samples: Floats, count: int) -> Floats:
    """The first `count` samples, less any extra pulse among them."""
    lead = samples[:count]
    if count < 16:
        return lead
    departures = np.abs(lead - np.median(lead))
    return lead[departures <= max(7 * np.median(departures), 0.03 * np.ptp(samples))]


def _is_false_baseline(samples: Floats, quiet: int, step: float) -> bool:
    """Whether what seems to come before the pulse is its middle: unsteady, and far from where it ends."""
    level, end = abs(samples[:quiet].mean()), abs(samples[-len(samples) // 4 :].mean())
    is_steady = quiet >= 16 and samples[:quiet].std() < 2 * white_noise(samples) + step
    return bool(level > 0.15 * np.ptp(samples) and end < 0.3 * level and not is_steady)


def white_noise(samples: Floats) -> float:
    """The rms of what changes from sample to sample, leaving out the pulse's own sharp turns."""
    turns = np.abs(np.diff(samples[:200_000], 2))
    calm = turns[turns <= 5 * np.quantile(turns, 0.6)]
    return float(np.sqrt(np.mean(calm**2) / 6))


def _is_featureless(samples: Floats) -> bool:
    """Noise and hum are about as large in every part of the record. A pulse is not."""
    swing = np.ptp(samples)
    if np.isin(samples, [samples.min(), samples.max(), np.median(samples)]).all():
        return True  # a constant, or a flickering last bit
    if min(np.ptp(part) for part in np.array_split(samples, min(8, len(samples) // 4))) <= 0.3 * swing:
        return False
    if len(samples) < 64:
        return True
    # A lightly damped oscillation fills the record too.
    starts_quietly = np.ptp(samples[: max(len(samples) // 32, 12)]) < 0.08 * swing
    quarters = np.array([part.std() for part in np.array_split(samples, 4)])
    dies_away = (quarters[2:] < 0.9 * quarters[1:-1]).all() and quarters[3] < 0.7 * quarters[0]
    return not (starts_quietly or dies_away)


def _first_edge(samples: Floats) -> tuple[int, int, int]:
    """The polarity, the index at half height, and how many samples come before the pulse."""
    level = float(samples[0])
    for _ in range(2):  # the second pass has a whole baseline to measure from, not one noisy sample
        excursion = samples - level
        height = np.abs(excursion).max()
        edge = _main_edge(np.abs(excursion) / height)
        polarity = 1 if excursion[edge] > 0 else -1
        low = np.flatnonzero(polarity * excursion[:edge] < 0.1 * height)
        foot = int(low[-1]) if len(low) else 0
        quiet = max(foot - (edge - foot), 0)
        level = float(_at_rest(samples, quiet).mean()) if quiet else level
    if not quiet and foot:
        is_flat = foot >= 2 and abs(samples[foot // 2] - level) < 0.25 * abs(samples[foot + 1] - level)
        quiet = (foot + 1) // 2 if is_flat else 0
    return polarity, edge, quiet


def _main_edge(sizes: Floats) -> int:
    """Where the first full-sized pulse passes half its height. A smaller one before it is skipped."""
    high = np.flatnonzero(sizes[: int(np.argmax(sizes > 0.9)) + 1] > 0.5)
    for place in np.flatnonzero(np.diff(high) > 3)[::-1].tolist():
        # An oscillation passes through zero too, but does not rest there.
        if np.count_nonzero(sizes[high[place] : high[place + 1]] < 0.1) > max(place / 2, 2):
            return int(high[place + 1])
    return int(high[0])


def is_clipped(waveform: Waveform, pulse: Pulse) -> bool:
    """Whether the peak, or a swing the other way that is large enough to be measured, is flattened."""
    samples, baseline = pulse.polarity * waveform.samples, pulse.polarity * pulse.baseline
    noise = white_noise(samples)
    swings_back = baseline - samples.min() > max(0.1 * (samples.max() - baseline), 8 * noise)
    return has_flat_top(samples, baseline, noise) or (
        bool(swings_back) and has_flat_top(-samples, -baseline, noise)
    )


def rising_edge(curve: Trace, peak: float, peak_time: float) -> tuple[float, float]:
    """When the first rise passes 10% and 90% of `peak`."""
    rise = curve.between(curve.start, peak_time)
    highs = rise.crossings(0.9 * peak, rising=True)
    high = float(highs[0]) if len(highs) else peak_time
    lows = rise.between(rise.start, high + curve.interval).crossings(0.1 * peak, rising=True)
    if not len(lows):
        raise _starts_late()
    return float(lows[-1]), high


def looks_clipped(waveform: Waveform) -> bool:
    """For a capture of any kind. Only a single pulse can be told from a signal that is flat by nature."""
    try:
        pulse = find_pulse(waveform, waveform.interval)
    except CaptureError:
        return False
    values = pulse.trace.values
    high = np.flatnonzero(values >= values.max() - 0.05 * abs(values.max()))
    is_single = values[high[0] : high[-1] + 1].min() > values.max() / 2 > values[-1]
    has_square_top = len(high) > 0.8 * np.count_nonzero(values > values.max() / 2) > 10
    return bool(is_single and not has_square_top and is_clipped(waveform, pulse))
