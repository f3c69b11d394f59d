"""`stressbench drift`: a drifting parameter, projected to its limit."""

from pathlib import Path
from typing import Annotated

import typer

import stressbench
from stressbench.cli.common import (
    AsJson,
    Confidence,
    Overwrite,
    ReportFile,
    ReportNumber,
    Revision,
    Sheet,
    TitleBlockFile,
    control_options,
    emit,
    option,
    parse_pairs,
    passed_on,
)
from stressbench.core.errors import InputError

Text = str | None


def drift(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Tables of readings over time.")],
    limit: Annotated[str, option("X", "The change, either way, at which a unit fails: 10% or 30mV.")],
    path: Annotated[str, option("NAME", "power, linear, log or exponential.")] = "power",
    exponent: Annotated[str, option("shared|each|N", "Of a power path: fitted, or known.")] = "shared",
    dist: Annotated[str, option("NAME", "weibull, lognormal, exponential, normal or sev.")] = "weibull",
    law: Annotated[list[str] | None, option("COLUMN=LAW", "As in `life`. One for each stress.")] = None,
    use: Annotated[list[str] | None, option("COLUMN=VALUE", "The level in use of each stress.")] = None,
    bounds: Annotated[str, option("NAME", "calibrated, likelihood or wald.")] = "calibrated",
    confidence: Confidence = 0.9,
    mission: Annotated[Text, option("TIME", "Give the fraction failed by then, as in '10 years'.")] = None,
    target: Annotated[Text, option("FRACTION", "Find Vmax, at which this many fail in the mission.")] = None,
    serial: Annotated[Text, option("COLUMN", "The unit.")] = None,
    time: Annotated[Text, option("COLUMN", "The time under stress.", "--time")] = None,
    value: Annotated[Text, option("COLUMN", "The parameter.")] = None,
    change: Annotated[
        bool | None, typer.Option("--change/--readings", help="What the values are, if their name misleads.")
    ] = None,
    time_unit: Annotated[Text, option("UNIT", "The unit of the times, if the file doesn't say.")] = None,
    sheet: Sheet = None,
    encoding: Annotated[Text, option("NAME", "The file's encoding, such as cp949.")] = None,
    decimal: Annotated[Text, option("point|comma", "The file's decimal mark.")] = None,
    report: ReportFile = None,
    title_block: TitleBlockFile = None,
    report_number: ReportNumber = None,
    revision: Revision = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Project each unit's drift to a limit, and fit those lives."""
    arguments = passed_on(locals(), "files", "law", "use")
    if report and report.resolve() in [file.resolve() for file in files]:
        raise InputError(f"{report} is the data. Choose another name for the report.")
    arguments |= {name: arguments[name].lower() for name in ("path", "exponent", "dist", "bounds")}
    laws = parse_pairs(law, "--law", "temperature_c=arrhenius")
    result = stressbench.drift(
        files,
        **arguments,
        laws={column: name.lower() for column, name in laws.items()},
        use=parse_pairs(use, "--use", "temperature_c=55"),
    )
    emit(result, as_json, report, overwrite, **control_options(locals()))
