"""Steps in the leakage that the recipe's criterion let pass. Such an oxide had broken down, softly."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.procedures.common.schedule import ON_TIME_S
from stressbench.procedures.tddb.lifetimes import Lifetime, leakage_traces
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.runfile.reader import RunFile

STEP = 5.0  # times the highest earlier reading; stress-induced leakage grows far less between readouts
_LEAST_A = 1e-9  # a step to less than this may be the meter's noise


def first_breakdowns(
    records: Sequence[Lifetime], recipes: Mapping[RunFile, TddbRecipe]
) -> tuple[list[Lifetime], int]:
    """The records with each life ended at its first breakdown, soft or hard; and how many units stepped."""
    traces = {run: leakage_traces(run) for run in recipes}
    lives, stepped = [], 0
    for unit in records:
        if (trace := traces[unit.run].get(unit.serial)) is None or unit.fate == "discounted":
            lives.append(unit)
            continue
        hours, amperes = trace.T
        (steps,) = np.nonzero(amperes[1:] > np.maximum(STEP * np.maximum.accumulate(amperes)[:-1], _LEAST_A))
        stepped += len(steps) > 0
        good_until, seen_at = (
            (hours[steps[0]], hours[steps[0] + 1]) if len(steps) else (hours[-1], unit.found_at_h)
        )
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
