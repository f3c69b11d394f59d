"""The commands that add to the record of a life or environmental test."""

from pathlib import Path
from typing import Annotated

import typer

from stressbench.cli.common import (
    AsJson,
    IgnoreColumn,
    PassBins,
    ResultColumn,
    RunFile,
    Sheet,
    emit_verdict,
    new_group,
    option,
)

app = new_group("Pull a unit, or diagnose or discount its failure.")

Serial = Annotated[str, typer.Argument(metavar="UNIT", help="Its serial number.")]
Reason = Annotated[str, option("TEXT", "Why. This stays in the record.")]


def readout(
    run_file: RunFile,
    file: Annotated[Path, typer.Argument(metavar="RESULTS", help="A table with a row for each unit.")],
    at: Annotated[str, option("AGE", "Which readout, in hours or cycles.")],
    sheet: Sheet = None,
    result_column: ResultColumn = None,
    pass_bins: PassBins = None,
    ignore_column: IgnoreColumn = None,
    as_json: AsJson = False,
) -> None:
    """Add another tester's results to a life test's readout."""
    from stressbench.commands.units import import_readout

    analysis = import_readout(
        run_file,
        file,
        at=at,
        sheet=sheet,
        result_column=result_column,
        pass_bins=pass_bins,
        ignore_column=ignore_column,
    )
    emit_verdict(analysis, as_json)


@app.command()
def pull(run_file: RunFile, unit: Serial, reason: Reason, as_json: AsJson = False) -> None:
    """Take a good unit out of a stopped run."""
    from stressbench.commands.units import pull_unit

    emit_verdict(pull_unit(run_file, unit, reason=reason), as_json)


@app.command()
def diagnose(
    run_file: RunFile,
    unit: Serial,
    mechanism: Annotated[str, option("NAME", "Such as electromigration.")],
    reason: Reason,
    as_json: AsJson = False,
) -> None:
    """Confirm a failure, and give it its mechanism."""
    from stressbench.commands.units import diagnose_unit

    emit_verdict(diagnose_unit(run_file, unit, mechanism=mechanism, reason=reason), as_json)


@app.command()
def discount(run_file: RunFile, unit: Serial, reason: Reason, as_json: AsJson = False) -> None:
    """Stop counting a failure that the test did not cause."""
    from stressbench.commands.units import discount_unit

    emit_verdict(discount_unit(run_file, unit, reason=reason), as_json)
