"""The Keithley 707B and 3706A switching mainframes, with cards in the slots that the wiring names."""

import re
from collections.abc import Collection, Iterable, Sequence
from functools import partial
from itertools import cycle
from typing import Any, ClassVar, NamedTuple

from stressbench.core.documents import ConfigError
from stressbench.core.stations import Binding, Station
from stressbench.sim.agenda import Steps
from stressbench.sim.twins.base import Twin
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.tsp import Attribute, ScriptError, TspTwin, constants, number

_SLOTS = "123456"
_BREAK_FIRST, _MAKE_FIRST = 1, 2
_SCAN_STEP_S = 60.0
_BACKPLANE = [f"91{relay}" for relay in range(1, 7)]


class Card(NamedTuple):
    description: str
    channels: Sequence[str]  # without the slot's digit
    settling: float
    isolation: float  # ohms, from a path to ground
    matrix: tuple[int, int] | None = None  # rows and columns


def _grid(rows: Iterable[str], columns: int) -> list[str]:
    return [f"{row}{column:02d}" for row in rows for column in range(1, columns + 1)]


def _bad_list(problem: str) -> Refusal:
    return Refusal(1115, f"Parameter error: {problem}")


def move_contacts(switch: Twin, before: set[str], closed: set[str]) -> set[str]:
    """Put the contacts where they are told, except that a stuck one stays once it is in that place. Returns
    `closed`, corrected for those."""
    for fault in switch.faults:
        if fault.kind == "stuck-relay" and (fault.channel in before) == (fault.stuck == "closed"):
            (closed.add if fault.stuck == "closed" else closed.discard)(fault.channel)
    switch.bench.circuit.switch(before - closed, closed=False)
    switch.bench.circuit.switch(closed - before, closed=True)
    return closed


def shown_closed(switch: Twin, closed: set[str], commanded: set[str]) -> set[str]:
    hidden = {fault.channel for fault in switch.faults if not fault.visible}
    return (closed - hidden) | (commanded & hidden)


