"""A TDDB recipe in words, for the plan and for the report."""

from collections.abc import Sequence
from string import ascii_uppercase

from stressbench.core.quantities import show, show_duration
from stressbench.procedures.common.cells import Batch, Cell
from stressbench.procedures.tddb.recipe import Target, TddbRecipe
from stressbench.report.page import Block, Facts, Table


def plan_blocks(recipe: TddbRecipe, batches: Sequence[Batch]) -> list[Block]:
    rows = [
        [
            ascii_uppercase[number],
            str(cell),
            field_of(cell, recipe),
            str(cell.units),
            str(sum(batch.cell_number == number for batch in batches)),
            show_duration(cell.duration),
            (cell.readouts or recipe.readouts).describe(cell.duration),
        ]
        for number, cell in enumerate(recipe.cells)
    ]
    return [
        Table(["Cell", "Stress", "Field", "Units", "Batches", "Duration", "Readouts"], rows),
        method_facts(recipe),
    ]


def field_of(cell: Cell, recipe: TddbRecipe) -> str:
    thickness = recipe.oxide.thickness
    return f"{abs(cell.voltage) / thickness / 1e8:.3g} MV/cm" if thickness else "–"


def target_of(target: Target) -> str:
    return f"at most {target.failed * 100:g}% failed in {show_duration(target.life)}"


def method_facts(recipe: TddbRecipe) -> Facts:
    breakdown, oxide, soak = recipe.breakdown, recipe.oxide, recipe.soak
    criteria = [f"{show(breakdown.current, 'A')} or more"]
    if breakdown.step:
        criteria.append(f"a step of {breakdown.step:g} times")
    if breakdown.noise:
        criteria.append(f"noise over {breakdown.noise * 100:g}% in {breakdown.samples} samples")
    sizes = [f"{oxide.thickness * 1e9:g} nm thick"] if oxide.thickness else []
    sizes += [f"{oxide.area * 1e6:g} mm²"] if oxide.area else []
    heated = recipe.cells[0].temperature is not None
    screening = (
        f"a short over {show(recipe.short_above, 'A')}, open under {show(recipe.precheck.open_below, 'A')}"
    )
    facts = [
        ("Oxide", ", ".join(sizes)),
        ("Soak", f"{show_duration(soak.time)} within ± {soak.tolerance:g} °C" if heated else ""),
        ("Pre-check", f"at {abs(recipe.use.voltage):g} V: {screening}"),
        ("Breakdown", ", or ".join(criteria)),
        ("Compliance", show(recipe.compliance, "A")),
        ("Use", str(recipe.use) if recipe.use.voltage else ""),
        ("Target", target_of(recipe.target) if recipe.target else ""),
    ]
    of_a_bench = ("Soak", "Pre-check", "Compliance") if recipe.imported else ()
    return Facts([(name, value) for name, value in facts if value and name not in of_a_bench])
