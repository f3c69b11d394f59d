"""A dedicated latch-up tester, driven by the commands that its owner wrote into a profile."""

from collections.abc import Iterator, Sequence

from stressbench.core.errors import InstrumentError
from stressbench.instruments.base import Instrument
from stressbench.instruments.latchup_tester.role import Bias, LatchupTester, Setup, contacted_pins
from stressbench.instruments.profile import Profiled, Signature, Value, match_reply
from stressbench.instruments.replies import garbled, unless_sentinel
from stressbench.instruments.source import Source
from stressbench.standards.latchup import STATES, CurrentPulse, Pulse, Supply

_AMPS, _WIDTH = ("amps", "milliamps"), ("seconds", "milliseconds")
_LEVEL = Signature(("volts", *_AMPS), ("pins",), needs=(("pins",), ("volts",), _AMPS))
_PULSE = Signature(
    ("volts", *_AMPS, *_WIDTH),
    ("pins",),
    needs=(("pins",), ("volts",), _AMPS, _WIDTH),
    returns=("volts", "amps"),
)


class ProfiledTester(LatchupTester, Profiled, Source):
    signatures = {
        "contact": Signature(pins=("pins",), needs=(("pins",),), question=True),
        "ground": Signature(pins=("pins",), needs=(("pins",),)),
        "supply": _LEVEL,
        "drive": _LEVEL,
        "current_pulse": _PULSE,
        "voltage_pulse": _PULSE,
        "supply_current": Signature(pins=("pins",), needs=(("pins",),), returns=("amps",)),
        "supply_limited": Signature(pins=("pins",), needs=(("pins",),), question=True, required=False),
        "off": Signature(),
        "powered": Signature(question=True),
    }

    def members(self, setup: Setup) -> dict[str, type[Instrument]]:
        """Formats every command beforehand, so that what the profile can't say is refused by `check`."""
        plan = setup.plan
        for pin in contacted_pins(plan):
            self.lines("contact", pins=pin)
        for state in STATES:
            for name, values in _powering(setup, Bias(plan.states[state])):
                self.lines(name, **values)
        for pulse in plan.pulses:
            if isinstance(pulse, CurrentPulse):
                self.lines("current_pulse", **_values(pulse.pin, pulse.clamp, pulse.trigger, setup.width))
            else:
                pins = setup.supply(pulse.supply).pins
                self.lines("voltage_pulse", **_values(pins, pulse.trigger, 0.1, setup.width))
        return {}

    def is_on(self) -> bool:
        self.live = self.confirm("powered")
        return self.live

    def off(self) -> None:
        self.power_off()

    def verify(self) -> None:
        if self._bias is not None and not self.is_on():
            raise InstrumentError(f"{self.label} no longer powers the part. Did it lose power, or trip?")

    def _open_contacts(self) -> list[str]:
        return [pin for pin in contacted_pins(self.setup.plan) if not self.confirm("contact", pins=pin)]

    def _apply(self, bias: Bias) -> None:
        self.power_off()
        self.rig.check_interlocks()
        self.live = True
        for name, values in _powering(self.setup, bias):
            self.call(name, repeatable=True, **values)

    def _supply_current(self, supply: Supply) -> float:
        """Not through `call`, which would ask for errors before a latch could be cut."""
        command = self.profile.commands["supply_current"]

        def talk() -> float:
            for line in self.lines("supply_current", pins=supply.pins):
                self.link.send(line)
            values = match_reply(command.reply or "", reply := self.link.receive(), ["amps"])
            if values is None or unless_sentinel(float(values["amps"])) is None:
                raise garbled(reply)
            return float(values["amps"])

        return self.link.exchange(talk, takes_s=command.takes)

    def _inject(self, pulse: CurrentPulse) -> tuple[float, float]:
        return self._pulse("current_pulse", pulse.pin, pulse.clamp, pulse.trigger)

    def _overvolt(self, supply: Supply, volts: float, clamp: float) -> tuple[float, float]:
        return self._pulse("voltage_pulse", supply.pins, volts, round(clamp, 3))

    def _pulse(self, name: str, pins: Sequence[str], volts: float, amps: float) -> tuple[float, float]:
        reached = self.call(name, repeatable=False, **_values(pins, volts, amps, self.setup.width))
        shares = abs(reached["volts"] / volts) if volts else 1.0, abs(reached["amps"] / amps)
        if not 0.9 <= max(shares) <= 1.2:
            raise InstrumentError(
                f"The pulse of {self.label} read {reached['volts']:g} V and {reached['amps']:g} A, for a "
                f"setting of {volts:g} V and {amps:g} A. Is the reply in its profile in volts and amperes?"
            )
        return reached["volts"], reached["amps"]

    def _limited_supplies(self, pulse: Pulse) -> list[str] | None:
        if not self.has("supply_limited"):
            return None
        return [
            s.name for s in self.setup.steady_supplies(pulse) if self.confirm("supply_limited", pins=s.pins)
        ]

    def _power_off(self) -> None:
        self.call("off")
        if self.is_on():
            raise InstrumentError(f"{self.label} still powers the part after being told to switch off.")


def _powering(setup: Setup, bias: Bias) -> Iterator[tuple[str, dict[str, Value]]]:
    yield "ground", {"pins": setup.plan.grounds}
    for supply in setup.plan.supplies:
        yield "supply", _values(supply.pins, supply.voltage, setup.supply_limits[supply.name])
    for volts, pins in bias.by_voltage().items():
        yield "drive", _values(pins, volts, setup.input_limit)


def _values(pins: Sequence[str], volts: float, amps: float, seconds: float = 0.0) -> dict[str, Value]:
    scaled = {"milliamps": amps * 1e3, "milliseconds": seconds * 1e3}
    return {"pins": pins, "volts": volts, "amps": amps, "seconds": seconds, **scaled}
