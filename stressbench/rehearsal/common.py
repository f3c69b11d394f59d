"""What all rehearsals share: their options, and the statistics of their outcomes."""

import math
import random
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from stressbench.core.documents import Document, Section
from stressbench.core.errors import InputError, check_confidence
from stressbench.core.wording import level_of_confidence
from stressbench.report.page import Block, Notice, Text
from stressbench.sim.settings import read_simulation
from stressbench.studies.life.labels import number

MIN_RUNS, MAX_RUNS = 20, 100_000
MAX_PARTS = 5_000_000  # runs times units
BANNER = "REHEARSAL. These figures follow from the recipe's assumptions, and can qualify nothing."

Settings = TypeVar("Settings", bound=Section)


@dataclass(frozen=True)
class Options:
    runs: int
    seed: int
    confidence: float
    sockets: int | None

    def __post_init__(self) -> None:
        if not (isinstance(self.runs, int) and MIN_RUNS <= self.runs <= MAX_RUNS):
            raise InputError(f"--runs is a whole number from {MIN_RUNS} to {MAX_RUNS:,}, not {self.runs}.")
        if not (isinstance(self.seed, int) and self.seed >= 0):
            raise InputError(f"--seed is a whole number of 0 or more, not {self.seed}.")
        check_confidence(self.confidence)
        if self.sockets is not None and not (isinstance(self.sockets, int) and self.sockets >= 1):
            raise InputError(f"--sockets is a whole number of 1 or more, not {self.sockets}.")

    def check_size(self, document: Document, units: int) -> None:
        if units * self.runs > MAX_PARTS:
            raise InputError(
                f"{document.name}: {self.runs:,} rehearsals of {units:,} units are past the limit of "
                f"{MAX_PARTS:,} simulated parts. Give --runs {MAX_PARTS // units} or fewer."
            )

    def rng(self, purpose: str) -> random.Random:
        return random.Random(f"{self.seed}/rehearsal/{purpose}")

    def to_dict(self) -> dict[str, Any]:
        return {"simulated": True, "runs": self.runs, "seed": self.seed, "confidence": self.confidence}

    def odds(self, share: float) -> str:
        """What never or always happened is bounded by the rule of three, and not called certain."""
        if 0 < share < 1:
            return chance(share)
        limit = math.ceil(3000 / self.runs) / 10
        return f"over {100 - limit:g}%" if share else f"under {limit:g}%"

    def footnote(self, sides: str) -> Text:
        error = 100 * 0.5 / math.sqrt(self.runs)
        return Text(
            f"From {self.runs:,} rehearsals with seed {self.seed}. A figure is their median, and the range "
            f"after it holds 9 in 10 of them. A chance has a standard error of at most {error:.2g} points. "
            f"Bounds are {sides} at {level_of_confidence(self.confidence)} confidence."
        )


class Spread(NamedTuple):
    """A figure's median over the rehearsals, and its 5th and 95th percentiles."""

    median: float
    low: float
    high: float

    @classmethod
    def of(cls, values: ArrayLike) -> "Spread":
        # Without interpolation counts stay whole, and a bound that does not exist stays infinite.
        return cls(*np.quantile(np.asarray(values), [0.5, 0.05, 0.95], method="inverted_cdf").tolist())

    def shown(self, unit: str = "") -> str:
        median, low, high = (f"{value:,}" if isinstance(value, int) else number(value) for value in self)
        return f"{median} {unit}".strip() + ("" if low == high else f" ({low} to {high})")


def counts_to_dict(counts: np.ndarray) -> dict[str, float]:
    return {"mean": float(counts.mean()), **Spread.of(counts)._asdict()}


def chance(share: float) -> str:
    """Never rounded to a certainty, and with no more figures than a simulation can give."""
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    return f"{100 * share:.{1 if 0 < share < 0.01 or 0.99 < share < 1 else 0}f}%"


def pass_notice(share: float, text: str) -> Notice:
    return Notice(text, "good" if share >= 0.8 else "warning" if share >= 0.5 else "bad")


def assumed_parts(document: Document, model: type[Settings]) -> tuple[Settings, list[Block]]:
    """The parts as a dry run would have them, and warnings about the `simulation:` section."""
    simulation = read_simulation(document)
    notes: list[Block] = []
    if not simulation.parts:
        text = "The recipe has no `parts` under `simulation:`, so the simulator's default parts stand in."
        notes.append(Notice(f"{text} Put in what you expect of yours, or these figures say nothing of them."))
    if simulation.faults:
        notes.append(Notice("The bench faults under `simulation:` are left out. A dry run plays them."))
    return document.validate(model, "simulation", "parts") if simulation.parts else model(), notes
