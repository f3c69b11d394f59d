"""The answers to a `FitOptions` about one lot. Each is worked out when it is first needed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from stressbench.analysis.life import compare, modes
from stressbench.analysis.life.cell_tests import RatioTest
from stressbench.analysis.life.data import LifeData
from stressbench.analysis.life.distributions import DISTRIBUTIONS, Distribution
from stressbench.analysis.life.fit import (
    B_LIVES,
    Estimate,
    LifeFit,
    LotFit,
    common_shape_test,
    fit_many,
    lack_of_fit_test,
)
from stressbench.analysis.life.fitted import CHARACTERISTIC, Cell, Fitted, Lives, split_cells
from stressbench.analysis.life.options import FitOptions
from stressbench.analysis.life.points import Points, median_ranks, plot_points
from stressbench.analysis.life.projection import (
    FIELD_LAWS,
    AreaScaled,
    field_column,
    highest_stress,
    is_electrical,
)
from stressbench.analysis.life.regression import RegressionFit
from stressbench.core.errors import CannotFit, InputError

if TYPE_CHECKING:
    from stressbench.analysis.life.population_fit import PopulationFit

MOST_CELLS = 24  # that are listed and drawn one by one


@dataclass(frozen=True)
class CellFindings:
    cell: Cell
    alone: "Findings | None"  # None if the cell can't be fitted by itself
    life: Estimate  # characteristic or median life, from the fit to all cells


class Findings:
    """Raises CannotFit. A `brief` one leaves out the cells and the other field laws."""

    def __init__(
        self, data: LifeData, question: FitOptions, *, brief: bool = False, done: LotFit | None = None
    ):
        self.data, self.question, self.brief = data, question, brief
        self.fit: Fitted = done.fit if done else _fit(data, question)
        if done:
            self.parameters = done.parameters
            self.quantiles = done.quantiles or None

    @property
    def paper(self) -> Distribution:
        return DISTRIBUTIONS.get(self.question.dist, DISTRIBUTIONS["weibull"])

    @property
    def central_fraction(self) -> float:
        """The fraction failed by the life that the laws describe."""
        return 0.5 if self.question.dist in ("lognormal", "normal") else CHARACTERISTIC

    def _quantiles(self, lives: Lives, fractions: Mapping[str, float]) -> dict[str, Estimate] | None:
        asked = self.question
        if asked.at is None:
            return None
        found = lives.quantiles(list(fractions.values()), asked.at, asked.confidence, asked.bounds)
        return dict(zip(fractions, found, strict=True))

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        return self.fit.parameters(self.question.confidence, self.question.bounds)

    @cached_property
    def quantiles(self) -> dict[str, Estimate] | None:
        return self._quantiles(self.fit, B_LIVES)

    @cached_property
    def central_life(self) -> Estimate | None:
        """η, or the median, at use conditions."""
        found = self._quantiles(self.fit, {"": self.central_fraction})
        return found[""] if found else None

    @cached_property
    def lives_of_defectives(self) -> dict[float, Estimate]:
        """By the fraction of the defective subpopulation that has failed: what a burn-in is planned from."""
        if self.question.dist != "defective":
            return {}
        fit, asked = cast("PopulationFit", self.fit), self.question
        return {
            share: fit.life_of_defectives(share, asked.confidence, asked.bounds) for share in (0.5, 0.9, 0.99)
        }

    @cached_property
    def product(self) -> Lives:
        """The fit, scaled to the product's area if that was given."""
        ratio = self.question.area_ratio
        return self.fit if ratio is None else AreaScaled(self.fit, ratio)

    @cached_property
    def product_quantiles(self) -> dict[str, Estimate] | None:
        if self.question.area_ratio is None:
            return self.quantiles
        return self._quantiles(
            self.product, B_LIVES | ({"eta": CHARACTERISTIC} if self.question.dist == "weibull" else {})
        )

    @cached_property
    def mission_fraction(self) -> Estimate | None:
        asked = self.question
        if asked.mission is None or asked.at is None:
            return None
        return self.product.probability(asked.mission, asked.at, asked.confidence, asked.bounds)

    @cached_property
    def field_column(self) -> str | None:
        return field_column(self.question.laws)

    @cached_property
    def highest_stress(self) -> Estimate | None:
        asked, column = self.question, self.field_column
        if asked.target is None or asked.mission is None or column is None:
            return None
        tested, target = self.data.stresses[column], (asked.target, asked.mission)
        return highest_stress(self.product, column, tested, asked.use, target, asked.confidence, asked.bounds)

    @cached_property
    def field_laws(self) -> dict[str, "Findings"]:
        """The same question under each field law that these levels allow, wherever something is projected."""
        asked, column = self.question, self.field_column
        if (
            self.brief
            or column is None
            or (asked.target is None and not (asked.at and is_electrical(column)))
        ):
            return {}
        found = {}
        for law in FIELD_LAWS:
            try:
                other = replace(asked, laws={**asked.laws, column: law}, compare=False)
                found[law] = self if law == asked.laws[column] else Findings(self.data, other, brief=True)
            except InputError:
                continue
        return found if len(found) > 1 else {}

    @cached_property
    def cells(self) -> list[CellFindings]:
        asked = self.question
        if self.brief or not asked.laws:
            return []
        cells = split_cells(self.data, list(asked.laws), MOST_CELLS)
        plain = FitOptions(asked.dist, confidence=asked.confidence, bounds=asked.bounds, method=asked.method)
        alone = find_each(
            {str(index): cell.data for index, cell in enumerate(cells) if cell.data.failures > 1}, plain
        )
        return [
            CellFindings(
                cell,
                own if isinstance(own := alone.get(str(index)), Findings) else None,
                self.fit.quantiles([self.central_fraction], cell.at, asked.confidence, asked.bounds)[0],
            )
            for index, cell in enumerate(cells)
        ]

    def _test(self, test: Callable[[LifeFit], RatioTest]) -> RatioTest | None:
        fit = self.fit.likely if isinstance(self.fit, RegressionFit) else self.fit
        try:
            return test(fit) if self.question.laws and isinstance(fit, LifeFit) else None
        except CannotFit:
            return None

    @cached_property
    def common_shape(self) -> RatioTest | None:
        return self._test(common_shape_test)

    @cached_property
    def lack_of_fit(self) -> RatioTest | None:
        return self._test(lack_of_fit_test)

    @cached_property
    def harshest(self) -> dict[str, float]:
        return compare.harshest(self.data, self.fit, self.question.laws)

    def moved(self, to: Mapping[str, float]) -> LifeData:
        return (
            compare.moved(self.data, self.fit, self.question.dist, self.question.laws, to)
            if to
            else self.data
        )

    @property
    def by_ranks(self) -> bool:
        return isinstance(self.fit, RegressionFit)

    def points(self, data: LifeData) -> Points:
        """The points that the method works from, or else the nonparametric estimate."""
        return median_ranks(data) if self.by_ranks else plot_points(data)

    @cached_property
    def r_squared(self) -> float | None:
        return compare.straightness(self.points(self.moved(self.harshest)), self.question.dist, self.fit)

    @cached_property
    def comparison(self) -> list[compare.Candidate]:
        return compare.compare(self.data, self.question.laws) if self.question.compare else []

    @cached_property
    def modes(self) -> dict[str, "Findings | CannotFit"]:
        asked = self.question
        if asked.dist in compare.POPULATIONS or not (each := modes.split_modes(self.data)):
            return {}
        return find_each(each, replace(asked, compare=False))

    @cached_property
    def combined_modes(self) -> dict[str, Estimate] | None:
        asked = self.question
        fits = [found.fit for found in self.modes.values() if isinstance(found, Findings)]
        if not fits or len(fits) < len(self.modes) or asked.at is None:
            return None
        fractions = np.array(list(B_LIVES.values()))
        found = modes.combined_quantiles(
            fits, self.paper, fractions, asked.at, asked.confidence, asked.bounds
        )
        return dict(zip(B_LIVES, found, strict=True))


def _fit(data: LifeData, asked: FitOptions) -> Fitted:
    if asked.beta is not None:
        from stressbench.analysis.life.weibayes import Weibayes

        return Weibayes(data, asked.beta)
    if asked.method != "likelihood":
        return RegressionFit(data, asked.dist, asked.laws, asked.method)
    return compare.fit_by_likelihood(data, asked.dist, asked.laws)


def find_each(lots: Mapping[str, LifeData], asked: FitOptions) -> dict[str, Findings | CannotFit]:
    """Brief findings for each lot, or why it has none."""
    if asked.method == "likelihood" and asked.dist in DISTRIBUTIONS:
        fits = fit_many(lots, asked.dist, asked.laws, asked.at, asked.confidence, asked.bounds)
        return {
            name: done if isinstance(done, CannotFit) else Findings(lots[name], asked, brief=True, done=done)
            for name, done in fits.items()
        }
    found: dict[str, Findings | CannotFit] = {}
    for name, data in lots.items():
        try:
            found[name] = Findings(data, asked, brief=True)
        except InputError as error:
            found[name] = CannotFit(str(error))
    return found
