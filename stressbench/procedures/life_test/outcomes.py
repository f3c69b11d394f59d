"""What a run file says of each unit and each lot."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stressbench.analysis.life.data import LifeData
from stressbench.analysis.sampling import Trial
from stressbench.core.stations import Board, StationSource
from stressbench.procedures.life_test.recipe import LifeTestRecipe
from stressbench.procedures.life_test.unit_tracker import TrackedUnit, UnitTracker
from stressbench.runfile.reader import RunFile
from stressbench.runner.procedure import Verdict

_SHORTEST_INTERVAL = 1.0  # second, or cycle


class Spread(NamedTuple):
    mean: float
    least: float
    most: float


class Tally(NamedTuple):
    """At a readout: what was found since the one before, and the units that set out from that."""

    failures: int
    unconfirmed: int
    units: int

    def __str__(self) -> str:
        return f"{self.failures}{f' + {self.unconfirmed}?' * bool(self.unconfirmed)} / {self.units}"


class Study:
    """One run. Its readings stay in the file, and only their aggregates are read."""

    def __init__(self, record: RunFile, recipe: LifeTestRecipe, prefix: str = "") -> None:
        self.record, self.recipe, self.prefix = record, recipe, prefix
        self.tracker = UnitTracker(record, recipe)
        self.finished = record.state == "finished"
        self.outcomes = [Outcome(self, unit, self.tracker.age(unit)) for unit in self.tracker.units.values()]
        names = dict.fromkeys(each.unit.lot for each in self.outcomes)
        self.lots = [Lot(self, name, [o for o in self.outcomes if o.unit.lot == name]) for name in names]

    @cached_property
    def boards(self) -> dict[str, Board]:
        source = StationSource.from_document(self.record.document("station"), self.record.header["station"])
        return source.station.wiring.boards

    @cached_property
    def stressed_on(self) -> Counter[str]:
        """By board, how many units."""
        return Counter(each.unit.board for each in self.outcomes if each.exposure)

    @cached_property
    def measured(self) -> dict[tuple[str, str], Spread]:
        """Under stress, by unit, board or role, and by quantity."""
        what = "unit, quantity, avg(value), min(value), max(value)"
        rows = self.record.grouped(what, "unit, quantity", "phase = 'stress' AND value IS NOT NULL")
        return {(unit, quantity): Spread(*values) for unit, quantity, *values in rows}


@dataclass(frozen=True)
class Outcome:
    study: Study
    unit: TrackedUnit
    age: float

    @property
    def name(self) -> str:
        return self.study.prefix + self.unit.name

    @property
    def status(self) -> str:
        """`passed`, `discounted`, `pending` (a readout), `on test`, or the state in which it left."""
        unit, tracker = self.unit, self.study.tracker
        if unit.state != "good":
            return "discounted" if unit.discounted else unit.state
        if tracker.result(len(tracker.recipe.schedule) - 1, unit):
            return "passed"
        return "pending" if self.study.finished else "on test"

    @property
    def unchecked(self) -> list[str]:
        """The parameters that it has passed without, on another tester's word."""
        tracker, recipe = self.study.tracker, self.study.recipe
        if self.status != "passed":
            return []
        last = len(recipe.schedule) - 1
        return [each.name for each in recipe.parameters if tracker.value(last, self.unit, each.name) is None]

    @property
    def exposure(self) -> float:
        """The age that it is credited with. After its last good reading, a unit that the bench may have
        lost touch with earns none."""
        if self.unit.state == "rejected":
            return 0.0
        return (
            self.unit.failed_after if self.unit.discounted or self.unit.state == "unconfirmed" else self.age
        )

    def to_dict(self) -> dict[str, Any]:
        unit, scale = self.unit, self.study.recipe.age_scale
        failed = unit.went_bad
        return {
            "unit": self.name,
            "lot": unit.lot,
            "board": unit.board,
            "socket": unit.socket,
            "status": self.status,
            "exposure": self.exposure / scale,
            "failed_after": unit.failed_after / scale if failed else None,
            "failed_by": unit.failed_by / scale if failed else None,
            **{key: getattr(unit, key) or None for key in ("mode", "detail", "mechanism", "reason")},
        }


