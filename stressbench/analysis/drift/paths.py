"""One unit's readings, and the shapes of path that can be fitted to them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from stressbench.analysis.life.data import Floats
from stressbench.core.errors import InputError, check_range, suggest

PATHS = ("linear", "power", "log", "exponential")
EXPONENT_RANGE = (0.01, 5.0)


@dataclass(frozen=True)
class UnitPath:
    """A unit's readings, in rising order of time.

    Attributes:
        name: The unit's name.
        times: Its time under stress at each reading.
        changes: How far the parameter had moved at each.
        limits: The changes at which it fails: one below zero and one above. Either may be infinite.
        initial: The first reading, if `changes` were taken from it. None if they were given as changes.
        stresses: Its level of each stress that has a law. Temperatures are in °C.
        failed_between: If it was seen to fail, the times between which it did. It is then not projected.
    """

    name: str
    times: Floats
    changes: Floats
    limits: tuple[float, float]
    initial: float | None = None
    stresses: Mapping[str, float] = field(default_factory=dict)
    failed_between: tuple[float, float] | None = None


@dataclass(frozen=True)
class PathModel:
    """A shape of path. Each is a straight line of some function of the change against one of time."""

    path: str = "power"
    exponent: float | str = "shared"  # of a power path: `shared`, `each`, or a known value

    def __post_init__(self) -> None:
        if self.path not in PATHS:
            raise InputError(f"There is no --path '{self.path}'. {suggest(self.path, PATHS)}")
        if self.exponent != "shared" and self.path != "power":
            raise InputError(f"A {self.path} path has no exponent. Leave out --exponent.")
        if not isinstance(self.exponent, str):
            check_range("--exponent", self.exponent, *EXPONENT_RANGE)
        elif self.exponent not in ("shared", "each"):
            raise InputError(f"--exponent is shared, each or a number such as 0.25, not '{self.exponent}'.")

    @property
    def fits_exponent(self) -> bool:
        return self.path == "power" and isinstance(self.exponent, str)

    def has_intercept(self, unit: UnitPath) -> bool:
        """Otherwise the line goes through no change at the start."""
        return self.path == "log" or (self.path == "exponential" and unit.initial is None)

    def points(self, unit: UnitPath) -> tuple[Floats, Floats]:
        """The times and ordinates that are fitted. A change of zero at time zero is no measurement."""
        measured = (unit.times > 0) | (unit.initial is not None and self.path != "log")
        if self.path == "exponential" and unit.initial is None:
            measured |= unit.changes != 0
        ordinates = self.ordinate(unit, unit.changes[measured])
        if not np.isfinite(ordinates).all():
            raise InputError(
                f"The values of {unit.name} reach or cross zero, which an exponential path can't. "
                "Choose another --path."
            )
        return unit.times[measured], ordinates

    def readings_needed(self, unit: UnitPath) -> int:
        return 1 + (self.has_intercept(unit) or unit.initial is not None) + (self.exponent == "each")

    def ordinate(self, unit: UnitPath, changes: Floats) -> Floats:
        """NaN for a change that the path can never reach."""
        if self.path != "exponential":
            return changes
        if unit.initial is None:
            return np.log(changes * math.copysign(1, unit.changes[-1]))
        return np.log1p(changes / unit.initial)

    def change(self, unit: UnitPath, ordinates: Floats) -> Floats:
        if self.path != "exponential":
            return ordinates
        if unit.initial is None:
            return np.exp(ordinates) * math.copysign(1, unit.changes[-1])
        return np.expm1(ordinates) * unit.initial

    def abscissa(self, times: Floats, exponent: Floats | float) -> Floats:
        return np.log(times) if self.path == "log" else times**exponent

    def time(self, abscissas: Floats, exponent: Floats | float) -> Floats:
        return np.exp(abscissas) if self.path == "log" else np.maximum(abscissas, 0) ** (1 / exponent)
