"""The Keithley 2450, 2460 and 2470 SourceMeters, in their native SCPI."""

import math
from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from itertools import islice, repeat
from typing import Any, NamedTuple

from stressbench.sim.agenda import Steps
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.keithley2450_buffers import DEFAULT_BUFFER, Buffered2450, Row
from stressbench.sim.twins.keithley2450_settings import (
    LEVELS,
    MAX_READINGS,
    OFF_MODES,
    SCREENS,
    Channel2450,
    all_settings,
)
from stressbench.sim.twins.scpi import command
from stressbench.sim.twins.scpi_smu import sense_function, staircase
from stressbench.sim.twins.scpi_syntax import Choice, Flag, Kind, Number, count, unquote
from stressbench.sim.twins.smu_channel import LINE_FREQUENCY, SmuChannel

_DELAY = Number(-1, 10_000, 0)  # -1 is automatic
_BLOCK = count(1, 63, 1)
_BLOCK_SECONDS = 1e-4


class _Plan(NamedTuple):
    """What :INITiate runs. A sweep works the output itself; a loop leaves it as it is."""

    buffer: str
    levels: Callable[[], Iterable[float | None]]
    delay: float
    duration: float = math.inf
    sweep: bool = False
    aborts_at_limit: bool = False


class Keithley2450(Buffered2450):
    single_connection = has_termination_port = True
    model, family = "2450", ("2450",)
    settings = all_settings()
    channel_class = Channel2450
    number_format = ".6E"
    no_error = '0,"No error;0;0 0"'
    queue_length = 1000
    foreign_commands = (
        ":SENS:CURR:RSEN ON;:FORM REAL;:SENS:CURR:UNIT OHM;:SOUR:VOLT:PROT PROT2;:SOUR:VOLT:READ:BACK OFF",
        ":SOUR:SWE:VOLT:LIN 0.1,0.2,1000,100;:INIT",
    )

    def identity(self) -> str:
        return f"KEITHLEY INSTRUMENTS,MODEL {self.model},0{self.serial_number},1.7.7b"

    def reset(self) -> None:
        super().reset()
        self._plan: _Plan | None = None
        self._blocks: dict[int, tuple[str, Any]] = {}  # what :INITiate runs where there is no plan

    def defaults(self) -> dict[str, Any]:
        return super().defaults() | {"sensed": "CURR"}

    def set(self, name: str, value: Any) -> None:
        super().set(name, value)
        if name.startswith("delay."):
            super().set(f"auto_{name}", False)

    def faults_changed(self) -> None:
        self.channels[1].set("interlock_enabled", self.values[1]["interlock_enabled"])

    def show_error(self, error: Refusal) -> str:
        return f'{error.code},"{error.text};1;1970/01/01 00:00:00.000"'

    @command("*LANG?")
    def _language(self) -> str:
        return "SCPI"

    @command("*LANG", Choice("SCPI"))
    @command(":DISPlay:SCReen", SCREENS)
    def _only_check(self, choices: Choice, choice: str) -> None:
        """There is no other language, and no screen."""
        choices.parse(choice)

    @command(":OUTPut1:SMODe")
    def _off_mode(self, mode: str) -> None:
        self.set(f"off_mode.{self.channel.forced}", OFF_MODES.parse(mode))

    @command(":SYSTem:LFRequency?")
    def _line_frequency(self) -> int:
        return LINE_FREQUENCY

    @command(":SYSTem:CLEar")
    @command(":STATus:CLEar")
    def _clear(self) -> None:
        self.clear_status()

    @command(":SYSTem:BEEPer[:IMMediate]")
    def _beep(self, frequency: str, seconds: str) -> None:
        Number(20, 8000, 20).parse(frequency)
        Number(0.001, 100, 1).parse(seconds)

    @command("[:SENSe1]:AZERo:ONCE")
    def _autozero_once(self) -> None:
        self.bench.wait(2 / LINE_FREQUENCY)

    @command("[:SENSe1]:FUNCtion[:ON]")
    def _sense(self, function: str) -> None:
        self.set("sensed", sense_function(function))

    @command("[:SENSe1]:FUNCtion[:ON]?")
    def _sensed(self) -> str:
        return '"RES"' if self.get("sensed") == "RES" else f'"{self.get("sensed")}:DC"'

    @command(":SOURce1:VOLTage:ILIMit[:LEVel]:TRIPped?", "VOLT")
    @command(":SOURce1:CURRent:VLIMit[:LEVel]:TRIPped?", "CURR")
    def _tripped(self, forced: str) -> bool:
        return self.channel.limited and self.channel.forced == forced

    @command(":SOURce1:VOLTage:PROTection[:LEVel]:TRIPped?")
    def _overvoltage(self) -> bool:
        return self.get("protection_step") != "NONE" and self.channel.capped

    @command(":OUTPut1:INTerlock:TRIPped?")
    def _interlock(self) -> bool:
        return self.interlock_closed  # 1 means that high voltage is allowed

    @command(":TRIGger:LOAD")
    def _load(self, template: str, amount: str = "", delay: str = "0", buffer: str = DEFAULT_BUFFER) -> None:
        name = unquote(template).lower()
        self._buffer(buffer)
        if name == "empty":
            self._plan, self._blocks = None, {}
        elif name == "simpleloop":
            times = int(count(1, MAX_READINGS, 1).parse(amount))
            self._plan = _Plan(buffer, lambda: repeat(None, times), _DELAY.parse(delay))
        elif name == "durationloop":
            seconds = Number(5e-7, 100_000, 1).parse(amount)
            self._plan = _Plan(buffer, lambda: repeat(None), _DELAY.parse(delay), seconds)
        else:
            raise Refusal(-224)

    @command(":TRIGger:BLOCk:MEASure", "measure")
    @command(":TRIGger:BLOCk:MDIGitize", "measure")
    @command(":TRIGger:BLOCk:BUFFer:CLEar", "clear")
    def _buffer_block(self, kind: str, block: str, buffer: str = DEFAULT_BUFFER) -> None:
        self._add_block(block, kind, self._buffer(buffer))

    @command(":TRIGger:BLOCk:SOURce:STATe", "output", Flag())
    @command(":TRIGger:BLOCk:DELay:CONStant", "delay", Number(0, 10_000, 0))
    def _simple_block(self, kind: str, parameter: Kind, block: str, text: str) -> None:
        self._add_block(block, kind, parameter.parse(text))

    @command(":TRIGger:BLOCk:BRANch:COUNter")
    def _counter_block(self, block: str, times: str, back_to: str) -> None:
        self._add_block(block, "count", (count(1, MAX_READINGS, 1).parse(times), _BLOCK.parse(back_to)))

    @command(":SOURce1:SWEep:VOLTage:LINear", "VOLT", False)
    @command(":SOURce1:SWEep:CURRent:LINear", "CURR", False)
    @command(":SOURce1:SWEep:VOLTage:LOG", "VOLT", True)
    @command(":SOURce1:SWEep:CURRent:LOG", "CURR", True)
    def _staircase(self, key: str, logarithmic: bool, start: str, stop: str, points: str, *more: str) -> None:
        delay, times, ranging, aborts, dual, buffer = _filled(
            more, ("-1", "1", "BEST", "ON", "OFF", DEFAULT_BUFFER)
        )
        Choice("BEST", "AUTO", "FIXed").parse(ranging)
        size = int(count(2, MAX_READINGS, 2).parse(points))
        levels = staircase(LEVELS[key].parse(start), LEVELS[key].parse(stop), size, logarithmic)
        if Flag().parse(dual):
            levels += levels[::-1]
        self._plan_sweep(key, levels, delay, times, aborts, buffer)

    @command(":SOURce1:SWEep:VOLTage:LINear:STEP", "VOLT")
    @command(":SOURce1:SWEep:CURRent:LINear:STEP", "CURR")
    def _stepped(self, key: str, start: str, stop: str, step: str, *more: str) -> None:
        first, last, size = (
            LEVELS[key].parse(start),
            LEVELS[key].parse(stop),
            Number(1e-15, 420, 1).parse(step),
        )
        steps = int(abs(last - first) / size + 1e-9)
        self._staircase(
            key, False, start, repr(first + math.copysign(steps * size, last - first)), str(steps + 1), *more
        )

    @command(":SOURce1:SWEep:VOLTage:LIST", "VOLT")
    @command(":SOURce1:SWEep:CURRent:LIST", "CURR")
    def _list_sweep(self, key: str, first: str, *more: str) -> None:
        levels = self.get(f"list.{key}")
        levels = levels[int(count(1, len(levels), 1).parse(first)) - 1 :]
        self._plan_sweep(key, levels, *_filled(more, ("0", "1", "ON", DEFAULT_BUFFER)))

    @command(":TRIGger:STATe?")
    def _trigger_state(self) -> str:
        state = "RUNNING" if self.busy else "IDLE" if self._plan or self._blocks else "EMPTY"
        return f"{state};{state};0"

    @command(":ABORt")
    def abort(self) -> None:
        super().abort()

    @command(":INITiate[:IMMediate]")
    def _initiate(self) -> None:
        if self.busy:
            raise Refusal(-213)
        if self._plan:
            rows = self._buffer(self._plan.buffer)
            rows.clear()
            if self._plan.sweep:
                self.set("output", True)
            self.start(self._follow(self._plan, self.channel, rows))
        elif self._blocks:
            self.start(self._follow_blocks(dict(self._blocks)))

    def _add_block(self, block: str, kind: str, parameter: Any) -> None:
        self._blocks[int(_BLOCK.parse(block))] = kind, parameter
        self._plan = None

    def _follow_blocks(self, blocks: dict[int, tuple[str, Any]]) -> Steps:
        at, passes = 1, Counter[int]()
        for _ in range(10 * MAX_READINGS):
            if at not in blocks:
                return
            (kind, parameter), here, at = blocks[at], at, at + 1
            yield {"delay": parameter, "measure": self._seconds_a_reading()}.get(kind, _BLOCK_SECONDS)
            if kind == "measure":
                parameter.append(self._row())
            elif kind == "clear":
                parameter.clear()
            elif kind == "output":
                try:
                    self.channels[1].set("output", parameter)
                except Refusal as refusal:
                    self.refuse(refusal)
            elif kind == "count":
                passes[here] = (passes[here] + 1) % parameter[0]
                at = parameter[1] if passes[here] else at

    def _plan_sweep(
        self, key: str, levels: Sequence[float], delay: str, times: str, aborts: str, buffer: str
    ) -> None:
        self._buffer(buffer)
        passes = int(count(1, MAX_READINGS, 1).parse(times))
        plan = _Plan(
            buffer,
            lambda: (v for _ in range(passes) for v in levels),
            _DELAY.parse(delay),
            sweep=True,
            aborts_at_limit=Flag().parse(aborts),
        )
        self.set("function", key)
        self._plan = plan

    def _follow(self, plan: _Plan, channel: SmuChannel, rows: deque[Row]) -> Steps:
        end = self.bench.now + plan.duration
        try:
            for level in islice(plan.levels(), MAX_READINGS):
                channel.sweep_to(level)
                yield max(plan.delay, 0.0) + self._seconds_a_reading()
                rows.append(self._row())
                if self.bench.now >= end or (plan.aborts_at_limit and channel.limited):
                    break
        finally:
            channel.values["output"] &= not plan.sweep
            channel.sweep_to(None)


def _filled(given: Sequence[str], defaults: Sequence[str]) -> list[str]:
    if len(given) > len(defaults):
        raise Refusal(-108)
    return [*given, *defaults[len(given) :]]


class Keithley2460(Keithley2450):
    model, family = "2460", ("2460",)


class Keithley2470(Keithley2450):
    model, family = "2470", ("2470",)
