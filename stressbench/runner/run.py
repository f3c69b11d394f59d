"""`Run`: all that a procedure sees. It can't tell a dry run from a real one, or a start from a resume."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from stressbench.instruments.chamber.role import Climate
from stressbench.instruments.rig import Request, Rig
from stressbench.runfile.reader import RunFile
from stressbench.runfile.writer import as_json
from stressbench.runner import dew
from stressbench.runner.conditions import Band, Conditions, Soak, Waited
from stressbench.runner.journal import Journal
from stressbench.runner.signals import StopRequest

T = TypeVar("T")

_HANDLING_C = 50.0  # hotter than this, nobody is asked to reach into the chamber


class Run:
    """After a crash or a hold, the sequence is called again from its first line, with the sources off and
    the switches open. `steps` and `once` pass over what is done. Everything else happens again, so setting
    up (a soak, a source's level) belongs outside them, or inside the step that needs it."""

    def __init__(self, rig: Rig, journal: Journal, conditions: Conditions, stop: StopRequest) -> None:
        self.stress = journal.stress
        self.station = rig.station
        self._rig = rig
        self._journal = journal
        self._conditions = conditions
        self._stop = stop
        self._path = ""

    def __getitem__(self, role: str) -> Any:
        """The instrument in a role that the plan asked for."""
        return self._rig[role]

    def __contains__(self, role: str) -> bool:
        return role in self._rig

    @property
    def elapsed(self) -> float:
        """Seconds since the run began."""
        return self._journal.elapsed()

    # Progress

    def steps(self, name: str, items: Iterable[T]) -> Iterator[T]:
        """Loop over `items`, less those done before. Each turn is committed as it ends; one that is left
        by `break` or `return` does not count as done. Steps nest, and `name` is unique within its step."""
        parent = self._path
        try:
            for number, item in enumerate(items, start=1):
                path = self._path = f"{parent}/{name} {number}"
                if path not in self._journal.steps:
                    yield item
                    self._journal.mark_step(path, "done")
        finally:
            self._path = parent

    def once(self, name: str, action: Callable[..., T], *arguments: Any) -> T:
        """Call `action` unless that was done before. Either way, return its value as JSON keeps it."""
        parent, path = self._path, f"{self._path}/{name}"
        if self._journal.steps.get(path, ("",))[0] != "done":
            self._path = path
            try:
                value = json.loads(as_json(action(*arguments)))
            finally:
                self._path = parent
            self._journal.mark_step(path, "done", value)
        return self._journal.steps[path][1]

    def irreversible(self, name: str, action: Callable[..., T], *arguments: Any) -> T | None:
        """Like `once`, for what must not happen twice, such as a pulse. It is written down beforehand. If
        the run died in the middle of it, the operator chooses; a step that they skip gives None."""
        path = f"{self._path}/{name}"
        if self._journal.steps.get(path, ("",))[0] == "begun":
            question = f"The run stopped during '{name}', which may or may not have happened. Make it again?"
            if self.ask(question, "interrupted", choices=("skip", "repeat")) == "skip":
                self.note(
                    "skipped", f"'{name}' may or may not have happened, and was not made again.", step=path
                )
                self._journal.mark_step(path, "done")
        if self._journal.steps.get(path, ("",))[0] != "done":
            self._stop.honour()
            self._journal.mark_step(path, "begun")
        with self._stop.deferring():
            return self.once(name, action, *arguments)

    def set_status(self, activity: str, remaining_s: float | None = None) -> None:
        """For the terminal and the live page: what is going on, and how long the whole run has to go."""
        self._journal.activity = activity
        if remaining_s is not None:
            self._journal.remaining_s = remaining_s

    def ask(
        self,
        text: str,
        action: str = "",
        *,
        choices: Sequence[str] = (),
        expects_text: bool = False,
        **details: Any,
    ) -> str:
        """Prompt the operator, and wait. `action` and `details` tell a simulated bench what was asked."""
        return self._rig.ask(Request(text, action, details, tuple(choices), expects_text))

    # Conditions

    def soak(self, temperature: float, soak: Soak, humidity: float | None = None) -> None:
        """Bring the chamber to its set points, with the parts above the dew point all the way, and let it
        settle. From then on, an excursion holds the run."""
        band = Band(Climate(temperature, humidity), soak)
        self.set_status(f"Soaking at {band}")
        dew.approach(self._conditions, band)
        self._conditions.settle(band.holds, str(band), soak, soak.time)
        self._conditions.band = band
        self.set_status(f"At {band}")

    def leave_soak(self) -> None:
        """The procedure is about to steer the chamber itself, so a change is no longer an excursion."""
        self._conditions.band = None

    def cool_for_handling(self, soak: Soak, below: float = _HANDLING_C) -> None:
        """Dry the air, then bring the chamber to where the operator can reach into it."""
        chamber = self._conditions.chamber
        safe = chamber.binding.safe_temperature
        low, high = min(10.0, safe - soak.tolerance), max(below, safe + soak.tolerance)
        self.set_status(f"Bringing the chamber to between {low:g} and {high:g} °C")
        dew.approach_room(self._conditions, soak)
        self._conditions.settle(
            lambda now: low <= now.temperature <= high, f"{low:g} to {high:g} °C", soak, 0.0
        )

    def check(self) -> None:
        """Look now at what `wait` looks at all along, and log the chamber's conditions."""
        self._conditions.check(log=True)

    def wait(self, seconds: float, watch: Callable[[], bool] | None = None, every: float = 1.0) -> Waited:
        """Commit, then let time pass while the bench is watched. `watch` is called `every` so many seconds,
        and ends the wait by returning True; it should look for sudden changes only. A wait can also end
        early if the PC slept, so where it matters, loop on `stress.certain`."""
        return self._conditions.wait(seconds, watch, every)

    def pause(self, seconds: float) -> None:
        """A short delay, such as a settling time, in which nothing is watched or committed."""
        self._rig.clock.sleep(seconds)

    # Records

    def record(
        self, unit: str, quantity: str, value: float | None, flag: str | None = None, phase: str = ""
    ) -> None:
        """A reading. `quantity` ends in its unit, as `current_a` does; a flagged one has no value."""
        self._journal.add_readings(quantity, [(unit, value, flag)], phase)

    def record_many(
        self, quantity: str, readings: Iterable[tuple[str, float | None, str | None]], phase: str = ""
    ) -> None:
        """A scan's readings of one quantity, each as unit, value and flag."""
        self._journal.add_readings(quantity, readings, phase)

    def record_waveform(
        self,
        name: str,
        codes: Any,
        *,
        start_s: float,
        interval_s: float,
        scale: float,
        zero: float,
        **details: Any,
    ) -> None:
        """A capture's raw codes, as a numpy array, and what turns them into values."""
        self._journal.add_waveform(name, codes, start_s, interval_s, scale, zero, details)

    def note(self, kind: str, message: str, /, **details: Any) -> None:
        """An event. The owner is notified of the kind `failure`."""
        self._journal.add_event(kind, message, **details)

    def record_result(self, kind: str, key: str, /, **data: Any) -> None:
        """A conclusion, such as a unit's fate. It replaces any earlier one of this kind and key."""
        self._journal.add_finding(kind, key, data)

    def commit(self) -> None:
        """Steps and waits commit by themselves. This is for a long stretch that has neither."""
        self._journal.flush()

    def read_back(self) -> RunFile:
        """Commit, and read back all that this run has recorded, before any crash too."""
        self._journal.flush()
        return RunFile(self._journal.writer.path, verify=False, beat=self._beat_only)

    def _beat_only(self) -> None:
        """Weeks of readings take longer to read than the guardian waits for a sign of life."""
        with self._stop.deferring():
            self._rig.clock.beat()

    # Released names
    doing, find, so_far = set_status, record_result, read_back
