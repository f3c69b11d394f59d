"""Making safe what another process left on. The guardian, `resume` and `safe` all do it this way."""

import contextlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from stressbench.core.errors import InputError, InstrumentError, RunStopped, StressbenchError
from stressbench.core.stations import StationSource
from stressbench.instruments.base import Identity, Instrument
from stressbench.instruments.rig import Rig
from stressbench.runner import locks
from stressbench.runner.guard import Guard
from stressbench.runner.safe_state import SafeOutcome, make_safe
from stressbench.runner.station_use import StationUse, usable_rig

FORCED = "`stressbench safe --force`"


def raise_if_forced_off(held: locks.Locks) -> None:
    """Called while the parts cool under bias, which this ends."""
    if (request := held.request()) and request.cool_to is None:
        raise InstrumentError(f"{FORCED} asked for it")


@dataclass
class Takeover:
    held: locks.Locks
    who: str  # this process, in the messages of the guardian that it has while the parts cool
    notify: Sequence[str]
    on_cooling: Callable[[str], None]  # called once, as the cooling begins
    missing: set[str] = field(default_factory=set)  # the roles whose instruments `recover` did not find
    _identities: dict[str, Identity | None] = field(default_factory=dict)  # by how it is connected

    def make_safe(
        self,
        use: StationUse,
        rig: Rig,
        *,
        connect: Callable[[Instrument], None] | None = None,
        keep_climate: bool = False,
        earlier: SafeOutcome | None = None,
    ) -> SafeOutcome:
        """Cooling takes hours, so meanwhile this process has a guardian, and listens for `safe --force`."""
        guard: Guard | None = None
        is_cooling = False

        def while_cooling(status: str) -> None:
            nonlocal guard, is_cooling
            raise_if_forced_off(self.held)
            if not is_cooling:
                is_cooling = True
                with contextlib.suppress(
                    RunStopped
                ):  # the bias is on already, and cooling protects the parts
                    guard = Guard(use, self.who, self.notify)
                self.on_cooling(status)

        rig.clock.on_beat = lambda busy_for: self._answer_request()
        with contextlib.closing(rig):
            outcome = make_safe(
                rig,
                use.safe_state,
                while_cooling,
                connect=connect or use.connect,
                keep_climate=keep_climate,
                earlier=earlier,
            )
        if guard:
            guard.release()
        return outcome

    def recover(
        self, use: StationUse, current: StationSource | None, *, keep_climate: bool = False
    ) -> SafeOutcome:
        """Make safe the outputs that `use` had, at their old addresses or where `current` now has them."""
        located = use if current is None else self._locate(use, current)
        rig, unusable = usable_rig(located.source, located.identities)
        unavailable = {}
        for instrument in rig:
            try:
                self._lock(instrument)
            except locks.Busy as busy:
                unavailable[instrument.role] = f"{instrument.label} is in use by {busy.holder}."

        def connect(instrument: Instrument) -> None:
            if instrument.role in unavailable:
                raise InputError(unavailable[instrument.role])
            use.connect(instrument)

        outcome = self.make_safe(located, rig, connect=connect, keep_climate=keep_climate)
        if unusable:
            outcome.failed, outcome.stress_ended = outcome.failed | unusable, None
        if not outcome.failed:
            located.unregister()
        present = {i.role for i in rig if i.identity and use.is_same(i.role, i.identity)}
        self.missing = outcome.failed.keys() - present
        return outcome

    def _answer_request(self) -> None:
        self.held.request()

    def _lock(self, instrument: Instrument) -> None:
        """Raises Busy. A lock that can't be made at all is no reason to leave a source on."""
        try:
            if instrument.framing:
                self.held.take({locks.key_of(instrument.binding.resource): instrument.label}, 0.0)
        except InputError as error:
            if isinstance(error, locks.Busy):
                raise

    def _locate(self, use: StationUse, current: StationSource) -> StationUse:
        """One that is gone from its address may answer at the role's new one, on its old channel."""
        new_bindings = current.typed()["instruments"]
        new_files = {name: content.hex() for name, content in current.document.attachments.items()}
        use = replace(use, attachments=new_files | use.attachments)
        for role in use.identities.keys() & new_bindings.keys():
            old = use.station["instruments"][role]
            new = new_bindings[role] | {"channel": old.get("channel", 1)}
            moved = replace(
                use, station=use.station | {"instruments": use.station["instruments"] | {role: new}}
            )
            if _route(new) != _route(old) and not self._answers(use, role) and self._answers(moved, role):
                use = moved
        return use

    def _answers(self, use: StationUse, role: str) -> bool:
        """Whether the instrument that had this role is at the address that `use` gives it."""
        binding = use.station["instruments"][role]
        if (route := _route(binding)) not in self._identities:  # a mainframe is tried once
            self._identities[route] = None
            alone = replace(use, station=_with_only(use.station, role), identities={role: None})
            with contextlib.suppress(StressbenchError), contextlib.closing(alone.rig()) as rig:
                self._lock(rig[role])
                rig.connect()
                self._identities[route] = rig[role].identity
        return self._identities[route] is not None and use.is_same(role, self._identities[route])


def _route(binding: dict[str, Any]) -> str:
    """All that decides which instrument answers."""
    keys = ("driver", "resource", "address", "serial", "terminator")
    return json.dumps([binding.get(key) for key in keys], sort_keys=True)


def _with_only(station: dict[str, Any], role: str) -> dict[str, Any]:
    return station | {"instruments": {role: station["instruments"][role]}}
