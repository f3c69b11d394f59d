"""The map of pins against levels, and the supply currents pulse by pulse."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import get_args

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from stressbench.instruments.latchup_tester.role import Outcome
from stressbench.procedures.latchup.history import Result, target
from stressbench.procedures.latchup.judgement import Judgement
from stressbench.report.figures import BAD, COLOURS, NEUTRAL, literal, new_figure
from stressbench.standards.latchup import CurrentPulse
from stressbench.standards.latchup_limits import latch_threshold

_MOST_ROWS, _MOST_PANELS, _MOST_LABELS = 64, 8, 12
_TALLEST_IN = 10.0  # of the rows, so that the map fits a page
_STYLES: dict[str | None, tuple[str, str]] = {
    "passed": ("#A7DCC8", "pass"),
    "clamped": ("#CFE5F5", "pass, at the clamp"),
    "latched": (BAD, "latched"),
    "beyond": ("#F3CDB3", "above a latch"),
    "unknown": ("#F6D88A", "not judged"),
    None: ("#F0F1F3", "not pulsed"),
}
_WORST_FIRST = (*get_args(Result), "beyond")

Row = tuple[bool, str]  # whether it is a supply's, and the pin or supply
Cell = tuple[str, str]  # a key of _STYLES, and the text in it


def pin_map(test: Judgement) -> Figure:
    plan, cells = test.recipe.plan, _cells(test)
    levels = [*(-trigger for trigger in reversed(plan.triggers)), *plan.triggers]
    rows = list(dict.fromkeys((not isinstance(p, CurrentPulse), target(p)[0]) for p in plan.pulses))
    hidden = max(len(rows) - _MOST_ROWS, 0)
    worst = {row: min(_rank(cells.get((row, level))) for level in (*levels, 0.0)) for row in rows}
    kept = set(sorted(rows, key=worst.__getitem__)[:_MOST_ROWS])
    rows = [row for row in rows if row in kept]
    figure = new_figure(height=1.3 + min(0.28 * len(rows), _TALLEST_IN))
    axes = figure.subplots()
    for y, row in enumerate(rows):
        if row[0]:
            _box(axes, 0, y, len(levels), cells.get((row, 0.0)), 8.5)
        for x, level in enumerate(levels if not row[0] else ()):
            _box(axes, x, y, 1, cells.get((row, level)), min(8.5, 66 / len(levels)))
    if pins := sum(not is_supply for is_supply, _ in rows):
        steps = plan.triggers.index(round(test.recipe.required, 6)) + 1
        corner = (len(plan.triggers) - steps, 0)
        axes.add_patch(Rectangle(corner, 2 * steps, pins, fill=False, linewidth=1.4, clip_on=False))
    names = [name if is_supply else plan.device.by_number[name].label for is_supply, name in rows]
    axes.set_yticks([y + 0.5 for y in range(len(rows))], map(literal, names))
    axes.set_xticks([x + 0.5 for x in range(len(levels))], [f"{level * 1e3:+g}" for level in levels])
    axes.set(xlim=(0, len(levels)), ylim=(len(rows), 0))
    axes.set_xlabel(
        "Trigger, mA" + (f" (the {len(rows)} worst of {len(rows) + hidden:,} rows)" if hidden else "")
    )
    axes.xaxis.set_label_position("top")
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.tick_params(axis="x", labelrotation=90 * (len(levels) > 16))
    axes.grid(False)
    axes.spines[:].set_visible(False)
    places = [(row, level) for row in rows for level in ([0.0] if row[0] else levels)]
    shown = {cells[place][0] if place in cells else None for place in places}
    keys = [Patch(color=fill, label=words) for result, (fill, words) in _STYLES.items() if result in shown]
    keys.append(Patch(fill=False, linewidth=1.4, label="required"))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return figure


def _cells(test: Judgement) -> dict[tuple[Row, float], Cell]:
    by_place = defaultdict(list)
    for sample, pulse, outcome in test.made():
        result = sample.unit.result(pulse) or "unknown"
        if sample.unit.open_after and result != "latched":
            result = "unknown"
        is_supply = not isinstance(pulse, CurrentPulse)
        place = ((is_supply, target(pulse)[0]), 0.0 if is_supply else pulse.trigger)
        by_place[place].append((result, sample.name, pulse, outcome))
    cells: dict[tuple[Row, float], Cell] = {}
    for place, entries in by_place.items():
        worst = min((entry[0] for entry in entries), key=_WORST_FIRST.index)
        alike = [entry for entry in entries if entry[0] == worst]
        reached = [outcome for *_, outcome in alike if outcome]
        words = [f"overvoltage to {entries[0][2].trigger:g} V"] if place[0][0] else []
        if worst == "latched":
            words.append(f"{len({label for _, label, *_ in alike})} of {len(test.stressed)}")
        elif worst == "clamped" and words:
            words.append(f"reached {min((outcome.voltage for outcome in reached), key=abs):.2f} V")
        elif worst != "unknown" and not words:
            words.append(f"{min(abs(outcome.current) for outcome in reached) * 1e3:.1f}")
        if worst != "unknown" and (rises := _rises(reached)):
            words[-1] += f" ({max(rises) * 1e3:+z.{0 if worst == 'latched' else 1}f})"
        cells[place] = (worst, ": ".join(words))
    for (row, level), (shown, _) in list(cells.items()):  # where other units went on, and passed
        for trigger in test.recipe.plan.triggers if shown == "latched" and level else ():
            higher = (row, math.copysign(trigger, level))
            if trigger > abs(level) and cells.get(higher, ("",))[0] != "latched":
                cells[higher] = ("beyond", "")
    return cells


def _rises(outcomes: Sequence[Outcome]) -> list[float]:
    """Of each supply's current, from before the pulse to after it."""
    return [abs(after) - abs(one.before[name]) for one in outcomes for name, after in one.after.items()]


