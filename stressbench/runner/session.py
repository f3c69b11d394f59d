"""One session of a run: from its start or resumption to its safe state."""

import contextlib
import logging
import os
import platform
import sys
import tempfile
import time
import traceback
from dataclasses import asdict, replace
from pathlib import Path

import psutil

from stressbench import __version__
from stressbench.core.documents import Document
from stressbench.core.errors import InputError, InstrumentError, RunStopped, StressbenchError
from stressbench.core.files import as_argument
from stressbench.core.quantities import show_duration
from stressbench.instruments.base import Instrument
from stressbench.instruments.by_hand import SetByHand, Vouched
from stressbench.instruments.chamber.operator import OperatorChamber
from stressbench.instruments.chamber.role import Chamber
from stressbench.instruments.link import Unreachable
from stressbench.instruments.rig import Request, Rig
from stressbench.instruments.source import Source
from stressbench.instruments.supply.operator import OperatorSupply
from stressbench.results import operator_word
from stressbench.runfile.reader import RunFile
from stressbench.runfile.requests import ControlRequest
from stressbench.runfile.writer import CannotWrite, RunWriter, as_json
from stressbench.runner import by_hand, downtime
from stressbench.runner.conditions import Conditions, Hold
from stressbench.runner.control import Answered, Control, Reenter
from stressbench.runner.guard import Guard
from stressbench.runner.job import Job
from stressbench.runner.journal import Journal
from stressbench.runner.locks import Locks
from stressbench.runner.notify import Notifier
from stressbench.runner.operator import acted_on, operator_answer, simulated_answer
from stressbench.runner.outage import Outages
from stressbench.runner.run import Run
from stressbench.runner.safe_state import SafeOutcome, SafeState, make_safe
from stressbench.runner.signals import StopRequest
from stressbench.runner.station_use import StationUse
from stressbench.runner.takeover import FORCED, raise_if_forced_off
from stressbench.runner.terminal import Terminal
from stressbench.sim.bench import Bench
from stressbench.sim.settings import disk_full_times
from stressbench.sim.stand_ins import caveats

_log = logging.getLogger(__name__)
_STYLES = {"failure": "red", "hold": "yellow", "gap": "yellow", "retry": "yellow", "warning": "yellow"}
_WATCHDOG_MARGIN_S = 50.0  # beyond the heartbeat: the guardian's ramp is gentler, so it should come first


