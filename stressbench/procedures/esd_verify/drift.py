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
    by_key: dict[tuple[Any, ...], Series] = {}
    for index, verification in enumerate(history):
        for condition in verification.checked:
            load, level = condition.condition.load, condition.condition.volts
            shapes = [c.shape for c in condition.judgement.captures if c.shape] if condition.judgement else []
            for name, measurement in condition.measurements.items() if shapes and condition.is_whole else ():
                new = Series(load, level, condition.name, name, measurement.limit)
                series = by_key.setdefault((load, level, name, verification.recipe.speed), new)
                series.values[index] = fmean(shape.values[name] for shape in shapes)
    return [series for series in by_key.values() if len(series.values) > 1]


def summary(history: Sequence[Verification], series: Sequence[Series]) -> list[Block]:
    blocks: list[Block] = [_history_table(history)]
    for role, name in (("tester", "tester"), ("scope", "oscilloscope")):
        if (
            len(used := dict.fromkeys(instrument_name(verification.run, role) for verification in history))
            > 1
        ):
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
        max((line for line in series if line.measurement == name), key=lambda line: abs(line.change))
        for name in dict.fromkeys(line.measurement for line in series)
    ]
    return [*blocks, Heading("Largest drift of each measurement"), _drift_table(largest)]


def _history_table(history: Sequence[Verification]) -> Table:
    rows = [
        [
            str(number),
            show_utc(verification.run.header["created_utc"]),
            verification.run.path.name,
            verification.recipe.check_name,
            _outcome(verification),
        ]
        for number, verification in enumerate(history, 1)
    ]
    tones: list[Tone] = [
        "bad" if verification.faults else "plain" if verification.verdict else "warning"
        for verification in history
    ]
    return Table(["Run", "Date", "File", "Check", "Verdict"], rows, tones=tones)


def _outcome(verification: Verification) -> str:
    doubt = IN_DOUBT if verification.doubts else ""
    if verification.faults:
        return f"FAIL{doubt}: {', '.join(verification.faults)}"
    return verification.verdict or ("no sure pass" if doubt else "incomplete")


def _drift_table(series: Sequence[Series]) -> Table:
    rows = [
        [
            LABELS[line.measurement],
            line.condition,
            *(show_value(value, line.limit.unit) for value in line.ends),
            show_range(line.limit),
            f"{line.change:+.0%}",
        ]
        for line in series
    ]
    tones: list[Tone] = ["bad" if line.limit.margin(line.ends[1]) < 0 else "plain" for line in series]
    caption = "Means of each run's pulses. The change is a share of the range between the limits."
    return Table(
        ["Measurement", "Condition", "First", "Last", "Limits", "Change, of range"], rows, caption, tones
    )


def evidence(history: Sequence[Verification], series: Sequence[Series]) -> list[Block]:
    blocks: list[Block] = []
    for load in dict.fromkeys(line.load for line in series):
        of_load = [line for line in series if line.load == load]
        caption = "Each measurement between its limits (green), run by run. Dashed lines are negative pulses."
        blocks += [
            Heading(f"Drift: {history[0].recipe.load_name(load)}"),
            Plot(f"drift-{load}", partial(_draw, history, of_load), caption),
            _drift_table(sorted(of_load, key=lambda line: list(LABELS).index(line.measurement))),
        ]
    return blocks


def _draw(history: Sequence[Verification], series: Sequence[Series]) -> "Figure":
    from stressbench.report.figures import new_figure

    names = list(dict.fromkeys(line.measurement for line in series))
    rows = (len(names) + 1) // 2
    figure = new_figure(height=0.9 + 2.3 * rows)
    panels = figure.subplots(rows, 2, sharex=True, squeeze=False).ravel()
    ticks = range(0, len(history), -(-len(history) // _MOST_TICKS))
    dates = [
        datetime.fromtimestamp(history[i].run.header["created_utc"], UTC).strftime("%Y-%m-%d") for i in ticks
    ]
    for axes, name in zip(panels, names, strict=False):
        _draw_panel(axes, history[0], [line for line in series if line.measurement == name])
        labels = [f"{i + 1}: {date}" for i, date in zip(ticks, dates, strict=True)]
        axes.set_xticks(ticks, labels, rotation=45, rotation_mode="anchor", ha="right", fontsize=8)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    return figure


def _draw_panel(axes: "Axes", first: Verification, series: Sequence[Series]) -> None:
    """On one scale from the lower limit to the upper, since each level's peak has limits of its own."""
    from stressbench.report.figures import GOOD, colour

    levels = sorted({abs(line.level) for line in series})
    for line in series:
        low, high = line.limit.low, line.limit.high
        label = first.recipe.level_name(line.level).replace("+", "±") if line.level > 0 else None
        places = [(value - low) / (high - low) for value in line.values.values()]
        style = "o-" if line.level > 0 else "s--"
        shade = colour(levels.index(abs(line.level)))
        axes.plot(list(line.values), places, style, color=shade, lw=1, markersize=3, label=label)
    axes.axhspan(0, 1, color=GOOD, alpha=0.1, linewidth=0)
    limit, ends = series[0].limit, ["lower limit", "upper limit"]
    if len({line.limit for line in series}) == 1:
        ends = [show_value(value, limit.unit) for value in (limit.low, limit.high)]
    axes.set_yticks([0, 1], ends)
    axes.set_title(LABELS[series[0].measurement], fontsize=10)
