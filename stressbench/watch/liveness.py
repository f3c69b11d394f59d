"""Detect whether a runner is alive, without communicating with it."""

import platform
from collections.abc import Mapping
from typing import Any, Literal

import psutil

SILENT_AFTER_S = 90.0  # a live runner commits at least every 30 s
_SAME_START_S = 2.0

Process = Literal["alive", "gone", "replaced", "unknown"]


def find_process(session: Mapping[str, Any]) -> Process:
    """What has become of the process that recorded this `started` or `resumed` event."""
    if session.get("host") != platform.node():
        return "unknown"
    try:
        process = psutil.Process(session["pid"])
        if process.status() == psutil.STATUS_ZOMBIE:
            return "gone"
        same = abs(process.create_time() - session["process_started"]) < _SAME_START_S
    except psutil.NoSuchProcess:
        return "gone"
    except psutil.AccessDenied:
        return "unknown"
    return "alive" if same else "replaced"


class CommitAge:
    """How old a run's last commit is. The runner's clock may be wrong, so its timestamp is clamped
    to between the last check that did not see the commit and the first that did."""

    def __init__(self) -> None:
        self._scan: int | None = None
        self._stamp = self._first_seen_at = self._checked_at = 0.0
        self._absent_at = -float("inf")

    def observe(self, scan: int, stamp: float, now: float) -> None:
        if scan != self._scan:
            if self._scan is not None:
                self._absent_at = self._checked_at
            self._scan, self._stamp, self._first_seen_at = scan, stamp, now
        self._checked_at = now

    def seconds(self, now: float) -> float:
        return now - min(max(self._stamp, self._absent_at), self._first_seen_at)

    def seen_growing(self, now: float) -> bool:
        return now - self._absent_at < SILENT_AFTER_S
