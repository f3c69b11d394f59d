"""A TDDB recipe in words, for the plan and for the report."""

from collections.abc import Sequence
from string import ascii_uppercase

from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.quantities import show, show_duration
from stressbench.procedures.common.cells import Batch, Cell, show_area
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.report.page import Block, Facts, Table, Text

_COOLS_FOR_EACH = (
    "The chamber cools for each unit to be loaded, and soaks again. If they are on a wafer, give each cell "
    "its `dies`, and the chuck stays hot."
)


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
        *([Text(_COOLS_FOR_EACH)] if _looks_like_a_wafer(batches) else []),
    ]


def _looks_like_a_wafer(batches: Sequence[Batch]) -> bool:
    """Packaged parts are seldom heated one by one, for less than an hour each."""
    return len(batches) > 3 and all(
        len(batch.names) == 1
        and not batch.dies
        and batch.cell.temperature is not None
        and batch.cell.duration < SECONDS_PER_HOUR
        for batch in batches
    )


def field_of(cell: Cell, recipe: TddbRecipe) -> str:
    thickness = recipe.oxide.thickness
    return f"{abs(cell.voltage) / thickness / 1e8:.3g} MV/cm" if thickness else "–"


def method_facts(recipe: TddbRecipe) -> Facts:
    breakdown, oxide, soak = recipe.breakdown, recipe.oxide, recipe.soak
    criteria = [f"{show(breakdown.current, 'A')} or more"]
    if breakdown.step:
        criteria.append(f"a step of {breakdown.step:g} times")
    if breakdown.noise:
        criteria.append(f"noise over {breakdown.noise * 100:g}% in {breakdown.samples} samples")
    if breakdown.variance:
        criteria.append(
            f"a variance of {breakdown.variance:g} times the first, in {breakdown.samples} samples"
        )
    if check := breakdown.leakage:
        when = f"every {show_duration(check.every)}" if check.every else "five times a decade"
        volts = abs(check.voltage or recipe.use.voltage)
        criteria.append(f"a step of {check.step:g} times in the leakage at {volts:g} V, checked {when}")
    ending, soft = (criteria[:1], criteria[1:]) if breakdown.stop_at == "hard" else (criteria, [])
    sizes = [f"{oxide.thickness * 1e9:g} nm thick"] if oxide.thickness else []
    sizes += [show_area(oxide.area)] if oxide.area else []
    heated = recipe.cells[0].temperature is not None
    screening = (
        f"a short over {show(recipe.short_above, 'A')}, open under {show(recipe.precheck.open_below, 'A')}"
    )
    facts = [
        ("Oxide", ", ".join(sizes)),
        ("Soak", f"{show_duration(soak.time)} within ± {soak.tolerance:g} °C" if heated else ""),
        ("Pre-check", f"at {abs(recipe.use.voltage):g} V: {screening}"),
        ("Soft breakdown", ", or ".join(soft)),
        ("Breakdown", ", or ".join(ending)),
        ("Compliance", show(recipe.compliance, "A")),
        ("Use", str(recipe.use) if recipe.use.voltage else ""),
        ("Target", str(recipe.target) if recipe.target else ""),
    ]
    of_a_bench = ("Soak", "Pre-check", "Compliance") if recipe.imported else ()
    return Facts([(name, value) for name, value in facts if value and name not in of_a_bench])
