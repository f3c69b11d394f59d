"""The method that these tests share: load, test, then stress and test again until the last readout."""

from collections.abc import Callable

from stressbench.procedures.common.handling import handle_units
from stressbench.procedures.life_test.exposure import Exposure
from stressbench.procedures.life_test.readout import take_readout
from stressbench.procedures.life_test.recipe import LifeTestRecipe
from stressbench.procedures.life_test.unit_tracker import UnitTracker, place_units
from stressbench.runner.conditions import Soak
from stressbench.runner.run import Run


def sequence(run: Run, recipe: LifeTestRecipe, expose: Callable[[UnitTracker], Exposure]) -> None:
    tracker = UnitTracker(run.read_back(), recipe, run.stress, run.record_result, run.note)
    run.once("load", load, run, tracker)
    handle_units(run, Soak())
    exposure = expose(tracker)
    run.once("initial readout", read_out, run, tracker, exposure, 0)
    run.once("pre-check", precheck, tracker, exposure)
    for number, due in run.steps("interval", enumerate(recipe.schedule[1:], start=1)):
        if not tracker.due_at(number):
            break
        run.once("stress", exposure.stress_until, due)
        read_out(run, tracker, exposure, number)


def load(run: Run, tracker: UnitTracker) -> None:
    units = place_units(tracker.recipe, run.station)
    if "chamber" in run:
        run.cool_for_handling(Soak())
    boards = ", ".join(dict.fromkeys(unit.board for unit in units))
    run.ask(
        f"Put the {len(units)} units on {boards}, as `stressbench check` lists them. The sources are off."
    )
    tracker.enter(units)


def precheck(tracker: UnitTracker, exposure: Exposure) -> None:
    tracker.screening = True
    exposure.screen()
    tracker.screening = False


def read_out(run: Run, tracker: UnitTracker, exposure: Exposure, number: int) -> None:
    exposure.come_to_rest()
    if tracker.due_at(number):
        take_readout(run, tracker, exposure, number)
