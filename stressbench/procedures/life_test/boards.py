"""The boards' rails, relays and sensors."""

import contextlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal

from stressbench.core.stations import Board
from stressbench.instruments.source import HAZARDOUS_V
from stressbench.procedures.life_test.recipe import Rail
from stressbench.procedures.life_test.unit_tracker import TrackedUnit
from stressbench.runner.run import Run


def read_units(
    run: Run, units: Iterable[TrackedUnit], what: Literal["shunts", "chains"]
) -> dict[str, float | None]:
    """Amperes or ohms, by unit, in one sweep of each scanner."""
    boards = run.station.wiring.boards
    by_scanner: dict[str, list[tuple[str, str, float]]] = defaultdict(list)
    for unit in units:
        board = boards[unit.board]
        channels, divisor = (board.shunts, board.shunt or 1.0) if what == "shunts" else (board.chains, 1.0)
        by_scanner[board.scanner].append((unit.name, channels[unit.socket - 1], divisor))
    readings = {}
    for role, points in by_scanner.items():
        sweep = run[role].volts if what == "shunts" else run[role].ohms
        for (name, _, divisor), value in zip(points, sweep([point[1] for point in points]), strict=True):
            readings[name] = None if value is None else abs(value) / divisor
    return readings


def record_units(run: Run, quantity: str, values: Mapping[str, float | None], phase: str) -> None:
    run.record_many(quantity, [(name, value, None) for name, value in values.items()], phase)


def log_temperatures(run: Run, names: Iterable[str], phase: str) -> dict[str, list[float | None]]:
    """Read and record these boards' thermocouples."""
    sweeps: dict[tuple[str, str], list[tuple[str, str]]] = defaultdict(list)
    for name in names:
        board = run.station.wiring.boards[name]
        for channel in board.thermocouples:
            sweeps[board.scanner, board.thermocouple_type].append((name, channel))
    readings = defaultdict(list)
    for (role, kind), points in sweeps.items():
        values = run[role].celsius([channel for _, channel in points], kind)
        for (name, _), value in zip(points, values, strict=True):
            run.record(name, "temperature_c", value, "open" if value is None else None, phase)
            readings[name].append(value)
    return readings


class PoweredBoard:
    """Its relays move only with its own rails down, whatever the other boards are doing."""

    def __init__(self, run: Run, name: str, rails: Sequence[Rail]) -> None:
        self.name = name
        self.wiring: Board = run.station.wiring.boards[name]
        self.rails = [
            (rail, run.rail(self.wiring.supplies[rail.name], self._polarity(rail))) for rail in rails
        ]
        self.feed = next(supply for _, supply in self.rails if supply.role == self.wiring.feed)
        self.has_relays = self.feed.role in run.station.wiring.lines
        self.joined: set[int] = set()  # sockets
        self._run = run
        self._may_be_charged = True  # until it has been measured
        if self.has_relays:  # a hold leaves them closed
            closed, relays = run["switch"].closed(), run.station.wiring.lines[self.feed.role]
            self.joined = {socket for socket, relay in enumerate(relays, start=1) if relay in closed}

    @property
    def is_up(self) -> bool:
        return all(supply.live for _, supply in self.rails)

    def up(self, units: Iterable[TrackedUnit], share: float = 1.0, *, trips: bool = True) -> None:
        """From down, join these units, and bring the rails up in order to this share of their voltages."""
        self._join({unit.socket for unit in units})
        self._may_be_charged = True
        for rail, supply in self.rails:
            most = rail.over_voltage and abs(rail.over_voltage)  # its sign is in the wiring or the polarity
            supply.apply(share * abs(rail.voltage), limit=rail.current_limit, over_voltage=most, trips=trips)
            self._run.pause(rail.delay)

    @contextlib.contextmanager
    def powered(
        self, units: Iterable[TrackedUnit], share: float = 1.0, *, trips: bool = True
    ) -> Iterator[None]:
        """As `up`, for a moment."""
        try:
            self.up(units, share, trips=trips)
            yield
        finally:
            self.down()

    def down(self) -> None:
        for _, supply in reversed(self.rails):
            if supply.live is not False:
                supply.off()
        if self._may_be_charged:  # before the relays open, and leave a part's charge with no path
            for rail, supply in self.rails:
                if abs(rail.voltage) > HAZARDOUS_V:
                    self._run.note(
                        "discharge", f"Board {self.name}, {rail.name}: {self._run[supply.role].discharge()}."
                    )
            self._may_be_charged = False
        self._join(set())

    def _polarity(self, rail: Rail) -> int:
        """At the source's terminals. A rail in the board's `negative` has its sign from the wiring."""
        return -1 if rail.voltage < 0 and rail.name not in self.wiring.negative else 1

    def _join(self, sockets: set[int]) -> None:
        if self.has_relays:
            switch, line = self._run["switch"], self.feed.role
            switch.disconnect_line(line, sorted(self.joined - sockets), under_bias=True)
            switch.connect_line(line, sorted(sockets - self.joined), under_bias=True)
            self.joined = sockets
