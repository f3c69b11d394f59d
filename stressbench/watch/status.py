"""`status`: what the live page shows of a run or a folder, for the terminal."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from stressbench.core.errors import InputError
from stressbench.core.quantities import show_duration
from stressbench.report.page import Block, Facts, Notice, Page, Table, Text, Tone
from stressbench.report.result import Result
from stressbench.runfile.format import check_signature
from stressbench.watch.folder import Entry, Folder
from stressbench.watch.summary import Summary
from stressbench.watch.views import clock_times, status_text

# A runner that is silent is not known to have died. Its `activity` says so.
_STATES = {"held": "holding", "silent": "running"}
_TONES: dict[str, Tone] = {"dead": "bad", "running": "plain", "finished": "plain"}


@dataclass(frozen=True)
class RunStatus(Result):
    """A run as it was when it last committed.

    Attributes:
        run_file: Its file.
        state: `running`, `waiting`, `paused`, `holding`, `stopped`, `finished` or `dead`.
        prompt: What it is waiting for the operator to do, if anything.
        activity: What it is doing, or why it is not, in words.
    """

    run_file: Path
    state: str
    prompt: str | None
    activity: str
    _summary_of_run: Summary

    @classmethod
    def of(cls, summary: Summary) -> "RunStatus":
        state, prompt = summary.state, summary.prompt
        activity = (
            "`stressbench analyze` gives its result." if state == "finished" else status_text(summary, state)
        )
        asked = prompt.message if prompt and state == "waiting" else None
        return cls(summary.run.path, _STATES.get(state, state), asked, activity, summary)

    def to_dict(self) -> dict[str, Any]:
        summary = self._summary_of_run
        times = {
            "started": summary.run.header["created_utc"],
            "next_readout": summary.next_readout,
            "expected_end": summary.expected_end,
        }
        return {
            "run_file": str(self.run_file),
            "title": summary.run.header["title"],
            "state": self.state,
            "prompt": self.prompt,
            "choices": summary.prompt.details.get("choices", []) if self.prompt and summary.prompt else [],
            "activity": self.activity,
            "elapsed_s": summary.elapsed_s,
            "remaining_s": summary.remaining_s,
            "last_commit_age_s": summary.commit_age_s,
            **{
                key: utc and datetime.fromtimestamp(utc, UTC).isoformat(timespec="seconds")
                for key, utc in times.items()
            },
            "failures": summary.failures,
            "readings": summary.reading_count,
            "not_confirmed_safe": summary.not_safe,
            "pid": None if self.state in ("stopped", "finished", "dead") else summary.session.get("pid"),
            "simulated": summary.run.header["simulated"],
        }

    def _page(self) -> Page:
        summary = self._summary_of_run
        facts = [
            ("Run file", str(self.run_file)),
            ("Station", summary.run.header["station"]),
            *clock_times(summary),
            ("Elapsed", show_duration(round(summary.elapsed_s))),
            *([("Time left", show_duration(round(summary.remaining_s)))] if summary.remaining_s else []),
            ("Failures", f"{summary.failures:,}"),
        ]
        state = Notice(f"{self.state.upper()}. {self.activity}", _TONES.get(self.state, "warning"))
        banners = ["SIMULATED."] if summary.run.header["simulated"] else []
        return Page(summary.run.header["title"], [state, Facts(facts)], banners)


@dataclass(frozen=True)
class FolderStatus(Result):
    """The runs in a folder.

    Attributes:
        folder: The folder.
        runs: Each one's status.
        unreadable: What is wrong with each run file that can't be read, by its name.
    """

    folder: Path
    runs: list[RunStatus]
    unreadable: dict[str, str]

    def to_dict(self) -> dict[str, Any]:
        return {"runs": [run.to_dict() for run in self.runs], "unreadable": self.unreadable}

    def _page(self) -> Page:
        rows = [[run.run_file.name, run.state, run.activity] for run in self.runs]
        tones = [_TONES.get(run.state, "warning") for run in self.runs]
        runs: Block = (
            Table(["Run", "State", "Activity"], rows, tones=tones) if rows else Text("There is no run here.")
        )
        problems = [Notice(problem, "bad") for problem in self.unreadable.values()]
        return Page(f"Runs in {self.folder.resolve()}", [runs, *problems])


def status(path: Path | str = ".") -> RunStatus | FolderStatus:
    """What a run is doing, or each run in a folder. It needs only to read them.

    Args:
        path: A run file, or a folder.

    Returns:
        For a run, its `state`, `prompt` and `activity`. For a folder, those of each of its `runs`.

    Raises:
        InputError: There is no such file or folder, or the file is no run.
    """
    path = Path(path)
    is_folder = path.is_dir()
    entries = Folder(path).entries() if is_folder else [Entry(path)]
    for entry in entries:
        with entry.locked():
            entry.refresh()
    runs = [RunStatus.of(entry.summary) for entry in entries if entry.summary]
    if is_folder:
        return FolderStatus(
            path, runs, {entry.path.name: entry.problem for entry in entries if entry.problem}
        )
    if not runs:
        check_signature(path)
        raise InputError(entries[0].problem)
    return runs[0]
