"""What the TDDB method would record of simulated capacitors, worked out without running the bench."""

import math
import random
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.life.data import Floats
from stressbench.procedures.common.batches import POLL_S
from stressbench.procedures.common.cells import Cell
from stressbench.procedures.common.schedule import Readouts
from stressbench.procedures.tddb.bus_watch import alarm_margin, bus_would_show_breakdown
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.sim.parts.oxide import Capacitor, OxideSettings, make_capacitor

_MAX_PASSES = 6

_PART = np.dtype([("good", bool), ("first", float), ("hard", float), ("leakiness", float), ("ohms", float)])


@dataclass(frozen=True)
class UnitResults:
    """Run × unit, in seconds under stress. A survivor's `failed_by` is infinite."""

    screened: NDArray[np.bool_]
    good_until: Floats
    failed_by: Floats

    @property
    def failed(self) -> NDArray[np.bool_]:
        return ~self.screened & (self.failed_by < np.inf)


def as_table(parts: Iterable[Capacitor], units: int) -> np.ndarray:
    rows = (
        (p.state == "good", p.first_breakdown, p.hard_breakdown, p.leakiness, p.broken_ohms) for p in parts
    )
    return np.fromiter(rows, _PART).reshape(-1, units)


@dataclass(frozen=True)
class Setup:
    """A recipe, its assumed parts, and the little that a rehearsal needs to know of a bench."""

    recipe: TddbRecipe
    parts: OxideSettings
    ambient: float
    sockets: int

    def temperature(self, cell: Cell) -> float:
        return self.ambient if cell.temperature is None else cell.temperature

    def eta_s(self, volts: float, temperature: float) -> float:
        return 1 / (self.parts.damage_rate(volts) * self.parts.pace(temperature))

    def leakage(self, cell: Cell, volts: float) -> float:
        return self.parts.typical_leakage(abs(volts), self.temperature(cell))

    def noise_alarm_chance(self, noise: float) -> float:
        """That a reading and the one to confirm it both meet the noise criterion: sample variances are χ²."""
        criteria = self.recipe.breakdown
        if not (criteria.noise and noise):
            return 0.0
        from scipy.special import gammaincc

        half = (criteria.samples - 1) / 2
        return float(gammaincc(half, half * min(criteria.noise / noise, 1e6) ** 2)) ** 2

    def threshold(self, leakage: Floats) -> Floats:
        """The current at which parts of this leakage count as broken."""
        criteria = self.recipe.breakdown
        return np.minimum(criteria.current, leakage * (criteria.step or np.inf))

    def draw(self, cell: Cell, runs: int, rng: random.Random) -> UnitResults:
        parts = as_table((make_capacitor(self.parts, rng) for _ in range(runs * cell.units)), cell.units)
        return self.observe(cell, parts, np.random.default_rng(rng.getrandbits(64)))

    def observe(self, cell: Cell, parts: np.ndarray, rng: np.random.Generator) -> UnitResults:
        batches = [
            self._batch(cell, parts[:, first : first + self.sockets], rng)
            for first in range(0, cell.units, self.sockets)
        ]
        return UnitResults(*(np.hstack(columns) for columns in zip(*batches, strict=True)))

    def _batch(
        self, cell: Cell, parts: np.ndarray, rng: np.random.Generator
    ) -> tuple[NDArray[np.bool_], Floats, Floats]:
        recipe, criteria = self.recipe, self.recipe.breakdown
        checked = self.leakage(cell, recipe.use.voltage) * parts["leakiness"]
        screened = ~parts["good"] | (checked > recipe.short_above) | (checked < recipe.precheck.open_below)
        leakage = self.leakage(cell, cell.voltage) * parts["leakiness"]
        threshold = self.threshold(leakage)
        eta = self.eta_s(cell.voltage, self.temperature(cell))
        first, hard = parts["first"] * eta, parts["hard"] * eta

        # When each part first draws a breakdown's current, and by how much its current has then risen.
        soft_current = leakage * self.parts.soft_step
        shows_soft = (hard > first) & (soft_current >= threshold)
        rise = np.where(shows_soft, soft_current - leakage, abs(cell.voltage) / parts["ohms"])
        breaks = np.where(shows_soft, first, np.where(leakage + rise >= threshold, hard, np.inf))
        breaks[leakage >= criteria.current] = 0.0

        headroom = np.where(screened, np.inf, threshold - leakage)
        bus = np.where(screened, 0.0, leakage).sum(axis=1, keepdims=True)
        margin = np.vectorize(alarm_margin)(headroom.min(axis=1, keepdims=True), bus)
        alarms = np.where((rise > margin) | (breaks == 0), breaks, hard)
        alarms[screened | (alarms >= cell.duration)] = np.inf
        seen_at, readouts = self._detect(cell, alarms, breaks, np.where(hard > first, first, np.inf), rng)
        shows_on_bus = np.vectorize(partial(bus_would_show_breakdown, criteria))(headroom, margin)
        bus_timed = shows_on_bus & (seen_at == alarms)
        good_until = np.where(bus_timed, np.maximum(seen_at - POLL_S, 0), readouts.before(seen_at))
        next_readout = readouts.after(np.nextafter(seen_at, np.inf))
        failed_by = np.where((seen_at == alarms) & ~bus_timed, next_readout, seen_at)
        return screened, np.where(seen_at < np.inf, good_until, cell.duration), failed_by + POLL_S

    def _detect(
        self, cell: Cell, alarms: Floats, breaks: Floats, turns_noisy: Floats, rng: np.random.Generator
    ) -> tuple[Floats, "_ReadoutTimes"]:
        """When each unit is found broken. One that a readout has taken off the bus raises no alarm later."""
        chance = self.noise_alarm_chance(self.parts.soft_noise)
        missed = rng.geometric(chance, alarms.shape) - 1 if chance else None
        raised = alarms
        for _ in range(_MAX_PASSES):
            readouts = _ReadoutTimes(cell.readouts or self.recipe.readouts, cell.duration, raised)
            seen_at = np.minimum(alarms, readouts.after(breaks))
            if chance:
                seen_at = np.minimum(seen_at, readouts.after(turns_noisy, missed))
            before, raised = raised, np.where(seen_at == alarms, alarms, np.inf)
            if np.array_equal(before, raised):
                break
        return seen_at, readouts


