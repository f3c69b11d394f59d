"""A readout of the units on a stress bus: measure each, and take the broken ones off once that is sure."""

import math
from typing import Any

from stressbench.core.errors import InstrumentError
from stressbench.core.quantities import show_duration
from stressbench.procedures.common.cells import Batch
from stressbench.procedures.common.fixture import Matrix
from stressbench.procedures.tddb.bus_watch import BusWatch, bus_would_show_breakdown
from stressbench.procedures.tddb.contact import LOST_CONTACT, ContactTest
from stressbench.procedures.tddb.history import HARD, LeakageHistory
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.runner.run import Run


class Readout:
    def __init__(
        self, run: Run, recipe: TddbRecipe, batch: Batch, fixture: Matrix, units: list[LeakageHistory]
    ) -> None:
        """Units that leave the test are removed from `units`."""
        self.bus = BusWatch(run, fixture, batch.cell.voltage, units)
        self._run, self._recipe, self._batch, self._fixture, self._units = run, recipe, batch, fixture, units
        self._contact = ContactTest.of(recipe, batch.cell, fixture.empty)
        # Failures whose intervals end at the next readout.
        self._open_ended: list[tuple[LeakageHistory, dict[str, Any]]] = []

    def take(self, ahead_of: float | None = None) -> None:
        """If the bus's alarm has called this readout, `ahead_of` is the stress time of the scheduled one."""
        run, fixture = self._run, self._fixture
        before = self.bus.read()
        self._end_intervals()
        run.record("stress", "voltage_v", before.voltage, phase="breakdown" if before.flag else "stress")
        run.check()
        tolerance = self.bus.margin
        watched = self.bus.would_see_loss or not any(unit.current for unit in self._units)
        faults = [self._scan(unit) for unit in self._units]
        if watched and faults[1:] and set(faults) == {LOST_CONTACT}:
            raise InstrumentError("Every socket reads open. Check the meter's cable, and the fixture.")
        suspects = [unit for unit, fault in zip(self._units, faults, strict=True) if fault]
        for unit in suspects:
            self._confirm(unit, tolerance, ahead_of)
            if self._units:
                self.bus.read_during_scan()
        if not self._units:
            return
        if not suspects:
            fixture.check_meter(tolerance)
        after = self.bus.read()
        if not suspects:
            self.bus.account_for(before, after)
        if self.bus.falls_short(after):
            self._deal_with_cut_off(watched)

    def conclude(self, unit: LeakageHistory, state: str, **more: Any) -> None:
        where = {"cell": self._batch.cell_number, "socket": unit.socket}
        good = {"good_until_s": unit.good_until, "charge_c": unit.charge_at(unit.good_until)}
        self._run.record_result("unit", unit.name, state=state, **where, **good | more)

    def _deal_with_cut_off(self, watched: bool) -> None:
        cut_off = self._fixture.cut_off(self._units)
        if watched and len(cut_off) == len(self._units):  # found at once, so no unit has false credit
            raise InstrumentError(
                "The stress bus reaches no unit. Check its cable, the SMU's terminals, and whether a relay "
                "is stuck open."
            )
        for unit in cut_off:
            unit.good_until = unit.read_before  # this readout's stress time was never really applied
        if cut_off:
            self._withdraw(cut_off, "is cut off from the stress bus, by a relay that is stuck open")

    def _scan(self, unit: LeakageHistory) -> str | None:
        """A unit's turn in the scan."""
        fault = self._measure(unit, from_bus=True)
        if fault:
            unit.bad_by = self._run.stress.at_most(unit.name)
        if self.bus.clock.state != "off":  # a short does not heal
            self.bus.read_during_scan()
        return fault

    def _measure(self, unit: LeakageHistory, from_bus: bool, tolerance: float | None = None) -> str | None:
        """A good unit goes back on the bus. Any other is set aside, and what is wrong is returned."""
        run, fixture, clock = self._run, self._fixture, self.bus.clock
        began = run.elapsed
        fixture.take(unit, from_bus=from_bus)
        taken = run.elapsed
        clock.move_to_meter(unit.name, began)
        raw = [fixture.meter.measure() for _ in range(self._recipe.breakdown.readings)]
        samples = [fixture.empty.subtract(reading, self._batch.cell.voltage) for reading in raw]
        current = samples[-1].current
        if current is not None and abs(current) < (unit.current or math.inf) / 2:
            fixture.verify()
        fault = unit.breakdown_in(samples, fixture.empty.noise)
        if current is not None and fault != HARD and self._reads_open(unit, abs(current)):
            fault = LOST_CONTACT
        readings = [(unit.name, reading.current, reading.flag) for reading in raw]
        run.record_many("current_a", readings, "breakdown" if fault else "stress")
        if not fault:
            unit.accept(current or 0.0, run.stress.certain(unit.name))
            if clock.state != "on":
                run.stress.doubt([unit.name])  # it loses its stress as one of the next two relays moves
            fixture.give_back(unit)
            clock.join([unit.name])
            return None
        if from_bus:
            clock.note_short_removed(began, taken)
        unit.rise = math.inf if current is None else abs(current) - (unit.current or 0.0)
        if tolerance is not None:
            fixture.check_meter(tolerance, unit)
        fixture.set_aside(unit)
        run.stress.doubt([unit.name])
        return fault

    def _reads_open(self, unit: LeakageHistory, amperes: float) -> bool:
        floor = self._fixture.meter.current_floor
        return self._contact.reads_open(unit, amperes, unit.current is not None, floor)

    def _screen_out(self, unit: LeakageHistory) -> None:
        unit.good_until = 0.0
        self._leave(unit, "open")
        self._run.note(
            "screened",
            f"{unit.name} is screened out: at {self._batch.cell.voltage:g} V its current can't be told from "
            "an empty socket's.",
        )

    def _confirm(self, unit: LeakageHistory, tolerance: float, ahead_of: float | None) -> None:
        """Re-measure a suspected breakdown with the other suspects off, after checking for stuck relays."""
        run = self._run
        bad_by = unit.bad_by
        self._fixture.check_meter(tolerance)
        fault = self._measure(unit, from_bus=False, tolerance=tolerance)
        if fault is None:
            run.note("warning", f"{unit.name} gave one bad reading, then a good one. It stays under stress.")
        elif fault == LOST_CONTACT and unit.current is None:
            self._screen_out(unit)
        elif fault == LOST_CONTACT:
            self._withdraw([unit], "has lost contact, or its relay to the meter is stuck open")
        else:
            fate = {"criterion": fault, "failed_by_s": bad_by, "charge_at_most_c": unit.charge_at(bad_by)}
            unseen_before = not bus_would_show_breakdown(unit.criteria, unit.headroom, tolerance)
            if ahead_of is not None and unit.rise > tolerance and unseen_before:
                # It may have broken softly at any time since its last readout. An interval that ended at the
                # alarm which it raised itself would shorten the fitted life, so it runs to the next readout.
                early = max(ahead_of - run.stress.certain(unit.name), 0.0)
                fate |= {"found_s": bad_by, "failed_by_s": bad_by + early, "charge_c": unit.charge_at(bad_by)}
                self._open_ended.append((unit, fate))
            self._leave(unit, "failed", **fate)
            when = f"after {show_duration(bad_by)} at {self._batch.cell}"
            run.note("failure", f"{unit.name} broke down ({fault}) {when}.")

    def _end_intervals(self) -> None:
        while self._open_ended:
            unit, fate = self._open_ended.pop()
            now = max(fate["found_s"], *(self._run.stress.at_most(other.name) for other in self._units))
            self.conclude(unit, "failed", **fate | {"failed_by_s": now})

    def _withdraw(self, units: list[LeakageHistory], why: str) -> None:
        """The bench's fault, not the parts': each counts as a survivor for as long as it was known good."""
        for unit in units:
            unit.good_until = min(unit.good_until, unit.read_at)
            self._leave(unit, "withdrawn", reason=why)
        fates = " ".join(
            f"{unit.name} in socket {unit.socket} {why}. It is withdrawn, as a survivor of "
            f"{show_duration(unit.good_until)}."
            for unit in units
        )
        raise InstrumentError(f"{fates} Check the fixture; the others can go on.")

    def _leave(self, unit: LeakageHistory, state: str, **more: Any) -> None:
        self._run.stress.stop([unit.name])
        self._units.remove(unit)
        self.conclude(unit, state, **more)
