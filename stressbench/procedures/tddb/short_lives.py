"""Each cell's t63 and Qbd, in seconds and coulombs, as wafer-level tests report them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stressbench.analysis.life.data import LifeData
from stressbench.analysis.life.fit import Estimate, fit_life
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.errors import CannotFit
from stressbench.core.wording import level_of_confidence
from stressbench.procedures.tddb.lifetimes import Lifetime
from stressbench.report.page import Block, Table
from stressbench.results.conclusion import AnalysisOptions
from stressbench.studies.life.labels import span

_CM2_PER_M2 = 1e4


@dataclass(frozen=True)
class CellLives:
    stress: str
    area: float | None
    units: int
    failures: int
    beta: Estimate | None
    t63_s: Estimate | None
    qbd63_c: Estimate | None

    @property
    def qbd63_c_per_cm2(self) -> Estimate | None:
        if not (self.qbd63_c and self.area):
            return None
        return Estimate(*(value / (self.area * _CM2_PER_M2) for value in self.qbd63_c.to_dict().values()))

    def to_dict(self) -> dict[str, Any]:
        estimates = {name: getattr(self, name) for name in ("beta", "t63_s", "qbd63_c", "qbd63_c_per_cm2")}
        counts = {"stress": self.stress, "units": self.units, "failures": self.failures}
        return counts | {name: estimate and estimate.to_dict() for name, estimate in estimates.items()}


def cell_lives(lifetimes: Sequence[Lifetime], options: AnalysisOptions) -> list[CellLives]:
    """A Weibull for each cell alone."""
    cells = []
    for stress in dict.fromkeys(unit.stress for unit in lifetimes if unit.has_life):
        units = [unit for unit in lifetimes if unit.has_life and unit.stress == stress]
        times = _weibull([unit.interval for unit in units], SECONDS_PER_HOUR, options)
        charges = [interval for unit in units if (interval := unit.charge_interval)]
        charge = _weibull(charges, 1.0, options) if len(charges) == len(units) else {}
        failures = sum(math.isfinite(unit.interval[1]) for unit in units)
        fitted = times.get("beta"), times.get("eta"), charge.get("eta")
        cells.append(CellLives(stress, units[0].area, len(units), failures, *fitted))
    return cells


def cells_table(cells: Sequence[CellLives], confidence: float) -> list[Block]:
    if not any(cell.t63_s for cell in cells):
        return []
    per_area = all(cell.area for cell in cells)
    rows = [
        [
            cell.stress,
            f"{cell.failures} of {cell.units}",
            *(
                span(estimate) if estimate else "–"
                for estimate in (cell.t63_s, cell.beta, cell.qbd63_c_per_cm2 if per_area else cell.qbd63_c)
            ),
        ]
        for cell in cells
    ]
    columns = ["Cell", "Broke down", "t63 (s)", "β", f"Qbd at 63% ({'C/cm²' if per_area else 'C'})"]
    return [
        Table(columns, rows, f"A Weibull for each cell alone, with {level_of_confidence(confidence)} bounds.")
    ]


def _weibull(
    intervals: Sequence[tuple[float, float]], scale: float, options: AnalysisOptions
) -> dict[str, Estimate]:
    lower, upper = np.array(intervals).T * scale
    if np.isfinite(upper).sum() < 2 or not (upper > 0).all() or (lower < 0).any():
        return {}
    try:
        fit = fit_life(LifeData(lower, upper, np.ones(len(lower))))
        return fit.parameters(options.confidence, options.bounds)
    except CannotFit:
        return {}
