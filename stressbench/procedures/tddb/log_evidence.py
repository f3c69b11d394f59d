"""What a report shows of imported logs: each trace with its breakdown, and where each stress is from."""

from collections import Counter
from collections.abc import Sequence
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.errors import InputError
from stressbench.core.quantities import show, show_duration
from stressbench.procedures.tddb.lifetimes import Lifetime
from stressbench.report.page import Block, Heading, Plot, Table
from stressbench.runfile.reader import RunFile

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS, _PER_FIGURE = 5, 40
_WIDTH, _HEIGHT = 0.92, 0.62  # of a panel, in a grid of unit squares
_ENDS = {"survived": "survived", "withdrawn": "lost contact at"}


def refuse_repeated_logs(records: Sequence[Lifetime]) -> None:
    """A log that two runs have imported would count twice."""
    findings = {run: run.findings("unit") for run in {unit.run for unit in records} if run.imported}
    seen: dict[tuple[str, str], RunFile] = {}
    for unit in (unit for unit in records if unit.run in findings):
        finding = findings[unit.run][unit.serial]
        if (first := seen.setdefault((finding["trace"], unit.stress), unit.run)) is not unit.run:
            raise InputError(
                f"{first.path} and {unit.run.path} both hold {finding['file']}, which would count twice. "
                "Drop one, or import the logs together."
            )


def sections(records: Sequence[Lifetime], limit: float) -> list[Block]:
    units = [unit for unit in records if unit.run.imported]
    if not units:
        return []
    traces = cache(_traces)
    caption = (
        f"Each log's current, on one logarithmic scale, against its own time. Dashed: {show(limit, 'A')}. "
        "A cross marks the breakdown, and grey the readings that do not count."
    )

    def draw(some: Sequence[Lifetime]) -> "Figure":
        return _draw_traces(some, [traces(unit.run)[unit.serial] for unit in some], limit)

    plots = [
        Plot(f"traces-{start // _PER_FIGURE + 1}", partial(draw, units[start : start + _PER_FIGURE]), caption)
        for start in range(0, len(units), _PER_FIGURE)
    ]
    return [Heading("Each imported trace"), *plots, _stresses(units)]


def _stresses(units: Sequence[Lifetime]) -> Table:
    findings = {run: run.findings("unit") for run in {unit.run for unit in units}}
    counts = Counter(
        (
            unit.stress,
            *(findings[unit.run][unit.serial].get(f"{q}_from", "–") for q in ("voltage", "temperature")),
        )
        for unit in units
    )
    rows = [[stress, str(count), *sources] for (stress, *sources), count in counts.items()]
    return Table(["Stress", "Units", "Voltage from", "Temperature from"], rows)


def _traces(run: RunFile) -> dict[str, np.ndarray]:
    """By unit, rows of seconds, the current's size, and whether the reading counts."""
    points: dict[str, list[tuple[float, float, bool]]] = {}
    for unit, time, current, phase in run.rows("readings", what="unit, stress_s, value, phase"):
        points.setdefault(unit, []).append(
            (time, np.inf if current is None else abs(current), phase != "after")
        )
    return {unit: np.array(rows) for unit, rows in points.items()}


def _outcome(unit: Lifetime) -> str:
    if unit.failed_by is not None:
        return f"broke by {show_duration(unit.failed_by * SECONDS_PER_HOUR)}"
    if unit.state in _ENDS:
        return f"{_ENDS[unit.state]} {show_duration(unit.good_until * SECONDS_PER_HOUR)}"
    return f"screened: {unit.state}"


def _draw_traces(units: Sequence[Lifetime], traces: Sequence[np.ndarray], limit: float) -> "Figure":
    """All panels share one set of axes, since a thousand sets would take minutes to draw."""
    from stressbench.report.figures import NEUTRAL, colour, new_figure

    rows = -(-len(units) // _COLUMNS)
    figure = new_figure(height=0.2 + 1.05 * rows)
    axes = figure.add_subplot(xlim=(-0.3, _COLUMNS), ylim=(1 - rows - 0.05, 1))
    axes.set_axis_off()
    sizes = np.concatenate([[limit], *(trace[:, 1] for trace in traces)])
    decades = np.log10(sizes[np.isfinite(sizes) & (sizes > 0)])
    low, high = max(np.floor(decades.min()), np.floor(decades.max()) - 12), np.floor(decades.max()) + 1

    def height(current: np.ndarray | float) -> np.ndarray:
        return (np.log10(np.clip(current, 10**low, 10**high)) - low) / (high - low) * _HEIGHT

    for number, (unit, trace) in enumerate(zip(units, traces, strict=True)):
        left, bottom = number % _COLUMNS, -(number // _COLUMNS)
        x, y = left + trace[:, 0] / (trace[-1, 0] or 1) * _WIDTH, bottom + height(trace[:, 1])
        counts = trace[:, 2] > 0
        frame = [left, left, left + _WIDTH], [bottom + _HEIGHT, bottom, bottom]
        axes.plot(*frame, color=NEUTRAL, linewidth=0.5)
        axes.plot([left, left + _WIDTH], [bottom + height(limit)] * 2, "--", color=NEUTRAL, linewidth=0.5)
        axes.plot(x, y, color="0.7", linewidth=0.8, marker="." if len(x) == 1 else "")
        axes.plot(x[counts], y[counts], color=colour(0), linewidth=0.9)
        if unit.failed_by is not None:
            axes.plot(x[counts][-1], y[counts][-1], "x", color=colour(1), markersize=6)
        name = unit.name if len(unit.name) <= 24 else f"…{unit.name[-23:]}"
        axes.text(left, bottom + _HEIGHT + 0.03, f"{name}\n{_outcome(unit)}", fontsize=6.5, parse_math=False)
        for decade, at, side in ((low, 0, "bottom"), (high, _HEIGHT, "top")) if not left else ():
            axes.text(-0.03, bottom + at, show(10**decade, "A"), fontsize=6, ha="right", va=side)
    return figure
