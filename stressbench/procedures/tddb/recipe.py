"""What a TDDB recipe says."""

import bisect
import math
from dataclasses import dataclass
from string import ascii_uppercase
from typing import Any, Literal

from pydantic import Field, model_validator

from stressbench.core.documents import ConfigError, Section
from stressbench.core.quantities import Amperes, Celsius, Fraction, Meters, Seconds, SquareMeters, Volts, show
from stressbench.runner.conditions import Soak
from stressbench.runner.procedure import Recipe

MAX_DURATION_S = 100_000 * 3600.0
MAX_CELL_UNITS = 1000


class Oxide(Section):
    thickness: Meters | None = Field(default=None, gt=0, le=1e-3)
    area: SquareMeters | None = Field(default=None, gt=0)


class Stress(Section):
    voltage: Volts
    temperature: Celsius | None = None  # a cell without one uses no chamber

    def __str__(self) -> str:
        return f"{self.voltage:g} V" + ("" if self.temperature is None else f", {self.temperature:g} °C")


class Readouts(Section):
    """When every unit is measured, in stress time. There is always a readout at the start and at the end."""

    spacing: Literal["list", "linear", "logarithmic", "continuous"] = "logarithmic"
    at: list[Seconds] = Field(default=[], max_length=10_000)
    count: int = Field(default=10, ge=1, le=10_000)
    first: Seconds | None = Field(default=None, gt=0)  # by default a thousandth of the duration
    every: Seconds = Field(default=1.0, ge=0.01)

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


class Cell(Stress):
    units: int = Field(ge=1, le=MAX_CELL_UNITS)
    duration: Seconds = Field(gt=0, le=MAX_DURATION_S)
    readouts: Readouts | None = None  # in place of the recipe's
    serials: list[str] = []

    @model_validator(mode="after")
    def _a_serial_each(self) -> "Cell":
        if self.serials and len(self.serials) != self.units:
            raise ConfigError(
                f"there are {len(self.serials)} for {self.units} units. Give one each", "serials"
            )
        if not all(serial.strip() for serial in self.serials):
            raise ConfigError("one is blank. Give each unit a name", "serials")
        return self


class Breakdown(Section):
    """A unit has broken down when any of these is met, and a second measurement agrees."""

    current: Amperes = Field(gt=0)
    step: float | None = Field(default=None, gt=1)  # the current's ratio to that of the readout before
    noise: Fraction | None = Field(default=None, gt=0)  # standard deviation over mean, within a readout
    samples: int = Field(default=5, ge=3, le=100)  # for the noise


class Precheck(Section):
    short_above: Amperes | None = Field(default=None, gt=0)  # by default a tenth of the breakdown current
    open_below: Amperes = Field(default=1e-12, ge=0)


class Target(Section):
    """The run passes if, at the confidence asked for, no more than `failed` have failed by `life`."""

    life: Seconds = Field(gt=0)
    failed: Fraction = Field(ge=1e-15, le=0.5)
    area: SquareMeters | None = Field(default=None, gt=0)  # of the product's oxide


@dataclass(frozen=True)
class Batch:
    """The units of a cell that are in the sockets together."""

    cell: Cell
    cell_number: int
    names: list[str]  # by socket


class TddbRecipe(Recipe):
    oxide: Oxide = Oxide()
    use: Stress
    cells: list[Cell] = Field(min_length=1, max_length=len(ascii_uppercase))
    soak: Soak = Soak()
    readouts: Readouts = Readouts()
    compliance: Amperes = Field(gt=0)
    breakdown: Breakdown
    precheck: Precheck = Precheck()
    voltage_law: Literal["exponential", "power", "reciprocal", "sqrt"] = "exponential"
    target: Target | None = None

    @property
    def short_above(self) -> float:
        return self.precheck.short_above or self.breakdown.current / 10

    def names(self, cell_number: int) -> list[str]:
        cell, letter = self.cells[cell_number], ascii_uppercase[cell_number]
        return cell.serials or [f"{letter}{number:02d}" for number in range(1, cell.units + 1)]

    def batches(self, sockets: int) -> list[Batch]:
        return [
            Batch(cell, number, self.names(number)[first : first + sockets])
            for number, cell in enumerate(self.cells)
            for first in range(0, cell.units, sockets)
        ]

    @model_validator(mode="after")
    def _currents_in_order(self) -> "TddbRecipe":
        if self.breakdown.current > self.compliance:
            message = f"the compliance of {show(self.compliance, 'A')} never lets this flow. Lower it"
            raise ConfigError(message, "breakdown", "current")
        if self.precheck.open_below >= self.short_above:
            message = f"no part could pass, as a short begins at {show(self.short_above, 'A')}. Lower it"
            raise ConfigError(message, "precheck", "open_below")
        return self

    @model_validator(mode="after")
    def _cells_agree(self) -> "TddbRecipe":
        if self.use.voltage == 0:
            raise ConfigError("the pre-check can tell nothing at 0 V. Give the use voltage", "use", "voltage")
        seen = {"stress", "meter", "chamber"}  # the instruments' readings go under these names
        for number, cell in enumerate(self.cells):
            if abs(cell.voltage) < abs(self.use.voltage):
                message = (
                    f"this is less than the use voltage of {self.use.voltage:g} V, at which the pre-check"
                )
                raise ConfigError(f"{message} is made. Raise it, or lower that", "cells", number, "voltage")
            if cell.voltage * self.cells[0].voltage < 0:
                message = "the two polarities wear an oxide differently. Give each a recipe of its own"
                raise ConfigError(message, "cells", number, "voltage")
            if (cell.temperature is None) != (self.cells[0].temperature is None):
                raise ConfigError("give every cell a temperature, or none", "cells", number)
            for name in self.names(number):
                if name in seen:
                    raise ConfigError(
                        f"the name '{name}' is taken. Give each unit its own", "cells", number, "serials"
                    )
                seen.add(name)
        return self

    @model_validator(mode="after")
    def _target_can_be_judged(self) -> "TddbRecipe":
        if self.target is None:
            return self
        if self.target.area and not self.oxide.area:
            raise ConfigError(
                "scaling to this needs the tested area. Add `area` under `oxide`", "target", "area"
            )
        if len({cell.temperature for cell in self.cells}) > 1 and self.use.temperature is None:
            raise ConfigError("a target needs the use temperature. Add `temperature` under `use`", "target")
        return self
