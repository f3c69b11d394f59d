"""Reaching the runner that has a run: send it a request, and learn whether that was applied."""

import contextlib
import os
import platform
import time
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import psutil

from stressbench.core.errors import InputError
from stressbench.runfile import requests
from stressbench.runfile.reader import Event, RunFile
from stressbench.runner import locks
from stressbench.runner.control import OUTDATED
from stressbench.runner.liveness import SILENT_AFTER_S, find_process

DEFAULT_TIMEOUT_S = 600.0  # a readout of a full board takes minutes
POLL_S = 0.05


class Outdated(InputError):
    """Nothing was applied, since the run has moved on or ended. It is safe to try again."""


def is_live(run: RunFile) -> bool:
    return run.state == "unfinished" and has_runner(run)


def has_runner(run: RunFile) -> bool:
    """Whether the process that last ran it still has it."""
    if not run.sessions:
        return False
    session = run.sessions[-1].details
    if find_process(session) == "gone":
        return False
    # That it lives is not enough: a script outlives its runs, and this file may be a copy.
    if locks.holder_pid(run.path) == session["pid"]:
        return True
    return run.state == "unfinished" and session["pid"] != os.getpid() and _has_open(session, run.path)


def _has_open(session: Mapping[str, Any], path: Path) -> bool:
    """For a file that was recovered under another name, whose lock has the old one."""
    try:
        files = psutil.Process(session["pid"]).open_files() if session["host"] == platform.node() else []
    except psutil.Error:
        return False
    return any(Path(file.path) == path.resolve() for file in files)


def refuse_if_live_elsewhere(run: RunFile) -> None:
    """Its locks are on its own PC, so only a recent commit tells."""
    host = run.sessions[-1].details["host"] if run.sessions else platform.node()
    if run.state == "unfinished" and host != platform.node():
        ((committed,),) = run.rows("scans", what="max(utc)")
        if time.time() - committed < SILENT_AFTER_S:
            raise InputError(f"{run.path} is running on {host}. Give the command on that PC.")


def request(run: RunFile, command: str, timeout: float = DEFAULT_TIMEOUT_S, **arguments: Any) -> Event:
    """Returns the event that says what was done. Raises InputError if nothing was."""
    if not 0 < timeout <= 86_400:
        raise InputError(f"--timeout is in seconds, above 0 and up to 86400, not {timeout:g}.")
    if not run.sessions[-1].details.get("takes_requests"):
        raise InputError(
            f"{run.path} is being run by an older Stressbench. Stop it with Ctrl-C, and resume it."
        )
    sent = requests.ControlRequest(uuid.uuid4().hex, command, locks.user_name(), arguments)
    requests.send(run.path, len(run.sessions), sent)
    try:
        return _await_reply(run, sent, time.monotonic() + timeout)
    except KeyboardInterrupt:
        with contextlib.suppress(InputError):
            requests.withdraw(run.path, sent)
        raise


def _await_reply(run: RunFile, sent: requests.ControlRequest, deadline: float) -> Event:
    path, is_taken = run.path, False
    while True:
        was_live = has_runner(run)  # before reading, or a commit just ahead of its death would be missed
        events = _events_after(path, run.last_ids["events"])
        for event in events:
            if event.details.get("request") == sent.token:
                return event
        if why := requests.refusal(path, sent):
            raise (Outdated if why == OUTDATED else InputError)(f"Not applied. {why}")
        if not was_live or any(event.kind in ("stopped", "finished", "resumed") for event in events):
            raise Outdated(f"Not applied: the run ended first. See `stressbench status` of {path}.")
        if time.monotonic() > deadline and not is_taken:
            if requests.withdraw(path, sent):
                raise InputError(
                    "Not applied, and withdrawn: the run came to no wait in time. It may be in a long "
                    "scan. Try again, or give a longer --timeout."
                )
            is_taken = True
        time.sleep(POLL_S)


def _events_after(path: Path, last_id: int) -> list[Event]:
    return RunFile(path, verify=False).events_after(last_id)
