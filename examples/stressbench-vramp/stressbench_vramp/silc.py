"""Stress-induced leakage (SILC): how much a stress raises an oxide's current at low voltage."""

import math

from pydantic import Field

from stressbench.extend import Amperes, Needs, Plan, Procedure, Recipe, Run, Seconds, Smu, Volts


class SilcRecipe(Recipe):
    units: list[str] = Field(min_length=1, max_length=1000)
    sense: Volts = Field(gt=0)  # the leakage is measured here
    stress: Volts = Field(gt=0)
    duration: Seconds = Field(gt=0)
    max_rise: float = Field(gt=1)  # a unit passes if its leakage grows by this factor at most
    open_below: Amperes = Field(gt=0)  # less leakage than this is no contact
    compliance: Amperes = Field(gt=0)


class Silc(Procedure[SilcRecipe]):
    name = "SILC"
    recipe = SilcRecipe

    def plan(self, recipe: SilcRecipe, needs: Needs) -> Plan:
        needs.role("stress", Smu)
        needs.level("stress", "voltage", recipe.sense, "sense")
        needs.level("stress", "voltage", recipe.stress, "stress")
        needs.level("stress", "current", recipe.compliance, "compliance")
        return Plan(len(recipe.units) * recipe.duration)

    def sequence(self, run: Run, recipe: SilcRecipe) -> None:
        for unit in run.steps("unit", dict.fromkeys(recipe.units)):
            run.once("load", connect, run, unit)
            before = run.once("before", leakage, run, recipe, unit)
            if before is None or before < recipe.open_below:
                outcome, passed = ("short", False) if before is None else ("no contact", None)
                run.record_result("unit", unit, outcome=outcome, passed=passed)
                continue
            run["stress"].source_voltage(recipe.stress, limit=recipe.compliance)
            run.stress.start([unit])
            while (left := recipe.duration - run.stress.certain(unit)) > 1e-3:  # a resume adds the rest
                run.wait(left)
            run.stress.stop([unit])
            after = leakage(run, recipe, unit)
            rise = math.inf if after is None else after / before
            if rise * before < recipe.open_below:
                run.record_result("unit", unit, outcome="lost contact", passed=None)
            else:
                passed = rise <= recipe.max_rise
                run.record_result("unit", unit, before_a=before, after_a=after, passed=passed)


def connect(run: Run, unit: str) -> None:
    run.ask(f"Connect unit {unit}. The source is off.", "load", units=[unit])


def leakage(run: Run, recipe: SilcRecipe, unit: str) -> float | None:
    """Less the SMU's own offset, which is read at 0 V. None in compliance."""
    smu, currents = run["stress"], []
    for volts, phase in ((0.0, "zero"), (recipe.sense, "sense")):
        smu.source_voltage(volts, limit=recipe.compliance)
        run.wait(0.5)  # a cable takes this long to settle
        reading = smu.measure()
        run.record(unit, "current_a", reading.current, reading.flag, phase)
        currents.append(reading.current)
    smu.off()
    offset, amperes = currents
    return None if amperes is None else abs(amperes - (offset or 0.0))
