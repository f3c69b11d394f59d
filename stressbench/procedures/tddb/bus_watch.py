"""Watching the stress bus between readouts, so that a broken part is found within a second."""

from collections.abc import Sequence

from stressbench.core.errors import InstrumentError
from stressbench.instruments.smu.role import Measurement, Smu
from stressbench.procedures.tddb.history import LeakageHistory
from stressbench.procedures.tddb.recipe import Breakdown

_LEAST_RISE = 0.1  # of the bus's current; less is noise
_LEAST_WATCHED_A = 1e-9  # an SMU's noise can't pass for the loss of this much


def alarm_margin(least_headroom: float, bus_current: float) -> float:
    """The rise that raises the alarm: half of the least that would be a breakdown."""
    return max(least_headroom / 2, _LEAST_RISE * bus_current)


def bus_would_show_breakdown(criteria: Breakdown, headroom: float, margin: float) -> bool:
    """A quiet bus shows that a unit was good, if the unit's breakdown would have raised the alarm."""
    return not criteria.noise and headroom > 1.5 * margin


class BusWatch:
    """The bus carries the sum of its units' currents, and a little of the fixture's own leakage."""

    def __init__(self, bus: Smu, units: Sequence[LeakageHistory]) -> None:
        self._bus = bus
        self._units = units  # shrinks as units fail
        self._stray = 0.0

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
        return sum(unit.current or 0.0 for unit in self._units)

    def alarm(self) -> bool:
        reading = self._bus.measure()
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
            if bus_would_show_breakdown(unit.criteria, unit.headroom, margin):
                unit.good_until = until[unit.name]

    def account_for(self, before: Measurement, after: Measurement) -> None:
        """Compare the bus, around a readout that found no breakdown, with the units' own currents."""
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
