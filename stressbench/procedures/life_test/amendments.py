"""Amending a life or environmental test: its length, readouts, limits and sockets."""

import re
from typing import Any

from stressbench.core.errors import InputError, suggest
from stressbench.core.quantities import show
from stressbench.core.wording import first_few
from stressbench.procedures.common.schedule import ON_TIME_S
from stressbench.procedures.life_test.readout_checks import readout_window
from stressbench.procedures.life_test.recipe import LifeTestRecipe, SaltRecipe, SteadyRecipe
from stressbench.procedures.life_test.unit_tracker import TESTER_FAILED, TrackedUnit, UnitTracker
from stressbench.readers.unit_results import Tested
from stressbench.runfile.reader import RunFile
from stressbench.runner.amendment import Amendable, Change, Revision

_LENGTHS = ("duration", "cycles", "condition")
_RULES = {
    **dict.fromkeys(("duration", "cycles", "readouts", "log_every"), Amendable("nothing")),
    "parameters.*.min": Amendable("lowering"),
    "parameters.*.max": Amendable("raising"),
    "parameters.*.shift": Amendable("raising"),
    "monitor.short_above": Amendable("raising"),
    "monitor.open_below": Amendable("lowering"),
    "monitor.drift": Amendable("raising"),
    "monitor.runaway": Amendable("raising"),
    "chains.open_above": Amendable("raising"),
    "chains.rise": Amendable("raising"),
    "rails.*.current_limit": Amendable("nothing", "sources off"),
    "rails.*.over_voltage": Amendable("nothing", "sources off"),
    "rails.*.min_current": Amendable("any change", "analysis only"),
    "soak.tolerance": Amendable("raising"),
    "soak.humidity_tolerance": Amendable("raising"),
    "soak.time": Amendable("lowering"),
    "soak.timeout": Amendable("nothing"),
    "reach_within": Amendable("raising"),
    "sampling": Amendable("any change", "analysis only"),
    "sampling.accept": Amendable("raising", "analysis only"),
    "readout_window": Amendable("raising", "analysis only"),
    "early_life": Amendable("nothing", "analysis only"),
    "use": Amendable("nothing", "analysis only"),
    "acceleration": Amendable("any change", "analysis only"),
}
# What was recorded does not tell whether a unit, a cycle or an hour would have met a tighter one of these.
_NOT_APPLIED_AFTERWARDS = (
    "monitor.runaway",
    "chains.open_above",
    "chains.rise",
    "soak.tolerance",
    "soak.humidity_tolerance",
    "reach_within",
)
_READINGS_TO_FAIL = 2  # in a row, as under stress: one odd reading is no failure


def amendable(recipe: LifeTestRecipe) -> dict[str, Amendable]:
    rules = _RULES | ({"condition": Amendable("nothing")} if isinstance(recipe, SaltRecipe) else {})
    return {key: rule for key, rule in rules.items() if key.split(".")[0] in type(recipe).model_fields}


def implied_settings(run: RunFile, old: LifeTestRecipe, new: LifeTestRecipe) -> dict[str, Any]:
    """Readouts are numbered by position, so those that were made stay listed: the old end among them."""
    made = old.schedule[1 : _last_reached(run) + 1]
    if made and new.schedule[-1] < made[-1]:
        raise InputError(f"The test has had its readout at {old.show_age(made[-1])}, so it can't end sooner.")
    if set(made) <= set(new.schedule):
        return {}
    return {"readouts": [_typed(new, age) for age in sorted({*made, *new.schedule[1:-1]})]}


def _typed(recipe: LifeTestRecipe, age: float) -> int | str:
    """Exactly, since a readout is found by its age."""
    if recipe.age_unit == "cycles":
        return int(age)
    hours = round(age / recipe.age_scale, 2)
    return f"{hours:.15g} h" if hours * recipe.age_scale == age else f"{age!r} s".replace(".0 s", " s")


def _last_reached(run: RunFile) -> int:
    """The number of the last readout that has been begun, or whose stress is done."""
    steps = (re.match(r"/interval (\d+)", path) for path in run.steps())
    return max([0, *map(int, run.findings("readout")), *(int(step[1]) for step in steps if step)])


