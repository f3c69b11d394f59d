"""The latch-up test, step by step."""

import math
from collections.abc import Sequence
from typing import Any

from stressbench.core.quantities import show
from stressbench.instruments.latchup_tester.role import Bias, LatchupTester, Outcome
from stressbench.procedures.common import post_test, sheets
from stressbench.procedures.latchup.history import Currents, PulseHistory, read_units, target
from stressbench.procedures.latchup.recipe import LatchupRecipe
from stressbench.procedures.latchup.sheet import LatchupSheet, SheetResults
from stressbench.runner.run import Run
from stressbench.standards.device import Level
from stressbench.standards.latchup import STATES, CurrentPulse, LatchupPlan, Pulse

_RESEATINGS = 3
_HANDLING_C = 40.0  # of the air: the socket is slower to cool


def sequence(run: Run, recipe: LatchupRecipe) -> None:
    run["tester"].prepare(recipe.setup)
    so_far = read_units(run.read_back())
    for name in run.steps("unit", recipe.units):
        test = UnitTest(run, recipe, so_far.get(name) or PulseHistory(name))
        run.once("load", test.load)
        if not test.unit.open_before:
            run.once("stress", test.stress)
            run.once("post-test", test.post_test)


def staircases(recipe: LatchupRecipe) -> list[list[Pulse]]:
    """The pulses that share one biasing of the part, each from its lowest trigger up. All that the verdict
    rests on comes first, so that a pin that is harmed further up can't spoil it."""
    groups: dict[tuple[int, Level, tuple[str, str]], list[Pulse]] = {}
    for pulse in recipe.plan.pulses:
        stage = 2 if not recipe.requires(pulse) else 0 if isinstance(pulse, CurrentPulse) else 1
        groups.setdefault((stage, pulse.inputs, target(pulse)), []).append(pulse)
    return [groups[key] for key in sorted(groups, key=lambda key: key[0])]


def seconds_a_unit(recipe: LatchupRecipe) -> float:
    """With allowances for readings, relays and the two contact checks, at 3 ms a message."""
    plan = recipe.plan
    pulse = recipe.width + recipe.wait + recipe.cool_down + 0.045 * len(plan.supplies)
    return len(plan.pulses) * pulse + len(staircases(recipe)) * 0.22 + len(plan.device.connected) * 0.4


