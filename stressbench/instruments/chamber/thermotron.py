"""Thermotron 8800, 8200 and 3800 controllers, in their manual mode."""

import contextlib
import re

from stressbench.instruments.base import Identity
from stressbench.instruments.chamber.role import STALE_REPLIES, Chamber, Climate, Mode, Refused
from stressbench.instruments.link import Framing
from stressbench.instruments.replies import choice, garbled, number, whole_number

_PROGRAM_BITS, _MANUAL_BIT = 1 | 32, 16  # a delayed start is a program too
_HUMIDITY_OPTION = 2
_ALARM_BITS = {1: "low deviation", 2: "high deviation", 16: "low process", 32: "high process"}
_STOP_CAUSES = {
    6: "an open input",
    7: "a process alarm",
    8: "a System Monitor trip",
    10: "a Therm-Alarm trip",
}
_NAME = re.compile(r"[ -~]*[A-Za-z]{3}[ -~]*")


class Thermotron8800(Chamber):
    models = r"8[28]\d\d"
    framing = Framing("CRLF")

    def set_point(self) -> float:
        return self._celsius("SETP1?")

    def humidity_set_point(self) -> float | None:
        is_on = self.link.query("OPTN?", whole_number) & _HUMIDITY_OPTION
        return self.link.query("SETP2?", number) if is_on else None

    def mode(self) -> Mode:
        bits = self.link.query("MODE?", whole_number)
        return "program" if bits & _PROGRAM_BITS else "constant" if bits & _MANUAL_BIT else "standby"

    def alarms(self) -> list[str]:
        alarms = []
        for channel, quantity in enumerate(self._controlled(), start=1):
            bits = self.link.query(f"ALRM{channel}?", whole_number)
            alarms += [f"{name} alarm of the {quantity}" for bit, name in _ALARM_BITS.items() if bits & bit]
        return alarms

    def _wrong_mode(self) -> str | None:
        """The cause of the last stop outlasts the alarm, so it explains a stop and never forbids a start."""
        if (problem := super()._wrong_mode()) and (cause := self._stop_cause()):
            return f"{problem}, after {cause}"
        return problem

    def _measure(self) -> Climate:
        celsius = self._celsius("PVAR1?")
        return Climate(celsius, self.link.query("PVAR2?", number) if self.has_humidity else None)

    def _write_set_point(self, celsius: float) -> None:
        self._set(f"SETP1,{celsius * 1.8 + 32 if self._is_fahrenheit() else celsius:.1f}")

    def _write_humidity(self, percent: float | None) -> None:
        options = self.link.query("OPTN?", whole_number)
        if percent is not None:
            self._set(f"SETP2,{percent:.1f}", f"OPTN{options | _HUMIDITY_OPTION:03d}")
        elif options & _HUMIDITY_OPTION:
            self._set(f"OPTN{options & ~_HUMIDITY_OPTION:03d}")

    def _start(self) -> None:
        if self.mode() == "standby":
            self._change_mode("RUNM")

    def _end_program(self) -> None:
        if self.mode() == "program":
            self._change_mode("STOP", "RUNM")

    def _identify(self) -> Identity:
        self.link.send("IDEN?")
        for _ in range(STALE_REPLIES):
            if _NAME.fullmatch(reply := self.link.receive()):
                return Identity("Thermotron", reply)
        raise garbled(reply)

    def _stop_cause(self) -> str | None:
        return _STOP_CAUSES.get(self.link.query("SCOD?", whole_number))

    def _is_fahrenheit(self) -> bool:
        return self.link.query("CCHR1?", lambda reply: choice(reply, "C", "F")) == "F"

    def _celsius(self, query: str) -> float:
        value = self.link.query(query, number)
        return (value - 32) / 1.8 if self._is_fahrenheit() else value

    def _change_mode(self, *commands: str) -> None:
        with contextlib.suppress(Refused):  # a retried command is refused; the mode is read back
            self._set(*commands)

    def _set(self, *commands: str) -> None:
        """Whether settings are acknowledged is an option of the controller. One that went unread would
        pass for the next reply, so the identity is asked for after them, and all before it is read."""

        def talk() -> list[int]:
            for command in (*commands, "IDEN?"):
                self.link.send(command)
            codes = []
            while not self.identity or (reply := self.link.receive()) != self.identity.model:
                codes.append(whole_number(reply))
                if len(codes) > len(commands):
                    raise garbled(reply)
            return codes

        if errors := [code for code in self.link.exchange(talk) if code]:
            raise Refused(f"{self.label} refused {'; '.join(commands)!r} with error code {errors[0]}.")


class Thermotron3800(Thermotron8800):
    """It needs a second after every command, and takes up a set point only at the next RUNM."""

    models = r"3800"
    framing = Framing("CRLF", pause_s=1.0)

    def _write_set_point(self, celsius: float) -> None:
        run = ["RUNM"] if self.mode() == "constant" else []
        self._set(f"SETP1,{celsius:.1f}", *run)

    def _write_humidity(self, percent: float | None) -> None:
        super()._write_humidity(percent)
        if percent is not None and self.mode() == "constant":
            self._change_mode("RUNM")

    def _stop_cause(self) -> None:
        return None

    def _is_fahrenheit(self) -> bool:
        """No source shows a way to ask. Taken for Celsius, Fahrenheit would make the oven too cool."""
        return False
