"""The runs in a folder, each updated by reading only what has changed."""

import contextlib
import hashlib
import os
import threading
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stressbench.core.errors import InputError
from stressbench.runfile.format import check_signature, damaged
from stressbench.runfile.reader import RunFile
from stressbench.watch.outcome import Outcome, outcome_of
from stressbench.watch.summary import Summary

if TYPE_CHECKING:
    from stressbench.watch.history import History

_COMPANIONS = ("-wal", "-shm", "-journal", "-reserve", ".part")
_ANALYSIS_BUDGET_S = 0.5  # of one request, after which it begins no further analysis


class Entry:
    """A file. It has a `summary` if it is a run, a `problem` if it should be one, and else neither."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.key = hashlib.sha256(os.fsencode(path.name)).hexdigest()[:12]  # so no URL ever names a path
        self.summary: Summary | None = None
        self.problem = ""
        self.outcome: Outcome | None = None  # of a finished run, once it has been analysed
        self.generation = ""  # changes whenever what was read before no longer holds
        self.history: History | None = None  # once someone has looked at the run's plots
        self._lock, self._fitting = threading.Lock(), threading.Lock()
        self._stamp: object = None
        self._weibull: tuple[object, dict[str, Any] | None] | None = None

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Serialise requests for this file, and record any error in it as this entry's `problem`."""
        with self._lock:
            try:
                yield
            except InputError as error:
                self.summary, self.problem, self._stamp = None, str(error), None
            except (OSError, ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
                self.summary, self.problem = None, str(damaged(self.path, repr(error)))
            if self.problem and not os.path.lexists(self.path):  # removed since the folder was listed
                self.problem = ""

    def refresh(self) -> None:
        # Windows is slow to show that an open file has grown, so a run that hasn't ended is always opened.
        stamp = _stamp(self.path)
        if stamp == self._stamp and (self.summary is None or self.summary.ending):
            return
        self._stamp, self.outcome = stamp, None
        if not self.generation and self.path.suffix != ".run" and not _is_run_file(self.path):
            return
        run = RunFile(self.path, verify=False)
        if self.summary and self.summary.continues_in(run):
            self.summary.update(run)
        else:
            self.generation, self.history = uuid.uuid4().hex[:8], None
            self.summary, self.problem = Summary(run), ""

    def analyze(self) -> None:
        """Compute the verdict, if an earlier request saw the run finished. So no first request waits."""
        with self.locked():
            if self.summary and self.summary.is_finished and self.outcome is None:
                self.outcome = outcome_of(self.path)

    def plots(self, summary: Summary, since: str) -> dict[str, Any]:
        from stressbench.watch.history import History
        from stressbench.watch.plots import plot_update

        self.history = self.history or History()
        self.history.catch_up(summary.run)
        return plot_update(summary, self.history, self.generation, since)

    def weibull(self, run: RunFile, unit_digest: str) -> dict[str, Any] | None:
        """Fitted once for each `unit_digest`. It can take a second, so the entry need not stay locked."""
        from stressbench.watch.weibull import weibull_plot

        version = (run.header["id"], unit_digest)
        with self._fitting:
            if self._weibull is None or self._weibull[0] != version:
                self._weibull = version, weibull_plot(run)
            return self._weibull[1]


def _stamp(path: Path) -> object:
    stats = []
    for file in (path, path.with_name(path.name + "-wal")):
        with contextlib.suppress(OSError):
            stat = file.stat()
            if stat.st_size:  # any reader may make an empty journal
                stats.append((stat.st_ino, stat.st_size, stat.st_mtime_ns))
    return stats


def _is_run_file(path: Path) -> bool:
    try:
        check_signature(path)
    except InputError:
        return False
    return True


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._entries: dict[str, Entry] = {}
        self._lock = threading.Lock()

    def entries(self) -> list[Entry]:
        """Raises InputError if the folder can't be listed."""
        try:
            with os.scandir(self.path) as listing:
                names = [item.name for item in listing if os.path.isfile(item)]  # noqa: PTH113  never raises
        except OSError as error:
            if os.path.isfile(self.path):  # noqa: PTH113
                raise InputError(f"{self.path} is a file. Name the folder that it is in.") from None
            raise InputError(
                f"The folder {self.path} can't be read: {error.strerror}. Check its name."
            ) from None
        with self._lock:
            self._entries = {
                name: self._entries.get(name) or Entry(self.path / name)
                for name in sorted(names)
                if not name.endswith(_COMPANIONS)
            }
            return list(self._entries.values())

    def analyzed_entries(self) -> list[Entry]:
        """The entries, with more verdicts computed. A folder of many finished runs takes several requests."""
        entries, deadline = self.entries(), time.monotonic() + _ANALYSIS_BUDGET_S
        for entry in entries:
            entry.analyze()
            if time.monotonic() > deadline:
                break
        return entries

    def find(self, key: str) -> Entry | None:
        return next((entry for entry in self.entries() if entry.key == key), None)
