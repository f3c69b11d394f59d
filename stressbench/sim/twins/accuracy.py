"""A data sheet's accuracy, and the error that one instrument has within it."""

import random
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from stressbench.sim.bench import Bench

_SHARE_OF_LIMIT = 0.6  # a calibrated instrument is well inside its one-year limits


class Error(NamedTuple):
    """Of one converter or range. It does not change during a run."""

    gain: float
    offset: float
    noise: float
    resolution: float

    def apply(self, value: float, noise: random.Random | None = None) -> float:
        value += value * self.gain + self.offset + (noise.gauss(0.0, self.noise) if noise else 0.0)
        return round(value / self.resolution) * self.resolution if self.resolution else value


class Accuracy(NamedTuple):
    """± (percent of the value + offset), with rms noise and resolution in the value's unit."""

    percent: float
    offset: float
    noise: float = 0.0
    resolution: float = 0.0

    def draw(self, bench: "Bench", name: str) -> Error:
        """The same for one seed and name."""
        if not bench.calibration_errors:
            return Error(0.0, 0.0, self.noise, 0.0)
        rng = random.Random(f"{bench.seed}/{name}")
        gain, offset = (
            limit * _SHARE_OF_LIMIT * rng.uniform(-1, 1) for limit in (self.percent / 100, self.offset)
        )
        return Error(gain, offset, self.noise, self.resolution)
