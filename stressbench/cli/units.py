"""The commands that add to the record of a life or environmental test."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stressbench.cli.common import AsJson, emit, new_group

if TYPE_CHECKING:
    from stressbench.commands.analyze import Analysis

app = new_group("Pull a life test's unit, or settle its failure.")

RunFile = Annotated[Path, typer.Argument(metavar="RUNFILE", help="A finished or stopped run.")]
Serial = Annotated[str, typer.Argument(metavar="UNIT", help="Its serial number.")]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why. This stays in the record.")]


def _finish(analysis: "Analysis", as_json: bool) -> None:
    emit(analysis, as_json)
    raise typer.Exit(int(analysis.verdict == "fail"))


def readout(
    run_file: RunFile,
    file: Annotated[Path, typer.Argument(metavar="RESULTS", help="A table with a row for each unit.")],
    at: Annotated[str, typer.Option(metavar="AGE", help="Which readout, in hours or cycles.")],
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The workbook's sheet.")] = None,
    as_json: AsJson = False,
) -> None:
    """Add another tester's results to a life test's readout."""
    from stressbench.commands.units import import_readout

    _finish(import_readout(run_file, file, at=at, sheet=sheet), as_json)


@app.command()
def pull(run_file: RunFile, unit: Serial, reason: Reason, as_json: AsJson = False) -> None:
    """Take a good unit out of a stopped run."""
    from stressbench.commands.units import pull_unit

    _finish(pull_unit(run_file, unit, reason=reason), as_json)


@app.command()
def diagnose(
    run_file: RunFile,
    unit: Serial,
    mechanism: Annotated[str, typer.Option(metavar="NAME", help="Such as electromigration.")],
    reason: Reason,
    as_json: AsJson = False,
) -> None:
    """Confirm a failure, and give it its mechanism."""
    from stressbench.commands.units import diagnose_unit

    _finish(diagnose_unit(run_file, unit, mechanism=mechanism, reason=reason), as_json)


@app.command()
def discount(run_file: RunFile, unit: Serial, reason: Reason, as_json: AsJson = False) -> None:
    """Stop counting a failure that the test did not cause."""
    from stressbench.commands.units import discount_unit

    _finish(discount_unit(run_file, unit, reason=reason), as_json)
