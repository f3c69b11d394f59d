"""What a V-ramp or J-ramp recipe says."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from stressbench.core.documents import ConfigError, Section
from stressbench.core.quantities import Amperes, Celsius, Fraction, Seconds, Volts, in_units, show
from stressbench.core.recipe import Recipe
from stressbench.procedures.common.cells import MAX_CELL_UNITS, Cell, CellRecipe, Die, Oxide
from stressbench.runner.conditions import Soak

MAX_STEPS = 2000
CM2_PER_M2 = 1e4
ChargeDensity = Annotated[
    float, in_units("C/cm**2", "1 C/cm2")
]  # the parser takes C as a name, with prefixes


class Use(Section):
    voltage: Volts  # of the pre-test and the post-test. Its sign is the ramp's


class Pretest(Section):
    short_above: Amperes = Field(gt=0)  # for the post-test too
    open_below: Amperes = Field(default=1e-12, gt=0)


class Accept(Section):
    """A unit is defective if it fails the pre-test, or breaks down short of `voltage` or `charge`."""

    voltage: Volts | None = None
    charge: ChargeDensity | None = Field(default=None, gt=0)
    failures: int = Field(default=0, ge=0)
    defect_density: Annotated[float, in_units("1/cm**2", "1 /cm2")] | None = Field(default=None, gt=0)
    units: int | None = Field(default=None, ge=1)  # the sample, where there are spares

    @model_validator(mode="after")
    def _has_a_limit(self) -> "Accept":
        if not (self.voltage or self.charge):
            raise ConfigError("nothing says which units are defective. Add `voltage` or `charge`")
        return self


class Group(Section):
    units: int = Field(ge=1, le=MAX_CELL_UNITS)
    serials: list[str] = []
    dies: list[Die] = []

    @model_validator(mode="after")
    def _a_name_and_die_each(self) -> "Group":
        for key, given in (("serials", self.serials), ("dies", self.dies)):
            if given and len(given) != self.units:
                raise ConfigError(f"there are {len(given)} for {self.units} units. Give one each", key)
        if not all(serial.strip() for serial in self.serials):
            raise ConfigError("one is blank. Give each unit a name", "serials")
        return self


class RampCell(Cell):
    """A group of units as the shared loading and soaking take it."""

    pace: str
    dwell: float

    def __str__(self) -> str:
        return self.pace


class RampRecipe(Recipe):
    oxide: Oxide = Oxide()
    use: Use
    temperature: Celsius | None = None  # without one, no chamber is used
    soak: Soak = Soak()
    pretest: Pretest
    charge_limit: ChargeDensity | None = Field(default=None, gt=0)
    accept: Accept | None = None
    voltage_law: Literal["exponential", "power"] = "exponential"
    # Either gives the law and its coefficient, for ramps that can't determine them.
    voltage_acceleration: Annotated[float, in_units("1/V", "3.5 /V")] | None = Field(None, gt=0, le=100)
    voltage_exponent: float | None = Field(default=None, gt=0, le=200)
    imported: SkipJsonSchema[bool] = False  # written by `import v-ramp`, where 0 V is a voltage not stated

    @property
    @abstractmethod
    def highest_voltage(self) -> float: ...

    @abstractmethod
    def levels(self, dwell: float) -> list[float]:
        """The size of each step's voltage or current."""

    @abstractmethod
    def paces(self) -> Sequence[tuple[Group, str, float]]:
        """Each cell, with its pace in words and the seconds of one step."""

    @property
    def area_cm2(self) -> float | None:
        return self.oxide.area and self.oxide.area * CM2_PER_M2

    @property
    def law(self) -> str:
        return "power" if self.voltage_exponent else self.voltage_law

    def ramp_cells(self) -> list[RampCell]:
        return [
            RampCell.model_construct(
                voltage=self.highest_voltage,
                temperature=self.temperature,
                duration=dwell * len(self.levels(dwell)),
                units=group.units,
                serials=group.serials,
                dies=group.dies,
                pace=pace,
                dwell=dwell,
            )
            for group, pace, dwell in self.paces()
        ]

    def as_cells(self) -> CellRecipe:
        return CellRecipe.model_construct(cells=list(self.ramp_cells()), soak=self.soak)

    def check_against_ramp(self) -> None:
        """For the validator of each kind of ramp, once it has found its steps sound."""
        accept = self.accept
        needs_area = {
            ("charge_limit",): self.charge_limit,
            ("accept", "charge"): accept and accept.charge,
            ("accept", "defect_density"): accept and accept.defect_density,
        }
        for place in (place for place, value in needs_area.items() if value and not self.oxide.area):
            raise ConfigError("this needs the tested area. Add `area` under `oxide`", *place)
        if self.voltage_acceleration and self.law == "power":
            raise ConfigError("this is the exponential law's. Give one law only", "voltage_acceleration")
        if self.imported:
            return
        self.as_cells().check_cells()
        if not self.use.voltage:
            raise ConfigError("the pre-test can tell nothing at 0 V. Give the use voltage", "use", "voltage")
        if self.pretest.open_below >= self.pretest.short_above:
            raise ConfigError("no part could pass. Put this below `short_above`", "pretest", "open_below")
        if accept and abs(accept.voltage or 0) > self.highest_voltage:
            message = f"the ramp ends at {self.highest_voltage:g} V, so it never shows this. Lower it"
            raise ConfigError(message, "accept", "voltage")
        if accept and (accept.units or 0) > sum(group.units for group, _, _ in self.paces()):
            raise ConfigError("the cells have fewer units than this. Add some", "accept", "units")


