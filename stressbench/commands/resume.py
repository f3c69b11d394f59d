"""`resume`: make safe what the run had on, check that the station is the same, and go on."""

import contextlib
import sys
from pathlib import Path

from stressbench.commands.analyze import Analysis, analyze
from stressbench.commands.control import end_pause
from stressbench.commands.run import connect, preparing
from stressbench.core.errors import InputError, RunStopped, StressbenchError
from stressbench.core.files import as_argument
from stressbench.core.redaction import NOT_STORED
from stressbench.core.stations import StationSource, load_station
from stressbench.instruments.rig import Rig
from stressbench.procedures.catalogue import read_recipe
from stressbench.runfile.reader import RunFile
from stressbench.runfile.writer import RunWriter, file_rows
from stressbench.runner import locks
from stressbench.runner.job import Job
from stressbench.runner.safe_state import SafeOutcome, SafeState
from stressbench.runner.session import Session
from stressbench.runner.signals import handling_signals
from stressbench.runner.station_use import StationUse, usable_rig
from stressbench.runner.takeover import Takeover
from stressbench.runner.terminal import Terminal

_SAFE_HINT = "To switch off: stressbench safe --station"


def resume(
    run_file: Path | str,
    *,
    stations: Path | str | None = None,
    accept_instruments: bool = False,
    quiet: bool = False,
) -> Analysis:
    """Go on with a run from its file. If it can't go on, whatever it left on is still switched off.

    A paused run is told to go on in its own process, and this returns at once.

    Args:
        run_file: The file of a run that was paused, stopped, killed or extended.
        stations: A stations file, if addresses have changed. By default the run's own copy is used.
        accept_instruments: Go on although an instrument was replaced, or a role is on another channel.
        quiet: Show no progress.

    Returns:
        The finished run's analysis; or that of a paused run so far.

    Raises:
        InputError: The file is damaged or in use, or the station is not the one that the run had.
        RunStopped: The run stopped again. The message says why, and whether the station is safe.
    """
    if not stations and end_pause(run_file):
        return analyze(run_file)
    try:
        past = RunFile(run_file)
    except InputError as error:
        error.add_line(f"If its run was cut off, a source may still be on. {_SAFE_HINT} NAME")
        raise
    if past.state == "finished":
        if not quiet:
            print(f"{past.path} has finished already, so nothing was run.", file=sys.stderr)
        return analyze(past.path)
    with (
        locks.Locks(f"the run {past.path.resolve()}", takes_requests=True) as held,
        contextlib.closing(Terminal(quiet=quiet)) as terminal,
    ):
        held.take(locks.run_file_key(past.path))
        path = _Resumption(past, held, terminal).execute(stations, accept_instruments)
    return analyze(path)


