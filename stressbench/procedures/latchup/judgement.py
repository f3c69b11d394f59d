"""From the units' pulses to a verdict and an immunity level."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from stressbench.analysis import pulse_validity as doubts
from stressbench.instruments.latchup_tester.role import Outcome
from stressbench.procedures.common.post_test import PostTest
from stressbench.procedures.latchup.history import PulseHistory, target
from stressbench.procedures.latchup.recipe import LatchupRecipe
from stressbench.procedures.latchup.wording import milliamps
from stressbench.runner.procedure import Verdict
from stressbench.standards.latchup import CurrentPulse, LatchupPlan, Pulse
from stressbench.standards.latchup_limits import LEAST_UNITS

_PASSES = ("passed", "clamped")


@dataclass(frozen=True)
class Sample:
    """A unit of one run."""

    label: str
    identity: tuple[str, str]  # its lot and its name: a unit that is tested twice counts once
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
            else self._highest.get((target(pulse), pulse.inputs), 0.0) >= abs(pulse.trigger)
            for pulse in pulses
        )

    @cached_property
    def _highest(self) -> dict[object, float]:
        passed = (pulse for pulse in self.plan.pulses if self.unit.result(pulse) in _PASSES)
        return {(target(pulse), pulse.inputs): abs(pulse.trigger) for pulse in passed}


def doubt_lost_contacts(units: Sequence[PulseHistory], plan: LatchupPlan) -> None:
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
        return [sample for sample in self.samples if sample.unit.stressed]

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
        return [s.label for s in tested if s.post_test and s.post_test.outcome == "fail"]

    @cached_property
    def gap(self) -> str | None:
        """Why nothing can be passed, whatever the pulses showed."""
        for sample in self.stressed:
            if pins := sample.unit.open_after:
                return f"{sample.label} lost contact at pin {', '.join(pins)}, so it may have missed pulses."
            if sample.unit.spoilt:
                return (
                    f"{sample.label} is damaged, perhaps as an interruption left it latched. Make a new run."
                )
        if not self.finished:
            return "The run has not finished."
        if (count := len({sample.identity for sample in self.stressed})) < LEAST_UNITS:
            reason = f"A pass needs {LEAST_UNITS} units, and this is a test of {count}."
            if aside := [sample.label for sample in self.samples if sample.unit.open_before]:
                reason += f" {', '.join(aside)} had an open contact."
            return reason + " Units with the same lot and name count once." * (count < len(self.stressed))
        return None

    @cached_property
    def decision(self) -> tuple[Verdict | None, str]:
        if failing := [latch for latch in self.latches if self.recipe.requires(latch.pulse)]:
            first = min(failing, key=lambda latch: abs(latch.pulse.trigger))
            more = f", and {len(failing) - 1} more of the required pulses latched" * (len(failing) > 1)
            return "fail", f"{first.sample.label} latched on {first.pulse.name}{more}."
        if self.failed_post_tests:
            return "fail", self._post_test_failure()
        if self.gap:
            return None, self.gap
        required = list(filter(self.recipe.requires, self.recipe.plan.pulses))
        for sample in self.stressed:
            if missing := next((pulse for pulse in required if not sample.survived([pulse])), None):
                outcome = sample.unit.outcomes.get(missing.name)
                why = f" {outcome.doubt}" if outcome and outcome.doubt else ""
                return None, f"{sample.label} has no result for {missing.name}.{why} Make a new run."
        tests = [f"at ±{milliamps(self.recipe.required)}"] if self.recipe.has_i_test else []
        tests += ["on overvoltage"] if self.recipe.has_overvoltage else []
        passed = f"{len(self.stressed)} units did not latch {' or '.join(tests)}"
        if all(sample.post_test and sample.post_test.outcome == "pass" for sample in self.stressed):
            return "pass", f"{passed}, and passed the post-test."
        return "pending", f"{passed}, but the post-test is missing."

    def _post_test_failure(self) -> str:
        reason = f"No required pulse latched, but {', '.join(self.failed_post_tests)} failed the post-test."
        if set(self.failed_post_tests) <= {latch.sample.label for latch in self.latches}:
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

    @cached_property
    def overvoltage(self) -> Verdict | None:
        pulses = [pulse for pulse in self.recipe.plan.pulses if not isinstance(pulse, CurrentPulse)]
        if any(not isinstance(latch.pulse, CurrentPulse) for latch in self.latches):
            return "fail"
        return "pass" if pulses and not self.gap and all(s.survived(pulses) for s in self.stressed) else None
