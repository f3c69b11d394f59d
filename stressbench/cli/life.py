"""`stressbench life`: a life distribution fitted to a table."""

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
    TitleBlockFile,
    control_options,
    emit,
    option,
    parse_pairs,
    passed_on,
)
from stressbench.core.errors import InputError
from stressbench.core.files import refuse_existing


def life(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A CSV file or workbook: a row a unit, or readouts.")
    ],
    dist: Annotated[
        str, option("NAME", "weibull, lognormal, exponential, normal, sev, weibull3, defective or mixture.")
    ] = "weibull",
    law: Annotated[
        list[str] | None,
        option(
            "COLUMN=LAW", "arrhenius, eyring, power, exponential, reciprocal or sqrt. One for each stress."
        ),
    ] = None,
    use: Annotated[list[str] | None, option("COLUMN=VALUE", "The level in use of each stress.")] = None,
    bounds: Annotated[str, option("NAME", "calibrated, likelihood or wald.")] = "calibrated",
    confidence: Confidence = 0.9,
    by: Annotated[str | None, option("COLUMN", "Fit each value of this column alone.")] = None,
    method: Annotated[
        str | None,
        option("NAME", "likelihood (the default), rank-regression, rank-regression-y, rhie or weibayes."),
    ] = None,
    beta: Annotated[float | None, option("SHAPE", "The shape that Weibayes assumes.")] = None,
    compare: Annotated[bool, typer.Option("--compare", help="Rank all the distributions.")] = False,
    area_ratio: Annotated[float | None, option("RATIO", "The product's area over the tested area.")] = None,
    mission: Annotated[
        str | None, option("TIME", "Give the fraction failed by then, as in '10 years'.")
    ] = None,
    target: Annotated[
        str | None, option("FRACTION", "Find Vmax, at which this many fail in the mission, as in 100ppm.")
    ] = None,
    time_unit: Annotated[
        str | None, option("UNIT", "The unit of the times, if the file doesn't say.")
    ] = None,
    time: Annotated[
        str | None, option("COLUMN", "The time of failure, or of a survivor's last readout.", "--time")
    ] = None,
    time_lower: Annotated[str | None, option("COLUMN", "The last good readout before a failure.")] = None,
    entry: Annotated[str | None, option("COLUMN", "The age at which a unit came under observation.")] = None,
    status: Annotated[str | None, option("COLUMN", "Whether the unit failed.")] = None,
    count: Annotated[str | None, option("COLUMN", "The number of units in a row.")] = None,
    mode: Annotated[str | None, option("COLUMN", "The failure mode.")] = None,
    serial: Annotated[str | None, option("COLUMN", "The unit, in a log of its readouts.")] = None,
    failed: Annotated[list[str] | None, option("VALUE", "A status that means failed.")] = None,
    survived: Annotated[list[str] | None, option("VALUE", "A status that means survived.")] = None,
    failures: Annotated[str | None, option("COLUMN", "The failures found at each readout.")] = None,
    units: Annotated[str | None, option("COLUMN|N", "The units on test, in a readout table.")] = None,
    cumulative: Annotated[
        bool, typer.Option("--cumulative", help="The failures are running totals.")
    ] = False,
    leave_out: Annotated[
        list[str] | None, option("COLUMN=VALUE", "Leave out the rows with this value; none counts them all.")
    ] = None,
    start: Annotated[
        str | None, option("COLUMN|DATE", "When the stress began, if the times are dates.")
    ] = None,
    date_order: Annotated[str | None, option("dmy|mdy|ymd", "How to read a date such as 01/02/2024.")] = None,
    stress_profile: Annotated[
        Path | None, option("FILE", "Step stress: a row a step, with until_h and the laws' columns.")
    ] = None,
    sheet: Annotated[str | None, option("NAME", "The workbook's sheet.")] = None,
    encoding: Annotated[str | None, option("NAME", "The file's encoding, such as cp949.")] = None,
    decimal: Annotated[str | None, option("MARK", "The decimal mark: . or ,")] = None,
    plots: Annotated[Path | None, option("DIR", "Write the plots there, as PNG files.")] = None,
    report: ReportFile = None,
    title_block: TitleBlockFile = None,
    report_number: ReportNumber = None,
    revision: Revision = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Fit a life distribution, and project it to use conditions."""
    arguments = passed_on(locals(), "file", "law", "use", "plots")
    if report:
        refuse_existing(report, overwrite)
        if report.resolve() in (file.resolve(), stress_profile and stress_profile.resolve()):
            raise InputError(f"{report} is the data. Choose another name for the report.")
    laws = {
        column: name.lower() for column, name in parse_pairs(law, "--law", "temperature_c=arrhenius").items()
    }
    arguments |= {"dist": dist.lower(), "bounds": bounds.lower(), "method": method and method.lower()}
    result = stressbench.life(file, **arguments, laws=laws, use=parse_pairs(use, "--use", "temperature_c=55"))
    written = result.write_plots(plots, overwrite=overwrite) if plots else []
    emit(result, as_json, report, overwrite, **control_options(locals()))
    if plots:
        typer.echo(f"Plots: {', '.join(map(str, written)) or 'there is nothing to plot'}", err=as_json)
