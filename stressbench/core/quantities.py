"""Quantities as engineers type them (`7 V`, `10 µA`, `170 C`), read into plain floats, and back.

Inside Stressbench every number is in SI units, except that temperatures are in °C, energies in eV
and relative humidity in percent.
"""

import contextlib
import math
import re
import unicodedata
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, Field, WithJsonSchema

from stressbench.core.constants import HOURS_PER_YEAR, SECONDS_PER_HOUR, ZERO_CELSIUS_K

if TYPE_CHECKING:
    import pint

# A registry of our own, because in pint's default one `C` is coulombs, `H` henries and `mil` an angle.
# A degree here is a difference: `parse` adds the offset where an absolute temperature is meant.
_DEFINITIONS = """
femto- = 1e-15 = f-
pico- = 1e-12 = p-
nano- = 1e-9 = n-
micro- = 1e-6 = u-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
kilo- = 1e3 = k- = K-
mega- = 1e6 = M-
giga- = 1e9 = G-
second = [time] = s = sec
meter = [length] = m = metre
volt = [voltage] = V = v = vdc
ampere = [current] = A = a = amp
kelvin = [temperature] = K = C = degC
electronvolt = [energy] = eV = ev
minute = 60 * second = min
hour = 3600 * second = h = hr = H
day = 24 * hour = d
week = 7 * day = wk
year = 8760 * hour = y = yr
hertz = 1 / second = Hz
sample = 1 = S = Sa
ohm = volt / ampere = Ohm
farad = ampere * second / volt = F
watt = volt * ampere = W
angstrom = 1e-10 * meter
micron = 1e-6 * meter
inch = 0.0254 * meter
mil = inch / 1000
percent = 0.01
ppm = 1e-6
ppb = 1e-9
"""
_LOOK_ALIKES = str.maketrans("º˚−–", "°°--")
_SPELLINGS = {
    "μ": "u",
    "Å(ngstr[öo]m)?": "angstrom",
    "Ω": "ohm",
    r"(?i)^(°|o|deg(ree)?s?\.?)? ?c(elsius)?\b": "C",
    "°": "",
    "%( ?RH)?": "percent",
    r"\*\*": "^",
    r"(?i) (?=dc$)|\s+(?=[/*])|(?<=[/*])\s+": "",
}
_MEGA_OR_MILLI = re.compile(r"M(?![EeIi])")
_QUANTITY = re.compile(r"([-+]?(?:\d[\d,]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)")
_FACTOR = r"[A-Za-z]+(?:\^?-?\d)?"
_UNIT = re.compile(rf"(?:{_FACTOR}|1?)(?:[/*]{_FACTOR}){{0,3}}")
_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}


@cache
def _registry() -> "pint.UnitRegistry":
    import pint

    registry: pint.UnitRegistry = pint.UnitRegistry(filename=None)
    registry.load_definitions(_DEFINITIONS.splitlines())
    return registry


@cache
def _conversion(typed: str, unit: str) -> float | None:
    """How many `unit` make one `typed`, or None if that is another kind of thing or no unit at all."""
    if typed == unit:  # without the quarter of a second that pint takes to load
        return 1.0

    import pint

    if not _UNIT.fullmatch(typed):
        return None
    expression = re.sub(r"\^?(-?\d)(?=$|[/*])", r"**\1", typed.removeprefix("1"))
    expression = "1" + expression if expression.startswith("/") else expression
    try:
        return float(_registry().Quantity(1.0, expression).to(unit).magnitude)
    except (pint.PintError, ValueError):
        return None


def parse(text: object, unit: str, example: str) -> float:
    """The number of `unit` in `text`. The unit `degC` means an absolute temperature, `K` a difference.

    Raises ValueError with a cure that quotes `example`.
    """
    cleaned = unicodedata.normalize("NFKC", str(text).translate(_LOOK_ALIKES)).strip()
    cleaned = re.sub(r"^(±|\+/-)\s*", "", cleaned) if unit in ("K", "percent") else cleaned  # a tolerance
    match = _QUANTITY.fullmatch(cleaned) if len(cleaned) < 100 else None
    if not match:
        raise ValueError(f"'{str(text)[:60]}' is not a quantity. Write a number and a unit, like '{example}'")
    number, typed = match.groups()
    if "," in number:
        raise ValueError(f"the comma in '{text}' is ambiguous. Use a decimal point, and no thousands mark")
    if not typed:
        raise ValueError(f"{text} has no unit. Write it with one, like '{example}'")
    for spelling, name in _SPELLINGS.items():
        typed = re.sub(spelling, name, typed)
    factor = _conversion(typed, unit)
    if factor is None and not _MEGA_OR_MILLI.match(typed):
        factor = _conversion(typed := typed.lower(), unit)
    if factor is None or (unit == "degC" and factor != 1):
        raise ValueError(f"'{text}' has the wrong unit. Write it like '{example}'")
    value = float(f"{float(number) * factor:.15g}")  # so that 10 uA equals 1e-5 A when limits are compared
    if unit == "degC":
        value -= ZERO_CELSIUS_K if typed in ("K", "kelvin") else 0
        if value <= -ZERO_CELSIUS_K:
            raise ValueError(f"'{text}' is not above absolute zero")
    if not math.isfinite(value):
        raise ValueError(f"'{text}' is too large")
    return value


