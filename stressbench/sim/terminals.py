"""The circuit for parts with several terminals, each wired straight to an SMU.

The role `gate` is wired to the first part's terminal `gate`, and `gate-2` to the second part's. A terminal
with no role is grounded. `Circuit.volts` has the first part's terminals, then the second's, and so on.
"""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from stressbench.core.stations import Wiring
from stressbench.sim.circuit import Circuit
from stressbench.sim.net import Source
from stressbench.sim.parts.base import TerminalParts
from stressbench.sim.settings import FixtureSettings

if TYPE_CHECKING:
    from stressbench.sim.bench import Bench

_MAX_PARTS = 100
_RESOLUTION_V = 1e-10


class TerminalCircuit(Circuit):
    def __init__(self, bench: "Bench", terminals: Sequence[str], fixture: FixtureSettings) -> None:
        super().__init__(bench, Wiring(), fixture)
        self._count = len(terminals)
        self._wired: dict[int, Source] = {}  # by index into `volts`
        for role in bench.station.instruments:
            terminal, _, number = role.rpartition("-")
            if role in terminals:
                self._wired[terminals.index(role)] = self.source(role)
            elif terminal in terminals and number.isdecimal() and 1 <= int(number) <= _MAX_PARTS:
                self._wired[(int(number) - 1) * self._count + terminals.index(terminal)] = self.source(role)
        for node, source in self._wired.items():
            source.sockets = [node]
        self.volts = [0.0] * self._count * (max(self._wired, default=0) // self._count + 1)

    def measure(self, source: Source) -> tuple[float, float]:
        self.solve()  # these parts drift, so their currents change with no change in the circuit
        return super().measure(source)

    def solve(self) -> None:
        parts, overstress = self._bench.parts, self._bench.overstress
        assert isinstance(parts, TerminalParts)
        volts: list[float] = []
        for socket in range(len(self.volts) // self._count):
            sources = [self._wired.get(socket * self._count + number) for number in range(self._count)]
            volts += self._solve_part(parts, socket, sources)
        for source in self.sources.values():
            if source.sockets:
                overstress.largest_current = max(overstress.largest_current, abs(source.amps))
            else:
                self._solve_source(source, lambda level: level / self._fixture.insulation, 0.0)
        if volts != self.volts:
            self._record_overstress(volts, excused=set())
            self.volts = volts
            parts.bias(volts)

    def _solve_part(self, parts: TerminalParts, socket: int, sources: Sequence[Source | None]) -> list[float]:
        """Each terminal is solved with the later ones solved anew for every voltage that it tries. With
        voltage sources out of compliance, that is one evaluation of the part."""
        volts = [0.0] * self._count
        drives = [source.drive for source in sources if source and source.drive]
        reach = max((abs(corner) for drive in drives for corner in drive.corners), default=0.0)

        def currents_from(first: int) -> Sequence[float]:
            if first == self._count:
                return parts.currents(socket, volts)
            if (source := sources[first]) is None:
                return currents_from(first + 1)
            currents: Sequence[float] = ()

            def load(level: float) -> float:
                nonlocal currents
                volts[first] = level
                currents = currents_from(first + 1)
                return currents[first] + level / self._fixture.insulation

            self._solve_source(source, load, reach)
            return currents

        currents_from(0)
        return volts

    @staticmethod
    def _solve_source(source: Source, load: Callable[[float], float], reach: float) -> None:
        """Set its operating point, at which `load` was last called. No terminal gets past ±`reach`."""
        drive = source.drive
        if drive and drive.forces == "VOLT":
            source.volts, source.amps = drive.level, load(drive.level)
            source.limited = abs(source.amps) > drive.limit
            if source.limited:
                source.volts, source.amps = _volts_for(load, math.copysign(drive.limit, source.amps), reach)
        elif drive:
            source.volts, source.amps = _volts_for(load, drive.level, drive.limit)
            source.limited = abs(source.volts) >= drive.limit
        else:
            source.volts, source.amps, source.limited = _volts_for(load, 0.0, reach)[0], 0.0, False


def _volts_for(load: Callable[[float], float], amps: float, reach: float) -> tuple[float, float]:
    """The voltage within ±`reach` at which `load` comes nearest to `amps`, and the current there."""
    low, high = -reach, reach
    if (below := load(low) - amps) >= 0:
        return low, below + amps
    if (above := load(high) - amps) <= 0:
        return high, above + amps
    for attempt in range(120):  # by chords, which suit a resistor, and halving in turn
        volts = (low + high) / 2 if attempt % 2 else low - below * (high - low) / (above - below)
        excess = load(volts) - amps
        if abs(excess) * (high - low) <= _RESOLUTION_V * (above - below) and abs(excess) <= max(
            1e-7 * abs(amps), 1e-13
        ):
            break
        if excess < 0:
            low, below = volts, excess
        else:
            high, above = volts, excess
        if high - low <= _RESOLUTION_V:
            break
    return volts, amps
