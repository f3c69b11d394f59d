"""The bench behind a PyVISA resource manager, on the virtual clock. No real resource is opened."""

import itertools
from typing import Any

import pyvisa
from pyvisa import rname
from pyvisa.constants import VI_TMO_INFINITE, InterfaceType, ResourceAttribute, SerialTermination, StatusCode
from pyvisa.errors import VisaIOError
from pyvisa_sim.highlevel import SimVisaLibrary
from pyvisa_sim.sessions.session import Session

from stressbench.sim.bench import Bench
from stressbench.sim.connection import Connection, Reply
from stressbench.sim.twins.base import Twin

_ALIAS_TARGET = "GPIB0::1::INSTR"  # how a VISA alias behaves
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
        self._busy = (0.0, 0.0)  # from when to when the instrument worked on the last message
        if twin.refuses_connections(wired=self._wired):
            raise VisaIOError(StatusCode.error_resource_not_found)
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
        connection, began = self._open_connection(), self._bench.now
        ends_itself = self._stream or data.endswith(b"\n")  # otherwise END does
        connection.receive(data if ends_itself else data + b"\n")
        self._busy = (began, self._bench.now)
        return len(data), StatusCode.success

    def read(self, count: int) -> tuple[bytes, StatusCode]:
        timeout, terminator = self._reading = self._reading or (self._timeout(), self._terminator())
        began, ended = self._busy
        self._busy = (0.0, 0.0)
        deadline = (began if ended == self._bench.now and ended else self._bench.now) + timeout
        taken = b""
        while True:
            reply = self._await_reply(deadline)
            line_length = reply.content.find(terminator, 0, count - len(taken)) + 1 if terminator else 0
            size = line_length or count - len(taken)
            taken, reply.content = taken + reply.content[:size], reply.content[size:]
            if not reply.content:
                self._connection.replies.popleft()
            if line_length:
                return taken, StatusCode.success_termination_character_read
            if not reply.content and reply.complete and not (self._stream and terminator):
                return taken, StatusCode.success
            if len(taken) == count:
                return taken, StatusCode.success_max_count_read

    def clear(self) -> None:
        """A socket or serial port has no device clear: only what has arrived can be thrown away."""
        if self._stream:
            self.discard_arrived()
        else:
            self._open_connection().clear()
            self._connection.twin.device_clear()

    def discard_arrived(self) -> None:
        self._open_connection().take_ready()

    def close(self) -> None:
        if not self._wired:
            self._connection.drop()

    def _await_reply(self, deadline: float) -> Reply:
        replies = self._open_connection().replies
        if self._bench.now <= deadline and replies and replies[0].ready_at <= deadline:
            if replies[0].ready_at > self._bench.now:
                self._bench.advance(replies[0].ready_at - self._bench.now)
            if self._open_connection().replies:
                return replies[0]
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
        if _canonical(name) not in self.twins:
            raise VisaIOError(StatusCode.error_resource_not_found)
        return self._register(_Session(session, name, self.twins[_canonical(name)])), StatusCode.success

    def close(self, session: int) -> StatusCode:
        if isinstance(opened := self.sessions.pop(session, None), _Session):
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
