"""Another tester's results, for a readout or a post-test: a row a unit, with a verdict, values, or both.

Whatever in the file could bear on a unit's result is used or refused. What was left out is in the notes.
"""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from stressbench.core.documents import Attachment
from stressbench.core.errors import suggest
from stressbench.core.files import describe_source, read_bytes
from stressbench.core.quantities import parse_any
from stressbench.core.wording import first_few
from stressbench.readers import verdict_columns
from stressbench.readers.datalog import Datalog, take_out_limits
from stressbench.readers.file_kinds import is_stdf
from stressbench.readers.headers import Column, plain
from stressbench.readers.life import words
from stressbench.readers.life.cells import Reading
from stressbench.readers.numerals import is_number
from stressbench.readers.sheets import MAX_BYTES
from stressbench.readers.stdf import read_stdf
from stressbench.readers.table import Table, filled_down, is_missing, quoted
from stressbench.readers.tables import read_table
from stressbench.readers.unit_list import LOT, SERIAL
from stressbench.readers.verdict_columns import REMARKS, RESULT, ResultOptions, speaks_of_failure

_UNIT = (*SERIAL, "sample", "part", "device")
_AGE = (*words.READOUT, *words.as_words("hours, hrs, cycles, stress time, stress hours, stress cycles, age"))
_LOT = ("lot", "lot id", "lot no", "lot number")
_LISTED = 20  # units or rows in a note


@dataclass(frozen=True)
class Tested:
    values: dict[str, float | None]  # by parameter, in SI units; None for one past the meter's range
    passed: bool | None = None  # the other tester's own verdict
    finding: str = field(default="", compare=False)  # for a failure: its bin and failed tests


@dataclass(frozen=True)
class UnitResults:
    results: dict[str, Tested]  # by unit
    remarks: dict[str, str]  # by unit, from a column such as `reason`
    notes: list[str]  # how the file was read and what was left out, for the run's record
    doubts: list[str]  # what a reader of a pass must be told
    source: dict[str, Any]  # the file's checksum and format


def read_unit_results(
    path: Path | str,
    units: Sequence[str],
    options: ResultOptions,
    parameters: Mapping[str, str | None] | None = None,
    age: tuple[float, str] | None = None,
    lots: Mapping[str, str] | None = None,
) -> UnitResults:
    """Read the results of `units`.

    Args:
        path: An STDF file, a CSV file or a workbook.
        units: The names of the run's units.
        options: The user's choice of sheet, result columns, passing bins and ignored columns.
        parameters: The SI unit of each parameter that has limits, or None for any unit.
        age: The readout's age and its unit (`h` or `cycles`), to compare with any that the file states.
        lots: Each unit's lot, where the run names one, to compare likewise.

    Raises:
        InputError: The file is ambiguous, contradicts itself, or names a unit that is not in `units`.
    """
    parameters = parameters or {}
    file = Attachment(str(path), read_bytes(Path(path), MAX_BYTES))
    datalog = _read_datalog(file, parameters, options)
    table = datalog.table
    options = (
        replace(options, ignore_column=()) if is_stdf(file.content) else options
    )  # tests, already left out
    known = {unit.casefold(): unit for unit in units}
    _refuse_results_elsewhere(table, known, options)
    ignored = _ignore_columns(table, options)
    serials = table.require(*_UNIT)
    outside = take_out_limits(table, serials, known)
    measured = {name: column for name in parameters if (column := table.find(name))}
    others = table.unused([serials, *measured.values()])
    if (
        outside
        and not (options.pass_bins or options.result_column)
        and verdict_columns.bins_follow_limits(table, others, set().union(*outside.values()))
    ):
        options = replace(options, pass_bins=("1",))
    verdicts = verdict_columns.read_verdict_columns(table, others, options)
    unused = [column for column in others if column not in verdicts]
    passed = [verdict_columns.combine(table, verdicts, row, options) for row in range(len(table))]
    bins = [column for column in verdicts if verdict_columns.is_bin(column)][:1]
    findings = datalog.findings or [
        ", ".join(f"bin {table.texts(c)[row]}" for c in bins) for row in range(len(table))
    ]
    _apply_testers_limits(table, {c: rows for c, rows in outside.items() if c in unused}, passed, findings)
    failed = {row for row, verdict in enumerate(passed) if verdict is False}
    for column in unused:
        _refuse_unread_parameter(table, column, parameters, measured)
        if age and column.is_called(*_AGE):
            _check_age(table, column, *age)
        elif lots and column.is_called(*LOT):
            _check_lots(table, column, serials, lots)
        elif not options.result_column:
            verdict_columns.refuse_doubtful_column(table, column, failed, list(verdicts))
    if not any(verdict_columns.can_pass_a_unit(column, options) for column in verdicts):
        _require_all_values(table, parameters, measured, list(verdicts), unused)
    numbers = {name: _values(table, column, parameters[name]) for name, column in measured.items()}
    tests: dict[str, list[tuple[int, Tested]]] = {}
    for row, serial in enumerate(table.texts(serials)):
        values: dict[str, float | None] = {n: v[row] for n, v in numbers.items() if not math.isnan(v[row])}
        if passed[row] is None and not values:
            continue
        _refuse_blanks(table, row, passed[row], verdicts, [c for n, c in measured.items() if n not in values])
        if (unit := known.get(serial.casefold())) is None:
            message = f"the run has no stressed unit {quoted(serial)}. {suggest(serial, units)[:200]}"
            raise table.error(message, row, serials)
        finding = findings[row] if passed[row] is False else ""
        tests.setdefault(unit, []).append((row, Tested(values, passed[row], finding)))
    chosen = {
        unit: _choose(datalog, unit, of_unit, serials, options.retests) for unit, of_unit in tests.items()
    }
    rows = {unit: row for unit, (row, _) in chosen.items()}
    results = {unit: tested for unit, (_, tested) in chosen.items()}
    if not results:
        raise table.error("no row has a result. Write pass or fail for each unit that was tested.")
    remark = next((column for column in unused if column.is_called(*REMARKS)), None)
    _note_columns(table, list(verdicts), unused, ignored, failed, serials)
    retested = [row for unit, of_unit in tests.items() for row, tested in of_unit if tested != results[unit]]
    _note_rows(table, serials, known, rows, retested)
    remarks = {unit: table.texts(remark)[row] for unit, row in rows.items()} if remark else {}
    doubts = [*datalog.doubts, *_retest_doubts(tests, results, table)]
    if age and age[1] == "h" and datalog.hours and abs(datalog.hours - age[0]) > 0.1 * age[0]:
        doubts.append(
            f"It states a stress of {datalog.hours:g} h, and was taken as the readout at {age[0]:g} h."
        )
    source = describe_source(file.content, format=table.format, notes=list(table.notes))
    return UnitResults(results, remarks, [*table.notes, *doubts], doubts, source)


