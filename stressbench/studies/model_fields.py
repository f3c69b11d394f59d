"""Kinds of value that the models' files share."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from stressbench.core.quantities import in_units

_MIN, _MAX = 1e-15, 1e15  # far past any real value, and far inside what arithmetic can hold


def _positive(value: float) -> float:
    if value <= 0:
        raise ValueError("this must be above zero. Correct it")
    if not _MIN <= value <= _MAX:
        raise ValueError("this is far too small or too large. Check the number and its unit")
    return value


def _refuse_bool(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false")
    return value


POSITIVE = AfterValidator(_positive)
Number = Annotated[float, BeforeValidator(_refuse_bool), Field(ge=-_MAX, le=_MAX)]
Positive = Annotated[Number, POSITIVE]
NotNegative = Annotated[Number, Field(ge=0)]
Hours = Annotated[float, in_units("h", "1000 h"), POSITIVE]
Duration = Annotated[float, in_units("s", "24 h"), POSITIVE]  # seconds
