"""Thermal-fatigue life of a solder joint, and its spread from measured inputs (Lee and others)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from stressbench.analysis.life.data import Floats
from stressbench.analysis.life.points import r_squared
from stressbench.core.constants import BOLTZMANN_EV_PER_K, ZERO_CELSIUS_K

Values = Floats | float
RANGE_FACTORS = np.array([0.0, 0.5, 1.0, 1.5, 2.0])
_MODE_STEPS = 5
_SENSITIVITY_DRAWS = 40_000
_MAX_RANKED = 100_000
_BATCH = 50_000  # small enough to stay in the processor's cache


@dataclass(frozen=True)
class Triangle:
    low: float
    mode: float
    high: float

    @classmethod
    def of_measurements(cls, values: Floats) -> "Triangle":
        """The paper's rule: the minimum, mean and maximum."""
        low, high = float(values.min()), float(values.max())
        return cls(low, min(max(float(values.mean()), low), high), high)

    def quantile(self, u: Floats) -> Floats:
        width, rise, fall = self.high - self.low, self.mode - self.low, self.high - self.mode
        left = u * width < rise
        offset = np.sqrt(width * np.where(left, u * rise, (1 - u) * fall))
        return np.where(left, self.low + offset, self.high - offset)

    def widened(self, factor: float) -> "Triangle":
        low, high = (self.mode + factor * (end - self.mode) for end in (self.low, self.high))
        return Triangle(low, self.mode, high)


@dataclass(frozen=True)
class Cycle:
    cold: float  # °C
    hot: float
    dwell: float  # seconds at each end

    @property
    def exponent(self) -> float:
        """Wild's fatigue ductility exponent, c."""
        return -0.442 - 6e-4 * (self.cold + self.hot) / 2 + 1.74e-2 * math.log1p(360 / (self.dwell / 60))


def has_finite_life(inputs: Mapping[str, Triangle]) -> bool:
    """Sizes stay above zero, and the two expansions never meet."""
    board, package = inputs["board_expansion"], inputs["package_expansion"]
    apart = board.low > package.high or package.low > board.high
    return apart and min(inputs["distance"].low, inputs["height"].low) > 0


class Sensitivity(NamedTuple):
    """B10 as one input's mode crosses its range, and as its range is scaled by RANGE_FACTORS."""

    modes: Floats
    by_mode: Floats
    by_range: Floats  # NaN where the wider range has no finite life
    elasticity: float  # percent of B10 for each percent of the mode


@dataclass(frozen=True)
class Joint:
    inputs: Mapping[str, Triangle]  # distance, height, board_expansion, package_expansion
    cycle: Cycle
    ductility: float  # δ

    def strain(self, values: Mapping[str, Values]) -> Values:
        mismatch = np.abs(values["board_expansion"] - values["package_expansion"])
        return values["distance"] * mismatch * (self.cycle.hot - self.cycle.cold) / (2 * values["height"])

    def log_life(self, values: Mapping[str, Values]) -> Floats:
        return np.log(self.strain(values) / (2 * self.ductility)) / self.cycle.exponent - math.log(2)

    @property
    def modes(self) -> dict[str, float]:
        return {name: triangle.mode for name, triangle in self.inputs.items()}

    def _values(self, uniform: Floats) -> dict[str, Floats]:
        return {name: self.inputs[name].quantile(u) for name, u in zip(self.inputs, uniform, strict=True)}

    def simulate(self, draws: int, seed: int) -> Floats:
        """The logarithms of `draws` lives, in the order drawn."""
        random = np.random.default_rng(seed)
        sizes = np.diff([*range(0, draws, _BATCH), draws])
        uniforms = (random.random((len(self.inputs), size)) for size in sizes)
        return np.concatenate([self.log_life(self._values(uniform)) for uniform in uniforms])

    def sensitivities(self, b10: float, seed: int) -> dict[str, Sensitivity]:
        """For each input that varies, strongest first.

        Every case reuses the same random numbers and is scaled to `b10`, so noise doesn't blur differences.
        """
        uniform = np.random.default_rng(seed).random((len(self.inputs), _SENSITIVITY_DRAWS))
        values = self._values(uniform)
        baseline = _smooth_b10(self.log_life(values))

        def b10_with(name: str, triangle: Triangle, u: Floats) -> float:
            if not has_finite_life({**self.inputs, name: triangle}):
                return math.nan
            logs = self.log_life({**values, name: triangle.quantile(u)})
            return b10 * _smooth_b10(logs) / baseline

        by_input = {}
        for (name, triangle), u in zip(self.inputs.items(), uniform, strict=True):
            if triangle.low < triangle.high:
                modes = np.linspace(triangle.low, triangle.high, _MODE_STEPS)
                by_mode = np.array([b10_with(name, replace(triangle, mode=mode), u) for mode in modes])
                by_range = np.array([b10_with(name, triangle.widened(k), u) for k in RANGE_FACTORS])
                slope = math.log(by_mode[-1] / by_mode[0]) / (triangle.high - triangle.low)
                by_input[name] = Sensitivity(modes, by_mode, by_range, slope * triangle.mode)
        return dict(sorted(by_input.items(), key=lambda item: -abs(item[1].elasticity)))


