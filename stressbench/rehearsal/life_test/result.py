"""The result of a life test's rehearsal, as JSON and in words."""

from dataclasses import dataclass
from typing import Any

from stressbench.core.quantities import show_duration, show_fraction
from stressbench.core.wording import counted, level_of_confidence
from stressbench.procedures.life_test.recipe import SteadyRecipe
from stressbench.rehearsal import plots
from stressbench.rehearsal.common import BANNER, Spread, chance, counts_to_dict, pass_notice
from stressbench.rehearsal.life_test.study import Study
from stressbench.report.page import Block, Facts, Heading, Notice, Page, Plot, Table, Text
from stressbench.report.result import Result
from stressbench.sim.parts.chip_settings import ChipSettings
from stressbench.studies.failure_rate.warnings import show_energies
from stressbench.studies.life.labels import number

_USUAL_CONFIDENCES = (0.6, 0.9)
_MAX_LOTS_DRAWN = 9


@dataclass(frozen=True)
class LifeTestRehearsal(Result):
    _title: str
    _study: Study

    def to_dict(self) -> dict[str, Any]:
        study, tally, recipe = self._study, self._study.tally, self._study.recipe
        exposure_key = "device_hours" if recipe.age_unit == "h" else "device_cycles"
        confidences = {"fit_bound": study.options.confidence, "fit_60": 0.6, "fit_90": 0.9}
        return {
            "procedure": recipe.procedure,
            **study.options.to_dict(),
            "failures": counts_to_dict(tally.failures.sum(axis=1)),
            "lots": {name: self._lot(index, units) for index, (name, units) in enumerate(tally.lots.items())},
            exposure_key: Spread.of(tally.exposure)._asdict(),
            "pass_chance": study.pass_chance,
            "fail_chance": study.fail_chance,
            "pass_chance_reason": study.why_no_pass_chance,
            **{
                key: None if study.why_no_rate else Spread.of(tally.bounds(confidence))._asdict()
                for key, confidence in confidences.items()
            },
            "fit_reason": study.why_no_rate,
            "warnings": [note.text for note in study.notes if isinstance(note, Notice)],
        }

    def _lot(self, index: int, units: int) -> dict[str, Any]:
        tally, recipe = self._study.tally, self._study.recipe
        return {
            "units": units,
            "failures": counts_to_dict(tally.failures[:, index]),
            "rejected": counts_to_dict(tally.left[:, index, 0]),
            "readouts": [
                {"at": age / recipe.age_scale, "failures": counts_to_dict(tally.left[:, index, number])}
                for number, age in enumerate(recipe.schedule[1:], start=1)
            ],
            "pass_chance": self._study.lot_pass_chance(index),
        }

    def _page(self) -> Page:
        study, tally = self._study, self._study.tally
        failures = tally.failures.sum(axis=1)
        expected = (
            f"Expect {Spread.of(failures).shown()} of {counted(sum(tally.lots.values()), 'unit')} to fail. "
            f"The chance that none does is {study.options.odds((failures == 0).mean())}."
        )
        blocks = [
            *study.notes,
            Notice(expected, "plain"),
            self._passing(),
            self._rate(),
            Heading("Failures by lot and readout"),
            *self._lots(),
            *self._rates(),
            Heading("Assumptions"),
            Facts([("Stress", study.recipe.conditions), *_mechanisms(study.parts)]),
            study.options.footnote("one-sided"),
        ]
        return Page(f"Rehearsal: {self._title}", blocks, [BANNER])

    def _passing(self) -> Block:
        study, plan = self._study, self._study.recipe.sampling
        if study.pass_chance is None or study.fail_chance is None or plan is None:
            return Text(f"There is no chance of passing to give. {study.why_no_pass_chance}")
        odds = study.options.odds(study.pass_chance)
        text = f"The chance of passing the sampling plan ({plan} in each lot) is {odds}."
        if (unjudged := 1 - study.pass_chance - study.fail_chance) > 1e-9:
            text += f" In {chance(unjudged)} of rehearsals a lot has too few units for a verdict."
        return pass_notice(study.pass_chance, text)

    @property
    def _energy(self) -> str:
        recipe = self._study.recipe
        assert isinstance(recipe, SteadyRecipe)
        return show_energies([(None, recipe.acceleration.activation_energy)])

    def _rate(self) -> Block:
        study, confidence = self._study, self._study.options.confidence
        if study.why_no_rate or study.use is None:
            return Text(f"There is no failure rate to expect. {study.why_no_rate}")
        return Notice(
            f"At {study.use.temperature:g} °C in use, expect the bound on the failure rate to be "
            f"{Spread.of(study.tally.bounds(confidence)).shown('FIT')} at {level_of_confidence(confidence)} "
            f"confidence{self._energy}.",
            "plain",
        )

    def _lots(self) -> list[Block]:
        study, tally, recipe = self._study, self._study.tally, self._study.recipe
        rows = [["Units", *(f"{units:,}" for units in tally.lots.values())]]
        for index, age in enumerate(recipe.schedule[1:], start=1):
            means = tally.left[:, :, index].mean(axis=0)
            rows.append([f"At {recipe.show_age(age)}", *(number(mean, 2) for mean in means)])
        rows.append(["In all", *(Spread.of(counts).shown() for counts in tally.failures.T)])
        if not study.why_no_pass_chance:
            rows.append(["Passes", *(chance(study.lot_pass_chance(n) or 0) for n in range(len(tally.lots)))])
        drawn = {
            f"Lot {name}": tally.failures[:, n] for n, name in enumerate([*tally.lots][:_MAX_LOTS_DRAWN])
        }
        allowed = None
        if plan := recipe.sampling:
            smallest = min(tally.lots.values())
            allowed = int(min(plan.allowed(smallest), plan.allowed(smallest, plan.percent_functional)))
        caption = "How often a lot has so many failures." + ("" if allowed is None else " Green passes.")
        note = "At each readout, the mean number of failures since the one before."
        table = Table(["", *(f"Lot {name}" for name in tally.lots)], rows, note)
        return [table, Plot("failures", lambda: plots.counts(drawn, allowed), caption)]

    def _rates(self) -> list[Block]:
        study, tally = self._study, self._study.tally
        if study.why_no_rate:
            return []
        bounds = {
            f"{level_of_confidence(confidence)} confidence": tally.bounds(confidence)
            for confidence in sorted({*_USUAL_CONFIDENCES, study.options.confidence})
        }
        factor = tally.equivalent_hours.sum() / tally.exposure.sum()
        facts = [("Device-hours", Spread.of(tally.exposure).shown()), ("Acceleration factor", number(factor))]
        return [
            Heading(f"Failure rate in use{self._energy}"),
            Facts([*facts, *((f"At {name}", Spread.of(fit).shown("FIT")) for name, fit in bounds.items())]),
            Plot(
                "failure-rate",
                lambda: plots.cumulative(bounds, "Upper bound on the failure rate (FIT)", logarithmic=False),
                "The chance of a bound this low or lower. Each step is one more failure.",
            ),
        ]


def _mechanisms(parts: ChipSettings) -> list[tuple[str, str]]:
    at = f"{parts.at.voltage:g} V, {parts.at.temperature:g} °C"
    lives = {
        "defects": f"at {at}, in {show_fraction(parts.defects.share)} of parts",
        "wear_out": f"at {at}",
        "storage": f"at {parts.at.temperature:g} °C",
        "corrosion": "at 85 °C, 85% RH, under bias",
        "fatigue": f"of {parts.fatigue.swing:g} °C",
    }
    facts = []
    for key, where in lives.items():
        if key in parts.model_fields_set:
            life = getattr(parts, key)
            eta = f"{number(life.eta)} cycles" if key == "fatigue" else show_duration(life.eta)
            facts.append(
                (key.replace("_", "-").capitalize(), f"Weibull, β = {life.beta:g}, η = {eta} {where}")
            )
    laws = f"Ea = {parts.activation_energy:g} eV; life ∝ exp(−{parts.voltage_acceleration:g} × volts)"
    if {"defects", "wear_out", "storage"} & parts.model_fields_set:
        facts.append(("Acceleration", laws))
    return facts or [("Parts", "They do not wear out.")]
