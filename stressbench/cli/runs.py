"""The commands that take a recipe to its report and exports."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import stressbench
from stressbench.cli.common import (
    AsJson,
    Confidence,
    Overwrite,
    ReportFile,
    ReportNumber,
    Revision,
    StationName,
    StationsFile,
    TitleBlockFile,
    control_options,
    emit,
    emit_verdict,
    ignore_closed_output,
    option,
    parse_pairs,
    passed_on,
    print_json,
)
from stressbench.cli.qualify import Grade, Standard
from stressbench.cli.verbose import Verbose
from stressbench.core.errors import RunStopped
from stressbench.core.files import as_argument, refuse_existing

if TYPE_CHECKING:
    from stressbench.results.analysis import Analysis

RecipeFile = Annotated[Path, typer.Argument(metavar="RECIPE", help="The recipe, a YAML file.")]
RunFiles = Annotated[list[Path], typer.Argument(metavar="RUNFILE", help="One run, or several together.")]
Bounds = Annotated[str, option("calibrated|likelihood|wald", "The method of the confidence bounds.")]
Detach = Annotated[bool, typer.Option("--detach", help="Go on in the background, with a log in RUNFILE.log.")]
Dist = Annotated[str, option("NAME", "The life distribution.")]
Use = Annotated[
    list[str] | None, option("COLUMN=VALUE", "Other use conditions: temperature_c=85 or voltage_v=3.6.")
]


def demo(
    out: Annotated[Path, option("DIR", "Where the files go.")] = Path("stressbench-demo"),
    standard: Standard = None,
    grade: Grade = None,
    as_json: AsJson = False,
    verbose: Verbose = False,
) -> None:
    """Dry-run a TDDB study or a qualification, and write its report."""
    analysis = stressbench.demo(out, standard=standard, grade=grade)
    emit(analysis, as_json)
    first = analysis.run_files[0]
    is_whole = analysis.procedure == "qualification"
    report = first.with_name("qualification.pdf") if is_whole else first.with_suffix(".html")
    typer.echo(f"\nReport: {report}", err=as_json)


def check(
    recipe: RecipeFile, station: StationName, stations: StationsFile = None, as_json: AsJson = False
) -> None:
    """Validate a recipe against a station, and show its plan."""
    emit(stressbench.check(recipe, station, stations=stations), as_json)


def rehearse(
    recipe: RecipeFile,
    runs: Annotated[int, option("N", "How many outcomes to simulate.")] = 1000,
    seed: Annotated[int, option("N", "For the simulated parts.")] = 1,
    confidence: Confidence = 0.9,
    sockets: Annotated[
        int | None, option("N", "TDDB units stressed at once. By default, the largest cell's.")
    ] = None,
    station: Annotated[
        str | None, option("NAME", "Make whole dry runs on this station; by default 20.")
    ] = None,
    stations: StationsFile = None,
    report: ReportFile = None,
    title_block: TitleBlockFile = None,
    report_number: ReportNumber = None,
    revision: Revision = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Simulate a recipe many times, to see what it may show."""
    if report:
        refuse_existing(report, overwrite)
    emit(stressbench.rehearse(**passed_on(locals())), as_json, report, overwrite, **control_options(locals()))


def run(
    recipe: RecipeFile,
    station: StationName,
    stations: StationsFile = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Use simulated instruments and time.")] = False,
    seed: Annotated[int | None, typer.Option(help="For a dry run's parts and noise. [default: 1]")] = None,
    out: Annotated[Path | None, option("RUNFILE", "By default, named for the recipe.")] = None,
    detach: Detach = False,
    as_json: AsJson = False,
    verbose: Verbose = False,
) -> None:
    """Run a recipe, on real instruments or as a dry run."""
    arguments = passed_on(locals(), "detach")
    if detach:
        return emit(stressbench.run_detached(**arguments), as_json)
    _show_run(stressbench.run, arguments, as_json)


