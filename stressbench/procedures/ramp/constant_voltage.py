"""From ramps to life at a constant voltage. Damage adds over each unit's real staircase."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stressbench.analysis.life.data import Floats, LifeData, StressProfile
from stressbench.analysis.life.fit import Estimate, LifeFit, fit_life
from stressbench.analysis.life.fitted import CHARACTERISTIC
from stressbench.analysis.life.laws import law_named
from stressbench.analysis.life.step_stress import with_profiles
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.errors import CannotFit
from stressbench.procedures.common.cells import CellRecipe
from stressbench.procedures.ramp.recipe import RampRecipe
from stressbench.procedures.ramp.units import RampedUnit
from stressbench.results.conclusion import AnalysisOptions
from stressbench.results.unit_record import UnitRecord

VOLTS = "voltage_v"
TYPICAL_EXPONENT = 40.0  # of thin oxides. It serves only to suggest voltages
SUGGESTED_LIVES_S = (1e2, 1e3, 1e4, 1e5)
_LEAST_SPREAD = 3.0  # of the ramps' lengths, below which β and the acceleration can't be told apart

Row = tuple[float, float, StressProfile]  # the hours between which a unit broke down, and its stress


@dataclass(frozen=True)
class VoltageLife:
    """`slope` is that of ln(life) against the law's term. Where it was assumed, the fit is at `at_volts`."""

    fit: LifeFit
    law: str
    slope: float
    basis: str  # fitted, recipe or typical
    at_volts: float
    tddb_units: int
    options: AnalysisOptions

    def lives_h(self, fractions: Sequence[float], volts: float) -> list[Estimate]:
        lives = self.fit.quantiles(fractions, {VOLTS: volts}, self.options.confidence, self.options.bounds)
        if self.basis == "fitted":
            return lives
        factor = float(_acceleration(self.law, self.slope, np.array(self.at_volts), volts))
        return [Estimate(one.estimate * factor, one.lower * factor, one.upper * factor) for one in lives]

    def parameters(self) -> dict[str, Estimate]:
        fitted = self.fit.parameters(self.options.confidence, self.options.bounds)
        parameters = {name: value for name, value in fitted.items() if name in ("beta", "sigma")}
        if slope := fitted.get(VOLTS):
            parameters[self.coefficient] = Estimate(-slope.estimate, -slope.upper, -slope.lower)
        return parameters

    @property
    def coefficient(self) -> str:
        return "voltage_exponent" if self.law == "power" else "voltage_acceleration"

    def voltage_for(self, seconds: float) -> float:
        """At which 63% break down within this time."""
        life_s = float(self.fit.life(CHARACTERISTIC, {VOLTS: self.at_volts})) * SECONDS_PER_HOUR
        change = math.log(seconds / life_s) / self.slope
        return self.at_volts * math.exp(min(change, 50)) if self.law == "power" else self.at_volts + change

    def suggestions(self) -> list[dict[str, Any]]:
        """Voltages for TDDB cells, with the life to expect at each."""
        voltages = [float(f"{self.voltage_for(seconds):.3g}") for seconds in SUGGESTED_LIVES_S]
        lives = {volts: self.lives_h([CHARACTERISTIC], volts)[0] for volts in voltages if volts > 0}
        return [
            {VOLTS: volts, "eta_s": {key: hours * SECONDS_PER_HOUR for key, hours in life.to_dict().items()}}
            for volts, life in lives.items()
        ]


