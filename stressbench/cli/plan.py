"""`stressbench plan`: sample sizes and test lengths."""

from pathlib import Path
from typing import Annotated

import typer

import stressbench
from stressbench.cli.common import Sheet, new_group, option, with_report
from stressbench.report.result import Result

app = new_group("Find the units or hours that a claim needs.")

Units = Annotated[int | None, option("N", "Units on test, if already decided.")]
Hours = Annotated[str | None, option("H", "Hours on test, if already decided.")]
Failures = Annotated[int, option("R", "Failures that a pass allows.")]
Confidence = Annotated[float, option("P", "One-sided, as a fraction.")]
StressTemp = Annotated[str | None, option("C", "Junction temperature in the test.")]
UseTemp = Annotated[str | None, option("C", "Junction temperature in use.")]
Energy = Annotated[str | None, option("EV", "Activation energy.", "--ea")]
Acceleration = Annotated[float, option("FACTOR", "Any further factor, such as voltage's.")]
_TRUE_QUALITY_HELP = "Give the chance that a product this good passes."


@app.command("fit")
@with_report
def failure_rate(
    fit: Annotated[float, typer.Argument(metavar="FIT", help="The failure rate to show, in use.")],
    units: Units = None,
    hours: Hours = None,
    failures: Failures = 0,
    confidence: Confidence = 0.9,
    stress_temp: StressTemp = None,
    use_temp: UseTemp = None,
    ea: Energy = None,
    acceleration: Acceleration = 1.0,
    true_fit: Annotated[float | None, option("FIT", _TRUE_QUALITY_HELP)] = None,
) -> Result:
    """Show a constant failure rate. Give --hours, --units or both."""
    return stressbench.plan_fit(**locals())


@app.command("ltpd")
@with_report
def ltpd(
    percent: Annotated[float, typer.Argument(metavar="PERCENT", help="Lot tolerance percent defective.")],
    units: Units = None,
    failures: Failures = 0,
    confidence: Confidence = 0.9,
    true_percent: Annotated[float | None, option("PERCENT", _TRUE_QUALITY_HELP)] = None,
) -> Result:
    """Show that a lot's percent defective is below a limit."""
    return stressbench.plan_ltpd(**locals())


@app.command("b-life")
@with_report
def b_life(
    life: Annotated[str, typer.Argument(metavar="LIFE", help="Hours in use, or with a unit: 10y.")],
    percent: Annotated[float, option("B", "The percent failed: 10 for B10.")] = 10.0,
    beta: Annotated[float | None, option("SHAPE", "The assumed Weibull shape.")] = None,
    sigma: Annotated[float | None, option("SHAPE", "Or the lognormal one.")] = None,
    units: Units = None,
    hours: Hours = None,
    failures: Failures = 0,
    confidence: Confidence = 0.9,
    stress_temp: StressTemp = None,
    use_temp: UseTemp = None,
    ea: Energy = None,
    acceleration: Acceleration = 1.0,
    true_life: Annotated[str | None, option("H", _TRUE_QUALITY_HELP)] = None,
) -> Result:
    """Show a B-life. Give --hours, --units or both."""
    return stressbench.plan_b_life(**locals())


@app.command("mission")
@with_report
def mission(
    profile: Annotated[
        Path, typer.Argument(metavar="FILE", help="Hours and temperature_c, or cycles and swing_k.")
    ],
    stress_temp: StressTemp = None,
    ea: Energy = None,
    stress_humidity: Annotated[str | None, option("PERCENT", "Relative humidity in the test.")] = None,
    humidity_exponent: Annotated[str | None, option("N", "Peck's law (RHs / RHu)^N.")] = None,
    stress_swing: Annotated[float | None, option("K", "The swing of the test's cycles.")] = None,
    swing_exponent: Annotated[float | None, option("M", "Coffin-Manson law (dTs / dTu)^M.")] = None,
    sheet: Sheet = None,
    encoding: Annotated[str | None, option("NAME", "FILE's encoding, if it is guessed wrongly.")] = None,
    decimal: Annotated[str | None, option("point|comma", "FILE's decimal mark.")] = None,
) -> Result:
    """Find the hours or cycles on test that cover a mission profile."""
    return stressbench.plan_mission(**locals())
