"""The guardian: a process of its own that makes the station safe if the runner dies or hangs.

It reads its configuration and then heartbeats from a pipe. It opens no instrument until it has to act, since
many take one connection only.
"""

import contextlib
import json
import math
import os
import queue
import sys
import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import psutil

from stressbench.core.clock import monotonic
from stressbench.core.errors import StressbenchError
from stressbench.runner import locks
from stressbench.runner.guard import DISMISSED, HANDED_OVER, READY
from stressbench.runner.notify import Notifier
from stressbench.runner.safe_state import SafeOutcome
from stressbench.runner.signals import handling_signals
from stressbench.runner.station_use import StationUse
from stressbench.runner.takeover import Takeover

_TICK_S = 0.1
_SLEPT_S = 2.0  # a tick this long means that the whole PC was suspended, not just the runner
_RETRY_FOR_S, _RETRY_SIMULATOR_FOR_S = 900.0, 30.0
_RETRY_EVERY_S = 3.0
_LOCK_RELEASE_S = 20.0  # a runner that gave up holds its locks until its notices have gone


def main() -> None:
    with handling_signals(lambda reason: None):  # at shut-down it must outlive the runner
        config = json.loads(sys.stdin.readline())
        guardian = Guardian(StationUse.from_dict(config["use"]), config["who"], config["notify"])
        runner = None
        with contextlib.suppress(psutil.Error, OSError):  # it may have died while we were starting
            runner = psutil.Process(config["pid"])
            print(READY, flush=True)
        cause = guardian.watch(guardian.use.source.station.heartbeat if config["heartbeat"] else math.inf)
        if cause == "hung" and runner:
            # It holds the connections and the locks, and might wake to switch the sources on again.
            with contextlib.suppress(psutil.Error):
                runner.kill()  # psutil checks that the process id has not been given to another
        if cause != "dismissed":
            guardian.take_over(cause, config["pid"])


class Guardian:
    def __init__(self, use: StationUse, who: str, notify: Sequence[str]) -> None:
        self.use, self._who, self._notify_urls = use, who, notify
        self._notifier: Notifier | None = None
        self._rig = use.rig()
        self._rig.load_visa()

    def watch(self, limit_s: float) -> str:
        """Wait, and say what the runner did: `dismissed` us, `died`, `hung`, or `gave up`."""
        lines: queue.Queue[str] = queue.Queue()
        threading.Thread(target=_read_lines, args=(lines,), daemon=True).start()
        parent, checked_at, was_gone = os.getppid(), monotonic(), False
        deadline = checked_at + limit_s
        while True:
            try:
                line = lines.get(timeout=_TICK_S)
            except queue.Empty:
                if was_gone:  # yet the pipe is open: a process that it forked has it too
                    return "died"
                before, checked_at, was_gone = checked_at, monotonic(), os.getppid() != parent
                if checked_at - before > _SLEPT_S:
                    deadline = max(deadline, checked_at + limit_s)
                elif checked_at > deadline:
                    return "hung"
                continue
            if line in (DISMISSED, HANDED_OVER, ""):
                return {DISMISSED: "dismissed", HANDED_OVER: "gave up", "": "died"}[line]
            checked_at = monotonic()
            with contextlib.suppress(ValueError):  # a line that its death cut short
                if line.startswith("{"):
                    self.use = StationUse.from_dict(json.loads(line))
                else:
                    deadline = max(deadline, checked_at + max(limit_s, float(line) + 1))

    def take_over(self, cause: str, runner_pid: int) -> None:
        self._make_safe_until_confirmed(cause, runner_pid)
        if self._notifier:
            self._notifier.flush()

    def _make_safe_until_confirmed(self, cause: str, runner_pid: int) -> None:
        """Or until a `resume`, a `safe` or a new run has made itself responsible for the same outputs."""
        use, opening = self.use, f"{self._who} {cause}. The guardian took over"
        simulated = use.source.station.simulated  # the ports of one that has gone may be given to another
        retry_for_s = _RETRY_SIMULATOR_FOR_S if simulated else _RETRY_FOR_S
        runner_lives = cause == "gave up"  # and, if it is a script, may resume from the same process
        was_registered, give_up_at, outcome = use.is_registered(), math.inf, None
        while True:
            purpose = f"{locks.GUARDIAN} {use.run_file or f'process {runner_pid}'}"
            with locks.Locks(purpose, takes_requests=True) as held:
                busy = self._lock(held, _LOCK_RELEASE_S if runner_lives else 1.5)
                if busy and not (runner_lives or outcome) and busy.pid in (None, runner_pid):
                    busy = None  # a process that the runner forked has inherited its locks
                if (was_registered or busy) and not use.is_registered():
                    return
                if not busy:
                    outcome = self._attempt(held, opening, outcome)
                    if not outcome.failed:
                        return use.unregister()
                    if outcome.needs_only_operator:
                        return None
                give_up_at = min(give_up_at, monotonic() + retry_for_s)
                if monotonic() > give_up_at:
                    problem = (
                        f"{busy} A source may still be on." if busy or not outcome else outcome.summary()
                    )
                    self._report(f"The guardian has stopped trying. {problem}", outcome, record=not busy)
                    return use.unregister() if simulated else None
            time.sleep(_RETRY_EVERY_S)

    def _lock(self, held: locks.Locks, timeout_s: float) -> locks.Busy | None:
        try:
            held.take(locks.instrument_keys(self._rig), timeout_s)
        except locks.Busy as busy:
            return busy
        except StressbenchError:
            pass  # the parts matter more than a lock that can't be made
        return None

    def _attempt(self, held: locks.Locks, opening: str, earlier: SafeOutcome | None) -> SafeOutcome:
        def on_cooling(status: str) -> None:
            self._report(f"{opening}. {status}")

        takeover = Takeover(held, "The first guardian", self._notify_urls, on_cooling)
        outcome = takeover.make_safe(self.use, self._rig, earlier=earlier and replace(earlier, notes=[]))
        if not earlier or outcome.failed.keys() != earlier.failed.keys():
            self._report(f"{opening}: {outcome}. {outcome.summary()}", outcome)
        return outcome

    def _report(self, message: str, outcome: SafeOutcome | None = None, *, record: bool = True) -> None:
        if record:
            self.use.record("guardian", message, outcome)
        with contextlib.suppress(StressbenchError):
            source = self.use.source.with_notify(self._notify_urls)
            title = Path(self.use.run_file).name or self.use.name
            self._notifier = self._notifier or Notifier(source, title, on_failure=lambda message: None)
            self._notifier.send("guardian", message)


def _read_lines(lines: queue.Queue[str]) -> None:
    with contextlib.suppress(OSError), open(sys.stdin.fileno(), encoding="ascii", closefd=False) as pipe:
        for line in pipe:
            lines.put(line.strip())
    lines.put("")
