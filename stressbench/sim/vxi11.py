"""The core channel of VXI-11, over ONC RPC, with one link to a connection.

There is no port mapper, so a client names the port: `TCPIP::127.0.0.1,PORT::inst0::INSTR`. Locks, the abort
channel and service requests are not served.
"""

import socket
import struct
import time
from contextlib import ExitStack

from stressbench.sim.connection import MAX_MESSAGE_BYTES
from stressbench.sim.served_twin import (
    TICK_S,
    Refused,
    ServedTwin,
    Session,
    is_readable,
    receive_exactly,
    wait_until_readable,
)

_CORE_PROGRAM = 0x0607AF
_LAST_FRAGMENT = 0x8000_0000
_SUCCESS, _PROGRAM_UNAVAILABLE, _GARBAGE_ARGUMENTS = 0, 1, 4
_CREATE_LINK, _WRITE, _READ, _READ_STATUS, _TRIGGER, _CLEAR, _REMOTE, _LOCAL = range(10, 18)
_DO_COMMAND, _DESTROY_LINK = 22, 23
_NOT_ACCESSIBLE, _INVALID_LINK, _NOT_SUPPORTED, _OUT_OF_RESOURCES, _IO_TIMEOUT = 3, 4, 8, 9, 15
_FLAG_END, _FLAG_TERMINATOR = 8, 128
_REASON_COUNT, _REASON_TERMINATOR, _REASON_END = 1, 2, 4
_RESULT_WORDS = {_CREATE_LINK: 3, _WRITE: 1, _READ: 2, _READ_STATUS: 1, _DO_COMMAND: 1}  # after the error
_LINK_ID = 1
_MAX_WRITE_BYTES = 65536


def serve_vxi11(served: ServedTwin, client: socket.socket) -> None:
    with ExitStack() as link:
        channel = _CoreChannel(served, client, link)
        while True:
            wait_until_readable(client)
            reply = channel.answer(_receive_record(client))
            client.sendall(_words(_LAST_FRAGMENT | len(reply)) + reply)


class _DeviceError(Exception):
    """Its argument is VXI-11's error code."""


class _CoreChannel:
    def __init__(self, served: ServedTwin, client: socket.socket, link: ExitStack) -> None:
        self._served, self._client, self._link = served, client, link
        self._session: Session | None = None

    def answer(self, call: bytes) -> bytes:
        status, result = _SUCCESS, b""
        try:
            program, _, procedure = struct.unpack_from(">3I", call, 12)
            arguments = _skip_authentication(_skip_authentication(call[24:]))
            if program != _CORE_PROGRAM:
                status = _PROGRAM_UNAVAILABLE
            elif procedure:  # 0 is RPC's ping
                result = _words(0) + self._execute(procedure, arguments)
        except _DeviceError as error:
            result = _words(error.args[0], *[0] * _RESULT_WORDS.get(procedure, 0))
        except struct.error:
            status = _GARBAGE_ARGUMENTS
        return call[:4] + _words(1, 0, 0, 0, status) + result  # a reply, accepted, with no verifier

    def _execute(self, procedure: int, arguments: bytes) -> bytes:
        if procedure == _CREATE_LINK:
            return self._create_link()
        if (session := self._session) is None or arguments[:4] != _words(_LINK_ID):
            raise _DeviceError(_INVALID_LINK)
        if procedure == _WRITE:
            _, timeout_ms, _, flags, size = struct.unpack_from(">5I", arguments)
            _write(session, arguments[20 : 20 + size], bool(flags & _FLAG_END), timeout_ms / 1000)
            return _words(size)
        if procedure == _READ:
            _, count, timeout_ms, _, flags, character = struct.unpack_from(">6I", arguments)
            terminator = bytes([character & 0xFF]) if flags & _FLAG_TERMINATOR else b""
            reason, data = _read(session, count, terminator, timeout_ms / 1000)
            return _words(reason, len(data)) + data + bytes(-len(data) % 4)
        if procedure == _READ_STATUS:
            return _words(session.status_byte())
        if procedure == _TRIGGER:
            session.write(b"*TRG\n")
        elif procedure == _CLEAR:
            session.device_clear()
        elif procedure == _DESTROY_LINK:
            self._session = None
            self._link.close()
        elif procedure not in (_REMOTE, _LOCAL):
            raise _DeviceError(_NOT_SUPPORTED)
        return b""

    def _create_link(self) -> bytes:
        if self._session:
            raise _DeviceError(_OUT_OF_RESOURCES)
        try:
            session = self._served.session(self._client, one_reply_at_a_time=True)
            self._session = self._link.enter_context(session)
        except Refused as refusal:
            raise _DeviceError(_OUT_OF_RESOURCES if refusal.taken else _NOT_ACCESSIBLE) from None
        return _words(_LINK_ID, 0, _MAX_WRITE_BYTES)


def _write(session: Session, data: bytes, end: bool, timeout_s: float) -> None:
    if session.is_full and not session.wait_until_idle(timeout_s):
        raise _DeviceError(_IO_TIMEOUT)
    session.write(data, end=end)


def _read(session: Session, count: int, terminator: bytes, timeout_s: float) -> tuple[int, bytes]:
    """Why the read ended, and its bytes."""
    deadline, data = time.monotonic() + timeout_s, b""
    while True:
        is_idle = session.wait_until_idle(TICK_S)
        with session.bench_now():
            more, has_ended = (
                session.connection.read(count - len(data), terminator) if is_idle else (b"", False)
            )
        data += more
        reason = _REASON_END if has_ended else 0
        reason |= _REASON_TERMINATOR if terminator and data.endswith(terminator) else 0
        reason |= _REASON_COUNT if len(data) == count else 0
        if reason:
            return reason, data
        # A client that is readable now has closed, or has given up on this call.
        if time.monotonic() > deadline or is_readable(session.client, TICK_S if is_idle else 0.0):
            raise _DeviceError(_IO_TIMEOUT)


def _receive_record(client: socket.socket) -> bytes:
    record = b""
    while True:
        (mark,) = struct.unpack(">I", receive_exactly(client, 4))
        if len(record) + (size := mark & ~_LAST_FRAGMENT) > MAX_MESSAGE_BYTES:
            raise ConnectionAbortedError("not an RPC record, or too long a one")
        record += receive_exactly(client, size)
        if mark & _LAST_FRAGMENT:
            return record


def _skip_authentication(data: bytes) -> bytes:
    _, size = struct.unpack_from(">2I", data)
    return data[8 + size + -size % 4 :]


def _words(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)
