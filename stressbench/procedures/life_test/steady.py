"""Constant heat and humidity, with or without bias: HTOL, burn-in, THB, HAST, PCT and storage."""

import math
from collections.abc import Callable

from stressbench.procedures.common.schedule import ON_TIME_S
from stressbench.procedures.life_test.bias import Bias
from stressbench.procedures.life_test.boards import log_temperatures, read_units, record_units
from stressbench.procedures.life_test.exposure import Exposure
from stressbench.procedures.life_test.recipe import BOARD_STRAYS_C, SteadyRecipe
from stressbench.procedures.life_test.unit_tracker import TrackedUnit, UnitTracker
from stressbench.runner.run import Run

_POLL_S = 10.0


class Steady(Exposure):
    def __init__(self, run: Run, tracker: UnitTracker, recipe: SteadyRecipe) -> None:
        super().__init__(run, tracker)
        self._recipe = recipe
        self._bias = Bias(run, tracker, recipe)
        self._soaked = False
        self._strayed: set[str] = set()

    def screen(self) -> None:
        if self._bias.watch:
            self._under_bias(self._bias.watch.screen)

    def find_open(self, units: list[TrackedUnit]) -> list[TrackedUnit] | None:
        if not (limits := self._recipe.monitor) or not limits.open_below:
            return None
        with self._bias.boards[units[0].board].powered(units, trips=False):
            currents = read_units(self.run, units, "shunts")
        record_units(self.run, "current_a", currents, "search")
        return [u for u in units if (amperes := currents[u.name]) is not None and amperes < limits.open_below]

    def stress_until(self, due: float) -> None:
        """Bias first, then heat, so that the parts are never hot without it."""
        self._under_bias(lambda: self._stress(due))

    def come_to_rest(self) -> None:
        """Damage anneals out of a hot part with no bias, so the bias goes last."""
        self._soaked = False
        if self._bias.is_up:
            self._under_bias(super().come_to_rest)
        else:
            super().come_to_rest()
        self._bias.down()

    def _under_bias(self, action: Callable[[], None]) -> None:
        """Carry `action` out to its end, going back to it whenever a bad unit has been dealt with."""
        while self.tracker.good:
            if in_the_way := self._bias.to_remove():
                self.run.stress.stop(unit.name for unit in self.tracker.good)
                self._soaked = False
                with self._bias.catching_trips():
                    self.run.cool_for_handling(self._recipe.soak)
                    self._bias.ask_to_remove(in_the_way)
                continue
            with self._bias.catching_trips():
                if self._bias.up():
                    action()
                    if not self._bias.needs_attention():
                        return

    def _stress(self, due: float) -> None:
        run, tracker, recipe = self.run, self.tracker, self._recipe
        if tracker.least_age() >= due - ON_TIME_S:
            run.stress.stop(unit.name for unit in tracker.good)
            return
        if not self._soaked:
            run.soak(recipe.set_point, recipe.soak, recipe.humidity)
            self._soaked = True
        run.stress.start(unit.name for unit in tracker.good)
        self._log(alarmed=False)
        while (age := tracker.least_age()) < due - ON_TIME_S and not self._bias.needs_attention():
            self.show_progress(age, due)
            # Scans fall on multiples of the period in stress time, however long each one takes.
            next_scan = min((math.floor((age + ON_TIME_S) / recipe.log_every) + 1) * recipe.log_every, due)
            if recipe.bias_cycle:
                is_on, ends = recipe.bias_cycle.phase_at(age)
                if not is_on:
                    self._rest_without_bias(ends, due)
                    continue
                next_scan = min(next_scan, ends)  # each time, so that a warm die is what is measured
            waited = run.wait(next_scan - age, watch=self._bias.current_has_moved, every=_POLL_S)
            if next_scan == due and tracker.least_age() >= due - ON_TIME_S:
                run.stress.stop(unit.name for unit in tracker.good)
            self._log(waited.alarm)
        if age >= due - ON_TIME_S:
            run.stress.stop(unit.name for unit in tracker.good)

    def _rest_without_bias(self, ends: float, due: float) -> None:
        """The off part of cycled bias, which counts as stress: it is when the die takes up moisture."""
        run, tracker = self.run, self.tracker
        self._bias.down()
        while (age := tracker.least_age()) < min(ends, due) - ON_TIME_S:
            run.wait(min(ends, due) - age, every=_POLL_S)
        if age >= due - ON_TIME_S:
            run.stress.stop(unit.name for unit in tracker.good)
        self._bias.up()

    def _log(self, alarmed: bool) -> None:
        self._bias.log(alarmed)
        boards = dict.fromkeys(unit.board for unit in self.tracker.good)
        for board, readings in log_temperatures(self.run, boards, "stress").items():
            off = [t for t in readings if t is None or abs(t - self._recipe.temperature) > BOARD_STRAYS_C]
            if off and board not in self._strayed:
                self._strayed.add(board)
                reads = "is open" if off[0] is None else f"reads {off[0]:.1f} °C"
                self.run.note(
                    "warning", f"A thermocouple on board {board} {reads}. Check it and the air flow."
                )
