"""The commands that set up a folder."""

from pathlib import Path
from typing import Annotated

import typer

from stressbench.cli.common import AsJson, Overwrite, emit, option, print_json


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Made if it does not exist.")] = Path(),
    as_json: AsJson = False,
) -> None:
    """Write a starter stations file and recipes. Nothing is overwritten."""
    from stressbench.commands.init import init

    emit(init(folder), as_json)


def schema(
    kind: Annotated[str, typer.Argument(metavar="recipe|stations")],
    out: Annotated[Path | None, option("FILE.json", "Write it, rather than print it.")] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Print a JSON Schema, for an editor to check files with."""
    from stressbench.commands.schema import schema

    result = schema(kind, out=out, overwrite=overwrite)
    if as_json or not out:
        print_json(result.to_dict())
    if out:
        typer.echo(f"Schema: {out}", err=as_json)
