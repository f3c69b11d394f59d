"""The V-ramp and J-ramp procedures: what they need of a station, and where their other parts are."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TypeVar

from stressbench.analysis.life.data import LifeData
from stressbench.core.documents import ConfigError
from stressbench.core.quantities import show_duration
from stressbench.instruments.chamber.role import Chamber
from stressbench.instruments.smu.role import Smu
from stressbench.instruments.smu.sampling import SamplingSmu
from stressbench.procedures.common.batches import plan_batches
from stressbench.procedures.common.fixture import direct_roles
from stressbench.procedures.common.low_current import warn_below_floor
from stressbench.procedures.ramp import sequence as method
from stressbench.procedures.ramp.conclusions import conclude, method_facts
from stressbench.procedures.ramp.recipe import JRampRecipe, VRampRecipe
from stressbench.procedures.ramp.units import by_pace, units_in
from stressbench.results.conclusion import AnalysisOptions, Conclusion
from stressbench.results.unit_record import UnitRecord
from stressbench.runfile.reader import RunFile
from stressbench.runner.procedure import Needs, Plan, Procedure
from stressbench.runner.run import Run

R = TypeVar("R", VRampRecipe, JRampRecipe)

_THIN_OXIDE_M = 20e-9
_V_PER_M_IN_MV_PER_CM = 1e8


class Ramp(Procedure[R]):
    lifetime_unit = "V"
    companions = ("tddb",)

    def plan(self, recipe: R, needs: Needs) -> Plan:
        if recipe.imported:
            raise ConfigError("this is only for the record of imported logs. Remove it", "imported")
        if not (roles := direct_roles(needs.station)):
            message = "a ramp needs an SMU wired straight to each part. Use a station with no switch"
            raise ConfigError(message, "procedure")
        if recipe.safe_state.mode != "off":
            raise ConfigError("a broken oxide must not be left under bias. Remove this", "safe_state")
        if recipe.temperature is not None:
            needs.role("chamber", Chamber, "temperature")
            needs.level("chamber", "temperature", recipe.temperature, "temperature")
        for role in roles:
            _plan_smu(recipe, needs, role)
        if thickness := recipe.oxide.thickness:
            field = recipe.highest_voltage / thickness / _V_PER_M_IN_MV_PER_CM
            if field > (usual := 30 if thickness < _THIN_OXIDE_M else 15):
                message = f"the ramp can reach {field:.0f} MV/cm, and such an oxide's usually ends at {usual}"
                needs.warn(f"{message}. Check this, or lower the ramp's voltage", "oxide", "thickness")
        _, seconds = plan_batches(recipe.as_cells(), needs, len(roles))
        in_turn = sum(cell.duration * cell.units * (1 - 1 / len(roles)) for cell in recipe.ramp_cells())
        return Plan(seconds + in_turn, [method_facts(recipe)])

    def sequence(self, run: Run, recipe: R) -> None:
        method.sequence(run, recipe)

    def conclude(self, runs: Sequence[tuple[RunFile, R]], options: AnalysisOptions) -> Conclusion:
        return conclude(self.name, runs, options)

    def units(self, run: RunFile, recipe: R) -> Sequence[UnitRecord]:
        return units_in(run, recipe)

    def lifetimes(self, run: RunFile, recipe: R) -> Mapping[str, LifeData]:
        return by_pace(units_in(run, recipe), lambda unit: unit.voltage_interval)

    def pooling_key(self, recipe: R) -> Hashable:
        """One oxide, polarity and temperature, judged by one criterion, and projected by one law."""
        law = recipe.law, recipe.voltage_acceleration, recipe.voltage_exponent
        polarity = isinstance(recipe, VRampRecipe) and recipe.ramp.stop > 0
        return recipe.oxide, recipe.use, polarity, recipe.temperature, recipe.breakdown, law


class VRamp(Ramp[VRampRecipe]):
    name = "V-ramp"
    recipe = VRampRecipe


class JRamp(Ramp[JRampRecipe]):
    name = "J-ramp"
    recipe = JRampRecipe


def _plan_smu(recipe: VRampRecipe | JRampRecipe, needs: Needs, role: str) -> None:
    smu, volts = needs.role(role, Smu), recipe.highest_voltage
    if isinstance(recipe, VRampRecipe):
        amperes, voltage_key, current_key = recipe.compliance, ["ramp", "stop"], ["compliance"]
        warn_below_floor(needs, role, recipe.breakdown.current, "breakdown", "current")
        for number, cell in enumerate(recipe.cells):
            if cell.rate > smu.binding.ramp:
                message = f"the station lets '{role}' ramp at {smu.binding.ramp:g} V/s at most. Lower this"
                raise ConfigError(f"{message}, or raise the role's `ramp`", "cells", number, "rate")
    else:
        amperes, voltage_key, current_key = recipe.ramp.stop, ["compliance"], ["ramp", "stop"]
        needs.level(role, "current", method.pretest_compliance(recipe), "pretest", "short_above")
        warn_below_floor(needs, role, recipe.ramp.start, "ramp", "start")
    needs.level(role, "voltage", volts, *voltage_key)
    needs.level(role, "current", amperes, *current_key)
    needs.output(role, volts, amperes, *current_key)
    warn_below_floor(needs, role, recipe.pretest.short_above, "pretest", "short_above")
    if isinstance(smu, SamplingSmu) and isinstance(recipe, VRampRecipe):
        return
    reading_s = smu.reading_seconds(method.QUICK_RANGE_A)
    for number, (_, _, dwell) in enumerate(recipe.paces()):
        if reading_s > dwell:
            needs.warn(
                f"a step lasts {show_duration(dwell)}, and a reading of {smu.label} takes about "
                f"{show_duration(round(reading_s, 3))}. The ramp will be slower, and its real times are "
                "recorded. Use longer steps, or lower the role's `nplc`",
                *("cells", number),
            )
