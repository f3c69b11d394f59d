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
        if not (
            plans := [plan for recipe in {id(one): one for one in recipes}.values() for plan in recipe.plans]
        ):
            return None
        sizes = [plan.units for plan in plans]
        strictest = min(plans, key=lambda plan: (plan.allowed(self.tested), str(plan)))
        functional = min(filter(None, (plan.percent_functional for plan in plans)), default=None)
        units = None if None in sizes else max(filter(None, sizes))
        return strictest.model_copy(update={"units": units, "percent_functional": functional})

    @property
    def tested(self) -> int:
        """What a share of the lot is a share of."""
        return self.stressed - self.count("pulled", "discounted")

    @property
    def functional_failures(self) -> int:
        return sum(outcome.fate == "failed" and not outcome.has_only_shifted for outcome in self.outcomes)

    @property
    def may_be_resubmitted(self) -> bool:
        """A screen that failed by no more than twice its share, or two units (MIL-PRF-38535K)."""
        plan, failures = self.plan, self.count("failed")
        if not (plan and plan.percent_defective) or self.count("on test", "pending", "unconfirmed"):
            return False
        shares = (
            (failures, plan.percent_defective),
            (self.functional_failures, plan.percent_functional or 100),
        )
        is_within = all(count <= max(plan.allowed(self.tested, 2 * percent), 2) for count, percent in shares)
        return is_within and bool(plan.is_failed_by(failures, self.functional_failures, self.tested))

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
        if plan.is_failed_by(failures, self.functional_failures, self.tested):
            status, detail = "failed", self._too_many(plan)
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
            share = f": {100 * failures / self.tested:.3g}%" if plan.percent_defective else ""
            status, detail = "met", f"{failures} of {passed + failures} failed{share}."
        awaited = self.count("pending", "unconfirmed") > 0 and all(
            outcome.study.finished for outcome in self.outcomes
        )
        recipe = self.outcomes[0].study.recipe
        is_editions = plan.percent_defective and plan.percent_defective == recipe.standard.get(
            "percent_defective"
        )
        source = recipe.standard.cite("percent_defective") if is_editions else "the recipe"
        return [Requirement(f"Lot {self.name}: {plan} in {needed}", status, detail, source, awaited=awaited)]

    def _too_many(self, plan: Sampling) -> str:
        count, kind, allowed = self.count("failed"), "failure", plan.allowed(self.tested)
        if count <= allowed:
            count, kind = self.functional_failures, "functional failure"
            allowed = plan.allowed(self.tested, plan.percent_functional)
        share = f" ({100 * count / self.tested:.3g}%)" if plan.percent_defective else ""
        again = " MIL-PRF-38535 would let it be resubmitted." if self.may_be_resubmitted else ""
        had = f"Lot {self.name} has {counted(count, kind)}{share}"
        return f"{had}, and its plan allows {allowed or 'none'}.{again}"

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
            "functional_failures": self.functional_failures,
            "percent_defective": 100 * self.count("failed") / self.tested if self.tested else None,
            "failures_allowed": int(self.plan.allowed(self.tested)) if self.plan else None,
            "may_be_resubmitted": self.may_be_resubmitted,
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
