"""A classification's method in words, for its plan and its report."""

from stressbench.core.quantities import show
from stressbench.procedures.esd_classify.recipe import CdmClassifyRecipe, ClassifyRecipe, HbmClassifyRecipe
from stressbench.report.page import Block, Facts, Notice, Text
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
    if recipe.corners:
        units += f", and {recipe.units} for the corner pins alone"
    facts = [
        ("Standard", recipe.standard.name),
        ("Levels", ladder),
        ("Units to have ready", units + (f", and {recipe.units} for each retest" if recipe.retest else "")),
    ]
    blocks: list[Block] = [Facts([*facts, *method_facts(recipe)]), *pin_blocks(recipe, brief=True)]
    if skipped := recipe.skipped_below(recipe.ladder[-1], recipe.ladder):
        text = (
            f"{recipe.standard.name} lets no test skip {listed(skipped)}, so this run alone gives no class."
        )
        blocks.append(Notice(text))
    return blocks


def method_facts(recipe: ClassifyRecipe) -> list[tuple[str, str]]:
    retest = "; a failed level is repeated once on fresh units" if recipe.retest else ""
    facts = [
        ("Sample", f"{recipe.units} fresh units per level{retest}"),
        ("Pulses", f"{recipe.pulses:,} per unit, {show(recipe.interval, 's')} or more apart"),
    ]
    if isinstance(recipe, CdmClassifyRecipe):
        facts.append(("Plate voltage", str(recipe.plate)))
    if corners := recipe.corners:
        alone = "on fresh units of their own, unless every pin passes there"
        facts.append(("Corner pins", f"{', '.join(corners.pins)}: at {corners.target:g} V {alone}"))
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
    device, count = recipe.device, recipe.standard["discharges"]
    times = "once" if count == 1 else f"{count} times"
    return [
        Text(
            f"All {len(device.connected):,} connected pins of {device.name} are discharged {times} each way."
        )
    ]
