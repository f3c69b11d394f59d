"""Likelihood-ratio tests of what a life-stress model assumes about its cells."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from stressbench.analysis.life.bounds import Optimum
from stressbench.analysis.life.data import LifeData, split_cells
from stressbench.analysis.life.distributions import Distribution
from stressbench.analysis.life.model import build_model
from stressbench.analysis.life.solve import solve
from stressbench.core.errors import CannotFit

MAX_CELLS = 100


@dataclass(frozen=True)
class RatioTest:
    """A small `p_value` speaks against the assumption."""

    statistic: float
    degrees_of_freedom: int
    p_value: float
    cells: int  # how many took part

    def to_dict(self) -> dict[str, float]:
        return asdict(self)


def common_shape(data: LifeData, dist: Distribution, columns: Sequence[str]) -> RatioTest:
    """A shape and a life for each cell, against one shape and a life for each cell."""
    if not dist.shape:
        raise CannotFit(f"The {dist.name} distribution has no shape to compare. Fit weibull instead.")
    cells, separate = [], 0.0
    for cell in _cells(data, columns):
        try:
            if cell.failures > 1:
                separate += _log_likelihood(cell, dist, {})
                cells.append(cell)
        except CannotFit:
            continue
    if len(cells) < 2:
        raise CannotFit("Comparing shapes needs two cells that each have failures at two or more times.")
    return _test(separate - _free_lives(cells, dist), len(cells) - 1, len(cells))


def lack_of_fit(data: LifeData, dist: Distribution, laws: Mapping[str, str]) -> RatioTest:
    """A life for each cell against the laws, both with one shape."""
    all_cells = _cells(data, list(laws))
    # A free life fits a cell perfectly, at log-likelihood 0, if none failed or all had by the first readout.
    cells = [cell for cell in all_cells if cell.failures and (cell.lower > cell.first_seen).any()]
    spare = len(all_cells) - len(laws) - 1
    if spare < 1:
        raise CannotFit(f"Testing the laws needs {len(laws) + 2} or more cells.")
    if not cells:
        raise CannotFit("Testing the laws needs a cell where some units failed and some outlived a readout.")
    return _test(_free_lives(cells, dist) - _log_likelihood(data, dist, laws), spare, len(all_cells))


def _cells(data: LifeData, columns: Sequence[str]) -> list[LifeData]:
    if cells := split_cells(data, columns, MAX_CELLS):
        return [cell.data for cell in cells]
    raise CannotFit(
        f"The stresses take more than {MAX_CELLS} combinations, too many to compare as cells. "
        "Give each unit its cell's nominal stress."
    )


def _free_lives(cells: list[LifeData], dist: Distribution) -> float:
    number = np.repeat(np.arange(len(cells)), [len(cell.count) for cell in cells])
    flags = {f"cell {i + 1}": (number == i).astype(float) for i in range(1, len(cells))}
    lower, upper, count, entry = np.hstack([(c.lower, c.upper, c.count, c.first_seen) for c in cells])
    data = LifeData(lower, upper, count, flags, entry=entry)
    return _log_likelihood(data, dist, dict.fromkeys(flags, "exponential"))


def _log_likelihood(data: LifeData, dist: Distribution, laws: Mapping[str, str]) -> float:
    (optimum,) = solve([build_model(data, dist, laws)])
    if not isinstance(optimum, Optimum):
        raise optimum
    return float(optimum.value + optimum.model.jacobian)


def _test(gain: float, degrees_of_freedom: int, cells: int) -> RatioTest:
    from scipy.special import chdtrc

    statistic = max(2 * gain, 0.0)
    return RatioTest(statistic, degrees_of_freedom, float(chdtrc(degrees_of_freedom, statistic)), cells)
