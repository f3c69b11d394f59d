"""Life against stress, the field laws, the failure rate over time, and lots side by side."""

from collections.abc import Mapping
from dataclasses import astuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from stressbench.analysis.life.data import Floats
from stressbench.analysis.life.findings import Findings
from stressbench.analysis.life.fit import Estimate
from stressbench.analysis.life.laws import LAWS
from stressbench.core.constants import HOURS_PER_YEAR
from stressbench.report.figures import NEUTRAL, colour, literal, new_figure
from stressbench.studies.life.labels import FIELD_LAW_NAMES, Labels
from stressbench.studies.life.paper import MAX_POINTS, USE, tidy_log_axis

_FIT = 1e9  # device-hours


def _levels(findings: Findings, column: str) -> tuple[float, float]:
    """The range of a stress that holds the tests, the use condition and the answer to a target."""
    tested, highest = findings.data.stresses[column], findings.highest_stress
    levels = [tested.min(), tested.max(), findings.options.use.get(column, tested[0])]
    if highest and column == findings.field_column and 0 < abs(highest.lower) < np.inf:
        levels.append(highest.lower)
    return min(levels), max(levels)


def _mark_use(axes: Axes, x: float, text: str) -> None:
    axes.axvline(x, color=USE, linestyle=":", linewidth=1, label=literal(f"In use: {text}"))


def _life_axis(axes: Axes, findings: Findings, title: str) -> None:
    axes.set_ylabel(literal(title))
    if findings.paper.log_time:
        tidy_log_axis(axes, "y")


def life_stress(findings: Findings, labels: Labels, column: str, others: Mapping[str, float]) -> Figure:
    """The stress axis is linear in the law's term, so that the law is a straight line."""
    figure, options = new_figure(), findings.options
    axes, law = figure.add_subplot(), options.laws[column]
    axes.set_yscale("log" if findings.paper.log_time else "linear")

    def place(levels: Floats) -> Floats:
        return LAWS[law].term(np.asarray(levels, dtype=float))

    low, high = _levels(findings, column)
    levels = np.geomspace(low, high, 9) if law in ("power", "reciprocal") else np.linspace(low, high, 9)
    fractions = {
        "t63 (η)" if findings.central_fraction > 0.5 else "50% failed": findings.central_fraction,
        "1% failed (B1)": 0.01,
    }
    lives = [
        findings.fit.quantiles(
            list(fractions.values()), {**others, column: level}, options.confidence, options.bounds
        )
        for level in levels
    ]
    table = np.array([[astuple(life) for life in row] for row in lives])
    for index, name in enumerate(fractions):
        axes.plot(place(levels), table[:, index, 0], color=colour(2 * index), label=name)
    _draw_failures(axes, findings, column, others)
    # The limits are set first, because a bound can be open.
    shown = findings.paper.from_time(np.concatenate([table.ravel(), axes.get_ylim()]))
    ends = findings.paper.from_time(np.array(axes.get_ylim()))
    shown = shown[np.isfinite(shown)].clip(*(ends + np.ptp(ends) * np.array([-0.25, 0.25])))
    axes.set_ylim(*findings.paper.to_time(np.array([shown.min(), shown.max()])))
    for index in range(len(fractions)):
        ends = table[:, index, 1:].clip(1e-250 if findings.paper.log_time else -1e250, 1e250)
        axes.fill_between(place(levels), *ends.T, color=colour(2 * index), alpha=0.13, linewidth=0)
    if (use := options.use.get(column)) is not None:
        _mark_use(axes, float(place(np.array(use))), labels.level(column, use))
    ticks = _stress_ticks(findings, column, low, high)
    axes.set_xticks(place(ticks), [f"{tick:.4g}" for tick in ticks])
    if law == "reciprocal":
        axes.invert_xaxis()
    scale = "" if law == "exponential" else f", on a scale of {labels.term(column)}"
    axes.set_xlabel(literal(labels.heading(column) + scale))
    axes.set_title(
        "Arrhenius plot" if law == "arrhenius" else literal(f"Life and {labels.name(column)}"), loc="left"
    )
    _life_axis(axes, findings, labels.timed("Life"))
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure


def _draw_failures(axes: Axes, findings: Findings, column: str, others: Mapping[str, float]) -> None:
    data, term = findings.moved(others), LAWS[findings.options.laws[column]].term
    for rows, times, marker, label in (
        (data.failed, data.upper, "x", "Failures"),
        (~data.failed, data.lower, "^", "Survivors"),
    ):
        chosen = np.flatnonzero(rows)[np.argsort(times[rows])]
        if len(chosen):
            chosen = chosen[np.unique(np.linspace(0, len(chosen) - 1, MAX_POINTS).astype(int))]
            x = term(data.stresses[column][chosen])
            axes.plot(x, times[chosen], marker, color=NEUTRAL, markersize=5, fillstyle="none", label=label)


def _stress_ticks(findings: Findings, column: str, low: float, high: float) -> Floats:
    """The use level and the tested ones first, then round numbers where there is room."""
    law, use = findings.options.laws[column], findings.options.use
    tested = np.unique(findings.data.stresses[column])
    wanted = [use[column]] if column in use else []
    wanted += tested.tolist() if len(tested) <= 12 else []
    wanted += list(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high))
    term, kept = LAWS[law].term, list[float]()
    room = np.ptp(term(np.array([low, high]))) / 16
    for level in (level for level in wanted if low <= level <= high):
        if np.all(np.abs(term(np.array(kept)) - term(np.array(level))) > room):
            kept.append(level)
    return np.array(kept)


