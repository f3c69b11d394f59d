"""The classifications: what they need of a station, and where their method and conclusions are."""

import math
from collections.abc import Hashable, Sequence

from stressbench.core.documents import ConfigError
from stressbench.instruments.esd_tester.role import EsdTester, Zap
from stressbench.instruments.smu.role import Smu
from stressbench.instruments.switch.role import Switch
from stressbench.procedures.common.editions import with_rules
from stressbench.procedures.common.esd_bench import PROMPT_S, need_tester, need_zap
from stressbench.procedures.common.low_current import warn_below_floor
from stressbench.procedures.esd_classify import sequence as method
from stressbench.procedures.esd_classify.leakage import traced_pins
from stressbench.procedures.esd_classify.outcome import zapped_units
from stressbench.procedures.esd_classify.recipe import (
    CdmClassifyRecipe,
    ClassifyRecipe,
    HbmClassifyRecipe,
    Leakage,
)
from stressbench.procedures.esd_classify.wording import plan_blocks
from stressbench.results.conclusion import AnalysisOptions, Conclusion
from stressbench.results.unit_record import UnitRecord
from stressbench.runfile.reader import RunFile
from stressbench.runner.procedure import Needs, Plan, Procedure
from stressbench.runner.run import Run

_SWITCHING_S, _CURVE_S = 0.05, 1.0


class _Classify(Procedure[ClassifyRecipe]):
    def plan(self, recipe: ClassifyRecipe, needs: Needs) -> Plan:
        tester = need_tester(needs, recipe.model, recipe)
        if not tester.can_route:
            message = f"the profile of {tester.label} has no command `route`, so it can't choose pins"
            raise ConfigError(
                f"{message}. Add it, or use the driver {recipe.model.lower()}-operator", "device"
            )
        first, *others = (pin.number for pin in recipe.device.connected)
        _need_levels(needs, recipe)
        _need_corner_level(needs, recipe)
        need_zap(needs, Zap(recipe.tester_volts(recipe.start), first, others), "device")
        unit_s = PROMPT_S + recipe.pulses * (recipe.interval + _SWITCHING_S)
        if recipe.leakage:
            _need_meter(needs, recipe, recipe.leakage, tester)
            unit_s += 2 * _CURVE_S * len(traced_pins(recipe.device)) + 2 * PROMPT_S * (
                "switch" in needs.roles
            )
        climbed = [level for level in recipe.ladder if level >= recipe.start]
        return Plan((len(climbed) + bool(recipe.corners)) * recipe.units * unit_s, plan_blocks(recipe))

    def sequence(self, run: Run, recipe: ClassifyRecipe) -> None:
        method.sequence(run, recipe)

    def conclude(
        self, runs: Sequence[tuple[RunFile, ClassifyRecipe]], options: AnalysisOptions
    ) -> Conclusion:
        from stressbench.procedures.esd_classify.conclusions import conclude

        return with_rules(conclude(runs), [recipe.standard for _, recipe in runs])

    def units(self, run: RunFile, recipe: ClassifyRecipe) -> Sequence[UnitRecord]:
        return zapped_units(run, recipe)

    def pooling_key(self, recipe: ClassifyRecipe) -> Hashable:
        """One device, with the same pulses and the same rules."""
        pulses = recipe.model_dump_json(include={"supply_polarity", "all_pairs", "sample_clones", "retest"})
        corners = recipe.corners.pins if recipe.corners else ()
        return recipe.device.name, recipe.device.pins, pulses, recipe.standard, corners


class HbmClassify(_Classify):
    name = "HBM classification"
    recipe = HbmClassifyRecipe
    simulated_parts = "hbm"


class CdmClassify(_Classify):
    name = "CDM classification"
    recipe = CdmClassifyRecipe
    simulated_parts = "cdm"


def _need_levels(needs: Needs, recipe: ClassifyRecipe) -> None:
    key = next(level for level in ("up_to", "levels", "procedure") if level in recipe.model_fields_set)
    for level in recipe.ladder:
        for sign in (1, -1):
            try:
                need_zap(needs, Zap(recipe.tester_volts(sign * level)), key)
            except ConfigError as mistake:
                cure = " The ladder ends at the level given as `up_to`." if key == "procedure" else ""
                raise ConfigError(f"{mistake}{cure}", key) from None


def _need_corner_level(needs: Needs, recipe: ClassifyRecipe) -> None:
    if corners := recipe.corners:
        for sign in (1, -1):
            need_zap(needs, Zap(recipe.tester_volts(sign * corners.target)), "corner_target")


def _need_meter(needs: Needs, recipe: ClassifyRecipe, leakage: Leakage, tester: EsdTester) -> None:
    needs.role("meter", Smu, "leakage")
    needs.level("meter", "current", leakage.compliance, "leakage", "compliance")
    needs.level("meter", "voltage", max(map(abs, leakage.voltages)), "leakage", "voltages")
    needs.level("meter", "voltage", leakage.contact or 0.0, "leakage", "contact")
    needs.output("meter", needs.volts["meter"], leakage.compliance, "leakage", "compliance")
    for key in ("limit", "floor"):
        warn_below_floor(needs, "meter", getattr(leakage, key) or math.inf, "leakage", key)
    if "switch" in needs.station.instruments:
        needs.role("switch", Switch, "leakage")
        wired, pins = (
            min(needs.line(line, "leakage") for line in ("meter", "ground")),
            len(recipe.device.pins),
        )
        if wired < pins:
            raise ConfigError(
                f"the part has {pins} pins, and the switch is wired to {wired}. Wire more", "leakage"
            )
    elif not tester.can_meter:
        cure = "Add a switch with the lines `meter` and `ground`, or `meter` to an HBM tester's profile"
        raise ConfigError(f"nothing at this station can join the SMU to a pin. {cure}", "leakage")
