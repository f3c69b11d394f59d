"""System-level contact discharge: 150 pF through 330 Ω. The tolerances and the rise time are recalled."""

from stressbench.core.errors import InputError
from stressbench.standards.limits import Limit, ScopeRequirement, Specification

EDITION = "IEC 61000-4-2:2008"
SCOPE = ScopeRequirement(bandwidth=2e9, sample_rate=5e9, bandwidth_recalled=True)
LOWEST_LEVEL, HIGHEST_LEVEL = 100, 30_000


def specification(level: float) -> Specification:
    if not LOWEST_LEVEL <= abs(level) <= HIGHEST_LEVEL:
        raise InputError(
            f"A level of {level:g} V is outside {LOWEST_LEVEL} to {HIGHEST_LEVEL} V. "
            "Give it in volts, like 8000, or with its unit, like 8kV."
        )
    kilovolts = abs(level) / 1000
    limits = {
        "peak_current": _around(3.75 * kilovolts, 0.15, "A"),
        "rise_time": _around(0.8e-9, 0.25, "s"),
        "current_30ns": _around(2 * kilovolts, 0.30, "A"),
        "current_60ns": _around(1 * kilovolts, 0.30, "A"),
    }
    return Specification(EDITION, f"{kilovolts:g} kV contact discharge", limits, SCOPE)


def _around(nominal: float, tolerance: float, unit: str) -> Limit:
    low, high = (float(f"{nominal * (1 + sign * tolerance):.12g}") for sign in (-1, 1))
    return Limit(low, high, unit, recalled=True)
