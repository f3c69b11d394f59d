"""Requests to a live run, which pass through its own file.

So whoever may write the file may control the run, on any system, and nobody else can. The tables here are
no part of the record: what a request did is an event, which the runner commits with the request's token.
"""

import contextlib
import json
import sqlite3
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stressbench.core.errors import InputError
from stressbench.runfile.format import open_to_read, open_to_write

# A request is `sent`, and then either `withdrawn` by its sender or `taken` by the runner, never both.
_TABLES = (
    "requests (token TEXT PRIMARY KEY, session INTEGER, state TEXT, content TEXT, refusal TEXT)",
    "next_readout (id INTEGER PRIMARY KEY, elapsed_s REAL)",
)
_CLAIM = "UPDATE requests SET state = ? WHERE token = ? AND state = 'sent'"


@dataclass(frozen=True)
class ControlRequest:
    token: str
    command: str
    user: str
    arguments: Mapping[str, Any]


class Inbox:
    """The runner's end. A failure here is passed over: the next commit reports a failing disk."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def create(self) -> None:
        for table in _TABLES:
            self._execute(f"CREATE TABLE IF NOT EXISTS {table}")

    def waiting(self, session: int) -> list[ControlRequest]:
        """One that was sent to an earlier session is never carried out."""
        query = "SELECT token, content FROM requests WHERE state = 'sent' AND session = ? ORDER BY rowid"
        requests = []
        for token, content in self._execute(query, session) or ():
            with contextlib.suppress(ValueError, TypeError):
                requests.append(ControlRequest(token, **json.loads(content)))
        return requests

    def take(self, request: ControlRequest) -> bool:
        """False if it has just been withdrawn."""
        cursor = self._execute(_CLAIM, "taken", request.token)
        return bool(cursor and cursor.rowcount)

    def refuse(self, request: ControlRequest, why: str) -> None:
        self._execute("UPDATE requests SET refusal = ? WHERE token = ?", why, request.token)

    def last_ids(self, tables: list[str]) -> dict[str, int]:
        query = "SELECT coalesce(max(id), 0) FROM {}"
        return {table: last for table in tables for (last,) in self._execute(query.format(table)) or ()}

    def set_next_readout(self, elapsed_s: float | None) -> None:
        self._execute("REPLACE INTO next_readout VALUES (1, ?)", elapsed_s)

    def _execute(self, statement: str, *values: Any) -> sqlite3.Cursor | None:
        try:
            return self._database.execute(statement, values)
        except sqlite3.Error:
            return None


def send(path: Path, session: int, request: ControlRequest) -> None:
    content = {"command": request.command, "user": request.user, "arguments": request.arguments}
    with _writing(path) as database:
        row = (request.token, session, json.dumps(content))
        database.execute("INSERT INTO requests VALUES (?, ?, 'sent', ?, NULL)", row)


def withdraw(path: Path, request: ControlRequest) -> bool:
    """False if the runner has taken it."""
    with _writing(path) as database:
        database.execute(_CLAIM, ("withdrawn", request.token))
        query = "SELECT 1 FROM requests WHERE token = ? AND state = 'taken'"
        return database.execute(query, (request.token,)).fetchone() is None


def refusal(path: Path, request: ControlRequest) -> str | None:
    return _read_value(path, "SELECT refusal FROM requests WHERE token = ?", request.token)


def next_readout_s(path: Path) -> float | None:
    """When a live run expects its next readout, in seconds into the run."""
    return _read_value(path, "SELECT elapsed_s FROM next_readout")


def _read_value(path: Path, query: str, *values: Any) -> Any:
    with contextlib.suppress(sqlite3.Error), contextlib.closing(open_to_read(path)) as database:
        return (database.execute(query, values).fetchone() or [None])[0]
    return None


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with contextlib.closing(open_to_write(path)) as database:
            database.execute("PRAGMA wal_autocheckpoint = 0")  # the runner would take it for an overwriting
            yield database
    except sqlite3.Error as error:
        raise InputError(
            f"{path} can't be written to ({error}). Only someone who may write a run's file can control it."
        ) from None
