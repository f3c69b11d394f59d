"""The test method. For each unit: pre-test, ramp to breakdown or to a limit, and post-test."""

import math
from dataclasses import dataclass
from typing import Any

from stressbench.instruments.smu.role import Measurement
from stressbench.instruments.smu.sampling import SHORTEST_INTERVAL_S, SamplingSmu
from stressbench.procedures.common.batches import POLL_S, load_batches
from stressbench.procedures.common.fixture import Channel, direct_roles
from stressbench.procedures.common.low_current import SIGMAS
from stressbench.procedures.ramp.recipe import JRampRecipe, RampCell, VRampRecipe
from stressbench.procedures.ramp.staircase import Contact, Point, Staircase, outcome
from stressbench.runner.run import Run

QUICK_RANGE_A = 1e-6  # lower ranges settle too slowly for a ramp
_SAMPLES_A_STEP = 5
_UNBROKEN_RAMP_S = 120.0  # a request to pause or stop waits for the end of a ramp this short
_TEST_COMPLIANCE = 10  # times the pre-test's limit


def sequence(run: Run, recipe: VRampRecipe | JRampRecipe) -> None:
    limit = pretest_compliance(recipe)
    channels = [Channel(run, role, limit) for role in direct_roles(run.station)]
    for loaded in load_batches(run, recipe.as_cells(), len(channels)):
        cell, earlier = recipe.ramp_cells()[loaded.batch.cell_number], run.read_back().findings("unit")
        for name, channel in run.steps("unit", zip(loaded.batch.names, channels, strict=False)):
            run.set_status(f"Ramping {name} at {cell}")
            Unit(run, recipe, cell, channel, name, earlier.get(name, {})).test()


def pretest_compliance(recipe: VRampRecipe | JRampRecipe) -> float:
    is_voltage_ramp = isinstance(recipe, VRampRecipe)
    return recipe.compliance if is_voltage_ramp else _TEST_COMPLIANCE * recipe.pretest.short_above


