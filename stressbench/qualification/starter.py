"""A folder to start a qualification from: a recipe for each test that Stressbench runs, and the plan."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import resources

from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.shipped import examples_folder
from stressbench.qualification.plan import Plan, PlannedTest
from stressbench.qualification.rules import Condition

FOLDER = "qualification"
_STATIONS = {  # by procedure
    "htol": "life",
    "hts": "life",
    "burn-in": "early-life",
    "hast": "humidity",
    "unbiased-hast": "humidity",
    "temperature-cycling": "cycling",
    "hbm-classify": "hbm",
    "cdm-classify": "cdm",
    "latchup": "latchup",
}
_BIASED = ("htol", "burn-in", "hast")
_UNITS_IF_UNSTATED = 800  # in each lot


@dataclass(frozen=True)
class StarterRecipe:
    test: PlannedTest
    file: str
    station: str
    text: str


def starter_files(plan: Plan) -> Iterator[tuple[str, bytes]]:
    """By their names within the folder."""
    yield "plan.yaml", _plan_text(plan).encode()
    yield "stations.yaml", (resources.files(__package__) / "starter_stations.yaml").read_bytes()
    yield "device.yaml", (examples_folder() / "recipes" / "devices" / "demo16.yaml").read_bytes()
    for recipe in starter_recipes(plan):
        yield recipe.file, recipe.text.encode()


def starter_recipes(plan: Plan) -> list[StarterRecipe]:
    """Each at the first of its test's conditions. Wear-out tests have none, as they depend on the process."""
    recipes = []
    for test in plan.tests:
        if test.rule.conditions and (station := _STATIONS.get(test.rule.conditions[0].procedure)):
            file = re.sub(r".*/", "", test.key).lower() + ".yaml"
            recipes.append(StarterRecipe(test, file, station, _recipe_text(plan, test, station)))
    return recipes


def _recipe_text(plan: Plan, test: PlannedTest, station: str) -> str:
    condition, *others = test.rule.conditions
    lines = [f"# {test.key} of {plan.basis}. Station: {station}."]
    lines += [f"# The plan also takes `{other.procedure}` at {other}." for other in others]
    lines += [f"procedure: {condition.procedure}", f"title: {test.rule.name}", _product(plan)]
    lines += [f"edition: {condition.edition}"] if condition.edition else []
    if station in ("hbm", "cdm"):
        lines += _esd(condition, test.rule.units or 3)
    elif station == "latchup":
        lines += _latchup(condition, test.rule.units or 3)
    else:
        lines += _life_test(condition, test)
    return "\n".join(lines) + "\n"


def _product(plan: Plan) -> str:
    hottest = f", max_temperature: {plan.temperatures.hot:g} C" if plan.temperatures else ""
    return f"product: {{part_number: DEMO16, package: TSSOP16{hottest}}}   # yours, the same in every file"


def _life_test(condition: Condition, test: PlannedTest) -> Iterator[str]:
    rule = test.rule
    units = rule.units or _UNITS_IF_UNSTATED
    lots = ", ".join(f"{lot}: {units}" for lot in "ABC"[: rule.lots or 1])
    yield f"lots: {{{lots}}}   # or `units: FILE`, with serial numbers. Spares allow for a discounted unit"
    if rule.preconditioning:
        yield "# Give the reference of the record, once the units have had it."
        level = rule.preconditioning.msl or 3
        yield f'preconditioning: {{msl: {level}, reflows: 3, peak: 260 C, reference: ""}}'
    yield ""
    if condition.cycles:
        yield from (f"cold: {condition.cold:g} C", f"hot: {condition.hot:g} C", f"cycles: {condition.cycles}")
        yield from ("dwell: 10 min", "log_every: 5 min")
    else:
        yield f"temperature: {condition.temperature or condition.junction_temperature:g} C"
        yield from [f"humidity: {condition.humidity:g} %"] if condition.humidity else []
        yield f"duration: {(condition.duration or 0) / SECONDS_PER_HOUR:g} h"
    if condition.procedure in _BIASED:
        yield "rails:                       # at the part's maximum voltage; the limit is for a board"
        yield "  - {name: vdd, voltage: 3.6 V, current_limit: 2.5 A}"
    yield f"sampling: {{units: {units}, accept: 0}}"
    if condition.procedure == "htol":
        yield from (
            "use: {temperature: 55 C}     # of the junction",
            "acceleration: {activation_energy: 0.7 eV}",
        )
    yield "\nsimulation:                  # the truth in a dry run; the procedure never sees it"
    if condition.cycles:
        yield "  chamber: {rate: 30 C/min, time_constant: 30 s, load_lag: 30 s}"
    else:
        yield "  chamber: {rate: 10 C/min, time_constant: 30 s, load_lag: 30 s}"
        stress = f"voltage: 3.6 V, temperature: {condition.temperature or 125:g} C"
        yield f"  parts: {{current: 1 mA, at: {{{stress}}}}}   # change it with the rail"


def _esd(condition: Condition, units: int) -> Iterator[str]:
    is_hbm = condition.procedure == "hbm-classify"
    target = condition.withstands or (1000 if is_hbm else 250)
    levels = [level for level in ((500, 1000, 2000) if is_hbm else (250, 500)) if level <= target]
    yield from ("lot: A", "device: device.yaml", f"units: {units}", "")
    yield f"levels: [{', '.join(f'{level} V' for level in levels)}]"
    yield f"target: {target:g} V"
    if condition.corners_withstand:
        yield from ("corner_pins: [1, 8, 9, 16]", f"corner_target: {condition.corners_withstand:g} V")
    yield "post_test: imported          # add it with `stressbench post-test`"
    yield "\nsimulation:                  # the truth in a dry run; the procedure never sees it"
    yield f"  parts: {{fails_at: {'5 kV' if is_hbm else '1400 V'}}}"


def _latchup(condition: Condition, units: int) -> Iterator[str]:
    yield from ("lot: A", "device: device.yaml", f"units: {units}", "")
    if condition.temperature:
        yield from ("class: II", f"temperature: {condition.temperature:g} C")
    yield from ("triggers: [100 mA]", "supply_limit: 150 mA")
    yield "post_test: imported          # add it with `stressbench post-test`"


def _plan_text(plan: Plan) -> str:
    lines = [
        f"# What `stressbench qualify RUNFILE... --plan plan.yaml` holds the runs against: {plan.basis}.",
        f"standard: {plan.standard}",
        *([] if plan.grade is None else [f"grade: {plan.grade}"]),
        _product(plan),
        "surface_mount: true          # such parts are preconditioned before humidity and cycling",
        "# mission: mission.csv       # hours at each temperature, which the tests must then cover",
        "",
        "# Each test below stays missing until it has a run, or one of these between its braces:",
        "#   outside: {result: pass, lab: NAME, reference: REPORT}   and `lots`, `units` for a sample",
        "#   waiver: {reason: TEXT, reference: APPROVAL}",
        "#   not_applicable: REASON                                  if it is only for some parts",
        "# Any test's rules can be changed here too, as in `LU: {units: 3}`. The report lists each change.",
        "tests:",
    ]
    with_recipes = {recipe.test.key for recipe in starter_recipes(plan)}
    for test in (test for test in plan.tests if test.key not in with_recipes):
        only = f"; only for {test.rule.applies_to}" if test.rule.applies_to else ""
        lines.append(f"  {test.key}: {{}}".ljust(18) + f"# {test.rule.name}{only}")
    return "\n".join(lines) + "\n"
