"""The Keysight B1500A with SMU modules, in its FLEX commands: a header, then numbers between commas."""

import inspect
import math
import re
import struct
from collections import deque
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, ClassVar

from stressbench.core.stations import Binding
from stressbench.sim.twins.base import LineTwin, Twin
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.keysight_b1500_modules import MODULES, MediumPowerSmu, initial_values
from stressbench.sim.twins.scpi_smu import staircase
from stressbench.sim.twins.smu_channel import LINE_FREQUENCY, OTHER, Quantity

_STATEMENT = re.compile(r"\s*(\*?[A-Z]+\??)\s*(.*?)\s*")
_QUEUE_LENGTH, _MOST_POINTS = 30, 10_001
_LETTERS = {"VOLT": "V", "CURR": "I"}
_SPOT, _STAIRCASE, _SAMPLING = 1, 2, 10
# Settings of the mainframe that are only kept: each one's initial values, and the *LRN? that tells them.
_KEPT: dict[str, tuple[tuple[float, ...], int | None]] = {
    "TM": ((1,), 31),
    "AV": ((1, 0), 31),
    "CM": ((1,), 31),
    "FMT": ((1, 0), 31),
    "WM": ((1, 1), 33),
    "WT": ((0, 0, 0, 0, 0), 33),
    "MT": ((0, 0.002, 1000, 0), 47),
    "AZ": ((0,), 56),
    "TSC": ((0,), 60),
}
_KEPT_BY_SLOT = {"RI": 32, "RV": 32, "CMM": 46}

Handler = Callable[..., str | None]


def _bad_value() -> Refusal:
    return Refusal(120, "Incorrect parameter value.")


