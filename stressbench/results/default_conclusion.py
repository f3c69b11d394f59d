"""The conclusion of a procedure that words none itself. A finding's `passed` decides the verdict."""

from collections.abc import Sequence
from typing import Literal

from stressbench.report.page import Block, Heading, Notice, Text, Tone
from stressbench.results.default_plots import reading_plots
from stressbench.results.default_tables import findings_by_kind, findings_table
from stressbench.runfile.reader import RunFile


class DefaultConclusion:
    def __init__(self, runs: Sequence[RunFile]) -> None:
        self._runs = runs
        self.findings = findings_by_kind(runs)
        self.verdict, self.reason = self._judge()

    def summary(self) -> list[Block]:
        tones: dict[str | None, Tone] = {"pass": "good", "fail": "bad", None: "plain"}
        several = len(self._runs) > 1
        tables: list[Block] = [findings_table(kind, found, several) for kind, found in self.findings.items()]
        return [Notice(self.reason, tones[self.verdict]), *(tables or [Text("No finding was recorded.")])]

    def evidence(self) -> list[Block]:
        plots = reading_plots(self._runs)
        return [Heading("Readings"), *plots] if plots else []

    def _judge(self) -> tuple[Literal["pass", "fail"] | None, str]:
        everything = [finding["data"] for found in self.findings.values() for finding in found]
        judged = [data["passed"] for data in everything if "passed" in data]
        failed, passed = (sum(each is outcome for each in judged) for outcome in (False, True))
        if failed:
            return "fail", f"FAIL: {failed} of {len(judged)} did not pass."
        if any(run.state != "finished" for run in self._runs):
            return None, "No verdict: the test is not complete."
        if not judged:
            return None, "No verdict: this test judges nothing."
        if passed < len(judged):
            return None, f"No verdict: {len(judged) - passed} of {len(judged)} could not be judged."
        return "pass", f"PASS: {passed} of {len(judged)} passed."
