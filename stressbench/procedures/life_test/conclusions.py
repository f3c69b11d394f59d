"""The verdict, the failure rate and the life of one test, from one run or several."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from stressbench.analysis.failure_rate import trend
from stressbench.core.errors import CannotFit
from stressbench.core.quantities import show_number
from stressbench.core.wording import counted, first_few
from stressbench.procedures.common.editions import with_rules
from stressbench.procedures.life_test import evidence, tables
from stressbench.procedures.life_test.drift import Drifts
from stressbench.procedures.life_test.early_life import EarlyLife
from stressbench.procedures.life_test.lot_agreement import compare_lots
from stressbench.procedures.life_test.lots import Lot, lots_of
from stressbench.procedures.life_test.mission import mission_coverage
from stressbench.procedures.life_test.outcomes import Outcome, Study
from stressbench.procedures.life_test.rates import Rates, use_conditions
from stressbench.procedures.life_test.readout_checks import readout_requirements
from stressbench.procedures.life_test.recipe import CyclingRecipe, LifeTestRecipe, SaltRecipe, SteadyRecipe
from stressbench.procedures.life_test.self_heating import SelfHeating
from stressbench.procedures.life_test.stress_checks import (
    interruptions,
    strayed_boards,
    stress_requirements,
    unpowered,
)
from stressbench.report.page import Block, Heading, Notice, Text
from stressbench.results.conclusion import AnalysisOptions, Conclusion, Overview
from stressbench.results.pooling import join_units, records_of, run_prefixes
from stressbench.results.unit_record import Fate, life_data
from stressbench.results.verdict import Requirement, reasons, verdict_of
from stressbench.runfile.reader import RunFile
from stressbench.standards import environment
from stressbench.studies.life.study import LifeResult, analyze_life
from stressbench.studies.life.warnings import bound_warnings

_FEWEST_FOR_A_FIT = 3
_EXCURSIONS = ("hold", "trip", "uncounted")
_TRENDS = {
    "falling": "Failures crowd into the early part of the test, so the rate is not constant: it is higher "
    "than this in young parts, and lower later.",
    "rising": "Failures crowd into the late part of the test, so these parts are wearing out. A constant "
    "rate understates what follows.",
}


def conclude(
    test: str, runs: Sequence[tuple[RunFile, LifeTestRecipe]], options: AnalysisOptions
) -> Conclusion:
    studies, prefixes = (
        {run: Study(run, recipe) for run, recipe in runs},
        run_prefixes([run for run, _ in runs]),
    )
    outcomes = join_units(records_of(runs, lambda run, _: studies[run].outcomes))
    checks = {
        run: [*readout_requirements(study), *stress_requirements(study)] for run, study in studies.items()
    }
    recipe, lots = runs[0][1], lots_of(outcomes, prefixes, checks)
    requirements = list(dict.fromkeys(requirement for lot in lots for requirement in lot.requirements)) + [
        Requirement(f"{prefixes[run]}Units on test", "missing", f"{run.path.name} has no unit loaded.")
        for run, study in studies.items()
        if not study.outcomes
    ]
    requirements += [check.within(prefixes[run]) for run in studies for check in checks[run]]
    coverage, drifts = mission_coverage(outcomes, recipe), Drifts.of(studies.values(), prefixes, options)
    if coverage and verdict_of(requirements) == "pass":
        requirements[0] = coverage.reservation_on(requirements[0])
    rates, no_rate = _rates(outcomes, recipe, options)
    early = None
    if isinstance(recipe, SteadyRecipe) and recipe.rails:
        early = EarlyLife.of(outcomes, recipe, rates.use if rates else None)
    fit, no_life, life_blocks = _fit_life(outcomes, options)
    life = fit.to_dict() if fit else None
    lot_warning, lot_agreement = compare_lots(outcomes, rates, fit)
    stresses = dict.fromkeys(f"{used.conditions}, for {used.show_age(used.schedule[-1])}" for _, used in runs)
    summary: list[Block] = [*lot_warning, *_unconfirmed(outcomes), *_salt_notice(recipe)]
    summary += [
        Notice(prefixes[run] + text) for run, study in studies.items() for text in strayed_boards(study)
    ]
    summary += coverage.blocks() if coverage else []
    summary += _rate_blocks(rates, outcomes, life) if rates else []
    summary += [
        tables.key_facts("; ".join(stresses), recipe, lots, rates, early),
        *tables.lots(lots, options.confidence),
    ]
    summary += [*tables.departures(outcomes, most=20), *life_blocks[1:2]]
    summary += map(Notice, bound_warnings(fit.findings)) if fit else []
    summary += drifts.summary()
    report = [
        *evidence.failure_rate(rates),
        *life_blocks,
        *drifts.report(),
        *evidence.sections(studies.values(), outcomes, prefixes),
    ]
    exposure = sum(lot.exposure for lot in lots)
    keys: dict[str, Any] = {
        "device_hours" if recipe.age_unit == "h" else "device_cycles": exposure,
        "failures": sum(lot.count("failed") for lot in lots),
        "unconfirmed": sum(lot.count("unconfirmed") for lot in lots),
        **dict.fromkeys(("acceleration_factor", "fit", "fit_60", "fit_90")),
        **(rates.to_dict() if rates else {}),
        "early_life": early.to_dict() if early else None,
        **_method_keys([*studies.values()]),
        "life": life,
        "drift": drifts.to_dict(),
        "mission": coverage.to_dict() if coverage else None,
        "lot_agreement": lot_agreement,
        "reasons": {k: why for k, why in (("fit", no_rate), ("life", no_life)) if why}
        | ({} if verdict_of(requirements) else {"verdict": reasons(requirements)}),
        "lots": {lot.name: lot.to_dict(options.confidence) for lot in lots},
        "excursions": [
            {"kind": event.kind, "elapsed_s": event.elapsed_s, "message": prefixes[run] + event.message}
            for run in studies
            for event in run.events
            if event.kind in _EXCURSIONS
        ],
        "units": [outcome.to_dict() for outcome in outcomes],
    }
    sizes = Counter(lot.stressed for lot in lots)
    sample = " + ".join(f"{count} × {size}" for size, count in sizes.items())
    editions = [used.standard for _, used in runs]
    cited = ", ".join(dict.fromkeys(edition.name for edition in editions))
    overview = Overview(test, f"{cited}, {' / '.join(stresses)}", sample, _result(lots, rates))
    return with_rules(Conclusion.of(requirements, summary, report, keys, overview), editions)


def _method_keys(studies: Sequence[Study]) -> dict[str, Any]:
    """Of several runs: the hottest die, the shortest soak, and all the interruptions."""
    heating = max(filter(None, map(SelfHeating.of, studies)), key=lambda one: one.watts or 0.0, default=None)
    keys: dict[str, Any] = {"self_heating": heating.to_dict() if heating else None, "cycling": None}
    if cycled := [study.recipe for study in studies if isinstance(study.recipe, CyclingRecipe)]:
        recipe, is_timed = (
            min(cycled, key=lambda one: one.soak_s),
            not any(s.record.imported for s in studies),
        )
        keys["cycling"] = {
            "condition": recipe.condition and recipe.condition.upper(),
            "cold_c": recipe.extremes[0],
            "hot_c": recipe.extremes[1],
            "soak_mode": recipe.soak_mode,
            "soak_s": recipe.soak_s,
            "interruptions": sum(map(interruptions, studies)) if is_timed else None,
        }
    return keys


def _salt_notice(recipe: LifeTestRecipe) -> list[Notice]:
    weakest, strongest = environment.SALT_RANGE_PERCENT
    if (
        not isinstance(recipe, SaltRecipe)
        or "salt_range" in recipe.standard
        or weakest <= recipe.salt <= strongest
    ):
        return []
    recalled = f"JESD22-A107 is recalled to have {weakest:g} to {strongest:g}%"
    return [Notice(f"This was {recipe.salt:g}% salt. {recalled}, so do not cite it for this test.")]


def _result(lots: Sequence[Lot], rates: Rates | None) -> str:
    failures, units = sum(lot.count("failed") for lot in lots), sum(lot.stressed for lot in lots)
    others: tuple[Fate, ...] = ("unconfirmed", "discounted")
    counts = {fate: sum(lot.count(fate) for lot in lots) for fate in others}
    aside = " and ".join(f"{count} {fate}" for fate, count in counts.items() if count)
    result = f"{failures or 'None'} of {units:,} units failed" + (
        f", not counting {aside}." if aside else "."
    )
    if rates is None:
        return result
    sixty, ninety = (show_number(rates.bound(confidence), 4) for confidence in (0.6, 0.9))
    at = "Over the mission profile, at an effective" if rates.use.phases else "At a"
    return (
        f"{result} {at} junction temperature of {rates.use.temperature:g} °C in use, the failure rate is at "
        f"most {sixty} FIT at 60% confidence, and {ninety} FIT at 90%{rates.energies}."
    )


def _unconfirmed(outcomes: Sequence[Outcome]) -> list[Notice]:
    names = [outcome.name for outcome in outcomes if outcome.fate == "unconfirmed"]
    text = (
        f"{first_few(names, 3)} read open by one path only, as a bad relay or contact would. Rates, bounds "
        "and lives take "
        "such an open for a failure until it is settled with `stressbench unit diagnose`, `unit discount` or "
        "`readout`."
    )
    return [Notice(text)] if names else []


def _rates(
    outcomes: Sequence[Outcome], recipe: LifeTestRecipe, options: AnalysisOptions
) -> tuple[Rates | None, str]:
    if not isinstance(recipe, SteadyRecipe):
        return None, "This test has no law that turns it into hours of use."
    if (use := use_conditions(recipe, options.use)) is None:
        return None, "The recipe gives no use conditions. Give --use temperature_c=55, for example."
    if dead := [text for study in {outcome.study for outcome in outcomes} for text in unpowered(study)]:
        return None, f"{min(dead)} Its hours can't be told from the others'."
    if not any(outcome.exposure for outcome in outcomes):
        return None, "No unit has been under stress."
    return Rates([stage for outcome in outcomes for stage in outcome.in_each_run], recipe, use), ""


def _rate_blocks(rates: Rates, outcomes: Sequence[Outcome], life: dict[str, Any] | None) -> list[Block]:
    blocks: list[Block] = [Notice(text) for text in dict.fromkeys(rates.warnings())]
    if unread := sum(outcome.fate in ("pending", "on test") for outcome in outcomes):
        blocks.append(
            Notice(f"This is provisional: the last readout is missing for {counted(unread, 'unit')}.")
        )
    general = rates.mechanisms[0].ea
    blocks += [
        Notice(
            f"The mechanism '{name}' has no activation energy in the recipe or the built-in table, so it has "
            f"the {general:g} eV of all others. Check its spelling."
        )
        for name in rates.unlisted
    ]
    if direction := _trend(outcomes, life):
        blocks.append(Notice(_TRENDS[direction]))
    return blocks


def _trend(outcomes: Sequence[Outcome], life: dict[str, Any] | None) -> str | None:
    """What speaks against a constant rate: the Weibull shape's bounds, or the failures' times."""
    shape = life["parameters"].get("beta", {}) if life else {}
    if (shape.get("lower") or 0.0) > 1:
        return "rising"
    if (shape.get("upper") or 1.0) < 1:
        return "falling"
    data = life_data(outcomes)
    return trend(data, np.ones(len(data.count))) if data.failures else None


def _fit_life(
    outcomes: Sequence[Outcome], options: AnalysisOptions
) -> tuple[LifeResult | None, str, list[Block]]:
    """The fit, or why there is none, and its part of the report."""
    data = life_data(outcomes)
    if data.failures < _FEWEST_FOR_A_FIT:
        return None, f"A life distribution needs {_FEWEST_FOR_A_FIT} failures or more.", []
    if len({stage.stress for outcome in outcomes for stage in (*outcome.earlier, outcome)}) > 1:
        return None, "These runs were made under different conditions. Analyse them one by one.", []
    try:
        life = analyze_life(
            data,
            dist=options.dist,
            time_unit=outcomes[0].age_unit,
            confidence=options.confidence,
            bounds=options.bounds,
        )
    except CannotFit as reason:
        return None, str(reason), [Heading("Life under stress"), Text(f"No life can be fitted. {reason}")]
    sections = life.sections
    first, *rest = sections.conclusion()
    lead = (
        Text(f"Under the test's stress, not in use: {first.text}")
        if isinstance(first, Notice | Text)
        else first
    )
    plots = [*sections.probability_plot(), *sections.hazard_plot()]
    blocks = [
        Heading("Life under stress"),
        lead,
        *rest,
        *sections.fit_warnings(),
        *sections.method(),
        *sections.estimates(),
        *plots,
        *sections.lots(),
    ]
    return life, "", blocks
