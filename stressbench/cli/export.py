"""`stressbench export`."""

from pathlib import Path
from typing import Annotated

import typer

from stressbench.cli.common import AsJson, Overwrite, emit, option


def export(
    run_files: Annotated[list[Path], typer.Argument(metavar="RUNFILE", help="One run, or several.")],
    # Text, because a Path would drop the slash that marks a folder.
    out: Annotated[str, option("PATH", "A file, or a folder for every table or for a dataset.")],
    format: Annotated[str | None, option("csv|xlsx|parquet", "By default, the file's extension.")] = None,
    table: Annotated[
        str | None,
        option(
            "NAME", "Only this one: readings, units, findings, events, stress, captures, waveforms or runs."
        ),
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Write runs as CSV, xlsx or Parquet."""
    from stressbench.commands.export import export

    emit(export(*run_files, out=out, format=format, table=table, overwrite=overwrite), as_json)
