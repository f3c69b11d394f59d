"""One holder at a time for each instrument and each run file. The system frees a dead holder's locks."""

import contextlib
import getpass
import json
import os
import threading
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import filelock

from stressbench.core.errors import InputError
from stressbench.instruments.lock_files import key_of, lock_files, read_shared
from stressbench.instruments.rig import Rig

GUARDIAN = "the guardian of"
_GUARDIAN_WAIT_S = 20.0  # it needs seconds, unless the parts must cool first
_NO_ANSWER_S = 30.0  # a holder that ignores a request for this long has hung
_POLL_S = 0.25


class Busy(InputError):
    def __init__(self, what: str, holder: dict[str, Any]) -> None:
        template = "{purpose} (process {pid}, user {user}, since {since})"
        self.holder = template.format(**holder) if holder else "another run"
        self.pid = holder.get("pid")
        self.is_guardian = self.holder.startswith(GUARDIAN)
        self.takes_requests = bool(holder.get("takes_requests"))
        cure = ", or stop it with Ctrl-C or `stressbench stop`."
        if self.is_guardian:
            cure = ": it is making the station safe, which takes hours if the parts must cool under bias."
        super().__init__(f"{what} is in use by {self.holder}. Wait for that to end{cure}")


@dataclass(frozen=True)
class SwitchOffRequest:
    """From `safe --force` to whoever holds the station, since many instruments take one connection only."""

    cool_to: float | None  # °C, or None for at once


def instrument_keys(rig: Rig) -> dict[str, str]:
    """The key of each instrument's lock, and its name for messages."""
    return {key_of(i.binding.resource): f"{i.label} at {i.binding.resource}" for i in rig if i.framing}


def run_file_key(path: Path) -> dict[str, str]:
    return {os.path.normcase(path.resolve()): str(path)}


def holder_pid(run_file: Path) -> int | None:
    """The process that holds this run file's lock, if any does."""
    (key,) = run_file_key(run_file)
    lock, holder_file = lock_files(key)
    try:
        with lock.acquire(timeout=0):
            return None
    except OSError:  # of which filelock's Timeout is one
        return read_shared(holder_file).get("pid")


@contextlib.contextmanager
def hold(keys: Iterable[tuple[str, str]], purpose: str) -> Iterator[None]:
    """Take every lock, or raise Busy with who has it."""
    with Locks(purpose) as held:
        held.take(dict(keys))
        yield


class Locks(contextlib.ExitStack):
    """The locks of one holder. One that `takes_requests` must keep calling `request` while it works."""

    def __init__(self, purpose: str, *, takes_requests: bool = False) -> None:
        super().__init__()
        self._holder = {"purpose": purpose, "pid": os.getpid(), "takes_requests": takes_requests}
        self._request_files: dict[str, Path] = {}  # by the key of each lock that is held
        self._request: SwitchOffRequest | None = None
        self._polled_at = 0.0
        self._polling = threading.Lock()

    def take(self, keys: dict[str, str], timeout_s: float | None = None) -> None:
        """Raises Busy with who has one of them. By default only a guardian is waited for."""
        for key, name in sorted(keys.items()):
            if key not in self._request_files:
                self._take_one(key, name, timeout_s)

    def take_by_request(self, keys: dict[str, str], request: SwitchOffRequest) -> None:
        """Ask the holder to make the station safe, and wait while it does. Raises Busy if it can't hear."""
        files = [lock_files(key)[1].with_suffix(".request") for key in keys]
        with contextlib.ExitStack() as stack:
            for file in files:
                with contextlib.suppress(OSError):  # which a second request at the same time raises too
                    stack.enter_context(_request_lock(file).acquire(timeout=2.0))
                    stack.callback(_remove, file)
                    write_shared(file, {"cool_to": request.cool_to})
                    file.chmod(0o666)  # the holder answers by touching it
            last_answer, answered_at = None, time.monotonic()
            while True:
                try:
                    return self.take(keys, 0.0)
                except Busy as busy:
                    if (answer := _modification_times(files)) != last_answer:
                        last_answer, answered_at = answer, time.monotonic()
                    # A holder is nameless for a moment, between taking a lock and signing it.
                    if time.monotonic() - answered_at > (_NO_ANSWER_S if busy.takes_requests else 1.0):
                        raise

    def request(self) -> SwitchOffRequest | None:
        """What `safe --force` has asked of this holder. Touching its file tells it that we are at work."""
        with self._polling:  # instruments are made safe in parallel, and each thread calls this
            if time.monotonic() - self._polled_at > _POLL_S:
                self._polled_at = time.monotonic()
                for file in self._request_files.values():
                    asked = read_shared(file)
                    if "cool_to" in asked and _is_awaited(file):
                        self._request = SwitchOffRequest(asked["cool_to"])
                        with contextlib.suppress(OSError):
                            os.utime(file)
        return self._request

    def _take_one(self, key: str, name: str, timeout_s: float | None) -> None:
        lock, holder_file = lock_files(key)
        began = time.monotonic()
        while not lock.is_locked:
            try:
                lock.acquire(timeout=0.1)
            except filelock.Timeout:
                busy = Busy(name, read_shared(holder_file))
                usual_s = _GUARDIAN_WAIT_S if busy.is_guardian else 0.0
                if time.monotonic() - began > (usual_s if timeout_s is None else timeout_s):
                    raise busy from None
            except OSError as error:
                raise InputError(
                    f"The lock for {name} can't be made in {holder_file.parent}: {error.strerror}. "
                    "Set STRESSBENCH_LOCKS to a folder that every user of this PC can write to."
                ) from None
        self.callback(lock.release)
        self.callback(_remove, holder_file)
        self._request_files[key] = holder_file.with_suffix(".request")
        write_shared(
            holder_file, self._holder | {"user": user_name(), "since": time.strftime("%Y-%m-%d %H:%M")}
        )


def _request_lock(file: Path) -> filelock.BaseFileLock:
    return filelock.FileLock(file.with_suffix(".request-lock"), mode=0o666)


def _is_awaited(request_file: Path) -> bool:
    """A request that a killed `safe` left behind must not stop next month's run."""
    try:
        with _request_lock(request_file).acquire(timeout=0):
            _remove(request_file)
    except OSError as error:
        return isinstance(error, filelock.Timeout)
    return False


def _remove(file: Path) -> None:
    with contextlib.suppress(OSError):
        file.unlink()


def user_name() -> str:
    with contextlib.suppress(OSError, KeyError, ImportError):
        return getpass.getuser()
    return "unknown"


def _modification_times(files: list[Path]) -> list[int]:
    with contextlib.suppress(OSError):
        return [file.stat().st_mtime_ns for file in files]
    return []


def write_shared(file: Path, content: dict[str, Any], *, synced: bool = False) -> None:
    """Leave a note for other processes, of any user. No work depends on it, so failure is ignored."""
    with contextlib.suppress(OSError):
        file.unlink(missing_ok=True)
        with file.open("x", encoding="utf-8") as stream:
            json.dump(content, stream)
            if synced:
                stream.flush()
                os.fsync(stream.fileno())
