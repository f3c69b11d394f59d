"""Life-stress laws. Each adds coefficient × term(stress) to the logarithm of life."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stressbench.analysis.life.data import Floats
from stressbench.core.constants import BOLTZMANN_EV_PER_K, ZERO_CELSIUS_K
from stressbench.core.errors import InputError, suggest


@dataclass(frozen=True)
class Law:
    name: str
    term: Callable[[Floats], Floats]
    domain: str  # the stresses that it takes, in words
    allows: Callable[[Floats], NDArray[np.bool_]]
    offset: Callable[[Floats], Floats] | None = None  # the part that has no coefficient

    def checked(self, column: str, stress: ArrayLike) -> Floats:
        """`stress` as an array, refused if the law has no value there."""
        values = np.asarray(stress, dtype=float)
        good = np.isfinite(values) & self.allows(values)
        if not good.all():
            raise InputError(
                f"The {self.name} law needs {self.domain}, but '{column}' has {values[~good][0]:g}. "
                "Correct that value, or choose another law."
            )
        return values


def _inverse_kt(celsius: Floats) -> Floats:
    return 1 / (BOLTZMANN_EV_PER_K * (celsius + ZERO_CELSIUS_K))


def _minus_log_kelvin(celsius: Floats) -> Floats:
    return -np.log(celsius + ZERO_CELSIUS_K)


_CELSIUS = ("temperatures in °C above absolute zero", lambda celsius: celsius > -ZERO_CELSIUS_K)
_POSITIVE = ("values above zero", lambda stress: stress > 0)

LAWS = {
    law.name: law
    for law in (
        Law("arrhenius", _inverse_kt, *_CELSIUS),
        Law("eyring", _inverse_kt, *_CELSIUS, offset=_minus_log_kelvin),
        Law("power", np.log, *_POSITIVE),
        Law("exponential", np.positive, "finite numbers", np.isfinite),
        Law("reciprocal", np.reciprocal, *_POSITIVE),
        Law("sqrt", np.sqrt, "values of zero or more", lambda stress: stress >= 0),
    )
}


def law_named(name: str) -> Law:
    if name not in LAWS:
        raise InputError(f"There is no law called '{name}'. {suggest(name, LAWS)}")
    return LAWS[name]