def amend(revision: Revision[Any]) -> None:
    amendment, run = revision.amendment, revision.amendment.run

    def remark(kind: str, message: str, /, **details: Any) -> None:
        revision.remarks.append(message)

    tracker = UnitTracker(run, revision.new, record_result=amendment.record_result, note=remark)
    _refuse_tightening_too_late(revision, tracker)
    _refuse_other_units(revision, tracker)
    _mark_relaxed(revision)
    reinstated = _reinstate(revision, tracker) if revision.changed("parameters") else []
    if revision.changed("parameters"):
        _judge_results_again(revision, tracker)
    if revision.changed("monitor"):
        _judge_currents_again(revision, tracker)
    if revision.changed("parameters", "monitor", "chains"):
        _remark_on_standing_failures(revision, tracker)
    if revision.old.schedule != revision.new.schedule:
        _check_schedule(revision, tracker)
    has_stress_ahead = _last_reached(run) < len(revision.new.schedule) - 1
    revision.adds_work = bool(tracker.good) and has_stress_ahead
    if revision.adds_work and run.state == "finished":
        amendment.ask_before_going_on(f"Put the {len(tracker.good)} good units back, each in its own socket.")
    elif revision.adds_work and reinstated:
        amendment.impact = "run stopped" if amendment.impact == "run stopped" else "sources off"
        amendment.ask_before_going_on(f"See that these are in place: {', '.join(map(str, reinstated))}.")
    if revision.adds_work and reinstated and max(tracker.readouts) == 0:
        amendment.reopened_steps.append("/pre-check")
    if revision.moves:
        _move(revision, tracker)


def _refuse_tightening_too_late(revision: Revision[Any], tracker: UnitTracker) -> None:
    stressed = any(tracker.age(unit) for unit in tracker.units.values())
    for change in revision.changes:
        if stressed and change.key in _NOT_APPLIED_AFTERWARDS and not change.relaxed:
            raise InputError(
                f"{change.key} can't be tightened once units have been under stress: the record does not "
                "show whether they would have met it so far."
            )


def _refuse_other_units(revision: Revision[Any], tracker: UnitTracker) -> None:
    for old, new in zip(revision.old.parameters, revision.new.parameters, strict=True):
        values = (
            tracker.value(n, unit, old.name) for n in tracker.readouts for unit in tracker.units.values()
        )
        if old.bounds.unit_needed != new.bounds.unit_needed and any(value is not None for value in values):
            was = old.bounds.unit or "no stated unit"
            raise InputError(
                f"The values of {old.name} were recorded in {was}, so its limits must stay in that."
            )


def _mark_relaxed(revision: Revision[Any]) -> None:
    """Where a key's own value does not tell."""
    old, new = revision.old, revision.new
    for change in revision.changes:
        if change.key in _LENGTHS:
            change.relaxed = new.schedule[-1] < old.schedule[-1]
        elif change.key == "readouts":
            change.relaxed = any(age < new.schedule[-1] for age in set(old.schedule[:-1]) - set(new.schedule))
        elif change.key == "readout_window":
            change.relaxed = (readout_window(new) or (0,))[0] > (readout_window(old) or (0,))[0]
        elif change.key == "sampling.units":
            was, now = (recipe.sampling.units or len(recipe.listed) for recipe in (old, new))
            change.relaxed = now < was


def _check_schedule(revision: Revision[Any], tracker: UnitTracker) -> None:
    old, new, reached = revision.old.schedule, revision.new.schedule, _last_reached(revision.amendment.run)
    if tracker.units and not tracker.good:
        raise InputError("No unit is left on test, so there is nothing to stress or to read out.")
    age = max([old[reached], *map(tracker.age, tracker.good)])
    is_cut_short = len(new) == reached + 1 < len(old) and age > old[reached] + ON_TIME_S
    past = [at for at in new if at not in old and at <= age] or ([new[-1]] if is_cut_short else [])
    if past or (new[-1] < old[-1] and new[-1] < age - ON_TIME_S):
        show_age = revision.new.show_age
        raise InputError(
            f"The units have had {show_age(age)}, so none can be read out at {show_age([*past, new[-1]][0])} "
            "any more. Give a later time."
        )


def _values(tracker: UnitTracker, number: int, unit: TrackedUnit) -> Tested:
    return Tested((tracker.result(number, unit) or {"values": {}})["values"])


def _reinstate(revision: Revision[Any], tracker: UnitTracker) -> list[TrackedUnit]:
    """Those that failed only the old limits come back, unless they have missed stress since."""
    number, before = max(tracker.readouts, default=0), UnitTracker(revision.amendment.run, revision.old)
    ages = tracker.readouts.get(number, {})
    if any(tracker.age(unit) > ages.get(unit.name, [0.0])[0] + ON_TIME_S for unit in tracker.good):
        return []
    units = [
        unit
        for unit in tracker.units.values()
        if unit.state in ("failed", "rejected")
        and (unit.mode, unit.readout) == ("readout", number)
        and not (TESTER_FAILED in unit.detail or unit.mechanism)
        and before.faults(number, unit, _values(tracker, number, unit))
        and not tracker.faults(number, unit, _values(tracker, number, unit))
    ]
    for unit in units:
        unit.state, unit.mode, unit.detail, unit.reason = "good", "", "", ""
        unit.must_go = unit.discounted = False
        tracker.save(unit)
    tracker.good = [unit for unit in tracker.units.values() if unit.state == "good"]
    if units:
        names = first_few([unit.name for unit in units], 10)
        revision.remarks.append(f"{names} failed the old limits and met the new: counted as good again.")
    return units


