"""A life or environmental test rehearsed: failures by lot and readout, the verdicts and the failure rates."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.acceleration import Acceleration, Conditions, junction_temperature
from stressbench.analysis.failure_rate import Evidence
from stressbench.analysis.life.data import Floats
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.errors import InputError
from stressbench.procedures.life_test.procedure import LifeTest
from stressbench.procedures.life_test.rates import use_conditions
from stressbench.procedures.life_test.recipe import LifeTestRecipe, SaltRecipe, SteadyRecipe
from stressbench.rehearsal.common import Options, assumed_parts, chance
from stressbench.rehearsal.life_test.draws import Sequencer, UnitResults
from stressbench.report.page import Block, Notice
from stressbench.runner.procedure import RecipeSource
from stressbench.sim.parts.chip_settings import ChipSettings
from stressbench.sim.settings import with_defaults

_CHUNK_PARTS = 50_000

Counts = NDArray[np.int64]


@dataclass(frozen=True)
class Tally:
    lots: dict[str, int]  # units by name
    left: Counts  # run × lot × readout; those at the initial one were rejected before stress
    exposure: Floats  # by run, in hours or cycles
    equivalent_hours: Floats  # by run, at use conditions; NaN without them
    missed: Counts  # by run

    @classmethod
    def of(cls, recipe: LifeTestRecipe, results: UnitResults) -> "Tally":
        listed = [recipe.lot_of(unit) for unit in recipe.listed]
        names, lots = np.array(listed), dict(Counter(listed))
        readout, exposure, missed = (
            column.reshape(-1, len(names)) for column in (results.readout, results.exposure, results.missed)
        )
        numbers = np.arange(len(recipe.schedule))
        left = np.stack([(readout[:, names == name, None] == numbers).sum(axis=1) for name in lots], axis=1)
        equivalent = exposure * _factors(recipe, results.watts).reshape(exposure.shape) / SECONDS_PER_HOUR
        return cls(
            lots, left, exposure.sum(axis=1) / recipe.age_scale, equivalent.sum(axis=1), missed.sum(axis=1)
        )

    @property
    def failures(self) -> Counts:
        """Run × lot."""
        return self.left[:, :, 1:].sum(axis=2)

    def bounds(self, confidence: float) -> Floats:
        """On the failure rate in FIT. Infinite for a run in which no unit was stressed."""
        runs = zip(self.failures.sum(axis=1).tolist(), self.equivalent_hours.tolist(), strict=True)
        return np.array([Evidence(n, hours).bound(confidence) if hours else np.inf for n, hours in runs])


def _use(recipe: LifeTestRecipe) -> Conditions | None:
    return use_conditions(recipe, {}) if isinstance(recipe, SteadyRecipe) else None


def _factors(recipe: LifeTestRecipe, watts: Floats) -> Floats:
    """Each unit's acceleration as the analysis will have it: by the recipe's constants, not the parts'."""
    if not isinstance(recipe, SteadyRecipe) or (use := _use(recipe)) is None:
        return np.full(len(watts), np.nan)
    constants, volts = recipe.acceleration, recipe.rails[0].voltage if recipe.rails else None
    law = Acceleration(constants.activation_energy, constants.gamma, None, constants.humidity_exponent)
    powers = np.linspace(watts.min(), watts.max(), 33)
    junctions = [junction_temperature(recipe.set_point, power, constants.theta_ja) for power in powers]
    factors = [law.factor(Conditions(junction, volts, recipe.humidity), use) for junction in junctions]
    return np.exp(np.interp(watts, powers, np.log(factors))) * recipe.duty


@dataclass(frozen=True)
class Study:
    options: Options
    recipe: LifeTestRecipe
    parts: ChipSettings
    tally: Tally
    notes: list[Block]

    @classmethod
    def of(cls, source: RecipeSource, recipe: LifeTestRecipe, options: Options) -> "Study":
        if options.sockets is not None:
            raise InputError("--sockets is for TDDB recipes: a life test stresses all at once. Leave it out.")
        document, units = source.document, len(recipe.listed)
        if isinstance(source.procedure, LifeTest):
            with document.locate_errors():
                source.procedure.check(recipe)
        options.check_size(document, units)
        parts, notes = assumed_parts(document, ChipSettings)
        parts = with_defaults(parts, source.procedure.simulated_defaults(recipe))
        step, rng = max(_CHUNK_PARTS // units, 1), options.rng("recipe")
        counts = [units * min(step, options.runs - done) for done in range(0, options.runs, step)]
        results = (Sequencer(recipe, parts, count, rng.getrandbits(63)).observe() for count in counts)
        chunks = [Tally.of(recipe, chunk) for chunk in results]
        columns = ("left", "exposure", "equivalent_hours", "missed")
        tally = Tally(
            chunks[0].lots, *(np.concatenate([getattr(p, name) for p in chunks]) for name in columns)
        )
        return cls(options, recipe, parts, tally, [*notes, *map(Notice, _warnings(recipe, parts, tally))])

    @cached_property
    def lot_verdicts(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Run × lot: which pass, and which fail. One left with too few units does neither."""
        plan, tally = self.recipe.sampling, self.tally
        assert plan is not None
        stressed = np.array(list(tally.lots.values())) - tally.left[:, :, 0]
        failed = plan.is_failed_by(tally.failures, tally.failures, stressed)  # each is taken as functional
        return ~failed & plan.is_filled_by(stressed, stressed - tally.failures, stressed), failed

    @property
    def pass_chance(self) -> float | None:
        return None if self.why_no_pass_chance else float(self.lot_verdicts[0].all(axis=1).mean())

    @property
    def fail_chance(self) -> float | None:
        return None if self.why_no_pass_chance else float(self.lot_verdicts[1].any(axis=1).mean())

    def lot_pass_chance(self, lot: int) -> float | None:
        return None if self.why_no_pass_chance else float(self.lot_verdicts[0][:, lot].mean())

    @property
    def why_no_pass_chance(self) -> str | None:
        if isinstance(self.recipe, SaltRecipe):
            return "The simulator has no model of corrosion by salt, so no simulated part can fail this test."
        if self.recipe.sampling is None:
            return "The recipe has no sampling plan, so nothing is judged. Add `sampling`."
        return None

    @property
    def use(self) -> Conditions | None:
        return _use(self.recipe)

    @property
    def why_no_rate(self) -> str | None:
        if not isinstance(self.recipe, SteadyRecipe):
            return "This test has no law that turns it into hours of use."
        if self.use is None:
            return "The recipe gives no use conditions. Add `use`."
        return None if self.tally.exposure.any() else "No unit gets as far as the stress."


def _warnings(recipe: LifeTestRecipe, parts: ChipSettings, tally: Tally) -> list[str]:
    warnings = []
    if (rejected := tally.left[:, :, 0].mean(axis=0).sum() / sum(tally.lots.values())) > 0.001:
        warnings.append(
            f"Of the sound units, {chance(rejected)} are outside the limits before any stress, and are "
            "rejected. Check the recipe's limits against the `current` of the simulated parts."
        )
    if (missed := tally.missed.mean()) > 0.01 + 0.05 * tally.failures.sum(axis=1).mean():
        warnings.append(
            f"On average {missed:.2g} units break and still meet every limit, so they count as good. Tighten "
            "the `parameters`."
        )
    if not recipe.uses_smu:
        warnings.append("Readouts are made on another tester, which is taken to find just the broken parts.")
    if parts.mishaps:
        warnings.append("The `mishaps` under `simulation:` are left out. A dry run plays them.")
    return warnings
