"""Any latch-up tester, worked by an operator who is told each step and types in what it reads."""

import contextlib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from stressbench.core.errors import InstrumentError
from stressbench.core.quantities import parse, show
from stressbench.instruments.latchup_tester.role import Bias, LatchupTester, contacted_pins
from stressbench.instruments.rig import Request
from stressbench.standards.latchup import CurrentPulse, Pulse, Supply
from stressbench.standards.latchup_limits import latch_threshold

_ATTEMPTS = 5
_PAST_LIMIT = 10  # leaves room for a latch on a tester whose limit was set higher than asked
_LIMIT_WORD = re.compile(r"[;,\s]*limit\s*$", re.IGNORECASE)
_SWITCH_OFF = "Switch the part off: the pins first, then the supplies from the last to the first."
_EXAMPLES = {"V": "5.8 V", "A": "12.3 mA"}


class PromptedTester(LatchupTester):
    framing = None
    by_hand = True
    _prompt_s = math.inf  # the operator ends a latch before typing anything
    _powered = False
    _typed: dict[str, float]  # the supplies' currents, from the last prompt
    _limit_seen = False

    def make_safe(self) -> str:
        if self._powered:
            self._powered = False
            raise InstrumentError(f"{self.label} is worked by hand, and may still power the part.")
        return "worked by hand, so see for yourself that the part is switched off"

    @contextlib.contextmanager
    def working_sheet(self) -> Iterator[None]:
        """The part may be powered until the sheet is handed in."""
        self._powered = True
        yield
        self._powered = False

    def _open_contacts(self) -> list[str]:
        pins, remark = contacted_pins(self.setup.plan), ""
        for _ in range(_ATTEMPTS):
            text = f"{remark}Run the tester's contact check. Type the pins that are open, or: none"
            answer = self.rig.ask(Request(text, "latchup-contacts", {"pins": pins}, expects_text=True))
            named = set(re.findall(r"[^\s,;]+", answer.upper()))
            open_pins = [pin for pin in pins if pin.upper() in named]
            if named == {"NONE"} or (open_pins and len(open_pins) == len(named)):
                return open_pins
            remark = "That is not a list of this part's connected pins. "
        raise InstrumentError(f"{self.label} was given no result of the contact check.")

    def _apply(self, bias: Bias) -> None:
        setup, limits = self.setup, self.setup.supply_limits
        supplies = [(s.pins, s.voltage, limits[s.name]) for s in setup.plan.supplies]
        inputs = [(pins, volts, setup.input_limit) for volts, pins in bias.by_voltage().items()]
        steps = [f"ground {_pins(setup.plan.grounds)}"]
        steps += [f"{_pins(p)} at {show(v, 'V')} (limit {show(a, 'A')})" for p, v, a in supplies + inputs]
        text = f"{_SWITCH_OFF} " if self._powered else ""
        text += f"From off, power the part in this order: {'; '.join(steps)}. Other pins float."
        self._powered = True
        self._readings(text, "latchup-power", {}, supplies=supplies, inputs=inputs)

    def _supply_current(self, supply: Supply) -> float:
        return self._typed[supply.name]

    def _inject(self, pulse: CurrentPulse) -> tuple[float, float]:
        what = f"Force {show(pulse.trigger, 'A')} into pin {pulse.pin}, clamped at {show(pulse.clamp, 'V')}"
        return self._pulse(what, [pulse.pin], pulse.clamp, abs(pulse.trigger))

    def _overvolt(self, supply: Supply, volts: float, clamp: float) -> tuple[float, float]:
        what = f"Raise {supply.name} to {show(volts, 'V')}, clamped at {show(clamp, 'A', 3)}"
        return self._pulse(what, supply.pins, volts, clamp)

    def _pulse(self, what: str, pins: Sequence[str], volts: float, amps: float) -> tuple[float, float]:
        width = self.setup.width
        latches = " or ".join(
            f"{name} draws {show(latch_threshold(inom), 'A', 3)}" for name, inom in self._inom.items()
        )
        text = f"{what}, once, for {show(width, 's')}. SWITCH OFF AT ONCE if afterwards {latches} or more."
        reached = {"the voltage reached": "V", "the current reached": "A"}
        voltage, current = self._readings(
            text, "latchup-pulse", reached, pins=pins, volts=volts, amps=amps, seconds=width
        )
        return voltage, current

    def _limited_supplies(self, pulse: Pulse) -> list[str] | None:
        """Saying nothing is no proof, as the tester may not show it."""
        return ["A supply"] if self._limit_seen else None

    def _power_off(self) -> None:
        if self._powered:
            self.rig.ask(Request(_SWITCH_OFF, "latchup-off"))
            self._powered = False

    def _break_latch(self, supply: Supply) -> None:
        self.rig.ask(Request(f"{supply.name} HAS LATCHED. Switch the part off now.", "latchup-off"))
        self._powered = False

    def _readings(self, task: str, action: str, first: Mapping[str, str], **details: Any) -> list[float]:
        """Ask for the quantities in `first`, which are returned, and then each supply's current."""
        names = [supply.name for supply in self.setup.plan.supplies]
        units = [*first.values(), *"A" * len(names)]
        wanted = ", ".join([*first, *(f"the current of {name}" for name in names)])
        question = f"Type {wanted}, with their signs, like: {'; '.join(_EXAMPLES[unit] for unit in units)}"
        if first:
            question += ". Add 'limit' if a supply that was not pulsed reached its limit during the pulse"
        self._limit_seen = False
        for _ in range(_ATTEMPTS):
            answer = self.rig.ask(Request(f"{task} {question}", action, details, expects_text=True))
            answer, marked = _LIMIT_WORD.subn("", answer)
            self._limit_seen |= bool(marked)
            try:
                values = _quantities(answer, units)
                self._refuse_impossible(dict(zip(names, values[len(first) :], strict=True)))
            except ValueError as error:
                task, action = f"Do not do it again, but correct the answer: {error}.", ""
                continue
            self._typed = dict(zip(names, values[len(first) :], strict=True))
            return values[: len(first)]
        raise InstrumentError(f"{self.label} was given no readings that it could understand.")

    def _refuse_impossible(self, currents: Mapping[str, float]) -> None:
        """A for mA would otherwise count as a latch."""
        for name, amps in currents.items():
            if abs(amps) > _PAST_LIMIT * (limit := self.setup.supply_limits[name]):
                raise ValueError(f"{name} can't draw {show(amps, 'A')} at a limit of {show(limit, 'A')}")


def _quantities(answer: str, units: Sequence[str]) -> list[float]:
    typed = [part for part in re.split(r";|(?<=[VvA])[,\s]+", answer) if part.strip()]
    if len(typed) != len(units):
        raise ValueError(f"it needs {len(units)} values with their units, and has {len(typed)}")
    return [parse(text, unit, _EXAMPLES[unit]) for text, unit in zip(typed, units, strict=True)]


def _pins(pins: Sequence[str]) -> str:
    return f"{'pins' if len(pins) > 1 else 'pin'} {', '.join(pins)}"
