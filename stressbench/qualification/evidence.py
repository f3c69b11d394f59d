"""What runs show, in the terms of a plan's rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.recipe import Recipe
from stressbench.procedures.common import post_test
from stressbench.procedures.common.cells import CellRecipe
from stressbench.procedures.common.editions import StandardRecipe
from stressbench.procedures.esd_classify.recipe import ClassifyRecipe
from stressbench.procedures.latchup.recipe import LatchupRecipe
from stressbench.procedures.life_test.outcomes import Outcome
from stressbench.procedures.life_test.rates import power_of
from stressbench.procedures.life_test.readout_checks import temperatures_tested
from stressbench.procedures.life_test.recipe import CyclingRecipe, LifeTestRecipe, SteadyRecipe
from stressbench.qualification.rules import Condition
from stressbench.results.analysis import Analysis
from stressbench.results.unit_record import UnitRecord
from stressbench.runfile.reader import RunFile
from stressbench.standards.editions import Edition, is_named

_ROUNDING = 1e-6
_WHOLE = 0.9999  # of a duration, as in a life test's own check


@dataclass(frozen=True, eq=False)
class RunEvidence:
    """One run. `analysis` is that of all the runs that it pools with."""

    file: RunFile
    name: str
    recipe: Recipe
    units: Sequence[UnitRecord]
    analysis: Analysis

    @property
    def is_simulated(self) -> bool:
        return bool(self.file.header["simulated"])

    @property
    def is_to_failure(self) -> bool:
        """A wear-out test, or an extension's, whose failures only its own criterion can judge."""
        return not isinstance(self.recipe, LifeTestRecipe | ClassifyRecipe | LatchupRecipe)

    @cached_property
    def results(self) -> dict[str, Any]:
        """As `analyze --json` gives them."""
        return self.analysis.to_dict()

    @cached_property
    def levels(self) -> dict[str, float]:
        """The stress, by the keys of a `Condition`. Where units differ, the mildest."""
        recipe = self.recipe
        levels = {key: getattr(recipe, key, None) for key in ("temperature", "humidity", "voltage")}
        if isinstance(recipe, SteadyRecipe):
            levels["voltage"] = max((abs(rail.voltage) for rail in recipe.rails), default=None)
            levels["junction_temperature"] = recipe.temperature + self._least_rise(recipe)
        elif isinstance(recipe, CyclingRecipe):
            levels["cold"], levels["hot"] = recipe.extremes
            levels["dwell"] = recipe.soak_s
        elif isinstance(recipe, LatchupRecipe):
            levels["trigger"] = recipe.required
        elif cells := getattr(recipe, "cells", None):
            for key in ("temperature", "voltage") if isinstance(recipe, CellRecipe) else ("temperature",):
                stated = [getattr(cell, key, levels[key]) for cell in cells]
                numbers = [abs(v) if key == "voltage" else v for v in stated if v is not None]
                levels[key] = min(numbers) if len(numbers) == len(stated) else None
        return {key: value for key, value in levels.items() if isinstance(value, int | float)}

    @property
    def edition(self) -> Edition | None:
        return self.recipe.standard if isinstance(self.recipe, StandardRecipe) else None

    def _least_rise(self, recipe: SteadyRecipe) -> float:
        if not (theta_ja := recipe.acceleration.theta_ja):
            return 0.0
        passed = (unit for unit in self.units if isinstance(unit, Outcome) and unit.fate == "passed")
        return theta_ja * min(map(power_of, passed), default=0.0)

    def is_severe_enough(self, condition: Condition) -> bool:
        """Whatever its length."""
        if self.recipe.procedure != condition.procedure:
            return False
        if condition.edition and not (self.edition and is_named(self.edition, condition.edition)):
            return False
        return all(
            key in self.levels and (self.levels[key] - level) * (-1 if key == "cold" else 1) >= -_ROUNDING
            for key, level in condition.levels.items()
        )

    @cached_property
    def tested_at(self) -> dict[str, set[float]]:
        """By serial, the temperatures at which a unit is known to have been tested after its stress."""
        if isinstance(self.recipe, LifeTestRecipe):
            return temperatures_tested(self.file, len(self.recipe.schedule) - 1)
        return {serial: set(result.tested_at) for serial, result in post_test.results(self.file).items()}


@dataclass(frozen=True)
class Specimen:
    """One part, with its record in each run that it went through, in their order."""

    stages: Sequence[tuple[RunEvidence, UnitRecord]]

    @property
    def last(self) -> UnitRecord:
        return self.stages[-1][1]

    @property
    def lot(self) -> str:
        """Empty if it has no name."""
        return "" if self.last.lot == "all" else self.last.lot.strip()

    @property
    def has_failed(self) -> bool:
        return any(record.fate == "failed" for _, record in self.stages)

    @property
    def exposure(self) -> float:
        """Of a part that is still on test, what it will have had by the end of its run."""
        run, total = self.stages[-1][0], sum(record.exposure for _, record in self.stages)
        if self.is_undecided and isinstance(run.recipe, LifeTestRecipe):
            return total + max(run.recipe.schedule[-1] / run.recipe.age_scale - self.last.exposure, 0.0)
        return total

    @property
    def is_undecided(self) -> bool:
        """Its run is then no PASS, so counting it shows what will be lacking, and can meet no row."""
        is_open = self.last.fate in ("waiting", "on test", "pending") and not self.has_failed
        return is_open and self.stages[-1][0].analysis.verdict != "pass"

    @property
    def is_in_sample(self) -> bool:
        return self.has_failed or self.is_undecided or self.last.fate == "passed"

    @property
    def tested_at(self) -> set[float]:
        run, record = self.stages[-1]
        return run.tested_at.get(record.serial, set())

    def has_lasted(self, condition: Condition) -> bool:
        if condition.duration:
            return (
                self.last.age_unit == "h" and self.exposure * SECONDS_PER_HOUR >= condition.duration * _WHOLE
            )
        return not condition.cycles or (self.last.age_unit == "cycles" and self.exposure >= condition.cycles)


def specimens_in(runs: Sequence[RunEvidence]) -> list[Specimen]:
    """As in pooling, the same lot and serial is one part, and names that were only generated are not."""
    parts: dict[object, list[tuple[RunEvidence, UnitRecord]]] = {}
    for run in runs:
        for record in run.units:
            parts.setdefault(record if record.generated else record.identity, []).append((run, record))
    return [Specimen(stages) for stages in parts.values()]
