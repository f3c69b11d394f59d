"""A text file as the rows above its data, and the data as an array."""

import csv
import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from stressbench.analysis.waveforms.waveform import Floats
from stressbench.core.errors import InputError

MAX_PREAMBLE_LINES = 300
MAX_COLUMNS = 64
_MAX_LINE_LENGTH = 10_000
_LONGEST_FOOTER = 30
_CHUNK = 100_000  # characters
_LINE_END = re.compile(r"\r*\n|\r")
_DELIMITERS = (",", "\t", ";", "|", None)  # None is any run of blanks
_NUMBER = re.compile(r"[-+]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|inf(?:inity)?)", re.IGNORECASE)
_NO_SAMPLE = ("", "nan")


@dataclass(frozen=True)
class Grid:
    name: str
    text: str
    delimiter: str | None
    top: list[list[str]]  # the first lines, as cells

    def numbers(self, first: int, columns: list[int]) -> Floats:
        """Some columns from line index `first` on, with NaN for an empty cell."""
        parts, read = [], 0
        bad_rows: list[tuple[int, str]] = []
        for chunk in _chunks(self.text):
            skipped = min(max(first - read, 0), len(chunk))
            lines = chunk[skipped:]
            part = self._parse_fast(lines, columns)
            if part is None or bad_rows:
                part = self._cell_by_cell(lines, read + skipped + 1, columns, bad_rows)
            parts.append(part)
            read += len(chunk)
        return np.concatenate(parts)

    def _parse_fast(self, lines: list[str], columns: list[int]) -> Floats | None:
        if self.delimiter != "," and "," in (text := "\n".join(lines)) and "." not in text:
            lines = text.replace(",", ".").split("\n")
        try:
            with warnings.catch_warnings(action="ignore"):  # of a chunk with no data
                return np.loadtxt(
                    lines, delimiter=self.delimiter, quotechar='"', comments=None, usecols=columns, ndmin=2
                )
        except ValueError:
            return None

    def _cell_by_cell(
        self, lines: list[str], first: int, columns: list[int], bad_rows: list[tuple[int, str]]
    ) -> Floats:
        """For empty cells and footers, and to name the line that is wrong.

        A line that is not numbers joins `bad_rows`. It is an error only if data follow it.
        """
        rows = []
        for number, line in enumerate(lines, first):
            cells = split(line, self.delimiter)
            cells = [cells[column] if column < len(cells) else "" for column in columns]
            if not any(cells) or cells[0].startswith("#"):
                continue
            wrong = [cell for cell in cells if not is_number(cell) and cell.lower() not in _NO_SAMPLE]
            if wrong or not cells[0]:
                bad_rows.append((number, wrong[0] if wrong else ""))
                if len(bad_rows) < _LONGEST_FOOTER:
                    continue
            if bad_rows:
                raise InputError(
                    f"{self.name}, line {bad_rows[0][0]}: {bad_rows[0][1][:40]!r} is not a number. "
                    "Correct it, or save the capture again."
                )
            rows.append([to_number(cell) for cell in cells])
        return np.array(rows, dtype=float).reshape(-1, len(columns))


def _chunks(text: str) -> Iterator[list[str]]:
    """The lines, a few thousand at a time: a million strings at once cost more than reading them."""
    start = 0
    while start < len(text):
        line_end = _LINE_END.search(text, start + _CHUNK)
        end = line_end.end() if line_end else len(text)
        yield text[start:end].replace("−", "-").replace("\x1a", "").splitlines()
        start = end


def read_grid(text: str, name: str) -> Grid:
    lines = islice(chain.from_iterable(_chunks(text)), MAX_PREAMBLE_LINES + 20)
    head = [line[:_MAX_LINE_LENGTH] for line in lines]
    tops = {delimiter: [split(line, delimiter) for line in head] for delimiter in _DELIMITERS}
    delimiter = max(tops, key=lambda candidate: _numeric_score(tops[candidate]))
    if max(map(len, tops[delimiter]), default=0) > MAX_COLUMNS:
        raise InputError(f"{name} has more than {MAX_COLUMNS} columns. Save one sample a row.")
    return Grid(name, text, delimiter, tops[delimiter])


def _numeric_score(rows: list[list[str]]) -> int:
    """Rows of two or more numbers count most, and rows of nothing but numbers break a tie."""
    counts = [(sum(map(is_number, row)), sum(map(bool, row))) for row in rows]
    return sum(1 + 2 * (numbers == filled) for numbers, filled in counts if numbers >= 2)


def split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return re.sub(r"(?<=\S) (?=[(\[])|(?<=^#) +", "", line).split()  # `# time (ns)` is one header
    cells = line.split(delimiter)
    if '"' in line and len(line) <= _MAX_LINE_LENGTH:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def to_number(cell: str) -> float:
    return float(cell.replace(",", ".")) if is_number(cell) else math.nan
