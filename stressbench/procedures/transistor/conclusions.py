"""What the runs come to, and what a pass needs."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from stressbench.core.errors import CannotFit, InputError
from stressbench.core.wording import counted, first_few
from stressbench.procedures.common import life_target
from stressbench.procedures.common.cells import LifeTarget
from stressbench.procedures.transistor import evidence
from stressbench.procedures.transistor.recipe import MIN_READOUTS, BtiRecipe, TransistorRecipe
from stressbench.procedures.transistor.records import TransistorRecord, transistors_in
from stressbench.procedures.transistor.recovery import Relaxation, delays_of, shows_recovery
from stressbench.procedures.transistor.study import Study
from stressbench.procedures.transistor.wording import method_facts, test_name
from stressbench.report.page import Block, Heading, Notice, Text
from stressbench.results.conclusion import AnalysisOptions, Conclusion, Overview
from stressbench.results.pooling import join_units, records_of
from stressbench.results.verdict import CRITERION, Requirement, verdict_of
from stressbench.runfile.reader import RunFile
from stressbench.studies.drift.result import DriftResult

_POOR_FIT = 0.1  # of the readings' movement, left unexplained by the paths


def conclude(runs: Sequence[tuple[RunFile, TransistorRecipe]], options: AnalysisOptions) -> Conclusion:
    recipe, units = runs[0][1], _each_stressed_once(records_of(runs, transistors_in))
    name, targets = test_name(recipe), list(dict.fromkeys(used.target for _, used in runs if used.target))
    fitted = [unit for unit in units if len(unit.readouts) >= MIN_READOUTS and unit.fate != "discounted"]
    study = Study(fitted, recipe, options, life_target.use_levels(recipe.use, options.use, recipe.procedure))
    other = None  # the same study, with recovery treated the other way
    if isinstance(recipe, BtiRecipe) and fitted and recipe.criterion.parameter == "vt":
        other = replace(study, relaxation=Relaxation.of(fitted, recipe.recovery.exponent))
        study, other = (other, study) if recipe.recovery.correct else (study, other)
    keys: dict[str, Any] = {"exponent": None, "life": None, "recovery": None, "delay_s": delays_of(units)}
    summary: list[Block] = []
    report: list[Block] = []
    try:
        drifts = [study.project(target) for target in targets] or [study.project(None)]
    except CannotFit as reason:
        keys["reasons"], result = {"life": str(reason)}, f"No life is projected. {reason}"
        requirements = [Requirement(f"Target: {target}", "missing", str(reason)) for target in targets]
    else:
        drift = drifts[0]
        keys |= {key: value for key, value in drift.to_dict().items() if key != "warnings"}
        keys["recovery"], on_recovery = evidence.recovery(drift, study, other)
        result, summary, report = evidence.projection(drift, study)
        summary += on_recovery
        complete = all(run.state == "finished" for run, _ in runs)
        basis = max(used.voltage_law_basis for _, used in runs)
        requirements = []
        for target, projected in zip(targets, drifts, strict=False):
            requirements += _for_target(target, projected, study, other, basis, complete=complete)
    requirements = requirements or [Requirement(CRITERION, "missing", "The recipe has no `target`.")]
    requirements += _for_sample(units)
    paths = {path["name"]: path for path in keys.get("units", [])}
    keys["units"] = [evidence.unit_keys(unit, paths.get(unit.name)) for unit in units]
    summary += [Text(evidence.tally(units)), *map(Notice, _left_out(units))]
    report += [*evidence.parameters(units), Heading("Method"), method_facts(recipe, delays_of(units))]
    cells = "; ".join(dict.fromkeys(str(cell) for _, used in runs for cell in used.cells))
    overview = Overview(name, f"{cells}; use {recipe.use}", str(len(fitted)), result)
    return Conclusion.of(requirements, summary, report, keys, overview)


def _each_stressed_once(records: Sequence[TransistorRecord]) -> list[TransistorRecord]:
    units = join_units(records)
    stressed = Counter(unit.identity for unit in records if unit.exposure and not unit.generated)
    for unit in units:
        if stressed[unit.identity] > 1:
            raise InputError(
                f"{unit.serial} was stressed in two of these runs, so the second did not measure it fresh. "
                "Analyse them one by one."
            )
    return units


def _for_target(
    target: LifeTarget, drift: DriftResult, study: Study, other: Study | None, basis: str, *, complete: bool
) -> list[Requirement]:
    at = ", ".join(f"{level:g} {life_target.UNITS[column]}" for column, level in study.use.items())
    name, untested = f"Target: {target}, at {at}", study.untested
    if drift.life is None:
        return [Requirement(name, "missing", drift.no_life)]
    if "temperature_c" in untested and not study.recipe.recovers:
        detail = "Hot carriers can be worse when cold. Test at the use temperature, or at two temperatures."
        return [Requirement(name, "missing", detail)]
    requirements = [life_target.target_met(name, target, drift.life, "", study.use, untested, complete)]
    if verdict_of(requirements) != "pass":
        return requirements
    requirements += life_target.under_other_laws(target, drift.life, basis)
    requirements += life_target.stress_shortens_life(drift.life)
    if drift.projection.regression.unexplained > _POOR_FIT:
        detail = "The readouts stray from a power of time, so the projection can't be relied on."
        requirements.append(Requirement("The drift follows a power law", "missing", detail))
    if other:
        requirements.append(_despite_recovery(target, study, other))
    elif study.recipe.recovers:
        caveat = (
            "The criterion's parameter is read late in each readout, when part of the shift has recovered."
        )
        requirements.append(Requirement("Recovery", "met", caveat=caveat))
    return [*requirements, *_for_each_lot(target, study)]


def _despite_recovery(target: LifeTarget, study: Study, other: Study) -> Requirement:
    """Recovery makes each shift smaller but the path steeper, so it can move a life either way."""
    name, relaxation = f"With and without the correction for recovery: {target}", other.relaxation
    if not other.meets(target):
        if relaxation:
            detail = "The target is not demonstrated once the recovery during the delay is added back."
            return Requirement(name, "missing", detail)
        caveat = "The target holds only with the correction for recovery, whose shape is assumed."
        return Requirement(name, "met", caveat=caveat)
    if not shows_recovery(study.units):
        caveat = "The delay was too long for the second readings to show how much had recovered. Shorten it."
        return Requirement(name, "met", caveat=caveat)
    relaxation = relaxation or study.relaxation
    assert relaxation is not None
    if not replace(study, relaxation=Relaxation.at_worst(study.units, relaxation.exponent)).meets(target):
        caveat = "The target is not demonstrated if the whole shift is recoverable, which the readings allow."
        return Requirement(name, "met", caveat=caveat)
    detail = "The target holds for the shifts as read, and with no delay, even if all of the shift recovers."
    return Requirement(name, "met", detail)


def _for_each_lot(target: LifeTarget, study: Study) -> Iterator[Requirement]:
    """A pooled bound flatters the worst lot."""
    lots = sorted({unit.lot for unit in study.units})
    for lot in lots if lots[1:] else ():
        alone = replace(study, units=[unit for unit in study.units if unit.lot == lot])
        name = f"Lot {lot or 'not named'} alone: {target}"
        if alone.untested.keys() <= study.untested.keys() and alone.meets(target):
            yield Requirement(name, "met", "It meets the target alone.")
        else:
            detail = f"Lot {lot or 'not named'} alone does not demonstrate the target. Test more of it."
            yield Requirement(name, "missing", detail)


def _for_sample(units: Sequence[TransistorRecord]) -> Iterator[Requirement]:
    """The units that are not in the fit may be the worst."""
    name = "Every unit gives a path"
    in_test = [unit for unit in units if unit.fate in ("passed", "failed", "unconfirmed")]
    if broken := [unit.name for unit in in_test if unit.broke]:
        detail = f"{first_few(broken, 5)} broke or lost contact under stress. Find the cause; if it is not "
        yield Requirement(name, "missing", f"{detail}wear-out, use `stressbench unit discount`.")
    elif short := [unit.name for unit in in_test if len(unit.readouts) < MIN_READOUTS]:
        detail = f"Fewer than {MIN_READOUTS} readouts of {first_few(short, 5)} can be fitted."
        yield Requirement(name, "missing", detail)
    elif absent := [unit.name for unit in units if unit.fate in ("rejected", "pulled")]:
        caveat = f"{len(absent)} of {len(units)} units were screened out or pulled: {first_few(absent, 5)}."
        yield Requirement(name, "met", caveat=caveat)
    stressed = {unit.lot for unit in units if unit.readouts}
    for lot in dict.fromkeys(unit.lot for unit in units if stressed and unit.lot not in stressed):
        yield Requirement(f"Lot {lot} is tested", "missing", f"No unit of lot {lot} has a readout.")


def _left_out(units: Sequence[TransistorRecord]) -> Iterator[str]:
    for reason in dict.fromkeys(reason for unit in units for reason in unit.left_out):
        names = [unit.name for unit in units if reason in unit.left_out]
        count = counted(sum(unit.left_out.count(reason) for unit in units), "readout")
        yield f"Left out of the fit: {count} of {first_few(names, 5)}, where {reason}."
