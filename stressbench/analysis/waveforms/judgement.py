"""Measurements beside their limits, for one capture and for a set of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Any, Literal

from stressbench.analysis.waveforms.clipping import may_have_flat_top
from stressbench.analysis.waveforms.droop import without_droop
from stressbench.analysis.waveforms.extra_pulses import ExtraPulse
from stressbench.analysis.waveforms.pulse import CaptureError, Pulse, clipped, find_pulse, is_clipped
from stressbench.analysis.waveforms.scatter import misfires, scatter
from stressbench.analysis.waveforms.waveform import Trace, Waveform
from stressbench.core.errors import InputError
from stressbench.core.quantities import show
from stressbench.core.wording import first_few
from stressbench.standards.hbm import MAX_PROBE_CORNER
from stressbench.standards.limits import Limit, Specification

Point = tuple[float, float]
POLARITIES = {1: "positive", -1: "negative"}
LABELS = {
    "peak_current": "Peak current",
    "rise_time": "Rise time",
    "decay_time": "Decay time",
    "ringing": "Ringing",
    "fwhm": "Width at half maximum",
    "undershoot": "Undershoot",
    "frequency": "Ringing frequency",
    "current_30ns": "Current at 30 ns",
    "current_60ns": "Current at 60 ns",
}
_FLAT_TOP = (
    "the top of the pulse is flat enough that it may be slightly clipped. "
    "Give the scope's range with --scope-range, or capture it again with more volts per division."
)


@dataclass(frozen=True)
class Measurement:
    value: float | None  # a magnitude, or None if no capture could be measured
    limit: Limit
    uncertainty: float | None = None  # at 95%, from noise, sampling, scatter and droop, but not calibration
    droop_allowance: float = 0.0  # the part of the uncertainty that can only make the true value higher
    scatter: float | None = None  # the standard deviation between discharges

    @property
    def margin(self) -> float | None:
        return None if self.value is None else self.limit.margin(self.value)

    @property
    def passed(self) -> bool:
        return self.margin is not None and self.margin >= 0

    @property
    def failed(self) -> bool:
        return self.value is not None and not self.passed

    @property
    def side(self) -> str:
        """How a failed value misses its limits, like "too long"."""
        words = ("too short", "too long") if self.limit.unit == "s" else ("too low", "too high")
        return words[(self.value or 0) > self.limit.high]

    @property
    def is_close(self) -> bool:
        """Whether the true value may be on the other side of a limit."""
        if self.value is None or not self.uncertainty:
            return False
        low, high = self.value - self.uncertainty + self.droop_allowance, self.value + self.uncertainty
        return any(low < end < high for end in (self.limit.low, self.limit.high) if end)

    def to_dict(self) -> dict[str, Any]:
        return {
            "value": self.value,
            "low": self.limit.low,
            "high": self.limit.high,
            "margin": self.margin,
            "uncertainty": self.uncertainty,
            "droop_allowance": self.droop_allowance,
            "scatter": self.scatter,
            "passed": self.passed,
            "unit": self.limit.unit,
            "recalled": self.limit.recalled,
        }


Measurements = Mapping[str, Measurement]


@dataclass(frozen=True)
class Shape:
    """What was measured on a pulse, and where."""

    curve: Trace
    values: Mapping[str, float]
    marks: Mapping[str, Sequence[Point]]  # for each value, the one or two points that it was read from
    errors: Mapping[str, float] = field(default_factory=dict)  # the standard errors that noise leaves
    droop: Mapping[str, float] = field(default_factory=dict)  # how much the probe may have taken off a value
    may_be_clipped: bool = False  # the top is flatter than is usual, but not enough to be sure


@dataclass(frozen=True)
class Anomaly:
    """A fault of the discharge that no limit covers."""

    kind: Literal["misfire", "extra pulse"]
    detail: str


@dataclass(frozen=True, eq=False)
class Capture:
    """One waveform's outcome. It has either problems or a shape."""

    name: str
    waveform: Waveform
    pulse: Pulse | None
    shape: Shape | None
    problems: Sequence[CaptureError]
    measurements: Measurements
    anomalies: Sequence[Anomaly] = ()

    @property
    def faults(self) -> list[str]:
        """The kinds of its problems and anomalies."""
        kinds: list[str] = [problem.kind for problem in self.problems]
        return list(dict.fromkeys([*kinds, *(anomaly.kind for anomaly in self.anomalies)]))

    @property
    def may_be_clipped(self) -> bool:
        return bool(self.shape and self.shape.may_be_clipped and not self.waveform.in_range)

    @property
    def polarity(self) -> int | None:
        return self.pulse.polarity if self.pulse else None

    @property
    def passed(self) -> bool:
        return all(measurement.passed for measurement in self.measurements.values())

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "polarity": POLARITIES.get(self.polarity or 0),
            "problems": [problem.kind for problem in self.problems],
            "anomalies": [anomaly.kind for anomaly in self.anomalies],
            "measurements": as_dicts(self.measurements),
        }


