"""The charged device model's waveform, averaged over the discharges of each polarity."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from statistics import fmean, median

import numpy as np

from stressbench.analysis.waveforms.aliasing import MIN_DISCHARGES, common_shapes
from stressbench.analysis.waveforms.clipping import at_common_ceiling, step_at_peak
from stressbench.analysis.waveforms.extra_pulses import ExtraPulse, PulseSearch
from stressbench.analysis.waveforms.judgement import (
    POLARITIES,
    Capture,
    Judgement,
    Mean,
    Measurement,
    Method,
    Shape,
    against,
    judge_each,
    worst,
)
from stressbench.analysis.waveforms.likely_shapes import SPARSE_INTERVAL, LikelyShapes
from stressbench.analysis.waveforms.pulse import CaptureError, Pulse, clipped, ends_early, rising_edge
from stressbench.analysis.waveforms.scatter import mean_uncertainty, scatter
from stressbench.analysis.waveforms.smoothing import interpolate, signal_bandwidth
from stressbench.analysis.waveforms.uncertainty import level_error
from stressbench.analysis.waveforms.waveform import Trace, Waveform
from stressbench.core.errors import InputError
from stressbench.core.wording import counted
from stressbench.standards import cdm
from stressbench.standards.limits import Specification

_MAX_PER_FIT = 15
_MIN_UNDERSHOOT = 0.05  # below this, the lowest sample is noise
_SHARED_ERROR = 0.1  # the share of the variance that is the same in each discharge, so does not average out
_ONE_SAMPLE_CLIPS = 90e-12  # with closer samples, clipping that matters makes two equal
_UNSEEN_CLIPPING = 0.7  # of the peak. Clipping below this is nearly always found
_CLIPPING_ODDS = 150  # for clipping, at which a lone discharge is refused
_SUSPECT_ODDS = 0.4  # and at which its result is in doubt
_REFLECTIONS_WITHIN = 3e-9
_TOO_BLUNT = (
    "the peak is too blunt for its flanks, as when it meets the end of the scope's range. "
    "Use more volts per division, or give ten discharges."
)


def judge_cdm(
    waveforms: Sequence[Waveform],
    level: float,
    module: str,
    bandwidth: str,
    *,
    plate_voltage: float | None = None,
) -> Judgement:
    """Compare the mean of each polarity that is given with the limits for test condition `level`.

    `plate_voltage` is what the plate was set to, if not `level`. It changes only the centring offset.
    """
    specification = cdm.specification(level, module, bandwidth)
    plate = abs(level if plate_voltage is None else plate_voltage)
    if not 0 < plate < math.inf:
        raise InputError(f"A plate voltage of {plate:g} V makes no sense. Give what the plate was set to.")
    single = judge_each(
        Method("CDM", _measure, _extra_pulses, 10e-12, checks_own_top=True), waveforms, specification
    )
    revised: dict[Capture, Capture] = {}
    for polarity in POLARITIES:
        group = [capture for capture in single.captures if capture.polarity == polarity]
        revised.update(zip(group, _refine_sparse(group, polarity, specification), strict=True))
    captures = [revised.get(capture, capture) for capture in single.captures]
    groups = {p: [c for c in captures if c.shape and c.polarity == p] for p in POLARITIES}
    means = {polarity: _mean(group, specification, plate) for polarity, group in groups.items() if group}
    notes = [_too_few_note(POLARITIES[p], len(groups[p])) for p in means if len(groups[p]) < cdm.DISCHARGES]
    clipping = {p: list(_clipping_warnings(POLARITIES[p], groups[p])) for p in means}
    could_pass = all(_might_pass(mean, bool(clipping[p])) for p, mean in means.items())
    warnings = [text for texts in clipping.values() for text in texts if could_pass]
    measurements = worst(specification, [mean.measurements for mean in means.values()])
    return Judgement("CDM", specification, captures, measurements, means, [*single.notes, *notes], warnings)


def _measure(pulse: Pulse, expected: Trace | None = None, is_shared: bool = False) -> Shape:
    # At 5 GS/s the edge holds one or two samples, and the highest can miss the peak by a tenth.
    trace = pulse.trace.between(pulse.edge - 4e-9, pulse.edge + 8e-9)
    cutoff = max(signal_bandwidth(trace, pulse.noise), 2e9)
    if expected is None:
        curve = interpolate(trace, 2e-12, cutoff)
    else:
        curve = interpolate(trace.plus(expected, -1), 2e-12, cutoff).plus(expected)
    peak_time, peak = curve.between(pulse.edge - 0.2e-9, pulse.edge + 2e-9).highest()
    low, high = rising_edge(curve, peak, peak_time)
    ups = curve.between(low, peak_time).crossings(peak / 2, rising=True)
    downs = curve.between(peak_time, curve.end).crossings(peak / 2, rising=False)
    if not len(downs):
        raise ends_early("the current has fallen to half its peak")
    up, down = float(ups[0]) if len(ups) else low, float(downs[0])
    if pulse.trace.end < down + 1.5 * (down - up):
        raise ends_early("the undershoot is over")
    trough_time, trough = curve.between(down - curve.interval, down + 3 * (down - up)).lowest()
    values = {
        "peak_current": peak,
        "rise_time": high - low,
        "fwhm": down - up,
        "undershoot": max(-trough / peak, 0.0),
    }
    marks = {
        "peak_current": [(peak_time, peak)],
        "rise_time": [(low, 0.1 * peak), (high, 0.9 * peak)],
        "fwhm": [(up, peak / 2), (down, peak / 2)],
        "undershoot": [(trough_time, trough)],
    }
    return Shape(curve, values, marks, _errors(values, pulse, level_error(curve, pulse, cutoff), is_shared))


def _extra_pulses(pulse: Pulse, shape: Shape) -> list[ExtraPulse | None]:
    """Ringing is smaller at each swing, and reflections in the test head reach about a third of the peak."""
    search = PulseSearch(pulse, shape.values["peak_current"], averaging=0, rise=shape.values["fwhm"])
    swing = max(shape.values["undershoot"], 0.35)
    return [
        search.before(),
        search.second_peak(within=_REFLECTIONS_WITHIN, highest=swing, lowest=-swing - 0.1),
        search.regrowth(0.15, within=1e-9, after=_REFLECTIONS_WITHIN, ringing=1.2e-9),
    ]


def _errors(values: dict[str, float], pulse: Pulse, amperes: float, is_shared: bool) -> dict[str, float]:
    """From the curve's noise, in `amperes`, and what the samples miss. The factors are from simulation."""
    noise, unfiltered = (rms / values["peak_current"] for rms in (amperes, max(amperes, pulse.noise)))
    coarse = min(pulse.trace.interval / values["rise_time"], 1.5)
    edge = 0.09 * coarse**2 if is_shared else 0.11 * coarse  # other discharges' samples fill in the edge
    return {
        "peak_current": values["peak_current"] * math.hypot(noise, 0.03 * coarse**2),
        "rise_time": values["rise_time"] * math.hypot(3.5 * unfiltered, edge),  # the filter slows an edge
        "fwhm": values["fwhm"] * math.hypot(1.5 * noise, 0.03 * coarse**2),
        "undershoot": math.hypot(1.6 * noise, 0.012 * coarse**2),
    }


