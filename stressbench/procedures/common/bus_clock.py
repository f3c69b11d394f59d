"""Stress time on a shared bus, where one shorted unit takes the stress off all the others."""

from collections.abc import Iterable

from stressbench.runfile.stress_clock import State
from stressbench.runner.run import Run


class BusClock:
    """Credits the units on the bus with what its readings show. Between two readings that agree, the bus
    was in that state. Between two that differ, the time is uncertain."""

    def __init__(self, run: Run) -> None:
        self.state: State = "on"
        self._run = run
        self._known_until: dict[str, float] = {}  # by unit on the bus, in elapsed time

    def __contains__(self, unit: str) -> bool:
        return unit in self._known_until

    def join(self, units: Iterable[str]) -> None:
        """These have just been put on the bus."""
        now = self._run.elapsed
        for unit in units:
            self._run.stress.set_state([unit], self.state, now)
            self._known_until[unit] = now

    def move_to_meter(self, unit: str, began: float) -> None:
        """The unit has full stress from the meter now, and has had since some time after `began`."""
        self._known_until.pop(unit, None)
        if self._run.stress.state(unit) != "on":
            self._run.stress.set_state([unit], "doubtful", began)
            self._run.stress.start([unit])

    def note_reading(self, state: State) -> None:
        """The bus has just been measured."""
        now = self._run.elapsed
        if state != self.state:
            for unit, known_until in self._known_until.items():
                self._run.stress.set_state([unit], "doubtful", known_until)
                self._run.stress.set_state([unit], state, now)
        self.state = state
        self.note_unchanged(now)

    def note_unchanged(self, until: float) -> None:
        self._known_until = {unit: max(known, until) for unit, known in self._known_until.items()}

    def note_short_removed(self, began: float, ended: float) -> None:
        """A unit that left the bus between these times may have been what held it down. If the next
        reading is good, the stress has been back since then."""
        if self.state != "on":
            self._run.stress.set_state(self._known_until, "doubtful", began)
            self._run.stress.set_state(self._known_until, "on", ended)
            self.state = "on"
            self.note_unchanged(ended)
