"""The one reader of users' tables: CSV, TSV and workbooks, as people save them."""

import re
from collections.abc import Iterable
from itertools import chain, compress, islice
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from stressbench.core.errors import InputError
from stressbench.core.files import decode, read_bytes
from stressbench.core.wording import first_few
from stressbench.readers import layout, sheets
from stressbench.readers.headers import Column, plain
from stressbench.readers.table import Table, quoted

if TYPE_CHECKING:
    import pandas

    from stressbench.core.documents import Attachment

__all__ = ["Column", "Source", "Table", "read_table"]

Source: TypeAlias = "Path | str | Attachment | pandas.DataFrame"
_DECIMAL_MARKS = {None: None, ".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
_BATCH = 500  # rows held at once; more would trigger the garbage collector


def read_table(
    source: Source,
    *,
    expect: Iterable[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    keep_overflow: bool = False,
) -> Table:
    """The table in a file. `expect` lists headers that it may have, to tell the header from title rows.

    A file without a header gets the columns `column 1`, `column 2`…, and `has_header` false. A lone column
    of text always gives its first row as the header. A row with too many cells is an error, unless
    `keep_overflow` leaves it in `Table.overflow` for the caller to deal with.
    """
    if decimal not in _DECIMAL_MARKS:
        raise InputError(f"--decimal is 'point' or 'comma', not '{decimal}'.")
    expected = frozenset(map(plain, expect)) - {""}
    if isinstance(source, str | PathLike):
        name, content = str(source), read_bytes(Path(source), sheets.MAX_BYTES)
        table = _from_content(content, name, expected, sheet, encoding)
    elif hasattr(source, "itertuples"):
        rows = sheets.frame_rows(source)  # type: ignore[arg-type]
        table = _collect(rows, layout.Header(0, next(rows), 0), "the DataFrame", "a pandas table", trim=False)
    elif hasattr(source, "content"):
        table = _from_content(source.content, source.name, expected, sheet, encoding)
    else:
        raise InputError(f"Give the name of a file or a pandas DataFrame, not a {type(source).__name__}.")
    if not len(table):
        raise table.error("there are no rows of data. Is it the right file?")
    if table.overflow and not keep_overflow:
        raise table.too_many_cells(min(table.overflow))
    table.decimal = _DECIMAL_MARKS[decimal]
    return table


def _from_content(
    content: bytes, name: str, expected: frozenset[str], sheet: str | None, encoding: str | None
) -> Table:
    if sheets.is_workbook(content):
        return _from_workbook(content, name, expected, sheet)
    if sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheets. Leave out --sheet.")
    text, encoding = decode(content, name, encoding)
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS-era testers
    if declared := re.match(r'"?sep=([\t;,| ])"?[\t;,]*(?=[\r\n])', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = layout.find_delimiter(text, expected)
    rows = sheets.text_rows(text, delimiter, name)
    top = list(islice(rows, layout.TOP_ROWS))
    header = layout.find_header(top, expected)
    form = f"{encoding.removesuffix('-sig')} text"
    form += f", separated by {sheets.DELIMITERS[delimiter]}" if len(header.cells) > 1 else ""
    table = _collect(chain(top, rows), header, name, form)
    table.delimiter = delimiter
    return table


def _from_workbook(content: bytes, name: str, expected: frozenset[str], sheet: str | None) -> Table:
    grids = sheets.workbook_sheets(content, name, sheet)
    if not grids:
        raise InputError(f"{name}: there are no rows of data. Is it the right file?")
    headers = {title: layout.find_header(rows[: layout.TOP_ROWS], expected) for title, rows in grids.items()}
    likely = [title for title, header in headers.items() if header.hits] or list(grids)
    if len(likely) > 1:
        titles = ", ".join(map(quoted, likely))
        raise InputError(
            f"{name} has several sheets that could hold the data. Give --sheet one of: {titles}."
        )
    title = likely[0]
    return _collect(iter(grids[title]), headers[title], name, f"workbook, sheet {quoted(title)}", trim=False)


def _collect(rows: sheets.Rows, header: layout.Header, name: str, form: str, trim: bool = True) -> Table:
    if len(header.cells) > sheets.MAX_COLUMNS:
        raise sheets.too_large(name)
    above = [row for row in islice(rows, header.first_data) if layout.width(row)]
    columns = [Column.from_header(index, cell) for index, cell in enumerate(header.cells)]
    cells, overflow = _by_column(rows, len(columns), name, trim)
    numbers = np.arange(len(cells[0]) if cells else 0) + header.first_data + 1
    table = Table(name, columns, numbers, cells, form, has_header=any(header.cells), overflow=overflow)
    _leave_out_other_rows(table)
    if len(above) > table.has_header:
        table.notes.insert(0, f"The data start at row {header.first_data + 1}.")
    return table


def _by_column(
    rows: sheets.Rows, width: int, name: str, trim: bool
) -> tuple[list[list[str]], dict[int, list[str]]]:
    """The columns, and by row the cells that lie beyond them."""
    columns: list[list[str]] = [[] for _ in range(width)]
    overflow: dict[int, list[str]] = {}
    count = 0
    while batch := list(islice(rows, _BATCH)):
        if set(map(len, batch)) != {width}:
            for index, row in enumerate(batch):
                if any(map(str.strip, row[width:])):
                    overflow[count + index] = [cell.strip() for cell in row[width : layout.width(row)]]
                batch[index] = row[:width] + [""] * (width - len(row))
        count += len(batch)
        if count > sheets.MAX_ROWS or count * width > sheets.MAX_CELLS:
            raise sheets.too_large(name)
        for column, cells in zip(columns, zip(*batch, strict=True), strict=True):
            column.extend(_trimmed(cells) if trim else cells)
    return columns, overflow


def _trimmed(cells: tuple[str, ...]) -> Iterable[str]:
    """Cells that repeat, as lots and status words do, come to share one string."""
    if len(set(cells[:20])) > 15:
        return map(str.strip, cells)
    return map({cell: cell.strip() for cell in set(cells)}.__getitem__, cells)


def _leave_out_other_rows(table: Table) -> None:
    """Drop empty rows; and, with a note, comments, totals, repeated headers and footers."""
    if not len(table):
        return
    width, headers = len(table.columns), [column.header for column in table.columns]
    empty, not_data = set(), {}
    first = next((column for column in table.cells if any(column)), table.cells[0])
    first_cells = {cell for cell in set(first) if not cell[:1].isdigit() and _may_not_be_data(cell, headers)}
    for row in compress(range(len(table)), map(first_cells.__contains__, first)) if first_cells else ():
        cells = [column[row] for column in table.cells]
        if not any(cells):
            if row in table.overflow:
                raise table.too_many_cells(row)
            empty.add(row)
        elif layout.is_remark(cells, width) or cells == headers:
            not_data[row] = next(filter(None, cells))
    for row in reversed(range(1, len(table))):
        if row not in empty and row not in not_data:
            cells = [column[row] for column in table.cells]
            set_apart = any(row - back in empty for back in (1, 2, 3))
            if not layout.is_footer(cells, width, set_apart):
                break
            not_data[row] = next(filter(None, cells))
    if not_data:
        listed = first_few([f"{table.rows[row]} ({quoted(not_data[row])})" for row in sorted(not_data)], 5)
        table.notes.append(f"Left out as not data: {'rows' if len(not_data) > 1 else 'row'} {listed}.")
    if empty or not_data:
        _remove_rows(table, [*empty, *not_data])


def _remove_rows(table: Table, rows: list[int]) -> None:
    keep = np.ones(len(table), dtype=bool)
    keep[rows] = False
    new_index = np.cumsum(keep) - 1
    table.overflow = {int(new_index[row]): cells for row, cells in table.overflow.items() if keep[row]}
    table.rows, table.cells = table.rows[keep], [list(compress(c, keep.tolist())) for c in table.cells]


def _may_not_be_data(first_cell: str, headers: list[str]) -> bool:
    return not first_cell or first_cell in headers or layout.is_remark([first_cell], 2)
