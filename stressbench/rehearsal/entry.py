"""`rehearse`: what a recipe is likely to show, before any oven time is spent."""

from pathlib import Path

from stressbench.core.documents import Document
from stressbench.procedures.catalogue import read_recipe
from stressbench.procedures.life_test.recipe import LifeTestRecipe
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.rehearsal.common import Options
from stressbench.report.result import Result


def rehearse(
    recipe: Path | str,
    *,
    runs: int = 1000,
    seed: int = 1,
    confidence: float = 0.9,
    sockets: int | None = None,
) -> Result:
    """Simulate a TDDB or life-test recipe's outcome `runs` times, from its `simulation:` assumptions.

    Args:
        recipe: The recipe, a YAML file.
        runs: The number of outcomes to simulate, from 20 to 100,000.
        seed: The random seed. The same seed gives the same result.
        confidence: The confidence of the test's bounds: two-sided for TDDB, one-sided for a failure rate.
        sockets: The TDDB units that are stressed at once. By default, those of the largest cell.

    Returns:
        The failures, bounds and chance of passing to expect.

    Raises:
        InputError: The recipe or an option is wrong, or the procedure can't be rehearsed.
    """
    options = Options(runs, seed, confidence, sockets)
    source = read_recipe(Document.read(recipe))
    if isinstance(source.recipe, TddbRecipe):
        from stressbench.rehearsal.tddb_result import TddbRehearsal
        from stressbench.rehearsal.tddb_study import Study

        return TddbRehearsal(source.title, Study.of(source.document, source.recipe, options))
    if isinstance(source.recipe, LifeTestRecipe):
        from stressbench.rehearsal import life_test_study
        from stressbench.rehearsal.life_test_result import LifeTestRehearsal

        return LifeTestRehearsal(source.title, life_test_study.Study.of(source, source.recipe, options))
    raise source.document.error(
        f"only TDDB and life-test recipes can be rehearsed, and this is '{source.recipe.procedure}'. "
        "To try it on simulated instruments, use `stressbench run --dry-run`",
        "procedure",
    )
