"""The test method. For each transistor: load, soak, measure, and then stress and measure in turn."""

from collections.abc import Mapping
from typing import Any

from stressbench.analysis.transistor import TransferCurve
from stressbench.core.errors import RunStopped
from stressbench.procedures.common.batches import LoadedBatch, load_batches
from stressbench.procedures.transistor.readout import BadPart, Readout, change_of
from stressbench.procedures.transistor.recipe import TransistorRecipe
from stressbench.procedures.transistor.terminals import Terminals
from stressbench.runner.run import Run


def sequence(run: Run, recipe: TransistorRecipe) -> None:
    for loaded in load_batches(run, recipe, sockets=1):
        (name,) = loaded.batch.names
        terminals = Terminals(run, recipe, loaded.batch.cell)
        run.once("initial readout", measure_fresh, run, recipe, terminals, name)
        unit = run.read_back().findings("unit")[name]
        if unit["state"] == "stressed":
            stress_and_measure(run, recipe, terminals, loaded, unit)
        terminals.switch_off()


def measure_fresh(run: Run, recipe: TransistorRecipe, terminals: Terminals, name: str) -> None:
    """Every change is taken from these values. A part that is bad already is screened out."""
    run.set_status(f"Measuring {name} before stress")
    readout = Readout(run, recipe, terminals, name)
    try:
        curve = readout.before_stress()
    except BadPart as reason:
        readout.record("pre-check")
        run.record_result("unit", name, state="screened", detail=str(reason))
        run.note("screened", f"{name} is screened out: {reason}.")
    else:
        readout.record("stress")
        run.record_result("unit", name, state="stressed", initial=readout.values, curve=vars(curve))


def stress_and_measure(
    run: Run, recipe: TransistorRecipe, terminals: Terminals, loaded: LoadedBatch, unit: Mapping[str, Any]
) -> None:
    batch, criterion, curve = loaded.batch, recipe.criterion, TransferCurve(**unit["curve"])
    (name,) = batch.names
    terminals.hold_drain_range(min(amps for amps in curve.amps if amps > recipe.threshold_current))
    for number, due in run.steps("readout", enumerate(batch.readouts.times(batch.cell.duration), start=1)):
        readout = Readout(run, recipe, terminals, name)
        try:
            unbroken_s = stress_until(run, recipe, terminals, loaded, due, readout)
            readout.after_stress(curve)
        except BadPart as reason:
            readout.record("breakdown")
            return end_early(run, name, unit, str(reason), is_at_start=number == 1)
        readout.record("stress")
        certain_s = run.stress.certain(name)
        times = {"stress_s": certain_s, "doubtful_s": run.stress.at_most(name) - certain_s}
        run.record_result(
            "readout", f"{name} {number}", unit=name, unbroken_s=unbroken_s, **times, **readout.values
        )
        if (
            criterion.stop
            and abs(change_of(criterion.parameter, unit["initial"], readout.values)) >= criterion.limit
        ):
            break
    run.record_result("unit", name, **{**unit, "state": "finished"})
    return None


def stress_until(
    run: Run,
    recipe: TransistorRecipe,
    terminals: Terminals,
    loaded: LoadedBatch,
    due: float,
    readout: Readout,
) -> float:
    """Leaves the stress on, and returns for how long it has been so."""
    names = loaded.batch.names
    terminals.bias(*recipe.stress_of(loaded.batch.cell))
    run.stress.start(names)
    began = run.elapsed

    def in_compliance() -> bool:
        return terminals.read("gate").limited or terminals.read("drain").limited

    is_limited = in_compliance()
    while not (is_limited or loaded.is_due(due, names)):
        is_limited = loaded.wait_until(due, names, watch=in_compliance).alarm
    samples = {role: terminals.read(role) for role in terminals.roles}
    readout.values |= {f"stress_{role}_a": one.current for role, one in samples.items() if not one.limited}
    if limited := [role for role, sample in samples.items() if sample.limited]:
        raise BadPart(f"its {limited[0]} current reached the compliance under stress")
    if is_limited:
        raise BadPart("its current reached the compliance for a moment under stress")
    return run.elapsed - began


def end_early(run: Run, name: str, unit: Mapping[str, Any], reason: str, *, is_at_start: bool) -> None:
    """A lifted probe reads as a broken part does, so the failure is unconfirmed."""
    run.record_result("unit", name, **{**unit, "state": "unconfirmed", "detail": reason})
    run.note("failure", f"{name} left the test: {reason}.", unit=name)
    run.commit()
    if is_at_start:
        raise RunStopped(
            f"{name} did not last until its first readout: {reason}. The next units may go the same way. "
            "Check the stress voltage and the compliance. `resume` goes on with the next unit."
        )
