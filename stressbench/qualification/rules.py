"""What a qualification plan says. The shipped standards and a user's plan have this one form."""

from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, Field, field_validator, model_validator

from stressbench.core.documents import AttachedFile, ConfigError, Section
from stressbench.core.quantities import Amperes, Celsius, Percent, Seconds, Volts, show, show_duration
from stressbench.core.recipe import Product
from stressbench.core.title_block import TitleBlock
from stressbench.procedures.common.preconditioning import MoistureLevel, Preconditioning
from stressbench.procedures.life_test.recipe import Energy

# How a rule is known: read in the standard's text; from a transcription or a vendor's quotation of it;
# recalled and not confirmed; or set by the plan's owner.
Evidence = Literal["read", "second hand", "recalled", "own"]
RuleKey = Literal[
    "applies_to",
    "conditions",
    "lots",
    "units",
    "accept",
    "preconditioning",
    "tested_at",
    "window",
    "high_voltage_window",
    "mission",
]
Words = Annotated[str, Field(max_length=500)]


def _not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError("this goes in the report, so it can't be empty. Fill it in")
    return text.strip()


Reference = Annotated[Words, AfterValidator(_not_blank)]


def celsius(value: float) -> str:
    return f"{value:g} °C".replace("-", "−")


class Condition(Section):
    """One way to meet a test. A stress that is at least as severe, and as long, meets it too."""

    procedure: str
    grades: list[int] = []  # those that it is for; by default all
    edition: Words = ""  # of the method, as a recipe names it
    temperature: Celsius | None = None
    junction_temperature: Celsius | None = None
    humidity: Percent | None = Field(default=None, gt=0, le=100)
    voltage: Volts | None = Field(default=None, gt=0)  # of the highest rail
    cold: Celsius | None = None
    hot: Celsius | None = None
    dwell: Seconds | None = Field(default=None, gt=0)
    trigger: Amperes | None = Field(default=None, gt=0)
    withstands: Volts | None = Field(default=None, gt=0)
    corners_withstand: Volts | None = Field(default=None, gt=0)
    duration: Seconds | None = Field(default=None, gt=0)
    cycles: int | None = Field(default=None, ge=1)

    @field_validator("procedure")
    @classmethod
    def _lower_case(cls, name: str) -> str:
        return name.strip().lower()

    @model_validator(mode="after")
    def _one_length(self) -> "Condition":
        if self.duration and self.cycles:
            raise ConfigError("give either a `duration` or `cycles`", "cycles")
        return self

    @property
    def levels(self) -> dict[str, float]:
        """The settings of the stress."""
        results = {"procedure", "grades", "edition", "duration", "cycles", "withstands", "corners_withstand"}
        return self.model_dump(exclude=results, exclude_none=True)

    def __str__(self) -> str:
        parts = [show_levels(self.levels)]
        parts += [f"{self.withstands:g} V"] if self.withstands else []
        parts += [f"corner pins {self.corners_withstand:g} V"] if self.corners_withstand else []
        parts += [show_duration(self.duration)] if self.duration else []
        parts += [f"{self.cycles:,} cycles"] if self.cycles else []
        parts += [f"by {self.edition}"] if self.edition else []
        return ", ".join(filter(None, parts))


def show_levels(levels: dict[str, float]) -> str:
    words = {
        "temperature": celsius,
        "junction_temperature": lambda value: f"Tj {celsius(round(value, 1))}",
        "humidity": lambda value: f"{value:g}% RH",
        "voltage": lambda value: f"{value:g} V",
        "cold": celsius,
        "hot": celsius,
        "dwell": lambda value: f"{show_duration(value)} soaks",
        "trigger": lambda value: f"±{show(value, 'A')}",
    }
    shown = {key: word(levels[key]) for key, word in words.items() if key in levels}
    if "cold" in shown and "hot" in shown:
        shown["cold"] = f"{shown['cold'].removesuffix(' °C')} to {shown.pop('hot')}"
    return ", ".join(shown.values())


