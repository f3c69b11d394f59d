"""Whether a biased die stayed damp: one that is hotter than the humid air dries itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from stressbench.core.quantities import show
from stressbench.procedures.life_test.outcomes import Outcome, Study
from stressbench.procedures.life_test.rates import power_of
from stressbench.procedures.life_test.recipe import SteadyRecipe
from stressbench.results.verdict import Requirement


@dataclass(frozen=True)
class SelfHeating:
    recipe: SteadyRecipe
    watts: float | None  # of the unit that took most, with the bias on. None if no current was measured

    @classmethod
    def of(cls, study: Study) -> "SelfHeating | None":
        recipe = study.recipe
        done: Sequence[Outcome] = [unit for unit in study.outcomes if unit.fate in ("pending", "passed")]
        if not (isinstance(recipe, SteadyRecipe) and recipe.rails and "cycled_rise" in recipe.standard):
            return None
        if not done or study.record.imported:
            return None
        is_unread = not recipe.monitor and any(study.boards[o.unit.board].feed in study.vouched for o in done)
        return cls(recipe, None if is_unread else max(map(power_of, done)))

    @property
    def rise(self) -> float | None:
        theta_ja = self.recipe.acceleration.theta_ja
        return self.watts * theta_ja if theta_ja and self.watts is not None else None

    @property
    def requirement(self) -> Requirement:
        standard, cycle, rise = self.recipe.standard, self.recipe.bias_cycle, self.rise
        most, source = standard["cycled_rise"], standard.cite("cycled_rise")
        name = (
            "Cycled bias for a die that heats itself" if cycle else f"Die within {most:g} °C of the chamber"
        )

        def missing(detail: str) -> Requirement:
            return Requirement(name, "missing", detail, source)

        if self.watts is None:
            return missing("No current was measured, so the die's heating is unknown.")
        power = f"A unit takes up to {show(self.watts, 'W', 3)}"
        if rise is None and self.watts >= standard["power_to_work_out"]:
            return missing(f"{power}, and the recipe has no `theta_ja` to tell its die's temperature.")
        heated = f"{power}." if rise is None else f"{power}, which heats its die by {rise:.1f} °C."
        rise = rise or 0.0
        if cycle is None and rise > most:
            return missing(
                f"{heated} That dries it, so under continuous bias it was not damp. Use `bias_cycle`."
            )
        if cycle and rise <= most:
            return missing(f"{heated} Cycled bias is the milder test of so cool a die. Remove `bias_cycle`.")
        if cycle:
            heated += f" That is with the bias on: over a period it is {rise * cycle.duty:.1f} °C."
        if rise > standard["reported_rise"]:
            return Requirement(name, "met", "", source, caveat=heated)
        return Requirement(name, "met", heated, source)

    def to_dict(self) -> dict[str, Any]:
        rise, cycle = self.rise, self.recipe.bias_cycle
        return {
            "power_w": self.watts,
            "rise_c": rise,
            "mean_rise_c": None if rise is None else rise * self.recipe.duty,
            "duty": self.recipe.duty,
            "period_s": cycle.period if cycle else None,
        }
