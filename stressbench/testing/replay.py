"""A conversation that `doctor --save` kept, played to today's drivers in place of the instruments."""

from collections import deque
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyvisa import VisaIOError
from pyvisa.constants import StatusCode

from stressbench.core.clock import Clock
from stressbench.core.errors import InputError
from stressbench.diagnostics.conversation import Conversation, Message
from stressbench.diagnostics.examination import Examination
from stressbench.instruments.rig import Rig, canonical_address

_MAX_POLLED_QUERIES = 3  # that a driver repeats while it waits


def replay(path: Path | str) -> None:
    """Raise AssertionError unless the drivers send what was saved, and get the same results from it.

    No instrument is opened and no time passes. A driver that polls may ask more or less often than it did.
    Roles that could not be connected are left out.

    Args:
        path: The file that `doctor --save` wrote.

    Raises:
        InputError: The file is incomplete, or is not a saved conversation.
    """
    conversation = Conversation.read(path)
    header = conversation.header
    if not (header.complete and header.steps):
        raise InputError(f"{path} is of an examination that was cut short or reached nothing. Save another.")
    player: Any = _Player(conversation)
    examination = Examination(
        header.source(), lambda source, roles: Rig(source, player, player, roles), list(header.steps)
    )
    try:
        examination.look()
        if header.exercise:
            examination.exercise(parts_removed=header.parts_removed)
        for chart in examination.charts.values():
            if chart.diagnosis:
                raise _Mismatch(f"{chart.role} no longer connects. {chart.diagnosis.problem}")
        for address in {message.address for message in examination.messages}:
            player.resources[address].finish()
    except _Mismatch as mismatch:
        raise AssertionError(f"{path}: {mismatch}") from None
    for role, saved in header.steps.items():
        chart = examination.charts[role]
        then, now = ([step for step in steps if step.status != "skipped"] for steps in (saved, chart.steps))
        if then != now:
            lost, new = [step for step in then if step not in now], [step for step in now if step not in then]
            raise AssertionError(f"{path}: {role} gave {lost} when this was saved, and now gives {new}.")


class _Mismatch(BaseException):
    """Not an Exception, so that no retry or failed step hides it."""


@dataclass
class _Exchange:
    sent: Message
    replies: list[Message] = field(default_factory=list)


class _RecordedResource:
    """One address's side of the conversation, as the PyVISA resource that a link opens."""

    visalib = session = None

    def __init__(self, player: "_Player", address: str) -> None:
        self.unsent: deque[_Exchange] = deque()
        self._player, self._address = player, address
        self._asked: deque[_Exchange] = deque(maxlen=_MAX_POLLED_QUERIES)  # since the last setting
        self._replies: deque[Message] = deque()

    def write_raw(self, content: bytes) -> None:
        while self.unsent and self.unsent[0].sent.content != content and self._is_repeat(self.unsent[0]):
            if self._last_asked(content):
                break
            self.unsent.popleft()
        if self.unsent and self.unsent[0].sent.content == content:
            exchange = self.unsent.popleft()
            if exchange.replies:
                self._asked.append(exchange)
            else:
                self._asked.clear()
        elif repeated := self._last_asked(content):
            exchange = repeated
        else:
            due = repr(self.unsent[0].sent.content) if self.unsent else "nothing more"
            raise _Mismatch(f"{self._address} was sent {content!r}, where the conversation has {due}.")
        self._player.advance_to(exchange.sent.at)
        self._replies = deque(exchange.replies)

    def read_raw(self) -> bytes:
        if not self._replies:
            raise VisaIOError(StatusCode.error_timeout)
        self._player.advance_to(self._replies[0].at)
        return self._replies.popleft().content

    def read_bytes(self, count: int, **options: Any) -> bytes:
        content = self.read_raw()
        if len(content) != count:
            raise _Mismatch(f"{count} bytes were read from {self._address}, and {len(content)} were saved.")
        return content

    def finish(self) -> None:
        if left := [exchange for exchange in self.unsent if not self._is_repeat(exchange)]:
            raise _Mismatch(f"{self._address} was never sent {left[0].sent.content!r}.")

    def _last_asked(self, content: bytes) -> _Exchange | None:
        return next((asked for asked in reversed(self._asked) if asked.sent.content == content), None)

    def _is_repeat(self, exchange: _Exchange) -> bool:
        return self._last_asked(exchange.sent.content) is not None

    def _ignore(self, *arguments: Any) -> None:
        """What a link does to a port, rather than says to the instrument."""

    clear = close = set_visa_attribute = _ignore


class _Player(Clock):
    """The rig's clock, which keeps to the saved times, and its resource manager."""

    virtual = True

    def __init__(self, conversation: Conversation) -> None:
        super().__init__()
        self.resources: dict[str, _RecordedResource] = {}
        self._now = 0.0
        for message in conversation.messages:
            unsent = self._resource(message.address).unsent
            if message.way == ">":
                unsent.append(_Exchange(message))
            elif unsent:
                unsent[-1].replies.append(message)

    def open_resource(self, name: str, **options: Any) -> _RecordedResource:
        return self._resource(canonical_address(name))

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += max(seconds, 0.0)

    def advance_to(self, moment: float) -> None:
        self._now = max(self._now, moment)

    def _resource(self, address: str) -> _RecordedResource:
        return self.resources.setdefault(address, _RecordedResource(self, address))
