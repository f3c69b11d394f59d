"""`readout` and `unit`: adding results to a run, pulling a unit, and settling what a failure came to."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

from stressbench.commands.amending import again_if_outdated, amending, record_text
from stressbench.commands.analyze import analyze
from stressbench.core.errors import InputError, suggest
from stressbench.core.quantities import parse
from stressbench.core.wording import counted
from stressbench.procedures.catalogue import read_recipe
from stressbench.procedures.common.tested_at import TestedAt, parse_temperatures, show_temperatures
from stressbench.procedures.life_test.readout import import_results
from stressbench.procedures.life_test.readout_checks import stress_ended_s
from stressbench.procedures.life_test.recipe import LifeTestRecipe
from stressbench.procedures.life_test.unit_tracker import UnitTracker
from stressbench.readers.verdict_columns import ResultOptions
from stressbench.results.analysis import Analysis
from stressbench.results.run_record import show_utc
from stressbench.results.unit_record import UnitRecord
from stressbench.runfile.reader import RunFile
from stressbench.runner.amendment import Amendment


@again_if_outdated
def import_readout(
    run_file: Path | str,
    file: Path | str,
    *,
    at: float | str,
    made: str | datetime | None = None,
    tested_at: TestedAt = None,
    sheet: str | None = None,
    result_column: Iterable[str] | str | None = None,
    pass_bins: Iterable[int | str] | int | str | None = None,
    ignore_column: Iterable[str] | str | None = None,
    retests: str | None = None,
) -> Analysis:
    """Add another tester's results to a life or environmental test, and analyse it again.

    Args:
        run_file: A live, stopped or finished run.
        file: An STDF file, or a table with a row for each unit.
        at: Which readout, in hours or cycles, or as a quantity such as `"168 h"`.
        made: When the units were tested: a date and time, or how long after the stress, as `"20 h"`. It is
            needed only if the file is added after the readout's window has closed.
        tested_at: The temperature of the test, as `"125 C"` or `"room"`; or several, if each result covers
            them all. A qualification counts only the temperatures that were stated.
        sheet: The workbook's sheet.
        result_column: The column of verdicts or bins, or several if a unit must pass in each.
        pass_bins: The bins, or other values of the result column, that pass. All others fail.
        ignore_column: A column to leave out, or several. The run's record names them.
        retests: `"first"` or `"last"`: which result counts where the file has a unit more than once.

    Raises:
        InputError: The file is ambiguous or does not belong to the run. Nothing was added.
    """
    options = ResultOptions.from_arguments(sheet, result_column, pass_bins, ignore_column, retests)
    with amending(run_file) as amendment:
        recipe = read_recipe(amendment.run.document("recipe")).recipe
        if not isinstance(recipe, LifeTestRecipe):
            raise InputError(f"{run_file} is a {recipe.procedure} run, not a life or environmental test.")
        tracker = UnitTracker(
            amendment.run,
            recipe,
            record_result=amendment.record_result,
            note=lambda _, text, **more: amendment.note(text),
        )
        number = _readout_at(tracker, at)
        tracker.delay_s = None if made is None else _delay_s(amendment.run, number, made)
        tracker.tested_at = parse_temperatures(tested_at)
        count, notes = import_results(tracker, number, file, options)
        when = recipe.show_age(recipe.schedule[number])
        summary = f"Results of {counted(count, 'unit')} at {when}, from {Path(file).name}."
        notes += [] if made is None else [f"Made: {made}."]
        notes += [f"Tested at {show_temperatures(tracker.tested_at)}."] if tracker.tested_at else []
        amendment.note(" ".join([summary, *notes]), file=str(file))
    return analyze(run_file)


def _delay_s(run: RunFile, number: int, made: str | datetime) -> float:
    """A date alone is taken at its end, and a time with no zone as this PC's."""
    ended = run.header["created_utc"] + stress_ended_s(run, number)
    try:
        delay_s = parse(made, "s", "20 h")
    except ValueError:
        try:
            text = str(made).strip()
            when = datetime.fromisoformat(f"{text} 23:59" if len(text) == len("2027-01-31") else text)
            delay_s = when.timestamp() - ended
        except (ValueError, OverflowError, OSError):
            raise InputError(
                f"--made can't be '{made}'. Write it like '2027-01-31 14:30', or '20 h' after the stress."
            ) from None
    if delay_s < 0 and number:
        raise InputError(
            f"--made {made} is before this readout's stress ended, at {show_utc(ended)}. Check it, and --at."
        )
    return delay_s


