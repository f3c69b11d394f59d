"""A tester that is worked by hand gets a pin plan to print, and a sheet of results for each unit."""

import csv
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from stressbench.core.errors import InputError, RunStopped
from stressbench.core.files import new_file
from stressbench.readers.table import Table, is_missing, quoted
from stressbench.readers.tables import Column, read_table
from stressbench.report.page import Page
from stressbench.results import operator_word
from stressbench.runner.run import Run

T = TypeVar("T")

_ATTEMPTS = 20
_NOTES = ("notes", "note", "remarks", "comment", "comments")
_FORMULA = re.compile(r"\s*[=+\-@]")


@dataclass(frozen=True)
class Sheet:
    """One unit's sheet, as it is issued. Numbers stay numbers, so that only text is guarded as text."""

    unit: str
    columns: Sequence[str]  # after `unit`, and before `notes`
    rows: Sequence[Sequence[str | float]]  # each may stop short, where the results begin
    plan: Page
    plan_name: str = "pin-plan"

    def write(self, path: Path) -> None:
        """With the mark by which Excel knows UTF-8."""
        with new_file(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(map(_cell, ["unit", *self.columns, "notes"]))
            for row in self.rows:
                writer.writerow(map(_cell, [self.unit, *row, *[""] * (len(self.columns) + 1 - len(row))]))


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    return f"{value:g}"


def cell_texts(table: Table, column: Column | str) -> list[str]:
    """Less the apostrophe that keeps a spreadsheet from taking text for a formula."""
    return [cell.removeprefix("'") for cell in table.texts(column)]


def is_blank(cell: str) -> bool:
    return not cell or is_missing(cell)


def match_rows(table: Table, keys: Iterable[Hashable], planned: Mapping[Any, T]) -> dict[int, T]:
    """What each row is a result of. A second row could overwrite a failure, so it is refused."""
    rows: dict[Hashable, int] = {}
    for row, key in enumerate(keys):
        if key not in planned:
            raise table.error("this is no step of the pin plan. Put it back as the issued sheet has it.", row)
        if rows.setdefault(key, row) != row:
            raise table.error(f"row {table.rows[rows[key]]} is of this step too. Keep one of them.", row)
    return {row: planned[key] for key, row in rows.items()}


def collect(
    run: Run,
    sheet: Sheet,
    task: str,
    read: Callable[[Table], tuple[T, int]],
    action: str,
    **details: Any,
) -> T:
    """Issue the sheet, and wait for it to be filled in.

    Args:
        run: The run, beside whose file the sheet is put.
        sheet: What is to be done.
        task: The instruction to the operator.
        read: Gives the results, and how many that were due are blank. Raises InputError.
        action: Tells a simulated operator which kind of sheet it is.
        **details: What else a simulated operator needs.
    """
    from stressbench.report.document import write_document

    tester = run.once("tester", _identify_tester, run)
    record = run.read_back()
    # The run's id keeps the sheets of an earlier run of this name from being taken for this one's.
    folder = record.path.with_name(f"{record.path.stem}-sheets-{record.header['id'][:8]}")
    number = run.once("sheet issued", _next_number, folder)
    path = folder / f"{number:03}-{re.sub(r'[^A-Za-z0-9_-]', '_', sheet.unit)[:40]}.csv"
    plan = folder / f"{sheet.plan_name}.html"
    if not plan.exists():
        write_document(sheet.plan, plan)
    if path.exists():
        run.note("warning", f"The sheet of {sheet.unit} was interrupted, and is taken up again.")
        task += " This was interrupted: go on where the sheet ends. Empty any row that is in doubt."
    else:
        sheet.write(path)
    question = f"{task} The pin plan to print is {plan}. Fill in and save {path}."
    for _ in range(_ATTEMPTS):
        question += " Give no name to have that read, or name another file with its columns."
        typed = run.ask(question, action, expects_text=True, file=str(path), **details).strip().strip('"')
        action = ""
        try:
            table = read_table(typed or path, expect=["unit", *sheet.columns])
            remarks = _check(table, sheet)
            results, blank = read(table)
        except InputError as error:
            question = f"{error} Make no pulse again, but correct {path}."
            continue
        if blank:
            warning = f"{table.name} has no result for {blank:,} of the steps. They are missing, not passed."
            if run.ask(warning, choices=("accept", "correct")) == "correct":
                question = f"Complete and save {path}."
                continue
        message = f"The sheet of {sheet.unit} was read from {Path(table.name).name}."
        run.note(operator_word.SHEET, " ".join([message, *table.notes]), unit=sheet.unit, tester=tester)
        for remark in remarks:
            run.note("warning", f"The operator's note on {sheet.unit}, {remark}")
        return results
    raise RunStopped(f"The sheet of {sheet.unit} could not be read. Correct {path}, and resume.")


def units_read(run: Run) -> set[str]:
    """The units whose sheets have been read."""
    return {event.details["unit"] for event in run.read_back().events if event.kind == operator_word.SHEET}


def _next_number(folder: Path) -> int:
    """Names that differ only in case or punctuation would otherwise share a file."""
    numbers = (file.name.partition("-")[0] for file in folder.glob("*.csv"))
    return max((int(number) for number in numbers if number.isdecimal()), default=0) + 1


def _identify_tester(run: Run) -> str:
    if identity := run["tester"].identity:
        return str(identity)
    if (known := operator_word.tester_name(run.read_back())) is not None:
        return known
    return run.ask("For the record: what are the tester's make and model?", expects_text=True).strip()


def _check(table: Table, sheet: Sheet) -> list[str]:
    """Refuse another unit's sheet, and any column that would go unread. Returns the operator's notes."""
    units, notes = table.require("unit"), [column for column in table.columns if column.is_called(*_NOTES)]
    for row, unit in enumerate(cell_texts(table, units)):
        if plain_name(unit) != plain_name(sheet.unit):
            raise table.error(f"this is of {quoted(unit)}, and {sheet.unit} is in the tester.", row, units)
    names = (Column.from_header(0, header).name for header in sheet.columns)
    used = [table.find(header, name) for header, name in zip(sheet.columns, names, strict=True)]
    if unread := table.unused([units, *notes, *used]):
        cure = "Move what it says into the sheet's own columns, or into `notes`."
        raise table.error(f"this column would go unread. {cure}", column=unread[0])
    cells = (cell for column in notes for cell in enumerate(table.texts(column)))
    return [f"row {table.rows[row]}: {text}" for row, text in cells if text]


def plain_name(text: str) -> str:
    """A spreadsheet saves 007 as 7."""
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    return (text.lstrip("0") or "0") if text.isdecimal() else text.casefold()
