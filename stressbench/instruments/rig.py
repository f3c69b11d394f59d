"""A station's instruments, by role."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any, Literal, TypeVar, overload

import pyvisa
from pyvisa import rname

from stressbench.core.clock import Clock
from stressbench.core.documents import ConfigError
from stressbench.core.errors import InputError, InstrumentError, LimitError, suggest
from stressbench.core.stations import StationSource
from stressbench.instruments.base import Instrument
from stressbench.instruments.catalogue import find_driver
from stressbench.instruments.chamber.role import Chamber
from stressbench.instruments.link import Framing, Link
from stressbench.instruments.smu.role import Smu
from stressbench.instruments.smu_rail import SmuRail
from stressbench.instruments.source import Source
from stressbench.instruments.supply.role import Supply
from stressbench.instruments.switch.role import Switch

if TYPE_CHECKING:
    from stressbench.instruments.scanner.role import Scanner
    from stressbench.instruments.scope.role import Scope

Role = TypeVar("Role", bound=Instrument)
# As `isinstance` takes it. Given a bare `type[Role]`, mypy would refuse the role classes as abstract.
RoleClass = type[Role] | tuple[type[Role], ...]


@dataclass(frozen=True)
class Request:
    """Something asked of the operator. `action` and `details` say the same to a simulated bench."""

    text: str
    action: str = ""
    details: dict[str, Any] = field(default_factory=dict)
    choices: tuple[str, ...] = ()  # the answers allowed; a dry run gives the first
    expects_text: bool = False  # rather than a bare Enter


def _no_operator(request: Request) -> str:
    raise InstrumentError(f"No operator is at hand for this: {request.text}")


def role_name(kind: RoleClass[Instrument]) -> str:
    """Such as `an SMU`, for messages."""
    return " or ".join(map(role_name, kind)) if isinstance(kind, tuple) else kind.role_name


class ByRole:
    """`self["stress"]` is a role's instrument. Editors know the types of the usual roles."""

    @overload
    def __getitem__(self, role: Literal["stress", "meter", "smu"]) -> "Smu": ...
    @overload
    def __getitem__(self, role: Literal["supply"]) -> "Supply": ...
    @overload
    def __getitem__(self, role: Literal["switch"]) -> Switch: ...
    @overload
    def __getitem__(self, role: Literal["chamber"]) -> Chamber: ...
    @overload
    def __getitem__(self, role: Literal["scanner"]) -> "Scanner": ...
    @overload
    def __getitem__(self, role: Literal["scope"]) -> "Scope": ...
    @overload
    def __getitem__(self, role: str) -> Any: ...
    def __getitem__(self, role: str) -> Any:
        return self._instrument(role)

    def role(self, role: str, kind: RoleClass[Role]) -> Role:
        """The instrument in a role of any name, checked and typed: `station.role("core", Supply)`.

        Args:
            role: The role's name in the station.
            kind: The role class that its instrument must have, or a tuple of those allowed.

        Raises:
            InputError: There is no such role, or another kind of instrument fills it.
        """
        if not isinstance(instrument := self._instrument(role), kind):
            problem = f"{instrument.label} is {instrument.role_name}, not {role_name(kind)}"
            raise InputError(f"{problem}. Correct the station, or use another role.")
        return instrument

    def _instrument(self, role: str) -> Instrument:
        raise NotImplementedError


