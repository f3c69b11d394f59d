"""`run --detach` and `resume --detach`: the same command, in a process that outlives this one's terminal."""

import os
import subprocess
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from stressbench.commands.control import Applied, end_pause
from stressbench.commands.live_run import POLL_S
from stressbench.core.errors import InputError, RunStopped
from stressbench.core.files import as_argument
from stressbench.report.page import Facts, Notice, Page
from stressbench.report.result import Result
from stressbench.runfile.reader import RunFile
from stressbench.runfile.writer import default_run_path, refuse_existing_run
from stressbench.runner.guard import python_command, spawn_detached


@dataclass(frozen=True)
class Detached(Result):
    """A run that has begun in the background.

    Attributes:
        run_file: Its file.
        log: What it would have printed.
        pid: Its runner's process id.
    """

    run_file: Path
    log: Path
    pid: int

    def to_dict(self) -> dict[str, Any]:
        file = str(self.run_file)
        return {"run_file": file, "run_files": [file], "log": str(self.log), "pid": self.pid}

    def _page(self) -> Page:
        facts = [
            ("Log", str(self.log)),
            ("Process", str(self.pid)),
            ("To see it", f"stressbench status {as_argument(self.run_file)}"),
        ]
        return Page(
            self.run_file.name, [Notice("The run has begun in the background.", "plain"), Facts(facts)]
        )


def run_detached(
    recipe: Path | str,
    station: str,
    *,
    stations: Path | str | None = None,
    dry_run: bool = False,
    seed: int | None = None,
    out: Path | str | None = None,
) -> Detached:
    """Begin a run in a process of its own, which outlives this one and its terminal.

    Args:
        recipe: The recipe, a YAML file.
        station: The station's name.
        stations: The stations file. By default, `stations.yaml` in the current folder.
        dry_run: Use simulated instruments and time.
        seed: For a dry run's parts and noise. By default 1.
        out: The run file to create. By default it is named for the recipe and the time.

    Returns:
        The run's file, log and process, once it has begun.

    Raises:
        InputError: The recipe or the station is wrong, or the station is in use.
        RunStopped: The run could not begin.
    """
    path = Path(out) if out else default_run_path(Path(recipe), dry_run)
    refuse_existing_run(path)
    options = _options(station=station, stations=stations, dry_run=dry_run, seed=seed, out=path)
    return _detach(["run", *options, "--", str(recipe)], path, sessions=0)


def resume_detached(
    run_file: Path | str, *, stations: Path | str | None = None, accept_instruments: bool = False
) -> Detached | Applied:
    """Go on with a run in a process of its own, which outlives this one and its terminal.

    Args:
        run_file: The file of a run that was paused, stopped, killed or extended.
        stations: A stations file, if addresses have changed. By default the run's own copy is used.
        accept_instruments: Go on although an instrument was replaced, or a role is on another channel.

    Returns:
        The run's file, log and process, once it is going again. A paused run keeps its process.

    Raises:
        InputError: The file is damaged, finished or in use, or the station is not the one that the run had.
        RunStopped: The run could not go on. The message says why, and whether the station is safe.
    """
    if applied := not stations and end_pause(run_file):
        return applied
    past = RunFile(run_file, verify=False)
    if past.state == "finished":
        raise InputError(f"{past.path} has finished. To extend it first, use `stressbench amend`.")
    options = _options(stations=stations, accept_instruments=accept_instruments)
    return _detach(["resume", *options, "--", str(run_file)], past.path, len(past.sessions))


def _options(**values: object) -> list[str]:
    flags = {f"--{name.replace('_', '-')}": value for name, value in values.items()}
    given = {flag: value for flag, value in flags.items() if value is not None and value is not False}
    return [flag if value is True else f"{flag}={value}" for flag, value in given.items()]


def _detach(arguments: list[str], path: Path, sessions: int) -> Detached:
    log = path.with_name(f"{path.name}.log")
    is_new = not log.exists()
    try:
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("ab") as file:
            file.write(f"--- {time.strftime('%Y-%m-%d %H:%M:%S %z')}: stressbench {arguments[0]}\n".encode())
            file.flush()
            start = file.tell()
            process = spawn_detached(
                [*python_command("stressbench.cli.main"), *arguments],
                stdin=subprocess.DEVNULL,
                stdout=file,
                env=os.environ | {"PYTHONIOENCODING": "utf-8", "PYTHONUNBUFFERED": "1"},
            )
    except OSError as error:
        raise InputError(
            f"{log} can't be written: {error.strerror}. Keep the run in another folder."
        ) from None
    waiter = threading.Thread(target=process.wait, daemon=True)  # or it would stay as a zombie
    waiter.start()
    while True:
        has_ended = not waiter.is_alive()
        begun = RunFile(path, verify=False).sessions[sessions:] if path.exists() else []
        pid = begun[-1].details["pid"] if begun else 0
        if pid and (process.returncode in (0, 1) if has_ended else _is_within(pid, process.pid)):
            return Detached(path, log, pid)
        if has_ended:
            break
        time.sleep(POLL_S)
    said = log.read_bytes()[start:].decode(errors="replace").strip()
    if is_new and not path.exists():
        log.unlink(missing_ok=True)
    error_class = InputError if process.returncode == InputError.exit_status else RunStopped
    raise error_class(said.rpartition("Error: ")[2] or f"The runner ended with status {process.returncode}.")


def _is_within(pid: int, started: int) -> bool:
    """Someone else may have begun the same run. On Windows our runner is the child of a launcher."""
    try:
        return pid == started or psutil.Process(pid).ppid() == started
    except psutil.Error:
        return False
