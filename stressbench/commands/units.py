"""Adding to the record of a life or environmental test: results, pulled units, and what failures came to."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

from stressbench.commands.amend import Amendment, amending
from stressbench.commands.analyze import Analysis, analyze
from stressbench.core.errors import InputError, suggest
from stressbench.core.quantities import parse
from stressbench.procedures.catalogue import read_recipe
from stressbench.procedures.life_test.readout import import_results
from stressbench.procedures.life_test.recipe import LifeTestRecipe
from stressbench.procedures.life_test.unit_tracker import TrackedUnit, UnitTracker

_LONGEST_TEXT = 2000


@contextlib.contextmanager
def _opened(run_file: Path | str) -> Iterator[tuple[Amendment, UnitTracker]]:
    with amending(run_file) as amendment:
        recipe = read_recipe(amendment.run.document("recipe")).recipe
        if not isinstance(recipe, LifeTestRecipe):
            raise InputError(f"{run_file} is a {recipe.procedure} run, not a life or environmental test.")
        tracker = UnitTracker(
            amendment.run,
            recipe,
            find=amendment.record_result,
            note=lambda _, text, **more: amendment.note(text),
        )
        if not tracker.units:
            raise InputError(f"{run_file} stopped before any unit was loaded. Resume it first.")
        yield amendment, tracker


def _unit(tracker: UnitTracker, name: str) -> TrackedUnit:
    for unit in tracker.units.values():
        if unit.name.casefold() == name.strip().casefold():
            return unit
    raise InputError(f"The run has no unit '{name}'. {suggest(name, [*tracker.units][:300])[:200]}")


def _failure(tracker: UnitTracker, name: str) -> TrackedUnit:
    if not (unit := _unit(tracker, name)).went_bad:
        raise InputError(
            f"{unit.name} has not failed under stress: it is {unit.state}. Is it the right unit?"
        )
    return unit


def _said(text: str, option: str) -> str:
    if not text.strip() or len(text) > _LONGEST_TEXT:
        raise InputError(
            f"{option} stays in the record, so it can't be empty or past {_LONGEST_TEXT} characters."
        )
    return " ".join(text.split())


def import_readout(
    run_file: Path | str, file: Path | str, *, at: float | str, sheet: str | None = None
) -> Analysis:
    """Add another tester's results for the readout `at` so many hours or cycles, and analyse the run."""
    with _opened(run_file) as (amendment, tracker):
        number = _readout_at(tracker, at)
        count = import_results(tracker, number, file, sheet)
        when = tracker.recipe.show_age(tracker.recipe.schedule[number])
        amendment.note(f"Results of {count} units at {when}, from {Path(file).name}.", file=str(file))
    return analyze(run_file)


def _readout_at(tracker: UnitTracker, at: float | str) -> int:
    recipe = tracker.recipe
    age = None
    with contextlib.suppress(ValueError):
        age = float(str(at).removesuffix("cycles") if recipe.age_unit == "cycles" else at) * recipe.age_scale
    with contextlib.suppress(ValueError):
        age = parse(at, "s", "168 h") if recipe.age_unit == "h" else age
    for number in tracker.readouts:
        if age is not None and math.isclose(recipe.schedule[number], age, rel_tol=1e-6):
            return number
    reached = ", ".join(recipe.show_age(recipe.schedule[number]) for number in tracker.readouts) or "none"
    raise InputError(f"The run has had no readout at {at}. Those that it has had: {reached}.")


def pull_unit(run_file: Path | str, unit: str, *, reason: str) -> Analysis:
    """Take a good unit out of a stopped run. Its hours so far count, and `resume` goes on without it."""
    with _opened(run_file) as (amendment, tracker):
        found = _unit(tracker, unit)
        if amendment.run.state == "finished":
            raise InputError(f"{run_file} has finished, so there is no test to pull {found.name} from.")
        if found.state != "good":
            raise InputError(f"{found.name} has left the test already: it is {found.state}.")
        tracker.pull(found, _said(reason, "--reason"))
        amendment.note(f"{found.name} was pulled at {tracker.recipe.show_age(found.age)}: {found.reason}")
    return analyze(run_file)


def diagnose_unit(run_file: Path | str, unit: str, *, mechanism: str, reason: str) -> Analysis:
    """Give a failure its mechanism, which may have an activation energy of its own. It then counts, even if
    it had been discounted or was unconfirmed."""
    with _opened(run_file) as (amendment, tracker):
        found = _failure(tracker, unit)
        found.mechanism, found.reason = _said(mechanism, "--mechanism"), _said(reason, "--reason")
        found.state, found.discounted = "failed", False
        tracker.save(found)
        amendment.note(f"{found.name} failed by {found.mechanism}: {found.reason}")
    return analyze(run_file)


def discount_unit(run_file: Path | str, unit: str, *, reason: str) -> Analysis:
    """Stop counting a failure that the test did not cause. It stays in every report, with the reason."""
    with _opened(run_file) as (amendment, tracker):
        found = _failure(tracker, unit)
        found.discounted, found.reason = True, _said(reason, "--reason")
        tracker.save(found)
        amendment.note(f"The failure of {found.name} was discounted: {found.reason}")
    return analyze(run_file)
