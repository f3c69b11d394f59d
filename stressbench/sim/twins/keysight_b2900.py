"""The Keysight B2902A: two channels, named by a header's suffix or by a list such as (@1,2)."""

import math
import re
from collections.abc import Sequence
from typing import Any

from stressbench.sim.agenda import Steps, Task
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.keysight_b2900_settings import (
    ELEMENTS,
    MAX_READINGS,
    SHAPES,
    ChannelB2900,
    all_settings,
)
from stressbench.sim.twins.scpi import command
from stressbench.sim.twins.scpi_smu import SENSED, finite, pack
from stressbench.sim.twins.scpi_syntax import Choice, block, count
from stressbench.sim.twins.smu_channel import NOT_A_NUMBER, SmuChannel
from stressbench.sim.twins.smu_models import B2900_MODELS
from stressbench.sim.twins.swept_smu import SweptSmu

_CHANNEL_LIST = re.compile(r"\(@\s*([12])\s*(?:[,:]\s*([12])\s*)?\)")
_BY_ELEMENT = {":VOLTage": "VOLT", ":CURRent": "CURR", ":RESistance": "RES", "": None}
_BY_ELEMENT_STORED = _BY_ELEMENT | {":TIME": "TIME", ":STATus": "STAT", ":SOURce": "SOUR"}

Row = dict[str, float]


def _for_each(header: str, elements: dict[str, str | None]) -> Any:
    """Mark a method as the query `header` for each of these elements."""

    def mark(method: Any) -> Any:
        for node, element in elements.items():
            command(f"{header}{node}{'[:DC]' if element in ('VOLT', 'CURR') else ''}?", element)(method)
        return method

    return mark


