"""What the SCPI source-measure units have in common."""

import math
import statistics
import struct
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.ieee488 import ScpiTwin
from stressbench.sim.twins.scpi import Setting, command
from stressbench.sim.twins.scpi_syntax import Choice, Flag, Number, count, match, nodes, unquote
from stressbench.sim.twins.smu_channel import OVERFLOW, SmuChannel
from stressbench.sim.twins.smu_models import ModelledSmu, ModelSpec

SOURCED = {"VOLT": "VOLTage", "CURR": "CURRent"}
SENSED = {"VOLT": "VOLTage[:DC]", "CURR": "CURRent[:DC]", "RES": "RESistance"}
_RESET_S = 0.25
_STATISTICS: dict[str, Callable[[Sequence[float]], float]] = {
    "MEAN": statistics.fmean,
    "MIN": min,
    "MAX": max,
    "PKPK": lambda values: max(values) - min(values),
    "SDEV": lambda values: statistics.stdev(values) if len(values) > 1 else 0.0,
}


def common_settings(
    source: str,
    sense: str,
    top_current: float,
    source_range: dict[str, float],
    lowest_range: dict[str, float],
) -> list[Setting]:
    """Levels and ranges. `source` and `sense` are the root nodes, as this model spells them."""
    settings = [
        Setting(f"{source}:FUNCtion[:MODE]", "function", Choice("VOLTage", "CURRent")),
        Setting(f"{sense}:RESistance:RANGe[:UPPer]", "range.RES", Number(0, 2.1e8, 2e5)),
        Setting(f"{sense}:RESistance:RANGe:AUTO", "auto.RES", Flag(True)),
    ]
    for key, top, sense_range in (("VOLT", 210.0, 20.0), ("CURR", top_current, 1e-4)):
        forced, sensed = f"{source}:{SOURCED[key]}", f"{sense}:{SENSED[key]}"
        settings += [
            Setting(f"{forced}[:LEVel][:IMMediate][:AMPLitude]", f"level.{key}", Number(-top, top, 0)),
            Setting(f"{forced}:RANGe", f"source_range.{key}", Range(-top, top, source_range[key])),
            Setting(f"{forced}:RANGe:AUTO", f"source_auto.{key}", Flag(True)),
            Setting(f"{sensed}:RANGe[:UPPer]", f"range.{key}", Range(-top, top, sense_range)),
            Setting(f"{sensed}:RANGe:AUTO", f"auto.{key}", Flag(True)),
            Setting(f"{sensed}:RANGe:AUTO:LLIMit", f"lowest.{key}", Range(-top, top, lowest_range[key])),
        ]
    return settings


class Range(Number):
    """Given as the value that it must hold, of either sign. MINimum is the most sensitive one."""

    def named(self, text: str) -> float | None:
        value = super().named(text)
        return None if value is None else max(value, 0.0)


def sense_function(text: str) -> str:
    words = unquote(text).upper().removeprefix(":").split(":")
    for key, pattern in SENSED.items():
        if match(nodes(pattern), words):
            return key
    raise Refusal(-224)


def finite(value: float) -> float:
    return math.copysign(OVERFLOW, value) if math.isinf(value) else value


def statistic(name: str, values: Sequence[float]) -> float:
    if not values:
        raise Refusal(-230)
    return _STATISTICS[name](values)


def staircase(start: float, stop: float, points: int, logarithmic: bool) -> list[float]:
    shares = [index / max(points - 1, 1) for index in range(points)]
    if not logarithmic:
        return [start + (stop - start) * share for share in shares]
    if start * stop <= 0:
        raise Refusal(-221)
    return [start * (stop / start) ** share for share in shares]


def pack(values: Iterable[float], double: bool, swapped: bool) -> bytes:
    numbers = list(values)
    return struct.pack(f"{'<' if swapped else '>'}{len(numbers)}{'d' if double else 'f'}", *numbers)


class ScpiSmu(ScpiTwin, ModelledSmu):
    own_faults = frozenset({"interlock-open"})
    setups: ClassVar[Number] = count(0, 4, 0)
    foreign_commands: ClassVar[Sequence[str]] = ()  # what another program sent, for each channel {n}

    @classmethod
    def rescale(cls, old: ModelSpec, new: ModelSpec) -> None:
        tops = {old.volts: new.volts, old.amperes: new.amperes}

        def rescaled(setting: Setting) -> Setting:
            kind = setting.kind
            if not isinstance(kind, Number) or not (top := tops.get(kind.high)):
                return setting
            default = top if kind.default == kind.high else min(kind.default, top)
            return setting._replace(
                kind=replace(kind, low=-top if kind.low < 0 else kind.low, high=top, default=default)
            )

        cls.settings = [rescaled(setting) for setting in cls.settings]

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._saved: dict[float, dict[int, dict[str, Any]]] = {}

    def reset(self) -> None:
        super().reset()
        self.channels = {
            number: self.channel_class(self, number, values) for number, values in self.values.items()
        }

    @command("*RST")
    def _timed_reset(self) -> None:
        self.reset()
        self.bench.wait(_RESET_S)

    def leave_in_foreign_state(self) -> None:
        for number, channel in self.channels.items():
            if self.role_of(number):
                channel.sense_leads_open = True
                for line in self.foreign_commands:
                    self.execute(line.format(n=number))

    @property
    def channel(self) -> SmuChannel:
        return self.channels[self.suffix]

    def set(self, name: str, value: Any) -> None:
        self.channel.set(name, value)

    def device_clear(self) -> None:
        self.abort()

    @command("*SAV")
    def _save(self, setup: str) -> None:
        off = {number: values | {"output": False} for number, values in self.values.items()}
        self._saved[self.setups.parse(setup)] = off

    @command("*RCL")
    def _recall(self, setup: str) -> None:
        saved = self._saved.get(self.setups.parse(setup), {})
        self.reset()
        for number, values in saved.items():
            self.values[number].update(values)
            self.channels[number].apply()
