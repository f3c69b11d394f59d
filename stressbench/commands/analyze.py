"""`analyze` and `report`: what run files come to, from those files alone."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from stressbench.core.errors import InputError, suggest
from stressbench.core.quantities import parse
from stressbench.core.recipe import Recipe
from stressbench.procedures.catalogue import read_recipe
from stressbench.report.page import Notice
from stressbench.results.amendments import amendments_json, both_verdicts, recipe_amendments, relaxed_sections
from stressbench.results.analysis import Analysis, all_requirements
from stressbench.results.conclusion import AnalysisOptions
from stressbench.results.pooling import in_order, records_of, run_prefixes
from stressbench.results.summary import Summary
from stressbench.results.verdict import Requirement, reasons, verdict_of
from stressbench.runfile.reader import RunFile
from stressbench.runner.procedure import RecipeSource

Test = Sequence[tuple[RunFile, RecipeSource]]

# Each condition's unit, an example, and the levels that it lies between.
_USE = {
    "temperature_c": ("degC", "85 C", -273.15, 1000),
    "voltage_v": ("V", "3.3 V", -100_000, 100_000),
    "current_density": ("MA/cm^2", "0.5 MA/cm2", 1e-5, 1000),
    "humidity_pct": ("percent", "60 %", 0, 100),
}


def analyze(
    *run_files: Path | str,
    confidence: float = 0.9,
    bounds: str = "calibrated",
    dist: str = "weibull",
    use: Mapping[str, float | str] | None = None,
) -> Analysis:
    """Analyse one run, or several together, finished or not.

    Runs pool only if they are one test of one product. Others give a summary with a row for each test.

    Args:
        *run_files: The runs, in any order.
        confidence: Of the bounds, as a fraction.
        bounds: How they are found: `calibrated`, `likelihood` or `wald`.
        dist: The life distribution.
        use: Other use conditions than the recipe's, by the keys `temperature_c`, `voltage_v`,
            `humidity_pct` and `current_density` (in MA/cm²). Each is a number, or text such as `"3.3 V"`.

    Returns:
        The verdict, its requirements, and the procedure's results.

    Raises:
        InputError: A file is no run, or an option is wrong.
    """
    options = AnalysisOptions(confidence, bounds, dist, _use_levels(use or {}))
    tests = tests_in(run_files)
    analyses = [analyze_test(test, _with_companions(options, test, tests)) for test in tests]
    return analyses[0] if len(analyses) == 1 else Summary(analyses)


def tests_in(run_files: Sequence[Path | str]) -> list[Test]:
    """The runs, with those that pool together."""
    tests: dict[Hashable, list[tuple[RunFile, RecipeSource]]] = {}
    for run in in_order(open_runs(run_files)):
        source = read_recipe(run.document("recipe"))
        tests.setdefault(_pooling_key(run, source), []).append((run, source))
    return list(tests.values())


def _with_companions(options: AnalysisOptions, test: Test, tests: Sequence[Test]) -> AnalysisOptions:
    first_run, first = test[0]
    companions = [
        (source.recipe, source.procedure.units(run, source.recipe))
        for other in tests
        for run, source in other
        if source.recipe.procedure in first.procedure.companions
        and _product(source.recipe) == _product(first.recipe)
        and run.header["simulated"] == first_run.header["simulated"]
    ]
    return replace(options, companions=companions)


def _product(recipe: Recipe) -> tuple[str, str]:
    return recipe.product.part_number.strip().casefold(), recipe.product.package.strip().casefold()


def _pooling_key(run: RunFile, source: RecipeSource) -> Hashable:
    """Equal for runs of one test of one product. A simulated run never adds to a real one."""
    procedure, recipe = source.procedure, source.recipe
    part, package = _product(recipe)
    product = part, package, None if part else procedure.part_traits(recipe)
    return recipe.procedure, procedure.pooling_key(recipe), product, run.header["simulated"]


def analyze_test(test: Test, options: AnalysisOptions) -> Analysis:
    first, runs = test[0][1], [run for run, _ in test]
    with_recipes = [(run, source.recipe) for run, source in test]
    conclusion = first.procedure.conclude(with_recipes, options)
    requirements = all_requirements(conclusion, runs)
    summary, titles = list(conclusion.summary), dict.fromkeys(source.title for _, source in test)
    if len(test) > 1:
        requirements += _failed_alone(test, options, requirements)
    if len(titles) > 1 and not first.recipe.product.part_number:
        text = (
            "These runs differ in their titles and give no part number. They are taken to be of one product."
        )
        summary.append(Notice(f"{text} If they are not, analyse them one by one."))
    if eased := both_verdicts(runs, _fails_as_first_set(test, options)):
        requirements, summary = [*eased, *requirements], [Notice(eased[0].caveat), *summary]
    keys = {**conclusion.keys, "amendments": amendments_json(runs)}
    conclusion = replace(conclusion, summary=summary, requirements=requirements, keys=keys)
    records = records_of(with_recipes, first.procedure.units)
    return Analysis(
        runs,
        first.recipe.procedure,
        " / ".join(titles),
        conclusion,
        records,
        [recipe for _, recipe in with_recipes],
    )


def _fails_as_first_set(test: Test, options: AnalysisOptions) -> str:
    """Why the runs would fail if no amendment had eased how they are judged. Empty if they would not."""
    as_first_set = [(run, _with_first_criteria(run, source)) for run, source in test]
    if all(recipe is source.recipe for (_, recipe), (_, source) in zip(as_first_set, test, strict=True)):
        return ""
    requirements = test[0][1].procedure.conclude(as_first_set, options).requirements
    return reasons(requirements) if verdict_of(requirements) == "fail" else ""


def _with_first_criteria(run: RunFile, source: RecipeSource) -> Recipe:
    """Each section that only the analysis reads, as it was before it was first eased."""
    rules, recipe = source.procedure.amendable(source.recipe), source.recipe
    judging = {key for key, rule in rules.items() if rule.impact == "analysis only" or key == "use"}
    events = [event for event in recipe_amendments(run) if event.details["replaces_recipe"]]
    for version, event in reversed(list(enumerate(events))):
        if sections := relaxed_sections(event) & judging:
            earlier = read_recipe(run.document("recipe", version)).recipe
            recipe = recipe.model_copy(update={key: getattr(earlier, key) for key in sections})
    return recipe


def _failed_alone(test: Test, options: AnalysisOptions, pooled: Sequence[Requirement]) -> list[Requirement]:
    """Adding a run never hides a failure: what one run fails, and the pool does not, stays failed."""
    shown = [requirement.name for requirement in pooled if requirement.status == "failed"]
    prefixes = run_prefixes([run for run, _ in test])
    return [
        replace(one, name=prefixes[run] + one.name, detail=f"{prefixes[run]}Analysed alone: {one.detail}")
        for run, source in test
        for one in all_requirements(source.procedure.conclude([(run, source.recipe)], options), [run])
        if one.status == "failed"
        and not one.retest_allowed
        and not {one.name, prefixes[run] + one.name} & {*shown}
    ]


def _use_levels(typed: Mapping[str, float | str]) -> dict[str, float]:
    levels: dict[str, float] = {}
    for name, text in typed.items():
        if (key := name.strip().casefold()) in levels:
            raise InputError(f"--use names '{name}' twice. Give it once.")
        unit, example, low, high = _USE.get(key, ("", "", -math.inf, math.inf))  # an extension may know it
        try:
            levels[key] = float(text)
        except ValueError:
            if not unit:
                raise InputError(
                    f"--use names '{name}', which is no condition. {suggest(name, _USE)}"
                ) from None
            try:
                levels[key] = parse(text, unit, example)
            except ValueError as error:
                raise InputError(f"--use {name}: {error}.") from None
        if not (low < levels[key] <= high and math.isfinite(levels[key])) or (
            unit == "V" and not levels[key]
        ):
            raise InputError(
                f"--use {name}={text} is not a condition of use. Write it like {key}='{example}'."
            )
    return levels


def open_runs(paths: Sequence[Path | str]) -> list[RunFile]:
    if not paths:
        raise InputError("Name at least one run file.")
    runs: dict[str, RunFile] = {}
    for run in map(RunFile, paths):
        if (same := runs.setdefault(run.header["id"], run)) is not run:
            raise InputError(
                f"{same.path} and {run.path} are the same run, which would count twice. Drop one."
            )
    return list(runs.values())
