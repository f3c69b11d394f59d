"""The plots of a life or environmental test. However long the run, each reads a bounded number of points."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter

from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.procedures.life_test.outcomes import Study
from stressbench.procedures.life_test.parameters import Parameter
from stressbench.procedures.life_test.recipe import CyclingRecipe, SteadyRecipe
from stressbench.report.figures import BAD, GOOD, NEUTRAL, literal, new_figure

_POINTS, _MOST_BINS, _FEWEST_BINS = 60_000, 400, 40
_LOT_COLOURS = ("#0072B2", "#009E73", "#CC79A7", "#56B4E9", "#E69F00", "#000000")  # red is for failures
_MOST_LOTS_NAMED, _MOST_BOARDS, _MOST_NUMBERED = 10, 24, 200
_LIMIT_REACH = 1.5  # times the readings' range
_STATUSES = {
    "passed": ("#BFE6D9", "s"),
    "on test": ("#CFE3F3", "s"),
    "pending": ("#FDE9B8", "s"),
    "failed": (BAD, "o"),
    "unconfirmed": ("#E69F00", "o"),
    "discounted": ("#E69F00", "D"),
    "pulled": ("#C4C9D1", "D"),
    "rejected": ("#8B93A1", "o"),
}

Traces = Mapping[str, Any]  # by unit, an array of points


def _bins(study: Study) -> int:
    return min(max(_POINTS // max(len(study.outcomes), 1), _FEWEST_BINS), _MOST_BINS)


def _envelopes(study: Study, x: str, span: float, quantity: str, where: str, bins: int) -> Traces:
    """The least and the most of each unit's readings in each stretch of `x`."""
    width = max(span, 1.0) / bins
    rows = study.record.grouped(
        f"unit, avg({x}), min(value), max(value)",
        f"unit, CAST({x} / {width!r} AS INTEGER)",
        f"quantity = ? AND value IS NOT NULL AND {x} IS NOT NULL AND {where}",
        [quantity],
    )
    points: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for unit, at, least, most in rows:
        points[unit] += [(at / SECONDS_PER_HOUR, least), (at / SECONDS_PER_HOUR, most)]
    return {unit: np.array(pairs) for unit, pairs in points.items()}


def _draw_units(axes: Any, study: Study, traces: Traces, marker: str = "") -> list[Line2D]:
    """Returns the legend's entries."""
    handles = []
    for number, lot in enumerate(dict.fromkeys(outcome.lot for outcome in study.outcomes)):
        shade = _LOT_COLOURS[number % len(_LOT_COLOURS)]
        good = [
            traces[o.unit.name]
            for o in study.outcomes
            if o.lot == lot and not o.unit.has_failed and o.unit.name in traces
        ]
        axes.add_collection(LineCollection(good, colors=shade, linewidths=0.7, alpha=0.55, rasterized=True))
        if marker and good:
            axes.plot(*np.vstack(good).T, marker, color=shade, markersize=2.5, alpha=0.55, rasterized=True)
        handles += [Line2D([], [], color=shade, label=literal(lot))] if number < _MOST_LOTS_NAMED else []
    failed = [traces[o.unit.name] for o in study.outcomes if o.unit.has_failed and o.unit.name in traces]
    if failed:
        axes.add_collection(LineCollection(failed, colors=BAD, linewidths=0.9, rasterized=True))
        handles += axes.plot(*np.array([trace[-1] for trace in failed]).T, "x", color=BAD, label="failed")
    axes.autoscale_view()
    return handles


def _legend(figure: Figure, handles: Sequence[Any]) -> Figure:
    figure.legend(
        handles=handles, loc="outside upper center", ncols=min(max(len(handles), 1), 7), frameon=False
    )
    return figure


def currents(study: Study) -> Figure:
    figure = new_figure(height=4.0)
    axes, recipe = figure.add_subplot(), study.recipe
    assert isinstance(recipe, SteadyRecipe) and recipe.monitor
    span = max(map(study.tracker.age, study.tracker.units.values()))
    traces = _envelopes(study, "stress_s", span, "current_a", "phase IN ('stress', 'suspect')", _bins(study))
    sound = [spread for (_, quantity), spread in study.measured.items() if quantity == "current_a"]
    floor = min((spread.least for spread in sound), default=0.0) / 3  # an open is drawn here, not at 0
    for trace in traces.values():
        trace[:, 1] = np.maximum(trace[:, 1], floor)
    handles = _draw_units(axes, study, traces)
    if floor > 0 and max(trace[:, 1].max() for trace in traces.values()) > 30 * floor:
        axes.set_yscale("log")
    axes.yaxis.set_major_formatter(EngFormatter("A"))
    axes.set(xlabel="Hours under stress", ylabel="Supply current")
    return _legend(figure, handles)


