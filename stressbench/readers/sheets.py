"""The cells of a CSV file, a workbook or a DataFrame, as rows of text."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stressbench.core.errors import InputError
from stressbench.readers.numerals import Stored

if TYPE_CHECKING:
    import pandas

MAX_BYTES = 200_000_000  # of a file, and of a workbook once unpacked
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 12_000_000

FRAME = ("the DataFrame", "a pandas table")  # the name and the format that messages give
ARRAYS = ("the arrays", "given in Python")
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_FILLED_COLUMN = re.compile(rb' r="([A-Z]{1,7})\d+"[^<>/]*>')
_FILLED_ROW = re.compile(rb' r="[A-Z]+(\d{1,12})"[^<>/]*>')
Rows = Iterator[list[str]]


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def too_large(name: str) -> InputError:
    return InputError(
        f"{name} is past the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells. "
        "Delete the columns that aren't needed, and any stray cell far from the table, or split the file."
    )


def text_rows(text: str, delimiter: str, name: str) -> Rows:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +|(?<! ) +(?=\r|$)", "", text)
    elif '" ' in text:
        text = re.sub(rf'(?m)" +(?={re.escape(delimiter)}|\r|$)', '"', text)
    lines = io.TextIOWrapper(
        io.BytesIO(text.encode(errors="replace")), "utf-8", newline=""
    )  # a quarter of StringIO's memory
    # Strict, because otherwise a quote that is never closed swallows the rows after it.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    whole_rows = 0
    try:
        for row in reader:
            whole_rows += 1
            yield row
    except csv.Error:
        raise InputError(
            f'{name}, row {whole_rows + 1}: a quotation mark (") is not closed where its cell ends, or the '
            f"cell is longer than {csv.field_size_limit():,} characters. Mend that row."
        ) from None


class Workbook(NamedTuple):
    sheets: dict[str, list[list[str]]]  # those that were read and hold anything
    hidden: list[str]
    unread: list[str]


def read_workbook(content: bytes, name: str, sheet: str | None) -> Workbook:
    """The named sheet, or else all of them."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        _refuse_huge_workbook(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        grids = [entry for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
        chosen = [e.name for e in grids if sheet is None or e.name.strip().lower() == sheet.strip().lower()]
        if not chosen:
            names = ", ".join(f"'{entry.name}'" for entry in grids)
            raise InputError(f"{name} has no sheet '{sheet or ''}'. Give --sheet one of: {names}.")
        sheets = {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in chosen}
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        OSError,
        RuntimeError,
        ValueError,
    ) as error:
        raise InputError(
            f"{name} can't be read as a workbook ({error}). Save it again as xlsx or CSV, without a password."
        ) from None
    return Workbook(
        {title: [[_text(cell) for cell in row] for row in rows] for title, rows in sheets.items() if rows},
        hidden=[entry.name for entry in grids if entry.visible != SheetVisibleEnum.Visible and sheet is None],
        unread=[entry.name for entry in grids if entry.name not in chosen],
    )


def _refuse_huge_workbook(content: bytes, name: str) -> None:
    """A sheet is loaded as a full grid, so one stray cell far away could take all the memory there is."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
            raise InputError(f"{name} unpacks to more than {MAX_BYTES / 1e6:g} MB. Save the table as CSV.")
        for entry in archive.namelist():
            if "worksheets/" not in entry.lower():
                continue
            xml = archive.read(entry)
            letters = max(
                set(_FILLED_COLUMN.findall(xml)), key=lambda column: (len(column), column), default=b""
            )
            width = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
            height = max(map(int, _FILLED_ROW.findall(xml)), default=0)
            if width > MAX_COLUMNS or width * height > MAX_CELLS:
                raise too_large(name)


def frame_columns(frame: "pandas.DataFrame") -> list[tuple[str, list[str]]]:
    """Each column's header and cells. A named index counts as columns."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    return [(str(label), _cells(str(label), values)) for label, values in frame.items()]


def array_columns(arrays: Mapping[str, ArrayLike]) -> list[tuple[str, list[str]]]:
    columns = [(str(label), _cells(str(label), values)) for label, values in arrays.items()]
    if len({len(cells) for _, cells in columns}) > 1:
        lengths = ", ".join(f"'{label}' has {len(cells):,}" for label, cells in columns)
        raise InputError(f"The arrays must have one length, and {lengths}.")
    if columns and not all(columns[0][1]):
        for row, cells in enumerate(zip(*(cells for _, cells in columns), strict=True), 1):
            if not any(cells):
                raise InputError(f"the arrays, row {row}: there is no value. Fill it in, or remove it.")
    return columns


def _cells(label: str, values: Any) -> list[str]:
    if np.ma.is_masked(values):
        values = np.ma.masked_array(values, dtype=object).filled("")
    if hasattr(values, "isna"):
        if isinstance(values.dtype, np.dtype) and values.dtype.kind in "fiub":
            values = values.values
        else:
            values = values.astype(object).where(values.notna(), "").tolist()
    array = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    if array.ndim != 1:
        raise InputError(f"'{label}' must be a flat array. Give several as a dict of columns by name.")
    if array.dtype.kind in "mM":
        array = array.astype(f"{array.dtype.kind}8[us]")  # finer units would become bare integers
    if array.dtype.kind == "b":
        return ["TRUE" if cell else "FALSE" for cell in array.tolist()]
    if array.dtype.kind in "fiu":
        return [Stored(repr(cell).removesuffix(".0")) if cell == cell else "" for cell in array.tolist()]
    return ["" if cell is None or cell != cell else _text(cell) for cell in array.tolist()]


def _text(cell: object) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, int | float):
        return Stored(str(cell).removesuffix(".0"))
    return str(cell).strip()
