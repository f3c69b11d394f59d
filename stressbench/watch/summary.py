"""The status of one run. The first update reads the ends of its tables, later ones only what is new."""

import hashlib
import json
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

from stressbench.results.unit_record import UnitRecord
from stressbench.runfile.reader import Event, RunFile
from stressbench.runfile.requests import next_readout_s
from stressbench.runner.liveness import SILENT_AFTER_S, find_process
from stressbench.watch.liveness import CommitAge

State = Literal["dead", "silent", "waiting", "stopped", "paused", "held", "running", "finished"]

LIVE = ("waiting", "paused", "held", "running")
CHAMBER = "chamber"
_EVENTS_KEPT = 200
_LATEST_READINGS = 2000  # several scans of the largest board
_CHAMBER_LOOK_BACK = 50_000  # it may be logged only hourly, among continuous readings
_STATE_CHANGES = (
    "kind IN ('started', 'resumed', 'hold', 'settled', 'safe', 'stopped', 'guardian', 'finished', "
    "'reopened', 'paused', 'continued')"
)
_EVENT = "elapsed_s, utc, kind, message, details"


class Latest(NamedTuple):
    id: int
    value: float | None
    flag: str | None
    stress_s: float | None
    elapsed_s: float


class Summary:
    def __init__(self, run: RunFile) -> None:
        self.run = run
        self.activity = ""
        self.elapsed_s = 0.0
        self.events: deque[Event] = deque(maxlen=_EVENTS_KEPT)
        self.records: Sequence[UnitRecord] = ()
        self._read_records: Callable[[RunFile], Sequence[UnitRecord]] | None = None
        self.latest: dict[tuple[str, str], Latest] = {}  # by quantity and unit
        self.session: dict[str, Any] = {}
        self.ending: Event | None = None  # what ended the last session, if anything did
        self.hold: Event | None = None  # one that has not ended
        self.is_paused = False
        self.next_readout_s: float | None = None  # into the run
        self.not_safe: list[str] = []  # the roles that the last session could not confirm safe
        self._failure_events = 0
        self._remaining_s: float = run.header["planned_s"]
        self._stamp: float = run.header["created_utc"]
        self._age = CommitAge()
        self._last_ids = dict.fromkeys(run.last_ids, 0)
        self.update(run)

    def continues_in(self, run: RunFile) -> bool:
        """False if another run, or an older copy of this one, has taken the file's name."""
        grown = all(run.last_ids[table] >= last for table, last in self._last_ids.items())
        return grown and run.header["id"] == self.run.header["id"]

    def update(self, run: RunFile) -> None:
        self.run = run
        if run.last_ids["files"] > self._last_ids["files"]:  # the recipe was amended
            self._read_records, self._last_ids = None, self._last_ids | {"findings": 0}
        readers = {
            "scans": self._read_scans,
            "events": self._read_events,
            "findings": self._read_units,
            "readings": self._read_latest,
        }
        for table, read in readers.items():
            if run.last_ids[table] > self._last_ids[table]:
                read(self._last_ids[table], run.last_ids[table])
        self._last_ids = run.last_ids
        self.next_readout_s = None if self.ending else next_readout_s(run.path)
        stamp = _last_written(run.path) if run.header["dry_run"] else self._stamp  # its clock is virtual
        self._age.observe(run.last_ids["scans"], stamp, time.time())

    def _read_scans(self, after: int, last: int) -> None:
        ((self.elapsed_s, self._stamp, remaining_s),) = self.run.rows(
            "scans", "id = ?", [last], "elapsed_s, utc, remaining_s"
        )
        self._remaining_s = remaining_s or 0.0
        ((_, activity),) = self.run.rows(
            "scans", "id > ? AND activity NOT NULL", [after], "max(id), activity"
        )
        self.activity = self.activity if activity is None else activity

    def _read_events(self, after: int, last: int) -> None:
        self.events += self._events("id > ?", max(after, last - _EVENTS_KEPT))
        self._failure_events += len(self._events("id > ? AND kind = 'failure'", after))
        for event in self._events(f"id > ? AND {_STATE_CHANGES}", after):
            if event.kind in ("started", "resumed"):
                self.session, self.ending, self.hold, self.not_safe = event.details, None, None, []
                self.is_paused = False
            elif event.kind in ("paused", "continued"):
                self.is_paused = event.kind == "paused"
            elif event.kind in ("hold", "settled"):
                self.hold = event if event.kind == "hold" else None
            elif event.kind == "safe":
                self.not_safe = list(event.details.get("failed", ()))
            elif self.ending is None or self.ending.kind == "guardian" or event.kind == "reopened":
                self.ending = event

    def _events(self, where: str, after: int) -> list[Event]:
        rows = self.run.rows("events", where, [after], _EVENT)
        return [Event(at, utc, kind, text, json.loads(data)) for at, utc, kind, text, data in rows]

    def _read_units(self, after: int, last: int) -> None:
        from stressbench.procedures.catalogue import unit_reader  # slow to load

        self._read_records = self._read_records or unit_reader(self.run)
        self.records = [record for record in self._read_records(self.run) if record.fate != "waiting"]

    def _read_latest(self, after: int, last: int) -> None:
        what = "quantity, unit, id, value, flag, stress_s, elapsed_s"
        tail = max(after, last - _LATEST_READINGS)
        rows = list(self.run.rows("readings", "id > ?", [tail], what))
        if tail > after and not any(row[1] == CHAMBER for row in rows):
            since = max(after, last - _CHAMBER_LOOK_BACK)
            rows += self.run.rows("readings", "id > ? AND unit = ?", [since, CHAMBER], what)
        self.latest |= {key: Latest(*row[2:]) for key, row in {row[:2]: row for row in rows}.items()}

    def age_s(self, reading: Latest) -> float:
        since_commit = 0.0 if self.run.header["dry_run"] else self.commit_age_s
        return max(self.elapsed_s - reading.elapsed_s, 0.0) + since_commit

    @property
    def commit_age_s(self) -> float:
        return self._age.seconds(time.time())

    @property
    def state(self) -> State:
        if self.ending:
            states: dict[str, State] = {"finished": "finished", "guardian": "dead"}
            return states.get(self.ending.kind, "stopped")
        process = find_process(self.session)
        # Setting the PC's clock moves its processes' start times, so commits outweigh a mismatch there.
        if process == "gone" or (process == "replaced" and not self._age.seen_growing(time.time())):
            return "dead"
        if self.is_paused and self.run.header["dry_run"] and process == "alive":
            return "paused"  # its clock stands still, so it has nothing to commit
        if self.commit_age_s > SILENT_AFTER_S:
            return "silent" if process == "alive" else "dead"
        if self.prompt:
            return "waiting"
        return "paused" if self.is_paused else "held" if self.hold else "running"

    @property
    def prompt(self) -> Event | None:
        """The one that it was waiting at when it last committed."""
        prompts = [event for event in self.events if event.kind == "prompt"]
        return prompts[-1] if prompts and self.activity.endswith(prompts[-1].message) else None

    def utc_at(self, elapsed_s: float) -> float | None:
        """By the runner's clock. A dry run has no dates."""
        return None if self.run.header["dry_run"] else self._stamp + elapsed_s - self.elapsed_s

    @property
    def expected_end(self) -> float | None:
        """Known only while it runs: nobody knows how long a pause or a prompt will last."""
        return self.utc_at(self.elapsed_s + self.remaining_s) if self.state in ("running", "held") else None

    @property
    def next_readout(self) -> float | None:
        return self.utc_at(self.next_readout_s) if self.next_readout_s and self.state == "running" else None

    @property
    def is_finished(self) -> bool:
        return self.ending is not None and self.ending.kind == "finished"

    @property
    def remaining_s(self) -> float:
        """As of the last commit."""
        return 0.0 if self.is_finished else self._remaining_s

    @property
    def units(self) -> dict[str, str]:
        return {record.serial: record.state or record.fate for record in self.records}

    @property
    def unit_states(self) -> Counter[str]:
        return Counter(self.units.values())

    @property
    def unit_digest(self) -> str:
        """A hash of the failures so far. It changes with them, and when a unit or the run ends."""
        return hashlib.sha256(repr((self.failures, self.units, self.ending)).encode()).hexdigest()[:8]

    @property
    def failures(self) -> int:
        """Failed units; or in a test that keeps none, such as a tester's verification, failed checks."""
        return (
            sum(record.fate == "failed" for record in self.records) if self.records else self._failure_events
        )

    @property
    def reading_count(self) -> int:
        return self.run.reading_count + self.run.last_ids["waveforms"]


def _last_written(path: Path) -> float:
    """An empty journal may have been made by a reader."""
    written = path.stat().st_mtime
    try:
        journal = path.with_name(path.name + "-wal").stat()
    except FileNotFoundError:
        return written
    return max(written, journal.st_mtime) if journal.st_size else written
