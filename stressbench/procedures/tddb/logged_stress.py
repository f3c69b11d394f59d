"""The stress of each imported unit, from all that state it, and the cells that those units make."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from stressbench.core.errors import InputError
from stressbench.core.wording import first_few
from stressbench.procedures.common.cells import MAX_CELL_UNITS
from stressbench.readers.logs.conditions import Conditions

TABLE, OPTION, SETTINGS, MEASURED, NAME, RECIPE = (
    "the table of conditions",
    "the option",
    "the file's settings",
    "the readings",
    "the file's name",
    "the recipe",
)
_MOST_CELLS = 26
# The unit, and how far two statements may differ: as a share, and in that unit.
_AGREEMENT = {"voltage": ("V", 0.02, 0.0), "temperature": ("°C", 0.0, 5.0)}
_SAME_MEASURED = {"voltage": (0.005, 0.0), "temperature": (0.0, 2.0)}


@dataclass(frozen=True)
class Level:
    value: float
    source: str


@dataclass
class LoggedUnit:
    name: str
    duration: float
    screened: bool
    levels: dict[str, Level | None]  # by `voltage` and `temperature`


def settle(quantity: str, stated: Mapping[str, Conditions], place: str) -> tuple[Level | None, str]:
    """The level from the first source that gives one, and a doubt if that overrules another.

    A table of conditions overrules everything, and anything overrules the recipe. An option overrules a
    name. Other disagreements are refused.
    """
    unit, share, margin = _AGREEMENT[quantity]
    levels = [
        Level(v, source) for source, given in stated.items() if (v := getattr(given, quantity)) is not None
    ]
    if not levels:
        return None, ""
    first, doubt = levels[0], ""
    for other in levels[1:]:
        ends = [abs(level.value) if quantity == "voltage" else level.value for level in (first, other)]
        if math.isclose(*ends, rel_tol=share, abs_tol=margin):
            if quantity == "voltage" and other.source in (SETTINGS, MEASURED) and other.value < 0:
                first = Level(-abs(first.value), first.source)  # names and tables often leave the sign out
            continue
        both = f"{first.value:g} {unit} by {first.source}, and {other.value:.4g} {unit} by {other.source}"
        if (
            first.source != TABLE
            and other.source != RECIPE
            and (first.source, other.source) != (OPTION, NAME)
        ):
            raise InputError(
                f"{place}: the {quantity} is {both}. Correct one, or settle it with --conditions."
            )
        doubt = f"were at {both}. The first was used"
    return first, doubt


def cells_of(units: Sequence[LoggedUnit]) -> list[dict[str, Any]]:
    """As a recipe has them. A voltage that nothing states is 0 V."""
    levels = {quantity: _nominal(units, quantity) for quantity in _AGREEMENT}
    for quantity, values in levels.items():
        needed = [unit.name for unit in units if quantity == "temperature" or not unit.screened]
        if values and (lacking := [name for name in needed if name not in values]):
            raise InputError(
                f"{next(iter(values))} has a {quantity}, but nothing gives that of {first_few(lacking, 5)}. "
                f"Pass --{quantity} or --conditions."
            )
    if len({volts > 0 for volts in levels["voltage"].values()}) > 1:
        raise InputError(
            "These logs are of both polarities, which wear an oxide differently. Import each apart."
        )
    groups: dict[tuple[float, float | None], list[LoggedUnit]] = {}
    for unit in units:
        key = levels["voltage"].get(unit.name, 0.0), levels["temperature"].get(unit.name)
        groups.setdefault(key, []).append(unit)
    cells = []
    for volts, celsius in sorted(groups, key=lambda key: (not key[0], key[1], abs(key[0]))):
        group = groups[volts, celsius]
        for start in range(0, len(group), MAX_CELL_UNITS):
            names = [unit.name for unit in group[start : start + MAX_CELL_UNITS]]
            cell = {"voltage": f"{volts:g} V"} | (
                {} if celsius is None else {"temperature": f"{celsius:g} C"}
            )
            duration = f"{max(unit.duration for unit in group) or 1.0:.9g} s"
            cells.append(cell | {"units": len(names), "duration": duration, "serials": names})
    if len(cells) > _MOST_CELLS:
        raise InputError(
            f"These logs are at {len(groups)} stresses, and a run holds {_MOST_CELLS}. Import them in parts, "
            "and analyse those together."
        )
    return cells


def _nominal(units: Sequence[LoggedUnit], quantity: str) -> dict[str, float]:
    """By unit. Measured levels that differ by a meter's error are one level, or they would be given a law."""
    levels = {unit.name: level for unit in units if (level := unit.levels[quantity])}
    nominal = {name: level.value for name, level in levels.items() if level.source != MEASURED}
    share, margin = _SAME_MEASURED[quantity]
    groups: list[list[tuple[float, str]]] = []
    for value, name in sorted((level.value, name) for name, level in levels.items() if name not in nominal):
        if not groups or not math.isclose(value, groups[-1][0][0], rel_tol=share, abs_tol=margin):
            groups.append([])
        groups[-1].append((value, name))
    stated = sorted(set(nominal.values()))
    for group in groups:
        middle = statistics.median(value for value, _ in group)
        rounded = [*stated, *(float(f"{middle:.{digits}g}") for digits in (2, 3, 4))]
        close = (v for v in rounded if math.isclose(v, middle, rel_tol=share / 2, abs_tol=margin / 2))
        nominal |= dict.fromkeys((name for _, name in group), next(close, middle))
    return nominal
