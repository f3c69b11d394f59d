"""The results of one lot's life analysis. Each is computed when it is first needed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from stressbench.analysis.life import compare, modes
from stressbench.analysis.life.cell_tests import CellTests, RatioTest
from stressbench.analysis.life.data import Cell, LifeData, split_cells
from stressbench.analysis.life.distributions import DISTRIBUTIONS, Distribution
from stressbench.analysis.life.fit import (
    B_LIVES,
    Estimate,
    Key,
    LifeFit,
    LotFit,
    cell_tests,
    fit_many,
)
from stressbench.analysis.life.fitted import CHARACTERISTIC, Fitted, Lives
from stressbench.analysis.life.options import FitOptions
from stressbench.analysis.life.points import Points, median_ranks
from stressbench.analysis.life.projection import (
    FIELD_LAWS,
    AreaScaled,
    field_column,
    highest_stress,
    is_electrical,
)
from stressbench.analysis.life.regression import RegressionFit
from stressbench.analysis.lot_agreement import LotAgreement, lives_agree
from stressbench.core.errors import CannotFit, InputError

if TYPE_CHECKING:
    from stressbench.analysis.life.population_fit import PopulationFit

MAX_CELLS = 24  # that are listed and drawn one by one
MAX_LOTS = 12  # that are fitted alone when the lots disagree


@dataclass(frozen=True)
class CellFindings:
    cell: Cell
    alone: "Findings | None"  # None if the cell can't be fitted by itself
    life: Estimate  # characteristic or median life, from the fit to all cells


class Findings:
    """A fit, and the results that follow from it.

    Args:
        data: The lot.
        options: What to fit, and what to project it to.
        brief: Leave out the cells and the other field laws.
        lot_fit: The fit, if `fit_many` has made it already.

    Raises:
        CannotFit: The data do not determine the fit.
    """

    def __init__(
        self, data: LifeData, options: FitOptions, *, brief: bool = False, lot_fit: LotFit | None = None
    ):
        self.data, self.options, self.brief = data, options, brief
        self.fit: Fitted = lot_fit.fit if lot_fit else _fit(data, options)
        if lot_fit:
            self.parameters = lot_fit.parameters
            self.quantiles = lot_fit.quantiles or None

    @property
    def question(self) -> FitOptions:
        """The released name of `options`."""
        return self.options

    @property
    def paper(self) -> Distribution:
        return DISTRIBUTIONS.get(self.options.dist, DISTRIBUTIONS["weibull"])

    @property
    def central_fraction(self) -> float:
        """The fraction failed by the life that the laws describe."""
        return 0.5 if self.options.dist in ("lognormal", "normal") else CHARACTERISTIC

    def _quantiles(self, lives: Lives, fractions: Mapping[str, float]) -> dict[str, Estimate] | None:
        options = self.options
        if options.at is None:
            return None
        estimates = lives.quantiles(list(fractions.values()), options.at, options.confidence, options.bounds)
        return dict(zip(fractions, estimates, strict=True))

    @cached_property
    def _split(self) -> list[Cell]:
        if self.brief or not self.options.laws or self.data.profiles is not None:
            return []
        return split_cells(self.data, list(self.options.laws), MAX_CELLS)

    @cached_property
    def _summary(self) -> tuple[dict[str, Estimate], list[Estimate]] | None:
        """The parameters; then the B-lives, the central life and each cell's. None for the other methods."""
        if not isinstance(self.fit, LifeFit):
            return None
        options, at, central = self.options, self.options.at, self.central_fraction
        lives = [] if at is None else [(fraction, at) for fraction in (*B_LIVES.values(), central)]
        cells = [(central, cell.at) for cell in self._split]
        return self.fit.summary([*lives, *cells], options.confidence, options.bounds)

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        if self._summary:
            return self._summary[0]
        return self.fit.parameters(self.options.confidence, self.options.bounds)

    @cached_property
    def quantiles(self) -> dict[str, Estimate] | None:
        if self.options.at is not None and self._summary:
            return dict(zip(B_LIVES, self._summary[1], strict=False))
        return self._quantiles(self.fit, B_LIVES)

    @cached_property
    def central_life(self) -> Estimate | None:
        """η, or the median, at use conditions."""
        if self.options.at is not None and self._summary:
            return self._summary[1][len(B_LIVES)]
        lives = self._quantiles(self.fit, {"central": self.central_fraction})
        return lives["central"] if lives else None

    @cached_property
    def lives_of_defectives(self) -> dict[float, Estimate]:
        """By the fraction of the defective subpopulation that has failed: what a burn-in is planned from."""
        if self.options.dist != "defective":
            return {}
        fit, options = cast("PopulationFit", self.fit), self.options
        return {
            share: fit.life_of_defectives(share, options.confidence, options.bounds)
            for share in (0.5, 0.9, 0.99)
        }

    @cached_property
    def product(self) -> Lives:
        """The fit, scaled to the product's area if that was given."""
        ratio = self.options.area_ratio
        return self.fit if ratio is None else AreaScaled(self.fit, ratio)

    @cached_property
    def product_quantiles(self) -> dict[str, Estimate] | None:
        if self.options.area_ratio is None:
            return self.quantiles
        return self._quantiles(
            self.product, B_LIVES | ({"eta": CHARACTERISTIC} if self.options.dist == "weibull" else {})
        )

    @cached_property
    def mission_fraction(self) -> Estimate | None:
        options = self.options
        if options.mission is None or options.at is None:
            return None
        return self.product.probability(options.mission, options.at, options.confidence, options.bounds)

    @cached_property
    def field_column(self) -> str | None:
        return field_column(self.options.laws)

    @cached_property
    def highest_stress(self) -> Estimate | None:
        options, column = self.options, self.field_column
        if options.target is None or options.mission is None or column is None:
            return None
        tested, target = self.data.stresses[column], (options.target, options.mission)
        return highest_stress(
            self.product, column, tested, options.use, target, options.confidence, options.bounds
        )

    @cached_property
    def field_laws(self) -> dict[str, "Findings"]:
        """The same analysis under each field law that these levels allow, wherever something is projected."""
        options, column = self.options, self.field_column
        if (
            self.brief
            or column is None
            or (options.target is None and not (options.at and is_electrical(column)))
        ):
            return {}
        by_law = {}
        for law in FIELD_LAWS:
            try:
                other = replace(options, laws={**options.laws, column: law}, compare=False)
                by_law[law] = self if law == options.laws[column] else Findings(self.data, other, brief=True)
            except InputError:
                continue
        return by_law if len(by_law) > 1 else {}

    @cached_property
    def cells(self) -> list[CellFindings]:
        options, cells = self.options, self._split
        if not cells:
            return []
        plain = FitOptions(
            options.dist, confidence=options.confidence, bounds=options.bounds, method=options.method
        )
        separate = fit_lots({i: cell.data for i, cell in enumerate(cells) if cell.data.failures > 1}, plain)
        if self._summary:
            lives = self._summary[1][-len(cells) :]
        else:
            central, confidence = [self.central_fraction], options.confidence
            lives = [self.fit.quantiles(central, cell.at, confidence, options.bounds)[0] for cell in cells]
        return [
            CellFindings(cell, alone if isinstance(alone := separate.get(index), Findings) else None, life)
            for index, (cell, life) in enumerate(zip(cells, lives, strict=True))
        ]

    @cached_property
    def _cell_tests(self) -> CellTests | None:
        fit = self.fit.likelihood_fit if isinstance(self.fit, RegressionFit) else self.fit
        testable = self.options.laws and self.data.profiles is None
        return cell_tests(fit, self._split) if testable and isinstance(fit, LifeFit) else None

    @cached_property
    def common_shape(self) -> RatioTest | None:
        alone = None
        if isinstance(self.fit, LifeFit) and self.cells:
            fits = {number: cell.alone.fit for number, cell in enumerate(self.cells) if cell.alone}
            alone = {number: cast(LifeFit, fit).log_likelihood for number, fit in fits.items()}
        try:
            return self._cell_tests.common_shape(alone) if self._cell_tests else None
        except CannotFit:
            return None

    @cached_property
    def lack_of_fit(self) -> RatioTest | None:
        try:
            return self._cell_tests.lack_of_fit() if self._cell_tests else None
        except CannotFit:
            return None

    @cached_property
    def lot_agreement(self) -> LotAgreement | None:
        """None unless the rows name two lots or more, and some unit failed."""
        data = self.data
        if data.lots is None or not data.failures or (data.lots == data.lots[0]).all():
            return None
        with np.errstate(all="ignore"):
            return lives_agree(self.moved(self.harshest), lambda times: self.fit.cdf(times, self.harshest))

    @cached_property
    def lots_alone(self) -> dict[str, "Findings | CannotFit"]:
        """If the lots disagree, the fits of those that stand out most, from the worst to the best."""
        if not (agreement := self.lot_agreement) or agreement.agree:
            return {}
        names = np.asarray(self.data.lots)
        lots = {lot.name: self.data.take(names == lot.name) for lot in agreement.extremes(MAX_LOTS)}
        return fit_lots(lots, replace(self.options, compare=False))

    @cached_property
    def harshest(self) -> dict[str, float]:
        return compare.harshest_conditions(self.data, self.fit, self.options.laws)

    def moved(self, to: Mapping[str, float]) -> LifeData:
        """The data with their times shifted, by the fitted laws, to the conditions `to`."""
        if not to and self.data.profiles is None:
            return self.data
        return compare.shift_to(self.data, self.fit, self.options.dist, self.options.laws, to)

    @property
    def by_ranks(self) -> bool:
        return isinstance(self.fit, RegressionFit)

    def points(self, data: LifeData) -> Points:
        """The points that the method works from, or else the nonparametric estimate."""
        return (
            median_ranks(data) if self.by_ranks else compare.fitted_points(data, self.fit, self.options.laws)
        )

    @cached_property
    def r_squared(self) -> float | None:
        return compare.straightness(self.points(self.moved(self.harshest)), self.options.dist, self.fit)

    @cached_property
    def comparison(self) -> list[compare.Candidate]:
        return compare.compare(self.data, self.options.laws) if self.options.compare else []

    @cached_property
    def modes(self) -> dict[str, "Findings | CannotFit"]:
        options = self.options
        if options.dist in compare.POPULATIONS or not (by_mode := modes.split_modes(self.data)):
            return {}
        return fit_lots(by_mode, replace(options, compare=False))

    @cached_property
    def combined_modes(self) -> dict[str, Estimate] | None:
        options = self.options
        fits = [mode.fit for mode in self.modes.values() if isinstance(mode, Findings)]
        if not fits or len(fits) < len(self.modes) or options.at is None:
            return None
        fractions = np.array(list(B_LIVES.values()))
        estimates = modes.combined_quantiles(
            fits, self.paper, fractions, options.at, options.confidence, options.bounds
        )
        return dict(zip(B_LIVES, estimates, strict=True))


