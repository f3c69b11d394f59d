"""The runner's end of the guardian: start it, keep it alive, send it heartbeats, and dismiss it."""

import contextlib
import json
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from stressbench.core.errors import RunStopped
from stressbench.runner.station_use import StationUse

READY, DISMISSED, HANDED_OVER = "ready", "dismissed", "handed over"
_BEAT_S = 0.2

_log = logging.getLogger(__name__)


class Guard:
    """A guardian that dies is replaced, whatever this process is doing, until it is dismissed."""

    def __init__(self, use: StationUse, who: str, notify: Sequence[str], *, heartbeat: bool = False) -> None:
        """`who` names this process in the guardian's messages. With no `heartbeat` it is guarded against
        its death only, since a script that is idle is not hung."""
        self.restarts = 0
        self.failure: RunStopped | None = None  # set if no new guardian could be started
        self.use = use
        # This goes down a pipe, and never on a command line, where all could read the `notify` URLs.
        self._config = {"pid": os.getpid(), "who": who, "notify": list(notify), "heartbeat": heartbeat}
        self._limit_s = use.source.station.heartbeat
        self._last_beat = self._busy_until = 0.0
        self._process = self._start()
        use.register()
        self._ending = threading.Event()
        self._monitor = threading.Thread(target=self._keep_alive, daemon=True)
        self._monitor.start()

    @property
    def pid(self) -> int:
        return self._process.pid

    def beat(self, busy_for: float) -> None:
        now = time.monotonic()
        self._busy_until = max(self._busy_until, now + busy_for)
        if now - self._last_beat > _BEAT_S or busy_for + 1 > self._limit_s:
            self._last_beat = now
            _send_line(self._process, f"{busy_for:.3f}")

    def update(self, use: StationUse) -> None:
        """The run file has moved."""
        self.use = use
        use.register()
        _send_line(self._process, json.dumps(asdict(use)))

    def dismiss(self, *, station_is_safe: bool) -> None:
        """Unless the station is safe, the guardian stays to try again."""
        if station_is_safe:
            self.use.unregister()
            self.release()
            return
        self._stop_monitor()
        self._restart_if_dead()
        _send_line(self._process, HANDED_OVER)
        _close_pipe(self._process)

    def release(self) -> None:
        """End the guardian, and leave the station's state to the caller."""
        self._stop_monitor()
        _send_line(self._process, DISMISSED)
        _close_pipe(self._process)
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(2.0)

    def _stop_monitor(self) -> None:
        self._ending.set()
        self._monitor.join()

    def _keep_alive(self) -> None:
        while not self._ending.wait(_BEAT_S) and not self.failure:
            self._restart_if_dead()

    def _restart_if_dead(self) -> None:
        if self._process.poll() is None:
            return
        _close_pipe(self._process)
        try:
            self._process = self._start()
        except RunStopped as failure:
            _log.warning("%s", failure)
            self.failure = failure
        else:
            _send_line(self._process, f"{max(self._busy_until - time.monotonic(), 0):.3f}")
            self.restarts += 1

    def _start(self) -> "subprocess.Popen[bytes]":
        try:
            process = spawn_detached(python_command("stressbench.runner.guardian"))
        except OSError as error:
            raise RunStopped(f"The guardian did not start, so nothing may be energised: {error}") from None
        assert process.stdout is not None
        output = ""
        try:
            _send_line(process, json.dumps(self._config | {"use": asdict(self.use)}))
            with process.stdout:
                for line in process.stdout:
                    if (output := line.decode(errors="replace").strip()) == READY:
                        return process
            raise RunStopped(f"The guardian did not start, so nothing may be energised: {output}")
        except BaseException:
            process.kill()
            _close_pipe(process)
            raise


def _send_line(process: "subprocess.Popen[bytes]", line: str) -> None:
    assert process.stdin is not None
    with contextlib.suppress(OSError, ValueError):  # a dead guardian is noticed by `_keep_alive`
        process.stdin.write(line.encode("ascii") + b"\n")
        process.stdin.flush()


def _close_pipe(process: "subprocess.Popen[bytes]") -> None:
    assert process.stdin is not None
    with contextlib.suppress(OSError):
        process.stdin.close()


def python_command(module: str) -> list[str]:
    """What calls one of our modules' `main`. -P keeps the user's own serial.py off the import path."""
    root = str(Path(__file__).parents[2])
    return [
        sys.executable,
        "-P",
        "-c",
        f"import sys; sys.path.append({root!r}); import {module} as m; m.main()",
    ]


def spawn_detached(command: list[str], **options: Any) -> "subprocess.Popen[bytes]":
    """Start a process that survives Ctrl-C in the terminal, and the terminal's closing."""
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    pipes |= options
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
