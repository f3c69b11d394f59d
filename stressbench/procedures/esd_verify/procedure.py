"""The verification procedures: what they need of a station, and where their method and conclusions are."""

from collections.abc import Sequence
from itertools import groupby

from stressbench.core.quantities import show
from stressbench.instruments.scope.role import Scope
from stressbench.procedures.common.editions import with_rules
from stressbench.procedures.common.esd_bench import PROMPT_S, need_tester, need_zap
from stressbench.procedures.esd_verify import sequence as method
from stressbench.procedures.esd_verify.recipe import CdmVerifyRecipe, Condition, HbmVerifyRecipe, VerifyRecipe
from stressbench.report.page import Block, Facts, Table
from stressbench.results.conclusion import AnalysisOptions, Conclusion
from stressbench.runfile.reader import RunFile
from stressbench.runner.procedure import Needs, Plan, Procedure
from stressbench.runner.run import Run

_CAPTURE_S = 0.5


class _Verify(Procedure[VerifyRecipe]):
    def plan(self, recipe: VerifyRecipe, needs: Needs) -> Plan:
        tester = need_tester(needs, recipe.model, recipe)
        needs.role("scope", Scope)
        needs.ability("scope", lambda scope: scope.check_speed(recipe.speed), *_place(recipe, "bandwidth"))
        for condition in recipe.conditions:
            _need(needs, recipe, condition)
        pulses = sum(condition.pulses for condition in recipe.conditions)
        each_s = max(recipe.interval, PROMPT_S / 6 if tester.by_hand else _CAPTURE_S)
        loads = {condition.load for condition in recipe.conditions}
        return Plan(pulses * each_s + len(loads) * PROMPT_S, _plan_blocks(recipe))

    def sequence(self, run: Run, recipe: VerifyRecipe) -> None:
        method.sequence(run, recipe)

    def conclude(self, runs: Sequence[tuple[RunFile, VerifyRecipe]], options: AnalysisOptions) -> Conclusion:
        from stressbench.procedures.esd_verify.conclusions import conclude

        return with_rules(conclude(runs), [recipe.standard for _, recipe in runs])


class HbmVerify(_Verify):
    name = "HBM tester verification"
    recipe = HbmVerifyRecipe
    simulated_parts = "hbm"


class CdmVerify(_Verify):
    name = "CDM tester verification"
    recipe = CdmVerifyRecipe
    simulated_parts = "cdm"


def _need(needs: Needs, recipe: VerifyRecipe, condition: Condition) -> None:
    need_zap(needs, recipe.zap(condition), *_place(recipe, "levels"))
    needs.ability("scope", lambda scope: scope.check_view(recipe.view(condition)), *_place(recipe, "sensor"))


def _place(recipe: VerifyRecipe, key: str) -> list[str]:
    """The key for the message: this one if the recipe has it, or else the one that implied it."""
    return [next(given for given in (key, "check", "procedure") if given in recipe.model_fields_set)]


def _plan_blocks(recipe: VerifyRecipe) -> list[Block]:
    rows = []
    for load, group in groupby(recipe.conditions, lambda condition: condition.load):
        conditions = list(group)
        levels = ", ".join(
            recipe.level_name(condition.volts).replace("+", "±") for condition in conditions[::2]
        )
        total = sum(condition.pulses for condition in conditions)
        rows.append([recipe.load_name(load), levels, str(conditions[0].pulses), str(total)])
    speed = recipe.speed
    bandwidth = show(speed.bandwidth, "Hz") + (" or more" if not speed.exact else "")
    facts = [
        ("Check", f"{recipe.check_name}, to {recipe.specification(recipe.conditions[0]).edition}"),
        (
            "Scope",
            f"{bandwidth}, {show(speed.sample_rate, 'S/s')}",
        ),
        *recipe.facts(),
    ]
    return [Facts(facts), Table(["Load", "Levels", "Pulses of each", "In all"], rows)]
