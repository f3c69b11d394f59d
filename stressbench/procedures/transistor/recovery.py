"""The delay from stress to measurement, and how much of a BTI shift recovered in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stressbench.analysis.transistor import MOST_RECOVERABLE, recoverable_share, remaining_share
from stressbench.core.quantities import show
from stressbench.procedures.transistor.records import TransistorRecord, Values

_SLOWEST = 0.05  # of the relaxation exponents
_LEAST_DELAY_RATIO = 2.0


def delays_of(units: Sequence[TransistorRecord]) -> dict[str, float] | None:
    """In seconds, from the command that ends the stress to the reply with Vt's current."""
    delays = [readout["delay_s"] for unit in units for readout in unit.readouts]
    return {"median": float(np.median(delays)), "min": min(delays), "max": max(delays)} if delays else None


def delays_in_words(delays: dict[str, float]) -> str:
    median, least, most = (show(seconds, "s", 3) for seconds in delays.values())
    return median if least == most else f"{median} ({least} to {most})"


def shows_recovery(units: Sequence[TransistorRecord]) -> bool:
    """Whether the second readings came so much later than the first that recovery would tell them apart."""
    ratios = [readout["late_delay_s"] / readout["delay_s"] for unit in units for readout in unit.readouts]
    return bool(np.median(ratios) >= _LEAST_DELAY_RATIO)


@dataclass(frozen=True)
class Relaxation:
    """The recoverable share of the shift is measured, by reading Vt twice in each readout. The shape of the
    recovery, and so all that happens before the first of the two, is assumed."""

    recoverable: float
    exponent: float

    @classmethod
    def of(cls, units: Sequence[TransistorRecord], exponent: float) -> "Relaxation":
        keys = ("stress_s", "delay_s", "late_delay_s", "vt_v", "vt_late_v")
        table = np.array(
            [[*(one[key] for key in keys), unit.initial["vt_v"]] for unit in units for one in unit.readouts]
        ).T
        return cls(recoverable_share(table[0], table[1:3], table[3:5] - table[5], exponent), exponent)

    @classmethod
    def at_worst(cls, units: Sequence[TransistorRecord], exponent: float) -> "Relaxation":
        """Two readings fit a slower relaxation of a larger share as well, and more of the shift has then
        gone before the first. This is the slowest that they allow."""
        for slower in np.geomspace(exponent, _SLOWEST, 16).tolist():
            if (relaxation := cls.of(units, slower)).recoverable >= MOST_RECOVERABLE:
                break
        return relaxation

    def remaining(self, readout: Values) -> float:
        """The share of the shift that was left when Vt was read."""
        return float(
            remaining_share(readout["delay_s"], readout["stress_s"], self.recoverable, self.exponent)
        )

    def to_dict(self) -> dict[str, Any]:
        return {"recoverable_share": self.recoverable, "relaxation_exponent": self.exponent}
