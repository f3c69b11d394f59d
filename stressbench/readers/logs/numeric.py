"""The quick way to read a log that is nothing but numbers below its header. Arrow converts them."""

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import pyarrow as pa
from pyarrow import csv

from stressbench.analysis.life.data import Floats
from stressbench.core.documents import Attachment
from stressbench.core.errors import InputError
from stressbench.readers import sheets
from stressbench.readers.headers import Column
from stressbench.readers.logs.columns import HEADERS
from stressbench.readers.logs.trace import LogOptions
from stressbench.readers.table import Table
from stressbench.readers.tables import read_table

_FIRST_DATA = re.compile(rb"(?m)^ *-?[\d.][-+\d.eE ]*[,;\t][-+\d.eE ,;\t]+(?=\r?$)")
_DECIMAL_IN_EXPONENTIAL = re.compile(rb"\d([.,])\d+[eE]")
_HEAD_BYTES = 20_000
_BLOCK_BYTES = 65_536  # within the processor's cache, which is quicker than Arrow's default
_FEWEST_BYTES = 10_000  # below this the general reader is quick enough


@dataclass
class NumericTable(Table):
    values: list[Floats] = field(default_factory=list, repr=False)  # by column

    def numbers_or_nan(self, column: Column, whole: bool = False) -> Floats:
        return self.values[column.index]

    def texts(self, column: Column | str) -> list[str]:
        values = self.values[self._column(column).index].tolist()
        return ["" if value != value else f"{value:.15g}" for value in values]


def read_log_table(file: Attachment, options: LogOptions) -> Table:
    named = (*options.current, options.time or "", options.serial or "")
    quick = len(file.content) > _FEWEST_BYTES and not options.decimal and _numeric_table(file, named, options)
    return quick or read_table(
        file, expect=(*HEADERS, *named), encoding=options.encoding, decimal=options.decimal
    )


def _numeric_table(file: Attachment, named: tuple[str, ...], options: LogOptions) -> Table | None:
    """None for anything irregular, which the general reader then reads or refuses."""
    content = file.content
    if not (first := _FIRST_DATA.search(content, 0, _HEAD_BYTES)) or not first.start():
        return None
    delimiter = next(mark for mark in (b";", b"\t", b",") if mark in first[0])
    decimal = b"."
    if delimiter != b",":  # 1.234 and 1,234 could be thousands, but not before an exponent
        if not (shown := _DECIMAL_IN_EXPONENTIAL.search(first[0])):
            return None
        decimal = shown[1]
    head, width = content[: first.start()], first[0].count(delimiter) + 1
    layout = _layout(head, delimiter, width, named, options.encoding)
    if layout is None:
        return None
    end = len(content) - (len(tail := content[-100:]) - len(tail.rstrip()))
    names = list(map(str, range(width)))
    try:
        body = csv.read_csv(
            pa.py_buffer(content)[first.start() : end],
            csv.ReadOptions(column_names=names, use_threads=False, block_size=_BLOCK_BYTES),
            csv.ParseOptions(delimiter=delimiter.decode(), quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.float64()),
                null_values=[""],
                decimal_point=decimal.decode(),
            ),
        )
    except pa.ArrowInvalid:
        return None
    values = [_as_numpy(column) for column in body.columns]
    if len(body) > sheets.MAX_ROWS or not np.isfinite(values[-1]).all():  # an empty row, or short columns
        return None
    rows = np.arange(len(body)) + layout.rows[0]
    fields = vars(replace(layout, name=file.name, rows=rows, notes=list(layout.notes)))
    return NumericTable(**fields, values=values)


def _as_numpy(column: pa.ChunkedArray) -> Floats:
    """Arrow's own conversion imports pandas, which takes as long as reading a hundred logs."""
    if column.null_count:
        return column.to_numpy()
    return np.concatenate([np.from_dlpack(chunk) for chunk in column.chunks], dtype=float)


@lru_cache(maxsize=8)
def _layout(
    head: bytes, delimiter: bytes, width: int, named: tuple[str, ...], encoding: str | None
) -> Table | None:
    """The header as the general reader finds it above a few made-up rows. A folder's logs share theirs."""
    rows = (delimiter.join([b"1"] * width) + b"\n") * 3
    try:
        table = read_table(Attachment("", head + rows), expect=(*HEADERS, *named), encoding=encoding)
    except InputError:
        return None
    return (
        table if (len(table), len(table.columns), table.delimiter) == (3, width, delimiter.decode()) else None
    )
