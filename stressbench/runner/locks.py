"""One holder at a time for each instrument and each run file. The system frees a dead holder's locks."""

import contextlib
import getpass
import hashlib
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import filelock

from stressbench.core.errors import InputError
from stressbench.instruments.rig import Rig, canonical_address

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
    return {_key(i.binding.resource): f"{i.label} at {i.binding.resource}" for i in rig if i.framing}


def _key(resource: str) -> str:
    """A LAN instrument answers by several protocols. A gateway or a simulator holds several instruments."""
    address = canonical_address(resource).upper()
    lan = re.fullmatch(r"TCPIP\d*::(.+)::(?:INST0::INSTR|HISLIP0::INSTR|5025::SOCKET)", address)
    return lan[1] if lan else address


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
    stem = _folder() / hashlib.sha256(key.encode(errors="replace")).hexdigest()[:24]
    lock, holder_file = filelock.FileLock(stem.with_suffix(".lock"), mode=0o666), stem.with_suffix(".json")
    began = time.monotonic()
    while True:
        try:
            lock.acquire(timeout=0.1)
            break
        except filelock.Timeout:
            holder = _read_holder(holder_file)
            is_guardian = holder.get("purpose", "").startswith(GUARDIAN)
            if time.monotonic() - began > (_GUARDIAN_WAIT_S if is_guardian else timeout_s):
                raise Busy(name, holder) from None
        except OSError as error:
            raise InputError(
                f"The lock for {name} can't be made in {stem.parent}: {error.strerror}. "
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


def _read_holder(holder_file: Path) -> dict[str, Any]:
    try:
        return json.loads(holder_file.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}


def _folder() -> Path:
    """The same folder for every user and every shell of this PC, so not the one that TMPDIR names."""
    shared = os.environ.get("PROGRAMDATA", tempfile.gettempdir()) if os.name == "nt" else "/tmp"
    folder = Path(os.environ.get("STRESSBENCH_LOCKS") or Path(shared) / "stressbench-locks")
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True)
        folder.chmod(0o777)
        if sys.platform == "win32":  # or the lock file that one user leaves would keep all others out
            users = "*S-1-5-32-545:(OI)(CI)M"
            subprocess.run(["icacls", folder, "/grant", users], capture_output=True, check=False)
    return folder
