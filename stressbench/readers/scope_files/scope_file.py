"""What every reader returns, and the units and channel names that they share."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from stressbench.analysis.waveforms.waveform import Floats, Waveform
from stressbench.core.errors import InputError

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
_SPELLED_PREFIXES = {"kilo": "k", "milli": "m", "micro": "u", "nano": "n", "pico": "p"}
_UNIT = re.compile(r"([kmuμnp]?)(s|secs?|seconds?|v|volts?|a|amps?|amperes?)")
_OUT_OF_RANGE = 1e30  # scopes write 9.9e37, or inf, for a sample that they could not measure


@dataclass(frozen=True)
class ScopeFile:
    name: str
    layout: str
    channels: dict[str, list[Waveform]]  # each one's segments: a capture for each trigger
    states_time_unit: bool = True  # if not, seconds were taken

    def find(self, channel: str | None) -> str:
        """The file's own name for a channel. `2`, `ch2`, `C2` and `Channel 2` are the same one."""
        if channel is None:
            return next(iter(self.channels))
        matches = [name for name in self.channels if _normalised(name) == _normalised(channel)]
        if channel not in self.channels and len(matches) != 1:
            names = ", ".join(name[:40] for name in self.channels)
            raise InputError(f"{self.name} has no channel '{channel}'. Use one of: {names}.")
        return channel if channel in self.channels else matches[0]


def _normalised(channel: str) -> str:
    bare = re.sub(r"\(.*\)|\[.*\]|[\s_]", "", channel.casefold())
    return re.sub(r"^(?:channel|chan|ch|c)(?=\d)", "", bare)


def read_unit(text: str) -> tuple[float, str]:
    """`mA` as (0.001, "A"). The unit is "s", "V", "A", or empty for anything else."""
    word = unicodedata.normalize("NFKC", text).strip('()[]" ').lower()
    for spelled, symbol in _SPELLED_PREFIXES.items():
        word = word.replace(spelled, symbol)
    match = _UNIT.fullmatch(word)
    if not match:
        return 1.0, ""
    return _PREFIXES[match[1]], {"s": "s", "v": "V", "a": "A"}[match[2][0]]


def mark_overrange(samples: Floats) -> tuple[Floats, bool]:
    """The samples with out-of-range marks put at the extremes of the rest, and whether there were any."""
    measured = np.abs(samples) < _OUT_OF_RANGE
    if measured.all():
        return samples, False
    rest = samples[measured] if measured.any() else np.zeros(1)
    return np.clip(samples, rest.min(), rest.max()), True
