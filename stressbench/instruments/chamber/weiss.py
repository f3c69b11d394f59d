"""Weiss and Vötsch chambers, through SimServ on TCP port 2049."""

import re
from collections.abc import Callable
from typing import TypeVar

from stressbench.instruments.base import Identity
from stressbench.instruments.chamber.role import STALE_REPLIES, Chamber, Climate, Mode, Refused
from stressbench.instruments.link import BadReply, Framing
from stressbench.instruments.replies import boolean, garbled, number, whole_number

T = TypeVar("T")

_SEPARATOR = "\xb6"  # one byte on the wire
_CHAMBER_TYPE, _STATUS = 99997, 10012
_SET, _SET_POINT, _MEASURED, _LOWEST, _VARIABLES, _UNIT = 11001, 11002, 11004, 11007, 11018, 11023
_SWITCH, _SWITCH_STATE = 14001, 14003  # 1 is the run switch, and digital output n is n + 1
_MESSAGES, _MESSAGE_KIND, _MESSAGE_TEXT, _MESSAGE_ACTIVE = 17002, 17005, 17007, 17009
_STOP_PROGRAM, _PROGRAM_STATE = 19015, 19210
_RUNNING_BIT, _ALARM_BIT = 2, 8
_REFUSALS = {"-5": "unknown command", "-6": "bad arguments", "-8": "the data could not be read"}
_TYPE = re.compile(rf"1{_SEPARATOR}([ -~]*[A-Za-z][ -~]*)")
_MAX_VARIABLES, _MAX_MESSAGES = 16, 1000


class Weiss(Chamber):
    framing = Framing("CRLF")
    station_keys = ("address", "humidity_event")
    _humidity_variable = 2
    _fahrenheit = False

    def set_point(self) -> float:
        return self._celsius(_SET_POINT)

    def humidity_set_point(self) -> float | None:
        if (event := self.binding.humidity_event) and not self._query(boolean, _SWITCH_STATE, event + 1):
            return None
        percent = self._query(number, _SET_POINT, self._humidity_variable)
        return percent if percent > self._min_humidity() else None

    def mode(self) -> Mode:
        if self._program_runs():
            return "program"
        return "constant" if self._query(whole_number, _STATUS, 1) & _RUNNING_BIT else "standby"

    def alarms(self) -> list[str]:
        if not self._query(whole_number, _STATUS, 1) & _ALARM_BIT:
            return []
        messages = range(1, min(self._query(whole_number, _MESSAGES), _MAX_MESSAGES) + 1)
        return [
            self._query(_text, _MESSAGE_TEXT, n)
            for n in messages
            if self._query(boolean, _MESSAGE_ACTIVE, n) and self._query(whole_number, _MESSAGE_KIND, n) & 1
        ] or ["one that it does not name"]

    def _measure(self) -> Climate:
        celsius = self._celsius(_MEASURED)
        humidity = self._query(number, _MEASURED, self._humidity_variable) if self.has_humidity else None
        return Climate(celsius, humidity)

    def _write_set_point(self, celsius: float) -> None:
        self._set(_SET, 1, f"{celsius * 1.8 + 32 if self._fahrenheit else celsius:.1f}")

    def _write_humidity(self, percent: float | None) -> None:
        if event := self.binding.humidity_event:
            self._set(_SWITCH, event + 1, int(percent is not None))
        self._set(
            _SET, self._humidity_variable, f"{self._min_humidity() if percent is None else percent:.1f}"
        )

    def _start(self) -> None:
        self._set(_SWITCH, 1, 1)

    def _end_program(self) -> None:
        if self._program_runs():
            self._set(_STOP_PROGRAM)
            self._start()

    def _identify(self) -> Identity:
        self._send(_CHAMBER_TYPE, 1)
        for _ in range(STALE_REPLIES):
            if kind := _TYPE.fullmatch(reply := self.link.receive()):
                return Identity("Weiss", kind[1].strip())
            if reply.startswith("-"):
                raise BadReply(f"it answers {reply[:20]!r}: is `address` its chamber's number?")
        raise garbled(reply)

    def _after_greeting(self) -> None:
        """Which variable is the humidity differs between chambers. Its unit tells."""
        count = min(whole_number(self._ask(_VARIABLES)), _MAX_VARIABLES)
        units = [_text(self._ask(_UNIT, n)) for n in range(1, count + 1)]
        if not units or not units[0].endswith(("C", "F")):
            raise BadReply(f"its variables are in {units}, and the first is no temperature")
        humid = [n for n, unit in enumerate(units, start=1) if unit.startswith("%")]
        if self.identity and bool(humid) != self._humidifier:
            raise BadReply(f"its variables are now in {units}")
        self._fahrenheit, self._humidifier = units[0].endswith("F"), bool(humid)
        self._humidity_variable = humid[0] if humid else 0

    def _program_runs(self) -> bool:
        return self._query(whole_number, _PROGRAM_STATE) not in (0, 8)  # 8 is a program that has stopped

    def _min_humidity(self) -> float:
        return max(self._query(number, _LOWEST, self._humidity_variable), 0.0)

    def _celsius(self, command: int) -> float:
        value = self._query(number, command, 1)
        return (value - 32) / 1.8 if self._fahrenheit else value

    def _query(self, parse: Callable[[str], T], command: int, *arguments: object) -> T:
        return self.link.exchange(lambda: parse(self._ask(command, *arguments)))

    def _set(self, command: int, *arguments: object) -> None:
        def talk() -> str:
            self._send(command, *arguments)
            if not re.fullmatch(r"1|-\d+", reply := self.link.receive().removesuffix(_SEPARATOR)):
                raise garbled(reply)
            return reply

        if (code := self.link.exchange(talk)) != "1":
            sent = " ".join(map(str, (command, *arguments)))
            raise Refused(f"{self.label} refused {sent!r}: {_REFUSALS.get(code, f'error {code}')}.")

    def _ask(self, command: int, *arguments: object) -> str:
        self._send(command, *arguments)
        code, separator, value = (reply := self.link.receive()).partition(_SEPARATOR)
        if code != "1" or not separator:
            raise BadReply(f"it answers: {_REFUSALS[code]}") if code in _REFUSALS else garbled(reply)
        return value

    def _send(self, command: int, *arguments: object) -> None:
        """Commands end in CR alone, though replies end in CR LF."""
        message = _SEPARATOR.join(map(str, (command, self.binding.address or 1, *arguments)))
        self.link.send_bytes(message.encode("latin-1") + b"\r")


def _text(reply: str) -> str:
    if not reply.isprintable():
        raise garbled(reply)
    return reply.strip()
