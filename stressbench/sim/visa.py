"""The bench behind a PyVISA resource manager, on the virtual clock. No real resource is opened."""

import itertools
from typing import Any

import pyvisa
from pyvisa import rname
from pyvisa.constants import VI_TMO_INFINITE, InterfaceType, ResourceAttribute, SerialTermination, StatusCode
from pyvisa.errors import VisaIOError
from pyvisa_sim.highlevel import SimVisaLibrary
from pyvisa_sim.sessions.session import Session

from stressbench.core.errors import SimulatorError, StressbenchError
from stressbench.sim.bench import Bench
from stressbench.sim.connection import Connection
from stressbench.sim.twins.base import Twin

_ALIAS_TARGET = "GPIB0::1::INSTR"  # how a VISA alias behaves
_TERMINATION_PORT = 5030
_numbers = itertools.count(1)


def resource_manager(bench: Bench) -> pyvisa.ResourceManager:
    """A resource manager of its own, whose resources are the station's and lead to its twins."""
    library = _Library(f"simulated bench {next(_numbers)}")  # PyVISA keeps one library a path
    library.twins = {_canonical(twin.resource): twin for twin in bench.instruments if twin.resource}
    return pyvisa.ResourceManager(library)


def _parse(name: str) -> rname.ResourceName | None:
    try:
        return rname.parse_resource_name(name)
    except rname.InvalidResourceName:
        return None


def _canonical(name: str) -> str:
    return str(_parse(name) or name).upper()


class _Session(Session):
    """Reads whole messages, and lets the bench's time pass instead of waiting."""

    def __init__(self, manager: int, name: str, twin: Twin) -> None:
        parsed = _parse(name) or rname.parse_resource_name(_ALIAS_TARGET)
        super().__init__(manager, name, parsed)
        interface = parsed.interface_type_const
        self.session_type = (interface, parsed.resource_class)
        self._bench = twin.bench
        self._serial = interface == InterfaceType.asrl
        self._stream = self._serial or parsed.resource_class == "SOCKET"
        self._wired = interface in (InterfaceType.asrl, InterfaceType.gpib)
        self._reading: tuple[float, bytes] | None = None  # the timeout and terminator, until either is set
        self._busy = (0.0, 0.0)  # from when to when the instrument worked on the last messages
        if twin.refuses_connections(wired=self._wired):
            raise VisaIOError(StatusCode.error_resource_not_found)
        if twin.has_dead_socket and interface == InterfaceType.tcpip:
            raise VisaIOError(StatusCode.error_resource_busy)
        # A cable is still the same cable after a close: a reply that was on its way still comes.
        cables = [known for known in twin.connections if known.survives_power_cycle and self._wired]
        self._connection = (
            cables[0]
            if cables
            else Connection(twin, survives_power_cycle=self._wired, one_reply_at_a_time=not self._stream)
        )
        if self._serial:
            self._connection.take_ready()

    def set_attribute(self, attribute: Any, attribute_state: Any) -> StatusCode:
        self._reading = None
        return super().set_attribute(attribute, attribute_state)

    def write(self, data: bytes) -> tuple[int, StatusCode]:
        connection, now = self._open_connection(), self._bench.now
        # A real write returns at once, so the time of every message before a read counts against its timeout.
        began = self._busy[0] if self._busy[1] == now else now
        ends_itself = self._stream or data.endswith(b"\n")  # otherwise END does
        try:
            connection.receive(data if ends_itself else data + b"\n")
        except StressbenchError:
            raise
        except Exception as error:
            raise SimulatorError(
                f"{type(connection.twin).__name__} failed on {data[:80]!r}: {error!r}"
            ) from error
        self._busy = (began, self._bench.now)
        return len(data), StatusCode.success

    def read(self, count: int) -> tuple[bytes, StatusCode]:
        timeout, terminator = self._reading = self._reading or (self._timeout(), self._terminator())
        began, ended = self._busy
        self._busy = (0.0, 0.0)
        deadline = (began if ended == self._bench.now and ended else self._bench.now) + timeout
        taken = b""
        while True:
            self._await_reply(deadline)
            more, has_ended = self._connection.read(count - len(taken), terminator)
            taken += more
            if terminator and more.endswith(terminator):
                return taken, StatusCode.success_termination_character_read
            if has_ended and not (self._stream and terminator):
                return taken, StatusCode.success
            if len(taken) == count:
                return taken, StatusCode.success_max_count_read

    def clear(self) -> None:
        """A socket or serial port has no device clear: only what has arrived can be thrown away."""
        if self._stream:
            self.discard_arrived()
        else:
            self._open_connection().device_clear()

    def discard_arrived(self) -> None:
        self._open_connection().take_ready()

    def close(self) -> None:
        if not self._wired:
            self._connection.drop()

    def _await_reply(self, deadline: float) -> None:
        replies = self._open_connection().replies
        if self._bench.now <= deadline and replies and replies[0].ready_at <= deadline:
            if replies[0].ready_at > self._bench.now:
                self._bench.advance(replies[0].ready_at - self._bench.now)
            if self._open_connection().replies:
                return
        self._bench.advance(max(deadline - self._bench.now, 0.0))
        raise VisaIOError(StatusCode.error_timeout)

    def _timeout(self) -> float:
        milliseconds = self.attrs.get(ResourceAttribute.timeout_value, 2000)
        return 86_400.0 if milliseconds == VI_TMO_INFINITE else milliseconds / 1000

    def _terminator(self) -> bytes:
        by_character = SerialTermination.termination_char
        serial = self._serial and self.attrs.get(ResourceAttribute.asrl_end_in, by_character) == by_character
        if serial or self.attrs.get(ResourceAttribute.termchar_enabled):
            return bytes([self.attrs.get(ResourceAttribute.termchar, 10)])
        return b""

    def _open_connection(self) -> Connection:
        if self._connection.dropped:
            raise VisaIOError(StatusCode.error_connection_lost)
        return self._connection