def _refine_sparse(captures: Sequence[Capture], polarity: int, specification: Specification) -> list[Capture]:
    """Compare the discharges of one polarity, to find the clipping and the edge that sparse samples hide."""
    at_ceiling = _at_ceiling(captures, polarity)
    shared = _shared_shapes([c for c in captures if c not in at_ceiling and _is_sparse(c)])
    tops = [_highest(capture) for capture in captures]
    # One discharge is cheap to repeat, so less evidence will do than in a series.
    min_odds = _CLIPPING_ODDS * len(captures) ** 2

    def revised(capture: Capture) -> Capture:
        if capture in at_ceiling:
            return _refused(capture, clipped(), specification)
        if not capture.pulse or not capture.shape:
            return capture
        interval, samples = capture.waveform.interval, polarity * capture.waveform.samples
        is_tied = interval > SPARSE_INTERVAL and np.count_nonzero(samples == samples.max()) > 1
        stands_out = samples.max() == max(tops) or samples.max() < 0.85 * median(tops)
        is_suspect = stands_out and (is_tied or interval > _ONE_SAMPLE_CLIPS)
        is_alone = _is_sparse(capture) and capture not in shared
        needs_shapes = is_suspect or (is_alone and interval > SPARSE_INTERVAL)
        likely = LikelyShapes(capture.pulse) if needs_shapes else None
        log_odds = likely.log_odds_of_clipping(step_at_peak(samples)) if likely and is_suspect else -math.inf
        if log_odds > math.log(min_odds):
            return _refused(capture, CaptureError("clipped", _TOO_BLUNT), specification)
        shape = capture.shape
        if expected := likely.expected() if likely and is_alone else shared.get(capture):
            with suppress(CaptureError):  # on the very edge of the record: the first reading stands
                shape = _measure(capture.pulse, expected, not is_alone)
        shape = replace(shape, may_be_clipped=log_odds > math.log(_SUSPECT_ODDS * len(captures) ** 3))
        return replace(capture, shape=shape, measurements=against(specification, shape))

    return [revised(capture) for capture in captures]