def _smooth_b10(log_lives: Floats) -> float:
    """The mean of the draws ranked 9% to 11%, which jumps less than the one at 10%."""
    return math.exp(np.sort(log_lives)[round(0.09 * log_lives.size) : round(0.11 * log_lives.size)].mean())


class Lognormal(NamedTuple):
    mu: float
    sigma: float

    @classmethod
    def of_logs(cls, logs: Floats) -> "Lognormal":
        return cls(float(logs.mean()), float(logs.std()) if np.ptp(logs) else 0.0)

    def quantile(self, fraction: float) -> float:
        return math.exp(self.mu + self.sigma * special.ndtri(fraction))

    def bounds(self, units: int, confidence: float) -> tuple[tuple[float, float], tuple[float, float]]:
        """Two-sided bounds on µ and on σ, if these are the mean and deviation of a complete sample."""
        tail = (1 - confidence) / 2
        offset = -special.stdtrit(units - 1, tail) * self.sigma / math.sqrt(units)
        low, high = self.sigma * np.sqrt((units - 1) / special.chdtri(units - 1, [tail, 1 - tail]))
        return (self.mu - offset, self.mu + offset), (low, high)


def probability_papers(log_lives: Floats) -> dict[str, tuple[Floats, Floats]]:
    """The lives at Benard's median ranks, on each of the paper's four probability papers."""
    logs = np.sort(log_lives[:_MAX_RANKED])
    fraction = (np.arange(1, logs.size + 1) - 0.3) / (logs.size + 0.4)
    lives, hazard = np.exp(logs), -np.log1p(-fraction)
    return {
        "weibull": (logs, np.log(hazard)),
        "lognormal": (logs, special.ndtri(fraction)),
        "extreme-value": (lives, np.log(hazard)),
        "exponential": (lives, hazard),
    }


def rank_distributions(log_lives: Floats) -> dict[str, float]:
    """The R² of each probability plot, best first. Lives that don't vary have none."""
    fits = {name: r_squared(*points) for name, points in probability_papers(log_lives).items()}
    return dict(sorted(((name, fit) for name, fit in fits.items() if fit), key=lambda item: -item[1]))


class Service(NamedTuple):
    cold: float  # °C
    hot: float
    period: float  # seconds per cycle


def norris_landzberg(
    tested: Service, other: Service, swing_exponent: float, frequency_exponent: float, energy: float
) -> float:
    """Cycles to failure under `other`, for each cycle to failure under `tested`."""
    swing = ((tested.hot - tested.cold) / (other.hot - other.cold)) ** swing_exponent
    inverse_temperature = 1 / (other.hot + ZERO_CELSIUS_K) - 1 / (tested.hot + ZERO_CELSIUS_K)
    frequency = (tested.period / other.period) ** frequency_exponent
    return swing * frequency * math.exp(energy / BOLTZMANN_EV_PER_K * inverse_temperature)
