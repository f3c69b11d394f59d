"""Probability plots: failures and fits on the paper where a distribution is a straight line."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, FuncFormatter, LogLocator, NullFormatter

from stressbench.analysis.life.compare import POPULATIONS, harshest_conditions, harshest_points
from stressbench.analysis.life.data import Floats
from stressbench.analysis.life.distributions import DISTRIBUTIONS, Distribution
from stressbench.analysis.life.findings import Findings
from stressbench.analysis.life.points import Points, plot_points
from stressbench.core.quantities import show_fraction
from stressbench.report.figures import NEUTRAL, colour, literal, new_figure
from stressbench.studies.life.labels import DISTRIBUTION_NAMES, Labels, number

MAX_POINTS = 600
MARKERS = "os^Dv"
USE = "#111827"
_DATA_SHARE = 0.8  # of the time axis, at least
# Ticks of the probability axis, in the order that they are given room.
_PERCENTS = (1, 10, 50, 90, 99, 0.1, 99.9, *(10.0**-n for n in range(2, 12)), 5, 30, 70, 2, 20)
_PERCENTS += (0.5, 0.2, 0.05, 0.02)


def tidy_log_axis(axes: Axes, which: str) -> None:
    """Plain numbers at the decades, and at 2 and 5 too where there are few."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = sorted(axis.get_view_interval())
    decades = np.log10(high) - np.log10(low)
    if decades < 0.7:
        axis.set_major_locator(AutoLocator())
    elif decades < 2.5:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    plain = low > 1e-5 and high < 1e7
    if plain or decades < 2.5:
        axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 4)))
    axis.set_minor_formatter(NullFormatter())


class Paper:
    def __init__(self, axes: Axes, dist: Distribution, points: list[Points]) -> None:
        self.axes, self.dist = axes, dist
        seen = np.concatenate([[0.02], *(series.fraction for series in points)])
        top = 0.995 if seen.max() > 0.3 else min(4 * seen.max(), 0.7)
        if seen.max() > 0.9:
            top = max(top, (1 + seen.max()) / 2)
        self.low, self.high = dist.standard.quantile(np.array([min(seen.min() / 2, 0.007), top]))
        self.times = [series.time for series in points]
        self.fitted_times: list[Floats] = []  # shown only as far as they leave the data their share
        axes.set_xscale("log" if dist.log_time else "linear")

    def fractions(self, count: int) -> Floats:
        return self.dist.standard.cdf(np.linspace(self.low, self.high, count))

    def height(self, fractions: Floats) -> Floats:
        return self.dist.standard.quantile(np.clip(fractions, 1e-15, 1 - 1e-15))

    def dots(self, points: Points, index: int, label: str = "") -> None:
        shown = points.thinned(MAX_POINTS)
        self.axes.plot(
            shown.time,
            self.height(shown.fraction),
            MARKERS[index % len(MARKERS)],
            color=colour(index),
            markersize=4.5 if len(shown.time) < 100 else 2.5,
            label=literal(label),
            zorder=3,
        )

    def line(
        self, findings: Findings, at: Mapping[str, float], tint: str, band: bool = True, **style: Any
    ) -> None:
        options, fractions = findings.options, self.fractions(13)
        self.axes.plot(
            findings.fit.life(fractions, at), self.height(fractions), color=tint, linewidth=1.4, **style
        )
        if band:
            lives = findings.fit.quantiles(fractions, at, options.confidence, options.bounds)
            ends = np.array([(life.lower, life.upper) for life in lives]).clip(
                1e-250 if self.dist.log_time else -1e250, 1e250
            )
            self.axes.fill_betweenx(self.height(fractions), *ends.T, color=tint, alpha=0.13, linewidth=0)

    def across(self, count: int) -> Floats:
        """Times spread evenly from one edge to the other."""
        low, high = self._ends(self.times)
        left, right = self._ends([*self.times, *self.fitted_times])
        room = ((high - low) or (3 if self.dist.log_time else abs(low))) * (1 / _DATA_SHARE - 1)
        before = min(low - left, max(room / 2, room - (right - high)))
        low, high = low - before, high + min(right - high, room - before)
        margin = 0.06 * ((high - low) or (10 if self.dist.log_time else abs(low)))
        return self.dist.to_time(np.linspace(low - margin, high + margin, count))

    def _ends(self, groups: list[Floats]) -> tuple[float, float]:
        times = np.concatenate(groups)
        y = self.dist.from_time(times[np.isfinite(times) & ((times > 0) | (not self.dist.log_time))])
        return y.min(), y.max()

    def finish(self, labels: Labels, ticks: int = 20) -> None:
        axes = self.axes
        axes.set(
            xlim=self.across(2),
            ylim=(self.low, self.high),
            ylabel="Failed (%)",
            xlabel=literal(labels.timed("Time")),
        )
        kept: dict[float, float] = {}
        for tick in _PERCENTS:
            z = float(self.height(np.array(tick / 100)))
            if self.low <= z <= self.high and all(
                abs(z - other) > (self.high - self.low) / ticks for other in kept
            ):
                kept[z] = tick
        axes.set_yticks(
            list(kept), [np.format_float_positional(tick, 12, trim="-") for tick in kept.values()]
        )
        if self.dist.log_time:
            tidy_log_axis(axes, "x")


def _legend(figure: Figure) -> None:
    figure.legend(loc="outside right upper", frameon=False)


