"""The sections of the report, and the JSON that goes with them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from stressbench.procedures.common.life_target import untested_notices
from stressbench.procedures.transistor.readout import QUANTITIES, change_of
from stressbench.procedures.transistor.recipe import NAMES, THRESHOLDS
from stressbench.procedures.transistor.records import TransistorRecord
from stressbench.procedures.transistor.recovery import delays_in_words, delays_of
from stressbench.procedures.transistor.study import Study
from stressbench.report.figures import colour, literal, new_figure
from stressbench.report.page import Block, Heading, Notice, Plot, Table, Text
from stressbench.studies.drift.result import DriftResult
from stressbench.studies.life.labels import number, span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PROJECTED = (
    "Here a unit counts as failed when its fitted path reaches the limit, which may be after the test."
)
_HEADINGS = {
    parameter: f"{name} shift (mV)" if parameter in THRESHOLDS else f"{name} loss (%)"
    for parameter, name in NAMES.items()
}


def projection(drift: DriftResult, study: Study) -> tuple[str, list[Block], list[Block]]:
    """The result in a sentence, the summary's blocks, and the report's."""
    corrected = " The readings are taken back to no delay." if study.relaxation else ""
    plots = [plot for plot in drift.paths_plot() if isinstance(plot, Plot)]
    paths = [replace(plot, caption=plot.caption + corrected, key=True) for plot in plots]
    report: list[Block] = [Heading("Paths"), *drift.method(), *paths, *drift.units_table()]
    warnings = list(map(Notice, drift.warnings()))
    if drift.life is None:
        return drift.no_life, [*drift.conclusion(), *warnings], report
    sections = drift.life.sections
    first, *findings = sections.conclusion()
    summary: list[Block] = [*untested_notices(study.untested, study.use), *findings]
    if drift.exponent:
        summary.append(Text(f"The drift goes as time to the power n = {span(drift.exponent)}."))
    summary += [*drift.conclusion(), *sections.estimates(), *warnings, *sections.fit_warnings()]
    titled = {
        "Life distribution": [Text(_PROJECTED), *sections.method(), *sections.probability_plot()],
        "Life and stress": [*sections.life_stress_plots(), *sections.cells()],
        "Vmax for the target": sections.target(),
        "Voltage laws side by side": sections.field_laws(),
    }
    report += [block for title, blocks in titled.items() if blocks for block in (Heading(title), *blocks)]
    return first.text if isinstance(first, Notice | Text) else "", summary, report


def recovery(
    drift: DriftResult, study: Study, other: Study | None
) -> tuple[dict[str, Any] | None, list[Block]]:
    """How the delay bears on the result. `other` is `study` with the correction for it on or off."""
    delays = delays_of(study.units)
    if delays is None or not study.recipe.recovers:
        return None, []
    text = f"Vt was read {delays_in_words(delays)} after each stress."
    relaxation = study.relaxation or (other.relaxation if other else None)
    if other is None or relaxation is None:
        text += (
            f" {drift.labels.parameter} was read later still. Recovery meanwhile makes each change smaller "
            "and the exponent larger. The criterion `vt` gives an estimate of both."
        )
        return None, [Notice(text)]
    second = other.project(None)
    as_read, corrected = (second, drift) if study.relaxation else (drift, second)
    keys = relaxation.to_dict() | {"corrected": study.relaxation is not None}
    effects = []
    for key, result in (("as_read", as_read), ("with_no_delay", corrected)):
        exponent, life = result.exponent, result.life and result.life.findings.central_life
        keys[key] = {"exponent": exponent and exponent.to_dict(), "life_at_use": life and life.to_dict()}
        effects.append(f"n is {number(exponent.estimate)}" if exponent else "n is unknown")
        effects[-1] += f" and the typical life {result.labels.life.when(life.estimate)}" if life else ""
    lost = [1 - relaxation.remaining(readout) for unit in study.units for readout in unit.readouts]
    text += (
        f" By a second reading of each, {min(lost):.0%} to {max(lost):.0%} of the shift had recovered "
        f"by then. As read, {effects[0]}; with no delay, {effects[1]}. The results here are those "
        f"{'with no delay' if study.relaxation else 'as read'}. The correction assumes a relaxation exponent "
        f"of {relaxation.exponent:g}, which was not measured and is in no bound."
    )
    return keys, [Notice(text)]


def unit_keys(unit: TransistorRecord, path: Mapping[str, Any] | None) -> dict[str, Any]:
    """Its record, with what `drift` says of it, and its last change in each parameter."""
    changes = {name: change_of(name, unit.initial, unit.readouts[-1]) for name in QUANTITIES if unit.readouts}
    return {**unit.to_dict(), **(path or {"status": "not fitted", "time_to_limit": None}), "changes": changes}


def tally(units: Sequence[TransistorRecord]) -> str:
    words = {
        "failed": "reached the limit under stress",
        "passed": "stayed within the limit",
        "broke": "broke or lost contact",
        "discounted": "discounted",
        "on test": "under way",
        "pulled": "withdrawn",
        "rejected": "screened out",
        "waiting": "not yet tested",
    }
    fates = Counter("broke" if unit.broke and unit.fate != "discounted" else unit.fate for unit in units)
    counts = ", ".join(f"{fates[fate]} {word}" for fate, word in words.items() if fates[fate])
    return f"Units: {len(units)}, of which {counts}."


def parameters(units: Sequence[TransistorRecord]) -> list[Block]:
    read = [unit for unit in units if unit.readouts]
    rows = [
        [unit.name, unit.stress, number(1000 * unit.initial["vt_ci_v"], 4)]
        + [number(change_of(parameter, unit.initial, unit.readouts[-1])) for parameter in NAMES]
        for unit in read
    ]
    blocks: list[Block] = [Heading("Every parameter")]
    if read:
        blocks += [
            Plot(
                "parameters",
                lambda: _parameters_figure(read),
                "Each parameter as read, in the order of reading.",
            ),
            Table(["Unit", "Stress", "Initial |Vt| (mV)", *_HEADINGS.values()], rows, "At the last readout."),
        ]
    remarks = [[unit.name, unit.fate, unit.detail] for unit in units if unit.broke or unit.fate == "rejected"]
    return blocks + ([Table(["Unit", "Fate", "Finding"], remarks)] if remarks else [])


def _parameters_figure(units: Sequence[TransistorRecord]) -> "Figure":
    figure = new_figure(5.2)
    stresses, lines = list(dict.fromkeys(unit.stress for unit in units)), {}
    for axes, (parameter, heading) in zip(
        figure.subplots(2, 3, sharex=True).flat, _HEADINGS.items(), strict=True
    ):
        for unit in units:
            seconds = [readout["stress_s"] for readout in unit.readouts]
            changes = [change_of(parameter, unit.initial, readout) for readout in unit.readouts]
            shade = colour(stresses.index(unit.stress))
            (lines[unit.stress],) = axes.plot(seconds, changes, ".-", color=shade, lw=0.7, ms=3)
        axes.set(xscale="log", ylabel=heading)
    figure.supxlabel("Time under stress (s)", fontsize=10)
    figure.legend(lines.values(), map(literal, lines), loc="outside upper center", ncols=3)
    return figure
