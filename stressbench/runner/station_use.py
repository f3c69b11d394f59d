"""What a run or a script may have switched on, in the form that others need to switch it off.

It is given to the guardian, and kept in a file on this PC until every instrument has been read back as
safe. So `safe` knows what a dead run had on, whatever the stations file says by then. It holds no secret.
"""

import contextlib
import json
import time
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from stressbench.core.clock import Clock
from stressbench.core.documents import Document
from stressbench.core.errors import InputError, StressbenchError
from stressbench.core.plugins import installed_extensions
from stressbench.core.stations import StationSource
from stressbench.instruments.base import Identity, Instrument, WrongInstrument
from stressbench.instruments.lock_files import digest, read_shared, shared_folder
from stressbench.instruments.rig import Rig
from stressbench.instruments.source import Source
from stressbench.runfile.reader import RunFile
from stressbench.runfile.writer import RunWriter
from stressbench.runner import downtime, locks
from stressbench.runner.safe_state import SafeOutcome, SafeState

_NOT_NEEDED = ("notify", "description")


@dataclass(frozen=True)
class StationUse:
    name: str
    station: dict[str, Any]  # as typed
    attachments: dict[str, str]  # in hexadecimal
    identities: dict[str, list[str] | None]  # of each role in use: its maker, model and serial
    safe_state: SafeState
    stations_file: str = ""
    run_file: str = ""
    run_id: str = ""
    extensions: list[str] | None = None  # the names that other packages offered
    token: str = field(default_factory=lambda: uuid.uuid4().hex)  # tells this use from a later one

    @classmethod
    def of(cls, source: StationSource, instruments: Iterable[Instrument], safe_state: SafeState) -> Self:
        identities = {i.role: i.identity and _names(asdict(i.identity)) for i in instruments}
        return cls._of(source, identities, safe_state)

    @classmethod
    def of_run(cls, run: RunFile, safe_state: SafeState) -> Self:
        """As the run's last session had it."""
        source = StationSource.from_document(run.document("station"), run.header["station"])
        instruments = run.sessions[-1].details["instruments"]
        identities = {role: _names(was) if "model" in was else None for role, was in instruments.items()}
        return cls._of(source, identities, safe_state, str(run.path.resolve()), run.header["id"])

    @classmethod
    def _of(
        cls,
        source: StationSource,
        identities: dict[str, Any],
        state: SafeState,
        run_file: str = "",
        run_id: str = "",
    ) -> Self:
        station = {key: value for key, value in source.typed().items() if key not in _NOT_NEEDED}
        attachments = {name: content.hex() for name, content in source.document.attachments.items()}
        use = cls(source.name, station, attachments, identities, state, source.file, run_file, run_id)
        stored = source.document.extensions
        return replace(use, extensions=installed_extensions() if stored is None else list(stored))

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        return replace(cls(**fields), safe_state=SafeState(**fields["safe_state"]))

    @cached_property
    def source(self) -> StationSource:
        text = json.dumps({"stations": {self.name: self.station}}, ensure_ascii=False)
        attachments = {name: bytes.fromhex(content) for name, content in self.attachments.items()}
        document = Document("the station as it was last used", text, None, attachments, self.extensions)
        return StationSource.from_document(document, self.name)

    @property
    def user(self) -> str:
        return f"the run {self.run_file}" if self.run_file else "an earlier script or command"

    def rig(self) -> Rig:
        return Rig(self.source, Clock(), roles=self.identities)

    def is_same(self, role: str, identity: Identity | None) -> bool:
        """Whether that is the instrument which had this role, for all that is known."""
        was = self.identities.get(role)
        return not (was and identity) or was[1:] == [identity.model, identity.serial]

    def has_same_output(self, role: str, rig: Rig) -> bool:
        """Whether `rig` has this role where it was: the same driver, address and channel."""
        if role not in rig:
            return False
        was, now = self.source.station.instruments[role], rig[role].binding
        return all(
            getattr(was, key) == getattr(now, key) for key in ("driver", "resource", "address", "channel")
        )

    def changed_roles(self, rig: Rig) -> list[str]:
        """Those for which the connected `rig` has another output or another instrument."""
        in_place = [role for role in self.identities if self.has_same_output(role, rig)]
        same = [role for role in in_place if self.is_same(role, rig[role].identity)]
        return [role for role in self.identities if role not in same]

    def connect(self, instrument: Instrument) -> None:
        """Raises WrongInstrument if another has taken its address: that may be stressing someone's parts."""
        instrument.connect()
        if not self.is_same(instrument.role, instrument.identity):
            raise WrongInstrument(self.describe_replacement(instrument))

    def describe_replacement(self, instrument: Instrument) -> str:
        was = Identity(*self.identities[instrument.role] or ())
        return f"{instrument.label} was a {was}, and is now a {instrument.identity}."

    def describe_output(self, role: str) -> str:
        binding = self.source.station.instruments[role]
        return f"{role} as it was ({binding.driver} at {binding.resource}, channel {binding.channel})"

    # The file on this PC

    def register(self) -> None:
        """It replaces any earlier use of the same outputs, which are now this one's responsibility."""
        locks.write_shared(self._file, asdict(self), synced=True)

    def is_registered(self) -> bool:
        return read_shared(self._file).get("token") == self.token

    def unregister(self) -> None:
        if self.is_registered():
            with contextlib.suppress(OSError):
                self._file.unlink()

    @cached_property
    def _file(self) -> Path:
        bindings = [self.source.station.instruments[role] for role in self.identities]
        outputs = digest(str(sorted((binding.resource, binding.channel) for binding in bindings)))
        return shared_folder(survives_restart=True) / f"{digest(self.name)}-{outputs}.in-use"

    @classmethod
    def registered_on(cls, source: StationSource) -> list[Self]:
        """The uses of this station that have not been confirmed safe. Another of its name does not count."""
        station, uses = source.station, []
        resources = {binding.resource for binding in station.instruments.values()} - {""}
        for file in shared_folder(survives_restart=True).glob(f"{digest(source.name)}-*.in-use"):
            with contextlib.suppress(StressbenchError, LookupError, TypeError, ValueError):
                fields = read_shared(file)
                fields["station"]["visa_library"] = station.visa_library  # no other user's file names a DLL
                use = cls.from_dict(fields)
                used = use.source.station
                shares_instrument = any(used.instruments[r].resource in resources for r in use.identities)
                # A simulator's instruments last only as long as it does, and its operator port tells which.
                if used.operator_port == station.operator_port and (
                    used.operator_port or shares_instrument or use.stations_file == source.file
                ):
                    uses.append(use)
        return uses

    # The run file

    def record(self, kind: str, message: str, outcome: SafeOutcome | None = None) -> None:
        """Add an event for a runner that has gone. Never raises, since the parts come first."""
        with contextlib.suppress(StressbenchError), self._open_run() as (run, writer):
            clock = Clock()
            origin = downtime.clock_origin(run, clock)
            details: dict[str, Any] = {"stress_ended": None}
            if outcome:
                ended = None if outcome.stress_ended is None else outcome.stress_ended - origin
                details = asdict(outcome) | {"stress_ended": ended}
            writer.release_space()
            if kind != "guardian" and run.state == "unfinished":
                reason = "The runner ended without making the station safe."
                writer.add_event(clock.now() - origin, time.time(), "stopped", reason, {})
            writer.add_event(clock.now() - origin, time.time(), kind, message, details)
            writer.commit()

    @contextlib.contextmanager
    def _open_run(self) -> Iterator[tuple[RunFile, RunWriter]]:
        run = RunFile(self.run_file, verify=False) if self.run_file else None
        if run is None or run.header.get("id") != self.run_id:
            raise InputError("There is no run file, or another has taken its place.")
        with contextlib.closing(RunWriter(run.path)) as writer:
            yield run, writer


