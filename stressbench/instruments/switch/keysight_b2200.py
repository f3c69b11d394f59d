"""Keysight (Agilent) B2200A and B2201A switching matrices."""

import re
from collections.abc import Sequence

from stressbench.instruments.base import Scpi
from stressbench.instruments.replies import choice, garbled
from stressbench.instruments.switch.role import Switch

_OUTPUTS_A_CARD = 12
_LIST = re.compile(r"\(@(?P<enclosed>[\d,]*)\)|@(?P<bare>[\d,]*)")
_OPEN_ALL_ALLOWANCE_S = 3.0


class KeysightB2200(Switch, Scpi):
    """It is used in its automatic configuration, where all the cards are one matrix: card 0. A channel is
    0, then the input and the output in two digits each."""

    models = r"^B220[01]A\b"
    channel_pattern = r"0(0[1-9]|1[0-4])(0[1-9]|[1-3]\d|4[0-8])"
    channel_example = "00101"
    relay_seconds = 0.03

    def closed(self) -> frozenset[str]:
        if self.link.query(":ROUT:FUNC?", lambda reply: choice(reply, "ACON", "NCON")) == "ACON":
            return self._closed_on(0)
        # Another program has left each card on its own. Only those that are wired are sure to be there.
        wired = [channel for line in self.rig.station.wiring.lines.values() for channel in line]
        cards = {(int(channel[3:]) - 1) // _OUTPUTS_A_CARD + 1 for channel in wired}
        return frozenset(
            f"0{channel[1:3]}{(card - 1) * _OUTPUTS_A_CARD + int(channel[3:]):02d}"
            for card in sorted(cards)
            for channel in self._closed_on(card)
        )

    def _closed_on(self, card: int) -> frozenset[str]:
        return self.link.query(f":ROUT:CLOS:CARD? {card}", _parse_closed)

    def _closed_before(self) -> frozenset[str]:
        if self._expected is None and not self.closed():
            self.make_safe()  # for a script that has not: nothing is closed, so only the modes change
        return super()._closed_before()

    def _set(self, channels: Sequence[str], close: bool) -> None:
        command = f":ROUT:{'CLOS' if close else 'OPEN'} (@{','.join(channels)})"
        self.command(command, takes_s=(len(channels) - 1) * self.relay_seconds)

    def _open_all(self) -> None:
        self.command(
            ":ROUT:OPEN:CARD ALL",
            ":ROUT:FUNC ACON",
            # Each of these modes closes relays that were not asked for.
            ":ROUT:BIAS 0,0",
            ":ROUT:AGND 0,0",
            ":ROUT:COUP 0,0",
            ":ROUT:CONN:RULE 0,FREE",  # or closing one would take the bus from every other part
            ":ROUT:OPEN:CARD 0",
            takes_s=_OPEN_ALL_ALLOWANCE_S,
        )


def _parse_closed(reply: str) -> frozenset[str]:
    if not (match := _LIST.fullmatch(reply)):
        raise garbled(reply)
    listed = match["enclosed"] or match["bare"]
    channels = listed.split(",") if listed else []
    if not all(3 <= len(channel) <= 5 for channel in channels):
        raise garbled(reply)
    return frozenset(channel.zfill(5) for channel in channels)
