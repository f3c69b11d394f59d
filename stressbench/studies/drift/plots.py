"""The units' readings, and their paths to the limit."""

from typing import TYPE_CHECKING

import numpy as np

from stressbench.analysis.drift.projection import Projection
from stressbench.report.figures import BAD, colour, literal, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stressbench.studies.drift.result import DriftLabels

_MOST_DRAWN = 100
_MOST_IN_LEGEND = 12


def paths_figure(projection: Projection, labels: "DriftLabels", horizon: float) -> "Figure":
    figure = new_figure()
    axes = figure.subplots()
    order = np.argsort(projection.times)
    drawn = order[np.unique(np.linspace(0, len(order) - 1, _MOST_DRAWN).round().astype(int))].tolist()
    ends = np.where(projection.resolved, np.clip(projection.times, projection.last_times, horizon), 0)
    path = projection.model.path
    log_time = path in ("power", "log") or ends.max() > 30 * projection.last_times.max()
    rising = all((unit.changes[1:] > 0).all() and unit.changes[-1] > 0 for unit in projection.units)
    log_change = rising and log_time and path in ("power", "linear")
    cells = sorted({tuple(unit.stresses.items()) for unit in projection.units})
    legend = {}
    for index in sorted(drawn):
        unit = projection.units[index]
        cell = cells.index(tuple(unit.stresses.items()))
        shade = colour(cell if len(cells) > 1 else index if len(drawn) < 8 else 0)
        shown = (unit.times > 0) | (not log_time)
        shown &= (unit.changes > 0) | (not log_change)
        times = unit.times[shown]
        (points,) = axes.plot(times, unit.changes[shown], "o", color=shade, ms=3, rasterized=len(times) > 200)
        if len(cells) > 1 or len(drawn) < 8:
            legend[labels.life.conditions(unit.stresses) if len(cells) > 1 else unit.name] = points
        for start, end, style in ((times[0], times[-1], "-"), (times[-1], ends[index], "--")):
            if end > start:
                along = (np.geomspace if log_time else np.linspace)(start, end, 40)
                axes.plot(along, projection.fitted(index, along), style, color=shade, lw=0.8)
        if projection.resolved[index] and 0 < (reached := projection.times[index : index + 1])[0] <= horizon:
            axes.plot(reached, projection.fitted(index, reached), "x", color=BAD)
    if len(limits := {unit.limits for unit in projection.units}) == 1:
        directions = {int(unit.changes[-1] > 0) for unit in projection.units}
        for limit in filter(np.isfinite, (next(iter(limits))[side] for side in directions)):
            axes.axhline(limit, color=BAD, lw=1)
    axes.set(
        xscale="log" if log_time else "linear",
        yscale="log" if log_change else "linear",
        xlabel=literal(labels.life.timed("Time under stress")),
        ylabel=literal(f"Change ({labels.unit})" if labels.unit else "Change"),
    )
    if len(drawn) < len(order):
        axes.set_title(f"{len(drawn)} of {len(order):,} units, from the fastest to the slowest", fontsize=10)
    if 1 < len(legend) <= _MOST_IN_LEGEND:
        axes.legend(legend.values(), map(literal, legend))
    return figure
