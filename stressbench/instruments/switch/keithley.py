"""Keithley 707B and 3706A switch mainframes, which share their TSP commands."""

import re
from collections.abc import Sequence
from functools import lru_cache

from stressbench.instruments.base import Tsp
from stressbench.instruments.replies import fields, garbled, number
from stressbench.instruments.switch.role import Switch

_CLOSED = 'channel.getclose("allslots")'
_OPEN_ALL_ALLOWANCE_S = 3.0
_CHANNEL_LIST = re.compile(r"\d\w{3,4}(?:(?:[;,] ?|\(|\)[;,] ?)\d\w{3,4})*\)?[;,]?")


class KeithleySwitch(Switch, Tsp):
    def closed(self) -> frozenset[str]:
        return self.link.query(f"print({_CLOSED})", _parse_closed)

    def _change(self, expected: frozenset[str], channels: Sequence[str], close: bool) -> None:
        """A readout moves four relays a part, so one question covers the error queue and the read-back."""

        def send_and_confirm() -> bool:
            self.link.send(_statement(channels, close))
            errors, closed = fields(self.link.ask(f"print(errorqueue.count,{_CLOSED})"), 2, "\t")
            return number(errors) == 0 and _parse_closed(closed) == expected

        self._expected = expected
        if not self.link.exchange(send_and_confirm, takes_s=self._allowance_s(len(channels))):
            super()._change(expected, channels, close)  # the slow way says what is wrong

    def _set(self, channels: Sequence[str], close: bool) -> None:
        self.command(_statement(channels, close), takes_s=self._allowance_s(len(channels)))

    def _open_all(self) -> None:
        # A scan that another program began would refuse this, and go on closing relays.
        self.command("scan.abort()", 'channel.open("allslots")', takes_s=_OPEN_ALL_ALLOWANCE_S)

    def _allowance_s(self, relays: int) -> float:
        """With `channel.connectsequential` on, relays move one after another."""
        return (relays - 1) * self.relay_seconds


class Keithley707B(KeithleySwitch):
    models = r"^MODEL 70[78]B\b"
    channel_pattern = r"[1-6][A-H]\d\d"
    channel_example = "1A01"


class Keithley3706A(KeithleySwitch):
    models = r"^MODEL 3706A?\b"
    channel_pattern = r"[1-6]\d{3}"
    channel_example = "1101"
    relay_seconds = 0.004


def _statement(channels: Sequence[str], close: bool) -> str:
    return f'channel.{"close" if close else "open"}("{",".join(channels)}")'


@lru_cache(maxsize=8)  # a burn-in's hundreds of relays are read at every check
def _parse_closed(reply: str) -> frozenset[str]:
    if reply == "nil":
        return frozenset()
    if not _CHANNEL_LIST.fullmatch(reply):
        raise garbled(reply)
    # A 4-pole channel is given with its pair, as 3003(3033).
    return frozenset(re.findall(r"(?<![(\w])\w+", reply))
