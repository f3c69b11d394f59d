"""The commands that make a run file from other programs' files."""

from pathlib import Path
from typing import Annotated

import typer

import stressbench
from stressbench.cli.amend import IgnoreColumn, PassBins, ResultColumn, Retests
from stressbench.cli.common import AsJson, Sheet, emit_verdict, new_group, option, passed_on

app = new_group("Make a run file from a tester's logs or readouts.")

Out = Annotated[Path, option("RUNFILE", "The run file to write.")]
Logs = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Logs, or folders of them.")]
BreakdownCurrent = Annotated[str | None, option("I", "Such as 10uA. By default, the recipe's.")]
BreakdownStep = Annotated[float | None, option("FACTOR", "A rise that is a breakdown too.")]
Criteria = Annotated[Path | None, option("RECIPE", "For the criteria, oxide, use and target.", "--recipe")]
Lot = Annotated[str | None, option("NAME", "The lot.")]
Time = Annotated[str | None, option("COLUMN", "The times.")]
Currents = Annotated[list[str] | None, option("COLUMN", "The currents. Repeat it for several units.")]
Serial = Annotated[str | None, option("COLUMN", "The units' names; or blocks, or none.")]
TimeUnit = Annotated[str | None, option("UNIT", "Of times that have none. By default, s.")]
Encoding = Annotated[str | None, option("NAME", "Of text files.")]
Decimal = Annotated[str | None, option("point|comma", "The decimal mark.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.")]
Skip = Annotated[list[str] | None, option("PATTERN", "Leave these files out.")]


@app.command()
def tddb(
    files: Logs,
    out: Out,
    breakdown_current: BreakdownCurrent = None,
    breakdown_step: BreakdownStep = None,
    voltage: Annotated[str | None, option("V", "The stress, if the logs don't give it.")] = None,
    temperature: Annotated[str | None, option("C", "Likewise.")] = None,
    conditions: Annotated[Path | None, option("TABLE", "Each file's or unit's stress and lot.")] = None,
    recipe: Criteria = None,
    lot: Lot = None,
    skip: Skip = None,
    time: Time = None,
    current: Currents = None,
    serial: Serial = None,
    time_unit: TimeUnit = None,
    clock: Annotated[str | None, option("stress|running", "Stress began at zero, or the first row.")] = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    all_readings: Annotated[bool, typer.Option("--all-readings", help="Don't thin long logs.")] = False,
    quiet: Quiet = False,
    as_json: AsJson = False,
) -> None:
    """Find each unit's breakdown in logs of current against time."""
    arguments = passed_on(locals(), "files", skip=skip or (), current=current or ())
    emit_verdict(stressbench.import_tddb(*files, **arguments), as_json)


@app.command("v-ramp")
def v_ramp(
    files: Logs,
    out: Out,
    breakdown_current: BreakdownCurrent = None,
    breakdown_step: BreakdownStep = None,
    rate: Annotated[str | None, option("V/S", "For logs that have no times.")] = None,
    recipe: Criteria = None,
    lot: Lot = None,
    skip: Skip = None,
    time: Time = None,
    current: Currents = None,
    serial: Serial = None,
    time_unit: TimeUnit = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    quiet: Quiet = False,
    as_json: AsJson = False,
) -> None:
    """Find each unit's breakdown voltage in logs of a voltage ramp."""
    arguments = passed_on(locals(), "files", skip=skip or (), current=current or ())
    emit_verdict(stressbench.import_v_ramp(*files, **arguments), as_json)


@app.command()
def readouts(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="STDF files, tables or folders.")],
    recipe: Annotated[Path, option("RECIPE", "The test as it was made.", "--recipe")],
    out: Out,
    at: Annotated[list[str] | None, option("AGE", "Each file's readout, unless its name says.")] = None,
    tested_at: Annotated[list[str] | None, option("TEMPERATURE", "Each file's, or one for all.")] = None,
    skip: Skip = None,
    sheet: Sheet = None,
    result_column: ResultColumn = None,
    pass_bins: PassBins = None,
    ignore_column: IgnoreColumn = None,
    retests: Retests = None,
    as_json: AsJson = False,
) -> None:
    """Build a life test that was run elsewhere from its readout files."""
    arguments = passed_on(locals(), "files", at=at or (), tested_at=tested_at or (), skip=skip or ())
    emit_verdict(stressbench.import_readouts(*files, **arguments), as_json)
