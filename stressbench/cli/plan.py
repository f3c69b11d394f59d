"""`stressbench plan`: sample sizes and test lengths."""

from typing import Annotated, Any

import typer

from stressbench.cli.common import AsJson, Overwrite, ReportFile, emit, new_group

app = new_group("Find the units or hours that a claim needs.")

Units = Annotated[int | None, typer.Option(metavar="N", help="Units on test, if that is settled.")]
Hours = Annotated[str | None, typer.Option(metavar="H", help="Hours on test, if that is settled.")]
Failures = Annotated[int, typer.Option(metavar="R", help="Failures that a pass allows.")]
Confidence = Annotated[float, typer.Option(metavar="P", help="One-sided, as a fraction.")]
StressTemp = Annotated[str | None, typer.Option(metavar="C", help="Junction temperature in the test.")]
UseTemp = Annotated[str | None, typer.Option(metavar="C", help="Junction temperature in use.")]
Energy = Annotated[str | None, typer.Option("--ea", metavar="EV", help="Activation energy.")]
Acceleration = Annotated[float, typer.Option(metavar="FACTOR", help="Any further factor, such as voltage's.")]
_TRUTH = "Give the chance that a product this good passes."


def _run(call: str, arguments: dict[str, Any]) -> None:
    from stressbench.studies.plan import study

    output = [arguments.pop(name) for name in ("as_json", "report", "overwrite")]
    emit(getattr(study, call)(**arguments), *output)


@app.command("fit")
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
    true_fit: Annotated[float | None, typer.Option(metavar="FIT", help=_TRUTH)] = None,
    report: ReportFile = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Show a constant failure rate. Give --hours, --units or both."""
    _run("plan_fit", dict(locals()))


@app.command("ltpd")
def ltpd(
    percent: Annotated[float, typer.Argument(metavar="PERCENT", help="Lot tolerance percent defective.")],
    units: Units = None,
    failures: Failures = 0,
    confidence: Confidence = 0.9,
    true_percent: Annotated[float | None, typer.Option(metavar="PERCENT", help=_TRUTH)] = None,
    report: ReportFile = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Show that a lot's percent defective is below a limit."""
    _run("plan_ltpd", dict(locals()))


@app.command("b-life")
def b_life(
    life: Annotated[str, typer.Argument(metavar="LIFE", help="Hours in use, or with a unit: 10y.")],
    percent: Annotated[float, typer.Option(metavar="B", help="The percent failed: 10 for B10.")] = 10.0,
    beta: Annotated[float | None, typer.Option(metavar="SHAPE", help="The assumed Weibull shape.")] = None,
    sigma: Annotated[float | None, typer.Option(metavar="SHAPE", help="Or the lognormal one.")] = None,
    units: Units = None,
    hours: Hours = None,
    failures: Failures = 0,
    confidence: Confidence = 0.9,
    stress_temp: StressTemp = None,
    use_temp: UseTemp = None,
    ea: Energy = None,
    acceleration: Acceleration = 1.0,
    true_life: Annotated[str | None, typer.Option(metavar="H", help=_TRUTH)] = None,
    report: ReportFile = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Show a B-life. Give --hours, --units or both."""
    _run("plan_b_life", dict(locals()))
