"""What `doctor` found, as JSON and in words."""

import statistics
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from stressbench.core.quantities import show
from stressbench.diagnostics.findings import Findings, Status
from stressbench.report.page import Block, Facts, Heading, Notice, Page, Table, Tone
from stressbench.report.result import Result
from stressbench.runner.safe_state import SafeOutcome

_TONES: dict[Status, Tone] = {"ok": "plain", "warning": "warning", "skipped": "warning", "failed": "bad"}


@dataclass(frozen=True)
class Checkup(Result):
    _station: str
    _simulated: bool
    _findings: list[Findings]
    _ended: SafeOutcome | None  # None if nothing was energised
    _saved: Path | None
    _left_on: str = ""  # a warning that an earlier run was never confirmed safe

    @property
    def ok(self) -> bool:
        """Whether every instrument answered as it should, and nothing that was tried failed."""
        return all(findings.ok for findings in self._findings) and (
            not self._ended or self._ended.needs_only_operator
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "station": self._station,
            "simulated": self._simulated,
            "ok": self.ok,
            "instruments": {findings.role: _as_json(findings) for findings in self._findings},
            "safe": None if self._ended is None else not self._ended.failed,
            "warnings": [self._left_on] if self._left_on else [],
            "saved": None if self._saved is None else str(self._saved),
        }

    def _page(self) -> Page:
        blocks = [block for findings in self._findings for block in _blocks(findings)]
        blocks += [Heading("Conclusion"), self._conclusion(), *self._final_state()]
        if self._left_on:
            blocks.append(Notice(self._left_on, "bad"))
        banners = ["SIMULATED. This says nothing about real instruments."] if self._simulated else []
        return Page(f"Station {self._station}", blocks, banners)

    def _conclusion(self) -> Notice:
        if faulty := [findings.role for findings in self._findings if not findings.ok]:
            return Notice(f"Not in order: {', '.join(faulty)}.", "bad")
        statuses = {step.status for findings in self._findings for step in findings.steps}
        if "skipped" in statuses:
            return Notice("Every instrument answers, but part of the exercise was skipped.")
        if "warning" in statuses or any(findings.errors or findings.retries for findings in self._findings):
            return Notice("Every instrument answers, but see the warnings above.")
        return Notice("All is well.", "good")

    def _final_state(self) -> list[Block]:
        if self._ended is None:
            state = Notice("No output was changed.", "plain")
        elif not self._ended.needs_only_operator:
            state = Notice(f"CHECK THE BENCH BY HAND. {self._ended}", "bad")
        else:
            state = Notice(self._ended.summary(), "plain" if self._ended.by_hand else "good")
        return [state, Notice(f"The conversation is in {self._saved}.", "plain")] if self._saved else [state]


def _response_time(findings: Findings) -> float | None:
    return statistics.median(findings.response_times) if findings.response_times else None


def _as_json(findings: Findings) -> dict[str, Any]:
    return {
        "driver": findings.driver,
        "resource": findings.resource,
        "ok": findings.ok,
        "identity": asdict(findings.identity) if findings.identity else None,
        "response_time": _response_time(findings),
        "errors": findings.errors,
        "retries": findings.retries,
        **(asdict(findings.diagnosis) if findings.diagnosis else dict.fromkeys(("cause", "problem", "cure"))),
        "steps": [asdict(step) for step in findings.steps],
    }


def _blocks(findings: Findings) -> list[Block]:
    where = f"at {findings.resource}" if findings.resource else "with no wire of its own"
    blocks: list[Block] = [Heading(f"{findings.role}: {findings.driver} {where}")]
    if findings.diagnosis:
        return [*blocks, Notice(findings.diagnosis.problem, "bad"), Notice(findings.diagnosis.cure, "plain")]
    if identity := findings.identity:
        seconds = _response_time(findings)
        facts = [
            ("Identity", str(identity)),
            ("Firmware", identity.firmware),
            ("Response time", "" if seconds is None else show(seconds, "s", 2)),
            ("Queued errors", "none" if not findings.errors else ""),
        ]
        blocks.append(Facts([(name, value) for name, value in facts if value]))
    if findings.errors:
        blocks.append(Notice(f"Its error queue held, from before: {'; '.join(findings.errors)}"))
    if findings.retries:
        blocks.append(Notice(f"Asked again {len(findings.retries)} times. The first: {findings.retries[0]}."))
    if findings.steps:
        rows = [[step.name, step.status, step.outcome] for step in findings.steps]
        tones = [_TONES[step.status] for step in findings.steps]
        blocks.append(Table(["Step", "Status", "Outcome"], rows, tones=tones))
    return blocks
