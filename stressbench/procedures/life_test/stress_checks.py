"""Whether the parts really had the stress that the recipe sets, by what was measured."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from stressbench.core.quantities import show
from stressbench.core.wording import counted, first_few
from stressbench.procedures.life_test.outcomes import Outcome, Study
from stressbench.procedures.life_test.recipe import BOARD_STRAYS_C, Rail, SteadyRecipe
from stressbench.procedures.life_test.self_heating import SelfHeating
from stressbench.results.verdict import Requirement
from stressbench.standards import environment

_RAIL_HOLDS, _READ_BACK_V = 0.97, 0.02  # a share of its voltage, less a supply's own error
_NO_CURRENT_A = 5e-3  # a bench supply's read-back can't tell less from none
_CURRENT_LOST = 0.05  # of the board's mean current
_OFFSETS, _CABLE_OHMS = 5, 1e11  # what an SMU may read with no board: its own offset, and its cable's leakage
_SCANNER_OFFSET_V, _RESOLVED_V = 20e-6, 200e-6  # across a shunt: no current, and one beyond doubt
_LEAKAGE_TESTS = ("htrb", "htgb")
_BREAK_S = 30.0  # between two cycles: longer than recording one takes
_WHOLE = 0.9999  # of the duration


def stress_requirements(study: Study) -> Iterator[Requirement]:
    recipe = study.recipe
    done = [outcome for outcome in study.outcomes if outcome.fate in ("pending", "passed")]
    if not done or study.record.imported:  # nothing was measured, and the verdict says so
        return
    planned, least = recipe.schedule[-1], min(outcome.exposure for outcome in done) * recipe.age_scale
    short = [f"Some units had only {recipe.show_age(least)} of stress."] if least < _WHOLE * planned else []
    whole = _unless(
        short, f"{recipe.show_age(planned)} of stress", "Every unit that saw the test through had it."
    )
    yield replace(whole, source=f"the recipe, by {recipe.standard.name}")
    if "interruptions" in recipe.standard:
        yield _few_interruptions(study)
    if not isinstance(recipe, SteadyRecipe):
        return
    boards = list(dict.fromkeys(outcome.unit.board for outcome in done))
    yield _temperature(study, recipe, boards)
    if recipe.rails:
        problems = [*_low_rails(study, recipe, boards), *unpowered(study)]
        bias = ", ".join(f"{rail.name} {rail.voltage:g} V" for rail in recipe.rails)
        by_hand = ", ".join(role for role in _supplies(study, recipe, boards) if role in study.vouched)
        evidence = (
            f"On the operator's word, with no reading of {by_hand}."
            if by_hand
            else "Each supply was read under stress."
        )
        requirement = _unless(problems, f"Bias: {bias}", evidence)
        if any(rail.min_current == 0 for rail in recipe.rails) and not recipe.monitor:
            requirement = replace(
                requirement, caveat="No current was measured to show that the bias reached the units."
            )
        yield requirement
    if recipe.procedure in _LEAKAGE_TESTS:
        yield _each_unit_biased(done)
    if heating := SelfHeating.of(study):
        yield heating.requirement


def interruptions(study: Study) -> int:
    """Each cycle that did not count, and each other break between two that did: a readout, or a stop."""
    cycles = sorted((cycle["began_s"], cycle["ended_s"]) for cycle in study.record.findings("cycle").values())
    missed = [event.elapsed_s for event in study.record.events if event.kind == "uncounted"]
    breaks = [(ended, began) for (_, ended), (began, _) in pairwise(cycles) if began - ended > _BREAK_S]
    return len(missed) + sum(not any(start <= at <= end for at in missed) for start, end in breaks)


def _few_interruptions(study: Study) -> Requirement:
    standard, count, cycles = study.recipe.standard, interruptions(study), study.recipe.schedule[-1]
    name, source = (
        f"Interruptions within {standard['interruptions']:g}% of the cycles",
        standard.cite("interruptions"),
    )
    detail = f"It had {counted(count, 'interruption')} in {study.recipe.show_age(cycles)}"
    if 100 * count > standard["interruptions"] * cycles:
        return Requirement(name, "missing", f"{detail}, which is too many. Test fresh units.", source)
    return Requirement(name, "met", f"{detail}, counting readouts.", source)


def _supplies(study: Study, recipe: SteadyRecipe, boards: Sequence[str]) -> list[str]:
    return [study.boards[name].supplies[rail.name] for name in boards for rail in recipe.rails]


def unpowered(study: Study) -> list[str]:
    """A board whose cable is off leaves its supply at the right voltage. Only the current shows it."""
    recipe = study.recipe
    if study.record.imported:
        return []
    if not isinstance(recipe, SteadyRecipe) or (recipe.monitor and recipe.monitor.open_below):
        return []  # each unit's own current was judged
    problems = []
    for name in dict.fromkeys(
        outcome.unit.board for outcome in study.outcomes if outcome.fate in ("pending", "passed")
    ):
        board = study.boards[name]
        feeds = [rail for rail in recipe.rails if board.supplies[rail.name] == board.feed]
        if (
            not feeds
            or feeds[0].min_current == 0
            or not (current := study.measured.get((str(board.feed), "supply_a")))
        ):
            continue
        floor = feeds[0].min_current or _current_floor(study, str(board.feed), feeds[0])
        if current.most > floor and current.least < max(floor, _CURRENT_LOST * current.mean):
            problems.append(f"Board {name} drew {show(current.most, 'A', 3)}, and at times no current.")
        elif current.most <= floor and (feeds[0].min_current or not _may_draw_nothing(study, recipe, name)):
            problems.append(
                f"Board {name} drew no current that its supply could measure, so it may have had no power."
            )
    return problems


def _current_floor(study: Study, role: str, rail: Rail) -> float:
    """The least current that shows this source to have had a load."""
    if offset := study.record.findings("rail").get(role, {}).get("current_floor"):  # of an SMU
        return max(_OFFSETS * offset, abs(rail.voltage) / _CABLE_OHMS)
    return _NO_CURRENT_A


def _may_draw_nothing(study: Study, recipe: SteadyRecipe, board: str) -> bool:
    """A gate draws next to nothing, and shunts may see a leakage that its supply can't."""
    if recipe.procedure == "htgb":
        return True
    on_board = (outcome for outcome in study.outcomes if outcome.unit.board == board)
    return recipe.procedure == "htrb" and any(_shunt_volts(outcome)[1] > _RESOLVED_V for outcome in on_board)