def _at_ceiling(captures: Sequence[Capture], polarity: int) -> list[Capture]:
    """At the peak, or at the undershoot, which would read too small if the range ended there."""
    swinging = [
        capture for capture in captures if len(captures) > 1 and _undershoot(capture) > _MIN_UNDERSHOOT
    ]
    return [
        capture
        for group, side in ((captures, polarity), (swinging, -polarity))
        for capture in compress(group, at_common_ceiling([capture.waveform for capture in group], side))
        if capture.shape
    ]


def _highest(capture: Capture) -> float:
    return float(((capture.polarity or 1) * capture.waveform.samples).max())


def _undershoot(capture: Capture) -> float:
    return capture.measurements["undershoot"].value or 0.0


def _shared_shapes(sparse: Sequence[Capture]) -> dict[Capture, Trace]:
    shapes: dict[Capture, Trace] = {}
    batches = math.ceil(len(sparse) / _MAX_PER_FIT) if len(sparse) >= MIN_DISCHARGES else 0
    for batch in (sparse[first::batches] for first in range(batches)):
        fitted = common_shapes([capture.pulse for capture in batch if capture.pulse])
        shapes.update(zip(batch, fitted or [], strict=False))
    return shapes


def _refused(capture: Capture, problem: CaptureError, specification: Specification) -> Capture:
    return replace(
        capture, shape=None, problems=[problem], measurements=against(specification, None), anomalies=()
    )


def _is_sparse(capture: Capture) -> bool:
    return bool(capture.shape and capture.shape.values["rise_time"] < 3 * capture.waveform.interval)


def _mean(captures: Sequence[Capture], specification: Specification, plate: float) -> Mean:
    shapes = [capture.shape for capture in captures if capture.shape]
    measurements = {}
    for name, limit in specification.limits.items():
        values = [shape.values[name] for shape in shapes]
        single = 2 * fmean(shape.errors[name] for shape in shapes)
        random = mean_uncertainty(values)  # which includes each discharge's own noise
        # The modelled noise is a floor, as values can agree by chance. It overstates a full set's rise time.
        if name != "rise_time" or len(shapes) < cdm.DISCHARGES:
            random = max(random, single * math.sqrt((1 - _SHARED_ERROR) / len(shapes)))
        uncertainty = math.hypot(random, single * math.sqrt(_SHARED_ERROR))
        measurements[name] = Measurement(fmean(values), limit, uncertainty, scatter=scatter(values))
    normal = [c.shape for c in captures if c.shape and "misfire" not in c.faults] or shapes
    peak = fmean(shape.values["peak_current"] for shape in normal)
    factor = specification.limits["peak_current"].centre / peak
    return Mean(len(shapes), measurements, factor, plate * (factor - 1))


def _might_pass(mean: Mean, may_be_clipped: bool) -> bool:
    """Clipping that goes unseen lowers the peak, and so raises the width and the undershoot."""
    for name, measurement in mean.measurements.items():
        value, limit = measurement.value or 0.0, measurement.limit
        if name == "peak_current":
            is_explained = _UNSEEN_CLIPPING * limit.low < value < limit.low
        else:
            is_explained = name != "rise_time" and limit.high < value < limit.high / _UNSEEN_CLIPPING
        if not (measurement.passed or measurement.is_close or (may_be_clipped and is_explained)):
            return False
    return True


def _too_few_note(polarity: str, count: int) -> str:
    return (
        f"The {polarity} mean is of {counted(count, 'discharge')}. "
        f"A verification needs {cdm.DISCHARGES} or more of each polarity."
    )


def _clipping_warnings(polarity: str, captures: Sequence[Capture]) -> Iterator[str]:
    if all(capture.waveform.in_range for capture in captures):
        return
    tops = [_highest(capture) for capture in captures]
    if len(captures) < cdm.DISCHARGES and any(map(_is_sparse, captures)):
        yield (
            f"Clipping of the {polarity} peak can't be excluded from so few samples. "
            "See that the whole pulse is inside the scope's screen, and take more discharges."
        )
    elif tops.count(max(tops)) >= 4 and _is_sparse(captures[int(np.argmax(tops))]):
        yield (
            f"{tops.count(max(tops))} {polarity} discharges share the highest value, so clipping can't be "
            "excluded. See that the peak is inside the scope's screen."
        )
