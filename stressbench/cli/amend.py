"""The commands that add to a run file: amendments, readouts, post-test results and decisions on units."""

from pathlib import Path
from typing import Annotated

import typer

import stressbench
from stressbench.cli.common import AsJson, RunFile, Sheet, emit, emit_verdict, new_group, option, passed_on
from stressbench.core.errors import InputError

unit_app = new_group("Pull a unit, or diagnose or discount its failure.")

Serial = Annotated[str, typer.Argument(metavar="UNIT", help="Its serial number.")]
Reason = Annotated[str, option("TEXT", "Why. This stays in the record.")]
ResultColumn = Annotated[list[str] | None, option("COLUMN", "The verdicts or bins. Repeat it for several.")]
PassBins = Annotated[str | None, option("1,2", "The bins that pass. All others fail.")]
IgnoreColumn = Annotated[list[str] | None, option("COLUMN", "Leave this column out.")]
TestedAt = Annotated[list[str] | None, option("TEMPERATURE", "Of the test, such as '125 C' or room.")]
Retests = Annotated[str | None, option("first|last", "Which counts, if a unit is there twice.")]


def amend(
    run_file: RunFile,
    reason: Reason,
    settings: Annotated[
        list[str] | None, option("KEY=VALUE", "A recipe's key, dotted if nested.", "--set")
    ] = None,
    move: Annotated[list[str] | None, option("UNIT=SOCKET", "Move a unit to a free socket.")] = None,
    more: Annotated[
        list[str] | None, typer.Argument(metavar="[KEY=VALUE]...", help="More, after --set.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Extend a test, add readouts, correct a limit or move a unit."""
    changes = _pairs([*(settings or ()), *(more or ())], "--set", 'duration="2000 h"')
    moves = _pairs(move or [], "--move", "A-003=12")
    emit(stressbench.amend(run_file, changes, move=moves, reason=reason), as_json)


def _pairs(typed: list[str], flag: str, example: str) -> dict[str, str]:
    """A value may have = in it."""
    pairs: dict[str, str] = {}
    for text in typed:
        key, _, value = (part.strip() for part in text.partition("="))
        if not key or not value:
            raise InputError(f"{flag} can't be '{text}'. Write it like {flag} {example}, with the quotes.")
        if key in pairs:
            raise InputError(f"{flag} names '{key}' twice. Give it once.")
        pairs[key] = value
    return pairs


def post_test(
    run_file: RunFile,
    file: Annotated[Path | None, option("RESULTS", "STDF, or a table of unit and result.")] = None,
    passed: Annotated[list[str] | None, option("UNIT", "It passed.", "--pass")] = None,
    failed: Annotated[list[str] | None, option("UNIT", "It failed.", "--fail")] = None,
    reason: Annotated[str, option("TEXT", "The source of the results.")] = "",
    tested_at: TestedAt = None,
    sheet: Sheet = None,
    result_column: ResultColumn = None,
    pass_bins: PassBins = None,
    ignore_column: IgnoreColumn = None,
    retests: Retests = None,
    as_json: AsJson = False,
) -> None:
    """Add units' post-test results to a run, and show its verdict."""
    arguments = passed_on(locals(), passed=passed or (), failed=failed or ())
    emit_verdict(stressbench.post_test(**arguments), as_json)


def readout(
    run_file: RunFile,
    file: Annotated[Path, typer.Argument(metavar="RESULTS", help="STDF, or a table of units.")],
    at: Annotated[str, option("AGE", "Which readout, in hours or cycles.")],
    made: Annotated[
        str | None, option("WHEN", "When it was made: a date and time, or hours after the stress.")
    ] = None,
    tested_at: TestedAt = None,
    sheet: Sheet = None,
    result_column: ResultColumn = None,
    pass_bins: PassBins = None,
    ignore_column: IgnoreColumn = None,
    retests: Retests = None,
    as_json: AsJson = False,
) -> None:
    """Add another tester's results to a life test's readout."""
    emit_verdict(stressbench.import_readout(**passed_on(locals())), as_json)


@unit_app.command()
def pull(run_file: RunFile, unit: Serial, reason: Reason, as_json: AsJson = False) -> None:
    """Take a good unit out of a live or stopped run."""
    emit_verdict(stressbench.pull_unit(run_file, unit, reason=reason), as_json)


@unit_app.command()
def diagnose(
    run_file: RunFile,
    unit: Serial,
    mechanism: Annotated[str, option("NAME", "Such as electromigration.")],
    reason: Reason,
    as_json: AsJson = False,
) -> None:
    """Confirm a failure, and give it its mechanism."""
    emit_verdict(stressbench.diagnose_unit(run_file, unit, mechanism=mechanism, reason=reason), as_json)


@unit_app.command()
def discount(run_file: RunFile, unit: Serial, reason: Reason, as_json: AsJson = False) -> None:
    """Stop counting a failure that the test did not cause."""
    emit_verdict(stressbench.discount_unit(run_file, unit, reason=reason), as_json)
