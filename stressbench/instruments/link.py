"""The one place where bytes go to and from an instrument: timeouts, retries, pacing and the trace."""

import contextlib
import threading
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import pyvisa

from stressbench.core.clock import Clock
from stressbench.core.errors import InstrumentError
from stressbench.core.stations import MAX_TIMEOUT_S, Binding
from stressbench.instruments import dead_socket
from stressbench.instruments.lock_files import key_of, other_holder
from stressbench.instruments.transport import Transport, TransportError
from stressbench.instruments.wire_log import WireLog

T = TypeVar("T")
Trace = Callable[[str, bytes], None]  # called with ">" or "<" and the bytes sent or received

_TERMINATORS = {"LF": b"\n", "CR": b"\r", "CRLF": b"\r\n", "LFCR": b"\n\r"}
_PAUSES_BEFORE_RETRY_S = (0.1, 0.5, 2.0)
_RECONNECTING_S = 30.0  # no timeout bounds the look-up of a host's name while the network is down
_FREEING_PORT_S = 0.1
_LINKS: "weakref.WeakSet[Link]" = weakref.WeakSet()  # to real instruments, in this process
RETRYING = "; trying again"


class BadReply(Exception):
    """A reply that is missing, garbled or not the one asked for. The link retries after it."""


class Unreachable(InstrumentError):
    """An instrument can't be opened, or does not identify itself. A run holds until it answers again."""


@dataclass(frozen=True)
class Framing:
    """How an instrument's messages end, and how fast it can take them.

    Args:
        terminator: `LF`, `CR`, `CRLF` or `LFCR`. None for binary frames, which are read by their length.
        pause_s: The minimum time between one message and the next.
        device_clear: Whether to send one on connecting. False for an instrument that it would reset.
    """

    terminator: str | None = "LF"
    pause_s: float = 0.0
    device_clear: bool = True


