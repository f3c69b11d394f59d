"""`stressbench model`: the burn-in and solder models."""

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
    new_group,
    option,
)
from stressbench.core.errors import InputError
from stressbench.core.files import refuse_existing

app = new_group("Model burn-in cost and yield, or solder-joint life.")

ModelFile = Annotated[Path, typer.Argument(metavar="FILE", help="The model's YAML file.")]


@app.command("wafer-burn-in")
def wafer_burn_in(
    file: ModelFile,
    dies: Annotated[Path | None, option("CSV", "Your own dies: a table with columns x, y and p.")] = None,
    decimal: Annotated[
        str | None, option("point|comma", "The table's decimal mark, if it is unclear.")
    ] = None,
    export: Annotated[Path | None, option("FILE.csv", "Write each die's disposition.")] = None,
    confidence: Confidence = 0.9,
    report: ReportFile = None,
    title_block: TitleBlockFile = None,
    report_number: ReportNumber = None,
    revision: Revision = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Choose which dies to ship, burn in or scrap."""
    used_paths = {path.resolve() for path in (file, dies) if path}
    for output in filter(None, (export, report)):
        if output.resolve() in used_paths:
            raise InputError(f"{output} is named twice in this command. Choose another name for the output.")
        refuse_existing(output, overwrite)
        used_paths.add(output.resolve())
    result = stressbench.model_wafer_burn_in(file, dies=dies, decimal=decimal, confidence=confidence)
    if export:
        result.write_dispositions(export, overwrite=overwrite)
    emit(result, as_json, report, overwrite, **control_options(locals()))
    if export:
        typer.echo(f"Dispositions: {export}", err=as_json)


@app.command("burn-in-yield")
def burn_in_yield(
    file: ModelFile,
    report: ReportFile = None,
    title_block: TitleBlockFile = None,
    report_number: ReportNumber = None,
    revision: Revision = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Weigh yield lost against reliability gained."""
    emit(stressbench.model_burn_in_yield(file), as_json, report, overwrite, **control_options(locals()))


@app.command("solder")
def solder(
    file: ModelFile,
    seed: Annotated[int | None, option("N", "Replaces the file's seed.")] = None,
    confidence: Confidence = 0.9,
    report: ReportFile = None,
    title_block: TitleBlockFile = None,
    report_number: ReportNumber = None,
    revision: Revision = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Predict a solder joint's fatigue life."""
    emit(
        stressbench.model_solder(file, seed=seed, confidence=confidence),
        as_json,
        report,
        overwrite,
        **control_options(locals()),
    )
