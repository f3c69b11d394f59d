"""Likelihood-ratio tests of what a life-stress model assumes about its cells."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace

import numpy as np

from stressbench.analysis.life.bounds import Optimum
from stressbench.analysis.life.data import Cell, LifeData
from stressbench.analysis.life.likelihood import Likelihood, Rows
from stressbench.analysis.life.model import Model, build_model, law_terms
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


class CellTests:
    """The tests of one fit. Both compare it with a free life for each cell, which is fitted only once."""

    def __init__(self, optimum: Optimum, laws: Mapping[str, str], cells: Sequence[Cell]) -> None:
        self._optimum, self._laws, self._cells = optimum, laws, cells
        self._free: dict[tuple[int, ...], float] = {}

    @np.errstate(all="ignore")
    def common_shape(self, alone: Mapping[int, float] | None = None) -> RatioTest:
        """A shape and a life for each cell, against one shape and a life for each cell.

        `alone` has the log-likelihood of each cell that could be fitted by itself, if that has been done.
        """
        dist = self._optimum.model.dist
        if not dist.shape:
            raise CannotFit(f"The {dist.name} distribution has no shape to compare. Fit weibull instead.")
        self._check_cells()
        alone = self._fit_alone() if alone is None else alone
        if len(alone) < 2:
            raise CannotFit("Comparing shapes needs two cells that each have failures at two or more times.")
        return _test(sum(alone.values()) - self._free_lives(tuple(alone)), len(alone) - 1, len(alone))

    @np.errstate(all="ignore")
    def lack_of_fit(self) -> RatioTest:
        """A life for each cell against the laws, both with one shape."""
        self._check_cells()
        # A free life fits a cell at log-likelihood 0 if none failed or all had by the first readout.
        informative = tuple(
            number
            for number, cell in enumerate(self._cells)
            if cell.data.failures and (cell.data.lower > cell.data.first_seen).any()
        )
        spare = len(self._cells) - len(self._laws) - 1
        if spare < 1:
            raise CannotFit(f"Testing the laws needs {len(self._laws) + 2} or more cells.")
        if not informative:
            raise CannotFit(
                "Testing the laws needs a cell where some units failed and some outlived a readout."
            )
        by_laws = float(self._optimum.value + self._optimum.model.jacobian)
        return _test(self._free_lives(informative) - by_laws, spare, len(self._cells))

    def _check_cells(self) -> None:
        if not self._cells:
            raise CannotFit(
                f"The stresses take more than {MAX_CELLS} combinations, too many to compare as cells. "
                "Give each unit its cell's nominal stress."
            )

    def _fit_alone(self) -> dict[int, float]:
        alone = {}
        for number, cell in enumerate(self._cells):
            with suppress(CannotFit):
                if cell.data.failures > 1:
                    alone[number] = _log_likelihood(build_model(cell.data, self._optimum.model.dist, {}))
        return alone

    def _free_lives(self, numbers: tuple[int, ...]) -> float:
        if numbers not in self._free:
            every_cell = self._laws and len(numbers) == len(self._cells)
            model = self._freed_model() if every_cell else self._model_of(numbers)
            self._free[numbers] = _log_likelihood(model)
        return self._free[numbers]

    def _model_of(self, numbers: tuple[int, ...]) -> Model:
        cells = [self._cells[number].data for number in numbers]
        number = np.repeat(np.arange(len(cells)), [len(cell.count) for cell in cells])
        flags = {f"cell {i + 1}": (number == i).astype(float) for i in range(1, len(cells))}
        lower, upper, count, entry = np.hstack([(c.lower, c.upper, c.count, c.first_seen) for c in cells])
        data = LifeData(lower, upper, count, flags, entry=entry)
        return build_model(data, self._optimum.model.dist, dict.fromkeys(flags, "exponential"))

    def _freed_model(self) -> Model:
        """The fit's own rows, with a flag for each cell in place of the laws' terms. It starts at the fit."""
        model, theta = self._optimum.model, self._optimum.theta
        levels = {column: np.array([cell.at[column] for cell in self._cells]) for column in self._laws}
        x = model.whiten.T @ np.array([np.ones(len(self._cells)), *law_terms(self._laws, levels)[0]])
        blocks = []
        for rows in model.likelihood.blocks:
            distance = np.abs(rows.design[0, 1:, None] + x[:, :, None]).sum(axis=0)
            flags = distance.argmin(axis=0) == np.arange(len(self._cells))[:, None]
            design = np.concatenate((rows.design[0, :1], -1.0 * flags))
            blocks.append(Rows(rows.kind, design[None], rows.weight, rows.detail))
        likelihood = Likelihood(model.dist.standard, blocks, model.likelihood.exact)
        return replace(model, likelihood=likelihood, start=np.concatenate((theta[:1], theta[1:] @ x)))


def _log_likelihood(model: Model) -> float:
    (optimum,) = solve([model])
    if not isinstance(optimum, Optimum):
        raise optimum
    return float(optimum.value + model.jacobian)


def _test(gain: float, degrees_of_freedom: int, cells: int) -> RatioTest:
    from scipy.special import chdtrc

    statistic = max(2 * gain, 0.0)
    return RatioTest(statistic, degrees_of_freedom, float(chdtrc(degrees_of_freedom, statistic)), cells)
