"""`open_station`: a station's instruments for a script, outside any run."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

from stressbench.core.clock import Clock
from stressbench.core.errors import InstrumentError
from stressbench.core.stations import StationSource, load_station
from stressbench.instruments.rig import Request, Rig
from stressbench.runner import locks
from stressbench.runner.guard import Guard
from stressbench.runner.safe_state import SafeState, make_safe
from stressbench.runner.signals import handling_signals
from stressbench.runner.station_use import StationUse, left_by_earlier_uses, warning_of_earlier_use


@contextlib.contextmanager
def open_station(
    name: str, *, stations: Path | str | None = None, dry_run: bool = False, seed: int = 1
) -> Iterator[Rig]:
    """The station's instruments by role, as `station["stress"]`, under its limits and locks. However the
    block ends (Ctrl-C and SIGTERM too), the station is left in its safe state. If the process is
    killed, a guardian sees to that.

    Args:
        name: The station's name.
        stations: The stations file. By default, `stations.yaml` in the current folder.
        dry_run: Use simulated instruments and time.
        seed: For a dry run's parts and noise.

    Raises:
        InputError: The station is wrong, or in use.
        InstrumentError: An instrument does not answer, or could not be confirmed safe at the end.
    """
    source = load_station(name, stations, rehearsal=dry_run)
    with contextlib.ExitStack() as stack:
        if dry_run:
            rig = _simulated_rig(source, seed)
        else:
            rig = Rig(source, Clock())
            rig.ask = _ask_at_prompt
            stack.enter_context(locks.hold(locks.instrument_keys(rig).items(), f"the script {sys.argv[0]}"))
        stack.callback(rig.close)
        with contextlib.nullcontext() if dry_run else warning_of_earlier_use(source):
            rig.connect()
            use = StationUse.of(source, rig, SafeState())
            guard = None if dry_run else Guard(use, "The script", source.station.notify)
        for output in left_by_earlier_uses(source, rig) if guard else ():
            warnings.warn(f"An earlier run may have left this on: {output}.", stacklevel=3)
        try:
            with handling_signals(_leave_block):
                yield rig
        finally:
            with handling_signals(lambda reason: None):
                outcome = make_safe(rig, SafeState())
                if guard:
                    guard.dismiss(station_is_safe=not outcome.failed)
            if outcome.failed:
                raise InstrumentError(f"Check the bench by hand: a source may still be on. {outcome}.")


def _simulated_rig(source: StationSource, seed: int) -> Rig:
    from stressbench.runner.dry_run import dry_rig
    from stressbench.runner.operator import simulated_answer
    from stressbench.sim.bench import build_bench

    bench = build_bench(source, None, source.station.simulated_parts, seed)
    rig = dry_rig(source, bench)
    rig.ask = lambda request: simulated_answer(bench, request)
    return rig


def _ask_at_prompt(request: Request) -> str:
    return input(f"{request.text} {'/'.join(request.choices)} ").strip()


def _leave_block(reason: str) -> NoReturn:
    raise KeyboardInterrupt if reason == "Ctrl-C" else SystemExit(f"Stopped by {reason}.")
