"""From lifetimes to the life at use conditions, the verdict and the report."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

from stressbench.analysis.life.data import LifeData
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.errors import CannotFit, InputError, suggest
from stressbench.core.quantities import show_number
from stressbench.procedures.tddb import evidence, rules
from stressbench.procedures.tddb.lifetimes import SCREENED, Lifetime, life_data, lifetimes_in
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.procedures.tddb.wording import method_facts, target_of
from stressbench.report.page import Block, Heading, Notice, Text
from stressbench.results.qualification import Overview
from stressbench.runfile.reader import RunFile
from stressbench.runner.procedure import AnalysisOptions, Conclusion, Verdict
from stressbench.studies.life.study import LifeResult, analyze_life


def conclude(runs: Sequence[tuple[RunFile, TddbRecipe]], options: AnalysisOptions) -> Conclusion:
    _refuse_unlike(runs)
    recipe = runs[0][1]
    lifetimes = [
        unit for run, own in runs for unit in lifetimes_in(run, own, f"{run.path.stem}: " if runs[1:] else "")
    ]
    data, use = life_data(lifetimes), _use_conditions(recipe, options)
    keys: dict[str, Any] = {"life": None, "units": [unit.to_dict() for unit in lifetimes]}
    summary: list[Block] = [Text(_tally(lifetimes))]
    fit_blocks: list[Block] = []
    verdict = None
    try:
        life, unjudged = _fit(data, recipe, use, options)
    except CannotFit as reason:
        keys["reason"] = str(reason)
        summary.append(Notice(f"No fit. {reason}"))
    else:
        untested = rules.not_projected(data.stresses, life.findings.question.laws, use)
        keys["life"] = life.to_dict() | {"not_projected": untested}
        verdict, judged = _judge(recipe, life, use, untested, all(run.state == "finished" for run, _ in runs))
        if unjudged:
            keys["reason"] = unjudged
            judged.append(Notice(unjudged))
        sections = life.sections
        headline, *findings = sections.conclusion()
        findings += _field_acceleration(keys["life"]["parameters"], recipe)
        summary = [*judged, headline, *_caveats(untested, use), *findings, *summary]
        summary += [*sections.estimates(), *sections.warnings()]
        fit_blocks = _fit_blocks(life)
    report = [
        *evidence.leakage(lifetimes, recipe),
        *fit_blocks,
        Heading("Units"),
        evidence.units_table(lifetimes, recipe),
        Heading("Method, and conditions as measured"),
        method_facts(recipe),
        evidence.conditions_table(runs),
    ]
    cells = "; ".join(dict.fromkeys(str(cell) for _, own in runs for cell in own.cells))
    said = [block.text for block in summary if isinstance(block, Notice) and keys["life"]]
    overview = Overview("TDDB", cells, str(data.units), said[0] if said else _tally(lifetimes), said[1:])
    return Conclusion(verdict, summary, report, keys, overview)


def _refuse_unlike(runs: Sequence[tuple[RunFile, TddbRecipe]]) -> None:
    def traits(recipe: TddbRecipe) -> dict[str, object]:
        cell = recipe.cells[0]
        return {
            "oxide": recipe.oxide,
            "polarity": cell.voltage > 0,
            "use of a chamber": cell.temperature is None,
        }

    (first, recipe), *others = runs
    for run, other in others:
        for name, value in traits(other).items():
            if value != traits(recipe)[name]:
                raise InputError(
                    f"{first.path} and {run.path} differ in their {name}. Analyse them one by one."
                )


def _use_conditions(recipe: TddbRecipe, options: AnalysisOptions) -> dict[str, float]:
    for column, level in options.use.items():
        if column not in rules.UNITS:
            raise InputError(
                f"--use names '{column}', which a TDDB run does not have. {suggest(column, rules.UNITS)}"
            )
        if not math.isfinite(level):
            raise InputError(f"--use {column}={level} is not a level. Write a plain number.")
    use = {**rules.use_conditions(recipe), **options.use}
    return use | {"voltage_v": abs(use["voltage_v"])}  # the fit is on the voltages' sizes


def _fit(
    data: LifeData, recipe: TddbRecipe, use: dict[str, float], options: AnalysisOptions
) -> tuple[LifeResult, str | None]:
    """The fit, and the reason if it could not be carried to the recipe's target."""
    if not data.units:
        raise CannotFit("No unit has been under stress.")
    laws = rules.laws_for(data.stresses, recipe)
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
    target = recipe.target
    if target is None or not set(laws) <= set(use):
        return fit(), None
    try:
        projected = fit(
            area_ratio=rules.area_ratio(recipe),
            mission=target.life / SECONDS_PER_HOUR,
            target=target.failed if "voltage_v" in laws else None,
        )
    except InputError as error:
        return (
            fit(),
            f"There is no verdict on the target. {error}",
        )  # raises again unless the target is at fault
    return projected, None