class Rig(ByRole):
    """A station's instruments: `rig["stress"]` is a role's. Creating a rig validates the station, and sends
    nothing.

    Args:
        source: The station, with the file that it came from.
        clock: The real clock, or a dry run's.
        manager: Opens the resources. By default, that of the station's `visa_library`.
        roles: Those to include. By default, all.
    """

    def __init__(
        self,
        source: StationSource,
        clock: Clock,
        manager: pyvisa.ResourceManager | None = None,
        roles: Iterable[str] | None = None,
    ) -> None:
        self.name = source.name
        self.station = source.station
        self.clock = clock
        self.on_event: Callable[[str, str], None] = lambda kind, message: None
        # Takes a role, a quantity, its level, and whether it was held: None as it begins.
        self.on_vouched: Callable[[str, str, str, bool | None], None] = lambda *statement: None
        self.ask: Callable[[Request], str] = _no_operator
        self._manager = manager
        self._rails: dict[str, SmuRail] = {}
        self._links: dict[str, Link] = {}
        self._instruments = {
            role: self._make(source, role) for role in (self.station.instruments if roles is None else roles)
        }

    def _instrument(self, role: str) -> Instrument:
        if role not in self._instruments:
            raise InputError(
                f"Station '{self.name}' has no role '{role}'. {suggest(role, self._instruments)}"
            )
        return self._instruments[role]

    def __iter__(self) -> Iterator[Instrument]:
        return iter(self._instruments.values())

    def __contains__(self, role: str) -> bool:
        return role in self._instruments

    def all(self, kind: RoleClass[Role]) -> list[Role]:
        """The instruments of a role class, in the station's order."""
        return [instrument for instrument in self if isinstance(instrument, kind)]

    def load_visa(self) -> None:
        """Load the VISA library now, so that the first connection does not wait for it."""
        if self._links:
            self._resource_manager()

    def connect(self) -> None:
        for instrument in self:
            instrument.connect()

    def close(self) -> None:
        for link in self._links.values():
            link.close()

    def verify(self) -> None:
        for instrument in self:
            self._rails.get(instrument.role, instrument).verify()

    def rail(self, role: str, polarity: int = 1) -> Supply | SmuRail:
        """A role's supply, or its SMU with a supply's calls. That is then measured at each `verify`.

        Args:
            role: The role's name in the station.
            polarity: 1 or -1: the sign that an SMU gives to the rail's voltage.
        """
        if not isinstance(source := self[role], Smu):
            return source
        rail = self._rails.setdefault(role, SmuRail(source))
        rail.polarity = polarity
        return rail

    def live_sources(self) -> list[str]:
        """The roles whose output is on."""
        return [s.role for s in self.all(Source) if (s.is_on() if s.live is None else s.live)]

    def check_interlocks(self) -> None:
        """One open door forbids every source, not only the one that it is wired to."""
        for source in self.all(Source):
            source.check_interlock()

    def link_for(self, role: str, framing: Framing, dead_socket_port: int | None = None) -> Link:
        """Roles on one mainframe share its link, since many instruments take one connection only."""
        binding = self.station.instruments[role]
        address = canonical_address(binding.resource)
        if address not in self._links:
            label = f"{role} ({binding.driver} at {binding.resource})"
            link = self._links[address] = Link(label, binding, framing, self._resource_manager, self.clock)
            link.on_retry = lambda message: self.on_event("retry", message)
        self._links[address].add_role(role, binding, None if self.station.simulated else dead_socket_port)
        return self._links[address]

    def _resource_manager(self) -> pyvisa.ResourceManager:
        return self._manager or _real_manager(self.station.visa_library)

    def _make(self, source: StationSource, role: str) -> Instrument:
        binding, place = self.station.instruments[role], ("instruments", role)
        try:
            driver = find_driver(binding.driver, source.document.extensions)
        except ValueError as error:
            raise source.error(str(error), *place, "driver") from None
        if binding.channel > driver.channels:
            raise source.error(f"{binding.driver} has no such channel. Correct it", *place, "channel")
        try:
            instrument = driver(role, binding, self)
            if isinstance(instrument, Chamber):
                instrument.check_level("temperature", binding.safe_temperature)
        except rname.InvalidResourceName:
            cure = "Write one such as GPIB0::24::INSTR, ASRL3::INSTR or TCPIP::host::5025::SOCKET"
            raise source.error(
                f"'{binding.resource}' is not a VISA resource. {cure}", *place, "resource"
            ) from None
        except ConfigError as error:
            raise source.error(str(error), *place, *error.place) from None
        except LimitError as error:
            raise source.error(f"safe_temperature: {error}", *place, "safe_temperature") from None
        for key in () if isinstance(instrument, Smu) else binding.changed_measure_settings():
            if key != "sense":
                raise source.error(f"only an SMU takes `{key}`. Remove it", *place, key)
            if not isinstance(instrument, Supply):
                raise source.error("only a power supply or an SMU takes `sense`. Remove it", *place, key)
        for key in binding.model_fields_set & {"sensor", "shared"}:
            if not (instrument.by_hand and isinstance(instrument, Chamber)):
                raise source.error(f"only chamber-operator takes `{key}`. Remove it", *place, key)
        if "sheets" in binding.model_fields_set and (
            isinstance(instrument, Chamber | Supply) or not instrument.by_hand
        ):
            raise source.error("only a tester that is worked by hand takes this. Remove it", *place, "sheets")
        for key in binding.model_fields_set & {"make", "model", "serial_number"}:
            if instrument.framing and not (key == "model" and getattr(instrument, "model_table", None)):
                raise source.error("this instrument is asked for its identity. Remove it", *place, key)
        if isinstance(instrument, Switch):
            _check_wiring(source, instrument)
        return instrument


def canonical_address(resource: str) -> str:
    """The same text for `GPIB::24` and `GPIB0::24::INSTR`."""
    return rname.to_canonical_name(resource.upper())


def _check_wiring(source: StationSource, switch: Switch) -> None:
    for line, channels in source.station.wiring.lines.items():
        for channel in channels:
            if not re.fullmatch(switch.channel_pattern, channel):
                message = f"{switch.label} has no channel {channel}. Write them like {switch.channel_example}"
                raise source.error(message, "wiring", "lines", line)


@cache
def _real_manager(library: str) -> pyvisa.ResourceManager:
    try:
        return pyvisa.ResourceManager(library)
    except (OSError, ValueError) as error:
        raise InputError(
            f"The VISA library '{library or 'default'}' can't be loaded ({' '.join(str(error).split())}). "
            "Install it, or write `visa_library: '@py'` in the station."
        ) from None
