"""Another tester's results, for a readout or a post-test: a row a unit, with a verdict, values, or both.

Whatever in the file could bear on a unit's result is used or refused. What was left out is in the notes.
"""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from stressbench.core.errors import suggest
from stressbench.core.quantities import parse_any
from stressbench.core.wording import first_few
from stressbench.readers import verdict_columns
from stressbench.readers.headers import Column, plain
from stressbench.readers.life import words
from stressbench.readers.life.cells import Reading
from stressbench.readers.numerals import is_number
from stressbench.readers.table import Table, is_missing, quoted
from stressbench.readers.tables import read_table
from stressbench.readers.unit_list import SERIAL
from stressbench.readers.verdict_columns import REMARKS, RESULT, ResultOptions, speaks_of_failure

_UNIT = (*SERIAL, "sample", "part", "device")
_AGE = (*words.READOUT, *words.as_words("hours, hrs, cycles, stress time, stress hours, stress cycles, age"))
_LIMIT = re.compile(r"(?:lo|low|lower|hi|high|upper|min|max)(?:spec)?limits?|[lu]sl|limits?")
_LISTED = 20  # units or rows in a note


@dataclass(frozen=True)
class Tested:
    values: dict[str, float | None]  # by parameter, in SI units; None for one past the meter's range
    passed: bool | None = None  # the other tester's own verdict


@dataclass(frozen=True)
class UnitResults:
    results: dict[str, Tested]  # by unit
    remarks: dict[str, str]  # by unit, from a column such as `reason`
    notes: list[str]  # how the file was read and what was left out, for the run's record


def read_unit_results(
    path: Path | str,
    units: Sequence[str],
    options: ResultOptions,
    parameters: Mapping[str, str | None] | None = None,
    age: tuple[float, str] | None = None,
) -> UnitResults:
    """Read the results of `units`.

    Args:
        path: A CSV file or a workbook.
        units: The names of the run's units.
        options: The user's choice of sheet, result columns, passing bins and ignored columns.
        parameters: The SI unit of each parameter that has limits, or None for any unit.
        age: The readout's age and its unit (`h` or `cycles`), to compare with any that the file states.

    Raises:
        InputError: The file is ambiguous, contradicts itself, or names a unit that is not in `units`.
    """
    parameters = parameters or {}
    expect = (*_UNIT, *RESULT, *parameters, *options.result_column)
    table = read_table(path, expect=expect, sheet=options.sheet)
    known = {unit.casefold(): unit for unit in units}
    _refuse_results_elsewhere(table, known, options)
    ignored = _ignore_columns(table, options)
    serials = table.require(*_UNIT)
    _leave_out_limit_rows(table, serials, known)
    measured = {name: column for name in parameters if (column := table.find(name))}
    others = table.unused([serials, *measured.values()])
    verdicts = verdict_columns.read_verdict_columns(table, others, options)
    unused = [column for column in others if column not in verdicts]
    passed = [verdict_columns.combine(table, verdicts, row, options) for row in range(len(table))]
    failed = {row for row, verdict in enumerate(passed) if verdict is False}
    for column in unused:
        _refuse_unread_parameter(table, column, parameters, measured)
        if age and column.is_called(*_AGE):
            _check_age(table, column, *age)
        elif not options.result_column:
            verdict_columns.refuse_doubtful_column(table, column, failed, list(verdicts))
    if not any(verdict_columns.can_pass_a_unit(column, options) for column in verdicts):
        _require_all_values(table, parameters, measured, list(verdicts), unused)
    numbers = {name: _values(table, column, parameters[name]) for name, column in measured.items()}
    rows: dict[str, int] = {}
    results: dict[str, Tested] = {}
    for row, serial in enumerate(table.texts(serials)):
        values: dict[str, float | None] = {n: v[row] for n, v in numbers.items() if not math.isnan(v[row])}
        if passed[row] is None and not values:
            continue
        _refuse_blanks(table, row, passed[row], verdicts, [c for n, c in measured.items() if n not in values])
        if (unit := known.get(serial.casefold())) is None:
            message = f"the run has no stressed unit {quoted(serial)}. {suggest(serial, units)[:200]}"
            raise table.error(message, row, serials)
        first, tested = rows.setdefault(unit, row), Tested(values, passed[row])
        if results.setdefault(unit, tested) != tested:
            how = "has other values" if results[unit].passed == tested.passed else "both passes and fails"
            message = f"{unit} {how} here and in row {table.rows[first]}. Keep the row that counts."
            raise table.error(message, row, serials)
    if not results:
        raise table.error("no row has a result. Write pass or fail for each unit that was tested.")
    remark = next((column for column in unused if column.is_called(*REMARKS)), None)
    _note_columns(table, list(verdicts), unused, ignored, failed, serials)
    _note_rows(table, serials, known, rows)
    remarks = {unit: table.texts(remark)[row] for unit, row in rows.items()} if remark else {}
    return UnitResults(results, remarks, table.notes)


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


def _leave_out_limit_rows(table: Table, serials: Column, known: Collection[str]) -> None:
    """A datalog lists the tester's limits under its header. The recipe's limits are the ones applied."""
    cells = table.texts(serials)
    rows = [
        row
        for row, cell in enumerate(cells)
        if _LIMIT.fullmatch(plain(cell)) and cell.casefold() not in known
    ]
    if rows:
        listed = ", ".join(quoted(cells[row]) for row in rows[:_LISTED])
        table.notes.append(f"The tester's own limits were not used: {listed}.")
        table.remove_rows(rows)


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


def _note_rows(table: Table, serials: Column, known: Mapping[str, str], rows: Mapping[str, int]) -> None:
    """`rows` gives the row that each unit's result came from."""
    names, used = table.texts(serials), set(rows.values())
    spare = [name for row, name in enumerate(names) if row not in used and not is_missing(name)]
    for label, listed in {
        "Listed again, with the same result or none": [n for n in spare if known.get(n.casefold()) in rows],
        "Listed without a result, and not in the run": [n for n in spare if n.casefold() not in known],
        "No result for": [unit for unit in known.values() if unit not in rows],
    }.items():
        if listed:
            table.notes.append(f"{label}: {first_few(list(dict.fromkeys(listed)), _LISTED)}.")
