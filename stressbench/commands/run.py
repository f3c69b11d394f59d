"""`run` and `resume`: lock the station, connect to it, and start a session."""

import contextlib
import sys
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

from stressbench import __version__
from stressbench.commands.analyze import analyze
from stressbench.core.clock import Clock
from stressbench.core.documents import Document
from stressbench.core.errors import InputError, InstrumentError, RunStopped
from stressbench.core.files import as_argument
from stressbench.core.stations import StationSource, load_station
from stressbench.instruments.base import Identity
from stressbench.instruments.rig import Rig
from stressbench.procedures.catalogue import read_recipe
from stressbench.results.analysis import Analysis
from stressbench.runfile.reader import RunFile
from stressbench.runfile.writer import RunWriter, create_run_file, file_rows, refuse_existing_run
from stressbench.runner import locks
from stressbench.runner.dry_run import dry_rig
from stressbench.runner.job import Job
from stressbench.runner.notify import Notifier
from stressbench.runner.session import Session
from stressbench.runner.signals import StopRequest, handling_signals
from stressbench.runner.terminal import Terminal
from stressbench.sim.bench import Bench

DEFAULT_SEED = 1


def run(
    recipe: Path | str,
    station: str,
    *,
    stations: Path | str | None = None,
    dry_run: bool = False,
    seed: int | None = None,
    out: Path | str | None = None,
    quiet: bool = False,
) -> Analysis:
    """Run a recipe to its end, into a new run file, and analyse it.

    Args:
        recipe: The recipe, a YAML file.
        station: The station's name.
        stations: The stations file. By default, `stations.yaml` in the current folder.
        dry_run: Use simulated instruments and time.
        seed: For a dry run's parts and noise. By default 1.
        out: The run file to create. By default it is named for the recipe and the time.
        quiet: Show no progress.

    Returns:
        The finished run's analysis.

    Raises:
        InputError: The recipe or the station is wrong, or the station is in use.
        RunStopped: The run stopped early. The message says why, and whether the station is safe.
    """
    if seed is not None and not 0 <= seed < 2**63:
        raise InputError(f"The seed must be a whole number from 0 up, not {seed}.")
    job = Job.on_station(read_recipe(Document.read(recipe)), station, stations, rehearsal=dry_run)
    path = Path(out or f"{Path(recipe).stem}-{'dry-' if dry_run else ''}{time.strftime('%Y%m%d-%H%M%S')}.run")
    refuse_existing_run(path)
    seed = (DEFAULT_SEED if seed is None else seed) if dry_run else None
    bench = None if seed is None else job.bench(seed)
    with _lock_station(job, bench, path, quiet) as (rig, stop, terminal):
        _connect(job, rig, "Nothing was switched on, and no run file was made.")
        header = {
            "id": str(uuid.uuid4()),
            "created_utc": time.time(),
            "software": __version__,
            "procedure": job.recipe.recipe.procedure,
            "title": job.recipe.title,
            "lot": job.recipe.recipe.lot,
            "part_number": job.recipe.recipe.product.part_number,
            "operator": job.recipe.recipe.operator,
            "station": job.station.name,
            "simulated": dry_run or job.station.station.simulated,
            "dry_run": dry_run,
            "seed": seed,
            "planned_s": job.plan.duration_s,
        }
        create_run_file(path, header, {"recipe": job.recipe.document, "station": job.station.document})
        terminal.say(f"{'Dry run' if dry_run else 'Running'}: {job.recipe.title}, into {path}", "bold")
        writer = RunWriter(path, synced=not dry_run)
        Session(job, rig, bench, RunFile(path), writer, stop, terminal).execute()
    return analyze(path)


