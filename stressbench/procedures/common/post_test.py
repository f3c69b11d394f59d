"""A unit's test after its stress: measured by the procedure, entered at a prompt, or imported later."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from stressbench.core.wording import first_few
from stressbench.procedures.common.tested_at import show_temperatures
from stressbench.report.page import Block, Notice, Table
from stressbench.results.run_record import show_utc
from stressbench.results.unit_record import Fate
from stressbench.results.verdict import TONES, Requirement, Verdict
from stressbench.runfile.reader import RunFile
from stressbench.runner.run import Run

FINDING = "post-test"

Method = Literal["measured", "entered", "imported"]  # what a recipe's `post_test:` key takes


@dataclass(frozen=True)
class PostTest:
    outcome: Verdict
    method: Method
    reason: str = ""
    utc: float = 0.0
    replaces: tuple[str, ...] = ()  # earlier results of this unit, in words
    tested_at: frozenset[float] = frozenset()  # the stated temperatures at which it had this outcome

    @property
    def fate(self) -> Fate:
        return "passed" if self.outcome == "pass" else "failed" if self.outcome == "fail" else "pending"

    @property
    def state(self) -> str:
        return {"pass": "passed post-test", "fail": "failed", "pending": "awaiting post-test"}[self.outcome]

    @property
    def remarks(self) -> str:
        where = f"At {show_temperatures(self.tested_at)}" if self.tested_at else ""
        sentences = [self.reason, where, *(f"Replaces: {earlier}" for earlier in self.replaces)]
        return " ".join(f"{sentence.rstrip('.')}." for sentence in sentences if sentence)


def record(run: Run, unit: str, outcome: Verdict, method: Method, reason: str = "") -> Verdict:
    """Record `pending` as soon as a unit is stressed: only such units can be given a result later."""
    run.record_result(FINDING, unit, outcome=outcome, method=method, reason=reason)
    return outcome


def enter(run: Run, unit: str) -> Verdict:
    """Ask the operator. Simulated parts get the action `post-test` with the detail `unit`."""
    question = f"Test unit {unit} against its data sheet. What is the result?"
    answer = run.ask(question, "post-test", choices=("later", "pass", "fail"), unit=unit)
    return record(
        run, unit, "pass" if answer == "pass" else "fail" if answer == "fail" else "pending", "entered"
    )


def results(run: RunFile) -> dict[str, PostTest]:
    """Each stressed unit's result."""
    history: dict[str, list[PostTest]] = {}
    for unit, utc, data in run.rows("findings", "kind = ?", [FINDING], "key, utc, data"):
        finding = json.loads(data)
        history.setdefault(unit, []).append(
            PostTest(
                finding["outcome"],
                finding["method"],
                finding["reason"],
                run.calendar_utc(utc),
                tested_at=frozenset(finding.get("tested_at", ())),
            )
        )
    return {unit: _standing(tests) for unit, tests in history.items()}


def _standing(history: Sequence[PostTest]) -> PostTest:
    """A result replaces the earlier ones, but a pass at one temperature never a failure at another."""
    standing: list[PostTest] = []
    replaced: list[PostTest] = []
    for test in history:
        earlier, standing = standing, []
        for old in earlier:
            is_repeated = old.tested_at <= test.tested_at
            if old.outcome == "fail" and not old.tested_at:
                is_repeated = not test.tested_at
            (replaced if is_repeated else standing).append(old)
        standing.append(test)
    failures = [test for test in standing if test.outcome == "fail"]
    return replace(
        (failures or standing)[-1],
        replaces=tuple(f"{old.outcome} ({old.method})" for old in replaced if old.outcome != "pending"),
        tested_at=frozenset().union(*(test.tested_at for test in failures or standing)),
    )


def combined(outcomes: Iterable[Verdict]) -> Verdict:
    """One failure fails them all, whatever is still to come."""
    distinct = set(outcomes)
    return "fail" if "fail" in distinct else "pass" if distinct == {"pass"} else "pending"


def overturned(results: Mapping[str, PostTest | None]) -> list[Requirement]:
    """A pass that replaced a failure is never a plain one. `results` are by the unit's name."""
    names = [
        name
        for name, result in results.items()
        if result
        and result.outcome == "pass"
        and any(earlier.startswith("fail") for earlier in result.replaces)
    ]
    caveat = f"The failed post-test of {first_few(names, 12)} was replaced by a pass."
    return (
        [Requirement("A reason for each replaced result", "met", source="the record", caveat=caveat)]
        if names
        else []
    )


def pending_notice(run: RunFile, results: Mapping[str, PostTest]) -> list[Block]:
    waiting = [unit for unit, result in results.items() if result.outcome == "pending"]
    if not waiting:
        return []
    command = f"stressbench post-test {run.path.name} --file RESULTS"
    return [Notice(f"The post-test is missing for {first_few(waiting, 12)}. Add it with: {command}")]


def table(results: Mapping[str, PostTest]) -> Table:
    rows = [
        [
            unit,
            result.outcome,
            result.method,
            "" if result.outcome == "pending" else show_utc(result.utc),
            result.remarks,
        ]
        for unit, result in results.items()
    ]
    tones = [TONES[result.outcome] for result in results.values()]
    return Table(["Unit", "Post-test", "How", "Recorded", "Remarks"], rows, tones=tones)
