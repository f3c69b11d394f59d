"""The voltage of one net: sources with their limits on one side, passive parts on the other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

_STIFF = 100.0  # amperes that a current source gives or takes to hold its voltage limit


class Drive(NamedTuple):
    """What a source tries to do. `limit` is the magnitude allowed of the other quantity."""

    forces: Literal["VOLT", "CURR"]
    level: float
    limit: float

    def current(self, volts: float, side: int) -> float:
        """The current given just below (`side` -1) or just above (+1) `volts`."""
        if self.forces == "VOLT":
            return self.limit if (volts, side) < (self.level, 0) else -self.limit
        if (volts, side) < (-self.limit, 0):
            return _STIFF
        return self.level if (volts, side) < (self.limit, 0) else -_STIFF

    @property
    def corners(self) -> tuple[float, ...]:
        return (self.level,) if self.forces == "VOLT" else (-self.limit, self.limit)


@dataclass(eq=False)
class Source:
    """One output of an instrument, and its operating point. Without a drive it is an open circuit."""

    line: str
    drive: Drive | None = None
    volts: float = 0.0
    amps: float = 0.0
    limited: bool = False
    sinks: bool = True  # whether it can take current back, as an SMU can and a plain supply can't
    sockets: Sequence[int] = ()
    switch_leakage: float = 0.0  # siemens, of the switch cards on its line
    uncharged_volts: float = 0.0  # how far the cable's dielectric lagged behind `volts`,
    stepped_at: float = 0.0  # at this time
    stored_volts: float = 0.0  # on the line's bulk capacitor at that time


def solve_net(sources: Sequence[Source], load: Callable[[float], float]) -> float:
    """Set the sources' operating points, and return the voltage. `load` must rise with the voltage."""
    only = sources[0]
    if len(sources) == 1 and only.drive and only.drive.forces == "VOLT":  # by far the commonest case
        amps = load(only.drive.level)
        if abs(amps) <= only.drive.limit:
            only.volts, only.amps, only.limited = only.drive.level, amps, False
            return only.volts
    driving = [(source, source.drive) for source in sources if source.drive]
    volts, amps = _operating_point([drive for _, drive in driving], load)
    for source in sources:
        source.volts, source.amps, source.limited = volts, 0.0, False
    # Sources that sit at a corner share what the others leave, each by the room that it has.
    spans = [(drive.current(volts, 1), drive.current(volts, -1)) for _, drive in driving]
    rest = [min(max(0.0, low), high) for low, high in spans]
    missing = amps - sum(rest)
    room = [(high if missing > 0 else low) - base for (low, high), base in zip(spans, rest, strict=True)]
    total = sum(room)
    for (source, drive), base, headroom in zip(driving, rest, room, strict=True):
        source.amps = base + (missing * (headroom / total) if total else 0.0)
        source.limited = volts != drive.level if drive.forces == "VOLT" else abs(volts) >= drive.limit
    return volts


def _operating_point(drives: Sequence[Drive], load: Callable[[float], float]) -> tuple[float, float]:
    """Where the sources' falling staircase of current meets the load's rising curve."""
    if not drives:
        return 0.0, 0.0
    previous = None
    for corner in sorted({corner for drive in drives for corner in drive.corners}):
        taken = load(corner)
        given = sum(drive.current(corner, -1) for drive in drives)
        if taken > given:
            return _invert(load, given, 0.0 if previous is None else previous, corner), given
        given = sum(drive.current(corner, 1) for drive in drives)
        if taken >= given:
            return corner, taken
        previous = corner
    return _invert(load, given, corner, 0.0), given


def _invert(load: Callable[[float], float], amps: float, low: float, high: float) -> float:
    """The voltage at which `load` takes `amps`: by chords, which suit a resistor, and halving in turn."""
    if amps == 0:
        return min(max(0.0, low), high)
    below, above = load(low) - amps, load(high) - amps
    volts = low
    for attempt in range(120):
        if above <= below:
            break
        volts = (low + high) / 2 if attempt % 2 else low - below * (high - low) / (above - below)
        excess = load(volts) - amps
        if abs(excess) <= 1e-7 * abs(amps):
            break
        if excess < 0:
            low, below = volts, excess
        else:
            high, above = volts, excess
    return volts
