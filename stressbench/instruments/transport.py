"""An open VISA resource. Whatever its backend raises becomes a TransportError.

pyvisa-py raises ValueError (USBTMC), RuntimeError (HiSLIP), RPCError (VXI-11) and bare Exception, besides
the errors of pyusb and pyserial. So the faults are told from a driver's bugs by where they are raised, and
not by their class.
"""

import contextlib
import os
import re
import socket
from collections.abc import Callable
from typing import Any, Literal, TypeVar

import pyvisa
from pyvisa import constants
from pyvisa.constants import StatusCode

from stressbench.core.errors import SimulatorError, StressbenchError
from stressbench.core.stations import Serial

T = TypeVar("T")
Cause = Literal["timeout", "refused", "busy", "closed", "other"]

_LINK_REFUSED = re.compile(r"error creating link: (9|11)\b|received 'FatalError")  # by VXI-11, by HiSLIP
_VXI11_OVERRUN_S = 2.0  # pyvisa-py waits 1 s past the timeout, for the instrument to report it


class TransportError(Exception):
    """A fault of the connection. `opening` is True if it could not be made at all."""

    def __init__(self, text: str, cause: Cause, *, opening: bool = False) -> None:
        super().__init__(text)
        self.cause = cause
        self.opening = opening

    @property
    def is_port_taken(self) -> bool:
        """Whether the instrument listens, but turns us away. A refusal may be a wrong port instead."""
        return self.cause in ("busy", "closed")


class Transport:
    def __init__(self, manager: pyvisa.ResourceManager, name: str, timeout_s: float) -> None:
        kind = name.upper()
        self._is_serial, self._is_socket = kind.startswith("ASRL"), kind.endswith("::SOCKET")
        self._is_hislip = "::HISLIP" in kind
        is_vxi11 = kind.startswith("TCPIP") and not (self._is_socket or self._is_hislip)
        self.overrun_s = _VXI11_OVERRUN_S if is_vxi11 else 0.0  # by which a call may outlast its timeout
        self.has_replied = False
        self._timeout_s = 0.0
        self._terminator = b""
        self._is_broken = False
        self._sockets: list[socket.socket] = []
        self._resource: Any = None
        try:
            self._call(self._open, manager, name, timeout_s)
        except TransportError as error:
            error.opening = True
            self.close()
            raise

    def configure(self, terminator: bytes, serial: Serial) -> None:
        self._terminator = terminator
        self._call(self._configure, serial)

    def set_timeout(self, seconds: float) -> None:
        if seconds != self._timeout_s:
            self._call(setattr, self._resource, "timeout", seconds * 1000)
            self._timeout_s = seconds

    def clear(self) -> None:
        """Empty the instrument's buffers, and leave its outputs alone. Streams have no device clear."""
        if not (self._is_serial or self._is_socket):
            self._call(self._resource.clear)

    def write(self, message: bytes) -> None:
        self._call(self._resource.write_raw, message)

    def read_line(self) -> bytes:
        line = self._call(self._resource.read_raw)
        self.has_replied = True
        return line

    def read_bytes(self, count: int) -> bytes:
        """`count` bytes, or fewer if a HiSLIP message ends first."""
        content = self._call(self._read_bytes, count)
        self.has_replied = True
        return content

    def close(self) -> None:
        """Raises no TransportError: the next opening shows whether anything is wrong."""
        if self._is_broken:  # or pyvisa-py waits 5 s to take leave of a VXI-11 instrument that has gone
            for connection in self._sockets:
                with contextlib.suppress(OSError):
                    connection.shutdown(socket.SHUT_RDWR)
        if self._resource is not None:
            with contextlib.suppress(TransportError):
                self._call(self._resource.close)
        for connection in self._sockets:  # a failed close must not keep the instrument's only port
            with contextlib.suppress(OSError):
                connection.close()

    def _call(self, function: Callable[..., T], *arguments: Any) -> T:
        try:
            return function(*arguments)
        except (StressbenchError, SimulatorError):  # a signal handler's stop request, or a twin's bug
            raise
        except Exception as error:
            fault = _classify(error)
            self._is_broken |= fault.cause != "timeout"
            raise fault from error

    def _open(self, manager: pyvisa.ResourceManager, name: str, timeout_s: float) -> None:
        if self._is_hislip:
            _silence_hislip()
        self._resource = manager.open_resource(name, open_timeout=round(timeout_s * 1000))
        self._sockets = _adopt_sockets(self._resource)
        for connection in self._sockets:
            if code := connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                raise OSError(code, os.strerror(code))  # pyvisa-py does not check that it has connected
            # Without this, a write followed by a query waits 40 ms for a delayed acknowledgement. A vendor's
            # VISA sets it by default, and pyvisa-py refuses the VISA attribute.
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _configure(self, serial: Serial) -> None:
        port = self._resource
        port.read_termination = self._terminator.decode() or None
        if self._is_serial:
            port.baud_rate = serial.baud
            port.data_bits = serial.data_bits
            port.parity = constants.Parity[serial.parity]
            port.stop_bits = constants.StopBits.one if serial.stop_bits == 1 else constants.StopBits.two
            if not self._terminator:
                port.end_input = constants.SerialTermination.none

    def _read_bytes(self, count: int) -> bytes:
        resource, uses_terminator = self._resource, constants.ResourceAttribute.termchar_enabled
        resource.set_visa_attribute(uses_terminator, False)
        # After the end of a HiSLIP message pyvisa-py reads nothing, for ever, with no timeout.
        content = resource.read_bytes(count, break_on_termchar=self._is_hislip)
        resource.set_visa_attribute(uses_terminator, bool(self._terminator))  # a fault closes the resource
        return content


