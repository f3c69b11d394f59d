"""`rehearse`: what a recipe is likely to show, before any oven time is spent."""

import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from stressbench.core.documents import Document
from stressbench.core.errors import InputError, RunStopped
from stressbench.core.stations import StationsFile, StationSource, read_stations
from stressbench.procedures.catalogue import read_recipe
from stressbench.procedures.life_test.recipe import LifeTestRecipe
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.rehearsal.common import Options
from stressbench.rehearsal.dry_runs import DryRunRehearsal
from stressbench.report.result import Result
from stressbench.runner.job import Job
from stressbench.runner.procedure import RecipeSource

_USUAL_RUNS, _USUAL_DRY_RUNS = 1000, 20
_MOST_REFUSALS = 3


def rehearse(
    recipe: Path | str,
    *,
    runs: int = _USUAL_RUNS,
    seed: int = 1,
    confidence: float = 0.9,
    sockets: int | None = None,
    station: str | None = None,
    stations: Path | str | None = None,
) -> Result:
    """Simulate a recipe's outcome many times, from its `simulation:` assumptions.

    Args:
        recipe: A recipe of any procedure.
        runs: How many outcomes. For whole dry runs, which take seconds each, the default gives 20.
        seed: For the simulated parts.
        confidence: Of the bounds, as a fraction.
        sockets: How many units of a TDDB study are stressed at once. By default, its largest cell's.
        station: Make whole dry runs on this station. By default, TDDB and life tests use models that
            are far quicker, and any other recipe takes the first station of the file that can run it.
        stations: The stations file. By default, `stations.yaml` in the current folder.

    Raises:
        InputError: The recipe or an option is wrong.
    """
    options = Options(runs, seed, confidence, sockets)
    source = read_recipe(Document.read(recipe))
    if station is None and isinstance(source.recipe, TddbRecipe) and _has_array_model(source.recipe):
        from stressbench.rehearsal.tddb.result import TddbRehearsal
        from stressbench.rehearsal.tddb.study import Study

        return TddbRehearsal(source.title, Study.of(source.document, source.recipe, options))
    if station is None and isinstance(source.recipe, LifeTestRecipe):
        from stressbench.rehearsal.life_test import study
        from stressbench.rehearsal.life_test.result import LifeTestRehearsal

        return LifeTestRehearsal(source.title, study.Study.of(source, source.recipe, options))
    if sockets is not None:
        raise InputError("In whole dry runs, the sockets are the station's. Leave out --sockets.")
    options = replace(options, runs=_USUAL_DRY_RUNS if runs == _USUAL_RUNS else runs)
    name = _first_able_station(source, stations) if station is None else station
    analyses, stops = _dry_runs(recipe, name, stations, options)
    return DryRunRehearsal(source.title, options, analyses, stops, name, station is None)


def _has_array_model(recipe: TddbRecipe) -> bool:
    return not (recipe.breakdown.needs_an_smu_each or any(cell.area for cell in recipe.cells))


def _first_able_station(source: RecipeSource, stations: Path | str | None) -> str:
    document = read_stations(stations, rehearsal=True)
    if not isinstance(document.data.get("stations"), dict):
        document.validate(StationsFile)
    refusals = {}
    for name in map(str, document.data["stations"]):
        try:
            Job.of(source, StationSource.from_document(document, name))
        except InputError as error:
            refusals[name] = str(error)
        else:
            return name
    reasons = [f"\n  {name}: {reason}" for name, reason in list(refusals.items())[:_MOST_REFUSALS]]
    raise InputError(
        f"No station of {document.name} can run {source.document.name}. Add one, or name one with --station "
        f"to see what it lacks.{''.join(reasons)}"
    )


def _dry_runs(
    recipe: Path | str, station: str, stations: Path | str | None, options: Options
) -> tuple[list[dict[str, Any]], Counter[str]]:
    from stressbench.commands.analyze import analyze
    from stressbench.commands.run import run

    analyses, stops = [], Counter[str]()
    for seed in range(options.seed, options.seed + options.runs):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "rehearsal.run")
            try:
                run(recipe, station, stations=stations, dry_run=True, seed=seed, out=path, quiet=True)
                analyses.append(analyze(path, confidence=options.confidence).to_dict())
            except RunStopped as stopped:
                stops[str(stopped).splitlines()[0]] += 1
    return analyses, stops
