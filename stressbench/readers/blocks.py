"""Tables stacked in one sheet, each under a title such as `125 C` or `Lot B`. The titles become columns."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from stressbench.readers import layout
from stressbench.readers.headers import Column
from stressbench.readers.numerals import Stored, is_number
from stressbench.readers.table import Table, quoted

BLOCK = "block"  # the header of the column of titles
_LEVEL = r"(?<![\w.,])([-+]?\d+(?:[.,]\d+)?) ?"
_CONDITIONS = {
    "temperature (C)": re.compile(rf"{_LEVEL}(?:(?:°|º|deg)? ?C\b|℃)", re.IGNORECASE),
    "voltage (V)": re.compile(rf"{_LEVEL}V\b", re.IGNORECASE),
}
_NAMED = re.compile(r"(?:lot|batch|wafer|cell|group|leg|board)(?: |: ?)\S.*", re.IGNORECASE)
_PAGE = re.compile(r"\bpage \d+(?: ?(?:of|/) ?\d+)?|\(?\bcont(?:inued|'?d)\b\)?", re.IGNORECASE)


def looks_like_title(cell: str) -> bool:
    cell = " ".join(cell.lstrip("# ").split())
    return bool(_NAMED.fullmatch(cell)) or any(pattern.search(cell) for pattern in _CONDITIONS.values())


def header_rows(table: Table, row: int) -> int:
    """How many rows from `row` repeat the header: 0, 1, or 2 with a row of units.

    Raises InputError for a header that has other columns or units, whose rows would be misread.
    """
    cells = table.row_cells(row)
    if cells == [column.header for column in table.columns]:
        return 1
    if any(map(is_number, cells)):
        return 0
    shared = {Column.from_header(0, cell).name for cell in cells} & {c.name for c in table.columns if c.name}
    if len(shared) < min(2, len(table.columns)):
        return 0
    below = [table.row_cells(index) for index in range(row + 1, min(row + 3, len(table)))]
    header = layout.header_with_units(cells, below) or cells
    again = [Column.from_header(index, cell) for index, cell in enumerate(header)]
    if list(map(_name_and_unit, again)) != list(map(_name_and_unit, table.columns)):
        message = (
            "another table begins here, with other columns or units. Make them alike, or split the file."
        )
        raise table.error(message, row)
    return 1 if header is cells else 2


def _name_and_unit(column: Column) -> tuple[str, str]:
    return column.name, (column.unit or "").casefold()


def find_titles(
    table: Table, above: Sequence[list[str]], headers: Sequence[int], lone: Sequence[int]
) -> dict[int, str]:
    """Each block's title by its row, which is -1 above the table. Empty unless every block has one.

    `headers` are the rows that repeat the header, and `lone` those with nothing but a title-like first cell.
    """
    titles = {row: _title(table.row_cells(row)) for row in lone}
    if headers:
        rows = [_title_row(table, header) for header in headers]
        if None in rows:
            return {}
        titles = {row: _title(table.row_cells(row)) for row in rows if row is not None}
    if not titles:
        return {}
    if any(any(column[: min(titles)]) for column in table.cells):
        if not above or not (headers or looks_like_title(_title(above[-1]))):
            return {}
        titles[-1] = _title(above[-1])
    empty_block = any(row + 1 in titles for row in titles if row >= 0)
    return {} if empty_block else dict(sorted(titles.items()))


def _title_row(table: Table, header: int) -> int | None:
    """The row above a repeated header, if it is set apart from the data or too short to be data."""
    row = next((row for row in range(header - 1, max(header - 4, -1), -1) if any(table.row_cells(row))), None)
    if row is None:
        return None
    cells = list(filter(None, table.row_cells(row)))
    if is_number(cells[0]) or (layout.is_remark(cells, 2) and not cells[0].startswith(("#", "//"))):
        return None
    set_apart = row > 0 and not any(table.row_cells(row - 1))
    alone = len(cells) == 1 and (set_apart or looks_like_title(cells[0]) or _PAGE.search(cells[0]))
    return row if alone or (set_apart and looks_like_title(" ".join(cells))) else None


def _title(cells: Sequence[str]) -> str:
    return " ".join(_PAGE.sub("", " ".join(cells)).lstrip("#/ ").split())[:100]


def add_title_columns(table: Table, titles: Mapping[int, str], arranged: str = "stacked") -> None:
    """A column `block`, and one for a temperature or a voltage that every title gives."""
    names = list(titles.values())
    if len(set(names)) < 2 or not all(names):
        return  # the pages of one table
    added = {BLOCK: names}
    for header, pattern in _CONDITIONS.items():
        levels = [pattern.findall(name) for name in names]
        if all(len(level) == 1 for level in levels) and not table.find(header.split()[0]):
            added[header] = [Stored(level[0].replace(",", ".")) for level in levels]
    if all(re.fullmatch(r"\d+(?:[.,]\d+)?", name) for name in names) and not table.find("level"):
        added["level"] = [Stored(name.replace(",", ".")) for name in names]
    block_of_row = np.maximum(np.searchsorted(list(titles), np.arange(len(table)), side="right") - 1, 0)
    for header, values in added.items():
        table.columns.append(Column.from_header(len(table.columns), header))
        table.cells.append([values[block] for block in block_of_row.tolist()])
    table.block = table.columns[-len(added)]
    table.notes.append(
        f"The titles of {len(names):,} {arranged} tables became {' and '.join(map(quoted, added))}."
    )
