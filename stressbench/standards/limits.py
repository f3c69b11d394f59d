"""Limits as data: what a standard allows, which edition says so, and whether we could check that."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from stressbench.core.errors import InputError, suggest

Row = TypeVar("Row")


@dataclass(frozen=True)
class Limit:
    """The range of a magnitude. A `low` of zero means that there is only an upper limit."""

    low: float
    high: float
    unit: str  # empty for a fraction of the peak
    recalled: bool = False  # not checked against the standard's text

    @property
    def centre(self) -> float:
        return (self.low + self.high) / 2

    def margin(self, value: float) -> float:
        """The distance to the nearest limit: negative outside."""
        return min(self.high - value, value - self.low) if self.low else self.high - value


@dataclass(frozen=True)
class ScopeRequirement:
    bandwidth: float
    sample_rate: float
    bandwidth_recalled: bool = False
    sample_rate_recalled: bool = True


@dataclass(frozen=True)
class Specification:
    """What one waveform must meet, at one level and with one load or module."""

    edition: str
    condition: str  # "1000 V into a short"
    limits: Mapping[str, Limit]
    scope: ScopeRequirement

    def amended(
        self, limits: Mapping[str, tuple[float, float]] | None = None, sample_rate: float | None = None
    ) -> "Specification":
        """With a laboratory's own figures in place of recalled ones. The edition then says so."""
        new_limits, scope, changed = dict(self.limits), self.scope, list(limits or {})
        for name, (low, high) in (limits or {}).items():
            if not 0 <= low < high < math.inf:
                raise InputError(f"The limits of {name} must be magnitudes, with the lower one first.")
            new_limits[name] = Limit(low, high, self.recalled_limit(name).unit)
        if sample_rate is not None:
            if not 2 * scope.bandwidth <= sample_rate < math.inf:
                raise InputError(
                    "The minimum sample rate must be twice the scope's bandwidth or more: "
                    f"{2 * scope.bandwidth / 1e9:g} GS/s."
                )
            scope = replace(scope, sample_rate=sample_rate, sample_rate_recalled=False)
            changed.append("sample rate")
        edition = f"{self.edition}, with your own limits for {', '.join(changed)}"
        return replace(self, edition=edition if changed else self.edition, limits=new_limits, scope=scope)

    def recalled_limit(self, name: str) -> Limit:
        recalled = [key for key, limit in self.limits.items() if limit.recalled]
        if name not in recalled:
            raise InputError(f"'{name[:40]}' is not a limit that can be set. {suggest(name, recalled)}")
        return self.limits[name]


def row_at(table: Mapping[int, Row], level: float, what: str) -> Row:
    """A table's row for a level of either polarity. Limits are never interpolated between rows."""
    for listed, row in table.items():
        if abs(level) == listed:
            return row
    levels = ", ".join(map(str, table))
    raise InputError(f"There are no limits for {what} at {level:g} V. Use one of: {levels}.")


def class_of(classes: Sequence[tuple[float, str]], level: float) -> str:
    """The last class whose lowest level is reached."""
    if not abs(level) >= 0:
        raise InputError("The level to classify is not a number.")
    return classes[bisect_right([lowest for lowest, _ in classes], abs(level)) - 1][1]
