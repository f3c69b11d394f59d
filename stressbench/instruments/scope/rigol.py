"""Rigol DS1000Z, MSO5000 and DHO."""

import re

import numpy as np

from stressbench.core.errors import InstrumentError
from stressbench.instruments.base import Scpi
from stressbench.instruments.replies import choice, number
from stressbench.instruments.scope.keysight import preamble
from stressbench.instruments.scope.role import MAX_POINTS, Record, Scope, Speed, View, next_step

_DIVISIONS_UP, _DIVISIONS_ACROSS = 8, 10
_CHUNK = 250_000  # the most that a DS1000Z sends in one block
_DHO_DEPTHS = {1_000: "1k", 10_000: "10k", 100_000: "100k", 1_000_000: "1M"}
_DHO_SAMPLE_RATE = 4e9  # of the fastest


class Rigol(Scope, Scpi):
    makers = "RIGOL"
    models = r"^((DS|MSO)1\d{3}Z|MSO5\d{3}|DHO\d{3,4})"
    fastest = Speed(800e6, 8e9)

    @property
    def _channel(self) -> str:
        return f"CHAN{self.binding.channel}"

    @property
    def _model(self) -> str:
        return self.identity.model.upper() if self.identity else ""

    def _model_bandwidth(self) -> float | None:
        match = re.search(r"\d(\d\d)\d", self._model)
        return int(match[1]) * 1e7 if match else 250e6  # the fastest DHO800 or DHO900

    def _set_up(self, view: View, speed: Speed) -> None:
        channel, time_scale = self._channel, next_step(view.span_s / _DIVISIONS_ACROSS)
        has_50_ohms = self._model.startswith("DHO4")
        if not has_50_ohms and self._view is None:
            self.rig.on_event("instrument", f"{self.label} has no 50 Ω input. It needs a feed-through load.")
        self.command(
            ":RUN",  # the memory depth can't be set while it is stopped
            f":{channel}:DISP ON",
            *([":CHAN1:DISP OFF"] if channel != "CHAN1" else []),
            *([f":{channel}:IMP FIFT"] if has_50_ohms else []),
            f":{channel}:PROB 1",
            f":{channel}:BWL OFF",
            f":{channel}:VERN ON",
            f":{channel}:SCAL {view.height / _DIVISIONS_UP:.4E}",
            f":{channel}:OFFS {-view.centre:.4E}",  # it moves the trace, so its sign is not Keysight's
            ":ACQ:TYPE NORM",
            f":ACQ:MDEP {self._depth(time_scale * _DIVISIONS_ACROSS)}",
            f":TIM:SCAL {time_scale:.4E}",
            f":TIM:OFFS {(view.after_s - view.before_s) / 2:.4E}",
            ":TRIG:MODE EDGE",
            ":TRIG:SWE NORM",
            f":TRIG:EDGE:SOUR {channel}",
            f":TRIG:EDGE:SLOP {'POS' if view.trigger > 0 else 'NEG'}",
            f":TRIG:EDGE:LEV {view.trigger:.4E}",
        )

    def _depth(self, span_s: float) -> str:
        """A DHO is given a fixed depth, so that `:ACQ:MDEP?` is sure to answer with a number."""
        if not self._model.startswith("DHO"):
            return "AUTO"
        needed = span_s * _DHO_SAMPLE_RATE
        return next((name for points, name in _DHO_DEPTHS.items() if points >= needed), "1M")

    def _read_speed(self) -> tuple[float, float]:
        return self._model_bandwidth() or 0.0, self.link.query(":ACQ:SRAT?", number)

    def _read_settings(self) -> list[float]:
        channel = self._channel
        return self._numbers(f":{channel}:SCAL?", f":{channel}:OFFS?", ":TIM:SCAL?", ":TRIG:EDGE:LEV?")

    def _stop(self) -> None:
        self.command(":STOP")

    def _start_single(self) -> None:
        self.command(":CLE", ":SING")

    def _force_trigger(self) -> None:
        self.command(":TFOR")

    def _trigger_state(self) -> str:
        return self.link.query(
            ":TRIG:STAT?", lambda reply: choice(reply, "RUN", "WAIT", "TD", "AUTO", "STOP")
        )

    def _is_armed(self) -> bool:
        return self._trigger_state() == "WAIT"

    def _is_done(self) -> bool:
        return self._trigger_state() == "STOP"  # TD is too fleeting to wait for

    def _was_triggered(self) -> bool:
        return self._preamble()[0] > 0  # the memory was cleared on arming

    def _preamble(self) -> list[float]:
        self.command(f":WAV:SOUR {self._channel}", ":WAV:MODE RAW", ":WAV:FORM BYTE", ":WAV:STAR 1")
        return self.link.query(":WAV:PRE?", preamble)

    def _read_record(self) -> Record:
        points, _, interval, x_origin, x_ref, scale, y_origin, y_ref = self._preamble()
        if points and self._model.startswith("DHO"):  # its preamble counts only the last block asked for
            points = self.link.query(":ACQ:MDEP?", number)
        if points < 1:
            raise InstrumentError(f"{self.label} holds no capture.")
        chunks, count = [], min(round(points), MAX_POINTS)
        for first in range(1, count + 1, _CHUNK):
            last = min(first + _CHUNK - 1, count)
            self.command(":WAV:STAR 1", f":WAV:STOP {last}", f":WAV:STAR {first}")  # never past the stop
            chunks.append(self._read_block(":WAV:DATA?", last - first + 1, "u1"))
        codes = np.concatenate(chunks)
        clipped = bool(codes.min() == 0 or codes.max() == 255)
        # The y origin is in codes, not in volts as Keysight's is.
        return Record(
            codes, x_origin - x_ref * interval, interval, scale, -(y_origin + y_ref) * scale, clipped
        )
