"""The numbers of a latch-up test: clamps, the overvoltage level and the latch criterion. In V and A."""

import math
from bisect import bisect_right
from itertools import pairwise

from stressbench.standards.editions import Edition, Rule

EDITION = "JESD78D"
DEFAULT_TRIGGER = 0.1
MIN_TRIGGER, MAX_TRIGGER = 0.001, 1.0  # ours, to catch 100 A typed for 100 mA
BINS = (0.05, 0.1, 0.15, 0.2)  # the triggers at which results are classed
_SMALL_INOM = 0.025

_UNITS, _SHORTEST, _LONGEST = "Units in the sample", "The shortest pulse", "The longest pulse"
_JESD78D = Edition(
    EDITION,
    (
        Rule("units", _UNITS, 3, "", "second hand"),
        Rule("level_a", "The trigger of level A; less is level B", DEFAULT_TRIGGER, "A", "read", "JESD78C"),
        Rule("shortest_pulse", _SHORTEST, 0.002, "s", "second hand"),
        Rule("longest_pulse", _LONGEST, 0.01, "s", "second hand"),
    ),
)
_JESD78E = _JESD78D.revised(
    "JESD78E",
    Rule("units", _UNITS, 3, "", "recalled"),
    Rule("shortest_pulse", _SHORTEST, 10e-6, "s", "recalled"),
    Rule("longest_pulse", _LONGEST, 1.0, "s", "recalled"),
    Rule("shortest_wait", "The shortest wait from a pulse to its reading", 0.003, "s", "recalled"),
    Rule("cools_for_width", "The part cools for at least a pulse's width", True, "", "recalled"),
)
JESD78F = _JESD78E.revised(
    "JESD78F.02",
    Rule("level_a", "The trigger of level A; less is level B", DEFAULT_TRIGGER, "A", "second hand"),
)
EDITIONS = (
    _JESD78D,
    _JESD78E,
    JESD78F,
    _JESD78E.revised(
        "AEC-Q100-004",
        Rule("units", _UNITS, 6, "", "read", "AEC-Q100 Rev G"),
        Rule("class_ii", "The test is at the maximum operating temperature", True, "", "recalled"),
    ),
)


def positive_clamp(vmax: float, vmin: float = 0.0, msv: float | None = None) -> float:
    """The voltage limit of the positive I-test, for logic levels `vmax` and `vmin`."""
    # The MSV is across the pin and the far rail, which is below ground on a split supply.
    highest = math.inf if msv is None else msv + min(vmin, 0)
    return _tidy(min(vmax + 0.5 * (vmax - vmin), 1.5 * vmax, highest))


def negative_clamp(vmax: float, vmin: float = 0.0, msv: float | None = None) -> float:
    """The voltage limit of the negative I-test."""
    lowest = -math.inf if msv is None else vmax - msv
    return _tidy(max(vmin - 0.5 * (vmax - vmin), lowest))


def overvoltage(vmax: float, msv: float | None = None) -> float:
    """The level of a supply's overvoltage pulse, with the supply's sign."""
    return _tidy(math.copysign(min(1.5 * abs(vmax), math.inf if msv is None else msv), vmax))


def overvoltage_clamp(inom: float) -> float:
    """The size of the current limit during the overvoltage pulse."""
    return _tidy(max(_magnitude(inom) + 0.1, 1.5 * _magnitude(inom)))


def latch_threshold(inom: float) -> float:
    """The size of the supply current, after the trigger, from which a unit counts as latched."""
    nominal = _magnitude(inom)
    return _tidy(nominal + 0.01 if nominal <= _SMALL_INOM else 1.4 * nominal)


def is_latched(inom: float, current: float) -> bool:
    """Whether a supply that drew `inom` before the trigger, and `current` after it, shows a latch."""
    return _magnitude(current) >= latch_threshold(inom)


def smallest_supply_limit(inom: float, accuracy: float = 0.02) -> float:
    """The lowest current limit at which a latch still shows.

    A latched part reads the supply's limit, which may be short of its setting by the fraction `accuracy`.
    """
    return _tidy(latch_threshold(inom) / (1 - accuracy))


def immunity_bin(trigger: float) -> str:
    """The standard's range for a part that stood this trigger."""
    edges = [f"{edge * 1e3:g}" for edge in BINS]
    names = [f"< {edges[0]}", *(f"{a} to < {b}" for a, b in pairwise(edges)), f"≥ {edges[-1]}"]
    return f"{names[bisect_right(BINS, trigger)]} mA"


def _magnitude(current: float) -> float:
    if math.isnan(current):  # it would compare as not latched, which is a pass
        raise ValueError("a supply current that is not a number can't be judged")
    return abs(current)


def _tidy(value: float) -> float:
    """Without binary rounding, so that 20 mA + 10 mA is 30 mA at the boundary."""
    return float(f"{value:.12g}")


LOWEST_CLASS_II_C = 70.0  # the lowest of the usual maximum operating temperatures, that of commercial parts
