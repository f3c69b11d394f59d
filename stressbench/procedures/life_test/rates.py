"""From hours under stress to the failure rate in use, by each unit's own junction temperature."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from stressbench.analysis.acceleration import Acceleration, Conditions, junction_temperature
from stressbench.analysis.failure_rate import Evidence, total_bound
from stressbench.analysis.life.data import Floats
from stressbench.analysis.lot_agreement import LotAgreement, rates_agree
from stressbench.analysis.psychrometry import saturation_pressure
from stressbench.core.errors import InputError, suggest
from stressbench.procedures.life_test.outcomes import Outcome
from stressbench.procedures.life_test.recipe import SteadyRecipe
from stressbench.standards import activation_energies as table
from stressbench.studies.failure_rate.warnings import about_factors, about_table_energy, show_energies

_THERMOCOUPLE_ERROR_C = 1.0  # of a scanner's input. At 0.7 eV and 125 °C it is 5% of the acceleration
_USE_KEYS = {"temperature_c": "temperature", "voltage_v": "voltage", "humidity_pct": "humidity"}


@dataclass(frozen=True)
class Mechanism:
    name: str
    ea: float
    source: str
    evidence: Evidence


def use_conditions(recipe: SteadyRecipe, given: Mapping[str, float]) -> Conditions | None:
    for key in given.keys() - _USE_KEYS.keys():
        raise InputError(f"--use names '{key}', which this test does not have. {suggest(key, _USE_KEYS)}")
    use = Conditions(**recipe.use.model_dump(exclude={"profile"})) if recipe.use else Conditions()
    if mission := recipe.mission:
        constants = recipe.acceleration
        law = Acceleration(constants.activation_energy, humidity_exponent=constants.humidity_exponent)
        use = mission.as_use(law, use)
        if given.keys() - {"voltage_v"}:  # the caller's conditions take the profile's place
            use = replace(use, phases=())
    levels: dict[str, Any] = {_USE_KEYS[key]: level for key, level in given.items()}
    use = replace(use, **levels)
    return None if use.temperature is None else use


def stress_on(outcome: Outcome) -> Conditions:
    """As measured, to 0.1 °C: by the board's thermocouples where they differ from the chamber's sensor."""
    study, unit, recipe = outcome.study, outcome.unit, outcome.study.recipe
    assert isinstance(recipe, SteadyRecipe)
    air, load = (study.measured.get((name, "temperature_c")) for name in ("chamber", unit.board))
    if load and not (air and abs(load.mean - air.mean) <= _THERMOCOUPLE_ERROR_C):
        air = load
    temperature = round(air.mean, 1) if air else recipe.temperature
    humid = study.measured.get(("chamber", "humidity_pct")) if recipe.humidity else None
    humidity = round(humid.mean) if humid else recipe.humidity
    junction = junction_temperature(temperature, power_of(outcome), recipe.acceleration.theta_ja)
    if humidity is None:
        return Conditions(junction, _volts_across(outcome), None)
    # A die that heats itself in damp air dries itself too, so the heat earns nothing.
    return Conditions(
        temperature,
        _volts_across(outcome),
        humidity * saturation_pressure(temperature) / saturation_pressure(junction),
    )


def power_of(outcome: Outcome) -> float:
    """On the board's first rail, in watts."""
    volts = _volts_across(outcome)
    return volts * _mean_current(outcome) if volts and not outcome.run.imported else 0.0


def _volts_across(outcome: Outcome) -> float | None:
    study = outcome.study
    rails = study.recipe.rails if isinstance(study.recipe, SteadyRecipe) else []
    if study.record.imported:
        return abs(rails[0].voltage) if rails else None
    board = study.boards[outcome.unit.board]
    if not (
        volts := next((abs(rail.voltage) for rail in rails if board.supplies[rail.name] == board.feed), None)
    ):
        return None
    measured = study.measured.get((str(board.feed), "supply_v"))
    return max(
        min(volts, abs(measured.mean) if measured else volts) - _mean_current(outcome) * (board.shunt or 0.0),
        0.0,
    )


def _mean_current(outcome: Outcome) -> float:
    """Of a unit that was not monitored, an even share of the most that its board drew."""
    study, unit = outcome.study, outcome.unit
    if monitored := study.measured.get((unit.name, "current_a")):
        return monitored.mean
    whole = study.measured.get((str(study.boards[unit.board].feed), "supply_a"))
    return whole.most / study.stressed_on[unit.board] if whole and outcome.exposure else 0.0


