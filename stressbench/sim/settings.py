"""A recipe's `simulation:` section: the planted parameters, which the procedure never sees."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, field_validator, model_validator

from stressbench.core.documents import ConfigError, Document, Section
from stressbench.core.errors import suggest
from stressbench.core.quantities import Celsius, Degrees, Ohms, Seconds, in_units

MAX_FAULTS = 1000

Settings = TypeVar("Settings", bound=Section)

# Each kind of fault, and the keys that it takes besides `kind` and `at`.
FAULT_KEYS = {
    "timeout": {"role", "count", "duration"},
    "late-reply": {"role", "count", "duration", "delay"},
    "garbled-reply": {"role", "count", "duration"},
    "partial-reply": {"role", "count", "duration"},
    "dropped-connection": {"role", "duration"},
    "dead-socket": {"role"},
    "power-cycle": {"role", "duration"},
    "left_over_state": {"role"},
    "interlock-open": {"role", "duration"},
    "supply-shutdown": {"role", "duration"},
    "supply-sag": {"role", "duration"},
    "chamber-drift": {"role", "duration", "by"},
    "chamber-never-settles": {"role", "duration", "by"},
    "chamber-alarm": {"role", "duration"},
    "stuck-relay": {"role", "duration", "channel", "stuck", "visible"},
    "disk-full": set(),
}


class Fault(Section):
    kind: str
    role: str = ""
    at: Seconds = Field(default=0.0, ge=0)
    count: int = Field(default=1, ge=1)  # of replies affected
    duration: Seconds | None = Field(default=None, gt=0)
    delay: Seconds | None = Field(default=None, gt=0)
    by: Degrees = Field(default=10.0, ge=-150, le=150)
    channel: str = ""
    stuck: Literal["open", "closed"] = "open"
    visible: bool = True  # whether the mainframe's read-back shows a stuck relay

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: str) -> str:
        if kind not in FAULT_KEYS:
            raise ValueError(f"there is no fault '{kind}'. {suggest(kind, FAULT_KEYS)}")
        return kind

    @field_validator("channel")
    @classmethod
    def _as_wired(cls, channel: str) -> str:
        return channel.strip().upper()

    @model_validator(mode="after")
    def _keys_suit_kind(self) -> "Fault":
        allowed = FAULT_KEYS[self.kind]
        for key in sorted(self.model_fields_set - allowed - {"kind", "at"}):
            raise ConfigError(f"a {self.kind} fault takes no '{key}'. Remove it", key)
        for key in ("role", "channel"):
            if key in allowed and not getattr(self, key):
                raise ConfigError(f"a {self.kind} fault needs the key '{key}'. Add it")
        if {"count", "duration"} <= self.model_fields_set:
            raise ConfigError("give a count or a duration, not both", "count")
        return self


class ChamberSettings(Section):
    ambient: Celsius = Field(default=25.0, ge=-100, le=400)
    time_constant: Seconds = Field(default=180.0, gt=0, le=86_400)
    rate: Annotated[float, in_units("K/s", "5 C/min")] = Field(default=5 / 60, gt=0)
    noise: Degrees = Field(default=0.05, ge=0, le=50)
    load_lag: Seconds = Field(default=120.0, ge=0, le=86_400)  # time constants: of the parts behind the air,
    humidifying_lag: Seconds = Field(default=30.0, gt=0, le=86_400)  # of the dew point on its way up,
    drying_lag: Seconds = Field(default=300.0, gt=0, le=86_400)  # and on its way down


class FixtureSettings(Section):
    insulation: Ohms = Field(default=1e13, ge=1)  # to ground, of each cable and of each socket
    lead_resistance: Ohms = Field(default=0.0, ge=0)  # a forced current's 2-wire voltage includes its drop
    # Dielectric absorption: after a step, this capacitance charges with this time constant.
    capacitance: Annotated[float, in_units("F", "10 pF")] = Field(default=10e-12, ge=0, le=1e-6)
    time_constant: Seconds = Field(default=0.05, ge=1e-6, le=3600)
    # Across each source's line. It keeps its charge until an SMU or the bleed resistor takes it.
    bulk_capacitance: Annotated[float, in_units("F", "1 uF")] = Field(default=0.0, ge=0, le=1)
    bleed: Ohms = Field(default=1e7, ge=1)


class Simulation(Section):
    parts: dict[Any, Any] | None = None  # validated by the kind of parts that the procedure tests
    chamber: ChamberSettings = ChamberSettings()
    calibration_errors: bool = True  # of SMUs, supplies and scanners
    fixture: FixtureSettings = FixtureSettings()
    faults: list[Fault] = Field(default=[], max_length=MAX_FAULTS)


def read_simulation(recipe: Document | None) -> Simulation:
    return recipe.validate(Simulation, "simulation") if recipe else Simulation()


def with_defaults(parts: Settings, typed: Mapping[str, Any]) -> Settings:
    """The parts' settings, with a procedure's defaults for the keys that the recipe does not give."""
    if not (unset := typed.keys() - parts.model_fields_set):
        return parts
    defaults = type(parts).model_validate(typed)
    return parts.model_copy(update={key: getattr(defaults, key) for key in unset})


def disk_full_times(recipe: Document) -> list[float]:
    """When the disk fills up, in seconds of the bench's time. The runner injects this fault itself."""
    return sorted(fault.at for fault in read_simulation(recipe).faults if fault.kind == "disk-full")
