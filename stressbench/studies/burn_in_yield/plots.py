"""The sweeps, profit curves and life distributions of `model burn-in-yield`."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from stressbench.analysis.models.oxide import Prices, Product, Stress, sweeps
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.report.figures import BAD, GOOD, NEUTRAL, colour, new_figure
from stressbench.report.page import Plot

_AXES = {
    "hours": ("Burn-in time, h", "log"),
    "voltage": ("Burn-in voltage, V", "linear"),
    "temperature_c": ("Burn-in temperature, °C", "linear"),
    "defects_per_unit": ("Defects per unit", "linear"),
}
_CURVES_SHOWN = 6


def oxide_plots(
    product: Product,
    burn_in: Stress,
    prices: Prices | None,
    candidates: Sequence[tuple[Stress, float]],
    times: tuple[float, float],
) -> list[Plot]:
    caption = (
        "Yield loss and reliability gain as one input moves from the file's value (dashed). "
        "A curve ends where the stress would wear out a perfect oxide."
    )
    plots = [
        Plot("units", partial(_units, product, burn_in), "The outcomes of the units made."),
        Plot("sweeps", partial(_sweeps, product, burn_in), caption),
    ]
    if prices:
        caption = "Net profit against burn-in time at the best conditions. Above zero, burn-in pays."
        plots.append(Plot("profit", partial(_profit, product, prices, candidates, times), caption))
    caption = "The sizes of defects with those that each stress finds, and the life of a defect's oxide."
    return [*plots, Plot("defects", partial(_defects, product, burn_in), caption)]


def _units(product: Product, burn_in: Stress) -> Figure:
    figure, outcome = new_figure(height=2.0), product.outcome(burn_in)
    axes = figure.subplots()
    shipped = outcome.yield_ * np.array([1, outcome.burn_in_yield])
    surviving = shipped * np.array([outcome.reliability, outcome.reliability_after])
    outcomes = {
        "Survive in use": (surviving, GOOD),
        "Fail in use": (shipped - surviving, BAD),
        "Fail in burn-in": (outcome.yield_ - shipped, colour(1)),
        "Fail the yield test": (np.full(2, 1 - outcome.yield_), "#B8BDC6"),
    }
    start = np.zeros(2)
    for name, (shares, fill) in outcomes.items():
        bars = axes.barh(["No burn-in", "Burn-in"], 100 * shares, left=start, color=fill, label=name)
        axes.bar_label(
            bars, [f"{share:.1%}" if share > 0.07 else "" for share in shares], label_type="center"
        )
        start = start + 100 * shares
    axes.set(xlabel="Units made, %", xlim=(0, 100), ylim=(1.5, -0.5))
    axes.grid(False)
    figure.legend(loc="outside upper center", ncols=len(outcomes))
    return figure


def _sweeps(product: Product, burn_in: Stress) -> Figure:
    figure = new_figure(height=5.6)
    given = (burn_in.seconds / SECONDS_PER_HOUR, burn_in.voltage, burn_in.temperature, product.defects.mean)
    panels = zip(
        figure.subplots(2, 2, sharey=True).flat, sweeps(product, burn_in, 201).items(), given, strict=True
    )
    for axes, (key, (x, varied, stress)), value in panels:
        outcome = varied.outcome(stress)
        lines = axes.plot(x, outcome.yield_loss, x, outcome.reliability_gain)
        axes.axvline(value, color=NEUTRAL, linestyle="--", linewidth=1)
        axes.set(xlabel=_AXES[key][0], xscale=_AXES[key][1])
    figure.legend(lines, ["Yield loss", "Reliability gain"], loc="outside upper center", ncols=2)
    return figure


def _profit(
    product: Product, prices: Prices, candidates: Sequence[tuple[Stress, float]], times: tuple[float, float]
) -> Figure:
    figure = new_figure()
    axes = figure.subplots()
    axes.axhline(0, color=NEUTRAL, linewidth=1)
    for index, (best, profit) in enumerate(candidates[:_CURVES_SHOWN]):
        seconds = np.sort(np.append(np.geomspace(*times, 300), best.seconds))
        profits = prices.net_profit(product.outcome(best._replace(seconds=seconds)), seconds)
        label = f"{best.voltage:g} V, {best.temperature:g} °C"
        axes.plot(seconds / SECONDS_PER_HOUR, profits, color=colour(index), label=label)
        axes.plot(best.seconds / SECONDS_PER_HOUR, profit, "o", color=colour(index), clip_on=profit < 0)
    if (max_profit := candidates[0][1]) > 0:
        axes.set_ylim(max(axes.get_ylim()[0], -max_profit), 1.1 * max_profit)
    axes.set(xlabel="Burn-in time, h", ylabel="Net profit", xscale="log")
    axes.legend()
    return figure


def _defects(product: Product, burn_in: Stress) -> Figure:
    figure, oxide, defects = new_figure(height=3.6), product.oxide, product.defects
    left, right = figure.subplots(1, 2)
    sizes = np.linspace(0, oxide.thickness, 600)
    angstroms = sizes * 1e10
    left.plot(angstroms, np.gradient(defects.share_below(sizes), angstroms), color="black")
    left.axvspan(defects.fatal * 1e10, angstroms[-1], color=NEUTRAL, alpha=0.2, label="Fatal at once")
    for index, (name, stress) in enumerate((("use", product.use), ("burn-in", burn_in))):
        size = float(oxide.smallest_defect_found(stress))
        left.axvline(size * 1e10, color=colour(index), linestyle="--", label=f"Smallest found by {name}")
        seconds = np.geomspace(1e-6, 1e12, 300)
        failed = 1 - defects.share_below(oxide.smallest_defect_found(stress._replace(seconds=seconds)))
        label = f"{stress.voltage:g} V, {stress.temperature:g} °C"
        right.plot(seconds / SECONDS_PER_HOUR, failed, color=colour(index), label=label)
    left.set(xlabel="Defect size, Å", ylabel="Density, per Å", ylim=(0, 1.4 * left.get_ylim()[1]))
    right.set(xlabel="Time, h", ylabel="Share of defects broken down", xscale="log")
    left.legend(loc="upper right")
    right.legend()
    return figure
