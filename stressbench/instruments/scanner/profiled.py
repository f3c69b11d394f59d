"""Any multimeter that takes lines of text, with or without a scanner card, by its owner's profile."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from stressbench.core.documents import ConfigError
from stressbench.core.errors import LimitError
from stressbench.core.stations import Binding
from stressbench.instruments.profile import Profiled, Signature
from stressbench.instruments.replies import unless_sentinel
from stressbench.instruments.scanner.role import Function, Scanner

if TYPE_CHECKING:
    from stressbench.instruments.rig import Rig


class ProfiledDmm(Profiled, Scanner):
    """Each command sets the meter up and takes one reading. Without `{channel}` it has one input, `1`."""

    channel_pattern, channel_example = r"[1-9][0-9]{0,3}", "1"
    vocabulary = ("K", "J", "T")
    signatures = {
        "volts": Signature(numbers=("channel",), returns=("volts",), required=False),
        "ohms": Signature(numbers=("channel",), returns=("ohms",), required=False),
        "celsius": Signature(
            numbers=("channel",), words=("type",), needs=[["type"]], returns=("celsius",), required=False
        ),
    }

    def __init__(self, role: str, binding: Binding, rig: "Rig") -> None:
        super().__init__(role, binding, rig)
        unaddressed = [name for name in self.profile.commands if not self.uses(name, "channel")]
        self._has_one_input = bool(unaddressed)
        with self.profile_document.locate_errors("commands"):
            if not self.profile.commands:
                raise ConfigError("this meter could read nothing. Add `volts`, `ohms` or `celsius`")
            if 0 < len(unaddressed) < len(self.profile.commands):
                raise ConfigError("this does not say which channel it reads. Add {channel}", unaddressed[0])

    def check_channels(self, channels: Sequence[str]) -> None:
        for channel in channels:
            if self._has_one_input and channel != "1":
                raise LimitError(
                    f"{self.label} has no channel {channel!r}: its profile reads one input, which is "
                    "channel 1. For a scanner card, add {channel} to its commands."
                )
            if not re.fullmatch(self.channel_pattern, channel):
                raise LimitError(f"{self.label} has no channel {channel!r}. Write them like 1 or 101.")

    def check_function(self, function: Function) -> None:
        if not self.has(name := _command_for(function)):
            raise LimitError(f"The profile of {self.label} has no command `{name}`. Add it.")

    def _scan(self, function: Function, channels: Sequence[str]) -> list[float | None]:
        self.check_function(function)
        self.check_channels(channels)
        name, readings = _command_for(function), []
        for channel in channels:
            readings.append(unless_sentinel(self.call(name, channel=int(channel), type=function)[name]))
        return readings

    def _sweep(self, function: Function, ranges: str, count: int) -> tuple[Sequence[str], str]:
        raise NotImplementedError("it reads one channel at a time")


def _command_for(function: Function) -> str:
    return function if function in ("volts", "ohms") else "celsius"
