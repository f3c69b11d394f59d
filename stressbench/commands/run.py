"""`run`: lock the station, connect to it, and start a session."""

import contextlib
import time
import uuid
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from stressbench import __version__
from stressbench.commands.analyze import analyze
from stressbench.core.clock import Clock
from stressbench.core.documents import Document
from stressbench.core.errors import InputError, InstrumentError, RunStopped
from stressbench.core.redaction import hide_passwords
from stressbench.instruments.rig import Rig
from stressbench.procedures.catalogue import read_recipe
from stressbench.results.analysis import Analysis
from stressbench.runfile.reader import RunFile
from stressbench.runfile.writer import RunWriter, create_run_file, default_run_path, refuse_existing_run
from stressbench.runner import locks
from stressbench.runner.dry_run import dry_rig
from stressbench.runner.job import Job
from stressbench.runner.notify import Notifier
from stressbench.runner.session import Session
from stressbench.runner.signals import StopRequest, handling_signals
from stressbench.runner.station_use import left_by_earlier_uses, warning_of_earlier_use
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
    document = Document.read(recipe)
    document = replace(document, text=hide_passwords(document.text))
    job = Job.on_station(read_recipe(document), station, stations, rehearsal=dry_run)
    path = Path(out) if out else default_run_path(Path(recipe), dry_run)
    refuse_existing_run(path)
    seed = (DEFAULT_SEED if seed is None else seed) if dry_run else None
    bench = None if seed is None else job.bench(seed)
    with contextlib.ExitStack() as stack:
        held = stack.enter_context(locks.Locks(f"the run {path.resolve()}", takes_requests=True))
        held.take(locks.run_file_key(path))
        terminal = stack.enter_context(contextlib.closing(Terminal(quiet=quiet)))
        rig, stop = stack.enter_context(preparing(job, bench, held, terminal))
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
        with contextlib.nullcontext() if dry_run else warning_of_earlier_use(job.station):
            connect(job, rig, "Nothing was switched on, and no run file was made.")
            create_run_file(
                path, header, {"recipe": job.recipe.document, "station": job.station.without_secrets()}
            )
        terminal.say(f"{'Dry run' if dry_run else 'Running'}: {job.recipe.title}, into {path}", "bold")
        if bench and (warning := bench.parts.overstress(job.needs.volts)):
            terminal.say(warning, "yellow")
        writer = RunWriter(path, synced=not dry_run)
        session = Session(job, rig, bench, RunFile(path), writer, stop, terminal, held)
        if not dry_run:
            session.unconfirmed = left_by_earlier_uses(job.station, rig)
        path = session.execute()
    return analyze(path)


@contextlib.contextmanager
def preparing(
    job: Job, bench: Bench | None, held: locks.Locks, terminal: Terminal
) -> Iterator[tuple[Rig, StopRequest]]:
    """Lock the station's instruments, keep the PC awake, and turn signals into a request to stop."""
    with contextlib.ExitStack() as stack:
        if bench:
            rig = dry_rig(job.station, bench, job.needs.roles)
        else:
            Notifier(job.station, "", on_failure=print)  # a bad URL is refused before the run begins
            rig = Rig(job.station, Clock(), roles=job.needs.roles)
            held.take(locks.instrument_keys(rig))
            _keep_awake(stack, terminal, warn=not job.station.station.simulated)
        stack.callback(rig.close)
        stop = StopRequest()
        stack.enter_context(handling_signals(lambda reason: stop.request(reason, terminal.say)))
        rig.clock.on_beat = lambda busy_for: stop.raise_if_requested()
        yield rig, stop


def _keep_awake(stack: contextlib.ExitStack, terminal: Terminal, warn: bool) -> None:
    import wakepy

    if not stack.enter_context(wakepy.keep.running(on_fail="pass")).active and warn:
        terminal.say("This PC could not be told to stay awake. See that it is set never to sleep.", "yellow")


def connect(job: Job, rig: Rig, advice: str) -> None:
    try:
        rig.connect()
    except InstrumentError as error:
        doctor = f"`stressbench doctor --station {job.station.name}` looks for the cause."
        raise RunStopped(f"{error}\n{doctor}\n{advice}") from error
    with job.recipe.document.locate_errors():
        job.needs.check_again(rig)