def fit_voltage_life(
    units: Sequence[RampedUnit], tddb: Sequence[Row], recipe: RampRecipe, options: AnalysisOptions
) -> VoltageLife:
    """The acceleration is the recipe's if it gives one. Raises CannotFit."""
    ramps = [(*unit.interval, profile) for unit in units if unit.has_life and (profile := _profile(unit))]
    if not any(math.isfinite(upper) for _, upper, _ in ramps):
        raise CannotFit("No ramp with known times has ended in a breakdown.")
    rows, law = [*ramps, *tddb], recipe.law
    at_volts = float(np.median([profile.stresses[VOLTS][-1] for _, _, profile in ramps]))
    given = recipe.voltage_exponent or recipe.voltage_acceleration
    if not given and (any(math.isfinite(upper) for _, upper, _ in tddb) or _paces_differ(units)):
        lower, upper = np.array([row[:2] for row in rows]).T
        data = with_profiles(LifeData(lower, upper, np.ones(len(rows))), [row[2] for row in rows])
        fit = fit_life(data, options.dist, {VOLTS: law})
        if fit.values[VOLTS] >= 0:
            raise CannotFit("Life does not fall with voltage in these data. Check the rates.")
        return VoltageLife(fit, law, fit.values[VOLTS], "fitted", at_volts, len(tddb), options)
    law, slope = (law, -given) if given else ("power", -TYPICAL_EXPONENT)
    lower, upper = np.array(
        [[equivalent_time(row[2], end, law, slope, at_volts) for end in row[:2]] for row in rows]
    ).T
    # A first guess needs no shape, so one unit will do for it.
    fit = fit_life(LifeData(lower, upper, np.ones(len(rows))), options.dist if given else "exponential")
    return VoltageLife(fit, law, slope, "recipe" if given else "typical", at_volts, len(tddb), options)


def equivalent_time(profile: StressProfile, time: float, law: str, slope: float, volts: float) -> float:
    """The time at `volts` that does the damage of the profile up to `time`."""
    if math.isinf(time):
        return time
    spent = np.diff(np.minimum(profile.until, time), prepend=0.0)
    return float(spent @ _acceleration(law, slope, profile.stresses[VOLTS], volts))


def _acceleration(law: str, slope: float, stress: Floats, volts: float) -> Floats:
    term = law_named(law).term
    return np.exp(np.clip(slope * (term(np.array(volts)) - term(stress)), -600, 600))


def _profile(unit: RampedUnit) -> StressProfile | None:
    """A step at 0 V has no value under a power law. It does no damage at a millivolt either."""
    until, levels = np.array(unit.ramp["until_s"]), np.array(unit.ramp["levels_v"])
    lasts = np.diff(until, prepend=0.0) > 0
    if not lasts.any():
        return None
    hours = until[lasts] / SECONDS_PER_HOUR
    hours[-1] = math.inf
    return StressProfile(hours, {VOLTS: levels[lasts].clip(1e-3)})


def _paces_differ(units: Sequence[RampedUnit]) -> bool:
    """By the rates that the units really had."""
    rates: dict[str, list[float]] = {}
    for unit in units:
        if unit.counts_as_failure and unit.rate:
            rates.setdefault(unit.stress, []).append(unit.rate)
    typical = [float(np.median(of_pace)) for of_pace in rates.values()]
    return len(typical) > 1 and max(typical) >= _LEAST_SPREAD * min(typical)


def tddb_rows(
    others: Sequence[tuple[Any, Sequence[UnitRecord]]], recipe: RampRecipe, polarity: float
) -> tuple[list[Row], int]:
    """The units of TDDB runs that are of this oxide, polarity and temperature, and how many are not."""
    rows: list[Row] = []
    left_out = 0
    for other, units in others:
        assert isinstance(other, CellRecipe)
        cells = {name: cell for number, cell in enumerate(other.cells) for name in other.names(number)}
        for unit in (unit for unit in units if unit.has_life):
            cell = cells[unit.serial]
            if (
                getattr(other, "oxide", None) == recipe.oxide
                and cell.area in (None, recipe.oxide.area)
                and cell.temperature == recipe.temperature
                and cell.voltage * polarity > 0
            ):
                rows.append((*unit.interval, StressProfile.constant({VOLTS: abs(cell.voltage)})))
            else:
                left_out += 1
    return rows, left_out
