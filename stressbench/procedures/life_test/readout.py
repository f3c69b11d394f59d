"""A readout: each unit on the SMU in turn, or off to another tester."""

from collections.abc import Sequence
from pathlib import Path

from stressbench.core.errors import InputError, RunStopped
from stressbench.core.wording import counted, first_few
from stressbench.instruments.source import HAZARDOUS_V
from stressbench.procedures.common.low_current import measure_against
from stressbench.procedures.life_test.exposure import Exposure
from stressbench.procedures.life_test.monitoring import is_board_suspect, refuse_common_cause
from stressbench.procedures.life_test.parameters import Parameter
from stressbench.procedures.life_test.unit_tracker import TrackedUnit, UnitTracker
from stressbench.readers.unit_results import Tested, read_unit_results
from stressbench.readers.verdict_columns import ResultOptions
from stressbench.runner.run import Run

_SETTLING_S = 0.05


def take_readout(run: Run, tracker: UnitTracker, exposure: Exposure, number: int) -> None:
    tracker.open_readout(number)
    at = tracker.recipe.show_age(tracker.recipe.schedule[number])
    run.set_status(f"Readout at {at}")
    if not tracker.recipe.uses_smu:
        _ask_for_results(run, tracker, number, at)
        return
    for board in run.steps("board", dict.fromkeys(unit.board for unit in tracker.units.values())):
        _test_board(run, tracker, exposure, number, board)
    run.note("readout", f"Readout at {at}: {len(tracker.good)} of {len(tracker.units)} units are good.")


def import_results(
    tracker: UnitTracker, number: int, file: Path | str, options: ResultOptions
) -> tuple[int, list[str]]:
    """How many results were kept, and notes on the rest. Raises InputError, having kept nothing."""
    recipe = tracker.recipe
    units = {parameter.name: parameter.bounds.unit_needed for parameter in recipe.parameters}
    age = (recipe.schedule[number] / recipe.age_scale, recipe.age_unit)
    lots = {unit.serial: unit.lot or recipe.lot for unit in recipe.listed}
    read = read_unit_results(file, list(tracker.units), options, units, age, lots)
    count = tracker.take_results(number, read.results, Path(file).name)
    if count < len(read.results):
        gone = [name for name in read.results if name not in tracker.readouts[number]]
        read.notes.append(f"Already out of the test at this readout: {first_few(gone, 20)}.")
    tracker.record_file(Path(file).name, read)
    return count, read.notes


def _test_board(run: Run, tracker: UnitTracker, exposure: Exposure, number: int, board: str) -> None:
    results = [(u, _test(run, tracker, number, u)) for u in tracker.due_at(number) if u.board == board]
    failing = [
        (u, tested) for u, tested in results if u.state == "good" and tracker.faults(number, u, tested)
    ]
    if failing:
        _refuse_stray_path(run, tracker, number, failing)
    if len(failing) < len(results):
        _refuse_unit_left_joined(run, tracker)
    run["meter"].off()
    if failing and any(parameter.largest_volts > HAZARDOUS_V for parameter in tracker.recipe.parameters):
        run["meter"].discharge()  # its line, which was measured with no unit
    opens = [unit for unit, tested in failing if _reads_open(tracker, number, unit, tested)]
    shorts = [u for u, tested in failing if u not in opens and set(tested.values.values()) == {None}]
    refuse_common_cause(tracker, shorts, "read short", "Check the board and the meter's cables.")
    confirmed = _confirm_opens(run, tracker, exposure, number, opens) if opens else []
    for unit, tested in results:
        tracker.judge(number, unit, tested, "SMU", confirmed=unit in confirmed or unit not in opens)


def _test(run: Run, tracker: UnitTracker, number: int, unit: TrackedUnit) -> Tested:
    """A unit that fails is measured again, and the second measurement counts."""
    socket = [run.station.wiring.sockets_before(unit.board) + unit.socket]
    meter, switch, parameters = run["meter"], run["switch"], tracker.recipe.parameters
    for _ in range(2):
        switch.connect_line("meter", socket, under_bias=True)  # the meter is off, or at 0 V
        tested = Tested(
            {
                parameter.name: _measure(run, unit.name, parameter, f"readout {number}")
                for parameter in parameters
            }
        )
        _, forced, limit = parameters[-1].forced
        if any(parameter.largest_volts > HAZARDOUS_V for parameter in parameters):
            meter.discharge()
        else:
            meter.source_voltage(0.0, limit=limit) if forced == "V" else meter.off()
        switch.disconnect_line("meter", socket, under_bias=True)
        run.commit()
        if not tracker.faults(number, unit, tested):
            break
    return tested


