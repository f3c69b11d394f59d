"""Adding to a run file. Rows wait in memory, and go to the disk together in one synced transaction."""

import contextlib
import functools
import itertools
import json
import os
import sqlite3
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from stressbench.core.documents import Document
from stressbench.core.errors import InputError, RunStopped
from stressbench.core.files import as_argument
from stressbench.core.plugins import installed_extensions
from stressbench.runfile.checksums import by_column, last_sealed_ids, seal
from stressbench.runfile.format import TABLES, create_schema
from stressbench.runfile.requests import Inbox
from stressbench.runfile.rescue import FileState, abandon, copy_database, has_same_rows, save_recovered

_ROWS_PER_STATEMENT = 100  # within an old SQLite's 999 values
_FEW_ROWS = 8
_RESERVE_BYTES = 4_000_000
_BUSY_TIMEOUT_S = 5.0
_CHECKPOINT_EVERY_S, _CHECKPOINT_EVERY_COMMITS = 30.0, 200
_SEAL_EVERY_S, _SEAL_EVERY_READINGS = 600.0, 1000
_TRIES_TO_LEAVE_WAL = 50
# Going into or out of WAL mode changes a few bytes of the header. By way of any other mode, a kill at that
# moment would leave a -journal file, and the run file unreadable where it can't be written to.
_NO_JOURNAL = "PRAGMA journal_mode = OFF"


class CannotWrite(RunStopped):
    """The disk is full or failing. The rows are still in memory."""


def _insert(database: sqlite3.Connection, table: str, rows: Sequence[tuple[Any, ...]]) -> None:
    """Handing values to SQLite is most of the cost, so what a scan's rows share is handed over once."""
    for first in range(0, len(rows), _ROWS_PER_STATEMENT):
        batch = rows[first : first + _ROWS_PER_STATEMENT]
        if len(batch) < _FEW_ROWS:
            database.executemany(f"INSERT INTO {table} VALUES (NULL{', ?' * len(batch[0])})", batch)
            continue
        columns = by_column(batch, len(batch[0]))
        shared = [column[-1] is column[0] and column.count(column[0]) == len(batch) for column in columns]
        shared[0] &= not all(shared)  # VALUES needs a column
        varying = [column for column, is_shared in zip(columns, shared, strict=True) if not is_shared]
        values = list(itertools.compress(batch[0], shared))
        values += itertools.chain.from_iterable(zip(*varying, strict=True))
        database.execute(_insertion(table, len(batch), tuple(shared)), values)


@functools.lru_cache
def _insertion(table: str, rows: int, shared: tuple[bool, ...]) -> str:
    numbers = itertools.count(1)
    picks = ", ".join("?" if is_shared else f"column{next(numbers)}" for is_shared in shared)
    row = f"({', '.join('?' * shared.count(False))})"
    return f"INSERT INTO {table} SELECT NULL, {picks} FROM (VALUES {', '.join([row] * rows)})"


def as_json(value: Any) -> str:
    return json.dumps(value, default=_from_numpy)


