"""The simulated CMOS parts: a recipe's `simulation.parts` for a latch-up test."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field, model_validator

from stressbench.core.documents import ConfigError, Section
from stressbench.core.quantities import Amperes, Fraction, Seconds, Volts


class WeakPin(Section):
    """A signal pin has a trigger current, and a supply pin a trigger voltage. Both are at 25 °C."""

    pin: str
    trigger: Amperes | None = Field(default=None, gt=0)
    voltage: Volts | None = Field(default=None, gt=0)
    polarity: Literal["positive", "negative", "both"] = "both"
    units: list[str] = []  # by default, all

    @model_validator(mode="after")
    def _one_threshold(self) -> "WeakPin":
        if (self.trigger is None) == (self.voltage is None):
            raise ConfigError("give a signal pin's `trigger` current, or a supply pin's trigger `voltage`")
        return self


class CmosSettings(Section):
    trigger: Amperes = Field(default=0.6, gt=0)  # of a sound pin at 25 °C
    spread: Annotated[Fraction, Field(le=0.5)] = 0.05  # the most that a pin's trigger current is off
    temperature_exponent: float = Field(default=2.0, ge=0, le=10)
    holding_current: Amperes = Field(default=0.02, gt=0)
    latch_current: Amperes | None = Field(default=None, gt=0)  # the most that a latch adds
    damage_after: Seconds = Field(default=2.0, gt=0)  # of one latch
    inom: Amperes | None = Field(default=None, gt=0)  # of every supply, in place of the data sheet's
    weak_pins: list[WeakPin] = []
    clamp_only: list[str] = []
    open_pins: list[str] = []
    open_after: int = Field(default=0, ge=0)  # pulses that a unit gets before those pins lose contact

    def check_pins(self, types: Mapping[str, str]) -> None:
        """Raise ConfigError unless the pins named here suit a part with these types of pin, by number."""
        weak_pins = [weak.pin for weak in self.weak_pins]
        named = {"weak_pins": weak_pins, "clamp_only": self.clamp_only, "open_pins": self.open_pins}
        for key, pins in named.items():
            for index, pin in enumerate(pins):
                if pin not in types:
                    raise ConfigError(f"the part has no pin {pin}. Give a pin's number", key, index)
        for index, weak in enumerate(self.weak_pins):
            kind = types[weak.pin]
            if kind in ("ground", "nc", "clock") or (kind == "supply") != (weak.voltage is not None):
                cure = "Give a supply pin a `voltage`, and an input, output or io pin a `trigger`"
                raise ConfigError(
                    f"pin {weak.pin} ({kind}) can't be weak like this. {cure}", "weak_pins", index
                )
