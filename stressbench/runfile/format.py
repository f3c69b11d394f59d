"""The run file's format: one SQLite database that is only ever added to. docs/run-file.md explains it."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from stressbench.core.errors import InputError

APPLICATION_ID = 0x53545242  # "STRB"
FORMAT_VERSION = 1

# Each table's columns after its `id`. Times ending in _s are seconds; `utc` is seconds since 1970.
TABLES = {
    "header": "key TEXT NOT NULL UNIQUE, value TEXT NOT NULL",
    "files": "owner TEXT NOT NULL, name TEXT NOT NULL, content BLOB NOT NULL, attached INTEGER NOT NULL",
    "scans": "elapsed_s REAL NOT NULL, utc REAL NOT NULL, activity TEXT, remaining_s REAL",
    "readings": "scan INTEGER NOT NULL, elapsed_s REAL NOT NULL, utc REAL NOT NULL, unit TEXT NOT NULL, "
    "quantity TEXT NOT NULL, value REAL, flag TEXT, stress_s REAL, phase TEXT NOT NULL",
    "waveforms": "scan INTEGER NOT NULL, elapsed_s REAL NOT NULL, utc REAL NOT NULL, name TEXT NOT NULL, "
    "start_s REAL NOT NULL, interval_s REAL NOT NULL, scale REAL NOT NULL, zero REAL NOT NULL, "
    "sample_type TEXT NOT NULL, samples BLOB NOT NULL, details TEXT NOT NULL",
    "events": "elapsed_s REAL NOT NULL, utc REAL NOT NULL, kind TEXT NOT NULL, message TEXT NOT NULL, "
    "details TEXT NOT NULL",
    "findings": "elapsed_s REAL NOT NULL, utc REAL NOT NULL, kind TEXT NOT NULL, key TEXT NOT NULL, "
    "data TEXT NOT NULL",
    "steps": "scan INTEGER NOT NULL, path TEXT NOT NULL, state TEXT NOT NULL, value TEXT NOT NULL",
    "stress": "elapsed_s REAL NOT NULL, unit TEXT NOT NULL, state TEXT NOT NULL, certain_s REAL NOT NULL, "
    "doubtful_s REAL NOT NULL",
}
_SEALS = "of_table TEXT NOT NULL, first_id INTEGER NOT NULL, last_id INTEGER NOT NULL, crc INTEGER NOT NULL"


def columns(table: str) -> list[str]:
    return [column.split()[0] for column in TABLES[table].split(", ")]


def create_schema(database: sqlite3.Connection) -> None:
    database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
    for table, definition in (TABLES | {"seals": _SEALS}).items():
        database.execute(f"CREATE TABLE {table} (id INTEGER PRIMARY KEY, {definition})")
        for change in ("UPDATE", "DELETE"):
            database.execute(
                f"CREATE TRIGGER {table}_no_{change.lower()} BEFORE {change} ON {table} "
                "BEGIN SELECT RAISE(ABORT, 'a run file is append-only'); END"
            )
    # Not part of the record: the simulated parts' latest state, so that a dry run can be resumed.
    database.execute("CREATE TABLE simulation (id INTEGER PRIMARY KEY, state TEXT NOT NULL)")


def journal_of(path: Path) -> Path:
    real = path.resolve()
    return real.with_name(real.name + "-wal")


def open_to_read(path: Path) -> sqlite3.Connection:
    """Changes nothing, leaves nothing beside the file, and works in a folder that can't be written to."""
    if os.path.lexists(journal_of(path)):
        return _connect(path, "mode=ro")  # a connection that can write would checkpoint the journal
    if os.access(path, os.W_OK):
        # Reading may make an empty journal, which only a connection that can write removes again.
        database = _connect(path, "mode=rw")
        try:
            database.execute("PRAGMA query_only = ON")
            database.execute("PRAGMA schema_version")
            return database
        except sqlite3.Error as error:
            database.close()
            if not error.sqlite_errorname.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY")):
                raise
    return _connect(path, "mode=ro&immutable=1")


def open_to_write(path: Path) -> sqlite3.Connection:
    """Never makes a file."""
    return _connect(path, "mode=rw")


def _connect(path: Path, options: str) -> sqlite3.Connection:
    # SQLite takes no host name in a URI, so a Windows share is written file:////host/share.
    location = path.resolve().as_uri().removeprefix("file://")
    uri = f"file://{location if location.startswith('/') else '//' + location}?{options}"
    return sqlite3.connect(uri, uri=True, isolation_level=None)


def check_signature(path: Path) -> None:
    """Refuse what is not a run file that this version can read, from its first page alone.

    Only SQLite may open a run file. On POSIX, closing it by any other way drops this process's locks on
    it, and the next program to look at a live run would then delete the journal from under its runner.
    """
    application = version = 0
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a run file in it.")
        if path.stat().st_size:
            with closing(_connect(path, "mode=ro&immutable=1")) as database:
                database.execute("PRAGMA writable_schema = ON")  # reads the header of a truncated file too
                (application,) = database.execute("PRAGMA application_id").fetchone()
                (version,) = database.execute("PRAGMA user_version").fetchone()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror}.") from None
    except sqlite3.Error as error:
        if error.sqlite_errorname.startswith(("SQLITE_CANTOPEN", "SQLITE_IOERR")):
            raise InputError(f"{path} can't be read: {error}. Check its permissions.") from None
    if application != APPLICATION_ID:
        raise InputError(
            f"{path} is not a Stressbench run file, or its beginning is damaged. "
            "Name the file that `stressbench run` wrote."
        )
    check_version(path, version)


def check_version(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, which is newer than this Stressbench reads "
            f"({FORMAT_VERSION}). Upgrade Stressbench. The file was left as it is."
        )


def damaged(path: Path, problem: object) -> InputError:
    return InputError(
        f"{path} is damaged ({problem}). It was left as it is. Restore it from a backup, or salvage a copy "
        "with the sqlite3 shell's .recover. If it was copied during a run, copy its -wal file too."
    )