def chains(study: Study) -> Figure:
    figure, handles = new_figure(height=4.4), []
    for axes, phase in zip(figure.subplots(2, sharex=True), ("hot", "cold"), strict=True):
        where = f"phase = '{phase}'"
        traces = _envelopes(study, "elapsed_s", study.record.elapsed_s, "chain_ohm", where, _bins(study))
        handles = _draw_units(axes, study, traces)
        axes.set(ylabel=f"When {phase}, Ω")
    axes.set(xlabel="Hours into the run")
    return _legend(figure, handles)


def drift(study: Study, parameter: Parameter) -> Figure:
    figure, tracker, bounds = new_figure(height=3.2), study.tracker, parameter.bounds
    ages = np.array(study.recipe.schedule) / study.recipe.age_scale
    values, shifts = {}, {}
    relative = bounds.shift_is_relative or parameter.shift is None
    for unit in tracker.units.values():
        readings = [
            (age, v)
            for n, age in enumerate(ages)
            if (v := tracker.value(n, unit, parameter.name)) is not None
        ]
        if readings and unit.state != "rejected" and (not unit.has_failed or unit.mode == "readout"):
            points = values[unit.name] = np.array(readings)
            if points[0, 0] == 0 and (first := points[0, 1]):
                shifts[unit.name] = np.c_[
                    points[:, 0], (points[:, 1] - first) * (100 / abs(first) if relative else 1)
                ]
    panels = figure.subplots(1, 2 if shifts else 1, squeeze=False)[0]  # a shift needs an initial readout
    level, symbol = panels[0], bounds.unit.replace("ohm", "Ω")
    handles = _draw_units(level, study, values, "o")
    _draw_limits(level, (bounds.low, bounds.high), EngFormatter(symbol).format_data)
    level.yaxis.set_major_formatter(EngFormatter(symbol))
    level.set(ylabel=literal(parameter.name))
    if shifts:
        shift, allowed = panels[1], bounds.shift * (100 if bounds.shift_is_relative else 1)
        _draw_units(shift, study, shifts, "o")
        show = "{:g}%".format if relative else EngFormatter(symbol).format_data
        _draw_limits(shift, (-allowed, allowed), show)
        if not relative:
            shift.yaxis.set_major_formatter(EngFormatter(symbol))
        shift.set(ylabel="Shift, %" if relative else "Shift")
    for axes in panels:
        axes.set(xlabel="Hours under stress" if study.recipe.age_unit == "h" else "Cycles")
        axes.autoscale_view()
    return _legend(figure, handles)


def _draw_limits(axes: Any, limits: Sequence[float], show: Callable[[float], str]) -> None:
    """A limit so far off that it would flatten the readings is named instead."""
    low, high = axes.get_ylim()
    reach, far = _LIMIT_REACH * (high - low), []
    for limit in filter(math.isfinite, limits):
        if low - reach <= limit <= high + reach:
            axes.axhline(limit, color=NEUTRAL, linestyle="--", linewidth=1)
        else:
            far.append(show(limit))
    if far:
        axes.set_title(literal(f"Limit off scale: {', '.join(far)}"), fontsize=9, color=NEUTRAL, loc="right")


