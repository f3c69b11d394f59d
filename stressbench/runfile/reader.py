"""Reading a run file, whether it is finished, interrupted or still being written."""

import json
import os
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

from stressbench.core.documents import Document
from stressbench.core.errors import InputError
from stressbench.core.plugins import UNRECORDED
from stressbench.runfile.checksums import first_broken_seal
from stressbench.runfile.format import (
    TABLES,
    check_signature,
    check_version,
    columns,
    damaged,
    journal_of,
    open_to_read,
)

State = Literal["finished", "stopped", "unfinished"]

_STEPS_PER_BEAT = 50_000  # of SQLite's engine: a few thousand rows

_STATE_AFTER: dict[str, State] = {
    "started": "unfinished",
    "resumed": "unfinished",
    "stopped": "stopped",
    "guardian": "stopped",
    "finished": "finished",
    "reopened": "stopped",  # by an amendment that gives a finished run more to do
}


class Reading(NamedTuple):
    scan: int
    elapsed_s: float
    utc: float
    unit: str  # the part, or the role of an instrument that reads a condition
    quantity: str  # ends in its unit: current_a, temperature_c
    value: float | None  # None when flagged
    flag: str | None
    stress_s: float | None
    phase: str


class StressRow(NamedTuple):
    elapsed_s: float
    unit: str
    state: str
    certain_s: float
    doubtful_s: float


@dataclass(frozen=True)
class Event:
    elapsed_s: float
    utc: float
    kind: str
    message: str
    details: dict[str, Any]


@dataclass(frozen=True)
class StoredWaveform:
    """A capture as it was sent. Sample i is `codes[i] * scale + zero`, at `start_s + i * interval_s`."""

    name: str
    utc: float
    start_s: float
    interval_s: float
    scale: float
    zero: float
    codes: Any  # a numpy array
    details: dict[str, Any]


