"""Salt atmosphere: the operator works the cabinet, and Stressbench keeps the time and the record."""

import re

from stressbench.core.errors import suggest
from stressbench.procedures.common.schedule import ON_TIME_S
from stressbench.procedures.life_test.exposure import Exposure
from stressbench.procedures.life_test.recipe import SaltRecipe
from stressbench.procedures.life_test.unit_tracker import UnitTracker
from stressbench.runner.run import Run


class Salt(Exposure):
    def __init__(self, run: Run, tracker: UnitTracker, recipe: SaltRecipe) -> None:
        super().__init__(run, tracker)
        self._recipe = recipe

    def stress_until(self, due: float) -> None:
        self.run.once("fog", self._run_fog, due)
        self.run.once("rinse", self._rinse)
        self._inspect()

    def _run_fog(self, due: float) -> None:
        run, tracker = self.run, self.tracker
        key = "start" if tracker.next_readout == 1 else f"start {tracker.next_readout}"
        if (start := run.read_back().findings("fog").get(key)) is None:
            run.ask(f"Put the units in the cabinet, and start the fog with {self._recipe.salt:g}% salt.")
        elif run.ask("Has the fog run all the while since the run stopped?", choices=("yes", "no")) == "yes":
            tracker.add_credit(
                max(start["age"] + run.elapsed - start["elapsed_s"] - tracker.least_age(), 0.0)
            )
        else:
            run.ask("Start the fog again. The time since the stop does not count.")
        run.record_result("fog", key, elapsed_s=run.elapsed, age=tracker.least_age())
        run.stress.start(unit.name for unit in tracker.good)
        while (age := tracker.least_age()) < due - ON_TIME_S:
            self.show_progress(age, due)
            run.wait(due - age, every=10.0)
        run.ask("The time is up. Stop the fog.")
        run.stress.stop(unit.name for unit in tracker.good)

    def _rinse(self) -> None:
        self.run.ask("Rinse the units in deionised water, dry them, and put each back in its own socket.")

    def _inspect(self) -> None:
        known = {unit.name.casefold(): unit for unit in self.tracker.good}
        question = (
            "Which units show pitting, blistering, flaking or corrosion? List them with commas, or say none."
        )
        problem = ""
        while True:
            answer = self.run.ask(problem + question, "inspect", expects_text=True)
            names = [
                name
                for name in re.split(r"\s*[,;]\s*", answer.strip().casefold())
                if name not in ("", "none")
            ]
            if not (unknown := [name for name in names if name not in known]):
                break
            problem = f"There is no unit '{unknown[0]}'. {suggest(unknown[0], [*known][:10])} "
        for name in dict.fromkeys(names):
            self.tracker.fail(known[name], "visual", "it failed the visual inspection", 0.0)
