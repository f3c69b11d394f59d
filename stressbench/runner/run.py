"""`Run`: all that a procedure sees. It can't tell a dry run from a real one, or a start from a resume."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from stressbench.instruments.base import Instrument
from stressbench.instruments.chamber.operator import OperatorChamber
from stressbench.instruments.chamber.role import Climate
from stressbench.instruments.rig import ByRole, Request, Rig
from stressbench.instruments.smu_rail import SmuRail
from stressbench.instruments.supply.role import Supply
from stressbench.runfile.reader import RunFile
from stressbench.runfile.writer import as_json
from stressbench.runner import by_hand, dew
from stressbench.runner.conditions import Band, Conditions, Soak, Waited
from stressbench.runner.journal import Journal
from stressbench.runner.signals import StopRequest

T = TypeVar("T")

_HANDLING_C = 50.0  # hotter than this, nobody is asked to reach into the chamber


class Run(ByRole):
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

    def _instrument(self, role: str) -> Instrument:
        return self._rig[role]

    def __contains__(self, role: str) -> bool:
        return role in self._rig

    def rail(self, role: str, polarity: int = 1) -> Supply | SmuRail:
        """A role's supply, or its SMU with a supply's calls and over-current trip.

        Args:
            role: The role's name in the station.
            polarity: 1 or -1: the sign that an SMU gives to the rail's voltage.
        """
        return self._rig.rail(role, polarity)

    @property
    def elapsed(self) -> float:
        """Seconds since the run began."""
        return self._journal.elapsed()

    # Progress

    def steps(self, name: str, items: Iterable[T]) -> Iterator[T]:
        """Loop over `items`, less those done before. Each turn is committed as it ends; one that is left
        by `break` or `return` does not count as done. Steps nest.

        Args:
            name: The loop's name, unique within the enclosing step.
            items: The same items, in the same order, each time that the sequence is entered.
        """
        parent = self._path
        try:
            for number, item in enumerate(items, start=1):
                path = self._path = f"{parent}/{name} {number}"
                if self._journal.steps.get(path, ("",))[0] != "done":
                    self._conditions.control.attend()
                    yield item
                    self._journal.mark_step(path, "done")
        finally:
            self._path = parent

    def once(self, name: str, action: Callable[..., T], *arguments: Any) -> T:
        """Call `action` unless that was done before.

        Args:
            name: The step's name, unique within the enclosing step.
            action: What to do.
            *arguments: Passed to `action`.

        Returns:
            The action's value as JSON keeps it, whether it was called now or earlier.
        """
        parent, path = self._path, f"{self._path}/{name}"
        if self._journal.steps.get(path, ("",))[0] != "done":
            self._conditions.control.attend()
            self._path = path
            try:
                value = json.loads(as_json(action(*arguments)))
            finally:
                self._path = parent
            self._journal.mark_step(path, "done", value)
        return self._journal.steps[path][1]

    def irreversible(self, name: str, action: Callable[..., T], *arguments: Any) -> T | None:
        """Like `once`, for what must not happen twice, such as a pulse. It is recorded beforehand. If
        the run died in the middle of it, the operator chooses whether to repeat it.

        Args:
            name: The step's name, unique within the enclosing step.
            action: What to do. Ctrl-C waits until it has returned.
            *arguments: Passed to `action`.

        Returns:
            The action's value as JSON keeps it, or None if the operator skipped it.
        """
        path = f"{self._path}/{name}"
        if self._journal.steps.get(path, ("",))[0] == "begun":
            question = f"The run stopped during '{name}', which may or may not have happened. Make it again?"
            if self.ask(question, "interrupted", choices=("skip", "repeat")) == "skip":
                self.note(
                    "skipped", f"'{name}' may or may not have happened, and was not made again.", step=path
                )
                self._journal.mark_step(path, "done")
        if self._journal.steps.get(path, ("",))[0] != "done":
            self._conditions.control.attend()
            self._stop.raise_if_requested()
            self._journal.mark_step(path, "begun")
        with self._stop.deferring():
            return self.once(name, action, *arguments)

    def set_status(
        self, activity: str, remaining_s: float | None = None, *, readout_in_s: float | None = None
    ) -> None:
        """Set what the terminal and the live page show.

        Args:
            activity: What is going on.
            remaining_s: How long the whole run has to go. By default the last estimate counts down.
            readout_in_s: How long it is until the next readout, if the run is waiting for one.
        """
        self._journal.activity = activity
        self._journal.next_readout_at = None if readout_in_s is None else self.elapsed + readout_in_s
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
        """Prompt the operator, and wait.

        Args:
            text: The instruction or question.
            action: Tells a simulated bench what was asked, such as `load`.
            choices: The answers allowed. A dry run gives the first.
            expects_text: Ask for a typed answer, rather than a bare Enter.
            **details: The particulars of `action`, for a simulated bench.

        Returns:
            The answer.
        """
        return self._rig.ask(Request(text, action, details, tuple(choices), expects_text))

    # Conditions

    def soak(self, temperature: float, soak: Soak, humidity: float | None = None) -> None:
        """Bring the chamber to its set points, with the parts above the dew point all the way, and let it
        settle. From then on, an excursion holds the run.

        Args:
            temperature: The set point, in °C.
            soak: The tolerances, and how long the chamber must stay within them.
            humidity: The set point, in % RH. By default the humidity is off.

        Raises:
            RunStopped: The chamber did not settle in time.
        """
        band = Band(Climate(temperature, humidity), soak)
        self.set_status(f"Soaking at {band}")
        settled, self._conditions.still_settled = self._conditions.still_settled, None
        if isinstance(chamber := self._conditions.chamber, OperatorChamber):
            by_hand.soak(self._conditions, chamber, band)
        else:
            needs_soak = settled != band or not band.holds(chamber.read())
            dew.approach(self._conditions, band)
            self._conditions.settle(band.holds, str(band), soak, soak.time if needs_soak else 0.0)
            self._conditions.band = band
        self.set_status(f"At {band}")

    def leave_soak(self) -> None:
        """The procedure is about to steer the chamber itself, so a change is no longer an excursion."""
        self._conditions.band = None

    def cool_for_handling(self, soak: Soak, below: float = _HANDLING_C) -> None:
        """Dry the air, then bring the chamber to where the operator can reach into it.

        Args:
            soak: Gives the tolerance and the timeout.
            below: The highest temperature, in °C, at which the parts may be handled.
        """
        chamber = self._conditions.chamber
        safe = chamber.binding.safe_temperature
        low, high = min(10.0, safe - soak.tolerance), max(below, safe + soak.tolerance)
        self.set_status(f"Bringing the chamber to between {low:g} and {high:g} °C")
        if isinstance(chamber, OperatorChamber):
            by_hand.cool(self._conditions, chamber, low, high, soak)
            return
        dew.approach_room(self._conditions, soak)
        self._conditions.settle(
            lambda now: low <= now.temperature <= high, f"{low:g} to {high:g} °C", soak, 0.0
        )

    def check(self) -> None:
        """Check now all that `wait` monitors, and log the chamber's conditions."""
        self._conditions.check(log=True)

    def wait(self, seconds: float, watch: Callable[[], bool] | None = None, every: float = 1.0) -> Waited:
        """Commit, then let time pass while the bench is monitored. A wait can end early if the PC slept, so
        where it matters, loop on `stress.certain`.

        Args:
            seconds: How long to wait.
            watch: Ends the wait by returning True. It should detect sudden changes only.
            every: The seconds between calls of `watch`.

        Returns:
            Whether `watch` ended the wait, and for how long it is known to have seen nothing.
        """
        return self._conditions.wait(seconds, watch, every)

    def pause(self, seconds: float) -> None:
        """A short delay, such as a settling time, in which nothing is watched or committed."""
        self._rig.clock.sleep(seconds)

    # Records

    def record(
        self, unit: str, quantity: str, value: float | None, flag: str | None = None, phase: str = ""
    ) -> None:
        """Record a reading.

        Args:
            unit: The name of the unit under test.
            quantity: What was measured. It ends in its unit, as `current_a` does.
            value: None if it is flagged.
            flag: Why there is no value, such as `compliance` or `overflow`.
            phase: The part of the test, such as `stress`.
        """
        self._journal.add_readings(quantity, [(unit, value, flag)], phase)

    def record_many(
        self, quantity: str, readings: Iterable[tuple[str, float | None, str | None]], phase: str = ""
    ) -> None:
        """Record a scan's readings of one quantity.

        Args:
            quantity: As for `record`.
            readings: Each as unit, value and flag.
            phase: As for `record`.
        """
        self._journal.add_readings(quantity, readings, phase)

    def record_series(
        self,
        unit: str,
        quantity: str,
        readings: Iterable[tuple[float, float | None, str | None]],
        phase: str = "",
    ) -> None:
        """Record one unit's readings that were taken a little earlier, as from an instrument's buffer.

        Args:
            unit: As for `record`. Its stress must not have been started or stopped since the first of them.
            quantity: As for `record`.
            readings: Each as the run's `elapsed` time, value and flag, oldest first.
            phase: As for `record`.
        """
        self._journal.add_series(unit, quantity, readings, phase)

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
        """Record a scope's capture. Sample i is `codes[i] * scale + zero`, at `start_s + i * interval_s`.

        Args:
            name: The capture's name.
            codes: The raw samples, as a numpy array.
            start_s: The time of the first sample.
            interval_s: The time between samples.
            scale: The value of one code.
            zero: The value of code 0.
            **details: Anything else that JSON can keep.
        """
        self._journal.add_waveform(name, codes, start_s, interval_s, scale, zero, details)

    def note(self, kind: str, message: str, /, **details: Any) -> None:
        """Record an event.

        Args:
            kind: Such as `warning`. A `failure` also sends a notification.
            message: A sentence for the terminal and the report.
            **details: Anything else that JSON can keep.
        """
        self._journal.add_event(kind, message, **details)

    def record_result(self, kind: str, key: str, /, **data: Any) -> None:
        """Record a conclusion, such as a unit's fate. It replaces any earlier one of this kind and key.

        Args:
            kind: What sort of result it is, such as `unit`.
            key: What it is about, such as the unit's name.
            **data: The result, as anything that JSON can keep.
        """
        self._journal.add_finding(kind, key, data)

    def commit(self) -> None:
        """Steps and waits commit by themselves. This is for a long stretch that has neither."""
        self._journal.flush()

    def read_back(self) -> RunFile:
        """Commit, and read back all that this run has recorded, before any crash too."""
        self._journal.check_file()
        self._journal.flush()
        writer = self._journal.writer  # weeks of readings take longer than the guardian waits for a beat
        return RunFile(writer.path, verify=False, beat=writer.beat)

    # Released names
    doing, find, so_far = set_status, record_result, read_back
