"""The one reader of users' tables: CSV, TSV and workbooks, as people save them."""

import re
from collections.abc import Iterable, Mapping
from itertools import chain, compress, islice
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from stressbench.core.errors import InputError
from stressbench.core.files import decode, read_bytes
from stressbench.core.wording import first_few
from stressbench.readers import blocks, layout, sheets
from stressbench.readers.headers import Column, plain_names
from stressbench.readers.numerals import Stored, is_number
from stressbench.readers.table import Table, quoted

if TYPE_CHECKING:
    import pandas

    from stressbench.core.documents import Attachment

__all__ = ["Column", "Source", "Table", "read_table"]

Source: TypeAlias = "Path | str | Attachment | pandas.DataFrame | Mapping[str, Any]"
_DECIMAL_MARKS = {None: None, ".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
_WORD_END = re.compile(r"[\s(\[_]")
_BATCH = 500  # rows held at once; more would trigger the garbage collector


class SeveralSheets(InputError):
    """More than one sheet of a workbook could hold the data."""

    def __init__(self, name: str, titles: list[str], sheets: dict[str, list[list[str]]]) -> None:
        self.name, self.titles, self.sheets = name, titles, sheets
        self.problem = f"{name} has several sheets that could hold the data."
        super().__init__(f"{self.problem} Give --sheet one of: {', '.join(map(quoted, titles))}.")

    def without_option(self) -> InputError:
        """For a file that a recipe names, where there is no --sheet."""
        titles = ", ".join(map(quoted, self.titles))
        return InputError(f"{self.problem} Save the one that counts as a file of its own: {titles}.")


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
    expected = plain_names(tuple(expect))
    if isinstance(source, str | PathLike):
        name, content = str(source), read_bytes(Path(source), sheets.MAX_BYTES)
        table = _from_content(content, name, expected, sheet, encoding)
    elif hasattr(source, "itertuples"):
        table = _from_columns(sheets.frame_columns(source), *sheets.FRAME)  # type: ignore[arg-type]
    elif isinstance(source, Mapping):
        table = _from_columns(sheets.array_columns(source), *sheets.ARRAYS)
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


def _from_columns(named: list[tuple[str, list[str]]], name: str, form: str) -> Table:
    cells = [column for _, column in named]
    count = len(cells[0]) if cells else 0
    if len(cells) > sheets.MAX_COLUMNS or count > sheets.MAX_ROWS or count * len(cells) > sheets.MAX_CELLS:
        raise sheets.too_large(name)
    columns = [Column.from_header(index, header) for index, (header, _) in enumerate(named)]
    table = Table(name, columns, np.arange(1, count + 1), cells, form, any(header for header, _ in named))
    _leave_out_other_rows(table)
    return table


def table_of_sheet(rows: list[list[str]], name: str, expect: Iterable[str]) -> Table:
    """For a reader that takes several sheets of one workbook."""
    header = layout.find_header(rows[: layout.TOP_ROWS], plain_names(tuple(expect)))
    table = _collect(iter(rows), header, name, "workbook", trim=False)
    if not len(table):
        raise table.error("there are no rows of data. Delete the sheet, or name another with --sheet.")
    if table.overflow:
        raise table.too_many_cells(min(table.overflow))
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
    book = sheets.read_workbook(content, name, sheet)
    visible = {title: rows for title, rows in book.sheets.items() if title not in book.hidden}
    if not visible:
        cure = (
            f"Give --sheet {quoted(book.hidden[0])}, which is hidden."
            if book.sheets
            else "Is it the right file?"
        )
        raise InputError(f"{name}: there are no rows of data. {cure}")
    headers = {
        title: layout.find_header(rows[: layout.TOP_ROWS], expected) for title, rows in visible.items()
    }
    likely = [title for title, header in headers.items() if header.hits] or list(visible)
    title = likely[0]
    first_rows = visible[title][headers[title].first_data :][:5]
    likely += [
        other for other in visible if other not in likely and _has_rows_like(visible[other], first_rows)
    ]
    if len(likely) > 1:
        raise SeveralSheets(name, likely, book.sheets)
    table = _collect(
        iter(visible[title]), headers[title], name, f"workbook, sheet {quoted(title)}", trim=False
    )
    table.other_sheets = {other: rows for other, rows in book.sheets.items() if other != title}
    if others := [*table.other_sheets, *book.unread]:
        listed = [f"{quoted(other)} (hidden)" if other in book.hidden else quoted(other) for other in others]
        table.notes.append(f"Sheets not read: {first_few(listed, 10)}.")
    return table


def _has_rows_like(rows: list[list[str]], data: list[list[str]]) -> bool:
    """Whether most of a sheet's rows have their numbers and text where the rows of `data` do."""

    def pattern(row: list[str]) -> tuple[bool, ...]:
        return tuple(map(is_number, filter(None, row)))

    patterns = {pattern(row) for row in data if any(pattern(row))}
    top = [pattern(row) for row in rows[: layout.TOP_ROWS] if any(row)]
    alike = sum(row in patterns for row in top)
    return alike >= 2 and alike >= 0.6 * len(top)


def _collect(rows: sheets.Rows, header: layout.Header, name: str, form: str, trim: bool = True) -> Table:
    if len(header.cells) > sheets.MAX_COLUMNS:
        raise sheets.too_large(name)
    top = [[cell.strip() for cell in row] for row in islice(rows, header.first_data)]
    columns = [Column.from_header(index, cell) for index, cell in enumerate(header.cells)]
    cells, overflow = _by_column(rows, len(columns), name, trim)
    numbers = np.arange(len(cells[0]) if cells else 0) + header.first_data + 1
    table = Table(name, columns, numbers, cells, form, has_header=any(header.cells), overflow=overflow)
    table.left_out = {index + 1: row for index, row in enumerate(top[: header.row]) if any(row)}
    _refuse_table_above(table)
    _leave_out_other_rows(table)
    if sum(map(any, top)) > table.has_header:
        table.notes.insert(0, f"The data start at row {header.first_data + 1}.")
    return table


def _refuse_table_above(table: Table) -> None:
    """The fuller of two stacked headers is the one that is found, and the rows above it would be lost."""
    if not len(table):
        return
    names, width = {column.name for column in table.columns}, len(table.columns)
    for number, cells in table.left_out.items():
        header = [Column.from_header(0, cell).name for cell in cells[: sheets.MAX_COLUMNS] if cell]
        below = [table.left_out.get(number + step, [""]) for step in (1, 2)]
        headed = len(set(header) & names) > 1 and all(layout.width(r) == layout.width(cells) for r in below)
        like_data = all(is_number(row[0]) and layout.width(row) == width for row in (cells, *below))
        if headed or (like_data and is_number(table.cells[0][0])):
            raise InputError(
                f"{table.name}, row {number}: a table with other columns stands above the one that starts "
                f"at row {table.rows[0]}. Make their columns alike, or split the file."
            )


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
    """Drop empty rows; and, with a note, comments, totals, titles, repeated headers and footers."""
    if not len(table):
        return
    width = len(table.columns)
    not_data: set[int] = set()
    empty, headers, lone = set(), [], []
    first = next((column for column in table.cells if any(column)), table.cells[0])
    names = {_first_word(column.header) for column in table.columns}
    first_cells = {cell for cell in set(first) if type(cell) is not Stored and _may_not_be_data(cell, names)}
    if not first_cells and any(map(is_number, table.row_cells(-1))) and is_number(first[-1]):
        return
    for row in compress(range(len(table)), map(first_cells.__contains__, first)) if first_cells else ():
        cells = table.row_cells(row)
        if not any(cells):
            if row in table.overflow:
                raise table.too_many_cells(row)
            empty.add(row)
        elif repeated := blocks.header_rows(table, row):
            headers.append(row)
            not_data.update(range(row, row + repeated))
        elif layout.is_remark(cells, width):
            not_data.add(row)
        if sum(map(bool, cells)) == 1 and blocks.looks_like_title(first[row]):
            lone.append(row)
    titles = blocks.find_titles(table, list(table.left_out.values()), headers, lone)
    not_data.update(row for row in titles if row >= 0)
    for row in reversed(range(1, len(table))):
        if row not in empty and row not in not_data:
            set_apart = any(row - back in empty for back in (1, 2, 3))
            if not layout.is_footer(table.row_cells(row), width, set_apart):
                break
            not_data.add(row)
    left_out = {int(table.rows[row]): table.row_cells(row) for row in sorted(not_data)}
    if left_out:
        listed = [f"{number} ({quoted(next(filter(None, cells)))})" for number, cells in left_out.items()]
        table.notes.append(f"Left out as not data: {'rows' if listed[1:] else 'row'} {first_few(listed, 5)}.")
    table.left_out |= left_out
    blocks.add_title_columns(table, titles)
    if empty or not_data:
        table.remove_rows([*empty, *not_data])


def _first_word(cell: str) -> str:
    return _WORD_END.split(cell, maxsplit=1)[0].lower()


def _may_not_be_data(first_cell: str, header_words: set[str]) -> bool:
    """A quick test, since it is made of every different first cell."""
    if first_cell[:1].isdigit():
        return not first_cell[-1].isdigit() and blocks.looks_like_title(first_cell)
    if not first_cell or _first_word(first_cell) in header_words or layout.is_remark([first_cell], 2):
        return True
    return (" " in first_cell or "=" in first_cell or ":" in first_cell) and blocks.looks_like_title(
        first_cell
    )