def socket_map(study: Study) -> Figure:
    names = list(dict.fromkeys(outcome.unit.board for outcome in study.outcomes))[:_MOST_BOARDS]
    boards = {name: study.boards[name] for name in names}
    across, down = min(len(names), 3), math.ceil(len(names) / 3)
    columns = max(board.columns for board in boards.values())
    rows = max(math.ceil(board.sockets / board.columns) for board in boards.values())
    cell = min(7.6 / across / columns, 0.3, 6 / rows)  # inches
    figure = new_figure(height=down * (rows * cell + 0.35) + 0.4)
    for place, (name, board) in enumerate(boards.items(), start=1):
        axes = figure.add_subplot(down, across, place)
        on_board = [outcome for outcome in study.outcomes if outcome.unit.board == name]
        for status, (shade, marker) in _STATUSES.items():
            y, x = np.divmod(
                [outcome.unit.socket - 1 for outcome in on_board if outcome.fate == status], board.columns
            )
            axes.scatter(
                x, y, s=(cell * (46 if marker == "D" else 59)) ** 2, c=shade, marker=marker, linewidths=0
            )
        for socket in range(board.sockets if board.sockets <= _MOST_NUMBERED and cell > 0.17 else 0):
            row, column = divmod(socket, board.columns)
            axes.text(column, row, str(socket + 1), ha="center", va="center_baseline", fontsize=6)
        axes.set(xlim=(-0.6, columns - 0.4), ylim=(rows - 0.4, -0.6), aspect="equal")
        axes.set_title(literal(f"Board {name}"), fontsize=10)
        axes.set_axis_off()
    seen = {outcome.fate for outcome in study.outcomes}
    keys = [
        Line2D([], [], ls="", color=c, marker=m, ms=8, label=s)
        for s, (c, m) in _STATUSES.items()
        if s in seen
    ]
    return _legend(figure, keys)


def _draw_climate(axes: Any, study: Study, quantity: str, until_s: float) -> list[Line2D]:
    handles = {}
    for name, trace in _envelopes(
        study, "elapsed_s", until_s, quantity, f"elapsed_s <= {until_s!r}", _MOST_BINS
    ).items():
        label, shade = ("chamber's air", "#0072B2") if name == "chamber" else ("load", GOOD)
        if name != "chamber" and isinstance(study.recipe, SteadyRecipe):  # logged only under stress
            (handles[label],) = axes.plot(*trace.T, ".", markersize=2, color=shade, label=label, zorder=3)
        else:
            (handles[label],) = axes.plot(
                *trace.T, linewidth=0.9, color=shade, label=label, zorder=2 + (name != "chamber")
            )
    return list(handles.values())


def _mark_events(axes: Any, study: Study) -> list[Line2D]:
    handles = {}
    kinds = {
        "hold": ("hold", "#E69F00"),
        "trip": ("supply trip", BAD),
        "uncounted": ("cycle not counted", BAD),
    }
    for event in [event for event in study.record.events if event.kind in kinds][:500]:
        label, shade = kinds[event.kind]
        handles[label] = axes.axvline(
            event.elapsed_s / SECONDS_PER_HOUR, color=shade, ls=":", lw=1.2, label=label
        )
    return list(handles.values())


def conditions(study: Study) -> Figure:
    humid = isinstance(study.recipe, SteadyRecipe) and study.recipe.humidity is not None
    figure = new_figure(height=4.0 if humid else 2.8)
    panels = figure.subplots(1 + humid, sharex=True, squeeze=False)[:, 0]
    handles = _draw_climate(panels[0], study, "temperature_c", study.record.elapsed_s)
    panels[0].set(ylabel="°C")
    if humid:
        _draw_climate(panels[1], study, "humidity_pct", study.record.elapsed_s)
        panels[1].set(ylabel="% RH")
    panels[-1].set(xlabel="Hours into the run")
    return _legend(figure, handles + _mark_events(panels[0], study))


def cycles(study: Study) -> Figure:
    figure, recipe = new_figure(height=3.2), study.recipe
    assert isinstance(recipe, CyclingRecipe)
    first, whole = figure.subplots(1, 2, sharey=True)
    counted, span = study.record.findings("cycle"), study.record.elapsed_s
    handles = _draw_climate(first, study, "temperature_c", counted.get("2", {"ended_s": span})["ended_s"])
    bins = min(max(len(counted) // 2, 1), 100)  # each a whole cycle or more, so that it holds both extremes
    load = "unit != 'chamber' AND phase = 'stress'"
    for trace in _envelopes(study, "elapsed_s", span, "temperature_c", load, bins).values():
        whole.plot(*trace.T, ".", color=GOOD, markersize=4)
    for axes in (first, whole):
        for low in (recipe.extremes[0] - recipe.beyond, recipe.extremes[1]):
            axes.axhspan(low, low + recipe.beyond, color="#FDE9B8", zorder=1)
        axes.set(xlabel="Hours into the run")
    first.set(ylabel="°C")
    return _legend(figure, handles + _mark_events(whole, study))