def _readout_at(tracker: UnitTracker, at: float | str) -> int:
    recipe = tracker.recipe
    if (number := recipe.readout_at(at)) is not None and number in tracker.readouts:
        return number
    reached = ", ".join(recipe.show_age(recipe.schedule[number]) for number in tracker.readouts) or "none"
    raise InputError(f"The run has had no readout at {at}. Those that it has had: {reached}.")


@again_if_outdated
def pull_unit(run_file: Path | str, unit: str, *, reason: str) -> Analysis:
    """Take a good unit out of a test. Its hours so far count, and the run goes on without it.

    Args:
        run_file: A live or stopped run.
        unit: The unit's serial number.
        reason: Why. This stays in the record.
    """
    with amending(run_file) as amendment:
        record, source = _unit(amendment, unit), read_recipe(amendment.run.document("recipe"))
        if amendment.run.state == "finished":
            raise InputError(f"{run_file} has finished, so there is no test to pull {record.serial} from.")
        if record.fate != "on test":
            raise InputError(f"{record.serial} is not on test: it is {record.fate}.")
        if (changes := source.procedure.pulled(amendment.run, source.recipe, record.serial)) is None:
            raise InputError(f"A {source.recipe.procedure} run can't go on without a unit. Make a new run.")
        _review(
            amendment, record, f"was pulled after {record.exposure:.4g} {record.age_unit}", reason, **changes
        )
    return analyze(run_file)


@again_if_outdated
def diagnose_unit(run_file: Path | str, unit: str, *, mechanism: str, reason: str) -> Analysis:
    """Give a failure its mechanism. It then counts, even if it had been discounted or was unconfirmed.

    Args:
        run_file: A live, stopped or finished run, of any procedure.
        unit: The unit's serial number.
        mechanism: Such as `electromigration`. In a life test it may have an activation energy of its own.
        reason: What the diagnosis rests on. This stays in the record.
    """
    with amending(run_file) as amendment:
        record, mechanism = _failure(amendment, unit), record_text(mechanism, "--mechanism")
        confirmed = {"state": "failed"} if amendment.run.findings("unit")[record.serial].get("state") else {}
        _review(
            amendment,
            record,
            f"failed by {mechanism}",
            reason,
            mechanism=mechanism,
            discounted=False,
            **confirmed,
        )
    return analyze(run_file)


@again_if_outdated
def discount_unit(run_file: Path | str, unit: str, *, reason: str) -> Analysis:
    """Stop counting a failure that the test did not cause.

    The unit leaves the sample, and keeps its hours up to its last good reading. It stays in every report.

    Args:
        run_file: A live, stopped or finished run, of any procedure.
        unit: The unit's serial number.
        reason: Why. This stays in the record.
    """
    with amending(run_file) as amendment:
        _review(amendment, _failure(amendment, unit), "was discounted", reason, discounted=True)
    return analyze(run_file)


def _review(amendment: Amendment, record: UnitRecord, what: str, reason: str, **changes: Any) -> None:
    finding = (
        amendment.run.findings("unit")[record.serial] | changes | {"reason": record_text(reason, "--reason")}
    )
    amendment.record_result("unit", record.serial, **finding)
    amendment.note(f"{record.serial} {what}: {finding['reason']}")


def _unit(amendment: Amendment, name: str) -> UnitRecord:
    source = read_recipe(amendment.run.document("recipe"))
    units = {unit.serial: unit for unit in source.procedure.units(amendment.run, source.recipe)}
    if not units:
        raise InputError(
            f"{amendment.run.path} has no unit. If it stopped before any was loaded, resume it first."
        )
    by_any_case = {serial.casefold(): unit for serial, unit in units.items()}
    if (unit := units.get(name.strip()) or by_any_case.get(name.strip().casefold())) is None:
        raise InputError(f"The run has no unit '{name}'. {suggest(name, [*units][:300])[:200]}")
    return unit


def _failure(amendment: Amendment, name: str) -> UnitRecord:
    unit = _unit(amendment, name)
    if not (unit.counts_as_failure or unit.fate == "discounted"):
        raise InputError(
            f"{unit.serial} has not failed under stress: it is {unit.state or unit.fate}. Is it "
            "the right unit?"
        )
    return unit
