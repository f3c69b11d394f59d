"""Life against stress, the field laws, the failure rate over time, and lots side by side."""

from collections.abc import Mapping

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
from stressbench.studies.life.paper import MOST_POINTS, USE, tidy_log_axis

_FIT = 1e9  # device-hours


def _levels(found: Findings, column: str) -> tuple[float, float]:
    """The range of a stress that holds the tests, the use condition and the answer to a target."""
    tested, highest = found.data.stresses[column], found.highest_stress
    levels = [tested.min(), tested.max(), found.question.use.get(column, tested[0])]
    if highest and column == found.field_column and 0 < abs(highest.lower) < np.inf:
        levels.append(highest.lower)
    return min(levels), max(levels)


def _mark_use(axes: Axes, x: float, text: str) -> None:
    axes.axvline(x, color=USE, linestyle=":", linewidth=1, label=literal(f"In use: {text}"))


def _life_axis(axes: Axes, found: Findings, title: str) -> None:
    axes.set_ylabel(literal(title))
    if found.paper.log_time:
        tidy_log_axis(axes, "y")


def life_stress(found: Findings, labels: Labels, column: str, others: Mapping[str, float]) -> Figure:
    """The stress axis is linear in the law's term, so that the law is a straight line."""
    figure, asked = new_figure(), found.question
    axes, law = figure.add_subplot(), asked.laws[column]
    axes.set_yscale("log" if found.paper.log_time else "linear")

    def place(levels: Floats) -> Floats:
        return LAWS[law].term(np.asarray(levels, dtype=float))

    low, high = _levels(found, column)
    levels = np.geomspace(low, high, 9) if law in ("power", "reciprocal") else np.linspace(low, high, 9)
    fractions = {
        "63.2% failed (η)" if found.central_fraction > 0.5 else "50% failed": found.central_fraction,
        "1% failed (B1)": 0.01,
    }
    lives = [
        found.fit.quantiles(
            list(fractions.values()), {**others, column: level}, asked.confidence, asked.bounds
        )
        for level in levels
    ]
    table = np.array([[(life.estimate, life.lower, life.upper) for life in row] for row in lives])
    for index, name in enumerate(fractions):
        axes.plot(place(levels), table[:, index, 0], color=colour(2 * index), label=name)
    _draw_failures(axes, found, column, others)
    # The limits are set first, because a bound can be open.
    shown = found.paper.from_time(np.concatenate([table.ravel(), axes.get_ylim()]))
    ends = found.paper.from_time(np.array(axes.get_ylim()))
    shown = shown[np.isfinite(shown)].clip(*(ends + np.ptp(ends) * np.array([-0.25, 0.25])))
    axes.set_ylim(*found.paper.to_time(np.array([shown.min(), shown.max()])))
    for index in range(len(fractions)):
        ends = table[:, index, 1:].clip(1e-250 if found.paper.log_time else -1e250, 1e250)
        axes.fill_between(place(levels), *ends.T, color=colour(2 * index), alpha=0.13, linewidth=0)
    if column in asked.use:
        _mark_use(axes, float(place(np.array(asked.use[column]))), labels.level(column, asked.use[column]))
    ticks = _stress_ticks(found, column, low, high)
    axes.set_xticks(place(ticks), [f"{tick:.4g}" for tick in ticks])
    if law == "reciprocal":
        axes.invert_xaxis()
    scale = "" if law == "exponential" else f", on a scale of {labels.term(column)}"
    axes.set_xlabel(literal(labels.heading(column) + scale))
    axes.set_title(
        "Arrhenius plot" if law == "arrhenius" else literal(f"Life and {labels.name(column)}"), loc="left"
    )
    _life_axis(axes, found, labels.timed("Life"))
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure


def _draw_failures(axes: Axes, found: Findings, column: str, others: Mapping[str, float]) -> None:
    data, term = found.moved(others), LAWS[found.question.laws[column]].term
    for rows, times, marker, label in (
        (data.failed, data.upper, "x", "Failures"),
        (~data.failed, data.lower, "^", "Survivors"),
    ):
        chosen = np.flatnonzero(rows)[np.argsort(times[rows])]
        if len(chosen):
            chosen = chosen[np.unique(np.linspace(0, len(chosen) - 1, MOST_POINTS).astype(int))]
            x = term(data.stresses[column][chosen])
            axes.plot(x, times[chosen], marker, color=NEUTRAL, markersize=5, fillstyle="none", label=label)


