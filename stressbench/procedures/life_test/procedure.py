"""The life and environmental tests. They differ in their exposure, and in the name on the report."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, ClassVar, TypeVar

from stressbench.core.documents import ConfigError
from stressbench.core.wording import counted
from stressbench.procedures.life_test import amendments
from stressbench.procedures.life_test import needs as station_needs
from stressbench.procedures.life_test.cycling import Cycling, cycle_seconds
from stressbench.procedures.life_test.outcomes import Study
from stressbench.procedures.life_test.recipe import (
    CyclingRecipe,
    LifeTestRecipe,
    SaltRecipe,
    ShockRecipe,
    SteadyRecipe,
)
from stressbench.procedures.life_test.salt import Salt
from stressbench.procedures.life_test.sequence import sequence
from stressbench.procedures.life_test.steady import Steady
from stressbench.procedures.life_test.unit_tracker import UnitTracker, place_units
from stressbench.procedures.life_test.wording import method_facts
from stressbench.results.conclusion import AnalysisOptions, Conclusion
from stressbench.results.unit_record import UnitRecord
from stressbench.runfile.reader import RunFile
from stressbench.runner.amendment import Amendable, Revision
from stressbench.runner.procedure import Needs, Plan, Procedure
from stressbench.runner.run import Run

R = TypeVar("R", bound=LifeTestRecipe)

_READOUT_S = 5400.0  # down to the room and up again, for estimates only


class LifeTest(Procedure[R]):
    simulated_parts = "chips"

    def check(self, recipe: R) -> None:
        """Raise ConfigError for what no station could run."""
        smallest = min(Counter(map(recipe.lot_of, recipe.listed)).values())
        if (sampling := recipe.sampling) and not sampling.accept < (sampling.units or smallest) <= smallest:
            size = counted(smallest, "unit")
            message = f"the smallest lot has {size}. Keep `units` within that, and `accept` below"
            raise ConfigError(message, "sampling")

    def plan(self, recipe: R, needs: Needs) -> Plan:
        units = place_units(recipe, needs.station)
        self.check(recipe)
        station_needs.for_readouts(recipe, needs, units)
        seconds, power_down = self._plan_exposure(recipe, needs, list(dict.fromkeys(u.board for u in units)))
        seconds += len(recipe.schedule) * len(units) + (len(recipe.schedule) - 1) * _READOUT_S * (
            "chamber" in needs.roles
        )
        blocks = station_needs.loading_table(units), method_facts(recipe)
        return Plan(seconds, blocks, power_down, station_needs.hazardous_roles(needs))

    def _plan_exposure(self, recipe: R, needs: Needs, boards: list[str]) -> tuple[float, list[str]]:
        """How long the stress takes, and the supplies in the order in which they go down."""
        return recipe.schedule[-1], []

    def pooling_key(self, recipe: R) -> Hashable:
        if isinstance(recipe, CyclingRecipe) and recipe.use:
            return recipe.conditions, recipe.use, recipe.acceleration
        return recipe.conditions

    def conclude(self, runs: Sequence[tuple[RunFile, R]], options: AnalysisOptions) -> Conclusion:
        from stressbench.procedures.life_test.conclusions import conclude

        return conclude(self.name, runs, options)

    def units(self, run: RunFile, recipe: R) -> Sequence[UnitRecord]:
        return Study(run, recipe).outcomes

    def amendable(self, recipe: R) -> Mapping[str, Amendable]:
        return amendments.amendable(recipe)

    def implied_settings(self, run: RunFile, old: R, new: R) -> Mapping[str, Any]:
        return amendments.implied_settings(run, old, new)

    def amend(self, revision: Revision[R]) -> None:
        amendments.amend(revision)

    def pulled(self, run: RunFile, recipe: R, serial: str) -> Mapping[str, Any]:
        tracker = UnitTracker(run, recipe)
        return {"state": "pulled", "age": tracker.age(tracker.units[serial]), "readout": tracker.next_readout}


class SteadyTest(LifeTest[SteadyRecipe]):
    recipe = SteadyRecipe
    biased: ClassVar[bool]
    humid: ClassVar[bool]

    def check(self, recipe: SteadyRecipe) -> None:
        super().check(recipe)
        for key, wanted in (("rails", self.biased), ("humidity", self.humid)):
            if bool(getattr(recipe, key)) != wanted:
                cure = f"needs `{key}`. Add it" if wanted else f"has no `{key}`. Remove it"
                raise ConfigError(
                    f"{self.name} {cure}, or choose another procedure", "procedure" if wanted else key
                )

    def _plan_exposure(
        self, recipe: SteadyRecipe, needs: Needs, boards: list[str]
    ) -> tuple[float, list[str]]:
        return recipe.duration, station_needs.for_steady(recipe, needs, boards)

    def pooling_key(self, recipe: SteadyRecipe) -> Hashable:
        """Runs at different stresses pool where the same constants bring them to the same use conditions."""
        constants = recipe.acceleration.model_dump_json(exclude={"theta_ja"})
        return recipe.use or super().pooling_key(recipe), constants

    def part_traits(self, recipe: SteadyRecipe) -> Hashable:
        rails = frozenset((rail.name.casefold(), rail.voltage) for rail in recipe.rails)
        return rails, recipe.monitor

    def sequence(self, run: Run, recipe: SteadyRecipe) -> None:
        sequence(run, recipe, lambda tracker: Steady(run, tracker, recipe))


class Htol(SteadyTest):
    name, biased, humid = "HTOL", True, False


class BurnIn(SteadyTest):
    name, biased, humid = "Burn-in", True, False


class Htrb(SteadyTest):
    name, biased, humid = "HTRB", True, False
    simulated_leakage: ClassVar[str] = "5 uA"

    def simulated_defaults(self, recipe: SteadyRecipe) -> Mapping[str, Any]:
        """Parts that block the recipe's voltage, and only leak."""
        volts = max((abs(rail.voltage) for rail in recipe.rails), default=1.0)
        return {
            "at": {"voltage": f"{volts} V", "temperature": f"{recipe.temperature} C"},
            "current": self.simulated_leakage,
            "current_doubles_every": "20 C",
            "voltage_acceleration": f"{min(10 / volts, 100)} /V",
        }