@dataclass
class Unit:
    run: Run
    recipe: VRampRecipe | JRampRecipe
    cell: RampCell
    channel: Channel
    name: str
    finding: dict[str, Any]  # as last recorded, before a resume too
    _reading_s = 0.0  # how long the last reading took

    def test(self) -> None:
        if self.finding.get("state") == "ramping":
            self.record(state="cut short")
            self.run.note(
                "warning", f"The ramp of {self.name} was cut short. It is worn, and is not repeated."
            )
        if not self.finding:
            self.pretest_and_ramp()
        if self.finding["state"] == "ramped":
            self.post_test()

    def pretest_and_ramp(self) -> None:
        run, limits = self.run, self.recipe.pretest
        leakage = self.leakage("pre-test")
        if leakage > limits.short_above:
            self.record(state="initial")
            run.note("screened", f"{self.name} fails the pre-test.")
        elif leakage + SIGMAS * self.channel.empty.noise < limits.open_below:
            self.record(state="open", pretest_a=leakage)
            run.note("screened", f"{self.name} is screened out: it reads open.")
        else:
            ramp = self.ramp(leakage)
            # If the PC slept, the part stayed on one step for an unknown time.
            slept = run.stress.at_most(self.name) > run.stress.certain(self.name)
            self.record(**({"state": "cut short"} if slept else {"state": "ramped"} | ramp.finding()))
            self.channel.smu.off()
            run.check()

    def post_test(self) -> None:
        leakage = self.leakage("post-test")
        state = outcome(self.finding, fails_post_test=leakage > self.recipe.pretest.short_above)
        self.record(state=state, posttest_a=leakage if math.isfinite(leakage) else None)
        held = f" after holding {self.finding['held_v']:.4g} V" if self.finding["held_v"] else ""
        self.run.note("ramp", f"{self.name}: {state}{held}.")

    def leakage(self, phase: str) -> float:
        """At the use voltage, less the SMU's offset. In compliance it is infinite."""
        channel, volts = self.channel, self.recipe.use.voltage
        channel.measure_offset(self.recipe.pretest.short_above)
        reading = channel.measure_settled(volts)
        self.run.record(self.name, "current_a", reading.current, reading.flag, phase)
        channel.smu.off()
        return _size(channel.empty.subtract(reading, volts).current)

    def ramp(self, leakage: float) -> Staircase:
        run, recipe, smu, pretest = self.run, self.recipe, self.channel.smu, self.recipe.pretest
        levels = [math.copysign(level, recipe.use.voltage) for level in recipe.levels(self.cell.dwell)]
        noise = self.channel.empty.noise
        if isinstance(recipe, VRampRecipe):
            self.channel.measure_offset(pretest.short_above, QUICK_RANGE_A)
        noise = max(noise, self.channel.empty.noise)
        contact = Contact(abs(recipe.use.voltage), leakage, noise, pretest.open_below)
        ramp = Staircase(recipe.breakdown, contact, pretest.short_above)
        most_charge = (recipe.charge_limit or math.inf) * (recipe.area_cm2 or 1.0)

        self.record(state="ramping", pretest_a=leakage)
        if isinstance(recipe, VRampRecipe):
            smu.source_voltage(levels[0], limit=recipe.compliance)
            smu.limit_autorange(min(QUICK_RANGE_A, recipe.compliance))
        else:
            smu.source_current(0.0, limit=recipe.highest_voltage)
        self._reading_s = smu.reading_seconds(QUICK_RANGE_A)
        run.stress.start([self.name])
        for level in levels:
            ends = run.elapsed + self.cell.dwell
            # One voltage range serves the whole ramp, since a change of range can glitch.
            smu.step_to(level, largest=levels[-1] if isinstance(recipe, VRampRecipe) else level)
            if not self.hold_step(ramp, abs(level), ends) or ramp.charge >= most_charge:
                break
        run.stress.stop([self.name])
        smu.cut()
        return ramp

    def hold_step(self, ramp: Staircase, level: float, ends: float) -> bool:
        """Read at the end of the step, and every second of a long one. Returns whether the ramp goes on."""
        settled = False
        while not settled:
            settled = ends - self.run.elapsed < 1.5 * POLL_S
            readings = self.read_until(ends if settled else self.run.elapsed + POLL_S)
            for quantity in ("voltage", "current"):
                rows = [(at, getattr(reading, quantity), reading.flag) for at, reading in readings]
                series = [(at, value, flag if value is None else None) for at, value, flag in rows]
                column = "voltage_v" if quantity == "voltage" else "current_a"
                self.run.record_series(self.name, column, series, "stress")
            began = self.run.elapsed - self.run.stress.certain(self.name)
            for at, reading in readings:
                if isinstance(self.recipe, VRampRecipe):
                    volts, amperes = level, _size(self.channel.empty.subtract(reading, 0.0).current)
                elif reading.voltage is None:
                    return False  # at the voltage limit
                else:
                    volts, amperes = abs(reading.voltage), level
                ramp.add(Point(at - began, volts, amperes, settled and at == readings[-1][0]))
            if ramp.broken:
                return False
        return True

    def read_until(self, ends: float) -> list[tuple[float, Measurement]]:
        """Commit meanwhile. Each reading comes with the run's time; the last is taken just before `ends`."""
        run, smu = self.run, self.channel.smu
        if self.cell.duration > _UNBROKEN_RAMP_S:
            run.wait(0.0)
        else:
            run.commit()
        began = run.elapsed
        if isinstance(smu, SamplingSmu) and isinstance(self.recipe, VRampRecipe):
            interval = max((ends - began - self._reading_s) / (_SAMPLES_A_STEP - 1), SHORTEST_INTERVAL_S)
            smu.start_sampling(_SAMPLES_A_STEP, interval)
            samples = smu.read_samples(_SAMPLES_A_STEP, interval)
            first = max(run.elapsed - samples[-1][0], began)
            self._reading_s = first - began
            return [(first + at, reading) for at, reading in samples]
        run.pause(max(ends - began - self._reading_s, 0.0))
        began = run.elapsed
        reading = smu.measure()
        self._reading_s = run.elapsed - began
        return [(run.elapsed, reading)]

    def record(self, **more: Any) -> None:
        self.finding |= {"role": self.channel.smu.role} | more
        self.run.record_result("unit", self.name, **self.finding)
        self.run.commit()


def _size(amperes: float | None) -> float:
    return math.inf if amperes is None else abs(amperes)
