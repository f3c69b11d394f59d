"""The rows of a qualification's table: each test of the plan, with the runs and entries that bear on it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from stressbench.core.wording import counted, first_few
from stressbench.qualification.checks import Trial
from stressbench.qualification.evidence import RunEvidence
from stressbench.qualification.plan import Plan, PlannedTest
from stressbench.qualification.rules import OutsideResult, Rule
from stressbench.results.verdict import Requirement, Status, verdict_of


@dataclass(frozen=True)
class Row:
    """`basis` is what its status rests on: `runs`, `outside`, `waiver`, `not applicable` or `nothing`."""

    test: PlannedTest
    basis: str
    checks: Sequence[Requirement]
    trial: Trial | None = None

    @property
    def label(self) -> str:
        return f"{self.test.rule.number} {self.test.key}".strip()

    @property
    def is_for_the_bench(self) -> bool:
        """It rests on runs, or is waiting for them."""
        return self.basis == "runs" or (self.basis == "nothing" and bool(self.test.rule.conditions))

    @property
    def status(self) -> Status:
        verdict = verdict_of(self.checks)
        return "met" if verdict == "pass" else "failed" if verdict == "fail" else "missing"

    @property
    def unmet(self) -> list[str]:
        checks = sorted(self.checks, key=lambda check: check.status != "failed")
        return list(dict.fromkeys(check.detail for check in checks if check.status != "met"))

    @property
    def caveats(self) -> list[str]:
        changes = [f"The plan changes {self.test.source}: {change}." for change in self.test.changes]
        return list(dict.fromkeys([*changes, *(check.caveat for check in self.checks if check.caveat)]))

    @property
    def requirement(self) -> Requirement:
        detail = self.checks[0].detail
        if self.trial and self.basis == "runs":
            detail = f"{len(self.trial.failed)} of {len(self.trial.sample):,} failed."
            detail += f" {self.trial.conditions_tested}"
            detail = detail.strip(" .") + "."
            if self.trial.is_to_failure:
                detail = " ".join(dict.fromkeys(run.analysis.result for run in self.trial.runs))
        missing = [check for check in self.checks if check.status == "missing"]
        name = self.test.rule.name
        return Requirement(
            f"{self.test.key}: {name}" if name else self.test.key,
            self.status,
            " ".join(self.unmet) or detail,
            self.test.source,
            awaited=all(check.awaited for check in missing),
            caveat=" ".join(self.caveats),
        )

    def to_dict(self) -> dict[str, Any]:
        trial = self.trial
        return self.requirement.to_dict() | {
            "test": self.test.key,
            "number": self.test.rule.number or None,
            "basis": self.basis,
            "run_files": [str(run.file.path) for run in trial.runs] if trial else [],
            "lots": dict(trial.lots) if trial else {},
            "failures": len(trial.failed) if trial else None,
            "checks": [check.to_dict() for check in self.checks],
            "evidence": self.test.evidence,
            "changes": self.test.changes,
        }


def rows_of(plan: Plan, runs: Sequence[RunEvidence], barred: dict[RunEvidence, str]) -> list[Row]:
    """`barred` has the runs that can meet no row, each with the reason."""
    tests_of = {run: _tests_of(run, plan) for run in runs}
    return [
        _row(test, plan, [run for run in runs if test.key in tests_of[run]], barred) for test in plan.tests
    ]


def _tests_of(run: RunEvidence, plan: Plan) -> list[str]:
    """Where several tests name its procedure, those whose stress it had; or failing any, all of them."""
    named = [test for test in plan.tests if run.recipe.procedure in test.rule.procedures]
    suited = [test for test in named if any(map(run.is_severe_enough, test.rule.conditions))]
    return [test.key for test in suited or named]


def _row(test: PlannedTest, plan: Plan, runs: list[RunEvidence], barred: dict[RunEvidence, str]) -> Row:
    trial = Trial(test.rule, runs, plan.temperatures) if runs else None
    checks = [
        Requirement("Evidence for this product", "missing", barred[run]) for run in runs if run in barred
    ]
    checks += trial.checks() if trial else []
    basis, entered = _entry(test.rule)
    verdict = verdict_of(checks)
    if verdict == "fail" or (verdict == "pass" and verdict_of(entered) != "fail"):
        basis = "runs"  # no entry hides a failure, and runs that pass need none
    elif entered:
        names = first_few([run.name for run in runs], 3)
        left = (
            [Requirement("Runs", "met", caveat=f"{names} did not meet it.")]
            if runs and verdict != "pass"
            else []
        )
        checks = [*entered, *left]
    elif runs:
        basis = "runs"
    else:
        checks = [Requirement("A result", "missing", _how_to_meet(test.rule))]
    return Row(test, basis, [replace(check, source=test.source) for check in checks], trial)


def _entry(rule: Rule) -> tuple[str, list[Requirement]]:
    if rule.outside:
        return "outside", list(_outside(rule, rule.outside))
    if rule.waiver:
        caveat = f"Waived by {rule.waiver.reference}: {rule.waiver.reason.rstrip('.')}."
        return "waiver", [Requirement("A waiver", "met", caveat=caveat)]
    if rule.not_applicable:
        detail = f"Not applicable: {rule.not_applicable.rstrip('.')}."
        return "not applicable", [Requirement("Whether it applies", "met", detail)]
    return "nothing", []


def _outside(rule: Rule, result: OutsideResult) -> Iterator[Requirement]:
    has_failed = result.result == "fail" or result.failures > (rule.accept or 0)
    failures = f" with {counted(result.failures, 'failure')}" if result.failures else ""
    detail = f"{'Failed' if has_failed else 'Passed'}{failures} at {result.lab}: {result.reference}."
    yield Requirement("An outside result", "failed" if has_failed else "met", detail)
    if (result.lots or 1) < (rule.lots or 1) or (result.units or 1) < (rule.units or 1):
        detail = f"{result.lab} tested {sample_words(result.lots, result.units)}, where the plan asks for"
        yield Requirement("Its sample", "missing", f"{detail} {sample_words(rule.lots, rule.units)}.")


def sample_words(lots: int | None, units: int | None) -> str:
    """`3 × 77` is three lots of 77."""
    return f"{lots or 1} × {units:,}" if units else counted(lots, "lot") if lots else ""


def _how_to_meet(rule: Rule) -> str:
    if rule.conditions:
        first = rule.conditions[0]
        asked = "; ".join(filter(None, [str(first), sample_words(rule.lots, rule.units)]))
        text = f"Run `{first.procedure}`" + (f" ({asked})." if asked else ".")
    else:
        text = "Stressbench does not run it. Enter its result in the plan."
    return text + (f" It is only for {rule.applies_to}." if rule.applies_to else "")
