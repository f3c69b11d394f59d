"""Amending a TDDB test: a cell's length, the readouts, the target, and a unit's socket."""

import json
from collections.abc import Mapping
from typing import Any

from stressbench.core.errors import InputError, suggest
from stressbench.core.quantities import show, show_duration
from stressbench.procedures.common.cells import Batch, show_die
from stressbench.procedures.common.schedule import ON_TIME_S
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.runfile.stress_clock import StressClock
from stressbench.runner.amendment import Amendable, Change, Revision

AMENDABLE = {
    "cells.*.duration": Amendable("lowering"),
    "cells.*.readouts": Amendable("nothing"),
    "readouts": Amendable("nothing"),
    "breakdown.current": Amendable("raising"),
    "soak.timeout": Amendable("nothing"),
    "target": Amendable("any change", "analysis only"),
    "target.life": Amendable("lowering", "analysis only"),
    "target.failed": Amendable("raising", "analysis only"),
    "use": Amendable("any change"),
    **dict.fromkeys(("oxide", "voltage_law", "voltage_law_basis"), Amendable("any change", "analysis only")),
}

Findings = dict[str, dict[str, Any]]


def amend(revision: Revision[TddbRecipe], sockets: int) -> None:
    run = revision.amendment.run
    units, clock, steps = run.findings("unit"), StressClock.of(run), run.steps()
    if revision.changed("breakdown"):
        _check_criterion(revision, units)
    _check_times(revision, units, clock)
    batches = revision.new.batches(sockets)
    extended = [number for number, batch in enumerate(batches) if _reopen(revision, batch, units)]
    moved = _move(revision, batches, units, sockets)
    revision.adds_work = bool(extended)
    for number, batch in enumerate(batches):
        path = f"/batch {number + 1}"
        is_done, is_loaded = steps.get(path, ("",))[0] == "done", f"{path}/load" in steps
        if is_done and number in extended:
            revision.amendment.reopened_steps.append(path)
        # A batch that is under way makes room for an earlier one, and so has to be put back too.
        makes_room = is_loaded and not is_done and any(earlier < number for earlier in extended)
        if (is_done and number in extended and is_loaded) or makes_room or number in moved:
            _ask_to_place(revision, number, batch, units)


def _check_criterion(revision: Revision[TddbRecipe], units: Findings) -> None:
    """Every life is defined by it, so it may change only where none so far would have been another."""
    run, limit = revision.amendment.run, revision.new.breakdown.current
    if any(unit["state"] == "failed" for unit in units.values()) and limit > revision.old.breakdown.current:
        raise InputError(
            "breakdown.current can't be raised: units have left the test by the old one, and nothing shows "
            "when they would have reached the new."
        )
    where = "quantity = 'current_a' AND phase IN ('stress', 'breakdown') AND unit NOT IN ('stress', 'meter')"
    old_limit = revision.old.breakdown.current
    for name, amperes in run.rows(
        "readings", f"{where} AND abs(value) >= ? AND abs(value) < ?", [limit, old_limit], "unit, value"
    ):
        raise InputError(
            f"breakdown.current can't be lowered to this: {name} has read {show(abs(amperes), 'A', 3)}, "
            "and was not measured again to confirm a breakdown."
        )


def _check_times(revision: Revision[TddbRecipe], units: Findings, clock: StressClock) -> None:
    old, new, ages = revision.old, revision.new, []
    for number, (was, now) in enumerate(zip(old.cells, new.cells, strict=True)):
        names, cell = new.names(number), f"cell {number + 1}"
        age = max(map(clock.certain, names))
        states = {units.get(name, {"state": "stressed"})["state"] for name in names}
        if now.duration != was.duration and not states & {"stressed", "survived"}:
            raise InputError(f"No unit of {cell} is left on test, so its duration can't be changed.")
        if now.duration < was.duration and now.duration < age - ON_TIME_S:
            raise InputError(
                f"Units of {cell} have had {show_duration(age)} already. Give a longer duration."
            )
        if "stressed" in states or now.duration > was.duration:
            ages.append(age)
            added = set((now.readouts or new.readouts).at) - set((was.readouts or old.readouts).at)
            if past := [at for at in added if 0 < at < age and at != was.duration]:
                raise InputError(
                    f"Units of {cell} have had {show_duration(age)}, so none can be read out at "
                    f"{show_duration(min(past))} any more. Give a later time."
                )
    if not ages and any("readouts" in change.key.split(".") for change in revision.changes):
        raise InputError("No unit is left to read out. Extend a cell too, as in --set cells.1.duration=...")


def _reopen(revision: Revision[TddbRecipe], batch: Batch, units: Findings) -> bool:
    """Put an extended batch's survivors back on test. Returns whether it has any."""
    if batch.cell.duration <= revision.old.cells[batch.cell_number].duration:
        return False
    survivors = [name for name in batch.names if units.get(name, {}).get("state") == "survived"]
    for name in survivors:
        (first,), *_ = revision.amendment.run.rows("findings", "kind = 'unit' AND key = ?", [name], "data")
        kept = {key: units[name][key] for key in ("socket", "soft") if key in units[name]}
        units[name] = json.loads(first) | kept | {"state": "stressed"}
        revision.amendment.record_result("unit", name, **units[name])
    return bool(survivors)


def _move(revision: Revision[TddbRecipe], batches: list[Batch], units: Findings, sockets: int) -> set[int]:
    """Returns the numbers of the batches that this touches."""
    on_test = {name.casefold(): name for name, unit in units.items() if unit["state"] == "stressed"}
    touched = set()
    for typed, socket in revision.moves.items():
        if (name := on_test.pop(typed.casefold(), None)) is None:
            raise InputError(f"No unit '{typed}' is on test. {suggest(typed, [*on_test][:20])}")
        number = next(number for number, batch in enumerate(batches) if name in batch.names)
        free = set(range(1, sockets + 1)) - {units[other]["socket"] for other in batches[number].names}
        if socket not in free:
            raise InputError(
                f"There is no free socket {socket}. Free: {', '.join(map(str, sorted(free))) or 'none'}."
            )
        revision.changes.append(Change(f"the socket of {name}", str(units[name]["socket"]), str(socket)))
        units[name] = units[name] | {"socket": socket}
        revision.amendment.record_result("unit", name, **units[name])
        touched.add(number)
    return touched


def _ask_to_place(
    revision: Revision[TddbRecipe], number: int, batch: Batch, units: Mapping[str, Any]
) -> None:
    places = {
        units[name]["socket"] if name in units else socket: name
        for socket, name in enumerate(batch.names, start=1)
        if units.get(name, {"state": "stressed"})["state"] == "stressed"
    }
    if places:
        listed = ", ".join(f"{name} in socket {socket}" for socket, name in sorted(places.items()))
        if dies := dict(zip(batch.names, batch.dies, strict=False)):
            landings = (
                f"{name} on {show_die(dies[name])} (socket {n})" for n, name in sorted(places.items())
            )
            listed = f"the probes on {', '.join(landings)}"
        by_socket = [places.get(socket) for socket in range(1, max(places) + 1)]
        revision.amendment.ask_before_going_on(
            f"Put {listed}, for {batch.cell}.", "load", batch=number, units=by_socket
        )
