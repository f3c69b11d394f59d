"""From lifetimes to the life at use conditions, the verdict and the report."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from stressbench.analysis.life.data import LifeData
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.errors import CannotFit, InputError
from stressbench.core.quantities import show_number
from stressbench.core.wording import counted
from stressbench.procedures.common.life_target import (
    despite_gaps,
    for_every_lot,
    lots_without_lives,
    not_projected,
    stress_shortens_life,
    target_met,
    under_other_laws,
    untested_notices,
    use_levels,
)
from stressbench.procedures.tddb import evidence, log_evidence, rules
from stressbench.procedures.tddb.area_scaling import SCALING, AreaCheck
from stressbench.procedures.tddb.lifetimes import Lifetime, life_data, lifetimes_in, time_unit
from stressbench.procedures.tddb.recipe import Target, TddbRecipe
from stressbench.procedures.tddb.requirements import shorts_left_out, target_name
from stressbench.procedures.tddb.short_lives import cell_lives, cells_table
from stressbench.procedures.tddb.soft_breakdown import STEP, first_breakdowns
from stressbench.procedures.tddb.wafer_map import wafer_maps
from stressbench.procedures.tddb.wording import method_facts
from stressbench.report.page import Block, Heading, Notice, Text
from stressbench.results.conclusion import AnalysisOptions, Conclusion, Overview
from stressbench.results.pooling import join_units, records_of
from stressbench.results.run_record import doubtful_seconds
from stressbench.results.unit_record import Fate
from stressbench.results.verdict import CRITERION, Requirement, verdict_of
from stressbench.runfile.reader import RunFile
from stressbench.studies.life.study import LifeResult, analyze_life

STANDARD = "JESD92"  # constant-voltage stress of thin oxides; its text was not read


def conclude(runs: Sequence[tuple[RunFile, TddbRecipe]], options: AnalysisOptions) -> Conclusion:
    recipe, records = runs[0][1], records_of(runs, lifetimes_in)
    log_evidence.refuse_repeated_logs(records)
    lifetimes = _one_life_each(records)
    data, use = life_data(lifetimes), use_levels(recipe.use, options.use, "TDDB")
    targets = list(dict.fromkeys(used.target for _, used in runs if used.target))
    keys: dict[str, Any] = {"life": None, "units": [unit.to_dict() for unit in lifetimes]}
    is_brief = time_unit(lifetimes)[0] == "s"
    cells_alone = cell_lives(lifetimes, options) if is_brief else []
    keys["cells"] = [cell.to_dict() for cell in cells_alone] if is_brief else None
    summary: list[Block] = []
    fit_blocks: list[Block] = []
    try:
        fits = [_fit(data, recipe, target, use, options) for target in targets]
        fits = fits or [_fit(data, recipe, None, use, options)]
    except CannotFit as reason:
        keys["reason"], result = str(reason), _tally(lifetimes)
        summary.append(Notice(f"No fit. {reason}"))
        requirements = [
            Requirement(target_name(target, use), "missing", "No life can be fitted.") for target in targets
        ]
    else:
        life, unjudged = fits[0]
        untested = not_projected(data.stresses, life.findings.question.laws, use)
        keys["life"] = life.to_dict() | {"not_projected": untested}
        keys |= {"reason": unjudged} if unjudged else {}
        complete = all(run.state == "finished" for run, _ in runs)
        requirements = []
        for target, (fit, why) in zip(targets, fits, strict=False):
            requirements.append(
                target_met(target_name(target, use), target, fit, why, use, untested, complete)
            )
            if requirements[-1].status == "met":
                requirements += under_other_laws(target, fit, max(used.voltage_law_basis for _, used in runs))
                requirements += for_every_lot(target, fit)
                if any(doubtful_seconds(run) for run, _ in runs):
                    at_worst = _fit_without_doubtful_time(lifetimes, recipe, target, use, options)
                    requirements.append(despite_gaps(target, at_worst))
        if verdict_of(requirements) == "pass":
            requirements += [*stress_shortens_life(life), *lots_without_lives(lifetimes)]
        first, *findings = life.sections.conclusion()
        result = first.text if isinstance(first, Notice | Text) else ""
        findings += _field_acceleration(keys["life"]["parameters"], recipe)
        summary += [
            *life.sections.lot_warning(),
            *untested_notices(untested, use),
            *_fitted_area(life),
            *findings,
            Text(_tally(lifetimes)),
        ]
        summary += cells_table(cells_alone, options.confidence)
        summary += [*life.sections.estimates(), *life.sections.fit_warnings()]
        fit_blocks = _fit_blocks(life, _in_seconds(life) if is_brief else life)
    requirements = requirements or [Requirement(CRITERION, "missing", "The recipe has no `target`.")]
    keys["area_scaling"] = None
    if len({unit.area for unit in lifetimes}) > 1:
        keys["area_scaling"], on_area = _area_scaling(data, recipe, options)
        requirements += on_area
    first_lives, stepped = first_breakdowns(records, dict(runs))
    keys |= {"soft_breakdowns": stepped, "first_breakdown": None}
    if stepped:
        keys["first_breakdown"], blocks = _first_breakdown(
            join_units(first_lives), stepped, recipe, use, options
        )
        summary = [*blocks, *summary]
    if verdict_of(requirements) == "pass":
        caveat = f"It is for hard breakdown, and {counted(stepped, 'unit')} broke down softly first."
        requirements += [Requirement("The breakdown criterion", "met", caveat=caveat)] if stepped else []
        requirements += shorts_left_out(lifetimes)
    report = [
        *wafer_maps(lifetimes),
        *evidence.leakage(records, recipe),
        *fit_blocks,
        *log_evidence.sections(records, recipe.breakdown.current),
        Heading("Units"),
        evidence.units_table(lifetimes, recipe),
        Heading("Method, and conditions as measured"),
        method_facts(recipe),
    ]
    if measured := [(run, used) for run, used in runs if not run.imported]:
        report.append(evidence.conditions_table(measured))
    cells = "; ".join(dict.fromkeys(str(cell) for _, used in runs for cell in used.cells))
    overview = Overview("TDDB", f"{STANDARD}, {cells}; use {recipe.use}", str(data.units), result)
    source = f"the recipe, by the method of {STANDARD} as recalled"
    requirements = [
        replace(one, source=source) if one.source == "the recipe" else one for one in requirements
    ]
    keys |= {"edition": STANDARD, "rules": []}
    return Conclusion.of(requirements, summary, report, keys, overview)


def _area_scaling(
    data: LifeData, recipe: TddbRecipe, options: AnalysisOptions
) -> tuple[dict[str, Any] | None, list[Requirement]]:
    laws = rules.laws_for(data.stresses, recipe)
    if rules.AREA not in laws:
        return None, [Requirement(SCALING, "missing", "Fewer than two areas have been under stress.")]
    try:
        check = AreaCheck.of(data, laws, options.confidence, options.bounds)
    except CannotFit:
        detail = "That needs breakdowns at two areas or more, at one voltage and temperature."
        return None, [Requirement(SCALING, "missing", detail)]
    return check.to_dict(), list(check.requirements())


def _first_breakdown(
    lives: Sequence[Lifetime],
    stepped: int,
    recipe: TddbRecipe,
    use: dict[str, float],
    options: AnalysisOptions,
) -> tuple[dict[str, Any] | None, list[Block]]:
    text = (
        f"The leakage of {stepped} of {sum(unit.has_life for unit in lives)} units stepped up {STEP:g} "
        "times or more before they met the breakdown "
        "criterion. That is soft breakdown, so the lives here are to hard breakdown, and their β is too "
        "high for the first."
    )
    if recipe.breakdown.stop_at == "hard":
        text = (
            f"{stepped} of {sum(unit.has_life for unit in lives)} units broke down softly, and stayed under "
            "stress. The lives here are to hard breakdown, and their β is too high for the first."
        )
    try:
        life, _ = _fit(life_data(lives), recipe, recipe.target, use, options)
    except CannotFit as reason:
        return None, [Notice(f"{text} First breakdown can't be fitted. {reason}")]
    sentences = [block.text for block in life.sections.conclusion() if isinstance(block, Notice | Text)]
    return life.to_dict(), [Notice(text), Text(f"To first breakdown, soft or hard: {' '.join(sentences)}")]


def _one_life_each(records: Sequence[Lifetime]) -> list[Lifetime]:
    lifetimes = join_units(records)
    for unit in lifetimes:
        if other := next((before for before in unit.earlier if before.stress != unit.stress), None):
            raise InputError(
                f"{unit.serial} was at {other.stress} in {other.run.path}, and at {unit.stress} in "
                f"{unit.run.path}, so it has no life at one stress. Analyse these runs one by one."
            )
    return lifetimes


def _fit(
    data: LifeData, recipe: TddbRecipe, target: Target | None, use: dict[str, float], options: AnalysisOptions
) -> tuple[LifeResult, str]:
    """The fit, and the reason if it could not be carried to the target."""
    if not data.units:
        raise CannotFit("No unit has been under stress.")
    laws = rules.laws_for(data.stresses, recipe)
    if rules.AREA in data.stresses:  # lives are given for the largest, which is the nearest to a product's
        use = use | {rules.AREA: float(data.stresses[rules.AREA].max())}
    fit = partial(
        analyze_life,
        data,
        dist=options.dist,
        laws=laws,
        use={column: use[column] for column in laws} if set(laws) <= set(use) else {},
        time_unit="h",
        confidence=options.confidence,
        bounds=options.bounds,
    )
    if target is None or not set(laws) <= set(use):
        return fit(), ""
    try:
        projected = fit(
            area_ratio=rules.area_ratio(recipe, target, use.get(rules.AREA)),
            mission=target.life / SECONDS_PER_HOUR,
            target=target.failed if "voltage_v" in laws else None,
        )
    except InputError as error:
        return (
            fit(),
            f"There is no verdict on the target. {error}",
        )  # raises again unless the target is at fault
    return projected, ""


def _fit_without_doubtful_time(
    lifetimes: Sequence[Lifetime],
    recipe: TddbRecipe,
    target: Target,
    use: dict[str, float],
    options: AnalysisOptions,
) -> LifeResult | None:
    data = life_data([unit.without_doubtful_time() for unit in lifetimes])
    try:
        return _fit(data, recipe, target, use, options)[0]
    except CannotFit:
        return None


def _fitted_area(life: LifeResult) -> list[Block]:
    if (area := life.findings.options.use.get(rules.AREA)) is None:
        return []
    text = f"Lives are fitted for the largest tested area, {area:g} µm²."
    return [
        Text(f"{text} The product's are scaled from those." if life.findings.options.area_ratio else text)
    ]


def _field_acceleration(parameters: dict[str, Any], recipe: TddbRecipe) -> list[Block]:
    """The E model's coefficient, as it is compared between oxides."""
    slope, thickness = parameters.get("voltage_v"), recipe.oxide.thickness
    if not (slope and thickness and recipe.voltage_law == "exponential") or None in slope.values():
        return []
    gamma, low, high = (show_number(-slope[key] * thickness * 1e8) for key in ("estimate", "upper", "lower"))
    return [Text(f"The field acceleration γ is {gamma} cm/MV ({low} to {high}), where η goes as exp(−γE).")]


