"""Measurements beside their limits, for one capture and for a set of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from stressbench.analysis.waveforms.pulse import CaptureError, Pulse, clipped, find_pulse, is_clipped
from stressbench.analysis.waveforms.waveform import Trace, Waveform
from stressbench.core.errors import InputError
from stressbench.core.quantities import show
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


@dataclass(frozen=True)
class Measurement:
    value: float | None  # a magnitude, or None if no capture could be measured
    limit: Limit
    uncertainty: float | None = None  # at 95%, from noise and sampling. Calibration is not allowed for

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
        return self.margin is not None and abs(self.margin) < (self.uncertainty or 0)

    def to_dict(self) -> dict[str, Any]:
        return {
            "value": self.value,
            "low": self.limit.low,
            "high": self.limit.high,
            "margin": self.margin,
            "uncertainty": self.uncertainty,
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


@dataclass(frozen=True, eq=False)
class Capture:
    """One waveform's outcome. It has either problems or a shape."""

    name: str
    waveform: Waveform
    pulse: Pulse | None
    shape: Shape | None
    problems: Sequence[CaptureError]
    measurements: Measurements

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

    @property
    def problems(self) -> list[str]:
        return [f"{capture.name}: {problem}" for capture in self.captures for problem in capture.problems]

    @property
    def failed(self) -> list[str]:
        """The names of the measurements that are outside their limits."""
        return [name for name, measurement in self.measurements.items() if measurement.failed]

    @property
    def passed(self) -> bool:
        return not self.problems and not self.failed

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
        return [*([] if self.has_clear_fault else close_calls(self.judged)), *self.warnings]

    def to_dict(self) -> dict[str, Any]:
        means = {POLARITIES[polarity]: mean.to_dict() for polarity, mean in self.means.items()}
        return {
            "passed": self.passed,
            "sure": not self.doubts,
            "standard": self.specification.edition,
            "condition": self.specification.condition,
            "measurements": as_dicts(self.measurements),
            **({"polarities": means} if self.model == "CDM" else {}),
            "problems": self.problems,
            "doubts": self.doubts,
            "notes": list(self.notes),
            "captures": [capture.to_dict() for capture in self.captures],
        }


def as_dicts(measurements: Measurements) -> dict[str, Any]:
    return {name: measurement.to_dict() for name, measurement in measurements.items()}


def against(
    specification: Specification, values: Mapping[str, float], errors: Mapping[str, float] | None = None
) -> Measurements:
    """`errors` are standard errors."""
    widths = {name: 2 * error for name, error in (errors or {}).items()}
    return {
        name: Measurement(values.get(name), limit, widths.get(name))
        for name, limit in specification.limits.items()
    }


def worst(specification: Specification, candidates: Sequence[Measurements]) -> Measurements:
    """Each measurement's value with the least margin."""
    return {
        name: min(
            (candidate[name] for candidate in candidates if candidate[name].value is not None),
            key=lambda measurement: measurement.margin or 0,
            default=unmeasured,
        )
        for name, unmeasured in against(specification, {}).items()
    }


def judge_each(
    model: str,
    waveforms: Sequence[Waveform],
    specification: Specification,
    measure: Callable[[Pulse], Shape],
    finest: float,
) -> Judgement:
    """Compare every pulse with the limits. `finest` is the shortest interval that `measure` has use for."""
    if not waveforms:
        raise InputError("There is no waveform to judge. Give at least one.")
    captures = [
        _capture(waveform.name or f"capture {number}", waveform, specification, measure, finest)
        for number, waveform in enumerate(waveforms, 1)
    ]
    notes = [
        f"{capture.name} has no baseline before the pulse, so an offset could not be taken off."
        for capture in captures
        if capture.shape and capture.pulse and not capture.pulse.baseline_samples
    ]
    measurements = worst(specification, [capture.measurements for capture in captures])
    return Judgement(model, specification, captures, measurements, notes=notes)


def close_calls(judged: Sequence[tuple[str, Measurements]]) -> list[str]:
    """A sentence for each measurement whose uncertainty reaches across a limit, naming the least margin."""
    calls = []
    for name, label in LABELS.items():
        if close := [(where, row[name]) for where, row in judged if name in row and row[name].is_close]:
            where, measurement = min(close, key=lambda pair: pair[1].margin or 0)
            where += f", and {len(close) - 1} more" if len(close) > 1 else ""
            size, unit = measurement.uncertainty or 0, measurement.limit.unit
            shown = show(size, unit, 2) if unit else f"{size:.1%} of the peak"
            calls.append(
                f"The {label.lower()} is uncertain by about ±{shown} (95%), "
                f"which is more than its margin: {where}."
            )
    return calls


def _capture(
    name: str,
    waveform: Waveform,
    specification: Specification,
    measure: Callable[[Pulse], Shape],
    finest: float,
) -> Capture:
    if waveform.unit != "A":
        raise InputError(f"{name} is not in amperes. Scale it by the probe's amperes per volt first.")
    problems = _acquisition_problems(waveform, specification.scope.sample_rate)
    pulse = shape = None
    try:
        pulse = find_pulse(waveform, finest)
        if not waveform.clipped and is_clipped(waveform, pulse):
            if not problems and pulse.trace.values[-1] > 0.8 * pulse.trace.values.max():
                measure(pulse)  # a record that ends near its peak may only seem flat, and this names it
            problems.append(clipped())
        if not problems:
            shape = measure(pulse)
    except CaptureError as problem:
        problems.append(problem.with_traceback(None))
    measurements = against(specification, shape.values, shape.errors) if shape else against(specification, {})
    return Capture(name, waveform, pulse, shape, problems, measurements)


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
