"""Each unit's time under stress: what is certain, and what more there may have been."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from stressbench.runfile.reader import RunFile, StressRow

State = Literal["on", "off", "doubtful"]


@dataclass
class _UnitTime:
    state: str = "off"  # or "on", or "doubtful": it may or may not be under stress
    since: float = 0.0
    certain: float = 0.0
    doubtful: float = 0.0


class StressClock:
    """Time counts as certain up to the last moment at which conditions were seen to be right. A failure's
    interval ends at `at_most`, so uncertain time widens it; a survivor is credited with `certain` only."""

    def __init__(self, now: Callable[[], float], log: Callable[[StressRow], None] = lambda row: None) -> None:
        self._now = now
        self._log = log
        self._times: dict[str, _UnitTime] = {}
        self._confirmed_at = 0.0

    @classmethod
    def of(cls, run_file: RunFile) -> "StressClock":
        """The clock as it stood at the file's last commit."""
        clock = cls(lambda: run_file.elapsed_s)
        clock.restore(run_file)
        return clock

    def restore(self, run_file: RunFile) -> None:
        for row in run_file.stress_rows():
            self._times[row.unit] = _UnitTime(row.state, row.elapsed_s, row.certain_s, row.doubtful_s)
        self._confirmed_at = run_file.elapsed_s

    def start(self, units: Iterable[str]) -> None:
        """Stress on these units, given by name, begins now."""
        self._change(units, "on", self._now())

    def stop(self, units: Iterable[str]) -> None:
        """Stress on these units, given by name, ends now."""
        self._change(units, "off", self._now())

    def set_state(self, units: Iterable[str], state: State, since: float) -> None:
        """Record a change that was only found out afterwards.

        Args:
            units: Their names.
            state: Under stress, not under stress, or either.
            since: In the run's elapsed time. It must not be before a unit's latest reading.
        """
        self._change(units, state, since)

    def doubt(self, units: Iterable[str]) -> None:
        """Something went wrong, at an unknown time since conditions were last seen to be right."""
        self._change([unit for unit in units if self.state(unit) == "on"], "doubtful", self._confirmed_at)

    def certain(self, unit: str) -> float:
        """The seconds of stress that the unit is known to have had."""
        return self._totals_now(unit)[0]

    def at_most(self, unit: str) -> float:
        """The most seconds of stress that the unit can have had."""
        return sum(self._totals_now(unit))

    def state(self, unit: str) -> str:
        return self._times[unit].state if unit in self._times else "off"

    # The rest is the runner's.

    @property
    def active(self) -> list[str]:
        return [unit for unit, unit_time in self._times.items() if unit_time.state != "off"]

    def confirm(self, at: float) -> None:
        self._confirmed_at = max(self._confirmed_at, at)

    def stamp(self, unit: str, at: float) -> float | None:
        """The stress time for a reading. Once written, it is never taken back."""
        unit_time = self._times.get(unit)
        if unit_time is None:
            return None
        if unit_time.state != "on":
            return unit_time.certain
        self._confirmed_at = max(self._confirmed_at, at)
        return max(unit_time.certain + at - unit_time.since, 0.0)

    def set_aside(self, since: float, until: float) -> bool:
        """Mark an unmonitored period as uncertain. Returns whether any unit was under stress."""
        units = [unit for unit, unit_time in self._times.items() if unit_time.state == "on"]
        self._change(units, "doubtful", since)
        self._change(units, "on", until)
        return bool(units)

    def end_all(self, at: float) -> float:
        """Stress ended some time between the last confirmation and `at`. Returns how long that is."""
        units = self.active
        self.doubt(units)
        gap = max((at - self._times[unit].since for unit in units), default=0.0)
        self._change(units, "off", at)
        return max(gap, 0.0)

    def _change(self, units: Iterable[str], state: str, at: float) -> None:
        for unit in units:
            before = self._times.get(unit) or _UnitTime(since=at)
            if unit not in self._times or before.state != state:
                when = max(at, before.since)
                after = self._times[unit] = _UnitTime(state, when, *self._totals(before, when))
                self._log(StressRow(when, unit, state, after.certain, after.doubtful))

    def _totals_now(self, unit: str) -> tuple[float, float]:
        now = self._now()  # first, since finding that the PC slept changes the totals
        return self._totals(self._times.get(unit) or _UnitTime(), now)

    @staticmethod
    def _totals(unit_time: _UnitTime, at: float) -> tuple[float, float]:
        passed = max(at - unit_time.since, 0.0)
        return (
            unit_time.certain + (passed if unit_time.state == "on" else 0.0),
            unit_time.doubtful + (passed if unit_time.state == "doubtful" else 0.0),
        )
