"""`model burn-in-yield`: its file, and the call that solves it."""

from itertools import product as pairs
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from stressbench.analysis.models import oxide as model
from stressbench.core.documents import ConfigError, Document, Section
from stressbench.core.quantities import Celsius, ElectronVolts, Volts, in_units, show_duration
from stressbench.studies.burn_in_yield.result import BurnInYield
from stressbench.studies.model_fields import POSITIVE, Duration, NotNegative, Number, Positive

MEASURED_CELSIUS = (25, 125)  # where the default temperature coefficients were observed

Size = Annotated[float, in_units("m", "32 Å"), POSITIVE]
Voltage = Annotated[Volts, POSITIVE]
Temperature = Annotated[Celsius, Field(ge=-100, le=400)]


class Film(Section):
    thickness: Size
    tau0: Duration = 1e-11
    field_factor: Annotated[float, in_units("V/m", "350 MV/cm"), POSITIVE] = 350e8
    activation_energy: Annotated[ElectronVolts, Field(ge=0, le=3)] = 0.28
    delta: Annotated[ElectronVolts, Field(ge=0, le=0.04)] = 0.0167  # above this, G turns negative when hot


class Defects(Section):
    per_unit: Annotated[Number, Field(ge=0, le=500)]
    distribution: model.Counts = "poisson"
    clustering: Positive | None = None
    commonest_size: Size
    fatal_size: Size
    q: Annotated[Number, Field(gt=0, le=20)] = 1.0
    p: Annotated[Number, Field(gt=1, le=20)] = 3.0

    @model_validator(mode="after")
    def _has_clustering(self) -> Self:
        if self.distribution == "negative-binomial" and self.clustering is None:
            raise ConfigError("a negative binomial needs its α. Add 'clustering: 2', say", "distribution")
        return self


class Condition(Section):
    voltage: Voltage
    temperature: Temperature
    time: Duration

    @property
    def stress(self) -> model.Stress:
        return model.Stress(self.voltage, self.temperature, self.time)


class Costs(Section):
    units: Annotated[int, Field(ge=1, le=10**12, strict=True)] = 1
    price: NotNegative
    field_failure: NotNegative
    setup: NotNegative
    per_hour: NotNegative


class Candidates(Section):
    voltages: Annotated[list[Voltage], Field(max_length=20)] = []
    temperatures: Annotated[list[Temperature], Field(max_length=20)] = []
    shortest: Duration = 1.0
    longest: Duration = 3.6e6

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.longest <= self.shortest:
            raise ConfigError(
                f"longest must be more than shortest, {show_duration(self.shortest)}", "longest"
            )
        return self


class OxideFile(Section):
    title: str = "Burn-in yield"
    conditioning: model.Conditioning = "exact"
    oxide: Film
    defects: Defects
    burn_in: Condition
    use: Condition
    costs: Costs | None = None
    candidates: Candidates = Candidates()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("commonest_size", "fatal_size"):
            if getattr(self.defects, key) > self.oxide.thickness:
                raise ConfigError("this is larger than the oxide is thick. Check its unit", "defects", key)
        if "candidates" in self.model_fields_set and not self.costs:
            raise ConfigError("choosing among these needs costs. Add a costs section", "candidates")
        return self


def model_burn_in_yield(file: Path | str) -> BurnInYield:
    """Find what a burn-in costs in yield and gains in reliability, and the most profitable burn-in.

    Args:
        file: The model's YAML file.

    Returns:
        The yield, reliability and profit of the file's burn-in, and of each candidate.

    Raises:
        InputError: The file is wrong, or a stress in it would wear out a defect-free oxide.
    """
    document = Document.read(file)
    spec = document.validate(OxideFile)
    product, burn_in = _product(spec), spec.burn_in.stress
    worn_out = "wears out even an oxide with no defect, which this model does not cover"
    if product.oxide.smallest_defect_found(product.use) <= 0:
        raise document.error(f"this {worn_out}. Lower the voltage, or check the thickness", "use")
    if np.isnan(product.outcome(burn_in).burn_in_yield):
        raise document.error(f"with the use that follows, this {worn_out}. Make it milder", "burn_in")
    prices = model.Prices(**spec.costs.model_dump()) if spec.costs else None
    times = (spec.candidates.shortest, spec.candidates.longest)
    voltages = spec.candidates.voltages or [spec.burn_in.voltage]
    temperatures = spec.candidates.temperatures or [spec.burn_in.temperature]
    conditions = list(dict.fromkeys(pairs(voltages, temperatures)))
    best = model.best_burn_ins(product, prices, conditions, *times) if prices else []
    return BurnInYield(spec.title, product, burn_in, prices, best, times, _warnings(spec, product))


def _product(spec: OxideFile) -> model.Product:
    given = spec.defects
    clustering = given.clustering or model.DEFAULT_CLUSTERING
    sizes = (given.commonest_size, given.fatal_size, given.q, given.p)
    defects = model.Defects(given.per_unit, given.distribution, clustering, *sizes)
    return model.Product(model.Oxide(**spec.oxide.model_dump()), defects, spec.use.stress, spec.conditioning)


def _warnings(spec: OxideFile, product: model.Product) -> list[str]:
    low, high = MEASURED_CELSIUS
    temperatures = {
        "burn_in.temperature": [spec.burn_in.temperature],
        "use.temperature": [spec.use.temperature],
        "candidates.temperatures": spec.candidates.temperatures,
    }
    user_coefficients = {"activation_energy", "delta"} <= spec.oxide.model_fields_set
    warnings = [
        f"{key}: {value:g} °C is outside the {low}–{high} °C over which the temperature law was measured."
        for key, values in temperatures.items()
        for value in values
        if not user_coefficients and not low <= value <= high
    ]
    if product.oxide.smallest_defect_found(spec.burn_in.stress) >= spec.defects.fatal_size:
        warnings.append("burn_in is too mild to find any defect that the yield test misses.")
    if spec.defects.clustering and spec.defects.distribution != "negative-binomial":
        warnings.append(f"defects.clustering has no effect on the {spec.defects.distribution} distribution.")
    return warnings
