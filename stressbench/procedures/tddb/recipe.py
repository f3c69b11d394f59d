"""What a TDDB recipe says."""

import math
from typing import Literal

from pydantic import Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from stressbench.core.documents import ConfigError, Section
from stressbench.core.quantities import Amperes, Fraction, Seconds, SquareMeters, Volts, show
from stressbench.procedures.common.cells import Cell, CellRecipe, LifeTarget, Oxide, Stress

_CHECKS_A_DECADE = 5


class LeakageCheck(Section):
    """The stress is interrupted, and the current at a low voltage is compared with that of the last check."""

    step: float = Field(gt=1)
    voltage: Volts | None = None  # by default the use voltage
    every: Seconds | None = Field(default=None, ge=1)  # by default five times a decade, from 1 s on

    def next_after(self, stressed: float) -> float:
        if self.every:
            return (math.floor(stressed / self.every) + 1) * self.every
        if stressed < 1:
            return 1.0
        return 10 ** ((math.floor(_CHECKS_A_DECADE * math.log10(stressed)) + 1) / _CHECKS_A_DECADE)


class Breakdown(Section):
    """A unit has broken down when any of these is met, and a second measurement agrees."""

    current: Amperes = Field(gt=0)
    step: float | None = Field(default=None, gt=1)  # the current's ratio to that of the readout before
    noise: Fraction | None = Field(default=None, gt=0)  # standard deviation over mean, within a readout
    variance: float | None = Field(default=None, gt=1)  # that of the samples, over that of the first ones
    samples: int = Field(default=5, ge=3, le=100)  # for the noise and the variance
    leakage: LeakageCheck | None = None
    # With `hard`, only `current` ends the stress, and the other criteria time the soft breakdown.
    stop_at: Literal["first", "hard"] = "first"

    @model_validator(mode="after")
    def _can_see_soft_breakdown(self) -> "Breakdown":
        if self.stop_at == "hard" and not (self.step or self.noise or self.variance or self.leakage):
            message = "nothing would time the soft breakdown. Add `step`, `noise`, `variance` or `leakage`"
            raise ConfigError(message, "stop_at")
        return self

    @property
    def readings(self) -> int:
        """Of each unit, in one readout."""
        return self.samples if self.noise or self.variance else 1

    @property
    def needs_an_smu_each(self) -> list[str]:
        """The keys in use that a stress bus can't apply."""
        in_use = {"variance": self.variance, "leakage": self.leakage, "stop_at": self.stop_at == "hard"}
        return [key for key, value in in_use.items() if value]


class Precheck(Section):
    short_above: Amperes | None = Field(default=None, gt=0)  # by default a tenth of the breakdown current
    open_below: Amperes = Field(default=1e-12, ge=0)


class Target(LifeTarget):
    area: SquareMeters | None = Field(default=None, gt=0)  # of the product's oxide


class TddbRecipe(CellRecipe):
    oxide: Oxide = Oxide()
    use: Stress
    compliance: Amperes = Field(gt=0)
    breakdown: Breakdown
    precheck: Precheck = Precheck()
    voltage_law: Literal["exponential", "power", "reciprocal", "sqrt"] = "exponential"
    voltage_law_basis: str = ""  # the study that established that law for this oxide
    target: Target | None = None
    imported: SkipJsonSchema[bool] = False  # written by `import tddb`, where 0 V is a voltage not stated

    @property
    def short_above(self) -> float:
        return self.precheck.short_above or self.breakdown.current / 10

    def area_of(self, cell: Cell) -> float | None:
        return cell.area or self.oxide.area

    def relative_area(self, cell: Cell) -> float:
        return cell.area / self.oxide.area if cell.area and self.oxide.area else 1.0

    @model_validator(mode="after")
    def _areas_are_known(self) -> "TddbRecipe":
        if not self.oxide.area and any(cell.area for cell in self.cells):
            message = "a cell has an `area`, so this needs one too: that of any cell which gives none. Add it"
            raise ConfigError(message, "oxide")
        return self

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
    def _voltages_agree(self) -> "TddbRecipe":
        if self.imported and self.target and not self.use.voltage:
            raise ConfigError("a target needs the use voltage. Add `voltage` under `use`", "target")
        if self.imported:
            return self
        if self.use.voltage == 0:
            raise ConfigError("the pre-check can tell nothing at 0 V. Give the use voltage", "use", "voltage")
        for number, cell in enumerate(self.cells):
            if abs(cell.voltage) < abs(self.use.voltage):
                message = (
                    f"this is less than the use voltage of {self.use.voltage:g} V, at which the pre-check"
                )
                raise ConfigError(f"{message} is made. Raise it, or lower that", "cells", number, "voltage")
            if cell.voltage * self.cells[0].voltage < 0:
                message = "the two polarities wear an oxide differently. Give each a recipe of its own"
                raise ConfigError(message, "cells", number, "voltage")
        return self

    @model_validator(mode="after")
    def _leakage_check_is_no_stress(self) -> "TddbRecipe":
        if check := self.breakdown.leakage:
            volts = abs(self.use.voltage if check.voltage is None else check.voltage)
            if not 0 < volts < min(abs(cell.voltage) for cell in self.cells):
                message = "the check's voltage must be above 0 V and below every cell's. Set `voltage` so"
                raise ConfigError(message, "breakdown", "leakage")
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
