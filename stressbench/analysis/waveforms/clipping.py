"""Telling a peak that met the end of the scope's range from one that is flat only by quantisation."""

import math
from collections.abc import Sequence

import numpy as np

from stressbench.analysis.waveforms.waveform import Floats, Waveform

_EIGHT_BIT_RAILS = (127, 128)
_TIE_P_VALUE = 1e-4
_CEILING_P_VALUE = 2.5e-4
_LAST_CODE_PROBABILITY = 0.02  # on a range with a vertical offset


def resolution(samples: Floats) -> float:
    """The step between the converter's codes: next to nothing if the samples are not quantised."""
    levels = np.unique(samples)
    gaps = np.diff(levels[1:-1] if len(levels) > 4 else levels)
    return float(gaps.min()) if len(gaps) else 0.0


def has_flat_top(samples: Floats, baseline: float, white_noise: float) -> bool:
    """Whether more samples share the highest value than a rounded peak could put there."""
    top = float(samples.max())
    height = top - baseline
    tied = int(np.count_nonzero(samples == top))
    if _is_off_grid(np.unique(samples)):
        return True
    if tied < 2:
        return False
    depths = top - samples[samples > baseline + height / 2]
    step = max(_step_at_top(samples, depths, height), _last_digit(top - np.unique(depths)[:6]))
    if step < 1e-3 * height and _is_mirrored(samples, height):
        return False
    if _noise_piles_up(depths, tied, step, white_noise):
        return True
    if tied == 2:
        return _is_rail(samples, height)
    return _hidden_height(depths, tied, height, step) > max(1.5 * step + white_noise, 0.002 * height)


def may_have_flat_top(samples: Floats, baseline: float) -> bool:
    """A weaker test than `has_flat_top`, which one or two whole, rounded peaks in a hundred also meet."""
    top = float(samples.max())
    height, tied = top - baseline, int(np.count_nonzero(samples == top))
    if tied < 3:
        return False
    depths = top - samples[samples > baseline + height / 2]
    step = max(_step_at_top(samples, depths, height), _last_digit(top - np.unique(depths)[:6]))
    codes = 0.6 if tied < 5 else 0.9  # few samples understate what is hidden
    return _hidden_height(depths, tied, height, step) > max(codes * step, 0.002 * height)


def _step_at_top(samples: Floats, depths: Floats, height: float) -> float:
    """A file written to three digits is coarser at the peak than near zero, so look at the peak."""
    near = depths[(depths > 0) & (depths < 0.2 * height)]
    levels = np.unique(near)[:8]
    return float(np.diff(levels).min()) if len(near) >= 20 and len(levels) > 2 else resolution(samples)


def _last_digit(levels: Floats) -> float:
    """What the last digit is worth, if these values were written to six digits or fewer."""
    largest = float(np.abs(levels).max())
    if len(levels) < 3 or not largest:
        return 0.0
    digits = 10.0 ** (math.floor(math.log10(largest)) - np.arange(6))
    return next((float(d) for d in digits if np.abs(levels / d - np.round(levels / d)).max() < 1e-6), 0.0)


def _noise_piles_up(depths: Floats, tied: int, step: float, noise: float) -> bool:
    """Noise leaves the highest code the rarest one, unless something stops it there."""
    if noise < 0.6 * step:
        return False
    if noise > 4 * step and (4 * step / noise) ** (tied - 1) < _TIE_P_VALUE:
        return True
    codes = max(3, round(noise / step)) if step else 3
    per_code = np.count_nonzero((depths > 0) & (depths < (codes + 0.5) * step)) / codes
    expected = max(1.3 * per_code, 0.7)
    poisson_tail = tied - expected - tied * math.log(tied / expected)  # the log of Chernoff's bound
    return tied > expected and poisson_tail < math.log(_TIE_P_VALUE)


def _is_rail(samples: Floats, height: float) -> bool:
    """Two equal samples often straddle a sharp peak. Only their value can show that they are a rail."""
    levels = np.unique(samples)
    top, rest = levels[-1], levels[:-1]
    if len(rest) < 4 or top - rest[-1] < 0.1 * height:
        return False
    step = float(np.diff(rest).min())
    if max(step, _last_digit(levels[-4:])) < 2e-5 * height:
        return True  # at this resolution a tie is no accident
    return _is_last_code(top, step)


def _is_mirrored(samples: Floats, height: float) -> bool:
    """Whether two equal samples lie in the very middle of a symmetrical peak, as in a computed pulse."""
    first = int(samples.argmax())
    around = samples[max(first - 1, 0) : first + 3]
    if len(around) < 4 or not around[1] == around[2] > around[3]:
        return False
    return bool(abs(around[0] - around[3]) < 1e-3 * height)