@dataclass(frozen=True)
class Lot:
    study: Study
    own_name: str
    outcomes: Sequence[Outcome]

    @property
    def name(self) -> str:
        return self.study.prefix + self.own_name

    def count(self, *statuses: str) -> int:
        return sum(each.status in statuses for each in self.outcomes)

    @property
    def stressed(self) -> int:
        return len(self.outcomes) - self.count("rejected")

    @property
    def exposure(self) -> float:
        return sum(each.exposure for each in self.outcomes) / self.study.recipe.age_scale

    def by_readout(self) -> dict[float, Tally]:
        """By the readout's age."""
        tracker, found = self.study.tracker, {}
        for number, age in enumerate(tracker.recipe.schedule[1:], start=1):
            left = [each.status for each in self.outcomes if each.unit.readout == number]
            units = sum(o.unit.state == "good" or o.unit.readout >= number for o in self.outcomes)
            tally = Tally(left.count("failed"), left.count("unconfirmed"), units)
            if tally.failures or tally.unconfirmed or number in tracker.readouts:
                found[age] = tally
        return found

    def judged(self) -> tuple[Verdict | None, str]:
        """The verdict against the sampling plan, and why it is not a pass."""
        plan, failures = self.study.recipe.sampling, self.count("failed")
        if plan is None:
            return None, "the recipe has no sampling plan"
        if plan.is_failed_by(failures):
            return (
                "fail",
                f"lot {self.name} has {failures} failure{'s' * (failures > 1)}, and may have {plan.accept}",
            )
        if not self.study.finished:
            return None, "the run has not finished"
        if pending := self.count("pending"):
            return "pending", f"{pending} units of lot {self.name} have no result from the last readout"
        if opens := self.count("unconfirmed"):
            return "pending", f"lot {self.name} has {opens} unconfirmed open{'s' * (opens > 1)}"
        sample, needed = self.count("passed", "failed"), plan.units or self.stressed
        if not plan.is_filled_by(sample, self.count("passed"), self.stressed):
            return (
                None,
                f"only {sample} units of lot {self.name} saw the test through, of {max(needed, 1)} needed",
            )
        return "pass", ""

    def defective_bound(self, confidence: float) -> float | None:
        """In percent, from the units whose fate is known."""
        failures = self.count("failed", "unconfirmed")
        units = failures + self.count("passed")
        if not units or self.count("pending", "on test"):
            return None
        return (
            100.0 if failures == units else 100 * Trial(units, 1.0, failures).fraction_passing(1 - confidence)
        )

    def to_dict(self, confidence: float) -> dict[str, Any]:
        scale = self.study.recipe.age_scale
        return {
            "units": self.stressed,
            "failures": self.count("failed"),
            **{status: self.count(status) for status in ("unconfirmed", "discounted", "pulled", "rejected")},
            "exposure": self.exposure,
            "readouts": [{"at": age / scale, **own._asdict()} for age, own in self.by_readout().items()],
            "percent_defective_bound": self.defective_bound(confidence),
            "verdict": self.judged()[0],
        }


def interval(outcome: Outcome) -> tuple[float, float]:
    """In hours or cycles. A unit that has not failed has no upper end."""
    unit, scale = outcome.unit, outcome.study.recipe.age_scale
    if not unit.counts_as_failure:
        return outcome.exposure / scale, math.inf
    return unit.failed_after / scale, max(unit.failed_by, unit.failed_after + _SHORTEST_INTERVAL) / scale


def life_data(outcomes: Sequence[Outcome]) -> LifeData:
    intervals = [ends for ends in map(interval, outcomes) if ends != (0.0, math.inf)]
    rows, counts = np.unique(np.reshape(intervals, (-1, 2)), axis=0, return_counts=True)
    return LifeData(rows[:, 0], rows[:, 1], counts.astype(float))
