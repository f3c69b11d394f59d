"""A user's dies: a table with the columns x, y and p."""

from os import PathLike
from pathlib import Path

import numpy as np

from stressbench.analysis.life.data import Floats
from stressbench.analysis.models.wafer import Dies
from stressbench.core.documents import Attachment
from stressbench.core.errors import InputError
from stressbench.core.files import read_bytes
from stressbench.core.wording import first_few
from stressbench.readers import layout, sheets
from stressbench.readers.table import is_exclusion_header, quoted
from stressbench.readers.tables import Column, SeveralSheets, Source, Table, read_table

_COLUMNS = {"x": ["die x"], "y": ["die y"], "p": ["probability", "defect probability"]}
_COUNTS = ("count", "qty", "dies", "weight")
_HEAD_BYTES = 50_000

Facts = list[tuple[str, str]]


def read_dies(source: Source, decimal: str | None = None) -> tuple[Dies, Facts]:
    """The dies, and facts about how they were read."""
    if isinstance(source, str | PathLike):
        source = Attachment(str(source), read_bytes(Path(source), sheets.MAX_BYTES))
        if dies := _read_quickly(source, decimal):
            return dies
    try:
        table = read_table(source, expect=_COLUMNS, decimal=decimal)
    except SeveralSheets as error:
        raise error.without_option() from None
    return _from_table(table), table.facts()


def _columns(table: Table) -> list[Column]:
    columns = {name: table.find(name, *others) for name, others in _COLUMNS.items()}
    if missing := [name for name, column in columns.items() if column is None]:
        raise table.error(
            f"there is no column '{missing[0]}'. Head each die's position 'x' and 'y', and its chance of "
            "being defective 'p'."
        )
    return [column for column in columns.values() if column]


def _full_scale(column: Column) -> int:
    return 100 if (column.unit or "").lower() in ("%", "pct", "percent") else 1


def _check_other_columns(table: Table, x: Column, y: Column, p: Column) -> None:
    if x.unit and y.unit and x.unit != y.unit:
        raise table.error(f"x is in {x.unit}, and y in {y.unit}. Use one unit.", column=y)
    if marks := table.exclusion_columns():
        message = "every row counts as a die. Delete the rows that should not, and this column."
        raise table.error(message, column=marks[0])
    unused = table.unused([x, y, p])
    for column in unused:
        if column.is_called(*_COUNTS) and set(table.texts(column)) != {"1"}:
            raise table.error(
                "each row must be one die. List them all, and delete this column.", column=column
            )
    if unused:
        table.notes.append(f"Columns not used: {first_few([quoted(c.header) for c in unused], 12)}.")


def _from_table(table: Table) -> Dies:
    x, y, column = _columns(table)
    _check_other_columns(table, x, y, column)
    scale = _full_scale(column)
    p = table.numbers(column) / scale
    outside = np.flatnonzero((p < 0) | (p > 1))
    if outside.size:
        row = int(outside[0])
        cure = f"Give a number from 0 to {scale}"
        if scale == 1:
            cure += ", or head the column 'p (%)'"
        raise table.error(f"{table.texts(column)[row]} is not a probability. {cure}.", row, column)
    return Dies(table.numbers(x), table.numbers(y), p, x.unit or "")


def _read_quickly(file: Attachment, decimal: str | None) -> tuple[Dies, Facts] | None:
    """A long text file whose every row is like the first ones. None for any other file."""
    end = file.content.find(b"\n", _HEAD_BYTES)
    if end < 0 or sheets.is_workbook(file.content):
        return None
    try:
        head = read_table(Attachment(file.name, file.content[:end]), expect=_COLUMNS, decimal=decimal)
        first = _from_table(head)
    except InputError:
        return None
    if any(is_exclusion_header(column) or column.is_called(*_COUNTS) for column in head.columns):
        return None
    values = _plain_numbers(file.content, head, ".") or _plain_numbers(file.content, head, ",")
    if values is None:
        return None
    x, y, p = values[0], values[1], values[2] / _full_scale(_columns(head)[2])
    as_the_head = np.array_equal([column[: len(head)] for column in (x, y, p)], first[:3])
    if not (as_the_head and np.isfinite(values).all() and p.min() >= 0 and p.max() <= 1):
        return None
    facts = [("File", f"{file.name}: {head.format}; {p.size:,} rows"), *head.facts()[1:]]
    return Dies(x, y, p, first.unit), facts


def _plain_numbers(content: bytes, head: Table, decimal: str) -> list[Floats] | None:
    """The three columns, if each line below the header has a plain number in each, and is no total."""
    import pyarrow
    from pyarrow import csv

    above, width = int(head.rows[0]) - 1, len(head.columns)
    rows = content.rstrip().count(b"\n") + 1 - above
    if rows > sheets.MAX_ROWS or rows * width > sheets.MAX_CELLS:
        return None
    wanted = [f"f{column.index}" for column in _columns(head)]
    try:
        table = csv.read_csv(
            pyarrow.BufferReader(content),
            csv.ReadOptions(use_threads=False, skip_rows=above, autogenerate_column_names=True),
            csv.ParseOptions(delimiter=head.delimiter),
            csv.ConvertOptions(
                column_types=dict.fromkeys(wanted, "float64"), null_values=[], decimal_point=decimal
            ),
        )
    except pyarrow.ArrowInvalid:
        return None
    texts = (column.unique().to_pylist() for column in table.columns if column.type in ("string", "binary"))
    if table.shape != (rows, width) or any(_is_total_or_remark(cell) for cells in texts for cell in cells):
        return None
    # Arrow's own `to_numpy` loads pandas, which takes as long as the file does.
    return [np.concatenate([np.from_dlpack(chunk) for chunk in table[name].chunks]) for name in wanted]


def _is_total_or_remark(cell: str | bytes) -> bool:
    row = [(cell if isinstance(cell, str) else cell.decode(errors="replace")).strip(), "0"]
    return layout.is_remark(row, len(row)) or layout.is_footer(row, len(row), set_apart=False)
