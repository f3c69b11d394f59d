"""A CMOS part in a latch-up socket: protection diodes, and a parasitic thyristor behind every pin."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ValidationError

from stressbench.core.constants import ZERO_CELSIUS_K
from stressbench.core.documents import ConfigError
from stressbench.core.errors import InputError
from stressbench.sim.net import Drive, Source, solve_net
from stressbench.sim.parts.base import Parts
from stressbench.sim.parts.cmos_settings import CmosSettings

if TYPE_CHECKING:
    from stressbench.sim.bench import Bench

_KNEE_V, _DIODE_OHMS = 0.7, 1.5
_GUARDED_OHMS = 200.0  # in series with a pin that only reaches the clamp
_LEAKAGE_OHMS = 1e8
_HOLDING_V, _LATCHED_OHMS = 1.2, 2.0
_DAMAGED_OHMS = 500.0
_TURN_ON_S = 1e-5
_OVERVOLTAGE = 1.02  # of a supply's nominal voltage
_INPUT_HIGH_SHARE = 0.1  # more supply current with all of its inputs high
_ROOM_K = 25 + ZERO_CELSIUS_K


@dataclass(frozen=True, slots=True)
class _Lead:
    """A pin as the data sheet has it. A signal's `supply` is the one that its cell hangs on."""

    number: str
    position: int
    type: str
    supply: str = ""
    high: float = 0.0
    low: float = 0.0
    inom: float | None = None


class _Loading(BaseModel):
    unit: str
    pins: list[_Lead]


@dataclass
class _Rail:
    pins: list[str]
    nominal: float
    inom: float
    inputs: list[str]
    volts: float = 0.0
    activity: float = 1.0

    @property
    def up(self) -> bool:
        return self.volts / self.nominal > 0.8


