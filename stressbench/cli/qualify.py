"""The `qualify` command."""

from pathlib import Path
from typing import Annotated

import typer

import stressbench
from stressbench.cli.common import (
    AsJson,
    Overwrite,
    ReportFile,
    ReportNumber,
    Revision,
    TitleBlockFile,
    emit,
    option,
)

Standard = Annotated[str | None, option("aec-q100|jesd47", "The qualification standard.")]
Grade = Annotated[int | None, option("N", "AEC-Q100's grade, from 0 to 3.")]


def qualify(
    run_files: Annotated[list[Path], typer.Argument(metavar="RUNFILE...", help="The runs of one product.")],
    standard: Standard = None,
    grade: Grade = None,
    plan: Annotated[Path | None, option("FILE", "Your plan, with its outside results and waivers.")] = None,
    mission: Annotated[Path | None, option("FILE", "A mission profile that the tests must cover.")] = None,
    report: ReportFile = None,
    title_block: TitleBlockFile = None,
    report_number: ReportNumber = None,
    revision: Revision = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Hold runs against AEC-Q100, JESD47 or your own plan."""
    result = stressbench.qualify(*run_files, standard=standard, grade=grade, plan=plan, mission=mission)
    control = {"title_block": title_block, "report_number": report_number, "revision": revision}
    emit(result, as_json, report, overwrite, **control)
    raise typer.Exit(int(result.verdict == "fail"))
