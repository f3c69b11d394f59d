"""The steps that stress-and-measure tests share: load and soak each batch, then stress between readouts."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import Any, Generic

from stressbench.core.quantities import show_duration
from stressbench.instruments.chamber.role import Chamber
from stressbench.procedures.common.cells import AnyCell, Batch, BatchRecipe, show_die
from stressbench.procedures.common.handling import handle_units
from stressbench.procedures.common.schedule import ON_TIME_S, Readouts
from stressbench.runner.conditions import Waited
from stressbench.runner.procedure import Needs
from stressbench.runner.run import Run

_CHAMBER_RATE = 4 / 60  # °C a second, for estimates only
_ZEROING_S, _PRECHECK_S = 3.0, 2.0  # for a batch, and for each unit
POLL_S, _SHORTEST_POLL_S = 1.0, 0.05
_POLL_PER_AGE = 0.01
_SCAN_PER_DURATION = 0.01


def plan_batches(
    recipe: BatchRecipe[AnyCell], needs: Needs, sockets: int
) -> tuple[list[Batch[AnyCell]], float]:
    """Ask for the chamber. Returns the batches, and about how long they take."""
    for number, cell in enumerate(recipe.cells):
        if cell.temperature is not None:
            needs.role("chamber", Chamber, "cells", number, "temperature")
            needs.level("chamber", "temperature", cell.temperature, "cells", number, "temperature")
    batches = recipe.batches(sockets)
    return batches, _seconds_for(batches, recipe)


def warn_if_too_slow(
    recipe: BatchRecipe[AnyCell], needs: Needs, sockets: int, scan_s: Callable[[int, Readouts], float]
) -> None:
    """`scan_s` gives the length of a readout of so many units, on such a schedule."""
    for number, cell in enumerate(recipe.cells):
        units = min(cell.units, sockets)
        readouts = cell.readouts or recipe.readouts
        seconds, gap = scan_s(units, readouts), readouts.shortest_gap(cell.duration)
        takes = f"the fixture is too slow for this: a readout takes about {show_duration(round(seconds, 2))}"
        if units > 1 and seconds > _SCAN_PER_DURATION * cell.duration:
            needs.warn(
                f"{takes} for {units} units. Lives that are not much longer than that are recorded as wide "
                "intervals. Use a lower stress for longer, or fewer units at a time",
                *("cells", number, "duration"),
            )
        elif seconds > gap:
            needs.warn(
                f"{takes}, and some of cell {number + 1}'s are {show_duration(gap)} apart. Those that come "
                "too soon are left out. Space them further apart",
                *(("cells", number, "readouts") if cell.readouts else ("readouts",)),
            )


class LoadedBatch(Generic[AnyCell]):
    """A batch that is in the sockets, at its temperature."""

    def __init__(self, run: Run, batch: Batch[AnyCell], title: str, later_s: float) -> None:
        self.batch, self._run, self._title, self._later_s = batch, run, title, later_s

    def is_done(self, units: Sequence[str]) -> bool:
        """Whether these units have had all their stress."""
        return self._least_stress(units) >= self.batch.cell.duration - ON_TIME_S

    def next_readout(self, units: Sequence[str]) -> float:
        """In stress time."""
        return self.batch.readouts.next_after(self._least_stress(units) + ON_TIME_S, self.batch.cell.duration)

    def is_due(self, due: float, units: Sequence[str]) -> bool:
        return self._least_stress(units) >= due - ON_TIME_S

    def wait_until(self, due: float, units: Sequence[str], watch: Callable[[], bool] | None = None) -> Waited:
        """Until the units have had this much stress, or `watch` ends the wait. Early on, `watch` is called
        more often than every second, so that short lives are timed as closely as long ones. The wait
        then ends early, for the next to slow down: loop until `is_due`."""
        least = self._least_stress(units)
        self.show_progress(units, f"next readout at {show_duration(due)}", due - least)
        if watch is None or least >= POLL_S / _POLL_PER_AGE:
            return self._run.wait(due - least, watch=watch, every=POLL_S)
        every = max(_POLL_PER_AGE * least, _SHORTEST_POLL_S)
        return self._run.wait(min(due - least, 2 * every / _POLL_PER_AGE), watch=watch, every=every)

    def show_progress(self, units: Sequence[str], doing: str, readout_in_s: float | None = None) -> None:
        left_s = self.batch.cell.duration - self._least_stress(units) + self._later_s
        self._run.set_status(
            f"{self._title}: {len(units)} of {len(self.batch.names)} good, {doing}",
            left_s,
            readout_in_s=readout_in_s,
        )

    def _least_stress(self, units: Sequence[str]) -> float:
        return min(map(self._run.stress.certain, units))


def load_batches(
    run: Run,
    recipe: BatchRecipe[AnyCell],
    sockets: int,
    before_soak: Callable[[Batch[AnyCell]], None] | None = None,
) -> Iterator[LoadedBatch[AnyCell]]:
    """Each batch that is not yet done, once it has been loaded and soaked. `before_soak` is for what is
    measured on packaged parts on their way up to temperature."""
    batches = recipe.batches(sockets)
    soaked_at = None
    for number, batch in run.steps("batch", enumerate(batches)):
        title = f"Batch {number + 1} of {len(batches)} at {batch.cell}"
        stressed_s = max(map(run.stress.certain, batch.names))  # before a resumption
        run.set_status(title, _seconds_for(batches[number:], recipe) - stressed_s)
        celsius = batch.cell.temperature
        if not batch.dies:
            if len(batches) > 1 or len(batch.names) > 1:
                run.once("load", _load, run, recipe, batch)
            handle_units(run, recipe.soak, number)
            if before_soak:
                before_soak(batch)
            if celsius is not None:
                run.soak(celsius, recipe.soak)
        else:  # the chuck stays hot from die to die. The wafer expands, so the probes land after the soak
            if number == 0:
                run.once("load wafer", _load_wafer, run, recipe, batch)
            elif celsius != batches[number - 1].cell.temperature:
                run.once("lift probes", run.ask, "Lift the probes. The chuck's temperature changes next.")
            if celsius is not None and celsius != soaked_at:
                run.soak(celsius, recipe.soak)
                soaked_at = celsius
            run.once("load", _land_probes, run, recipe, batch)
            handle_units(run, None, number)
        yield LoadedBatch(run, batch, title, _seconds_for(batches[number + 1 :], recipe))


def _load(run: Run, recipe: BatchRecipe[AnyCell], batch: Batch[AnyCell]) -> None:
    if batch.cell.temperature is not None:
        run.cool_for_handling(recipe.soak)
    first, last, count = batch.names[0], batch.names[-1], len(batch.names)
    task = f"Put units {first} to {last} in sockets 1 to {count}" if count > 1 else f"Connect unit {first}"
    _ask_to_connect(run, recipe, batch, task)


def _load_wafer(run: Run, recipe: BatchRecipe[AnyCell], batch: Batch[AnyCell]) -> None:
    if batch.cell.temperature is not None:
        run.cool_for_handling(recipe.soak)
    run.ask("Put the wafer on the chuck, with the probes lifted. The sources are off.")


def _land_probes(run: Run, recipe: BatchRecipe[AnyCell], batch: Batch[AnyCell]) -> None:
    places = [f"{name} on {show_die(die)}" for name, die in zip(batch.names, batch.dies, strict=True)]
    if len(places) > 1:
        places = [f"{place} (socket {socket})" for socket, place in enumerate(places, start=1)]
    _ask_to_connect(run, recipe, batch, f"Land the probes on {', '.join(places)}")


def _ask_to_connect(run: Run, recipe: BatchRecipe[AnyCell], batch: Batch[AnyCell], task: str) -> None:
    area: dict[str, Any] = {"relative_area": recipe.relative_area(batch.cell)} if batch.cell.area else {}
    run.ask(f"{task}, for {batch.cell}. The sources are off.", "load", units=batch.names, **area)


def _seconds_for(batches: Sequence[Batch[AnyCell]], recipe: BatchRecipe[AnyCell]) -> float:
    """An estimate, with the chamber's way up and down."""
    seconds = sum(batch.cell.duration + _ZEROING_S + _PRECHECK_S * len(batch.names) for batch in batches)
    heated = [batch.cell.temperature for batch in batches if batch.cell.temperature is not None]
    if recipe.cells[0].dies:
        heated = [celsius for celsius, _ in groupby(heated)]
    return seconds + sum(recipe.soak.time + 2 * abs(celsius - 25) / _CHAMBER_RATE for celsius in heated)