class _ReadoutTimes:
    """When a batch is read out: on its schedule, and whenever one of its units sets off the bus's alarm."""

    def __init__(self, readouts: Readouts, duration: float, alarms: Floats) -> None:
        self._every = readouts.every if readouts.spacing == "continuous" else None
        self._duration = duration
        self._times = np.array([0.0, *readouts.times(duration), math.inf])
        self._alarms = alarms

    def _in_run(self, run: int) -> Floats:
        return np.union1d(self._times, self._alarms[run])

    def after(self, times: Floats, missed: NDArray[np.int64] | None = None) -> Floats:
        """The first readout at or after each time, or the one after so many more. Infinite past the end."""
        missed = np.zeros(times.shape, dtype=np.int64) if missed is None else np.minimum(missed, 10**12)
        if self._every:
            due = np.ceil(times / self._every) + missed
            in_time = (times <= self._duration) & ((due - 1) * self._every < self._duration)
            return np.where(in_time, np.minimum(due * self._every, self._duration), np.inf)
        result = np.empty(times.shape)
        for run, row in enumerate(times):
            readouts = self._in_run(run)
            result[run] = readouts.take(readouts.searchsorted(row) + missed[run], mode="clip")
        return result

    def before(self, times: Floats) -> Floats:
        if self._every:
            return np.maximum(np.ceil(times / self._every - 1e-6) - 1, 0) * self._every
        result = np.empty(times.shape)
        for run, row in enumerate(times):
            readouts = self._in_run(run)
            result[run] = readouts.take(readouts.searchsorted(row) - 1, mode="clip")
        return result
