"""What every fitted life model answers, whichever method made it."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from stressbench.analysis.life.data import Floats
from stressbench.analysis.life.fit import Conditions, Estimate

CHARACTERISTIC = float(-np.expm1(-1))  # the fraction failed by a Weibull's η


class Lives(Protocol):
    def quantiles(
        self, fractions: ArrayLike, at: Conditions, confidence: float, bounds: str
    ) -> list[Estimate]: ...

    def probability(self, time: float, at: Conditions, confidence: float, bounds: str) -> Estimate: ...

    def life(self, fractions: ArrayLike, at: Conditions = None) -> Floats: ...


class Fitted(Lives, Protocol):
    @property
    def log_likelihood(self) -> float | None: ...

    @property
    def values(self) -> dict[str, float]: ...

    def parameters(self, confidence: float, bounds: str) -> dict[str, Estimate]: ...

    def cdf(self, times: ArrayLike, at: Conditions = None) -> Floats: ...

    def bounds_used(self, bounds: str) -> str:
        """The name of what `bounds` comes to with this model and these data. `method` describes it."""

    def method(self, bounds: str) -> str: ...
