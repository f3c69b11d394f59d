"""Watching each unit's supply current for opens, shorts, drift and thermal runaway."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from stressbench.core.errors import RunStopped
from stressbench.core.quantities import show
from stressbench.procedures.life_test.boards import read_units, record_units
from stressbench.procedures.life_test.recipe import Monitor
from stressbench.procedures.life_test.unit_tracker import TrackedUnit, UnitTracker
from stressbench.runner.run import Run

_FOLLOW_S, _STILL_RISING = 30.0, 1.02
_MANY = 4
_RECENT_ROWS = 100_000
_SOUND = "quantity = 'current_a' AND phase = 'stress' AND value IS NOT NULL"

Currents = Mapping[str, float | None]


def is_board_suspect(tracker: UnitTracker, failing: Sequence[TrackedUnit]) -> str | None:
    """Parts don't fail in step. Returns the board most of whose units seem to, if there is one."""
    on_board = Counter(unit.board for unit in tracker.good)
    counts = Counter(unit.board for unit in failing)
    return next((board for board, n in counts.items() if n >= _MANY and n > on_board[board] / 2), None)


def refuse_common_cause(tracker: UnitTracker, failing: Sequence[TrackedUnit], what: str, cure: str) -> None:
    if board := is_board_suspect(tracker, failing):
        count, of = (sum(unit.board == board for unit in units) for units in (failing, tracker.good))
        raise RunStopped(
            f"{count} of the {of} units on board {board} {what} at once, so none was "
            f"counted as failed. {cure}"
        )