class KeysightB2902A(SweptSmu):
    model, family = "B2902A", B2900_MODELS
    settings = all_settings()
    channel_class = ChannelB2900
    channel_count = 2
    no_error = '+0,"No error"'
    queue_length = 30
    setups = count(0, 9, 0)
    channels: dict[int, Any]
    foreign_commands = (
        ":SENS{n}:REM ON;:FORM REAL,64;:FORM:ELEM:SENS CURR;:OUTP{n}:HCAP ON;:OUTP{n}:OFF:AUTO ON",
        ":SENS{n}:WAIT:OFFS 1;:SOUR{n}:WAIT:OFFS 1;:SOUR{n}:FUNC:TRIG:CONT ON;:SENS{n}:CURR:RANG:AUTO:LLIM 1",
        ":SOUR{n}:VOLT:MODE LIST;:SOUR{n}:LIST:VOLT 0.1,0.2;:ARM{n}:COUN 5;:TRIG{n}:COUN 1000",
        ":TRIG{n}:DEL 100;:INIT (@{n})",
    )

    def identity(self) -> str:
        return f"Keysight Technologies,{self.model},MY5{self.serial_number},3.4.2011.5100"

    def power_on(self) -> None:
        self._interlock_was_closed = self.interlock_closed
        super().power_on()

    def reset(self) -> None:
        super().reset()
        self._latest: dict[int, list[Row]] = {1: [], 2: []}
        self._traces: dict[int, list[Row]] = {1: [], 2: []}
        self._running: dict[int, Task] = {}
        self._bits = 0  # of a binary number; 0 is ASCII

    def defaults(self) -> dict[str, Any]:
        return super().defaults() | {"sensed": ("VOLT", "CURR")}

    def get(self, name: str) -> Any:
        return (
            self.get("nplc") / self.values[1]["line_frequency"] if name == "aperture" else super().get(name)
        )

    def set(self, name: str, value: Any) -> None:
        if name == "elements":
            value = tuple(element for element in ELEMENTS if element in value)
        elif name == "aperture":
            name, value = "nplc", value * self.values[1]["line_frequency"]
        super().set(name, value)
        if name == "nplc":
            super().set("auto_aperture", False)

    def respond(self, message: bytes) -> list[bytes]:
        for channel in self.channels.values():
            channel.apply()  # a part may have broken since the last message
        return super().respond(message)

    def faults_changed(self) -> None:
        if self._interlock_was_closed and not self.interlock_closed:
            self.abort()
            for channel in self.channels.values():
                channel.force_off()
        self._interlock_was_closed = self.interlock_closed

    def condition(self, register: str) -> int:
        if register == "OPER":  # each channel's source and meter are idle
            running = [number for number, task in self._running.items() if task.running]
            return sum(bits for number, bits in {1: 2 + 16, 2: 128 + 1024}.items() if number not in running)
        return 1024 * (register == "QUES" and not self.interlock_closed)

    @command(":IDLE#[:ALL]?")
    @command(":IDLE#:ACQuire?")
    @command(":IDLE#:TRANsient?")
    def _when_idle(self) -> int:
        self._finish_channels(f"(@{self.suffix})")
        return 1

    @command(":TRIGger#:LXI:LAN:DISable:ALL")
    def _nothing_to_simulate(self) -> None:
        """No trigger comes over the LAN."""

    @command(":SYSTem:INTerlock:TRIPped?")
    def _interlock_open(self) -> bool:
        return not self.interlock_closed

    @command("[:SOURce#]:FUNCtion")
    def _shape(self, shape: str) -> None:
        """Without :MODE, this header is the shape's."""
        self.set("shape", SHAPES.parse(shape))

    @command("[:SOURce#]:FUNCtion?")
    def _shape_now(self) -> str:
        return self.get("shape")

    @command(":SENSe#:FUNCtion[:ON]?")
    def _functions(self) -> str:
        return ",".join(f'"{key}"' for key in self.get("sensed")) or '""'

    @command(":FORMat[:DATA]")
    def _format(self, kind: str, bits: str = "") -> None:
        binary = Choice("ASCii", "REAL").parse(kind) == "REAL"
        if bits not in (("32", "64") if binary else ("",)):
            raise Refusal(-224)
        self._bits = int(bits or 0)

    @command(":FORMat[:DATA]?")
    def _format_now(self) -> str:
        return f"REAL,{self._bits}" if self._bits else "ASC"

    @command(":ABORt[:ALL]")
    def _abort(self, channels: str = "(@1)") -> None:
        for number in _numbers(channels):
            if number in self._running:
                self._running[number].cancel()

    @command(":INITiate[:IMMediate][:ALL]")
    def _initiate(self, channels: str = "(@1)") -> None:
        for number in self._idle(channels):
            self._begin(number, self.levels(self.channels[number]))

    @command(":INITiate[:IMMediate]:ACQuire")
    def _acquire(self, channels: str = "(@1)") -> None:
        for number in self._idle(channels):
            self._begin(number, [None])

    @_for_each(":MEASure", _BY_ELEMENT)
    def _measure(self, element: str | None, channels: str = "(@1)") -> Any:
        numbers = self._idle(channels)
        self.bench.wait(max([self._integration(self._ready(number)) for number in numbers]))
        for number in numbers:
            self._record(number, self.powered_at, also=element)
        return self._fetch(element, channels)

    @_for_each(":READ[:SCALar]", _BY_ELEMENT_STORED)
    def _read(self, element: str | None, channels: str = "(@1)") -> Any:
        self._initiate(channels)
        return self._fetch(element, channels)

    @_for_each(":READ:ARRay", _BY_ELEMENT_STORED)
    def _read_all(self, element: str | None, channels: str = "(@1)") -> Any:
        self._initiate(channels)
        return self._fetch_all(element, channels)

    @_for_each(":FETCh[:SCALar]", _BY_ELEMENT_STORED)
    def _fetch(self, element: str | None, channels: str = "(@1)") -> Any:
        self._finish_channels(channels)
        return self._send([self._latest[number][-1:] for number in _numbers(channels)], element)

    @_for_each(":FETCh:ARRay", _BY_ELEMENT_STORED)
    def _fetch_all(self, element: str | None, channels: str = "(@1)") -> Any:
        self._finish_channels(channels)
        return self._send([self._latest[number] for number in _numbers(channels)], element)

    @command(":TRACe#:DATA?")
    def _trace(self) -> Any:
        return self._send([self._traces[self.suffix]], None)

    @command(":TRACe#:POINts:ACTual?")
    def _trace_length(self) -> int:
        return len(self._traces[self.suffix])

    @command(":TRACe#:CLEar")
    def _clear_trace(self) -> None:
        self._traces[self.suffix] = []

    def _finish_channels(self, channels: str) -> None:
        for number in _numbers(channels):
            if number in self._running and not self._running[number].finish():
                raise Refusal(-214)

    def _idle(self, channels: str) -> list[int]:
        numbers = _numbers(channels)
        if any(task.running for number, task in self._running.items() if number in numbers):
            raise Refusal(-213)
        return numbers

    def _begin(self, number: int, levels: Sequence[float | None]) -> None:
        self.start(self._sweep(number, self._ready(number), levels))
        self._running[number] = self.tasks[-1]

    def _ready(self, number: int) -> SmuChannel:
        channel = self.channels[number]
        if channel.values["auto_on"]:
            channel.set("output", True)
        self._latest[number] = []
        return channel

    def _integration(self, channel: SmuChannel) -> float:
        waits = sum(
            channel.values[f"{name}_wait"] * channel.values[f"{name}_waits"] for name in ("source", "sense")
        )
        cycle_s = channel.values["nplc"] / self.values[1]["line_frequency"]
        # The automatic wait follows a change of range, so a fixed range has none.
        waits_for_range = channel.values["sense_waits"] and channel.values["auto.CURR"]
        return waits + channel.ranging_seconds(cycle_s, waits_for_range) + cycle_s + 2e-5

    def _sweep(self, number: int, channel: SmuChannel, levels: Sequence[float | None]) -> Steps:
        values, began = channel.values, self.bench.now
        origin = began if self.values[1]["restarts_timer"] else self.powered_at
        try:
            if values["arm_source"] == "BUS":
                yield None
            if values["arm_delay"]:
                yield values["arm_delay"]
            for index in range(min(values["arm_count"] * values["trigger_count"], MAX_READINGS)):
                if values["trigger_source"] == "BUS":
                    yield None
                elif values["trigger_source"] == "TIM":
                    yield max(began + index * values["trigger_timer"] - self.bench.now, 0.0)
                if values["shape"] == "PULS":
                    yield from self._pulse(number, levels[index % len(levels)], origin)
                    continue
                channel.sweep_to(levels[index % len(levels)])
                yield values["trigger_delay"] + self._integration(channel)
                self._record(number, origin)
            if values["holds_level"]:
                values[f"level.{channel.forced}"] = channel.level
        finally:
            values["output"] &= not values["auto_off"]
            channel.sweep_to(None)

    def _pulse(self, number: int, peak: float | None, began: float) -> Steps:
        """The reading keeps its own time, so a wrong delay measures the base level."""
        channel = self.channels[number]
        values, now = channel.values, 0.0
        events = [
            (values["pulse_delay"], lambda: channel.sweep_to(peak)),
            (values["pulse_delay"] + values["pulse_width"], lambda: channel.sweep_to(None)),
            (values["trigger_delay"] + self._integration(channel), lambda: self._record(number, began)),
        ]
        for time, happen in sorted(events, key=lambda event: event[0]):
            yield time - now
            now = time
            happen()

    def _record(self, number: int, since: float, also: str | None = None) -> None:
        channel = self.channels[number]
        values, reading = channel.values, channel.read()
        sensed = (*values["sensed"], also) if values["output"] else ()
        row = {key: reading.of(key) if key in sensed else math.nan for key in SENSED}
        status = (reading.forced == "CURR") | reading.limited << 1 | reading.overflowed << 13
        row.update(TIME=reading.time - since, STAT=float(status), SOUR=reading.level)
        self._latest[number].append(row)
        if values["feed_control"] == "NEXT" and len(self._traces[number]) < values["buffer_size"]:
            self._traces[number].append(row)

    def _send(self, columns: Sequence[Sequence[Row]], element: str | None) -> Any:
        """The channels take turns, reading by reading. Where there is none, it is not a number."""
        elements = [element] if element else self.values[1]["elements"]
        numbers = [
            rows[index][name] if index < len(rows) else math.nan
            for index in range(max(1, *map(len, columns)))
            for rows in columns
            for name in elements
        ]
        if self._bits:
            return block(pack(numbers, self._bits == 64, self.values[1]["byte_order"] == "SWAP"))
        return [NOT_A_NUMBER if math.isnan(value) else finite(value) for value in numbers]


def _numbers(channels: str) -> list[int]:
    match = _CHANNEL_LIST.fullmatch(channels)
    if not match:
        raise Refusal(-222 if channels.startswith("(@") else -104)
    return sorted({int(number) for number in match.groups() if number})