class Htgb(Htrb):
    name = "HTGB"
    simulated_leakage = "20 nA"


class Thb(SteadyTest):
    name, biased, humid = "THB", True, True


class Hast(SteadyTest):
    name, biased, humid = "Biased HAST", True, True


class UnbiasedHast(SteadyTest):
    name, biased, humid = "Unbiased HAST", False, True


class Pct(SteadyTest):
    name, biased, humid = "PCT", False, True


class Hts(SteadyTest):
    name, biased, humid = "High-temperature storage", False, False


class TemperatureCycling(LifeTest[CyclingRecipe]):
    name = "Temperature cycling"
    recipe = CyclingRecipe
    lifetime_unit = CyclingRecipe.age_unit

    def _plan_exposure(
        self, recipe: CyclingRecipe, needs: Needs, boards: list[str]
    ) -> tuple[float, list[str]]:
        station_needs.for_cycling(recipe, needs, boards)
        return recipe.cycles * cycle_seconds(recipe), []

    def sequence(self, run: Run, recipe: CyclingRecipe) -> None:
        sequence(run, recipe, lambda tracker: Cycling(run, tracker, recipe))


class ThermalShock(TemperatureCycling):
    name = "Thermal shock"
    recipe = ShockRecipe


class SaltAtmosphere(LifeTest[SaltRecipe]):
    name = "Salt atmosphere"
    recipe = SaltRecipe

    def sequence(self, run: Run, recipe: SaltRecipe) -> None:
        sequence(run, recipe, lambda tracker: Salt(run, tracker, recipe))
