"""Several verifications of one tester: how each measurement has moved."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from statistics import fmean
from typing import TYPE_CHECKING, Any

from stressbench.analysis.waveforms.judgement import LABELS
from stressbench.procedures.common.esd_bench import instrument_name
from stressbench.procedures.esd_verify.certificate import show_range
from stressbench.procedures.esd_verify.outcome import Verification
from stressbench.report.page import Block, Heading, Notice, Plot, Table, Tone
from stressbench.results.run_record import show_utc
from stressbench.standards.limits import Limit
from stressbench.studies.waveform.blocks import IN_DOUBT, show_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_TICKS = 8


@dataclass
class Series:
    """One measurement at one condition. Each value is a mean over a run's pulses: the worst would grow
    with their number, and show a drift between a routine check and a qualification."""

    load: str
    level: float
    condition: str
    measurement: str
    limit: Limit
    values: dict[int, float] = field(default_factory=dict)  # by the run's place in the history

    @property
    def ends(self) -> tuple[float, float]:
        return self.values[min(self.values)], self.values[max(self.values)]

    @property
    def change(self) -> float:
        """From the first to the last, as a share of the range between the limits."""
        return (self.ends[1] - self.ends[0]) / (self.limit.high - self.limit.low)

    def to_dict(self) -> dict[str, Any]:
        return {
            "load": self.load,
            "level": self.level,
            "measurement": self.measurement,
            "first": self.ends[0],
            "last": self.ends[1],
            "share_of_range": self.change,
        }


def series_of(history: Sequence[Verification]) -> list[Series]:
    """Those that two runs or more have measured, against the same limits."""
    found: dict[tuple[Any, ...], Series] = {}
    for index, verification in enumerate(history):
        for each in verification.checked:
            load, level = each.condition.load, each.condition.volts
            shapes = [c.shape for c in each.judgement.captures if c.shape] if each.judgement else []
            for name, measurement in each.measurements.items() if shapes and each.is_whole else ():
                new = Series(load, level, each.name, name, measurement.limit)
                series = found.setdefault((load, level, name, verification.recipe.speed), new)
                series.values[index] = fmean(shape.values[name] for shape in shapes)
    return [series for series in found.values() if len(series.values) > 1]


def summary(history: Sequence[Verification], series: Sequence[Series]) -> list[Block]:
    blocks: list[Block] = [_history_table(history)]
    for role, name in (("tester", "tester"), ("scope", "oscilloscope")):
        if len(used := dict.fromkeys(instrument_name(each.run, role) for each in history)) > 1:
            blocks.append(
                Notice(
                    f"The {name} was not always the same, so a change may not be drift: {'; '.join(used)}."
                )
            )
    if not series:
        return [
            *blocks,
            Notice("No condition was measured in more than one of these runs, so there is no drift to show."),
        ]
    largest = [
        max((each for each in series if each.measurement == name), key=lambda each: abs(each.change))
        for name in dict.fromkeys(each.measurement for each in series)
    ]
    return [*blocks, Heading("Largest drift of each measurement"), _drift_table(largest)]


def _history_table(history: Sequence[Verification]) -> Table:
    rows = [
        [
            str(number),
            show_utc(each.run.header["created_utc"]),
            each.run.path.name,
            each.recipe.check_name,
            _outcome(each),
        ]
        for number, each in enumerate(history, 1)
    ]
    tones: list[Tone] = ["bad" if each.faults else "plain" if each.verdict else "warning" for each in history]
    return Table(["Run", "Date", "File", "Check", "Verdict"], rows, tones=tones)


def _outcome(found: Verification) -> str:
    doubt = IN_DOUBT * bool(found.doubts)
    if found.faults:
        return f"FAIL{doubt}: {', '.join(found.faults)}"
    return f"pass{doubt}" if found.verdict else "incomplete"


def _drift_table(series: Sequence[Series]) -> Table:
    rows = [
        [
            LABELS[each.measurement],
            each.condition,
            *(show_value(value, each.limit.unit) for value in each.ends),
            show_range(each.limit),
            f"{each.change:+.0%}",
        ]
        for each in series
    ]
    tones: list[Tone] = ["bad" if each.limit.margin(each.ends[1]) < 0 else "plain" for each in series]
    caption = "Means of each run's pulses. The change is a share of the range between the limits."
    return Table(
        ["Measurement", "Condition", "First", "Last", "Limits", "Change, of range"], rows, caption, tones
    )


def evidence(history: Sequence[Verification], series: Sequence[Series]) -> list[Block]:
    blocks: list[Block] = []
    for load in dict.fromkeys(each.load for each in series):
        own = [each for each in series if each.load == load]
        caption = "Each measurement between its limits (green), run by run. Dashed lines are negative pulses."
        blocks += [
            Heading(f"Drift: {history[0].recipe.load_name(load)}"),
            Plot(f"drift-{load}", partial(_draw, history, own), caption),
            _drift_table(sorted(own, key=lambda each: list(LABELS).index(each.measurement))),
        ]
    return blocks


def _draw(history: Sequence[Verification], series: Sequence[Series]) -> "Figure":
    from stressbench.report.figures import new_figure

    names = list(dict.fromkeys(each.measurement for each in series))
    rows = (len(names) + 1) // 2
    figure = new_figure(height=0.9 + 2.3 * rows)
    panels = figure.subplots(rows, 2, sharex=True, squeeze=False).ravel()
    ticks = range(0, len(history), -(-len(history) // _MOST_TICKS))
    dates = [
        datetime.fromtimestamp(history[i].run.header["created_utc"], UTC).strftime("%Y-%m-%d") for i in ticks
    ]
    for axes, name in zip(panels, names, strict=False):
        _draw_panel(axes, history[0], [each for each in series if each.measurement == name])
        labels = [f"{i + 1}: {date}" for i, date in zip(ticks, dates, strict=True)]
        axes.set_xticks(ticks, labels, rotation=45, rotation_mode="anchor", ha="right", fontsize=8)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    return figure


def _draw_panel(axes: "Axes", first: Verification, series: Sequence[Series]) -> None:
    """On one scale from the lower limit to the upper, since each level's peak has limits of its own."""
    from stressbench.report.figures import GOOD, colour

    levels = sorted({abs(each.level) for each in series})
    for each in series:
        low, high = each.limit.low, each.limit.high
        label = first.recipe.level_name(each.level).replace("+", "±") if each.level > 0 else None
        places = [(value - low) / (high - low) for value in each.values.values()]
        style = "o-" if each.level > 0 else "s--"
        shade = colour(levels.index(abs(each.level)))
        axes.plot(list(each.values), places, style, color=shade, lw=1, markersize=3, label=label)
    axes.axhspan(0, 1, color=GOOD, alpha=0.1, linewidth=0)
    limit, ends = series[0].limit, ["lower limit", "upper limit"]
    if len({each.limit for each in series}) == 1:
        ends = [show_value(value, limit.unit) for value in (limit.low, limit.high)]
    axes.set_yticks([0, 1], ends)
    axes.set_title(LABELS[series[0].measurement], fontsize=10)
