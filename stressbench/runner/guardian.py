"""The guardian: a process of its own that makes the station safe if the runner dies or hangs.

It reads its config and then heartbeats from a pipe. It opens no instrument until it has to act, since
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
from dataclasses import asdict, replace
from pathlib import Path

import psutil

from stressbench.core.clock import Clock, monotonic
from stressbench.core.documents import Document
from stressbench.core.errors import StressbenchError
from stressbench.core.stations import StationSource
from stressbench.instruments.rig import Rig
from stressbench.runfile.writer import RunWriter
from stressbench.runner import locks
from stressbench.runner.guard import DISMISSED, HANDED_OVER, READY, Record
from stressbench.runner.notify import Notifier
from stressbench.runner.safe_state import SafeOutcome, SafeState, make_safe
from stressbench.runner.signals import handling_signals

_TICK_S = 0.1
_SLEPT_S = 2.0  # a tick this long means that the whole PC stood still, not just the runner
_RETRY_FOR_S, _RETRY_SIMULATOR_FOR_S = 900.0, 30.0
_LOCK_RELEASE_S = 20.0  # a runner that gave up holds its locks until its notices have gone


def main() -> None:
    with handling_signals(lambda reason: None):  # at shut-down it must outlive the runner
        config = json.loads(sys.stdin.readline())
        attachments = {name: bytes.fromhex(content) for name, content in config["attachments"].items()}
        document = Document(config["stations_name"], config["stations"], None, attachments)
        source = StationSource.from_document(document, config["station"])
        rig = Rig(source, Clock(), roles=config["roles"])
        runner = psutil.Process(config["pid"])
        rig.load_visa()
        print(READY, flush=True)
        record = Record(*config["record"]) if config["record"] else None
        cause = _watch(source.station.heartbeat if record else math.inf)
        if cause == "hung":
            _kill(runner)
        if cause != "dismissed":
            _take_over(rig, source, SafeState(**config["safe_state"]), record, cause, runner.pid)


def _watch(limit_s: float) -> str:
    """Wait, and say what the runner did: `dismissed` us, `died`, `hung`, or `gave up` on an instrument."""
    lines: queue.Queue[str] = queue.Queue()

    def listen() -> None:
        with contextlib.suppress(OSError), open(sys.stdin.fileno(), encoding="ascii", closefd=False) as pipe:
            for line in pipe:
                lines.put(line.strip())
        lines.put("")

    threading.Thread(target=listen, daemon=True).start()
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
        deadline = max(deadline, checked_at + max(limit_s, float(line) + 1))


def _kill(runner: psutil.Process) -> None:
    """A hung runner holds the connections and the locks, and might wake to switch the sources on again."""
    with contextlib.suppress(psutil.Error):
        runner.kill()  # psutil checks that the process id has not been given to another


def _take_over(
    rig: Rig, source: StationSource, state: SafeState, record: Record | None, cause: str, runner_pid: int
) -> None:
    keys, guarded = locks.instrument_keys(rig).items(), record.run_file if record else f"process {runner_pid}"
    # The ports of a simulator that has gone may be given to another.
    give_up_at = monotonic() + (_RETRY_SIMULATOR_FOR_S if source.station.simulated else _RETRY_FOR_S)
    runner_lives = cause == "gave up"  # and, if it is a script, may resume from the same process
    earlier = None
    while True:
        with contextlib.ExitStack() as stack:
            try:
                timeout_s = _LOCK_RELEASE_S if runner_lives else 1.5
                stack.enter_context(locks.hold(keys, f"{locks.GUARDIAN} {guarded}", timeout_s))
            except locks.Busy as busy:
                if runner_lives or earlier or busy.pid not in (None, runner_pid):
                    return  # a resume or `safe` has the station now, and begins by making it safe
            except StressbenchError:
                pass  # the parts matter more than a lock that can't be made
            outcome = make_safe(rig, state, earlier=earlier)
            rig.close()
            changed = not earlier or outcome.failed.keys() != earlier.failed.keys()
            message = f"The runner {cause}. The guardian took over: {outcome}."
            if changed and record:
                _record(record, message, outcome)
        if changed:
            _notify(source, Path(record.run_file).name if record else source.name, message)
        if not outcome.failed or monotonic() > give_up_at:
            return
        earlier = replace(outcome, notes=[])
        time.sleep(3.0)


def _record(record: Record, message: str, outcome: SafeOutcome) -> None:
    path, origin = Path(record.run_file), record.clock_origin
    ended = None if outcome.stress_ended is None else outcome.stress_ended - origin
    details = asdict(outcome) | {"stress_ended": ended}
    if path.exists():
        with contextlib.suppress(StressbenchError), contextlib.closing(RunWriter(path)) as writer:
            writer.release_space()
            writer.add_event(monotonic() - origin, time.time(), "guardian", message, details)
            writer.commit()


def _notify(source: StationSource, title: str, message: str) -> None:
    with contextlib.suppress(StressbenchError):
        notifier = Notifier(source, title, on_failure=lambda message: None)
        notifier.send("guardian", message)
        notifier.flush()
