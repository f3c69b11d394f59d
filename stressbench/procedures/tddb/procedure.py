"""The TDDB procedure: what it needs of a station, and where its method and its conclusions are."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from stressbench.core.documents import ConfigError
from stressbench.procedures.common.batches import plan_batches, warn_if_too_slow
from stressbench.procedures.common.fixture import plan_fixture, scan_seconds
from stressbench.procedures.tddb import sequence as method
from stressbench.procedures.tddb.lifetimes import lifetimes_in
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.procedures.tddb.wording import plan_blocks
from stressbench.results.conclusion import AnalysisOptions, Conclusion
from stressbench.results.unit_record import UnitRecord
from stressbench.runfile.reader import RunFile
from stressbench.runner.procedure import Needs, Plan, Procedure
from stressbench.runner.run import Run

_LEAKAGE_PER_BREAKDOWN = 1e-3  # a guess at a good part's current, for the time of a reading


class Tddb(Procedure[TddbRecipe]):
    name = "TDDB"
    recipe = TddbRecipe

    def plan(self, recipe: TddbRecipe, needs: Needs) -> Plan:
        smus, sockets = plan_fixture(needs)
        for number, cell in enumerate(recipe.cells):
            for role in smus:
                needs.level(role, "voltage", cell.voltage, "cells", number, "voltage")
        for role in smus:
            needs.level(role, "current", recipe.compliance, "compliance")
        if recipe.safe_state.mode != "off":
            raise ConfigError(
                "a broken oxide must not be left under bias unwatched. Remove this", "safe_state"
            )
        batches, seconds = plan_batches(recipe, needs, sockets)
        leakage = _LEAKAGE_PER_BREAKDOWN * recipe.breakdown.current
        samples = recipe.breakdown.readings
        warn_if_too_slow(recipe, needs, sockets, lambda units: scan_seconds(needs, units, leakage, samples))
        return Plan(seconds, plan_blocks(recipe, batches))

    def sequence(self, run: Run, recipe: TddbRecipe) -> None:
        method.sequence(run, recipe)

    def conclude(self, runs: Sequence[tuple[RunFile, TddbRecipe]], options: AnalysisOptions) -> Conclusion:
        from stressbench.procedures.tddb.conclusions import conclude

        return conclude(runs, options)

    def units(self, run: RunFile, recipe: TddbRecipe) -> Sequence[UnitRecord]:
        return lifetimes_in(run, recipe)

    def pulled(self, run: RunFile, recipe: TddbRecipe, serial: str) -> Mapping[str, Any]:
        return {"state": "withdrawn"}

    def pooling_key(self, recipe: TddbRecipe) -> Hashable:
        """One oxide and polarity, judged by one criterion, and projected by one law to one use."""
        polarity, heated = recipe.cells[0].voltage > 0, recipe.cells[0].temperature is not None
        return recipe.oxide, polarity, heated, recipe.breakdown, recipe.voltage_law, recipe.use
