"""The BTI and hot-carrier procedures: what they need of a station, and where their parts are."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, ClassVar

from stressbench.instruments.smu.role import Smu
from stressbench.procedures.common.batches import plan_batches
from stressbench.procedures.common.low_current import warn_below_floor
from stressbench.procedures.transistor import sequence as method
from stressbench.procedures.transistor.recipe import BtiRecipe, HciRecipe, TransistorRecipe
from stressbench.procedures.transistor.records import transistors_in
from stressbench.procedures.transistor.terminals import plan_terminals
from stressbench.procedures.transistor.wording import plan_blocks
from stressbench.results.conclusion import AnalysisOptions, Conclusion
from stressbench.results.unit_record import UnitRecord
from stressbench.runfile.reader import RunFile
from stressbench.runner.procedure import Needs, Plan, Procedure
from stressbench.runner.run import Run

_READINGS_PER_READOUT = 30  # for estimates only


class _StressAndMeasure(Procedure[TransistorRecipe]):
    simulated_parts = "transistor"
    mechanism: ClassVar[str]

    def plan(self, recipe: TransistorRecipe, needs: Needs) -> Plan:
        power_down = plan_terminals(recipe, needs)
        batches, seconds = plan_batches(recipe, needs, sockets=1)
        warn_below_floor(needs, "drain", recipe.threshold_current, "transistor")
        readouts = sum(1 + len(batch.readouts.times(batch.cell.duration)) for batch in batches)
        reading_s = needs.role("drain", Smu).reading_seconds(recipe.threshold_current)
        seconds += readouts * (recipe.measure.delay + _READINGS_PER_READOUT * reading_s)
        return Plan(seconds, plan_blocks(recipe, power_down), power_down)

    def sequence(self, run: Run, recipe: TransistorRecipe) -> None:
        method.sequence(run, recipe)

    def conclude(
        self, runs: Sequence[tuple[RunFile, TransistorRecipe]], options: AnalysisOptions
    ) -> Conclusion:
        from stressbench.procedures.transistor.conclusions import conclude

        return conclude(runs, options)

    def units(self, run: RunFile, recipe: TransistorRecipe) -> Sequence[UnitRecord]:
        return transistors_in(run, recipe)

    def pulled(self, run: RunFile, recipe: TransistorRecipe, serial: str) -> Mapping[str, Any]:
        return {"state": "withdrawn"}

    def simulated_defaults(self, recipe: TransistorRecipe) -> Mapping[str, Any]:
        part, cell = recipe.transistor, recipe.cells[0]
        celsius = 25 if cell.temperature is None else cell.temperature
        return {
            "mechanism": self.mechanism,
            "channel": part.channel,
            "squares": part.width / part.length,
            "supply": f"{recipe.vdd} V",
            "at": {"voltage": f"{cell.voltage} V", "temperature": f"{celsius} C"},
        }

    def pooling_key(self, recipe: TransistorRecipe) -> Hashable:
        """One transistor, measured and judged in one way, and projected by one law to one use."""
        is_heated = recipe.cells[0].temperature is not None
        method = recipe.measure, recipe.criterion, getattr(recipe, "recovery", None)
        return recipe.transistor, is_heated, method, recipe.distribution, recipe.voltage_law, recipe.use


class Bti(_StressAndMeasure):
    name = "BTI"
    mechanism = "bti"
    recipe = BtiRecipe


class Hci(_StressAndMeasure):
    name = "HCI"
    mechanism = "hci"
    recipe = HciRecipe
