"""Monitoring the bench while a procedure waits: soaks, excursions, and instruments that lose settings."""

from collections.abc import Callable
from dataclasses import dataclass

from pydantic import Field

from stressbench.core.documents import Section
from stressbench.core.errors import RunStopped
from stressbench.core.quantities import Degrees, Percent, Seconds, show_duration
from stressbench.instruments.chamber.role import Chamber, Climate
from stressbench.instruments.rig import Rig
from stressbench.runner.control import Control
from stressbench.runner.journal import Journal

_CHECK_EVERY_S = 5.0
_SOAK_POLL_S = 20.0
_OVERSHOOT_C = 5.0
_SLICE_S = 0.1
_INSTANT_S = 1e-6


class Soak(Section):
    """When the chamber counts as settled, and how far it may stray before the run holds."""

    tolerance: Degrees = Field(default=2.0, gt=0)
    humidity_tolerance: Percent = Field(default=5.0, gt=0)
    time: Seconds = Field(default=900.0, ge=0)
    timeout: Seconds = Field(default=4 * 3600.0, gt=0)  # beyond `time`
    log_every: Seconds = Field(default=3600.0, ge=1)


class Hold(BaseException):
    """Conditions have strayed. The runner stops the stress clock and enters the sequence again, which
    soaks again. Not an Exception, so that no procedure swallows it by accident."""


@dataclass(frozen=True)
class Band:
    target: Climate
    soak: Soak

    def holds(self, climate: Climate) -> bool:
        if abs(climate.temperature - self.target.temperature) > self.soak.tolerance:
            return False
        wanted, measured = self.target.humidity, climate.humidity
        if wanted is None:
            return True
        return measured is not None and abs(measured - wanted) <= self.soak.humidity_tolerance

    def __str__(self) -> str:
        band = f"{self.target.temperature:g} ± {self.soak.tolerance:g} °C"
        if self.target.humidity is None:
            return band
        return f"{band} and {self.target.humidity:g} ± {self.soak.humidity_tolerance:g} % RH"


@dataclass(frozen=True)
class Waited:
    alarm: bool  # whether the watch ended the wait
    quiet_s: float  # for how long the watch is known to have seen nothing


