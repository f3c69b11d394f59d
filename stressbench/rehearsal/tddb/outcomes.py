"""Many simulated TDDB studies, each fitted and judged as `analyze` would."""

import math
import random
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.life.data import Floats, LifeData
from stressbench.analysis.life.fit import LotFit, fit_many
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.errors import CannotFit
from stressbench.procedures.common import life_target
from stressbench.procedures.common.cells import Cell
from stressbench.procedures.tddb import rules
from stressbench.rehearsal.tddb.draws import Setup, UnitResults
from stressbench.results.verdict import Status

LIFE = "life"
_CHUNK_PARTS = 100_000  # bounds the memory of the fits
_MAX_HAZARD = 20.0


class Design:
    """What the study is to find: its laws' coefficients, and one life at use conditions.

    That life is the time to the target's fraction failed, or without a target B1.
    """

    def __init__(self, setup: Setup) -> None:
        self.setup, recipe = setup, setup.recipe
        self.stresses = {"voltage_v": np.array([abs(cell.voltage) for cell in recipe.cells])}
        if recipe.cells[0].temperature is not None:
            self.stresses["temperature_c"] = np.array([cell.temperature for cell in recipe.cells], float)
        self.laws = rules.laws_for(self.stresses, recipe)
        self.use = rules.use_conditions(recipe)
        self.untested = life_target.not_projected(self.stresses, self.laws, self.use)
        self.fraction = recipe.target.failed if recipe.target else 0.01
        # Of the tested oxide, when that fraction of the product's has failed.
        self.hazard = -math.log1p(-self.fraction) / (rules.area_ratio(recipe, recipe.target) or 1)
        self.has_life = set(self.laws) <= set(self.use) and self.hazard <= _MAX_HAZARD

    @property
    def why_no_life(self) -> str | None:
        if self.has_life:
            return None
        if self.hazard > _MAX_HAZARD:
            return "The target's area is so much smaller than the tested one that its life can't be bounded."
        return "The recipe has no use temperature. Add `temperature` under `use`."

    @property
    def at(self) -> dict[str, float]:
        """Where the life holds: at the use level of a stress that is varied, and the tested one of others."""
        return {
            column: self.use[column] if column in self.laws else float(levels[0])
            for column, levels in self.stresses.items()
        }

    @cached_property
    def true_values(self) -> dict[str, float | None]:
        """The voltage's coefficient has no true value if the parts follow another law than the one fitted."""
        setup, parts = self.setup, self.setup.parts
        values: dict[str, float | None] = {"beta": parts.beta}
        if "temperature_c" in self.laws:
            values["temperature_c"] = parts.activation_energy
        if "voltage_v" in self.laws:
            law, steepness = ("exponential", parts.voltage_acceleration)
            if parts.voltage_exponent is not None:
                law, steepness = ("power", parts.voltage_exponent)
            values["voltage_v"] = -steepness if law == self.laws["voltage_v"] else None
        if self.has_life:
            eta_s = setup.eta_s(self.at["voltage_v"], self.at.get("temperature_c", setup.ambient))
            values[LIFE] = eta_s / SECONDS_PER_HOUR * self.hazard ** (1 / parts.beta)
        return values


@dataclass(frozen=True)
class Outcomes:
    cells: Sequence[Cell]
    failures: NDArray[np.int64]  # run × cell, as are the next two
    screened: NDArray[np.int64]
    at_once: NDArray[np.int64]  # failures that were never seen good
    estimates: dict[
        str, Floats
    ]  # by the names of `Design.true_values`: fitted run × (estimate, lower, upper)
    no_fit: Counter[str]  # by reason
    verdicts: Counter[Status]  # of the target

    def __add__(self, more: "Outcomes") -> "Outcomes":
        return Outcomes(
            self.cells,
            np.vstack([self.failures, more.failures]),
            np.vstack([self.screened, more.screened]),
            np.vstack([self.at_once, more.at_once]),
            {name: np.vstack([table, more.estimates[name]]) for name, table in self.estimates.items()},
            self.no_fit + more.no_fit,
            self.verdicts + more.verdicts,
        )

    @property
    def runs(self) -> int:
        return len(self.failures)

    @property
    def no_fit_chance(self) -> float:
        return self.no_fit.total() / self.runs

    @property
    def pass_chance(self) -> float:
        return self.verdicts["met"] / self.runs

    def widths(self, name: str) -> Floats:
        """Of the fitted runs' bounds: upper less lower, or for a life upper over lower."""
        _, lower, upper = self.estimates[name].T
        with np.errstate(all="ignore"):
            widths = upper / lower if name == LIFE else upper - lower
        return np.where(np.isnan(widths), np.inf, widths)

    def all_widths(self, name: str) -> Floats:
        """With a run that has no fit counted as infinitely wide."""
        return np.append(self.widths(name), np.full(self.no_fit.total(), np.inf))

    def coverage(self, name: str, true_value: float) -> float:
        _, lower, upper = self.estimates[name].T
        return float(np.mean((lower <= true_value) & (true_value <= upper)))