def _refuse_stray_path(
    run: Run, tracker: UnitTracker, number: int, failing: Sequence[tuple[TrackedUnit, Tested]]
) -> None:
    """A welded relay reads back as open, and puts its unit beside every other. So before any is failed,
    the meter is read with none joined."""
    for parameter in tracker.recipe.parameters:
        stray = _measure(run, "meter", parameter, "no unit")
        for unit, tested in failing:
            initial = tracker.value(0, unit, parameter.name) if number else None
            if parameter.is_explained_by(stray, tested.values[parameter.name], initial):
                reads = "past its compliance" if stray is None else parameter.shown(stray)
                raise RunStopped(
                    f"With no unit joined to it, the meter reads {reads} for {parameter.name}, so no unit "
                    "was counted as failed. Look for a welded relay or a leak on the meter's line."
                )


def _refuse_unit_left_joined(run: Run, tracker: UnitTracker) -> None:
    """With its relay welded, a good unit would be measured in the place of every open one after it."""
    parameter = next((one for one in tracker.recipe.parameters if one.fails_an_open), None)
    if parameter and not parameter.fault(_measure(run, "meter", parameter, "no unit"), None):
        raise RunStopped(
            f"With no unit joined to it, the meter reads a good unit's {parameter.name}, so no unit was "
            "counted as passed. Look for a welded relay on the meter's line."
        )


def _measure(run: Run, name: str, parameter: Parameter, phase: str) -> float | None:
    meter, (level, forced, limit) = run["meter"], parameter.forced
    if forced == "V":
        reading = measure_against(run, meter, level, limit, parameter.bounds.smallest, _SETTLING_S)
    else:
        meter.source_current(level, limit=limit)
        run.pause(_SETTLING_S)
        reading = meter.measure()
    value = reading.current if forced == "V" else reading.voltage
    run.record(name, parameter.quantity, value, reading.flag, phase)
    return value


def _reads_open(tracker: UnitTracker, number: int, unit: TrackedUnit, tested: Tested) -> bool:
    return all(
        parameter.could_be_open(
            tested.values[parameter.name], tracker.value(0, unit, parameter.name) if number else None
        )
        for parameter in tracker.recipe.parameters
    )


def _confirm_opens(
    run: Run, tracker: UnitTracker, exposure: Exposure, number: int, opens: list[TrackedUnit]
) -> list[TrackedUnit]:
    """Those of a board's opens that a second path bears out. Where the bench seems to be at fault the run
    stops, so that mending it saves the units. It may be the parts after all, so the next time it asks."""
    board, confirmed = opens[0].board, []
    if is_board_suspect(tracker, opens):
        doubt = f"{len(opens)} units on board {board} read open at once"
    elif (also_open := exposure.find_open(opens)) is None or also_open == opens:
        return also_open or []
    else:
        confirmed, alive = also_open, ", ".join(str(unit) for unit in opens if unit not in also_open)
        doubt = f"The scanner reaches {alive}, but the meter does not"
    place = f"{number}/{board}"
    if place in run.read_back().findings("doubt"):
        question = f"{doubt}. Take them out of the test as unconfirmed opens, and go on?"
        if run.ask(question, choices=("yes", "no")) == "yes":
            return confirmed
    run.record_result("doubt", place, units=[unit.name for unit in opens])
    raise RunStopped(f"{doubt}, so none was counted as failed. Check the meter's relays and cables.")


def _ask_for_results(run: Run, tracker: UnitTracker, number: int, at: str) -> None:
    question = (
        f"Readout at {at}: test the units, put each back in its own socket, and name the file of results. "
        "With no name, add them later with `stressbench readout`."
    )
    while file := run.ask(question, expects_text=True).strip().strip('"'):
        try:
            count, notes = import_results(tracker, number, file, ResultOptions())
        except InputError as error:
            question = f"{error} Name the file again, or none to add it later."
        else:
            summary = f"Readout at {at}: results of {counted(count, 'unit')}, from {Path(file).name}."
            run.note("readout", " ".join([summary, *notes]))
            return
