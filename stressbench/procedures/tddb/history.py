"""One capacitor under stress: its history, and the criteria that say when it has broken down."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from stressbench.instruments.smu.role import Measurement
from stressbench.procedures.common.low_current import SIGMAS
from stressbench.procedures.tddb.recipe import Breakdown

HARD = "current limit"  # the criterion of a hard breakdown


def variance(currents: Sequence[float]) -> float:
    """As `statistics.variance`, whose exact arithmetic is too slow for every reading."""
    mean = sum(currents) / len(currents)
    return sum([(current - mean) ** 2 for current in currents]) / (len(currents) - 1)


@dataclass
class LeakageHistory:
    name: str
    socket: int
    criteria: Breakdown
    at_use: float = 0.0  # its current in the pre-check. Currents are sizes, net of the empty fixture's
    current: float | None = None  # its size at the last good readout
    read_at: float = 0.0  # in stress time, as are the next two
    read_before: float = 0.0
    good_until: float = 0.0  # later than `read_at` where a quiet stress bus shows that it was good
    charge: float = 0.0  # the integral of the current up to `read_at`
    rise: float = 0.0  # above `current`, at its latest bad reading
    bad_by: float = 0.0  # the most stress that it can have had by then

    def accept(self, current: float, stress_s: float) -> None:
        """Take a good reading into the history."""
        before = abs(current) if self.current is None else self.current
        self.charge += (before + abs(current)) / 2 * (stress_s - self.read_at)
        self.current, self.read_before, self.read_at = abs(current), self.read_at, stress_s
        self.good_until = stress_s

    def charge_at(self, stress_s: float) -> float:
        """With the last good current taken to flow until then."""
        return self.charge + (self.current or 0.0) * (stress_s - self.read_at)

    @property
    def headroom(self) -> float:
        """By how much the current must rise to meet the limit or the step."""
        current, criteria = self.current or 0.0, self.criteria
        return (
            min(criteria.current, current * criteria.step if criteria.step and current else criteria.current)
            - current
        )

    def breakdown_in(self, samples: Sequence[Measurement], meter_noise: float) -> str | None:
        """Which criterion a readout's samples meet, if any."""
        if fault := self.rise_in(samples):
            return fault
        return (
            "noise"
            if self.is_noisy([abs(sample.current or 0.0) for sample in samples], meter_noise)
            else None
        )

    def rise_in(self, samples: Sequence[Measurement]) -> str | None:
        """The limit or the step, if they meet either."""
        criteria = self.criteria
        currents = [abs(sample.current) for sample in samples if sample.current is not None]
        if len(currents) < len(samples) or max(currents) >= criteria.current:
            return HARD
        if criteria.step and self.current and currents[-1] >= criteria.step * self.current:
            return "step"
        return None

    def is_noisy(self, currents: Sequence[float], meter_noise: float) -> bool:
        if not self.criteria.noise:
            return False
        allowed = math.hypot(self.criteria.noise * sum(currents) / len(currents), SIGMAS * meter_noise)
        return variance(currents) > allowed**2
