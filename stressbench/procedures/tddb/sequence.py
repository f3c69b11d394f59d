"""The test method. For each batch of parts: load, soak, pre-check, and stress with readouts."""

import math

from stressbench.core.errors import RunStopped
from stressbench.core.quantities import show_duration
from stressbench.procedures.tddb.fixture import LoneSmu, Matrix
from stressbench.procedures.tddb.readout import Readout
from stressbench.procedures.tddb.recipe import Batch, TddbRecipe
from stressbench.procedures.tddb.unit import Unit
from stressbench.runner.run import Run

_CHAMBER_RATE = 4 / 60  # °C a second, for estimates only
_ON_TIME_S = 1e-3


def sequence(run: Run, recipe: TddbRecipe) -> None:
    fixture = Matrix(run, recipe.compliance) if "switch" in run else LoneSmu(run, recipe.compliance)
    batches = recipe.batches(len(run.station.wiring.lines["stress"]) if "switch" in run else 1)
    for number, batch in run.steps("batch", enumerate(batches)):
        title = f"Batch {number + 1} of {len(batches)} at {batch.cell}"
        later_s = sum(time_for(each, recipe) for each in batches[number + 1 :])
        stressed_s = max(map(run.stress.certain, batch.names))  # before a resumption
        run.set_status(title, time_for(batch, recipe) - stressed_s + later_s)
        if len(batches) > 1 or len(batch.names) > 1:
            run.once("load", load, run, recipe, batch)
        if batch.cell.temperature is not None:
            run.soak(batch.cell.temperature, recipe.soak)
        run.once("pre-check", precheck, run, recipe, batch, fixture)
        stress(run, recipe, batch, fixture, title, later_s)


def load(run: Run, recipe: TddbRecipe, batch: Batch) -> None:
    if batch.cell.temperature is not None:
        run.cool_for_handling(recipe.soak)
    first, last, count = batch.names[0], batch.names[-1], len(batch.names)
    task = f"Put units {first} to {last} in sockets 1 to {count}" if count > 1 else f"Connect unit {first}"
    run.ask(f"{task}, for {batch.cell}. The sources are off.", "load", units=batch.names)


def precheck(run: Run, recipe: TddbRecipe, batch: Batch, fixture: LoneSmu) -> None:
    """At use voltage, screen out shorts and open contacts: they are not lifetimes."""
    run.set_status(f"Pre-check at {recipe.use.voltage:g} V")
    volts, states = math.copysign(recipe.use.voltage, batch.cell.voltage), {}
    for socket, name in enumerate(batch.names, start=1):
        found = fixture.measure_cold(Unit(name, socket, recipe.breakdown), volts)
        run.record(name, "current_a", found.current, found.flag, "pre-check")
        size = math.inf if found.current is None else abs(found.current)
        states[name] = (
            "short"
            if size > recipe.short_above
            else "open"
            if size < recipe.precheck.open_below
            else "stressed"
        )
    if isinstance(fixture, Matrix) and "short" in states.values():
        empty = fixture.measure_cold(None, volts).current
        if empty is None or abs(empty) > recipe.short_above:
            raise RunStopped(
                "The meter finds a short with no socket on it. A relay on its line is stuck closed."
            )
    if len(states) > 2 and set(states.values()) == {"open"}:
        raise RunStopped(
            "Every socket reads open. Check that the parts are in, and the cables and terminals."
        )
    for socket, (name, state) in enumerate(states.items(), start=1):
        run.record_result("unit", name, cell=batch.cell_number, socket=socket, state=state)
        if state != "stressed":
            run.note("screened", f"{name} is screened out: {state} at {volts:g} V.")


def stress(run: Run, recipe: TddbRecipe, batch: Batch, fixture: LoneSmu, title: str, later_s: float) -> None:
    cell, schedule = batch.cell, batch.cell.readouts or recipe.readouts
    units = units_still_good(run, recipe, batch)
    if not units:
        return
    readout = Readout(run, recipe, batch, fixture, units)
    fixture.bias(units, cell.voltage)
    run.stress.start(unit.name for unit in units)
    ahead_of = None
    while True:
        is_last = min(run.stress.certain(unit.name) for unit in units) >= cell.duration - _ON_TIME_S
        readout.take(ahead_of)
        if is_last or not units:
            break
        stressed = {unit.name: run.stress.certain(unit.name) for unit in units}
        least = min(stressed.values())
        due = schedule.next_after(least + _ON_TIME_S, cell.duration)
        progress = f"{len(units)} of {len(batch.names)} good, next readout at {show_duration(due)}"
        run.set_status(f"{title}: {progress}", cell.duration - least + later_s)
        waited = run.wait(due - least, watch=readout.bus.alarm)
        ahead_of = due if waited.alarm else None
        if waited.quiet_s:
            readout.bus.extend_good_time(
                {name: seconds + waited.quiet_s for name, seconds in stressed.items()}
            )
    for unit in units:
        readout.conclude(unit, "survived")
    run.stress.stop(unit.name for unit in units)
    run.commit()
    fixture.release()


def units_still_good(run: Run, recipe: TddbRecipe, batch: Batch) -> list[Unit]:
    """With their histories, which after a resumption reach back before it."""
    record = run.read_back()
    fates = record.findings("unit")
    units = {
        name: Unit(name, fates[name]["socket"], recipe.breakdown)
        for name in batch.names
        if fates[name]["state"] == "stressed"
    }
    if any(map(run.stress.certain, units)):
        for reading in record.readings("current_a"):
            if reading.unit in units and reading.phase == "stress":
                units[reading.unit].accept(reading.value or 0.0, reading.stress_s or 0.0)
    return list(units.values())


def time_for(batch: Batch, recipe: TddbRecipe) -> float:
    """An estimate, with the chamber's way up and down."""
    seconds = batch.cell.duration + len(batch.names)
    if batch.cell.temperature is not None:
        seconds += recipe.soak.time + 2 * abs(batch.cell.temperature - 25) / _CHAMBER_RATE
    return seconds
