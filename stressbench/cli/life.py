"""`stressbench life`: a life distribution fitted to a table."""

from pathlib import Path
from typing import Annotated

import typer

from stressbench.cli.common import AsJson, Confidence, Overwrite, ReportFile, emit


def _option(metavar: str, text: str, *names: str) -> typer.models.OptionInfo:
    return typer.Option(*names, metavar=metavar, help=text)


def life(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A CSV file or workbook: a row a unit, or readouts.")
    ],
    dist: Annotated[
        str, _option("NAME", "weibull, lognormal, exponential, normal, sev, weibull3, defective or mixture.")
    ] = "weibull",
    law: Annotated[
        list[str] | None,
        _option(
            "COLUMN=LAW", "arrhenius, eyring, power, exponential, reciprocal or sqrt. One for each stress."
        ),
    ] = None,
    use: Annotated[list[str] | None, _option("COLUMN=VALUE", "The level in use of each stress.")] = None,
    bounds: Annotated[str, _option("NAME", "calibrated, likelihood or wald.")] = "calibrated",
    confidence: Confidence = 0.9,
    by: Annotated[str | None, _option("COLUMN", "Fit each value of this column alone.")] = None,
    method: Annotated[
        str | None,
        _option("NAME", "likelihood (the default), rank-regression, rank-regression-y, rhie or weibayes."),
    ] = None,
    beta: Annotated[float | None, _option("SHAPE", "The shape that Weibayes assumes.")] = None,
    compare: Annotated[bool, typer.Option("--compare", help="Rank all the distributions.")] = False,
    area_ratio: Annotated[float | None, _option("RATIO", "The product's area over the tested area.")] = None,
    mission: Annotated[
        str | None, _option("TIME", "Give the fraction failed by then, as in '10 years'.")
    ] = None,
    target: Annotated[
        str | None,
        _option(
            "FRACTION", "Find the highest voltage at which only this many fail in the mission, as in 0.01%."
        ),
    ] = None,
    time_unit: Annotated[
        str | None, _option("UNIT", "The unit of the times, if the file doesn't say.")
    ] = None,
    time: Annotated[
        str | None, _option("COLUMN", "The time of failure, or of the last sight of a survivor.", "--time")
    ] = None,
    time_lower: Annotated[str | None, _option("COLUMN", "The last good readout before a failure.")] = None,
    status: Annotated[str | None, _option("COLUMN", "Whether the unit failed.")] = None,
    count: Annotated[str | None, _option("COLUMN", "The number of units in a row.")] = None,
    mode: Annotated[str | None, _option("COLUMN", "The failure mode.")] = None,
    serial: Annotated[str | None, _option("COLUMN", "The unit, in a log of its readouts.")] = None,
    failed: Annotated[list[str] | None, _option("VALUE", "A status that means failed.")] = None,
    survived: Annotated[list[str] | None, _option("VALUE", "A status that means survived.")] = None,
    failures: Annotated[str | None, _option("COLUMN", "The failures found at each readout.")] = None,
    units: Annotated[str | None, _option("COLUMN|N", "The units on test, in a readout table.")] = None,
    cumulative: Annotated[
        bool, typer.Option("--cumulative", help="The failures are running totals.")
    ] = False,
    sheet: Annotated[str | None, _option("NAME", "The workbook's sheet.")] = None,
    encoding: Annotated[str | None, _option("NAME", "The file's encoding, such as cp949.")] = None,
    decimal: Annotated[str | None, _option("MARK", "The decimal mark: . or ,")] = None,
    plots: Annotated[Path | None, _option("DIR", "Write the plots there, as PNG files.")] = None,
    report: ReportFile = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Fit a life distribution, and project it to use conditions."""
    from stressbench.core.errors import InputError
    from stressbench.core.files import refuse_existing
    from stressbench.studies.life.study import life as fit

    if report:
        refuse_existing(report, overwrite)
        if report.resolve() == file.resolve():
            raise InputError(f"{report} is the data. Choose another name for the report.")
    result = fit(
        file,
        dist=dist.lower(),
        laws={
            column: name.lower() for column, name in _pairs(law, "--law", "temperature_c=arrhenius").items()
        },
        use=_pairs(use, "--use", "temperature_c=55"),
        confidence=confidence,
        bounds=bounds.lower(),
        by=by,
        method=method and method.lower(),
        beta=beta,
        compare=compare,
        area_ratio=area_ratio,
        mission=mission,
        target=target,
        time_unit=time_unit,
        time=time,
        time_lower=time_lower,
        status=status,
        count=count,
        mode=mode,
        serial=serial,
        failed=failed,
        survived=survived,
        failures=failures,
        units=units,
        cumulative=cumulative,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
    )
    written = result.write_plots(plots, overwrite=overwrite) if plots else []
    emit(result, as_json, report, overwrite)
    if plots:
        typer.echo(f"Plots: {', '.join(map(str, written)) or 'there is nothing to plot'}", err=as_json)


def _pairs(typed: list[str] | None, option: str, example: str) -> dict[str, str]:
    from stressbench.core.errors import InputError

    pairs: dict[str, str] = {}
    for text in typed or ():
        column, _, value = (part.strip() for part in text.rpartition("="))
        if not column or not value:
            raise InputError(f"{option} can't be '{text}'. Write it like {option} {example}.")
        if column.casefold() in map(str.casefold, pairs):
            raise InputError(f"{option} names '{column}' twice. Give it once.")
        pairs[column] = value
    return pairs
