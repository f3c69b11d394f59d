"""Showing how far a long job on files has come."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_EVERY_S, _EVERY_S_IN_A_LOG = 0.2, 2.0


@contextmanager
def counting(label: str, total: int, quiet: bool) -> Iterator[Callable[[], None]]:
    """Yields what to call after each item. A terminal gets one line that changes, and a log a few lines."""
    in_terminal = bool(sys.stderr and sys.stderr.isatty())
    interval = _EVERY_S if in_terminal else _EVERY_S_IN_A_LOG
    done, due = 0, time.monotonic() + interval

    def advance() -> None:
        nonlocal done, due
        done += 1
        if not quiet and total > 1 and (done == total or time.monotonic() >= due):
            due = time.monotonic() + interval
            print(f"{label}: {done:,} of {total:,}", end="\r" if in_terminal else "\n", file=sys.stderr)

    try:
        yield advance
    finally:
        if in_terminal and not quiet and total > 1:
            print(file=sys.stderr)
