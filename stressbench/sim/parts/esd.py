"""An ESD tester's discharge circuit, and what lies under it: a load, a module or a part with weak pins."""

import math
import random
from abc import abstractmethod
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, field_validator

from stressbench.core.documents import Section
from stressbench.core.errors import InputError, suggest
from stressbench.core.quantities import Fraction, Hertz, Percent, Volts, in_units
from stressbench.sim.parts.base import Parts
from stressbench.sim.parts.discharge import Signal, discharge
from stressbench.sim.twins.scope import MODELS, ScopeTwin

if TYPE_CHECKING:
    from stressbench.sim.bench import Bench

_OF_NOMINAL = Field(default=100.0, ge=5, le=2000)
_LEAKAGE_OHMS, _DAMAGED_OHMS = 1e9, 2e4
_CLAMP_A, _CLAMP_V = 1e-14, 0.035  # the protection diodes, to the supply and to ground
_FIRST_SWING = np.linspace(0, 2e-9, 200)

Threshold = Annotated[Volts, Field(gt=0)]


class ExtraPulse(Section):
    """A second discharge with every pulse, as from a relay that bounces."""

    size: Percent = Field(ge=-200, le=200)  # of the first; negative for the opposite polarity
    delay: Annotated[float, in_units("s", "500 ns")] = Field(ge=-1e-5, le=1e-5)  # negative for before it


class TesterSettings(Section):
    """Each in percent of a healthy tester's."""

    voltage: Percent = _OF_NOMINAL
    capacitance: Percent = _OF_NOMINAL
    inductance: Percent = _OF_NOMINAL
    resistance: Percent = _OF_NOMINAL
    ringing: Fraction = 0.0
    missed_pulses: list[Annotated[int, Field(ge=1)]] = []  # counted from the first that it fires
    weak_pulses: dict[
        Annotated[int, Field(ge=1)], Fraction
    ] = {}  # misfires: the share of its voltage that each has
    extra_pulse: ExtraPulse | None = None
    probe_corner: Annotated[Hertz, Field(le=1e7)] | None = None  # of the HBM current probe's droop
    humidity: Percent = Field(default=20.0, ge=0, le=100)  # at the head, as the operator reads it


class EsdSettings(Section):
    tester: TesterSettings = TesterSettings()
    scope: str | None = None
    fails_at: Threshold | None = None  # every pin; by default none ever does
    weak_pins: dict[str, Threshold] = {}
    weak_units: dict[str, dict[str, Threshold]] = {}  # mavericks: their own weak pins, by unit
    leaky_units: list[str] = []  # before any stress
    open_units: list[str] = []  # make no contact
    spread: Fraction = Field(default=0.02, le=0.3)  # of the thresholds, from unit to unit

    @field_validator("scope")
    @classmethod
    def _known_model(cls, model: str | None) -> str | None:
        if model is not None and model not in MODELS:
            raise ValueError(f"this model is not simulated. {suggest(model, MODELS)}")
        return model


