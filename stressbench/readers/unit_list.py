"""A spreadsheet of the units in a test: serial numbers, and perhaps lots, boards and sockets."""

import re
from dataclasses import dataclass
from difflib import get_close_matches

from stressbench.readers.table import Table, filled_down, is_missing, quoted
from stressbench.readers.tables import SeveralSheets, Source, read_table

MAX_UNITS = 10_000
SERIAL = (
    "serial",
    "serial number",
    "serial no",
    "sn",
    "unit",
    "unit id",
    "dut",
    "part id",
    "시료",
    "시료 번호",
)
LOT = ("lot", "lot id", "lot number", "lot no", "lot code", "lot name", "wafer lot", "batch", "로트")
_BOARD = ("board", "board id", "board no", "board number", "bib", "tray", "보드")
_SOCKET = ("socket", "socket number", "socket no", "skt", "position", "site", "소켓")
_LONGEST_NAME = 60
_PLACES = {
    "lot": (LOT, re.compile(r"(?<!s)lot|batch|datecode")),
    "board": (_BOARD, re.compile(r"board|tray|pcb|bib")),
    "socket": (_SOCKET, re.compile(r"socket|skt|slot|position|^pos$|location")),
}
_PRODUCT = ("part number", "part no", "p/n", "product")
_NOT_STRESSED = re.compile(
    r"(?:control|ctrl|reference|golden|spare|unstressed|dummy|empty|removed|excluded?|rejected|scrap(?:ped)?)"
    r"(?: (?:unit|sample|part|socket))?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Listed:
    serial: str
    lot: str = ""
    board: str = ""
    socket: int | None = None  # on its board
    row: int | None = None


def read_unit_list(source: Source) -> list[Listed]:
    try:
        table = read_table(source, expect=SERIAL + LOT + _BOARD + _SOCKET)
    except SeveralSheets as error:
        raise error.without_option() from None
    serials = table.require(*SERIAL)
    _refuse_unread_columns(table)
    if len(table) > MAX_UNITS:
        raise table.error(f"{len(table):,} units are past the limit of {MAX_UNITS:,}. Split the test.")
    lots, boards, sockets = _names(table, LOT), _names(table, _BOARD), _sockets(table)
    seen: dict[str, int] = {}
    for row, serial in enumerate(table.texts(serials)):
        if is_missing(serial) or len(serial) > _LONGEST_NAME or not serial.isprintable():
            message = f"{quoted(serial)} is not a serial number of 1 to {_LONGEST_NAME} characters."
            raise table.error(f"{message} Correct it, or delete the row.", row, serials)
        if (first := seen.setdefault(serial.casefold(), row)) != row:
            message = f"{quoted(serial)} is in row {table.rows[first]} too. Give each unit its own."
            raise table.error(message, row, serials)
    return list(map(Listed, map(str, table.texts(serials)), lots, boards, sockets, table.rows.tolist()))


def _refuse_unread_columns(table: Table) -> None:
    """A lost column could merge lots, misplace a failure, or count a unit that was never stressed."""
    if table.block:
        raise table.error(
            "there are several tables, each under a title. Join them, with a column 'lot' or 'board'."
        )
    used = {key: table.find(*headers) for key, (headers, _) in _PLACES.items()}
    for column in table.unused([table.find(*SERIAL), *used.values()]):
        cells = table.texts(column)
        varies = len({cell.casefold() for cell in cells if cell}) > 1
        for key, (_, pattern) in _PLACES.items():
            similar = pattern.search(column.name) or get_close_matches(column.name, [key], cutoff=0.8)
            if similar and varies and not used[key]:
                message = (
                    f"this could be each unit's {key}. Head it '{key}' if it is, and otherwise rename it."
                )
                raise table.error(message, column=column)
        if varies and column.is_called(*_PRODUCT):
            raise table.error("a test is of one product. Give each its own run.", column=column)
        if column.is_called("qty", "quantity", "count") and set(cells) - {"1", ""}:
            raise table.error("each row must be one unit. List them all, or use `lots:`.", column=column)
        row = next((row for row, cell in enumerate(cells) if _NOT_STRESSED.fullmatch(cell)), None)
        if row is not None or column in table.exclusion_columns():
            message = (
                "every listed unit counts as stressed. Delete the rows of those that aren't, and this column."
            )
            raise table.error(message, row, column)


def _names(table: Table, headers: tuple[str, ...]) -> list[str]:
    """A name that differs only in case is the same lot or board."""
    if not (column := table.find(*headers)):
        return [""] * len(table)
    spelling: dict[str, str] = {}
    return [spelling.setdefault(name.casefold(), str(name)) for name in filled_down(table.texts(column))]


def _sockets(table: Table) -> list[int | None]:
    if not (column := table.find(*_SOCKET)):
        return [None] * len(table)
    numbers = table.numbers(column).tolist()
    for row, number in enumerate(numbers):
        if number < 1 or number % 1:
            raise table.error(f"there is no socket {number:g}. They count from 1.", row, column)
    return [int(number) for number in numbers]
