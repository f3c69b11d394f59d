"""From the units' pulses to a verdict and an immunity level."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, cast

from stressbench.analysis import pulse_validity as doubts
from stressbench.core.wording import counted, first_few
from stressbench.instruments.latchup_tester.role import Outcome
from stressbench.procedures.common import post_test
from stressbench.procedures.common.post_test import PostTest
from stressbench.procedures.latchup.history import PulseHistory, read_units, target
from stressbench.procedures.latchup.recipe import LatchupRecipe
from stressbench.procedures.latchup.wording import POST_TESTS, milliamps
from stressbench.results.unit_record import Fate, UnitRecord
from stressbench.results.verdict import Requirement, Status, Verdict, verdict_of
from stressbench.runfile.reader import RunFile
from stressbench.standards.latchup import STATES, CurrentPulse, LatchupPlan, Pulse

_PASSES = ("passed", "clamped")


@dataclass(frozen=True, kw_only=True, eq=False)
class Sample(UnitRecord):
    """A unit of one run. One that is tested twice under one lot and name counts once, even as U1."""

    name_among_runs = "{serial} of {file}"

    unit: PulseHistory
    plan: LatchupPlan
    post_test: PostTest | None

    def survived(self, pulses: Sequence[Pulse]) -> bool:
        """Each of `pulses` passed, through contacts known to be good. For one that was interrupted, a
        pass at a higher trigger will do."""
        unit = self.unit
        if unit.open_after or not unit.checked_after:
            return False
        return all(
            unit.result(pulse) in _PASSES
            if unit.outcomes.get(pulse.name)
            else pulse.name in unit.outcomes
            and self._highest.get((target(pulse), pulse.inputs), 0.0) >= abs(pulse.trigger)
            for pulse in pulses
        )

    @cached_property
    def _highest(self) -> dict[object, float]:
        passed = (pulse for pulse in self.plan.pulses if self.unit.result(pulse) in _PASSES)
        return {(target(pulse), pulse.inputs): abs(pulse.trigger) for pulse in passed}


def samples_in(run: RunFile, recipe: LatchupRecipe) -> list[Sample]:
    findings, results, samples = run.findings("unit"), post_test.results(run), []
    for name, unit in read_units(run).items():
        result, fate, detail = results.get(name), cast(Fate, "on test"), unit.damage
        if latched := [
            p.name for p in recipe.plan.pulses if recipe.requires(p) and unit.result(p) == "latched"
        ]:
            fate, detail = "failed", f"latched on {first_few(latched, 3)}"
        elif pins := unit.open_before or unit.open_after:
            fate, detail = (
                "rejected" if unit.open_before else "pulled",
                f"no contact at pin {', '.join(pins)}",
            )
        elif unit.spoilt:
            fate = "pulled"
        if (
            result
            and not unit.spoilt
            and (result.fate == "failed" or (fate == "on test" and unit.checked_after))
        ):
            fate = result.fate
        state = result.state if result and result.fate == fate else ""
        measured = {f"{supply}_inom_a": amperes for supply, amperes in unit.inom.get(STATES[0], {}).items()}
        details = {"unit": unit, "plan": recipe.plan, "post_test": result, "measured": measured}
        samples.append(
            Sample.from_finding(
                run,
                name,
                findings[name],
                stress=recipe.conditions,
                fate=fate,
                state=state,
                detail=detail,
                **details,
            )
        )
    return samples


def flag_lost_contacts(units: Sequence[PulseHistory], plan: LatchupPlan) -> None:
    """A contact that opens and closes again escapes both checks. It shows against the other readings."""
    for pulse in plan.pulses:
        made = [(unit, outcome) for unit in units if (outcome := unit.outcomes.get(pulse.name))]
        most = max((abs(outcome.current) for _, outcome in made if not outcome.doubt), default=0.0)
        for unit, outcome in made:
            doubt = doubts.about_supplies(unit.inom[pulse.inputs], outcome.before)
            doubt = doubt or doubts.about_contact(outcome.current, most) * outcome.clamped
            if doubt and not (outcome.latched or outcome.doubt):
                unit.outcomes[pulse.name] = replace(outcome, doubt=doubt)


class Latch(NamedTuple):
    sample: Sample
    pulse: Pulse
    outcome: Outcome


@dataclass(frozen=True)
class Judgement:
    """Of one part under one set of conditions."""

    recipe: LatchupRecipe
    samples: Sequence[Sample]
    finished: bool

    @cached_property
    def stressed(self) -> list[Sample]:
        return [sample for sample in self.samples if sample.unit.stressed and sample.fate != "discounted"]

    def made(self) -> Iterator[tuple[Sample, Pulse, Outcome | None]]:
        """Every pulse, in the order that it was made."""
        by_name = {pulse.name: pulse for pulse in self.recipe.plan.pulses}
        for sample in self.samples:
            for name, outcome in sample.unit.outcomes.items():
                yield sample, by_name[name], outcome

    @cached_property
    def latches(self) -> list[Latch]:
        return [Latch(s, pulse, outcome) for s, pulse, outcome in self.made() if outcome and outcome.latched]

    @cached_property
    def failed_post_tests(self) -> list[str]:
        tested = (sample for sample in self.stressed if not sample.unit.spoilt)
        return [s.name for s in tested if s.post_test and s.post_test.outcome == "fail"]

    @cached_property
    def gap(self) -> str | None:
        """Why nothing can be passed, whatever the pulses showed."""
        for sample in self.stressed:
            if pins := sample.unit.open_after:
                return f"{sample.name} lost contact at pin {', '.join(pins)}, so it may have missed pulses."
            if sample.unit.spoilt:
                return (
                    f"{sample.name} is damaged, perhaps as an interruption left it latched. Make a new run."
                )
        if not self.finished:
            return "Not every unit has been tested."
        untested = {sample.run for sample in self.samples} - {s.run for s in self.samples if s.unit.stressed}
        if untested and self.stressed:  # the other runs' units can't stand for its lot
            return f"No unit of {min(run.path.name for run in untested)} made contact, so none was tested."
        least = self.recipe.standard["units"]
        if (count := len({sample.identity for sample in self.stressed})) < least:
            reason = f"A pass needs {least} units, and this is a test of {count}."
            if aside := [sample.name for sample in self.samples if sample.unit.open_before]:
                reason += f" {', '.join(aside)} had an open contact."
            return reason + (
                " Units with the same lot and name count once." if count < len(self.stressed) else ""
            )
        return None

    @cached_property
    def requirements(self) -> list[Requirement]:
        sample = f"{counted(len({sample.identity for sample in self.stressed}), 'unit')} were tested."
        standard = self.recipe.standard
        requirements = [
            Requirement(
                f"{standard['units']} units, each in contact throughout",
                "missing" if self.gap else "met",
                self.gap or sample,
                standard.cite("units"),
            )
        ]
        required = list(filter(self.recipe.requires, self.recipe.plan.pulses))
        for test, is_current in ((f"at ±{milliamps(self.recipe.required)}", True), ("on overvoltage", False)):
            if pulses := [pulse for pulse in required if isinstance(pulse, CurrentPulse) == is_current]:
                requirements.append(Requirement(f"No latch {test}", *self._no_latch(pulses), standard.name))
        requirements += self._conditions_met()
        requirements += post_test.overturned({sample.name: sample.post_test for sample in self.stressed})
        name = "Every unit passes its post-test"
        if self.failed_post_tests:
            return [*requirements, Requirement(name, "failed", self._post_test_failure(), standard.name)]
        if self.stressed and all(one.post_test and one.post_test.outcome == "pass" for one in self.stressed):
            methods = {sample.post_test.method for sample in self.stressed if sample.post_test}
            caveat = f"The post-test was of {POST_TESTS['measured']}." if "measured" in methods else ""
            return [*requirements, Requirement(name, "met", "All passed.", standard.name, caveat=caveat)]
        awaited = verdict_of(requirements) == "pass"
        return [
            *requirements,
            Requirement(name, "missing", "The post-test is missing.", standard.name, awaited=awaited),
        ]

    def _conditions_met(self) -> Iterator[Requirement]:
        recipe, standard = self.recipe, self.recipe.standard
        if recipe.has_i_test and round(recipe.required, 6) < standard["level_a"]:
            caveat = (
                f"The recipe requires only ±{milliamps(recipe.required)}, which is level B: level A is "
                f"±{milliamps(standard['level_a'])}."
            )
            yield Requirement("The trigger level", "met", caveat=caveat)
        made = (outcome for *_, outcome in self.made() if outcome)
        if blind := sum(not (outcome.watched or outcome.latched or outcome.doubt) for outcome in made):
            limits = ", ".join(
                f"{name} {milliamps(amps)}" for name, amps in recipe.setup.supply_limits.items()
            )
            caveat = (
                f"In {counted(blind, 'pulse')}, the tester did not show whether the supplies held. A latch "
                f"that needs more than its supply's limit ({limits}) goes out unseen."
            )
            yield Requirement("The supplies can feed a latch", "met", caveat=caveat)
        name = "Class II: at the maximum operating temperature"
        if recipe.why_not_class_ii:
            yield Requirement(name, "missing", recipe.why_not_class_ii, standard.name)
        elif recipe.temperature is not None and recipe.product.max_temperature is None:
            caveat = (
                "It is class II only if the part's maximum operating temperature is "
                f"{recipe.temperature:g} °C or less."
            )
            yield Requirement(
                name, "met", "The recipe gives no `max_temperature`.", standard.name, caveat=caveat
            )
        elif recipe.temperature is not None:
            yield Requirement(name, "met", f"It was tested at {recipe.temperature:g} °C.", standard.name)

    def _no_latch(self, pulses: Sequence[Pulse]) -> tuple[Status, str]:
        names = {pulse.name for pulse in pulses}
        if failing := [
            latch for latch in self.latches if latch.pulse.name in names and latch.sample in self.stressed
        ]:
            first = min(failing, key=lambda latch: abs(latch.pulse.trigger))
            more = f", and {len(failing) - 1} more of the required pulses latched" if failing[1:] else ""
            return "failed", f"{first.sample.name} latched on {first.pulse.name}{more}."
        if self.gap:
            return "missing", self.gap
        for sample in self.stressed:
            if missing := next((pulse for pulse in pulses if not sample.survived([pulse])), None):
                outcome = sample.unit.outcomes.get(missing.name)
                why = f" {outcome.doubt}" if outcome and outcome.doubt else ""
                return "missing", f"{sample.name} has no result for {missing.name}.{why} Make a new run."
        return "met", f"None of {counted(len(self.stressed), 'unit')} latched."

    def _post_test_failure(self) -> str:
        reason = f"{', '.join(self.failed_post_tests)} failed the post-test."
        required = any(self.recipe.requires(latch.pulse) for latch in self.latches)
        if not required and set(self.failed_post_tests) <= {latch.sample.name for latch in self.latches}:
            reason += (
                " A latch above the requirement may have done that. To tell, test new units with no trigger "
                f"above {milliamps(self.recipe.required)}."
            )
        return reason

    def immunity(self, polarity: str | None = None) -> float | None:
        """The highest trigger that every pin of every unit stood. 0 if one latched at the lowest."""
        plan = self.recipe.plan
        pulses = [p for p in plan.pulses if isinstance(p, CurrentPulse) and polarity in (None, p.polarity)]
        lowest = (p for p in pulses if abs(p.trigger) == plan.triggers[0])
        if any(sample.unit.result(pulse) == "latched" for pulse in lowest for sample in self.stressed):
            return 0.0
        if self.gap or self.failed_post_tests or not pulses:
            return None
        for level in reversed(plan.triggers):
            up_to = [pulse for pulse in pulses if abs(pulse.trigger) <= level]
            if all(sample.survived(up_to) for sample in self.stressed):
                return level
        return None

    @property
    def level(self) -> Literal["A", "B"] | None:
        """A if every pin stood the edition's trigger and every supply its overvoltage. B is less than that,
        because a unit latched or no trigger was as high. None until one or the other is shown."""
        recipe, needed = self.recipe, self.recipe.standard["level_a"]
        if self.overvoltage == "fail" or any(
            latch.sample in self.stressed and abs(latch.pulse.trigger) <= needed for latch in self.latches
        ):
            return "B"
        is_whole = not self.gap and all(
            one.post_test and one.post_test.outcome == "pass" for one in self.stressed
        )
        if not is_whole or (recipe.has_overvoltage and self.overvoltage is None):
            return None
        immunity = self.immunity() or 0.0
        if immunity >= needed or not recipe.has_i_test:
            return "A"
        return "B" if immunity == recipe.plan.triggers[-1] else None

    @cached_property
    def overvoltage(self) -> Verdict | None:
        pulses = [pulse for pulse in self.recipe.plan.pulses if not isinstance(pulse, CurrentPulse)]
        if any(
            not isinstance(latch.pulse, CurrentPulse) and latch.sample in self.stressed
            for latch in self.latches
        ):
            return "fail"
        return "pass" if pulses and not self.gap and all(s.survived(pulses) for s in self.stressed) else None
