"""What a TDDB report shows of the measurements themselves."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from stressbench.core.quantities import show, show_duration, show_number
from stressbench.procedures.tddb.lifetimes import Lifetime, leakage_traces, time_unit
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
    (symbol, an_hour), limit = time_unit(lifetimes), recipe.breakdown.current
    axes = figure.add_subplot(
        xscale="log", yscale="log", xlabel=f"Stress time ({symbol})", ylabel="Current (A)"
    )
    # In the order of the life plots, so that a cell keeps its colour.
    ordered = sorted(
        lifetimes, key=lambda unit: (unit.cell.temperature or 0, abs(unit.cell.voltage), unit.area or 0)
    )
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


def _envelope(hours: np.ndarray, currents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fewer points, but the lowest and highest of each stretch, so that a spike still shows."""
    if len(hours) <= _POINTS_A_UNIT:
        return hours, currents
    edges = np.unique(np.geomspace(1, len(hours) + 1, _POINTS_A_UNIT // 2).round().astype(int) - 1)
    stretches = itertools.pairwise(edges)
    kept = np.unique([a + pick(currents[a:b]) for a, b in stretches for pick in (np.argmin, np.argmax)])
    return hours[kept], currents[kept]


def units_table(lifetimes: Sequence[Lifetime], recipe: TddbRecipe) -> Table:
    area, (symbol, an_hour) = recipe.oxide.area, time_unit(lifetimes)
    on_wafer, has_soft = any(unit.die for unit in lifetimes), any(unit.soft_h for unit in lifetimes)
    decimals = _decimals(lifetimes, an_hour)
    columns = ["Unit", "Stress", "Die (X, Y)" if on_wafer else "Socket", "Result"]
    columns += [f"Soft breakdown ({symbol})"] if has_soft else []
    columns += [f"Good until ({symbol})", f"tBD ({symbol})"]
    columns.append("Qbd " + ("(C/cm²)" if area else "(C)"))
    rows = [
        [
            unit.name,
            str(unit.cell),
            "{}, {}".format(*unit.die) if unit.die else "" if on_wafer else str(unit.socket or ""),
            ": ".join(filter(None, [_STATES[unit.state or unit.fate], unit.reason or unit.detail])),
            *([_soft_breakdown(unit, an_hour, decimals)] if has_soft else []),
            *_interval(unit, an_hour, decimals),
            ""
            if unit.charge_c is None
            else show_number(unit.charge_c / (unit.area * 1e4 if unit.area else 1)),
        ]
        for unit in lifetimes
    ]
    tones: list[Tone] = [
        "warning" if unit.fate in ("rejected", "pulled", "discounted") else "plain" for unit in lifetimes
    ]
    caption = "A breakdown is fitted as the interval between its two times. Screened units are not fitted."
    if any(unit.found_early_h for unit in lifetimes):
        caption += " Where a soft breakdown could have gone unseen, the interval runs on to the next readout."
    caption += " Qbd, the charge to breakdown, is summed from the readouts' currents."
    return Table(columns, rows, caption, tones)


def _decimals(lifetimes: Sequence[Lifetime], an_hour: float) -> int:
    """To a fraction of a second, so that the two ends of an interval can be told apart."""
    if an_hour == 1:
        return 4
    narrowest = min((unit.interval[1] - unit.interval[0] for unit in lifetimes), default=1) * an_hour
    return 1 if narrowest >= 0.5 else 2 if narrowest >= 0.02 else 3


def _soft_breakdown(unit: Lifetime, an_hour: float, decimals: int) -> str:
    if unit.soft_h is None:
        return ""
    return " to ".join(f"{end * an_hour:,.{decimals}f}" for end in unit.soft_h)


def _interval(unit: Lifetime, an_hour: float, decimals: int) -> list[str]:
    if unit.failed_by is None:
        return [show_number(unit.good_until * an_hour, 4) if unit.has_life else "", ""]
    return [f"{end * an_hour:,.{decimals}f}" for end in (unit.good_until, unit.failed_by)]


def conditions_table(runs: Sequence[tuple[RunFile, TddbRecipe]]) -> Table:
    rows = []
    for run, recipe in runs:
        spans = _stress_spans(run)
        for number, cell in enumerate(recipe.cells):
            of_cell = [spans[name] for name in recipe.names(number) if name in spans]
            begin, end = (
                min((span[0] for span in of_cell), default=0),
                max((span[1] for span in of_cell), default=-1),
            )
            under_stress = (
                "quantity IN ('voltage_v', 'temperature_c') AND phase = 'stress' AND value IS NOT NULL"
            )
            spreads = {
                quantity: spread
                for quantity, *spread in run.grouped(
                    "quantity, avg(value), min(value), max(value)",
                    "quantity",
                    f"{under_stress} AND elapsed_s BETWEEN ? AND ?",
                    [begin, end],
                )
            }
            volts, celsius = spreads.get("voltage_v", []), spreads.get("temperature_c", [])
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
    """Of the mean, the lowest and the highest."""
    return "{} ({} to {})".format(*(f"{value:.{decimals}f}" for value in values)) if values else "–"