def simulate(
    design: Design, cells: Sequence[Cell], runs: int, confidence: float, rng: random.Random
) -> Outcomes:
    step = max(_CHUNK_PARTS // sum(cell.units for cell in cells), 1)
    chunks = [
        assess(
            design,
            cells,
            [design.setup.draw(cell, min(step, runs - done), rng) for cell in cells],
            confidence,
        )
        for done in range(0, runs, step)
    ]
    return sum(chunks[1:], chunks[0])


def assess(
    design: Design, cells: Sequence[Cell], results: Sequence[UnitResults], confidence: float
) -> Outcomes:
    at = {column: design.use[column] for column in design.laws} if design.has_life else None
    fractions = {LIFE: -math.expm1(-design.hazard)} if design.has_life else {}
    lots = _life_data(design, cells, results)
    fits = fit_many(
        lots, "weibull", design.laws, at, confidence, fractions=fractions, omit=("intercept", "eta")
    )
    fitted = [fit.parameters | fit.quantiles for fit in fits.values() if isinstance(fit, LotFit)]
    estimates = {
        name: np.array([(e[name].estimate, e[name].lower, e[name].upper) for e in fitted]).reshape(-1, 3)
        for name in design.true_values
    }
    verdicts: Counter[Status] = Counter()
    if (target := design.setup.recipe.target) and design.has_life:
        # The fraction failed by a time is bounded below the target just when this life is bounded above it.
        met = estimates[LIFE][:, 1] >= target.life / SECONDS_PER_HOUR
        statuses = [life_target.target_status(is_met, design.untested, design.use) for is_met in met]
        recipe = design.setup.recipe
        if design.laws.get("voltage_v", "exponential") != "exponential" and not recipe.voltage_law_basis:
            # The E model gives the shortest life, so it decides whether every law meets the target.
            laws = design.laws | {"voltage_v": "exponential"}
            under_e = fit_many(
                lots, "weibull", laws, at, confidence, fractions=fractions, omit=("intercept", "eta")
            )
            pairs = [(fit, under_e[run]) for run, fit in fits.items() if isinstance(fit, LotFit)]
            for number, (fit, other) in enumerate(pairs):
                if statuses[number] == "met" and isinstance(other, LotFit):
                    misses = other.quantiles[LIFE].lower < target.life / SECONDS_PER_HOUR
                    if misses and not life_target.is_ruled_out(
                        other.fit.log_likelihood, fit.fit.log_likelihood
                    ):
                        statuses[number] = "missing"
        verdicts.update(statuses)
    return Outcomes(
        cells,
        np.column_stack([cell.failed.sum(axis=1) for cell in results]),
        np.column_stack([cell.screened.sum(axis=1) for cell in results]),
        np.column_stack([(cell.failed & (cell.good_until == 0)).sum(axis=1) for cell in results]),
        estimates,
        Counter(_general_reason(fit) for fit in fits.values() if isinstance(fit, CannotFit)),
        verdicts,
    )


def _life_data(design: Design, cells: Sequence[Cell], results: Sequence[UnitResults]) -> dict[int, LifeData]:
    lower = np.hstack([cell.good_until for cell in results]) / SECONDS_PER_HOUR
    upper = np.hstack([cell.failed_by for cell in results]) / SECONDS_PER_HOUR
    count = 1.0 - np.hstack([cell.screened for cell in results])
    units = [cell.units for cell in cells]
    levels = {
        "voltage_v": [abs(cell.voltage) for cell in cells],
        "temperature_c": [design.setup.temperature(cell) for cell in cells],
    }
    stresses = {column: np.repeat(levels[column], units) for column in design.laws}
    return {run: LifeData(lower[run], upper[run], count[run], stresses) for run in range(len(lower))}


def _general_reason(reason: CannotFit) -> str:
    """The reason's first clause, without what is particular to one run."""
    clause = re.split(r"\. |, (?:so|from|as when) ", str(reason).split("no maximum: ")[-1])[0]
    clause = clause.replace("'temperature_c'", "temperature").replace("'voltage_v'", "voltage")
    return clause[0].lower() + clause[1:]
