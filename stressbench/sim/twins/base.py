"""What every simulated instrument has: a place on the bench, a way to frame bytes, and faults."""

import re
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar
from zlib import crc32

from stressbench.core.documents import ConfigError
from stressbench.core.stations import Binding, Station
from stressbench.sim.settings import Fault

if TYPE_CHECKING:
    from stressbench.sim.bench import Bench
    from stressbench.sim.connection import Connection

_TERMINATORS = {"LF": "\n", "CR": "\r", "CRLF": "\r\n", "LFCR": "\n\r"}
_ANY_LINE_END = re.compile(rb"[\r\n]")


class Twin(ABC):
    """One instrument. It lets time pass with `bench.wait`, and never with `bench.advance`.

    Args:
        bench: The simulated bench, with its clock, circuit and climate.
        roles: The station's entry for each role that this instrument fills.
    """

    channel_count: ClassVar[int] = 1
    own_faults: ClassVar[frozenset[str]] = frozenset()  # besides communication faults and power cycles
    actions: ClassVar[frozenset[str]] = frozenset()  # of the operator, which this twin carries out
    single_connection: ClassVar[bool] = False  # it refuses a second LAN client
    has_termination_port: ClassVar[bool] = False  # for dead sockets, as Keithley's LAN instruments have

    def __init__(self, bench: "Bench", roles: dict[str, Binding]) -> None:
        self.bench = bench
        self.roles = roles
        self.binding = next(iter(roles.values()))
        self.resource = self.binding.resource
        # From the role, so that it stays the same when `sim serve` moves the instrument to a port.
        self.serial_number = str(9_000_000 + crc32(next(iter(roles)).encode()) % 1_000_000)
        self.faults: list[Fault] = []  # in force now
        self.connections: list[Connection] = []
        self.has_dead_socket = False  # a client that has vanished still holds its LAN port

    @classmethod
    def check(cls, roles: dict[str, Binding], station: Station) -> None:
        """Raise a `ConfigError`, placed within the station, if the instrument can't be used like this."""
        for role, binding in roles.items():
            if binding.channel > cls.channel_count:
                allowed = f"{cls.channel_count} or less" if cls.channel_count > 1 else "1"
                message = f"a {binding.driver} has no channel {binding.channel}. Use {allowed}"
                raise ConfigError(message, "instruments", role, "channel")

    @classmethod
    def model_for(cls, roles: dict[str, Binding], volts: float, amperes: float) -> type["Twin"]:
        """The model of this family that a dry run takes, where it must source up to these."""
        return cls

    @abstractmethod
    def power_on(self) -> None:
        """Take the state that follows switching on. The bench's circuit and climate may be new ones."""

    @abstractmethod
    def take_message(self, received: bytearray) -> bytes | None:
        """Remove the first whole message from `received`, if there is one."""

    @abstractmethod
    def respond(self, message: bytes) -> list[bytes]:
        """Carry out a message. Returns the replies as they go on the wire."""

    def operate(self, action: str, details: dict[str, Any]) -> str | None:
        """Carry out one of `actions`."""
        return None

    def leave_in_foreign_state(self) -> None:
        """Take settings that another program might have left, for the fault `left_over_state`."""
        return

    def faults_changed(self) -> None:
        """A fault has begun or ended."""
        return

    def input_overrun(self) -> None:
        """A message was too long, and has been thrown away."""
        return

    def device_clear(self) -> None:
        """The client has sent a device clear."""
        return

    def interrupt_query(self) -> bool:
        """A message has come before the last reply was read. True if that reply is lost."""
        return False

    def role_of(self, channel: int) -> str | None:
        return next((role for role, binding in self.roles.items() if binding.channel == channel), None)

    @property
    def interlock_closed(self) -> bool:
        return not any(fault.kind == "interlock-open" for fault in self.faults)

    @property
    def is_deaf(self) -> bool:
        """Whether it ignores every message, because it has hung or has no power."""
        return any(fault.duration and fault.kind in ("timeout", "power-cycle") for fault in self.faults)

    def refuses_connections(self, wired: bool = False) -> bool:
        """A `wired` port (GPIB, serial) opens whether or not the instrument has power."""
        return any(
            fault.kind == "dropped-connection" or (fault.kind == "power-cycle" and not wired)
            for fault in self.faults
        )

    def hang_up(self) -> None:
        """Drop every connection."""
        for connection in list(self.connections):
            connection.drop()

    def leave_dead_socket(self) -> None:
        """Its client vanishes without closing the connection, as when a PC crashes."""
        self.hang_up()
        self.has_dead_socket = self.has_termination_port

    def terminate_connections(self) -> None:
        """Its dead socket termination port has been opened and closed."""
        self.hang_up()
        self.has_dead_socket = False

    def lose_power(self) -> None:
        self.has_dead_socket = False
        for connection in list(self.connections):
            if connection.survives_power_cycle:
                connection.clear()
            else:
                connection.drop()
        self.power_on()


class LineTwin(Twin):
    """An instrument that takes lines of text. Text is Latin-1, so that a reply can hold any bytes."""

    default_terminator: ClassVar[str] = "LF"

    def __init__(self, bench: "Bench", roles: dict[str, Binding]) -> None:
        super().__init__(bench, roles)
        self.terminator = _TERMINATORS[self.binding.terminator or self.default_terminator]

    @abstractmethod
    def execute(self, line: str) -> list[str]:
        """Carry out a line. Returns the replies, without terminators."""

    def take_message(self, received: bytearray) -> bytes | None:
        if self.terminator == "\n":
            end = received.find(b"\n")
        else:
            end = match.start() if (match := _ANY_LINE_END.search(received)) else -1
        if end < 0:
            return None
        message = bytes(received[:end])
        del received[: end + 1]
        return message

    def respond(self, message: bytes) -> list[bytes]:
        line = message.decode("latin-1").strip(" \t\r\0")
        return [(reply + self.terminator).encode("latin-1") for reply in self.execute(line)] if line else []
