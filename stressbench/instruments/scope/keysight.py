"""Keysight InfiniiVision and Infiniium. They share a language, but not their codes or their registers."""

import re
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from stressbench.core.errors import InstrumentError
from stressbench.instruments.base import Scpi
from stressbench.instruments.replies import boolean, garbled, number
from stressbench.instruments.scope.role import Record, Scope, Speed, View

_TRIGGERED = 1  # in the status byte
_RUNNING, _OVERLOADED = 8, 1 << 11  # in the operation register


class _Keysight(Scope, Scpi):
    _code_type: ClassVar[str]
    _hole: ClassVar[int]

    @property
    def _channel(self) -> str:
        return f"CHAN{self.binding.channel}"

    def _set_up(self, view: View, speed: Speed) -> None:
        channel = self._channel
        self.command(
            ":STOP",
            f":{channel}:DISP ON",
            *([":CHAN1:DISP OFF"] if channel != "CHAN1" else []),
            *self._family_set_up(view, speed),
            f":{channel}:RANG {view.height:.4E}",
            f":{channel}:OFFS {view.centre:.4E}",
            f":TIM:RANG {view.span_s:.4E}",
            f":TIM:POS {(view.after_s - view.before_s) / 2:.4E}",
            ":TRIG:MODE EDGE",
            f":TRIG:EDGE:SOUR {channel}",
            f":TRIG:EDGE:SLOP {'POS' if view.trigger > 0 else 'NEG'}",
            self._trigger_level(view.trigger),
            f":WAV:SOUR {channel}",
            ":WAV:FORM WORD",
            ":WAV:BYT LSBF",
        )

    def _read_settings(self) -> list[float]:
        return self._numbers(f":{self._channel}:RANG?", f":{self._channel}:OFFS?", ":TIM:RANG?", ":TIM:POS?")

    def _stop(self) -> None:
        self.command(":STOP")
        self._numbers("*OPC?")

    def _start_single(self) -> None:
        self._numbers(":AER?", ":TER?")  # reading clears them
        self.command(":SING")

    def _is_armed(self) -> bool:
        return self.link.query(":AER?", boolean) and not self._was_triggered()

    def _was_triggered(self) -> bool:
        return bool(round(self.link.query("*STB?", number)) & _TRIGGERED)  # :TER? could be asked only once

    def _read_record(self) -> Record:
        points, _, interval, x_origin, x_ref, scale, y_origin, y_ref = self.link.query(":WAV:PRE?", preamble)
        codes = self._read_block(":WAV:DATA?", round(points), self._code_type)
        filled = np.flatnonzero(codes != self._hole)
        if not len(filled) or filled[-1] - filled[0] >= len(filled):
            raise InstrumentError(f"{self.label} sent a capture with holes. Is it sampling in real time?")
        start = x_origin + (int(filled[0]) - x_ref) * interval
        codes = codes[filled]
        return Record(codes, start, interval, scale, y_origin - y_ref * scale, self._is_clipped(codes))

    @abstractmethod
    def _family_set_up(self, view: View, speed: Speed) -> list[str]: ...

    @abstractmethod
    def _trigger_level(self, volts: float) -> str: ...

    def _is_clipped(self, codes: NDArray[Any]) -> bool:
        return False


def preamble(reply: str) -> list[float]:
    """Points, count, x increment, origin and reference, and the same of y. An Infiniium adds more."""
    fields = reply.split(",")
    if len(fields) < 10:
        raise garbled(reply)
    return [number(field) for field in fields[:10]][2:]


class InfiniiVision(_Keysight):
    models = r"^(DSO|MSO)-?X ?[1-4]\d{3}"
    fastest = Speed(1.5e9, 5e9)
    _code_type, _hole = "<u2", 0

    def _model_bandwidth(self) -> float | None:
        match = re.search(r"([1-4])(\d\d)\d", self.identity.model if self.identity else "")
        return match and (200e6 if match[1] in "12" else int(match[2]) * 1e8 + 50e6 * (match[2] == "03"))

    def _family_set_up(self, view: View, speed: Speed) -> list[str]:
        channel = self._channel
        inputs = [f":{channel}:IMP FIFT", f":{channel}:PROB 1", f":{channel}:BWL OFF"]
        return [*inputs, ":ACQ:TYPE NORM", ":TRIG:SWE NORM", ":WAV:UNS 1"]

    def _read_record(self) -> Record:
        self.command(":WAV:POIN MAX", ":WAV:POIN:MODE RAW")  # or it sends 1,000 points, thinned out
        return super()._read_record()

    def _trigger_level(self, volts: float) -> str:
        return f":TRIG:EDGE:LEV {volts:.4E}"

    def _read_speed(self) -> tuple[float, float]:
        return self._model_bandwidth() or 0.0, self.link.query(":ACQ:SRAT?", number)

    def _is_done(self) -> bool:
        condition = round(self.link.query(":OPER:COND?", number))
        if condition & _OVERLOADED:
            raise InstrumentError(f"The 50 Ω input of {self.label} is overloaded. Fit an attenuator.")
        return not condition & _RUNNING

    def _force_trigger(self) -> None:
        self.command(":TRIG:FORC")

    def _is_clipped(self, codes: NDArray[Any]) -> bool:
        return bool(codes.min() <= 0x0100 or codes.max() >= 0xFF00)


class Infiniium(_Keysight):
    models = r"^(DS[OA]|MSO)(-?X ?9\d{4}|9\d{3,4}|[SVZ]\d{3})|^(MXR|EXR|UXR)\d"
    fastest = Speed(110e9, 256e9)
    can_limit_bandwidth = True
    _code_type, _hole = "<i2", 31232

    def _after_greeting(self) -> None:
        self.link.send(":SYST:HEAD OFF")
        super()._after_greeting()

    def _next_error(self) -> tuple[int, str]:
        code, _, text = self.link.ask(":SYST:ERR? STR").partition(",")  # without STR, the number alone
        return round(number(code)), text.strip('" ')

    def _model_bandwidth(self) -> float | None:
        match = re.fullmatch(r"(?:DS[OA]|MSO)[9S](\d{2,3})4A", self.identity.model if self.identity else "")
        return match and int(match[1]) * 1e8

    def _family_set_up(self, view: View, speed: Speed) -> list[str]:
        return [
            ":SYST:HEAD OFF",
            f":{self._channel}:INP DC50",
            ":ACQ:MODE RTIM",
            ":ACQ:INT OFF",  # or it sends 16 points for each sample
            f":ACQ:BAND {f'{speed.bandwidth:.4E}' if speed.exact else 'MAX'}",
            ":ACQ:SRAT MAX",
            ":WAV:STR OFF",
        ]

    def _trigger_level(self, volts: float) -> str:
        return f":TRIG:LEV {self._channel},{volts:.4E}"

    def _read_speed(self) -> tuple[float, float]:
        return self.link.query(":ACQ:BAND?", number), self.link.query(":ACQ:SRAT?", number)

    def _start_single(self) -> None:
        self._numbers(":ADER?")
        self.command(":TRIG:SWE TRIG")
        super()._start_single()

    def _force_trigger(self) -> None:
        self.command(":STOP", ":TRIG:SWE AUTO", ":SING")

    def _is_done(self) -> bool:
        # Reading clears it, so after a lost reply a second asking would call a good pulse a missed one.
        return self.link.exchange(lambda: boolean(self.link.ask(":ADER?")), repeatable=False)
