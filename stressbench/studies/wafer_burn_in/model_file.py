"""The file of `model wafer-burn-in`, and the dies that it or a table describes."""

from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from stressbench.analysis.life.data import Floats
from stressbench.analysis.models.wafer import Dies
from stressbench.core.documents import AttachedFile, ConfigError, Section
from stressbench.core.quantities import Fraction, in_units, parse
from stressbench.studies.model_fields import POSITIVE, Hours, NotNegative, Number, Positive

MAX_DIES = 5_000_000
_BOUNDARY_TOLERANCE = 1e-9  # cm: a die centred on a boundary is inside it, however the pitch was rounded

Position = Annotated[float, in_units("cm", "8 cm")]
Length = Annotated[Position, POSITIVE]


def _fit(text: object) -> float:
    number, marked, rest = str(text).strip().upper().partition("FIT")
    if not marked or rest not in ("", "S"):
        raise ValueError(f"'{str(text)[:60]}' is not a failure rate. Write it like '500 FIT'")
    return parse(f"{number.strip()} s", "s", "500 FIT")


class Mode(Section):
    beta: Annotated[Number, Field(ge=0.02, le=200)]
    eta: Hours


class Life(Section):
    extrinsic: Mode | None = None
    intrinsic: Mode | None = None
    fit: AttachedFile | None = None
    dist: Literal["mixture", "defective"] | None = None  # given if `fit` names life data still to be fitted
    time_unit: Hours | None = None  # hours in use for each unit of the fit's times
    defective: Fraction | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.fit) == bool(self.extrinsic) or (self.fit and self.intrinsic):
            raise ConfigError("give either extrinsic and intrinsic, or a fit, and not both")
        if self.fit and self.time_unit is None:
            raise ConfigError(
                "say how long a unit of the fit's time is in use. Add 'time_unit: 1 h', or 'time_unit: 78 h' "
                "if it counts hours of a test that ages parts 78 times as fast",
                "fit",
            )
        for key in ("dist", "time_unit"):
            if getattr(self, key) and not self.fit:
                raise ConfigError("this belongs with a fit. Remove it", key)
        return self


class Costs(Section):
    setup: NotNegative
    per_hour: NotNegative
    scrap: NotNegative
    field_failure: NotNegative


class Oven(Section):
    acceleration: Positive = 1.0
    longest: Hours | None = None


class Target(Section):
    failure_rate: Annotated[float, BeforeValidator(_fit, json_schema_input_type=str), POSITIVE]
    over: Hours | None = None


class RadialDefects(Section):
    centre: Number
    per_cm: Number = 0.0
    per_cm2: Number = 0.0


class Zone(Section):
    add: Number
    beyond: Length | None = None
    within: Length | None = None
    x: Position = 0.0
    y: Position = 0.0

    @model_validator(mode="after")
    def _has_area(self) -> Self:
        if self.beyond is None and self.within is None:
            raise ConfigError("say where the zone is. Add beyond, within or both")
        if self.beyond and self.within and self.within <= self.beyond:
            raise ConfigError("the zone is empty. Make this larger than beyond", "within")
        return self

    def contains(self, x: Floats, y: Floats) -> NDArray[np.bool_]:
        distance = np.hypot(x - self.x, y - self.y) - _BOUNDARY_TOLERANCE
        return (distance > (self.beyond or -1)) & (distance <= (self.within or np.inf))


class Layout(Section):
    diameter: Length
    pitch: Length
    pitch_y: Length | None = None
    edge_exclusion: Annotated[Position, Field(ge=0)] = 0.0
    defects: RadialDefects
    zones: Annotated[list[Zone], Field(max_length=100)] = []

    def dies(self) -> Dies:
        x, y = self._centres()
        r = np.hypot(x, y)
        mean = self.defects.centre + self.defects.per_cm * r + self.defects.per_cm2 * r**2
        for index, zone in enumerate(self.zones):
            inside = zone.contains(x, y)
            if not inside.any():
                raise ConfigError("no die lies in this zone. Move, widen or remove it", "zones", index)
            mean += zone.add * inside
        if mean.min() < 0:
            place = f"{r[mean.argmin()]:.3g} cm from the centre"
            raise ConfigError(f"the mean number of defects is negative {place}. Correct the terms", "defects")
        return Dies(x, y, -np.expm1(-mean), "cm")

    def _centres(self) -> tuple[Floats, Floats]:
        radius = self.diameter / 2 - self.edge_exclusion + _BOUNDARY_TOLERANCE
        if radius < 0:
            raise ConfigError("this leaves no room for a die. Make it less than the radius", "edge_exclusion")
        pitches = (self.pitch, self.pitch_y or self.pitch)
        if np.pi / 4 * np.prod([2 * (radius // pitch) + 1 for pitch in pitches]) > MAX_DIES:
            raise ConfigError(f"this gives more than the limit of {MAX_DIES:,} dies. Check its unit", "pitch")
        lines: list[Floats] = [p * np.arange(-(radius // p), radius // p + 1) for p in pitches]
        x, y = np.meshgrid(lines[0].round(10), lines[1].round(10))
        inside = np.hypot(x, y) <= radius
        return x[inside], y[inside]


class WaferFile(Section):
    title: str = "Wafer burn-in"
    life: Life
    warranty: Hours | None = None
    costs: Costs | None = None
    burn_in: Oven = Oven()
    target: Target | None = None
    wafer: Layout | None = None

    @model_validator(mode="after")
    def _has_costs_or_target(self) -> Self:
        if not (self.costs or self.target):
            raise ConfigError("there is nothing to find. Add costs, a target failure rate or both")
        if self.costs and not self.warranty:
            raise ConfigError("field failures cost within a warranty. Add 'warranty: 1 year', say", "costs")
        if self.target and not (self.target.over or self.warranty):
            raise ConfigError(
                "say over what time in use the rate is meant. Add 'over: 1 year', say", "target"
            )
        return self
