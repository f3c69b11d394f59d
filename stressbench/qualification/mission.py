"""Whether the tests of a qualification were long enough for the product's mission."""

from collections.abc import Iterator, Sequence

from stressbench.analysis.mission import MissionProfile
from stressbench.procedures.life_test.mission import Coverage, mission_coverage
from stressbench.procedures.life_test.outcomes import Outcome
from stressbench.procedures.life_test.recipe import (
    Acceleration,
    CyclingAcceleration,
    CyclingRecipe,
    LifeTestRecipe,
    SteadyRecipe,
)
from stressbench.qualification.rows import Row
from stressbench.qualification.rules import MissionConstants
from stressbench.results.pooling import join_units
from stressbench.results.verdict import Requirement


def coverages(rows: Sequence[Row], profile: MissionProfile | None) -> list[tuple[Row, Coverage]]:
    """Against `profile`, or else each recipe's own. Of a row's runs, those that cover the least."""
    least = []
    for row in rows:
        if options := list(_coverages_of(row, profile)):
            least.append((row, min(options, key=lambda one: (one.covered, one.tested / one.needed))))
    return least


def _coverages_of(row: Row, profile: MissionProfile | None) -> Iterator[Coverage]:
    runs = row.trial.runs if row.trial and row.basis == "runs" else ()
    for analysis in dict.fromkeys(run.analysis for run in runs):
        pooled = [run for run in runs if run.analysis is analysis]
        recipe, constants = pooled[0].recipe, row.test.rule.mission
        if not (constants and isinstance(recipe, LifeTestRecipe) and (mission := profile or recipe.mission)):
            continue
        if getattr(recipe, "humidity", None) and not mission.has_humidity:
            continue  # a profile with no humidity asks nothing of a humidity test
        outcomes = join_units([unit for run in pooled for unit in run.units if isinstance(unit, Outcome)])
        if coverage := mission_coverage(outcomes, _with_constants(recipe, constants), mission):
            yield coverage


def _with_constants(recipe: LifeTestRecipe, constants: MissionConstants) -> LifeTestRecipe:
    """The recipe's own constants come first."""
    if isinstance(recipe, SteadyRecipe):
        planned = constants.model_dump(exclude={"swing_exponent"})
        typed = recipe.acceleration.model_dump(exclude_unset=True)
        return recipe.model_copy(update={"acceleration": Acceleration().model_copy(update=planned | typed)})
    if isinstance(recipe, CyclingRecipe) and not recipe.acceleration and constants.swing_exponent:
        law = CyclingAcceleration(swing_exponent=constants.swing_exponent)
        return recipe.model_copy(update={"acceleration": law})
    return recipe


def mission_requirements(
    covered: Sequence[tuple[Row, Coverage]], profile: MissionProfile | None
) -> Iterator[Requirement]:
    """Each side of the plan's profile needs a test: its hours, its humidity and its cycles."""
    for row, coverage in covered:
        name = f"Mission profile, by {row.test.key}"
        yield Requirement(
            name, "met" if coverage.covered else "missing", coverage.detail, coverage.profile.name
        )
    if profile is None:
        return
    tested = {
        "cycles" if coverage.unit == "cycles" else "humidity" if _is_humid(row) else "hours"
        for row, coverage in covered
    }
    for side, is_asked in (
        ("hours", profile.dwells),
        ("humidity", profile.has_humidity),
        ("cycles", profile.cyclings),
    ):
        if is_asked and side not in tested:
            detail = f"No run was held against the {side} of the mission profile {profile.name}."
            detail += " Add a test of them, or take that column out of the profile."
            yield Requirement(f"Mission profile, its {side}", "missing", detail, profile.name)


def _is_humid(row: Row) -> bool:
    return row.trial is not None and any("humidity" in run.levels for run in row.trial.runs)