def _fit(data: LifeData, options: FitOptions) -> Fitted:
    if data.profiles is not None and (options.method != "likelihood" or not options.laws):
        raise InputError("Step stress is fitted by likelihood, with a law. Give --law, and no --method.")
    if options.beta is not None:
        from stressbench.analysis.life.weibayes import Weibayes

        return Weibayes(data, options.beta)
    if options.method != "likelihood":
        return RegressionFit(data, options.dist, options.laws, options.method)
    return compare.fit_by_likelihood(data, options.dist, options.laws)


def fit_lots(lots: Mapping[Key, LifeData], options: FitOptions) -> dict[Key, Findings | CannotFit]:
    """Brief findings for each lot, or why it has none."""
    if options.method == "likelihood" and options.dist in DISTRIBUTIONS:
        fits = fit_many(lots, options.dist, options.laws, options.at, options.confidence, options.bounds)
        return {
            name: lot_fit
            if isinstance(lot_fit, CannotFit)
            else Findings(lots[name], options, brief=True, lot_fit=lot_fit)
            for name, lot_fit in fits.items()
        }
    results: dict[Key, Findings | CannotFit] = {}
    for name, data in lots.items():
        try:
            results[name] = Findings(data, options, brief=True)
        except InputError as error:
            results[name] = CannotFit(str(error))
    return results