def probability(findings: Findings, labels: Labels) -> Figure:
    figure, options = new_figure(height=5), findings.options
    groups = [(entry.cell.at, entry.cell.data) for entry in findings.cells] or [
        (findings.harshest, findings.moved(findings.harshest))
    ]
    points = [findings.points(data) for _, data in groups]
    paper = Paper(figure.add_subplot(), findings.paper, points)
    paper.times.append(np.array([findings.data.upper.min(), findings.data.lower.max()]))
    paper.axes.set_title(f"{DISTRIBUTION_NAMES[findings.paper.name]} plot", loc="left")
    for index, ((at, data), series) in enumerate(zip(groups, points, strict=True)):
        count = f"{data.failures:,} of {data.units:,} failed"
        paper.dots(series, index, f"{labels.conditions(at)}\n{count}" if at else count)
        if options.dist in POPULATIONS:
            _population(paper, findings)
        else:
            paper.line(findings, at, colour(index), band=len(groups) <= 6 and data.failures > 0)
            paper.fitted_times.append(findings.fit.life(paper.fractions(5)[[1 if options.laws else 0]], at))
    if options.at:
        _use_line(paper, findings, options.at, labels)
    paper.finish(labels)
    if options.laws:
        _legend(figure)
    else:
        paper.axes.legend(loc="upper left")
    return figure


def _use_line(paper: Paper, findings: Findings, at: Mapping[str, float], labels: Labels) -> None:
    """Where use is far from the stresses, the legend gives its life, and the axis stays with the data."""
    label, lives = f"In use:\n{labels.conditions(at)}", findings.fit.life(paper.fractions(5), at)
    paper.fitted_times.append(lives)
    left, right = paper.across(2)
    if left < lives[2] < right:
        paper.line(findings, at, USE, linestyle="--", label=literal(label))
    else:
        paper.fitted_times.pop()
        first_percent = labels.time(float(findings.fit.life(np.array([0.01]), at)[0]))
        paper.axes.plot([], [], " ", label=literal(f"{label},\noff scale:\nB1 = {first_percent}"))


def _population(paper: Paper, findings: Findings) -> None:
    """These curves bend and can level off, so they are drawn over time, not over the fraction failed."""
    options, values, axes = findings.options, findings.fit.values, paper.axes
    times, few = paper.across(300), paper.across(24)
    axes.plot(
        times, paper.height(findings.fit.cdf(times)), color=colour(0), label=DISTRIBUTION_NAMES[options.dist]
    )
    failed = [findings.fit.probability(time, None, options.confidence, options.bounds) for time in few]
    ends = paper.height(np.array([(fraction.lower, fraction.upper) for fraction in failed]))
    axes.fill_between(few, *ends.T, color=colour(0), alpha=0.13, linewidth=0)
    if options.dist == "defective":
        axes.axhline(
            float(paper.height(np.array(values["p"]))), color=NEUTRAL, linestyle=":", label="Defective share"
        )
    if options.dist == "mixture":
        for part, share in ((1, values["p"]), (2, 1 - values["p"])):
            with np.errstate(over="ignore"):
                curve = -share * np.expm1(-((times / values[f"eta_{part}"]) ** values[f"beta_{part}"]))
            axes.plot(
                times,
                paper.height(curve),
                color=colour(part + 1),
                linestyle="--",
                linewidth=1,
                label=f"Population {part}: {show_fraction(share)} of parts",
            )


def modes(findings: Findings, labels: Labels, at: Mapping[str, float]) -> Figure:
    figure = new_figure(height=5)
    fitted = {
        mode: alone
        for mode, alone in findings.modes.items()
        if isinstance(alone, Findings) and alone.data.failures
    }
    points = [alone.points(alone.moved(at)) for alone in fitted.values()]

    def all_modes(times: Floats) -> Floats:
        return 1 - np.prod([1 - alone.fit.cdf(times, at) for alone in fitted.values()], axis=0)

    # With laws each mode accelerates differently, so no one shift brings all the failures to `at`.
    together = [] if at else [plot_points(findings.data, all_modes)]
    paper = Paper(figure.add_subplot(), findings.paper, points + together)
    for index, ((mode, alone), series) in enumerate(zip(fitted.items(), points, strict=True)):
        paper.dots(series, index, mode)
        paper.line(alone, at, colour(index), band=len(fitted) <= 4)
    if len(fitted) == len(findings.modes):
        times = paper.across(300)
        paper.axes.plot(times, paper.height(all_modes(times)), color=USE, label="All modes")
        for shown in (series.thinned(MAX_POINTS) for series in together):
            paper.axes.plot(shown.time, paper.height(shown.fraction), "+", color=USE, markersize=5)
    paper.finish(labels)
    _legend(figure)
    return figure


def distributions(findings: Findings, labels: Labels) -> Figure:
    fitted = [entry for entry in findings.comparison if entry.fit and entry.dist in DISTRIBUTIONS]
    figure, laws = new_figure(height=2.8 * ((len(fitted) + 1) // 2)), findings.options.laws
    for index, candidate in enumerate(fitted):
        assert candidate.fit
        at = harshest_conditions(findings.data, candidate.fit, laws)
        points = harshest_points(findings.data, candidate.fit, candidate.dist, laws)
        paper = Paper(
            figure.add_subplot((len(fitted) + 1) // 2, 2, index + 1), DISTRIBUTIONS[candidate.dist], [points]
        )
        paper.times.append(findings.data.upper.min(keepdims=True))
        paper.dots(points, 0)
        fractions = paper.fractions(2)
        paper.axes.plot(
            candidate.fit.life(fractions, at), paper.height(fractions), color=colour(2), linewidth=1.2
        )
        paper.axes.set_title(DISTRIBUTION_NAMES[candidate.dist], loc="left", fontsize=10)
        paper.finish(labels, ticks=10)
    return figure
