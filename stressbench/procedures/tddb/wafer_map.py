"""Where on the wafer the short lives are."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from stressbench.core.quantities import show_number
from stressbench.procedures.tddb.lifetimes import Lifetime, time_unit
from stressbench.report.page import Block, Heading, Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELLED_DIES_ACROSS = 14
_RANGE = 10.0  # of the colours, either side of a cell's median


def wafer_maps(lifetimes: Sequence[Lifetime]) -> list[Block]:
    """One for each run, since a run is one wafer."""
    placed = [unit for unit in lifetimes if unit.die]
    runs, blocks = dict.fromkeys(unit.run for unit in placed), list[Block]()
    for number, run in enumerate(runs, start=1):
        units = [unit for unit in placed if unit.run is run]
        caption = (
            f"{units[0].lot or run.path.name}: time to breakdown ({time_unit(lifetimes)[0]}) by die. The "
            "colour compares it with the median of its cell's breakdowns. > marks a unit that had not broken "
            "down, and grey one that has no life."
        )
        blocks.append(Plot(f"wafer-map-{number}", partial(_draw, units, lifetimes), caption))
    return [Heading("Wafer map"), *blocks] if blocks else []


def _draw(units: Sequence[Lifetime], lifetimes: Sequence[Lifetime]) -> "Figure":
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LogNorm, to_hex
    from matplotlib.patches import Rectangle
    from matplotlib.ticker import MaxNLocator

    from stressbench.report.figures import NEUTRAL, new_figure

    by_die, by_cell = defaultdict(list), defaultdict(list)
    for unit in units:
        by_die[unit.die or (0, 0)].append(unit)
    for unit in lifetimes:
        if unit.time_to_breakdown_h:
            by_cell[unit.stress].append(unit.time_to_breakdown_h)
    xs, ys = zip(*by_die, strict=True)
    across = max(max(xs) - min(xs), max(ys) - min(ys)) + 1
    figure, an_hour = new_figure(6.0), time_unit(lifetimes)[1]
    axes = figure.add_subplot(xlabel="Die X", ylabel="Die Y", aspect="equal")
    colours = ScalarMappable(LogNorm(1 / _RANGE, _RANGE), "RdYlBu")
    for (x, y), on_die in by_die.items():
        height = 1 / len(on_die)
        for row, unit in enumerate(on_die):
            face, ink = "white" if unit.has_life else "#E5E7EB", "black"
            if hours := unit.time_to_breakdown_h:
                ratio = hours / statistics.median(by_cell[unit.stress])
                face, label = (
                    to_hex(colours.cmap(0.5 + math.log(ratio, _RANGE) / 2)),
                    show_number(hours * an_hour),
                )
                ink = "white" if abs(math.log(ratio, _RANGE)) > 0.7 else "black"
            elif unit.has_life:
                label = f">{show_number(unit.good_until * an_hour)}"
            else:
                label = unit.state if unit.fate == "rejected" else ""
            top = y + 0.5 - row * height
            axes.add_patch(
                Rectangle((x - 0.5, top - height), 1, height, facecolor=face, edgecolor=NEUTRAL, lw=0.5)
            )
            if across * max(len(on_die) / 3, 1) <= _LABELLED_DIES_ACROSS:
                axes.text(x, top - height / 2, label, ha="center", va="center", fontsize=7, color=ink)
    axes.set(xlim=(min(xs) - 1, max(xs) + 1), ylim=(min(ys) - 1, max(ys) + 1))
    axes.grid(False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    figure.colorbar(colours, ax=axes, label="Life over the cell's median", format="%g", shrink=0.8)
    return figure
