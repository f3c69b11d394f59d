"""Times and fractions as people type them for a life analysis: `10 years`, `0.01%`, `100 ppm`."""

import re

from stressbench.core.errors import InputError
from stressbench.readers.life.words import HOURS_IN, TIME_UNITS

_FRACTIONS = {"": 1, "%": 100, "ppm": 1e6, "ppb": 1e9}
_TYPED = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d,.]*?)\s*")


def _split(typed: str | float, option: str, example: str) -> tuple[float, str]:
    match = _TYPED.fullmatch(str(typed)) if len(str(typed)) < 60 else None
    if not match:
        raise InputError(f"{option} can't be '{str(typed)[:60]}'. Write it like '{example}'.")
    return float(match[1]), match[2]


def _standard(unit: str) -> str:
    return TIME_UNITS.get(unit.strip().lower(), unit.strip())


def unit_of_time(stated: str | None, in_file: str | None) -> str | None:
    if stated and in_file and _standard(stated) != in_file:
        raise InputError(f"The file's times are in {in_file}, not in {stated}. Leave out --time-unit.")
    return _standard(stated) if stated else in_file


def mission_time(typed: str | float | None, time_unit: str | None) -> float | None:
    """In the data's unit, which is also that of a bare number."""
    if typed is None:
        return None
    value, unit = _split(typed, "--mission", "10 years")
    unit = _standard(unit)
    if unit in ("", time_unit):
        return value
    if time_unit is None:
        raise InputError(
            f"'{typed}' can't be converted, because the file does not give the unit of its times. "
            "Give it, as in --time-unit h."
        )
    if unit not in HOURS_IN or time_unit not in HOURS_IN:
        raise InputError(f"--mission '{typed}' can't be converted to {time_unit}. Give it in {time_unit}.")
    return value * HOURS_IN[unit] / HOURS_IN[time_unit]


def target_fraction(typed: str | float | None) -> float | None:
    if typed is None:
        return None
    value, unit = _split(typed, "--target", "0.01%")
    if unit.lower() not in _FRACTIONS:
        raise InputError(f"--target can't be '{typed}'. Write it like 0.01%, 100ppm or 0.0001.")
    return value / _FRACTIONS[unit.lower()]
