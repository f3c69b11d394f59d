"""A latch-up tester's commands, on an empty socket that is taken for a 1 V part of three pins."""

from collections.abc import Iterator
from functools import partial

from stressbench.core.errors import InstrumentError
from stressbench.core.quantities import show
from stressbench.diagnostics.findings import Check
from stressbench.instruments.latchup_tester.prompted import PromptedTester
from stressbench.instruments.latchup_tester.role import Bias, LatchupTester, Setup
from stressbench.standards.device import Device, Pin
from stressbench.standards.latchup import CurrentPulse, Pulse, plan_latchup

_PINS = (Pin("1", "supply", "VDD", vmax=1.0), Pin("2", "ground", "GND"), Pin("3", "input", "IN"))
_TRIGGER_A, _SUPPLY_LIMIT_A, _INPUT_LIMIT_A = 0.001, 0.02, 0.001


def latchup_checks(tester: LatchupTester) -> Iterator[Check]:
    if isinstance(tester, PromptedTester):
        return
    plan = plan_latchup(Device("empty socket", _PINS), [_TRIGGER_A])
    setup = Setup(plan, {"VDD": _SUPPLY_LIMIT_A}, _INPUT_LIMIT_A, width=0.005, wait=0.01)

    def contacts() -> str:
        tester.prepare(setup)
        if touching := {pin.number for pin in _PINS} - set(tester.open_contacts()):
            raise InstrumentError(f"Pin {min(touching)} conducts. Is a part still in the socket?")
        return "pins 1 to 3 are open, as they should be"

    def trigger(pulse: Pulse) -> str:
        try:
            tester.power_up(Bias.before(pulse, plan))
            reached = tester.trigger(pulse)
        finally:
            tester.power_off()
        if reached.latched:
            raise InstrumentError("The supply draws current after the pulse. Is a part still in the socket?")
        return f"{show(reached.voltage, 'V')}, {show(reached.current, 'A')}"

    yield "contact check", contacts
    yield "current pulse", partial(trigger, next(p for p in plan.pulses if isinstance(p, CurrentPulse)))
    yield "overvoltage pulse", partial(trigger, plan.pulses[-1])
