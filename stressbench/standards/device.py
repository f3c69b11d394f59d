"""A part's pin map: what HBM, CDM and latch-up plans need to know about each pin."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from stressbench.core.errors import InputError, suggest

PinType = Literal["supply", "ground", "input", "output", "io", "clock", "signal", "nc"]
Level = Literal["high", "low"]
Polarity = Literal["positive", "negative"]

POLARITIES: tuple[Polarity, Polarity] = ("positive", "negative")
SIGNS: dict[Polarity, str] = {"positive": "+", "negative": "-"}
MAX_PINS = 20_000
MAX_SHORTED_SIGNALS = 200
MAX_PULSES = 500_000

_RATINGS = ("vmax", "msv", "inom", "power_up", "exempt")
_SIGNAL_KEYS = ("shorted", "supplies", "pair", "differential", "clone", "vmax", "vmin", "msv", "exempt")
_KEYS_OF_TYPE: dict[PinType, tuple[str, ...]] = {
    "supply": ("group", "shorted", *_RATINGS),
    "ground": ("group", "shorted"),
    "input": (*_SIGNAL_KEYS, "hold"),
    "io": (*_SIGNAL_KEYS, "hold"),
    "output": _SIGNAL_KEYS,
    "clock": _SIGNAL_KEYS,
    "signal": _SIGNAL_KEYS,
    "nc": (),
}
_OPTIONAL_KEYS = sorted({key for keys in _KEYS_OF_TYPE.values() for key in keys})


class PinError(InputError):
    """Something wrong with a pin. The reader of the file turns `pin` and `key` into a line."""

    def __init__(self, source: str, pin: str, key: str, problem: str) -> None:
        super().__init__(f"{source}, pin {pin}: {problem}")
        self.pin, self.key, self.problem = pin, key, problem


@dataclass(frozen=True, slots=True)
class Pin:
    number: str  # or a ball's name, such as AB12
    type: PinType
    name: str = ""
    group: str | None = None  # of a supply or ground; by default its name
    shorted: str | None = None  # pins with the same label are one node
    supplies: tuple[str, ...] | None = None  # a signal's associated groups; None if unknown
    pair: str | None = None
    differential: str | None = None
    clone: str | None = None  # pins with the same label are copies of one I/O cell
    hold: Level | None = None
    exempt: str | None = None  # why it gets no latch-up pulse
    vmax: float | None = None
    vmin: float | None = None
    msv: float | None = None
    inom: float | None = None
    power_up: int | None = None

    @property
    def is_supply(self) -> bool:
        """Grounds count as supplies, as they do in JS-001."""
        return self.type in ("supply", "ground")

    @property
    def is_signal(self) -> bool:
        return self.type != "nc" and not self.is_supply

    @property
    def group_name(self) -> str:
        return self.group or self.name or self.number

    @property
    def label(self) -> str:
        return f"{self.number} ({self.name})" if self.name else self.number


@dataclass(frozen=True)
class SupplyGroup:
    """Supply or ground pins joined by under 3 Ω."""

    name: str
    ground: bool
    pins: tuple[str, ...]
    representatives: tuple[str, ...]  # its pins, with only the first of those shorted in the package
    vmax: float | None = None
    msv: float | None = None
    inom: float | None = None
    power_up: int | None = None
    exempt: str | None = None


@dataclass(frozen=True, slots=True)
class Exemption:
    """A pin that gets less than the full test."""

    pin: str
    reason: str


@dataclass(frozen=True)
class Device:
    """A checked pin map. Everything keeps the order of `pins`."""

    name: str
    pins: tuple[Pin, ...]
    discrete: bool = False
    pairs_known: bool | None = None  # None: known if any pair is given
    source: str = "The device"  # for messages
    notes: tuple[str, ...] = ()  # on how its file was read

    def __post_init__(self) -> None:
        if len(self.pins) > MAX_PINS:
            raise InputError(f"{self.source} is past the limit of {MAX_PINS:,} pins. Is it the right file?")
        if len(self.connected) < 2:
            raise InputError(f"{self.source} has fewer than two connected pins. List every pin of the part.")
        for pin in self.pins:
            self._check_keys(pin)
        groups = self.groups
        for pin in self.connected:
            self._check_short(pin)
            self._check_partners(pin)
            for name in pin.supplies or ():
                if name not in groups:
                    cure = suggest(name, groups) if groups else "Give the supply pins the type 'supply'."
                    raise self.error(pin.number, "supplies", f"there is no supply group '{name}'. {cure}")

    def error(self, pin: str, key: str, problem: str) -> PinError:
        return PinError(self.source, pin, key, problem)

    mistake = error  # the released name

    @cached_property
    def by_number(self) -> dict[str, Pin]:
        return {pin.number: pin for pin in self.pins}

    @cached_property
    def positions(self) -> dict[str, int]:
        """Each pin's place in a fixture, from 1: its number, or for named balls its place in the file."""
        numbered = all(number.isdecimal() and not number.startswith("0") for number in self.by_number)
        return {pin: int(pin) if numbered else place for place, pin in enumerate(self.by_number, start=1)}

    @cached_property
    def connected(self) -> tuple[Pin, ...]:
        """Every pin but the no-connects: the pins that CDM discharges."""
        return tuple(pin for pin in self.pins if pin.type != "nc")

    @cached_property
    def signals(self) -> tuple[Pin, ...]:
        return tuple(pin for pin in self.pins if pin.is_signal)

    @cached_property
    def groups(self) -> dict[str, SupplyGroup]:
        members = _group_by_label((pin.group_name, pin) for pin in self.pins if pin.is_supply)
        return {name: self._group(name, pins) for name, pins in members.items()}

    @cached_property
    def coupled(self) -> tuple[tuple[str, str], ...]:
        """Each coupled or differential pair, in both orders."""
        named = [(pin.number, other) for pin in self.pins for other in (pin.pair, pin.differential) if other]
        return tuple(dict.fromkeys(pair for a, b in named for pair in ((a, b), (b, a))))

    @cached_property
    def complements(self) -> dict[str, str]:
        """The other half of each pin of a differential pair."""
        halves: dict[str, str] = {}
        for pin in self.pins:
            if pin.differential:
                halves.setdefault(pin.number, pin.differential)
                halves.setdefault(pin.differential, pin.number)
        return halves

    @cached_property
    def clones(self) -> dict[str, tuple[Pin, ...]]:
        return _group_by_label((pin.clone, pin) for pin in self.pins if pin.clone)

    def node(self, pin: Pin) -> tuple[Pin, ...]:
        """The pin and those shorted to it. The first represents them."""
        return self._shorts[pin.shorted] if pin.shorted else (pin,)

    def associated(self, pin: Pin) -> tuple[str, ...]:
        """A signal's supply groups: all if unknown, and every ground unless it names one."""
        if pin.supplies is None:
            return tuple(self.groups)
        names_ground = any(self.groups[name].ground for name in pin.supplies)
        return pin.supplies if names_ground else pin.supplies + self._grounds

    @cached_property
    def _grounds(self) -> tuple[str, ...]:
        return tuple(name for name, group in self.groups.items() if group.ground)

    @cached_property
    def _shorts(self) -> dict[str, tuple[Pin, ...]]:
        return _group_by_label((pin.shorted, pin) for pin in self.pins if pin.shorted)

    def _group(self, name: str, pins: tuple[Pin, ...]) -> SupplyGroup:
        """A rating may stand on any of the group's pins, as long as they agree."""
        stated: dict[str, Pin] = {}
        for key in ("type", *_RATINGS):
            for pin in pins:
                value = getattr(pin, key)
                if value is not None and value != getattr(stated.setdefault(key, pin), key):
                    raise self.error(
                        pin.number,
                        key,
                        f"its {key} differs from that of pin {stated[key].number} in the same group, "
                        f"{name}. Make them agree, or give it another group.",
                    )
        return SupplyGroup(
            name,
            ground=pins[0].type == "ground",
            pins=tuple(pin.number for pin in pins),
            representatives=tuple(pin.number for pin in pins if self.node(pin)[0] is pin),
            **{key: getattr(pin, key) for key, pin in stated.items() if key != "type"},
        )

    def _check_keys(self, pin: Pin) -> None:
        if self.by_number[pin.number] is not pin:
            raise self.error(pin.number, "", "this pin is listed twice. Keep one of the two.")
        for key in _OPTIONAL_KEYS:
            if getattr(pin, key) is not None and key not in _KEYS_OF_TYPE[pin.type]:
                problem = (
                    f"'{key}' does not apply to a pin of type {pin.type}. Remove it, or change the type."
                )
                raise self.error(pin.number, key, problem)

    def _check_short(self, pin: Pin) -> None:
        first = self.node(pin)[0]
        if pin.is_signal and len(self.node(pin)) > MAX_SHORTED_SIGNALS:
            problem = f"past the limit of {MAX_SHORTED_SIGNALS} signal pins shorted together. Is it a supply?"
            raise self.error(pin.number, "shorted", problem)
        if first.type != pin.type or (pin.is_supply and first.group_name != pin.group_name):
            raise self.error(
                pin.number,
                "shorted",
                f"it is shorted to pin {first.number}, which has another type or group. "
                "Give them the same, or different labels under 'shorted'.",
            )

    def _check_partners(self, pin: Pin) -> None:
        for key, number in (("pair", pin.pair), ("differential", pin.differential)):
            if number is None:
                continue
            other = self.by_number.get(number)
            if other is None or not other.is_signal or other in self.node(pin):
                problem = f"'{number}' is not another signal pin. Give the number of its partner."
            elif key == "pair":
                continue
            elif other.type != pin.type:
                problem = f"its other half, pin {number}, is of type {other.type}. Give both the same type."
            elif (self.complements[pin.number], self.complements[number]) != (number, pin.number):
                problem = f"it or pin {number} is half of another differential pair. Keep one of the pairs."
            elif pin.hold and pin.hold == other.hold:
                problem = f"it and pin {number} are opposite, so can't both stay {pin.hold}. Hold only one."
            else:
                continue
            raise self.error(pin.number, key, problem)


def refuse_huge_plan(device: Device, pulses: int, cure: str) -> None:
    if pulses > MAX_PULSES:
        raise InputError(f"{device.source} needs {pulses:,} pulses, past the limit of {MAX_PULSES:,}. {cure}")


def _group_by_label(labelled: Iterable[tuple[str, Pin]]) -> dict[str, tuple[Pin, ...]]:
    by_label = defaultdict(list)
    for label, pin in labelled:
        by_label[label].append(pin)
    return {label: tuple(pins) for label, pins in by_label.items()}
