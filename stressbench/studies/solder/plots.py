"""The histogram, probability papers and sensitivity curves of `model solder`."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import special

from stressbench.analysis.life.data import Floats
from stressbench.analysis.life.points import Points
from stressbench.analysis.models import solder
from stressbench.analysis.models.solder import RANGE_FACTORS, Joint, Lognormal, Sensitivity
from stressbench.core.quantities import show_number
from stressbench.report.figures import colour, new_figure
from stressbench.report.page import Plot
from stressbench.studies.solder.result import INPUTS, TestedLot

_PERCENTS = np.array([0.01, 1, 10, 50, 90, 99.99])
_EXPONENTIAL_PERCENTS = np.array([10, 90, 99, 99.9, 99.99])


def life_plots(log_lives: Floats, tested: TestedLot | None) -> list[Plot]:
    caption = "The simulated lives and their lognormal" + (", beside the tested lot's." if tested else ".")
    return [
        Plot("lives", partial(_histogram, log_lives, tested), caption),
        Plot("probability", partial(_papers, log_lives), "The simulated lives on four probability papers."),
    ]


def sensitivity_plot(joint: Joint, sensitivities: Mapping[str, Sensitivity]) -> Plot:
    caption = "B10 as each input's mode moves between its ends, and as its range is scaled."
    return Plot("sensitivity", partial(_sensitivity, joint, sensitivities), caption)


def inputs_plot(joint: Joint) -> Plot:
    return Plot("inputs", partial(_triangles, joint), "The triangular distribution of each input.")


def _histogram(log_lives: Floats, tested: TestedLot | None) -> Figure:
    figure, lives = new_figure(height=3.8), np.exp(log_lives)
    axes = figure.subplots()
    counts, edges = np.histogram(lives, 60, (lives.min(), np.quantile(lives, 0.9999)))
    axes.stairs(counts / lives.size / np.diff(edges), edges, fill=True, alpha=0.3, label="Simulated")
    fits = {"Lognormal": Lognormal.of_logs(log_lives)} | ({"Tested lot": tested.fit} if tested else {})
    for index, (name, (mu, sigma)) in enumerate(fits.items()):
        z = np.linspace(-3.7, 3.7, 200)
        cycles = np.exp(mu + sigma * z)
        density = np.exp(-(z**2) / 2) / (np.sqrt(2 * np.pi) * sigma * cycles)
        axes.plot(cycles, density, color=colour(index), label=f"{name}: µ {mu:.3f}, σ {sigma:.3f}")
    axes.set(xlabel="Cycles to failure", ylabel="Density", yticks=[])
    axes.legend()
    return figure


def _papers(log_lives: Floats) -> Figure:
    figure = new_figure(height=5.8)
    papers, ranks = solder.probability_papers(log_lives), solder.rank_distributions(log_lives)
    for axes, (name, fit) in zip(
        figure.subplots(2, 2, gridspec_kw={"hspace": 0.08}).flat, ranks.items(), strict=False
    ):
        x, y = papers[name]
        points = Points(x, y, name).thinned(200)
        axes.plot(points.time, points.fraction, ".", markersize=3)
        slope = np.corrcoef(x, y)[0, 1] * y.std() / x.std()
        axes.axline((x.mean(), y.mean()), slope=slope, color=colour(1), linewidth=1)
        percents = _EXPONENTIAL_PERCENTS if name == "exponential" else _PERCENTS
        hazard = -np.log1p(-percents / 100)
        heights = {"lognormal": special.ndtri(percents / 100), "exponential": hazard}.get(
            name, np.log(hazard)
        )
        axes.set_yticks(heights, [f"{percent:g}" for percent in percents])
        logarithmic = name in ("weibull", "lognormal")
        first, last = np.exp(x[[0, -1]]) if logarithmic else x[[0, -1]]
        ticks = np.array([t for t in MaxNLocator(5).tick_values(first, last) if first <= t <= last])
        axes.set_xticks(np.log(ticks) if logarithmic else ticks, [show_number(t, 4) for t in ticks])
        axes.set(title=f"{name.capitalize()}, R² {fit:.4f}", xlabel="Cycles", ylabel="Failed, %")
    return figure


def _sensitivity(joint: Joint, sensitivities: Mapping[str, Sensitivity]) -> Figure:
    figure = new_figure(height=3.8)
    left, right = figure.subplots(1, 2, sharey=True)
    for name, curves in sensitivities.items():
        mode = joint.inputs[name].mode
        change = 100 * (curves.modes - mode) / (abs(mode) or np.nan)
        left.plot(change, curves.by_mode, marker=".", label=INPUTS[name][0])
        right.plot(100 * RANGE_FACTORS, curves.by_range, marker=".")
    left.set(xlabel="Change of the mode, %", ylabel="B10, cycles")
    right.set(xlabel="Range, % of that measured")
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def _triangles(joint: Joint) -> Figure:
    figure = new_figure(height=2.0)
    for axes, (name, triangle) in zip(figure.subplots(1, 4), joint.inputs.items(), strict=True):
        label, unit, scale = INPUTS[name]
        corners = scale * np.array([triangle.low, triangle.mode, triangle.high])
        axes.fill(corners, [0, 1, 0], facecolor=(colour(0), 0.3), edgecolor=colour(0))
        axes.set(xlabel=f"{label}\n{unit}", yticks=[], ylim=(0, 1.1))
        axes.xaxis.set_major_locator(MaxNLocator(3))
    return figure
