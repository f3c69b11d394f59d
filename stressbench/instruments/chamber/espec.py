"""ESPEC P300 and SCP-220 controllers. Every command is answered: with data, `OK:` or `NA:` and a reason."""

import re
from collections.abc import Callable
from typing import TypeVar

from stressbench.instruments.base import Identity, Limited, WrongInstrument
from stressbench.instruments.chamber.role import STALE_REPLIES, Chamber, Climate, Mode, Refused
from stressbench.instruments.link import BadReply, Framing
from stressbench.instruments.replies import fields, garbled, number

T = TypeVar("T")

_AFTER_SETTING_S = 0.5
_ABOVE_C, _BELOW_C = 10.0, 5.0  # how far from a set point an alarm limit is put, if it has to move
_TYPE = re.compile(r"[A-Z]\w*, *(?P<wet_bulb>[A-Z]\w*, *)?(?P<model>[A-Z][ -+\--~]*), *(?P<top>\d+\.?\d*)")
_TEXT = re.compile(r"[ -~]+")


class Espec(Chamber):
    framing = Framing("CRLF", pause_s=0.3)
    station_keys = ("address",)
    may_be_pressurised = False
    _max_celsius: float | None = None

    def set_point(self) -> float:
        return self._query("TEMP?", _temperatures)[1]

    def humidity_set_point(self) -> float | None:
        return self._query("HUMI?", _humidity_set_point)

    def mode(self) -> Mode:
        return self._query("MODE?", _mode)

    def alarms(self) -> list[str]:
        return self._query("ALARM?", _alarms)

    def _measure(self) -> Climate:
        return self._query("MON?", _climate)

    def _write_set_point(self, celsius: float) -> None:
        """It refuses a set point outside its alarm limits, so one that is in the way moves along."""
        _, _, high, low = self._query("TEMP?", _temperatures)
        if low < celsius < high:
            self._set(f"TEMP, S{celsius:.1f}")
            return
        if celsius >= high:
            high = min(celsius + _ABOVE_C, self._max_celsius or celsius)
        else:
            low = celsius - _BELOW_C
        self._set(f"TEMP, S{celsius:.1f} H{high:.1f} L{low:.1f}")
        self.rig.on_event("instrument", f"{self.label} now has alarm limits of {low:g} and {high:g} °C.")

    def _write_humidity(self, percent: float | None) -> None:
        """As with the temperature, an alarm limit that is in the way has to move."""
        if percent is None:
            self._set("HUMI,SOFF")
            return
        high, low = self._query("HUMI?", lambda reply: [number(limit) for limit in fields(reply, 4)[2:]])
        if low <= percent <= high:
            self._set(f"HUMI, S{percent:.1f}")
            return
        high, low = (100.0, low) if percent > high else (high, 0.0)
        self._set(f"HUMI, S{percent:.1f} H{high:.0f} L{low:.0f}")
        self.rig.on_event("instrument", f"{self.label} now has alarm limits of {low:g} and {high:g} % RH.")

    def _start(self) -> None:
        if self.mode() == "standby":
            self._set("MODE,CONSTANT")

    def _end_program(self) -> None:
        if self.mode() == "program":
            self._set("MODE,CONSTANT")

    def _rating(self, quantity: Limited) -> float | None:
        return self._max_celsius if quantity == "temperature" else None

    def _identify(self) -> Identity:
        self.link.send(self._addressed("TYPE?"))
        for _ in range(STALE_REPLIES):
            reply = self.link.receive()
            if reply.startswith("NA") and (firmware := self._ask("ROM?")).startswith("EHS"):
                raise self._hast_chamber(firmware)
            if kind := _TYPE.fullmatch(reply):
                if (firmware := self._ask("ROM?")).startswith("EHS"):
                    raise self._hast_chamber(firmware)
                if _TYPE.fullmatch(firmware):  # a reply to an earlier TYPE? came first
                    raise garbled(firmware)
                self._max_celsius, self._humidifier = float(kind["top"]), bool(kind["wet_bulb"])
                return Identity("ESPEC", kind["model"], firmware=firmware)
        raise garbled(reply)

    def _hast_chamber(self, firmware: str) -> WrongInstrument:
        return WrongInstrument(
            f"{self.binding.resource} is an ESPEC HAST chamber ({firmware}), which has other commands. "
            "No driver here can start or stop it: add one of your own, or choose another chamber."
        )

    def _query(self, query: str, parse: Callable[[str], T]) -> T:
        def talk() -> T:
            if (reply := self._ask(query)).startswith("NA:"):
                raise BadReply(f"it answers {reply}")
            return parse(reply)

        return self.link.exchange(talk)

    def _set(self, command: str) -> None:
        def talk() -> str:
            reply = self._ask(command)
            if not reply.startswith(("OK:", "NA:")) or reply.startswith("NA:CMD"):  # corrupted in transit
                raise garbled(reply)
            return reply

        reply = self.link.exchange(talk)
        self.clock.sleep(_AFTER_SETTING_S)
        if reply.startswith("NA:"):
            cure = " Allow remote changes at its panel." if "PROTECT" in reply else ""
            raise Refused(f"{self.label} refused {command!r}: {reply[3:]}.{cure}")

    def _ask(self, command: str) -> str:
        if not _TEXT.fullmatch(reply := self.link.ask(self._addressed(command))):
            raise garbled(reply)
        return reply

    def _addressed(self, command: str) -> str:
        return f"{self.binding.address},{command}" if self.binding.address else command


def _temperatures(reply: str) -> list[float]:
    """Measured, set point, high limit, low limit."""
    return [number(field) for field in fields(reply, 4)]


def _humidity_set_point(reply: str) -> float | None:
    _measured, set_point, _high, _low = fields(reply, 4)
    return None if set_point.isalpha() else number(set_point)


def _mode(reply: str) -> Mode:
    if re.fullmatch(r"(RMT )?RUN[A-Z ]*", reply):
        return "program"
    if reply not in ("OFF", "STANDBY", "CONSTANT"):
        raise garbled(reply)
    return "constant" if reply == "CONSTANT" else "standby"


def _alarms(reply: str) -> list[str]:
    count, *codes = (field.strip() for field in reply.split(","))
    if count != str(len(codes)) or not all(code.isdigit() for code in codes):
        raise garbled(reply)
    return [f"ESPEC alarm {code}" for code in codes]


def _climate(reply: str) -> Climate:
    """Without a humidifier, the humidity's field is empty or left out."""
    if not (match := re.fullmatch(r"([^,]+),(?:([^,]*),)?([A-Z ]+), *\d+", reply)):
        raise garbled(reply)
    humidity = (match[2] or "").strip()
    return Climate(number(match[1]), number(humidity) if humidity else None)
