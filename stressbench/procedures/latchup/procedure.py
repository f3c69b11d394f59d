"""The latch-up procedure: what it needs of a station, and where its method and its conclusions are."""

from collections.abc import Hashable, Sequence

from stressbench.instruments.chamber.role import Chamber
from stressbench.instruments.latchup_tester.role import LatchupTester
from stressbench.procedures.common.editions import with_rules
from stressbench.procedures.latchup import sequence as method
from stressbench.procedures.latchup.judgement import samples_in
from stressbench.procedures.latchup.recipe import LatchupRecipe
from stressbench.procedures.latchup.wording import plan_blocks
from stressbench.results.conclusion import AnalysisOptions, Conclusion
from stressbench.results.unit_record import UnitRecord
from stressbench.runfile.reader import RunFile
from stressbench.runner.procedure import Needs, Plan, Procedure
from stressbench.runner.run import Run

_KEYS = {"plan": "device", "supply_limits": "supply_limit"}  # the recipe's, for a setup's fields
_HEATING_AND_COOLING_S = 2400.0


class Latchup(Procedure[LatchupRecipe]):
    name = "Latch-up"
    recipe = LatchupRecipe
    simulated_parts = "cmos"

    def plan(self, recipe: LatchupRecipe, needs: Needs) -> Plan:
        tester: LatchupTester = needs.role("tester", LatchupTester)
        needs.ability("tester", lambda driver: driver.members(recipe.setup), "procedure")
        for role, kind in tester.members(recipe.setup).items():
            needs.role(role, kind)
        for role, quantity, value, origin in dict.fromkeys(tester.demands(recipe.setup)):
            needs.level(role, quantity, value, _KEYS.get(origin, origin))
        seconds = method.seconds_a_unit(recipe)
        if recipe.temperature is not None:
            needs.role("chamber", Chamber, "temperature")
            needs.level("chamber", "temperature", recipe.temperature, "temperature")
            seconds += recipe.soak.time + _HEATING_AND_COOLING_S
        return Plan(seconds * len(recipe.units), plan_blocks(recipe), tester.power_down_order())

    def sequence(self, run: Run, recipe: LatchupRecipe) -> None:
        method.sequence(run, recipe)

    def pooling_key(self, recipe: LatchupRecipe) -> Hashable:
        settings = recipe.model_dump(
            exclude={"device", "units", "title", "lot", "operator", "notes", "product", "edition", "rules"}
        )
        return (
            recipe.device.name,
            recipe.device.pins,
            recipe.product.max_temperature,
            recipe.standard,
            repr(settings),
        )

    def units(self, run: RunFile, recipe: LatchupRecipe) -> Sequence[UnitRecord]:
        return samples_in(run, recipe)

    def conclude(self, runs: Sequence[tuple[RunFile, LatchupRecipe]], options: AnalysisOptions) -> Conclusion:
        from stressbench.procedures.latchup.conclusions import conclude

        return with_rules(conclude(runs), [recipe.standard for _, recipe in runs])