def units_in(path: Path, options: ResultOptions) -> dict[str, str]:
    """The units that a file of results names, each with its lot if the file states one."""
    datalog = _read_datalog(Attachment(str(path), read_bytes(path, MAX_BYTES)), (), options)
    table = datalog.table
    serials, lots = table.require(*_UNIT), table.find(*_LOT)
    take_out_limits(table, serials, ())
    units: dict[str, str] = {}
    of_rows = filled_down(table.texts(lots)) if lots else [datalog.lot] * len(table)
    for row, (serial, lot) in enumerate(zip(table.texts(serials), of_rows, strict=True)):
        if not is_missing(serial) and units.setdefault(serial, lot).casefold() != lot.casefold():
            raise table.error(f"{serial} is in two lots. Give each unit a name of its own.", row, serials)
    return units


def _read_datalog(file: Attachment, parameters: Collection[str], options: ResultOptions) -> Datalog:
    if is_stdf(file.content):
        return read_stdf(file, parameters, options)
    expect = (*_UNIT, *RESULT, *parameters, *options.result_column)
    return Datalog(read_table(file, expect=expect, sheet=options.sheet))


def _retest_doubts(
    tests: Mapping[str, Sequence[tuple[int, Tested]]], results: Mapping[str, Tested], table: Table
) -> list[str]:
    """A result that is set aside for one that does not fail may have been the true one."""
    retested = {unit: [t for _, t in of_unit if t != results[unit]] for unit, of_unit in tests.items()}
    if names := [unit for unit, others in retested.items() if others]:
        table.notes.append(f"Retested, with another result: {first_few(names, _LISTED)}.")
    names = [
        unit
        for unit in names
        if results[unit].passed is not False and not all(t.passed for t in retested[unit])
    ]
    return (
        [f"{first_few(names, _LISTED)} had another result that was no pass, and does not count."]
        if names
        else []
    )


def _names_a_unit(cells: Sequence[str], known: Collection[str]) -> bool:
    parts = (part.strip(".#") for cell in cells for part in (cell, *re.split(r"[\s,;:()]+", cell)))
    return any(part.strip().casefold() in known and not is_number(part) for part in parts)


def _refuse_results_elsewhere(table: Table, known: Collection[str], options: ResultOptions) -> None:
    """Units' results on another sheet, or in a title or footer."""
    for title, rows in table.other_sheets.items():
        if any(_names_a_unit(row, known) or any(map(speaks_of_failure, row)) for row in rows):
            raise table.error(
                f"the sheet {quoted(title)} could hold results too. Choose with --sheet, and add each sheet "
                "that counts."
            )
    for number, cells in table.left_out.items():
        if _names_a_unit(cells, known) and any(map(speaks_of_failure, cells)):
            raise table.error(
                f"row {number} is outside the table, and speaks of a unit's failure: "
                f"{quoted(' '.join(filter(None, cells)))}. Put that result in the table, or delete the row."
            )