class Link:
    """The connection to one instrument, shared by all the roles on it. It opens on first use."""

    def __init__(
        self,
        label: str,
        binding: Binding,
        framing: Framing,
        manager: Callable[[], pyvisa.ResourceManager],
        clock: Clock,
    ) -> None:
        self.label = label
        self.handshake: Callable[[], None] = lambda: None  # the driver's identity check, on each opening
        self.on_retry: Callable[[str], None] = lambda message: None
        self.trace: Trace | None = None
        self.last_fault: BadReply | TransportError | None = None
        self.log = WireLog(clock)
        self._binding = binding
        self._terminator = (
            _TERMINATORS[binding.terminator or framing.terminator] if framing.terminator else b""
        )
        self._pause_s = framing.pause_s
        self._sends_device_clear = framing.device_clear
        self._manager = manager
        self._clock = clock
        self._key = key_of(binding.resource)
        self._transport: Transport | None = None
        self._default_termination_port: int | None = None
        self._port_holder: str | None = None  # a live run of ours, if one was found to have the port
        self._first_problem = ""  # of the tries that have failed in a row
        self._synchronized = False
        self._write_only = False
        self._failed_tries = 0
        self._timeout_s = binding.timeout
        self._ready_at = 0.0
        self._last_sent = b""
        self._lock = threading.RLock()  # channels of one mainframe are made safe side by side
        if not clock.virtual:
            _LINKS.add(self)

    def add_role(self, role: str, binding: Binding, dead_socket_port: int | None) -> None:
        """The longest `timeout` of the roles on a link counts. `dead_socket_port` is the model's."""
        self.log.roles.append(role)
        self._default_termination_port = self._default_termination_port or dead_socket_port
        shared: dict[str, object] = {"timeout": max(binding.timeout, self._binding.timeout)}
        if self._binding.dead_socket_port is None:
            shared["dead_socket_port"] = binding.dead_socket_port
        self._binding = self._binding.model_copy(update=shared)

    @property
    def is_failing(self) -> bool:
        """Whether the last try failed."""
        return self._failed_tries > 0

    def exchange(self, talk: Callable[[], T], *, repeatable: bool = True, takes_s: float = 0.0) -> T:
        """Run `talk`, which sends and receives, and run it again after a transient fault.

        After any fault the link reconnects and repeats the handshake, so that a late reply is not taken for
        the next one. An instrument that was found unreachable gets one try only, until it answers again.

        Args:
            talk: Calls `send`, `receive` and `ask`. It raises BadReply on a reply that it can't use.
            repeatable: False for what must not happen twice, such as a pulse.
            takes_s: How long the instrument works on it. This is added to the station's `timeout`.

        Returns:
            What `talk` returns.

        Raises:
            InstrumentError: Every try failed.
        """
        with self._lock:
            while True:
                started = False
                try:
                    self._synchronize()
                    self._set_timeout(self._binding.timeout + takes_s)
                    started, self._synchronized = True, False  # stays False if `talk` is interrupted
                    result = talk()
                    self._synchronized = True
                    if not self._write_only:
                        self._failed_tries = 0
                    return result
                except (BadReply, TransportError) as fault:
                    self.last_fault, problem = fault, self._explain(fault)
                self.log.note(f"! {problem}")
                pause = self._pause_before_retry(problem, started, repeatable)
                self.on_retry(f"{self.label}: {problem}{RETRYING}")
                self._clock.sleep(pause)

    def _pause_before_retry(self, problem: str, started: bool, repeatable: bool) -> float:
        """Raises if there is to be none."""
        self._failed_tries += 1
        if self._failed_tries == 1:
            self._first_problem = problem
        if started and not repeatable:
            once = "It was not sent again, as it may have taken effect."
            raise InstrumentError(f"{self.label}: {problem}. {once} {self.cure(answers=True)}")
        if self._failed_tries <= len(_PAUSES_BEFORE_RETRY_S) and not self._write_only:
            return _PAUSES_BEFORE_RETRY_S[self._failed_tries - 1]
        if problem != self._first_problem:  # a slow command also makes the next handshake time out
            problem = f"{self._first_problem}, and then {problem}"
        message = f"{self.label}: {problem}. {self.cure(answers=started)}"
        if not started:
            raise Unreachable(message)
        if not self._write_only:
            self._failed_tries = 0  # it answered the handshake, so the next command gets every retry
        raise InstrumentError(message)

    def cure(self, *, answers: bool) -> str:
        """What to do about `last_fault`. `answers` says whether the instrument still identifies itself."""
        fault = self.last_fault
        if not isinstance(fault, TransportError):
            return "Check its command language, and its terminator and serial settings."
        if self._port_holder:
            return f"It takes one connection at a time, and {self._port_holder} has that. Stop that first."
        if fault.cause == "timeout" and not fault.opening:
            if answers:
                return f"It answers its identity query, so it may only be slow. {self.timeout_cure}"
            return f"It may be off or unplugged, or still busy. {self.timeout_cure}"
        if answers:
            return (
                "It answers its identity query, so the connection is unreliable or another client breaks in."
            )
        if fault.is_port_taken or fault.cause == "refused":
            return (
                "Another program may have its only connection, or it may be starting up. "
                "Close any program that uses it, and check the port in its `resource`."
            )
        return "Check its power, its cable and its address."

    @property
    def timeout_cure(self) -> str:
        now, key = self._binding.timeout, f"`timeout` for {' or '.join(self.log.roles)} in the stations file"
        if now >= MAX_TIMEOUT_S:
            return f"The {key} is at its maximum of {now:g} s."
        return f"If it needs longer, raise {key} from {now:g} s to {min(5 * now, MAX_TIMEOUT_S):g} s."

    def query(self, command: str, parse: Callable[[str], T], *, takes_s: float = 0.0) -> T:
        """Send a query and parse its reply, with retries.

        Args:
            command: One line, without its terminator.
            parse: Raises BadReply on anything but a complete reply to this query.
            takes_s: How long the instrument works on it. This is added to the station's `timeout`.

        Returns:
            What `parse` returns.

        Raises:
            InstrumentError: Every try failed.
        """
        return self.exchange(lambda: parse(self.ask(command)), takes_s=takes_s)

    @contextlib.contextmanager
    def write_only(self) -> Iterator[None]:
        """For an instrument whose replies don't get through, but which may still be listening: commands go
        out once, with no handshake, and every attempt to read fails at once."""
        with self._lock:
            self.close()
            self._write_only = True
            try:
                yield
            finally:
                self._write_only = self._synchronized = False

    # The methods below make up a `talk`. They do not retry by themselves.

    def ask(self, command: str) -> str:
        """Send one line, and return the reply without its terminator."""
        self.send(command)
        return self.receive()

    def send(self, command: str) -> None:
        """Send one line. The terminator is added."""
        if "\n" in command or "\r" in command:
            raise InstrumentError(f"{self.label}: the command {command!r} has a line break in it.")
        self.send_bytes(command.encode("latin-1") + self._terminator)

    def receive(self) -> str:
        return self._traced(self._readable.read_line()).decode("latin-1").strip("\r\n ")

    def send_bytes(self, message: bytes) -> None:
        if self._pause_s:
            self._clock.sleep(self._ready_at - self._clock.now())
        if self.trace:
            self.trace(">", message)
        self.log.transfer(">", message)
        self._last_sent = message
        self._opened.write(message)
        self._ready_at = self._clock.now() + self._pause_s

    def receive_bytes(self, count: int) -> bytes:
        """Exactly `count` bytes, whatever terminators they hold."""
        content = self._traced(self._readable.read_bytes(count))
        if len(content) < count:
            raise BadReply(f"the reply ends {count - len(content):,} bytes early")
        return content

    def close(self) -> None:
        transport, self._transport, self._synchronized = self._transport, None, False
        if transport is not None:
            transport.close()

    @property
    def _is_connected(self) -> bool:
        return self._transport is not None and self._transport.has_replied

    @property
    def _opened(self) -> Transport:
        assert self._transport is not None, "send and receive only inside Link.exchange"
        return self._transport

    @property
    def _readable(self) -> Transport:
        if self._write_only:
            raise BadReply("its replies can't be trusted")
        return self._opened

    def _traced(self, received: bytes) -> bytes:
        if self.trace:
            self.trace("<", received)
        self.log.transfer("<", received)
        self._ready_at = self._clock.now() + self._pause_s
        return received

    def _synchronize(self) -> None:
        if self._transport is not None and (self._synchronized or self._write_only):
            return
        self._clock.beat(self._binding.timeout + (_RECONNECTING_S if self.is_failing else 0.0))
        self._port_holder = None
        try:
            self._connect()
        except TransportError as fault:
            if not (self._is_turned_away(fault) and (port := self._clear_dead_socket())):
                raise
            self._connect()
            self.on_retry(f"{self.label}: its LAN port was taken, and was freed through port {port}")

    def _connect(self) -> None:
        self.close()
        name, self._last_sent = self._binding.resource, b""
        manager = self._manager()
        self.log.note(f"opens {name}")
        self._transport = Transport(manager, name, self._binding.timeout)
        self._set_timeout(self._binding.timeout)
        self._transport.configure(self._terminator, self._binding.serial)
        try:
            if self._sends_device_clear:
                self._transport.clear()
        except TransportError as fault:  # not every backend has one, and the handshake shows if it mattered
            self.log.note(f"! no device clear ({fault})")
        if not self._write_only:
            self._set_timeout(self._binding.timeout)
            self.handshake()

    def _is_turned_away(self, fault: TransportError) -> bool:
        """On Windows, and with a vendor's VISA, a refused connection looks like any other that fails."""
        if self._transport is None:
            return True
        return fault.is_port_taken and not self._transport.has_replied

    def _clear_dead_socket(self) -> int | None:
        """The termination port, if there is one and it was opened and closed. No live run is cut off."""
        binding, is_real = self._binding, not self._clock.virtual
        address = dead_socket.termination_address(
            binding.resource, binding.dead_socket_port, self._default_termination_port
        )
        if address is None:
            return None
        self.close()
        self._clock.beat(binding.timeout + _RECONNECTING_S)
        host, port = address
        if is_real and binding.dead_socket_port is None and dead_socket.is_this_pc(host):
            return None
        with other_holder(self._key) if is_real else contextlib.nullcontext() as self._port_holder:
            if is_real and any(link._key == self._key and link._is_connected for link in list(_LINKS)):
                self._port_holder = "another part of this program"
            if self._port_holder:
                return None
            self.log.note(f"opens and closes {host}:{port}, to end a dead socket")
            if not dead_socket.terminate_connections(self._manager(), host, port):
                return None
        self._clock.sleep(_FREEING_PORT_S)
        return port

    def _set_timeout(self, seconds: float) -> None:
        self._clock.beat(seconds + self._opened.overrun_s)
        self._opened.set_timeout(seconds)
        self._timeout_s = seconds

    def _explain(self, fault: BadReply | TransportError) -> str:
        message = self._last_sent[:80]
        sent = message.strip().decode("latin-1") if self._terminator else message.hex(" ")
        if isinstance(fault, BadReply):
            return f"{fault} (after {sent!r})" if sent else str(fault)
        if fault.opening:
            return f"can't be opened ({fault})"
        if fault.cause == "timeout":
            return f"no reply to {sent!r} within {self._timeout_s:g} s"
        return f"the connection failed ({fault})"
