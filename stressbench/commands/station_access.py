"""A station outside a run: from a script (`open_station`), or to make it safe (`safe`)."""

import contextlib
import functools
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

from stressbench.core.clock import Clock
from stressbench.core.errors import InputError, InstrumentError
from stressbench.core.stations import StationSource, load_station
from stressbench.instruments.rig import Request, Rig
from stressbench.report.page import Block, Notice, Page, Table, Tone
from stressbench.report.result import Result
from stressbench.runner import locks
from stressbench.runner.guard import Guard
from stressbench.runner.safe_state import SafeOutcome, SafeState, make_safe
from stressbench.runner.signals import handling_signals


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
        rig.connect()
        guard = None if dry_run else Guard(source, list(source.station.instruments), SafeState())
        try:
            with handling_signals(_leave_block):
                yield rig
        finally:
            with handling_signals(lambda reason: None):
                outcome = make_safe(rig, SafeState())
                if guard:
                    guard.dismiss(station_is_safe=not outcome.failed)
            if outcome.failed:
                raise InstrumentError(f"Check the bench by hand. {outcome}")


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


@dataclass(frozen=True)
class SafeReport(Result):
    _station: str
    _outcome: SafeOutcome

    @property
    def safe(self) -> bool:
        """Whether every instrument confirmed its safe state."""
        return not self._outcome.failed

    def to_dict(self) -> dict[str, Any]:
        outcome = self._outcome
        return {
            "safe": self.safe,
            "confirmed": outcome.reached,
            "unreached": outcome.failed,
            "notes": outcome.notes,
        }

    def _page(self) -> Page:
        reached, failed = self._outcome.reached, self._outcome.failed
        rows = [*map(list, reached.items()), *([role, f"NOT REACHED: {why}"] for role, why in failed.items())]
        tones: list[Tone] = ["bad" if role in failed else "good" for role, _ in rows]
        blocks: list[Block] = [Table(["Role", "State"], rows, tones=tones), *map(Notice, self._outcome.notes)]
        if failed:
            blocks.append(Notice(f"Could not reach {', '.join(failed)}. Make that safe by hand.", "bad"))
        else:
            blocks.append(Notice("The station is in its safe state.", "good"))
        return Page(f"Station {self._station}", blocks)


def safe(
    station: str, *, stations: Path | str | None = None, cool_to: float | None = None, force: bool = False
) -> SafeReport:
    """Ramp every source down, open the switches and bring the chamber to its safe temperature.

    Args:
        station: The station's name.
        stations: The stations file. By default, `stations.yaml` in the current folder.
        cool_to: First cool the parts to this °C under bias.
        force: Act even on a station that a live run holds.

    Returns:
        What each instrument confirmed, and which could not be reached.

    Raises:
        InputError: The station is wrong, or in use.
    """
    source = load_station(station, stations)
    rig = Rig(source, Clock())
    if cool_to is not None and not -273 < cool_to < 1000:
        raise InputError(f"{cool_to} is not a temperature to cool to. Give it in °C, such as 55.")
    with contextlib.ExitStack() as stack:
        try:
            keys = {} if force else locks.instrument_keys(rig)
            stack.enter_context(locks.hold(keys.items(), "stressbench safe"))
        except locks.Busy as busy:
            raise InputError(f"{busy} To make the station safe under it, pass --force.") from None
        stack.callback(rig.close)
        stack.enter_context(handling_signals(lambda reason: None))
        print_once = functools.cache(lambda text: print(text, file=sys.stderr))
        outcome = make_safe(rig, SafeState(cool_to), print_once)
    return SafeReport(source.name, outcome)