def _judge_results_again(revision: Revision[Any], tracker: UnitTracker) -> None:
    """The initial readout goes last: a unit outside a limit after stress is a failure, not a reject."""
    for number in sorted(tracker.readouts, key=lambda number: (number == 0, number)):
        for unit in tracker.units.values():
            result, tested = tracker.result(number, unit), _values(tracker, number, unit)
            left_sooner = unit.state != "good" and (
                unit.readout <= number or (unit.has_failed and not number)
            )
            if result and not left_sooner and tracker.faults(number, unit, tested):
                was_stressed = tracker.age(unit) > 0
                tracker.judge(number, unit, tested, result["source"])
                if unit.state == "rejected" and was_stressed:  # which picks the sample after the fact
                    for change in revision.changed("parameters"):
                        change.relaxed = True


def _judge_currents_again(revision: Revision[SteadyRecipe], tracker: UnitTracker) -> None:
    run, limits = revision.amendment.run, revision.new.monitor
    if limits is None or all(change.relaxed for change in revision.changed("monitor")):
        return
    first = run.findings("baseline").get("current_a", {})
    last_good: dict[str, float] = {}
    outside: dict[str, int] = {}
    where = "quantity = 'current_a' AND phase = 'stress' AND value IS NOT NULL"
    for name, amperes, age in run.rows("readings", where, what="unit, value, stress_s"):
        if (unit := tracker.units.get(name)) is None or unit.state not in ("good", "pulled"):
            continue
        if not (limits.is_outside(amperes) or limits.has_drifted(amperes, first.get(name, amperes))):
            last_good[name], outside[name] = age, 0
            continue
        outside[name] = outside.get(name, 0) + 1
        if outside[name] == _READINGS_TO_FAIL:
            detail = f"it drew {show(amperes, 'A', 3)}, outside the amended `monitor` limits"
            _fail_afterwards(tracker, unit, detail, last_good.get(name, 0.0), age)
    for name, count in outside.items():
        if count == 1:  # its last reading, with no later one to clear it
            unit, detail = tracker.units[name], "its last current was outside the amended `monitor` limits"
            _fail_afterwards(tracker, unit, detail, last_good.get(name, 0.0), tracker.age(unit))


def _fail_afterwards(tracker: UnitTracker, unit: TrackedUnit, detail: str, good: float, by: float) -> None:
    after = [
        n for n, ages in tracker.readouts.items() if n and ages.get(unit.name, [-1.0])[0] >= by - ON_TIME_S
    ]
    tracker.fail_at(unit, "drift", detail, (good, by, by), min(after, default=tracker.next_readout))


def _remark_on_standing_failures(revision: Revision[Any], tracker: UnitTracker) -> None:
    earlier = revision.amendment.run.findings("unit")
    names = [
        u.name
        for u in tracker.units.values()
        if u.state == earlier[u.name]["state"] in ("failed", "rejected")
    ]
    if names and any(change.relaxed for change in revision.changed("parameters", "monitor", "chains")):
        revision.remarks.append(
            f"The earlier result of {first_few(names, 10)} stands. A unit comes back only if its readout "
            "meets the new limits and it has missed no stress."
        )


def _move(revision: Revision[Any], tracker: UnitTracker) -> None:
    wiring, by_name = revision.station.wiring, {unit.name.casefold(): unit for unit in tracker.good}
    if not revision.adds_work:
        raise InputError("The units have had all their stress, so there is nothing to move them for.")
    taken: dict[tuple[str, int], str] = {(u.board, u.socket): u.name for u in tracker.units.values()}
    for name, socket in revision.moves.items():
        if (unit := by_name.pop(name.casefold(), None)) is None:
            raise InputError(f"No unit '{name}' is on test. {suggest(name, [*by_name][:20])}")
        before, sockets = wiring.sockets_before(unit.board), wiring.boards[unit.board].sockets
        if tracker.recipe.uses_smu:
            sockets = min(sockets, len(wiring.lines["meter"]) - before)
        if not 1 <= socket <= sockets or (unit.board, socket) in taken:
            free = [str(n) for n in range(1, sockets + 1) if (unit.board, n) not in taken]
            raise InputError(
                f"Board {unit.board} has no free socket {socket}. Free: {first_few(free or ['none'], 9)}."
            )
        revision.amendment.ask_before_going_on(
            f"Move {unit} to socket {socket}.", "move", sockets=[before + unit.socket, before + socket]
        )
        revision.changes.append(Change(f"the socket of {unit.name}", str(unit.socket), str(socket)))
        taken[unit.board, socket], unit.socket = unit.name, socket
        tracker.save(unit)
