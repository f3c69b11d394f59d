"""The test method. For each batch of parts: load, soak, pre-check, and stress with readouts."""

import math

from stressbench.core.errors import RunStopped
from stressbench.procedures.common.batches import LoadedBatch, load_batches
from stressbench.procedures.common.cells import Batch
from stressbench.procedures.common.fixture import Direct, Matrix, open_fixture
from stressbench.procedures.common.low_current import EmptyFixture
from stressbench.procedures.tddb.bus_watch import BusWatch
from stressbench.procedures.tddb.contact import ContactTest
from stressbench.procedures.tddb.direct_stress import DirectStress
from stressbench.procedures.tddb.history import LeakageHistory
from stressbench.procedures.tddb.readout import Readout
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.runner.run import Run


def sequence(run: Run, recipe: TddbRecipe) -> None:
    fixture = open_fixture(run, recipe.compliance)
    for loaded in load_batches(run, recipe, fixture.sockets):
        volts = math.copysign(recipe.use.voltage, loaded.batch.cell.voltage)
        run.set_status(f"Pre-check at {volts:g} V")
        fixture.measure_empty(volts, recipe.short_above)
        run.once("pre-check", precheck, run, recipe, loaded.batch, fixture, volts)
        if isinstance(fixture, Direct):
            DirectStress(run, recipe, loaded, fixture).carry_out()
        else:
            stress_on_bus(run, recipe, loaded, fixture)


def precheck(run: Run, recipe: TddbRecipe, batch: Batch, fixture: Direct | Matrix, volts: float) -> None:
    """At use voltage, screen out shorts and open contacts: they are not lifetimes."""
    states, currents, at_half = {}, {}, {}
    for socket, name in enumerate(batch.names, start=1):
        reading = fixture.measure_cold(socket, volts)
        run.record(name, "current_a", reading.current, reading.flag, "pre-check")
        empty = fixture.empty_at(socket)
        contact, net = ContactTest.of(recipe, batch.cell, empty), empty.subtract(reading, volts).current
        if net is None or abs(net) > recipe.short_above:
            states[name] = "short"
        else:
            states[name], currents[name] = (
                "open" if contact.is_open_at_use(abs(net)) else "stressed",
                abs(net),
            )
        if states[name] == "stressed" and isinstance(fixture, Direct) and contact.needs_lower_voltage:
            reading = fixture.measure_cold(socket, half := batch.cell.voltage / 2)
            run.record(name, "current_a", reading.current, reading.flag, "pre-check at half the stress")
            at_half[name] = {"half_stress_a": abs(empty.subtract(reading, half).current or 0.0)}
    if isinstance(fixture, Matrix) and "short" in states.values():
        fixture.measure_empty(volts, recipe.short_above)  # a relay may have stuck meanwhile
    if len(states) > 2 and set(states.values()) == {"open"}:
        raise RunStopped(
            "Every socket reads open. Check that the parts are in, and the cables and terminals."
        )
    for socket, (name, state) in enumerate(states.items(), start=1):
        place = {"cell": batch.cell_number, "socket": socket} | at_half.get(name, {})
        run.record_result("unit", name, **place, state=state, precheck_a=currents.get(name))
        if state != "stressed":
            run.note("screened", f"{name} is screened out: {state} at {volts:g} V.")


def stress_on_bus(run: Run, recipe: TddbRecipe, loaded: LoadedBatch, fixture: Matrix) -> None:
    units = units_still_good(run, recipe, loaded.batch, fixture.empty)
    if not units:
        return
    readout = Readout(run, recipe, loaded.batch, fixture, units)
    fixture.bias(units, loaded.batch.cell.voltage)
    readout.bus.clock.join(unit.name for unit in units)
    ahead_of = None
    while True:
        is_last = loaded.is_done([unit.name for unit in units])
        readout.take(ahead_of)
        if is_last or not units:
            break
        ahead_of = await_readout(run, loaded, readout.bus, [unit.name for unit in units])
    for unit in units:
        readout.conclude(unit, "survived")
    run.stress.stop(unit.name for unit in units)
    run.commit()
    fixture.release()


def await_readout(run: Run, loaded: LoadedBatch, bus: BusWatch, names: list[str]) -> float | None:
    """Watch the bus until a readout is due. If its alarm comes first, returns when that would have been."""
    due = loaded.next_readout(names)
    while True:
        began, stressed = run.elapsed, {name: run.stress.certain(name) for name in names}
        waited = loaded.wait_until(due, names, watch=bus.alarm)
        if waited.quiet_s:
            bus.clock.note_unchanged(began + waited.quiet_s)
            bus.extend_good_time({name: seconds + waited.quiet_s for name, seconds in stressed.items()})
        if waited.alarm:
            return due
        if loaded.is_due(due, names):
            return None


def units_still_good(run: Run, recipe: TddbRecipe, batch: Batch, empty: EmptyFixture) -> list[LeakageHistory]:
    """With their histories, which after a resumption reach back before it."""
    record = run.read_back()
    fates = record.findings("unit")
    units = {
        name: LeakageHistory(
            name, fates[name]["socket"], recipe.breakdown, fates[name].get("precheck_a", 0.0)
        )
        for name in batch.names
        if fates[name]["state"] == "stressed"
    }
    if any(map(run.stress.certain, units)):
        for reading in record.readings("current_a"):
            if reading.unit in units and reading.phase == "stress":
                net = (reading.value or 0.0) - empty.current_at(batch.cell.voltage)
                units[reading.unit].accept(net, reading.stress_s or 0.0)
    return list(units.values())
