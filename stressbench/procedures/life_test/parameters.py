"""What is measured at a readout, and how far it may be off or have moved."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pydantic import Field, field_validator, model_validator

from stressbench.core.documents import ConfigError, Section
from stressbench.core.quantities import parse, parse_any, show

_MEASURED = {"V": "A", "A": "V"}
_MUCH_OF_COMPLIANCE = 0.1
_NEXT_TO_NOTHING = 0.1  # of the current that a sound unit draws


@dataclass(frozen=True)
class Bounds:
    unit: str
    low: float
    high: float
    shift: float
    shift_is_relative: bool
    least_shift: float = 0.0  # allowed beside a relative shift, however small the initial value

    @property
    def unit_needed(self) -> str | None:
        """That of imported values. None if any will do, as for a relative shift alone."""
        return self.unit or (None if self.shift_is_relative and self.high == math.inf == -self.low else "")

    @property
    def smallest(self) -> float:
        """The least size, other than zero, that a reading must resolve. Infinite if there is none."""
        sizes = [abs(self.low), abs(self.high), math.inf if self.shift_is_relative else self.shift]
        return min(size or math.inf for size in sizes)

    def changes_allowed(self, initial: float) -> tuple[float, float]:
        """How far a unit may fall and rise from its initial value."""
        shift = max(self.shift * abs(initial) if self.shift_is_relative else self.shift, self.least_shift)
        return max(self.low - initial, -shift), min(self.high - initial, shift)

    # Each takes one unit's values, or arrays of them.

    def is_outside(self, value: Any) -> Any:
        return (value < self.low) | (value > self.high)

    def has_shifted(self, value: Any, initial: Any) -> Any:
        allowed = self.shift * (abs(initial) if self.shift_is_relative else 1)
        change = abs(value - initial) / (1 + 1e-9)  # exactly the allowance passes
        return (change > allowed) & (change > self.least_shift)


class Parameter(Section):
    """With `force`, the station's SMU measures it. Without, it comes from another tester's file."""

    name: str = Field(pattern=r"^\w[\w .-]{0,39}$")
    force: str | None = None
    compliance: str | None = None
    min: str | None = None
    max: str | None = None
    shift: str | None = None  # from the initial readout, either way: `10 %`, `50 mV`, or `100 % or 10 nA`

    @field_validator("shift", mode="before")
    @classmethod
    def _two_as_one(cls, typed: Any) -> Any:
        return " or ".join(map(str, typed)) if isinstance(typed, list) else typed

    @model_validator(mode="after")
    def _can_be_judged(self) -> "Parameter":
        if self.min is None and self.max is None and self.shift is None:
            raise ConfigError("nothing could fail this. Give it a `min`, a `max` or a `shift`")
        if (self.force is None) != (self.compliance is None):
            raise ConfigError("`force` and `compliance` go together. Give both, or neither")
        if self.force is not None and self._quantity("force")[1] not in _MEASURED:
            raise ConfigError("an SMU forces a voltage or a current. Write it like '1.2 V'", "force")
        if self.bounds.low >= self.bounds.high:
            raise ConfigError("no part could pass, as this is not above `min`. Raise it", "max")
        if self.bounds.shift <= 0 or self.bounds.least_shift < 0:
            raise ConfigError("this is how far it may move either way. Give a size above zero", "shift")
        if self.force is not None:
            ends = [abs(end) for end in (self.bounds.low, self.bounds.high) if math.isfinite(end)]
            if self.forced[2] <= max(ends, default=0.0):
                raise ConfigError("the SMU could not reach the limits. Raise this above them", "compliance")
        return self

    def _quantity(self, key: str, text: str = "") -> tuple[float, str]:
        try:
            return parse_any(text or getattr(self, key))
        except ValueError as error:
            raise ConfigError(str(error), key) from None

    @cached_property
    def forced(self) -> tuple[float, str, float]:
        """The level, its unit, and the compliance."""
        return *self._quantity("force"), self._quantity("compliance")[0]

    @property
    def largest_volts(self) -> float:
        """That the SMU may put on a unit."""
        level, unit, limit = self.forced
        return abs(level if unit == "V" else limit)

    @cached_property
    def bounds(self) -> Bounds:
        allowances = [text.strip() for text in self.shift.split(" or ")] if self.shift is not None else []
        shares = [text for text in allowances if text.endswith("%")]
        sizes = [text for text in allowances if text not in shares]
        if len(shares) > 1 or len(sizes) > 1:
            raise ConfigError("give a percentage, a size, or one of each, as in '100 % or 10 nA'", "shift")
        given = {
            key: self._quantity(key) for key in ("compliance", "min", "max") if getattr(self, key) is not None
        }
        given |= {"shift": self._quantity("shift", sizes[0])} if sizes else {}
        unit = next((symbol for _, symbol in given.values()), "")
        unit = unit if self.force is None else _MEASURED[self._quantity("force")[1]]
        for key, (_, symbol) in given.items():
            if symbol != unit:
                raise ConfigError(f"this parameter is in {unit or 'bare numbers'}. Write this so too", key)
        values = {key: value for key, (value, _) in given.items()}
        ends = values.get("min", -math.inf), values.get("max", math.inf)
        if shares:
            return Bounds(
                unit, *ends, parse(shares[0], "percent", "10 %") / 100, True, values.get("shift", 0.0)
            )
        return Bounds(unit, *ends, values.get("shift", math.inf), False)

    @property
    def quantity(self) -> str:
        """As the run file's readings name it."""
        return f"{self.name}_{self.bounds.unit.lower()}"

    def shown(self, value: float) -> str:
        return show(value, self.bounds.unit, 3) if self.bounds.unit else f"{value:.4g}"

    def fault(self, value: float | None, initial: float | None) -> str | None:
        """What is wrong with `value`, if anything. None is a reading past the compliance."""
        bounds = self.bounds
        if value is None:
            return f"{self.name} is past the compliance of {self.compliance}"
        if bounds.is_outside(value):
            limit = f"below {self.min}" if value < bounds.low else f"above {self.max}"
            return f"{self.name} is {self.shown(value)}, {limit}"
        if initial is not None and bounds.has_shifted(value, initial):
            return (
                f"{self.name} went from {self.shown(initial)} to {self.shown(value)}, more than {self.shift}"
            )
        return None

    def could_be_open(self, value: float | None, initial: float | None) -> bool:
        """Whether `value` leaves it in doubt that the meter reached the unit."""
        if self.forced[1] == "A" or value is None:  # an open line goes to a current source's compliance
            return self.forced[1] == "A" and value is None
        sound = max(self.bounds.low, -self.bounds.high) if initial is None else abs(initial)
        return abs(value) < _NEXT_TO_NOTHING * sound or not (
            self.fault(value, initial) or self.fault(0.0, initial)
        )

    @property
    def fails_an_open(self) -> bool:
        return bool(self.fault(None if self.forced[1] == "A" else 0.0, None))

    def is_explained_by(self, stray: float | None, value: float | None, initial: float | None) -> bool:
        """Whether `value` fails by what the meter reads with no unit joined, which is `stray`."""
        if not self.fault(value, initial):
            return False
        if self.forced[1] == "A":  # an open line goes to the compliance
            return not self.fault(stray, initial)
        if stray is None:
            return True
        if value is None:
            return abs(stray) > _MUCH_OF_COMPLIANCE * self.forced[2]
        return not self.fault(value - stray, initial)

    def __str__(self) -> str:
        limits = {"at least": self.min, "at most": self.max, "shift within": self.shift}
        judged = ", ".join(f"{words} {limit}" for words, limit in limits.items() if limit is not None)
        return f"{self.name}{f' at {self.force}' if self.force else ''}: {judged}"
