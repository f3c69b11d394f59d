"""`stressbench rehearse`: what a recipe is likely to show."""

from pathlib import Path
from typing import Annotated

import typer

from stressbench.cli.common import AsJson, Confidence, Overwrite, ReportFile, StationsFile, emit, option


def rehearse(
    recipe: Annotated[Path, typer.Argument(metavar="RECIPE", help="The recipe, a YAML file.")],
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
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Simulate a recipe many times, to see what it may show."""
    from stressbench.commands.rehearse import rehearse
    from stressbench.core.files import refuse_existing

    if report:
        refuse_existing(report, overwrite)
    result = rehearse(
        recipe,
        runs=runs,
        seed=seed,
        confidence=confidence,
        sockets=sockets,
        station=station,
        stations=stations,
    )
    emit(result, as_json, report, overwrite)