def _ignore_columns(table: Table, options: ResultOptions) -> list[Column]:
    """Take the ignored columns out of the table, so that none can be found by its name."""
    ignored: list[Column] = []
    for name in options.ignore_column:
        exact = [column for column in table.columns if column.header == name]
        ignored += exact or [table.require(name)]
    table.columns = [column for column in table.columns if column not in ignored]
    return ignored


def _apply_testers_limits(
    table: Table, outside: Mapping[Column, set[int]], passed: list[bool | None], findings: list[str]
) -> None:
    """For the tests on which the recipe has no limits of its own."""
    for column, rows in outside.items():
        for row in sorted(rows):
            if passed[row]:
                message = "this is outside the tester's limits, yet the unit passes. Correct one, or pass"
                raise table.error(f"{message} --ignore-column {quoted(column.header)}.", row, column)
            passed[row] = False
            findings[row] = ", ".join(filter(None, [findings[row], f"{column.header} is outside its limits"]))


def _choose(
    datalog: Datalog, unit: str, tests: Sequence[tuple[int, Tested]], serials: Column, retests: str | None
) -> tuple[int, Tested]:
    """The row that counts, of a unit's rows and their results."""
    (first, earliest), table = tests[0], datalog.table
    differing = [(row, tested) for row, tested in tests if tested != earliest]
    if not differing or retests == "first":
        return tests[0]
    if retests is None and not datalog.retest_rows.issuperset(row for row, _ in tests[1:]):
        row, tested = differing[0]
        how = "has other values" if earliest.passed == tested.passed else "both passes and fails"
        message = f"{unit} {how} here and in row {table.rows[first]}. Keep the row that counts"
        raise table.error(f"{message}; or, if it was retested, pass --retests first or last.", row, serials)
    return tests[-1]


def _si_unit(column: Column) -> tuple[float, str]:
    try:
        return parse_any(f"1 {column.unit or ''}")
    except ValueError:
        return 1.0, ""


def _refuse_unread_parameter(
    table: Table, column: Column, parameters: Mapping[str, str | None], measured: Collection[str]
) -> None:
    """Values that may be a parameter's under another name, or a second measurement of it."""
    if not any(map(is_number, table.texts(column))) or re.search(r"limit|spec|[lu]sl", column.name):
        return
    header_words = {plain(word) for word in re.findall(r"[^\W\d_]+", column.header)}
    for name, unit in parameters.items():
        key = plain(name)
        named = key in header_words or (len(key) > 2 and key in column.name)
        same_kind = bool(column.unit) and _si_unit(column)[1] == unit
        abbreviated = len(column.name) > 1 and key.startswith(column.name)
        if named or (name not in measured and (same_kind or abbreviated)):
            cure = (
                "keep the one column that counts" if name in measured else f"head it '{name}', with its unit"
            )
            message = f"this could be {name}, which has limits. If it is, {cure}; otherwise pass"
            raise table.error(f"{message} --ignore-column {quoted(column.header)}.", column=column)


def _check_age(table: Table, column: Column, age: float, age_unit: str) -> None:
    """The results of an earlier readout must not stand for this one. Labs read a little early or late."""
    stated, unit = Reading(table).quantities(column)
    scale = words.HOURS_IN.get(words.TIME_UNITS.get(plain(unit or ""), ""), 1) if age_unit == "h" else 1
    for row, value in enumerate((stated * scale).tolist()):
        if abs(value - age) > 0.1 * age:
            raise table.error(
                f"{quoted(table.texts(column)[row])} is not the readout at {age:g} {age_unit}. Check "
                f"--at, and keep that readout's rows; or pass --ignore-column {quoted(column.header)}.",
                row,
                column,
            )


def _check_lots(table: Table, column: Column, serials: Column, lots: Mapping[str, str]) -> None:
    """Units are often numbered alike in every lot, so another lot's file would fit this run."""
    by_unit = {unit.casefold(): lot for unit, lot in lots.items()}
    for row, (serial, stated) in enumerate(zip(table.texts(serials), table.texts(column), strict=True)):
        lot = by_unit.get(serial.casefold())
        if lot and not is_missing(stated) and _lot_key(stated) != _lot_key(lot):
            raise table.error(
                f"{serial} is of lot {quoted(lot)} in the run, and of {quoted(stated)} here. Check that this "
                f"is the right file; if so, pass --ignore-column {quoted(column.header)}.",
                row,
                column,
            )


