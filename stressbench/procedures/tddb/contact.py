"""Telling a capacitor from an empty socket or an open contact, which would never break down."""

import math
from dataclasses import dataclass

from stressbench.procedures.common.cells import Cell
from stressbench.procedures.common.low_current import SIGMAS, EmptyFixture
from stressbench.procedures.tddb.history import LeakageHistory
from stressbench.procedures.tddb.recipe import TddbRecipe

LOST_CONTACT = "lost contact"
_MIN_VOLTAGE_RATIO = 1.2  # of stress to use. Below it, tunnelling does not differ enough from Ohm's law
_OHMIC_MARGIN = 0.1
_CLEAR_OF_OPEN = 10  # times `open_below`, where Ohm's law can't tell a socket's leakage from an oxide's


@dataclass(frozen=True)
class ContactTest:
    """Currents are sizes, net of the empty fixture's. A socket's own leakage can't be measured apart from
    its part. But it goes as the voltage, whereas an oxide's current rises far more steeply. So the
    pre-check's current, scaled to the stress voltage, is the most that the socket can leak there."""

    open_below: float  # 0 turns the test off
    noise: float  # of the meter, rms
    voltage_ratio: float  # of stress to use

    @classmethod
    def of(cls, recipe: TddbRecipe, cell: Cell, empty: EmptyFixture) -> "ContactTest":
        return cls(recipe.precheck.open_below, empty.noise, abs(cell.voltage / recipe.use.voltage))

    @property
    def needs_lower_voltage(self) -> bool:
        """Whether the use voltage is too near the stress to show what the socket leaks."""
        return bool(self.open_below) and self.voltage_ratio < _MIN_VOLTAGE_RATIO

    def is_open_at_use(self, amperes: float) -> bool:
        """Only if the meter can tell. Any other unit is judged again under stress."""
        return amperes + SIGMAS * self.noise < self.open_below

    def reads_open(self, unit: LeakageHistory, amperes: float, has_shown_contact: bool, floor: float) -> bool:
        """Under stress. `floor` is the meter's."""
        if not has_shown_contact:
            return amperes < self.threshold(unit.at_use, is_first=True)
        # Over weeks the offset may drift by as much as its whole specification.
        threshold = self.threshold(unit.at_use, is_first=False)
        return bool(threshold) and amperes < max(threshold, min(floor, (unit.current or 0.0) / 10))

    def threshold(self, at_use: float, *, is_first: bool) -> float:
        """The least current under stress that shows a part. The first reading must clear twice the margin,
        so that a unit near the threshold does not seem to lose contact later."""
        if not self.open_below:
            return 0.0
        ratio = self.voltage_ratio if self.voltage_ratio >= _MIN_VOLTAGE_RATIO else 0.0
        margin = _OHMIC_MARGIN * ratio * at_use + SIGMAS * self.noise * math.hypot(1, self.voltage_ratio)
        least = self.open_below * (_CLEAR_OF_OPEN if is_first and not ratio else 1)
        return max(least, ratio * at_use + (2 if is_first else 1) * margin)
