"""Any procedure rehearsed by whole dry runs, so that a new method needs no second model of itself."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from stressbench.rehearsal.common import BANNER, Options, pass_notice
from stressbench.report.page import Block, Notice, Page, Table
from stressbench.report.result import Result

_STATUSES = ("met", "failed", "missing")


@dataclass(frozen=True)
class DryRunRehearsal(Result):
    """How often each verdict and each requirement came up."""

    _title: str
    _options: Options
    _analyses: Sequence[dict[str, Any]]  # as `analyze --json` gives them
    _stops: Counter[str]  # by reason
    _station: str
    _was_chosen: bool  # the user named none

    def to_dict(self) -> dict[str, Any]:
        runs, verdicts = self._options.runs, Counter(analysis["verdict"] for analysis in self._analyses)
        rows = [row for analysis in self._analyses for row in analysis["requirements"]]
        counts = Counter((row["name"], row["status"]) for row in rows)
        return self._options.to_dict() | {
            "station": self._station,
            "pass_chance": verdicts["pass"] / runs,
            "fail_chance": verdicts["fail"] / runs,
            "stop_chance": self._stops.total() / runs,
            "requirements": [
                {"name": name, **{status: counts[name, status] / runs for status in _STATUSES}}
                for name in dict.fromkeys(name for name, _ in counts)
            ],
        }

    def _page(self) -> Page:
        chances, odds = self.to_dict(), self._options.odds
        passes, fails = chances["pass_chance"], chances["fail_chance"]
        rows = [
            [row["name"], *(odds(row[status]) for status in _STATUSES)] for row in chances["requirements"]
        ]
        which = ", the first in the stations file that can run this" if self._was_chosen else ""
        caption = (
            f"From {self._options.runs} dry runs on station {self._station}{which}, with the seeds from "
            f"{self._options.seed} on."
        )
        blocks: list[Block] = [
            pass_notice(passes, f"The chance of a pass is {odds(passes)}, and of a fail {odds(fails)}."),
            Table(["Requirement", "Met", "Failed", "Missing"], rows, caption),
            *(
                Notice(f"{count} of the runs stopped: {reason}")
                for reason, count in self._stops.most_common(3)
            ),
        ]
        return Page(f"Rehearsal: {self._title}", blocks, [BANNER])
