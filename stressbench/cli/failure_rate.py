"""`stressbench failure-rate`."""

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
    control_options,
    emit,
    option,
    passed_on,
)
from stressbench.core.errors import InputError

Text = str | None


def failure_rate(
    source: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="Lots, readouts or units.")] = None,
    units: Annotated[Text, option("N", "Units on test. With FILE, also a column's name.")] = None,
    hours: Annotated[Text, option("H", "Hours on test. With FILE, its column.", "--hours", "--time")] = None,
    failures: Annotated[Text, option("R", "Units that failed. With FILE, its column.")] = None,
    stress_temp: Annotated[Text, option("C", "At the junction; with --stress-power, the ambient.")] = None,
    use_temp: Annotated[Text, option("C", "At the junction; with --use-power, the ambient.")] = None,
    use_profile: Annotated[Path | None, option("FILE", "A mission profile, in place of --use-temp.")] = None,
    ea: Annotated[Text, option("EV", "Activation energy.", "--ea")] = None,
    confidence: Annotated[float, option("P", "Of the one-sided upper bound, as a fraction.")] = 0.9,
    failure_terminated: Annotated[
        bool, typer.Option("--failure-terminated", help="The test ended at a failure, not at a set time.")
    ] = False,
    stress_voltage: Annotated[Text, option("V", "Voltage in the test.")] = None,
    use_voltage: Annotated[Text, option("V", "Voltage in use.")] = None,
    gamma: Annotated[Text, option("PER_V", "Voltage law exp[gamma (Vs - Vu)].")] = None,
    voltage_exponent: Annotated[Text, option("N", "Voltage law (Vs / Vu)^N.")] = None,
    oxide_thickness: Annotated[Text, option("LENGTH", "Take gamma from a thickness, such as 9nm.")] = None,
    stress_humidity: Annotated[Text, option("PERCENT", "Relative humidity in the test.")] = None,
    use_humidity: Annotated[Text, option("PERCENT", "Relative humidity in use.")] = None,
    humidity_exponent: Annotated[Text, option("N", "Peck's law (RHs / RHu)^N.")] = None,
    stress_power: Annotated[Text, option("W", "Power that a unit dissipates in the test.")] = None,
    use_power: Annotated[Text, option("W", "Power that a unit dissipates in use.")] = None,
    theta_ja: Annotated[Text, option("K/W", "Thermal resistance from junction to ambient.")] = None,
    use_theta_ja: Annotated[Text, option("K/W", "The same in use, if it differs.")] = None,
    mechanism: Annotated[
        list[str] | None,
        option(
            "NAME[,KEY=VALUE]...",
            "A mechanism, with its own failures, ea, gamma, voltage-exponent or humidity-exponent.",
        ),
    ] = None,
    mission: Annotated[Text, option("H", "Average the rate over this time, such as 10y.")] = None,
    beta: Annotated[Text, option("SHAPE|fit", "Weibull shape for the mission, or fit it to FILE.")] = None,
    eta: Annotated[Text, option("H", "Weibull scale under stress, in place of a test's results.")] = None,
    entry: Annotated[Text, option("COLUMN", "The age at which a unit came under observation.")] = None,
    status: Annotated[Text, option("COLUMN", "Which rows of FILE failed.")] = None,
    count: Annotated[Text, option("COLUMN", "How many units a row of FILE stands for.")] = None,
    time_lower: Annotated[Text, option("COLUMN", "When a failed unit was last good.")] = None,
    serial: Annotated[Text, option("COLUMN", "The unit, if FILE is a log of its readouts.")] = None,
    failed: Annotated[list[str] | None, option("VALUE", "A status that means failed.")] = None,
    survived: Annotated[list[str] | None, option("VALUE", "A status that means survived.")] = None,
    cumulative: Annotated[bool, typer.Option("--cumulative", help="Readouts give running totals.")] = False,
    leave_out: Annotated[
        list[str] | None, option("COLUMN=VALUE", "Leave out the rows with this value; none counts them all.")
    ] = None,
    start: Annotated[
        str | None, option("COLUMN|DATE", "When the stress began, if the times are dates.")
    ] = None,
    date_order: Annotated[str | None, option("dmy|mdy|ymd", "How to read a date such as 01/02/2024.")] = None,
    ignore_column: Annotated[list[str] | None, option("COLUMN", "Read FILE without this column.")] = None,
    sheet: Annotated[Text, option("NAME", "The workbook's sheet.")] = None,
    encoding: Annotated[Text, option("NAME", "FILE's encoding, if it is guessed wrongly.")] = None,
    decimal: Annotated[Text, option("point|comma", "FILE's decimal mark.")] = None,
    as_json: AsJson = False,
    report: ReportFile = None,
    title_block: TitleBlockFile = None,
    report_number: ReportNumber = None,
    revision: Revision = None,
    overwrite: Overwrite = False,
) -> None:
    """FIT and MTTF at use conditions, from a life test.

    Give a FILE of lots, or --units, --hours and --failures, or a Weibull's --beta and --eta with a --mission.
    """
    arguments = passed_on(locals(), "mechanism")
    if report and report.resolve() in [file.resolve() for file in (source, use_profile) if file]:
        raise InputError(f"{report} is the data. Choose another name for the report.")
    result = stressbench.failure_rate(**arguments, mechanisms=_mechanisms(mechanism or []))
    emit(result, as_json, report, overwrite, **control_options(locals()))


def _mechanisms(typed: list[str]) -> dict[str, dict[str, str]]:
    mechanisms = {}
    for text in typed:
        name, *settings = (part.strip() for part in text.split(","))
        pairs = dict(setting.partition("=")[::2] for setting in settings if "=" in setting)
        if not name or "=" in name or len(pairs) < len(settings):
            raise InputError(f"--mechanism '{text}' should look like 'corrosion,failures=1,ea=0.8'.")
        if name in mechanisms:
            raise InputError(f"--mechanism {name} is given twice. Give all its settings at once.")
        mechanisms[name] = pairs
    return mechanisms
