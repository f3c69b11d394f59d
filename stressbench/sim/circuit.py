"""Sources, crosspoints and sockets. The circuit is solved whenever something in it changes."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress, count
from operator import ne
from typing import TYPE_CHECKING

from stressbench.core.stations import Wiring
from stressbench.sim.net import Drive, Source, solve_net
from stressbench.sim.settings import FixtureSettings

if TYPE_CHECKING:
    from stressbench.sim.bench import Bench

_CURRENT_FLOOR = 3e-14  # amperes rms
_VOLTAGE_FLOOR = 5e-6  # volts rms
_LIVE = 0.1  # volts
_GROUND = Drive("VOLT", 0.0, 1e3)

_Net = tuple[list[Source], list[int], float]  # its sources, its sockets, and its leakage in siemens


@dataclass
class OverstressStats:
    """The worst that the parts and relays have been put through."""

    largest_voltage: float = 0.0
    largest_current: float = 0.0  # from one source into parts
    # On a sound part, by a source or by its own relay. The sag that a broken neighbour causes is left out.
    largest_step: float = 0.0
    switched_under_load: int = 0  # relays moved with a voltage across their open contacts
    switched_under_bias: int = 0  # relays moved with either side live, make-before-break included
    condensations: int = 0  # times that the parts fell below the air's dew point


class Circuit:
    def __init__(self, bench: "Bench", wiring: Wiring, fixture: FixtureSettings) -> None:
        self._bench = bench
        self._fixture = fixture
        self.lead_resistance = fixture.lead_resistance
        self._direct = not (wiring.lines or wiring.boards or wiring.direct)
        self._fed = _fed_sockets(wiring)
        self.crosspoints = {
            channel: (line, socket)
            for line, channels in wiring.lines.items()
            for socket, channel in enumerate(channels, self._fed.get(line, range(0)).start)
        }
        self.sources = {line: Source(line, _GROUND if line == "ground" else None) for line in wiring.lines}
        self.volts = [0.0] * socket_count(wiring)  # by socket, counted from 0
        self._joined: dict[str, set[int]] = {line: set() for line in wiring.lines}
        self._nets: list[_Net] | None = None
        self._idle: set[Source] = set()  # joined to nothing, and solved since their last change
        self._driven: set[int] = set()
        self._sagging: set[int] = set()

    def source(self, line: str) -> Source:
        """The output that feeds `line`, a role's name. Without a switch it is wired to the first socket."""
        if line not in self.sources:
            self.sources[line] = Source(line)
            self._joined[line] = {0} if self._direct and line in self._bench.station.instruments else set()
            self._joined[line].update(self._fed.get(line, ()))
            self._nets = None
        return self.sources[line]

    def drive(self, source: Source, drive: Drive | None) -> None:
        if drive != source.drive:
            volts_before = source.volts
            if self._fixture.bulk_capacitance:
                source.stored_volts = self.residual_volts(source) or volts_before
            source.drive = drive
            self._idle.discard(source)
            self.solve()
            source.uncharged_volts = self._uncharged_volts(source) + source.volts - volts_before
            source.stepped_at = self._bench.now

    def residual_volts(self, source: Source) -> float:
        """On the line's bulk capacitor, while that has not yet come down to the source's voltage. Else 0."""
        if not source.stored_volts or source.limited:  # a short has taken the charge
            return 0.0
        fixture, seconds = self._fixture, self._bench.now - source.stepped_at
        left = abs(source.stored_volts) * math.exp(-seconds / (fixture.bleed * fixture.bulk_capacitance))
        if source.sinks and source.drive and source.drive.forces == "VOLT":
            left -= source.drive.limit * seconds / fixture.bulk_capacitance
        return math.copysign(left, source.stored_volts) if left > abs(source.volts) + _LIVE else 0.0

    def add_switch_leakage(self, channel: str, ohms: float) -> None:
        """The line that this relay is on leaks through the relay's card."""
        source = self.sources[self.crosspoints[channel][0]]
        source.switch_leakage = max(source.switch_leakage, 1 / ohms)
        self._nets = None

    def closed_channels(self) -> set[str]:
        return {name for name, (line, socket) in self.crosspoints.items() if socket in self._joined[line]}

    def switch(self, channels: Iterable[str], closed: bool) -> None:
        """Move these relays together. Those that are wired to nothing change nothing."""
        points = [self.crosspoints[channel] for channel in channels if channel in self.crosspoints]
        points = [(line, socket) for line, socket in points if (socket in self._joined[line]) != closed]
        if not points:
            return
        before = [(self.sources[line].volts, self.volts[socket]) for line, socket in points]
        for line, socket in points:
            (self._joined[line].add if closed else self._joined[line].discard)(socket)
        self._nets = None
        self.solve()
        after = [(self.sources[line].volts, self.volts[socket]) for line, socket in points]
        overstress = self._bench.overstress
        for one_side, other_side in before if closed else after:
            overstress.switched_under_load += abs(one_side - other_side) > _LIVE
            overstress.switched_under_bias += max(abs(one_side), abs(other_side)) > _LIVE

    def measure(self, source: Source) -> tuple[float, float]:
        """Volts and amperes at a source, with the parts' noise and the fixture's settling current."""
        parts, gauss = self._bench.parts, self._bench.noise.gauss
        if source.drive and (residual := self.residual_volts(source)):
            return residual, -math.copysign(source.drive.limit, residual)
        amps, spread = source.amps, _CURRENT_FLOOR
        if source.drive and source.drive.forces == "VOLT" and not source.limited:
            noises = (parts.current(socket, source.volts) * parts.noise(socket) for socket in source.sockets)
            spread = math.hypot(spread, *noises)
            amps += self._uncharged_volts(source) * self._fixture.capacitance / self._fixture.time_constant
        return source.volts + gauss(0.0, _VOLTAGE_FLOOR), amps + gauss(0.0, spread)

    def solve(self) -> None:
        if self._nets is None:
            self._nets = self._find_nets()
        volts = [0.0] * len(self.volts)
        driven: set[int] = set()
        sagging: set[int] = set()
        overstress = self._bench.overstress
        for sources, sockets, leakage in self._nets:
            if not sockets and sources[0] in self._idle:
                continue
            (self._idle.difference_update if sockets else self._idle.update)(sources)
            level = solve_net(sources, partial(self._load, sockets, leakage))
            for socket in sockets:
                volts[socket] = level
            for source in sources:
                if source.drive and sockets:
                    driven.update(sockets)
                    overstress.largest_current = max(overstress.largest_current, abs(source.amps))
                    if source.limited and source.drive.forces == "VOLT":
                        sagging.update(sockets)
        if volts != self.volts:
            self._record_overstress(volts, excused=(sagging | self._sagging) & driven & self._driven)
            self.volts = volts
            self._bench.parts.bias(volts)
        self._driven, self._sagging = driven, sagging

    def _uncharged_volts(self, source: Source) -> float:
        return source.uncharged_volts * math.exp(
            (source.stepped_at - self._bench.now) / self._fixture.time_constant
        )

    def _load(self, sockets: Sequence[int], leakage: float, volts: float) -> float:
        return self._bench.parts.load(sockets, volts) + volts * leakage if volts else 0.0

    def _find_nets(self) -> list[_Net]:
        groups: list[tuple[list[Source], set[int]]] = []
        for line, joined in self._joined.items():
            sources, sockets = [self.sources[line]], set(joined)
            for group in [group for group in groups if not group[1].isdisjoint(joined)]:
                groups.remove(group)
                sources += group[0]
                sockets |= group[1]
            groups.append((sources, sockets))
        nets = []
        for sources, sockets in groups:
            ordered, leakage = sorted(sockets), (len(sources) + len(sockets)) / self._fixture.insulation
            nets.append((sources, ordered, leakage + sum(source.switch_leakage for source in sources)))
            for source in sources:
                source.sockets = ordered
        return nets

    def _record_overstress(self, volts: Sequence[float], excused: set[int]) -> None:
        overstress = self._bench.overstress
        overstress.largest_voltage = max(overstress.largest_voltage, max(volts), -min(volts))
        for socket in compress(count(), map(ne, self.volts, volts)):  # as a rule, one of hundreds
            step = abs(volts[socket] - self.volts[socket])
            if (
                step > overstress.largest_step
                and socket not in excused
                and self._bench.parts.is_sound(socket)
            ):
                overstress.largest_step = step


def socket_count(wiring: Wiring) -> int:
    on_boards = sum(board.sockets for board in wiring.boards.values())
    return max(1, on_boards, len(wiring.direct), *map(len, wiring.lines.values()))


def _fed_sockets(wiring: Wiring) -> dict[str, range]:
    """By the role of each board's supply, and of each SMU that is wired straight to a socket."""
    return {role: range(socket, socket + 1) for socket, role in enumerate(wiring.direct)} | {
        board.feed: range(wiring.sockets_before(name), wiring.sockets_before(name) + board.sockets)
        for name, board in wiring.boards.items()
        if board.feed
    }
