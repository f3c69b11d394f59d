"""One entry of a pin list, as people write it in a device file or a spreadsheet."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints

from stressbench.core.documents import Section
from stressbench.core.errors import suggest
from stressbench.core.quantities import Amperes, Volts
from stressbench.readers.headers import plain
from stressbench.standards.device import MAX_PINS, Level, Pin, PinType

_SPELLINGS: dict[PinType, str] = {
    "supply": "power pwr p powersupply vdd vcc",
    "ground": "gnd g vss",
    "input": "in i di ai digitalinput analoginput",
    "output": "out o do ao od digitaloutput analogoutput opendrain",
    "io": "inout inputoutput bidirectional bidir dio aio gpio digitalio",
    "clock": "clk",
    "signal": "analog analogue passive nonsupply",
    "nc": "noconnect noconnection notconnected unconnected",
}
_TYPES = {word: kind for kind, words in _SPELLINGS.items() for word in (kind, *words.split())}
_NUMBER = re.compile(r"\w[\w.]{0,19}")
_RANGE = re.compile(r"([A-Z]{0,4})([1-9]\d{0,5}|0)-\1?([1-9]\d{0,5})")
_MAX_RATING = 1e4  # V or A
_YES, _NO = ("true", "yes", "y", "x"), ("false", "no", "n")


def _pin_number(text: str) -> str:
    number = re.sub(r"^(\d+)\.0$", r"\1", text.strip().upper())  # as a column of floats is saved
    if not _NUMBER.fullmatch(number):
        raise ValueError(f"'{text[:40]}' is not a pin number. Write it like 7 or AB12")
    return number


def pin_numbers(text: str) -> list[str]:
    """The pins of `7`, `ab12`, `4, 12, 13` or `A1-A8`."""
    numbers: list[str] = []
    for part in re.split(r"[,;]", text.upper()):
        if span := _RANGE.fullmatch(re.sub(r" ?[-–] ?", "-", part.strip())):
            first, last = int(span[2]), int(span[3])
            if not 0 < last - first < MAX_PINS - len(numbers):
                raise ValueError(f"'{part.strip()}' must rise, and stay within {MAX_PINS:,} pins. Correct it")
            numbers += [f"{span[1]}{index}" for index in range(first, last + 1)]
        else:
            numbers.append(_pin_number(part))
    return numbers


def _pin_type(text: Any) -> PinType:
    kind = _TYPES.get(plain(str(text)))
    if kind is None:
        raise ValueError(f"'{str(text)[:40]}' is not a type of pin. {suggest(text, _SPELLINGS)}")
    return kind


def _names(value: Any) -> Any:
    return list(filter(str.strip, re.split("[,;]", value))) if isinstance(value, str) else value


def _short(value: Any) -> Any:
    word = str(value).lower()
    return "yes" if word in _YES else None if word in _NO else value


def _reason(value: Any) -> Any:
    if str(value).lower() in _YES:
        raise ValueError("the report lists every exemption with its reason. Write the reason here")
    return None if str(value).lower() in _NO else value


def _lower(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def _plausible(value: float) -> float:
    if abs(value) >= _MAX_RATING:
        raise ValueError("no part is rated so high. Check the unit: M is mega, and m is milli")
    return value


_Volts = Annotated[Volts, AfterValidator(_plausible)]
_Label = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
_Number = Annotated[str, AfterValidator(_pin_number)]


class PinRow(Section):
    type: Annotated[PinType, BeforeValidator(_pin_type)]
    name: _Label | None = None
    group: _Label | None = None
    shorted: Annotated[_Label | None, BeforeValidator(_short)] = None
    supplies: Annotated[list[_Label] | None, BeforeValidator(_names)] = None
    pair: _Number | None = None
    differential: _Number | None = None
    clone: _Label | None = None
    hold: Annotated[Level | None, BeforeValidator(_lower)] = None
    exempt: Annotated[_Label | None, BeforeValidator(_reason)] = None
    vmax: _Volts | None = None
    vmin: _Volts | None = None
    msv: Annotated[_Volts, Field(gt=0)] | None = None
    inom: Annotated[Amperes, Field(ge=0), AfterValidator(_plausible)] | None = None
    power_up: int | None = None

    def pins(self, numbers: list[str]) -> list[Pin]:
        values: dict[str, Any] = dict(self.__dict__, name=self.name or "")
        values["supplies"] = tuple(dict.fromkeys(self.supplies)) if self.supplies else None
        if self.shorted == "yes":
            values["shorted"] = f"all of {self.group or self.name or numbers[0]}"
        if self.type in ("supply", "ground"):
            values["group"] = self.group or self.name or numbers[0]
        return [Pin(number, **values) for number in numbers]
