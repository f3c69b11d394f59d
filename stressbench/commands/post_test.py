"""`post-test`: adding the results of the test that follows a stress."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from stressbench.commands.amending import again_if_outdated, amending
from stressbench.commands.analyze import analyze
from stressbench.core.errors import InputError, suggest
from stressbench.procedures.common import post_test as post_tests
from stressbench.procedures.common.tested_at import TestedAt, parse_temperatures, show_temperatures
from stressbench.readers.unit_results import read_unit_results
from stressbench.readers.verdict_columns import ResultOptions
from stressbench.results.analysis import Analysis
from stressbench.runfile.imported import record_source
from stressbench.runfile.reader import RunFile


@again_if_outdated
def post_test(
    run_file: Path | str,
    *,
    file: Path | str | None = None,
    passed: Iterable[str] | str = (),
    failed: Iterable[str] | str = (),
    reason: str = "",
    tested_at: TestedAt = None,
    sheet: str | None = None,
    result_column: Iterable[str] | str | None = None,
    pass_bins: Iterable[int | str] | int | str | None = None,
    ignore_column: Iterable[str] | str | None = None,
    retests: str | None = None,
) -> Analysis:
    """Add post-test results to a run, and analyse it again.

    Args:
        run_file: A live, stopped or finished run.
        file: An STDF file, or a table with the columns `unit`, `result` and perhaps `reason`.
        passed: In place of `file`, the units that passed.
        failed: In place of `file`, the units that failed.
        reason: The test that was made, and where its record is.
        tested_at: The temperature of the test, as `"125 C"` or `"room"`; or several, if each result covers
            them all. A qualification counts only the temperatures that were stated.
        sheet: The workbook's sheet.
        result_column: The column of verdicts or bins, or several if a unit must pass in each.
        pass_bins: The bins, or other values of the result column, that pass. All others fail.
        ignore_column: A column to leave out, or several. The run's record names them.
        retests: `"first"` or `"last"`: which result counts where the file has a unit more than once.

    Returns:
        The analysis of the run with these results.

    Raises:
        InputError: The results are ambiguous or do not belong to the run. Nothing was added.
    """
    options = ResultOptions.from_arguments(sheet, result_column, pass_bins, ignore_column, retests)
    if file is None and (options.result_column or options.pass_bins or options.ignore_column):
        raise InputError(
            "--result-column, --pass-bins and --ignore-column are for a file. Name it with --file."
        )
    temperatures = parse_temperatures(tested_at)
    given = {"pass": _names(passed), "fail": _names(failed)}
    if (file is None) != any(given.values()):
        raise InputError("Give the results either as --file RESULTS, or as --pass UNIT and --fail UNIT.")
    if file is None and not reason.strip():
        raise InputError("Say with --reason what the result rests on, such as the test and its log's name.")
    with amending(run_file) as amendment:
        amendment.impact = "analysis only"
        units = list(amendment.run.findings(post_tests.FINDING))
        if not units:
            raise InputError(f"{run_file} has no unit that takes a post-test. Is it the right run?")
        if file is None:
            results, notes = _entered(given, units, reason.strip(), amendment.run), []
        else:
            read = read_unit_results(
                file, units, options, lots=dict.fromkeys(units, amendment.run.header["lot"])
            )
            why, notes = reason.strip() or f"From {Path(file).name}.", read.notes
            record_source(amendment.record_result, Path(file).name, read.source, read.doubts)
            results = {
                unit: (
                    "pass" if tested.passed else "fail",
                    read.remarks.get(unit) or (f"{why} Found: {tested.finding}." if tested.finding else why),
                )
                for unit, tested in read.results.items()
            }
        for unit, (outcome, why) in results.items():
            method = "entered" if file is None else "imported"
            stated = {"tested_at": list(temperatures)} if temperatures else {}
            amendment.record_result(
                post_tests.FINDING, unit, outcome=outcome, method=method, reason=why, **stated
            )
        if temperatures:
            notes.append(f"Tested at {show_temperatures(temperatures)}.")
        listed = ", ".join(f"{unit} {outcome}" for unit, (outcome, _) in results.items())
        amendment.note(
            " ".join([f"Post-test results added: {listed}.", *notes]), file=file and str(file), reason=reason
        )
    return analyze(run_file)


def _names(units: Iterable[str] | str) -> list[str]:
    typed = [units] if isinstance(units, str) else units
    return [name.strip() for each in typed for name in each.split(",") if name.strip()]


def _entered(
    given: Mapping[str, list[str]], units: list[str], reason: str, run: RunFile
) -> dict[str, tuple[str, str]]:
    known = {unit.casefold(): unit for unit in units}
    results: dict[str, tuple[str, str]] = {}
    for outcome, names in given.items():
        for name in names:
            if (unit := known.get(name.casefold())) is None:
                raise InputError(f"{run.path} has no stressed unit '{name}'. {suggest(name, units)}")
            if results.setdefault(unit, (outcome, reason))[0] != outcome:
                raise InputError(f"{unit} is given under both --pass and --fail. Keep one.")
    return results
