"""What a life or environmental test would record of simulated parts, without running the bench."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.life.data import Floats
from stressbench.procedures.life_test.parameters import Parameter
from stressbench.procedures.life_test.recipe import CyclingRecipe, LifeTestRecipe, SteadyRecipe
from stressbench.rehearsal.life_test.load import Load
from stressbench.sim.parts.chip_settings import ChipSettings

_RUNAWAY_TIME_S = 600.0  # until it shows; parts also stay biased about this long as the chamber cools
_SELF_HEATING_STEPS = 4

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class UnitResults:
    """By unit. `readout` is the one by which it had left the test: 0 if rejected, −1 if never."""

    readout: NDArray[np.int64]
    exposure: Floats  # seconds or cycles
    watts: Floats  # under stress, where the current is monitored
    missed: Flags  # broken, and passed all the same


class Sequencer:
    """Takes a chamber load through the recipe's schedule, and applies its limits."""

    def __init__(self, recipe: LifeTestRecipe, settings: ChipSettings, count: int, seed: int) -> None:
        self._recipe, self._settings, self._load = recipe, settings, Load(settings, count, seed)
        self._readout = np.full(count, -1)
        self._exposure = np.full(count, recipe.schedule[-1], dtype=float)
        self._watts = np.zeros(count)
        self._initial: dict[str, Floats] = {}
        self._first_current: Floats | None = None

    def observe(self) -> UnitResults:
        schedule = self._recipe.schedule
        self._remove(self._fails_readout() | self._fails_precheck(), 0, 0.0)
        for number, (start, end) in enumerate(pairwise(schedule), start=1):
            if isinstance(self._recipe, SteadyRecipe):
                self._remove_at(*self._steady(self._recipe, start, end), number, end)
            elif isinstance(self._recipe, CyclingRecipe):
                self._remove_at(*self._cycle(self._recipe, start, end), number, end)
            self._remove(self._fails_readout(), number, end)
        missed = self._load.broken() & (self._readout < 0)
        return UnitResults(self._readout, self._exposure, self._watts, missed)

    def _remove(self, bad: Flags, number: int, age: Floats | float) -> None:
        leaving = bad & (self._readout < 0)
        self._readout[leaving] = number
        self._exposure = np.where(leaving, age, self._exposure)

    def _remove_at(self, caught: Flags, worn_out_at: Floats, number: int, end: float) -> None:
        self._remove(caught, number, np.minimum(worn_out_at, end))

    def _steady(self, recipe: SteadyRecipe, start: float, end: float) -> tuple[Flags, Floats]:
        """Which units the monitor catches, and at what age each wore out."""
        load, volts = self._load, abs(recipe.rails[0].voltage) if recipe.rails else 0.0
        load.hold(recipe.set_point, volts, recipe.humidity or 0.0)
        worn_out_at = np.where(load.wait(recipe.soak.time) < np.inf, start, np.inf)  # a soak earns no credit
        if recipe.monitor and self._first_current is None:
            self._first_current = load.currents(volts)
            self._watts = volts * np.where(worn_out_at < np.inf, 0.0, self._first_current)
        steps = _SELF_HEATING_STEPS if self._settings.theta_ja else 1
        for step in range(steps):
            length = (end - start) / steps
            share = load.wait(length * recipe.duty) * recipe.duty
            if recipe.bias_cycle:  # a step's off periods, taken together
                load.hold(recipe.set_point, 0.0, recipe.humidity or 0.0)
                share = np.minimum(
                    share, recipe.duty + load.wait(length * (1 - recipe.duty)) * (1 - recipe.duty)
                )
                load.hold(recipe.set_point, volts, recipe.humidity or 0.0)
            worn_out_at = np.minimum(worn_out_at, start + length * (step + share))
        if recipe.monitor is None or self._first_current is None:
            return np.zeros(len(worn_out_at), dtype=bool), worn_out_at
        before, first = load.currents(volts), self._first_current
        load.wait(_RUNAWAY_TIME_S)
        now, limits = load.currents(volts), recipe.monitor
        caught = limits.is_outside(now) | limits.has_risen(now, before) | limits.has_drifted(now, first)
        return caught, worn_out_at

    def _cycle(self, recipe: CyclingRecipe, start: float, end: float) -> tuple[Flags, Floats]:
        share = self._load.wear(_damage_of_a_cycle(recipe, self._settings) * (end - start))
        caught = self._load.chain_ohms() > (recipe.chains.open_above if recipe.chains else np.inf)
        return caught, np.floor(start + share * (end - start))

    def _fails_precheck(self) -> Flags | bool:
        recipe = self._recipe
        if isinstance(recipe, CyclingRecipe) and recipe.chains:
            return self._load.chain_ohms() > recipe.chains.open_above
        if isinstance(recipe, SteadyRecipe) and recipe.monitor:
            return recipe.monitor.is_outside(self._load.currents(abs(recipe.rails[0].voltage)))
        return False

    def _fails_readout(self) -> Flags:
        """Another tester is assumed to find exactly the parts that are broken."""
        self._load.hold()
        if not self._recipe.uses_smu:
            return self._load.broken()
        return np.any([self._fails(parameter) for parameter in self._recipe.parameters], axis=0)

    def _fails(self, parameter: Parameter) -> Flags:
        (level, forced, compliance), bounds = parameter.forced, parameter.bounds
        values = self._load.currents(level) if forced == "V" else self._load.voltages(level, compliance)
        initial = self._initial.setdefault(parameter.name, values)
        with np.errstate(invalid="ignore"):
            shifted = bounds.has_shifted(values, initial)
        return (abs(values) >= compliance) | bounds.is_outside(values) | shifted


def _damage_of_a_cycle(recipe: CyclingRecipe, settings: ChipSettings) -> Floats:
    """The chamber is set to the middle of the band past each extreme, and the load is assumed to follow."""
    (cold, hot), load = recipe.extremes, Load(settings, 1, 0)
    for _ in range(3):  # the first ones start from the room's temperature
        before = load.damage
        for temperature in (cold - recipe.beyond / 2, hot + recipe.beyond / 2):
            load.hold(temperature)
            load.wait(recipe.soak_s)
    return load.damage - before
