"""Keysight E36300 and N6700 supplies, which name their outputs by a channel list."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import ClassVar

from stressbench.instruments.replies import boolean, fields, number, numbers, whole_number
from stressbench.instruments.supply.role import OVER_CURRENT, OVER_VOLTAGE, WATCHDOG, Output, Setting, Status
from stressbench.instruments.supply.scpi import OFF, ScpiSupply

_STATE = (":OUTP", ":VOLT", ":CURR", ":CURR:PROT:STAT", ":MEAS:VOLT", ":MEAS:CURR")
_INHIBITED = 512
_N6700_TRIPS = {
    1: OVER_VOLTAGE,
    2: OVER_CURRENT,
    4: "mains failure",
    8: "power limit",
    16: "over-temperature",
    32: "negative power limit",
    64: "negative over-voltage, as from reversed sense leads",
    _INHIBITED: "inhibit input",
    2048: f"{WATCHDOG}, or a trip of a coupled output",
    4096: "oscillation",
}
_N6700_REGULATION = 128 | 256 | 1024  # limiting and unregulated pass by themselves; the voltage shows them
_TRIP_DELAY_S = 0.05  # an E36300's default, and it keeps up to an hour
_MAX_WATCHDOG_S = 3600


@lru_cache(maxsize=64)
def _setting(on: str, volts: str, limit: str, trips: str) -> Setting:
    return Setting(boolean(on), number(volts), number(limit), boolean(trips))


class KeysightSupply(ScpiSupply):
    trip_headers: ClassVar[Sequence[str]]

    @property
    def _channel_list(self) -> str:
        return f"(@{self.binding.channel})"

    def _read_largest(self) -> tuple[float, float]:
        query = f":VOLT? MAX,{self._channel_list};:CURR? MAX,{self._channel_list}"
        volts, amperes = self.link.query(query, lambda reply: numbers(reply, 2))
        return volts, amperes

    def _read_status(self) -> Status:
        return self.link.query(self._status_query, self._parse)

    @cached_property
    def _status_query(self) -> str:
        return ";".join(f"{header}? {self._channel_list}" for header in (*_STATE, *self.trip_headers))

    def _parse(self, reply: str) -> Status:
        on, volts, limit, trips, voltage, current, *flags = fields(
            reply, len(_STATE) + len(self.trip_headers)
        )
        return Status(
            _setting(on, volts, limit, trips), Output(number(voltage), number(current)), self._trip(*flags)
        )

    @abstractmethod
    def _trip(self, *flags: str) -> str | None: ...

    def _protect(self, limit: float, over_voltage: float, trips: bool) -> None:
        self.command(
            f":VOLT:PROT {over_voltage:.6g},{self._channel_list}",
            f":CURR {limit:.6g},{self._channel_list}",
            f":CURR:PROT:STAT {int(trips)},{self._channel_list}",
        )

    def _set_sense(self) -> None:
        source, at = "EXT" if self._senses_remotely else "INT", self._channel_list
        mode = f"{self.binding.sense} sensing, as the station's `sense` says"
        self._require(mode, f":VOLT:SENS:SOUR? {at}", (source,), f":VOLT:SENS:SOUR {source},{at}")

    def _clear_trip(self) -> None:
        self.command(f":OUTP:PROT:CLE {self._channel_list}")

    def _set_level(self, volts: float) -> None:
        self.command(f":VOLT {volts:.6g},{self._channel_list}")

    def _set_output(self, on: bool) -> None:
        self.command(f":OUTP {int(on)},{self._channel_list}")


class KeysightE36300(KeysightSupply):
    models = r"^E3631[123]A\b"
    ratings = {"voltage": 25.75, "current": 10.3}
    channels = 3
    trip_headers = (":VOLT:PROT:TRIP", ":CURR:PROT:TRIP")

    @property
    def _is_economy_model(self) -> bool:
        """The E36311A has no pairing, coupling, remote sense or output lists."""
        return self._model.startswith("E36311")

    def _decouple(self) -> None:
        if not self._is_economy_model:
            self._require("output coupling off", ":OUTP:COUP:CHAN?", OFF, ":OUTP:COUP:CHAN NONE")
        if self.binding.channel != 1:  # only outputs 2 and 3 track and pair
            self._require("tracking off", ":OUTP:TRAC?", OFF, ":OUTP:TRAC OFF")

    def _correct_modes(self) -> None:
        if self._is_economy_model:
            self._refuse_remote_sense()
        else:
            self.command(f":ABOR {self._channel_list}")  # a list that is running
            if self.binding.channel != 1:
                self._require("series and parallel operation off", ":OUTP:PAIR?", OFF, ":OUTP:PAIR OFF")
            self._set_sense()
        self.command(f":CURR:PROT:DEL {_TRIP_DELAY_S},{self._channel_list}")

    def _trip(self, *flags: str) -> str | None:
        voltage, current = map(boolean, flags)
        return OVER_VOLTAGE if voltage else OVER_CURRENT if current else None


class KeysightN6700(KeysightSupply):
    models = r"^N670[0125][ABC]\b"
    ratings = {"voltage": 153.0, "current": 51.0}
    channels = 4
    trip_headers = (":STAT:QUES:COND",)  # a trip leaves OUTP? at 1
    _watchdog_s: int | None = None

    def arm_watchdog(self, seconds: float) -> bool:
        self._watchdog_s = min(max(math.ceil(seconds), 1), _MAX_WATCHDOG_S)
        if self.live:
            self._start_watchdog()
        return True

    def off(self) -> None:
        super().off()
        # One watchdog guards all the mainframe's outputs. Left armed, it would trip the next user's.
        count = round(self.link.query(":SYST:CHAN:COUN?", number))
        states = self.link.query(f":OUTP? (@1:{count})", lambda reply: [*map(boolean, fields(reply, count))])
        if not any(states):
            self.command(":OUTP:PROT:WDOG OFF")

    def _decouple(self) -> None:
        self._require("output coupling off", ":OUTP:COUP?", OFF, ":OUTP:COUP OFF")

    def _correct_modes(self) -> None:
        self.command(f":ABOR:TRAN {self._channel_list}")  # a list that is running
        if self._model.startswith("N6705"):  # the others sense as their terminals are strapped
            self._set_sense()

    def _protect(self, limit: float, over_voltage: float, trips: bool) -> None:
        """The power limits share out a small mainframe's power, so one is raised only as far as needed."""
        at = self._channel_list
        allowed, rated = self.link.query(
            f":POW:LIM? {at};:POW:LIM? MAX,{at}", lambda reply: numbers(reply, 2)
        )
        if allowed < 0.999 * (needed := min(limit * over_voltage, rated)):
            self.command(f":POW:LIM {needed:.6g},{at}")
            message = f"{self.label} had a power limit of {allowed:g} W, and now has {needed:.3g} W."
            self.rig.on_event("instrument", message)
        super()._protect(limit, over_voltage, trips)

    def _interlock_closed(self) -> bool:
        """The door's contact holds pin 3 of the digital port low. When it opens, every output latches off."""
        self._require("pin 3 as its inhibit input", ":DIG:PIN3:FUNC?", ("INH",), ":DIG:PIN3:FUNC INH")
        self._require("an inhibit input that acts high", ":DIG:PIN3:POL?", ("POS",), ":DIG:PIN3:POL POS")
        self._require("a latching inhibit input", ":OUTP:INH:MODE?", ("LATC",), ":OUTP:INH:MODE LATC")
        if not self._is_inhibited():
            return True
        if self._expected is None:  # the latch may be from a door that has closed since
            self._set_output(False)
            self._clear_trip()
        return not self._is_inhibited()

    def _is_inhibited(self) -> bool:
        return bool(self.link.query(f":STAT:QUES:COND? {self._channel_list}", whole_number) & _INHIBITED)

    def _set_output(self, on: bool) -> None:
        if on:
            self._start_watchdog()
        super()._set_output(on)

    def _start_watchdog(self) -> None:
        if self._watchdog_s:
            self.command(f":OUTP:PROT:WDOG:DEL {self._watchdog_s}", ":OUTP:PROT:WDOG ON")

    def _trip(self, *flags: str) -> str | None:
        if not (bits := round(number(flags[0])) & ~_N6700_REGULATION):
            return None
        return " and ".join(cause for bit, cause in _N6700_TRIPS.items() if bits & bit) or f"status {bits}"
