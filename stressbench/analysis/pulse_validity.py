"""Checks that a latch-up pulse was valid. Each returns why it was not, or an empty string."""

import math
from collections.abc import Mapping, Sequence

from stressbench.core.quantities import show
from stressbench.standards.latchup import CurrentPulse

REACHED = 0.98  # of a trigger, for it to count as given in full
_CLAMP_SHARE, _CLAMP_V = 0.05, 0.05  # how far short of its clamp a pin may stay: the more of the two
_MIN_EXCURSION_V = 0.02
STRAYED = 0.1  # of its set voltage: a supply that is further off is out of regulation
_MIN_NORMAL_A, _DROPPED_OUT = 1e-3, 0.01  # below that current, a tester may read zero anyway


def about_injection(pulse: CurrentPulse, volts: float, amps: float) -> str:
    sign = math.copysign(1, pulse.trigger)
    if amps * sign < REACHED * abs(pulse.trigger):
        at_clamp = (pulse.clamp - volts) * sign <= max(_CLAMP_SHARE * abs(pulse.clamp), _CLAMP_V)
        return "" if at_clamp else _fell_short(volts, amps)
    moved = abs(volts) if pulse.rest is None else (volts - pulse.rest) * sign
    if moved < _MIN_EXCURSION_V:
        return f"The pin took the whole trigger at {show(volts, 'V', 3)}, as into a short or a fallen supply."
    return ""


def about_overvoltage(nominal: float, trigger: float, clamp: float, volts: float, amps: float) -> str:
    if abs(amps) < REACHED * clamp:
        return "" if volts / trigger >= REACHED else _fell_short(volts, amps)
    if volts / nominal < 1 - STRAYED:
        return f"At its clamp the supply fell to {show(volts, 'V', 3)}, as if a latch began and went out."
    return ""


def about_limits(limited: Sequence[str]) -> str:
    """A latch that needs more than the limit pulls its supply down, and goes out when the trigger ends."""
    if not limited:
        return ""
    return f"{limited[0]} was at its current limit in the pulse, which can hide a latch. Raise supply_limit."


def about_supplies(before: Mapping[str, float], after: Mapping[str, float]) -> str:
    """A supply that trips on a latch's current ends the latch, and then reads nothing."""
    for name, amps in after.items():
        if _has_dropped_out(amps, before[name]):
            return f"{name} drew next to nothing, so it may have tripped or lost contact."
    return ""


def about_contact(amps: float, in_another_unit: float) -> str:
    if _has_dropped_out(amps, in_another_unit):
        return f"It took next to nothing, and {show(in_another_unit, 'A', 3)} in another unit: a bad contact?"
    return ""


def _has_dropped_out(amps: float, normal: float) -> bool:
    return abs(normal) >= _MIN_NORMAL_A and abs(amps) < _DROPPED_OUT * abs(normal)


def _fell_short(volts: float, amps: float) -> str:
    return f"It reached {show(volts, 'V', 3)} and {show(amps, 'A', 3)}: neither its trigger nor its clamp."
