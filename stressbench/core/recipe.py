"""The keys of every recipe."""

from typing import Any, Literal

from pydantic import Field, model_validator

from stressbench.core.documents import Section
from stressbench.core.quantities import Celsius, Seconds
from stressbench.core.stations import MeasureSettings
from stressbench.core.title_block import TitleBlock


class SafeStateChoice(Section):
    """`off`, or `cool_under_bias` for a life test, whose damage would anneal away in a hot, unbiased part."""

    mode: Literal["off", "cool_under_bias"] = "off"
    cool_to: Celsius = 55.0  # JESD22-A108
    timeout: Seconds = Field(default=4 * 3600.0, gt=0)

    @model_validator(mode="before")
    @classmethod
    def _mode_alone(cls, typed: Any) -> Any:
        return {"mode": typed} if isinstance(typed, str) else typed


class Product(Section):
    """What is being tested. Runs of different part numbers share no result."""

    part_number: str = Field(default="", max_length=200)
    package: str = Field(default="", max_length=200)
    max_temperature: Celsius | None = None  # in operation

    def __str__(self) -> str:
        return ", ".join(filter(None, (self.part_number, self.package)))


class Recipe(Section):
    """The keys of every recipe. Its `simulation:` section is taken out before a procedure sees it."""

    procedure: str
    title: str = ""
    product: Product = Product()
    lot: str = ""
    operator: str = ""
    notes: str = ""
    title_block: TitleBlock = Field(default_factory=TitleBlock, exclude=True)  # no part of the test
    safe_state: SafeStateChoice = SafeStateChoice()
    smus: dict[str, MeasureSettings] = {}  # by role
