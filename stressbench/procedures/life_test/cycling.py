"""Temperature cycling and thermal shock. The load's thermocouples decide, never the air's."""

from stressbench.core.errors import RunStopped
from stressbench.core.quantities import show, show_duration
from stressbench.procedures.life_test.boards import log_temperatures, read_units, record_units
from stressbench.procedures.life_test.exposure import Exposure
from stressbench.procedures.life_test.monitoring import refuse_common_cause
from stressbench.procedures.life_test.recipe import Chains, CyclingRecipe
from stressbench.procedures.life_test.unit_tracker import TrackedUnit, UnitTracker
from stressbench.runner.run import Run

_MISSES_IN_A_ROW = 3
_OVERSHOOT_C = 10.0  # past the band, at which the parts are in danger
_RATE = 10 / 60  # °C a second, for estimates only


def cycle_seconds(recipe: CyclingRecipe) -> float:
    cold, hot = recipe.extremes
    return 2 * (recipe.soak_s + min((hot - cold + recipe.beyond) / _RATE, recipe.reach_within))


class Cycling(Exposure):
    def __init__(self, run: Run, tracker: UnitTracker, recipe: CyclingRecipe) -> None:
        super().__init__(run, tracker)
        self._recipe = recipe
        self._boards = list(dict.fromkeys(unit.board for unit in tracker.units.values()))
        self._first = run.read_back().findings("baseline")

    def screen(self) -> None:
        self._check_chains("pre-check", 0)

    def find_open(self, units: list[TrackedUnit]) -> list[TrackedUnit] | None:
        if (limits := self._recipe.chains) is None:
            return None
        ohms = self._read_chains(units, "search")
        return [unit for unit in units if _fault(limits, ohms[unit.name], None)]

    def stress_until(self, due: float) -> None:
        """A cycle that a stop cuts short is made again from its start."""
        run, tracker, recipe = self.run, self.tracker, self._recipe
        (cold, hot), misses = recipe.extremes, 0
        run.leave_soak()
        while tracker.good and tracker.credit < due:
            self.show_progress(tracker.credit, due, cycle_seconds(recipe))
            began = run.elapsed
            problems = [
                self._soak_at("cold", cold - recipe.beyond, cold),
                self._soak_at("hot", hot, hot + recipe.beyond),
            ]
            if any(problems):
                why, misses = " and ".join(filter(None, problems)), misses + 1
                run.note(
                    "uncounted", f"The cycle after {recipe.show_age(tracker.credit)} does not count: {why}."
                )
                if misses == _MISSES_IN_A_ROW:
                    raise RunStopped(
                        f"{misses} cycles in a row did not count: {why}. Check the chamber and the load."
                    )
            else:
                misses = 0
                tracker.add_credit(1)
                run.record_result("cycle", f"{tracker.credit:.0f}", began_s=began, ended_s=run.elapsed)
            run.commit()

    def _soak_at(self, extreme: str, low: float, high: float) -> str | None:
        """Hold the whole load within the band for the dwell, unbroken. Returns why not, if it could not.

        Where the edition's soak starts short of the band, every thermocouple must still get there.
        """
        run, recipe = self.run, self._recipe
        run["chamber"].set_temperature((low + high) / 2)
        deadline, arrived = run.elapsed + recipe.reach_within, None
        short = recipe.standard.get("soak_starts", 0.0)
        soak_low, soak_high = (low - short, high) if extreme == "hot" else (low, high + short)
        reached: set[int] = set()  # the thermocouples that have been at the extreme
        while True:
            load, now = self._read_load(), run.elapsed
            reached |= {number for number, celsius in enumerate(load) if low <= celsius <= high}
            if soak_low <= min(load) and max(load) <= soak_high:
                arrived = now if arrived is None else arrived
                has_soaked = now - arrived >= recipe.soak_s - 1e-3
                if has_soaked and len(reached) == len(load):
                    self._check_chains(extreme, self.tracker.credit + 1)
                    return None
                if has_soaked and now >= deadline:
                    return f"the load soaked short of {low:g} to {high:g} °C, and did not reach it"
            elif now >= deadline:
                verb = "did not reach" if arrived is None else "strayed from"
                within = f" within {show_duration(recipe.reach_within)}" if arrived is None else ""
                return f"the load {verb} {low:g} to {high:g} °C{within}"
            else:
                arrived = None
            is_soaking = arrived is not None and now - arrived < recipe.soak_s - 1e-3
            goal = arrived + recipe.soak_s if arrived is not None and is_soaking else deadline
            run.wait(max(min(recipe.log_every, goal - run.elapsed), 0.01), every=recipe.log_every)

    def _read_load(self) -> list[float]:
        run, (cold, hot) = self.run, self._recipe.extremes
        margin = self._recipe.beyond + _OVERSHOOT_C
        if run["chamber"].can_read:
            run.record("chamber", "temperature_c", run["chamber"].read().temperature, phase="stress")
        load = []
        for board, readings in log_temperatures(run, self._boards, "stress").items():
            for celsius in readings:
                if celsius is None:
                    raise RunStopped(
                        f"A thermocouple on board {board} is open, so no cycle can count. Mend it."
                    )
                load.append(celsius)
        if max(load) > hot + margin or min(load) < cold - margin:
            worst = max(load) if max(load) > hot else min(load)
            raise RunStopped(
                f"The load is at {worst:.1f} °C, far past the test's extremes. Check the chamber."
            )
        return load

    def _check_chains(self, phase: str, cycle: float) -> None:
        """Cracks often open only at one extreme, so each extreme has its own first reading to go by."""
        if (limits := self._recipe.chains) is None:
            return
        run, tracker = self.run, self.tracker
        ohms = self._read_chains(tracker.good, phase)
        first = self._first.get(phase, {})
        suspects = [unit for unit in tracker.good if _fault(limits, ohms[unit.name], first.get(unit.name))]
        again = self._read_chains(suspects, phase)
        failing = [
            (u, fault) for u in suspects if (fault := _fault(limits, again[u.name], first.get(u.name)))
        ]
        refuse_common_cause(
            tracker, [unit for unit, _ in failing], "read open", "Check its cable to the scanner."
        )
        for unit, (mode, detail) in failing:
            when = f" when {phase}" if cycle else ""
            tracker.fail(unit, mode, detail + when, max(cycle - 1, 0), by=cycle)
        if phase not in self._first:
            self._first[phase] = ohms | again
            run.record_result("baseline", phase, **self._first[phase])

    def _read_chains(self, units: list[TrackedUnit], phase: str) -> dict[str, float | None]:
        ohms = read_units(self.run, units, "chains")
        record_units(self.run, "chain_ohm", ohms, phase)
        return ohms


def _fault(limits: Chains, ohms: float | None, first: float | None) -> tuple[str, str] | None:
    if ohms is None or ohms > limits.open_above:
        return "open", "its daisy chain is open"
    if first is not None and ohms > first * (1 + limits.rise):
        return "drift", f"its daisy chain rose from {show(first, 'Ω', 3)} to {show(ohms, 'Ω', 3)}"
    return None
