"""When the units of a stress-and-measure test are read out."""

import bisect
import itertools
import math
from typing import Any, Literal

from pydantic import Field, model_validator

from stressbench.core.documents import ConfigError, Section
from stressbench.core.quantities import Seconds, show_duration

ON_TIME_S = 1e-3  # a readout this much early counts as due
_SAMPLING_S = 0.1


class Readouts(Section):
    """When every unit is measured, in stress time. There is always a readout at the start and at the end."""

    spacing: Literal["list", "linear", "logarithmic", "continuous"] = "logarithmic"
    at: list[Seconds] = Field(default=[], max_length=10_000)
    count: int = Field(default=10, ge=1, le=10_000)
    first: Seconds | None = Field(default=None, gt=0)  # by default a thousandth of the duration
    every: Seconds = Field(default=1.0, ge=0.001)

    @model_validator(mode="before")
    @classmethod
    def _implied_spacing(cls, typed: Any) -> Any:
        typed = {"at": typed} if isinstance(typed, list) else typed
        for key, spacing in (("at", "list"), ("every", "continuous")):
            if isinstance(typed, dict) and key in typed:
                return {"spacing": spacing} | typed
        return typed

    @model_validator(mode="after")
    def _keys_suit_spacing(self) -> "Readouts":
        keys = {
            "list": {"at"},
            "linear": {"count"},
            "logarithmic": {"count", "first"},
            "continuous": {"every"},
        }
        for key in sorted(self.model_fields_set - keys[self.spacing] - {"spacing"}):
            raise ConfigError(
                f"{self.spacing} readouts take no '{key}'. Remove it, or change the spacing", key
            )
        if self.spacing == "list" and (not self.at or self.at != sorted(set(self.at)) or self.at[0] < 0):
            raise ConfigError("list the readout times in rising order, from zero on", "at")
        return self

    @property
    def is_sampling(self) -> bool:
        """Whether they are so close that an SMU with one part takes them as one series of readings."""
        return self.spacing == "continuous" and self.every <= _SAMPLING_S

    def times(self, duration: float) -> list[float]:
        """The scheduled readouts after the start; for continuous ones, just the last."""
        times: list[float] = []
        if self.spacing == "list":
            times = self.at
        elif self.spacing == "linear":
            times = [duration * n / self.count for n in range(1, self.count)]
        elif self.spacing == "logarithmic":
            first = self.first or duration / 1000
            times = [first * (duration / first) ** (n / (self.count - 1)) for n in range(self.count - 1)]
        return [*(time for time in times if 0 < time < duration), duration]

    def next_after(self, stressed: float, duration: float) -> float:
        if self.spacing == "continuous":
            return min((math.floor(stressed / self.every) + 1) * self.every, duration)
        times = self.times(duration)
        return times[min(bisect.bisect_right(times, stressed), len(times) - 1)]

    def shortest_gap(self, duration: float) -> float:
        if self.spacing == "continuous":
            return self.every
        return min(later - earlier for earlier, later in itertools.pairwise([0.0, *self.times(duration)]))

    def last_before(self, stressed: float, duration: float) -> float:
        if self.spacing == "continuous":
            return math.floor(stressed / self.every) * self.every
        return max((time for time in self.times(duration) if time <= stressed), default=0.0)

    def describe(self, duration: float) -> str:
        if self.spacing == "continuous":
            return f"every {show_duration(self.every)}"
        times = self.times(duration)
        spacing = "listed" if self.spacing == "list" else self.spacing
        return f"{len(times)}, {spacing}, from {show_duration(times[0])}"