class CurrentWatch:
    """A reading that raises suspicion is kept, in the phase `suspect`. Only a second one can fail a unit."""

    def __init__(self, run: Run, tracker: UnitTracker, limits: Monitor) -> None:
        self._run, self._tracker, self._limits = run, tracker, limits
        record = run.read_back()
        self._first: dict[str, float] = record.findings("baseline").get("current_a", {})
        # Only the file's end is read: after a hold the parts are live, and the guardian is waiting.
        recent = [record.reading_count - max(_RECENT_ROWS, 50 * len(tracker.units))]
        latest = list(
            record.grouped("unit, max(id), value, stress_s", "unit", f"id > ? AND {_SOUND}", recent)
        )
        self._last: dict[str, float] = {unit: value for unit, _, value, _ in latest}
        self._last_age: dict[str, float] = {unit: age for unit, _, _, age in latest}
        self._warned: set[tuple[str, str]] = set()

    def last_good(self, unit: TrackedUnit) -> float:
        return self._last_age.get(unit.name, 0.0)

    def screen(self) -> None:
        """Before any stress: a bad contact or a dead part is no lifetime."""
        units = self._tracker.good
        currents = self._read(units)
        self._record(currents, "pre-check")
        self._confirm([unit for unit in units if self._hard_fault(currents[unit.name])])

    def scan(self) -> bool:
        """Log every unit's current. True if any gave cause for a second look."""
        run, units = self._run, self._tracker.good
        currents = self._read(units)
        suspects = [self._tracker.units[name] for name in self._suspects(currents)]
        if suspects:
            run.check()  # a supply that has just tripped leaves its whole board reading open
            self._record({unit.name: currents.pop(unit.name) for unit in suspects}, "suspect")
        self._accept(currents)
        if suspects:
            self._follow(self._confirm(suspects))
        return bool(suspects)

    def _confirm(self, suspects: Sequence[TrackedUnit]) -> dict[str, float | None]:
        """Fail those that read open or short again. Returns the others' currents."""
        again = self._read(suspects)
        self._run.check()
        self._record(again, "pre-check" if self._tracker.screening else "suspect")
        failing = [(unit, fault) for unit in suspects if (fault := self._hard_fault(again[unit.name]))]
        cure = "Check its cables and fuse, the shunts' wiring, and the recipe's `monitor` limits."
        refuse_common_cause(self._tracker, [unit for unit, _ in failing], "read open or short", cure)
        for unit, mode in failing:
            detail = f"{mode}, drawing {show(again.pop(unit.name) or 0.0, 'A', 3)}"
            self._tracker.fail(unit, mode, detail, self.last_good(unit), must_go=mode == "short")
        return again

    def _follow(self, before: dict[str, float | None]) -> None:
        """Tell a runaway, which goes on rising, from a drift, a step and a passing spike."""
        still = self._suspects(before)
        for name in [name for name in before if name not in still]:
            self._warn(name, "had one odd reading. It is kept, and not counted as a failure")
            self._accept({name: before.pop(name)})
        if not before:
            return
        self._run.wait(_FOLLOW_S, every=5.0)
        units = [self._tracker.units[name] for name in before]
        now = self._read(units)
        self._run.check()
        faults = [(unit, fault) for unit in units if (fault := self._soft_fault(unit, before, now))]
        cure = "Check its supply's sense leads, the scanner and the air flow."
        refuse_common_cause(self._tracker, [unit for unit, _ in faults], "changed their current", cure)
        for unit, (mode, detail) in faults:
            self._record({unit.name: now.pop(unit.name)}, "suspect")
            self._tracker.fail(unit, mode, detail, self.last_good(unit), must_go=mode == "runaway")
        self._accept(now)

    def _suspects(self, currents: Currents) -> list[str]:
        """A reading that is missing becomes NaN, which passes every limit."""
        now, last, first = (
            np.array([*map(readings.get, currents)], float)
            for readings in (currents, self._last, self._first)
        )
        limits = self._limits
        odd = limits.is_outside(now) | limits.has_risen(now, last) | limits.has_drifted(now, first)
        return list(compress(currents, odd.tolist()))

    def _hard_fault(self, current: float | None) -> str | None:
        if current is None or not self._limits.is_outside(current):
            return None
        return "short" if current > self._limits.short_above else "open"

    def _soft_fault(self, unit: TrackedUnit, before: Currents, now: Currents) -> tuple[str, str] | None:
        earlier, current = before[unit.name], now[unit.name]
        if earlier is None or current is None or not self._suspects({unit.name: current}):
            return None
        last = self._last.get(unit.name, earlier)
        if current > earlier * _STILL_RISING and self._limits.has_risen(current, last):
            return (
                "runaway",
                f"thermal runaway, from {show(last, 'A', 3)} to {show(current, 'A', 3)} and rising",
            )
        if mode := self._hard_fault(current):
            return mode, f"{mode}, drawing {show(current, 'A', 3)}"
        if self._limits.has_drifted(current, self._first.get(unit.name, current)):
            first = show(self._first[unit.name], "A", 3)
            return "drift", f"its current drifted from {first} to {show(current, 'A', 3)}"
        return None

    def _read(self, units: Sequence[TrackedUnit]) -> dict[str, float | None]:
        currents = read_units(self._run, units, "shunts")
        if None in currents.values():
            blind = [unit for unit in units if currents[unit.name] is None]
            refuse_common_cause(self._tracker, blind, "overload the scanner", "Check its cards and cables.")
            for unit in blind:
                self._warn(unit.name, "is not being watched: its shunt overloads the scanner")
        return currents

    def _accept(self, currents: Currents) -> None:
        self._record(currents, "stress")
        ages, units = self._tracker.board_ages(), self._tracker.units
        read = {name: current for name, current in currents.items() if current is not None}
        self._last |= read
        self._last_age |= {name: ages[units[name].board] for name in read}
        if not read.keys() <= self._first.keys():
            self._first = read | self._first
            self._run.record_result("baseline", "current_a", **self._first)

    def _record(self, currents: Currents, phase: str) -> None:
        record_units(self._run, "current_a", currents, phase)

    def _warn(self, name: str, problem: str) -> None:
        if (name, problem) not in self._warned:
            self._warned.add((name, problem))
            self._run.note("warning", f"{name} {problem}.", unit=name)