def resume(
    run_file: Path | str,
    *,
    stations: Path | str | None = None,
    accept_instruments: bool = False,
    quiet: bool = False,
) -> Analysis:
    """Go on with a run from its file.

    Args:
        run_file: The file of a run that stopped or was killed.
        stations: A stations file, if addresses have changed. By default the run's own copy is used.
        accept_instruments: Go on although an instrument was replaced.
        quiet: Show no progress.

    Returns:
        The finished run's analysis.

    Raises:
        InputError: The file is damaged or in use, or the station is not the one that the run had.
        RunStopped: The run stopped again. The message says why, and whether the station is safe.
    """
    past = RunFile(run_file)
    if past.state == "finished":
        if not quiet:
            print(f"{past.path} has finished already, so nothing was run.", file=sys.stderr)
        return analyze(past.path)
    job = Job.of(read_recipe(past.document("recipe")), _station_for(past, stations))
    bench = job.bench(past.header["seed"]) if past.header["dry_run"] else None
    with _lock_station(job, bench, past.path, quiet) as (rig, stop, terminal):
        past = RunFile(past.path, verify=False)  # with what the guardian wrote while we waited for it
        if past.state != "finished":
            if bench and (state := past.simulation()) is not None:
                bench.restore(state)
            command = f"stressbench resume {as_argument(past.path)}"
            _connect(job, rig, f"Nothing was changed. Once that is mended: {command}")
            if not accept_instruments:
                _check_identities(past, rig)
            if past.caution:
                terminal.say(f"{past.path.name} was interrupted. {past.caution}", "yellow")
            writer = RunWriter(past.path, synced=not bench)
            if stations:
                writer.pending["files"] += file_rows("station", job.station.document)
            Session(job, rig, bench, past, writer, stop, terminal).execute()
    return analyze(past.path)


@contextlib.contextmanager
def _lock_station(
    job: Job, bench: Bench | None, path: Path, quiet: bool
) -> Iterator[tuple[Rig, StopRequest, Terminal]]:
    with contextlib.ExitStack() as stack:
        keys = locks.run_file_key(path)
        if bench:
            rig = dry_rig(job.station, bench, job.needs.roles)
        else:
            Notifier(job.station, path.name, on_failure=print)  # a bad URL is refused before the run begins
            rig = Rig(job.station, Clock(), roles=job.needs.roles)
            keys |= locks.instrument_keys(rig)
        stack.enter_context(locks.hold(keys.items(), f"the run {path.resolve()}"))
        stack.callback(rig.close)
        terminal = stack.enter_context(contextlib.closing(Terminal(quiet=quiet)))
        if not bench:
            _keep_awake(stack, terminal, warn=not job.station.station.simulated)
        stop = StopRequest()
        stack.enter_context(handling_signals(lambda reason: stop.request(reason, terminal.say)))
        rig.clock.on_beat = lambda busy_for: stop.raise_if_requested()
        yield rig, stop, terminal


def _keep_awake(stack: contextlib.ExitStack, terminal: Terminal, warn: bool) -> None:
    import wakepy

    if not stack.enter_context(wakepy.keep.running(on_fail="pass")).active and warn:
        terminal.say("This PC could not be told to stay awake. See that it is set never to sleep.", "yellow")


def _connect(job: Job, rig: Rig, reassurance: str) -> None:
    try:
        rig.connect()
    except InstrumentError as error:
        doctor = f"`stressbench doctor --station {job.station.name}` looks for the cause."
        raise RunStopped(f"{error}\n{doctor}\n{reassurance}") from error
    with job.recipe.document.locate_errors():
        job.needs.check_again(rig)


def _station_for(past: RunFile, stations: Path | str | None) -> StationSource:
    stored = StationSource.from_document(past.document("station"), past.header["station"])
    if stations is None:
        return stored
    given = load_station(stored.name, stations)
    for key in ("wiring", "simulated"):
        if getattr(given.station, key) != getattr(stored.station, key):
            raise given.error("this is not as it was when the run began. Put it back", key)
    return given


def _check_identities(past: RunFile, rig: Rig) -> None:
    before = past.sessions[-1].details["instruments"] if past.sessions else {}
    for instrument in rig:
        was, now = before.get(instrument.role, {}), instrument.identity
        if now and "model" in was and (was["model"], was["serial"]) != (now.model, now.serial):
            raise InputError(
                f"{instrument.label} was a {Identity(was['maker'], was['model'], was['serial'])}, and is "
                f"now a {now}. Nothing was changed. If it was replaced on purpose, pass --accept-instruments."
            )
