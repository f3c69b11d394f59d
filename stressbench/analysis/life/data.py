"""Life data as the fits take it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stressbench.core.errors import InputError

Floats = NDArray[np.float64]
NO_LOT = "(empty)"  # stands for the lot of a unit that has none


@dataclass(frozen=True, eq=False)
class StressProfile:
    """Steps of constant stress from time 0, each lasting to its `until`. The last may be infinite."""

    until: Floats
    stresses: Mapping[str, Floats]  # by column name: each step's level

    def __post_init__(self) -> None:
        until = np.asarray(self.until, dtype=float)
        stresses = {name: np.asarray(levels, dtype=float) for name, levels in self.stresses.items()}
        if until.ndim != 1 or not len(until) or not (np.diff(until, prepend=0) > 0).all():
            raise InputError("A profile's steps must end at increasing times above 0.")
        if any(levels.shape != until.shape for levels in stresses.values()):
            raise InputError("A profile needs a level of each stress for each step.")
        object.__setattr__(self, "until", until)
        object.__setattr__(self, "stresses", stresses)

    @classmethod
    def constant(cls, at: Mapping[str, float]) -> "StressProfile":
        return cls(np.array([np.inf]), {name: np.array([level]) for name, level in at.items()})


@dataclass(frozen=True)
class LifeData:
    """One row for each `count` units that failed after `lower` and by `upper`.

    An exact failure has lower == upper, a survivor upper == inf, and a unit found failed at its first
    readout lower == 0. Times are ages. A unit with an `entry` above 0 came under observation at that age, and
    would not be in the data had it failed before (left truncation).
    """

    lower: Floats
    upper: Floats
    count: Floats
    stresses: Mapping[str, Floats] = field(default_factory=dict)  # by column name; temperatures in °C
    modes: NDArray[np.str_] | None = None  # each failure's mode, empty for survivors
    entry: Floats | None = None  # None if every unit was observed from new
    lots: NDArray[np.str_] | None = None  # each row's lot, for the test that lots agree
    profiles: NDArray[np.object_] | None = None  # each row's StressProfile; set by `with_profiles`

    def __post_init__(self) -> None:
        if self.entry is None:
            return
        late = self.entry != 0
        if not (good := ~late | ((self.entry > 0) & (self.entry <= self.last_seen))).all():
            row = int(good.argmin())
            raise InputError(
                f"Row {row + 1} enters at {self.entry[row]:g}. An entry must lie between 0 and the row's "
                f"own time, {self.last_seen[row]:g}."
            )
        # A unit was good when it entered, whatever its last good readout.
        object.__setattr__(self, "lower", np.where(late, np.maximum(self.lower, self.entry), self.lower))
        object.__setattr__(self, "entry", self.entry if late.any() else None)

    @property
    def first_seen(self) -> Floats:
        """The age at which each row came under observation."""
        return np.zeros(len(self.count)) if self.entry is None else self.entry

    @property
    def last_seen(self) -> Floats:
        """When each row was found failed, or last found working."""
        return np.where(self.failed, self.upper, self.lower)

    @cached_property
    def failed(self) -> NDArray[np.bool_]:
        return np.isfinite(self.upper)

    @cached_property
    def units(self) -> int:
        return round(self.count.sum())

    @cached_property
    def failures(self) -> int:
        return round(self.count[self.failed].sum())

    def cell_numbers(self, columns: Iterable[str]) -> NDArray[np.intp]:
        """For each row, its combination of these stresses, numbered from 0 in order of the stresses."""
        number = np.zeros(len(self.count), dtype=np.intp)
        for column in columns:
            level = _ranks(self.stresses[column])
            number = _ranks(number * len(level) + level) if number.any() else level
        return number

    def take(self, rows: NDArray[np.bool_] | NDArray[np.intp] | slice) -> "LifeData":
        stresses = {name: values[rows] for name, values in self.stresses.items()}
        modes = None if self.modes is None else self.modes[rows]
        entry = None if self.entry is None else self.entry[rows]
        lots = None if self.lots is None else self.lots[rows]
        profiles = None if self.profiles is None else self.profiles[rows]
        return LifeData(
            self.lower[rows], self.upper[rows], self.count[rows], stresses, modes, entry, lots, profiles
        )

    def with_times(self, convert: Callable[[Floats], Floats]) -> "LifeData":
        """The same rows with every age converted by an increasing function."""
        entry = None if self.entry is None else np.where(self.entry > 0, convert(self.entry).clip(0), 0.0)
        return replace(self, lower=convert(self.lower), upper=convert(self.upper), entry=entry)


def _ranks(values: NDArray[np.float64] | NDArray[np.intp]) -> NDArray[np.intp]:
    """Each value's place among the different values."""
    ordered = np.sort(values)
    return ordered[1:][ordered[1:] != ordered[:-1]].searchsorted(values, "right")


@dataclass(frozen=True)
class Cell:
    """The units that were tested at one combination of stresses."""

    at: Mapping[str, float]
    data: LifeData


def split_cells(data: LifeData, columns: Sequence[str], limit: int) -> list[Cell]:
    """The cells in order of their stresses, or none if there are more than `limit`."""
    number = data.cell_numbers(columns)
    if number.max() >= limit:
        return []
    parts = (data.take(number == index) for index in range(number.max() + 1))
    return [Cell({column: float(part.stresses[column][0]) for column in columns}, part) for part in parts]
