"""A column, or a block of columns, for each stress or lot. The blocks are stacked into one table."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from stressbench.readers import blocks
from stressbench.readers.headers import Column, plain
from stressbench.readers.life import words
from stressbench.readers.numerals import is_number
from stressbench.readers.table import Table, is_missing, quoted

_NUMBER = r"\d+(?:[.,]\d+)?"
_LEVEL = rf"(?:(?<![^\s(@=])-)?{_NUMBER} ?(?:(?:°|º|deg)? ?[CKV]|℃|[kM]V/[cm]m|%(?: ?RH)?)(?![a-z])"
_LABEL = re.compile(
    rf"{_LEVEL}(?:[ ,/_]+{_LEVEL})*|(?<![a-z])(?:lot|batch|wafer|group|leg)[ _][a-z\d.-]+|{_NUMBER}$", re.I
)
_MAY_HAVE_LABEL = re.compile(r"\d|lot|batch|wafer|group|leg", re.IGNORECASE)
_JOINING = re.compile(r"\bat\b|@|\(\s*\)|\[\s*\]|_", re.IGNORECASE)
_ROW_NUMBERS = (*words.SERIAL, "no", "#", "sample", "index", "rank", "id")
_REMARKS = ("remark", "remarks", "note", "notes", "comment", "comments")

Blocks = dict[str, dict[str, Column]]  # by title, then by the header that the blocks share


def stack_blocks(table: Table) -> Table:
    """The blocks one under another, with their titles as columns. Any other table is returned as it is."""
    if table.block or not table.has_header:
        return table
    all_differ = len({column.name for column in table.columns}) == len(table.columns)
    if all_differ and not any(_MAY_HAVE_LABEL.search(column.header) for column in table.columns):
        return table
    groups = _repeated_headers(table) or _labelled_headers(table)
    if len(groups) < 2:
        return table
    if table.overflow:
        raise table.too_many_cells(min(table.overflow))
    first, *_ = groups.values()
    for title, group in groups.items():
        if list(map(plain, group)) != list(map(plain, first)):
            raise table.error(
                f"the columns for {quoted(title)} differ from the first block's in their names or units. "
                "Make them alike, or name one column with --time."
            )
    taken = [column for group in groups.values() for column in group.values()]
    for column in table.unused(taken):
        if not column.is_called(*_ROW_NUMBERS, *_REMARKS) and column.header != "#":
            raise table.error(
                "the other columns stand side by side in blocks, and this belongs to none of them. Give each "
                "block its own; or name one column with --time.",
                column=column,
            )
    rows: list[int] = []
    cells: list[list[str]] = [[] for _ in first]
    titles = {}
    for title, filled in _rows_of_blocks(table, groups).items():
        texts = [table.texts(column) for column in groups[title].values()]
        if not filled:
            raise table.error(f"{quoted(title)} has no data. Fill it in, or delete its columns.")
        titles[len(rows)] = title
        rows += filled
        for stacked, text in zip(cells, texts, strict=True):
            stacked += [text[row] for row in filled]
    columns = [Column.from_header(index, header) for index, header in enumerate(first)]
    stacked_table = replace(table, columns=columns, cells=cells, rows=table.rows[np.array(rows)])
    blocks.add_title_columns(stacked_table, titles, "side-by-side")
    if len(rows) < len(groups) * len(table):
        stacked_table.notes.append("The blocks differ in length. An empty row of a block is not a unit.")
    if unread := [quoted(column.header) for column in table.unused(taken)]:
        stacked_table.notes.append(f"Not used: {', '.join(unread[:10])}.")
    return stacked_table


def _rows_of_blocks(table: Table, groups: Blocks) -> dict[str, list[int]]:
    """A block ends at its last filled row. A gap above that may be a survivor, so it stays to be refused.

    Gaps are in order only where each row is one unit, and so fills one block.
    """
    filled = {
        title: [
            row
            for row, cells in enumerate(zip(*map(table.texts, group.values()), strict=True))
            if not all(map(is_missing, cells))
        ]
        for title, group in groups.items()
    }
    if sum(map(len, filled.values())) == len(set().union(*filled.values())):
        return filled
    return {title: list(range(max(rows, default=-1) + 1)) for title, rows in filled.items()}


def _is_time(header: str) -> bool:
    return Column.from_header(0, header).is_called(*words.TIME)


def _repeated_headers(table: Table) -> Blocks:
    """Blocks with the same headers, under titles in the row above. pandas numbers a repeated header."""
    headers = [column.header for column in table.columns]
    bare = [re.sub(r"\.\d+$", "", header) for header in headers]
    headers = [short if short in headers else header for short, header in zip(bare, headers, strict=True)]
    names = [Column.from_header(0, header).name for header in headers]
    times = [header for header, name in zip(headers, names, strict=True) if names.count(name) > 1]
    if not any(map(_is_time, times)):
        return {}
    filled = [c for c in table.columns if any(table.texts(c)) or c.header != f"column {c.index + 1}"]
    counts = Counter(names[column.index] for column in filled)
    repeated = [column for column in filled if counts[names[column.index]] > 1]
    starts = [column.index for column in repeated if names[column.index] == names[repeated[0].index]]
    spans = list(zip(starts, [*starts[1:], len(headers)], strict=True))
    above = [cells for number, cells in table.left_out.items() if number < table.rows[0]]
    titles = [f"block {number + 1}" for number in range(len(spans))]
    for cells in above:
        row_titles = [" ".join(filter(None, cells[start:end])) for start, end in spans]
        if all(row_titles) and len(set(row_titles)) == len(spans):
            titles = row_titles
    groups = {
        title: {headers[c.index]: c for c in repeated if start <= c.index < end}
        for title, (start, end) in zip(titles, spans, strict=True)
    }
    # Without titles, two lone columns with one header are as likely a mistake.
    return groups if len(repeated) > len(spans) or titles[0] != "block 1" else {}


def _labelled_headers(table: Table) -> Blocks:
    """Headers such as `TBD 6.5V (s)`, `Time125` and `Cens125`, or just `125 C`."""
    groups: Blocks = {}
    for column in table.columns:
        if not (label := _LABEL.search(re.sub(r"\s*[(\[][^\d]*[)\]]$", "", column.header))):
            continue
        rest = column.header[: label.start()] + " " + column.header[label.end() :]
        shared = " ".join(_JOINING.sub(" ", rest).split()).strip(" ,-:")
        if not Column.from_header(0, shared).name:
            if is_number(label[0]):
                return {}
            shared = f"time {shared}".strip()
        if shared in groups.setdefault(label[0], {}):
            return {}
        groups[label[0]][shared] = column
    timed = sum(any(map(_is_time, group)) for group in groups.values())
    in_a_block = [column for group in groups.values() for column in group.values()]
    has_own_time = any(_is_time(column.header) for column in table.unused(in_a_block))
    may_be_interval = set(groups) in ({"1", "2"}, {"0", "1"}) and len(in_a_block) == 2
    return groups if timed > 1 and not (has_own_time or may_be_interval) else {}
