"""The Keithley 2636B System SourceMeter, with channels `smua` and `smub`, and the models like it."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

from stressbench.sim.agenda import Steps, Task
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.keithley2600_settings import (
    BUFFER_CAPACITY,
    CONSTANTS,
    NUMBERS,
    OPTIONS,
    Channel2600,
)
from stressbench.sim.twins.keithley2600_trigger import OVERLAPPED, TriggerModel, timer_members
from stressbench.sim.twins.smu_channel import NOT_A_NUMBER, Reading
from stressbench.sim.twins.smu_models import SERIES_2600A, SERIES_2600B, ModelledSmu, ModelSpec
from stressbench.sim.twins.tsp import Attribute, ScriptError, Series, TspTwin, constants, number, option

_NAMES = {1: "smua", 2: "smub"}
_MADE_BUFFERS = [f"_buffer{n}" for n in range(16)]  # after so many, the oldest is used again
_RESET_S = 0.05
_FOREIGN_SCRIPT = (
    "smuX.sense=smuX.SENSE_REMOTE smuX.source.limitp=1e-4 smuX.measure.count=50 smuX.measure.delay=100 "
    "smuX.source.rangev=2 smuX.trigger.source.linearv(0.1,0.2,1000) smuX.trigger.source.action=smuX.ENABLE "
    "smuX.trigger.measure.i(smuX.nvbuffer1) smuX.trigger.measure.action=smuX.ENABLE smuX.trigger.count=1000 "
    "smuX.nvbuffer1.appendmode=1 smuX.source.output=smuX.OUTPUT_ON smuX.trigger.initiate()"
)


@dataclass
class Buffer:
    readings: list[float] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    levels: list[float] = field(default_factory=list)
    capacity: int = BUFFER_CAPACITY

    def clear(self) -> None:
        self.readings, self.times, self.levels = [], [], []

    def add(self, value: float, reading: Reading) -> None:
        if len(self.readings) < self.capacity:
            self.readings.append(value)
            self.times.append(reading.time)
            self.levels.append(reading.level)


class Keithley2636B(TspTwin, ModelledSmu):
    model, family = "2636B", SERIES_2600B
    channel_class = Channel2600
    bounds: ClassVar[dict[str, tuple[str, float, float, float]]] = NUMBERS
    revision = "3.2.2"
    channel_count = 2
    own_faults = frozenset({"interlock-open"})

    @classmethod
    def rescale(cls, old: ModelSpec, new: ModelSpec) -> None:
        tops = {old.volts: new.volts, old.amperes: new.amperes}
        cls.bounds = {
            path: (name, default, -tops[high] if low < 0 else low, tops[high])
            if high in tops
            else (name, default, low, high)
            for path, (name, default, low, high) in cls.bounds.items()
        }

    def identity(self) -> str:
        return f"Keithley Instruments Inc., Model {self.model}, {self.serial_number}, {self.revision}"

    def power_on(self) -> None:
        self.buffers = {f"{smu}.nvbuffer{n}": Buffer() for smu in _NAMES.values() for n in (1, 2)}
        self.buffers |= {path: Buffer() for path in _MADE_BUFFERS}
        self._unused = itertools.cycle(_MADE_BUFFERS)
        self.channels: dict[int, Channel2600] = {}
        self._overlapped: dict[int, Task] = {}
        self._trigger_models = {channel: TriggerModel(self, channel, smu) for channel, smu in _NAMES.items()}
        super().power_on()

    def reset(self) -> None:
        super().reset()
        for channel in _NAMES:
            self._reset_channel(channel)

    def leave_in_foreign_state(self) -> None:
        for index, smu in _NAMES.items():
            if self.role_of(index):
                self.channels[index].sense_leads_open = True
                self.execute(_FOREIGN_SCRIPT.replace("smuX", smu))
        super().leave_in_foreign_state()

    def faults_changed(self) -> None:
        for channel in self.channels.values():
            channel.set("interlock_enabled", channel.values["interlock_enabled"])

    def members(self) -> dict[str, Any]:
        members = super().members() | {
            "status.measurement.condition": Attribute(self._measurement_condition),
            **constants("status.measurement", VOLTAGE_LIMIT=1, VLMT=1, CURRENT_LIMIT=2, ILMT=2),
            **constants("status.measurement", INTERLOCK=2048, INT=2048, OUTPUT_ENABLE=2048, OE=2048),
            "status.operation.sweeping.condition": Attribute(self._sweeping),
            **timer_members(self),
            **self.boolean("localnode.autolinefreq", True),
            **self.plain("display.screen", 2, 0, 3),
            **constants("display", SMUA=0, SMUB=1, SMUA_SMUB=2, USER=3),
            **constants("display", MEASURE_DCAMPS=0, MEASURE_DCVOLTS=1, MEASURE_OHMS=2, MEASURE_WATTS=3),
        }
        for channel, smu in list(_NAMES.items())[: self.channel_count]:
            members |= self._channel_members(channel, smu) | self._trigger_models[channel].members()
        for path, buffer in self.buffers.items():
            members |= self._buffer_members(path, buffer)
        return members

    def _channel_members(self, channel: int, smu: str) -> dict[str, Any]:
        members = constants(smu, **CONSTANTS) | self.plain(f"display.{smu}.measure.func", 1, 0, 3)
        for path in (*NUMBERS, *OPTIONS):
            getter, setter = partial(self._get, channel, path), partial(self._set, channel, path)
            members[f"{smu}.{path}"] = Attribute(getter, setter)
        for letters in ("i", "v", "r", "p", "iv"):
            members[f"{smu}.measure.{letters}"] = partial(self._measure, channel, letters)
            members[f"{smu}.measure.overlapped{letters}"] = partial(self._measure_meanwhile, channel, letters)
            members[f"{smu}.measure{letters}andstep"] = partial(self._measure_and_step, channel, letters)
        return members | {
            f"{smu}.makebuffer": self._make_buffer,
            f"{smu}.reset": partial(self._timed_reset, channel),
            f"{smu}.abort": partial(self._abort_channel, channel),
            f"{smu}.source.compliance": Attribute(lambda: self.channels[channel].limited),
            f"status.measurement.instrument.{smu}.condition": Attribute(partial(self._limit_bits, channel)),
        }

    def _buffer_members(self, path: str, buffer: Buffer) -> dict[str, Any]:
        def collected(switch: str, values: list[float]) -> list[float]:
            return values if self.kept.get(f"{path}.{switch}") else []

        def timestamps() -> list[float]:
            return collected("collecttimestamps", [time - buffer.times[0] for time in buffer.times])

        return {
            path: Series(lambda: buffer.readings),
            f"{path}.readings": Series(lambda: buffer.readings),
            f"{path}.timestamps": Series(timestamps),
            f"{path}.sourcevalues": Series(lambda: collected("collectsourcevalues", buffer.levels)),
            f"{path}.n": Attribute(lambda: len(buffer.readings)),
            f"{path}.capacity": Attribute(lambda: buffer.capacity),
            f"{path}.clear": buffer.clear,
            f"{path}.clearcache": lambda: None,
            **self.plain(f"{path}.appendmode", 0, 0, 1),
            **self.plain(f"{path}.collecttimestamps", 0, 0, 1),
            **self.plain(f"{path}.collectsourcevalues", 0, 0, 1),
        }

    def _make_buffer(self, size: Any) -> str:
        capacity, path = int(number(size, 1, BUFFER_CAPACITY)), next(self._unused)
        self.buffers[path].clear()
        self.buffers[path].capacity = capacity
        self.kept = {name: value for name, value in self.kept.items() if not name.startswith(f"{path}.")}
        return "\0" + path

    def _measure_and_step(self, index: int, letters: str, level: Any) -> tuple[float, ...]:
        results = self._measure(index, letters)
        self._set(index, "source.levelv" if self.channels[index].forced == "VOLT" else "source.leveli", level)
        return results

    def _sweeping(self) -> int:
        return sum(model.sweeping << channel for channel, model in self._trigger_models.items())

    def start_on(self, channel: int, steps: Steps) -> None:
        """Begin one channel's overlapped work."""
        self.start(steps)
        self._overlapped[channel] = self.tasks[-1]

    def _abort_channel(self, channel: int) -> None:
        if channel in self._overlapped:
            self._overlapped.pop(channel).cancel()

    def _timed_reset(self, channel: int) -> None:
        self._reset_channel(channel)
        self.bench.wait(_RESET_S)

    def _reset_channel(self, channel: int) -> None:
        self._abort_channel(channel)
        values = {name: default for name, default, _ in OPTIONS.values()}
        values |= {name: default for name, default, _, _ in NUMBERS.values()}
        self.channels[channel] = self.channel_class(self, channel, values)
        self._trigger_models[channel].reset()

    def _get(self, channel: int, path: str) -> float:
        values = self.channels[channel].values
        if path in NUMBERS:
            return values[NUMBERS[path][0]]
        name, _, choices = OPTIONS[path]
        return choices.index(values[name])

    def _set(self, index: int, path: str, value: Any) -> None:
        channel = self.channels[index]
        if self._trigger_models[index].sweeping:
            raise Refusal(*OVERLAPPED)
        if path in NUMBERS:
            name, _, low, high = self.bounds[path]
            channel.set(name, number(value, low, high))
        elif path == "source.output":
            state = option(value, ("off", "on", "high impedance"))
            channel.relay_open = state == "high impedance"
            channel.set("output", state == "on")
        else:
            name, _, choices = OPTIONS[path]
            channel.set(name, option(value, choices))

    def _limit_bits(self, index: int) -> int:
        channel = self.channels[index]
        return (2 if channel.forced == "VOLT" else 1) * channel.limited

    def _measurement_condition(self) -> int:
        return self._limit_bits(1) | self._limit_bits(2) | 2048 * self.interlock_closed

    def _measure(self, index: int, letters: str, *targets: Any) -> tuple[float, ...]:
        """`iv` gives the current first."""
        paths = self.buffer_paths(letters, targets)
        self.begin_readings(paths)
        for seconds in self._pauses(index, letters):
            self.bench.wait(seconds)
            results = self.take_reading(index, letters, paths)
        return results

    def _measure_meanwhile(self, index: int, letters: str, *targets: Any) -> None:
        paths = self.buffer_paths(letters, targets)
        if len(paths) < len(letters):
            raise ScriptError("a reading buffer was expected")
        self.begin_readings(paths)
        self.start_on(index, self._readings(index, letters, paths))

    def _readings(self, index: int, letters: str, paths: Sequence[str]) -> Steps:
        for seconds in self._pauses(index, letters):
            yield seconds
            self.take_reading(index, letters, paths)

    def _pauses(self, index: int, letters: str) -> list[float]:
        """From one reading's end to the next one's."""
        values, seconds = self.channels[index].values, self.seconds_a_reading(index)
        later = [max(seconds, values["interval"])] * (int(values["count"]) - 1)
        is_automatic = values["measure_delay"] < 0 and letters != "v"
        ranging_s = self.channels[index].ranging_seconds(
            seconds, values["delay_factor"] if is_automatic else 0
        )
        if letters == "v" and self.channels[index].forced == "VOLT":
            ranging_s = 0.0  # it is read on the source's range
        return [seconds + ranging_s + max(values["measure_delay"], 0), *later]

    def buffer_paths(self, letters: str, targets: Sequence[Any]) -> list[str]:
        paths = [self.path_of(target) for target in targets]
        if len(paths) > len(letters) or any(path not in self.buffers for path in paths):
            raise ScriptError("a reading buffer was expected")
        return paths

    def begin_readings(self, paths: Sequence[str]) -> None:
        for path in paths:
            if not self.kept.get(f"{path}.appendmode"):
                self.buffers[path].clear()

    def seconds_a_reading(self, index: int) -> float:
        values = self.channels[index].values
        conversions = values["filter_count"] if values["filter"] else 1
        return conversions * values["nplc"] / self.kept.get("localnode.linefreq", 60) + 0.0002

    def take_reading(self, index: int, letters: str, paths: Sequence[str]) -> tuple[float, ...]:
        reading = self.channels[index].read()
        results = tuple(_result(letter, reading) for letter in letters)
        for path, result in zip(paths, results, strict=False):
            self.buffers[path].add(result, reading)
        return results


class Keithley2636A(Keithley2636B):
    model, family = "2636A", SERIES_2600A
    revision = "2.2.6"

    def _next_error(self) -> tuple[Any, ...]:
        """Without the node, as one public driver expects of this model."""
        return super()._next_error()[:3]


class Keithley2651A(Keithley2636B):
    model, family = "2651A", ("2651A",)
    revision = "1.1.8"


class Keithley2657A(Keithley2636B):
    model, family = "2657A", ("2657A",)
    revision = "1.1.8"


def _result(letter: str, reading: Reading) -> float:
    if letter == "p":
        value = reading.volts * reading.amps
    else:
        value = reading.of({"i": "CURR", "v": "VOLT", "r": "RES"}[letter])
    return value if math.isfinite(value) else NOT_A_NUMBER
