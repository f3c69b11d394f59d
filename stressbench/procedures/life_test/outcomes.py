"""What a run file says of each unit and each lot."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from stressbench.core.stations import Board, StationSource
from stressbench.procedures.life_test.recipe import LifeTestRecipe
from stressbench.procedures.life_test.unit_tracker import TESTER_FAILED, TrackedUnit, UnitTracker
from stressbench.results import operator_word
from stressbench.results.unit_record import Fate, UnitRecord
from stressbench.runfile.reader import RunFile


class Spread(NamedTuple):
    mean: float
    least: float
    most: float


class Study:
    """One run. Its readings stay in the file, and only their aggregates are read."""

    def __init__(self, record: RunFile, recipe: LifeTestRecipe) -> None:
        self.record, self.recipe = record, recipe
        self.tracker = UnitTracker(record, recipe)
        self.finished = record.state == "finished"
        self.outcomes = [self._outcome(unit) for unit in self.tracker.units.values()]

    def _outcome(self, unit: TrackedUnit) -> "Outcome":
        tracker, recipe = self.tracker, self.recipe
        age, last = tracker.age(unit) / recipe.age_scale, len(recipe.schedule) - 1
        fate: Fate = "on test"
        if unit.state != "good":
            fate = unit.state
        elif tracker.result(last, unit):
            fate = "passed"
        elif self.finished:
            fate = "pending"
        good_until = (
            0.0 if fate == "rejected" else unit.failed_after / recipe.age_scale if unit.has_failed else age
        )
        results = filter(None, (tracker.result(number, unit) for number in sorted(tracker.readouts)))
        return Outcome.from_finding(
            self.record,
            unit.name,
            vars(unit),
            study=self,
            unit=unit,
            generated=recipe.units is None,
            lot=unit.lot,
            place=f"board {unit.board}, socket {unit.socket}" if unit.board else "",
            stress=recipe.conditions,
            age_unit=recipe.age_unit,
            # After its last good reading, a unit that the bench may have lost touch with earns no hours.
            exposure=good_until if fate in ("rejected", "unconfirmed") else age,
            good_until=good_until,
            failed_by=unit.failed_by / recipe.age_scale if unit.has_failed else None,
            measured={name: value for result in results for name, value in result["values"].items()},
            fate=fate,
            state=unit.state,
            detail=unit.detail,
        )

    @cached_property
    def boards(self) -> dict[str, Board]:
        if self.record.imported:
            return {}
        source = StationSource.from_document(self.record.document("station"), self.record.header["station"])
        return source.station.wiring.boards

    @cached_property
    def vouched(self) -> set[str]:
        """The roles whose level rests on the operator's word."""
        return {event.details["role"] for event in self.record.events if event.kind == operator_word.EVENT}

    @cached_property
    def stressed_on(self) -> Counter[str]:
        """By board, how many units."""
        return Counter(outcome.unit.board for outcome in self.outcomes if outcome.exposure)

    @cached_property
    def measured(self) -> dict[tuple[str, str], Spread]:
        """Under stress, by unit, board or role, and by quantity."""
        what = "unit, quantity, avg(value), min(value), max(value)"
        rows = self.record.grouped(what, "unit, quantity", "phase = 'stress' AND value IS NOT NULL")
        return {(unit, quantity): Spread(*values) for unit, quantity, *values in rows}


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcome(UnitRecord):
    study: Study
    unit: TrackedUnit

    @property
    def has_only_shifted(self) -> bool:
        """Whether it failed by a change alone, and is still within every limit."""
        unit, tracker = self.unit, self.study.tracker
        if unit.mode != "readout" or TESTER_FAILED in unit.detail:
            return unit.mode == "drift"
        values = (tracker.result(unit.readout, unit) or {"values": {}})["values"]
        measured = (parameter for parameter in tracker.recipe.parameters if parameter.name in values)
        return not any(parameter.fault(values[parameter.name], None) for parameter in measured)

    @property
    def in_each_run(self) -> list["Outcome"]:
        """With the exposure that it had in that run alone."""
        stages = [*self.earlier, self]
        starts = [0.0, *(stage.exposure for stage in self.earlier)]
        return [
            replace(one, exposure=one.exposure - start) for one, start in zip(stages, starts, strict=True)
        ]

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "unit": self.name,
            "board": self.unit.board,
            "socket": self.unit.socket,
            "status": self.fate,
            "failed_after": None if self.failed_by is None else self.good_until,
            "mode": self.unit.mode or None,
        }