def field_laws(findings: Findings, labels: Labels, column: str) -> Figure:
    figure, options = new_figure(), findings.options
    axes, levels = figure.add_subplot(), np.linspace(*_levels(findings, column), 60)
    axes.set_yscale("log" if findings.paper.log_time else "linear")
    others = {name: options.use[name] for name in options.laws if name != column}
    ends = []
    for index, (law, other) in enumerate(findings.field_laws.items()):
        lives = [float(other.fit.life(0.5, {**others, column: level})) for level in levels]
        axes.plot(
            levels,
            np.minimum(lives, 1e200),
            color=colour(index),
            label=FIELD_LAW_NAMES[law],
            linewidth=2.2 if other is findings else 1.3,
        )
        ends.append(max(lives))
    _draw_medians(axes, findings, column, others)
    if findings.paper.log_time:
        # The 1/E model can run off by a hundred decades, which would flatten the others.
        bottom = min(float(np.min(line.get_ydata())) for line in axes.lines)
        axes.set_ylim(bottom / 3, min(max(ends) * 3, sorted(ends)[-2] * 1e6, 1e200))
    if column in options.use:
        _mark_use(axes, options.use[column], labels.level(column, options.use[column]))
    axes.set_xlabel(literal(labels.heading(column)))
    where = f" at {labels.conditions(others)}" if others else ""
    _life_axis(axes, findings, labels.timed("Median life") + where)
    axes.legend()
    return figure


def _draw_medians(axes: Axes, findings: Findings, column: str, others: Mapping[str, float]) -> None:
    """Each cell's own median, moved by the fit to the other use conditions, if the cell came near it."""
    dots = []
    for entry in findings.cells:
        if entry.alone and entry.cell.data.failures > 0.2 * entry.cell.data.units:
            at, fit = entry.cell.at, findings.fit
            medians = [entry.alone.fit.life(0.5), fit.life(0.5, at), fit.life(0.5, {**at, **others})]
            alone, here, there = findings.paper.from_time(np.array(medians))
            dots.append((at[column], float(findings.paper.to_time(alone + there - here))))
    if dots:
        axes.plot(*np.array(dots).T, "o", color=USE, markersize=5, label="Tested cells")


def hazard(findings: Findings, labels: Labels) -> Figure:
    figure, options = new_figure(height=3.8), findings.options
    axes, in_fit = figure.add_subplot(), labels.time_unit == "h"
    places = (
        [options.at]
        if options.at is not None
        else [entry.cell.at for entry in findings.cells] or [findings.harshest]
    )
    for index, at in enumerate(places):
        data = findings.moved(at)
        failures = data.upper[data.failed & (data.upper > 0)]
        first, last = (failures.min(), failures.max()) if len(failures) else (1.0, 1.0)
        # In use, the first years matter most, though no failure may be due for centuries.
        early = (options.mission or (HOURS_PER_YEAR if in_fit else first)) / 10 if options.at else first / 3
        times = np.geomspace(min(early, first / 3), last * 3, 300)
        with np.errstate(all="ignore"):
            before, after = (-np.log1p(-findings.fit.cdf(times * step, at)) for step in (0.999, 1.001))
            rate = (after - before) / (0.002 * times) * (_FIT if in_fit else 1)
        rate[~(after < 12) | ~(rate > 1e-9 * np.nanmedian(rate))] = np.nan
        axes.plot(times, rate, color=colour(index), linestyle="--", linewidth=1)
        seen = (times >= first) & (times <= last)
        axes.plot(
            times[seen], rate[seen], color=colour(index), linewidth=1.8, label=literal(labels.conditions(at))
        )
    per = "FIT" if in_fit else f"per {labels.time_unit or 'unit of time'}"
    axes.set(
        xscale="log",
        yscale="log",
        xlabel=literal(labels.timed("Time")),
        ylabel=literal(f"Failure rate ({per})"),
    )
    low, high = axes.get_ylim()
    if high < 4 * low:
        axes.set_ylim(low / 2, high * 2)
    tidy_log_axis(axes, "x")
    tidy_log_axis(axes, "y")
    if options.laws:
        figure.legend(loc="outside right upper", frameon=False)
    return figure


def lots(values: Mapping[str, Estimate], title: str, logarithmic: bool) -> Figure:
    figure = new_figure(height=1.2 + 0.22 * len(values))
    axes = figure.add_subplot()
    estimate, lower, upper = np.array([astuple(value) for value in values.values()]).T
    axes.set_xscale("log" if logarithmic else "linear")
    rows, ends = np.arange(len(values)), np.concatenate([estimate, lower, upper])
    ends = ends[np.isfinite(ends) & ((ends > 0) | (not logarithmic))]
    axes.plot(ends, np.zeros(len(ends)), linestyle="none")
    axes.set_xlim(axes.get_xlim())
    axes.hlines(rows, *np.clip([lower, upper], *axes.get_xlim()), color=colour(0), alpha=0.5, linewidth=2)
    axes.plot(estimate, rows, "o", color=colour(0))
    axes.set_yticks(rows, [literal(name[:30]) for name in values])
    axes.set(ylim=(len(values) - 0.4, -0.6), xlabel=literal(title))
    if logarithmic:
        tidy_log_axis(axes, "x")
    return figure
