"""Distributions side by side, by likelihood and by how straight the points lie on each one's paper."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from stressbench.analysis.life.data import LifeData
from stressbench.analysis.life.distributions import DISTRIBUTIONS
from stressbench.analysis.life.fit import fit_life
from stressbench.analysis.life.fitted import Fitted
from stressbench.analysis.life.model import law_terms
from stressbench.analysis.life.points import Points, plot_points, r_squared
from stressbench.analysis.life.step_stress import at_constant_stress
from stressbench.core.errors import InputError

POPULATIONS = ("weibull3", "defective", "mixture")


@dataclass(frozen=True)
class Candidate:
    dist: str
    fit: Fitted | None = None
    r_squared: float | None = None
    reason: str | None = None  # why it has no fit

    @property
    def aic(self) -> float:
        if self.fit is None or self.fit.log_likelihood is None:
            return np.inf
        return 2 * len(self.fit.values) - 2 * self.fit.log_likelihood


def fit_by_likelihood(data: LifeData, dist: str, laws: Mapping[str, str]) -> Fitted:
    if dist not in POPULATIONS:
        return fit_life(data, dist, laws)
    from stressbench.analysis.life.population_fit import PopulationFit

    return PopulationFit(data, dist)


def compare(data: LifeData, laws: Mapping[str, str]) -> list[Candidate]:
    """Every distribution that can take these laws, best first."""
    candidates = []
    points = None if laws or data.entry is not None else plot_points(data)
    for dist in (*DISTRIBUTIONS, *(() if laws else POPULATIONS)):
        try:
            fit = fit_by_likelihood(data, dist, laws)
        except InputError as error:
            candidates.append(Candidate(dist, reason=str(error)))
            continue
        shown = points or harshest_points(data, fit, dist, laws)
        candidates.append(Candidate(dist, fit, straightness(shown, dist, fit)))
    return sorted(candidates, key=lambda candidate: candidate.aic)


def fitted_points(data: LifeData, fit: Fitted, laws: Mapping[str, str]) -> Points:
    """The plotting positions of rows that share one set of conditions."""
    at = {column: float(data.stresses[column][0]) for column in laws}
    return plot_points(data, lambda times: fit.cdf(times, at))


def harshest_points(data: LifeData, fit: Fitted, dist: str, laws: Mapping[str, str]) -> Points:
    """The plotting positions of all the rows, shifted to the harshest conditions."""
    if laws:
        data = shift_to(data, fit, dist, laws, harshest_conditions(data, fit, laws))
    return fitted_points(data, fit, laws)


def straightness(points: Points, dist: str, fit: Fitted) -> float | None:
    """The probability plot's R². The models of two populations are straight on no paper."""
    if dist == "exponential":
        return r_squared(points.time, -np.log1p(-points.fraction))
    if dist in ("defective", "mixture"):
        return None
    paper = DISTRIBUTIONS["weibull" if dist == "weibull3" else dist]
    time = points.time - (fit.values["gamma"] if dist == "weibull3" else 0)
    return r_squared(paper.from_time(time), paper.standard.quantile(points.fraction))


def harshest_conditions(data: LifeData, fit: Fitted, laws: Mapping[str, str]) -> dict[str, float]:
    """The tested conditions with the shortest life."""
    row = np.argmin(location_shift(fit, laws, data.stresses)) if laws else 0
    return {column: float(data.stresses[column][row]) for column in laws}


def location_shift(fit: Fitted, laws: Mapping[str, str], stresses: Mapping[str, np.ndarray]) -> np.ndarray:
    terms, offset = law_terms(laws, stresses)
    values = fit.values
    return np.asarray(sum(values[column] * term for column, term in zip(laws, terms, strict=True)) + offset)


def shift_to(
    data: LifeData, fit: Fitted, dist: str, laws: Mapping[str, str], to: Mapping[str, float]
) -> LifeData:
    """The times as the fit says they would have been at `to`. A column not in `to` stays as tested."""
    data = at_constant_stress(data, laws, fit.values)
    stresses = {**data.stresses, **{column: np.full(len(data.count), level) for column, level in to.items()}}
    shift = location_shift(fit, laws, stresses) - location_shift(fit, laws, data.stresses)
    data = replace(data, stresses=stresses)
    if DISTRIBUTIONS[dist].log_time:
        return data.with_times(lambda times: times * np.exp(np.clip(shift, -300, 300)))
    return data.with_times(lambda times: times + shift)
