"""The recipe of a stress-and-measure test: cells of units, each at one stress, read out on a schedule."""

from dataclasses import dataclass
from string import ascii_uppercase

from pydantic import Field, model_validator

from stressbench.core.documents import ConfigError, Section
from stressbench.core.quantities import Celsius, Seconds, Volts
from stressbench.core.recipe import Recipe
from stressbench.procedures.common.schedule import Readouts
from stressbench.runner.conditions import Soak

MAX_DURATION_S = 100_000 * 3600.0
MAX_CELL_UNITS = 1000


class Stress(Section):
    voltage: Volts
    temperature: Celsius | None = None  # a cell without one uses no chamber

    def __str__(self) -> str:
        volts = f"{self.voltage:g} V" if self.voltage else "voltage not stated"  # as in some imported logs
        return volts + ("" if self.temperature is None else f", {self.temperature:g} °C")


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


@dataclass(frozen=True)
class Batch:
    """The units of a cell that are in the sockets together."""

    cell: Cell
    cell_number: int
    names: list[str]  # by socket
    readouts: Readouts


class CellRecipe(Recipe):
    cells: list[Cell] = Field(min_length=1, max_length=len(ascii_uppercase))
    soak: Soak = Soak()
    readouts: Readouts = Readouts()

    def names(self, cell_number: int) -> list[str]:
        cell, letter = self.cells[cell_number], ascii_uppercase[cell_number]
        return cell.serials or [f"{letter}{number:02d}" for number in range(1, cell.units + 1)]

    def batches(self, sockets: int) -> list[Batch]:
        return [
            Batch(cell, number, self.names(number)[first : first + sockets], cell.readouts or self.readouts)
            for number, cell in enumerate(self.cells)
            for first in range(0, cell.units, sockets)
        ]

    @model_validator(mode="after")
    def _cells_agree(self) -> "CellRecipe":
        taken = {"stress", "meter", "chamber"}  # the instruments' readings go under these names
        for number, cell in enumerate(self.cells):
            if (cell.temperature is None) != (self.cells[0].temperature is None):
                raise ConfigError("give every cell a temperature, or none", "cells", number)
            for name in self.names(number):
                if name in taken:
                    raise ConfigError(
                        f"the name '{name}' is taken. Give each unit its own", "cells", number, "serials"
                    )
                taken.add(name)
        return self
