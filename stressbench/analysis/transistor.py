"""A transistor's parameters from its transfer curve, and the recovery of a threshold shift."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stressbench.analysis.life.data import Floats

MOST_RECOVERABLE = 0.99


@dataclass(frozen=True)
class TransferCurve:
    """Drain currents in the linear region, at evenly rising gate voltages. Both are positive when on."""

    volts: Sequence[float]
    amps: Sequence[float]

    def volts_at(self, amperes: float) -> float | None:
        """The gate voltage at which the curve last rises through this current. None if it does not."""
        below = [index for index, amps in enumerate(self.amps) if amps <= amperes]
        if not below or below[-1] == len(self.amps) - 1 or self.amps[below[-1]] <= 0:
            return None
        first = max(below[-1] - 1, 0)
        near = slice(first, first + 4)
        if min(self.amps[near]) <= 0 or (np.diff(self.amps[near]) <= 0).any():
            near = slice(below[-1], below[-1] + 2)
        # A straight line in log current is off by tenths of a millivolt where the curve bends, near Vt.
        logs = np.log(np.divide(self.amps[near], amperes))
        return float(np.linalg.solve(np.vander(logs), self.volts[near])[-1])

    def steepest(self) -> tuple[int, float]:
        """The index of the steepest point, and gm there, from its two neighbours."""
        rises = [after - before for before, after in zip(self.amps, self.amps[2:], strict=False)]
        index = rises.index(max(rises)) + 1
        return index, max(rises) / (self.volts[index + 1] - self.volts[index - 1])

    def extrapolated_threshold(self) -> float | None:
        """Vgs − Id/gm at the steepest point, as JESD28-A has it: Vds/2 is not taken off."""
        index, gm = self.steepest()
        return self.volts[index] - self.amps[index] / gm if gm > 0 else None


def remaining_share(delay: ArrayLike, stressed: ArrayLike, recoverable: float, exponent: float) -> Floats:
    """Of a shift, `delay` after a stress of the length `stressed`, by the universal relaxation."""
    return 1 - recoverable + recoverable / (1 + np.divide(delay, stressed) ** exponent)


def recoverable_share(stressed: Floats, delays: Floats, shifts: Floats, exponent: float) -> float:
    """From readouts that each read the shift twice. `delays` and `shifts` have a row for each of the two.

    With g the share of the recoverable part that has gone, shift₁·(1 − R·g₂) = shift₂·(1 − R·g₁). That is
    summed over the readouts, with the larger shifts weighing more, and solved for R.
    """
    gone = 1 - remaining_share(delays, stressed, 1.0, exponent)
    weights = shifts.sum(axis=0)
    if (scale := weights @ (shifts[0] * gone[1] - shifts[1] * gone[0])) <= 0:
        return 0.0
    return float(np.clip(weights @ (shifts[0] - shifts[1]) / scale, 0.0, MOST_RECOVERABLE))
