"""Latch-up: the clamps, the latch criterion, and the pulses that a part gets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from stressbench.core.errors import InputError
from stressbench.standards.device import (
    POLARITIES,
    SIGNS,
    Device,
    Exemption,
    Level,
    Pin,
    Polarity,
    SupplyGroup,
    refuse_huge_plan,
)
from stressbench.standards.latchup_limits import (
    DEFAULT_TRIGGER,
    MAX_TRIGGER,
    MIN_TRIGGER,
    negative_clamp,
    overvoltage,
    positive_clamp,
)

STATES: tuple[Level, Level] = ("high", "low")
_OPPOSITE: dict[Level, Level] = {"high": "low", "low": "high"}
_REST: dict[Polarity, Level] = {"positive": "high", "negative": "low"}


@dataclass(frozen=True)
class Supply:
    name: str
    pins: tuple[str, ...]
    voltage: float  # its maximum operating voltage, where it sits throughout
    inom: float | None  # as the data sheet has it. The criterion takes the measured one


@dataclass(frozen=True, slots=True)
class CurrentPulse:
    """An I-test pulse into a signal pin."""

    pin: str
    polarity: Polarity
    trigger: float  # A, signed
    clamp: float  # V, signed
    inputs: Level
    rest: float | None  # V on the pin before and after. None for an output, which is left to itself
    complement: tuple[str, float] | None = None  # its differential half, and the V that holds it opposite
    floating: tuple[str, ...] = ()  # pins shorted to it, whose drivers would take the current

    @property
    def name(self) -> str:
        """Unique in a plan, and the same in every plan that has this pulse."""
        current = f"{SIGNS[self.polarity]}{abs(self.trigger) * 1e3:g} mA"
        return f"pin {self.pin} {current}, inputs {self.inputs}"


@dataclass(frozen=True, slots=True)
class OvervoltagePulse:
    """A step of one supply. Its clamp is `overvoltage_clamp` of the Inom measured in this state."""

    supply: str
    polarity: Polarity
    trigger: float  # V, signed
    inputs: Level

    @property
    def name(self) -> str:
        return f"supply {self.supply} overvoltage, inputs {self.inputs}"


Pulse = CurrentPulse | OvervoltagePulse


@dataclass(frozen=True)
class LatchupPlan:
    """The pulses that one unit gets: the I-test from the lowest trigger up, then the overvoltage test."""

    device: Device
    triggers: tuple[float, ...]  # A, rising
    supplies: tuple[Supply, ...]  # in power-up order
    grounds: tuple[str, ...]
    clocks: tuple[str, ...]  # kept running
    states: dict[Level, dict[str, float]]  # V on each driven input. Signal pins that aren't here float
    swings: dict[str, tuple[float, float]]  # logic low and high, of each pin that is driven or pulsed
    pulses: tuple[Pulse, ...]
    exemptions: tuple[Exemption, ...]

    def levels(self, pulse: Pulse) -> dict[str, float]:
        """The voltage on every other driven input during `pulse`."""
        levels = dict(self.states[pulse.inputs])
        if isinstance(pulse, CurrentPulse):
            for pin in (pulse.pin, *pulse.floating):
                levels.pop(pin, None)
            levels.update([pulse.complement] if pulse.complement else [])
        return levels

    @property
    def pulses_per_level(self) -> int:
        """The I-test at one trigger, and the overvoltage test."""
        overvoltages = sum(isinstance(pulse, OvervoltagePulse) for pulse in self.pulses)
        return (len(self.pulses) - overvoltages) // len(self.triggers) + overvoltages


class _Swing(NamedTuple):
    vmax: float
    vmin: float
    msv: float | None

    def at(self, level: Level) -> float:
        return self.vmax if level == "high" else self.vmin

    def clamp(self, polarity: Polarity) -> float:
        return positive_clamp(*self) if polarity == "positive" else negative_clamp(*self)


def plan_latchup(device: Device, triggers: Sequence[float] = (DEFAULT_TRIGGER,)) -> LatchupPlan:
    """Every pulse of the I-test, at each of `triggers` (in A), and of the supply overvoltage test."""
    steps = _steps(triggers)
    supplies = _supplies(device)
    tested = [(pin, polarity) for pin in device.signals for polarity in _polarities(device, pin)]
    refuse_huge_plan(device, len(tested) * len(STATES) * len(steps), "Use fewer trigger steps.")
    swings = {
        pin.number: _swing(device, pin)
        for pin in device.signals
        if _is_driven(pin) or _polarities(device, pin)
    }
    current_pulses = [
        _current_pulse(device, swings, pin, polarity, step, state)
        for step in steps
        for state in STATES
        for pin, polarity in tested
    ]
    return LatchupPlan(
        device,
        steps,
        supplies,
        grounds=tuple(pin.number for pin in device.pins if pin.type == "ground"),
        clocks=tuple(pin.number for pin in device.pins if pin.type == "clock"),
        states={state: _state(device, swings, state) for state in STATES},
        swings={pin: (swing.vmin, swing.vmax) for pin, swing in swings.items()},
        pulses=(*current_pulses, *_overvoltage_pulses(device, supplies)),
        exemptions=tuple(_exemptions(device)),
    )


def _steps(triggers: Sequence[float]) -> tuple[float, ...]:
    if not triggers:
        raise InputError("There is no trigger current. Give one or more, such as 100 mA.")
    for trigger in triggers:
        if not MIN_TRIGGER <= trigger <= MAX_TRIGGER:
            raise InputError(
                f"A trigger of {trigger:g} A is outside {MIN_TRIGGER * 1e3:g} mA to {MAX_TRIGGER:g} A. "
                "Give its size, such as 100 mA: both polarities follow from it."
            )
    return tuple(sorted({round(trigger, 6) for trigger in triggers}))


def _supplies(device: Device) -> tuple[Supply, ...]:
    powered = [group for group in device.groups.values() if not group.ground]
    if not powered or len(powered) == len(device.groups):
        raise InputError(
            f"{device.source}: a latch-up test powers the part, so it needs a pin of type 'supply' and one "
            "of type 'ground'. Check the pins' types."
        )
    if any(group.power_up is not None for group in powered):
        for group in powered:
            if group.power_up is None:
                problem = f"supply {group.name} has no power_up, and others do. Give it its place."
                raise device.error(group.pins[0], "power_up", problem)
        powered.sort(key=lambda group: group.power_up or 0)
    return tuple(Supply(group.name, group.pins, _voltage(device, group), group.inom) for group in powered)


def _voltage(device: Device, group: SupplyGroup) -> float:
    if not group.vmax:
        problem = f"latch-up needs the maximum operating voltage of {group.name}. Add vmax, such as 3.6 V."
        raise device.error(group.pins[0], "vmax", problem)
    if group.msv is not None and group.msv <= abs(group.vmax):
        problem = f"the msv of {group.name} must be above its vmax, or nothing is stressed. Check both."
        raise device.error(group.pins[0], "msv", problem)
    return group.vmax


def _swing(device: Device, pin: Pin) -> _Swing:
    """A signal's logic levels and MSV: its own, or else its supplies' where those are unambiguous."""
    named = [device.groups[name] for name in pin.supplies or () if not device.groups[name].ground]
    groups = named or device.groups.values()
    highs = {group.vmax for group in groups if group.vmax and group.vmax > 0}
    lows = {group.vmax for group in groups if group.vmax and group.vmax < 0}
    if pin.vmax is None and len(highs) != 1:
        problem = "its logic high is ambiguous. Name its one positive supply under supplies, or give vmax."
        raise device.error(pin.number, "vmax", problem)
    if pin.vmin is None and lows and (len(lows) > 1 or not named):
        problem = "the part has a negative supply, so its logic low is ambiguous. Give supplies or vmin."
        raise device.error(pin.number, "vmin", problem)
    vmax = max(highs) if pin.vmax is None else pin.vmax
    vmin = min(lows, default=0.0) if pin.vmin is None else pin.vmin
    # A pin that names no supply can only belong to one that reaches its logic high.
    limits = [group.msv for group in groups if group.msv and (named or (group.vmax or 0) >= vmax)]
    msv = pin.msv or min(limits, default=None)
    if vmax <= max(vmin, 0):
        raise device.error(pin.number, "vmax", "vmax must be above both vmin and 0 V. Check them.")
    if msv is not None and msv <= vmax - min(vmin, 0):
        problem = f"an MSV of {msv:g} V leaves no room past its levels, {vmin:g} to {vmax:g} V. Give its msv."
        raise device.error(pin.number, "msv", problem)
    return _Swing(vmax, vmin, msv)


def _is_driven(pin: Pin) -> bool:
    """Bidirectional pins are tested in their high-impedance state, as inputs."""
    return pin.type in ("input", "io")


def _held(device: Device, pin: Pin) -> Level | None:
    other = device.by_number.get(device.complements.get(pin.number, ""))
    return pin.hold or (_OPPOSITE[other.hold] if other and other.hold else None)


def _polarities(device: Device, pin: Pin) -> tuple[Polarity, ...]:
    if pin.exempt or pin.type == "clock":
        return ()
    if pin.type == "signal":
        problem = "latch-up needs its direction. Make its type input, output or io, or say why it is exempt."
        raise device.error(pin.number, "type", problem)
    held = _held(device, pin)
    return tuple(polarity for polarity in POLARITIES if held in (None, _REST[polarity]))


def _state(device: Device, swings: dict[str, _Swing], state: Level) -> dict[str, float]:
    levels: dict[str, float] = {}
    for pin in filter(_is_driven, device.signals):
        second_half = device.complements.get(pin.number) in levels
        level = _held(device, pin) or (_OPPOSITE[state] if second_half else state)
        levels[pin.number] = swings[pin.number].at(level)
        first = device.node(pin)[0]
        if levels[first.number] != levels[pin.number]:
            problem = (
                f"it is shorted to pin {first.number}, but driven to another level. Describe both alike."
            )
            raise device.error(pin.number, "shorted", problem)
    return levels


def _current_pulse(
    device: Device, swings: dict[str, _Swing], pin: Pin, polarity: Polarity, step: float, state: Level
) -> CurrentPulse:
    swing, rest = swings[pin.number], _REST[polarity]
    other = device.complements.get(pin.number) if _is_driven(pin) else None
    shorted = [mate for mate in device.node(pin) if mate is not pin]
    if other:  # pins shorted to the other half would fight its new level
        shorted += [mate for mate in device.node(device.by_number[other]) if mate.number != other]
    return CurrentPulse(
        pin.number,
        polarity,
        trigger=step if polarity == "positive" else -step,
        clamp=swing.clamp(polarity),
        inputs=state,
        rest=swing.at(rest) if _is_driven(pin) else None,
        complement=(other, swings[other].at(_OPPOSITE[rest])) if other else None,
        floating=tuple(mate.number for mate in shorted),
    )


def _overvoltage_pulses(device: Device, supplies: Sequence[Supply]) -> Iterator[OvervoltagePulse]:
    for state in STATES:
        for supply in supplies:
            group = device.groups[supply.name]
            if not group.exempt:
                trigger = overvoltage(supply.voltage, group.msv)
                yield OvervoltagePulse(supply.name, "positive" if trigger > 0 else "negative", trigger, state)


def _exemptions(device: Device) -> Iterator[Exemption]:
    for pin in device.pins:
        if reason := _why_exempt(device, pin):
            yield Exemption(pin.number, reason)


def _why_exempt(device: Device, pin: Pin) -> str | None:
    if stated := (device.groups[pin.group_name].exempt if pin.is_supply else pin.exempt):
        return f"Not tested: {stated}"
    if held := _held(device, pin):
        return f"Must stay {held}: {'positive' if held == 'high' else 'negative'} I-test only"
    return {
        "nc": "No-connect: floats",
        "ground": "Ground: the reference for every pulse",
        "clock": "A clock that the part needs: kept running",
    }.get(pin.type)