class Rates:
    """A mechanism with an activation energy of its own has its own factor, and the rates add. The recipe's
    energy stands for all other mechanisms, whether or not one of them has failed."""

    def __init__(self, outcomes: Sequence[Outcome], recipe: SteadyRecipe, use: Conditions) -> None:
        self.use, self._constants = use, recipe.acceleration
        self._outcomes, self._recipe = outcomes, recipe
        self.hours = np.array([outcome.exposure for outcome in outcomes])
        self._stresses = [stress_on(outcome) for outcome in outcomes]
        self._duties = np.array([getattr(outcome.study.recipe, "duty", 1.0) for outcome in outcomes])
        self.junctions = np.array([stress.temperature for stress in self._stresses])[self.hours > 0]
        self.device_hours = float(self.hours.sum())
        failures = Counter(self._energy(o.mechanism) for o in outcomes if o.counts_as_failure)
        general = self._energy("")
        self.mechanisms = [
            Mechanism(*key, Evidence(failures[key], self.device_hours, self._factor(key[1])))
            for key in dict.fromkeys([general, *failures])
        ]
        diagnosed = dict.fromkeys(o.mechanism for o in outcomes if o.counts_as_failure)
        self.unlisted = [name for name in diagnosed if name and self._energy(name) == general]
        self.acceleration_factor = self.mechanisms[0].evidence.acceleration_factor

    def bound(self, confidence: float) -> float:
        return total_bound((mechanism.evidence for mechanism in self.mechanisms), confidence)

    @property
    def estimate(self) -> float:
        return sum(mechanism.evidence.estimate for mechanism in self.mechanisms)

    @property
    def other_laws(self) -> list[str]:
        """The stresses besides heat that are in the acceleration factor."""
        gamma, exponent, use = self._constants.gamma, self._constants.humidity_exponent, self.use
        laws = []
        if gamma:
            volts = np.average([stress.voltage or 0.0 for stress in self._stresses], weights=self.hours)
            across = f"from {volts:.4g} V across the parts to {abs(use.voltage or 0):g} V in use"
            laws.append(f"voltage, {across}, with γ = {gamma:g}/V")
        if exponent:
            laws.append(f"humidity, to {use.humidity:g}% RH with the exponent {exponent:g}")
        if (duty := self._duties.min()) < 1:
            laws.append(f"only the {duty:.0%} of the hours with the bias on")
        return laws

    def _energy(self, mechanism: str) -> tuple[str, float, str]:
        for name, ea in self._constants.mechanisms.items():
            if mechanism and table.mechanism_key(name) == table.mechanism_key(mechanism):
                return name, ea, "the recipe"
        if listed := mechanism and table.listed_name(mechanism):
            return listed, table.ACTIVATION_ENERGIES[listed], table.source_of(listed)
        stated = "activation_energy" in self._constants.model_fields_set
        return (
            "all others",
            self._constants.activation_energy,
            "the recipe" if stated else "the usual default",
        )

    def _factor(self, ea: float) -> float:
        """The mean over the units, weighted by their hours."""
        return float(np.average(self._factors(ea), weights=self.hours))

    def _factors(self, ea: float) -> Floats:
        law = Acceleration(ea, self._constants.gamma, None, self._constants.humidity_exponent)
        factors = np.array([law.factor(stress, self.use) for stress in self._stresses])
        return factors * self._duties  # hours with the bias off earn nothing

    @property
    def energies(self) -> str:
        """What stands beside a FIT."""
        return show_energies((mechanism.name, mechanism.ea) for mechanism in self.mechanisms)

    def warnings(self) -> Iterator[str]:
        general = self.mechanisms[0]
        for mechanism in self.mechanisms:
            yield from about_factors(self._factors(mechanism.ea)[self.hours > 0], mechanism.ea)
            if mechanism.source in (table.SOURCE, table.RECALLED):
                factor = mechanism.evidence.acceleration_factor
                yield from about_table_energy(mechanism.name, factor, general.ea, self.acceleration_factor)

    @cached_property
    def lot_agreement(self) -> LotAgreement | None:
        expected = sum(
            mechanism.evidence.estimate * self._factors(mechanism.ea) for mechanism in self.mechanisms
        )
        lots, failed = [o.lot for o in self._outcomes], [o.counts_as_failure for o in self._outcomes]
        return rates_agree(lots, failed, self.hours * expected)

    def of_lot(self, lot: str) -> "Rates":
        return Rates([outcome for outcome in self._outcomes if outcome.lot == lot], self._recipe, self.use)

    def to_dict(self) -> dict[str, Any]:
        return {
            "acceleration_factor": self.acceleration_factor,
            "fit": self.bound(0.6),
            "fit_60": self.bound(0.6),
            "fit_90": self.bound(0.9),
            "fit_estimate": self.estimate,
            "junction_temperature_c": float(self.junctions.mean()),
            "use": {key: getattr(self.use, name) for key, name in _USE_KEYS.items()},
            "mechanisms": [
                {
                    "name": mechanism.name,
                    "ea": mechanism.ea,
                    "source": mechanism.source,
                    "failures": mechanism.evidence.failures,
                    "acceleration_factor": mechanism.evidence.acceleration_factor,
                    "fit_60": mechanism.evidence.bound(0.6),
                    "fit_90": mechanism.evidence.bound(0.9),
                }
                for mechanism in self.mechanisms
            ],
        }
