"""A BTI or hot-carrier recipe in words, for the plan and for the report."""

from string import ascii_uppercase

from stressbench.core.quantities import show, show_duration
from stressbench.procedures.transistor.recipe import NAMES, TransistorRecipe
from stressbench.procedures.transistor.recovery import delays_in_words
from stressbench.report.page import Block, Facts, Table


def test_name(recipe: TransistorRecipe) -> str:
    return "HCI" if not recipe.recovers else "PBTI" if recipe.sign > 0 else "NBTI"


def plan_blocks(recipe: TransistorRecipe, power_down: list[str]) -> list[Block]:
    rows = [
        [
            ascii_uppercase[number],
            *(f"{recipe.sign * volts + 0.0:g} V" for volts in recipe.stress_of(cell)),
            "room" if cell.temperature is None else f"{cell.temperature:g} °C",
            str(cell.units),
            show_duration(cell.duration),
            (cell.readouts or recipe.readouts).describe(cell.duration),
        ]
        for number, cell in enumerate(recipe.cells)
    ]
    order = [("Terminals", f"on in the order {', '.join(reversed(power_down))}; off in the reverse")]
    if grounded := [terminal for terminal in ("source", "bulk") if terminal not in power_down]:
        order.append(("No SMU", f"wire the {' and the '.join(grounded)} to the SMUs' common low"))
    return [
        Table(["Cell", "Gate", "Drain", "Temperature", "Units", "Duration", "Readouts"], rows),
        Facts([*method_facts(recipe).items, *order]),
    ]


def method_facts(recipe: TransistorRecipe, delays: dict[str, float] | None = None) -> Facts:
    part, measure, criterion = recipe.transistor, recipe.measure, recipe.criterion
    size = f"W/L = {part.width * 1e6:g}/{part.length * 1e6:g} µm"
    linear = f"|Vds| = {show(measure.linear_drain, 'V')}"
    delay = f"{show(measure.delay, 's')} and one reading" if measure.delay else "as short as the bench allows"
    facts = [
        ("Transistor", f"{part.channel}-channel, {size}"),
        ("Use", str(recipe.use)),
        ("Criterion", f"{criterion.limit_in_words} in {NAMES[criterion.parameter]}"),
        ("Target", str(recipe.target or "none")),
        ("Vt", "from one drain current near Vt(ci), through the unit's initial curve"),
        ("Delay from stress to Vt", delays_in_words(delays) if delays else delay),
        ("Vt(ci)", f"at {show(recipe.threshold_current, 'A')} and {linear}"),
        ("gm(max), Vt(ext)", f"in steps of {show(measure.step, 'V')}; Vt(ext) is Vgs − Id/gm, with no Vds/2"),
        ("Id(lin), Id(sat)", f"at |Vgs| = {recipe.vdd:g} V, with {linear} and {recipe.vdd:g} V"),
        (
            "Compliance",
            f"gate {show(recipe.compliance.gate, 'A')}, drain {show(recipe.compliance.drain, 'A')}",
        ),
    ]
    return Facts(facts)
