"""The wafer map and cost curves of `model wafer-burn-in`."""

from functools import partial

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from stressbench.analysis.life.data import Floats
from stressbench.analysis.models.wafer import Dies, Economics, Policy, Wafer
from stressbench.report.figures import GOOD, NEUTRAL, colour, literal, new_figure
from stressbench.report.page import Plot

_COLOURS = {"Ship": GOOD, "Burn in": colour(1), "Scrap": "#5B2333"}
_MAX_PIXELS = 500


def wafer_plots(dies: Dies, wafer: Wafer, common: Policy, differential: Policy) -> list[Plot]:
    plots = []
    if dies.p.size > 1:
        caption = "Each die's defect probability and disposition. Where dies share a pixel, the worst shows."
        plots.append(Plot("wafer-map", partial(_map, dies, wafer, differential), caption))
    caption = "The expected cost of a die against burn-in time, with each policy's best time marked."
    plots.append(Plot("cost", partial(_cost, wafer, common, differential), caption))
    caption = "The best burn-in time for one die, and the cost of its three choices, by defect probability."
    plots.append(Plot("by-probability", partial(_by_probability, wafer.economics, dies.p.max()), caption))
    return plots


def _pixels(positions: Floats) -> tuple[NDArray[np.intp], tuple[float, float]]:
    """Each die's pixel along one axis, one per die if they lie on a grid, and the axis's extent."""
    distinct = np.unique(positions)
    span = distinct[-1] - distinct[0]
    closest = np.diff(distinct).min() if span else 1.0
    on_grid = np.allclose(np.sin(np.pi * (distinct - distinct[0]) / closest), 0, atol=0.1)
    max_pixels = _MAX_PIXELS if on_grid else np.clip(np.sqrt(positions.size) / 2, 30, _MAX_PIXELS)
    step = max(closest, span / max_pixels)
    pixels = np.round((positions - distinct[0]) / step).astype(np.intp)
    return pixels, (distinct[0] - step / 2, distinct[0] + (pixels.max() + 0.5) * step)


def _map(dies: Dies, wafer: Wafer, differential: Policy) -> Figure:
    figure = new_figure(height=4.2)
    (columns, x_extent), (rows, y_extent) = _pixels(dies.x), _pixels(dies.y)
    choices, _ = wafer.dispositions(differential.hours)
    left, right = figure.subplots(1, 2, sharey=True)
    by_choice = {"cmap": ListedColormap(list(_COLOURS.values())), "vmin": -0.5, "vmax": 2.5}
    unit = f", {literal(dies.unit)}" if dies.unit else ""
    for axes, values, style in ((left, dies.p, {"cmap": "viridis"}), (right, choices, by_choice)):
        image = np.full((rows.max() + 1, columns.max() + 1), -1.0)
        np.maximum.at(image, (rows, columns), values.astype(float))
        shown = np.ma.masked_less(image, 0)
        axes.imshow(shown, origin="lower", extent=(*x_extent, *y_extent), interpolation="nearest", **style)
        round_enough = 0.2 < np.ptp(x_extent) / np.ptp(y_extent) < 5
        axes.set(xlabel=f"x{unit}", aspect="equal" if round_enough else "auto")
        axes.grid(False)
    left.set_ylabel(f"y{unit}")
    bar = left.inset_axes((0, 1.04, 1, 0.04))
    figure.colorbar(left.images[0], bar, location="top", label="Defect probability", ticks=MaxNLocator(4))
    counts = np.bincount(choices, minlength=len(_COLOURS))
    keys = [
        Patch(color=_COLOURS[name], label=f"{name}\n{n:,}") for name, n in zip(_COLOURS, counts, strict=True)
    ]
    right.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1.02), ncols=3, frameon=False)
    return figure


def _cost(wafer: Wafer, common: Policy, differential: Policy) -> Figure:
    figure, economics, mean_p = new_figure(), wafer.economics, wafer.p.mean()
    axes = figure.subplots()
    best = [policy.hours for policy in (common, differential) if policy.hours]
    best = best or [economics.populations.extrinsic.eta / economics.acceleration / 4]
    end = min(4 * max(best), economics.longest)
    far_apart = max(best) > 30 * min(best)
    hours = np.geomspace(min(best) / 30, end, 600) if far_apart else end * np.linspace(0, 1, 600) ** 2
    curves = {"Common": (economics.burning(hours).at(mean_p), common)}
    if wafer.p.size > 1:
        curves["Differential"] = (wafer.cost(hours), differential)
    for name, (costs, policy) in curves.items():
        (line,) = axes.plot(hours, costs, label=f"{name}: {policy.cost:.5g} at {policy.hours:.4g} h")
        axes.plot(*policy, "o", color=line.get_color())
    axes.axhline(float(economics.shipping.at(mean_p)), color=NEUTRAL, linestyle="--", label="No burn-in")
    axes.set(xlabel="Burn-in time, h", ylabel="Cost per die", xscale="log" if far_apart else "linear")
    axes.legend()
    return figure


def _by_probability(economics: Economics, highest: float) -> Figure:
    figure = new_figure(height=3.6)
    left, right = figure.subplots(1, 2)
    break_even = economics.break_even()
    p = np.linspace(0, min(1, 1.7 * max(highest, break_even[1] if break_even else 0.0)) or 1, 200)
    times = economics.times[::5]
    burning = economics.burning(times)
    best = times[[burning.at(value).argmin() for value in p]]
    left.plot(p, best, color=_COLOURS["Burn in"])
    left.set(xlabel="Defect probability", ylabel="Best burn-in time, h")
    costs = (economics.shipping.at(p), economics.burning(best).at(p), np.full_like(p, economics.scrap))
    for (name, style), cost in zip(_COLOURS.items(), costs, strict=True):
        right.plot(p, cost, color=style, label=name)
    if break_even:
        right.axvspan(*break_even, color=_COLOURS["Burn in"], alpha=0.12, label="Burn-in pays")
    right.set(xlabel="Defect probability", ylabel="Cost per die")
    right.legend()
    return figure
