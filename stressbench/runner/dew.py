"""Changing the chamber's climate in the order that keeps the parts above the dew point.

No earlier state is assumed: after a hold or a resume the chamber can be at any climate.
"""

import math

from stressbench.analysis.psychrometry import dew_point
from stressbench.instruments.chamber.role import Climate
from stressbench.runner.conditions import Band, Conditions, Soak

_ROOM_DEW_C = 25.0  # air this dry is no wetter than a room's, and the cooling coil takes the rest
_ROOM_C = 20.0
_CLEARANCE_C = 10.0  # of the set point above the dew point, on the way down
_STEP_C = 5.0
_CLOSEST_C = 0.1  # saturated air leaves no margin, so the load is brought this close


def approach(conditions: Conditions, band: Band) -> None:
    """Give the chamber the band's set points: dry the air, heat or cool, let the load catch up, humidify."""
    chamber, target, soak = conditions.chamber, band.target, band.soak
    conditions.band = None
    if target.humidity is not None:
        chamber.check_level("humidity", target.humidity)
    if target.humidity is not None and band.holds(chamber.read()):
        chamber.set_temperature(target.temperature)
    else:
        began = _dry_towards(conditions, target.temperature, soak)
        chamber.set_temperature(target.temperature)
        if target.humidity is not None:
            margin = target.temperature - dew_point(target.temperature, target.humidity)
            _let_load_warm(conditions, Band(Climate(target.temperature), soak), began, margin / 2)
    if target.humidity is not None:
        chamber.set_humidity(target.humidity)


def approach_room(conditions: Conditions, soak: Soak) -> None:
    """Head for the safe temperature. Parts that come from the cold are warmed before room air gets in."""
    chamber = conditions.chamber
    safe = chamber.binding.safe_temperature
    conditions.band = None
    began = _dry_towards(conditions, safe, soak)
    chamber.set_temperature(safe)
    if began < min(safe, _ROOM_C) - _STEP_C:
        _let_load_warm(conditions, Band(Climate(safe), soak), began, _STEP_C)


def _dry_towards(conditions: Conditions, celsius: float, soak: Soak) -> float:
    """Take the humidity off, and lower the set point only as the dew point falls, until `celsius` is clear
    of it. Returns the air's initial temperature."""
    chamber = conditions.chamber
    chamber.set_humidity(None)
    initial = chamber.read()
    limit = chamber.binding.limits.temperature
    set_point = min(initial.temperature, math.inf if limit is None else limit)
    clear = max(celsius - _STEP_C, _ROOM_DEW_C)
    if celsius >= set_point or _dew(initial) <= clear:
        return initial.temperature
    while True:
        set_point = max(math.floor(set_point), celsius)
        chamber.set_temperature(set_point)
        goal = max(set_point - _STEP_C - _CLEARANCE_C, clear)
        conditions.settle(lambda now: _dew(now) <= goal, f"a dew point below {goal:g} °C", soak, 0.0)  # noqa: B023
        if goal == clear:
            return initial.temperature
        set_point -= _STEP_C


def _let_load_warm(conditions: Conditions, band: Band, began: float, within: float) -> None:
    """Nothing measures the load, so allow for the coldest that it can have been when the air arrived."""
    gap = band.target.temperature - min(began, _ROOM_C)
    lags = math.log(max(gap / max(within, _CLOSEST_C), 1.0))
    goal = f"{band}, with the humidity off"
    conditions.settle(band.holds, goal, band.soak, lags * conditions.chamber.binding.load_lag)


def _dew(climate: Climate) -> float:
    return -math.inf if climate.humidity is None else dew_point(climate.temperature, climate.humidity)
