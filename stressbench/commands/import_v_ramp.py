"""`import v-ramp`: a run file from the voltage ramps that another program logged."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from stressbench.commands.analyze import analyze
from stressbench.commands.import_logs import level_option, read_all
from stressbench.core.documents import Document
from stressbench.core.errors import InputError
from stressbench.procedures.catalogue import read_recipe
from stressbench.procedures.ramp.log_import import RampImport
from stressbench.procedures.ramp.recipe import VRampRecipe
from stressbench.readers.folders import list_files, printable
from stressbench.readers.logs import LogOptions
from stressbench.results.analysis import Analysis
from stressbench.runfile.imported import importing, recipe_text
from stressbench.runfile.writer import file_rows


def import_v_ramp(
    *files: Path | str,
    out: Path | str,
    breakdown_current: float | str | None = None,
    breakdown_step: float | None = None,
    rate: float | str | None = None,
    recipe: Path | str | None = None,
    lot: str | None = None,
    skip: Iterable[str] | str = (),
    time: str | None = None,
    current: Iterable[str] | str = (),
    serial: str | None = None,
    time_unit: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    quiet: bool = False,
) -> Analysis:
    """Find each unit's breakdown in logs of a voltage ramp, and write them as a V-ramp run.

    Args:
        *files: Logs, or folders of them: tables, or the files of EasyEXPERT, KickStart, KITE or Clarius.
        out: The run file to write.
        breakdown_current: In amperes, or a quantity such as `"10 uA"`. By default, the recipe's.
        breakdown_step: A rise by this factor from one step to the next is a breakdown too.
        rate: In V/s, for logs that have no times.
        recipe: A V-ramp recipe, for its criteria, oxide, product, use voltage, law and `accept`.
        lot: The lot's name.
        skip: Files to leave out, by patterns such as `"*.txt"`. The report lists them.
        time: The column of times.
        current: The column of currents, or several if each is a unit.
        serial: The column that names the units; `"blocks"` for a unit wherever the time starts again; or
            `"none"`.
        time_unit: That of times whose header has none. By default, seconds.
        sheet: The one sheet of each workbook to read. By default, all that hold readings.
        encoding: That of text files, if it is not detected.
        decimal: `"point"` or `"comma"`, if the numbers leave it open.
        quiet: Show no progress.

    Returns:
        The analysis of the new run.

    Raises:
        InputError: A file can't be read as the log of a ramp. Nothing was written.
    """
    limit = level_option(breakdown_current, "--breakdown-current", "A", "10 uA")
    volts_a_second = level_option(rate, "--rate", "V/s", "1 V/s")
    if volts_a_second is not None and not 1e-9 <= volts_a_second <= 1e9:
        raise InputError(f"--rate can't be {volts_a_second:g} V/s. Write it like '1 V/s'.")
    document, criteria = _recipe(recipe, limit, breakdown_step, lot)
    logs, left_out = list_files(files, skip, [Path(recipe)] if recipe else [])
    currents = (current,) if isinstance(current, str) else tuple(current)
    options = LogOptions(time, currents, serial, time_unit, sheet, encoding, decimal, sweep=True)
    with importing(Path(out), criteria, criteria.title or "V-ramp") as run:
        importer = RampImport(run, logs, options, criteria, volts_a_second)
        read_all(importer.add, logs, quiet, "import v-ramp")
        importer.record_doubts()
        run.record_left_out(left_out)
        as_logged: dict[str, Any] = {"ramp": {"step": "1 V", "stop": f"{importer.polarity:g} V"}}
        if criteria.temperature is None and importer.celsius is not None:
            as_logged["temperature"] = f"{round(importer.celsius)} C"
        stored = Document("the imported recipe", recipe_text(document.data | as_logged, criteria))
        read_recipe(stored)  # so that no run file is made which can't be analysed
        run.writer.pending["files"] += file_rows("recipe", stored)
    return analyze(out)


def _recipe(
    path: Path | str | None, limit: float | None, step: float | None, lot: str | None
) -> tuple[Document, VRampRecipe]:
    """The user's recipe with the options put in. What only a bench needs may be left out of it."""
    document = Document.read(path) if path else Document("the options", "procedure: v-ramp")
    data: dict[str, Any] = document.data
    if str(data.setdefault("procedure", "v-ramp")).lower() != "v-ramp":
        raise document.error("logs of a ramp need a recipe with `procedure: v-ramp`", "procedure")
    if step is not None and not 1 < step < math.inf:
        raise InputError(f"--breakdown-step is a factor above 1, such as 10, not {step:g}.")
    if isinstance(criteria := data.setdefault("breakdown", {}), dict):
        criteria |= {"step": step or criteria.get("step")} | ({"current": f"{limit!r} A"} if limit else {})
        if "current" not in criteria:
            raise InputError("Give the current that counts as a breakdown, as in --breakdown-current 10uA.")
        data["compliance"] = criteria["current"]  # each log has its own, if it states any
        data.setdefault("pretest", {"short_above": criteria["current"]})
    data.setdefault("use", {"voltage": "0 V"})
    data |= {"ramp": {"step": "1 V", "stop": "1 V"}, "cells": [{"rate": "1 V/s", "units": 1}]}
    data |= {"imported": True} | ({"lot": printable(lot)} if lot else {})
    recipe = read_recipe(document).recipe
    if not isinstance(recipe, VRampRecipe):
        raise InputError("An installed extension has the procedure `v-ramp`, so logs can't be imported.")
    return document, recipe