class PreconditioningRule(Section):
    """For surface-mount parts."""

    msl: MoistureLevel | None = None  # this level, or one with a wetter soak
    reflows: int = Field(default=3, ge=0, le=20)

    def __str__(self) -> str:
        return (f"MSL {self.msl} or better, " if self.msl else "") + f"{self.reflows} × reflow"


class MissionConstants(Section):
    """For holding a test against a mission profile, where its recipe has no `acceleration`."""

    activation_energy: Energy = 0.7
    humidity_exponent: float | None = Field(default=None, gt=0, le=10)
    swing_exponent: float | None = Field(default=None, ge=0.1, le=20)


class OutsideResult(Section):
    """A test that was made elsewhere, or without Stressbench."""

    result: Literal["pass", "fail"]
    lab: Reference
    reference: Reference
    conditions: Words = ""
    lots: int | None = Field(default=None, ge=1)
    units: int | None = Field(default=None, ge=1)  # in each lot
    failures: int = Field(default=0, ge=0)

    @field_validator("result", mode="before")
    @classmethod
    def _any_case(cls, typed: Any) -> Any:
        return typed.lower() if isinstance(typed, str) else typed


class Waiver(Section):
    reason: Reference
    reference: Reference  # the customer's approval


class Rule(Section):
    """One test of a plan. Without `conditions`, it is one that Stressbench does not run."""

    number: Words = ""
    name: Words = ""
    method: Words = ""
    applies_to: Words = ""  # the kind of part that needs it, if not all do
    conditions: list[Condition] = Field(default=[], max_length=50)  # any one will do
    lots: int | None = Field(default=None, ge=1, le=100)
    units: int | None = Field(default=None, ge=1, le=1_000_000)  # in each lot; for ESD, at the level
    accept: int | None = Field(
        default=None, ge=0
    )  # failures in all; by default none, except in wear-out tests
    preconditioning: PreconditioningRule | None = None
    tested_at: list[Literal["room", "hot", "cold"]] = []
    window: Seconds | None = Field(default=None, gt=0)  # from the end of a stress to its readout
    high_voltage_window: Seconds | None = Field(default=None, gt=0)  # with a rail above 10 V
    mission: MissionConstants | None = None
    evidence: dict[RuleKey, Evidence] = {}
    # What the plan's owner enters.
    preconditioned: Preconditioning | None = None  # for runs whose recipes have no record of it
    outside: OutsideResult | None = None
    waiver: Waiver | None = None
    not_applicable: Reference | None = None  # why

    @model_validator(mode="before")
    @classmethod
    def _nothing_entered(cls, typed: Any) -> Any:
        return {} if typed is None else typed

    @field_validator("evidence", mode="before", json_schema_input_type=Evidence | dict[RuleKey, Evidence])
    @classmethod
    def _one_for_all(cls, typed: Any) -> Any:
        return dict.fromkeys(RULE_KEYS, typed) if isinstance(typed, str) else typed

    @model_validator(mode="after")
    def _one_entry(self) -> "Rule":
        if len(keys := [key for key in ("outside", "waiver", "not_applicable") if getattr(self, key)]) > 1:
            raise ConfigError(f"this test has `{keys[0]}` too. Keep one of them", keys[1])
        return self

    @property
    def procedures(self) -> list[str]:
        return list(dict.fromkeys(condition.procedure for condition in self.conditions))


RULE_KEYS: tuple[RuleKey, ...] = get_args(RuleKey)


class OperatingRange(Section):
    """What `hot` and `cold` mean under `tested_at`."""

    cold: Celsius
    hot: Celsius


class PlanFile(Section):
    title: Words = ""
    standard: str = ""  # whose tests this plan starts from
    grade: int | None = None
    evidence: Evidence = "own"  # of each rule that states none
    grades: dict[int, OperatingRange] = {}
    temperatures: OperatingRange | None = None  # where there are no grades
    product: Product = Product()
    title_block: TitleBlock = TitleBlock()
    surface_mount: bool = True
    mission: AttachedFile | None = None
    tests: dict[Annotated[str, Field(max_length=50)], Rule] = Field(default={}, max_length=200)

    @field_validator("tests", mode="before")
    @classmethod
    def _none_listed(cls, typed: Any) -> Any:
        return {} if typed is None else typed
