"""The share that fails early: under the stress, and by JESD74 in the first months of use."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from stressbench.analysis.acceleration import Conditions
from stressbench.analysis.failure_rate import early_life_ppm
from stressbench.analysis.sampling import Trial
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.quantities import show_duration, show_number
from stressbench.core.wording import counted
from stressbench.procedures.life_test.outcomes import Outcome
from stressbench.procedures.life_test.rates import Rates
from stressbench.procedures.life_test.recipe import SteadyRecipe


@dataclass(frozen=True)
class InUse:
    """The early-life failure rate, from the stress up to the first readout."""

    rates: Rates
    recipe: SteadyRecipe
    lots: Counter[str]

    @property
    def hours(self) -> float:
        return self.recipe.early_life.period / SECONDS_PER_HOUR

    def ppm(self, confidence: float) -> float:
        evidence = [mechanism.evidence for mechanism in self.rates.mechanisms]
        shape = self.recipe.early_life.weibull_shape
        return early_life_ppm(evidence, self.lots.total(), self.hours, confidence, shape)

    def departures(self) -> Iterator[str]:
        """From JESD74's sample."""
        rules, seconds = self.recipe.standard, self.recipe.schedule[1]
        if not rules["early_shortest"] <= seconds <= rules["early_longest"]:
            span = " to ".join(show_duration(rules[name]) for name in ("early_shortest", "early_longest"))
            yield f"the stress is not of {span}"
        if len(self.lots) < rules["early_lots"]:
            yield f"it has {counted(len(self.lots), 'lot')}, not {rules['early_lots']}"
        elif 100 * max(self.lots.values()) > rules["early_largest_lot"] * self.lots.total():
            yield f"one lot is over {rules['early_largest_lot']:g}% of it"

    def __str__(self) -> str:
        shape = self.recipe.early_life.weibull_shape
        law = (
            "at a constant rate"
            if shape is None
            else f"with a Weibull shape of {shape:g}, by a recalled formula"
        )
        bounds = ", ".join(f"{show_number(self.ppm(c))} ppm at {c:.0%}" for c in (0.6, 0.9))
        span = f"in the first {self.hours:,.0f} h of use of parts that have had no screen"
        text = f"at most {bounds}, {span}, {law} (JESD74A, at second hand)"
        departures = "; ".join(self.departures())
        return f"{text}. This is not the standard's sample: {departures}" if departures else text

    def to_dict(self) -> dict[str, Any]:
        return {
            "hours": self.hours,
            "weibull_shape": self.recipe.early_life.weibull_shape,
            "acceleration_factor": self.rates.acceleration_factor,
            "fit_60": self.rates.bound(0.6),
            "ppm_60": self.ppm(0.6),
            "ppm_90": self.ppm(0.9),
            "departures": list(self.departures()),
        }


@dataclass(frozen=True)
class EarlyLife:
    """Failures up to the first readout, among the units whose fate there is known. Runs that differ
    in that time or in their stress have no one share that fails."""

    hours: float
    units: int
    failures: int
    in_use: InUse | None

    @classmethod
    def of(
        cls, outcomes: Sequence[Outcome], recipe: SteadyRecipe, use: Conditions | None
    ) -> "EarlyLife | None":
        outcomes = [(*outcome.earlier, outcome)[0] for outcome in outcomes]  # each in its first run
        windows = {
            (outcome.study.recipe.schedule[1], outcome.study.recipe.conditions) for outcome in outcomes
        }
        failed, passed = [], []
        for record in outcomes:
            tracker, unit = record.study.tracker, record.unit
            if record.counts_as_failure and unit.readout == 1:
                failed.append(record)
            elif unit.state != "rejected" and any(
                (tracker.result(n, unit) or {}).get("passed") for n in tracker.readouts if n
            ):
                passed.append(replace(record, fate="passed"))
        if len(windows) != 1 or not passed:
            return None
        hours, in_use = windows.pop()[0] / SECONDS_PER_HOUR, None
        if use and "early_lots" in recipe.standard:
            # JESD74 counts the whole stress for every unit, failed or not.
            sample = [replace(record, exposure=hours) for record in (*failed, *passed)]
            in_use = InUse(Rates(sample, recipe, use), recipe, Counter(record.lot for record in sample))
        return cls(hours, len(passed) + len(failed), len(failed), in_use)

    @property
    def ppm(self) -> float:
        return 1e6 * self.failures / self.units

    def bound(self, confidence: float) -> float:
        return 1e6 * Trial(self.units, self.hours, self.failures).fraction_passing(1 - confidence)

    def to_dict(self) -> dict[str, Any]:
        return {
            "hours": self.hours,
            "units": self.units,
            "failures": self.failures,
            "ppm": self.ppm,
            "ppm_60": self.bound(0.6),
            "ppm_90": self.bound(0.9),
            "in_use": self.in_use.to_dict() if self.in_use else None,
        }
