"""The one place where bytes go to and from an instrument: timeouts, retries, pacing and the trace."""

import contextlib
import socket
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import pyvisa
from pyvisa import constants
from pyvisa.resources import MessageBasedResource

from stressbench.core.clock import Clock
from stressbench.core.errors import InstrumentError
from stressbench.core.stations import Binding
from stressbench.instruments.wire_log import WireLog

T = TypeVar("T")
Trace = Callable[[str, bytes], None]  # called with ">" or "<" and the bytes sent or received

_TERMINATORS = {"LF": b"\n", "CR": b"\r", "CRLF": b"\r\n", "LFCR": b"\n\r"}
_PAUSES_BEFORE_RETRY_S = (0.1, 0.5, 2.0)
_RECONNECTING_S = 30.0  # no timeout bounds the look-up of a host's name while the network is down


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
    """

    terminator: str | None = "LF"
    pause_s: float = 0.0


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
        self.log = WireLog(clock)
        self._binding = binding
        self._terminator = (
            _TERMINATORS[binding.terminator or framing.terminator] if framing.terminator else b""
        )
        self._pause_s = framing.pause_s
        self._manager = manager
        self._clock = clock
        self._resource: MessageBasedResource | None = None
        self._synchronized = False
        self._write_only = False
        self._failed_tries = 0
        self._timeout_s = binding.timeout
        self._ready_at = 0.0
        self._last_sent = b""
        self._lock = threading.RLock()  # channels of one mainframe are made safe side by side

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
                    self._clock.beat(self._binding.timeout + takes_s)
                    self._set_timeout(self._binding.timeout + takes_s)
                    started, self._synchronized = True, False  # stays False if `talk` is interrupted
                    result = talk()
                    self._synchronized = True
                    if not self._write_only:
                        self._failed_tries = 0
                    return result
                except (BadReply, pyvisa.Error, OSError) as error:
                    problem = f"{self.label}: {self._explain(error)}"
                self.log.note(f"! {problem.removeprefix(f'{self.label}: ')}")
                pause = self._pause_before_retry(problem, started, repeatable)
                self.on_retry(f"{problem}; trying again")
                self._clock.sleep(pause)

    def _pause_before_retry(self, problem: str, started: bool, repeatable: bool) -> float:
        """Raises if there is to be none."""
        self._failed_tries += 1
        if started and not repeatable:
            raise InstrumentError(f"{problem}. It was not sent again, as it may have taken effect.")
        if self._failed_tries <= len(_PAUSES_BEFORE_RETRY_S) and not self._write_only:
            return _PAUSES_BEFORE_RETRY_S[self._failed_tries - 1]
        message = f"{problem}. Check its power, its cable and its address."
        if not started:
            raise Unreachable(message)
        if not self._write_only:
            self._failed_tries = 0  # it answered the handshake, so the next command gets every retry
        raise InstrumentError(message)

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
        return self._traced(self._readable.read_raw()).decode("latin-1").strip("\r\n ")

    def send_bytes(self, message: bytes) -> None:
        if self._pause_s:
            self._clock.sleep(self._ready_at - self._clock.now())
        if self.trace:
            self.trace(">", message)
        self.log.transfer(">", message)
        self._last_sent = message
        self._opened.write_raw(message)
        self._ready_at = self._clock.now() + self._pause_s

    def receive_bytes(self, count: int) -> bytes:
        """Exactly `count` bytes, whatever terminators they hold."""
        resource = self._readable
        resource.set_visa_attribute(constants.ResourceAttribute.termchar_enabled, False)
        try:
            return self._traced(resource.read_bytes(count))
        finally:
            resource.set_visa_attribute(constants.ResourceAttribute.termchar_enabled, bool(self._terminator))

    def close(self) -> None:
        resource, self._resource, self._synchronized = self._resource, None, False
        if resource is not None:
            with contextlib.suppress(pyvisa.Error, OSError):
                resource.close()

    @property
    def _opened(self) -> MessageBasedResource:
        assert self._resource is not None, "send and receive only inside Link.exchange"
        return self._resource

    @property
    def _readable(self) -> MessageBasedResource:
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
        if self._resource is not None and (self._synchronized or self._write_only):
            return
        self._clock.beat(self._binding.timeout + (_RECONNECTING_S if self.is_failing else 0.0))
        self.close()
        self._open()
        if not self._write_only:
            self._clock.beat(self._binding.timeout)
            self.handshake()

    def _open(self) -> None:
        name, self._last_sent = self._binding.resource, b""
        manager = self._manager()
        self.log.note(f"opens {name}")
        try:
            resource: Any = manager.open_resource(name, open_timeout=round(self._binding.timeout * 1000))
        except Exception as error:  # pyvisa-py raises bare Exception and ValueError here
            raise BadReply(f"can't be opened ({' '.join(str(error).split())})") from error
        self._resource, self._timeout_s = resource, 0.0
        self._set_timeout(self._binding.timeout)
        resource.read_termination = self._terminator.decode() or None
        if name.upper().endswith("::SOCKET"):
            _send_without_delay(resource)
        elif name.upper().startswith("ASRL"):
            self._set_up_serial(resource)
        else:
            with contextlib.suppress(pyvisa.Error, NotImplementedError):
                resource.clear()  # empties the instrument's buffers, and leaves its outputs alone

    def _set_up_serial(self, port: Any) -> None:
        settings = self._binding.serial
        port.baud_rate = settings.baud
        port.data_bits = settings.data_bits
        port.parity = constants.Parity[settings.parity]
        port.stop_bits = constants.StopBits.one if settings.stop_bits == 1 else constants.StopBits.two
        if not self._terminator:
            port.end_input = constants.SerialTermination.none

    def _set_timeout(self, seconds: float) -> None:
        if seconds != self._timeout_s:
            self._opened.timeout = seconds * 1000
            self._timeout_s = seconds

    def _explain(self, error: Exception) -> str:
        message = self._last_sent[:80]
        sent = message.strip().decode("latin-1") if self._terminator else message.hex(" ")
        if isinstance(error, pyvisa.VisaIOError) and error.error_code == constants.StatusCode.error_timeout:
            return f"no reply to {sent!r} within {self._timeout_s:g} s"
        if isinstance(error, BadReply):
            return f"{error} (after {sent!r})" if sent else str(error)
        return f"the connection failed ({getattr(error, 'strerror', None) or error})"


def _send_without_delay(resource: Any) -> None:
    """Without TCP_NODELAY a write followed by a query waits 40 ms for a delayed acknowledgement.

    A vendor's VISA sets it by default. pyvisa-py refuses the VISA attribute, so set it on the socket.
    """
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    connection = getattr(session, "interface", None)
    if isinstance(connection, socket.socket):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
