"""Termination signals become a request to stop, which takes effect between two exchanges on the wire."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

from stressbench.core.errors import RunStopped

_REASONS = {
    "SIGINT": "Ctrl-C",
    "SIGTERM": "a request to terminate",
    "SIGHUP": "the closing of the terminal",
    "SIGBREAK": "Ctrl-Break",
}


@contextlib.contextmanager
def handling_signals(handle: Callable[[str], None]) -> Iterator[None]:
    """Call `handle` with the reason, in place of dying."""
    before: dict[int, Any] = {}
    if threading.current_thread() is threading.main_thread():
        for name, reason in _REASONS.items():
            number = getattr(signal, name, None)
            under_nohup = number and name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
            if number and not under_nohup:
                before[number] = signal.signal(number, lambda *_, reason=reason: handle(reason))
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)


class Interrupted(RunStopped):
    """Someone asked the run to stop. Nothing is wrong with the bench."""


class StopRequest:
    def __init__(self) -> None:
        self.reason: str | None = None
        self.deferred = False

    def request(self, reason: str, say: Callable[[str], None]) -> None:
        say("Still making the station safe. Please wait." if self.reason else "Stopping safely.")
        self.reason = self.reason or reason

    def raise_if_requested(self) -> None:
        if self.reason and not self.deferred:
            raise Interrupted(f"Stopped by {self.reason}.")

    @contextlib.contextmanager
    def deferring(self) -> Iterator[None]:
        """For what must not be cut short, such as a ramp down."""
        before, self.deferred = self.deferred, True
        try:
            yield
        finally:
            self.deferred = before