class Mainframe(TspTwin):
    own_faults = frozenset({"stuck-relay"})
    channel_count = 8  # no channel of an SMU's sort: it only lets roles share the mainframe
    card_types: ClassVar[Sequence[Card]]

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.cards = self._fit_cards(self.bench.station)
        self._channels = [slot + name for slot, card in self.cards.items() for name in card.channels]
        self._places = {channel: place for place, channel in enumerate(self._channels)}

    @classmethod
    def check(cls, roles: dict[str, Binding], station: Station) -> None:
        cards = cls._fit_cards(station)
        for line, channels in station.wiring.lines.items():
            for channel in channels:
                if channel[0] not in cards or channel[1:] not in cards[channel[0]].channels:
                    names = cards.get(channel[0], cls.card_types[0]).channels
                    message = f"a simulated {cls.model} has no channel {channel}. In slots 1 to 6 it has"
                    raise ConfigError(f"{message} {names[0]} to {names[-1]}", "wiring", "lines", line)

    @classmethod
    def _fit_cards(cls, station: Station) -> dict[str, Card]:
        cards: dict[str, Card] = {}
        wired = [channel for line in station.wiring.lines.values() for channel in line]
        for slot in _SLOTS:
            if names := {channel[1:] for channel in wired if channel[0] == slot}:
                cards[slot] = min(cls.card_types, key=lambda card: len(names.difference(card.channels)))
        return dict(sorted(cards.items())) or {"1": cls.card_types[0]}

    def identity(self) -> str:
        return f"KEITHLEY INSTRUMENTS INC.,MODEL {self.model},{self.serial_number},{self.revision}"

    def power_on(self) -> None:
        self.closed = self.bench.circuit.closed_channels()  # the contacts, which may differ from `commanded`
        for channel in self.bench.circuit.crosspoints.keys() & self._places.keys():
            self.bench.circuit.add_switch_leakage(channel, self.cards[channel[0]].isolation)
        super().power_on()

    def reset(self) -> None:
        super().reset()
        self._forbidden: set[str] = set()
        self._delays: dict[str, float] = {}
        self.commanded: set[str] = set()
        self._settle()

    def leave_in_foreign_state(self) -> None:
        super().leave_in_foreign_state()
        self.kept["channel.connectrule"] = _MAKE_FIRST
        self.start(self._scan(self._channels[:3]))

    def _scan(self, channels: Sequence[str]) -> Steps:
        for channel in cycle(channels):
            self.commanded = {channel}
            self._settle()
            yield _SCAN_STEP_S

    def faults_changed(self) -> None:
        self._settle()

    def members(self) -> dict[str, Any]:
        members = super().members() | {
            "channel.close": partial(self._close, lambda closing: ()),
            "channel.exclusiveclose": partial(self._close, lambda closing: self.commanded),
            "channel.exclusiveslotclose": partial(self._close, self._closed_in_slots),
            "channel.open": lambda text: self._move(opening=self._parse(text)),
            "scan.abort": self.abort,
            "channel.reset": self._reset_channels,
            "channel.getclose": lambda text: self._listed(self._shown_closed(), text, ";"),
            "channel.getstate": self._states,
            "channel.setforbidden": lambda text: self._forbidden.update(self._parse(text)),
            "channel.clearforbidden": lambda text: self._forbidden.difference_update(self._parse(text)),
            "channel.getforbidden": lambda text: self._listed(self._forbidden, text, ","),
            "channel.setdelay": self._set_delay,
            "channel.getdelay": lambda text: ",".join(
                f"{self._delays.get(c, 0):.8e}" for c in self._parse(text) if c[1:] not in _BACKPLANE
            ),
            **self.boolean("comm.gpib.enable", True),
            **self.boolean("comm.lan.enable", True),
            **self.plain("channel.connectrule", _BREAK_FIRST, 0, 2),
            **self.plain("channel.connectsequential", 0, 0, 1),
            **constants(
                "channel", OFF=0, ON=1, BREAK_BEFORE_MAKE=_BREAK_FIRST, MAKE_BEFORE_BREAK=_MAKE_FIRST
            ),
        }
        for slot in _SLOTS:
            card = self.cards.get(slot)
            identity = f"{card.description},01.00a,{self.serial_number}{slot}" if card else "Empty Slot"
            members[f"slot.{slot}.idn"] = identity
            for name, size in zip(("rows", "columns"), (card and card.matrix) or (None, None), strict=True):
                members[f"slot.{slot}.{name}.matrix"] = size
        return members

    def can_close(self, channel: str) -> bool:
        return True

    def _parse(self, text: Any, whole_slots: bool = True) -> list[str]:
        """One bad item spoils the whole list."""
        if not isinstance(text, str):
            raise ScriptError("a channel list was expected")
        channels: list[str] = []
        for item in (item.strip() for item in re.split("[,;]", text)):
            if item == "allslots" or re.fullmatch(r"slot\d", item):
                if not whole_slots or (item != "allslots" and item[-1] not in self.cards):
                    raise _bad_list("invalid slot in channel list")
                channels += [name for name in self._channels if item == "allslots" or name[0] == item[-1]]
                continue
            ends = [self._places.get(end.strip().upper(), -1) for end in item.split(":")]
            if len(ends) > 2 or min(ends) < 0 or ends[0] > ends[-1]:
                raise _bad_list("invalid specified channel")
            channels += self._channels[ends[0] : ends[-1] + 1]
        return list(dict.fromkeys(channels))

    def _close(self, to_open: Any, text: Any) -> None:
        closing = self._parse(text, whole_slots=False) if text != "" else []
        if self._forbidden.intersection(closing):
            raise _bad_list("forbidden channel")
        opening = [channel for channel in to_open(closing) if channel not in closing]
        if self.kept.get("channel.connectrule") == _MAKE_FIRST:
            self._move(closing=closing)
            self._move(opening=opening)
        else:
            self._move(opening=opening)
            self._move(closing=closing)

    def _closed_in_slots(self, channels: Collection[str]) -> list[str]:
        slots = {channel[0] for channel in channels}
        return [channel for channel in self.commanded if channel[0] in slots]

    def _move(self, opening: Collection[str] = (), closing: Collection[str] = ()) -> None:
        if self.tasks and self.busy:
            raise Refusal(5522, "Scan running, must abort scan")
        wanted = self.commanded.difference(opening).union(closing)
        moving, self.commanded = wanted ^ self.commanded, wanted
        if moving:
            self._settle()
            self.bench.wait(max(self.cards[name[0]].settling + self._delays.get(name, 0) for name in moving))

    def _settle(self) -> None:
        closed = set(filter(self.can_close, self.commanded)) if self.faults else set(self.commanded)
        self.closed = move_contacts(self, self.closed, closed)

    def _shown_closed(self) -> set[str]:
        return shown_closed(self, self.closed, self.commanded)

    def _listed(self, channels: set[str], text: Any, separator: str) -> str | None:
        listed = channels if text == "allslots" else channels.intersection(self._parse(text))
        return separator.join(sorted(listed)) or None

    def _states(self, text: Any) -> str:
        closed = self._shown_closed()
        return ",".join(str(int(channel in closed)) for channel in self._parse(text))

    def _set_delay(self, text: Any, seconds: Any) -> None:
        self._delays.update(dict.fromkeys(self._parse(text), number(seconds, 0, 60)))

    def _reset_channels(self, text: Any) -> None:
        self._set_delay(text, 0)
        self._move(opening=self._parse(text))


class Keithley707B(Mainframe):
    model = "707B"
    revision = "01.10h"
    card_types = (Card("7072,8x12 Semiconductor Matrix", _grid("ABCDEFGH", 12), 0.015, 1e13, (8, 12)),)


class Keithley3706A(Mainframe):
    model = "3706A"
    revision = "01.56a"
    own_faults = frozenset({"stuck-relay", "interlock-open"})
    card_types = (
        Card("3720,Dual 1x30 Multiplexer", [*_grid("0", 60), *_BACKPLANE], 0.004, 1e9),
        Card("3730,6x16 High Density Matrix", [*_grid("123456", 16), *_BACKPLANE], 0.004, 1e10, (6, 16)),
        Card("3722,Dual 1x48 Multiplexer", [*_grid("0", 96), *_BACKPLANE], 0.004, 1e10),
    )

    def members(self) -> dict[str, Any]:
        state = Attribute(lambda: 3 * self.interlock_closed)  # a bit for name of a card's two interlocks
        return super().members() | {f"slot.{slot}.interlock.state": state for slot in self.cards}

    def can_close(self, channel: str) -> bool:
        return self.interlock_closed or channel[1:] not in _BACKPLANE
