"""Watching the stress bus, to find a broken part within a second, and to know when the others had stress."""

from collections.abc import Sequence

from stressbench.core.errors import InstrumentError
from stressbench.instruments.smu.role import Measurement
from stressbench.procedures.common.bus_clock import BusClock
from stressbench.procedures.common.fixture import Matrix
from stressbench.procedures.tddb.history import LeakageHistory
from stressbench.procedures.tddb.recipe import Breakdown
from stressbench.runner.run import Run

_LEAST_RISE = 0.1  # of the bus's current; less is noise
_COLLAPSED = 0.5  # of the stress voltage. Below this, an oxide does not age measurably
_LEAST_WATCHED_A = 1e-9  # an SMU's noise can't pass for the loss of this much


def alarm_margin(least_headroom: float, bus_current: float) -> float:
    """The rise that raises the alarm: half of the least that would be a breakdown."""
    return max(least_headroom / 2, _LEAST_RISE * bus_current)


def bus_would_show_breakdown(criteria: Breakdown, headroom: float, margin: float) -> bool:
    """A quiet bus shows that a unit was good, if the unit's breakdown would have raised the alarm."""
    return not criteria.noise and headroom > 1.5 * margin


class BusWatch:
    """The bus carries the sum of its units' currents, and a little of the fixture's own leakage."""

    def __init__(self, run: Run, fixture: Matrix, volts: float, units: Sequence[LeakageHistory]) -> None:
        self.clock = BusClock(run)
        self._run, self._fixture, self._volts = run, fixture, volts
        self._units = units  # shrinks as units fail
        self._stray = 0.0
        self._last_poll: Measurement | None = None

    @property
    def expected(self) -> float:
        return self._drawn + self._stray

    @property
    def margin(self) -> float:
        return alarm_margin(min(unit.headroom for unit in self._units), self.expected)

    @property
    def would_see_loss(self) -> bool:
        """Whether the alarm goes off if the bus stops reaching its units, as when a cable comes off."""
        return self._drawn > _LEAST_WATCHED_A and -self._stray < self._drawn / 2

    @property
    def _drawn(self) -> float:
        return sum(unit.current or 0.0 for unit in self._units if unit.name in self.clock)

    def alarm(self) -> bool:
        """A poll between readouts."""
        self._last_poll = self._measure()
        return self.clock.state != "on" or self._is_abnormal(self._last_poll)

    def read(self) -> Measurement:
        """Measure the bus, unless a poll just has, and credit its units with what that shows."""
        reading, self._last_poll = self._last_poll or self._measure(), None
        if not self.is_down(reading):
            self.clock.note_reading("on")
        elif (
            reading.current is None
            and reading.voltage is not None
            and reading.voltage / self._volts < _COLLAPSED
        ):
            self.clock.note_reading("off")
        else:
            self.clock.note_reading("doubtful")
        return reading

    def read_during_scan(self) -> None:
        """A unit may break at any moment of a scan, and must not earn the others credit until its turn."""
        stressed = {unit.name: self._run.stress.certain(unit.name) for unit in self._units}
        if not self._is_abnormal(self.read()):
            self.extend_good_time(stressed)

    def _measure(self) -> Measurement:
        return self._fixture.empty_bus.subtract(self._fixture.bus.measure(), self._volts)

    def _is_abnormal(self, reading: Measurement) -> bool:
        return self.is_down(reading) or abs(reading.current or 0.0) > self.expected + self.margin

    def is_down(self, reading: Measurement) -> bool:
        """Whether a broken part holds the bus in compliance, or the units' current has gone from it."""
        if reading.current is None:
            return True
        return self.would_see_loss and abs(reading.current) < max(self._stray, 0.0) + self._drawn / 10

    def falls_short(self, reading: Measurement) -> bool:
        """Whether the bus carries less than the units do when they are measured one by one."""
        least = min(unit.current or 0.0 for unit in self._units)
        return reading.current is not None and self._drawn - abs(reading.current) > least / 2

    def extend_good_time(self, until: dict[str, float]) -> None:
        margin = self.margin
        for unit in self._units:
            can_judge = unit.name in self.clock and (unit.current is not None or not unit.criteria.step)
            if can_judge and bus_would_show_breakdown(unit.criteria, unit.headroom, margin):
                unit.good_until = until[unit.name]

    def account_for(self, before: Measurement, after: Measurement) -> None:
        """Compare the bus, around a readout that reading no breakdown, with the units' own currents."""
        unexplained = (
            "The stress bus draws more than its units do. Look for a stuck relay or a shorted socket"
        )
        if before.current is None and after.current is None:
            raise InstrumentError(f"{unexplained}, or raise the recipe's compliance.")
        if (
            before.current is None
            or after.current is None
            or abs(after.current - before.current) > self.margin / 2
        ):
            return  # something changed during the readout, and the next poll will see it
        self._stray += abs(after.current) - self.expected
        if self._stray > self._units[0].criteria.current:
            raise InstrumentError(f"{unexplained}.")