@dataclass(frozen=True)
class Mean:
    """The discharges of one polarity, and the plate setting that would centre their peak."""

    discharges: int
    measurements: Measurements
    factor: float
    offset: float  # volts, added to the plate voltage's magnitude

    def to_dict(self) -> dict[str, Any]:
        return {
            "discharges": self.discharges,
            "passed": all(measurement.passed for measurement in self.measurements.values()),
            "measurements": as_dicts(self.measurements),
            "factor": self.factor,
            "offset": self.offset,
        }


@dataclass(frozen=True)
class Judgement:
    model: str  # "HBM", "CDM", "MM" or "IEC"
    specification: Specification
    captures: Sequence[Capture]
    measurements: Measurements  # the worst case of each: over the pulses, or for CDM over the means
    means: Mapping[int, Mean] = field(default_factory=dict)  # CDM only, by polarity
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()  # what these captures could not have shown, if it may change the verdict
    probe_corner: float | None = None  # Hz, if it was given and its droop corrected

    @property
    def problems(self) -> list[str]:
        return [f"{capture.name}: {problem}" for capture in self.captures for problem in capture.problems]

    @property
    def failed(self) -> list[str]:
        """The names of the measurements that are outside their limits."""
        return [name for name, measurement in self.measurements.items() if measurement.failed]

    @property
    def anomalies(self) -> list[str]:
        return [f"{c.name}: {anomaly.detail}" for c in self.captures for anomaly in c.anomalies]

    @property
    def passed(self) -> bool:
        """Whether every value is within its limits, with no misfire or extra pulse. It may be in doubt."""
        return not self.problems and not self.failed and not self.anomalies

    @property
    def verdict(self) -> Literal["pass", "fail"] | None:
        """None where the values are within their limits, but that is no sure pass."""
        if self.problems or self.failed:
            return "fail"
        return None if self.doubts else "pass"

    @property
    def judged(self) -> list[tuple[str, Measurements]]:
        """What the limits apply to, each with its name."""
        if self.model == "CDM":
            return [(f"the {POLARITIES[p]} mean", mean.measurements) for p, mean in self.means.items()]
        return [(capture.name, capture.measurements) for capture in self.captures]

    @property
    def has_clear_fault(self) -> bool:
        measurements = [measurement for _, row in self.judged for measurement in row.values()]
        return bool(self.problems) or not all(m.passed or m.is_close for m in measurements)

    @property
    def doubts(self) -> list[str]:
        """Why better captures might give the other verdict."""
        if self.problems:
            return []
        flat_tops = [capture.name for capture in self.captures if capture.may_be_clipped]
        clipping = [f"{first_few(flat_tops, 3)}: {_FLAT_TOP}"] if flat_tops else []
        if not self.has_clear_fault:
            return [*self.anomalies, *close_calls(self.judged), *clipping, *self.warnings]
        # Slight clipping moves a value by a few percent, so it explains only a narrow failure.
        is_narrow = all((m.margin or 0) > -0.1 * (m.value or 0) for m in self.measurements.values())
        is_all_suspect = bool(self.means) or all(c.passed or c.may_be_clipped for c in self.captures)
        return [*(clipping if is_narrow and is_all_suspect else []), *self.warnings]

    def to_dict(self) -> dict[str, Any]:
        means = {POLARITIES[polarity]: mean.to_dict() for polarity, mean in self.means.items()}
        return {
            "verdict": self.verdict,
            "passed": self.passed,
            "sure": not self.doubts,
            "standard": self.specification.edition,
            "condition": self.specification.condition,
            "probe_corner": self.probe_corner,
            "measurements": as_dicts(self.measurements),
            **({"polarities": means} if self.model == "CDM" else {}),
            "problems": self.problems,
            "anomalies": self.anomalies,
            "doubts": self.doubts,
            "notes": list(self.notes),
            "captures": [capture.to_dict() for capture in self.captures],
        }


