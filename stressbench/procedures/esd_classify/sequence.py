"""Classifying a part: up the ladder of levels, with fresh units at each, until one fails."""

from collections.abc import Iterator
from itertools import count
from typing import Any

from stressbench.core.errors import RunStopped
from stressbench.instruments.esd_tester.role import EsdTester, pins_by_level
from stressbench.procedures.common import post_test, sheets
from stressbench.procedures.common.esd_bench import check_humidity
from stressbench.procedures.esd_classify import leakage
from stressbench.procedures.esd_classify.recipe import ClassifyRecipe
from stressbench.procedures.esd_classify.sheet import ZapSheet
from stressbench.results.verdict import Verdict
from stressbench.runner.run import Run

_MOST_REJECTS = 3  # in a row: after that, the fixture is likelier at fault than the parts


def sequence(run: Run, recipe: ClassifyRecipe) -> None:
    if recipe.model == "CDM":
        check_humidity(run)
    classification = _Classification(run, recipe)
    classification.climb()
    classification.test_corners()


class _Classification:
    def __init__(self, run: Run, recipe: ClassifyRecipe) -> None:
        self._run, self._recipe = run, recipe
        self._tester: EsdTester = run["tester"]
        self._fresh_units: Iterator[str] = (f"U{number}" for number in count(1))
        self._where: tuple[str, str] | None = None  # the unit in hand, and its place
        self._rejects = 0
        self._outcomes: dict[float, Verdict] = {}  # of each level, with every pin stressed
        self._corners_only = False

    def climb(self) -> None:
        """If the first level fails, go down instead, to the one that passes."""
        ladder = self._recipe.ladder
        first = ladder.index(self._recipe.start)
        going_down = self._fails(ladder[first])
        for level in ladder[:first][::-1] if going_down else ladder[first + 1 :]:
            if self._fails(level) != going_down:
                return

    def test_corners(self) -> None:
        """On fresh units, unless every pin has passed the corners' level or the part has already failed."""
        corners, target = self._recipe.corners, self._recipe.target
        if not (corners and target):
            return
        if any(level <= target and outcome == "fail" for level, outcome in self._outcomes.items()):
            return
        if self._outcomes.get(corners.target) != "pass" or any(
            level < corners.target and outcome != "pass" for level, outcome in self._outcomes.items()
        ):
            self._corners_only = True
            self._test_level(corners.target)

    def _fails(self, level: float) -> bool:
        self._outcomes[level] = self._test_level(level)
        return self._outcomes[level] == "fail"

    def _test_level(self, level: float) -> Verdict:
        outcome = self._test_sample(level, attempt=1)
        return self._test_sample(level, attempt=2) if outcome == "fail" and self._recipe.retest else outcome

    def _test_sample(self, level: float, attempt: int) -> Verdict:
        outcomes: list[Verdict] = []
        while len(outcomes) < self._recipe.units:
            unit = next(self._fresh_units)
            if outcome := self._run.once(f"unit {unit}", self._test_unit, unit, level, attempt):
                outcomes.append(outcome)
            if self._rejects >= _MOST_REJECTS:
                raise RunStopped(
                    f"{_MOST_REJECTS} units in a row failed their pre-test, {unit} the last. Check the "
                    "socket, the wiring and the leakage limit."
                )
        return post_test.combined(outcomes)

    def _test_unit(self, unit: str, level: float, attempt: int) -> Verdict | None:
        """None if the unit can't count, and another must take its place."""
        run, recipe = self._run, self._recipe
        run.set_status(f"Unit {unit} at {level:g} V" + (", corner pins" if self._corners_only else ""))
        stress: dict[str, Any] = {"level": level, "attempt": attempt}
        if self._corners_only:
            stress["corners_only"] = True

        def set_aside(reason: str) -> None:
            run.record_result("unit", unit, **stress, set_aside=reason)
            run.note("warning", f"{unit} is set aside, and a fresh unit takes its place. {reason}")

        before = run.once("before", self._trace, unit, "before")
        if recipe.leakage and (bad := leakage.bad_pins(before, recipe.leakage)):
            self._rejects += 1
            set_aside(f"It failed its pre-test. {leakage.in_words(bad)}")
            return None
        self._rejects = 0
        failed_pins: list[str] = []
        if self._goes_by_sheet(unit):
            failed_pins, blank = run.once("sheet", self._work_sheet, unit, level)
            if blank:
                set_aside(f"Its sheet has no result for {blank:,} of the pulses.")
                return None
        elif not run.once("stress", self._stress, unit, level):
            set_aside("The run stopped in the middle of a pulse, so it may have had too few.")
            return None
        after = run.once("after", self._trace, unit, "after")
        if any(curve["open"] for curve in after.values()):
            after = run.once("reseated", self._reseat_and_trace, unit)
        changed = leakage.changed_pins(before, after, recipe.leakage) if recipe.leakage else {}
        if failed_pins:
            reason = f"The operator's sheet has a failure at pin {', '.join(failed_pins)}."
            outcome = post_test.record(run, unit, "fail", "entered", reason)
        else:
            outcome = self._post_test(unit, changed)
        run.record_result("unit", unit, **stress, pins=changed)
        if outcome == "fail":
            run.note("failure", f"{unit} failed at {level:g} V. {leakage.in_words(changed)}".strip())
        return outcome

    def _goes_by_sheet(self, unit: str) -> bool:
        """A unit that was begun without one is finished that way."""
        if not (self._tester.by_hand and self._tester.binding.sheets):
            return False
        return not any(f"/unit {unit}/stress" in step for step in self._run.read_back().steps())

    def _work_sheet(self, unit: str, level: float) -> tuple[list[str], int]:
        sheet = ZapSheet(self._recipe, level, self._corners_only)
        self._put(unit, "the tester")
        task = f"{self._run['tester'].instruction(sheet.zaps, self._recipe.interval)} Then disarm the tester."
        details = {"pins": pins_by_level(sheet.zaps), "count": len(sheet.zaps)}
        return sheets.collect(self._run, sheet.blank(unit), task, sheet.read, "zap-sheet", **details)

    def _stress(self, unit: str, level: float) -> bool:
        """False if a pulse is in doubt. Making it again would overstress the unit, and going on might not."""
        run, tester, interval = self._run, self._tester, self._recipe.interval

        def fire() -> bool:
            if tester.by_hand:
                tester.fire_all([zap for _, zap in self._recipe.zaps(level, self._corners_only)], interval)
            else:
                tester.fire()
            return True

        self._put(unit, "the tester")
        if tester.by_hand:
            return run.irreversible(f"{unit}, {level:g} V, every pulse", fire) is not None
        for name, zap in run.steps("pulse", self._recipe.zaps(level, self._corners_only)):
            tester.aim(zap, interval)
            if run.irreversible(f"{unit}, {level:g} V, {name}", fire) is None:
                return False
        return True

    def _trace(self, unit: str, when: str) -> leakage.Curves:
        if self._recipe.leakage is None:
            return {}
        self._put(unit, "the leakage fixture" if "switch" in self._run else "the tester")
        return leakage.trace(self._run, self._recipe.device, self._recipe.leakage, unit, when)

    def _reseat_and_trace(self, unit: str) -> leakage.Curves:
        """A bad contact looks like a fused pin, and must not fail the part."""
        self._run.note("warning", f"{unit} has an open pin. It is to be taken out, and traced once more.")
        self._where = None
        return self._trace(unit, "after")

    def _post_test(self, unit: str, changed: dict[str, str]) -> Verdict:
        if self._recipe.post_test == "entered":
            return post_test.enter(self._run, unit)
        if self._recipe.post_test == "imported":
            return post_test.record(self._run, unit, "pending", "imported")
        bad = {pin: what for pin, what in changed.items() if what != leakage.SHIFTED}
        return post_test.record(self._run, unit, "fail" if bad else "pass", "measured", leakage.in_words(bad))

    def _put(self, unit: str, place: str) -> None:
        if self._where != (unit, place):
            pins = [pin.number for pin in self._recipe.device.pins]
            self._run.ask(f"Put the unit marked {unit} in {place}.", "load", unit=unit, pins=pins)
            self._where = (unit, place)
