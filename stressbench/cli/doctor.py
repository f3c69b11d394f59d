"""`stressbench doctor`."""

from pathlib import Path
from typing import Annotated

import typer

from stressbench.cli.common import AsJson, StationName, StationsFile, emit, option
from stressbench.cli.verbose import Verbose
from stressbench.core.errors import RunStopped


def doctor(
    station: StationName,
    stations: StationsFile = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Use simulated instruments.")] = False,
    exercise: Annotated[
        bool, typer.Option("--exercise", help="Try each driver's commands too. Asks before energising.")
    ] = False,
    parts_removed: Annotated[
        bool, typer.Option("--parts-removed", help="Confirm beforehand that the sockets are empty.")
    ] = False,
    save: Annotated[Path | None, option("FILE.jsonl", "Save the traffic.")] = None,
    as_json: AsJson = False,
    verbose: Verbose = False,
) -> None:
    """Connect to a station's instruments, and explain what fails."""
    from stressbench.diagnostics.doctor import doctor

    checkup = doctor(
        station, stations=stations, dry_run=dry_run, exercise=exercise, parts_removed=parts_removed, save=save
    )
    emit(checkup, as_json)
    raise typer.Exit(0 if checkup.ok else RunStopped.exit_status)
