"""Acceleration factors: how many hours of use one hour of stress is worth. Temperatures are in °C."""

import math
from dataclasses import dataclass

from stressbench.core.constants import BOLTZMANN_EV_PER_K, ZERO_CELSIUS_K
from stressbench.core.errors import InputError

_LARGEST_EXPONENT = 60.0  # keeps any product of factors, and of hours, far inside a float's range


def _factor(exponent: float, law: str) -> float:
    if not abs(exponent) <= _LARGEST_EXPONENT:
        raise InputError(
            f"The {law} factor comes to e^{exponent:.4g}, which no test can support. "
            "Check the conditions, the constants and their units."
        )
    return math.exp(exponent)


def arrhenius(ea: float, stress: float, use: float) -> float:
    """exp[Ea/k·(1/T_use − 1/T_stress)], with Ea in eV."""
    gap = 1 / (use + ZERO_CELSIUS_K) - 1 / (stress + ZERO_CELSIUS_K)
    return _factor(ea / BOLTZMANN_EV_PER_K * gap, "temperature")


def exponential_voltage(gamma: float, stress: float, use: float) -> float:
    """exp[γ·(V_stress − V_use)], with γ in 1/V. A negative bias counts by its size."""
    return _factor(gamma * (abs(stress) - abs(use)), "voltage")


def power_law(exponent: float, stress: float, use: float) -> float:
    """(stress / use)^n: voltage on a thin oxide, current density (Black), or humidity (Peck)."""
    return _factor(exponent * (math.log(abs(stress)) - math.log(abs(use))), "power-law")


def gamma_from_thickness(thickness: float) -> float:
    """The NCS module's default, in 1/V: half of 610 divided by the oxide's thickness in Å. Takes metres."""
    return 0.5 * 610 / (thickness * 1e10)


def junction_temperature(ambient: float, power: float, theta_ja: float) -> float:
    """With power in W and θJA in K/W."""
    return ambient + power * theta_ja


@dataclass(frozen=True)
class Conditions:
    temperature: float | None = None  # of the junction
    voltage: float | None = None
    humidity: float | None = None  # percent
    phases: tuple[
        tuple[float, "Conditions"], ...
    ] = ()  # of a mission profile, each with its share of the time

    def filled_from(self, other: "Conditions") -> "Conditions":
        """With the levels of `other` where this has none."""
        return Conditions(
            other.temperature if self.temperature is None else self.temperature,
            other.voltage if self.voltage is None else self.voltage,
            other.humidity if self.humidity is None else self.humidity,
        )


@dataclass(frozen=True)
class Acceleration:
    """One failure mechanism's constants. A stress without a constant earns no credit."""

    ea: float | None = None
    gamma: float | None = None
    voltage_exponent: float | None = None
    humidity_exponent: float | None = None

    def factors(self, stress: Conditions, use: Conditions) -> dict[str, float]:
        """By kind of stress, for those that have a constant and both levels."""
        if use.phases:
            ageing = sum(share / self.factor(stress, phase.filled_from(use)) for share, phase in use.phases)
            return {"the mission profile": 1 / ageing}
        laws = (
            ("temperature", arrhenius, self.ea, stress.temperature, use.temperature),
            ("voltage", exponential_voltage, self.gamma, stress.voltage, use.voltage),
            ("voltage", power_law, self.voltage_exponent, stress.voltage, use.voltage),
            ("humidity", power_law, self.humidity_exponent, stress.humidity, use.humidity),
        )
        return {
            kind: law(constant, high, low)
            for kind, law, constant, high, low in laws
            if constant is not None and high is not None and low is not None
        }

    def factor(self, stress: Conditions, use: Conditions) -> float:
        return float(math.prod(self.factors(stress, use).values()))
