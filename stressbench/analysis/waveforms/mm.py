"""The machine model's waveform into a short: a damped oscillation."""

import math
from collections.abc import Mapping, Sequence

from stressbench.analysis.waveforms.extra_pulses import ExtraPulse, PulseSearch
from stressbench.analysis.waveforms.judgement import Judgement, Method, Shape, judge_each
from stressbench.analysis.waveforms.pulse import Pulse, ends_early
from stressbench.analysis.waveforms.smoothing import interpolate, signal_bandwidth
from stressbench.analysis.waveforms.uncertainty import level_error
from stressbench.analysis.waveforms.waveform import Trace, Waveform
from stressbench.standards import mm

_LONGEST = 400e-9


def judge_mm(
    waveforms: Sequence[Waveform],
    level: float,
    *,
    limits: Mapping[str, tuple[float, float]] | None = None,
    least_sample_rate: float | None = None,
    probe_corner: float | None = None,
) -> Judgement:
    """Compare each pulse with the limits for `level` volts into a short."""
    specification = mm.specification(level).amended(limits, least_sample_rate)
    return judge_each(Method("MM", _measure, _extra_pulses, 0.5e-9), waveforms, specification, probe_corner)


def _measure(pulse: Pulse) -> Shape:
    trace = pulse.trace.between(pulse.edge - 50e-9, pulse.edge + _LONGEST)
    cutoff = max(signal_bandwidth(trace, pulse.noise), 50e6)
    curve = interpolate(trace, 0.1e-9, cutoff)
    error = level_error(curve, pulse, cutoff)
    peak_time, peak = curve.between(pulse.edge - 1e-9, pulse.edge + 60e-9).highest()
    zeros = _zero_crossings(curve.between(peak_time, curve.end), band=max(0.02 * peak, 2 * pulse.noise))
    marks = {"peak_current": [(peak_time, peak)]}
    if len(zeros) < 3:
        if curve.end < pulse.edge + _LONGEST / 2:
            raise ends_early("the current has crossed zero three times")
        too_damped_to_ring = {"peak_current": peak, "frequency": 0.0}
        return Shape(curve, too_damped_to_ring, marks, {"peak_current": error})
    marks["frequency"] = [(zeros[0], 0.0), (zeros[2], 0.0)]
    frequency = 1 / (zeros[2] - zeros[0])
    swing = max(-float(curve.between(zeros[0] - curve.interval, zeros[2]).values.min()), error)
    errors = {"peak_current": error, "frequency": frequency * error / (math.pi * swing)}
    return Shape(curve, {"peak_current": peak, "frequency": frequency}, marks, errors)


def _extra_pulses(pulse: Pulse, shape: Shape) -> list[ExtraPulse | None]:
    peak, frequency = shape.values["peak_current"], shape.values["frequency"]
    search = PulseSearch(pulse, peak, averaging=3e-9, rise=60e-9)
    if not frequency:
        return [search.before()]
    (first, _), (third, _) = shape.marks["frequency"]
    decrement = min(-shape.curve.between(first - shape.curve.interval, third).lowest()[1] / peak, 1)
    return [search.before(), search.unlike_last_swing(0.2, 0.5 / frequency, decrement)]


def _zero_crossings(tail: Trace, band: float) -> list[float]:
    """The first three. One counts only if the current goes on past `band`, which noise does not."""
    zeros = []
    for rising in (False, True, False):
        beyond = tail.crossings(band if rising else -band, rising)
        if not len(beyond):
            break
        before = tail.between(tail.start - tail.interval, beyond[0] + tail.interval).crossings(0, rising)
        zeros.append(float(before[-1] if len(before) else beyond[0]))
        tail = tail.between(beyond[0], tail.end)
    return zeros