class KeysightB1500A(LineTwin):
    """It has four modules, and one more in any other slot that a role names."""

    channel_count = 10
    default_terminator = "CRLF"
    own_faults = frozenset({"interlock-open"})
    usual_module: ClassVar[str] = "B1517A"

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        named = {binding.channel: binding.model.strip().upper() for binding in self.roles.values()}
        self.fitted = {
            slot: named[slot] if named.get(slot) in MODULES else self.usual_module
            for slot in sorted({1, 2, 3, 4, *named})
        }
        self._handlers: dict[str, Handler] = {
            "*IDN?": lambda: "Agilent Technologies,B1500A,0,A.06.01.2014.0123",
            "*RST": self.reset,
            "*OPC?": lambda: "1",
            "*STB?": lambda: str(32 * bool(self.errors)),
            "*LRN?": self._learn,
            "UNT?": self._modules,
            "ERRX?": self._next_error,
            "AB": lambda: None,  # no measurement outlasts its command here, and no reading is held back
            "BC": lambda: None,
            "TSR": lambda slot=0: None,
            "FL": self._filter,
            "CN": self._switch_on,
            "CL": self._switch_off,
            "DZ": self._zero,
            "DV": partial(self._force, "VOLT"),
            "DI": partial(self._force, "CURR"),
            "TV": partial(self._spot, "VOLT"),
            "TI": partial(self._spot, "CURR"),
            "TIV": self._spot_both,
            "AAD": partial(self._set_flag, "high_resolution"),
            "SSR": partial(self._set_flag, "series_resistor"),
            "AIT": self._set_integration,
            "MM": self._set_mode,
            "WV": self._set_sweep,
            "XE": self._trigger,
            **{header: partial(self._keep, header) for header in _KEPT},
            **{header: partial(self._keep_for_slot, header) for header in _KEPT_BY_SLOT},
        }

    @classmethod
    def model_for(cls, roles: dict[str, Binding], volts: float, amperes: float) -> type[Twin]:
        reaches = any(volts <= top and amperes <= most for top, most in MediumPowerSmu.corners)
        return cls if reaches else HighPowerB1500A

    def power_on(self) -> None:
        self.errors: deque[Refusal] = deque()
        self.reset()

    def reset(self) -> None:
        self.channels = {
            slot: MODULES[name](self, slot, initial_values()) for slot, name in self.fitted.items()
        }
        self._kept = {header: initial for header, (initial, _) in _KEPT.items()}
        self._kept_by_slot = {(header, slot): 0 for slot in self.fitted for header in _KEPT_BY_SLOT}
        self._integration = {0: (0, 1), 1: (0, 6)}  # the mode and the number, by converter
        self._mode: tuple[int, ...] = ()
        self._sweep: tuple[float, ...] = ()

    def device_clear(self) -> None:
        self.reset()

    def leave_in_foreign_state(self) -> None:
        for slot in filter(self.role_of, self.channels):
            self.execute(f"CN {slot};DV {slot},0,0.1,1E-3;SSR {slot},1;AAD {slot},1;RI {slot},-11")
        self.execute("AIT 1,2,100;TSC 1;FMT 3,1")

    def faults_changed(self) -> None:
        if not self.interlock_closed and any(channel.is_high_voltage for channel in self.channels.values()):
            self.reset()
            self._refuse(Refusal(310, "Interlock open operation error. Initialized."))

    def input_overrun(self) -> None:
        self._refuse(Refusal(150, "Command input buffer is full."))

    def execute(self, line: str) -> list[str]:
        try:
            replies = [
                self._carry_out(statement) for statement in line.upper().split(";") if statement.strip()
            ]
        except Refusal as refusal:
            self._refuse(refusal)
            return []
        return [reply for reply in replies if reply is not None]

    def _carry_out(self, statement: str) -> str | None:
        parts = _STATEMENT.fullmatch(statement)
        if not parts or parts[1] not in self._handlers:
            raise Refusal(100, "Undefined GPIB command.")
        try:
            numbers = [float(text) for text in parts[2].split(",")] if parts[2] else []
        except ValueError:
            raise Refusal(102, "Incorrect numeric data syntax.") from None
        handler = self._handlers[parts[1]]
        if not all(map(math.isfinite, numbers)) or not _takes(handler, len(numbers)):
            raise _bad_value()
        return handler(*numbers)

    def _refuse(self, refusal: Refusal) -> None:
        if len(self.errors) < _QUEUE_LENGTH:
            self.errors.append(refusal)

    def _next_error(self, mode: float = 0) -> str:
        error = self.errors.popleft() if self.errors else Refusal(0, "No Error.")
        return str(error.code) if mode else f'{error.code:+d},"{error.text}"'

    def _modules(self, mode: float = 0) -> str:
        slots = [f"{self.fitted.get(slot, 0)},0" for slot in range(1, self.channel_count + 1)]
        return ";".join(["B1500A,0", *slots] if mode else slots)

    def _module(self, slot: float) -> MediumPowerSmu:
        if slot not in self.channels:
            raise Refusal(153, "No module for the specified channel.")
        return self.channels[int(slot)]

    def _switched_on(self, slot: float) -> MediumPowerSmu:
        if not (channel := self._module(slot)).values["output"]:
            raise Refusal(200, "Channel output switch must be ON.")
        return channel

    def _switch_on(self, *slots: float) -> None:
        for channel in [self._module(slot) for slot in slots or self.channels]:
            if not channel.values["output"]:
                channel.to_zero(on=True)

    def _switch_off(self, *slots: float) -> None:
        if any(self._module(slot).is_high_voltage for slot in slots):
            raise Refusal(204, "Channel output switch must not be OFF in the high voltage state.")
        for slot in slots or self.channels:
            self._module(slot).to_zero(on=False)

    def _zero(self, *slots: float) -> None:
        for channel in [*map(self._switched_on, slots)] or self.channels.values():
            channel.to_zero(on=channel.values["output"])

    def _force(
        self,
        quantity: Quantity,
        slot: float,
        code: float,
        level: float,
        limit: float | None = None,
        polarity: float = 0,
        limit_code: float = 0,
    ) -> None:
        self._module(slot).scale_of(OTHER[quantity], limit_code)
        self._module(slot).force(quantity, code, level, limit)

    def _filter(self, mode: float, *slots: float) -> None:
        """Its rise time is too short to simulate."""
        for slot in slots:
            self._module(slot)

    def _set_flag(self, name: str, slot: float, value: float = 0) -> None:
        if value not in (0, 1):
            raise _bad_value()
        self._module(slot).values[name] = int(value)
        self._module(slot).apply()

    def _set_integration(self, converter: float, mode: float, number: float = 1) -> None:
        most = 100 if mode == 2 else 127 if converter else 1023
        if converter not in (0, 1) or mode not in (0, 1, 2) or number % 1 or not 1 <= number <= most:
            raise _bad_value()
        self._integration[int(converter)] = int(mode), int(number)

    def _keep(self, header: str, first: float, *more: float) -> None:
        initial = _KEPT[header][0]
        if len(more) >= len(initial) or (header == "FMT" and first not in (1, 2, 3)):
            raise _bad_value()
        self._kept[header] = (first, *more, *initial[1 + len(more) :])

    def _keep_for_slot(self, header: str, slot: float, value: float) -> None:
        channel = self._module(slot)
        if header != "CMM":
            channel.scale_of("CURR" if header == "RI" else "VOLT", value)
        self._kept_by_slot[header, int(slot)] = int(value)

    def _set_mode(self, mode: float, slot: float, *more: float) -> None:
        if mode not in (_SPOT, _STAIRCASE, _SAMPLING) or not {slot, *more} <= self.channels.keys():
            raise _bad_value()
        self._mode = tuple(map(int, (mode, slot, *more)))

    def _set_sweep(
        self, slot: float, shape: float, code: float, start: float, stop: float, points: float, *limits: float
    ) -> None:
        self._module(slot).scale_of("VOLT", code)
        if shape not in (1, 2, 3, 4) or not 1 <= points <= _MOST_POINTS or len(limits) > 2:
            raise _bad_value()
        self._sweep = (slot, shape, code, start, stop, points, *limits)

    def _learn(self, kind: float) -> str:
        if kind == 0:
            on = [slot for slot, channel in self.channels.items() if channel.values["output"]]
            return _statement("CN", on) if on else "CL"
        if 1 <= kind <= self.channel_count:
            return self._source_settings(int(kind))
        told = [
            _statement(header, self._kept[header]) for header, (_, learnt) in _KEPT.items() if learnt == kind
        ]
        told += [
            f"{header} {slot},{value}"
            for (header, slot), value in self._kept_by_slot.items()
            if _KEPT_BY_SLOT[header] == kind
        ]
        if kind in (31, 33) and (values := self._mode if kind == 31 else self._sweep):
            told.append(_statement("MM" if kind == 31 else "WV", values))
        elif kind in (53, 55):
            header, name = ("SSR", "series_resistor") if kind == 53 else ("AAD", "high_resolution")
            told = [
                _statement(header, (slot, channel.values[name])) for slot, channel in self.channels.items()
            ]
        elif kind == 56:
            told[:0] = [_statement("AIT", (adc, *setting)) for adc, setting in self._integration.items()]
        if not told:
            raise _bad_value()
        return ";".join(told)

    def _source_settings(self, slot: int) -> str:
        channel = self._module(slot)
        values, forced = channel.values, channel.forced
        if not values["output"]:
            return f"CL{slot}"
        limit = math.copysign(values[f"limit.{OTHER[forced]}"], channel.level or 1)
        source_code = _range_code(forced, values[f"source_range.{forced}"])
        limit_code = _range_code(OTHER[forced], channel.fit(OTHER[forced], limit))
        levels = f"{_number(channel.level)},{_number(limit)}"
        return f"D{_LETTERS[forced]}{slot},{source_code},{levels},0,{limit_code}"

    def _spot(self, quantity: Quantity, slot: float, code: float = 0) -> str:
        channel = self._switched_on(slot)
        channel.set_measure_range(quantity, code)
        conversion_s = self._conversion_seconds(channel)
        channel.values["nplc"] = conversion_s * LINE_FREQUENCY
        ranging_s = 0.0 if quantity == channel.forced else channel.ranging_seconds(0.001, 1)
        self.bench.wait(ranging_s + conversion_s)
        reading = channel.read()
        value = reading.of(quantity)
        others = any(other.limited for other in self.channels.values())
        status = "V" if math.isinf(value) else "C" if reading.limited else "T" if others else "N"
        return self._datum(status, int(slot), quantity, value)

    def _spot_both(self, slot: float, current_code: float = 0, voltage_code: float = 0) -> str:
        self._switched_on(slot).scale_of("VOLT", voltage_code)
        return f"{self._spot('CURR', slot, current_code)},{self._spot('VOLT', slot, voltage_code)}"

    def _conversion_seconds(self, channel: MediumPowerSmu) -> float:
        mode, number = self._integration[channel.values["high_resolution"]]
        if mode == 2:
            return number / LINE_FREQUENCY
        return number * (80e-6 if mode or not channel.values["high_resolution"] else 1e-3)

    def _datum(self, status: str, slot: int, quantity: str, value: float) -> str:
        form = self._kept["FMT"][0]
        if form == 3:  # four bytes, though not laid out as the instrument's are
            return struct.pack(">f", value).decode("latin-1")
        header = f"{status}{chr(ord('A') + slot - 1)}{_LETTERS[quantity]}" if form == 1 else ""
        return header + ("+199.999E+99" if math.isinf(value) else _number(value))

    def _trigger(self) -> str:
        if not self._mode:
            raise Refusal(214, "Send MM before measurement trigger.")
        if self._mode[0] == _STAIRCASE:
            return ",".join(self._run_sweep())
        data = []
        _, interval, points, _ = self._kept["MT"] if self._mode[0] == _SAMPLING else (0, 0, 1, 0)
        for _ in range(min(int(points), _MOST_POINTS)):
            due = self.bench.now + interval
            data += self._measure_channels()
            self.bench.wait(max(due - self.bench.now, 0.0))
        return ",".join(data)

    def _measure_channels(self) -> list[str]:
        data = []
        for slot in self._mode[1:]:
            forced = self.channels[slot].forced
            sides: dict[int, Quantity] = {1: "CURR", 2: "VOLT", 3: forced}
            quantity = sides.get(self._kept_by_slot["CMM", slot], OTHER[forced])
            data.append(self._spot(quantity, slot, self._kept_by_slot[f"R{_LETTERS[quantity]}", slot]))
        return data

    def _run_sweep(self) -> list[str]:
        if not self._sweep:
            raise Refusal(220, "Send WV or WI to set primary sweep source.")
        slot, shape, code, start, stop, points, *limits = self._sweep
        levels = staircase(start, stop, int(points), logarithmic=shape in (2, 4))
        levels += levels[::-1] if shape > 2 else []
        channel, data = self._module(slot), []
        hold, delay = (max(seconds, 0.0) for seconds in self._kept["WT"][:2])
        for step, level in enumerate(levels, 1):
            channel.force("VOLT", code, level, limits[0] if limits else None)
            self.bench.wait(delay + (hold if step == 1 else 0.0))
            data += self._measure_channels()
            if self._kept["FMT"][1]:
                data.append(self._datum("E" if step == len(levels) else "W", int(slot), "VOLT", level))
        channel.force("VOLT", code, stop if self._kept["WM"][1] == 2 else start, None)
        return data


class HighPowerB1500A(KeysightB1500A):
    usual_module = "B1510A"


def _takes(handler: Handler, count: int) -> bool:
    function, bound = (handler.func, len(handler.args)) if isinstance(handler, partial) else (handler, 0)
    fewest, most = _argument_counts(function.__code__, len(function.__defaults__ or ()))
    return fewest <= count + bound + inspect.ismethod(function) <= most


@cache
def _argument_counts(code: Any, defaults: int) -> tuple[int, float]:
    return code.co_argcount - defaults, math.inf if code.co_flags & inspect.CO_VARARGS else code.co_argcount


def _statement(header: str, values: Sequence[float]) -> str:
    return header + ",".join(f"{value:G}" for value in values)


def _range_code(quantity: str, scale: float) -> int:
    return round(10 * scale if quantity == "VOLT" else 20 + math.log10(scale))


def _number(value: float) -> str:
    """Six digits, with an exponent that is a multiple of three."""
    mantissa, power = f"{value:+.5E}".split("E")
    shift, digits = int(power) % 3, mantissa.replace(".", "")
    return f"{digits[: 2 + shift]}.{digits[2 + shift :]}E{int(power) - shift:+03d}"
