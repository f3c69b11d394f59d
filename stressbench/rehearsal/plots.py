"""The plots of a rehearsal. Matplotlib is loaded only when one is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from stressbench.analysis.life.data import Floats
from stressbench.report.figures import BAD, GOOD, colour, literal, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_STUDIES_SHOWN = 60
_MAX_BARS = 40


def counts(groups: Mapping[str, np.ndarray], allowed: int | None = None) -> "Figure":
    """A histogram of failures for each group. Bars past `allowed` are marked as failing."""
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    columns = 2 if len(groups) == 4 else min(len(groups), 3)
    rows = -(-len(groups) // columns)
    figure = new_figure(height=0.6 + 1.8 * rows)
    highest = max(max(int(values.max()) for values in groups.values()), 3)
    grid = figure.add_gridspec(rows, columns, hspace=0.08)
    step = highest // _MAX_BARS + 1
    for index, (title, values) in enumerate(groups.items()):
        axes = figure.add_subplot(grid[index])
        shares = np.bincount(values // step) / len(values)
        starts = np.arange(len(shares)) * step
        color = colour(index) if allowed is None else [GOOD if n <= allowed else BAD for n in starts]
        axes.bar(starts + (step - 1) / 2, shares, width=0.85 * step, color=color)
        axes.set_title(literal(title), fontsize=10)
        axes.set_xlim(-0.7 * step, highest + 0.7 * step)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.supxlabel("Failures", fontsize=10)
    figure.supylabel("Share of rehearsals", fontsize=10)
    return figure


@dataclass(frozen=True)
class Bounds:
    label: str
    table: Floats  # run × (estimate, lower, upper)
    true_value: float | None
    logarithmic: bool
    target: float | None


def bounds(panels: Sequence[Bounds]) -> "Figure":
    figure = new_figure(height=4.2)
    grid = figure.add_gridspec(1, len(panels), wspace=0.08)
    entries: dict[str, Any] = {}
    for index, panel in enumerate(panels):
        axes = figure.add_subplot(grid[index])
        _draw_bounds(axes, panel)
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=4, frameon=False)
    return figure


def _draw_bounds(axes: "Axes", panel: Bounds) -> None:
    ordered = panel.table[panel.table[:, 0].argsort()]
    shown = min(len(ordered), _STUDIES_SHOWN)
    table = ordered[((np.arange(shown) + 0.5) * len(ordered) / shown).astype(int)]
    marks = [mark for mark in (panel.true_value, panel.target) if mark is not None]
    left, right = _limits(table.ravel(), marks, panel.logarithmic)
    estimate, lower, upper = table.clip(left, right).T
    missed = np.zeros(shown, dtype=bool)
    if panel.true_value is not None:
        missed = (table[:, 1] > panel.true_value) | (table[:, 2] < panel.true_value)
        axes.axvline(panel.true_value, color="black", linewidth=1, label="Assumed value")
    if panel.target is not None:
        axes.axvline(panel.target, color=GOOD, linestyle="--", label="Target, for the lower bound")
    for chosen, color, label in ((~missed, colour(0), "Bounds"), (missed, BAD, "Bounds that miss it")):
        if chosen.any():
            place = chosen.nonzero()[0]
            axes.hlines(
                place, lower[chosen], upper[chosen], color=color, linewidth=1.2, alpha=0.6, label=label
            )
            axes.plot(estimate[chosen], place, ".", color=color, markersize=4)
    axes.set(
        xlabel=panel.label, xscale="log" if panel.logarithmic else "linear", xlim=(left, right), yticks=[]
    )
    axes.spines["left"].set_visible(False)


def _limits(values: Floats, marks: Sequence[float], logarithmic: bool) -> tuple[float, float]:
    """A range for most of the values and all of the marks. Open bounds run off its edge."""
    with np.errstate(all="ignore"):
        scaled, fixed = (np.log10(values), np.log10(marks)) if logarithmic else (values, np.array(marks))
    finite = scaled[np.isfinite(scaled)]
    ends = np.append(np.quantile(finite, [0.02, 0.98]) if len(finite) else [0.0], fixed[np.isfinite(fixed)])
    margin = 0.08 * np.ptp(ends) or 0.5
    limits = np.array([ends.min() - margin, ends.max() + margin])
    left, right = 10 ** limits.clip([-100, -99], [99, 100]) if logarithmic else limits
    return float(left), float(right)


def cumulative(samples: Mapping[str, Floats], label: str, *, logarithmic: bool) -> "Figure":
    """A curve stays below 100% by its share of infinite values."""
    from matplotlib.ticker import PercentFormatter

    figure = new_figure(height=3.2)
    axes = figure.add_subplot()
    left, right = _limits(np.concatenate(list(samples.values())), [], logarithmic)
    for name, values in samples.items():
        visible = np.sort(values[values < right]).clip(left)
        shares = np.append(np.arange(len(visible) + 1), len(visible)) / len(values)
        axes.step([left, *visible, right], shares, where="post", label=literal(name), linewidth=2)
    axes.set(xlabel=label, ylabel="Share of rehearsals", xscale="log" if logarithmic else "linear")
    axes.set(xlim=(left, right), ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    if len(samples) > 1:
        axes.legend(loc="best")
    return figure
