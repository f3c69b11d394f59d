"""`pause`, `stop`, `answer` and `note`: controlling a run from any terminal of its PC."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stressbench.commands import live_run
from stressbench.commands.amending import again_if_outdated, amending, record_text
from stressbench.commands.live_run import DEFAULT_TIMEOUT_S
from stressbench.core.errors import InputError, RunStopped
from stressbench.core.files import as_argument
from stressbench.report.page import Notice, Page
from stressbench.report.result import Result
from stressbench.runfile.reader import RunFile

_EXIT_S = 20.0  # a runner that has stopped still sends its notices


@dataclass(frozen=True)
class Applied(Result):
    """A request that took effect. One that did not raises an error instead.

    Attributes:
        run_file: The run.
        message: What was done.
    """

    run_file: Path
    message: str

    def to_dict(self) -> dict[str, Any]:
        return {"applied": True, "run_file": str(self.run_file), "message": self.message}

    def _page(self) -> Page:
        return Page(self.run_file.name, [Notice(self.message, "plain")])


def pause(run_file: Path | str, *, cool: bool = False, timeout: float = DEFAULT_TIMEOUT_S) -> Applied:
    """Switch a live run's sources off in order, and stop its clocks, until `resume`.

    Args:
        run_file: A live run.
        cool: Also bring the chamber to its safe temperature, under bias first if the recipe says so.
        timeout: The seconds for which to wait for the run to come to a wait.

    Returns:
        What was done. The sources are off by then, unless the parts are cooling under bias.

    Raises:
        InputError: The run was not paused. The message says why.
    """
    run = _live(run_file, "paused")
    return Applied(run.path, live_run.request(run, "pause", timeout, cool=cool).message)


def end_pause(run_file: Path | str) -> Applied | None:
    """None if the run is not paused."""
    try:
        run = RunFile(run_file, verify=False)
    except InputError:
        return None  # `resume` has more to say of such a file
    if not (run.is_paused and live_run.is_live(run)):
        return None
    return Applied(
        run.path, f"{live_run.request(run, 'resume').message} The run goes on where it was started."
    )


def stop(run_file: Path | str, *, timeout: float = DEFAULT_TIMEOUT_S) -> Applied:
    """End a live run in its safe state, as Ctrl-C does. It can be resumed.

    Args:
        run_file: A live run.
        timeout: The seconds for which to wait for the run to come to a wait, and then to end.

    Returns:
        What was done. The station is safe by then, unless the message says that the parts are cooling.

    Raises:
        InputError: The run was not stopped. The message says why.
        RunStopped: It was, but its station could not be confirmed safe.
    """
    run = _live(run_file, "stopped")
    live_run.request(run, "stop", timeout)
    deadline, activity = time.monotonic() + timeout, "It has not come to its safe state yet."
    while time.monotonic() < deadline:
        was_live = live_run.has_runner(run)
        events = {e.kind: e for e in RunFile(run.path, verify=False).events_after(run.last_ids["events"])}
        if safe := events.get("safe"):
            _await_exit(run)
            if safe.details["failed"]:
                raise RunStopped(f"The run has stopped. CHECK THE BENCH BY HAND. {safe.message}")
            resume = f"stressbench resume {as_argument(run.path)}"
            return Applied(run.path, f"The run has stopped. {safe.message} To go on: {resume}")
        if not was_live:
            raise RunStopped(
                "The runner died while stopping. `stressbench status` shows what its guardian did."
            )
        if cooling := events.get("cooling"):
            activity = cooling.message
            break
        time.sleep(live_run.POLL_S)
    return Applied(run.path, f"The run is stopping. {activity} `stressbench status` shows when it has ended.")


def _await_exit(run: RunFile) -> None:
    """So that `resume` or `amend` can follow at once."""
    ended, deadline = RunFile(run.path, verify=False), time.monotonic() + _EXIT_S
    while live_run.has_runner(ended) and time.monotonic() < deadline:
        time.sleep(live_run.POLL_S)


def answer(run_file: Path | str, text: str = "", *, timeout: float = DEFAULT_TIMEOUT_S) -> Applied:
    """Answer the prompt at which a run is waiting.

    Args:
        run_file: A live run.
        text: The answer. Leave it out where the prompt asks only for Enter.
        timeout: The seconds for which to wait for the run to take it.

    Returns:
        The prompt, and its answer.

    Raises:
        InputError: The run is at no prompt, or this is not one of its choices.
    """
    run = _live(run_file, "answered")
    if (prompt := run.open_prompt) is None:
        raise InputError(f"Not applied. {run.path} is not waiting at a prompt.")
    if text := text.strip():
        record_text(text, "The answer")  # only to check it: a file's name keeps its spaces
    if text and prompt.details.get("expects_text") and Path(text).suffix and _is_file(text):
        text = str(Path(text).resolve())  # the runner has another current folder
    event = live_run.request(run, "answer", timeout, text=text, prompt=prompt.details.get("number"))
    return Applied(run.path, f"{prompt.message} Answered: {event.message}")


def _is_file(name: str) -> bool:
    try:
        return Path(name).is_file()
    except (OSError, ValueError):
        return False


@again_if_outdated
def note(run_file: Path | str, text: str) -> Applied:
    """Add a dated and signed note to a run's record, live or not. The report lists it.

    Args:
        run_file: Any run.
        text: The note, of up to 2,000 characters.

    Returns:
        What was noted.

    Raises:
        InputError: Nothing was added. The message says why.
    """
    text = record_text(text, "The note")
    with amending(run_file, even_if_interrupted=True) as amendment:
        amendment.impact = "analysis only"
        amendment.add_event("note", text)
    return Applied(amendment.run.path, f"Noted: {text}")


def _live(run_file: Path | str, done: str) -> RunFile:
    run = RunFile(run_file, verify=False)
    if not live_run.is_live(run):
        state = "has no live runner on this PC" if run.state == "unfinished" else f"has {run.state}"
        raise InputError(f"Not applied. {run.path} {state}, so it can't be {done}.")
    return run
