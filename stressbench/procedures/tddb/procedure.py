"""The TDDB procedure: what it needs of a station, and where its method and its conclusions are."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

from stressbench.core.documents import ConfigError
from stressbench.core.quantities import show
from stressbench.instruments.smu.role import Smu
from stressbench.instruments.smu.sampling import SHORTEST_INTERVAL_S, SamplingSmu
from stressbench.procedures.common.batches import plan_batches, warn_if_too_slow
from stressbench.procedures.common.fixture import direct_roles, plan_fixture, scan_seconds, sockets_of
from stressbench.procedures.common.low_current import resolution_of, warn_below_floor
from stressbench.procedures.common.schedule import Readouts
from stressbench.procedures.tddb import amendments
from stressbench.procedures.tddb import sequence as method
from stressbench.procedures.tddb.lifetimes import lifetimes_in
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.procedures.tddb.wording import plan_blocks
from stressbench.results.conclusion import AnalysisOptions, Conclusion
from stressbench.results.unit_record import UnitRecord
from stressbench.runfile.reader import RunFile
from stressbench.runner.amendment import Amendable, Revision
from stressbench.runner.procedure import Needs, Plan, Procedure
from stressbench.runner.run import Run

_LEAKAGE_PER_BREAKDOWN = 1e-3  # a guess at a good part's current, for the time of a reading


class Tddb(Procedure[TddbRecipe]):
    name = "TDDB"
    recipe = TddbRecipe

    def plan(self, recipe: TddbRecipe, needs: Needs) -> Plan:
        if recipe.imported:
            raise ConfigError("this is only for the record of imported logs. Remove it", "imported")
        smus, sockets = plan_fixture(needs)
        for number, cell in enumerate(recipe.cells):
            for role in smus:
                needs.level(role, "voltage", cell.voltage, "cells", number, "voltage")
        for role in smus:
            needs.level(role, "current", recipe.compliance, "compliance")
            needs.output(role, needs.volts[role], recipe.compliance, "compliance")
        if recipe.safe_state.mode != "off":
            raise ConfigError(
                "a broken oxide must not be left under bias unwatched. Remove this", "safe_state"
            )
        batches, seconds = plan_batches(recipe, needs, sockets)
        meters = direct_roles(needs.station)
        if not meters and (keys := recipe.breakdown.needs_an_smu_each):
            message = "this needs an SMU for each part. Remove it, or use a station with no switch"
            raise ConfigError(message, "breakdown", keys[0])
        warn_if_too_slow(recipe, needs, sockets, partial(_readout_seconds, recipe, needs))
        least_sensitive = max(meters or ["meter"], key=lambda role: needs.role(role, Smu).current_floor)
        _warn_of_floor(recipe, needs, least_sensitive)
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

    def amendable(self, recipe: TddbRecipe) -> Mapping[str, Amendable]:
        return amendments.AMENDABLE

    def amend(self, revision: Revision[TddbRecipe]) -> None:
        amendments.amend(revision, sockets_of(revision.station))

    def pooling_key(self, recipe: TddbRecipe) -> Hashable:
        """One oxide and polarity, judged by one criterion, and projected by one law to one use."""
        volts, heated = recipe.cells[0].voltage, recipe.cells[0].temperature is not None
        polarity = volts > 0 if volts else None
        return recipe.oxide, polarity, heated, recipe.breakdown, recipe.voltage_law, recipe.use


def _readout_seconds(recipe: TddbRecipe, needs: Needs, units: int, readouts: Readouts) -> float:
    leakage, roles = _LEAKAGE_PER_BREAKDOWN * recipe.breakdown.current, direct_roles(needs.station)
    if not (roles and readouts.is_sampling):
        return scan_seconds(needs, units, leakage, recipe.breakdown.readings)
    if all(isinstance(needs.role(role, Smu), SamplingSmu) for role in roles[:units]):
        return SHORTEST_INTERVAL_S
    return scan_seconds(needs, units, leakage)


def _warn_of_floor(recipe: TddbRecipe, needs: Needs, role: str) -> None:
    meter, open_below = needs.role(role, Smu), recipe.precheck.open_below
    warn_below_floor(needs, role, recipe.breakdown.current, "breakdown", "current")
    warn_below_floor(needs, role, recipe.short_above, "precheck", "short_above")
    if not open_below:
        message = "with the contact check off, an empty socket counts as a survivor. Give a current above 0 A"
        needs.warn(message, "precheck", "open_below")
    elif open_below < 0.999 * resolution_of(meter):
        needs.warn(
            f"{show(open_below, 'A')} is below the floor of {meter.label}: its offset is up to "
            f"{show(meter.current_floor, 'A')}, and zeroed it resolves {show(resolution_of(meter), 'A')}. A "
            "part that draws too little under stress to be told from the empty fixture is screened out as "
            "open. Raise this, or use a more sensitive SMU",
            *("precheck", "open_below"),
        )
