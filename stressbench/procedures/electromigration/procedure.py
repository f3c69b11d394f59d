"""The electromigration procedure: what it needs of a station, and where its method and conclusions are."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from stressbench.core.documents import ConfigError
from stressbench.core.quantities import show
from stressbench.instruments.smu.role import Smu
from stressbench.procedures.common.batches import plan_batches, warn_if_too_slow
from stressbench.procedures.common.fixture import direct_roles, scan_seconds
from stressbench.procedures.electromigration import sequence as method
from stressbench.procedures.electromigration.evidence import method_facts, plan_table
from stressbench.procedures.electromigration.recipe import EmRecipe
from stressbench.procedures.electromigration.records import lines_in
from stressbench.results.conclusion import AnalysisOptions, Conclusion
from stressbench.results.unit_record import UnitRecord
from stressbench.runfile.reader import RunFile
from stressbench.runner.procedure import Needs, Plan, Procedure
from stressbench.runner.run import Run

_TYPICAL_TCR = 0.0035  # per kelvin, for a plan's estimate of the voltage


class Electromigration(Procedure[EmRecipe]):
    name = "Electromigration"
    recipe = EmRecipe
    simulated_parts = "metal-line"

    def plan(self, recipe: EmRecipe, needs: Needs) -> Plan:
        if not (roles := direct_roles(needs.station)):
            message = "each line needs a source of its own. List the SMUs in the station's `wiring.direct`"
            raise ConfigError(message, "procedure")
        if recipe.safe_state.mode != "off":
            raise ConfigError("a line must not be left under current unwatched. Remove this", "safe_state")
        for role in roles:
            _plan_source(recipe, needs, role)
        batches, seconds = plan_batches(recipe, needs, len(roles))
        for celsius in recipe.tcr.temperatures:
            needs.level("chamber", "temperature", celsius, "tcr", "temperatures")
        amperes = recipe.current(recipe.cells[0])
        warn_if_too_slow(recipe, needs, len(roles), lambda units, _: scan_seconds(needs, units, amperes))
        _warn_of_compliance(recipe, needs)
        _warn_of_design(recipe, needs)
        seconds += len(batches) * len(recipe.tcr.temperatures) * recipe.soak.time
        return Plan(seconds, [plan_table(recipe, batches), method_facts(recipe)])

    def sequence(self, run: Run, recipe: EmRecipe) -> None:
        method.sequence(run, recipe)

    def conclude(self, runs: Sequence[tuple[RunFile, EmRecipe]], options: AnalysisOptions) -> Conclusion:
        from stressbench.procedures.electromigration.conclusions import conclude

        return conclude(runs, options)

    def units(self, run: RunFile, recipe: EmRecipe) -> Sequence[UnitRecord]:
        return lines_in(run, recipe)

    def pulled(self, run: RunFile, recipe: EmRecipe, serial: str) -> Mapping[str, Any]:
        return {"state": "withdrawn"}

    def simulated_defaults(self, recipe: EmRecipe) -> Mapping[str, Any]:
        ohms = recipe.line.resistance / _hot_over_cold(recipe.tcr.reference, 25.0)
        return {"cross_section": f"{recipe.line.cross_section!r} m2", "resistance": f"{ohms!r} ohm"}

    def pooling_key(self, recipe: EmRecipe) -> Hashable:
        """One structure, judged by one criterion, and projected to one use."""
        return recipe.line, recipe.failure, recipe.distribution, recipe.use


def _plan_source(recipe: EmRecipe, needs: Needs, role: str) -> None:
    if needs.role(role, Smu).binding.sense != "remote":
        raise ConfigError(
            f"with two wires, the leads of '{role}' would hide part of a rise in resistance. Wire its sense "
            "leads, and add `sense: remote` to the role in the station",
            "procedure",
        )
    needs.level(role, "voltage", recipe.compliance, "compliance")
    for number, cell in enumerate(recipe.cells):
        needs.level(role, "current", recipe.current(cell), "cells", number, "current_density")
        needs.output(role, recipe.compliance, recipe.current(cell), "compliance")


def _warn_of_compliance(recipe: EmRecipe, needs: Needs) -> None:
    volts = max(
        recipe.current(cell) * _hot_over_cold(cell.temperature, recipe.tcr.reference) for cell in recipe.cells
    )
    if (volts := volts * recipe.line.resistance * (1 + recipe.failure.rise)) > recipe.compliance:
        message = f"a hot line needs about {show(volts, 'V', 2)} to reach its failure"
        needs.warn(f"{message}, and one that can't is screened out. Raise this", "compliance")


def _warn_of_design(recipe: EmRecipe, needs: Needs) -> None:
    stresses = {(cell.current_density, cell.temperature) for cell in recipe.cells}
    densities, temperatures = map(set, zip(*stresses, strict=True))
    if len(densities) > 1 and len(stresses) == len(temperatures) == len(densities):
        message = "current and temperature change together, so n can hardly be told from Ea"
        needs.warn(f"{message}. Add a cell that differs from another in only one of them", "cells")
    elif len(densities) > 1 and len(temperatures) == 1:
        message = "at one oven temperature, n can't be told from the Joule heating, and no target is judged"
        needs.warn(f"{message}. Add a cell at another", "cells")


def _hot_over_cold(hot: float, cold: float) -> float:
    return 1 + _TYPICAL_TCR * (hot - cold)