def as_dicts(measurements: Measurements) -> dict[str, Any]:
    return {name: measurement.to_dict() for name, measurement in measurements.items()}


def against(specification: Specification, shape: Shape | None) -> Measurements:
    """A shape's values beside their limits. Without a shape, nothing is measured."""
    if shape is None:
        return {name: Measurement(None, limit) for name, limit in specification.limits.items()}
    measurements = {}
    for name, limit in specification.limits.items():
        droop = shape.droop.get(name, 0.0)
        uncertainty = 2 * shape.errors[name] + droop if name in shape.errors else None
        measurements[name] = Measurement(shape.values[name], limit, uncertainty, droop)
    return measurements


def worst(specification: Specification, candidates: Sequence[Measurements]) -> Measurements:
    """Each measurement's value with the least margin."""
    return {
        name: min(
            (candidate[name] for candidate in candidates if candidate[name].value is not None),
            key=lambda measurement: measurement.margin or 0,
            default=unmeasured,
        )
        for name, unmeasured in against(specification, None).items()
    }


@dataclass(frozen=True)
class Method:
    """How one model's pulses are measured."""

    model: str
    measure: Callable[[Pulse], Shape]
    extra_pulses: Callable[[Pulse, Shape], Sequence[ExtraPulse | None]]
    finest: float  # the shortest sample interval that `measure` has use for
    checks_own_top: bool = False  # for slight clipping, by a model of its pulse


def judge_each(
    method: Method,
    waveforms: Sequence[Waveform],
    specification: Specification,
    probe_corner: float | None = None,
) -> Judgement:
    """Compare every pulse with the limits, after undoing the droop of a probe with that corner, in Hz."""
    if not waveforms:
        raise InputError("There is no waveform to judge. Give at least one.")
    if probe_corner is not None and not 0 <= probe_corner <= MAX_PROBE_CORNER:
        raise InputError(
            f"A probe's low-frequency corner of {probe_corner:g} Hz makes no sense. "
            f"Give its lower -3 dB frequency, from 0 to {show(MAX_PROBE_CORNER, 'Hz')}, like 25kHz."
        )
    captures = [
        _capture(waveform.name or f"capture {number}", waveform, specification, method, probe_corner)
        for number, waveform in enumerate(waveforms, 1)
    ]
    notes = [
        f"{capture.name} has no baseline before the pulse, so an offset could not be taken off."
        for capture in captures
        if capture.shape and capture.pulse and not capture.pulse.baseline_samples
    ]
    shapes = [capture.shape for capture in captures if capture.shape]
    measurements = {
        name: replace(measurement, scatter=scatter([shape.values[name] for shape in shapes]))
        for name, measurement in worst(specification, [c.measurements for c in captures]).items()
    }
    captures = _mark_misfires([_unless_exceeded(capture, captures) for capture in captures])
    return Judgement(
        method.model, specification, captures, measurements, notes=notes, probe_corner=probe_corner
    )


def _unless_exceeded(capture: Capture, others: Sequence[Capture]) -> Capture:
    """A flat top is not the end of the range if another capture with the same converter step goes higher."""
    if not (capture.pulse and capture.shape and capture.may_be_clipped):
        return capture
    sign, step = capture.pulse.polarity, capture.pulse.step
    same_range = (c.waveform for c in others if c.pulse and abs(c.pulse.step - step) < 0.01 * step)
    top = (sign * capture.waveform.samples).max()
    if any((sign * other.samples).max() > top + step / 2 for other in same_range):
        return replace(capture, shape=replace(capture.shape, may_be_clipped=False))
    return capture


