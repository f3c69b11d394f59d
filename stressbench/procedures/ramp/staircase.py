"""One unit's ramp, judged reading by reading: on the bench, or from a log. All values are sizes."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from stressbench.procedures.common.low_current import SIGMAS
from stressbench.procedures.ramp.recipe import CurrentRise, VoltageDrop

_ABOVE_NOISE = 10  # a rise or a slope counts only from this many times the noise floor
_SLOPE_STEPS = 5
_OHMIC_MARGIN = 1.2
_SAME_LEVEL = 1e-9


class Point(NamedTuple):
    """A quantity that is in compliance is infinite."""

    seconds: float
    volts: float
    amperes: float
    settled: bool = True  # it is the last reading of its step


class Contact(NamedTuple):
    """A socket's own leakage goes as the voltage, whereas an oxide's rises far more steeply. So a reading
    at low voltage, scaled up, is the most that an empty socket can draw."""

    volts: float
    amperes: float
    noise: float
    open_below: float

    def is_shown_by(self, point: Point) -> bool:
        ratio = point.volts / self.volts
        ohmic = _OHMIC_MARGIN * ratio * self.amperes + 2 * SIGMAS * self.noise * math.hypot(1, ratio)
        return point.amperes > max(ohmic, self.open_below)


@dataclass
class Staircase:
    criteria: CurrentRise | VoltageDrop
    contact: Contact
    short_above: float
    good: list[Point] = field(default_factory=list)
    steps: list[Point] = field(default_factory=list)  # the settled ones of those
    charge: float = 0.0
    broken: Point | None = None
    criterion: str = ""

    def add(self, point: Point) -> None:
        if self.broken:
            return
        if criterion := self._criterion_met(point):
            self.broken, self.criterion = point, criterion
            if criterion != "current":  # only the end of each step was judged by it
                self.good = self.good[: self.good.index(self.steps[-1]) + 1] if self.steps else []
            return
        self.charge += point.amperes * (point.seconds - (self.good[-1].seconds if self.good else 0.0))
        self.good.append(point)
        if point.settled:
            self.steps.append(point)

    def _criterion_met(self, point: Point) -> str:
        criteria = self.criteria
        if isinstance(criteria, VoltageDrop):
            highest = max((step.volts for step in self.steps[-_SLOPE_STEPS:]), default=0.0)
            if point.amperes >= self.short_above:  # a whole oxide needs more than the use voltage for this
                highest = max(highest, self.contact.volts)
            return "voltage drop" if point.volts < criteria.falls_to * highest else ""
        if point.amperes >= criteria.current:
            return "current"
        if not (point.settled and self.steps):
            return ""
        last, floor = self.steps[-1], _ABOVE_NOISE * self.contact.noise
        if criteria.step and point.amperes > criteria.step * max(last.amperes, floor):
            return "step"
        earlier = self.steps[-_SLOPE_STEPS:][0]
        if criteria.slope and earlier.amperes > floor and 0 < earlier.volts < last.volts < point.volts:
            before = _fowler_nordheim_slope(earlier, last)
            if before > 0 and _fowler_nordheim_slope(last, point) > criteria.slope * before:
                return "slope"
        return ""

    def finding(self) -> dict[str, Any]:
        """What the ramp came to. A unit is credited with no step after the last that shows contact."""
        shown = next((step for step in reversed(self.steps) if self.contact.is_shown_by(step)), None)
        held = shown or (self.steps[-1] if self.broken and self.steps else None)
        has_contact = shown is not None and shown is self.steps[-1]
        good = self.good
        if self.steps and held is not self.steps[-1]:
            good = [point for point in good if held and point.seconds <= held.seconds]
        finding = {
            "contact": "shown" if has_contact else "lost" if shown else "not shown",
            "criterion": self.criterion,
            "held_v": held and held.volts,
            "held_a": held and held.amperes,
            "good_until_s": good[-1].seconds if good else 0.0,
            "charge_c": _charge(good),
            "one_microampere_v": next((step.volts for step in self.steps if step.amperes >= 1e-6), None),
        }
        points = [*self.good, *([self._as_if_whole(self.broken)] if self.broken else [])]
        ends = [
            point
            for point, after in zip(points, [*points[1:], None], strict=False)
            if after is None or abs(after.volts - point.volts) > _SAME_LEVEL
        ]
        return finding | {
            "until_s": [point.seconds for point in ends],
            "levels_v": [point.volts for point in ends],
            "charge_at_most_c": _charge(points),
        }

    def _as_if_whole(self, broken: Point) -> Point:
        """The stress of the step that broke it. What was not forced there goes on from the steps before."""
        if not self.steps:
            return broken._replace(amperes=0.0, volts=max(broken.volts, self.contact.volts))
        before, last = self.steps[-2:][0], self.steps[-1]
        if isinstance(self.criteria, VoltageDrop):
            rise = last.volts - before.volts if broken.amperes > last.amperes else 0.0
            return broken._replace(volts=last.volts + max(rise, 0.0))
        growth = min(max(last.amperes / (before.amperes or math.inf), 1.0), 10.0)
        return broken._replace(amperes=last.amperes * growth)


def _charge(points: list[Point]) -> float:
    starts = [0.0, *(point.seconds for point in points)]
    return sum(point.amperes * (point.seconds - start) for point, start in zip(points, starts, strict=False))


def _fowler_nordheim_slope(low: Point, high: Point) -> float:
    """The size of the slope of ln(I/V²) against 1/V."""
    if not (low.amperes and high.amperes):
        return 0.0
    return math.log(high.amperes / low.amperes * (low.volts / high.volts) ** 2) / (
        1 / low.volts - 1 / high.volts
    )


def outcome(ramp: dict[str, Any], fails_post_test: bool) -> str:
    """From the `finding` of a unit that passed the pre-test."""
    if ramp["criterion"]:
        return "catastrophic" if fails_post_test else "non-catastrophic"
    if fails_post_test:
        return "masked catastrophic"
    return {"shown": "survived", "lost": "lost contact", "not shown": "open"}[str(ramp["contact"])]
