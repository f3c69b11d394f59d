"""What a run records, each entry with its time."""

import math
import time
from collections.abc import Callable, Iterable
from typing import Any

from stressbench.core.clock import Clock
from stressbench.core.quantities import show_duration
from stressbench.runfile.reader import RunFile
from stressbench.runfile.stress_clock import StressClock
from stressbench.runfile.writer import RunWriter, as_json

_MAX_COMMIT_INTERVAL_S = 30.0  # of real time: after a crash, at most this much stress is uncertain
_STALL_S = 5.0  # this much longer than anything should have taken means that the PC was suspended


class Journal:
    def __init__(self, past: RunFile, writer: RunWriter, clock: Clock, origin: float) -> None:
        self.writer = writer
        self.clock = clock
        self.origin = origin  # the clock's reading when the run began
        self.stalls = 0
        self._last_beat_at = self._expected_by = self.elapsed()
        self.stress = StressClock(self.beat, writer.pending["stress"].append)
        self.stress.restore(past)
        self.steps = past.steps()
        self.activity = ""
        self.next_readout_at: float | None = None  # in elapsed time
        self.before_commit: Callable[[], Any] = lambda: None  # returns the simulated bench's state, if any
        self.on_event: Callable[[str, str], None] = lambda kind, message: None
        self.on_file_recovered: Callable[[str], None] = lambda message: None
        self._ends_at = self.elapsed() + past.remaining_s
        self._committed_activity = ""
        self._committed_at = time.monotonic()

    def elapsed(self) -> float:
        return self.clock.now() - self.origin

    def beat(self, busy_for: float = 0.0) -> float:
        """The time now. If the PC has slept since this was last called, stress in between is uncertain."""
        now, last = self.elapsed(), self._last_beat_at
        stalled = not self.clock.virtual and now - self._expected_by > _STALL_S
        self._last_beat_at, self._expected_by = now, max(self._expected_by, now + busy_for)
        if stalled and self.stress.set_aside(last, now):
            self.stalls += 1
            message = f"The PC was suspended for {show_duration(now - last)}. Stress meanwhile is uncertain."
            self.add_event("gap", message, doubtful_s=now - last)
        return now

    @property
    def remaining_s(self) -> float:
        return max(self._ends_at - self.elapsed(), 0.0)

    @remaining_s.setter
    def remaining_s(self, seconds: float) -> None:
        self._ends_at = self.elapsed() + seconds

    def add_readings(
        self, quantity: str, readings: Iterable[tuple[str, float | None, str | None]], phase: str
    ) -> None:
        """Each is a unit, a value and a flag."""
        scan, elapsed, utc = self.writer.scan, self.beat(), self.clock.utc()
        stamp, add = self.stress.stamp, self.writer.pending["readings"].append
        for unit, value, flag in readings:
            if value is None or not math.isfinite(value):
                value, flag = None, flag or "overflow"
            else:
                value = float(value)
            add((scan, elapsed, utc, unit, quantity, value, flag, stamp(unit, elapsed), phase))

    def add_series(
        self, unit: str, quantity: str, readings: Iterable[tuple[float, float | None, str | None]], phase: str
    ) -> None:
        """Each is an elapsed time, a value and a flag."""
        scan, utc_at_start = self.writer.scan, self.clock.utc() - self.beat()
        stamp, add = self.stress.stamp, self.writer.pending["readings"].append
        for at, value, flag in readings:
            if value is None or not math.isfinite(value):
                value, flag = None, flag or "overflow"
            add((scan, at, utc_at_start + at, unit, quantity, value, flag, stamp(unit, at), phase))

    def add_waveform(
        self,
        name: str,
        codes: Any,
        start_s: float,
        interval_s: float,
        scale: float,
        zero: float,
        details: dict[str, Any],
    ) -> None:
        when = (self.writer.scan, self.elapsed(), self.clock.utc())
        samples = (codes.dtype.str, codes.tobytes(), as_json(details))
        self.writer.pending["waveforms"].append((*when, name, start_s, interval_s, scale, zero, *samples))

    def add_event(self, kind: str, message: str, /, **details: Any) -> None:
        self.writer.add_event(self.elapsed(), self.clock.utc(), kind, message, details)
        self.on_event(kind, message)

    def add_finding(self, kind: str, key: str, data: dict[str, Any]) -> None:
        self.writer.add_finding(self.elapsed(), self.clock.utc(), kind, key, data)

    def mark_step(self, path: str, state: str, value: Any = None) -> None:
        """Commits, so that the step's readings and the fact that it is done land together."""
        self.writer.pending["steps"].append((self.writer.scan, path, state, as_json(value)))
        self.steps[path] = (state, value)
        self.commit()

    def check_file(self, *, thorough: bool = False) -> None:
        """A run file that was deleted, moved or overwritten is saved again."""
        if message := self.writer.recover_if_lost(thorough=thorough):
            self.on_file_recovered(message)

    def commit(self) -> None:
        self.check_file()
        activity = self.activity if self.activity != self._committed_activity else None
        scan = (self.beat(), self.clock.utc(), activity, self.remaining_s)
        self.writer.commit(scan, self.before_commit())
        self._committed_activity, self._committed_at = self.activity, time.monotonic()

    def flush(self) -> None:
        """Commit if there is anything to, or if the last commit was long ago."""
        silent = False
        if not self.clock.virtual:
            self.check_file()  # a kill before the next commit would lose it all
            silent = time.monotonic() - self._committed_at > _MAX_COMMIT_INTERVAL_S
        if silent or any(self.writer.pending.values()):
            self.commit()