class RunFile:
    """The file as it stood when this was made. Since rows are only added, remembering each table's last
    one gives a consistent view without holding the file open, so a reader never blocks a run."""

    def __init__(
        self, path: Path | str, *, verify: bool = True, beat: Callable[[], None] | None = None
    ) -> None:
        """Open a run file for reading.

        Args:
            path: The run file.
            verify: Check the checksums, which reads every row.
            beat: Called all through a long read. It must not raise.

        Raises:
            InputError: The file is missing, damaged, of a newer format, or not a run file.
        """
        self.path = Path(path)
        self._beat = beat
        check_signature(self.path)
        self._has_journal = os.path.lexists(journal_of(self.path))
        with self._connection() as database:
            check_version(self.path, database.execute("PRAGMA user_version").fetchone()[0])
            database.execute("BEGIN")
            if verify and (integrity := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise damaged(self.path, integrity.splitlines()[-1])
            self.last_ids: dict[str, int] = {
                table: database.execute(f"SELECT coalesce(max(id), 0) FROM {table}").fetchone()[0]
                for table in TABLES
            }
            database.execute("COMMIT")  # the seals take long, and must not keep a writer waiting
            if verify and (problem := first_broken_seal(database)):
                raise damaged(self.path, problem)
        self.header: dict[str, Any] = {key: self._json(value) for key, value in self.rows("header")}
        if "procedure" not in self.header:
            raise damaged(self.path, "its header is missing")

    def rows(self, table: str, where: str = "1", values: Sequence[Any] = (), what: str = "") -> Iterator[Any]:
        """Stream a table in the order it was written. Users' text belongs in `values`, never in `where`."""
        what = what or ", ".join(columns(table))
        with self._connection() as database:
            statement = f"SELECT {what} FROM {table} WHERE id <= ? AND ({where}) ORDER BY id"
            yield from database.execute(statement, (self.last_ids[table], *values))

    def chunks(self, table: str, what: str, *, size: int, after: int = 0) -> Iterator[list[Any]]:
        """The rows past the id `after`, each with its id first. The file is closed between chunks, so a
        slow consumer holds up neither a run's checkpoints nor an amendment."""
        while after < self.last_ids[table]:
            with self._connection() as database:
                statement = f"SELECT id, {what} FROM {table} WHERE id > ? AND id <= ? ORDER BY id LIMIT ?"
                rows = database.execute(statement, (after, self.last_ids[table], size)).fetchall()
            if not rows:
                raise damaged(self.path, f"its {table} have become fewer while it was being read")
            after = rows[-1][0]
            yield rows

    def grouped(self, what: str, by: str, where: str = "1", values: Sequence[Any] = ()) -> Iterator[Any]:
        """Stream aggregates of the readings, such as `unit, avg(value)` by `unit`, in constant memory."""
        with self._connection() as database:
            statement = f"SELECT {what} FROM readings WHERE id <= ? AND ({where}) GROUP BY {by} ORDER BY {by}"
            yield from database.execute(statement, (self.last_ids["readings"], *values))

    @property
    def imported(self) -> bool:
        """Whether it was built from another program's files, and not recorded on a bench."""
        return bool(self.header.get("imported"))

    @property
    def reading_count(self) -> int:
        return self.last_ids["readings"]

    def readings(self, quantity: str | None = None, unit: str | None = None) -> Iterator[Reading]:
        """Stream the readings in the order they were taken.

        Args:
            quantity: Only those of this quantity, such as `current_a`.
            unit: Only those of this unit.
        """
        filters = {"quantity": quantity, "unit": unit}
        wanted = {column: value for column, value in filters.items() if value is not None}
        where = " AND ".join(f"{name} = ?" for name in wanted) or "1"
        return map(Reading._make, self.rows("readings", where, list(wanted.values())))

    def waveforms(self) -> Iterator[StoredWaveform]:
        import numpy as np

        what = "name, utc, start_s, interval_s, scale, zero, sample_type, samples, details"
        rows = self.rows("waveforms", what=what)
        for name, utc, start, interval, scale, zero, dtype, samples, details in rows:
            codes = np.frombuffer(samples, dtype)
            yield StoredWaveform(name, utc, start, interval, scale, zero, codes, self._json(details))

    @cached_property
    def events(self) -> list[Event]:
        return self.events_after(0)

    def events_after(self, last_id: int) -> list[Event]:
        rows = self.rows("events", "id > ?", [last_id])
        return [Event(t, utc, kind, text, self._json(more)) for t, utc, kind, text, more in rows]

    def findings(self, kind: str) -> dict[str, dict[str, Any]]:
        """What the procedure concluded about each key. A later finding replaces an earlier one."""
        return {key: self._json(data) for key, data in self.rows("findings", "kind = ?", [kind], "key, data")}

    def steps(self) -> dict[str, tuple[str, Any]]:
        """Each step's latest state, `begun`, `done` or `reopened`, and its value."""
        return {path: (state, self._json(value)) for _, path, state, value in self.rows("steps")}

    def stress_rows(self) -> Iterator[StressRow]:
        return map(StressRow._make, self.rows("stress"))

    @cached_property
    def elapsed_s(self) -> float:
        """The time of the last commit."""
        last = list(self.rows("scans", "id = ?", [self.last_ids["scans"]], "elapsed_s"))
        return last[0][0] if last else 0.0

    @property
    def remaining_s(self) -> float:
        """The time left, as estimated at the last commit."""
        last = list(self.rows("scans", "id = ?", [self.last_ids["scans"]], "remaining_s"))
        return (last[0][0] or 0.0) if last else self.header["planned_s"]

    @property
    def state(self) -> State:
        state: State = "unfinished"
        for event in self.events:
            if event.kind in _STATE_AFTER and (state != "finished" or event.kind == "reopened"):
                state = _STATE_AFTER[event.kind]
        return state

    @property
    def is_paused(self) -> bool:
        """As far as the file says: its runner may have died since."""
        kinds = ("paused", "continued", *_STATE_AFTER)
        ((_, kind),) = self.rows("events", f"kind IN ({', '.join('?' * len(kinds))})", kinds, "max(id), kind")
        return kind == "paused"

    @property
    def open_prompt(self) -> Event | None:
        """The prompt that the run was at when it last committed."""
        ((_, activity),) = self.rows("scans", "activity NOT NULL", what="max(id), activity")
        prompts = [event for event in self.events if event.kind == "prompt"]
        return prompts[-1] if prompts and (activity or "").endswith(prompts[-1].message) else None

    @property
    def caution(self) -> str:
        """Empty, unless the run was cut off and the journal that it must have left is not here."""
        if self._has_journal or self.state != "unfinished" or not self.sessions:
            return ""
        return f"If it was copied without {self.path.name}-wal, it lacks its last readings."

    @property
    def sessions(self) -> list[Event]:
        """The start and each resumption, with the instruments and software that took part."""
        return [event for event in self.events if event.kind in ("started", "resumed")]

    def calendar_utc(self, utc: float) -> float:
        """A dry run's clock begins in the year 2000. Reports date it from the moment that it was made."""
        created = self.header["created_utc"]
        if self.header["dry_run"] and self.sessions and utc < created:  # what was added later has a real date
            return utc + created - self.sessions[0].utc
        return utc

    def document(self, kind: Literal["recipe", "station"], version: int = -1) -> Document:
        """The recipe or the stations file, as last used. An earlier `version` is counted from 0."""
        files = list(self.rows("files", "owner = ?", [kind], "name, content, attached"))
        starts = [index for index, (_, _, attached) in enumerate(files) if not attached]
        if not starts:
            raise damaged(self.path, f"its {kind} is missing")
        (name, text, _), *attachments = files[starts[version] : [*starts[1:], None][version]]
        is_as_begun = kind == "recipe" or len(starts) == 1  # an amendment never changes the procedure
        extensions = self.header.get("extensions", UNRECORDED if is_as_begun else None)
        attached = {row[0]: row[1] for row in attachments}
        return Document(name, text.decode(errors="replace"), None, attached, extensions)

    def simulation(self) -> Any:
        with self._connection() as database:
            row = database.execute("SELECT state FROM simulation").fetchone()
        return self._json(row[0]) if row else None

    def _json(self, text: str) -> Any:
        try:
            return json.loads(text)
        except (ValueError, TypeError):
            raise damaged(self.path, "an entry is not JSON") from None

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(open_to_read(self.path)) as database:
                database.set_progress_handler(self._beat, _STEPS_PER_BEAT)
                yield database
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorname", "")
            if code.startswith(("SQLITE_BUSY", "SQLITE_CANTOPEN", "SQLITE_READONLY")):
                raise InputError(
                    f"{self.path} can't be opened ({error}). Close what has it open, or copy it, with its "
                    "-wal file if it has one, to a folder that you can write to."
                ) from None
            raise damaged(self.path, error) from None
        except UnicodeDecodeError:
            raise damaged(self.path, "its table of contents is unreadable") from None
