"""`safe`: switch a station off, with whatever a dead run left on."""

import contextlib
import copy
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from stressbench.core.errors import InputError, suggest
from stressbench.core.stations import StationSource, load_station
from stressbench.instruments.rig import Rig
from stressbench.instruments.source import HAZARDOUS_V
from stressbench.instruments.supply.operator import OperatorSupply
from stressbench.report.page import Block, Notice, Page, Table, Tone
from stressbench.report.result import Result
from stressbench.runner import locks
from stressbench.runner.safe_state import SafeOutcome, SafeState
from stressbench.runner.signals import handling_signals
from stressbench.runner.station_use import StationUse, usable_rig
from stressbench.runner.takeover import Takeover


@dataclass(frozen=True)
class SafeReport(Result):
    _station: str
    _outcome: SafeOutcome

    @property
    def safe(self) -> bool:
        """Whether every instrument that can be read back confirmed its safe state."""
        return not self._outcome.failed

    def to_dict(self) -> dict[str, Any]:
        outcome = self._outcome
        return {
            "safe": self.safe,
            "confirmed": outcome.reached,
            "unreached": outcome.failed,
            "by_hand": outcome.by_hand,
            "to_do": outcome.to_do,
            "notes": outcome.notes,
        }

    def _page(self) -> Page:
        reached, failed = self._outcome.reached, self._outcome.failed
        rows = [*map(list, reached.items()), *([role, f"NOT REACHED: {why}"] for role, why in failed.items())]
        tone: dict[str, Tone] = dict.fromkeys(self._outcome.by_hand, "plain")
        tones: list[Tone] = ["bad" if role in failed else tone.get(role, "good") for role, _ in rows]
        blocks: list[Block] = [
            Table(["Role", "State"], [_row(*row) for row in rows], tones=tones),
            *map(Notice, self._outcome.notes),
        ]
        if failed:
            blocks.append(
                Notice(
                    f"Could not reach {', '.join(failed)}. A source may still be on: make that safe by hand.",
                    "bad",
                )
            )
            blocks += map(Notice, self._outcome.to_do.values())
        else:
            blocks.append(Notice(self._outcome.summary(), "plain" if self._outcome.by_hand else "good"))
        return Page(f"Station {self._station}", blocks)


def _row(output: str, state: str) -> list[str]:
    """An earlier run's output is named with its address, which would make the first column too wide."""
    role, bracket, address = output.partition(" (")
    return [role, f"{state}{bracket}{address}"]


def safe(
    station: str,
    *,
    stations: Path | str | None = None,
    cool_to: float | None = None,
    force: bool = False,
    switched_off: Sequence[str] = (),
) -> SafeReport:
    """Ramp every source down, open the switches and bring the chamber to its safe temperature.

    That includes what a dead run on this PC had on, even if the stations file has changed since.

    Args:
        station: The station's name.
        stations: The stations file. By default, `stations.yaml` in the current folder.
        cool_to: First cool the parts to this °C under bias.
        force: Ask a run or a guardian that holds the station to switch off, or else act under it.
        switched_off: The supplies that are set by hand, and that you have seen to be off.

    Returns:
        What each instrument confirmed, and which could not be reached.

    Raises:
        InputError: The station is wrong, or in use.
    """
    with locks.Locks("stressbench safe", takes_requests=True) as held:
        try:
            if cool_to is not None and not -273 < cool_to < 1000:
                raise InputError(f"{cool_to} is not a temperature to cool to. Give it in °C, such as 55.")
            source = load_station(station, stations)
            rig, unusable = usable_rig(source, source.station.instruments)
            if not list(rig):
                raise InputError("\n".join(unusable.values()))
            by_hand = {supply.role: supply for supply in rig.all(OperatorSupply)}
            for role in switched_off:
                if role not in by_hand:
                    raise InputError(
                        f"'{role}' is not a supply that is set by hand. {suggest(role, by_hand)}"
                    )
                by_hand[role].live = False
            holder = _lock(held, rig, locks.SwitchOffRequest(cool_to) if force else None)
        except InputError as error:
            error.add_line("Nothing was switched off.")
            raise
        with handling_signals(lambda reason: None):
            outcome = _make_safe(source, rig, held, cool_to, is_held=bool(holder), forget=force)
    outcome.failed |= unusable
    if holder:
        outcome.notes.append(f"The station is still held by {holder}, which can switch it on again.")
    return SafeReport(source.name, outcome)