def _rank(cell: Cell | None) -> int:
    return _WORST_FIRST.index(cell[0]) if cell else len(_WORST_FIRST)


def _box(axes: Axes, x: int, y: int, width: int, cell: Cell | None, size: float) -> None:
    result, words = cell or (None, "")
    axes.add_patch(
        Rectangle((x, y), width, 1, facecolor=_STYLES[result][0], edgecolor="white", linewidth=1.5)
    )
    if words:
        ink = "white" if result == "latched" else "#1F2937"
        axes.text(x + width / 2, y + 0.53, words, ha="center", va="center", fontsize=size, color=ink)


def supply_currents(test: Judgement) -> Figure:
    latched = {latch.outcome.latched for latch in test.latches}
    names = [supply.name for supply in test.recipe.plan.supplies]
    names = (
        sorted(names, key=lambda name: name not in latched)[:_MOST_PANELS] if names[_MOST_PANELS:] else names
    )
    made = [(sample.name, outcome) for sample, _, outcome in test.made() if outcome]
    figure = new_figure(height=0.9 + 1.7 * len(names))
    panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    numbers, dense = range(1, len(made) + 1), len(made) > 2000
    starts = [n for n in numbers if n == 1 or made[n - 1][0] != made[n - 2][0]]
    for axes, name in zip(panels, names, strict=True):
        before = [abs(outcome.before[name]) for _, outcome in made]
        limit = [latch_threshold(inom) * 1e3 for inom in before]
        axes.step(numbers, limit, where="mid", color=BAD, linewidth=0.9, label="criterion")
        axes.step(
            numbers, [a * 1e3 for a in before], where="mid", color=NEUTRAL, lw=0.9, label="before (Inom)"
        )
        for is_latch, style, colour, words in ((False, ".", COLOURS[0], "after"), (True, "x", BAD, "latch")):
            points = {
                number: abs(outcome.after[name]) * 1e3
                for number, (_, outcome) in enumerate(made, start=1)
                if name in outcome.after and (outcome.latched == name) == is_latch
            }
            size = 6 if is_latch else 2.5
            axes.plot(
                list(points),
                list(points.values()),
                style,
                color=colour,
                ms=size,
                label=words,
                rasterized=dense,
            )
        axes.set_yscale("symlog", linthresh=1, linscale=0.3)
        axes.set_ylim(0.5 * min(before, default=0) * 1e3, 1.6 * axes.get_ylim()[1])
        low, high = axes.get_ylim()
        ticks = [
            t for power in range(4) for t in (10**power, 2 * 10**power, 5 * 10**power) if low <= t <= high
        ]
        axes.set_yticks(ticks, map(str, ticks))
        axes.set_ylabel(literal(f"{name}, mA"))
    if len(starts) <= _MOST_LABELS:
        panels[-1].set_xticks(starts, [literal(made[n - 1][0]) for n in starts], ha="left")
    panels[-1].set_xlabel("Pulses, in the order that they were made")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return figure