class _EsdParts(Parts):
    settings_model = EsdSettings
    settings: EsdSettings
    loads: ClassVar[tuple[str, ...]]

    def __init__(self, bench: "Bench", settings: EsdSettings) -> None:
        super().__init__(bench, settings)
        self.holds = self.loads[0]  # a load, or a unit's name
        self.fired = 0
        self.pulses: dict[str, int] = {}  # by what took them
        self.damaged: dict[str, list[str]] = {}  # by unit
        self._volts_per_amp = 1.0
        self._pins: list[str] = []
        self._metered: str | None = None

    def operate(self, action: str, details: dict[str, Any]) -> str | None:
        try:
            return self._operate(action, details)
        except (KeyError, TypeError, ValueError, AttributeError):
            raise InputError(f"These details don't suit the action '{action}'.") from None

    def _operate(self, action: str, details: dict[str, Any]) -> str | None:
        if action == "fit":
            self.holds = self.loads[self.loads.index(details["load"])]
            self._volts_per_amp = float(details.get("volts_per_amp", 1.0))
        elif action == "load":
            self.holds, self._pins = str(details["unit"]), [str(pin) for pin in details["pins"]]
        elif action == "meter":
            self._metered = details["pin"]
        elif action == "zap":
            for volts, pins in details["pins"].items():
                for pin in pins:
                    self._zap(float(volts), pin)
        elif action == "humidity":
            return f"{self.settings.tester.humidity:g}"
        elif action == "post-test":
            unit = details["unit"]
            return "fail" if self.damaged.get(unit) or unit in self.settings.leaky_units else "pass"
        return None

    def _zap(self, volts: float, pin: str | None) -> None:
        self.fired += 1
        tester = self.settings.tester
        if self.fired in tester.missed_pulses:
            return
        self.pulses[self.holds] = self.pulses.get(self.holds, 0) + 1
        volts *= tester.voltage / 100 * tester.weak_pulses.get(self.fired, 1)
        if self.holds in self.loads:
            signal = self.current_pulse(volts, self.bench.noise) * self._volts_per_amp
            if extra := tester.extra_pulse:
                signal = replace(signal, repeat=(extra.size / 100, extra.delay))
            for twin in self.bench.instruments:
                if isinstance(twin, ScopeTwin):
                    twin.see(signal)
        elif pin and abs(volts) >= self._threshold(pin) and pin not in self.damaged.get(self.holds, ()):
            self.damaged.setdefault(self.holds, []).append(pin)

    def _threshold(self, pin: str) -> float:
        settings = self.settings
        planted = (
            settings.fails_at,
            settings.weak_pins.get(pin),
            settings.weak_units.get(self.holds, {}).get(pin),
        )
        lowest = min((volts for volts in planted if volts is not None), default=math.inf)
        return lowest * (1 + settings.spread * self.rng(f"{self.holds}/{pin}").uniform(-1, 1))

    def current(self, socket: int, volts: float) -> float:
        """Through a switch, socket n is the part's n-th pin. Without one, the tester's relays choose."""
        switched = self._pins[socket] if socket < len(self._pins) else None
        pin = switched if self.bench.station.wiring.lines else self._metered
        if pin is None or self.holds in (*self.loads, *self.settings.open_units):
            return 0.0
        leaks = pin in self.damaged.get(self.holds, ()) or self.holds in self.settings.leaky_units
        clamp = _CLAMP_A * math.sinh(max(min(volts / _CLAMP_V, 200), -200))
        return volts / (_DAMAGED_OHMS if leaks else _LEAKAGE_OHMS) + clamp

    def noise(self, socket: int) -> float:
        return 0.01

    def snapshot(self) -> Any:
        return [self.holds, self.fired, self.pulses, self.damaged]

    def restore(self, state: Any) -> None:
        self.holds, self.fired, self.pulses, self.damaged = state

    def _circuit(self, farads: float, ohms: float, henries: float) -> tuple[float, float, float]:
        tester = self.settings.tester
        return (
            farads * tester.capacitance / 100,
            ohms * tester.resistance / 100,
            henries * tester.inductance / 100,
        )

    @abstractmethod
    def current_pulse(self, volts: float, noise: random.Random) -> Signal:
        """Into the load that is fitted, as the sensor passes it on."""


class HbmParts(_EsdParts):
    loads = ("short", "500")

    def current_pulse(self, volts: float, noise: random.Random) -> Signal:
        circuit = self._circuit(100e-12, 1440, 4.5e-6)
        load = (500.0, 8e-12) if self.holds == "500" else ()  # the board's capacitance slows this edge
        pulse = discharge(volts * noise.gauss(1, 0.003), *circuit, *load)
        tester = self.settings.tester
        pulse = pulse.ringing(tester.ringing, 60e6, 40e-9)
        return pulse.through(200e6, 1).through_transformer(tester.probe_corner or 0)


class CdmParts(_EsdParts):
    loads = ("small", "large")

    def current_pulse(self, volts: float, noise: random.Random) -> Signal:
        # In series with the ground plane's capacitance, a module has much less than its 6.8 or 55 pF.
        module = (3.5e-12, 27.0, 6.5e-9) if self.holds == "small" else (14e-12, 28.0, 4.5e-9)
        farads, ohms, henries = self._circuit(*module)
        ohms *= noise.lognormvariate(0, 0.05)  # no two sparks agree
        pulse = discharge(volts, farads, ohms, henries)
        if not (ringing := self.settings.tester.ringing):
            return pulse
        # Less damping, with the plate's voltage trimmed to give the same peak, so that only the shape tells.
        undamped = discharge(volts, farads, ohms * max((1 - ringing) ** 4, 0.2), henries)
        peaks = [abs(signal.through(1e9, 4).at(_FIRST_SWING)).max() for signal in (pulse, undamped)]
        return undamped * float(peaks[0] / peaks[1])