class CmosParts(Parts):
    """One unit at a time. The matrix reaches it through the circuit, and a dedicated tester by `force`."""

    settings_model = CmosSettings
    settings: CmosSettings
    _forced: Mapping[tuple[str, ...], Drive]
    _turning_on: tuple[str, str, float] | None  # the supply, the cause, and when
    _unsettled: bool  # the pins have changed what the supplies draw

    def __init__(self, bench: "Bench", settings: CmosSettings) -> None:
        super().__init__(bench, settings)
        self.pulses: Counter[str] = Counter()  # by unit, pin and sign, as "U1 7 +"
        self.latches: list[str] = []  # likewise
        self.damaged: dict[str, str] = {}  # the supply, by unit
        self.longest_latch = 0.0  # s
        self.widths: set[float] = set()  # of pulses, in s
        self.power_ups: list[str] = []  # the supplies, as they came up
        self.back_powered = 0  # times that a pin was high while its unlatched supply was down
        self.points: dict[str, Source] = {}  # of the pins that `force` drives
        self._insert({"unit": "", "pins": []})

    def check_pins(self, types: Mapping[str, str]) -> None:
        self.settings.check_pins(types)

    def operate(self, action: str, details: dict[str, Any]) -> str | None:
        if action == "load":
            self._insert(details)
        elif action == "post-test":
            return "fail" if details.get("unit") in self.damaged else "pass"
        return None

    def snapshot(self) -> Any:
        return [self._loading, self.pulses, self.latches, self.damaged]

    def restore(self, state: Any) -> None:
        loading, pulses, self.latches, self.damaged = state
        self.pulses = Counter(pulses)
        self._insert(loading)

    def current(self, socket: int, volts: float) -> float:
        return self._pin_current(self._sockets.get(socket, ""), volts)

    def noise(self, socket: int) -> float:
        return 0.002

    def bias(self, volts: Sequence[float]) -> None:
        self.volts = volts
        self._apply_pin_voltages(
            {pin: volts[socket] for socket, pin in self._sockets.items() if socket < len(volts)}
        )

    def force(self, drives: Mapping[tuple[str, ...], Drive]) -> None:
        """Drive these groups of pins, and let the rest float."""
        self._forced, self.points = drives, {}
        for pins, drive in drives.items():
            source = Source("", drive)
            solve_net([source], partial(self._group_current, pins))
            self.points.update(dict.fromkeys(pins, source))
        self._apply_pin_voltages({pin: source.volts for pin, source in self.points.items()})

    def makes_contact(self, pin: str) -> bool:
        settings = self.settings
        return pin in self._leads and not (
            pin in settings.open_pins and self._pulses_received >= settings.open_after
        )

    def next_change(self) -> float:
        if self._unsettled or self._is_below_holding_current():
            return 0.0
        if self._turning_on:
            return max(self._turning_on[2] - self.bench.now, 0.0)
        if self._latched and self.unit not in self.damaged:
            return max(self._latched_at + self.settings.damage_after - self.bench.now, 0.0)
        return math.inf

    def age(self, seconds: float) -> bool:
        if self.next_change() > 1e-9:
            return False
        if self._unsettled:
            self._unsettled = False
        elif self._turning_on:
            self._latched, cause, self._latched_at = self._turning_on
            self._turning_on = None
            self.latches.append(cause)
        elif self._is_below_holding_current():
            self._unlatch()
        else:
            self.damaged[self.unit] = self._latched
        if self._forced:
            self.force(self._forced)
        return True

    def _insert(self, details: dict[str, Any]) -> None:
        try:
            loading = _Loading.model_validate(details)
        except ValidationError:
            raise InputError("Loading a CMOS part takes its `unit` and its `pins`.") from None
        self._loading, self.unit = details, loading.unit
        self._leads = {lead.number: lead for lead in loading.pins}
        self._sockets = {lead.position - 1: lead.number for lead in loading.pins}
        self._rails: dict[str, _Rail] = {}
        for lead in (lead for lead in loading.pins if lead.type == "supply"):
            inom = (self.settings.inom or lead.inom or 0.005) * self._scatter(lead.supply, 0.05)
            inputs = [p.number for p in loading.pins if p.supply == lead.supply and p.type in ("input", "io")]
            self._rails.setdefault(lead.supply, _Rail([], lead.high, inom, inputs)).pins.append(lead.number)
        self._signals = [p for p in loading.pins if p.type != "supply" and p.supply in self._rails]
        self._pulses_received = sum(
            count for key, count in self.pulses.items() if key.rsplit(" ", 2)[0] == self.unit
        )
        self._forced = {}
        self._stressed: dict[str, float] = {}  # since when, by pin
        self._turning_on = None
        self._latched, self._latched_at = "", 0.0
        self._unsettled = False
        if loading.pins:  # a served bench's recipe need not be the run's
            try:
                self.check_pins({lead.number: lead.type for lead in loading.pins})
            except ConfigError as error:
                raise InputError(f"simulation.parts: {error}.") from None

    def _scatter(self, name: str, spread: float) -> float:
        return 1 + self.rng(f"{self.unit}/{name}").uniform(-spread, spread)

    def _group_current(self, pins: Sequence[str], volts: float) -> float:
        return sum(self._pin_current(pin, volts) for pin in pins)

    def _pin_current(self, pin: str, volts: float) -> float:
        lead = self._leads.get(pin)
        if lead is None or lead.type == "nc" or (self.settings.open_pins and not self.makes_contact(pin)):
            return 0.0
        rail = self._rails.get(lead.supply)
        if rail is None:  # a ground, behind which lie the diodes of all the other pins
            return math.copysign(_diode(abs(volts)), volts)
        if lead.type == "supply":
            sign = math.copysign(1.0, rail.nominal)
            return sign * self._supply_current(lead.supply, sign * volts) / len(rail.pins)
        top, bottom = (lead.high, min(lead.low, 0.0)) if rail.up or self._latched else (0.0, 0.0)
        if pin in self.settings.clamp_only:
            return volts / _LEAKAGE_OHMS - _diode(bottom - volts, _GUARDED_OHMS)
        return volts / _LEAKAGE_OHMS + _diode(volts - top) - _diode(bottom - volts)

    def _supply_current(self, name: str, volts: float) -> float:
        if volts <= 0:
            return -_diode(-volts)
        rail = self._rails[name]
        amps = rail.inom * rail.activity * volts / abs(rail.nominal)
        if self.damaged.get(self.unit) == name:
            amps += volts / _DAMAGED_OHMS
        if self._latched == name:
            amps += min(max(volts - _HOLDING_V, 0.0) / _LATCHED_OHMS, self.settings.latch_current or math.inf)
        return amps

    def _apply_pin_voltages(self, volts: Mapping[str, float]) -> None:
        for name, rail in self._rails.items():
            was_up, rail.volts = rail.up, volts.get(rail.pins[0], 0.0)
            if rail.up and not was_up:
                self.power_ups.append(name)
            high = [volts.get(pin, 0.0) > self._leads[pin].high / 2 for pin in rail.inputs]
            was, rail.activity = rail.activity, 1 + _INPUT_HIGH_SHARE * sum(high) / max(len(high), 1)
            self._unsettled |= rail.up and rail.activity != was
            self._track_stress(rail.pins[0], rail.volts, rail.volts / rail.nominal > _OVERVOLTAGE)
        if self._latched and abs(self._rails[self._latched].volts) <= _HOLDING_V:
            self._unlatch()
        for lead in self._signals:
            level, up = volts.get(lead.number, 0.0), self._rails[lead.supply].up
            beyond = not lead.low - 0.02 <= level <= lead.high + 0.02
            if beyond or lead.number in self._stressed:
                self._track_stress(lead.number, level, beyond and (up or lead.number in self._stressed))
            self.back_powered += level > 1.1 and not up and not self._latched

    def _track_stress(self, pin: str, volts: float, stressed: bool) -> None:
        if not stressed:
            if pin in self._stressed:
                self.widths.add(round(self.bench.now - self._stressed.pop(pin), 6))
            return
        if pin in self._stressed:
            return
        lead = self._leads[pin]
        positive = volts > (0 if lead.type == "supply" else lead.high)
        cause = f"{self.unit} {pin} {'+' if positive else '-'}"
        self._stressed[pin] = self.bench.now
        self.pulses[cause] += 1
        if not self._latched and self._triggers(lead, volts, "positive" if positive else "negative"):
            self._turning_on = lead.supply, cause, self.bench.now + _TURN_ON_S
        self._pulses_received += 1

    def _triggers(self, lead: _Lead, volts: float, polarity: str) -> bool:
        settings = self.settings
        pins = self._rails[lead.supply].pins if lead.type == "supply" else [lead.number]
        weak = [
            w
            for w in settings.weak_pins
            if w.pin in pins and w.polarity in (polarity, "both") and self.unit in (w.units or [self.unit])
        ]
        heat = (_ROOM_K / (self.temperature + ZERO_CELSIUS_K)) ** settings.temperature_exponent
        if lead.type == "supply":
            nominal = abs(lead.high)
            return any(abs(volts) - nominal >= (w.voltage - nominal) * heat for w in weak if w.voltage)
        needed = min((w.trigger for w in weak if w.trigger), default=settings.trigger)
        scatter = self._scatter(f"{lead.number}/{polarity}", settings.spread)
        return abs(self._pin_current(lead.number, volts)) >= needed * scatter * heat

    def _is_below_holding_current(self) -> bool:
        """Once its trigger has ended, a thyristor goes out unless its supply gives the holding current."""
        if not self._latched or self._stressed:
            return False
        rail = self._rails[self._latched]
        pin = rail.pins[0]
        socket = self._leads[pin].position - 1
        sources = [self.points[pin]] if pin in self.points else self.bench.circuit.sources.values()
        drives = [s.drive for s in sources if s.drive and (pin in self.points or socket in s.sockets)]
        overvolted = any(drive.level / rail.nominal > _OVERVOLTAGE for drive in drives)
        return not overvolted and sum(drive.limit for drive in drives) < self.settings.holding_current

    def _unlatch(self) -> None:
        self.longest_latch = max(self.longest_latch, self.bench.now - self._latched_at)
        self._latched = ""


def _diode(volts: float, ohms: float = _DIODE_OHMS) -> float:
    return (volts - _KNEE_V) / ohms if volts > _KNEE_V else 0.0
