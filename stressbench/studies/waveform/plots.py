"""Plots of captures, marked where each value was measured."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from stressbench.analysis.waveforms.judgement import LABELS, Capture, Judgement, Shape
from stressbench.analysis.waveforms.pulse import Pulse
from stressbench.analysis.waveforms.waveform import Floats, Trace, Waveform
from stressbench.report.figures import GOOD, NEUTRAL, colour, new_figure
from stressbench.report.page import Plot
from stressbench.studies.waveform.blocks import show_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_POINTS = 3000
_MAX_SEGMENTS = 50
_MARKERS = ("o", "s", "D", "^")


def capture_plots(judgement: Judgement, prefix: str = "capture", most: int = 4) -> list[Plot]:
    """Up to `most` captures: the faulty, then those with the least margin, each polarity in turn."""
    ranked = sorted(enumerate(judgement.captures, 1), key=lambda item: _least_margin(item[1]))
    first_of_polarity = {capture.polarity: number for number, capture in reversed(ranked)}
    ranked.sort(key=lambda item: item[0] not in first_of_polarity.values())
    return [capture_plot(capture, f"{prefix}-{number}") for number, capture in ranked[:most]]


def _least_margin(capture: Capture) -> float:
    if capture.faults:
        return -np.inf
    measurements = capture.measurements.values()
    return min((m.margin or 0) / (m.limit.high - m.limit.low) for m in measurements)


def capture_plot(capture: Capture, name: str) -> Plot:
    if capture.shape is None or capture.pulse is None or capture.anomalies:
        return record_plot([capture.waveform], name, f"{capture.name}: {', '.join(capture.faults)}.")
    caption = f"{capture.name}, less a baseline of {show_value(capture.pulse.baseline, 'A', 2)}."
    return Plot(name, partial(_draw_measured, capture, capture.pulse, capture.shape), caption)


def record_plot(segments: Sequence[Waveform], name: str, caption: str) -> Plot:
    """Whole records as they were captured, one over another."""
    if len(segments) > _MAX_SEGMENTS:
        caption += f" The first {_MAX_SEGMENTS} segments are shown."
    return Plot(name, partial(_draw_records, segments[:_MAX_SEGMENTS]), caption)


def _draw_records(segments: Sequence[Waveform]) -> "Figure":
    from matplotlib.ticker import EngFormatter

    figure = new_figure(height=3.6)
    axes = figure.subplots()
    for waveform in segments:
        axes.plot(*_thinned(waveform.times, waveform.samples), linewidth=0.8)
    axes.xaxis.set_major_formatter(EngFormatter("s"))
    axes.set(xlabel="Time", ylabel={"A": "Current (A)", "V": "Voltage (V)"}.get(segments[0].unit, "Value"))
    return figure


def _draw_measured(capture: Capture, pulse: Pulse, shape: Shape) -> "Figure":
    figure = new_figure(height=4.2)
    marked = [time for points in shape.marks.values() for time, _ in points]
    origin = min(*marked, pulse.edge)
    span = max(marked) - origin
    views = {"The pulse": (-0.15 * span, 1.6 * span)}
    rise = shape.values.get("rise_time", span)
    if span > 10 * rise:
        views["Its leading edge"] = (-rise, 4 * rise)
    panels = figure.subplots(1, len(views), sharey=True, squeeze=False, width_ratios=[3, 2][: len(views)])[0]
    for axes, (title, (first, last)) in zip(panels, views.items(), strict=True):
        _draw_view(axes, capture, pulse, shape, origin, first, last)
        axes.set_title(title if len(views) > 1 else "", fontsize=10)
    panels[0].set_ylabel("Current (A)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def _draw_view(
    axes: "Axes", capture: Capture, pulse: Pulse, shape: Shape, origin: float, first: float, last: float
) -> None:
    def placed(trace: Trace) -> tuple[Floats, Floats]:
        part = trace.between(origin + first, origin + last)
        return _thinned((part.times - origin) * 1e9, pulse.polarity * part.values)

    times, values = placed(pulse.trace)
    style = "." if len(times) < 200 else "-"
    axes.plot(times, values, style, color=NEUTRAL, alpha=0.55, linewidth=0.6, label="Samples")
    axes.plot(*placed(shape.curve), color=colour(0), linewidth=1.2, label="Curve measured")
    limit = capture.measurements["peak_current"].limit
    low, high = pulse.polarity * limit.low, pulse.polarity * limit.high
    axes.axhspan(low, high, color=GOOD, alpha=0.1, linewidth=0, label="Limits of the peak")
    for index, (name, points) in enumerate(shape.marks.items()):
        when, level = np.array(points).T
        measurement = capture.measurements[name]
        axes.plot(
            (when - origin) * 1e9,
            pulse.polarity * level,
            marker=_MARKERS[index],
            markevery=[0] if name == "peak_current" else None,  # its second point only ends the fitted line
            linestyle="--" if name not in ("rise_time", "ringing") and len(points) > 1 else "none",
            color=colour((6, 1, 2, 4)[index]),
            label=f"{LABELS[name]} {show_value(measurement.value, measurement.limit.unit)}",
        )
    axes.set(xlim=(first * 1e9, last * 1e9), xlabel="Time (ns)")


def _thinned(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest sample of each stretch, so that no spike is lost from a long record."""
    block = len(values) // (_MAX_POINTS // 2) + 1
    if block <= 2:
        return times, values
    stretches = np.pad(values, (0, -len(values) % block), mode="edge").reshape(-1, block)
    starts = block * np.arange(len(stretches))
    kept = np.union1d(starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1))
    return times[kept], values[kept]
