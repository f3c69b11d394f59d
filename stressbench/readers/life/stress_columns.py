"""Columns of stress levels. Temperatures become °C; any other stress stays in its column's unit."""

import math
import re
from dataclasses import dataclass

import numpy as np

from stressbench.analysis.life.data import Floats
from stressbench.core.constants import ZERO_CELSIUS_K
from stressbench.core.errors import InputError
from stressbench.readers.headers import Column, plain, usual_case
from stressbench.readers.life.cells import Reading
from stressbench.readers.table import quoted

_SCALES = {"c": "°C", "celsius": "°C", "k": "K", "kelvin": "K", "f": "°F", "fahrenheit": "°F"}
_TEMPERATURE = re.compile(r".*(?:temp|온도).*|t|tj|ta|tstress")
_DIFFERENCE = re.compile(r".*(?:delta|δ|range|swing|rise).*|dtj?")
_NAMED_SCALE = re.compile(r"(?:(?:temp|temperature|t)(?:deg)?([ckf]))|.*(kelvin|celsius|fahrenheit)")
_COLDEST_LIKELY_K = 200.0
_HOTTEST_LIKELY_C = 290.0  # for the coolest cell of a study


@dataclass(frozen=True)
class Stress:
    header: str
    unit: str | None  # as in the file
    scale: str | None  # °C, K or °F, if this is an absolute temperature

    def describe(self) -> str:
        if self.scale in ("K", "°F"):
            return f"in {self.scale}, converted to °C"
        return f"in {self.scale or self.unit}" if self.scale or self.unit else "as written"

    def level(self, typed: str | float) -> float:
        """A level on the scale of the data. A bare number is in the column's own unit."""
        try:
            value = float(typed)
        except ValueError:
            return self._with_unit(str(typed))
        if not math.isfinite(value):
            raise InputError(f"{typed} is not a level of {quoted(self.header)}. Give a finite number.")
        if self.scale == "K" and value < _COLDEST_LIKELY_K:
            raise InputError(f"{quoted(self.header)} is in K. Write {value:g}C or {value:g}K, to say which.")
        return float(to_celsius(np.array(value), self.scale))

    def _with_unit(self, typed: str) -> float:
        from stressbench.core.quantities import parse

        unit = re.sub(r"^[-+]?[\d.]*(?:[eE][-+]?\d{1,2})?", "", typed.strip())
        number, unit = typed.strip().removesuffix(unit), usual_case(unit.strip())
        try:
            if (scale := _scale_of(unit)) and (self.scale or not self.unit):
                return float(to_celsius(np.array(float(number)), scale))
            if not self.scale and unit in ((self.unit,) if self.unit else ("V", "%")):
                return float(number)
            if self.unit and not self.scale:
                spellings = {"pct": "percent", "%": "percent", "%RH": "percent"}
                return parse(f"{number} {unit}", spellings.get(self.unit, self.unit.replace("μ", "u")), "")
        except ValueError:
            pass
        unit = self.scale or self.unit or "the column's own unit"
        raise InputError(f"{quoted(typed)} is not a level of {quoted(self.header)}. Give a number in {unit}.")


def to_celsius(values: Floats, scale: str | None) -> Floats:
    if scale == "K":
        return np.round(values - ZERO_CELSIUS_K, 10)
    return np.round((values - 32) / 1.8, 10) if scale == "°F" else values


def _scale_of(unit: str | None) -> str | None:
    return _SCALES.get(re.sub(r"^(?:degrees?|deg|o)", "", plain(unit or "")))


def find_stress(reading: Reading, name: str) -> tuple[Column, str | None]:
    """The column, and the unit that `name` lends to one that has none: `temp (K)` finds `temp`."""
    asked = Column.from_header(0, name)
    if not reading.table.find(name) and asked.unit and (column := reading.table.find(asked.name)):
        if not column.unit:
            return column, asked.unit
        if _scale_of(asked.unit) and _scale_of(asked.unit) == _scale_of(column.unit):
            return column, None
    return reading.table.require(name), None


def read_stress(
    reading: Reading, column: Column, unit: str | None = None, cells: list[str] | None = None
) -> tuple[Floats, Stress]:
    values, file_unit = reading.quantities(column, cells)
    reading.reject(np.isnan(values), column, reading.table.not_a_number)
    return as_stress(reading, column, values, file_unit or unit)


def as_stress(reading: Reading, column: Column, values: Floats, unit: str | None) -> tuple[Floats, Stress]:
    """A column's numbers on the scale of the fit, and what that scale is."""
    named = _NAMED_SCALE.fullmatch(column.name)
    scale = _scale_of(unit or (named and (named[1] or named[2])))
    if _DIFFERENCE.fullmatch(column.name):
        scale = None
    elif not scale and _TEMPERATURE.fullmatch(column.name) and not unit:
        if np.isfinite(values).any() and np.nanmin(values) >= _HOTTEST_LIKELY_C:
            raise reading.table.error(
                f"these temperatures could be in K or in °C. Write the unit after the column's name, in the "
                f"file or in the option: '{column.header} (K)' or '{column.header} (C)'.",
                column=column,
            )
        scale = "°C"
    celsius = to_celsius(values, scale)
    if scale:
        reading.reject(celsius <= -ZERO_CELSIUS_K, column, "{} is not above absolute zero.")
    return celsius, Stress(column.header, unit, scale)