class Conditions:
    def __init__(self, rig: Rig, journal: Journal, control: Control) -> None:
        self.band: Band | None = None  # watched from the end of a soak
        self.still_settled: Band | None = None  # where the sequence was left with the chamber undisturbed
        self.control = control
        self._rig = rig
        self._journal = journal
        self._clock = rig.clock
        self._checked_at = self._logged_at = -float("inf")
        self._holding = False

    @property
    def chamber(self) -> Chamber:
        return self._rig["chamber"]

    def settle(self, reached: Callable[[Climate], bool], goal: str, soak: Soak, dwell_s: float) -> None:
        """Wait until the chamber has stayed at its goal for `dwell_s`."""
        self.band = None
        began, arrived = self._clock.now(), None
        while True:
            self._rig.verify()
            climate, now = self.read_within_limit(), self._clock.now()
            self._log(climate, "soak", min(soak.log_every, 300.0))
            arrived = (now if arrived is None else arrived) if reached(climate) else None
            if arrived is not None and now - arrived >= dwell_s:
                self._log(climate, "soak", _INSTANT_S)  # so that the latest reading is of the settled chamber
                if self._holding:
                    self._holding = False
                    self._journal.add_event("settled", f"The chamber has settled at {goal}.")
                return
            if arrived is None and now - began > soak.timeout + dwell_s:
                raise RunStopped(
                    f"The chamber did not settle at {goal} within {show_duration(now - began)}: it reads "
                    f"{_show(climate)}. Check the chamber, or give the recipe's soak a longer timeout."
                )
            self._journal.flush()
            left = dwell_s - (now - arrived) if arrived is not None else _SOAK_POLL_S
            self._sleep(min(_SOAK_POLL_S if self._clock.virtual else 2.0, left + _INSTANT_S))
            self.control.attend()

    def check(self, *, log: bool = False) -> None:
        """Raise unless every instrument is as it was set, and the chamber within its band."""
        self._rig.verify()
        self._checked_at = self._clock.now()
        if self.band is None:
            return
        climate = self.chamber.read()
        if not self.band.holds(climate):
            climate = self.chamber.read()  # one odd reading is no excursion
        if not self.band.holds(climate):
            self._log(climate, "excursion", 0.0)
            self._holding = True
            raise Hold(f"The chamber is at {_show(climate)}, outside {self.band}.")
        phase = "stress" if self._journal.stress.active else "soak"
        self._log(climate, phase, 0.0 if log else self.band.soak.log_every)

    def check_if_due(self) -> None:
        if self._clock.virtual or self._clock.now() - self._checked_at >= _CHECK_EVERY_S:
            self.check()

    def wait(self, seconds: float, watch: Callable[[], bool] | None, period: float) -> Waited:
        journal = self._journal
        began = seen = journal.beat()
        stalls = journal.stalls
        journal.flush()
        self.control.attend(stress_confirmed=True)  # scans may follow each other with no time between
        while (left := began + seconds - (before := journal.elapsed())) > _INSTANT_S:
            longest = min(left, self.band.soak.log_every) if self.band else left
            if seen == began:
                longest = min(longest, period)  # whatever is wrong already shows at the first poll
            if skipped := self._await_poll(period, longest):
                seen = before + skipped
                journal.stress.confirm(seen)
            polled = journal.beat()
            self.check_if_due()
            if watch is not None and watch():
                return Waited(True, seen - began)
            if journal.stalls != stalls:
                return Waited(False, seen - began)  # the caller's sum of stress time no longer holds
            seen = polled
            journal.stress.confirm(seen)
            journal.flush()
            self.control.attend(stress_confirmed=True)
        return Waited(False, seen - began)

    def watch_while_paused(self) -> None:
        """The operator may open the chamber or work its panel, so only a runaway stops the run."""
        is_due = self._clock.now() - self._checked_at >= _CHECK_EVERY_S
        if is_due and "chamber" in self._rig and self.chamber.can_read:
            self._checked_at = self._clock.now()
            self._log(self.read_within_limit(), "pause", 300.0)

    def _await_poll(self, period: float, longest: float) -> float:
        if self._clock.virtual:
            return self._clock.await_poll(period, longest)
        self._sleep(min(period, longest))
        return 0.0

    def _sleep(self, seconds: float) -> None:
        """A request ends it early."""
        end = self._clock.now() + seconds
        if self._clock.virtual:
            return self._clock.sleep(seconds)
        while (left := end - self._clock.now()) > 0 and not self.control.wants_attention():
            self._clock.sleep(min(left, _SLICE_S))

    def read_within_limit(self) -> Climate:
        """Settling may take hours, but not with the chamber running away."""
        climate, limit = self.chamber.read(), self.chamber.binding.limits.temperature
        if limit is not None and climate.temperature > limit + _OVERSHOOT_C:
            self._log(climate, "excursion", 0.0)
            raise RunStopped(f"The chamber is at {_show(climate)}, past the station's limit of {limit:g} °C.")
        return climate

    def _log(self, climate: Climate, phase: str, every_s: float) -> None:
        if self._clock.now() - self._logged_at >= every_s:
            self._logged_at = self._clock.now()
            self._journal.add_readings("temperature_c", [("chamber", climate.temperature, None)], phase)
            if climate.humidity is not None:
                self._journal.add_readings("humidity_pct", [("chamber", climate.humidity, None)], phase)


def _show(climate: Climate) -> str:
    humidity = "" if climate.humidity is None else f" and {climate.humidity:.0f} % RH"
    return f"{climate.temperature:.1f} °C{humidity}"