class UnitTest:
    def __init__(self, run: Run, recipe: LatchupRecipe, unit: PulseHistory) -> None:
        self.run, self.recipe, self.unit = run, recipe, unit
        self.plan = recipe.plan
        self.tester: LatchupTester = run["tester"]
        self._ceilings = {  # a pin goes no higher than where it latched, or may have
            target(pulse): abs(pulse.trigger)
            for pulse in reversed(self.plan.pulses)
            if (outcome := unit.outcomes.get(pulse.name)) and (outcome.latched or outcome.doubt)
        }

    def load(self) -> None:
        """Put the unit in, and see that every pin is reached: an open contact would look like a pass."""
        run, unit = self.run, self.unit
        self._cool_for_handling()
        clocks = f" Its clock must run on {', '.join(self.plan.clocks)}." if self.plan.clocks else ""
        task = f"Put unit {unit.name} in the socket. The power is off.{clocks}"
        run.ask(task, "load", unit=unit.name, pins=data_sheet(self.plan))
        unit.open_before = self.tester.open_contacts()
        for _ in range(_RESEATINGS):
            question = (
                f"No contact at pin {', '.join(unit.open_before)}. Reseat {unit.name}, or set it aside?"
            )
            if not unit.open_before or run.ask(question, "reseat", choices=("aside", "reseated")) == "aside":
                break
            unit.open_before = self.tester.open_contacts()
        if unit.open_before:
            run.note(
                "warning", f"{unit.name} is not tested: no contact at pin {', '.join(unit.open_before)}."
            )
        unit.save(run)

    def stress(self) -> None:
        run, unit = self.run, self.unit
        if self.recipe.temperature is not None:
            run.soak(self.recipe.temperature, self.recipe.soak)
        shift = ""
        if self._goes_by_sheet():
            shift = run.once("sheet", self._work_sheet)
        else:
            self._work_steps()
        if not unit.stressed:  # its sheet is blank
            return
        unit.open_after = unit.open_after or self.tester.open_contacts()
        unit.checked_after = True
        if unit.open_after:
            pins = ", ".join(unit.open_after)
            run.note("warning", f"{unit.name} has lost contact at pin {pins}, so its passes don't count.")
        elif shift:  # a lost contact would move the supply currents too
            unit.damage = shift
            run.note("failure", f"{unit.name} is damaged. {shift}", unit=unit.name)
        unit.save(run)

    def _goes_by_sheet(self) -> bool:
        """A unit that was begun step by step is finished that way."""
        if not (self.tester.by_hand and self.tester.binding.sheets):
            return False
        return not self.unit.stressed or self.unit.name in sheets.units_read(self.run)

    def _work_sheet(self) -> str:
        """Returns how the unit's supply currents have shifted, if they have."""
        run, unit, recipe = self.run, self.unit, self.recipe
        pulses = [pulse for staircase in staircases(recipe) for pulse in staircase]
        sheet = LatchupSheet(recipe, pulses)
        task = f"Make the {len(pulses):,} pulses of the pin plan on {unit.name}, and switch it off."
        run.set_status(f"{unit.name}: the operator's sheet")
        with run["tester"].working_sheet():
            results = sheets.collect(
                run,
                sheet.blank(unit.name),
                task,
                sheet.read,
                "latchup-sheet",
                steps=sheet.for_simulated_operator(),
            )
        return self._keep(results) if results.outcomes else ""

    def _keep(self, results: SheetResults) -> str:
        run, unit = self.run, self.unit
        unit.inom = results.first
        for state, currents in results.first.items():
            unit.record(run, currents, f"Inom, inputs {state}")
        unit.save(run)
        post_test.record(run, unit.name, "pending", self.recipe.post_test)
        for pulse, outcome in results.outcomes.items():
            self._add(pulse, outcome)
        for state, currents in results.last.items():
            unit.record(run, currents, f"damage check, inputs {state}")
        if shifts := self._shifts(results.last):
            return shifts[0]
        return ""

    def _work_steps(self) -> None:
        run, unit = self.run, self.unit
        if not unit.stressed:
            unit.inom = self._supply_currents("Inom", first=True)
            unit.save(run)
            post_test.record(run, unit.name, "pending", self.recipe.post_test)
        elif not unit.damage:
            self._check_for_damage(left_latched=True)  # as the interruption may have
        steps, later = staircases(self.recipe), self.recipe.units[::-1].index(unit.name)
        seconds = seconds_a_unit(self.recipe)
        for done, pulses in enumerate(steps):
            if unit.damage or unit.open_after:
                break
            run.set_status(f"{unit.name}: {pulses[0].name}", seconds * (later + 1 - done / len(steps)))
            self._step_up(pulses)
        if not unit.damage:
            self._check_for_damage()

    def post_test(self) -> None:
        run, unit, method = self.run, self.unit, self.recipe.post_test
        self._cool_for_handling()
        if unit.spoilt or not unit.stressed:
            return
        if unit.damage:
            post_test.record(run, unit.name, "fail", "measured", unit.damage)
        elif method == "entered":
            post_test.enter(run, unit.name)
        elif method == "measured" and not unit.open_after:
            post_test.record(run, unit.name, "pass", method, "Supply currents and contacts are as before.")

    def _step_up(self, pulses: Sequence[Pulse]) -> None:
        """Power up, measure Inom, then trigger, judge and cool down at each level, until a latch."""
        run, unit = self.run, self.unit
        ceiling = self._ceilings.get(target(pulses[0]), math.inf)
        due = [pulse for pulse in pulses if pulse.name not in unit.outcomes and abs(pulse.trigger) <= ceiling]
        if due:
            self.tester.power_up(Bias.before(due[0], self.plan))
            self.tester.check_headroom()
        for pulse in due:
            if self.recipe.temperature is not None:
                run.check()
            run.irreversible(f"{unit.name}, {pulse.name}", self._trigger, pulse)
            if pulse.name not in unit.outcomes:  # it was interrupted, and the operator skipped it
                unit.add(run, pulse, None)
            run.pause(self.recipe.cool_down)
            if (outcome := unit.outcomes[pulse.name]) and (outcome.latched or outcome.doubt):
                self._ceilings[target(pulse)] = abs(pulse.trigger)
                self._check_for_damage(left_latched=outcome.lingered)
                return

    def _trigger(self, pulse: Pulse) -> None:
        self._add(pulse, outcome := self.tester.trigger(pulse))
        if outcome.doubt:
            self.tester.power_off()

    def _add(self, pulse: Pulse, outcome: Outcome) -> None:
        run, unit = self.run, self.unit
        unit.add(run, pulse, outcome)
        if supply := outcome.latched:
            change = f"{show(outcome.before[supply], 'A', 3)} to {show(outcome.after[supply], 'A', 3)}"
            message = f"{unit.name} latched on {pulse.name}: {supply} went from {change}."
            run.note("failure" if self.recipe.requires(pulse) else "latch", message, unit=unit.name)
        if outcome.doubt:
            run.note("warning", f"{unit.name}, {pulse.name}, is not judged. {outcome.doubt}")

    def _check_for_damage(self, left_latched: bool = False) -> None:
        """A lost contact moves the supply currents too, and is not the unit's fault."""
        unit = self.unit
        if shifts := self._shifts(self._supply_currents("damage check")):
            unit.open_after = self.tester.open_contacts()
            if not unit.open_after:
                unit.damage, unit.spoilt = shifts[0], left_latched
                message = f"{unit.name} is damaged, and gets no more pulses. {unit.damage}"
                self.run.note("warning" if unit.spoilt else "failure", message, unit=unit.name)
            unit.save(self.run)

    def _shifts(self, readings: dict[Level, Currents]) -> list[str]:
        return [
            f"With the inputs {state}, {supply} draws {show(now, 'A', 3)}; it drew {show(first, 'A', 3)}."
            for state, currents in readings.items()
            for supply, now in currents.items()
            if self.recipe.damage.shows(first := self.unit.inom[state][supply], now)
        ]

    def _supply_currents(self, phase: str, first: bool = False) -> dict[Level, Currents]:
        currents = {}
        for state in STATES:
            currents[state] = self.tester.power_up(Bias(self.plan.states[state]))
            self.unit.record(self.run, currents[state], f"{phase}, inputs {state}")
            if first:
                self.tester.check_headroom()
                self.tester.check_inputs()
        self.tester.power_off()
        return currents

    def _cool_for_handling(self) -> None:
        if self.recipe.temperature is not None:
            self.run.cool_for_handling(self.recipe.soak, below=_HANDLING_C)


def data_sheet(plan: LatchupPlan) -> list[dict[str, Any]]:
    """The part that is put in the socket, for a simulated bench."""
    device, pins = plan.device, []
    for pin in device.pins:
        entry: dict[str, Any] = {
            "number": pin.number,
            "position": device.positions[pin.number],
            "type": pin.type,
        }
        if pin.type == "supply":
            group = device.groups[pin.group_name]
            entry |= {"supply": group.name, "high": group.vmax, "inom": group.inom}
        elif pin.number in plan.swings:
            low, high = plan.swings[pin.number]
            named = [supply for supply in plan.supplies if supply.name in (pin.supplies or ())]
            nearest = min((abs(supply.voltage - high), supply.name) for supply in named or plan.supplies)
            entry |= {"supply": nearest[1], "low": low, "high": high}
        pins.append(entry)
    return pins