def _mark_misfires(captures: Sequence[Capture]) -> list[Capture]:
    marked = {}
    for polarity in POLARITIES:
        peaks = {c: c.shape.values["peak_current"] for c in captures if c.shape and c.polarity == polarity}
        is_misfire = dict(zip(peaks, misfires(list(peaks.values())), strict=True))
        normal = [peak for capture, peak in peaks.items() if not is_misfire[capture]] or peaks.values()
        for capture in filter(is_misfire.get, peaks):
            sizes = f"{show(peaks[capture], 'A', 3)}, against {show(median(normal), 'A', 3)} for the rest"
            misfire = Anomaly(
                "misfire", f"a misfire: its peak is {sizes}. Find the cause, and repeat the set."
            )
            marked[capture] = replace(capture, anomalies=[*capture.anomalies, misfire])
    return [marked.get(capture, capture) for capture in captures]


def close_calls(judged: Sequence[tuple[str, Measurements]]) -> list[str]:
    """A sentence for each measurement whose uncertainty reaches across a limit, naming the least margin."""
    calls = []
    for name, label in LABELS.items():
        if close := [(where, row[name]) for where, row in judged if name in row and row[name].is_close]:
            where, measurement = min(close, key=lambda pair: pair[1].margin or 0)
            where += f", and {len(close) - 1} more" if len(close) > 1 else ""
            size, unit = measurement.uncertainty or 0, measurement.limit.unit
            shown = show(size, unit, 2) if unit else f"{size:.1%} of the peak"
            call = f"The {label.lower()} is uncertain by about ±{shown} (95%), which is more than its margin"
            droop = measurement.droop_allowance
            if droop and not replace(measurement, uncertainty=size - droop, droop_allowance=0).is_close:
                call = (
                    f"The {label.lower()} may read up to {show(droop, unit, 2)} low from the probe's droop, "
                    "which decides the result. Give the probe's low-frequency corner"
                )
            calls.append(f"{call}: {where}.")
    return calls


def _capture(
    name: str, waveform: Waveform, specification: Specification, method: Method, probe_corner: float | None
) -> Capture:
    if waveform.unit != "A":
        raise InputError(f"{name} is not in amperes. Scale it by the probe's amperes per volt first.")
    problems = _acquisition_problems(waveform, specification.scope.sample_rate)
    pulse = shape = None
    try:
        pulse = find_pulse(waveform, method.finest)
        if not waveform.clipped and is_clipped(waveform, pulse):
            if not problems and pulse.trace.values[-1] > 0.8 * pulse.trace.values.max():
                method.measure(pulse)  # a record that ends near its peak only seems flat: this says so
            problems.append(clipped())
        if not problems:
            pulse = without_droop(pulse, probe_corner) if probe_corner else pulse
            shape = method.measure(pulse)
            if not method.checks_own_top:
                is_flat = may_have_flat_top(
                    pulse.polarity * waveform.samples, pulse.polarity * pulse.baseline
                )
                shape = replace(shape, may_be_clipped=is_flat)
    except CaptureError as problem:
        problems.append(problem.with_traceback(None))
    extra_pulses = method.extra_pulses(pulse, shape) if pulse and shape else []
    anomalies = [Anomaly("extra pulse", str(extra)) for extra in extra_pulses if extra]
    return Capture(name, waveform, pulse, shape, problems, against(specification, shape), anomalies)


def _acquisition_problems(waveform: Waveform, least_rate: float) -> list[CaptureError]:
    problems = [clipped()] if waveform.clipped else []
    if 1 / waveform.interval < 0.99 * least_rate:
        rates = f"{show(1 / waveform.interval, 'S/s', 3)}, where {show(least_rate, 'S/s')} is the least"
        in_header = "If its times are not in seconds, put the unit in their header, as in `time (ns)`."
        cure = in_header if waveform.interval > 1e-4 else "Raise the sample rate."
        problems.append(CaptureError("sampled too slowly", f"{rates}. {cure}"))
    if waveform.envelope:
        problems.append(CaptureError("peak-detect", "it holds min/max pairs. Acquire in sample mode."))
    return problems