def _from_numpy(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise TypeError(f"a run file keeps numbers, text, lists and dicts, but no {type(value).__name__}")
    return value.tolist()


def default_run_path(recipe: Path, dry_run: bool) -> Path:
    return Path(f"{recipe.stem}-{'dry-' if dry_run else ''}{time.strftime('%Y%m%d-%H%M%S')}.run")


def refuse_existing_run(path: Path) -> None:
    if os.path.isdir(path):  # noqa: PTH112 (pathlib raises on a name that the system refuses)
        raise InputError(f"{path} is a folder. Give --out a file's name, such as {path / 'lot1.run'}.")
    journal = path.with_name(path.name + "-wal")
    if os.path.lexists(path):
        raise InputError(
            f"{path} already exists, and a run file is never overwritten. Choose another name with --out, "
            f"or go on with it: stressbench resume {as_argument(path)}"
        )
    if os.path.lexists(journal) and journal.stat().st_size:
        raise InputError(f"{journal} holds readings of an earlier run. Keep it, and choose another name.")


def file_rows(owner: str, document: Document) -> list[tuple[Any, ...]]:
    attachments = [(owner, name, content, True) for name, content in document.attachments.items()]
    return [(owner, document.name, document.text.encode(), False), *attachments]


def create_run_file(path: Path, header: Mapping[str, Any], documents: Mapping[str, Document]) -> None:
    """The file appears whole or not at all."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    header = {"extensions": installed_extensions(), **header}
    files = [row for owner, document in documents.items() for row in file_rows(owner, document)]
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with contextlib.closing(sqlite3.connect(draft, isolation_level=None)) as database:
                database.execute("BEGIN")
                create_schema(database)
                _insert(database, "header", [(k, as_json(v)) for k, v in header.items()])
                _insert(database, "files", files)
                seal(database, {})
                database.execute("COMMIT")
            name_without_overwriting(draft, path)
        finally:
            with contextlib.suppress(OSError):  # on Windows, a virus scanner may have it open
                draft.unlink(missing_ok=True)
    except (OSError, sqlite3.Error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} can't be created: {reason}. Choose another place with --out.") from None


def name_without_overwriting(draft: Path, path: Path) -> None:
    try:
        path.hardlink_to(draft)
    except OSError:  # the name is taken, or this file system has no links
        refuse_existing_run(path)
        draft.rename(path)


class RunWriter:
    def __init__(self, path: Path, *, synced: bool = True) -> None:
        """A dry run need not be `synced`: it then survives a kill, though not a power cut."""
        self.path = path  # changes if the file has to be recovered under another name
        self.pending: dict[str, list[tuple[Any, ...]]] = {table: [] for table in TABLES}
        self.beat: Callable[[], None] = lambda: None  # called all through a long copy. It must not raise
        self._synced = synced
        self._spare: sqlite3.Connection | None = None
        self._watches_times = True
        self._commits = 0
        self._unsealed: list[tuple[Any, ...]] = []  # readings
        self._checkpoint_at, self._seal_at = 0.0, time.monotonic() + _SEAL_EVERY_S
        self._open(path.resolve())
        self._reserve = self._location.with_name(f"{self._location.name}-reserve")

    def _open(self, location: Path) -> None:
        self._location = location
        try:
            database = self._database = sqlite3.connect(
                location, isolation_level=None, timeout=_BUSY_TIMEOUT_S
            )
            database.execute(f"PRAGMA synchronous = {'FULL' if self._synced else 'OFF'}")
            database.execute("PRAGMA fullfsync = ON")  # macOS ignores an ordinary fsync
            database.execute("PRAGMA wal_autocheckpoint = 0")  # so that we know when the file itself changes
            if database.execute("PRAGMA journal_mode").fetchone() != ("wal",):
                database.execute(_NO_JOURNAL)
                if database.execute("PRAGMA journal_mode = WAL").fetchone() != ("wal",):
                    raise sqlite3.OperationalError("its disk can't keep SQLite's journal")
            self.scan: int = database.execute("SELECT coalesce(max(id), 0) + 1 FROM scans").fetchone()[0]
            self._sealed = last_sealed_ids(database)
        except sqlite3.Error as error:
            raise InputError(
                f"{self.path} can't be written to: {error}. Is it read-only, or in use?"
            ) from None
        self._state = FileState.of(location)
        self.inbox = Inbox(database)

    def add_event(
        self, elapsed: float, utc: float, kind: str, message: str, details: Mapping[str, Any]
    ) -> None:
        self.pending["events"].append((elapsed, utc, kind, message, as_json(details)))

    def add_finding(self, elapsed: float, utc: float, kind: str, key: str, data: Mapping[str, Any]) -> None:
        self.pending["findings"].append((elapsed, utc, kind, key, as_json(data)))

    def commit(self, scan: tuple[Any, ...] | None = None, simulation: Any = None) -> None:
        """Write all that is pending, with its row of `scans` if it has one. All of it lands, or none."""
        pending, now = self.pending, time.monotonic()
        unsealed = self._unsealed + pending["readings"]
        seals = len(unsealed) >= _SEAL_EVERY_READINGS or bool(pending["waveforms"]) or now >= self._seal_at

        def write(database: sqlite3.Connection) -> dict[str, int] | None:
            with database:  # commits, or rolls back
                database.execute("BEGIN IMMEDIATE")
                if scan is not None:
                    _insert(database, "scans", [scan])
                for table, rows in pending.items():
                    if rows:
                        _insert(database, table, rows)
                if simulation is not None:
                    database.execute("REPLACE INTO simulation VALUES (1, ?)", (as_json(simulation),))
                return seal(database, self._sealed, unsealed) if seals else None

        try:
            sealed = write(self._database)
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorname", "")
            if code == "SQLITE_FULL":
                self._drop_spare()  # it may be on the same disk
            cure = "Close the program that is editing it" if "SQLITE_BUSY" in code else "Free some disk space"
            raise CannotWrite(f"{self.path} can't be written to: {error}. {cure}.") from None
        if self._spare:
            try:
                write(self._spare)
            except sqlite3.Error:
                self._drop_spare()
        self.scan += scan is not None
        self._unsealed = [] if sealed else unsealed
        if sealed:
            self._sealed, self._seal_at = sealed, now + _SEAL_EVERY_S
        # Even a copy without the journal must know of a pulse, or resuming it would make that pulse again.
        pulse_begun = self._synced and any(step[2] == "begun" for step in pending["steps"])
        self._commits += 1
        if pulse_begun or now >= self._checkpoint_at or self._commits % _CHECKPOINT_EVERY_COMMITS == 0:
            self._checkpoint()
        for rows in pending.values():
            rows.clear()

    def keep_spare_copy(self) -> None:
        """An open file outlives its deletion, but not being overwritten. So every row also goes to a
        nameless temporary file, which the system removes however this process ends."""
        try:
            self._spare = sqlite3.connect("", isolation_level=None)
            copy_database(self._database, self._spare, self.beat)
        except sqlite3.Error:
            self._drop_spare()

    def _drop_spare(self) -> None:
        if self._spare:
            self._spare.close()
            self._spare = None

    def recover_if_lost(self, *, thorough: bool = False) -> str:
        """If the file was deleted, moved or overwritten, save the whole run again and go on in that.
        Returns what happened, if anything did. To be `thorough` is to read it all, changed or not."""
        was, now = self._state, FileState.of(self._location)
        overwritten = now.file == was.file and self._is_overwritten(now, thorough)
        if (now.file, now.journal) == (was.file, was.journal) and not overwritten:
            return ""
        is_replaced = overwritten or now.file not in (None, was.file)
        name = f"{self.path}-wal" if now.file == was.file and not overwritten else self.path
        lost = f"{name} was {'replaced' if is_replaced else 'deleted or moved'} during the run"
        location = self._location
        if not (saved := save_recovered(self._spare or self._database, location, self.beat)):
            raise CannotWrite(f"{lost}, and no folder could take a new copy. Free some disk space.")
        abandon(self._database, location, was, overwritten=overwritten)
        if not is_replaced:
            with contextlib.suppress(OSError):
                saved = saved.replace(location)
        self.path = saved
        self._open(saved)
        return f"{lost}. No reading was lost: the whole run is now in {saved}."

    def _is_overwritten(self, now: FileState, thorough: bool) -> bool:
        was = self._state
        touched = now.size != was.size or (self._watches_times and now.modified_ns != was.modified_ns)
        if not self._spare or not (touched or thorough):
            return False
        if not has_same_rows(self._database, self._spare, self.beat):
            return True
        # Where the times change for no reason, reading the whole file for each would hold up the run.
        self._watches_times &= not touched or now.size != was.size
        self._state = was._replace(size=now.size, modified_ns=now.modified_ns)
        return False

    def _checkpoint(self) -> None:
        """Move the journal's rows into the file itself, so that a copy without the journal lacks little."""
        self._checkpoint_at = time.monotonic() + _CHECKPOINT_EVERY_S
        with contextlib.suppress(sqlite3.Error):
            self._database.execute("PRAGMA wal_checkpoint(PASSIVE)")
        now = FileState.of(self._location)
        self._state = self._state._replace(size=now.size, modified_ns=now.modified_ns)

    def reserve_space(self) -> None:
        """Set batch of the disk aside, to be given back for the last readings if the rest fills up."""
        with contextlib.suppress(OSError):
            self._reserve.write_bytes(os.urandom(_RESERVE_BYTES))  # random, so that it can't be compressed

    def release_space(self) -> None:
        with contextlib.suppress(OSError):
            self._reserve.unlink(missing_ok=True)
        with contextlib.suppress(sqlite3.Error):  # a failing disk must not keep a run from its safe state
            self._database.execute("PRAGMA max_page_count = 4294967294")
        self._checkpoint()  # the journal's own space can then be used again

    def limit_to_present_size(self) -> None:
        """For rehearsal: from now on SQLite meets a full disk."""
        self._database.execute("PRAGMA max_page_count = 1")

    def close(self) -> None:
        """Seal the file and checkpoint the journal, so that it can be copied alone, and read anywhere."""
        with contextlib.suppress(OSError):
            self._reserve.unlink(missing_ok=True)
        self._drop_spare()
        with contextlib.suppress(sqlite3.Error), self._database:
            self._database.execute("BEGIN IMMEDIATE")
            seal(self._database, self._sealed, self._unsealed)
        with contextlib.closing(self._database), contextlib.suppress(sqlite3.Error):
            self._database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            self._leave_wal_mode()

    def _leave_wal_mode(self) -> None:
        """SQLite does not wait for readers here, as it does elsewhere, and a live page may be reading."""
        for _ in range(_TRIES_TO_LEAVE_WAL):
            with contextlib.suppress(sqlite3.OperationalError):
                self._database.execute(_NO_JOURNAL)
                return
            time.sleep(0.02)
