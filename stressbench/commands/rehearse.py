"""`rehearse`: what a recipe is likely to show, before any oven time is spent."""

import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

from stressbench.core.documents import Document
from stressbench.core.errors import InputError, RunStopped
from stressbench.procedures.catalogue import read_recipe
from stressbench.procedures.life_test.recipe import LifeTestRecipe
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.rehearsal.common import Options
from stressbench.rehearsal.dry_runs import DryRunRehearsal
from stressbench.report.result import Result

_USUAL_RUNS, _USUAL_DRY_RUNS = 1000, 20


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
        station: Make whole dry runs on this station. TDDB and life tests need none, since they have
            models that are far quicker.
        stations: The stations file. By default, `stations.yaml` in the current folder.

    Raises:
        InputError: The recipe or an option is wrong.
    """
    options = Options(runs, seed, confidence, sockets)
    source = read_recipe(Document.read(recipe))
    if station is not None:
        if sockets is not None:
            raise InputError("With --station, the sockets are the station's. Leave out --sockets.")
        options = replace(options, runs=_USUAL_DRY_RUNS if runs == _USUAL_RUNS else runs)
        return _dry_runs(source.title, recipe, station, stations, options)
    if isinstance(source.recipe, TddbRecipe):
        if source.recipe.breakdown.needs_an_smu_each or any(cell.area for cell in source.recipe.cells):
            raise InputError(
                f"{source.document.name}: a cell's `area`, and `variance`, `leakage` and `stop_at`, are "
                "rehearsed by whole dry runs. Name a station with --station."
            )
        from stressbench.rehearsal.tddb.result import TddbRehearsal
        from stressbench.rehearsal.tddb.study import Study

        return TddbRehearsal(source.title, Study.of(source.document, source.recipe, options))
    if isinstance(source.recipe, LifeTestRecipe):
        from stressbench.rehearsal.life_test import study
        from stressbench.rehearsal.life_test.result import LifeTestRehearsal

        return LifeTestRehearsal(source.title, study.Study.of(source, source.recipe, options))
    message = f"'{source.recipe.procedure}' is rehearsed by whole dry runs. Name a station with --station"
    raise source.document.error(message, "procedure")


def _dry_runs(
    title: str, recipe: Path | str, station: str, stations: Path | str | None, options: Options
) -> Result:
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
    return DryRunRehearsal(title, options, analyses, stops)
