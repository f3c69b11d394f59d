"""The file of `model solder`."""

from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from stressbench.analysis.life.data import Floats
from stressbench.analysis.models.solder import Triangle
from stressbench.core.documents import AttachedFile, ConfigError, Section
from stressbench.core.quantities import Celsius, ElectronVolts, parse
from stressbench.readers.tables import read_table
from stressbench.studies.model_fields import Duration, Number, Positive

MAX_DRAWS = 20_000_000
Temperature = Annotated[Celsius, Field(ge=-200, le=250)]
Numbers = Annotated[list[Number], Field(min_length=1)]
_FORMS = ({"values"}, {"x", "y"}, {"minimum", "mode", "maximum"}, {"file", "column"})


class Measured(Section):
    """An input as one quantity, a list of measurements, a column of a table, or its triangle."""

    SI: ClassVar[str]
    EXAMPLE: ClassVar[str]
    PLAUSIBLE: ClassVar[tuple[float, float]]

    unit: str | None = None
    values: Numbers | None = None
    x: Numbers | None = None
    y: Numbers | None = None
    minimum: Number | None = None
    mode: Number | None = None
    maximum: Number | None = None
    file: AttachedFile | None = None
    column: str | None = None
    decimal: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_quantity(cls, given: Any) -> Any:
        if isinstance(given, list):
            raise ValueError("give the list a unit: {unit: ..., values: [...]}")
        if isinstance(given, dict):
            return given
        return {"unit": cls.SI, "values": [parse(given, cls.SI, f"8 {cls.EXAMPLE}")]}

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if {key for form in _FORMS for key in form if getattr(self, key) is not None} not in _FORMS:
            raise ConfigError("give just one of: values; x and y; minimum, mode and maximum; file and column")
        if self.x and self.y and len(self.x) != len(self.y):
            raise ConfigError(f"there are {len(self.y)} here and {len(self.x)} in x. Give them in pairs", "y")
        return self

    def triangle(self) -> tuple[Triangle, list[str]]:
        """The input in SI units, and the notes of its table's reader."""
        values, unit, notes = self._raw_values()
        if not unit:
            raise ConfigError(f"the unit is missing. Add 'unit: {self.EXAMPLE}', or whichever it is")
        try:
            values = values * parse(f"1 {unit}", self.SI, f"1 {self.EXAMPLE}")
        except ValueError:
            raise ConfigError(f"'{unit}' is the wrong unit. Use one like '{self.EXAMPLE}'", "unit") from None
        if values.min() < self.PLAUSIBLE[0] or values.max() > self.PLAUSIBLE[1]:
            low, high = (end / parse(f"1 {self.EXAMPLE}", self.SI, "") for end in self.PLAUSIBLE)
            raise ConfigError(f"a value is outside {low:g} to {high:g} {self.EXAMPLE}. Check it and the unit")
        if self.mode is None:
            return Triangle.of_measurements(values), notes
        if np.any(np.diff(values) < 0):
            raise ConfigError("this must lie between the minimum and the maximum", "mode")
        return Triangle(*values.tolist()), notes

    def _raw_values(self) -> tuple[Floats, str | None, list[str]]:
        if self.x and self.y:
            return np.hypot(self.x, self.y), self.unit, []
        if not (self.file and self.column):
            corners = (self.minimum, self.mode, self.maximum)
            return np.array(self.values or corners), self.unit, []
        table = read_table(self.file, expect=[self.column], decimal=self.decimal)
        column = table.require(self.column)
        values = table.numbers(column, blank=np.nan)  # the columns of one sheet differ in length
        if np.isnan(values).all():
            raise table.error("there are no measurements. Is it the right column?", column=column)
        if self.unit and column.unit and self._differ(self.unit, column.unit):
            raise ConfigError(f"the column is headed '{column.header}'. Remove or correct this", "unit")
        notes = [f"{table.name}: {note}" for note in table.notes]
        return values[~np.isnan(values)], self.unit or column.unit, notes

    def _differ(self, *units: str) -> bool:
        try:
            return len({parse(f"1 {unit}", self.SI, "") for unit in units}) > 1
        except ValueError:
            return False


class Length(Measured):
    SI, EXAMPLE, PLAUSIBLE = "m", "mm", (1e-6, 0.5)


class Expansion(Measured):
    SI, EXAMPLE, PLAUSIBLE = "1/K", "ppm/C", (-20e-6, 500e-6)


class Swing(Section):
    cold: Temperature
    hot: Temperature

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.hot - self.cold < 1:
            raise ConfigError(f"this must be at least 1 °C above cold, {self.cold:g} °C", "hot")
        return self


class TestCycle(Swing):
    dwell: Annotated[Duration, Field(ge=1)]
    period: Duration | None = None

    @model_validator(mode="after")
    def _holds_both_dwells(self) -> Self:
        if self.period and self.period < 2 * self.dwell:
            raise ConfigError("a cycle holds two dwells. Make this at least twice the dwell", "period")
        return self


class OtherCycle(Swing):
    name: str = ""
    period: Duration


class NorrisLandzberg(Section):
    swing_exponent: Annotated[Number, Field(gt=0, le=10)] = 1.9
    frequency_exponent: Annotated[Number, Field(ge=0, le=2)] = 1 / 3
    activation_energy: Annotated[ElectronVolts, Field(ge=0, le=2)] = 0.12185  # 1414 K


class Tested(Section):
    mu: Annotated[Number, Field(ge=0, le=30)] | None = None
    sigma: Annotated[Positive, Field(le=10)] | None = None
    units: Annotated[int, Field(ge=2, le=10**9)] | None = None
    file: AttachedFile | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if {key for key, value in self if value is not None} not in ({"mu", "sigma", "units"}, {"file"}):
            raise ConfigError("give either mu, sigma and units, or a file of cycles to failure")
        return self


class SolderFile(Section):
    title: str = "Solder-joint fatigue"
    cycle: TestCycle
    ductility: Annotated[Number, Field(ge=0.01, le=10)] = 0.325
    distance: Length
    height: Length
    board_expansion: Expansion
    package_expansion: Expansion
    draws: Annotated[int, Field(ge=100, le=MAX_DRAWS)] = 1_000_000
    seed: Annotated[int, Field(ge=0)] = 1
    tested: Tested | None = None
    other_cycles: Annotated[list[OtherCycle], Field(max_length=100)] = []
    norris_landzberg: NorrisLandzberg = NorrisLandzberg()

    @model_validator(mode="after")
    def _has_period(self) -> Self:
        if self.other_cycles and not self.cycle.period:
            raise ConfigError("other_cycles need this cycle's frequency. Add 'period: 30 min', say", "cycle")
        return self
