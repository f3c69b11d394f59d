"""`import readouts`: a life test's run file from the readout files of a lot that was stressed elsewhere."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from stressbench.commands.analyze import analyze
from stressbench.core.documents import Document
from stressbench.core.errors import InputError
from stressbench.procedures.catalogue import read_recipe
from stressbench.procedures.common.tested_at import parse_temperatures
from stressbench.procedures.life_test.procedure import LifeTest
from stressbench.procedures.life_test.readout_import import (
    ReadoutFile,
    lots_of_units,
    record_readouts,
    unit_list,
)
from stressbench.procedures.life_test.recipe import LifeTestRecipe
from stressbench.readers.folders import DataFile, list_files
from stressbench.readers.verdict_columns import ResultOptions
from stressbench.results.analysis import Analysis
from stressbench.runfile.imported import importing, recipe_text
from stressbench.runfile.writer import file_rows
from stressbench.runner.procedure import RecipeSource

_AGE_IN_NAME = {
    "h": re.compile(r"(?i)(?<![\d.])(\d+(?:\.\d+)?)[ _]?(?:h|hrs?|hours?)(?![a-z])"),
    "cycles": re.compile(r"(?i)(?<![\d.])(\d+)[ _]?(?:cyc|cycles?)(?![a-z])"),
}
_UNIT_LIST = "units-from-readouts.csv"


def import_readouts(
    *files: Path | str,
    recipe: Path | str,
    out: Path | str,
    at: Sequence[float | str] = (),
    tested_at: Sequence[float | str] = (),
    skip: Iterable[str] | str = (),
    sheet: str | None = None,
    result_column: Iterable[str] | str | None = None,
    pass_bins: Iterable[int | str] | int | str | None = None,
    ignore_column: Iterable[str] | str | None = None,
    retests: str | None = None,
) -> Analysis:
    """Build a life or environmental test's run from its readout files. The stress is on the user's word.

    Args:
        *files: STDF files or tables of results, or folders of them.
        recipe: The test as it was made. Without `units`, the units are those that the files name.
        out: The run file to write.
        at: Each file's readout, in the order of `files`. By default it is in the file's name, as `168h`.
        tested_at: The temperature of each file's test, in the order of `files`; or one for them all.
        skip: Files to leave out, by patterns such as `"*.txt"`. The report lists them.
        sheet: The workbooks' sheet.
        result_column: The column of verdicts or bins, or several if a unit must pass in each.
        pass_bins: The bins, or other values of the result column, that pass. All others fail.
        ignore_column: A column or an STDF test to leave out, or several.
        retests: `"first"` or `"last"`: which result counts where a file has a unit more than once.

    Returns:
        The analysis of the new run.

    Raises:
        InputError: A file is ambiguous or is of no readout in the recipe. Nothing was written.
    """
    options = ResultOptions.from_arguments(sheet, result_column, pass_bins, ignore_column, retests)
    document = Document.read(recipe)
    if "units" not in document.data:
        stated_lots = document.data.get("lots")
        document.data["lots"] = stated_lots or {"unknown": 1}
    source = read_recipe(document)
    if not isinstance(planned := source.recipe, LifeTestRecipe) or not isinstance(source.procedure, LifeTest):
        raise document.error("readouts belong to a life or environmental test, such as `htol`", "procedure")
    listed, left_out = list_files(files, skip, [Path(recipe), *_attached(document)])
    if at and not len(at) == len(files) == len(listed):
        raise InputError("Give --at once for each file, in the same order, and name no folder with it.")
    ages = dict(zip(map(Path, files), at, strict=False))
    stated = [tested_at] if isinstance(tested_at, str) else tested_at
    if stated[1:] and not len(stated) == len(files) == len(listed):
        raise InputError("Give --tested-at once; or once for each file, in the same order, with no folder.")
    temperatures = dict(zip(map(Path, files), stated, strict=False))
    by_readout: dict[int, list[ReadoutFile]] = {}
    for file in listed:
        readout = ReadoutFile(file.path, parse_temperatures(temperatures.get(file.path, stated)))
        by_readout.setdefault(_readout_of(file, ages.get(file.path), planned), []).append(readout)
    if planned.units is None:
        source = _with_units_of_files(source, planned, lots_of_units(by_readout, options), bool(stated_lots))
    assert isinstance(source.recipe, LifeTestRecipe) and isinstance(source.procedure, LifeTest)
    with document.locate_errors():
        source.procedure.check(source.recipe)
    with importing(Path(out), source.recipe, source.title) as run:
        run.writer.pending["files"] += file_rows("recipe", source.document)
        record_readouts(run, source.recipe, by_readout, options)
        run.record_left_out(left_out)
    return analyze(out)


def _attached(document: Document) -> list[Path]:
    return [(document.folder or Path()) / name for name in document.attachments]


def _readout_of(file: DataFile, typed: float | str | None, recipe: LifeTestRecipe) -> int:
    if typed is None:
        stated = (
            set(_AGE_IN_NAME[recipe.age_unit].findall(name)) for name in (file.path.name, *file.folders)
        )
        ages = next(filter(None, stated), set())
        if len(ages) != 1:
            raise InputError(
                f"{file.path}: its name does not give the readout, as in lot1_168{recipe.age_unit}.csv. "
                "Rename it, give --at for each file, or leave it out with --skip."
            )
        typed = ages.pop()
    if (number := recipe.readout_at(typed)) is None:
        readouts = ", ".join(map(recipe.show_age, recipe.schedule))
        raise InputError(f"{file.path}: the recipe has no readout at {typed}. It has them at {readouts}.")
    return number


def _with_units_of_files(
    source: RecipeSource, recipe: LifeTestRecipe, lots: dict[str, str], has_counts: bool
) -> RecipeSource:
    """The files' units take the place of the recipe's numbered ones, unless they are those."""
    document = source.document
    if has_counts and {name.casefold() for name in lots} <= {
        unit.serial.casefold() for unit in recipe.listed
    }:
        return source
    if has_counts and len(recipe.lots) == 1 and len(set(lots.values())) == 1:
        lots = dict.fromkeys(lots, next(iter(recipe.lots)))
    if has_counts and (counts := Counter(lots.values())) != recipe.lots:
        held = ", ".join(f"{count} of lot {lot or '?'}" for lot, count in list(counts.items())[:10])
        message = f"the files have other numbers of units ({held}). Correct this, or list them with `units`"
        raise document.error(message, "lots")
    data = {key: value for key, value in document.data.items() if key != "lots"} | {"units": _UNIT_LIST}
    attachments = {_UNIT_LIST: unit_list(lots, recipe.lot or "all")}
    return read_recipe(Document(document.name, recipe_text(data, recipe), None, attachments))