def _caveats(untested: dict[str, float | None], use: dict[str, float]) -> list[Block]:
    caveats: list[Block] = []
    for column, level in untested.items():
        stress, unit = column.split("_")[0], rules.UNITS[column]
        at = "room temperature" if level is None else f"{level:g} {unit}"
        text = f"These lives hold at {at}, the only {stress} tested, and not at the use {stress} of"
        caveats.append(
            Notice(f"{text} {use[column]:g} {unit}. To project there, add cells at another {stress}.")
        )
    return caveats


def _field_acceleration(parameters: dict[str, Any], recipe: TddbRecipe) -> list[Block]:
    """The E model's coefficient, as it is compared between oxides."""
    slope, thickness = parameters.get("voltage_v"), recipe.oxide.thickness
    if not (slope and thickness and recipe.voltage_law == "exponential") or None in slope.values():
        return []
    gamma, low, high = (show_number(-slope[key] * thickness * 1e8) for key in ("estimate", "upper", "lower"))
    return [Text(f"The field acceleration γ is {gamma} cm/MV ({low} to {high}), where η goes as exp(−γE).")]


def _judge(
    recipe: TddbRecipe,
    life: LifeResult,
    use: dict[str, float],
    untested: dict[str, float | None],
    complete: bool,
) -> tuple[Verdict | None, list[Block]]:
    target, failed = recipe.target, life.findings.mission_fraction
    if target is None or failed is None:
        return None, []
    aim = f"the target of {target_of(target)}"
    if not complete:
        return None, [Notice(f"There is no verdict on {aim} until the run has finished.")]
    verdict = rules.verdict_of(failed.upper <= target.failed, untested, use)
    if verdict == "pass":
        return "pass", [Notice(f"PASS: the upper bound meets {aim}.", "good")]
    if verdict is None:
        return None, [
            Notice(f"There is no verdict on {aim}, as life could not be projected to use conditions.")
        ]
    return "fail", [Notice(f"FAIL: the data do not demonstrate {aim}.", "bad")]


def _tally(lifetimes: Sequence[Lifetime]) -> str:
    states = Counter("screened" if unit.state in SCREENED else unit.state for unit in lifetimes)
    words = {
        "failed": "broke down",
        "survived": "survived",
        "stressed": "good so far",
        "withdrawn": "withdrawn",
        "screened": "screened out and not fitted",
        "waiting": "not yet tested",
    }
    counts = ", ".join(f"{states[state]} {word}" for state, word in words.items() if states[state])
    return f"Units: {len(lifetimes)}, of which {counts}."


def _fit_blocks(life: LifeResult) -> list[Block]:
    sections = life.sections
    titled = {
        "Life distribution": [*sections.method(), *sections.probability_plot()],
        "Life and stress": [*sections.life_stress_plots(), *sections.cells()],
        "Area scaling": sections.area(),
        "Highest voltage that meets the target": sections.target(),
        "Field laws side by side": sections.field_laws(),
    }
    return [block for title, blocks in titled.items() if blocks for block in (Heading(title), *blocks)]
