"""The commands that set up a bench: `init`, `schema` and `doctor`."""

from pathlib import Path
from typing import Annotated

import typer

import stressbench
from stressbench.cli.common import AsJson, Overwrite, StationName, StationsFile, emit, option, print_json
from stressbench.cli.qualify import Grade, Standard
from stressbench.cli.verbose import Verbose
from stressbench.core.errors import RunStopped


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Made if it does not exist.")] = Path(),
    standard: Standard = None,
    grade: Grade = None,
    as_json: AsJson = False,
) -> None:
    """Write a starter stations file and recipes. Nothing is overwritten."""
    emit(stressbench.init(folder, standard=standard, grade=grade), as_json)


def schema(
    kind: Annotated[str, typer.Argument(metavar="recipe|stations|profile")],
    out: Annotated[Path | None, option("FILE.json", "Write it, rather than print it.")] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Print a JSON Schema, for an editor to check files with."""
    result = stressbench.schema(kind, out=out, overwrite=overwrite)
    if as_json or not out:
        print_json(result.to_dict())
    if out:
        typer.echo(f"Schema: {out}", err=as_json)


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
    checkup = stressbench.doctor(
        station, stations=stations, dry_run=dry_run, exercise=exercise, parts_removed=parts_removed, save=save
    )
    emit(checkup, as_json)
    raise typer.Exit(0 if checkup.ok else RunStopped.exit_status)
