"""What is weak in a TDDB study, and whether another split of its units and hours would do better."""

import math
from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np

from stressbench.analysis.life.data import Floats
from stressbench.core.quantities import show
from stressbench.procedures.common.cells import Cell
from stressbench.rehearsal.common import Options, chance
from stressbench.rehearsal.tddb_outcomes import LIFE, Aim, Outcomes, simulate
from stressbench.rehearsal.tddb_split import Information, Search, checking_cells, plan_of

WORTHWHILE = 0.05  # the least narrowing of the bounds for which a recipe should be changed
_NEGLIGIBLE = 0.01
_CONFIRMING_RUNS = 500  # enough to tell that gain from none
_SURE = 2.33  # standard errors: one-sided, 99%
_PLAIN = 6.0  # standard errors that make the second half of those runs needless


@dataclass(frozen=True)
class Worth:
    """What one cell adds."""

    widening: float | None  # of the goal's bounds without it, as a fraction; infinite if there is then no fit
    remark: str | None  # why it teaches nothing, if so


def worth_of_cells(aim: Aim, information: Information, outcomes: Outcomes) -> list[Worth]:
    units, seconds = plan_of(aim.setup.recipe.cells)
    error, checks, found = information.error(units, seconds), checking_cells(aim, information), []
    for index in range(len(units)):
        without = information.error(units * (np.arange(len(units)) != index), seconds)
        widening = max(without / error - 1, 0.0) if error < math.inf else None
        failures, at_once = outcomes.failures[:, index], outcomes.at_once[:, index]
        barren, untimed = np.mean(failures == 0), np.mean(failures == at_once)
        if outcomes.screened[:, index].mean() > 0.9 * units[index]:
            remark = "the pre-check screens out nearly all its units. Check the limits under `precheck`"
        elif barren > 0.5:
            remark = f"it has no failure in {chance(barren)} of rehearsals. Stress it harder or for longer"
        elif untimed > 0.5:
            remark = (
                f"in {chance(untimed)} of rehearsals no unit that fails was ever read as good. "
                "Stress it less, or read it sooner"
            )
        elif widening is not None and widening < _NEGLIGIBLE and not checks[index]:
            remark = "the bounds would be as narrow without it. Give its units to the other cells"
        else:
            remark = None
        found.append(Worth(widening, remark))
    return found


@dataclass(frozen=True)
class Suggestion:
    """The best split that the search found, as it did on fresh draws."""

    cells: list[Cell | None]  # in the recipe's order; None for one that is dropped
    outcomes: Outcomes
    narrowing: float | None  # of the median bounds; None unless both splits usually have closed bounds
    is_better: bool


def suggest_split(
    aim: Aim, information: Information, present: Outcomes, options: Options
) -> Suggestion | None:
    """None if the search finds nothing that is worth simulating."""
    planned = aim.setup.recipe.cells
    units, seconds = Search(aim, information).best()
    if not information.error(units, seconds) < (1 - _NEGLIGIBLE) * information.error(*plan_of(planned)):
        return None
    cells = [
        cell.model_copy(update={"units": count, "duration": duration, "serials": []}) if count else None
        for cell, count, duration in zip(planned, units.tolist(), seconds.tolist(), strict=True)
    ]
    kept = [cell for cell in cells if cell]
    runs = max(options.runs // 2, min(options.runs, _CONFIRMING_RUNS))
    goal, rng = information.goal, options.rng("suggestion")
    outcomes, old = simulate(aim, kept, runs // 2, options.confidence, rng), present.all_widths(goal)
    if runs < _CONFIRMING_RUNS or _rank_score(old, outcomes.all_widths(goal)) < _PLAIN:
        outcomes += simulate(aim, kept, runs - outcomes.runs, options.confidence, rng)
    new, runs = outcomes.all_widths(goal), outcomes.runs
    before, after = (_median_width(widths, goal) for widths in (old, new))
    narrowing = 1 - after / before if max(before, after) < math.inf else None
    is_better = (
        (narrowing >= WORTHWHILE if narrowing is not None else after < math.inf)
        and _rank_score(old, new) > _SURE
        and not _surely_less(present.no_fit_chance + _NEGLIGIBLE, outcomes.no_fit_chance, runs)
        and not _surely_less(outcomes.pass_chance, present.pass_chance, runs)
    )
    return Suggestion(cells, outcomes, narrowing, is_better)


def _median_width(widths: Floats, goal: str) -> float:
    median = float(np.quantile(widths, 0.5, method="inverted_cdf"))
    return math.log(median) if goal == LIFE else median


def _rank_score(old: Floats, new: Floats) -> float:
    """Mann and Whitney's statistic that `new` is the smaller, in standard errors. Ties make it err low."""
    ordered, n, m = np.sort(new), len(new), len(old)
    wins = (ordered.searchsorted(old, "left") + ordered.searchsorted(old, "right")).sum() / 2
    return float(wins - n * m / 2) / math.sqrt(n * m * (n + m + 1) / 12)


def _surely_less(one: float, two: float, runs: int) -> bool:
    pooled = min((one + two) / 2, 1)
    return two - one > _SURE * math.sqrt(2 * pooled * (1 - pooled) / runs)


def doubts(aim: Aim) -> list[str]:
    """Where the recipe and its assumptions do not suit each other."""
    setup, recipe, parts = aim.setup, aim.setup.recipe, aim.setup.parts
    found = []
    if parts.model_fields_set and (missing := _left_to_default(aim)):
        found.append(
            f"`simulation:` does not give {', '.join(missing)}, so the simulator's defaults stand in."
        )
    if aim.truth.get("voltage_v", 0) is None:
        found.append(
            f"The parts do not follow the {recipe.voltage_law} voltage law that is fitted, so the life in "
            "use is biased. See how often its bounds hold the truth."
        )
    if setup.noise_alarm_chance(parts.noise) > 1e-3:
        found.append(
            "Sound parts are noisy enough to meet the noise criterion. Those false failures are not counted "
            "here. Raise `noise` under `breakdown`."
        )
    unseen = []
    for letter, cell in zip(ascii_uppercase, recipe.cells, strict=False):
        leakage = setup.leakage(cell, cell.voltage)
        if (load := leakage * min(cell.units, setup.sockets)) > recipe.compliance:
            found.append(
                f"The sound units of cell {letter} leak {show(load, 'A', 2)} together, which is past the "
                "compliance: a run would stop there. Raise `compliance`."
            )
        if leakage * parts.soft_step < setup.threshold(np.array(leakage)):
            unseen.append(letter)
    if parts.soft_breakdowns and unseen and setup.noise_alarm_chance(parts.soft_noise) < 0.5:
        found.append(
            f"The breakdown criteria miss soft breakdowns (in {', '.join(unseen)}), so lives will look "
            "longer than they are. Add `step` or `noise` under `breakdown`."
        )
    return found


def _left_to_default(aim: Aim) -> list[str]:
    parts = aim.setup.parts
    given = parts.model_fields_set | (
        {"voltage_acceleration"} if parts.voltage_exponent is not None else set()
    )
    temperatures = {aim.setup.temperature(cell) for cell in aim.setup.recipe.cells}
    matters = {
        "beta": True,
        "eta": True,
        "at": True,
        "activation_energy": temperatures != {parts.at.temperature},
        "voltage_acceleration": set(aim.stresses["voltage_v"]) != {abs(parts.at.voltage)},
    }
    return [f"`{key}`" for key, needed in matters.items() if needed and key not in given]
