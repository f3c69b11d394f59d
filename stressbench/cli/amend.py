"""The commands that add to a run file after its run has ended."""

from pathlib import Path
from typing import Annotated

from stressbench.cli.common import (
    AsJson,
    IgnoreColumn,
    PassBins,
    ResultColumn,
    RunFile,
    Sheet,
    emit_verdict,
    option,
)


def post_test(
    run_file: RunFile,
    file: Annotated[Path | None, option("RESULTS", "A table with the columns unit and result.")] = None,
    passed: Annotated[list[str] | None, option("UNIT", "It passed.", "--pass")] = None,
    failed: Annotated[list[str] | None, option("UNIT", "It failed.", "--fail")] = None,
    reason: Annotated[str, option("TEXT", "The source of the results.")] = "",
    sheet: Sheet = None,
    result_column: ResultColumn = None,
    pass_bins: PassBins = None,
    ignore_column: IgnoreColumn = None,
    as_json: AsJson = False,
) -> None:
    """Add units' post-test results to a run, and show its verdict."""
    from stressbench.commands.amend import post_test

    analysis = post_test(
        run_file,
        file=file,
        passed=passed or (),
        failed=failed or (),
        reason=reason,
        sheet=sheet,
        result_column=result_column,
        pass_bins=pass_bins,
        ignore_column=ignore_column,
    )
    emit_verdict(analysis, as_json)