def _is_off_grid(levels: Floats) -> bool:
    """Whether the highest value is no code of the converter that made the others, so is a limit put in."""
    rest = levels[:-1] - levels[0]
    if len(rest) < 6 or rest[-1] >= 5000 * np.diff(rest).min():
        return False
    codes = round(rest[-1] / np.diff(rest).min())
    steps = (levels - levels[0]) * codes / rest[-1]
    between = np.abs(steps - np.round(steps))
    if len(rest) < 16 and min(abs(between[-1] - share) for share in (1 / 2, 1 / 3)) < 0.02:
        return False  # so few values can all be on every second or third code by chance
    return bool(between[:-1].max() < 0.02 and between[-1] > 0.05 + 4 * between[:-1].max() * steps[-1] / codes)


def _is_last_code(value: float, step: float) -> bool:
    return any(abs(abs(value) - rail * step) < 0.1 * step for rail in _EIGHT_BIT_RAILS)


def step_at_peak(samples: Floats) -> float:
    """Of the converter, or of the digits that the file was written to."""
    return max(resolution(samples[:10_000]), _last_digit(np.unique(_around_top(samples))))


def _hidden_height(depths: Floats, tied: int, height: float, step: float) -> float:
    """The least that a parabola through the flanks would stand above the plateau."""
    hidden = []
    for share in (0.05, 0.1, 0.2, 0.45):
        depth = share * height // step * step if step else share * height  # a whole number of codes
        widening = (np.count_nonzero(depths <= depth + step / 2) + 1) / (tied - 1)
        hidden.append(depth / (widening**2 - 1))
    return float(max(hidden))


def at_common_ceiling(waveforms: Sequence[Waveform], polarity: int) -> list[bool]:
    """Which of some sparsely sampled pulses stop at a ceiling, as shown by too many coincidences.

    A lone clipped sample looks like any other. But the highest sample of a sharp peak falls as the
    sampling phase moves off it, so it can't stay the same while its neighbours say that it moved. And
    two samples are equal only if they straddle the peak exactly.
    """
    captures = [polarity * waveform.samples for waveform in waveforms]
    if not captures:
        return []
    ceiling = max(samples.max() for samples in captures)
    peaks = {_around_top(samples).tobytes(): samples for samples in captures}.values()  # less any copies
    group = [samples for samples in peaks if samples.max() == ceiling]
    height = ceiling - np.median(group[0])
    step = max(map(step_at_peak, group))
    has_moved = np.ptp([_missed_by_sampling(samples) for samples in group]) > 2 * step + 0.015 * height
    chance = math.prod(_chance_of_tie(samples, step, height) for samples in group)
    if has_moved:
        scatter = max(ceiling - min(samples.max() for samples in peaks), 0.1 * height)
        chance *= min(math.comb(len(peaks) - 1, len(group) - 1) * (step / scatter) ** (len(group) - 1), 1)
    if _is_last_code(ceiling, step):
        is_shared = len(group) == len(peaks) or (
            len(group) >= 3 and (has_moved or 2 * len(group) > len(peaks))
        )
        chance *= 0 if is_shared else _LAST_CODE_PROBABILITY
    return [bool(chance < _CEILING_P_VALUE and samples.max() == ceiling) for samples in captures]


def _around_top(samples: Floats) -> Floats:
    index = int(samples.argmax())
    return samples[max(index - 4, 0) : index + 5]


def _chance_of_tie(samples: Floats, step: float, height: float) -> float:
    """That a sharp peak which was not clipped would have this many equal samples at its top."""
    tied = np.flatnonzero(samples == samples.max())
    if not 0 < tied[0] < tied[-1] < len(samples) - 1 or tied[-1] - tied[0] >= len(tied):
        return 1.0
    if _is_mirrored(samples, height):
        return 1.0
    drop = samples[tied[0]] - (samples[tied[0] - 1] + samples[tied[-1] + 1]) / 2
    return float((step / drop) ** (len(tied) - 1)) if drop > max(0.2 * height, 8 * step) else 1.0


def _missed_by_sampling(samples: Floats) -> float:
    """How far a parabola through the highest sample and its neighbours rises above it."""
    index = int(np.clip(samples.argmax(), 1, len(samples) - 2))
    before, top, after = samples[index - 1 : index + 2]
    curvature = 2 * top - before - after
    return float((before - after) ** 2 / (8 * curvature)) if curvature > 0 else 0.0
