"""Recording a lot that was stressed elsewhere, from its readout files alone."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from stressbench.core.errors import InputError
from stressbench.core.wording import counted
from stressbench.procedures.life_test.readout import import_results
from stressbench.procedures.life_test.recipe import LifeTestRecipe
from stressbench.procedures.life_test.unit_tracker import TrackedUnit, UnitTracker
from stressbench.readers.unit_results import units_in
from stressbench.readers.verdict_columns import ResultOptions
from stressbench.runfile.imported import Import
from stressbench.runfile.reader import RunFile


class ReadoutFile(NamedTuple):
    path: Path
    tested_at: tuple[float, ...]


def lots_of_units(files: Mapping[int, list[ReadoutFile]], options: ResultOptions) -> dict[str, str]:
    """Each unit that the files name, with its lot if they state one. `files` is by the readout's number."""
    units: dict[str, tuple[str, str, Path]] = {}
    for paths in files.values():
        at_this_readout: dict[tuple[str, tuple[float, ...]], Path] = {}
        for path, tested_at in paths:
            for serial, lot in units_in(path, options).items():
                name, first_lot, first = units.setdefault(serial.casefold(), (serial, lot, path))
                if lot and first_lot and lot.casefold() != first_lot.casefold():
                    raise InputError(
                        f"{serial} is of lot {first_lot} in {first}, and of lot {lot} in {path}. Import each "
                        "lot alone, and analyse the runs together; or list the units in the recipe."
                    )
                if (other := at_this_readout.setdefault((serial.casefold(), tested_at), path)) != path:
                    raise InputError(
                        f"{other} and {path} both have {serial} at one readout. If they are two lots, import "
                        "each alone. If one is a retest, add it afterwards with `stressbench readout`. If "
                        "they are of two temperatures, give --tested-at for each file."
                    )
                units[serial.casefold()] = name, first_lot or lot, first
    return {name: lot for name, lot, _ in units.values()}


def unit_list(lots: Mapping[str, str], default_lot: str) -> bytes:
    """As a recipe's `units` names one."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [("serial", "lot"), *((name, lot or default_lot) for name, lot in lots.items())]
    )
    return text.getvalue().encode()


def record_readouts(
    run: Import, recipe: LifeTestRecipe, files: Mapping[int, list[ReadoutFile]], options: ResultOptions
) -> None:
    """The units earn the stress up to the last readout that has a file, and no more."""
    tracker = UnitTracker(RunFile(run.writer.path), recipe, record_result=run.record_result, note=run.note)
    tracker.enter(TrackedUnit(unit.serial, recipe.lot_of(unit), "", 0) for unit in recipe.listed)
    for number, age in enumerate(recipe.schedule[: max(files) + 1]):
        tracker.add_credit(age - tracker.credit)
        tracker.open_readout(number)
        for path, tested_at in files.get(number, ()):
            tracker.tested_at = tested_at
            count, notes = import_results(tracker, number, path, options)
            summary = (
                f"Readout at {recipe.show_age(age)}: results of {counted(count, 'unit')}, from {path.name}."
            )
            run.note("readout", " ".join([summary, *notes]))
    run.elapsed_s = tracker.credit if recipe.age_unit == "h" else 0.0