class VoltageSteps(Section):
    step: Volts = Field(ge=1e-3)
    stop: Volts


class VoltageCell(Group):
    rate: Annotated[float, in_units("V/s", "1 V/s")] = Field(ge=1e-6, le=1e6)


class CurrentRise(Section):
    current: Amperes = Field(gt=0)
    step: float | None = Field(default=10.0, gt=1)  # the current's ratio to that of the step before
    slope: float | None = Field(default=None, gt=1)  # that of the Fowler-Nordheim slope to the earlier one


class VRampRecipe(RampRecipe):
    ramp: VoltageSteps
    cells: list[VoltageCell] = Field(min_length=1, max_length=26)
    compliance: Amperes = Field(gt=0)
    breakdown: CurrentRise

    @property
    def highest_voltage(self) -> float:
        return self.levels(0.0)[-1]

    def levels(self, dwell: float) -> list[float]:
        start, step = abs(self.use.voltage), self.ramp.step
        count = math.floor((abs(self.ramp.stop) - start) / step + 1e-9)
        return [round(start + step * number, 9) for number in range(count + 1)]

    def paces(self) -> Sequence[tuple[Group, str, float]]:
        return [(cell, f"{cell.rate:g} V/s", self.ramp.step / cell.rate) for cell in self.cells]

    @model_validator(mode="after")
    def _ramp_is_sound(self) -> "VRampRecipe":
        if not self.imported:
            steps = (abs(self.ramp.stop) - abs(self.use.voltage)) / self.ramp.step
            if self.ramp.stop * self.use.voltage < 0:
                raise ConfigError("the use voltage has the other sign. Give both one", "ramp", "stop")
            if not 1 <= steps <= MAX_STEPS:
                message = f"a ramp from the use voltage to `stop` has 1 to {MAX_STEPS} steps, not {steps:.0f}"
                raise ConfigError(f"{message}. Change `stop` or `step`", "ramp")
            limits = {
                ("breakdown", "current"): self.breakdown.current,
                ("pretest", "short_above"): self.pretest.short_above,
            }
            for place in (place for place, amperes in limits.items() if amperes > self.compliance):
                message = f"the compliance of {show(self.compliance, 'A')} never lets this flow. Lower it"
                raise ConfigError(message, *place)
        self.check_against_ramp()
        return self


class CurrentSteps(Section):
    start: Amperes = Field(gt=0)
    stop: Amperes = Field(gt=0)
    steps_per_decade: int = Field(default=10, ge=2, le=100)
    hold: Seconds = Field(default=0.0, ge=0)  # the bounded J-ramp stays at `stop` for this long


class CurrentCell(Group):
    dwell: Seconds = Field(ge=1e-3, le=1e5)  # of each step


class VoltageDrop(Section):
    falls_to: Fraction = Field(default=0.85, gt=0, lt=1)  # of the highest voltage so far


class JRampRecipe(RampRecipe):
    ramp: CurrentSteps
    cells: list[CurrentCell] = Field(min_length=1, max_length=26)
    compliance: Volts
    breakdown: VoltageDrop = VoltageDrop()

    @property
    def highest_voltage(self) -> float:
        return abs(self.compliance)

    def levels(self, dwell: float) -> list[float]:
        ramp = self.ramp
        count = math.floor(ramp.steps_per_decade * math.log10(ramp.stop / ramp.start) + 1e-9)
        rising = [min(ramp.start * 10 ** (n / ramp.steps_per_decade), ramp.stop) for n in range(count + 1)]
        return rising + [ramp.stop] * math.ceil(ramp.hold / dwell - 1e-9)

    def paces(self) -> Sequence[tuple[Group, str, float]]:
        per_decade = self.ramp.steps_per_decade
        return [(cell, f"a decade in {cell.dwell * per_decade:g} s", cell.dwell) for cell in self.cells]

    @model_validator(mode="after")
    def _ramp_is_sound(self) -> "JRampRecipe":
        if not 1 < self.ramp.stop / self.ramp.start <= 1e15:
            raise ConfigError("this must be above `start`, by 15 decades at most", "ramp", "stop")
        if self.ramp.hold > MAX_STEPS * min(cell.dwell for cell in self.cells):
            message = f"this is over {MAX_STEPS} steps. Shorten it, or lengthen the dwell"
            raise ConfigError(message, "ramp", "hold")
        if self.highest_voltage <= abs(self.use.voltage):
            raise ConfigError("this must be above the use voltage. Raise it", "compliance")
        self.check_against_ramp()
        return self
