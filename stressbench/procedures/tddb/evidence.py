"""What a TDDB report shows of the measurements themselves."""

import itertools
import statistics
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.quantities import show, show_duration, show_number
from stressbench.procedures.tddb.lifetimes import Lifetime, leakage_traces
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.procedures.tddb.wording import field_of
from stressbench.report.page import Block, Heading, Plot, Table, Tone
from stressbench.runfile.reader import RunFile

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS_A_UNIT = 400
_STATES = {
    "failed": "Broke down",
    "survived": "Survived",
    "withdrawn": "Withdrawn",
    "discounted": "Discounted",
    "unconfirmed": "Unconfirmed",
    "stressed": "Good so far",
    "waiting": "Not yet tested",
    "short": "Screened: short",
    "open": "Screened: open",
}


def leakage(lifetimes: Sequence[Lifetime], recipe: TddbRecipe) -> list[Block]:
    if not any(unit.has_life for unit in lifetimes):
        return []
    caption = "Each unit's leakage at its readouts. A cross marks a breakdown; on the limit, at or above it."
    return [
        Heading("Leakage against time"),
        Plot("leakage", lambda: _draw_leakage(lifetimes, recipe), caption),
    ]


def _draw_leakage(lifetimes: Sequence[Lifetime], recipe: TddbRecipe) -> "Figure":
    from stressbench.report.figures import NEUTRAL, colour, new_figure

    figure = new_figure()
    (symbol, an_hour), limit = _time_unit(lifetimes), recipe.breakdown.current
    axes = figure.add_subplot(
        xscale="log", yscale="log", xlabel=f"Stress time ({symbol})", ylabel="Current (A)"
    )
    # In the order of the life plots, so that a cell keeps its colour.
    ordered = sorted(lifetimes, key=lambda unit: (unit.cell.temperature or 0, abs(unit.cell.voltage)))
    cells = list(dict.fromkeys(str(unit.cell) for unit in ordered))
    line: dict[str, Any] = {"linewidth": 0.7, "alpha": 0.6} if len(lifetimes) > 5 else {}
    runs = dict.fromkeys(unit.run for unit in lifetimes)
    good, bad = ({run: leakage_traces(run, phase) for run in runs} for phase in ("stress", "breakdown"))
    for unit in lifetimes:
        tint = colour(cells.index(str(unit.cell)))
        hours, currents = _envelope(*good[unit.run].get(unit.serial, np.empty((0, 2))).T)
        axes.plot(hours * an_hour, currents, color=tint, **line)
        if unit.found_at_h is not None:
            broken = np.fmin(bad[unit.run][unit.serial][-1, 1], limit)
            if len(hours):
                times = np.array([hours[-1], unit.good_until, unit.found_at_h]) * an_hour
                axes.plot(times, [currents[-1], currents[-1], broken], color=tint, linestyle=":", **line)
            axes.plot(unit.found_at_h * an_hour, broken, "x", color=tint)
    for index, cell in enumerate(cells):
        axes.plot([], [], color=colour(index), label=cell)
    axes.axhline(limit, color=NEUTRAL, linestyle="--", linewidth=1, label=f"Limit, {show(limit, 'A')}")
    figure.legend(loc="outside upper center", ncols=min(len(cells) + 1, 4), frameon=False)
    return figure


def _time_unit(lifetimes: Sequence[Lifetime]) -> tuple[str, float]:
    """Its symbol, and how many of it make an hour."""
    brief = all(unit.cell.duration < SECONDS_PER_HOUR for unit in lifetimes)
    return ("s", SECONDS_PER_HOUR) if brief else ("h", 1.0)


def _envelope(hours: np.ndarray, currents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fewer points, but the lowest and highest of each stretch, so that a spike still shows."""
    if len(hours) <= _POINTS_A_UNIT:
        return hours, currents
    edges = np.unique(np.geomspace(1, len(hours) + 1, _POINTS_A_UNIT // 2).round().astype(int) - 1)
    stretches = itertools.pairwise(edges)
    kept = np.unique([a + pick(currents[a:b]) for a, b in stretches for pick in (np.argmin, np.argmax)])
    return hours[kept], currents[kept]


def units_table(lifetimes: Sequence[Lifetime], recipe: TddbRecipe) -> Table:
    area, (symbol, an_hour) = recipe.oxide.area, _time_unit(lifetimes)
    columns = ["Unit", "Stress", "Socket", "Result", f"Good until ({symbol})", f"Failed by ({symbol})"]
    columns.append("Charge to breakdown " + ("(C/cm²)" if area else "(C)"))
    rows = [
        [
            unit.name,
            str(unit.cell),
            str(unit.socket or ""),
            ": ".join(filter(None, [_STATES[unit.state or unit.fate], unit.reason or unit.detail])),
            *_interval(unit, an_hour),
            "" if unit.charge_c is None else show_number(unit.charge_c / (area * 1e4 if area else 1)),
        ]
        for unit in lifetimes
    ]
    tones: list[Tone] = [
        "warning" if unit.fate in ("rejected", "pulled", "discounted") else "plain" for unit in lifetimes
    ]
    caption = "A breakdown is fitted as the interval between its two times. Screened units are not fitted."
    if any(unit.found_early_h for unit in lifetimes):
        caption += " Where a soft breakdown could have gone unseen, the interval runs on to the next readout."
    caption += " The charge is summed from the readouts' currents."
    return Table(columns, rows, caption, tones)


def _interval(unit: Lifetime, an_hour: float) -> list[str]:
    if unit.failed_by is None:
        return [show_number(unit.good_until * an_hour, 4) if unit.has_life else "", ""]
    decimals = 4 if an_hour == 1 else 1  # to a fraction of a second, so that the two ends can be told apart
    return [f"{end * an_hour:,.{decimals}f}" for end in (unit.good_until, unit.failed_by)]


def conditions_table(runs: Sequence[tuple[RunFile, TddbRecipe]]) -> Table:
    rows = []
    for run, recipe in runs:
        spans = _stress_spans(run)
        logs = {
            quantity: list(
                run.rows("readings", "quantity = ? AND phase = 'stress'", [quantity], "elapsed_s, value")
            )
            for quantity in ("voltage_v", "temperature_c")
        }
        for number, cell in enumerate(recipe.cells):
            of_cell = [spans[name] for name in recipe.names(number) if name in spans]
            begin, end = (
                min((span[0] for span in of_cell), default=0),
                max((span[1] for span in of_cell), default=-1),
            )
            volts, celsius = (
                [v for at, v in log if begin <= at <= end and v is not None] for log in logs.values()
            )
            asked = [
                str(cell),
                field_of(cell, recipe),
                show_duration(cell.duration),
                (cell.readouts or recipe.readouts).describe(cell.duration),
            ]
            rows.append([*asked, _spread(volts, 4), _spread(celsius, 1)])
    columns = ["Set to", "Field", "Duration", "Readouts", "Measured (V)", "Measured (°C)"]
    return Table(columns, rows, "Mean (lowest to highest) under stress. The fit uses the set values.")


def _stress_spans(run: RunFile) -> dict[str, tuple[float, float]]:
    spans: dict[str, tuple[float, float]] = {}
    for row in run.stress_rows():
        began = spans.get(row.unit, (row.elapsed_s,))[0]
        spans[row.unit] = (began, row.elapsed_s if row.state == "off" else run.elapsed_s)
    return spans


def _spread(values: Sequence[float], decimals: int) -> str:
    if not values:
        return "–"
    mean, low, high = (
        f"{value:.{decimals}f}" for value in (statistics.fmean(values), min(values), max(values))
    )
    return f"{mean} ({low} to {high})"
