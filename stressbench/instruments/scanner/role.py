"""The `Scanner` role: read many channels in one sweep."""

import re
from abc import abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from typing import ClassVar, Literal

from stressbench.core.errors import InstrumentError, LimitError
from stressbench.instruments.base import QueuedErrors
from stressbench.instruments.replies import numbers, unless_sentinel

Function = Literal["volts", "ohms", "K", "J", "T"]  # a letter is a type of thermocouple

# The longest that a channel takes: relay, autorange, one line cycle and auto-zero. An open socket also
# ranges up to the top ohms range, and waits there for 0.2 s or more.
_MAX_CHANNEL_S, _MAX_OHMS_CHANNEL_S = 0.2, 1.0
_BITS_A_READING = 160  # 16 characters on a serial line


class Scanner(QueuedErrors):
    """Readings come in the order asked for. An overload or an open thermocouple is None.

    Every sweep sets itself up afresh, so a scanner has no settings that a power cut could lose."""

    role_name = "a scanner"
    channel_pattern: ClassVar[str]
    channel_example: ClassVar[str]
    # From the data sheet, for `check`. Zero where a driver does not say.
    channel_s: ClassVar[float] = 0.0  # the usual time for one reading, at 50 Hz
    offset_volts: ClassVar[float] = 0.0  # the most that a short reads, on the lowest range with its card
    offset_ohms: ClassVar[float] = 0.0  # the most that its own path adds to a two-wire reading

    def volts(self, channels: Sequence[str]) -> list[float | None]:
        """Measure DC voltage.

        Args:
            channels: Channel names, such as `channel_example`.

        Returns:
            One reading for each channel, in the same order. An overload or an open input is None.
        """
        return self._scan("volts", channels)

    def ohms(self, channels: Sequence[str]) -> list[float | None]:
        """Measure two-wire resistance.

        Args:
            channels: Channel names, such as `channel_example`.

        Returns:
            One reading for each channel, in the same order. An overload or an open input is None.
        """
        return self._scan("ohms", channels)

    def celsius(
        self, channels: Sequence[str], thermocouple: Literal["K", "J", "T"] = "K"
    ) -> list[float | None]:
        """Measure temperature in °C.

        Args:
            channels: Channel names, such as `channel_example`.
            thermocouple: The type of the thermocouples.

        Returns:
            One reading for each channel, in the same order. An overload or an open input is None.
        """
        if thermocouple not in ("K", "J", "T"):
            raise LimitError(f"{self.label} reads thermocouples of type K, J or T, not {thermocouple!r}.")
        return self._scan(thermocouple, channels)

    def scan_seconds(self, count: int) -> float:
        """How long a sweep of `count` channels usually takes, with their transfer."""
        return count * (self.channel_s + self._transfer_s)

    @property
    def _transfer_s(self) -> float:
        is_serial = self.binding.resource.upper().startswith("ASRL")
        return _BITS_A_READING / self.binding.serial.baud if is_serial else 0.0

    def check_channels(self, channels: Sequence[str]) -> None:
        if invalid := _first_mismatch(self.channel_pattern, tuple(channels)):
            raise LimitError(
                f"{self.label} has no channel {invalid}. Write them like {self.channel_example}."
            )

    def check_function(self, function: Function) -> None:
        """Raise LimitError if it can't measure this: `volts`, `ohms`, or a type of thermocouple."""

    def _scan(self, function: Function, channels: Sequence[str]) -> list[float | None]:
        self.check_channels(channels)
        if not channels:
            return []
        ascending = sorted(set(channels))  # the order in which some models answer, whatever was asked
        set_up, query = self._sweep(function, _as_ranges(tuple(ascending)), len(ascending))

        def talk() -> list[float]:
            for line in set_up:
                self.link.send(line)
            if errors := self._read_errors():
                raise InstrumentError(f"{self.label} refused a scan: {'; '.join(errors)}. Check its cards.")
            return numbers(self.link.ask(query), len(ascending))

        channel_s = max(_MAX_OHMS_CHANNEL_S if function == "ohms" else _MAX_CHANNEL_S, 2 * self.channel_s)
        values = self.link.exchange(talk, takes_s=(channel_s + self._transfer_s) * len(ascending))
        by_channel = dict(zip(ascending, values, strict=True))
        return [unless_sentinel(by_channel[channel]) for channel in channels]

    @abstractmethod
    def _sweep(self, function: Function, ranges: str, count: int) -> tuple[Sequence[str], str]:
        """The lines that set a sweep up, and the query that makes it and returns the bare readings."""


@lru_cache(maxsize=64)
def _first_mismatch(pattern: str, channels: tuple[str, ...]) -> str | None:
    return next((repr(channel) for channel in channels if not re.fullmatch(pattern, channel)), None)


@lru_cache(maxsize=64)
def _as_ranges(channels: tuple[str, ...]) -> str:
    """`101:103,201`"""
    runs: list[list[int]] = []
    for channel in map(int, channels):
        if runs and runs[-1][1] == channel - 1:
            runs[-1][1] = channel
        else:
            runs.append([channel, channel])
    return ",".join(str(first) if first == last else f"{first}:{last}" for first, last in runs)
