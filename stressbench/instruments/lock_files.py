"""The files of the locks that runs hold. The runner takes the locks, and a link looks at them."""

import contextlib
import hashlib
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock
from pyvisa import rname

_LAN = re.compile(r"TCPIP\d*::(.+?)(?:(?:,1024)?::INST0::INSTR|::HISLIP0(?:,4880)?::INSTR|::5025::SOCKET)")


def key_of(resource: str) -> str:
    """A LAN instrument answers by several protocols. A gateway or a simulator holds several instruments."""
    address = rname.to_canonical_name(resource.upper()).upper()
    return lan[1] if (lan := _LAN.fullmatch(address)) else address


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:24]


def lock_files(key: str) -> tuple[filelock.BaseFileLock, Path]:
    """The lock, and the file that says who holds it."""
    stem = shared_folder() / digest(key)
    return filelock.FileLock(stem.with_suffix(".lock"), mode=0o666), stem.with_suffix(".json")


@contextlib.contextmanager
def other_holder(key: str) -> Iterator[str | None]:
    """Who holds the lock, if that is another live process. A free lock is held until the block ends."""
    lock, holder_file = lock_files(key)
    who = None
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(lock.acquire(timeout=0))
        except filelock.Timeout:
            if not (holder := read_shared(holder_file)):
                who = "another run"
            elif holder["pid"] != os.getpid() and _is_alive(holder["pid"]):  # a fork may outlive its holder
                who = f"{holder['purpose']} (process {holder['pid']})"
        except OSError:
            pass  # no run starts without its locks
        yield who


def _is_alive(pid: int) -> bool:
    import psutil

    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.AccessDenied)


def read_shared(file: Path) -> dict[str, Any]:
    try:
        return json.loads(file.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}


def shared_folder(*, survives_restart: bool = False) -> Path:
    """The same folder for every user and every shell of this PC, so not the one that TMPDIR names."""
    shared = "/var/tmp" if survives_restart else "/tmp"
    if os.name == "nt":
        shared = os.environ.get("PROGRAMDATA", tempfile.gettempdir())
    folder = Path(os.environ.get("STRESSBENCH_LOCKS") or Path(shared) / "stressbench-locks")
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True)
        folder.chmod(0o777)
        if sys.platform == "win32":  # or the lock file that one user leaves would keep all others out
            users = "*S-1-5-32-545:(OI)(CI)M"
            subprocess.run(["icacls", folder, "/grant", users], capture_output=True, check=False)
    return folder
