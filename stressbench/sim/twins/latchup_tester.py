"""A dedicated latch-up tester, with a source behind every pin. No real one speaks its language, which was
made up to show how a command profile is written. The same tester can be worked by the operator."""

from collections.abc import Sequence
from typing import Any

from stressbench.sim.net import Drive
from stressbench.sim.parts.cmos import CmosParts
from stressbench.sim.twins.base import Twin
from stressbench.sim.twins.by_hand import HandWorkedTwin
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.ieee488 import ScpiTwin
from stressbench.sim.twins.scpi import command
from stressbench.sim.twins.scpi_syntax import Number

_VOLTS, _AMPS, _SECONDS = Number(-100, 100, 0), Number(-2, 2, 0), Number(1e-4, 1, 0.005)
_READING_S = 0.002


class _PinSources:
    def __init__(self, twin: Twin) -> None:
        self._bench = twin.bench
        self.drives: dict[tuple[str, ...], Drive] = {}
        self.limited: set[str] = set()  # the other pins whose sources were at their limits in the last pulse
        self.off()

    @property
    def _part(self) -> CmosParts | None:
        return self._bench.parts if isinstance(self._bench.parts, CmosParts) else None

    def touches(self, pin: str) -> bool:
        return self._part is not None and self._part.makes_contact(pin)

    def hold(self, pins: Sequence[str], volts: float, amps: float) -> None:
        self.drives[tuple(pins)] = Drive("VOLT", volts, abs(amps))
        self._force(self.drives)

    def pulse(self, pins: Sequence[str], volts: float, amps: float, seconds: float) -> tuple[float, float]:
        others = {tuple(p for p in held if p not in pins): drive for held, drive in self.drives.items()}
        self._force(others | {tuple(pins): Drive("VOLT", volts, abs(amps))})
        self._bench.wait(seconds)
        reached, points = self.read(pins), self._part.points if self._part else {}
        self.limited = {pin for pin, point in points.items() if point.limited and pin not in pins}
        self._force(self.drives)
        return reached

    def read(self, pins: Sequence[str]) -> tuple[float, float]:
        point = self._part.points.get(pins[0]) if self._part else None
        return (point.volts, point.amps * self._bench.noise.gauss(1, 0.001)) if point else (0.0, 0.0)

    def off(self) -> None:
        self.drives = {}
        self._force({})

    def _force(self, drives: dict[tuple[str, ...], Drive]) -> None:
        if self._part:
            self._part.force(drives)


class ExampleLatchupTester(ScpiTwin):
    def identity(self) -> str:
        return f"Stressbench,Example latch-up tester,{self.serial_number},1.0"

    def reset(self) -> None:
        super().reset()
        self._sources = _PinSources(self)

    @command(":PIN:CONTact?")
    def _contact(self, pin: str) -> str:
        return "CLOSED" if self._sources.touches(pin) else "OPEN"

    @command(":PIN:GROund")
    def _ground(self, first: str, *more: str) -> None:
        self._sources.hold((first, *more), 0.0, 2.0)

    @command(":PIN:FORCe")
    def _force(self, volts: str, amps: str, first: str, *more: str) -> None:
        self._sources.hold((first, *more), _VOLTS.parse(volts), _AMPS.parse(amps))

    @command(":PIN:CURRent?")
    def _current(self, first: str, *more: str) -> float:
        self.bench.wait(_READING_S)
        return self._sources.read((first, *more))[1]

    @command(":PULSe:CURRent?")
    def _inject(self, amps: str, volts: str, seconds: str, pin: str) -> tuple[float, float]:
        return self._overvolt(volts, amps, seconds, pin)

    @command(":PULSe:VOLTage?")
    def _overvolt(self, volts: str, amps: str, seconds: str, first: str, *more: str) -> tuple[float, float]:
        if not self._sources.drives:
            raise Refusal(-221)
        levels = _VOLTS.parse(volts), _AMPS.parse(amps), _SECONDS.parse(seconds)
        return self._sources.pulse((first, *more), *levels)

    @command(":PULSe:LIMited?")
    def _was_limited(self, first: str, *more: str) -> bool:
        return first in self._sources.limited

    @command(":POWer:OFF")
    def _off(self) -> None:
        self._sources.off()

    @command(":POWer?")
    def _powered(self) -> bool:
        return bool(self._sources.drives)


class HandWorkedLatchupTester(HandWorkedTwin):
    """Has no wire. It does what the operator is asked to, and gives what they would type."""

    actions = frozenset({"latchup-contacts", "latchup-power", "latchup-pulse", "latchup-off"})

    def power_on(self) -> None:
        self._sources = _PinSources(self)
        self._supplies: list[Sequence[str]] = []

    def _carry_out(self, action: str, details: dict[str, Any]) -> str | None:
        sources, typed = self._sources, []
        if action == "latchup-contacts":
            return " ".join(pin for pin in details["pins"] if not sources.touches(pin)) or "none"
        if action == "latchup-pulse":
            volts, amps = sources.pulse(*(details[key] for key in ("pins", "volts", "amps", "seconds")))
            typed = [f"{volts:.3f} V", f"{amps * 1e3:.3f} mA"]
        else:
            sources.off()
            if action == "latchup-off":
                return None
            self._supplies = [pins for pins, _, _ in details["supplies"]]
            for level in (*details["supplies"], *details["inputs"]):
                sources.hold(*level)
        self.bench.wait(_READING_S)
        limited = bool(typed) and any(pins[0] in sources.limited for pins in self._supplies)
        typed += [f"{sources.read(pins)[1] * 1e3:.3f} mA" for pins in self._supplies]
        return "; ".join([*typed, "limit"] if limited else typed)