def _lot_key(name: str) -> str:
    """A spreadsheet drops a number's leading zeros."""
    return plain(name).removeprefix("lot").lstrip("0")


def _require_all_values(
    table: Table,
    parameters: Collection[str],
    measured: Collection[str],
    tests: Sequence[Column],
    unused: Sequence[Column],
) -> None:
    """Without a verdict on the whole unit, the values must decide alone."""
    if parameters and all(name in measured for name in parameters):
        return
    if bins := [column for column in unused if verdict_columns.is_overall(column)]:
        raise table.error("give the values that pass, as in --pass-bins 1.", column=bins[0])
    if tests:
        named = " ".join(f"--result-column {quoted(column.header)}" for column in tests[:5])
        raise table.error(
            f"this may be only one test. If it is the whole result, pass {named}.", column=tests[0]
        )
    for name in parameters:
        table.require(name)
    table.require(*RESULT, option="--result-column")


def _refuse_blanks(
    table: Table,
    row: int,
    passed: bool | None,
    verdicts: Mapping[Column, list[bool | None]],
    unmeasured: Sequence[Column],
) -> None:
    """Half a result is no pass, unless the tester's verdict on the whole unit says so."""
    blank = [column for column, cells in verdicts.items() if cells[row] is None]
    if passed is False or any(verdict_columns.is_overall(c) for c in verdicts if c not in blank):
        return
    # A column that only ever marks failures is blank for good units.
    blank = [column for column in blank if True in verdicts[column] or verdict_columns.is_overall(column)]
    if blank:
        raise table.error(
            "the unit has other results, but none here. Write pass or fail, or delete the row if it was not "
            f"tested; or pass --ignore-column {quoted(blank[0].header)}.",
            row,
            blank[0],
        )
    if passed is None and unmeasured:
        message = "the cell is empty. Fill it in, or give the unit a `result` of pass or fail."
        raise table.error(message, row, unmeasured[0])


def _values(table: Table, column: Column, unit: str | None) -> list[float]:
    scale, si_unit = _si_unit(column)
    if unit and si_unit != unit:
        cure = f"Give it in the header, as in '{column.name} ({unit})' or '{column.name} (m{unit})'."
        raise table.error(f"this needs a unit of the same kind as {unit}. {cure}", column=column)
    if unit == "" and scale != 1:
        raise table.error(
            f"the recipe's limits for this are bare numbers, which may or may not be in {column.unit}. "
            "If they are, take the unit out of the header.",
            column=column,
        )
    return [float(f"{value * scale:.12g}") for value in table.numbers(column, blank=math.nan).tolist()]


def _note_columns(
    table: Table,
    used: Sequence[Column],
    unused: Sequence[Column],
    ignored: Sequence[Column],
    failed: Collection[int],
    serials: Column,
) -> None:
    empty = [column for column in table.columns if column.is_called(*RESULT) and not any(table.texts(column))]
    for label, columns in {
        "Verdicts from": used,
        "Ignored on request": ignored,
        "Columns not used": [column for column in unused if not column.is_called(*REMARKS)],
        "Empty columns": empty,
    }.items():
        if columns:
            table.notes.append(f"{label}: {first_few([quoted(c.header) for c in columns], _LISTED)}.")
    for column in (*ignored, *unused):
        rows = [row for row in verdict_columns.doubtful_rows(table, column) if row not in failed]
        marked = [f"{table.texts(serials)[row]} ({quoted(table.texts(column)[row])})" for row in rows]
        if marked:
            table.notes.append(f"Not counted, in {quoted(column.header)}: {first_few(marked, _LISTED)}.")
    for column in used:
        cells = zip(table.texts(serials), table.texts(column), strict=True)
        if len(used) > 1 and (blank := [serial for serial, cell in cells if verdict_columns.is_blank(cell)]):
            table.notes.append(f"Blank in {quoted(column.header)}: {first_few(blank, _LISTED)}.")


def _note_rows(
    table: Table, serials: Column, known: Mapping[str, str], rows: Mapping[str, int], retested: Sequence[int]
) -> None:
    """`rows` gives the row that each unit's result came from."""
    names, used = table.texts(serials), {*rows.values(), *retested}
    spare = [name for row, name in enumerate(names) if row not in used and not is_missing(name)]
    for label, listed in {
        "Listed again, with the same result or none": [n for n in spare if known.get(n.casefold()) in rows],
        "Listed without a result, and not in the run": [n for n in spare if n.casefold() not in known],
        "No result for": [unit for unit in known.values() if unit not in rows],
    }.items():
        if listed:
            table.notes.append(f"{label}: {first_few(list(dict.fromkeys(listed)), _LISTED)}.")
