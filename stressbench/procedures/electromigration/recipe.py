"""What an electromigration recipe says."""

from typing import Literal, Self

from pydantic import Field, model_validator

from stressbench.core.documents import ConfigError, Section
from stressbench.core.quantities import (
    Amperes,
    Celsius,
    CurrentDensity,
    Degrees,
    Fraction,
    Meters,
    Ohms,
    Volts,
)
from stressbench.procedures.common.cells import BaseCell, BatchRecipe, LifeTarget
from stressbench.procedures.common.schedule import Readouts

MA_PER_CM2 = 1e10  # in A/m²
_SENSE_SHARE, _LARGEST_SENSE_SHARE = 0.1, 0.25  # of the stress current. Heating goes as its square
_LEAST_TCR_SPAN = 30.0


class Line(Section):
    width: Meters = Field(ge=1e-9, le=1e-2)
    thickness: Meters = Field(ge=1e-9, le=1e-2)
    resistance: Ohms = Field(ge=1e-3, le=1e7)  # nominal, at the TCR's reference temperature
    tolerance: Fraction = Field(default=0.3, gt=0, le=0.9)  # a line further from that is screened out

    @property
    def cross_section(self) -> float:
        return self.width * self.thickness


class LineStress(Section):
    current_density: CurrentDensity = Field(gt=0, le=1000 * MA_PER_CM2)
    temperature: Celsius  # in a cell, the oven's. In use, the line's

    @model_validator(mode="after")
    def _is_not_in_milliamperes(self) -> Self:
        """A use condition that is 10⁹ times too low would pass any target."""
        if self.current_density < 1e-5 * MA_PER_CM2:
            message = "this is far too low for a metal line. For megaamperes, write it like '2 MA/cm2'"
            raise ConfigError(message, "current_density")
        return self

    def __str__(self) -> str:
        return f"{self.current_density / MA_PER_CM2:g} MA/cm², {self.temperature:g} °C"


class LineCell(LineStress, BaseCell):
    temperature: Celsius

    @model_validator(mode="after")
    def _is_packaged(self) -> Self:
        for key in sorted(self.model_fields_set & {"dies", "area"}):
            raise ConfigError("this method tests packaged lines of one size. Remove this", key)
        return self


class Tcr(Section):
    """The resistance is measured at these oven temperatures, and then at the cell's."""

    temperatures: list[Celsius] = Field(default=[50.0, 100.0], min_length=2, max_length=20)
    reference: Celsius = Field(default=25.0, ge=-60, le=400)
    current: Amperes | None = Field(default=None, gt=0)  # by default a tenth of the lowest stress current


class Failure(Section):
    rise: Fraction = Field(default=0.1, ge=0.01)  # over the first resistance under stress


class EmRecipe(BatchRecipe[LineCell]):
    line: Line
    use: LineStress
    compliance: Volts = Field(gt=0)
    tcr: Tcr = Tcr()
    failure: Failure = Failure()
    max_heating: Degrees = Field(default=30.0, gt=0)
    readouts: Readouts = Readouts(spacing="linear", count=500)
    distribution: Literal["lognormal", "weibull"] = "lognormal"  # unless `--dist` names a third
    target: LifeTarget | None = None

    def current(self, cell: LineCell) -> float:
        return float(f"{cell.current_density * self.line.cross_section:.9g}")

    @property
    def sense_current(self) -> float:
        return self.tcr.current or _SENSE_SHARE * min(map(self.current, self.cells))

    @model_validator(mode="after")
    def _tcr_can_be_measured(self) -> Self:
        temperatures, coolest = self.tcr.temperatures, min(cell.temperature for cell in self.cells)
        if temperatures != sorted(set(temperatures)) or temperatures[-1] >= coolest:
            message = f"list these in rising order, all below the coolest cell's {coolest:g} °C"
            raise ConfigError(message, "tcr", "temperatures")
        if coolest - temperatures[0] < _LEAST_TCR_SPAN:
            message = f"a TCR needs a span of {_LEAST_TCR_SPAN:g} °C, up to {coolest:g} °C. Start lower"
            raise ConfigError(message, "tcr", "temperatures")
        if self.sense_current > _LARGEST_SENSE_SHARE * min(map(self.current, self.cells)):
            message = "this would heat the line. Use a quarter of the lowest stress current, or less"
            raise ConfigError(message, "tcr", "current")
        return self