class _Resumption:
    def __init__(self, past: RunFile, held: locks.Locks, terminal: Terminal) -> None:
        self._past, self._held, self._terminal = past, held, terminal
        self._station: StationSource | None = None  # as it is now, once that is known

    def execute(self, stations: Path | str | None, accept_instruments: bool) -> Path:
        """Returns the run file's path, which changes if the file has to be recovered."""
        with contextlib.ExitStack() as stack:
            try:
                session = self._prepare(stack, stations, accept_instruments)
            except (Exception, KeyboardInterrupt) as error:
                stack.close()  # an instrument may take one connection only
                state = self._after_failure(error)
                if isinstance(error, StressbenchError):
                    error.add_line(state)
                else:
                    error.add_note(state)
                raise
            return session.execute() if session else self._past.path

    def _prepare(
        self, stack: contextlib.ExitStack, stations: Path | str | None, accept_instruments: bool
    ) -> Session | None:
        past = self._past
        self._station, warnings = _station_for(past, stations)
        job = Job.of(read_recipe(past.document("recipe")), self._station)
        bench = job.bench(past.header["seed"]) if past.header["dry_run"] else None
        rig, stop = stack.enter_context(preparing(job, bench, self._held, self._terminal))
        past = self._past = RunFile(past.path, verify=False)  # with what the guardian wrote while we waited
        if past.state == "finished":
            return None
        if bench and (state := past.simulation()) is not None:
            bench.restore(state)
        connect(job, rig, f"Once that is mended: stressbench resume {as_argument(past.path)}")
        unconfirmed = []
        if past.sessions:
            use = StationUse.of_run(past, job.safe_state)
            if (changes := _replaced_outputs(use, rig)) and not accept_instruments:
                raise InputError(
                    f"{' '.join(changes.values())} If that is on purpose, pass --accept-instruments."
                )
            if self._may_be_on() and use.changed_roles(rig):
                rig.close()
                unconfirmed = self._switch_off_old_outputs(use, keep_climate="chamber" not in changes)
                past = self._past = RunFile(past.path, verify=False)
        if past.caution:
            self._terminal.say(f"{past.path.name} was interrupted. {past.caution}", "yellow")
        writer = RunWriter(past.path, synced=not bench)
        if stations:
            writer.pending["files"] += file_rows("station", job.station.without_secrets())
        session = Session(job, rig, bench, past, writer, stop, self._terminal, self._held)
        session.warnings, session.unconfirmed = [] if bench else warnings, unconfirmed
        return session

    def _may_be_on(self) -> set[str]:
        """The roles that were not confirmed safe after the run's last start."""
        if self._past.header["dry_run"]:
            return set()
        for event in reversed(self._past.events):
            if event.kind in ("started", "resumed"):
                return set(event.details["instruments"])
            if event.kind in ("safe", "guardian") and "failed" in event.details:
                return set(event.details["failed"])
        return set()

    def _switch_off_old_outputs(self, use: StationUse, keep_climate: bool) -> list[str]:
        """Returns those that were replaced without ever being confirmed safe."""
        may_be_on, takeover = self._may_be_on(), self._takeover(use)
        with handling_signals(self._refuse_signal):
            outcome = takeover.recover(use, self._station, keep_climate=keep_climate)
        if stuck := outcome.failed.keys() - takeover.missing:
            raise RunStopped(" ".join(outcome.failed[role] for role in sorted(stuck)))
        use.record("switched off", f"Before going on with a changed station: {outcome}.", outcome)
        self._terminal.say(f"What the run had before: {outcome}.")
        _unregister(use)
        return [use.describe_output(role) for role in outcome.failed if role in may_be_on]

    def _after_failure(self, error: BaseException) -> str:
        """Switch off whatever can be reached. Returns what the user must know of the station."""
        hint = f"A SOURCE MAY STILL BE ON. {_SAFE_HINT} {as_argument(Path(self._past.header['station']))}"
        try:
            self._past = RunFile(self._past.path, verify=False)
            if not self._may_be_on():
                return "Nothing was changed."
            if isinstance(error, locks.Busy) and error.is_guardian:
                return f"{hint} --force"
            with handling_signals(self._refuse_signal):
                outcome = self._make_safe()
        except StressbenchError:
            return hint
        return f"The run had not been confirmed safe. Now: {outcome}.\n{outcome.summary()}"

    def _make_safe(self) -> SafeOutcome:
        use = StationUse.of_run(self._past, self._safe_state())
        self._terminal.say("The run can't go on. Making its station safe first.", "yellow")
        try:  # a guardian may be at work
            self._held.take(locks.instrument_keys(usable_rig(use.source, use.identities)[0]))
        except locks.Busy as busy:
            if busy.is_guardian:
                raise
        outcome = self._takeover(use).recover(use, self._station)
        use.record("safe", f"Safe state, as `resume` could not go on: {outcome}.", outcome)
        if not outcome.failed:
            _unregister(use)
        return outcome

    def _safe_state(self) -> SafeState:
        """From the record, since the recipe's procedure may no longer be installed."""
        if recorded := self._past.sessions[-1].details.get("safe_state"):
            return SafeState(**recorded)
        return Job.of(read_recipe(self._past.document("recipe")), _stored_station(self._past)).safe_state

    def _takeover(self, use: StationUse) -> Takeover:
        def on_cooling(status: str) -> None:
            self._terminal.say(status)
            use.record("cooling", status)

        notify = self._station.station.notify if self._station else []
        return Takeover(self._held, "`stressbench resume`", notify, on_cooling)

    def _refuse_signal(self, reason: str) -> None:
        self._terminal.say("Still making the station safe. Please wait.")


def _unregister(use: StationUse) -> None:
    for registered in StationUse.registered_on(use.source):
        if registered.run_id == use.run_id:
            registered.unregister()


def _replaced_outputs(use: StationUse, rig: Rig) -> dict[str, str]:
    """By role, how its output differs from the one that the parts were wired to."""
    changes = {}
    for instrument in rig:
        if instrument.role in use.identities:
            was, now = use.source.station.instruments[instrument.role].channel, instrument.binding.channel
            if not use.is_same(instrument.role, instrument.identity):
                changes[instrument.role] = use.describe_replacement(instrument)
            elif was != now:
                changes[instrument.role] = f"{instrument.label} was on channel {was}, and is now on {now}."
    return changes


def _stored_station(past: RunFile) -> StationSource:
    return StationSource.from_document(past.document("station"), past.header["station"])


def _station_for(past: RunFile, stations: Path | str | None) -> tuple[StationSource, list[str]]:
    """The station to go on with, and any warnings about it."""
    stored = _stored_station(past)
    if stations is None:
        return _with_notify_urls(stored, past)
    given = load_station(stored.name, stations)
    given.document.extensions = past.header.get("extensions")
    for key in ("wiring", "simulated"):
        if getattr(given.station, key) != getattr(stored.station, key):
            raise given.error(
                "this is not as the run has it. Put it back, or record it with `stressbench amend`", key
            )
    return given, []


def _with_notify_urls(stored: StationSource, past: RunFile) -> tuple[StationSource, list[str]]:
    """The run file keeps no URL that may hold a secret, so those are read from the stations file again."""
    if NOT_STORED not in stored.station.notify:
        return stored, []
    files = [Path(file) for session in past.sessions if (file := session.details.get("stations_file"))]
    original = files[-1] if files else Path(stored.document.name)
    for file in (original, past.path.parent / original.name):
        with contextlib.suppress(InputError):
            if urls := load_station(stored.name, file).station.notify:
                return stored.with_notify(urls), []
    warning = (
        f"Some notices will not be sent: their URLs are not in the run file, and can't be read from "
        f"{original}. To have them, resume with --stations FILE."
    )
    return stored.with_notify([url for url in stored.station.notify if url != NOT_STORED]), [warning]
