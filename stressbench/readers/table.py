"""A user's table once it has been found in its file: columns by name, cells as text or numbers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain, compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stressbench.core.errors import InputError, suggest
from stressbench.core.wording import counted
from stressbench.readers import numerals
from stressbench.readers.headers import Column, usual_case

_MISSING = frozenset(["", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"])
_EXCLUSION = re.compile(
    r"(?:is)?(?:ignored?|excluded?|included?|omit(?:ted)?|skip(?:ped)?|(?:in)?valid|outlier|discard(?:ed)?|use"
    r"|keep|masked|inked|donot(?:use|test|stress)|제외)(?:flag|row|unit|die|from\w+|in\w+)?"
)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def quoted(cell: str) -> str:
    return repr(str(cell) if len(cell) <= 40 else cell[:40] + "…")


def filled_down(cells: list[str]) -> list[str]:
    """Merged cells are saved with their text in the first row only."""
    above = ""
    return [above := cell or above for cell in cells]


@dataclass
class Table:
    """A `row` argument is an index into the columns. `rows` holds the number that each has in the file."""

    name: str
    columns: list[Column]
    rows: NDArray[np.int64]
    cells: list[list[str]] = field(repr=False)  # by column, trimmed
    format: str  # in words: "utf-8 text, separated by commas"
    has_header: bool = True
    delimiter: str | None = None
    decimal: str | None = None  # as the user gave it
    notes: list[str] = field(default_factory=list)  # rows left out, and anything else worth knowing
    overflow: dict[int, list[str]] = field(default_factory=dict)  # by row: the cells beyond the last column
    left_out: dict[int, list[str]] = field(default_factory=dict)  # titles and footers, by number in the file
    other_sheets: dict[str, list[list[str]]] = field(default_factory=dict, repr=False)  # unless one was named
    block: Column | None = None  # the titles of stacked tables

    def __len__(self) -> int:
        return len(self.rows)

    def row_cells(self, row: int) -> list[str]:
        return [column[row] for column in self.cells]

    def remove_rows(self, rows: list[int]) -> None:
        keep = np.ones(len(self), dtype=bool)
        keep[rows] = False
        new_index = np.cumsum(keep) - 1
        self.overflow = {int(new_index[row]): cells for row, cells in self.overflow.items() if keep[row]}
        self.rows, self.cells = self.rows[keep], [list(compress(c, keep.tolist())) for c in self.cells]

    def find(self, *names: str) -> Column | None:
        """The column with the first of these names that any has, in any case, with or without a unit."""
        for name in names:
            matches = [column for column in self.columns if column.is_called(name) or column.header == name]
            exact = [column for column in matches if column.header == name]
            if len(matches) == 1 or len(exact) == 1:
                return (exact or matches)[0]
            if matches:
                headers = " and ".join(f"'{column.header}'" for column in matches[:3])
                raise self.error(f"the columns {headers} could each be '{name}'. Rename or delete one.")
        return None

    def require(self, *names: str, option: str | None = None) -> Column:
        """As `find`, but the column must be there. `option` is the one that names it."""
        if column := self.find(*names):
            return column
        cure = f"Name the column with {option}." if option else suggest(names[0], self._headers())
        listed = "" if cure.startswith("Use") else f" The columns are: {', '.join(self._headers())}."
        raise self.error(f"there is no column '{names[0]}'.{listed} {cure}")

    def _headers(self) -> list[str]:
        return [column.header[:60] for column in self.columns[:30]]

    def _column(self, column: Column | str) -> Column:
        return self.require(column) if isinstance(column, str) else column

    def texts(self, column: Column | str) -> list[str]:
        return self.cells[(self.require(column) if isinstance(column, str) else column).index]

    def numbers(self, column: Column | str, *, blank: float | None = None) -> NDArray[np.float64]:
        """Finite numbers. An empty cell (or "-", "n/a") is an error, unless `blank` gives it a value."""
        column = self._column(column)
        values, cells = self.numbers_or_nan(column), self.texts(column)
        for row in np.flatnonzero(np.isnan(values)).tolist():
            if blank is None or not is_missing(cells[row]):
                raise self.error(self.not_a_number(cells[row]), row, column)
            values[row] = blank
        return values

    def numbers_or_nan(self, column: Column, whole: bool = False) -> NDArray[np.float64]:
        """NaN wherever a cell holds no finite number. A cell may repeat the header's unit: `168 h`.

        `whole` says that the column counts things, so that 1,234 can't be a fraction.
        """
        cells = self.texts(column)
        decimal = self.decimal or self._decimal_mark(column, whole)
        numbers = numerals.plain_numbers(cells, decimal)
        if numbers is None:
            bare = (_without_unit(cell, column.unit) for cell in cells)
            numbers = [numerals.to_number(cell, decimal) for cell in bare]
        values = np.array(numbers, dtype=float)
        values[np.isinf(values)] = np.nan
        return values

    def not_a_number(self, cell: str) -> str:
        if not cell:
            return "the cell is empty. Fill it in, or delete the row."
        if numerals.is_number(cell) and ("," in cell or "." in cell):
            return f"{quoted(cell)} has another decimal mark than the rest. Use one mark, and see --decimal."
        return f"{quoted(cell)} is not a number. Correct it, or delete the row."

    def _decimal_mark(self, column: Column, whole: bool) -> str:
        cells = self.texts(column)
        joined = "".join(cells)
        if "," not in joined and "." not in joined:
            return "."
        if set(map(type, cells)) == {numerals.Stored}:
            return "."
        if mark := numerals.decimal_mark(cells):
            return self._record_decimal_mark(mark)
        ambiguous = [row for row, cell in enumerate(cells) if _has_mark(cell)]
        if not ambiguous:
            return "."
        cell = cells[ambiguous[0]]
        # Whoever writes 812 bare does not write 1.430 for 1.43.
        padded = any(cells[row].endswith("0") for row in ambiguous) and any(map(_is_bare_integer, cells))
        if self.delimiter == "," and "," not in cell and not padded:
            return "."
        if mark := numerals.decimal_mark(chain.from_iterable(self.cells)):
            return self._record_decimal_mark(mark)
        if "," not in cell and self.delimiter != ";" and not padded:
            return "."
        # Beside 168 and 500, 1,000 is a thousand: nobody gives three decimals to only some of the values.
        round_thousands = all(cells[row].endswith(("000", "500")) for row in ambiguous)
        beside_integers = (self.delimiter == "," or round_thousands) and any(map(_is_bare_integer, cells))
        beside_integers &= "," in cell or self.delimiter == ";"
        if beside_integers or (whole and not all(cells[row].endswith("000") for row in ambiguous)):
            self.notes.append(f"{quoted(cell)} in '{column.header}' was read as having a thousands mark.")
            return "." if "," in cell else ","
        raise self.error(
            f"{quoted(cell)} could have a decimal mark or a thousands mark. "
            "Say which mark is the decimal one: --decimal point or --decimal comma.",
            ambiguous[0],
            column,
        )

    def _record_decimal_mark(self, mark: str) -> str:
        if mark == "," and "decimal commas" not in self.format:
            self.format += ", with decimal commas"
        return mark

    def error(self, message: str, row: int | None = None, column: Column | str | None = None) -> InputError:
        """An error to raise, which names the file, and the row (an index) and column if given."""
        place = self.name if row is None else f"{self.name}, row {self.rows[row]}"
        if column is not None:
            place += f", column '{column if isinstance(column, str) else column.header}'"
        return InputError(f"{place}: {message}")

    def too_many_cells(self, row: int) -> InputError:
        cell = next(filter(None, self.overflow[row]))
        return self.error(
            f"{quoted(cell)} lies beyond the last of the {len(self.columns)} columns. Give its column a "
            "header; or, if a cell holds the delimiter (as a decimal comma does), put that cell in quotes.",
            row,
        )

    def facts(self) -> list[tuple[str, str]]:
        """How the file was read, for a page."""
        size = counted(len(self), "row")
        return [("File", f"{self.name}: {self.format}; {size}"), *(("Note", note) for note in self.notes)]

    def to_dict(self) -> dict[str, Any]:
        return {"file": self.name, "format": self.format, "rows": len(self), "notes": list(self.notes)}

    def unused(self, used: Iterable[Column | None]) -> list[Column]:
        taken = {column.index for column in used if column}
        return [c for c in self.columns if c.index not in taken and any(self.cells[c.index])]

    def exclusion_columns(self) -> list[Column]:
        """Columns that mark some rows as not to be counted, such as `ignore` or `valid`."""
        named = (column for column in self.columns if is_exclusion_header(column))
        return [column for column in named if len({cell.lower() for cell in self.texts(column)}) > 1]


def is_exclusion_header(column: Column) -> bool:
    return bool(_EXCLUSION.fullmatch(column.name))


def _without_unit(cell: str, unit: str | None) -> str:
    if unit and usual_case(cell[-len(unit) :]) == unit:
        return cell[: -len(unit)]
    return cell


def _has_mark(cell: str) -> bool:
    marked = "," in cell or "." in cell
    return marked and not isinstance(cell, numerals.Stored) and numerals.is_number(cell)


def _is_bare_integer(cell: str) -> bool:
    return cell.isdecimal() and 2 <= len(cell) <= 3