def _tally(lifetimes: Sequence[Lifetime]) -> str:
    fates = Counter(unit.fate for unit in lifetimes)
    words: dict[Fate, str] = {
        "failed": "broke down",
        "unconfirmed": "went bad between two runs",
        "discounted": "discounted",
        "passed": "survived",
        "on test": "good so far",
        "pulled": "withdrawn",
        "rejected": "screened out and not fitted",
        "waiting": "not yet tested",
    }
    counts = ", ".join(f"{fates[fate]} {word}" for fate, word in words.items() if fates[fate])
    return f"Units: {len(lifetimes)}, of which {counts}."


def _in_seconds(life: LifeResult) -> LifeResult:
    """With no use conditions, whose line would squeeze the cells into a corner of the plot."""
    data, options = life.findings.data, life.findings.options
    return analyze_life(
        data.with_times(lambda hours: hours * SECONDS_PER_HOUR),
        dist=options.dist,
        laws=options.laws,
        time_unit="s",
        confidence=options.confidence,
        bounds=options.bounds,
    )


def _fit_blocks(life: LifeResult, as_tested: LifeResult) -> list[Block]:
    """`as_tested` is the same fit, in the unit of time that suits the test."""
    sections, tested = life.sections, as_tested.sections
    against_stress = tested if rules.AREA in life.findings.options.laws else sections
    titled = {
        "Life distribution": [*tested.method(), *tested.probability_plot()],
        "Lots": sections.lots(),
        "Life and stress": [*against_stress.life_stress_plots(), *tested.cells()],
        "Area scaling": sections.area(),
        "Vmax for the target": sections.target(),
        "Field laws side by side": sections.field_laws(),
    }
    return [block for title, blocks in titled.items() if blocks for block in (Heading(title), *blocks)]
