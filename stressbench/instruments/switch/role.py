"""The `Switch` role: join the station's lines to its sockets."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar

from stressbench.core.errors import InstrumentError, LimitError, suggest
from stressbench.instruments.base import Instrument


class Switch(Instrument):
    """Sockets count from 1. Every change is read back. Relays move only with the sources off, since
    switching a load can weld them, unless the caller says that the current is limited (`under_bias`)."""

    role_name = "a switch"
    channel_pattern: ClassVar[str]
    channel_example: ClassVar[str]
    relay_seconds: ClassVar[float] = 0.015  # for one to move and settle, for plans
    _expected: frozenset[str] | None = None

    def connect_line(self, line: str, sockets: Iterable[int], *, under_bias: bool = False) -> None:
        """Close the relays between a line and some sockets.

        Args:
            line: A line of the station's wiring.
            sockets: Their numbers, from 1.
            under_bias: Allow it with a source on, because the current is limited.

        Raises:
            LimitError: The wiring has no such line or socket, or a source is on.
            InstrumentError: A relay does not read back as it was set.
        """
        if channels := self._channels(line, sockets, under_bias):
            self._change(self._closed_before() | set(channels), channels, close=True)

    def disconnect_line(self, line: str, sockets: Iterable[int], *, under_bias: bool = False) -> None:
        """Open the relays between a line and some sockets. The arguments are those of `connect_line`."""
        if channels := self._channels(line, sockets, under_bias):
            self._change(self._closed_before() - set(channels), channels, close=False)

    def open_all(self) -> None:
        self._refuse_under_load()
        self.make_safe()

    def make_safe(self) -> str:
        self._expected = frozenset()
        self._open_all()
        self.verify()
        return "all relays confirmed open"

    def verify(self) -> None:
        if self._expected is None or self.closed() == self._expected:
            return
        if wrong := (closed := self.closed()) ^ self._expected:
            states = [
                f"{channel} is {'closed' if channel in closed else 'open'}" for channel in sorted(wrong)
            ]
            raise InstrumentError(
                f"{self.label} is not as it was set: {', '.join(states[:4])}{' …' if states[4:] else ''}. "
                "Is a relay stuck, or did it lose power?"
            )

    def _closed_before(self) -> frozenset[str]:
        return self.closed() if self._expected is None else self._expected

    def _change(self, expected: frozenset[str], channels: Sequence[str], close: bool) -> None:
        self._expected = expected
        self._set(channels, close)
        self.verify()

    def _channels(self, line: str, sockets: Iterable[int], under_bias: bool) -> list[str]:
        lines = self.rig.station.wiring.lines
        if line not in lines:
            raise LimitError(f"The station's wiring has no line '{line}'. {suggest(line, lines)}")
        sockets = list(sockets)
        if not all(1 <= socket <= len(lines[line]) for socket in sockets):
            raise LimitError(f"The line '{line}' is wired to sockets 1 to {len(lines[line])} only.")
        if not under_bias:
            self._refuse_under_load()
        return [lines[line][socket - 1] for socket in sockets]

    def _refuse_under_load(self) -> None:
        if live := self.rig.live_sources():
            raise LimitError(f"{self.label} must not switch under load. Switch off {', '.join(live)} first.")

    @abstractmethod
    def closed(self) -> frozenset[str]:
        """The channels that the instrument says are closed."""

    @abstractmethod
    def _set(self, channels: Sequence[str], close: bool) -> None: ...

    @abstractmethod
    def _open_all(self) -> None: ...
