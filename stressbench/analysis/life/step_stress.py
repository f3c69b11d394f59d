"""Lives under a stress that changes in steps, by Nelson's cumulative exposure model.

A step of length Δt uses up Δt/η of a unit's life, with η from the laws at that step's stresses. The sum of
these, the exposure, has the life distribution with η = 1. The parameters are those of a constant-stress fit,
so the same code gives the quantiles and their bounds.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stressbench.analysis.life.data import Floats, LifeData, StressProfile
from stressbench.analysis.life.distributions import Distribution
from stressbench.analysis.life.likelihood import ROWS_AT_ONCE, Indices, Likelihood
from stressbench.analysis.life.model import Model, check_rows, law_terms, whitening
from stressbench.analysis.life.newton import maximise
from stressbench.core.errors import CannotFit, InputError

MAX_STEPS = 2_000_000  # different profiles × the steps of the longest
_FIRST_SLOPES = (0.0, -1.0, 1.0, -4.0, 4.0, -12.0, 12.0)  # ln life per standard deviation of a law's term
_DIFFERENCE = 1e-5


def with_profiles(data: LifeData, profiles: Sequence[StressProfile]) -> LifeData:
    """The data with a profile for each row. Rows may share one, and `StressProfile.constant` is one too.

    A row's `stresses` become those at which it failed or was last seen.
    """
    if len(profiles) != len(data.count):
        raise InputError(f"There are {len(data.count)} rows and {len(profiles)} profiles. Give one a row.")
    stresses = {name: np.empty(len(profiles)) for name in profiles[0].stresses}
    for row, (profile, time) in enumerate(zip(profiles, data.last_seen, strict=True)):
        if profile.stresses.keys() != stresses.keys():
            raise InputError(f"Row {row + 1}'s profile has other stresses than the first row's.")
        if not time <= profile.until[-1]:
            raise InputError(f"Row {row + 1}'s profile ends at {profile.until[-1]:g}, before its {time:g}.")
        step = np.searchsorted(profile.until, time)
        for name, levels in stresses.items():
            levels[row] = profile.stresses[name][step]
    return replace(data, stresses=stresses, profiles=np.array(profiles, dtype=object))


class Steps:
    """The different profiles as one grid, profile × step. Short ones are padded with empty steps."""

    def __init__(self, profiles: Sequence[StressProfile], laws: Mapping[str, str]) -> None:
        numbers = {profile: number for number, profile in enumerate(dict.fromkeys(profiles))}
        self.profile = np.array([numbers[profile] for profile in profiles])
        longest = max(len(profile.until) for profile in numbers)
        if longest * len(numbers) > MAX_STEPS:
            raise InputError(f"The profiles have more than {MAX_STEPS:,} steps. Let units share a profile.")
        steps = np.arange(longest)
        self.until = np.array([profile.until.take(steps, mode="clip") for profile in numbers])
        self.start = np.pad(self.until[:, :-1], ((0, 0), (1, 0)))
        self.length = np.where(np.isfinite(self.until), self.until, 0) - self.start
        self.length[~np.isfinite(self.until)] = 0  # an open step is never completed
        levels = {
            name: np.array([profile.stresses[name].take(steps, mode="clip") for profile in numbers])
            for name in profiles[0].stresses
        }
        terms, self.offset = law_terms(laws, levels)
        self.x = np.array([np.ones(self.until.shape), *terms])

    def locate(self, times: Floats, rows: Indices) -> tuple[Indices, Indices, Floats]:
        """For these rows: the profile, the step that holds the time, and the time spent in that step."""
        profile = self.profile[rows]
        step = np.array([self.until[p].searchsorted(t) for p, t in zip(profile, times, strict=True)], np.intp)
        return profile, step, times - self.start[profile, step]

    def exposure(self, coefficients: Floats, places: tuple[Indices, Indices, Floats]) -> tuple[Floats, ...]:
        """ln exposure at these places, the mean x that it was gathered at, and ln of the rate there.

        Any leading axes of `coefficients` lead the results too.
        """
        profile, step, spent = places
        log_rate = -self.offset - np.tensordot(coefficients, self.x, 1)
        rate = np.exp(log_rate.clip(-600, 600))[..., None, :, :] * self.x
        completed = np.zeros_like(rate)
        np.cumsum((rate * self.length)[..., :-1], axis=-1, out=completed[..., 1:])
        total = completed[..., profile, step] + rate[..., profile, step] * spent
        return np.log(total[..., 0, :]), total / total[..., :1, :], log_rate[..., profile, step]


@dataclass(slots=True)
class _Outcomes:
    """The rows by what is known of them, with the places of their times in one list."""

    places: tuple[Indices, Indices, Floats]
    parts: dict[str, slice]
    weight: Floats

    @classmethod
    def of(cls, data: LifeData, steps: Steps) -> "_Outcomes":
        exact, left = data.lower == data.upper, data.failed & (data.lower == 0)
        between = data.failed & ~exact & ~left
        kinds = {
            "exact": (exact, data.upper),
            "left": (left, data.upper),
            "from": (between, data.lower),
            "to": (between, data.upper),
            "survived": (~data.failed & (data.lower > 0), data.lower),
            "entry": (data.first_seen > 0, data.first_seen),
        }
        rows = np.concatenate([np.flatnonzero(mask) for mask, _ in kinds.values()])
        times = np.concatenate([time[mask] for mask, time in kinds.values()])
        edges = np.cumsum([0, *(mask.sum() for mask, _ in kinds.values())])
        parts = {kind: slice(edges[i], edges[i + 1]) for i, kind in enumerate(kinds)}
        weight = data.count[rows].astype(float)
        weight[parts["entry"]] *= -1
        return cls(steps.locate(times, rows), parts, weight)


@dataclass(slots=True)
class StepLikelihood(Likelihood):
    """The gradient is exact, and the information its central difference. It stacks with no other lot."""

    steps: Steps
    outcomes: _Outcomes
    centre: Floats

    @property
    def layout(self) -> tuple[object, ...]:
        return (id(self),)

    @property
    def concave(self) -> bool:
        return False

    @property
    def rows(self) -> int:
        return len(self.outcomes.weight)

    def __call__(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        lots, size = theta.shape
        width = _DIFFERENCE * np.minimum(theta[:, :1, None], 1.0)
        moves = np.concatenate((np.zeros((1, size)), -np.eye(size), np.eye(size)))
        points = (theta[:, None] + width * moves).reshape(-1, size)
        at_once = max(1, 4 * ROWS_AT_ONCE // (self.steps.until.size + self.rows))
        parts = [self._with_gradient(points[i : i + at_once]) for i in range(0, len(points), at_once)]
        value = np.concatenate([value for value, _ in parts]).reshape(lots, -1)
        gradient = np.concatenate([gradient for _, gradient in parts]).reshape(lots, -1, size)
        information = (gradient[:, 1 : size + 1] - gradient[:, size + 1 :]) / (2 * width)
        return value[:, 0], gradient[:, 0], (information + information.mT) / 2

    def _with_gradient(self, theta: Floats) -> tuple[Floats, Floats]:
        a, g = theta[:, :1], theta[:, 1:]
        standard, parts, weight = self.standard, self.outcomes.parts, self.outcomes.weight
        log_exposure, mean_x, log_rate = self.steps.exposure(self.centre + g / a, self.outcomes.places)
        z = a * log_exposure
        value, slope = np.zeros(z.shape), np.zeros(z.shape)
        exact, left, lower, upper = (np.s_[..., parts[kind]] for kind in ("exact", "left", "from", "to"))
        alive = np.s_[..., parts["survived"].start :]
        value[exact], slope[exact], _ = standard.density(z[exact])
        value[left], slope[left], _ = standard.below(z[left])
        value[alive], slope[alive], _ = standard.point(z[alive], np.zeros_like(z[alive]))
        value[upper] = standard.log_between(z[lower], z[upper])
        slope[lower] = -np.exp(standard.density(z[lower])[0] - value[upper])
        slope[upper] = np.exp(standard.density(z[upper])[0] - value[upper])
        # An exact failure's density in time has the factor dz/dt = a × rate / exposure.
        value[exact] += np.log(a) + log_rate[exact] - log_exposure[exact]
        profile, step, _ = self.outcomes.places
        by_coefficients = -a * np.vecdot(mean_x, (weight * slope)[:, None])
        by_coefficients += (mean_x[exact] - self.steps.x[:, profile[exact], step[exact]]) @ weight[exact]
        by_a = np.vecdot(weight * slope, log_exposure) + self.exact[0] / a[:, 0]
        by_a -= np.vecdot(by_coefficients, g / a**2)
        return value @ weight, np.column_stack((by_a, by_coefficients / a))


def build_step_model(data: LifeData, dist: Distribution, laws: Mapping[str, str]) -> Model:
    """The likelihood need not be concave, so the model is centred on the best of several climbs."""
    if not (laws and dist.log_time):
        raise InputError("Step stress needs a --law, and --dist weibull, lognormal or exponential.")
    check_rows(data, dist, laws)
    data = data.take(data.count > 0)
    steps = Steps(list(np.asarray(data.profiles)), laws)
    outcomes = _Outcomes.of(data, steps)
    profile, step, _ = outcomes.places
    last_step = np.zeros(len(steps.until), dtype=np.intp)
    np.maximum.at(last_step, profile, step)
    terms = steps.x[1:, np.arange(steps.until.shape[1]) <= last_step[:, None]]
    for column, term in zip(laws, terms, strict=True):
        if np.ptp(term) <= 1e-12 * np.abs(term).max():
            raise CannotFit(f"No unit saw a second level of '{column}', so its law can't be fitted.")
    if len(laws) > 1 and np.linalg.eigvalsh(np.corrcoef(terms))[0] < 1e-10:
        raise CannotFit(f"The stresses {' and '.join(map(repr, laws))} change together. Fit fewer laws.")
    whiten = whitening(terms, np.ones(terms.shape[1]))
    steps.x = np.tensordot(whiten.T, steps.x, 1)
    size = len(laws) + 1
    exact = np.array([outcomes.weight[outcomes.parts["exact"]].sum()])
    basis = None if dist.shape else np.eye(size + 1)[None, :, 1:]
    climbs = []
    for slopes in np.unique(np.concatenate([slope * np.eye(size)[1:] for slope in _FIRST_SLOPES]), axis=0):
        log_exposure = steps.exposure(slopes, outcomes.places)[0]
        centre = slopes + np.eye(size)[0] * log_exposure.max()
        likelihood = StepLikelihood(dist.standard, [], exact, steps, outcomes, centre)
        start = np.eye(size + 1)[:1] / (np.clip(log_exposure.std(), 0.05, 20) if dist.shape else 1)
        best = maximise(likelihood, start, basis, 1e-8)
        a, *g = best.theta[0]
        climbs.append((np.nan_to_num(best.value[0], nan=-np.inf), a, centre + np.array(g) / a))
    _, a, centre = max(climbs, key=lambda climb: climb[0])
    likelihood = StepLikelihood(dist.standard, [], exact, steps, outcomes, centre)
    lower, upper = dist.from_time(data.lower), dist.from_time(data.upper)
    start = a * np.eye(size + 1)[0]
    return Model(dist, whiten, centre, 1.0, lower, upper, None, data.count, terms, likelihood, start, 0.0)


def at_constant_stress(data: LifeData, laws: Mapping[str, str], values: Mapping[str, float]) -> LifeData:
    """The times that would have given each row its exposure, had it been at its last stresses throughout.

    `values` has each law's fitted coefficient.
    """
    if data.profiles is None:
        return data
    steps = Steps(list(data.profiles), laws)
    coefficients = np.array([values["intercept"], *(values[column] for column in laws)])
    last_rate = np.zeros(len(data.count))
    seen = np.flatnonzero(data.last_seen > 0)
    last_rate[seen] = steps.exposure(coefficients, steps.locate(data.last_seen[seen], seen))[2]

    def convert(times: Floats) -> Floats:
        rows, times = np.flatnonzero((times > 0) & (times < np.inf)), times.astype(float)
        times[rows] = np.exp(
            steps.exposure(coefficients, steps.locate(times[rows], rows))[0] - last_rate[rows]
        )
        return times

    return replace(data, profiles=None).with_times(convert)
