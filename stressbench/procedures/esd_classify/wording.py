"""A classification's method in words, for its plan and its report."""

from stressbench.core.quantities import show
from stressbench.procedures.esd_classify.recipe import CdmClassifyRecipe, ClassifyRecipe, HbmClassifyRecipe
from stressbench.report.page import Block, Facts, Text
from stressbench.studies.pins.result import hbm_blocks


def plan_blocks(recipe: ClassifyRecipe) -> list[Block]:
    def listed(levels: list[float]) -> str:
        return ", ".join(f"{level:g}" for level in levels) + " V"

    up = [level for level in recipe.ladder if level >= recipe.start]
    down = [level for level in reversed(recipe.ladder) if level < recipe.start]
    ladder = f"{listed(up)}, until one fails" + (
        f"; if the first does, down through {listed(down)}" if down else ""
    )
    units = f"{len(up) * recipe.units} if every level passes"
    facts = [
        ("Levels", ladder),
        ("Units to have ready", units + (f", and {recipe.units} for each retest" if recipe.retest else "")),
    ]
    return [Facts([*facts, *method_facts(recipe)]), *pin_blocks(recipe, brief=True)]


def method_facts(recipe: ClassifyRecipe) -> list[tuple[str, str]]:
    retest = "; a failed level is repeated once on fresh units" if recipe.retest else ""
    facts = [
        ("Sample", f"{recipe.units} fresh units per level{retest}"),
        ("Pulses", f"{recipe.pulses:,} a unit, {show(recipe.interval, 's')} or more apart"),
    ]
    if isinstance(recipe, CdmClassifyRecipe):
        facts.append(("Plate voltage", str(recipe.plate)))
    if leakage := recipe.leakage:
        span = f"{min(leakage.voltages):g} to {max(leakage.voltages):g} V"
        limit = f"; limit {show(leakage.limit, 'A')}" if leakage.limit else ""
        shift = f"a shift past {leakage.shift:g}% and {show(leakage.floor, 'A')} is a warning"
        facts.append(("Leakage", f"each pin against the others, {span}, before and after{limit}; {shift}"))
    how = {
        "measured": "the leakage limit, as measured here",
        "entered": "the data sheet's, entered by the operator",
        "imported": "the data sheet's, added afterwards",
    }
    return [*facts, ("Post-test", how[recipe.post_test])]


def pin_blocks(recipe: ClassifyRecipe, *, brief: bool = False) -> list[Block]:
    if isinstance(recipe, HbmClassifyRecipe):
        return hbm_blocks(recipe.pin_plan, brief=brief)
    device = recipe.device
    return [
        Text(f"All {len(device.connected):,} connected pins of {device.name} are discharged once each way.")
    ]
