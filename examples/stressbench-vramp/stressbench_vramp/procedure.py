"""V-ramp: raise the voltage on an oxide, step by step, until it breaks down."""

import math

from pydantic import Field

from stressbench.extend import Amperes, ConfigError, Needs, Plan, Procedure, Recipe, Run, Seconds, Smu, Volts


class VRampRecipe(Recipe):
    units: list[str] = Field(min_length=1, max_length=1000)
    use: Volts = Field(gt=0)  # the ramp starts here, and the pre-test and post-test are made here
    stop: Volts = Field(gt=0)
    step: Volts = Field(ge=0.001)
    dwell: Seconds = Field(gt=0)  # on each step
    must_hold: Volts = Field(gt=0)  # a unit passes if it is still intact after this voltage
    breakdown: Amperes = Field(gt=0)  # on the ramp, more than this is a breakdown
    leakage: Amperes = Field(gt=0)  # at the use voltage, more than this is a broken oxide
    open_below: Amperes = Field(ge=0)  # and less than this is no contact
    compliance: Amperes = Field(gt=0)

    def levels(self) -> list[float]:
        count = math.floor((self.stop - self.use) / self.step + 1e-9)
        return [round(self.use + self.step * number, 9) for number in range(1, count + 1)]


class VRamp(Procedure[VRampRecipe]):
    name = "V-ramp"
    recipe = VRampRecipe

    def plan(self, recipe: VRampRecipe, needs: Needs) -> Plan:
        needs.role("stress", Smu)
        needs.level("stress", "voltage", recipe.stop, "stop")
        needs.level("stress", "current", recipe.compliance, "compliance")
        if needs.station.wiring.lines:
            raise ConfigError(
                "this needs an SMU wired straight to the part. Choose another station", "procedure"
            )
        if len(set(recipe.units)) < len(recipe.units):
            raise ConfigError("a name comes twice. Give each unit its own", "units")
        if not recipe.use < recipe.must_hold <= max(recipe.levels(), default=0):
            raise ConfigError("the ramp never passes this. Put it between `use` and `stop`", "must_hold")
        return Plan(len(recipe.units) * len(recipe.levels()) * recipe.dwell)

    def sequence(self, run: Run, recipe: VRampRecipe) -> None:
        for unit in run.steps("unit", recipe.units):
            if unit in run.read_back().findings("unit"):
                continue  # its ramp was cut short. It is worn now, and a second ramp would read too low
            run.set_status(f"Ramping {unit}")
            run.ask(f"Connect unit {unit}. The source is off.", "load", units=[unit])
            leakage = measure(run, recipe, unit, recipe.use, "pre-test")
            if recipe.open_below <= leakage <= recipe.leakage:
                ramp(run, recipe, unit)
            elif leakage > recipe.leakage:
                run.record_result("unit", unit, outcome="short", passed=False)
            else:
                run.record_result("unit", unit, outcome="no contact", passed=None)
            run["stress"].off()


def ramp(run: Run, recipe: VRampRecipe, unit: str) -> None:
    held, breakdown_v = recipe.use, None
    run.stress.start([unit])
    for volts in recipe.levels():
        # Committed before each step, so this result remains if the run dies during it.
        run.record_result(
            "unit", unit, outcome="interrupted", held_v=held, passed=held >= recipe.must_hold or None
        )
        run.commit()
        if measure(run, recipe, unit, volts, "ramp") > recipe.breakdown:
            breakdown_v = volts
            break
        held = volts
    run.stress.stop([unit])
    after = measure(run, recipe, unit, recipe.use, "post-test")
    if after > recipe.leakage:
        outcome = "breakdown" if breakdown_v else "broken, but not seen on the ramp"
    elif after < recipe.open_below:
        outcome = "open afterwards"
    else:
        outcome = "high current, but whole" if breakdown_v else "survived"
    passed = held >= recipe.must_hold if outcome in ("breakdown", "survived") else None
    run.record_result("unit", unit, outcome=outcome, held_v=held, breakdown_v=breakdown_v, passed=passed)


def measure(run: Run, recipe: VRampRecipe, unit: str, volts: float, phase: str) -> float:
    """The current's magnitude after one dwell at `volts`. In compliance it counts as infinite."""
    smu, offset = run["stress"], 0.0
    if phase != "ramp":  # an SMU's own offset, read at 0 V, would pass for a part's leakage
        smu.source_voltage(0.0, limit=recipe.compliance)
        run.wait(0.5)
        offset = smu.measure().current or 0.0
    smu.source_voltage(volts, limit=recipe.compliance)
    run.wait(recipe.dwell if phase == "ramp" else 0.5)  # a cable takes this long to settle
    reading = smu.measure()
    run.record(unit, "voltage_v", reading.voltage, phase=phase)
    run.record(unit, "current_a", reading.current, reading.flag, phase)
    return math.inf if reading.current is None else abs(reading.current - offset)
