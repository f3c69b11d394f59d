"""The record of a moisture soak and reflows (JESD22-A113) that the units had before their test."""

from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Field

from stressbench.core.documents import Section
from stressbench.core.quantities import Celsius

_Level = Literal["1", "2", "2a", "3", "4", "5", "5a", "6"]  # of J-STD-020, from the wettest soak
MOISTURE_LEVELS = get_args(_Level)
MoistureLevel = Annotated[
    _Level, BeforeValidator(lambda typed: str(typed).lower(), json_schema_input_type=int | str)
]


class Preconditioning(Section):
    """Stressbench does not make it, so it is on the user's word."""

    msl: MoistureLevel
    reflows: int = Field(ge=0, le=20)
    peak: Celsius | None = None  # of the reflows
    reference: str = Field(default="", max_length=500)  # the traveller or report that shows it

    def __str__(self) -> str:
        peak = "" if self.peak is None else f" at {self.peak:g} °C"
        reference = f" ({self.reference})" if self.reference else ""
        return f"MSL {self.msl}, {self.reflows} × reflow{peak}{reference}"
