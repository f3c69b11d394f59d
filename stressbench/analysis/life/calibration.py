"""The modified likelihood root r* = r + ln(q/r)/r, which is close to normal with very few failures.

r is the signed root of the likelihood ratio. q measures the same departure in a canonical parameter φ(θ),
which depends on how the data would have changed with θ, and so on the test's scheme. Each cell adds to φ:

- timed failures, stopped at a failure or never: the likelihood's derivative as the rows move with their
  quantiles (Fraser, Reid and Wu);
- stopped by the clock, or read out: the covariance of the score with the log-likelihood over the outcomes
  that the scheme allows (Skovgaard), which is a sum over its intervals and needs no simulation.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stressbench.analysis.life.data import Floats
from stressbench.analysis.life.likelihood import Indices, Likelihood, stack


@dataclass(slots=True)
class Scheme:
    moving: Likelihood  # the rows of the cells that no clock stopped
    outcomes: Likelihood  # every outcome of the other cells, weighted by its expected count
    entries: Likelihood  # no rows, or each outcome's entry: a survivor of weight 1, or 0 if it was not late

    @property
    def layout(self) -> tuple[object, ...]:
        return self.moving.layout, self.outcomes.layout, self.entries.layout

    @property
    def rows(self) -> int:
        return self.moving.rows + self.outcomes.rows


def stack_schemes(schemes: Sequence[Scheme]) -> Scheme:
    parts = zip(*((scheme.moving, scheme.outcomes, scheme.entries) for scheme in schemes), strict=True)
    return Scheme(*map(stack, parts))


class Tangent:
    """The exponential family that touches each lot's model at its estimate."""

    def __init__(self, scheme: Scheme, theta: Floats, information: Floats, fixed: int) -> None:
        self.scheme, self.theta = scheme, theta
        outcomes = scheme.outcomes
        self.scores = [
            rows.scores(outcomes.standard, theta)[1] * rows.weight[:, None] for rows in outcomes.blocks
        ]
        # An outcome's score is conditional on survival to entry. The same term in its log-likelihood drops
        # out of the covariance, since it is the same for all of a unit's outcomes.
        for scores, rows, entry in zip(self.scores, outcomes.blocks, scheme.entries.blocks, strict=False):
            scores -= entry.scores(outcomes.standard, theta)[1] * (rows.weight * entry.weight)[:, None]
        self.phi, self.slope = self._canonical(np.arange(len(theta)), theta)
        free = np.s_[:, fixed:, fixed:]
        self.unit = np.sqrt(np.linalg.det(information[free])) / np.linalg.det(self.slope[free])

    def _canonical(self, lots: Indices, theta: Floats) -> tuple[Floats, Floats]:
        """φ(θ) and its derivative by θ."""
        phi, slope = np.zeros(theta.shape), np.zeros((*theta.shape, theta.shape[1]))
        standard = self.scheme.moving.standard
        fitted_a = self.theta[lots, :1]
        stretch = theta[:, :1] / fitted_a
        for rows in self.scheme.moving.blocks:
            _, gradient, hessian = rows.take(lots).totals(standard, theta)
            phi -= stretch * gradient
            slope -= stretch[:, :, None] * hessian
            slope[:, :, 0] -= gradient / fitted_a
        for rows, fitted in zip(self.scheme.outcomes.blocks, self.scores, strict=True):
            value, score = rows.take(lots).scores(standard, theta)
            weighted = fitted[lots]
            phi += np.vecdot(weighted, value[:, None])
            slope += weighted @ score.mT
        return phi, slope

    def departure(self, lots: Indices, theta: Floats, information: Floats, frame: Floats) -> Floats:
        """q at constrained maxima, signed as if r were positive. `frame` is the normal, then the plane."""
        phi, slope = self._canonical(lots, theta)
        columns = slope @ frame
        columns[:, :, 0] = self.phi[lots] - phi
        plane = frame[:, :, 1:]
        nuisance = np.linalg.det(plane.mT @ information @ plane)
        side = np.sign(np.vecdot(frame[:, :, 0], self.theta[lots] - theta))
        return side * np.linalg.det(frame.mT @ columns) * self.unit[lots] / np.sqrt(nuisance)