def _classify(error: BaseException) -> TransportError:
    """By the innermost exception that says something: pyvisa-py wraps the system's in vaguer ones."""
    text = " ".join(str(getattr(error, "strerror", None) or error).split()) or type(error).__name__
    inner = error.__cause__ or (error.__context__ if isinstance(error, pyvisa.Error) else None)
    if inner and (fault := _classify(inner)).cause != "other":
        return fault
    code = getattr(error, "error_code", None)
    if code == StatusCode.error_timeout or isinstance(error, TimeoutError):
        return TransportError("timed out", "timeout")
    if code == StatusCode.error_resource_busy or _LINK_REFUSED.search(text):
        return TransportError("it takes no more connections", "busy")
    if isinstance(error, ConnectionRefusedError):
        return TransportError(text, "refused")
    if code == StatusCode.error_connection_lost or isinstance(error, ConnectionError):
        return TransportError("closed by the other end", "closed")
    return TransportError(text, "other")


class _Socket(socket.socket):
    """Raises when the other end has closed. pyvisa-py would spin until its timeout and report that, or on
    HiSLIP spin for ever."""

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        if data := super().recv(size, flags):
            return data
        raise ConnectionResetError

    def recv_into(self, buffer: Any, nbytes: int = 0, flags: int = 0) -> int:
        if count := super().recv_into(buffer, nbytes, flags):
            return count
        raise ConnectionResetError


def _adopt_sockets(resource: Any) -> list[socket.socket]:
    """Make each socket of a pyvisa-py session a `_Socket`. Other backends show none."""
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    client = getattr(session, "interface", None)
    sockets: list[socket.socket] = []
    for owner, name in ((session, "interface"), (client, "sock"), (client, "_sync"), (client, "_async")):
        if isinstance(plain := getattr(owner, name, None), socket.socket):
            timeout = plain.gettimeout()
            sockets.append(_Socket(plain.family, plain.type, plain.proto, plain.detach()))
            sockets[-1].settimeout(timeout)
            setattr(owner, name, sockets[-1])
    return sockets


def _silence_hislip() -> None:
    """pyvisa-py prints a line if an instrument prefers overlapped mode, which would spoil --json."""
    from pyvisa_py.protocols import hislip

    vars(hislip)["print"] = lambda *arguments: None
