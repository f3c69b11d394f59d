"""The maximum of each model's likelihood, or the reason that it has none."""

from collections.abc import Sequence

import numpy as np

from stressbench.analysis.life.bounds import Optimum
from stressbench.analysis.life.likelihood import batches, stack
from stressbench.analysis.life.model import KNOWN_SHAPE, Model
from stressbench.analysis.life.newton import inverse, maximise
from stressbench.analysis.life.step_stress import StepLikelihood
from stressbench.core.errors import CannotFit

FLAT = 1e6  # a variance of scaled parameters this large means that the likelihood only levels off
MIN_SHAPE = 1e-4  # scaled; with late entry, the likelihood can level off as the shape goes to 0

_NO_SCATTER = (
    "The likelihood has no maximum: these results could all come from lives with no scatter at all, so they "
    f"do not determine the shape. Get failures at more distinct times or readouts, or {KNOWN_SHAPE}."
)
_NO_GROWTH = (
    "The likelihood has no maximum: the fraction failed does not grow with time, so the shape is not "
    f"determined. Add readouts at other times, or {KNOWN_SHAPE}."
)
_NO_LOCATION = (
    "The likelihood has no maximum: life is bounded on one side only, as when every unit of a cell had "
    "failed by its first readout or none failed at all. Add an earlier readout, a longer test or another "
    "stress level."
)
_NOT_FROM_ENTRY = (
    "The likelihood has no maximum: after their late entry, the units' failure rate falls faster than this "
    f"distribution allows. Add units that were observed from new, try another distribution, or {KNOWN_SHAPE}."
)
_NOT_FROM_STEPS = (
    "The likelihood has no maximum: these steps can't tell the effect of stress from that of age. Add units "
    "that failed in other steps or under another profile, or use the exponential distribution."
)
_NOT_CONVERGED = (
    "The fit did not converge, so there is no result. Look for a mistyped time or stress, or try another "
    "distribution or fewer laws."
)


def solve(models: Sequence[Model]) -> list[Optimum | CannotFit]:
    """The models share one distribution."""
    results: dict[int, Optimum | CannotFit] = {}
    likelihoods = [model.likelihood for model in models]
    for batch in batches([lot.layout for lot in likelihoods], [lot.rows for lot in likelihoods]):
        start = np.array([models[lot].start for lot in batch])
        size = start.shape[1]
        basis = None if models[0].dist.shape else np.tile(np.eye(size)[:, 1:], (len(batch), 1, 1))
        best = maximise(stack([likelihoods[lot] for lot in batch]), start, basis)
        covariance = inverse(best.information, basis)
        variance = covariance.diagonal(axis1=1, axis2=2)
        a = best.theta[:, :1]
        inflation = variance * best.information.diagonal(axis1=1, axis2=2)
        determined = (variance >= 0) & (variance < FLAT * np.maximum(best.theta**2, 1)) & (inflation < 1e12)
        valid = best.converged & (determined & (variance[:, :1] < FLAT * a * a) & (a < 1e8)).all(axis=1)
        if not likelihoods[batch[0]].concave:
            valid &= a[:, 0] > MIN_SHAPE
        for i, lot in enumerate(batch):
            optimum = Optimum(models[lot], best.theta[i], best.value[i], best.information[i], covariance[i])
            results[lot] = optimum if valid[i] else CannotFit(_reason(optimum, best.converged[i]))
    return [results[lot] for lot in range(len(models))]


def _reason(optimum: Optimum, converged: bool) -> str:
    if isinstance(optimum.model.likelihood, StepLikelihood):
        return _NOT_FROM_STEPS
    a, location = optimum.theta[0], optimum.information[1:, 1:]
    if not np.isfinite(location).all():
        return _NOT_CONVERGED
    if a > 5:
        return _NO_SCATTER
    if optimum.model.entry is not None and a < 0.1:
        return _NOT_FROM_ENTRY
    if np.linalg.eigvalsh(location)[0] < 1 / FLAT:
        return _NO_LOCATION
    model = optimum.model
    if not (np.isfinite(model.lower) & np.isfinite(model.upper)).any():
        return _NO_GROWTH
    return _NO_SCATTER if converged else _NOT_CONVERGED