def _shunt_volts(outcome: Outcome) -> tuple[float, float]:
    """The least and the most across a unit's shunt under stress. Zero if it was not read."""
    study, unit = outcome.study, outcome.unit
    seen, ohms = study.measured.get((unit.name, "current_a")), study.boards[unit.board].shunt or 0.0
    return (seen.least * ohms, seen.most * ohms) if seen else (0.0, 0.0)


def _each_unit_biased(outcomes: Sequence[Outcome]) -> Requirement:
    """Behind a blown fuse or a bad contact, a part that blocks has no stress, and passes its readout."""
    name = "Every unit under bias"
    least = {outcome.name: _shunt_volts(outcome)[0] for outcome in outcomes}
    if not (silent := [unit for unit, volts in least.items() if volts < _SCANNER_OFFSET_V]):
        return Requirement(name, "met", "Each unit's own leakage was read at every scan.")
    if any(_shunt_volts(outcome)[1] > _RESOLVED_V for outcome in outcomes):
        problem = f"{first_few(silent, 3)} at times showed no leakage, so may have had no bias."
        return Requirement(name, "missing", f"{problem} Check the sockets and fuses.")
    caveat = "Each unit's own leakage was not measured under stress, so a socket with no bias would not show."
    return Requirement(name, "met", "", caveat=caveat)


def strayed_boards(study: Study) -> list[str]:
    """Only the chamber's air stops the clock, yet the boards' thermocouples set the acceleration."""
    if not isinstance(recipe := study.recipe, SteadyRecipe):
        return []
    return [
        f"Board {name} read {seen.least:.1f} to {seen.most:.1f} °C in a test at {recipe.temperature:g} "
        "°C. Its hours "
        f"count, at its mean of {seen.mean:.1f} °C. Check its thermocouples before relying on this result."
        for name in study.boards
        if (seen := study.measured.get((name, "temperature_c")))
        and max(seen.most - recipe.temperature, recipe.temperature - seen.least) > BOARD_STRAYS_C
    ]


def _unless(problems: Sequence[str], name: str, evidence: str) -> Requirement:
    return (
        Requirement(name, "missing", " ".join(problems)) if problems else Requirement(name, "met", evidence)
    )


def _temperature(study: Study, recipe: SteadyRecipe, boards: Sequence[str]) -> Requirement:
    """Too mild is what voids a pass: cooler than a hot test, or warmer than a cold one."""
    sign = 1 if recipe.temperature > 25 else -1
    standard = recipe.standard
    places = {"The chamber": "chamber"} | {f"Board {name}": name for name in boards}
    means = {
        label: seen.mean
        for label, place in places.items()
        if (seen := study.measured.get((place, "temperature_c")))
    }
    problems = [
        f"{label} was at {mean:.1f} °C on average, not {recipe.temperature:g} °C."
        for label, mean in means.items()
        if sign * (recipe.temperature - mean)
        > standard.get("below_temperature", environment.CHAMBER_TOLERANCE_C)
    ]
    if chamber := study.measured.get(("chamber", "temperature_c")):
        evidence = f"The chamber read {chamber.least:.1f} to {chamber.most:.1f} °C under stress."
    else:
        evidence = "By the boards' thermocouples." if means else "On the operator's word, with no reading."
    requirement = _unless(problems, f"Temperature: {recipe.temperature:g} °C", evidence)
    if "below_temperature" in standard:
        requirement = replace(requirement, source=standard.cite("below_temperature"))
    hottest = max(means.values(), default=recipe.temperature)
    if hottest > recipe.temperature + standard.get("above_temperature", math.inf):
        return replace(requirement, caveat=f"It was hotter than {standard.name} allows: {hottest:.1f} °C.")
    return requirement


def _low_rails(study: Study, recipe: SteadyRecipe, boards: Sequence[str]) -> Iterator[str]:
    """A supply that holds its current limit instead of tripping gives less stress, and no other sign."""
    for name in boards:
        for rail in recipe.rails:
            if (role := study.boards[name].supplies[rail.name]) in study.vouched:
                continue  # the operator's word is a requirement of its own
            seen = study.measured.get((role, "supply_v"))
            if seen is None:
                yield f"The {rail.name} rail of board {name} was never read under stress."
            elif (lowest := min(abs(seen.least), abs(seen.most))) < _RAIL_HOLDS * abs(
                rail.voltage
            ) - _READ_BACK_V:
                read = f"{seen.mean:.3g} V on average, and {lowest:.3g} V at its lowest"
                yield f"The {rail.name} rail of board {name} read {read}, not {rail.voltage:g} V."
