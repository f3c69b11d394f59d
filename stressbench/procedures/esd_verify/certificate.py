"""One verification, set out for an auditor."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby
from statistics import fmean
from typing import TYPE_CHECKING

from stressbench.analysis.waveforms import Measurement
from stressbench.analysis.waveforms.judgement import LABELS
from stressbench.core.quantities import show
from stressbench.procedures.common.esd_bench import humidity_facts, instrument_name
from stressbench.procedures.esd_verify.outcome import MISSED, Checked, Verification
from stressbench.procedures.esd_verify.recipe import CdmVerifyRecipe
from stressbench.report.page import Block, Facts, Heading, Notice, Plot, Table, Text, Tone
from stressbench.results.run_record import show_utc
from stressbench.standards.limits import Limit
from stressbench.studies.waveform.blocks import IN_DOUBT, limit_sources, show_value
from stressbench.studies.waveform.plots import capture_plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_ANOMALIES = 5  # the table of pulses marks the rest
_SHORT_LABELS = LABELS | {"rise_time": "Rise", "decay_time": "Decay", "fwhm": "Width"}


def summary(verification: Verification) -> list[Block]:
    blocks: list[Block] = [*map(Notice, _remarks(verification))]
    if MISSED in verification.faults:
        blocks.append(
            Text(
                "A missed pulse is one that the tester fired and the armed scope did not see. If all were "
                "missed, check the load, the sensor's direction and its cable before blaming the tester."
            )
        )
    if doubtful := sum(event.kind == "skipped" for event in verification.run.events):
        text = f"Pulses left in doubt by an interruption: {doubtful}. They are not counted"
        blocks.append(Notice(f"{text}, and each one's series has one more at its end."))
    if verification.recipe.model == "HBM":  # the CDM note on too few discharges is for saved files
        blocks += [
            Notice(note)
            for condition in verification.checked
            if condition.judgement
            for note in condition.judgement.notes
        ]
    blocks.append(Facts(_facts(verification)))
    for load, checked in _by_load(verification):
        blocks += [
            Heading(verification.recipe.load_name(load).capitalize().replace("ω", "Ω")),
            _table(verification, checked),
        ]
    return blocks + _centring(verification)


def _remarks(verification: Verification) -> list[str]:
    """The first few misfires and extra pulses, which a failure does not hide, and the other doubts."""
    judgements = [checked.judgement for checked in verification.checked if checked.judgement]
    anomalies = [text for judgement in judgements for text in judgement.anomalies]
    return [*anomalies[:_MAX_ANOMALIES], *(doubt for doubt in verification.doubts if doubt not in anomalies)]


def _facts(verification: Verification) -> list[tuple[str, str]]:
    run, recipe = verification.run, verification.recipe
    scope = instrument_name(run, "scope")
    if verification.waveforms:
        bandwidth = min(capture.details["bandwidth_hz"] for capture in verification.waveforms)
        rate = 1 / max(capture.interval_s for capture in verification.waveforms)
        scope += f", at {show(bandwidth, 'Hz')} and {show(rate, 'S/s')}"
    facts = [
        ("Standard", recipe.specification(recipe.conditions[0]).edition),
        ("Date", show_utc(run.header["created_utc"])),
        ("Tester", f"{instrument_name(run, 'tester')}, on station {run.header['station']}"),
        ("Oscilloscope", scope),
        *recipe.facts(),
        *humidity_facts(run),
        ("Operator", recipe.operator),
    ]
    return [(name, value) for name, value in facts if value]


def _by_load(verification: Verification) -> list[tuple[str, list[Checked]]]:
    return [
        (load, list(group))
        for load, group in groupby(verification.checked, lambda checked: checked.condition.load)
    ]


def _table(verification: Verification, checked: Sequence[Checked]) -> Table:
    recipe = verification.recipe
    limits = recipe.specification(checked[0].condition).limits
    shapes = [name for name in limits if name != "peak_current"]
    rows = [
        [
            recipe.level_name(condition.condition.volts),
            f"{condition.captured}"
            + (
                f" of {condition.condition.pulses}" if condition.captured < condition.condition.pulses else ""
            ),
            _value(condition, "peak_current"),
            show_range(recipe.specification(condition.condition).limits["peak_current"]),
            *(_value(condition, name) for name in shapes),
            _least_margin(condition),
            _outcome(condition),
        ]
        for condition in checked
    ]
    columns = [
        "Level",
        "Pulses",
        "Peak",
        "Its limits",
        *(_SHORT_LABELS[name] for name in shapes),
        "Min margin",
        "Verdict",
    ]
    values = (
        "Means of the discharges"
        if recipe.model == "CDM"
        else "Each value is that of the pulse with the least margin"
    )
    allowed = "; ".join(f"{LABELS[name].lower()} {show_range(limits[name])}" for name in shapes)
    caption = f"{values}. Limits: {allowed}. A margin is a share of the nearer limit; ✗ is outside it."
    tones: list[Tone] = [
        "bad" if condition.faults else "plain" if condition.is_whole and not condition.doubts else "warning"
        for condition in checked
    ]
    return Table(columns, rows, caption, tones)


def _outcome(checked: Checked) -> str:
    if checked.faults:
        word = f"FAIL{IN_DOUBT}" if checked.doubts else "FAIL"
    else:
        word = checked.verdict or ("in doubt" if checked.doubts else "not done")
    return ", ".join([word, *checked.problems, *checked.anomalies])


def _value(checked: Checked, name: str) -> str:
    measurement = checked.measurements.get(name)
    if measurement is None or measurement.value is None:
        return "–"
    unit = measurement.limit.unit
    shown = (
        f"{measurement.value:#.3g} A" if unit == "A" else show_value(measurement.value, unit)
    )  # as its limits are
    return shown + (" ✗" if name in checked.failed else "")


def show_range(limit: Limit) -> str:
    if not limit.unit:
        return f"up to {limit.high:.0%}"
    if not limit.low:
        return f"up to {show(limit.high, limit.unit)}"
    if limit.unit == "A":
        return f"{limit.low:g}–{limit.high:g} A"
    return f"{show(limit.low, limit.unit)} to {show(limit.high, limit.unit)}"


def relative_margin(measurement: Measurement) -> float:
    """As a share of the nearer limit. What was not measured has no margin at all."""
    if measurement.value is None or measurement.margin is None:
        return -1.0
    is_low = measurement.limit.low and measurement.value < measurement.limit.centre
    return measurement.margin / (measurement.limit.low if is_low else measurement.limit.high)


def _least_margin(checked: Checked) -> str:
    measured = {name: value for name, value in checked.measurements.items() if value.value is not None}
    if not measured:
        return "–"
    name = min(measured, key=lambda name: relative_margin(measured[name]))
    return f"{relative_margin(measured[name]):.1%} ({LABELS[name].split()[0].lower()})"


def _centring(verification: Verification) -> list[Block]:
    recipe = verification.recipe
    if not isinstance(recipe, CdmVerifyRecipe):
        return []
    rows = []
    for polarity, sign in (("positive", 1), ("negative", -1)):
        wanted = [
            (abs(condition.condition.volts), abs(recipe.zap(condition.condition).volts) * mean.factor)
            for condition in verification.checked
            if condition.judgement
            and condition.is_whole
            and not condition.problems
            and condition.condition.volts * sign > 0
            for mean in condition.judgement.means.values()
        ]
        if wanted:
            factor = fmean(plate / level for level, plate in wanted)
            rows.append(
                [polarity, f"{factor:.3f}", f"{fmean(plate - level for level, plate in wanted):+.1f} V"]
            )
    caption = (
        "The mean over the conditions above. It goes under a recipe's key 'plate', in place of what is there."
    )
    table = Table(["Polarity", "Factor alone", "Or offset alone"], rows, caption)
    return [Heading("Plate setting that centres the peak"), table] if rows else []


def evidence(verification: Verification) -> list[Block]:
    blocks: list[Block] = [
        Heading("Limits"),
        *limit_sources(verification.recipe.specification(verification.recipe.conditions[0])),
        Text("The scope's and the sensor's own calibration errors are not allowed for in the margins."),
    ]
    for load, checked in _by_load(verification):
        judged = [condition for condition in checked if condition.judgement]
        if not judged:
            continue
        closest = min(judged, key=lambda checked: min(map(relative_margin, checked.measurements.values())))
        assert closest.judgement is not None
        caption = "Every capture, as recorded. The bars at the left are the limits of each peak."
        blocks += [
            Heading(f"Waveforms: {verification.recipe.load_name(load)}"),
            Plot(f"{load}-all", partial(_draw_all, verification, judged), caption),
            Text("Where the values were read, at the condition with the least margin:"),
            *capture_plots(closest.judgement, load, most=1),
            _pulse_table(judged),
        ]
    return blocks


def _pulse_table(judged: Sequence[Checked]) -> Table:
    captures = [
        capture for condition in judged if condition.judgement for capture in condition.judgement.captures
    ]
    rows = [
        [
            capture.name,
            *(show_value(value.value, value.limit.unit) for value in capture.measurements.values()),
            ", ".join(capture.faults),
        ]
        for capture in captures
    ]
    return Table(["Capture", *(LABELS[name] for name in captures[0].measurements), "Problems"], rows)


def _draw_all(verification: Verification, judged: Sequence[Checked]) -> "Figure":
    from stressbench.report.figures import colour, new_figure

    figure = new_figure(height=3.8)
    axes = figure.subplots()
    first, last = (-40.0, 500.0) if verification.recipe.model == "HBM" else (-1.0, 3.0)
    levels = sorted({abs(condition.condition.volts) for condition in judged})
    for condition in judged:
        assert condition.judgement is not None
        index, sign = levels.index(abs(condition.condition.volts)), 1 if condition.condition.volts > 0 else -1
        for capture in condition.judgement.captures:
            times = capture.waveform.times * 1e9
            shown = (times >= first) & (times <= last)
            axes.plot(times[shown], capture.waveform.samples[shown], color=colour(index), lw=0.5, alpha=0.7)
        limit = condition.measurements["peak_current"].limit
        label = (
            verification.recipe.level_name(condition.condition.volts).replace("+", "±") if sign > 0 else None
        )
        at = [first * (0.85 - 0.08 * index)] * 2
        ends = [sign * limit.low, sign * limit.high]
        axes.plot(at, ends, color=colour(index), lw=4, solid_capstyle="butt", label=label)
    axes.set(xlim=(first, last), xlabel="Time from the trigger (ns)", ylabel="Current (A)")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper right")
    return figure
