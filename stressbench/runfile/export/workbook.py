"""Writing tables as the sheets of an xlsx workbook, a row at a time."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter
import xlsxwriter.exceptions

from stressbench.core.errors import InputError
from stressbench.runfile.export.tables import RunTable
from stressbench.runfile.reader import RunFile

SHEET_ROWS = 1_048_576  # with the header
_SHEET_COLUMNS = 16_384
_CELL_CHARACTERS = 32_767
_CUT = "… [cut: see the CSV export]"
_DAYS_TO_1970 = 25_569
_WIDTHS = {"time_utc": 23, "started_utc": 23, "run_id": 37, "message": 70, "title": 30, "quantity": 16}


def write_workbook(path: Path, tables: Sequence[RunTable], runs: Sequence[RunFile]) -> dict[str, int]:
    """The rows of each sheet. A table too long for one goes on in `readings 2`, and so on. The first
    table has a sheet even if it is empty."""
    options = {"constant_memory": True, "nan_inf_to_errors": True, "use_zip64": True}
    # Beside the file, as the system's folder for such files may be in memory.
    with tempfile.TemporaryDirectory(prefix=".sheets-", dir=path.parent) as scratch:
        try:
            with xlsxwriter.Workbook(path, options | {"tmpdir": scratch}) as workbook:
                book = _Book(workbook)
                for table in tables:
                    book.add(table, runs)
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
    return book.rows


class _Book:
    def __init__(self, workbook: xlsxwriter.Workbook) -> None:
        self.rows: dict[str, int] = {}
        self._workbook = workbook
        self._bold = workbook.add_format({"bold": True})
        self._time = workbook.add_format({"num_format": "yyyy-mm-dd hh:mm:ss.000"})

    def add(self, table: RunTable, runs: Sequence[RunFile]) -> None:
        schema = table.schema
        if len(schema) > _SHEET_COLUMNS:
            raise InputError(f"The {table.name} have more columns than a sheet holds. Use --format csv.")
        rows, sheets = _rows(table, runs), 0
        values = next(rows, None)
        while values is not None or not self.rows:
            sheets += 1
            name = table.name if sheets == 1 else f"{table.name} {sheets}"
            sheet, row = self._new_sheet(name, schema), 0
            # Each cell is written as its column's type, so text is never taken for a formula or a link.
            by_type = {pa.string(): sheet.write_string, pa.bool_(): sheet.write_boolean}
            writers = [by_type.get(field.type, sheet.write_number) for field in schema]
            while values is not None and row < SHEET_ROWS - 1:
                row += 1
                for column, value in enumerate(values):
                    if value is not None and value != "":
                        writers[column](row, column, value)
                values = next(rows, None)
            sheet.autofilter(0, 0, row, len(schema) - 1)
            self.rows[name] = row

    def _new_sheet(self, name: str, schema: pa.Schema) -> Any:
        sheet = self._workbook.add_worksheet(name)
        sheet.freeze_panes(1, 0)
        for column, field in enumerate(schema):
            width = _WIDTHS.get(field.name, max(len(field.name) + 4, 13))
            sheet.set_column(column, column, width, self._time if pa.types.is_timestamp(field.type) else None)
            sheet.write_string(0, column, field.name, self._bold)
        return sheet


def _rows(table: RunTable, runs: Sequence[RunFile]) -> Iterator[tuple[Any, ...]]:
    for batch in table.batches(runs):
        yield from zip(*map(_cells, batch.columns), strict=True)


def _cells(column: pa.Array) -> list[Any]:
    if pa.types.is_timestamp(column.type):
        return (column.cast(pa.int64()).to_numpy() / 86_400e6 + _DAYS_TO_1970).tolist()
    if column.type == pa.string():
        column = pc.if_else(
            pc.greater(pc.utf8_length(column), _CELL_CHARACTERS),
            pc.utf8_replace_slice(column, _CELL_CHARACTERS - len(_CUT), 2**31, _CUT),
            column,
        )
    return column.to_pylist()
