"""The split of a study's units and oven hours that is expected to tell most about life in use.

The measure is the large-sample variance of ln(life), from the expected Fisher information of Weibull
lives that are timed until their cell ends. The split that it proposes is then checked by simulation.
"""

import math
from functools import cache
from itertools import combinations, compress

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.life.data import Floats
from stressbench.analysis.life.model import law_terms
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.procedures.common.cells import MAX_CELL_UNITS, MAX_DURATION_S, Cell
from stressbench.rehearsal.tddb.draws import POLL_S
from stressbench.rehearsal.tddb.outcomes import LIFE, Design

ENOUGH_FAILURES = 5.0  # for a cell to be fitted alone, and so to check the law
KEPT_SHARE = 3 / 7  # of an equal share of the units: with three cells, the 1 of a 4:2:1 split
_SHORTFALL_COST = 100.0
_MAX_SWEEPS = 8
_HOUR_SHARES = 1 / (1 + np.exp(np.linspace(-9, 9, 49)))
_SMALL_STEPS = np.exp([-0.25, -0.12, -0.05, -0.02, 0, 0.02, 0.05, 0.12, 0.25])

Counts = NDArray[np.int64]


@cache
def _moments() -> tuple[Floats, Floats]:
    """∫ (1 + z)^n dF(z) up to each z, for n = 0, 1, 2 and the smallest extreme value distribution."""
    z = np.linspace(-40, 4, 8801)
    middle, mass = (z[1:] + z[:-1]) / 2, np.diff(-np.expm1(-np.exp(z)))
    return z[1:], np.cumsum([mass * (1 + middle) ** n for n in range(3)], axis=1)


class Information:
    """About (location coefficients, scale), in units of the scale 1/β."""

    def __init__(self, design: Design) -> None:
        setup, cells = design.setup, design.setup.recipe.cells
        self._beta, self._good_share = setup.parts.beta, 1 - setup.parts.shorts - setup.parts.opens
        self._log_eta = np.log([setup.eta_s(cell.voltage, setup.temperature(cell)) for cell in cells])
        terms = np.array(law_terms(design.laws, design.stresses)[0]).reshape(-1, len(cells)).T
        centre, scale = terms.mean(axis=0), terms.std(axis=0)
        self._x = np.column_stack([np.ones(len(cells)), (terms - centre) / scale])
        self.goal = LIFE if design.has_life else next(iter(design.laws), "beta")
        if design.has_life:
            use = law_terms(design.laws, {column: np.array(level) for column, level in design.use.items()})[0]
            self._gradient = np.array([1, *((use - centre) / scale), math.log(design.hazard)])
        else:
            self._gradient = np.eye(len(scale) + 2)[1] / (scale[0] if design.laws else 1)

    def _z(self, cell: int, seconds: Floats | float) -> Floats:
        return np.clip(self._beta * (np.log(np.maximum(seconds, 1e-300)) - self._log_eta[cell]), -39, 4)

    def failures(self, cell: int, units: Counts, seconds: Floats) -> Floats:
        return units * self._good_share * -np.expm1(-np.exp(self._z(cell, seconds)))

    def of_cell(self, cell: int, units: Counts, seconds: Floats) -> Floats:
        """One matrix for each pair of units and duration. Failures before the first poll are only counted."""
        grid, table = _moments()
        start = float(self._z(cell, POLL_S))
        end = np.maximum(self._z(cell, seconds), start)
        counted = math.exp(2 * start - math.exp(start)) / -math.expm1(-math.exp(start))
        moments = [
            np.interp(end, grid, row) - np.interp(start, grid, row) + counted * start**n
            for n, row in enumerate(table)
        ]
        x, last = np.append(self._x[cell], 0), np.eye(len(self._gradient))[-1]
        shapes = np.array([np.outer(x, x), np.outer(x, last) + np.outer(last, x), np.outer(last, last)])
        return np.tensordot(np.stack(moments, axis=-1) * (units * self._good_share)[..., None], shapes, 1)

    def variance(self, information: Floats) -> Floats:
        """Huge, rather than an error, where the cells do not determine the goal."""
        regularised = information + 1e-10 * np.eye(len(self._gradient))
        return np.linalg.solve(regularised, self._gradient) @ self._gradient / self._beta**2

    def error(self, units: Counts, seconds: Floats) -> float:
        """The goal's standard error; for a life, that of its logarithm."""
        total = sum(self.of_cell(cell, units[cell], seconds[cell]) for cell in range(len(units)))
        variance = float(self.variance(np.asarray(total)))
        return math.sqrt(variance) if 0 < variance * self._beta**2 < 1e7 else math.inf


