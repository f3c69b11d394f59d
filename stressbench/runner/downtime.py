"""Placing a resumed run on its own time line, whatever has happened to the PC and its wall clock."""

import contextlib
import platform
from pathlib import Path

from stressbench.core.clock import Clock
from stressbench.runfile.reader import RunFile


def boot_id() -> str:
    """Tells one start of the PC from the next. Empty where the system does not say."""
    with contextlib.suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text(encoding="ascii").strip()
    return ""


def clock_origin(past: RunFile, clock: Clock) -> float:
    """What the clock would have read when the run began.

    The downtime only ever counts as uncertain stress time, so where it is not known exactly, the longest
    estimate is the conservative one.
    """
    if clock.virtual:
        return 0.0  # the bench's time is stored with it
    if not past.sessions:
        return clock.now()
    session = past.sessions[-1].details
    # What a person adds to a run that is not live is dated then, but timed at the run's end.
    last = next(event for event in reversed(past.events) if "user" not in event.details)
    same_pc = session["host"] == platform.node()
    by_monotonic = clock.now() - session["clock_origin"]
    if same_pc and session["boot_id"] and session["boot_id"] == boot_id():
        return session["clock_origin"]
    known = max(past.elapsed_s, last.elapsed_s)
    estimates = [known, last.elapsed_s + clock.utc() - last.utc]
    if same_pc:
        restarted = bool(session["boot_id"]) or by_monotonic < known
        estimates.append(known + clock.now() if restarted else by_monotonic)  # at least its uptime
    return clock.now() - max(estimates)


def stress_ended_at(past: RunFile) -> float | None:
    """When the guardian, `safe` or `resume` first confirmed that stress had ended, since the last start."""
    ended = None
    for event in reversed(past.events):
        if event.kind in ("started", "resumed"):
            break
        if (
            event.kind in ("guardian", "safe", "switched off")
            and event.details.get("stress_ended") is not None
        ):
            ended = event.details["stress_ended"]
    return ended
