"""A unit's test after its stress: measured by the procedure, entered at a prompt, or imported later."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from stressbench.core.wording import first_few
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

    @property
    def fate(self) -> Fate:
        return "passed" if self.outcome == "pass" else "failed" if self.outcome == "fail" else "pending"

    @property
    def state(self) -> str:
        return {"pass": "passed post-test", "fail": "failed", "pending": "awaiting post-test"}[self.outcome]

    @property
    def remarks(self) -> str:
        sentences = [self.reason, *(f"Replaces: {earlier}" for earlier in self.replaces)]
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
    """Each stressed unit's latest result."""
    latest = run.findings(FINDING)
    history: dict[str, list[tuple[float, str]]] = {}
    what = "key, utc, json_extract(data, '$.outcome') || ' (' || json_extract(data, '$.method') || ')'"
    for unit, utc, words in run.rows("findings", "kind = ?", [FINDING], what):
        history.setdefault(unit, []).append((utc, words))
    return {
        unit: PostTest(
            finding["outcome"],
            finding["method"],
            finding["reason"],
            history[unit][-1][0],
            tuple(words for _, words in history[unit][:-1] if not words.startswith("pending")),
        )
        for unit, finding in latest.items()
    }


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
