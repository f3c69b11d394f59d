"""The human body model's waveform, into a short or 500 Ω."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from stressbench.analysis.waveforms.droop import ASSUMED_CORNER, corner_from_tail, decay_shortening
from stressbench.analysis.waveforms.extra_pulses import ExtraPulse, PulseSearch
from stressbench.analysis.waveforms.fitting import least_squares
from stressbench.analysis.waveforms.judgement import Judgement, Method, Point, Shape, judge_each
from stressbench.analysis.waveforms.pulse import Pulse, clipped, ends_early, rising_edge
from stressbench.analysis.waveforms.smoothing import interpolate, significant_part
from stressbench.analysis.waveforms.uncertainty import averaged_noise, baseline_rounding
from stressbench.analysis.waveforms.waveform import Floats, Trace, Waveform
from stressbench.standards import hbm

_NS = 1e-9
_EXTRAPOLATED_FROM = 40 * _NS
_PAST_THE_MAXIMUM = 15 * _NS
_MAXIMUM_IS_PAST = "the current is clearly past its maximum"
_RINGING_WITHIN = 100 * _NS
_SUSPECT_EXCESS = 0.004  # of the peak: about one whole capture in a hundred has more
_DECAYED = 0.368
_CIRCUIT_BOUNDS = np.array([[0, -60, 0.2, 10, 0.05], [10, 10, 60, 5000, 6]])


def judge_hbm(
    waveforms: Sequence[Waveform],
    level: float,
    load: str = "short",
    *,
    least_sample_rate: float | None = None,
    probe_corner: float | None = None,
    low_peak: tuple[float, float] | None = None,
) -> Judgement:
    """Compare each pulse, of either polarity, with the limits for `level` volts into "short" or "500"."""
    specification = hbm.specification(level, load, low_peak).amended(sample_rate=least_sample_rate)
    into_load = _into_short if load == "short" else _into_resistor
    measure = partial(into_load, corner=ASSUMED_CORNER if probe_corner is None else 0.0)
    return judge_each(
        Method("HBM", measure, _extra_pulses, 0.2 * _NS, checks_own_top=True),
        waveforms,
        specification,
        probe_corner,
    )


def _extra_pulses(pulse: Pulse, shape: Shape) -> list[ExtraPulse | None]:
    search = PulseSearch(pulse, shape.values["peak_current"], averaging=3 * _NS, rise=40 * _NS)
    share = max(0.1, shape.values.get("ringing", 0.2))  # ringing is no extra pulse
    return [search.before(), search.regrowth(share, 30 * _NS) or search.sudden_drop(share, 10 * _NS)]


def _peak_droop(curve: Trace, pulse: Pulse, peak_time: float, corner: float) -> float:
    charge = curve.between(pulse.edge, peak_time).values.sum() * curve.interval
    return max(2 * math.pi * corner * float(charge), 0.0)


def _into_resistor(pulse: Pulse, corner: float) -> Shape:
    curve, noise_trace, is_flat = _without_noise(pulse)
    peak_time, peak = _first_maximum(curve, pulse)
    if curve.end < peak_time + _PAST_THE_MAXIMUM:
        raise ends_early(_MAXIMUM_IS_PAST)
    low, high = rising_edge(curve, peak, peak_time)
    marks = {"peak_current": [(peak_time, peak)], "rise_time": [(low, 0.1 * peak), (high, 0.9 * peak)]}
    values = {"peak_current": peak, "rise_time": high - low}
    droop = {"peak_current": _peak_droop(curve, pulse, peak_time, corner)}
    return Shape(curve, values, marks, _errors(values, pulse, noise_trace), droop, is_flat)


def _into_short(pulse: Pulse, corner: float) -> Shape:
    """`corner` is that of the droop to allow for, in Hz. More is allowed if the tail shows more."""
    curve, noise_trace, is_flat = _without_noise(pulse)
    peak_time, _ = _first_maximum(curve, pulse)
    if curve.end < peak_time + _EXTRAPOLATED_FROM:
        raise ends_early("40 ns have passed since the maximum")
    # Ips is not the largest sample: it is the first 40 ns of the decay, extrapolated back to the maximum.
    early = curve.between(peak_time, peak_time + _EXTRAPOLATED_FROM)
    line = np.polynomial.Polynomial.fit(early.times, early.values, 1)
    peak = max(float(line(peak_time)), pulse.noise, 1e-3 * float(early.values[0]))
    low, high = rising_edge(curve, peak, peak_time)
    decay = _decay_time(curve.between(peak_time, curve.end), peak)
    swing, crest_and_trough = _ringing(curve.between(peak_time, peak_time + _RINGING_WITHIN), decay)
    values = {"peak_current": peak, "rise_time": high - low, "decay_time": decay, "ringing": swing / peak}
    marks = {
        "peak_current": [(peak_time, peak), (early.end, float(line(early.end)))],
        "rise_time": [(low, 0.1 * peak), (high, 0.9 * peak)],
        "decay_time": [(peak_time, _DECAYED * peak), (peak_time + decay, _DECAYED * peak)],
        "ringing": crest_and_trough,
    }
    seen = corner_from_tail(curve.between(peak_time + _PAST_THE_MAXIMUM, curve.end), decay)
    corner = seen if seen > ASSUMED_CORNER else corner
    droop = {
        "peak_current": _peak_droop(curve, pulse, peak_time, corner),
        "decay_time": decay_shortening(decay, corner),
    }
    return Shape(curve, values, marks, _errors(values, pulse, noise_trace), droop, is_flat)


def _errors(values: dict[str, float], pulse: Pulse, noise_trace: Trace) -> dict[str, float]:
    """The standard errors that noise leaves, which no fit can take out.

    What counts is the noise averaged over each feature and over the baseline, and any ringing that is
    too small to be seen in it. The factors are from simulated captures.
    """

    def over(seconds: float) -> float:
        return averaged_noise(noise_trace, seconds) / values["peak_current"]

    baseline = over(pulse.baseline_samples * noise_trace.interval) if pulse.baseline_samples else 0.0
    baseline = math.hypot(baseline, baseline_rounding(pulse) / values["peak_current"])
    shares = {
        "peak_current": math.hypot(1.2 * over(20 * _NS), baseline, 0.002),
        "rise_time": math.hypot(6 * over(values["rise_time"]), 1.5 * baseline, 0.01),
        "decay_time": math.hypot(
            2.2 * over(20 * _NS), 2.2 * baseline, 0.005, 0.12 * values.get("ringing", 0)
        ),
    }
    errors = {name: share * values[name] for name, share in shares.items() if name in values}
    return errors | {"ringing": math.hypot(1.5 * over(2 * _NS), 0.004)}


def _first_maximum(curve: Trace, pulse: Pulse) -> Point:
    return curve.between(pulse.edge - 2 * _NS, pulse.edge + 200 * _NS).highest()


def _decay_time(tail: Trace, peak: float) -> float:
    if tail.values[-1] > _DECAYED * peak:
        raise ends_early("the current has decayed to 36.8% of its peak")
    # Ringing can cross the level several times. The time spent above it is the middle of those.
    return max(int(np.count_nonzero(tail.values > _DECAYED * peak)), 1) * tail.interval


def _ringing(stretch: Trace, decay: float) -> tuple[float, list[Point]]:
    """The peak-to-peak swing, measured parallel to the decay, and its two ends."""
    elapsed = (stretch.times - stretch.start) / max(decay, 20 * _NS)
    smooth_decays = np.exp(-elapsed)[:, None] * np.vander(elapsed, 2)
    swing = stretch.values - smooth_decays @ np.linalg.lstsq(smooth_decays, stretch.values)[0]
    ends = [(float(stretch.times[i]), float(stretch.values[i])) for i in (swing.argmax(), swing.argmin())]
    return float(np.ptp(swing)), ends


def _without_noise(pulse: Pulse) -> tuple[Trace, Trace, bool]:
    """The ideal circuit's pulse that fits best, plus every departure from it that stands out of the noise.

    A low-pass filter can't serve: one that quietens the flat top enough to find the maximum also slows the
    edge and shrinks the ringing. Also returns the noise, and whether the top may be clipped.
    """
    trace = pulse.trace.between(pulse.edge - 100 * _NS, pulse.edge + 800 * _NS)
    if trace.end < pulse.edge + _PAST_THE_MAXIMUM:
        raise ends_early(_MAXIMUM_IS_PAST)
    height = float(trace.values.max())
    nanoseconds = (trace.times - pulse.edge) / _NS
    circuit = _fit_circuit(nanoseconds, trace.values / height)
    excess, unexplained = _excess_over_plateau(pulse, trace, circuit)
    if excess > 0.014 + 3 * unexplained:
        raise clipped()
    residual = trace.values - height * _circuit_pulse(nanoseconds, circuit)
    max_noise_gain = math.sqrt(max(1 / (2 * hbm.SCOPE.bandwidth * trace.interval), 1))
    departures = significant_part(residual, round(32 * _NS / trace.interval), pulse.noise, max_noise_gain)
    fine = interpolate(Trace(departures, trace.interval, trace.start), 0.1 * _NS)
    ideal = height * _circuit_pulse((fine.times - pulse.edge) / _NS, circuit)
    noise_trace = Trace(residual - departures, trace.interval, trace.start)
    return Trace(ideal + fine.values, fine.interval, fine.start), noise_trace, excess > _SUSPECT_EXCESS


def _excess_over_plateau(pulse: Pulse, trace: Trace, circuit: Floats) -> tuple[float, float]:
    """How far above the highest code the rise and the decay meet, and the fit's rms error beyond the noise.

    Both are shares of the peak. This sees a plateau of a few coarse or noisy codes, which the count of equal
    samples does not.
    """
    first = round((trace.start - pulse.trace.start) / trace.interval)
    near = trace.times < pulse.edge + 150 * _NS
    at_top = pulse.at_top[first : first + len(near)][near]
    if np.count_nonzero(at_top) < 3:
        return 0.0, 0.0
    height = float(trace.values.max())
    nanoseconds, values = (trace.times[near] - pulse.edge) / _NS, trace.values[near] / height

    def residuals(parameters: Floats) -> Floats:
        above = _circuit_pulse(nanoseconds, parameters) - values
        return np.where(at_top, np.minimum(above, 0), above)

    above = _circuit_pulse(nanoseconds, least_squares(residuals, circuit, *_CIRCUIT_BOUNDS)) - values
    flanks = above[~at_top & (values > 0.7)]
    unexplained = math.sqrt(
        max(float(flanks @ flanks) / max(len(flanks), 1) - (pulse.noise / height) ** 2, 0)
    )
    return float(above[at_top].max()) - 0.75 * pulse.step / height, unexplained


def _circuit_pulse(nanoseconds: Floats, circuit: Floats) -> Floats:
    """An overdamped RLC discharge seen through a Gaussian response."""
    amplitude, onset, rise, decay, blur = circuit
    elapsed = np.maximum(nanoseconds - onset, -6 * blur)

    def blurred_exponential(tau: float) -> Floats:
        begun = elapsed / blur - blur / tau
        share, turning = (begun >= 6).astype(float), (begun < 6) & (elapsed > -6 * blur)
        share[turning] = [math.erfc(-x / math.sqrt(2)) / 2 for x in begun[turning].tolist()]
        return np.exp(np.minimum((blur / tau) ** 2 / 2 - elapsed / tau, 600)) * share

    return amplitude * (blurred_exponential(decay) - blurred_exponential(rise))


def _fit_circuit(nanoseconds: Floats, values: Floats) -> Floats:
    start = np.array([1.05, -2.5, 3, 150, 0.6])
    return least_squares(lambda trial: _circuit_pulse(nanoseconds, trial) - values, start, *_CIRCUIT_BOUNDS)
