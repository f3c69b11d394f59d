"""Yield lost against reliability gained by burning in a gate oxide (Kim, 2007).

A defect thins the oxide by its size, so each stress finds all the defects above one size. Every figure
follows from those sizes, the distribution of sizes and the distribution of the number of defects.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from stressbench.analysis.life.data import Floats
from stressbench.analysis.models.search import grid_minimum
from stressbench.core.constants import BOLTZMANN_EV_PER_K, SECONDS_PER_HOUR, ZERO_CELSIUS_K

Counts = Literal["poisson", "negative-binomial", "murphy", "seeds"]
Conditioning = Literal["paper", "exact"]
Values = Floats | float

DEFAULT_CLUSTERING = 2.0  # for comparing distributions where none is given
_REFERENCE_K = 300.0
_TIMES_SEARCHED = 2000


class Stress(NamedTuple):
    voltage: Values
    temperature: Values  # °C
    seconds: Values


@dataclass(frozen=True)
class Oxide:
    thickness: float
    tau0: float  # s, at 300 K
    field_factor: float  # G, V/m, at 300 K
    activation_energy: float  # eV, of tau0
    delta: float  # eV, of G

    def constants(self, temperature: Values) -> tuple[Values, Values]:
        """τ₀ and G at a temperature."""
        inverse_kt = (1 / (temperature + ZERO_CELSIUS_K) - 1 / _REFERENCE_K) / BOLTZMANN_EV_PER_K
        tau0 = self.tau0 * np.exp(-self.activation_energy * inverse_kt)
        return tau0, self.field_factor * (1 + self.delta * inverse_kt)

    def smallest_defect_found(self, *stresses: Stress) -> Floats:
        """The defect whose life the stresses use up between them. Negative if a perfect oxide fails too."""
        terms = []
        for voltage, temperature, seconds in stresses:
            tau0, field_factor = self.constants(temperature)
            terms.append((np.log(seconds / tau0), field_factor / voltage))
        # The share of life used, a sum of exponentials in the remaining thickness, is convex and falling, so
        # Newton's method converges from the worst single stress without overshooting.
        remaining = np.max(np.broadcast_arrays(*(log_time / rate for log_time, rate in terms)), axis=0)
        for _ in range(30 if len(terms) > 1 else 0):
            used = [(np.exp(log_time - rate * remaining), rate) for log_time, rate in terms]
            total = sum(share for share, _ in used)
            step = np.log(total) * total / sum(share * rate for share, rate in used)
            remaining = remaining + step
            if np.all(np.abs(step) < 1e-15 * self.thickness):
                break
        return self.thickness - remaining


@dataclass(frozen=True)
class Defects:
    mean: Values  # per unit, of all sizes
    counts: Counts
    clustering: float  # α of the negative binomial
    commonest: float  # x₀
    fatal: float  # x*
    rise: float = 1.0  # q
    fall: float = 3.0  # p

    def share_below(self, size: Values) -> Floats:
        q, p = self.rise, self.fall
        ratio = np.maximum(size, 0) / self.commonest
        small = (p - 1) / (p + q) * np.minimum(ratio, 1) ** (q + 1)
        return np.where(ratio < 1, small, 1 - (q + 1) / (p + q) * np.maximum(ratio, 1) ** (1 - p))

    def log_p_no_defect(self, share: Values) -> Floats:
        """ln of the chance that a unit has no defect of a kind that makes up `share` of all defects."""
        expected = np.asarray(self.mean * share)
        if self.counts == "poisson":
            return -expected
        if self.counts == "murphy":
            expected = np.maximum(expected, 1e-300)
            return 2 * np.log(-np.expm1(-expected) / expected)
        alpha = 1.0 if self.counts == "seeds" else self.clustering
        return -alpha * np.log1p(expected / alpha)


class Outcome(NamedTuple):
    yield_: Floats  # Y
    burn_in_yield: Floats  # Y_b
    reliability: Floats  # R(t)
    reliability_after: Floats  # R(t|b)

    @property
    def yield_loss(self) -> Floats:
        return self.yield_ * (1 - self.burn_in_yield)

    @property
    def reliability_gain(self) -> Floats:
        return self.reliability_after - self.reliability


@dataclass(frozen=True)
class Prices:
    units: float  # K
    price: float  # c_s
    field_failure: float  # c_w
    setup: float  # c₀
    per_hour: float  # c_b

    def _burn_in_cost(self, seconds: Values) -> Values:
        return self.setup + self.per_hour * seconds / SECONDS_PER_HOUR

    def net_profit(self, outcome: Outcome, seconds: Values) -> Floats:
        """What burn-in adds to the profit on all units."""
        lost_sales = self.price * (1 - outcome.burn_in_yield)
        saved = self.field_failure * _field_failures_avoided(outcome)
        return self.units * outcome.yield_ * (saved - lost_sales - self._burn_in_cost(seconds))

    def break_even_field_failure(self, outcome: Outcome, seconds: float) -> float:
        """The cost of a field failure above which this burn-in pays."""
        avoided = float(_field_failures_avoided(outcome))
        spent = float(self.price * (1 - outcome.burn_in_yield) + self._burn_in_cost(seconds))
        return spent / avoided if avoided > 0 else np.inf


def _field_failures_avoided(outcome: Outcome) -> Floats:
    return (1 - outcome.reliability) - outcome.burn_in_yield * (1 - outcome.reliability_after)


@dataclass(frozen=True)
class Product:
    oxide: Oxide
    defects: Defects
    use: Stress
    conditioning: Conditioning

    def with_defects(self, **changes: Any) -> "Product":
        return replace(self, defects=replace(self.defects, **changes))

    def outcome(self, burn_in: Stress) -> Outcome:
        """NaN after a burn-in that wears out even a perfect oxide, which the model does not cover."""
        fatal = self.defects.fatal
        by_burn_in = np.minimum(self.oxide.smallest_defect_found(burn_in), fatal)
        by_use = np.minimum(self.oxide.smallest_defect_found(self.use), fatal)
        by_both = np.minimum(self.oxide.smallest_defect_found(burn_in, self.use), by_burn_in)
        by_burn_in = np.where(by_both > 0, by_burn_in, np.nan)
        figures = np.broadcast_arrays(
            np.exp(self.defects.log_p_no_defect(1 - self.defects.share_below(fatal))),
            self._survives(by_burn_in, fatal),
            self._survives(by_use, fatal),
            self._survives(by_both, by_burn_in),
        )
        return Outcome(*figures)

    def _survives(self, failing_size: Values, screened_size: Values) -> Floats:
        """The chance of no defect above `failing_size`, in a unit with none above `screened_size`."""
        harmless, remaining = self.defects.share_below(failing_size), self.defects.share_below(screened_size)
        if self.conditioning == "paper":  # as if screening left the number of defects as it was
            return np.exp(self.defects.log_p_no_defect(1 - harmless / np.maximum(remaining, 1e-300)))
        return np.exp(
            self.defects.log_p_no_defect(1 - harmless) - self.defects.log_p_no_defect(1 - remaining)
        )


def sweeps(product: Product, burn_in: Stress, points: int = 21) -> dict[str, tuple[Floats, Product, Stress]]:
    """Four inputs' values around the given ones, each with the product and burn-in that they make."""
    seconds = burn_in.seconds * np.geomspace(1e-6, 100, points)
    voltages = burn_in.voltage * np.linspace(0.5, 1.5, points)
    temperatures = np.linspace(min(25, burn_in.temperature), max(125, burn_in.temperature), points)
    means = (product.defects.mean or 1) * np.linspace(0, 2, points)
    return {
        "hours": (seconds / SECONDS_PER_HOUR, product, burn_in._replace(seconds=seconds)),
        "voltage": (voltages, product, burn_in._replace(voltage=voltages)),
        "temperature_c": (temperatures, product, burn_in._replace(temperature=temperatures)),
        "defects_per_unit": (means, product.with_defects(mean=means), burn_in),
    }


def best_burn_ins(
    product: Product,
    prices: Prices,
    conditions: Sequence[tuple[float, float]],
    shortest: float,
    longest: float,
) -> list[tuple[Stress, float]]:
    """The most profitable time at each (voltage, temperature) with its net profit, best first.

    The profit is -inf at a condition that wears the oxide out in even the shortest time.
    """
    times = np.geomspace(shortest, longest, _TIMES_SEARCHED)

    def best_at(voltage: float, temperature: float) -> tuple[Stress, float]:
        def loss(seconds: Floats) -> Floats:
            profit = prices.net_profit(product.outcome(Stress(voltage, temperature, seconds)), seconds)
            return np.where(np.isnan(profit), np.inf, -profit)

        seconds, min_loss = grid_minimum(loss, times)
        return Stress(voltage, temperature, seconds), -min_loss

    return sorted((best_at(*condition) for condition in conditions), key=lambda candidate: -candidate[1])