class Session:
    """`rig` is connected and locked already, and `bench` is given in a dry run."""

    def __init__(
        self,
        job: Job,
        rig: Rig,
        bench: Bench | None,
        past: RunFile,
        writer: RunWriter,
        stop: StopRequest,
        terminal: Terminal,
        held: Locks,
    ) -> None:
        self.warnings: list[str] = []  # recorded as the session begins
        self.unconfirmed: list[str] = []  # outputs that the run had before, which were never confirmed off
        self._held = held
        self._cooling: str | None = None
        self._stop_reason = ""  # recorded as the cooling begins, in case this process does not see its end
        self._restarts = 0  # of the guardian, that are in the record
        self._job, self._rig, self._bench, self._past = job, rig, bench, past
        self._stop, self._terminal = stop, terminal
        self._journal = Journal(past, writer, rig.clock, downtime.clock_origin(past, rig.clock))
        self._control = Control(self._journal, len(past.sessions) + 1, stop, terminal.say, self._revise)
        self._conditions = Conditions(rig, self._journal, self._control)
        self._guard: Guard | None = None
        self._notifier = None if bench else Notifier(job.station, past.path.name, terminal.say)
        fault_times = disk_full_times(job.recipe.document) if past.header["simulated"] else []
        self._disk_fills_at = min((at for at in fault_times if at >= self._journal.elapsed()), default=None)
        self._journal.before_commit = self._before_commit
        self._journal.on_event = self._announce
        self._journal.on_file_recovered = self._file_recovered
        writer.beat = self._beat_only
        rig.clock.on_beat = self._beat
        rig.on_event = self._journal.add_event
        rig.on_vouched = self._record_vouched
        for supply in rig.all(OperatorSupply):
            supply.is_hazardous = supply.role in job.plan.discharge
        rig.ask = self._ask
        terminal.status = self._status

    def execute(self) -> Path:
        """Returns the run file's path. Raises RunStopped, once the station is safe and the file says why."""
        failure: BaseException | None = None
        try:
            self._begin()
            self._follow_procedure()
            self._finish_by_hand()
        except BaseException as error:
            failure = error
        with self._stop.deferring():
            self._end(failure)
        return self._journal.writer.path

    def _begin(self) -> None:
        job, journal = self._job, self._journal
        journal.writer.inbox.create()
        if self._bench is None:
            journal.writer.reserve_space()
            use = StationUse.of(job.station, self._rig, job.safe_state)
            use = replace(use, run_file=str(journal.writer.path.resolve()), run_id=self._past.header["id"])
            self._guard = Guard(use, "The runner", job.station.station.notify, heartbeat=True)
            journal.writer.keep_spare_copy()
        journal.add_event(
            "resumed" if self._past.sessions else "started",
            f"{'Resumed' if self._past.sessions else 'Started'} on station {job.station.name}.",
            instruments={instrument.role: _describe(instrument) for instrument in self._rig},
            calibration={role: one.model_dump(mode="json") for role, one in job.calibrations.items()},
            software=__version__,
            host=platform.node(),
            utc_offset=time.strftime("%z"),
            pid=os.getpid(),
            process_started=psutil.Process().create_time(),
            guardian_pid=self._guard.pid if self._guard else None,
            takes_requests=True,
            boot_id=downtime.boot_id(),
            clock_origin=journal.origin,
            safe_state=asdict(job.safe_state),
            stations_file=None if self._bench else job.station.file,
        )
        for warning in (*self.warnings, *self._unconfirmed_warning()):
            journal.add_event("warning", warning)
        for caveat in caveats(job.station) if self._bench and not self._past.sessions else ():
            journal.add_event("warning", caveat, banner=True)
        for warning in job.warnings(self._rig) if not self._past.sessions else ():
            journal.add_event("warning", warning)
        if (ended := downtime.stress_ended_at(self._past)) is not None:
            self._close_gap(ended)
        journal.stress.doubt(journal.stress.active)
        journal.commit()
        if live := [role for role in self._rig.live_sources() if role not in job.set_by_hand]:
            journal.add_event("warning", f"Found {', '.join(live)} switched on. Ramping down first.")
        unconfirmed = {was["role"]: was for was in operator_word.unconfirmed(self._past)}
        for instrument in self._rig.all(SetByHand):
            if was := unconfirmed.get(instrument.role):
                instrument.vouched = Vouched(was["quantity"], was["level"])
        self._switch_off()
        for instrument in self._rig.all(SetByHand):
            instrument.confirm_held()

    def _follow_procedure(self) -> None:
        journal = self._journal
        outages = Outages(self._job, self._rig, journal, self._conditions, self._pause_stress)
        while True:
            try:
                self._wait_while_paused()
                self._arm_watchdogs()
                recipe = self._job.recipe
                with self._control.interruptible():
                    recipe.procedure.sequence(
                        Run(self._rig, journal, self._conditions, self._stop), recipe.recipe
                    )
                return
            except Reenter:
                self._leave_sequence()
            except (Hold, Unreachable) as cause:
                self._conditions.band = self._conditions.still_settled = None
                journal.stress.doubt(journal.stress.active)
                if isinstance(cause, Unreachable):
                    outages.wait_out(cause)
                else:
                    journal.add_event("hold", f"{cause} Holding until it has settled.")
                    if live := self._live_by_hand_only():
                        journal.add_event("warning", f"{', '.join(live)} is set by hand, and stays on.")
                    elif self._job.safe_state.cool_to is None:
                        self._switch_off()
            self._close_gap(journal.elapsed())  # bias kept on to prevent annealing is not stress time
            journal.commit()

    def _live_by_hand_only(self) -> list[str]:
        """The live sources, if all are set by hand: a hold at night must not wait for the operator."""
        if not self._job.set_by_hand:
            return []
        live = self._rig.live_sources()
        return live if set(live) <= set(self._job.set_by_hand) else []

    def _finish_by_hand(self) -> None:
        """What the safe state can't do is asked of the operator, once all else is off."""
        if self._job.set_by_hand:
            self._conditions.band = None
            self._switch_off()
            for chamber in self._rig.all(OperatorChamber):
                by_hand.turn_down(chamber)

    def _record_vouched(self, role: str, quantity: str, level: str, held: bool | None) -> None:
        text = operator_word.event_text(role, level, held)
        self._journal.add_event(
            operator_word.EVENT, text, role=role, quantity=quantity, level=level, held=held
        )
        self._journal.commit()

    def _leave_sequence(self) -> None:
        """For a pause or an amendment. After an amendment alone the chamber needs no second soak."""
        conditions, pause = self._conditions, self._control.pause
        conditions.still_settled = None if pause else conditions.band or conditions.still_settled
        conditions.band = self._journal.next_readout_at = None
        self._journal.stress.doubt(self._journal.stress.active)
        if pause:
            self._begin_pause(pause)
        else:
            self._journal.activity = "Going on after an amendment"
            if self._job.safe_state.cool_to is None and not self._live_by_hand_only():
                self._switch_off()

    def _begin_pause(self, request: ControlRequest) -> None:
        cool, who, live = request.arguments["cool"], request.user, self._rig.live_sources()
        cool_to = self._job.safe_state.cool_to if live else None
        # What takes long is acknowledged first, or the command would wait for hours, or for its own user.
        if cool and cool_to is not None:
            delay = f"The parts cool to {cool_to:g} °C first, WITH THE SOURCES ON."
        elif hand_set := [
            role for role in self._job.set_by_hand if role in live or (cool and role == "chamber")
        ]:
            delay = f"{', '.join(hand_set)} is set by hand, and IS STILL ON: see `stressbench status`."
        else:
            delay = ""
        if delay:
            self._control.acknowledge(request, "pausing", f"{who} is pausing the run. {delay}")
        if cool:
            self._switch_off()
        elif failed := self._pause_stress().failed:
            raise InstrumentError(" ".join(failed.values()))
        sentences = [f"Paused by {who}. The sources are off."]
        for chamber in self._rig.all(Chamber):
            if cool:
                by_hand.turn_down(chamber) if isinstance(chamber, OperatorChamber) else chamber.make_safe()
            sentences.append(
                "The chamber is on its way to its safe temperature."
                if cool
                else "The chamber stays as it is."
            )
        if cool_to is not None and not cool:
            sentences.append("Damage may anneal in parts that are hot with no bias.")
        self._journal.activity = " ".join(sentences)
        self._control.acknowledge(request, "paused", self._journal.activity)

    def _wait_while_paused(self) -> None:
        journal, was_paused = self._journal, self._control.pause is not None
        while self._control.pause:
            remaining_s = journal.remaining_s
            self._rig.clock.beat()
            time.sleep(0.1)  # real time, in a dry run too
            journal.remaining_s = remaining_s
            self._conditions.watch_while_paused()
            journal.flush()
            with self._control.interruptible():
                self._control.attend()
        if was_paused:
            self._switch_off()  # a panel may have been touched meanwhile

    def _revise(self, text: str | None) -> dict[str, Document]:
        """Go on with an amended recipe, if the instruments that answered can."""
        before = self._job
        if text is not None:
            job = Job.of(before.recipe.with_text(text), before.station)
            if missing := [role for role in job.needs.roles if role not in self._rig]:
                raise InputError(f"This needs {missing[0]}, which the run does not hold. Stop it first.")
            with job.recipe.document.locate_errors():
                job.needs.check_again(self._rig)
            self._job = job
            self._journal.remaining_s += job.plan.duration_s - before.plan.duration_s
        return {"recipe": before.recipe.document}

    def _switch_off(self) -> None:
        """Sources off and switches open, with the chamber left at its temperature if the recipe allows."""
        if failed := self._make_safe(self._job.safe_state, keep_climate=True).failed:
            raise InstrumentError(" ".join(failed.values()))

    def _pause_stress(self) -> SafeOutcome:
        return self._make_safe(replace(self._job.safe_state, cool_to=None), keep_climate=True)

    def _make_safe(self, state: SafeState, *, keep_climate: bool = False) -> SafeOutcome:
        with self._stop.deferring():
            outcome = make_safe(self._rig, state, self._while_cooling, keep_climate=keep_climate)
        self._cooling = None
        if keep_climate:  # at the run's end they are in the `safe` event
            for note in outcome.notes:
                self._journal.add_event("warning", f"Before going on: {note}.")
            for supply in self._rig.all(OperatorSupply):
                if outcome.failed.pop(supply.role, None):
                    supply.off()
                    outcome.stress_ended = None if outcome.failed else self._rig.clock.now()
        if outcome.stress_ended is not None:
            self._close_gap(outcome.stress_ended - self._journal.origin)
        return outcome

    def _while_cooling(self, status: str) -> None:
        """Cooling takes hours, so keep committing: the live page takes silence for a dead runner."""
        raise_if_forced_off(self._held)
        self._note_guardian_restart()
        if status != self._cooling:
            self._journal.activity = self._cooling = status
            self._journal.add_event("cooling", f"{self._stop_reason} {status}".lstrip())
        with contextlib.suppress(CannotWrite):
            self._journal.flush()
            self._control.attend(busy="cooling its parts under bias")

    def _close_gap(self, at: float) -> None:
        units = len(self._journal.stress.active)
        if gap := self._journal.stress.end_all(at):
            within = show_duration(gap)
            message = f"Stress ended at an unknown moment within {within}, for {units} of the units."
            self._journal.add_event("gap", message, doubtful_s=gap)

    def _end(self, failure: BaseException | None) -> None:
        journal = self._journal
        self._disk_fills_at = None
        self._stop_reason = _explain(failure) if failure else ""
        with contextlib.suppress(Exception):
            journal.check_file()  # before releasing space, which writes to it
        journal.writer.release_space()
        journal.stress.doubt(journal.stress.active)
        journal.activity = "Making the station safe"
        state, request = self._job.safe_state, self._held.request()
        if request and request.cool_to is not None:
            state = replace(state, cool_to=request.cool_to)
        outcome = self._make_safe(state)
        reason = self._stop_reason or ("The test itself is done." if outcome.failed else "")
        journal.activity = "Stopped" if reason else "Finished"
        journal.add_event("safe", f"Safe state: {outcome}.", reached=outcome.reached, failed=outcome.failed)
        if reason:
            unexpected = failure and not isinstance(failure, StressbenchError)
            journal.add_event(
                "stopped", reason, traceback=traceback.format_exception(failure) if unexpected else None
            )
        else:
            journal.remaining_s = 0
            journal.add_event("finished", "The run has finished.")
        try:
            journal.check_file(thorough=True)
            journal.commit()
        except Exception as error:  # whatever it is, the guardian and the user must hear of the station
            reason = f"{reason or error} {self._save_pending_rows()}"
        if self._guard:
            self._guard.dismiss(station_is_safe=not outcome.failed)
        if self._notifier:
            self._notifier.flush()
        journal.writer.close()
        if reason:
            raise self._stopped(reason, outcome) from failure

    def _stopped(self, reason: str, outcome: SafeOutcome) -> RunStopped:
        path = self._journal.writer.path
        unconfirmed = self._unconfirmed_warning()
        state = " ".join(
            [outcome.summary(), *unconfirmed] if outcome.failed or not unconfirmed else unconfirmed
        )
        stopped = RunStopped(f"{reason}\n{state} To go on: stressbench resume {as_argument(path)}")
        stopped.run_file = path
        return stopped

    def _unconfirmed_warning(self) -> list[str]:
        return [f"CHECK BY HAND that this is off: {output}." for output in self.unconfirmed]

    def _file_recovered(self, message: str) -> None:
        self._journal.add_event("warning", message)
        if self._notifier:
            self._notifier.send("recovered", message)
        if self._guard:
            self._guard.update(replace(self._guard.use, run_file=str(self._journal.writer.path)))

    def _save_pending_rows(self) -> str:
        """The last resort for rows that the run file would not take."""
        rows = as_json(
            {table: rows for table, rows in self._journal.writer.pending.items() if table != "waveforms"}
        )
        try:
            with tempfile.NamedTemporaryFile(
                "w", encoding="utf-8", prefix="stressbench-", suffix=".json", delete=False
            ) as file:
                file.write(rows)
        except OSError:
            print(rows, file=sys.stderr)
            return "The last rows could not be saved, and are printed above."
        return f"The last rows could not be saved there, and are in {file.name}."

    def _arm_watchdogs(self) -> None:
        for source in self._rig.all(Source):
            source.arm_watchdog(self._job.station.station.heartbeat + _WATCHDOG_MARGIN_S)

    def _beat(self, busy_for: float) -> None:
        if self._guard:
            self._guard.beat(busy_for)
            self._journal.beat(busy_for)
            if self._held.request() and not self._stop.reason:
                self._stop.request(FORCED, self._terminal.say)
        if not self._stop.deferred:
            self._stop.raise_if_requested()
            self._note_guardian_restart()

    def _beat_only(self) -> None:
        """For a long read or copy of the run file, which nothing may interrupt."""
        with self._stop.deferring():
            self._rig.clock.beat()

    def _note_guardian_restart(self) -> None:
        """Raises RunStopped if there is none any more: no source stays on unguarded."""
        if guard := self._guard:
            if guard.failure:
                raise guard.failure
            if guard.restarts > self._restarts:
                self._restarts = guard.restarts
                message = "The guardian had died, and was started again."
                self._journal.add_event("warning", message, guardian_pid=guard.pid)

    def _before_commit(self) -> object:
        if self._disk_fills_at is not None and self._journal.elapsed() >= self._disk_fills_at:
            self._journal.writer.limit_to_present_size()
        return self._bench.snapshot() if self._bench else None

    def _ask(self, request: Request) -> str:
        journal, activity, remaining_s = self._journal, self._journal.activity, self._journal.remaining_s
        control = self._control
        journal.activity = f"Waiting for the operator: {request.text}"
        control.prompt, control.prompts = request, control.prompts + 1
        asked = {"number": control.prompts, "choices": request.choices, "expects_text": request.expects_text}
        journal.add_event("prompt", request.text, **asked)
        journal.commit()

        def while_waiting() -> None:
            self._rig.clock.beat()
            self._stop.raise_if_requested()
            self._conditions.check_if_due()
            journal.remaining_s = remaining_s  # waiting is not progress
            journal.flush()
            control.attend()

        station, answered = self._job.station.station, None
        try:
            if self._bench:
                answer = simulated_answer(self._bench, request)
            else:
                answer = operator_answer(self._terminal, request, station, while_waiting)
        except Answered as remote:
            answer, answered = acted_on(remote.answer, request, station, self._rig.clock.beat), remote.request
        finally:
            control.prompt = None
            journal.activity, journal.remaining_s = activity, remaining_s
        if answered:
            control.acknowledge(answered, "answer", answer or "Done.")
        elif answer:
            journal.add_event("answer", answer)
        if not (self._bench or answered):
            journal.commit()  # so that it no longer shows as waiting
        return answer

    def _announce(self, kind: str, message: str) -> None:
        _log.info("%s: %s", kind, message)
        if self._notifier:
            self._notifier.send(kind, message)
        shown_elsewhere = kind in ("stopped", "finished") or (kind == "prompt" and not self._bench)
        if not shown_elsewhere:
            when = show_duration(round(self._journal.elapsed()))
            text = f"Answer: {message}" if kind == "answer" else message
            date = "" if self._bench else time.strftime("%Y-%m-%d %H:%M")
            self._terminal.say(f"{date}{when:>9}  {text}", _STYLES.get(kind, ""))

    def _status(self) -> tuple[str, float, float]:
        left, planned = self._journal.remaining_s, max(self._job.plan.duration_s, 1e-9)
        return self._journal.activity, left, min(max(1 - left / planned, 0.0), 1.0)


def _describe(instrument: Instrument) -> dict[str, str]:
    identity = asdict(instrument.identity) if instrument.identity else {}
    return {"driver": instrument.binding.driver, "resource": instrument.binding.resource} | identity


def _explain(failure: BaseException) -> str:
    if isinstance(failure, StressbenchError):
        return str(failure)
    frames, ours = traceback.extract_tb(failure.__traceback__), Path(__file__).parent.parent
    # For another package's procedure, its own line, rather than one in a library that it called.
    foreign = [frame for frame in frames if not Path(frame.filename).is_relative_to(ours)]
    file = (foreign[0] if foreign else frames[-1]).filename
    line = [frame.lineno for frame in frames if frame.filename == file][-1]
    return (
        f"The procedure failed unexpectedly at {Path(file).name}, line {line} ({failure!r}). "
        "The run file has the traceback."
    )
