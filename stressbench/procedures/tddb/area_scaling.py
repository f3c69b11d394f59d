"""Several areas in one study. An oxide fails at its weakest spot, so η goes as area^(−1/β), with one β."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from stressbench.analysis.life.data import Floats, LifeData
from stressbench.analysis.life.fit import Estimate, LifeFit, common_shape_test, fit_life
from stressbench.analysis.life.laws import LAWS
from stressbench.core.errors import CannotFit
from stressbench.procedures.tddb.rules import AREA
from stressbench.results.verdict import Requirement
from stressbench.studies.life.labels import number, span
from stressbench.studies.life.warnings import SIGNIFICANT

SCALING = "Life scales with area as β predicts"
_REJECTED = 0.01  # between this and SIGNIFICANT, a pass has reservations


@dataclass(frozen=True)
class AreaCheck:
    beta: Estimate  # from the scatter within cells
    exponent: Estimate  # m, where η goes as area^(−m)
    p_value: float  # of m = 1/β
    common_beta_p_value: float | None

    @classmethod
    def of(cls, data: LifeData, laws: dict[str, str], confidence: float, bounds: str) -> "AreaCheck":
        from scipy.special import chdtrc

        fit = fit_life(data, "weibull", laws)
        parameters = fit.parameters(confidence, bounds)
        slope = parameters[AREA]
        try:
            common_beta = common_shape_test(fit).p_value
        except CannotFit:
            common_beta = None
        exponent = Estimate(-slope.estimate, -slope.upper, -slope.lower)
        return cls(parameters["beta"], exponent, float(chdtrc(1, _likelihood_ratio(fit))), common_beta)

    def requirements(self) -> Iterator[Requirement]:
        inverse = Estimate(1 / self.beta.estimate, 1 / self.beta.upper, 1 / max(self.beta.lower, 1e-9))
        slopes = f"η falls with area to the power {span(self.exponent)}, and 1/β is {span(inverse)}"
        cure = "Look for edge or extrinsic failures, series resistance, or a wrong `area`."
        yield _unless_rejected(SCALING, self.p_value, slopes, cure)
        name = "One β at every area"
        if self.common_beta_p_value is None:
            yield Requirement(name, "missing", "Too few cells have failures to compare their β.")
        else:
            yield _unless_rejected(name, self.common_beta_p_value, "The cells' β were compared", cure)

    def to_dict(self) -> dict[str, Any]:
        return {
            "beta": self.beta.to_dict(),
            "exponent": self.exponent.to_dict(),
            "p_value": self.p_value,
            "common_beta_p_value": self.common_beta_p_value,
            "agrees": all(part.status == "met" and not part.caveat for part in self.requirements()),
        }


def _unless_rejected(name: str, p_value: float, evidence: str, cure: str) -> Requirement:
    p = f"(p = {number(p_value, 2)})"
    if p_value < _REJECTED:
        detail = f"{evidence}: they disagree {p}, so life can't be scaled to the product's area. {cure}"
        return Requirement(name, "missing", detail)
    if p_value < SIGNIFICANT:
        return Requirement(name, "met", caveat=f"{evidence}: they may disagree {p}.")
    return Requirement(name, "met", f"{evidence}: no disagreement is seen {p}.")


def _likelihood_ratio(fit: LifeFit) -> float:
    """Twice the log-likelihood that is lost by making the hazard proportional to the area.

    The log of the cumulative hazard is β ln t + k ln(area) + a line in the other laws' terms. The free fit
    has k = β m, and weakest-link scaling has k = 1.
    """
    from scipy.optimize import minimize

    data, values = fit.data, fit.values
    terms = {column: LAWS[law].term(data.stresses[column]) for column, law in fit.laws.items()}
    log_eta = values["intercept"] + sum(values[column] * term for column, term in terms.items())
    log_area = terms.pop(AREA)
    log_area = log_area - log_area.mean()
    others = np.array(
        [np.ones_like(log_area), *((term - term.mean()) / term.std() for term in terms.values())]
    )
    # Times are taken over the fitted η at the mean log area, which leaves the search little to do.
    scale = np.exp(log_eta - values[AREA] * log_area)
    lower, upper, failed = data.lower / scale, data.upper / scale, data.failed

    def minus_log_likelihood(point: Floats, k: float) -> float:
        beta, factor = np.exp(point[0]), np.exp(k * log_area + point[1:] @ others)
        before = factor * lower**beta
        within = factor[failed] * upper[failed] ** beta - before[failed]
        return float(before.sum() - np.log(np.maximum(-np.expm1(-within), 1e-300)).sum())

    start = np.array([np.log(values["beta"]), *np.zeros(len(others))])
    simplex = np.vstack([start, start + 0.3 * np.eye(len(start))])
    with np.errstate(all="ignore"):
        free = minus_log_likelihood(start, -values["beta"] * values[AREA])
        options = {"initial_simplex": simplex, "fatol": 1e-6, "maxiter": 4000}
        tied = minimize(minus_log_likelihood, start, args=(1.0,), method="Nelder-Mead", options=options).fun
    return max(2 * (float(tied) - free), 0.0)