def _names(identity: dict[str, str]) -> list[str]:
    return [identity["maker"], identity["model"], identity["serial"]]


def usable_rig(source: StationSource, roles: Iterable[str]) -> tuple[Rig, dict[str, str]]:
    """One role's missing driver or bad address must not keep the others on. Also returns why for those."""
    usable, unusable = [], {}
    for role in roles:
        try:
            Rig(source, Clock(), roles=[role])
            usable.append(role)
        except InputError as error:
            unusable[role] = str(error)
    return Rig(source, Clock(), roles=usable), unusable


def earlier_use_warning(source: StationSource) -> str:
    """Empty, unless an earlier use of this station was never confirmed safe. Call it with the locks held."""
    if not (uses := StationUse.registered_on(source)):
        return ""
    command = f"stressbench safe {source.as_options()}"
    return f"A SOURCE MAY STILL BE ON: {uses[0].user} was never confirmed safe. To switch off: {command}"


def left_by_earlier_uses(source: StationSource, rig: Rig) -> list[str]:
    """The outputs that earlier uses of this station may have left on, and that are not among `rig`'s."""
    return [
        use.describe_output(output.role)
        for use in StationUse.registered_on(source)
        for output in usable_rig(use.source, use.identities)[0].all(Source)
        if output.role in use.changed_roles(rig)
    ]


@contextlib.contextmanager
def warning_of_earlier_use(source: StationSource) -> Iterator[None]:
    """For the steps before anything is switched on or off: an error from them carries that warning."""
    try:
        yield
    except StressbenchError as error:
        error.add_line(earlier_use_warning(source))
        raise
