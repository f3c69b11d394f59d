"""The TDDB procedure: what it needs of a station, and where its method and its conclusions are."""

from collections.abc import Mapping, Sequence

from stressbench.analysis.life.data import LifeData
from stressbench.core.documents import ConfigError
from stressbench.instruments.chamber.role import Chamber
from stressbench.instruments.smu.role import Smu
from stressbench.instruments.switch.role import Switch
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
        smus, sockets = ["stress"], 1
        needs.role("stress", Smu)
        if {"meter", "switch"} & set(needs.station.instruments):
            smus.append("meter")
            needs.role("meter", Smu)
            needs.role("switch", Switch)
            sockets, metered = needs.line("stress"), needs.line("meter")
            if metered != sockets:
                wired = f"the station's line 'stress' has {sockets} channels, and 'meter' has {metered}"
                raise ConfigError(f"{wired}. Give each a channel for every socket", "procedure")
        for number, cell in enumerate(recipe.cells):
            for role in smus:
                needs.level(role, "voltage", cell.voltage, "cells", number, "voltage")
            if cell.temperature is not None:
                needs.role("chamber", Chamber, "cells", number, "temperature")
                needs.level("chamber", "temperature", cell.temperature, "cells", number, "temperature")
        for role in smus:
            needs.level(role, "current", recipe.compliance, "compliance")
        if recipe.safe_state.mode != "off":
            raise ConfigError(
                "a broken oxide must not be left under bias unwatched. Remove this", "safe_state"
            )
        batches = recipe.batches(sockets)
        return Plan(sum(method.time_for(batch, recipe) for batch in batches), plan_blocks(recipe, batches))

    def sequence(self, run: Run, recipe: TddbRecipe) -> None:
        method.sequence(run, recipe)

    def conclude(self, runs: Sequence[tuple[RunFile, TddbRecipe]], options: AnalysisOptions) -> Conclusion:
        from stressbench.procedures.tddb.conclusions import conclude

        return conclude(runs, options)

    def lifetimes(self, run: RunFile, recipe: TddbRecipe) -> Mapping[str, LifeData]:
        return lives_so_far(run, recipe)
