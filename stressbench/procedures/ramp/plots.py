"""The plots of a ramp's report."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from stressbench.analysis.life.data import LifeData
from stressbench.analysis.life.fit import LifeFit
from stressbench.procedures.ramp.units import RampedUnit
from stressbench.report.figures import BAD, colour, literal, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PERCENTS = (0.1, 1, 2, 5, 10, 20, 40, 63, 90, 99)


def _weibit(fraction: np.ndarray) -> np.ndarray:
    return np.asarray(np.log(-np.log1p(-fraction)))


def weibull(
    groups: Mapping[str, LifeData], fits: Mapping[str, LifeFit], title: str, limit: float | None
) -> "Figure":
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

    figure = new_figure()
    axes = figure.add_subplot(xscale="log", xlabel=title, ylabel="Broken down (%)")
    lowest = _weibit(np.array(0.7 / (max(data.units for data in groups.values()) + 0.4))) - 0.5
    for index, (pace, data) in enumerate(groups.items()):
        values = np.where(data.failed, (data.lower + data.upper) / 2, data.lower)
        order = np.lexsort((~data.failed, values))
        # Johnson's adjusted ranks allow for the units that did not break down.
        ranks, rank = [], 0.0
        for left in data.units - np.flatnonzero(data.failed[order]):
            rank += (data.units + 1 - rank) / (left + 1)
            ranks.append(rank)
        shares = (np.array(ranks) - 0.3) / (data.units + 0.4)
        broken = values[order][data.failed[order]]
        axes.plot(broken, _weibit(shares), "o", color=colour(index), markersize=4, label=literal(pace))
        if fit := fits.get(pace):
            ends = -np.expm1(-np.exp(np.array([lowest, 1.6])))
            axes.plot(fit.life(ends), _weibit(ends), color=colour(index), linewidth=1)
    if limit:
        axes.axvline(limit, color=BAD, linestyle="--", linewidth=1, label="Limit")
    axes.set_yticks(_weibit(np.array(_PERCENTS) / 100), [f"{percent:g}" for percent in _PERCENTS])
    axes.set_ylim(float(lowest), 1.7)
    low, high = axes.get_xlim()
    subs = (1.0, 2.0, 5.0) if high < 1e3 * low else (1.0,)
    axes.xaxis.set_major_locator(MaxNLocator(8) if high < 5 * low else LogLocator(subs=subs))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def current_against_voltage(units: Sequence[RampedUnit]) -> "Figure":
    figure = new_figure()
    axes = figure.add_subplot(yscale="log", xlabel="Voltage (V)", ylabel="Current (A)")
    paces = list(dict.fromkeys(unit.stress for unit in units))
    curves: dict[tuple[object, str, str], list[float]] = {}
    for run in dict.fromkeys(unit.run for unit in units):
        for name, quantity, value in run.rows("readings", "phase = 'stress'", what="unit, quantity, value"):
            curves.setdefault((run, name, quantity), []).append(np.nan if value is None else abs(value))
    for unit in units:
        volts, amperes = (
            curves.get((unit.run, unit.serial, name), []) for name in ("voltage_v", "current_a")
        )
        count, tint = min(len(volts), len(amperes)), colour(paces.index(unit.stress))
        if unit.broke_on_ramp and unit.held_v:
            reached = np.array(volts[:count]) >= unit.held_v * (1 - 1e-3)
            count = int(reached.argmax()) + 1 if reached.any() else count
            axes.plot(unit.held_v, unit.ramp["held_a"], "x", color=tint)
        axes.plot(volts[:count], amperes[:count], color=tint, linewidth=0.7, alpha=0.6)
    for index, pace in enumerate(paces):
        axes.plot([], [], color=colour(index), label=literal(pace))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure
