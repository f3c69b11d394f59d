"""`import tddb`: a run file from the logs that another program made."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from stressbench.commands.analyze import analyze
from stressbench.commands.import_logs import level_option, read_all
from stressbench.core.documents import Document
from stressbench.core.errors import InputError
from stressbench.core.files import describe_source, read_bytes
from stressbench.core.wording import first_few
from stressbench.procedures.catalogue import read_recipe
from stressbench.procedures.tddb.log_import import LogImport
from stressbench.procedures.tddb.logged_breakdown import Clock
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.readers.folders import list_files, printable
from stressbench.readers.logs import LogOptions
from stressbench.readers.logs.conditions import Conditions, ConditionsTable
from stressbench.readers.sheets import MAX_BYTES
from stressbench.results.analysis import Analysis
from stressbench.runfile.imported import SOURCE, importing, recipe_text
from stressbench.runfile.writer import file_rows


def import_tddb(
    *files: Path | str,
    out: Path | str,
    breakdown_current: float | str | None = None,
    breakdown_step: float | None = None,
    voltage: float | str | None = None,
    temperature: float | str | None = None,
    conditions: Path | str | None = None,
    recipe: Path | str | None = None,
    lot: str | None = None,
    skip: Iterable[str] | str = (),
    time: str | None = None,
    current: Iterable[str] | str = (),
    serial: str | None = None,
    time_unit: str | None = None,
    clock: Clock | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    all_readings: bool = False,
    quiet: bool = False,
) -> Analysis:
    """Find each unit's breakdown in logs of current against time, and write them as a TDDB run.

    Args:
        *files: Logs, or folders of them: tables, or the files of EasyEXPERT, KickStart, KITE or Clarius.
        out: The run file to write.
        breakdown_current: In amperes, or a quantity such as `"10 uA"`. By default, the recipe's.
        breakdown_step: A rise by this factor from one reading to the next is a breakdown too.
        voltage: The stress in volts, where the logs and their names don't give it.
        temperature: Likewise, in °C.
        conditions: A table with a row for each `file` or `unit`, and its `voltage`, `temperature` or `lot`.
        recipe: A TDDB recipe, for its criteria, oxide, product, use conditions and target.
        lot: The lot's name.
        skip: Files to leave out, by patterns such as `"*.txt"`. The report lists them.
        time: The column of times.
        current: The column of currents, or several if each is a unit.
        serial: The column that names the units; `"blocks"` for a unit wherever the time starts again; or
            `"none"`.
        time_unit: That of times whose header has none. By default, seconds.
        clock: `"stress"` if the stress began at time zero, or `"running"` if at each unit's first reading.
        sheet: The one sheet of each workbook to read. By default, all that hold readings.
        encoding: That of text files, if it is not detected.
        decimal: `"point"` or `"comma"`, if the numbers leave it open.
        all_readings: Keep every reading in the run file. By default long logs are thinned, after the
            breakdown has been found.
        quiet: Show no progress.

    Returns:
        The analysis of the new run.

    Raises:
        InputError: A file can't be read as a log, or its conditions are in doubt. Nothing was written.
    """
    if clock not in (None, "stress", "running"):
        raise InputError(f"--clock is 'stress' or 'running', not '{clock}'.")
    given = Conditions(
        level_option(voltage, "--voltage", "V", "7 V"),
        level_option(temperature, "--temperature", "degC", "125 C"),
    )
    limit = level_option(breakdown_current, "--breakdown-current", "A", "10 uA")
    document, criteria = _recipe(recipe, limit, breakdown_step, lot)
    table = ConditionsTable(Path(conditions)) if conditions else None
    logs, left_out = list_files(files, skip, [Path(path) for path in (conditions, recipe) if path])
    currents = (current,) if isinstance(current, str) else tuple(current)
    options = LogOptions(time, currents, serial, time_unit, sheet, encoding, decimal)
    with importing(Path(out), criteria, criteria.title or "TDDB") as run:
        importer = LogImport(run, logs, options, criteria, given, table, clock, all_readings)
        read_all(importer.add, logs, quiet, "import tddb")
        if conditions and table:
            notes = (
                [f"Columns not used: {first_few(table.unused_columns, 10)}."] if table.unused_columns else []
            )
            content = read_bytes(Path(conditions), MAX_BYTES)
            source = describe_source(content, format="table of conditions", notes=notes)
            run.record_result(SOURCE, printable(str(conditions)), **source)
        run.record_left_out(left_out)
        text = recipe_text(document.data | {"cells": importer.finish()}, criteria)
        stored = Document("the imported recipe", text)
        read_recipe(stored)  # so that no run file is made which can't be analysed
        run.writer.pending["files"] += file_rows("recipe", stored)
    return analyze(out)


def _recipe(
    path: Path | str | None, limit: float | None, step: float | None, lot: str | None
) -> tuple[Document, TddbRecipe]:
    """The user's recipe with the options put in. What only a bench needs may be left out of it."""
    document = Document.read(path) if path else Document("the options", "procedure: tddb")
    data: dict[str, Any] = document.data
    if str(data.setdefault("procedure", "tddb")).lower() != "tddb":
        raise document.error("logs of breakdown need a recipe with `procedure: tddb`", "procedure")
    if step is not None and not 1 < step < math.inf:
        raise InputError(f"--breakdown-step is a factor above 1, such as 10, not {step:g}.")
    if isinstance(criteria := data.setdefault("breakdown", {}), dict):
        criteria |= {
            key: value for key, value in (("current", limit and f"{limit!r} A"), ("step", step)) if value
        }
        if "current" not in criteria:
            raise InputError("Give the current that counts as a breakdown, as in --breakdown-current 10uA.")
        data["compliance"] = criteria["current"]  # each log has its own, if it states any
    data.setdefault("use", {"voltage": "0 V"})
    data.setdefault("cells", [{"voltage": "0 V", "units": 1, "duration": "1 s"}])
    data |= {"imported": True} | ({"lot": printable(lot)} if lot else {})
    recipe = read_recipe(document).recipe
    if not isinstance(recipe, TddbRecipe):
        raise InputError(
            "An installed extension has replaced the procedure `tddb`, so logs can't be imported."
        )
    return document, recipe
