"""What is weak in a TDDB study, and whether another split of its units and hours would do better."""

import math
from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np

from stressbench.analysis.life.data import Floats
from stressbench.core.quantities import show
from stressbench.procedures.common.cells import Cell
from stressbench.rehearsal.common import Options, chance
from stressbench.rehearsal.tddb.outcomes import LIFE, Design, Outcomes, simulate
from stressbench.rehearsal.tddb.split import Information, Search, checking_cells, plan_of

MIN_GAIN = 0.05  # the smallest narrowing of the bounds for which a recipe should be changed
_NEGLIGIBLE = 0.01
_CONFIRMING_RUNS = 500  # enough to tell that gain from none
_Z_SIGNIFICANT = 2.33  # standard errors: one-sided, 99%
_Z_EARLY_STOP = 6.0  # standard errors that make the second half of those runs needless


@dataclass(frozen=True)
class CellValue:
    """What one cell adds to the study."""

    widening: float | None  # of the goal's bounds without it, as a fraction; infinite if there is then no fit
    remark: str | None  # why it is uninformative, if so


def cell_values(design: Design, information: Information, outcomes: Outcomes) -> list[CellValue]:
    units, seconds = plan_of(design.setup.recipe.cells)
    error, checks, values = information.error(units, seconds), checking_cells(design, information), []
    for index in range(len(units)):
        without = information.error(units * (np.arange(len(units)) != index), seconds)
        widening = max(without / error - 1, 0.0) if error < math.inf else None
        failures, at_once = outcomes.failures[:, index], outcomes.at_once[:, index]
        p_none, p_untimed = np.mean(failures == 0), np.mean(failures == at_once)
        if outcomes.screened[:, index].mean() > 0.9 * units[index]:
            remark = "the pre-check screens out nearly all its units. Check the limits under `precheck`"
        elif p_none > 0.5:
            remark = f"it has no failure in {chance(p_none)} of rehearsals. Stress it harder or for longer"
        elif p_untimed > 0.5:
            remark = (
                f"in {chance(p_untimed)} of rehearsals no unit that fails was ever read as good. "
                "Stress it less, or read it sooner"
            )
        elif widening is not None and widening < _NEGLIGIBLE and not checks[index]:
            remark = "the bounds would be as narrow without it. Give its units to the other cells"
        else:
            remark = None
        values.append(CellValue(widening, remark))
    return values


@dataclass(frozen=True)
class Suggestion:
    """The best split that the search found, as it did on fresh draws."""

    cells: list[Cell | None]  # in the recipe's order; None for one that is dropped
    outcomes: Outcomes
    narrowing: float | None  # of the median bounds; None unless both splits usually have closed bounds
    is_better: bool


def suggest_split(
    design: Design, information: Information, present: Outcomes, options: Options
) -> Suggestion | None:
    """None if the search finds nothing that is worth simulating."""
    planned = design.setup.recipe.cells
    units, seconds = Search(design, information).best()
    if not information.error(units, seconds) < (1 - _NEGLIGIBLE) * information.error(*plan_of(planned)):
        return None
    cells = [
        cell.model_copy(update={"units": count, "duration": duration, "serials": []}) if count else None
        for cell, count, duration in zip(planned, units.tolist(), seconds.tolist(), strict=True)
    ]
    kept = [cell for cell in cells if cell]
    runs = max(options.runs // 2, min(options.runs, _CONFIRMING_RUNS))
    goal, rng = information.goal, options.rng("suggestion")
    outcomes, old = simulate(design, kept, runs // 2, options.confidence, rng), present.all_widths(goal)
    if runs < _CONFIRMING_RUNS or _rank_score(old, outcomes.all_widths(goal)) < _Z_EARLY_STOP:
        outcomes += simulate(design, kept, runs - outcomes.runs, options.confidence, rng)
    new, runs = outcomes.all_widths(goal), outcomes.runs
    before, after = (_median_width(widths, goal) for widths in (old, new))
    narrowing = 1 - after / before if max(before, after) < math.inf else None
    is_better = (
        (narrowing >= MIN_GAIN if narrowing is not None else after < math.inf)
        and _rank_score(old, new) > _Z_SIGNIFICANT
        and not _is_below(present.no_fit_chance + _NEGLIGIBLE, outcomes.no_fit_chance, runs)
        and not _is_below(outcomes.pass_chance, present.pass_chance, runs)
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


def _is_below(one: float, two: float, runs: int) -> bool:
    """Whether one proportion is significantly below another."""
    pooled = min((one + two) / 2, 1)
    return two - one > _Z_SIGNIFICANT * math.sqrt(2 * pooled * (1 - pooled) / runs)


def assumption_warnings(design: Design) -> list[str]:
    """Where the recipe and its assumptions do not suit each other."""
    setup, recipe, parts = design.setup, design.setup.recipe, design.setup.parts
    warnings = []
    if parts.model_fields_set and (missing := _left_to_default(design)):
        warnings.append(
            f"`simulation:` does not give {', '.join(missing)}, so the simulator's defaults stand in."
        )
    if design.true_values.get("voltage_v", 0) is None:
        warnings.append(
            f"The parts do not follow the {recipe.voltage_law} voltage law that is fitted, so the life in "
            "use is biased. See how often its bounds hold the assumed value."
        )
    if setup.noise_alarm_chance(parts.noise) > 1e-3:
        warnings.append(
            "Sound parts are noisy enough to meet the noise criterion. Those false failures are not counted "
            "here. Raise `noise` under `breakdown`."
        )
    undetected = []
    for letter, cell in zip(ascii_uppercase, recipe.cells, strict=False):
        leakage = setup.leakage(cell, cell.voltage)
        if (load := leakage * min(cell.units, setup.sockets)) > recipe.compliance:
            warnings.append(
                f"The sound units of cell {letter} leak {show(load, 'A', 2)} together, which is past the "
                "compliance: a run would stop there. Raise `compliance`."
            )
        if leakage * parts.soft_step < setup.threshold(np.array(leakage)):
            undetected.append(letter)
    if parts.soft_breakdowns and undetected and setup.noise_alarm_chance(parts.soft_noise) < 0.5:
        warnings.append(
            f"The breakdown criteria miss soft breakdowns (in {', '.join(undetected)}), so lives will look "
            "longer than they are. Add `step` or `noise` under `breakdown`."
        )
    return warnings


def _left_to_default(design: Design) -> list[str]:
    parts = design.setup.parts
    given = parts.model_fields_set
    temperatures = {design.setup.temperature(cell) for cell in design.setup.recipe.cells}
    voltages = set(design.stresses["voltage_v"])
    matters = {
        "beta": True,
        "eta": True,
        "at": True,
        "activation_energy": temperatures != {parts.at.temperature},
        "voltage_acceleration": parts.voltage_exponent is None and voltages != {abs(parts.at.voltage)},
    }
    return [f"`{key}`" for key, needed in matters.items() if needed and key not in given]
