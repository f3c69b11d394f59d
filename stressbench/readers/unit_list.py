"""A spreadsheet of the units in a test: serial numbers, and perhaps lots, boards and sockets."""

from dataclasses import dataclass

from stressbench.readers.table import Table, filled_down, is_missing, quoted
from stressbench.readers.tables import Source, read_table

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
_LOT = ("lot", "lot id", "lot number", "lot no", "wafer lot", "로트")
_BOARD = ("board", "board id", "bib", "tray", "보드")
_SOCKET = ("socket", "socket number", "position", "site", "소켓")
_LONGEST_NAME = 60


@dataclass(frozen=True)
class Listed:
    serial: str
    lot: str = ""
    board: str = ""
    socket: int | None = None  # on its board
    row: int | None = None


def read_unit_list(source: Source) -> list[Listed]:
    table = read_table(source, expect=SERIAL + _LOT + _BOARD + _SOCKET)
    serials = table.require(*SERIAL)
    if len(table) > MAX_UNITS:
        raise table.error(f"{len(table):,} units are past the limit of {MAX_UNITS:,}. Split the test.")
    lots, boards, sockets = _names(table, _LOT), _names(table, _BOARD), _sockets(table)
    seen: dict[str, int] = {}
    for row, serial in enumerate(table.texts(serials)):
        if is_missing(serial) or len(serial) > _LONGEST_NAME or not serial.isprintable():
            message = f"{quoted(serial)} is not a serial number of 1 to {_LONGEST_NAME} characters."
            raise table.error(f"{message} Correct it, or delete the row.", row, serials)
        if (first := seen.setdefault(serial.casefold(), row)) != row:
            message = f"{quoted(serial)} is in row {table.rows[first]} too. Give each unit its own."
            raise table.error(message, row, serials)
    return list(map(Listed, map(str, table.texts(serials)), lots, boards, sockets, table.rows.tolist()))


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