def batches(units: Counts, sockets: int) -> Counts:
    return -(-units // sockets)


def plan_of(cells: list[Cell]) -> tuple[Counts, Floats]:
    return np.array([cell.units for cell in cells]), np.array([cell.duration for cell in cells])


def expected_failures(design: Design, information: Information) -> Floats:
    units, seconds = plan_of(design.setup.recipe.cells)
    return np.array([information.failures(cell, units[cell], seconds[cell]) for cell in range(len(units))])


def middle_cells(design: Design, information: Information) -> NDArray[np.bool_]:
    """Those between two levels of a stress that give failures. They show whether its law holds."""
    failing = expected_failures(design, information) >= 1
    middle = np.zeros(len(failing), dtype=bool)
    for column in design.laws if failing.any() else ():
        levels = design.stresses[column]
        middle |= (levels > levels[failing].min()) & (levels < levels[failing].max())
    return middle


def checking_cells(design: Design, information: Information) -> NDArray[np.bool_]:
    """The middle ones, and those without which the laws would pass through every cell that gives failures."""
    failing = expected_failures(design, information) >= 1
    stresses = list(zip(*design.stresses.values(), strict=True))
    alone = np.array([stresses.count(stress) == 1 for stress in stresses])
    saturated = len(set(compress(stresses, failing))) <= len(design.laws) + 2
    return middle_cells(design, information) | (failing & alone & saturated)


class Search:
    """Shares out what two cells have between them in the best way, pair after pair, until nothing improves.

    A cell keeps some units and failures, unless it is an outer one that is expected to have no failure.
    """

    def __init__(self, design: Design, information: Information) -> None:
        self._information, self._sockets = information, design.setup.sockets
        self._units, self._seconds = units, seconds = plan_of(design.setup.recipe.cells)
        middle, planned = middle_cells(design, information), expected_failures(design, information)
        self._min_units = np.minimum(units, math.ceil(KEPT_SHARE * units.mean()))
        self._may_drop = (planned < 1) & ~middle
        fair = np.maximum(seconds, KEPT_SHARE * seconds.mean())
        possible = np.array(
            [information.failures(cell, units[cell], fair[cell]) for cell in range(len(units))]
        )
        self._min_failures = np.minimum(np.where(middle, possible, planned), ENOUGH_FAILURES)

    def best(self) -> tuple[Counts, Floats]:
        """Units and durations by cell. No units means that the cell is dropped."""
        units, seconds = self._units.copy(), self._seconds.copy()
        cost = math.inf
        for _ in range(_MAX_SWEEPS):
            before = cost
            for one, two in combinations(range(len(units)), 2):
                cost = self._share(one, two, units, seconds)
            if not cost < before - 1e-3:
                break
        return units, np.array([_rounded_down(duration) for duration in seconds])

    def _share(self, one: int, two: int, units: Counts, seconds: Floats) -> float:
        pair = [one, two]
        both, oven = units[pair].sum(), batches(units[pair], self._sockets) * seconds[pair]
        odds = oven[0] * _SMALL_STEPS
        shares = np.append(_HOUR_SHARES, odds / np.maximum(odds + oven[1], 1e-300))
        count, share = (grid.ravel() for grid in np.meshgrid(self._counts(one, two, units), shares))
        share = np.where(count == 0, 0.0, np.where(count == both, 1.0, share))
        counts = np.repeat(units[:, None], len(count), axis=1)
        durations = np.repeat(seconds[:, None], len(count), axis=1)
        counts[pair] = count, both - count
        loads = np.maximum(batches(counts[pair], self._sockets), 1)
        durations[pair] = np.minimum(oven.sum() * np.array([share, 1 - share]) / loads, MAX_DURATION_S)

        information, shortfall = np.zeros(()), np.zeros(())
        for cell in range(len(units)):
            n, time = (counts[cell], durations[cell]) if cell in pair else (units[cell], seconds[cell])
            information = information + self._information.of_cell(cell, n, time)
            enough = self._information.failures(cell, n, time) / max(self._min_failures[cell], 1e-300)
            shortfall = shortfall + np.maximum(1 - enough, 0) * (n > 0)
        cost = np.log(np.abs(self._information.variance(information))) + _SHORTFALL_COST * shortfall
        best = cost.argmin()
        units[pair], seconds[pair] = counts[pair, best], durations[pair, best]
        return float(cost[best])

    def _counts(self, one: int, two: int, units: Counts) -> Counts:
        """What the first cell might have: a coarse range, the near ones, and whole loads of either cell."""
        both = units[one] + units[two]
        loads = np.arange(0, both + 1, self._sockets * max(both // (20 * self._sockets), 1))
        edges = [self._min_units[one], both - self._min_units[two]]
        tried = np.concatenate(
            [np.linspace(0, both, 21).round(), units[one] + np.arange(-3, 4), loads, both - loads, edges]
        )
        counts = np.unique(tried).astype(np.int64)
        return counts[self._allowed(one, counts) & self._allowed(two, both - counts)]

    def _allowed(self, cell: int, units: Counts) -> NDArray[np.bool_]:
        return (units >= self._min_units[cell]) & (units <= MAX_CELL_UNITS) | (units == 0) & self._may_drop[
            cell
        ]


def _rounded_down(seconds: float) -> float:
    """To three figures of an hour, or to whole seconds under one, so that the oven hours are not exceeded."""
    if seconds < SECONDS_PER_HOUR:
        return math.floor(seconds + 1e-6) or seconds
    step = 10.0 ** (math.floor(math.log10(seconds / SECONDS_PER_HOUR)) - 2) * SECONDS_PER_HOUR
    return math.floor(seconds / step + 1e-6) * step
