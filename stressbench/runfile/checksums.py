"""Checksums over a run file's rows, so that a changed digit is refused rather than analysed."""

import functools
import math
import operator
import sqlite3
import struct
import zlib
from collections.abc import Sequence
from typing import Any

from stressbench.runfile.format import TABLES, columns

_TYPES = {table: [column.split()[1] for column in text.split(", ")] for table, text in TABLES.items()}
_LAST_IDS = "SELECT " + ", ".join(f"(SELECT coalesce(max(id), 0) FROM {table})" for table in TABLES)


def _checksum(table: str, rows: Sequence[Sequence[Any]]) -> int | None:
    """As docs/run-file.md defines it, for good. None if a value is not of its column's type."""
    crc = 0
    try:
        for kind, values in zip(_TYPES[table], by_column(rows, len(_TYPES[table])), strict=True):
            crc = zlib.crc32(_ENCODINGS[kind](values), crc)
    except (TypeError, struct.error):
        return None
    return crc


def by_column(rows: Sequence[Sequence[Any]], width: int) -> list[list[Any]]:
    """Quicker than zip(*rows)."""
    flat: list[Any] = functools.reduce(operator.iadd, rows, [])
    return [flat[column::width] for column in range(width)]


def _numbers(values: list[Any]) -> bytes:
    if not all(values) or math.isnan(sum(values)):  # SQLite stores NaN as NULL, and -0.0 as 0.0
        values = [math.nan if value is None or value != value else value or 0.0 for value in values]
    return struct.pack(f"<{len(values)}d", *values)


def _texts(values: list[Any]) -> bytes:
    return "\0".join(values if all(values) else ["\1" if text is None else text for text in values]).encode()


_ENCODINGS = {"INTEGER": _numbers, "REAL": _numbers, "TEXT": _texts, "BLOB": b"".join}


def _stored(database: sqlite3.Connection, table: str, first: int, last: int) -> list[Any]:
    statement = f"SELECT {', '.join(columns(table))} FROM {table} WHERE id BETWEEN ? AND ? ORDER BY id"
    return database.execute(statement, (first, last)).fetchall()


def first_broken_seal(database: sqlite3.Connection) -> str | None:
    """Where the rows are no longer what was written, if anywhere."""
    seals = database.execute("SELECT of_table, first_id, last_id, crc FROM seals").fetchall()
    for table, first, last, crc in seals:
        if table not in TABLES or _checksum(table, _stored(database, table, first, last)) != crc:
            return f"something in rows {first} to {last} of its {table} has changed since it was written"
    return None


def last_sealed_ids(database: sqlite3.Connection) -> dict[str, int]:
    """By table, the id of the last row that a seal covers."""
    return dict(database.execute("SELECT of_table, max(last_id) FROM seals GROUP BY of_table"))


def seal(
    database: sqlite3.Connection, sealed: dict[str, int], readings: Sequence[Any] = ()
) -> dict[str, int]:
    """Seal all rows past `sealed`, whoever wrote them, and return how far that is. If the caller still has
    those `readings`, they need not be read back."""
    lasts = dict(zip(TABLES, database.execute(_LAST_IDS).fetchone(), strict=True))
    for table, last in lasts.items():
        first, crc = sealed.get(table, 0) + 1, None
        if last < first:
            continue
        if table == "readings" and len(readings) == last - first + 1:
            crc = _checksum(table, readings)
        if crc is None:
            crc = _checksum(table, _stored(database, table, first, last))
        if crc is not None:
            database.execute("INSERT INTO seals VALUES (NULL, ?, ?, ?, ?)", (table, first, last, crc))
    return lasts