def resume(
    run_file: Annotated[Path, typer.Argument(metavar="RUNFILE")],
    stations: Annotated[Path | None, option("FILE", "Only if the station's addresses have changed.")] = None,
    accept_instruments: Annotated[
        bool, typer.Option("--accept-instruments", help="Continue with another instrument or channel.")
    ] = False,
    detach: Detach = False,
    as_json: AsJson = False,
    verbose: Verbose = False,
) -> None:
    """Continue a run that was paused, stopped, killed or extended."""
    arguments = passed_on(locals(), "detach")
    from stressbench.commands.control import end_pause

    if detach:
        emit(stressbench.resume_detached(**arguments), as_json)
    elif applied := not stations and end_pause(run_file):
        emit(applied, as_json)
    else:
        _show_run(stressbench.resume, arguments, as_json)


def analyze(
    run_files: RunFiles,
    confidence: Confidence = 0.9,
    bounds: Bounds = "calibrated",
    dist: Dist = "weibull",
    use: Use = None,
    as_json: AsJson = False,
) -> None:
    """Show the results of runs, finished or not."""
    emit_verdict(_analyze(run_files, confidence, bounds, dist, use), as_json)


def report(
    run_files: RunFiles,
    out: Annotated[Path, option("FILE", "The report to write: .html or .pdf.")],
    title_block: TitleBlockFile = None,
    report_number: ReportNumber = None,
    revision: Revision = None,
    confidence: Confidence = 0.9,
    bounds: Bounds = "calibrated",
    dist: Dist = "weibull",
    use: Use = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Write the report of one or more runs, as HTML or PDF."""
    refuse_existing(out, overwrite)
    emit(
        _analyze(run_files, confidence, bounds, dist, use),
        as_json,
        out,
        overwrite,
        **control_options(locals()),
    )


def export(
    run_files: Annotated[list[Path], typer.Argument(metavar="RUNFILE", help="One run, or several.")],
    # Text, because a Path would drop the slash that marks a folder.
    out: Annotated[str, option("PATH", "A file, or a folder for every table or for a dataset.")],
    format: Annotated[str | None, option("csv|xlsx|parquet", "By default, the file's extension.")] = None,
    table: Annotated[
        str | None,
        option(
            "NAME", "Only this one: readings, units, findings, events, stress, captures, waveforms or runs."
        ),
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Write runs as CSV, xlsx or Parquet."""
    emit(stressbench.export(*run_files, out=out, format=format, table=table, overwrite=overwrite), as_json)


def safe(
    station: StationName,
    stations: StationsFile = None,
    cool_to: Annotated[float | None, option("C", "First cool to this °C under bias.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Stop whoever holds the station, and act.")] = False,
    switched_off: Annotated[
        list[str] | None, option("ROLE", "A supply that is set by hand, which you have seen to be off.")
    ] = None,
    as_json: AsJson = False,
    verbose: Verbose = False,
) -> None:
    """Put a station in its safe state, with the sources off."""
    outcome = stressbench.safe(
        station, stations=stations, cool_to=cool_to, force=force, switched_off=switched_off or ()
    )
    emit(outcome, as_json)
    raise typer.Exit(0 if outcome.safe else RunStopped.exit_status)


def _show_run(execute: Callable[..., "Analysis"], arguments: dict[str, Any], as_json: bool) -> None:
    try:
        analysis = execute(**arguments)
    except RunStopped as stopped:
        if as_json:
            files = [str(stopped.run_file)] if stopped.run_file else []
            with ignore_closed_output():
                print_json({"complete": False, "verdict": None, "reason": str(stopped), "run_files": files})
        raise
    run_file = analysis.run_files[0]
    path, page = as_argument(run_file), as_argument(run_file.with_suffix(".html"))
    with ignore_closed_output():
        emit(analysis, as_json)
        typer.echo(f"\nFor the report: stressbench report {path} --out {page}", err=as_json)
    raise typer.Exit(int(analysis.verdict == "fail"))


def _analyze(
    runs: list[Path], confidence: float, bounds: str, dist: str, use: list[str] | None
) -> "Analysis":
    conditions = parse_pairs(use, "--use", "temperature_c=85")
    return stressbench.analyze(*runs, confidence=confidence, bounds=bounds, dist=dist, use=conditions)
