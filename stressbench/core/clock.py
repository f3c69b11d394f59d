"""The one source of time for drivers and procedures, so that a dry run can put a virtual one in its place."""

import sys
import time
from collections.abc import Callable

_SLICE_S = 0.1


def monotonic() -> float:
    """Seconds that no change of the wall clock moves, and that go on counting while the PC sleeps."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    elif sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    else:  # on Windows it is system-wide and counts sleep; before Python 3.13, `monotonic` ticks at 16 ms
        return time.perf_counter()


class Clock:
    """Real time. Every wait calls `beat`, which sends the run's heartbeat and is the only place
    where a request to stop takes effect: never in the middle of an exchange or a commit."""

    virtual = False

    def __init__(self) -> None:
        self.on_beat: Callable[[float], None] = lambda busy_for: None

    def now(self) -> float:
        return monotonic()

    def utc(self) -> float:
        return time.time()

    def beat(self, busy_for: float = 0.0) -> None:
        """Call before anything that may block, with the longest that it can take."""
        self.on_beat(busy_for)

    def sleep(self, seconds: float) -> None:
        end = self.now() + seconds
        while (left := end - self.now()) > 0:
            self.beat()
            time.sleep(min(left, _SLICE_S))

    def await_poll(self, period: float, longest: float) -> float:
        """Wait for the next of a series of polls, `longest` at most.

        A virtual clock skips polls during which nothing can change. Returns the seconds that the
        skipped polls cover, which is 0 on the real clock.
        """
        self.sleep(min(period, longest))
        return 0.0
