"""Keysight E36300 and N6700 supplies, which name their outputs by a channel list."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import ClassVar

from stressbench.instruments.base import Scpi
from stressbench.instruments.replies import boolean, fields, number, numbers
from stressbench.instruments.supply.role import (
    OVER_CURRENT,
    OVER_VOLTAGE,
    WATCHDOG,
    Output,
    Setting,
    Status,
    Supply,
)

_STATE = (":OUTP", ":VOLT", ":CURR", ":CURR:PROT:STAT", ":MEAS:VOLT", ":MEAS:CURR")
_N6700_TRIPS = {
    1: OVER_VOLTAGE,
    2: OVER_CURRENT,
    4: "mains failure",
    16: "over-temperature",
    512: "inhibit input",
    2048: WATCHDOG,
}
_MAX_WATCHDOG_S = 3600


@lru_cache(maxsize=64)
def _setting(on: str, volts: str, limit: str, trips: str) -> Setting:
    return Setting(boolean(on), number(volts), number(limit), boolean(trips))


class KeysightSupply(Supply, Scpi):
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

    def _set_output(self, on: bool) -> None:
        if on:
            self._start_watchdog()
        super()._set_output(on)

    def _start_watchdog(self) -> None:
        if self._watchdog_s:
            self.command(f":OUTP:PROT:WDOG:DEL {self._watchdog_s}", ":OUTP:PROT:WDOG ON")

    def _trip(self, *flags: str) -> str | None:
        bits = round(number(flags[0]))
        return " and ".join(cause for bit, cause in _N6700_TRIPS.items() if bits & bit) or None
