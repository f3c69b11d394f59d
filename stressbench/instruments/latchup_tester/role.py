"""The `LatchupTester` role: power a part, trigger it, and take the power away the moment it latches."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from stressbench.analysis import pulse_validity as validity
from stressbench.core.errors import InstrumentError, RunStopped
from stressbench.core.quantities import show
from stressbench.instruments.base import Instrument, Limited
from stressbench.standards.latchup import CurrentPulse, LatchupPlan, Pulse, Supply
from stressbench.standards.latchup_limits import is_latched, overvoltage_clamp, smallest_supply_limit


@dataclass(frozen=True)
class Setup:
    """What a tester is told before its first unit."""

    plan: LatchupPlan
    supply_limits: Mapping[str, float]  # A, by supply
    input_limit: float  # A, for the inputs at one voltage together
    width: float  # s, of a pulse
    wait: float  # s, from a change to the reading of the supplies

    def supply(self, name: str) -> Supply:
        return next(supply for supply in self.plan.supplies if supply.name == name)

    def steady_supplies(self, pulse: Pulse) -> list[Supply]:
        """Those that should hold their voltage while `pulse` is made."""
        pulsed = None if isinstance(pulse, CurrentPulse) else pulse.supply
        return [supply for supply in self.plan.supplies if supply.name != pulsed]


@dataclass(frozen=True)
class Bias:
    """The signal pins of a powered part. Those that aren't named float."""

    inputs: Mapping[str, float]  # V, by pin
    pin: str | None = None  # the one that is about to be pulsed
    rest: float | None = None  # V on it. None leaves an output to itself

    @classmethod
    def before(cls, pulse: Pulse, plan: LatchupPlan) -> "Bias":
        if isinstance(pulse, CurrentPulse):
            return cls(plan.levels(pulse), pulse.pin, pulse.rest)
        return cls(plan.levels(pulse))

    def by_voltage(self) -> dict[float, list[str]]:
        """The driven pins, the one to be pulsed included."""
        pins_at: dict[float, list[str]] = {}
        for pin, volts in self.inputs.items():
            pins_at.setdefault(volts, []).append(pin)
        if self.pin is not None and self.rest is not None:
            pins_at.setdefault(self.rest, []).append(self.pin)
        return pins_at


@dataclass(frozen=True)
class Outcome:
    voltage: float  # reached in the pulse
    current: float
    clamped: bool  # the clamp kept the trigger from being reached
    before: dict[str, float]  # Inom, by supply
    after: dict[str, float]  # a latch cuts this short: no other supply is read while it lasts
    latched: str | None  # the supply that showed it
    doubt: str = ""  # why the pulse is invalid, although nothing latched
    watched: bool = False  # whether the tester could tell that no supply was at its limit in the pulse
    lingered: bool = False  # the bench was slow to end the latch, as after a reply that went missing


class Demand(NamedTuple):
    """A level that a setup asks of a role, and the field of the setup that it comes from."""

    role: str
    quantity: Limited
    value: float
    origin: str


