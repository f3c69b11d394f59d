"""What simulated scopes share: the front end, the trigger, the 8-bit converter, and a memory that keeps
the last capture until the next one is complete."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stressbench.sim.parts.discharge import Signal
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.ieee488 import Ieee488Twin
from stressbench.sim.twins.scpi import command

_FILLING_S = 0.03  # before it accepts a trigger. A pulse in this time is lost
_PROCESSING_S = 0.01
_RESET_S = 1.5
_NOISE = 0.003  # rms, of the full scale
_OFFSET = 0.004  # the largest baseline error, likewise
_MAX_POINTS = 1_000_000
_TRIGGER_SEARCH = np.geomspace(1e-12, 1e-6, 700)

Phase = Literal["running", "filling", "waiting", "processing", "stopped"]


class Hardware(NamedTuple):
    bandwidth: float
    sample_rate: float


MODELS = {
    "DPO4104B": Hardware(1e9, 5e9),
    "MDO3024": Hardware(200e6, 2.5e9),
    "MSO5034B": Hardware(350e6, 5e9),
    "DPO7254C": Hardware(2.5e9, 20e9),
    "MSO64B": Hardware(6e9, 25e9),
    "DSO-X 3104T": Hardware(1e9, 5e9),
    "DSO-X 3024T": Hardware(200e6, 5e9),
    "DSO-X 4154A": Hardware(1.5e9, 5e9),
    "DSO90604A": Hardware(6e9, 20e9),
    "MSOS254A": Hardware(2.5e9, 20e9),
    "MSO5354": Hardware(350e6, 8e9),
    "DHO4804": Hardware(800e6, 4e9),
    "DS1104Z": Hardware(100e6, 1e9),
}


@dataclass(frozen=True)
class Acquisition:
    """The settings that a capture is made with. Volts are as the scope shows them."""

    step: float  # between codes
    centre: float
    start: float
    span: float
    rate: float
    bandwidth: float
    gain: float  # from the sensor's voltage into 50 Ω
    trigger: float | None  # None if it listens to another channel
    rising: bool


@dataclass(frozen=True)
class Memory:
    codes: NDArray[np.int64]  # -128 to 127
    start: float
    front: Acquisition


class ScopeTwin(Ieee488Twin):
    channel_count = 4
    usual_model: ClassVar[str]
    _phase: Phase
    _until: float  # the end of the filling or the processing

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.model: str = getattr(self.bench.parts.settings, "scope", None) or self.usual_model
        self.hardware = MODELS[self.model]

    def reset(self) -> None:
        super().reset()
        self.memory: Memory | None = None
        self.triggers = 0
        self.run()

    @command("*RST")
    def _timed_reset(self) -> None:
        self.reset()
        self.bench.wait(_RESET_S)

    def leave_in_foreign_state(self) -> None:
        """It is stopped on an old capture, and set to average an inverted channel through a 100:1 probe."""
        self.stop()
        self.common["mode"] = "AVER"
        self.wired.update(inverted=True, probe=100.0)

    @property
    def wired(self) -> dict[str, Any]:
        """The settings of the channel that the sensor is plugged into."""
        return self.values[self.binding.channel]

    @property
    def common(self) -> dict[str, Any]:
        return self.values[1]

    @property
    def phase(self) -> Phase:
        if self._phase == "filling" and self.bench.now >= self._until:
            self._phase = "waiting"
            self.on_armed()
        elif self._phase == "processing" and self.bench.now >= self._until:
            self._phase, self.memory = "stopped", self._next
            self.on_done()
        return self._phase

    def respond(self, message: bytes) -> list[bytes]:
        if self.phase in ("filling", "processing"):
            self.bench.wait(0.001)  # or a client that polls would stop the virtual clock
        return super().respond(message)

    def run(self) -> None:
        self._phase = "running"

    def single(self) -> None:
        self.stop()
        self._phase, self._until = "filling", self.bench.now + _FILLING_S

    def stop(self) -> None:
        if self.phase == "running":
            self.memory = self._convert(None, 0.0, self.front())
        self._phase = "stopped"

    def see(self, signal: Signal) -> None:
        """A pulse arrives: the sensor's voltage into 50 Ω."""
        if self.phase != "waiting" or self.is_deaf:
            return
        front = self.front()
        filtered = signal.through(front.bandwidth, 4) * (
            -front.gain if self.wired.get("inverted") else front.gain
        )
        if front.trigger is None or self.common["mode"] == "AVER":  # an average needs many triggers
            return
        past = (filtered.at(_TRIGGER_SEARCH) > front.trigger) == front.rising
        if len(edges := np.flatnonzero(past[1:] & ~past[:-1])):
            self._acquire_next(self._convert(filtered, float(_TRIGGER_SEARCH[edges[0] + 1]), front))
            self.triggers += 1

    def force_trigger(self) -> None:
        """Ignored unless it waits for a trigger. No source says that this counts as one, so it does not."""
        if self.phase == "waiting":
            self._acquire_next(self._convert(None, 0.0, self.front()))

    def _acquire_next(self, memory: Memory) -> None:
        self._next, self._phase, self._until = memory, "processing", self.bench.now + _PROCESSING_S

    def captured(self, source: str) -> Memory:
        if self.memory is None or not source.endswith(str(self.binding.channel)):
            raise Refusal(-230)
        return self.memory

    def _convert(self, filtered: Signal | None, trigger_time: float, front: Acquisition) -> Memory:
        random = np.random.default_rng(self.bench.noise.getrandbits(64))
        start = front.start + random.uniform() / front.rate  # the sample clock knows nothing of the trigger
        times = start + np.arange(points_in(front)) / front.rate
        volts = filtered.at(times + trigger_time) if filtered else np.zeros(len(times))
        error = 256 * (random.normal(0, _NOISE, len(times)) + random.uniform(-_OFFSET, _OFFSET))
        codes = np.clip(np.round((volts - front.centre) / front.step + error), -128, 127)
        return Memory(codes.astype(np.int64), start, front)

    def rate_for(self, span: float, points: float = _MAX_POINTS) -> float:
        return min(self.hardware.sample_rate, min(points, _MAX_POINTS) / span)

    def on_armed(self) -> None:
        return

    def on_done(self) -> None:
        return

    @abstractmethod
    def front(self) -> Acquisition: ...


def points_in(front: Acquisition) -> int:
    return max(math.floor(front.span * front.rate + 1e-6), 1)
