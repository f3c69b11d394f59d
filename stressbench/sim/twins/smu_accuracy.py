"""How far off each SMU's readings are, range by range. docs/simulator.md says which figures were read
in a data sheet and which were assumed."""

import math
import random
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

_NOISE_PER_OFFSET = 0.02  # rms, at one power-line cycle


class RangeSpec(NamedTuple):
    """A line of the data sheet: ±(`percent` of the reading + `offset`), in steps of `resolution`."""

    percent: float
    offset: float
    resolution: float
    settling_s: float = 0.0  # the automatic delay before a reading

    def reading(self, value: float, unit_id: str, nplc: float, noise: random.Random) -> float:
        """What one instrument, `unit_id`, shows for `value`. Its gain and offset errors never change."""
        gain, offset = _calibration_errors(unit_id, self)
        rms = _NOISE_PER_OFFSET * self.offset / math.sqrt(nplc)
        return round((value * gain + offset + noise.gauss(0.0, rms)) / self.resolution) * self.resolution


Accuracy = Mapping[str, Mapping[float, RangeSpec]]  # by quantity and full scale


@lru_cache(maxsize=1024)
def _calibration_errors(unit_id: str, spec: RangeSpec) -> tuple[float, float]:
    rng = random.Random(f"{unit_id}/{spec.offset}/{spec.resolution}")
    return 1 + rng.uniform(-1, 1) * spec.percent / 100, rng.uniform(-1, 1) * spec.offset


KEITHLEY_2400: Accuracy = {
    "VOLT": {
        0.2: RangeSpec(0.012, 300e-6, 1e-6),
        2.0: RangeSpec(0.012, 300e-6, 1e-5),
        20.0: RangeSpec(0.015, 1.5e-3, 1e-4),
        200.0: RangeSpec(0.015, 10e-3, 1e-3),
    },
    "CURR": {
        1e-6: RangeSpec(0.029, 300e-12, 1e-11, 3e-3),
        1e-5: RangeSpec(0.027, 700e-12, 1e-10, 2e-3),
        1e-4: RangeSpec(0.025, 6e-9, 1e-9, 1e-3),
        1e-3: RangeSpec(0.027, 60e-9, 1e-8, 1e-3),
        1e-2: RangeSpec(0.035, 600e-9, 1e-7, 1e-3),
        1e-1: RangeSpec(0.055, 6e-6, 1e-6, 1e-3),
        1.0: RangeSpec(0.22, 570e-6, 1e-5, 1e-3),
    },
}
KEITHLEY_2450: Accuracy = {
    "VOLT": {
        0.02: RangeSpec(0.1, 150e-6, 1e-8),
        0.2: RangeSpec(0.012, 200e-6, 1e-7),
        2.0: RangeSpec(0.012, 300e-6, 1e-6),
        20.0: RangeSpec(0.015, 1e-3, 1e-5),
        200.0: RangeSpec(0.015, 10e-3, 1e-4),
    },
    "CURR": {
        1e-8: RangeSpec(0.1, 50e-12, 1e-14, 0.15),
        1e-7: RangeSpec(0.06, 100e-12, 1e-13, 0.1),
        1e-6: RangeSpec(0.025, 300e-12, 1e-12, 3e-3),
        1e-5: RangeSpec(0.025, 700e-12, 1e-11, 2e-3),
        1e-4: RangeSpec(0.02, 6e-9, 1e-10, 1e-3),
        1e-3: RangeSpec(0.02, 60e-9, 1e-9, 1e-3),
        1e-2: RangeSpec(0.02, 600e-9, 1e-8, 1e-3),
        1e-1: RangeSpec(0.025, 6e-6, 1e-7, 1e-3),
        1.0: RangeSpec(0.03, 500e-6, 1e-6, 1e-3),
    },
}
KEITHLEY_2636B: Accuracy = {
    "VOLT": {
        0.2: RangeSpec(0.015, 225e-6, 1e-7),
        2.0: RangeSpec(0.02, 350e-6, 1e-6),
        20.0: RangeSpec(0.015, 5e-3, 1e-5),
        200.0: RangeSpec(0.015, 50e-3, 1e-4),
    },
    "CURR": {
        1e-10: RangeSpec(0.15, 120e-15, 1e-16, 1.0),
        1e-9: RangeSpec(0.15, 240e-15, 1e-15, 1.0),
        1e-8: RangeSpec(0.15, 3e-12, 1e-14, 0.15),
        1e-7: RangeSpec(0.06, 40e-12, 1e-13, 0.015),
        1e-6: RangeSpec(0.025, 400e-12, 1e-12, 2e-3),
        1e-5: RangeSpec(0.025, 1.5e-9, 1e-11, 1e-3),
        1e-4: RangeSpec(0.02, 25e-9, 1e-10, 1e-3),
        1e-3: RangeSpec(0.02, 200e-9, 1e-9, 5e-4),
        1e-2: RangeSpec(0.02, 2.5e-6, 1e-8, 1e-4),
        1e-1: RangeSpec(0.02, 20e-6, 1e-7, 1e-4),
        1.0: RangeSpec(0.03, 1.5e-3, 1e-6, 1e-4),
        1.5: RangeSpec(0.05, 3.5e-3, 1e-6, 1e-4),
    },
}
KEYSIGHT_B2902A: Accuracy = {
    "VOLT": {
        0.2: RangeSpec(0.015, 225e-6, 1e-7),
        2.0: RangeSpec(0.02, 350e-6, 1e-6),
        20.0: RangeSpec(0.015, 5e-3, 1e-5),
        200.0: RangeSpec(0.015, 50e-3, 1e-4),
    },
    "CURR": {
        1e-7: RangeSpec(0.06, 100e-12, 1e-13, 0.015),
        1e-6: RangeSpec(0.025, 500e-12, 1e-12, 2e-3),
        1e-5: RangeSpec(0.025, 1.5e-9, 1e-11, 1e-3),
        1e-4: RangeSpec(0.02, 25e-9, 1e-10, 1e-3),
        1e-3: RangeSpec(0.02, 200e-9, 1e-9, 5e-4),
        1e-2: RangeSpec(0.02, 2.5e-6, 1e-8, 1e-4),
        1e-1: RangeSpec(0.02, 20e-6, 1e-7, 1e-4),
        1.0: RangeSpec(0.03, 1.5e-3, 1e-6, 1e-4),
        1.5: RangeSpec(0.05, 3.5e-3, 1e-6, 1e-4),
        3.0: RangeSpec(0.4, 7e-3, 1e-5, 1e-4),
    },
}