class LatchupTester(Instrument):
    role_name = "a latch-up tester"
    _prompt_s = 1.0  # from a pulse to the end of its latch, beyond `wait`, on a bench that is in order
    setup: Setup
    _bias: Bias | None = None  # None unless we have the part powered
    _inom: dict[str, float]

    def members(self, setup: Setup) -> dict[str, type[Instrument]]:
        """The other roles that it works through. Raises LimitError if it can't make this test."""
        return {}

    def demands(self, setup: Setup) -> Iterator[Demand]:
        plan = setup.plan
        for supply in plan.supplies:
            role = self._role_for(setup, supply)
            yield Demand(role, "voltage", supply.voltage, "plan")
            yield Demand(role, "current", setup.supply_limits[supply.name], "supply_limits")
        for volts in input_levels(plan):
            yield Demand(self._role_for(setup, volts), "voltage", volts, "plan")
            yield Demand(self._role_for(setup, volts), "current", setup.input_limit, "input_limit")
        for pulse in plan.pulses:
            if isinstance(pulse, CurrentPulse):
                role = self._role_for(setup, pulse)
                yield Demand(role, "voltage", pulse.clamp, "plan")
                yield Demand(role, "current", abs(pulse.trigger), "triggers")
                yield Demand(role, "current", setup.input_limit, "input_limit")
            else:
                supply = setup.supply(pulse.supply)
                role = self._role_for(setup, supply)
                yield Demand(role, "voltage", pulse.trigger, "plan")
                yield Demand(role, "current", overvoltage_clamp(supply.inom or 0.0), "plan")

    def prepare(self, setup: Setup) -> None:
        """Take the test to be made, with the part unpowered. Nothing is sent."""
        self.members(setup)
        for role, quantity, value, _ in dict.fromkeys(self.demands(setup)):
            self.rig[role].check_level(quantity, value)
        self.setup, self._bias = setup, None

    def open_contacts(self) -> list[str]:
        """The pins that the tester does not reach as it should. The part is left unpowered."""
        self.power_off()
        return self._open_contacts()

    def power_up(self, bias: Bias) -> dict[str, float]:
        """Ground, the supplies in their order, then the pins. Returns each supply's current: its Inom."""
        self._apply(bias)
        self._bias = bias
        self.clock.sleep(self.setup.wait)
        self._inom = {supply.name: self._supply_current(supply) for supply in self.setup.plan.supplies}
        self.verify()
        return dict(self._inom)

    def check_headroom(self) -> None:
        """Raise unless a latch would show, on top of the Inom just measured."""
        for name, inom in self._inom.items():
            limit, needed = self.setup.supply_limits[name], smallest_supply_limit(inom)
            if limit < needed:
                self.power_off()
                raise RunStopped(
                    f"{name} draws {show(abs(inom), 'A', 3)}, so its limit of {show(limit, 'A')} would hide "
                    f"a latch. If the part is sound, start a new run with a supply_limit above "
                    f"{show(needed, 'A', 3)}. If it is not, put in another and resume."
                )

    def check_inputs(self) -> None:
        """Raise if the inputs are not at their levels, where the tester can tell."""

    def trigger(self, pulse: Pulse) -> Outcome:
        """Pulse, wait, and judge each supply as it is read. On a latch, the next command removes power."""
        if self._bias != Bias.before(pulse, self.setup.plan):
            raise InstrumentError(f"The part is not powered as '{pulse.name}' needs. Power it up first.")
        self.check_headroom()
        began = self.clock.now()
        if isinstance(pulse, CurrentPulse):
            voltage, current = self._inject(pulse)
        else:
            supply, clamp = self.setup.supply(pulse.supply), overvoltage_clamp(self._inom[pulse.supply])
            self.rig[self._role_for(self.setup, supply)].check_level("current", clamp)
            voltage, current = self._overvolt(supply, pulse.trigger, clamp)
        self.clock.sleep(self.setup.wait)
        limited = self._limited_supplies(pulse)
        after, latched = self._judge_supplies()
        outcome = judge_pulse(self.setup, pulse, (voltage, current), self._inom, after, latched, limited)
        is_late = self.clock.now() - began > self.setup.wait + self._prompt_s
        return replace(outcome, lingered=bool(latched) and is_late)

    def power_off(self) -> None:
        """The pins, then the supplies from the last to the first."""
        self._bias = None
        self._power_off()

    def _judge_supplies(self) -> tuple[dict[str, float], str | None]:
        after = {}
        for supply in self.setup.plan.supplies:
            after[supply.name] = self._supply_current(supply)
            if is_latched(self._inom[supply.name], after[supply.name]):
                self._bias = None
                try:
                    self._break_latch(supply)
                except InstrumentError as error:
                    seen = f"{supply.name} read {show(after[supply.name], 'A', 3)} after the pulse"
                    raise InstrumentError(f"{error} {seen}; with this fault, that can't be judged.") from None
                return after, supply.name
        self.verify()  # a supply that has died draws nothing, which is no pass
        return after, None

    def _role_for(self, setup: Setup, use: Supply | float | CurrentPulse) -> str:
        """Whose limits hold for a supply, for inputs at a voltage, or for a pulse."""
        return self.role

    def _limited_supplies(self, pulse: Pulse) -> list[str] | None:
        """Which of `steady_supplies` were at their limits in the pulse. None if the tester can't tell."""
        return None

    def _break_latch(self, supply: Supply) -> None:
        """Remove power with the first command. Raises if a fault of the bench could explain the reading."""
        self._power_off()

    @abstractmethod
    def _open_contacts(self) -> list[str]: ...

    @abstractmethod
    def _apply(self, bias: Bias) -> None: ...

    @abstractmethod
    def _supply_current(self, supply: Supply) -> float:
        """Nothing may be sent after the question."""

    @abstractmethod
    def _inject(self, pulse: CurrentPulse) -> tuple[float, float]:
        """Returns the volts and amperes reached."""

    @abstractmethod
    def _overvolt(self, supply: Supply, volts: float, clamp: float) -> tuple[float, float]: ...

    @abstractmethod
    def _power_off(self) -> None: ...


def judge_pulse(
    setup: Setup,
    pulse: Pulse,
    reached: tuple[float, float],
    before: Mapping[str, float],
    after: dict[str, float],
    latched: str | None,
    limited: list[str] | None,
    doubt: str = "",
) -> Outcome:
    """What a pulse that `reached` these volts and amperes counts as. `limited` is None if it is not known."""
    voltage, current = reached
    if isinstance(pulse, CurrentPulse):
        level, invalid = current, validity.about_injection(pulse, voltage, current)
    else:
        nominal, clamp = setup.supply(pulse.supply).voltage, overvoltage_clamp(before[pulse.supply])
        level, invalid = voltage, validity.about_overvoltage(nominal, pulse.trigger, clamp, voltage, current)
    doubt = doubt or validity.about_limits(limited or ()) or invalid or validity.about_supplies(before, after)
    return Outcome(
        voltage,
        current,
        clamped=abs(level) < validity.REACHED * abs(pulse.trigger),
        before=dict(before),
        after=after,
        latched=latched,
        doubt="" if latched else doubt,
        watched=limited is not None,
    )


def input_levels(plan: LatchupPlan) -> list[float]:
    """The voltages, other than ground, at which inputs are held."""
    levels = {volts for state in plan.states.values() for volts in state.values()}
    levels.update(p.complement[1] for p in plan.pulses if isinstance(p, CurrentPulse) and p.complement)
    return sorted(levels - {0.0})


def contacted_pins(plan: LatchupPlan) -> list[str]:
    """Every pin that the test connects. Clocks come from elsewhere, and an exempt output only floats."""
    used = {*plan.grounds, *plan.states["high"], *(pin for supply in plan.supplies for pin in supply.pins)}
    used.update(pulse.pin for pulse in plan.pulses if isinstance(pulse, CurrentPulse))
    return [pin.number for pin in plan.device.pins if pin.number in used]
