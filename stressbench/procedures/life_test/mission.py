"""Whether the hours or cycles that were tested cover the recipe's mission profile."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from stressbench.analysis.acceleration import Acceleration, Conditions
from stressbench.analysis.mission import MissionProfile
from stressbench.core.wording import counted
from stressbench.procedures.life_test.outcomes import Outcome
from stressbench.procedures.life_test.rates import stress_on
from stressbench.procedures.life_test.recipe import CyclingRecipe, LifeTestRecipe, SteadyRecipe
from stressbench.report.page import Block, Notice, Tone
from stressbench.results.verdict import Requirement


@dataclass(frozen=True)
class Coverage:
    """Of the surviving unit that has been through the least of the mission.

    Attributes:
        profile: The mission.
        unit: `h` or `cycles`.
        tested: What that unit had.
        needed: What it needs, at the stress that it really got.
        constants: The constants that the comparison rests on, in words.
        failures: The units that failed. Coverage is of the test's length, whatever its verdict.
        unread: The survivors that have not had their last readout.
    """

    profile: MissionProfile
    unit: str
    tested: float
    needed: float
    constants: str
    failures: int
    unread: int

    @property
    def covered(self) -> bool:
        return self.tested >= self.needed * (1 - 1e-9) and not self.unread

    @property
    def detail(self) -> str:
        share = self.tested / self.needed
        tested, needed = math.floor(round(self.tested, 3)), math.ceil(round(self.needed, 3))
        verb = "covers" if self.covered else "does not yet cover" if self.unread else "does not cover"
        text = (
            f"The test {verb} the mission profile {self.profile.name}: it needs {needed:,} {self.unit} "
            f"({self.constants}), and the survivors had {tested:,} {self.unit}"
        )
        text += f", or {math.floor(100 * share)}%." if 0.01 <= share < 1 else "."
        if self.unread:
            text += f" The last readout is missing for {counted(self.unread, 'unit')}."
        return f"{text} {counted(self.failures, 'unit')} failed on the way." if self.failures else text

    def blocks(self) -> list[Block]:
        tone: Tone = "plain" if self.covered else "warning"
        return [Notice(self.detail, tone), *map(Notice, self.profile.warnings)]

    def reservation_on(self, requirement: Requirement) -> Requirement:
        """A PASS must not be taken for a mission that the test was too short for."""
        caveat = "" if self.covered else f"The test does not cover the mission profile {self.profile.name}."
        return replace(requirement, caveat=f"{requirement.caveat} {caveat}".strip())

    def to_dict(self) -> dict[str, Any]:
        return {
            "profile": self.profile.name,
            "unit": self.unit,
            "tested": self.tested,
            "needed": self.needed,
            "covered": self.covered,
            "detail": self.detail,
        }


def mission_coverage(
    outcomes: Sequence[Outcome], recipe: LifeTestRecipe, profile: MissionProfile | None = None
) -> Coverage | None:
    """Against `profile`, or else the recipe's own. None if there is none that this kind of test can cover."""
    profile = profile or recipe.mission
    survivors = [o for o in outcomes if o.fate in ("passed", "pending", "on test") and o.exposure]
    if profile and profile.dwells and isinstance(recipe, SteadyRecipe):
        amounts, constants = _hours(survivors, recipe, profile)
    elif profile and profile.cyclings and isinstance(recipe, CyclingRecipe) and recipe.acceleration:
        cold, hot = recipe.extremes
        exponent = recipe.acceleration.swing_exponent
        needed = sum(profile.test_cycles(exponent, hot - cold))
        amounts = [(outcome.exposure, needed) for outcome in survivors] or [(0.0, needed)]
        constants = f"a swing of {hot - cold:g} K, exponent {exponent:g}"
    else:
        return None
    tested, needed = min(amounts, key=lambda amount: amount[0] / amount[1])
    failures = sum(outcome.counts_as_failure for outcome in outcomes)
    unread = sum(outcome.fate != "passed" for outcome in survivors)
    return Coverage(profile, recipe.age_unit, tested, needed, constants, failures, unread)


def _hours(
    survivors: Sequence[Outcome], recipe: SteadyRecipe, profile: MissionProfile
) -> tuple[list[tuple[float, float]], str]:
    """Each survivor's hours and the hours that it needs, by the recipe's least accelerated mechanism."""
    constants, use = recipe.acceleration, recipe.use
    in_use = Conditions(voltage=use.voltage, humidity=use.humidity) if use else Conditions()

    @cache
    def needed(stress: Conditions, ea: float) -> float:
        law = Acceleration(ea, constants.gamma, None, constants.humidity_exponent)
        return sum(profile.test_hours(law, stress, in_use))

    nominal = Conditions(recipe.temperature, humidity=recipe.humidity)
    energies = (constants.activation_energy, *constants.mechanisms.values())
    ea = max(energies, key=lambda energy: needed(nominal, energy))
    amounts = []
    for outcome in survivors:
        share = sum(stage.exposure / needed(stress_on(stage), ea) for stage in outcome.in_each_run)
        amounts.append((outcome.exposure, outcome.exposure / share))
    words = [f"{ea:g} eV", *([f"γ = {constants.gamma:g}/V"] if constants.gamma else [])]
    if constants.humidity_exponent:
        words.append(f"humidity exponent {constants.humidity_exponent:g}")
    elif profile.has_humidity:
        words.append("heat alone, not its humidity")
    if profile.cyclings:
        words.append("its hours, not its cycles")
    return amounts or [(0.0, needed(nominal, ea))], "; ".join(words)
