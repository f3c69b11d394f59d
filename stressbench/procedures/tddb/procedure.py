"""The TDDB procedure: what it needs of a station, and where its method and its conclusions are."""

from collections.abc import Mapping, Sequence

from stressbench.analysis.life.data import LifeData
from stressbench.core.documents import ConfigError
from stressbench.procedures.common.batches import plan_batches
from stressbench.procedures.common.fixture import plan_fixture
from stressbench.procedures.tddb import sequence as method
from stressbench.procedures.tddb.lifetimes import lives_so_far
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.procedures.tddb.wording import plan_blocks
from stressbench.runfile.reader import RunFile
from stressbench.runner.procedure import AnalysisOptions, Conclusion, Needs, Plan, Procedure
from stressbench.runner.run import Run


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
        return Plan(seconds, plan_blocks(recipe, batches))

    def sequence(self, run: Run, recipe: TddbRecipe) -> None:
        method.sequence(run, recipe)

    def conclude(self, runs: Sequence[tuple[RunFile, TddbRecipe]], options: AnalysisOptions) -> Conclusion:
        from stressbench.procedures.tddb.conclusions import conclude

        return conclude(runs, options)

    def lifetimes(self, run: RunFile, recipe: TddbRecipe) -> Mapping[str, LifeData]:
        return lives_so_far(run, recipe)