class _TerminationSession(Session):
    """A Keithley's dead socket termination port."""

    session_type = (InterfaceType.tcpip, "SOCKET")

    def __init__(self, manager: int, name: str, twin: Twin) -> None:
        super().__init__(manager, name, rname.parse_resource_name(name))
        self.close = twin.terminate_connections


def _is_termination_port(name: str, twin: Twin) -> bool:
    if not (twin.has_termination_port and (host := getattr(_parse(twin.resource), "host_address", ""))):
        return False
    port = twin.binding.dead_socket_port or _TERMINATION_PORT
    return _canonical(name) == _canonical(f"TCPIP::{host.partition(',')[0]}::{port}::SOCKET")


class _Library(SimVisaLibrary):
    twins: dict[str, Twin]

    def _init(self) -> None:
        self.sessions: dict[int, Any] = {}

    def _register(self, session: Any) -> int:
        handle = next(_numbers)
        self.sessions[handle] = session
        return handle

    def parse_resource_extended(self, session: int, name: str) -> Any:
        return super().parse_resource_extended(session, name if _parse(name) else _ALIAS_TARGET)

    def list_resources(self, session: int, query: str = "?*::INSTR") -> tuple[str, ...]:
        return rname.filter([twin.resource for twin in self.twins.values()], query)

    def open(self, session: int, name: str, *_: Any) -> tuple[int, StatusCode]:
        for twin in self.twins.values():
            if _is_termination_port(name, twin) and not twin.refuses_connections():
                return self._register(_TerminationSession(session, name, twin)), StatusCode.success
        if _canonical(name) not in self.twins:
            raise VisaIOError(StatusCode.error_resource_not_found)
        return self._register(_Session(session, name, self.twins[_canonical(name)])), StatusCode.success

    def close(self, session: int) -> StatusCode:
        if isinstance(opened := self.sessions.pop(session, None), _Session | _TerminationSession):
            opened.close()
        return StatusCode.success

    def read(self, session: int, count: int) -> tuple[bytes, StatusCode]:
        return self.sessions[session].read(count)

    def write(self, session: int, data: bytes) -> tuple[int, StatusCode]:
        return self.sessions[session].write(data)

    def clear(self, session: int) -> StatusCode:
        self.sessions[session].clear()
        return StatusCode.success

    def flush(self, session: int, mask: int) -> StatusCode:
        self.sessions[session].discard_arrived()
        return StatusCode.success
