"""An ESD gun's contact discharge into the calibration target."""

import math
from collections.abc import Mapping, Sequence

from stressbench.analysis.waveforms.extra_pulses import ExtraPulse, PulseSearch
from stressbench.analysis.waveforms.judgement import Judgement, Method, Shape, judge_each
from stressbench.analysis.waveforms.pulse import Pulse, ends_early, rising_edge
from stressbench.analysis.waveforms.smoothing import interpolate, signal_bandwidth
from stressbench.analysis.waveforms.uncertainty import level_error
from stressbench.analysis.waveforms.waveform import Waveform
from stressbench.standards import iec

_DELAYS = {"current_30ns": 30e-9, "current_60ns": 60e-9}  # after the current first reaches 10% of its peak
_AVERAGED_OVER = 1e-9


def judge_iec(
    waveforms: Sequence[Waveform],
    level: float,
    *,
    limits: Mapping[str, tuple[float, float]] | None = None,
    least_sample_rate: float | None = None,
    probe_corner: float | None = None,
) -> Judgement:
    """Compare each discharge with the limits for `level` volts."""
    specification = iec.specification(level).amended(limits, least_sample_rate)
    return judge_each(Method("IEC", _measure, _extra_pulses, 25e-12), waveforms, specification, probe_corner)


def _extra_pulses(pulse: Pulse, shape: Shape) -> list[ExtraPulse | None]:
    """The second hump is 53% of the first peak, give or take 30% of that, and guns ring on it."""
    search = PulseSearch(pulse, shape.values["peak_current"], averaging=0.4e-9, rise=5e-9)
    return [
        search.before(),
        search.second_peak(within=60e-9, highest=0.8, lowest=-0.2)
        or search.sudden_drop(0.35, 2e-9, after=5e-9),
        search.regrowth(0.15, within=10e-9, after=60e-9),
    ]


def _measure(pulse: Pulse) -> Shape:
    first_peak = pulse.trace.between(pulse.edge - 4e-9, pulse.edge + 8e-9)
    cutoff = max(signal_bandwidth(first_peak, pulse.noise), 1e9)
    curve = interpolate(pulse.trace.between(pulse.edge - 10e-9, pulse.edge + 100e-9), 10e-12, cutoff)
    peak_time, peak = curve.between(pulse.edge - 0.2e-9, pulse.edge + 5e-9).highest()
    low, high = rising_edge(curve, peak, peak_time)
    if curve.end < low + max(_DELAYS.values()) + _AVERAGED_OVER / 2:
        raise ends_early("60 ns have passed")
    values = {"peak_current": peak, "rise_time": high - low}
    marks = {"peak_current": [(peak_time, peak)], "rise_time": [(low, 0.1 * peak), (high, 0.9 * peak)]}
    for name, delay in _DELAYS.items():
        around = curve.between(low + delay - _AVERAGED_OVER / 2, low + delay + _AVERAGED_OVER / 2)
        values[name] = float(around.values.mean())
        marks[name] = [(low + delay, values[name])]
    error = level_error(curve, pulse, cutoff)
    errors = dict.fromkeys(values, error) | {"rise_time": (high - low) * math.hypot(3 * error / peak, 0.01)}
    return Shape(curve, values, marks, errors)
