"""The life to first breakdown, of units that broke down softly and stayed under stress."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.procedures.common.schedule import ON_TIME_S
from stressbench.procedures.tddb.lifetimes import Lifetime
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.runfile.reader import RunFile

STEP = 5.0  # times the highest earlier reading; stress-induced leakage grows far less between readouts
_LEAST_A = 1e-9  # a step to less than this may be the meter's noise


def first_breakdowns(
    records: Sequence[Lifetime], recipes: Mapping[RunFile, TddbRecipe]
) -> tuple[list[Lifetime], int]:
    """The records with each life ended at its first breakdown, soft or hard; and how many units stepped."""
    steps = {run: _first_steps(run) for run, recipe in recipes.items() if recipe.breakdown.stop_at == "first"}
    lives, stepped = [], 0
    for unit in records:
        if unit.soft_h and unit.fate != "discounted":  # timed by the recipe's own criteria
            stepped += 1
            lives.append(replace(unit, fate="failed", good_until=unit.soft_h[0], failed_by=unit.soft_h[1]))
            continue
        if (step := steps.get(unit.run, {}).get(unit.serial)) is None or unit.fate == "discounted":
            lives.append(unit)
            continue
        stepped += step[1] is not None
        good_until, seen_at = step[0], unit.found_at_h if step[1] is None else step[1]
        if seen_at is None:
            lives.append(replace(unit, good_until=good_until))
            continue
        if unit.run.imported:  # a log's readings are its schedule
            lives.append(replace(unit, fate="failed", good_until=good_until, failed_by=seen_at))
            continue
        # Between scheduled readouts: those that a breakdown itself called would bias the interval.
        schedule, duration = unit.cell.readouts or recipes[unit.run].readouts, unit.cell.duration
        start_s = schedule.last_before(good_until * SECONDS_PER_HOUR + ON_TIME_S, duration)
        due = schedule.next_after(start_s + ON_TIME_S, duration) / SECONDS_PER_HOUR
        lives.append(
            replace(unit, fate="failed", good_until=start_s / SECONDS_PER_HOUR, failed_by=max(seen_at, due))
        )
    return lives, stepped


def _first_steps(run: RunFile) -> dict[str, tuple[float, float | None]]:
    """By unit, the hours of the readings before and after the first step that the criterion let pass."""
    highest: dict[str, float] = {}
    steps: dict[str, tuple[float, float | None]] = {}
    good_readings = "quantity = 'current_a' AND phase = 'stress' AND value IS NOT NULL"
    for unit, stress_s, amperes in run.rows("readings", good_readings, what="unit, stress_s, abs(value)"):
        hours, before = stress_s / SECONDS_PER_HOUR, steps.get(unit)
        if before is None or (before[1] is None and amperes <= max(STEP * highest[unit], _LEAST_A)):
            highest[unit], steps[unit] = max(highest.get(unit, 0.0), amperes), (hours, None)
        elif before[1] is None:
            steps[unit] = before[0], hours
    return steps
