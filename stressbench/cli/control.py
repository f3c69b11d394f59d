"""The commands that show and control a run from another terminal."""

from pathlib import Path
from typing import Annotated

import typer

import stressbench
from stressbench.cli.common import (
    AsJson,
    Overwrite,
    RunFile,
    StationName,
    StationsFile,
    emit,
    option,
    passed_on,
)

LiveRun = Annotated[Path, typer.Argument(metavar="RUNFILE", help="A live run.")]
Timeout = Annotated[float, option("SECONDS", "How long to wait for the run to take the request.")]


def status(
    path: Annotated[Path, typer.Argument(metavar="RUNFILE|DIR", help="A run, or a folder of them.")] = Path(),
    as_json: AsJson = False,
) -> None:
    """Show what a run, or each run in a folder, is doing."""
    emit(stressbench.status(path), as_json)


def pause(
    run_file: LiveRun,
    cool: Annotated[
        bool, typer.Option("--cool", help="Bring the chamber to its safe temperature too.")
    ] = False,
    timeout: Timeout = 600.0,
    as_json: AsJson = False,
) -> None:
    """Switch a run's sources off, until `resume`."""
    emit(stressbench.pause(**passed_on(locals())), as_json)


def stop(run_file: LiveRun, timeout: Timeout = 600.0, as_json: AsJson = False) -> None:
    """End a run in its safe state. It can be resumed."""
    emit(stressbench.stop(**passed_on(locals())), as_json)


def answer(
    run_file: LiveRun,
    text: Annotated[str, typer.Argument(metavar="[TEXT]", help="Leave it out for a bare Enter.")] = "",
    timeout: Timeout = 600.0,
    as_json: AsJson = False,
) -> None:
    """Answer the prompt at which a run is waiting."""
    emit(stressbench.answer(**passed_on(locals())), as_json)


def note(
    run_file: RunFile, text: Annotated[str, typer.Argument(metavar="TEXT")], as_json: AsJson = False
) -> None:
    """Add a dated and signed note to a run's record."""
    emit(stressbench.note(run_file, text), as_json)


def service(
    station: StationName,
    stations: StationsFile = None,
    run_file: Annotated[
        Path | None, option("RUNFILE", "Also write what runs this through a log-out.")
    ] = None,
    recipe: Annotated[Path | None, option("FILE", "Begin that run from this recipe, not resume it.")] = None,
    system: Annotated[str | None, option("systemd|windows", "By default, this PC's.")] = None,
    out: Annotated[Path, option("DIR", "Where the files go.")] = Path(),
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Write what sees a bench through log-outs and reboots."""
    emit(stressbench.write_service(**passed_on(locals()), overwrite=overwrite), as_json)
