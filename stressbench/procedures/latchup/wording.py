"""A latch-up test's conditions in words, for `check` and for the report."""

from stressbench.core.quantities import show
from stressbench.core.wording import counted, first_few
from stressbench.procedures.latchup.recipe import LatchupRecipe
from stressbench.report.page import Block, Facts, Notice, Table
from stressbench.runfile.reader import RunFile
from stressbench.standards import latchup_limits as limits
from stressbench.studies.pins.result import exemption_blocks

INTERRUPTED = "The run was interrupted in it, and it was not made again."
INJECTIONS = {
    "I-test": "a current is forced, under a voltage limit",
    "E-test": "a voltage is forced, under a current limit",
}
POST_TESTS = {
    "entered": "against the data sheet, entered by the operator",
    "imported": "against the data sheet, imported after the run",
    "measured": "supply currents and contacts only, not the data sheet's full test",
}


def milliamps(amperes: float) -> str:
    return f"{amperes * 1e3:g} mA"


def names_of_tests(recipe: LatchupRecipe) -> tuple[str, str]:
    """The edition's names for the test of the signal pins and that of the supplies."""
    is_f = recipe.standard.name == limits.JESD78F.name
    return ("Signal pin test", "Supply test") if is_f else ("I-test", "Overvoltage test")


def injection(run: RunFile) -> str:
    """How the run's tester made its pulses. SMUs force the clamp voltage, limited to the trigger."""
    tester = run.sessions[-1].details["instruments"].get("tester", {}) if run.sessions else {}
    return "E-test" if tester.get("driver") == "latchup-smus" else "I-test"


def plan_blocks(recipe: LatchupRecipe) -> list[Block]:
    units, plan = len(recipe.units), recipe.plan
    counts = ("Pulses", f"at most {len(plan.pulses):,} for each of {counted(units, 'unit')}")
    blocks: list[Block] = [
        Facts([("Part", plan.device.name), *conditions(recipe).items, counts]),
        supplies(recipe),
        *exemption_blocks(plan.device, plan.exemptions, brief=True),
    ]
    if units < (least := recipe.standard["units"]):
        blocks.append(Notice(f"A pass needs {least} units. Analyse this run with others."))
    if recipe.why_not_class_ii:
        blocks.append(Notice(recipe.why_not_class_ii))
    return blocks + _low_limit_notice(recipe)


def _low_limit_notice(recipe: LatchupRecipe) -> list[Block]:
    highest = recipe.plan.triggers[-1]
    low = [name for name, limit in recipe.setup.supply_limits.items() if limit < highest]
    text = (
        f"The supply_limit of {', '.join(low)} is below the highest trigger, {milliamps(highest)}. A pin's "
        "diode can pass the whole trigger to its supply, and a latch may need as much to hold itself. A "
        "pulse that drives a supply to its limit is no pass."
    )
    return [Notice(text)] if low and recipe.has_i_test else []


def conditions(recipe: LatchupRecipe) -> Facts:
    triggers = ", ".join(f"±{milliamps(trigger)}" for trigger in recipe.plan.triggers)
    required = [f"±{milliamps(recipe.required)}"] if recipe.has_i_test else []
    required += [f"the {names_of_tests(recipe)[1].lower()}"] if recipe.has_overvoltage else []
    timing = f"{show(recipe.width, 's')}; the supplies are read {show(recipe.wait, 's')} later"
    return Facts(
        [
            ("Standard", f"{recipe.standard.name}, {recipe.conditions}"),
            (
                names_of_tests(recipe)[0],
                f"{triggers}, with the other inputs high and then low" if recipe.has_i_test else "exempt",
            ),
            ("Required", ", and ".join(required)),
            ("Each pulse", f"{timing}, and the part cools for {show(recipe.cool_down, 's')}"),
            ("Latched from", "Inom + 10 mA, or 1.4 × Inom where Inom is above 25 mA"),
            ("Post-test", POST_TESTS[recipe.post_test]),
        ]
    )


def supplies(recipe: LatchupRecipe) -> Table:
    groups = recipe.device.groups
    rows = [
        [
            supply.name,
            first_few(supply.pins, 12),
            show(supply.voltage, "V"),
            show(recipe.setup.supply_limits[supply.name], "A"),
            "exempt"
            if groups[supply.name].exempt
            else show(limits.overvoltage(supply.voltage, groups[supply.name].msv), "V"),
        ]
        for supply in recipe.plan.supplies
    ]
    return Table(["Supply", "Pins", "Voltage", "Current limit", "Overvoltage"], rows, "In power-up order.")
