"""Rows that the user leaves out, and columns that seem to mark such rows."""

from collections.abc import Collection, Sequence

from stressbench.core.wording import counted, first_few
from stressbench.readers.headers import Column, plain
from stressbench.readers.life import words
from stressbench.readers.life.cells import Reading
from stressbench.readers.numerals import is_number, tidy
from stressbench.readers.table import quoted

_MARKS_ROWS_TO_KEEP = ("include", "valid", "use", "keep")


def leave_out_rows(reading: Reading, rules: Sequence[str], used: Collection[str | None]) -> None:
    """Remove the rows that match any `COLUMN=VALUE`. The rule `none` says that every other row counts.

    `used` are the columns that options have given another role.
    """
    table = reading.table
    rows: set[int] = set()
    for rule in rules:
        if rule.lower() == "none":
            continue
        name, equals, value = rule.rpartition("=")
        if not equals:
            raise table.error(f"--leave-out takes COLUMN=VALUE, such as ignore=1, not {quoted(rule)}.")
        column = table.require(name.strip())
        cells, wanted = table.texts(column), _key(value)
        if not (matching := [row for row, cell in enumerate(cells) if _key(cell) == wanted]):
            held = first_few([quoted(cell) for cell in dict.fromkeys(cells)], 6)
            raise table.error(f"no cell holds {quoted(value)}, to leave out. It holds {held}.", column=column)
        listed = first_few([str(number) for number in table.rows[matching].tolist()], 10)
        reading.warn(
            f"Left out as asked: {counted(len(matching), 'row')} with {quoted(column.header)} = "
            f"{quoted(value)} ({listed})."
        )
        rows.update(matching)
    if rows:
        table.remove_rows(sorted(rows))
        if not len(table):
            raise table.error("--leave-out leaves no rows.")
    if any(rule.lower() == "none" for rule in rules):
        return
    for column in table.exclusion_columns():
        if not column.is_called(*filter(None, used)) and not _only_kept_marks(column, table.texts(column)):
            rule = quoted(f"{column.header}={_likely_mark(column, table.texts(column))}")
            raise table.error(
                f"{quoted(column.header)} seems to mark rows to leave out. Say which, as in --leave-out "
                f"{rule}; or pass --leave-out none to count them all."
            )


def _key(cell: str) -> str:
    """1.0 is 1, and Yes is yes."""
    cell = tidy(cell.strip()).casefold()
    whole, _, decimals = cell.replace(",", ".").partition(".")
    return whole if is_number(cell) and decimals in ("0", "00") else cell


def _kept_marks(column: Column) -> tuple[str, ...]:
    keeps = column.name.removeprefix("is").startswith(_MARKS_ROWS_TO_KEEP)
    return words.TRUE_WORDS if keeps else ("", *words.FALSE_WORDS)


def _is_kept(column: Column, cell: str) -> bool:
    key = _key(cell)
    return (key if is_number(key) or not plain(key) else plain(key)) in _kept_marks(column)


def _only_kept_marks(column: Column, cells: list[str]) -> bool:
    return all(_is_kept(column, cell) for cell in set(cells))


def _likely_mark(column: Column, cells: list[str]) -> str:
    return min((cell for cell in dict.fromkeys(cells) if not _is_kept(column, cell)), key=cells.count)
