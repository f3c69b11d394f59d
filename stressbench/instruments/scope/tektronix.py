"""Tektronix DPO, MSO and MDO: the 3000, 4000, 5000 and 7000 families, and the 4, 5 and 6 Series."""

import math
import re

from stressbench.core.errors import InstrumentError
from stressbench.instruments.replies import choice, number
from stressbench.instruments.scope.role import Record, Scope, Speed, View, next_step

_DIVISIONS = 10
_MIN_POINTS = 1000
_ERROR_BITS = 0x3C  # of *ESR?: query, device, execution and command errors
_RAIL = 127 << 8
_WINDOWS_MODEL = re.compile(r"[A-Z]{3}[57](\d{2,3})4")  # the digits are its bandwidth, in 100 MHz
_SERIES_MODEL = re.compile(r"MSO[456]\d(?!\d)")  # the 4, 5 and 6 Series


class Tektronix(Scope):
    makers = "TEKTRONIX"  # Rigol has an MSO5104 too
    models = r"^(DPO|MSO|MDO)([3457]\d{3,4}|[456]\d)(?!\d)"
    channels = 8
    fastest = Speed(70e9, 200e9)
    tallest_view = 10.0
    can_limit_bandwidth = True
    _full_bandwidth: float | None = None

    @property
    def _channel(self) -> str:
        return f"CH{self.binding.channel}"

    def _after_greeting(self) -> None:
        self.link.send("HEADER 0")
        super()._after_greeting()

    def connect(self) -> None:
        super().connect()
        if self._full_bandwidth is None:
            if named := self._windows_model():
                self._full_bandwidth = 350e6 if named[1] == "03" else int(named[1]) * 1e8
            else:
                self._full_bandwidth = self.link.query("CONFIG:ANALO:BANDW?", number)

    def _windows_model(self) -> re.Match[str] | None:
        return _WINDOWS_MODEL.match(self.identity.model.upper()) if self.identity else None

    @property
    def _has_manual_mode(self) -> bool:
        """Whether the sample rate and the record length are set, rather than the time per division."""
        return bool(
            self._windows_model() or (self.identity and _SERIES_MODEL.match(self.identity.model.upper()))
        )

    def _model_bandwidth(self) -> float | None:
        return self._full_bandwidth

    def _read_errors(self) -> list[str]:
        events = round(number(self.link.ask("*ESR?")))  # this also makes the events readable
        return [self.link.ask("ALLEV?")] if events & _ERROR_BITS else []

    def _set_up(self, view: View, speed: Speed) -> None:
        channel = self._channel
        self.command("HEADER 0", "ACQ:STATE 0")
        self._remove_probe_factor()
        self._set_time_base(view, speed)
        self.command(
            f"SEL:{channel} ON",
            *(["SEL:CH1 OFF"] if channel != "CH1" else []),
            f"{channel}:TERM 50",
            f"{channel}:BAN {f'{speed.bandwidth:.4E}' if speed.exact else 'FUL'}",
            f"{channel}:SCA {view.height / _DIVISIONS:.4E}",
            f"{channel}:POS {-view.centre / view.height * _DIVISIONS:.3f}",
            "ACQ:MOD SAM",
            f"HOR:POS {math.ceil(100 * view.before_s / view.span_s - 1e-9)}",
            "TRIG:A:MOD NORM",
            "TRIG:A:TYP EDGE",
            f"TRIG:A:EDGE:SOU {channel}",
            f"TRIG:A:EDGE:SLO {'RIS' if view.trigger > 0 else 'FALL'}",
            f"TRIG:A:LEV:{channel} {view.trigger:.4E}",
            "ACQ:STOPA SEQ",
        )

    def _remove_probe_factor(self) -> None:
        """A reset may leave it. The recipe has the sensor's factor, which must not be applied twice."""
        channel = self._channel
        if self._has_manual_mode:
            self.command(f"{channel}:PROBEF:EXTA 1")
        elif self.link.query(f"{channel}:PRO:GAIN?", number) != 1:
            self.command(f"{channel}:PRO:GAIN 1")
        if (gain := self.link.query(f"{channel}:PRO:GAIN?", number)) != 1:
            raise InstrumentError(
                f"{self.label} has a probe with a gain of {gain:g} on {channel}, which would scale every "
                "capture. Connect the sensor by a plain cable, and give its factor in the recipe."
            )

    def _set_time_base(self, view: View, speed: Speed) -> None:
        scale = next_step(view.span_s / _DIVISIONS)
        span = _DIVISIONS * scale
        points = max(10 ** math.ceil(math.log10(2 * span * speed.sample_rate) - 1e-9), _MIN_POINTS)
        if not self._has_manual_mode:
            self.command(f"HOR:RECO {points}", f"HOR:SCA {scale:.4E}", "HOR:DEL:MOD OFF")
            return
        family = ["ACQ:SAMP RT", "HOR:MAI:DEL:MOD OFF"] if self._windows_model() else ["HOR:DEL:MOD OFF"]
        self.command(*family, "HOR:MODE MAN", f"HOR:MODE:SAMPLER {points / span:.4E}")
        rate = self.link.query("HOR:MODE:SAMPLER?", number)  # the nearest that it has
        self.command(f"HOR:MODE:RECO {max(round(rate * span), _MIN_POINTS)}")

    @property
    def _horizontal(self) -> str:
        return "HOR:MODE" if self._has_manual_mode else "HOR"

    def _read_speed(self) -> tuple[float, float]:
        def hertz(reply: str) -> float:
            return (self._full_bandwidth or 0.0) if reply.upper().startswith("FUL") else number(reply)

        rate = self.link.query(f"{self._horizontal}:SAMPLER?", number)
        return self.link.query(f"{self._channel}:BAN?", hertz), rate

    def _read_settings(self) -> list[float]:
        channel = self._channel
        return self._numbers(
            f"{channel}:SCA?", f"{channel}:TERM?", f"{self._horizontal}:SAMPLER?", f"TRIG:A:LEV:{channel}?"
        )

    def _stop(self) -> None:
        self.command("ACQ:STATE 0")

    def _start_single(self) -> None:
        self.command("ACQ:STOPA SEQ", "ACQ:STATE 1")

    def _force_trigger(self) -> None:
        self.command("TRIG FORC")

    def _trigger_state(self) -> str:
        return self.link.query(
            "TRIG:STATE?", lambda reply: choice(reply, "ARM", "REA", "SAV", "TRIG", "AUTO")
        )

    def _is_armed(self) -> bool:
        return self._trigger_state() == "REA"  # ARM means that it is not ready yet

    def _is_done(self) -> bool:
        return self._trigger_state() == "SAV"

    def _was_triggered(self) -> bool:
        return self.link.query("ACQ:NUMAC?", number) > 0

    def _read_record(self) -> Record:
        points = round(self.link.query(f"{self._horizontal}:RECO?", number))
        self.command(
            f"DAT:SOU {self._channel}", "DAT:ENC SRI", "WFMO:BYT_NR 2", "DAT:STAR 1", f"DAT:STOP {points}"
        )
        # Field by field, since the preamble's order differs between families.
        names = ("XINCR", "XZERO", "PT_OFF", "YMULT", "YOFF", "YZERO")
        interval, x_zero, trigger, scale, y_off, y_zero = self._numbers(*(f"WFMO:{name}?" for name in names))
        codes = self._read_block("CURV?", points, "<i2")
        clipped = bool(codes.max() >= _RAIL or codes.min() <= -_RAIL)
        return Record(codes, x_zero - trigger * interval, interval, scale, y_zero - y_off * scale, clipped)
