"""The plot on a qualification's first page: how far each test's sample has come."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from stressbench.qualification.rows import Row
from stressbench.report.figures import BAD, GOOD, NEUTRAL, literal, new_figure
from stressbench.report.page import Block, PageBreak, Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TESTS = 14


def sample_plot(rows: Sequence[Row]) -> list[Block]:
    """Wear-out tests are left out, as their units are meant to fail."""
    sampled = [
        row
        for row in rows
        if row.is_for_the_bench and row.test.rule.units and not (row.trial and row.trial.is_to_failure)
    ][:_MOST_TESTS]
    caption = "The units of each test that had its conditions, against the sample that the plan asks for."
    return [Plot("samples", lambda: _draw(sampled), caption), PageBreak()] if sampled else []


def _draw(rows: Sequence[Row]) -> "Figure":
    figure = new_figure(1.7)
    axes = figure.subplots()
    asked = [(row.test.rule.lots or 1) * (row.test.rule.units or 1) for row in rows]
    tallies = [row.trial.tally if row.trial else {} for row in rows]
    tops = [0.0] * len(rows)
    for state, colour in (("passed", GOOD), ("under way", NEUTRAL), ("failed", BAD)):
        shares = [100 * tally.get(state, 0) / size for tally, size in zip(tallies, asked, strict=True)]
        if any(shares):
            axes.bar(range(len(rows)), shares, 0.5, tops, color=colour, label=state)
            tops = [top + share for top, share in zip(tops, shares, strict=True)]
    labels = [
        f"{literal(row.test.key)}\n{sum(tally.values())}/{size}"
        for row, tally, size in zip(rows, tallies, asked, strict=True)
    ]
    axes.set_xticks(range(len(rows)), labels, fontsize=7.5)
    axes.axhline(100, color="black", linewidth=0.8, linestyle="--", label="asked for")
    axes.set(ylabel="Sample (%)", ylim=(0, 1.1 * max(100, *tops)), xlim=(-0.6, len(rows) - 0.4))
    axes.grid(False, axis="x")
    figure.legend(loc="outside right center", frameon=False)
    return figure
