"""A dry run's surroundings: the simulated bench behind the real drivers, on a virtual clock."""

import math
from collections.abc import Iterable

from stressbench.core.clock import Clock
from stressbench.core.stations import StationSource
from stressbench.instruments.rig import Rig
from stressbench.sim.bench import Bench
from stressbench.sim.stand_ins import with_stand_ins
from stressbench.sim.visa import resource_manager

_EPOCH = 946_684_800.0  # 2000-01-01 UTC: a seed gives the same file on any day, and no real date is faked


class VirtualClock(Clock):
    virtual = True

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self._bench = bench
        self._changes_seen = bench.changes

    def now(self) -> float:
        return self._bench.now

    def utc(self) -> float:
        return _EPOCH + self._bench.now

    def sleep(self, seconds: float) -> None:
        self.beat()
        if seconds > 0:
            self._bench.advance(seconds)

    def await_poll(self, period: float, longest: float) -> float:
        """Go to the first poll after something happens, or to the last one. Those before it are skipped."""
        self.beat()
        if self._bench.changes != self._changes_seen:  # during the last poll, which may have just missed it
            longest = min(longest, period)
        quiet = self._bench.advance_while_quiet(longest)
        skipped = max(math.ceil(quiet / period) - 1, 0) * period
        self.sleep(min(skipped + period, longest) - quiet)
        self._changes_seen = self._bench.changes
        return skipped


def dry_rig(source: StationSource, bench: Bench, roles: Iterable[str] | None = None) -> Rig:
    if (simulated := with_stand_ins(source)) is not source:
        Rig(source, Clock())  # a mistake in the owner's profile is still refused
    return Rig(simulated, VirtualClock(bench), resource_manager(bench), roles)
