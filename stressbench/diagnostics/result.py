"""What `doctor` found, as JSON and in words."""

import statistics
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from stressbench.core.quantities import show
from stressbench.diagnostics.findings import Chart, Status
from stressbench.report.page import Block, Facts, Heading, Notice, Page, Table, Tone
from stressbench.report.result import Result
from stressbench.runner.safe_state import SafeOutcome

_TONES: dict[Status, Tone] = {"ok": "plain", "warning": "warning", "skipped": "warning", "failed": "bad"}


@dataclass(frozen=True)
class Checkup(Result):
    _station: str
    _simulated: bool
    _charts: list[Chart]
    _ended: SafeOutcome | None  # None if nothing was energised
    _saved: Path | None

    @property
    def ok(self) -> bool:
        """Whether every instrument answered as it should, and nothing that was tried failed."""
        return all(chart.ok for chart in self._charts) and not (self._ended and self._ended.failed)

    def to_dict(self) -> dict[str, Any]:
        return {
            "station": self._station,
            "simulated": self._simulated,
            "ok": self.ok,
            "instruments": {chart.role: _as_json(chart) for chart in self._charts},
            "safe": None if self._ended is None else not self._ended.failed,
            "saved": None if self._saved is None else str(self._saved),
        }

    def _page(self) -> Page:
        blocks = [block for chart in self._charts for block in _blocks(chart)]
        blocks += [Heading("Conclusion"), self._conclusion(), *self._aftermath()]
        banners = ["SIMULATED. This says nothing about real instruments."] if self._simulated else []
        return Page(f"Station {self._station}", blocks, banners)

    def _conclusion(self) -> Notice:
        if unwell := [chart.role for chart in self._charts if not chart.ok]:
            return Notice(f"Not in order: {', '.join(unwell)}.", "bad")
        statuses = {step.status for chart in self._charts for step in chart.steps}
        if "skipped" in statuses:
            return Notice("Every instrument answers, but part of the exercise was skipped.")
        if "warning" in statuses or any(chart.errors or chart.retries for chart in self._charts):
            return Notice("Every instrument answers, but see the warnings above.")
        return Notice("All is well.", "good")

    def _aftermath(self) -> list[Block]:
        if self._ended is None:
            state = Notice("No output was changed.", "plain")
        elif self._ended.failed:
            state = Notice(f"CHECK THE BENCH BY HAND. {self._ended}", "bad")
        else:
            state = Notice("The station is in its safe state.", "good")
        return [state, Notice(f"The conversation is in {self._saved}.", "plain")] if self._saved else [state]


def _response_time(chart: Chart) -> float | None:
    return statistics.median(chart.response_times) if chart.response_times else None


def _as_json(chart: Chart) -> dict[str, Any]:
    return {
        "driver": chart.driver,
        "resource": chart.resource,
        "ok": chart.ok,
        "identity": asdict(chart.identity) if chart.identity else None,
        "response_time": _response_time(chart),
        "errors": chart.errors,
        "retries": chart.retries,
        **(asdict(chart.diagnosis) if chart.diagnosis else dict.fromkeys(("cause", "problem", "cure"))),
        "steps": [asdict(step) for step in chart.steps],
    }


def _blocks(chart: Chart) -> list[Block]:
    where = f"at {chart.resource}" if chart.resource else "with no wire of its own"
    blocks: list[Block] = [Heading(f"{chart.role}: {chart.driver} {where}")]
    if chart.diagnosis:
        return [*blocks, Notice(chart.diagnosis.problem, "bad"), Notice(chart.diagnosis.cure, "plain")]
    if identity := chart.identity:
        seconds = _response_time(chart)
        facts = [
            ("Identity", str(identity)),
            ("Firmware", identity.firmware),
            ("Response time", "" if seconds is None else show(seconds, "s", 2)),
            ("Queued errors", "none" if not chart.errors else ""),
        ]
        blocks.append(Facts([(name, value) for name, value in facts if value]))
    if chart.errors:
        blocks.append(Notice(f"Its error queue held, from before: {'; '.join(chart.errors)}"))
    if chart.retries:
        blocks.append(Notice(f"Asked again {len(chart.retries)} times. Check its cable. {chart.retries[0]}."))
    if chart.steps:
        rows = [[step.name, step.status, step.outcome] for step in chart.steps]
        tones = [_TONES[step.status] for step in chart.steps]
        blocks.append(Table(["Step", "Status", "Outcome"], rows, tones=tones))
    return blocks
