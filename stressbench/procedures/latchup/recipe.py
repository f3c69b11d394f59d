"""What a latch-up recipe says."""

from functools import cached_property
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from stressbench.core.documents import ConfigError, Section
from stressbench.core.errors import InputError, suggest
from stressbench.core.quantities import Amperes, Celsius, Fraction, Seconds, show
from stressbench.instruments.latchup_tester.role import Setup
from stressbench.procedures.common.editions import StandardRecipe
from stressbench.procedures.common.post_test import Method
from stressbench.readers.device_file import AttachedDevice
from stressbench.runner.conditions import Soak
from stressbench.standards import latchup_limits as limits
from stressbench.standards.latchup import CurrentPulse, LatchupPlan, Pulse, plan_latchup

MAX_UNITS = 1000
_EVERY_SUPPLY = ""
_ROOM_C = 30.0  # a warm room


class Damage(Section):
    """A unit is damaged once a supply current has moved by both of these since before its first pulse."""

    shift: Fraction = 0.2
    at_least: Amperes = Field(default=1e-3, gt=0)

    def shows(self, first: float, now: float) -> bool:
        return abs(now - first) >= max(self.shift * abs(first), self.at_least)


class LatchupRecipe(StandardRecipe):
    editions = limits.EDITIONS

    device: AttachedDevice
    units: list[str] = Field(default=["U1", "U2", "U3"], min_length=1, max_length=MAX_UNITS)
    test_class: Literal["I", "II"] = Field(default="I", alias="class")
    temperature: Celsius | None = None
    soak: Soak = Soak()
    triggers: list[Amperes] = Field(default=list(limits.BINS), min_length=1, max_length=50)
    required: Amperes = limits.DEFAULT_TRIGGER
    width: Seconds = 0.005
    wait: Seconds = Field(default=0.01, ge=0.001, le=5)
    cool_down: Seconds = Field(default=0.1, ge=0, le=600)
    supply_limit: dict[str, Amperes]
    input_limit: Amperes = Field(default=0.01, gt=0)
    damage: Damage = Damage()
    post_test: Method = "entered"

    @field_validator("units", mode="before")
    @classmethod
    def _counted(cls, typed: Any) -> Any:
        if isinstance(typed, list):
            return typed
        if type(typed) is not int or not 1 <= typed <= MAX_UNITS:
            raise ValueError(f"expected a count from 1 to {MAX_UNITS}, or a list of names")
        return [f"U{number}" for number in range(1, typed + 1)]

    @field_validator("test_class", mode="before")
    @classmethod
    def _roman(cls, typed: Any) -> Any:
        return {"1": "I", "2": "II"}.get(str(typed), str(typed).upper())

    @field_validator("supply_limit", mode="before")
    @classmethod
    def _one_for_all(cls, typed: Any) -> Any:
        return typed if isinstance(typed, dict) else {_EVERY_SUPPLY: typed}

    @model_validator(mode="after")
    def _makes_a_valid_test(self) -> "LatchupRecipe":
        names = {unit.strip().casefold() for unit in self.units} - {""}
        if len(names) < len(self.units):
            raise ConfigError("a name is empty or given twice. Give each unit its own", "units")
        if self.test_class == "II" and self.temperature is None:
            raise ConfigError("class II is at the part's maximum operating `temperature`. Add that", "class")
        if self.test_class == "II" and (self.temperature or 0) <= _ROOM_C:
            message = "class II is at the part's maximum operating temperature, and cold parts latch less"
            raise ConfigError(f"{message}. Give one above {_ROOM_C:g} °C, or use `class: I`", "temperature")
        if self.test_class == "I" and self.temperature is not None:
            raise ConfigError(
                "class I is at room temperature. Remove this, or add `class: II`", "temperature"
            )
        if self.test_class == "I" and self.standard.get("class_ii"):
            message = f"{self.standard.name} tests at the part's maximum operating temperature"
            raise ConfigError(f"{message}. Add `class: II` and its `temperature`", "edition")
        self._check_timing()
        if self.safe_state.mode != "off":
            raise ConfigError(
                "a part that may be latched must not stay under bias. Remove this", "safe_state"
            )
        if round(self.required, 6) not in self.plan.triggers:
            message = f"the verdict is given at {show(self.required, 'A')}, which is not among the triggers"
            place = "required" if "required" in self.model_fields_set else "triggers"
            raise ConfigError(f"{message}. Add it to them, or set `required` to one of them", place)
        if not self.plan.pulses:
            raise ConfigError("every pin of this part is exempt, so there is nothing to test", "device")
        self._check_supply_limits()
        return self

    def requires(self, pulse: Pulse) -> bool:
        """Whether a latch on `pulse` fails the part."""
        return not isinstance(pulse, CurrentPulse) or abs(pulse.trigger) <= round(self.required, 6)

    def _check_timing(self) -> None:
        standard = self.standard
        shortest, longest = standard["shortest_pulse"], standard["longest_pulse"]
        if not (shortest <= self.width <= longest and self.width > 0):
            span = f"{show(shortest, 's')} to {show(longest, 's')}"
            raise ConfigError(f"a pulse lasts from {span} in {standard.name}. Write it like '5 ms'", "width")
        if self.wait < (least := standard.get("shortest_wait", 0.0)):
            raise ConfigError(f"{standard.name} waits {show(least, 's')} or more. Raise this", "wait")
        if standard.get("cools_for_width") and self.cool_down < self.width:
            message = f"in {standard.name} a part cools for at least a pulse's width"
            raise ConfigError(f"{message}. Make `cool_down` {show(self.width, 's')} or more", "width")

    def _check_supply_limits(self) -> None:
        names = [supply.name for supply in self.plan.supplies]
        for name in self.supply_limit:
            if name not in (*names, _EVERY_SUPPLY):
                raise ConfigError(
                    f"the part has no such supply. {suggest(name, names)}", "supply_limit", name
                )
        for supply in self.plan.supplies:
            limit = self.supply_limit.get(supply.name, self.supply_limit.get(_EVERY_SUPPLY))
            if limit is None:
                raise ConfigError(f"{supply.name} has no limit. Add it", "supply_limit")
            if limit < (least := limits.smallest_supply_limit(supply.inom or 0.0)):
                threshold = show(limits.latch_threshold(supply.inom or 0.0), "A")
                raise ConfigError(
                    f"{supply.name} counts as latched from {threshold}, which a limit of {show(limit, 'A')} "
                    f"would hide. Allow more than {show(least, 'A', 3)}",
                    "supply_limit",
                )

    @cached_property
    def plan(self) -> LatchupPlan:
        if not all(limits.MIN_TRIGGER <= trigger <= limits.MAX_TRIGGER for trigger in self.triggers):
            raise ConfigError(
                "a trigger is from 1 mA to 1 A, with no sign. Write it like '100 mA'", "triggers"
            )
        try:
            return plan_latchup(self.device, self.triggers)
        except InputError as error:
            raise ConfigError(str(error), "device") from None

    @cached_property
    def setup(self) -> Setup:
        typed = self.supply_limit
        by_supply = {s.name: typed.get(s.name) or typed[_EVERY_SUPPLY] for s in self.plan.supplies}
        return Setup(self.plan, by_supply, self.input_limit, self.width, self.wait)

    @property
    def has_i_test(self) -> bool:
        return isinstance(self.plan.pulses[0], CurrentPulse)

    @property
    def has_overvoltage(self) -> bool:
        return not isinstance(self.plan.pulses[-1], CurrentPulse)

    @property
    def why_not_class_ii(self) -> str:
        """Class II is at the part's maximum operating temperature. Empty for class I too."""
        highest = self.product.max_temperature
        if self.temperature is None or self.temperature >= (
            limits.LOWEST_CLASS_II_C if highest is None else highest
        ):
            return ""
        if highest is None:
            cure = "If it is this part's, give it as the `product`'s `max_temperature`."
            below = f"{self.temperature:g} °C is below any usual maximum operating temperature"
            return f"{below}, so this is no class II test. {cure}"
        return (
            f"{self.temperature:g} °C is below the part's maximum of {highest:g} °C, so this is no "
            "class II test."
        )

    @property
    def class_earned(self) -> str:
        return "I" if self.why_not_class_ii else self.test_class

    @property
    def conditions(self) -> str:
        hot = self.temperature is not None
        return f"class {self.class_earned}, {f'{self.temperature:g} °C' if hot else 'room temperature'}"
