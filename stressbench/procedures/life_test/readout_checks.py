"""Whether each readout was made, on every unit, of every parameter, and in time."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from stressbench.core.quantities import show_duration
from stressbench.core.wording import counted, first_few
from stressbench.procedures.common.tested_at import ROOM_C, show_temperatures
from stressbench.procedures.life_test.outcomes import Study
from stressbench.procedures.life_test.recipe import LifeTestRecipe, SteadyRecipe
from stressbench.procedures.life_test.unit_tracker import TrackedUnit
from stressbench.results.verdict import Requirement
from stressbench.runfile.reader import RunFile
from stressbench.standards import environment


def readout_requirements(study: Study) -> Iterator[Requirement]:
    """The initial readout is needed only for shifts, which can't be judged without it."""
    recipe, tracker = study.recipe, study.tracker
    standing = [
        outcome.unit for outcome in study.outcomes if outcome.fate in ("on test", "pending", "passed")
    ]
    for number, age in enumerate(recipe.schedule[1:] if standing else (), start=1):
        name, at = f"Readout at {recipe.show_age(age)}", recipe.show_age(age)
        add = f'Add it (stressbench readout {study.record.path.name} FILE --at "{at}").'
        untested = [unit.name for unit in standing if not tracker.result(number, unit)]
        unmeasured = [
            parameter.name
            for parameter in recipe.parameters
            if not all(tracker.has_value(number, unit, parameter.name) for unit in standing)
        ]
        if number not in tracker.readouts and study.record.imported:
            yield Requirement(name, "missing", f"No file has the readout at {at}. Import them again with it.")
        elif number not in tracker.readouts:
            yield Requirement(name, "missing", f"The readout at {at} has not been reached.")
        elif len(untested) == len(standing):
            yield Requirement(
                name, "missing", f"The readout at {at} was not made. {add}", awaited=study.finished
            )
        elif untested:
            detail = f"The readout at {at} has no result for {first_few(untested, 3)}. {add}"
            yield Requirement(name, "missing", detail, awaited=study.finished)
        elif unmeasured:
            detail = (
                f"The readout at {at} lacks values of {', '.join(unmeasured)}, so those limits were not "
                f"applied. {add}"
            )
            yield Requirement(name, "missing", detail, awaited=study.finished)
        else:
            in_time = _in_time(study, number, [unit.name for unit in standing], name)
            yield replace(in_time, caveat=_repeated_values(study, number, standing))


def _repeated_values(study: Study, number: int, units: Sequence[TrackedUnit]) -> str:
    """A file that was added under two readouts shows by its values, unless these are too coarse to differ."""
    recipe = study.recipe

    def values(readout: int) -> list[float | None]:
        return [study.tracker.value(readout, unit, one.name) for unit in units for one in recipe.parameters]

    latest = values(number)
    if len(set(latest)) <= max(len(latest) // 10, len(recipe.parameters), 2):
        return ""
    for earlier in range(number):
        if values(earlier) == latest:
            at, before = (recipe.show_age(recipe.schedule[readout]) for readout in (number, earlier))
            return f"Every value at {at} is the same as at {before}. Check that one file was not added twice."
    return ""


def readout_window(recipe: LifeTestRecipe) -> tuple[float, str] | None:
    """In seconds, with its source."""
    if not isinstance(recipe, SteadyRecipe):
        return None
    if recipe.readout_window:
        return recipe.readout_window, "the recipe"
    standard, names = recipe.standard, ["readout_window"]
    if any(abs(rail.voltage) > environment.HIGH_VOLTAGE_V for rail in recipe.rails):
        names += ["high_voltage_window"] if "high_voltage_window" in standard else []
    name = min(names, key=standard.__getitem__)
    return standard[name], standard.cite(name)


def stress_ended_s(run: RunFile, number: int) -> float:
    """When the stress before this readout ended, in seconds into the run."""
    ((opened_s,), *_) = run.rows("findings", "kind = 'readout' AND key = ?", [str(number)], "elapsed_s")
    ends = (row.elapsed_s for row in run.stress_rows() if row.state == "off" and row.elapsed_s <= opened_s)
    return max(ends, default=opened_s)


def _in_time(study: Study, number: int, units: list[str], name: str) -> Requirement:
    results = (study.tracker.result(number, unit) for unit in study.tracker.units.values())
    tested = f"{counted(sum(result['passed'] for result in results if result), 'unit')} passed"
    by_unit = temperatures_tested(study.record, number)
    if (common := set.intersection(*(by_unit[unit] for unit in units))) - {ROOM_C}:
        tested += f" at {show_temperatures(common)}"
    if (window := readout_window(study.recipe)) is None:
        return Requirement(name, "met", f"{tested}.")
    if study.record.imported:
        return Requirement(name, "met", f"{tested}. That it was made in time is on the user's word.")
    window_s, source = window
    delay_s, is_known = max(readout_delays(study.record, number, set(units)))
    name, delay = f"{name}, within {show_duration(window_s)}", show_duration(round(delay_s))
    if delay_s <= window_s:
        return Requirement(name, "met", f"{tested}, within {delay} of the stress.", source)
    at = study.recipe.show_age(study.recipe.schedule[number])
    late = f"{delay} after the stress, past its window of {show_duration(window_s)}"
    if is_known:
        return Requirement(
            name, "missing", f"The readout at {at} was made {late}. Parts may have recovered.", source
        )
    detail = f"The readout at {at} was added {late}. If it was made in time, add it again with --made."
    return Requirement(name, "missing", detail, source, awaited=study.finished)


def readout_delays(run: RunFile, number: int, units: set[str]) -> Iterator[tuple[float, bool]]:
    """For each unit, the longest that it may have waited for its test, and whether that is known exactly."""
    ended_s = stress_ended_s(run, number)
    restarts = [row.elapsed_s for row in run.stress_rows() if row.state == "on" and row.elapsed_s > ended_s]
    for (unit, _), (elapsed_s, utc, result) in _latest_results(run, number).items():
        if unit not in units:
            continue
        if result.get("delay_s") is not None:
            yield result["delay_s"], True
            continue
        # A result that is added later is timed at the run's end, and dated when it was added.
        recorded_s = elapsed_s if run.header["dry_run"] else max(elapsed_s, utc - run.header["created_utc"])
        yield min([recorded_s, *restarts]) - ended_s, result["source"] == "SMU"


def temperatures_tested(run: RunFile, number: int) -> dict[str, set[float]]:
    """Of each unit with a result at this readout. Another tester's result has only those that were stated."""
    tested: dict[str, set[float]] = {}
    for unit, temperature in _latest_results(run, number):
        tested.setdefault(unit, set()).update([] if temperature is None else [temperature])
    return tested


def _latest_results(run: RunFile, number: int) -> dict[tuple[str, float | None], tuple[float, float, Any]]:
    """By unit and temperature: when each was recorded, in the run and by the calendar, and the result."""
    latest: dict[tuple[str, float | None], tuple[float, float, Any]] = {}
    for key, elapsed_s, utc, data in run.rows(
        "findings", "kind = 'result' AND key LIKE ?", [f"{number}/%"], "key, elapsed_s, utc, data"
    ):
        unit, result = key.partition("/")[2], json.loads(data)
        latest.pop((unit, None), None)  # as when a file is added again, with its time or temperature
        for temperature in result.get("tested_at") or [ROOM_C if result["source"] == "SMU" else None]:
            latest[unit, temperature] = elapsed_s, utc, result
    return latest
