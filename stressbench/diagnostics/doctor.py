"""`doctor`: lock the station, examine it, and leave it safe if anything was energised."""

import contextlib
from pathlib import Path

from stressbench import __version__
from stressbench.core.clock import Clock
from stressbench.core.errors import InputError, RunStopped, StressbenchError
from stressbench.core.files import new_file
from stressbench.core.stations import StationSource, load_station
from stressbench.diagnostics.conversation import Conversation, Header, station_as_saved
from stressbench.diagnostics.diagnosis import MakeRig
from stressbench.diagnostics.examination import Examination
from stressbench.diagnostics.result import Checkup
from stressbench.instruments.rig import Request, Rig
from stressbench.runner import locks
from stressbench.runner.guard import Guard
from stressbench.runner.safe_state import SafeOutcome, SafeState, make_safe
from stressbench.runner.signals import Interrupted, StopRequest, handling_signals
from stressbench.runner.station_use import StationUse, earlier_use_warning
from stressbench.runner.terminal import NoOperator, Terminal
from stressbench.sim.stand_ins import with_stand_ins

_QUESTION = Request(
    "The exercise switches sources on, moves relays, starts the chamber and fires ESD testers. "
    "Is every part removed, and is everyone clear of the bench?",
    choices=("yes", "no"),
)


def doctor(
    station: str,
    *,
    stations: Path | str | None = None,
    dry_run: bool = False,
    exercise: bool = False,
    parts_removed: bool = False,
    save: Path | str | None = None,
    quiet: bool = False,
) -> Checkup:
    """Connect to each instrument without changing an output, and explain what fails.

    Args:
        station: The station's name.
        stations: The stations file. By default, `stations.yaml` in the current folder.
        dry_run: Examine simulated instruments.
        exercise: Also go through each driver's commands. Those that energise anything need a yes first.
        parts_removed: Gives that yes beforehand.
        save: A new file for the conversation with the instruments.
        quiet: Show no progress.

    Returns:
        What was found, by role.

    Raises:
        InputError: The station is wrong, or in use.
        RunStopped: It was interrupted.
    """
    if parts_removed and not exercise:
        raise InputError("--parts-removed answers the question that --exercise asks. Add --exercise.")
    source = load_station(station, stations, rehearsal=dry_run)
    path = None if save is None else Path(save)
    with contextlib.ExitStack() as stack:
        examination = Examination(source, _simulated(source) if dry_run else _real)
        if not dry_run:
            keys = locks.instrument_keys(examination.rig)
            stack.enter_context(locks.hold(keys.items(), "stressbench doctor"))
        stack.callback(examination.rig.close)
        if draft := path and stack.enter_context(new_file(path)):
            draft.touch()  # a folder that can't be written to is found out before the exercise
        session = _DoctorSession(examination, stack.enter_context(contextlib.closing(Terminal(quiet=quiet))))
        stack.push(session.add_state_to)
        session.execute(exercise, confirmed=parts_removed or dry_run, real=None if dry_run else source)
        simulated = dry_run or source.station.simulated
        if draft:
            examined = with_stand_ins(source) if dry_run else source
            draft.write_text(session.conversation(examined, simulated, exercise).text(), encoding="utf-8")
        warning = "" if dry_run else earlier_use_warning(source)
    if session.interruption:
        stopped = RunStopped(f"{session.interruption} {session.state()}")
        stopped.add_line(warning)
        raise stopped
    return Checkup(source.name, simulated, list(examination.charts.values()), session.ended, path, warning)


class _DoctorSession:
    def __init__(self, examination: Examination, terminal: Terminal) -> None:
        self.ended: SafeOutcome | None = None
        self.interruption: Interrupted | None = None
        self._examination, self._terminal = examination, terminal
        self._stop = StopRequest()
        self._energises = False
        examination.say = terminal.say
        examination.rig.clock.on_beat = lambda busy_for: self._stop.raise_if_requested()

    def execute(self, exercise: bool, confirmed: bool, real: StationSource | None) -> None:
        examination, guard = self._examination, None
        with handling_signals(lambda reason: self._stop.request(reason, self._terminal.say)):
            try:
                examination.look()
                if exercise:
                    self._energises = examination.would_energise() and (confirmed or self._confirm())
                    working = [role for role, chart in examination.charts.items() if chart.ok]
                    working = [role for role in working if not examination.rig[role].by_hand]
                    if real and self._energises:
                        use = StationUse.of(real, [examination.rig[role] for role in working], SafeState())
                        guard = Guard(use, "`stressbench doctor`", real.station.notify)
                    examination.exercise(parts_removed=self._energises)
            except Interrupted as interruption:
                self.interruption = interruption
            finally:
                examination.stop_listening()
                if self._energises:
                    with self._stop.deferring():
                        self.ended = make_safe(examination.rig, SafeState())
                    if guard:
                        guard.dismiss(station_is_safe=self.ended.failed.keys().isdisjoint(working))

    def state(self) -> str:
        return f"{self.ended}. {self.ended.summary()}" if self.ended else "No output was changed."

    def add_state_to(self, kind: object, error: BaseException | None, traceback: object) -> None:
        """Whatever goes wrong after the exercise, the user is told how it left the station."""
        if isinstance(error, StressbenchError):
            error.add_line(self.state())
        elif error:
            error.add_note(self.state())

    def conversation(self, source: StationSource, simulated: bool, exercise: bool) -> Conversation:
        charts = self._examination.charts.values()
        header = Header(
            conversation_format=1,
            software=__version__,
            simulated=simulated,
            complete=self.interruption is None,
            exercise=exercise,
            parts_removed=self._energises,
            steps={chart.role: chart.steps for chart in charts if not chart.diagnosis},
            **station_as_saved(source),
        )
        return Conversation(header, self._examination.messages)

    def _confirm(self) -> bool:
        try:
            return self._terminal.ask(_QUESTION, self._stop.raise_if_requested) == "yes"
        except NoOperator:
            return False


def _real(source: StationSource, roles: list[str] | None) -> Rig:
    return Rig(source, Clock(), roles=roles)


def _simulated(source: StationSource) -> MakeRig:
    from stressbench.runner.dry_run import dry_rig
    from stressbench.sim.bench import build_bench

    bench = build_bench(source, None, source.station.simulated_parts, seed=1)
    if source.station.simulated_parts in ("chips", "metal-line") or bench.parts.terminals:  # they conduct
        bench.operate("remove", {"sockets": range(1, len(bench.circuit.volts) + 1)})
    return lambda station, roles: dry_rig(station, bench, roles)
