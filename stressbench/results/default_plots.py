"""What a procedure with no report of its own shows: each quantity that it read, plotted."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.report.figures import literal, new_figure
from stressbench.report.page import Plot
from stressbench.results.default_tables import name_and_unit
from stressbench.runfile.reader import RunFile

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_IN_LEGEND = 7  # as many as there are colours
_MOST_VECTOR_POINTS = 3000
_LINEAR_SPAN = 100  # readings that span more than this ratio go on a logarithmic axis
_SWEEP_LEVELS = 5  # fewer distinct voltages are a stress and its checks, and no curve
_LONGEST_IN_SECONDS = 7200.0

Curves = dict[str, list[tuple[float, float]]]  # points by unit


@dataclass(frozen=True)
class _Quantity:
    name: str
    count: int
    flagged: int


def reading_plots(runs: Sequence[RunFile]) -> list[Plot]:
    """The values are loaded only when a plot is drawn."""
    quantities = _quantities(runs)
    plots = []
    if "current_a" in quantities and _was_swept(runs):
        caption = "Each current against the voltage read with it. Flagged readings have no value to show."
        plots.append(Plot("current-voltage", partial(_draw_sweeps, runs), caption))
    for number, quantity in enumerate(quantities.values(), start=1):
        caption = f"{name_and_unit(quantity.name)[0]}: {quantity.count:,} readings."
        if quantity.flagged:
            caption += f" Not shown: {quantity.flagged:,} with a flag (such as compliance) and no value."
        name = quantity.name if quantity.name.isidentifier() else f"quantity-{number}"
        plots.append(Plot(name, partial(_draw_history, runs, quantity.name), caption))
    return plots


def _quantities(runs: Sequence[RunFile]) -> dict[str, _Quantity]:
    counts: dict[str, list[int]] = {}
    for run in runs:
        for name, flagged in run.rows("readings", what="quantity, value IS NULL"):
            counts.setdefault(name, [0, 0])[flagged] += 1
    return {name: _Quantity(name, good + flagged, flagged) for name, (good, flagged) in counts.items()}


def _was_swept(runs: Sequence[RunFile]) -> bool:
    levels: dict[str, set[float]] = {}
    for run in runs:
        for reading in run.readings("voltage_v"):
            seen = levels.setdefault(reading.unit, set())
            seen.add(round(reading.value or 0.0, 2))
            if len(seen) >= _SWEEP_LEVELS:
                return True
    return False


def _label(runs: Sequence[RunFile], run: RunFile, unit: str) -> str:
    return f"{run.path.stem}: {unit}" if len(runs) > 1 else unit


def _draw_history(runs: Sequence[RunFile], quantity: str) -> "Figure":
    in_hours = max(run.elapsed_s for run in runs) > _LONGEST_IN_SECONDS
    scale = SECONDS_PER_HOUR if in_hours else 1.0
    curves: Curves = {}
    for run in runs:
        for reading in run.readings(quantity):
            if reading.value is not None:
                point = (reading.elapsed_s / scale, reading.value)
                curves.setdefault(_label(runs, run, reading.unit), []).append(point)
    return _draw(curves, f"Time into the run ({'h' if in_hours else 's'})", quantity)


def _draw_sweeps(runs: Sequence[RunFile]) -> "Figure":
    """A voltage and a current go together if they are the same unit's, and follow each other in a scan."""
    curves: Curves = {}
    for run in runs:
        waiting: dict[str, tuple[int, str, float | None]] = {}
        wanted = "quantity IN ('voltage_v', 'current_a')"
        for scan, unit, quantity, value in run.rows("readings", wanted, what="scan, unit, quantity, value"):
            last_scan, last_quantity, last_value = waiting.pop(unit, (-1, "", None))
            if last_scan != scan or last_quantity == quantity:
                waiting[unit] = (scan, quantity, value)
            elif value is not None and last_value is not None:
                point = (last_value, value) if quantity == "current_a" else (value, last_value)
                curves.setdefault(_label(runs, run, unit), []).append(point)
    return _draw(curves, "Voltage (V)", "current_a")


def _draw(curves: Curves, across: str, quantity: str) -> "Figure":
    import numpy as np

    name, unit = name_and_unit(quantity)
    sizes = np.abs([value for points in curves.values() for _, value in points])
    logarithmic = unit != "°C" and sizes.size and 0 < _LINEAR_SPAN * sizes.min() < sizes.max()
    figure = new_figure(height=3.8)
    axes = figure.add_subplot(yscale="log" if logarithmic else "linear")
    for label, points in curves.items():
        x, y = np.array(points).T
        dense = sizes.size > _MOST_VECTOR_POINTS
        axes.plot(
            x, np.abs(y) if logarithmic else y, ".", markersize=3, label=literal(label), rasterized=dense
        )
    name = f"|{name}|" if logarithmic else name
    axes.set(xlabel=across, ylabel=literal(f"{name} ({unit})" if unit else name))
    if 0 < len(curves) <= _MOST_IN_LEGEND:
        figure.legend(loc="outside right upper", markerscale=3)
    return figure
