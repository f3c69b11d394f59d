"""Life data as the fits take it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class LifeData:
    """One row for each `count` units that failed after `lower` and by `upper`.

    An exact failure has lower == upper, a survivor upper == inf, and a unit found failed at its first
    readout lower == 0.
    """

    lower: Floats
    upper: Floats
    count: Floats
    stresses: Mapping[str, Floats] = field(default_factory=dict)  # by column name; temperatures in °C
    modes: NDArray[np.str_] | None = None  # each failure's mode, empty for survivors

    @property
    def failed(self) -> NDArray[np.bool_]:
        return np.isfinite(self.upper)

    @property
    def units(self) -> int:
        return round(self.count.sum())

    @property
    def failures(self) -> int:
        return round(self.count[self.failed].sum())

    def cell_numbers(self, columns: Iterable[str]) -> NDArray[np.intp]:
        """For each row, its combination of these stresses, numbered from 0 in order of the stresses."""
        number = np.zeros(len(self.count), dtype=np.intp)
        for column in columns:
            levels, level = np.unique(self.stresses[column], return_inverse=True)
            number = np.unique(number * len(levels) + level, return_inverse=True)[1]
        return number

    def take(self, rows: NDArray[np.bool_] | NDArray[np.intp] | slice) -> "LifeData":
        stresses = {name: values[rows] for name, values in self.stresses.items()}
        modes = None if self.modes is None else self.modes[rows]
        return LifeData(self.lower[rows], self.upper[rows], self.count[rows], stresses, modes)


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
