"""The recipe of a stress-and-measure test: cells of units, each at one stress, read out on a schedule."""

from dataclasses import dataclass
from string import ascii_uppercase
from typing import Annotated, Generic, Self

from pydantic import Field, model_validator
from typing_extensions import TypeVar

from stressbench.core.documents import ConfigError, Section
from stressbench.core.quantities import Celsius, Fraction, Meters, Seconds, SquareMeters, Volts, show_duration
from stressbench.core.recipe import Recipe
from stressbench.procedures.common.schedule import Readouts
from stressbench.runner.conditions import Soak

MAX_DURATION_S = 100_000 * 3600.0
MAX_CELL_UNITS = 1000

_Coordinate = Annotated[int, Field(ge=-10_000, le=10_000)]
Die = tuple[_Coordinate, _Coordinate]  # X and Y


def show_die(die: Die) -> str:
    return f"die X{die[0]} Y{die[1]}"


def show_area(square_metres: float) -> str:
    return f"{square_metres * 1e12:g} µm²" if square_metres < 1e-7 else f"{square_metres * 1e6:g} mm²"


class Oxide(Section):
    thickness: Meters | None = Field(default=None, gt=0, le=1e-3)
    area: SquareMeters | None = Field(default=None, gt=0)


class Stress(Section):
    voltage: Volts
    temperature: Celsius | None = None  # a cell without one uses no chamber

    def __str__(self) -> str:
        volts = f"{self.voltage:g} V" if self.voltage else "voltage not stated"  # as in some imported logs
        return volts + ("" if self.temperature is None else f", {self.temperature:g} °C")


class LifeTarget(Section):
    """The run passes if, at the confidence asked for, no more than `failed` have failed by `life`."""

    life: Seconds = Field(gt=0)
    failed: Fraction = Field(ge=1e-15, le=0.5)

    def __str__(self) -> str:
        return f"at most {self.failed * 100:g}% failed in {show_duration(self.life)}"


class BaseCell(Section):
    """Units that get one stress. A method's cell adds the electrical part of that."""

    temperature: Celsius | None = None
    units: int = Field(ge=1, le=MAX_CELL_UNITS)
    duration: Seconds = Field(gt=0, le=MAX_DURATION_S)
    readouts: Readouts | None = None  # in place of the recipe's
    serials: list[str] = []
    dies: list[Die] = []  # where each unit is on the wafer
    area: SquareMeters | None = Field(default=None, gt=0)  # of this cell's structures, where cells differ

    @model_validator(mode="after")
    def _a_die_each(self) -> Self:
        if self.dies and len(self.dies) != self.units:
            raise ConfigError(f"there are {len(self.dies)} for {self.units} units. Give one each", "dies")
        return self

    @model_validator(mode="after")
    def _a_serial_each(self) -> Self:
        if self.serials and len(self.serials) != self.units:
            raise ConfigError(
                f"there are {len(self.serials)} for {self.units} units. Give one each", "serials"
            )
        if not all(serial.strip() for serial in self.serials):
            raise ConfigError("one is blank. Give each unit a name", "serials")
        return self


class Cell(BaseCell, Stress):
    def __str__(self) -> str:
        return super().__str__() + (f", {show_area(self.area)}" if self.area else "")


AnyCell = TypeVar("AnyCell", bound=BaseCell, default=Cell)


@dataclass(frozen=True)
class Batch(Generic[AnyCell]):
    """The units of a cell that are in the sockets together."""

    cell: AnyCell
    cell_number: int
    names: list[str]  # by socket
    readouts: Readouts
    dies: list[Die]  # by socket, or empty for packaged parts


class BatchRecipe(Recipe, Generic[AnyCell]):
    cells: list[AnyCell] = Field(min_length=1, max_length=len(ascii_uppercase))
    soak: Soak = Soak()
    readouts: Readouts = Readouts()

    def names(self, cell_number: int) -> list[str]:
        cell, letter = self.cells[cell_number], ascii_uppercase[cell_number]
        return cell.serials or [f"{letter}{number:02d}" for number in range(1, cell.units + 1)]

    def relative_area(self, cell: AnyCell) -> float:
        """Its structures' area, over that of the parts which the recipe's `simulation` describes."""
        return 1.0

    def batches(self, sockets: int) -> list[Batch[AnyCell]]:
        return [
            Batch(
                cell,
                number,
                self.names(number)[first : first + sockets],
                cell.readouts or self.readouts,
                cell.dies[first : first + sockets],
            )
            for number, cell in enumerate(self.cells)
            for first in range(0, cell.units, sockets)
        ]

    @model_validator(mode="after")
    def _cells_agree(self) -> Self:
        self.check_cells()
        return self

    def check_cells(self) -> None:
        taken = {"stress", "meter", "chamber"}  # the instruments' readings go under these names
        for number, cell in enumerate(self.cells):
            if (cell.temperature is None) != (self.cells[0].temperature is None):
                raise ConfigError("give every cell a temperature, or none", "cells", number)
            if bool(cell.dies) != bool(self.cells[0].dies):
                raise ConfigError("give every cell its `dies`, or none", "cells", number)
            for name in self.names(number):
                if name in taken:
                    raise ConfigError(
                        f"the name '{name}' is taken. Give each unit its own", "cells", number, "serials"
                    )
                taken.add(name)


class CellRecipe(BatchRecipe[Cell]):
    """Of a method whose stress is a voltage."""