def _stress_ticks(found: Findings, column: str, low: float, high: float) -> Floats:
    """The use level and the tested ones first, then round numbers where there is room."""
    law, use = found.question.laws[column], found.question.use
    tested = np.unique(found.data.stresses[column])
    wanted = [use[column]] if column in use else []
    wanted += tested.tolist() if len(tested) <= 12 else []
    wanted += list(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high))
    term, kept = LAWS[law].term, list[float]()
    room = np.ptp(term(np.array([low, high]))) / 16
    for level in (level for level in wanted if low <= level <= high):
        if np.all(np.abs(term(np.array(kept)) - term(np.array(level))) > room):
            kept.append(level)
    return np.array(kept)


def field_laws(found: Findings, labels: Labels, column: str) -> Figure:
    figure, asked = new_figure(), found.question
    axes, levels = figure.add_subplot(), np.linspace(*_levels(found, column), 60)
    axes.set_yscale("log" if found.paper.log_time else "linear")
    others = {name: asked.use[name] for name in asked.laws if name != column}
    ends = []
    for index, (law, other) in enumerate(found.field_laws.items()):
        lives = [float(other.fit.life(0.5, {**others, column: level})) for level in levels]
        axes.plot(
            levels,
            np.minimum(lives, 1e200),
            color=colour(index),
            label=FIELD_LAW_NAMES[law],
            linewidth=2.2 if other is found else 1.3,
        )
        ends.append(max(lives))
    _draw_medians(axes, found, column, others)
    if found.paper.log_time:
        # The 1/E model can run off by a hundred decades, which would flatten the others.
        bottom = min(float(np.min(line.get_ydata())) for line in axes.lines)
        axes.set_ylim(bottom / 3, min(max(ends) * 3, sorted(ends)[-2] * 1e6, 1e200))
    if column in asked.use:
        _mark_use(axes, asked.use[column], labels.level(column, asked.use[column]))
    axes.set_xlabel(literal(labels.heading(column)))
    where = f" at {labels.conditions(others)}" if others else ""
    _life_axis(axes, found, labels.timed("Median life") + where)
    axes.legend()
    return figure


def _draw_medians(axes: Axes, found: Findings, column: str, others: Mapping[str, float]) -> None:
    """Each cell's own median, moved by the fit to the other use conditions, if the cell came near it."""
    dots = []
    for entry in found.cells:
        if entry.alone and entry.cell.data.failures > 0.2 * entry.cell.data.units:
            at = entry.cell.at
            own, here, there = found.paper.from_time(
                np.array(
                    [
                        entry.alone.fit.life(0.5),
                        found.fit.life(0.5, at),
                        found.fit.life(0.5, {**at, **others}),
                    ]
                )
            )
            dots.append((at[column], float(found.paper.to_time(own + there - here))))
    if dots:
        axes.plot(*np.array(dots).T, "o", color=USE, markersize=5, label="Tested cells")


def hazard(found: Findings, labels: Labels) -> Figure:
    figure, asked = new_figure(height=3.8), found.question
    axes, in_fit = figure.add_subplot(), labels.time_unit == "h"
    places = (
        [asked.at] if asked.at is not None else [entry.cell.at for entry in found.cells] or [found.harshest]
    )
    for index, at in enumerate(places):
        data = found.moved(at)
        failures = data.upper[data.failed & (data.upper > 0)]
        first, last = (failures.min(), failures.max()) if len(failures) else (1.0, 1.0)
        # In use, the first years matter most, though no failure may be due for centuries.
        early = (asked.mission or (HOURS_PER_YEAR if in_fit else first)) / 10 if asked.at else first / 3
        times = np.geomspace(min(early, first / 3), last * 3, 300)
        with np.errstate(all="ignore"):
            before, after = (-np.log1p(-found.fit.cdf(times * step, at)) for step in (0.999, 1.001))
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
    if asked.laws:
        figure.legend(loc="outside right upper", frameon=False)
    return figure


def lots(values: Mapping[str, Estimate], title: str, logarithmic: bool) -> Figure:
    figure = new_figure(height=1.2 + 0.22 * len(values))
    axes = figure.add_subplot()
    estimate, lower, upper = np.array([(each.estimate, each.lower, each.upper) for each in values.values()]).T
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