def parse_any(text: str) -> tuple[float, str]:
    """An electrical quantity or a bare number, as its value and its SI unit. Raises ValueError."""
    for unit in ("V", "A", "ohm", "Hz", "s", "W", "F"):
        with contextlib.suppress(ValueError):
            return parse(text, unit, ""), unit
    with contextlib.suppress(ValueError):
        if math.isfinite(value := float(text)):
            return value, ""
    raise ValueError(f"'{text[:60]}' is not a quantity. Write a number and a unit, like '10 uA' or '1.2 V'")


def in_units(unit: str, example: str) -> BeforeValidator:
    """Annotation for a float field of a `Section` that is typed with a unit."""
    schema_type = Annotated[str, WithJsonSchema({"type": "string", "examples": [example]})]

    def validate(text: Any) -> float:
        return parse(text, unit, example)

    return BeforeValidator(validate, json_schema_input_type=schema_type)


def _fraction(text: Any) -> Any:
    if isinstance(text, int | float) and text > 1:
        raise ValueError(f"a share is less than or equal to 1. For percent, write '{text} %'")
    return parse(text, "percent", "5 %") / 100 if isinstance(text, str) else text


Volts = Annotated[float, in_units("V", "7 V")]
Amperes = Annotated[float, in_units("A", "10 uA")]
Seconds = Annotated[float, in_units("s", "1000 h")]
Celsius = Annotated[float, in_units("degC", "170 C")]
Degrees = Annotated[float, in_units("K", "2 C")]  # a difference of temperature
Meters = Annotated[float, in_units("m", "9 nm")]
SquareMeters = Annotated[float, in_units("m**2", "0.785 mm2")]
CurrentDensity = Annotated[float, in_units("A/m**2", "2 MA/cm2")]
Ohms = Annotated[float, in_units("ohm", "1.5 kohm")]
Hertz = Annotated[float, in_units("Hz", "1 GHz")]
ElectronVolts = Annotated[float, in_units("eV", "0.7 eV")]
Percent = Annotated[float, in_units("percent", "85 %")]
Fraction = Annotated[float, BeforeValidator(_fraction, json_schema_input_type=float | str), Field(ge=0, le=1)]


def show(value: float, unit: str, digits: int = 4) -> str:
    """`1e-5, "A"` as `10 µA`."""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0:g} {unit}"
    rounded = float(f"{value:.{digits}g}")
    exponent = min(max(3 * math.floor(math.log10(abs(rounded)) / 3), -15), 9)
    return f"{rounded / 10.0**exponent:.{max(digits, 3)}g} {_PREFIXES[exponent]}{unit}"


def show_like(value: float, typed: str) -> str:
    """A value in SI units, in the unit of a quantity as somebody typed it."""
    if value and (match := _QUANTITY.fullmatch(typed.strip())):
        for unit in ("s", "V", "A", "m", "m**2", "ohm", "Hz"):
            with contextlib.suppress(ValueError):
                return f"{value / parse(f'1 {match[2]}', unit, ''):.5g} {match[2]}"
    return f"{value:.10g}"


def show_number(value: float, digits: int = 3) -> str:
    """A result to `digits` significant figures, with an exponent only where it helps."""
    rounded = float(f"{value:.{digits}g}")
    if 10 ** (digits - 1) <= abs(rounded) < 1e7:
        return f"{rounded:,.0f}"
    zeros = "" if math.isclose(rounded, value, rel_tol=1e-12) else "#"  # 2.004 is 2.00, but 2 is 2
    return re.sub(r"\.?e\+?(-?)0*", r"e\1", f"{rounded:{zeros}.{digits}g}")


def show_fraction(fraction: float) -> str:
    """A fraction of parts: in percent from 0.1% up, and in ppm below that."""
    if 0.9995 <= fraction < 1:
        return "> 99.9%"
    if 0 < fraction < 0.9995e-9:
        return "< 0.001 ppm"
    if 0 < fraction < 0.9995e-3:
        return f"{show_number(1e6 * fraction)} ppm"
    return "–" if math.isnan(fraction) else f"{show_number(100 * fraction)}%"


def show_duration(seconds: float) -> str:
    """Seconds in the unit that an engineer would say them in."""
    if seconds < 120:
        return show(seconds, "s", 3)
    if seconds < SECONDS_PER_HOUR:
        return f"{seconds / 60:.3g} min"
    hours = seconds / SECONDS_PER_HOUR
    if hours < 2 * HOURS_PER_YEAR:
        return f"{show_number(hours, 4 if hours >= 1000 else 3)} h"
    return f"{show_number(hours / HOURS_PER_YEAR)} years"
