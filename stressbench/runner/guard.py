"""The runner's end of the guardian: start it, keep telling it that we are alive, and dismiss it."""

import contextlib
import json
import os
import subprocess
import sys
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from stressbench.core.errors import RunStopped
from stressbench.core.stations import StationSource
from stressbench.runner.safe_state import SafeState

READY, DISMISSED, HANDED_OVER = "ready", "dismissed", "handed over"
_BEAT_S = 0.2


class Record(NamedTuple):
    """Where the guardian records what it did."""

    run_file: str
    clock_origin: float


class Guard:
    """With no `record`, it guards a script: against its death only, since one that is idle is not hung."""

    def __init__(
        self, source: StationSource, roles: list[str], safe_state: SafeState, record: Record | None = None
    ) -> None:
        document = source.document
        self._config = {
            "pid": os.getpid(),
            "station": source.name,
            "stations_name": document.name,
            "stations": document.text,
            "attachments": {name: content.hex() for name, content in document.attachments.items()},
            "roles": roles,
            "safe_state": asdict(safe_state),
            "record": record,
        }
        self._limit_s = source.station.heartbeat
        self._last_beat = 0.0
        self._process = self._start()

    @property
    def pid(self) -> int:
        return self._process.pid

    def beat(self, busy_for: float) -> None:
        now = time.monotonic()
        if now - self._last_beat > _BEAT_S or busy_for + 1 > self._limit_s:
            self._last_beat = now
            _send_line(self._process, f"{busy_for:.3f}")

    def restart_if_dead(self) -> bool:
        """No run goes on unguarded. True if a new guardian had to be started."""
        if self._process.poll() is None:
            return False
        self._close_pipe()
        self._process = self._start()
        return True

    def dismiss(self, *, station_is_safe: bool) -> None:
        """Unless the station is safe, the guardian stays to try again."""
        _send_line(self._process, DISMISSED if station_is_safe else HANDED_OVER)
        self._close_pipe()
        if station_is_safe:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(2.0)

    def _close_pipe(self) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.close()

    def _start(self) -> "subprocess.Popen[bytes]":
        # -P keeps the user's folder, with its own serial.py or queue.py, off the import path.
        root = str(Path(__file__).parents[2])
        program = f"import sys; sys.path.append({root!r}); import stressbench.runner.guardian as g; g.main()"
        process = _spawn_detached([sys.executable, "-P", "-c", program])
        _send_line(process, json.dumps(self._config))
        assert process.stdout is not None
        with process.stdout:
            output = []
            for line in process.stdout:
                output.append(line.decode(errors="replace").strip())
                if output[-1] == READY:
                    return process
        raise RunStopped(f"The guardian did not start, so nothing may be energised: {' '.join(output[-1:])}")


def _send_line(process: "subprocess.Popen[bytes]", line: str) -> None:
    assert process.stdin is not None
    with contextlib.suppress(OSError, ValueError):  # a dead guardian is noticed by `restart_if_dead`
        process.stdin.write(line.encode("ascii") + b"\n")
        process.stdin.flush()


def _spawn_detached(command: list[str]) -> "subprocess.Popen[bytes]":
    """Start a process that survives Ctrl-C in the terminal, and the terminal's closing."""
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        try:  # an editor's terminal kills its whole job when it closes
            return subprocess.Popen(
                command, creationflags=flags | subprocess.CREATE_BREAKAWAY_FROM_JOB, **pipes
            )
        except OSError:
            return subprocess.Popen(command, creationflags=flags, **pipes)
    else:
        return subprocess.Popen(command, start_new_session=True, **pipes)
