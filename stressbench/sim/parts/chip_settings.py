"""Simulated packaged parts: a recipe's `simulation.parts` in a life or environmental test."""

from typing import Annotated, Literal

from pydantic import Field

from stressbench.core.documents import Section
from stressbench.core.quantities import (
    Amperes,
    Celsius,
    Degrees,
    ElectronVolts,
    Fraction,
    Ohms,
    Percent,
    Seconds,
    Volts,
    in_units,
)

Mode = Literal["open", "short", "drift", "runaway"]
_NEVER_S = 1e9 * 3600.0


class Life(Section):
    """A Weibull life at the reference conditions."""

    beta: float = Field(default=3.0, ge=0.05, le=100)
    eta: Seconds = Field(default=_NEVER_S, gt=0)


class Defects(Life):
    share: Fraction = 0.0
    beta: float = Field(default=0.6, ge=0.05, le=100)
    eta: Seconds = Field(default=10 * 3600.0, gt=0)


class Corrosion(Life):
    """At 85 °C and 85% RH, by Peck's law."""

    activation_energy: ElectronVolts = Field(default=0.8, ge=0, le=3)
    exponent: float = Field(default=3.0, ge=0, le=20)
    unbiased: Fraction = 0.3  # of the rate under bias


class Fatigue(Section):
    """A Weibull life in cycles of `swing`, by Coffin and Manson's law."""

    beta: float = Field(default=4.0, ge=0.05, le=100)
    eta: float = Field(default=1e9, gt=0)
    swing: Degrees = Field(default=180.0, gt=0)
    exponent: float = Field(default=2.0, ge=0, le=20)


class Reference(Section):
    voltage: Volts = Field(default=1.32, gt=0)
    temperature: Celsius = 125.0  # of the junction


class Mishap(Section):
    """Something that happens to one part at a known time of the bench's clock."""

    socket: int = Field(ge=1)
    at: Seconds = Field(default=0.0, ge=0)
    mode: Mode | Literal["spike"]


class ChipSettings(Section):
    at: Reference = Reference()
    current: Amperes = Field(default=0.01, gt=0, le=100)  # of a typical part, at the reference conditions
    current_doubles_every: Degrees = Field(default=80.0, ge=5)
    noise: Fraction = 0.001
    theta_ja: Annotated[float, in_units("K/W", "40 C/W")] = Field(default=0.0, ge=0, le=1000)
    activation_energy: ElectronVolts = Field(default=0.7, ge=0, le=3)
    voltage_acceleration: Annotated[float, in_units("1/V", "4 /V")] = Field(default=4.0, ge=0, le=100)
    drift: Percent = Field(default=2.0, ge=-60, le=1000)  # of the current, after 1000 h
    defects: Defects = Defects()
    wear_out: Life = Life()
    storage: Life = Life()  # wears with heat alone
    corrosion: Corrosion = Corrosion()
    fatigue: Fatigue = Fatigue()
    modes: list[Mode] = Field(default=["short", "open", "drift"], min_length=1)  # of defects and wear-out
    chain: Ohms = Field(default=10.0, gt=0)
    mishaps: list[Mishap] = Field(default=[], max_length=1000)
