"""A spreadsheet's pin list: a row a pin, with the keys of a device file as its columns."""

import math
import re
from difflib import get_close_matches
from typing import Any

import pydantic

from stressbench.core.documents import Attachment
from stressbench.readers.headers import usual_case
from stressbench.readers.pin_rows import PinRow, pin_numbers
from stressbench.readers.table import is_missing
from stressbench.readers.tables import Column, Table, read_table
from stressbench.standards.device import MAX_PINS, Device, Pin, PinError

_NUMBERED = [f"{noun} {word}" for noun in ("pin", "ball") for word in ("number", "no", "#")]
_HEADERS = {key: (key,) for key in PinRow.model_fields} | {
    "pin": (*_NUMBERED, "ball", "number", "pin", "no"),
    "name": ("name", "pin name", "signal name", "signal", "symbol", "net"),
    "type": ("type", "pin type", "direction", "i/o"),
    "group": ("group", "supply group"),
    "supplies": ("supplies", "supply"),
    "differential": ("differential", "diff pair"),
    "power_up": ("power up", "power up order"),
}
_QUANTITIES = ("vmax", "vmin", "msv", "inom")
_SYNONYMS = {
    "msv": re.compile(r"abs(?:olute)?max|^amr$|stressvolt|maxstress"),
    "vmax": re.compile(r"^max(?:imum)?(?:operating|op)?v|^v(?:dd|cc)max"),
    "exempt": re.compile(r"^(?:skip|exclude|ignore|donot|dont|notest|nostress|waive)"),
}


def read_pin_list(file: Attachment, sheet: str | None, **facts: Any) -> Device:
    """The device with these pins. `facts` are its other fields."""
    table = read_table(file, expect=[name for names in _HEADERS.values() for name in names], sheet=sheet)
    table.require(*_HEADERS["pin"])
    table.require(*_HEADERS["type"])
    columns = {key: column for key, names in _HEADERS.items() if (column := table.find(*names))}
    notes = (*table.notes, *_unused_columns(table, columns))
    cells = {key: _cells(table, column, key) for key, column in columns.items()}
    pins: list[Pin] = []
    rows: dict[str, int] = {}
    for row in range(len(table)):
        row_pins = _pins(table, row, columns, {key: texts[row] for key, texts in cells.items() if texts[row]})
        pins += row_pins
        rows.update((pin.number, row) for pin in row_pins)
        if len(pins) > MAX_PINS:
            break  # Device refuses it
    try:
        return Device(pins=tuple(pins), source=file.name, notes=notes, **facts)
    except PinError as error:
        column = columns.get(error.key)
        raise table.error(f"pin {error.pin}: {error.problem}", rows[error.pin], column) from None


def _unused_columns(table: Table, columns: dict[str, Column]) -> list[str]:
    """A note that names them. One that looks misspelt is refused: a lost MSV would raise the clamps."""
    unused = table.unused(columns.values())
    for column in unused:
        if twice := [key for key in _QUANTITIES if key in columns and key in column.name]:
            message = f"this and '{columns[twice[0]].header}' could each be {twice[0]}. Delete or rename one."
            raise table.error(message, column=column)
    absent = [key for key in _HEADERS if key not in columns]
    for column in unused:
        similar = [key for key in absent if key in _QUANTITIES and key in column.name]
        similar += [key for key in absent if key in _SYNONYMS and _SYNONYMS[key].search(column.name)]
        if similar := similar or get_close_matches(column.name, absent, n=1, cutoff=0.8):
            cure = f"Head it '{similar[0]}' (any unit in brackets) if it is that, and otherwise rename it."
            raise table.error(f"this header is not understood. {cure}", column=column)
    return [f"Columns not used: {', '.join(column.header for column in unused)}."] if unused else []


def _cells(table: Table, column: Column, key: str) -> list[str]:
    """The column's cells: empty where they say nothing, and with the header's unit on bare numbers."""
    texts = ["" if is_missing(cell) else cell for cell in table.texts(column)]
    if key not in _QUANTITIES:
        return texts
    texts = [re.sub(r"[^\d\s.]+$", lambda unit: usual_case(unit[0]), text) for text in texts]
    if not column.unit:
        return texts
    numbers = table.numbers_or_nan(column).tolist()
    return [text if math.isnan(n) else f"{n!r} {column.unit}" for text, n in zip(texts, numbers, strict=True)]


def _pins(table: Table, row: int, columns: dict[str, Column], cells: dict[str, str]) -> list[Pin]:
    for key in ("pin", "type"):
        if key not in cells:
            raise table.error("the cell is empty. Fill it in, or delete the row.", row, columns[key])
    try:
        numbers = pin_numbers(cells.pop("pin"))
    except ValueError as error:
        raise table.error(f"{error}.", row, columns["pin"]) from None
    try:
        return PinRow.model_validate(cells).pins(numbers)
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        key = str(first["loc"][0])
        problem = str(first.get("ctx", {}).get("error") or f"{first['msg']}, but is '{cells[key][:40]}'")
        problem = problem.removeprefix("Input ") + ("" if problem.endswith((".", "?")) else ".")
        raise table.error(problem, row, columns[key]) from None
