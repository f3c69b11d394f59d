"""A capture as the scope gave it, and a stretch of signal to measure on."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stressbench.core.errors import InputError

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Waveform:
    """Evenly spaced samples of one channel."""

    samples: Floats
    interval: float
    start: float = 0.0  # the time of the first sample
    unit: str = "A"  # "A", "V", or empty where the source does not say
    clipped: bool = False  # as reported by the instrument. The analysis also checks the samples
    name: str = ""
    envelope: bool = False  # peak-detect pairs, not samples
    in_range: bool = False  # the scope's range is known, and every sample is inside it

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", np.asarray(self.samples, dtype=float))
        name = self.name or "The waveform"
        if self.samples.ndim != 1 or not (np.abs(self.samples) < 1e30).all():
            raise InputError(f"{name}: the samples must be one row of finite numbers.")
        if not (1e-18 < self.interval < 1e9 and math.isfinite(self.start)):
            raise InputError(f"{name}: a sample interval of {self.interval:g} s makes no sense.")

    @property
    def times(self) -> Floats:
        return self.start + self.interval * np.arange(len(self.samples))

    def with_range(self, low: float, high: float) -> "Waveform":
        """Marked as clipped or as in range, by the lowest and highest values that the scope can record."""
        clipped = self.clipped or bool(self.samples.min() <= low or self.samples.max() >= high)
        return replace(self, clipped=clipped, in_range=not clipped)

    def in_amperes(self, amps_per_volt: float) -> "Waveform":
        return replace(self, samples=self.samples * amps_per_volt, unit="A")


@dataclass(frozen=True, eq=False)
class Trace:
    """Part of a pulse with its baseline taken off, turned so that its first peak is positive."""

    values: Floats
    interval: float
    start: float

    @cached_property
    def times(self) -> Floats:
        return self.start + self.interval * np.arange(len(self.values))

    @property
    def end(self) -> float:
        return self.start + self.interval * (len(self.values) - 1)

    def between(self, first: float, last: float) -> "Trace":
        low = max(math.ceil((first - self.start) / self.interval - 1e-6), 0)
        high = max(math.floor((last - self.start) / self.interval + 1e-6) + 1, 0)
        return Trace(self.values[low:high], self.interval, self.start + low * self.interval)

    def plus(self, other: "Trace", scale: float = 1.0) -> "Trace":
        added = scale * np.interp(self.times, other.times, other.values, left=0, right=0)
        return Trace(self.values + added, self.interval, self.start)

    def highest(self) -> tuple[float, float]:
        """The time and value of the maximum."""
        index = int(self.values.argmax())
        return self.start + index * self.interval, float(self.values[index])

    def lowest(self) -> tuple[float, float]:
        index = int(self.values.argmin())
        return self.start + index * self.interval, float(self.values[index])

    def crossings(self, level: float, rising: bool) -> Floats:
        above = self.values >= level
        before = np.flatnonzero(above[1:] & ~above[:-1] if rising else above[:-1] & ~above[1:])
        share = (level - self.values[before]) / (self.values[before + 1] - self.values[before])
        return self.start + (before + share) * self.interval
