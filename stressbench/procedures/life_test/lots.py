"""Each lot of a life or environmental test, against its sampling plan."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from stressbench.analysis.sampling import Trial
from stressbench.core.wording import counted
from stressbench.procedures.life_test.outcomes import Outcome
from stressbench.procedures.life_test.recipe import Sampling
from stressbench.results.unit_record import Fate
from stressbench.results.verdict import CRITERION, Requirement, Status, Verdict, verdict_of
from stressbench.runfile.reader import RunFile


class Tally(NamedTuple):
    """At a readout: what was found since the one before, and the units that set out from that."""

    failures: int
    unconfirmed: int
    units: int
    tested: int  # those of the units that have a result from it

    def __str__(self) -> str:
        if not self.tested and self.units > self.failures + self.unconfirmed:
            return f"{self.failures} failed; not made" if self.failures else "not made"
        return f"{self.failures}{f' + {self.unconfirmed}?' if self.unconfirmed else ''} / {self.units}"


@dataclass(frozen=True)
class Lot:
    name: str
    outcomes: Sequence[Outcome]
    checks: Sequence[Requirement]  # of the readouts and the stress in its runs

    def count(self, *fates: Fate) -> int:
        return sum(outcome.fate in fates for outcome in self.outcomes)

    @property
    def stressed(self) -> int:
        return len(self.outcomes) - self.count("rejected")

    @property
    def exposure(self) -> float:
        return sum(outcome.exposure for outcome in self.outcomes)

    @cached_property
    def plan(self) -> Sampling | None:
        """The strictest, if its units went through runs with different plans."""
        recipes = (stage.study.recipe for outcome in self.outcomes for stage in (*outcome.earlier, outcome))
        if not (plans := {recipe.sampling for recipe in recipes if recipe.sampling}):
            return None
        sizes = [plan.units for plan in plans]
        return Sampling(
            accept=min(plan.accept for plan in plans),
            units=None if None in sizes else max(filter(None, sizes)),
        )

    def by_readout(self) -> dict[float, Tally]:
        """By the readout's age, counted on from any earlier run of the same units."""
        fates: dict[float, Counter[str]] = {}
        reached, tested = set(), Counter[float]()
        for outcome in self.outcomes:
            start = 0.0
            for stage in (*outcome.earlier, outcome):
                unit, tracker = stage.unit, stage.study.tracker
                for number, age in enumerate(tracker.recipe.schedule[1:], start=1):
                    if number in tracker.readouts or (unit.readout == number and stage.counts_as_failure):
                        reached.add(start + age)
                    if unit.state == "good" or unit.readout >= number:
                        fate = stage.fate if unit.readout == number else "good"
                        fates.setdefault(start + age, Counter())[fate] += 1
                        tested[start + age] += tracker.result(number, unit) is not None
                start += tracker.recipe.schedule[-1]
        counts = {age: fates.get(age, Counter()) for age in sorted(reached)}
        return {
            age: Tally(tally["failed"], tally["unconfirmed"], tally.total(), tested[age])
            for age, tally in counts.items()
        }

    @cached_property
    def requirements(self) -> list[Requirement]:
        if (plan := self.plan) is None:
            return [Requirement(CRITERION, "missing", "The recipe has no `sampling` plan.")]
        failures, passed, lot = self.count("failed"), self.count("passed"), f"lot {self.name}"
        needed = max(plan.units or self.stressed, 1)
        status: Status = "missing"
        if plan.is_failed_by(failures):
            status, allows = "failed", plan.accept or "none"
            detail = f"Lot {self.name} has {counted(failures, 'failure')}, and its plan allows {allows}."
        elif on_test := self.count("on test"):
            detail = f"Lot {self.name} has {counted(on_test, 'unit')} still on test."
        elif self.count("pending"):
            detail = "Not every unit has had its last readout."
        elif opens := self.count("unconfirmed"):
            detail = f"Lot {self.name} has {counted(opens, 'unconfirmed failure')}."
        elif not plan.is_filled_by(passed + failures, passed, self.stressed):
            detail = (
                f"Only {counted(passed + failures, 'unit')} of {lot} saw the test through, of "
                f"{needed} needed."
            )
        else:
            status, detail = "met", f"{failures} of {passed + failures} failed."
        awaited = self.count("pending", "unconfirmed") > 0 and all(
            outcome.study.finished for outcome in self.outcomes
        )
        allowed = f"at most {counted(plan.accept, 'failure')}" if plan.accept else "no failure"
        name = f"Lot {self.name}: {allowed} in {needed}"
        return [Requirement(name, status, detail, awaited=awaited)]

    @property
    def verdict(self) -> Verdict | None:
        """Its sampling plan decides a failure. A pass needs the readouts and the stress too."""
        return verdict_of([*self.requirements, *self.checks])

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
        scale = self.outcomes[0].study.recipe.age_scale
        others: tuple[Fate, ...] = ("unconfirmed", "discounted", "pulled", "rejected")
        return {
            "units": self.stressed,
            "failures": self.count("failed"),
            **{fate: self.count(fate) for fate in others},
            "exposure": self.exposure,
            "readouts": [
                {"at": age / scale, **tally._asdict(), "made": tally.tested > 0}
                for age, tally in self.by_readout().items()
            ],
            "percent_defective_bound": self.defective_bound(confidence),
            "verdict": self.verdict,
        }


def lots_of(
    units: Sequence[Outcome], prefixes: Mapping[RunFile, str], checks: Mapping[RunFile, Sequence[Requirement]]
) -> list[Lot]:
    """Each run's lots are judged apart, unless units of the lot went on from one run to the next."""
    continued = {unit.identity[0]: unit.lot for unit in units if unit.earlier}
    lots: dict[str, list[Outcome]] = {}
    for unit in units:
        lots.setdefault(continued.get(unit.identity[0]) or prefixes[unit.run] + unit.lot, []).append(unit)
    runs = {
        name: {stage.run for unit in lot for stage in (*unit.earlier, unit)} for name, lot in lots.items()
    }
    return [
        Lot(name, lot, [check for run in runs[name] for check in checks[run]]) for name, lot in lots.items()
    ]