def _lock(held: locks.Locks, rig: Rig, request: locks.SwitchOffRequest | None) -> str:
    """Returns who still holds the station, if a request did not free it."""
    try:
        if request:
            held.take_by_request(locks.instrument_keys(rig), request)
        else:
            held.take(locks.instrument_keys(rig))
    except locks.Busy as busy:
        if request:
            return busy.holder
        raise InputError(f"{busy} To stop it and make the station safe now, pass --force.") from None
    except InputError:
        pass  # the parts matter more than a lock that can't be made
    return ""


def _default_state(rig: Rig, cool_to: float | None) -> SafeState:
    """With no record of a run, a board's rail is discharged if the station allows it a high voltage."""
    rails = {role for board in rig.station.wiring.boards.values() for role in board.supplies.values()}
    wired = [source for source in rig if source.role in rails and not source.by_hand]
    hazardous = [source.role for source in wired if (source.binding.limits.voltage or 0.0) > HAZARDOUS_V]
    return SafeState(cool_to, discharge=hazardous)


def _make_safe(
    source: StationSource, rig: Rig, held: locks.Locks, cool_to: float | None, *, is_held: bool, forget: bool
) -> SafeOutcome:
    uses = [_cooling_to(cool_to, use) for use in StationUse.registered_on(source)]
    abandoned = [] if is_held else uses

    def on_cooling(status: str) -> None:
        with contextlib.suppress(OSError):
            print(status, file=sys.stderr)
        for use in abandoned:
            use.record("cooling", status)

    takeover = Takeover(held, "`stressbench safe`", source.station.notify, on_cooling)
    # Outputs that the stations file no longer names go first, or the relays would open under them.
    moved = [use for use in abandoned if use.changed_roles(rig)]
    outcomes = {use.token: takeover.recover(use, source) for use in moved}
    station_use = StationUse.of(source, rig, uses[0].safe_state if uses else _default_state(rig, cool_to))
    if unmoved := [use for use in abandoned if use not in moved]:  # for the cooling's guardian
        station_use = replace(station_use, run_file=unmoved[0].run_file, run_id=unmoved[0].run_id)
    outcome = takeover.make_safe(station_use, rig)
    if not outcome.failed:
        station_use.unregister()
    total = copy.deepcopy(outcome)
    for use in abandoned:
        of_use = outcomes.get(use.token) or _outcome_for(use, rig, outcome)
        use.record("safe", f"Safe state, by `stressbench safe`: {of_use}.", of_use)
        names = {role: use.describe_output(role) for role in use.changed_roles(rig)}
        total.reached |= {names[role]: state for role, state in of_use.reached.items() if role in names}
        lost = {names[role]: why for role, why in of_use.failed.items() if role in names}
        total.failed |= lost
        total.notes += [note for note in of_use.notes if note not in total.notes]
        if lost and not forget:
            total.notes.append(f"Those marked 'as it was' belonged to {use.user}. --force forgets them.")
        if not of_use.failed or (forget and lost):
            use.unregister()
    return total


def _cooling_to(cool_to: float | None, use: StationUse) -> StationUse:
    """The run's power-down order applies, but only the command says whether to cool."""
    return replace(use, safe_state=replace(use.safe_state, cool_to=cool_to))


def _outcome_for(use: StationUse, rig: Rig, outcome: SafeOutcome) -> SafeOutcome:
    """What the station's outcome says of one use's outputs: nothing, where an instrument was replaced."""
    failed = {role: why for role, why in outcome.failed.items() if role in use.identities}
    failed |= {i.role: use.describe_replacement(i) for i in rig if not use.is_same(i.role, i.identity)}
    reached = {role: state for role, state in outcome.reached.items() if role not in failed}
    ended = None if failed.keys() - outcome.failed.keys() else outcome.stress_ended
    return replace(outcome, reached=reached, failed=failed, stress_ended=ended)
