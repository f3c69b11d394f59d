"""Noticing that a run file was deleted, moved or replaced during its run, and saving it again."""

import contextlib
import itertools
import os
import sqlite3
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from stressbench.runfile.format import TABLES, journal_of

_PAGES_PER_BEAT = 1000
_STEPS_PER_BEAT = 50_000
_ROW_COUNTS = "SELECT " + ", ".join(f"(SELECT count(*) FROM {table})" for table in TABLES)


class FileState(NamedTuple):
    """What the system says of a run file. Only SQLite may open it, so this is all that can be watched."""

    file: tuple[int, int] | None  # its device and inode, or None if it is missing
    journal: tuple[int, int] | None
    size: int
    modified_ns: int

    @classmethod
    def of(cls, path: Path) -> "FileState":
        file, journal = _stat(path), _stat(f"{path}-wal")
        size, modified_ns = (file.st_size, file.st_mtime_ns) if file else (0, 0)
        return cls(file and _identity(file), journal and _identity(journal), size, modified_ns)


def _identity(file: os.stat_result) -> tuple[int, int]:
    """Windows won't delete or rename an open run file, and on FAT its number changes as it grows."""
    return (0, 0) if os.name == "nt" else (file.st_dev, file.st_ino)


def _stat(path: Path | str) -> os.stat_result | None:
    try:
        return os.stat(path)  # noqa: PTH116 (quicker, and this is done at every commit)
    except OSError:
        return None


def copy_database(source: sqlite3.Connection, target: sqlite3.Connection, beat: Callable[[], None]) -> None:
    source.backup(target, pages=_PAGES_PER_BEAT, progress=lambda *_: beat())


def has_same_rows(database: sqlite3.Connection, spare: sqlite3.Connection, beat: Callable[[], None]) -> bool:
    """Whether the file, as it is on the disk, is sound and holds the rows that the spare copy does."""
    try:
        for connection in (database, spare):
            connection.set_progress_handler(beat, _STEPS_PER_BEAT)
        database.execute("PRAGMA shrink_memory")  # or it would answer from its cache
        return database.execute("PRAGMA quick_check(1)").fetchone() == ("ok",) and all(
            database.execute(query).fetchall() == spare.execute(query).fetchall()
            for query in ("SELECT * FROM header", _ROW_COUNTS)
        )
    except (sqlite3.Error, UnicodeDecodeError):
        return False
    finally:
        for connection in (database, spare):
            with contextlib.suppress(sqlite3.Error):
                connection.set_progress_handler(None, 0)


def save_recovered(source: sqlite3.Connection, path: Path, beat: Callable[[], None]) -> Path | None:
    """Copy an open run to a new file beside `path`, or failing that elsewhere. None if no place takes it."""
    for folder in (path.parent, Path(os.path.expanduser("~")), Path(tempfile.gettempdir())):  # noqa: PTH111
        marks = ("recovered" if number == 1 else f"recovered-{number}" for number in itertools.count(1))
        names = (folder / f"{path.stem}-{mark}{path.suffix}" for mark in marks)
        saved = next(name for name in names if not os.path.lexists(name) and not _stat(f"{name}-wal"))
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with contextlib.closing(sqlite3.connect(saved)) as target:
                copy_database(source, target, beat)
            return saved
        except (OSError, sqlite3.Error):
            with contextlib.suppress(OSError):
                saved.unlink()
    return None


def abandon(database: sqlite3.Connection, path: Path, opened: FileState, *, overwritten: bool) -> None:
    """Close the old connection. Its journal must not be applied to whatever file has that name now."""
    journal = journal_of(path)
    with contextlib.suppress(OSError, sqlite3.Error):
        if not overwritten:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")  # so a file that was moved is whole up to now
        elif FileState.of(path).journal == opened.journal:
            os.truncate(journal, 0)
    database.close()
    now = FileState.of(path)
    if now.journal in (None, opened.journal) or now.file in (None, opened.file):
        for leftover in (journal, Path(f"{path}-shm")):
            with contextlib.suppress(OSError):
                leftover.unlink()
