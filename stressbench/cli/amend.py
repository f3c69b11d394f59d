"""The commands that add to a run file after its run has ended."""

from pathlib import Path
from typing import Annotated

import typer

from stressbench.cli.common import AsJson, emit


def post_test(
    run_file: Annotated[Path, typer.Argument(metavar="RUNFILE", help="A finished or stopped run.")],
    file: Annotated[
        Path | None, typer.Option(metavar="RESULTS", help="A table with the columns unit and result.")
    ] = None,
    passed: Annotated[list[str] | None, typer.Option("--pass", metavar="UNIT", help="It passed.")] = None,
    failed: Annotated[list[str] | None, typer.Option("--fail", metavar="UNIT", help="It failed.")] = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="What the results rest on.")] = "",
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The workbook's sheet.")] = None,
    as_json: AsJson = False,
) -> None:
    """Add units' post-test results to a run, and show its verdict."""
    from stressbench.commands.amend import post_test

    analysis = post_test(
        run_file, file=file, passed=passed or (), failed=failed or (), reason=reason, sheet=sheet
    )
    emit(analysis, as_json)
    raise typer.Exit(int(analysis.verdict == "fail"))
