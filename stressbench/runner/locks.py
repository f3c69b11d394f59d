"""One holder at a time for each instrument and each run file. The system frees a dead holder's locks."""

import contextlib
import getpass
import json
import os
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import filelock

from stressbench.core.errors import InputError
from stressbench.instruments.lock_files import key_of, lock_files, read_shared
from stressbench.instruments.rig import Rig

GUARDIAN = "the guardian of"
_GUARDIAN_WAIT_S = 20.0  # it needs seconds, unless the parts must cool first


class Busy(InputError):
    def __init__(self, what: str, holder: dict[str, Any]) -> None:
        template = "{purpose} (process {pid}, user {user}, since {since})"
        who = template.format(**holder) if holder else "another run"
        super().__init__(f"{what} is in use by {who}. Wait for that to end, or stop it with Ctrl-C.")
        self.pid = holder.get("pid")


def instrument_keys(rig: Rig) -> dict[str, str]:
    """The key of each instrument's lock, and its name for messages."""
    return {key_of(i.binding.resource): f"{i.label} at {i.binding.resource}" for i in rig if i.framing}


def run_file_key(path: Path) -> dict[str, str]:
    return {os.path.normcase(path.resolve()): str(path)}


@contextlib.contextmanager
def hold(keys: Iterable[tuple[str, str]], purpose: str, timeout_s: float = 0.0) -> Iterator[None]:
    """Take every lock, or raise Busy with who has it."""
    with contextlib.ExitStack() as stack:
        for key, name in sorted(keys):
            stack.enter_context(_hold_one(key, name, purpose, timeout_s))
        yield


@contextlib.contextmanager
def _hold_one(key: str, name: str, purpose: str, timeout_s: float) -> Iterator[None]:
    lock, holder_file = lock_files(key)
    began = time.monotonic()
    while True:
        try:
            lock.acquire(timeout=0.1)
            break
        except filelock.Timeout:
            holder = read_shared(holder_file)
            is_guardian = holder.get("purpose", "").startswith(GUARDIAN)
            if time.monotonic() - began > (_GUARDIAN_WAIT_S if is_guardian else timeout_s):
                raise Busy(name, holder) from None
        except OSError as error:
            raise InputError(
                f"The lock for {name} can't be made in {holder_file.parent}: {error.strerror}. "
                "Set STRESSBENCH_LOCKS to a folder that every user of this PC can write to."
            ) from None
    try:
        with contextlib.suppress(OSError, KeyError, ImportError):  # this file is only for messages
            since = time.strftime("%Y-%m-%d %H:%M")
            holder = {"purpose": purpose, "pid": os.getpid(), "user": getpass.getuser(), "since": since}
            holder_file.unlink(missing_ok=True)
            holder_file.write_text(json.dumps(holder), encoding="utf-8")
        yield
    finally:
        with contextlib.suppress(OSError):
            holder_file.unlink(missing_ok=True)
        lock.release()
