"""HiSLIP 1.0 in synchronized mode: `TCPIP::127.0.0.1::hislip0,PORT::INSTR`.

A client makes two connections to the one port: the synchronous channel for messages, and the asynchronous
one for device clear and the status byte. Locks, service requests and Interrupted messages are not served.
"""

import itertools
import socket
import struct
from dataclasses import dataclass
from typing import NamedTuple

from stressbench.sim.connection import MAX_MESSAGE_BYTES, Reply
from stressbench.sim.served_twin import (
    Refused,
    ServedTwin,
    Session,
    disconnect,
    receive_exactly,
    wait_until_readable,
)

_HEADER = struct.Struct(">2sBBIQ")
_INITIALIZE, _INITIALIZE_RESPONSE, _FATAL_ERROR, _ERROR = range(4)
_DATA, _DATA_END, _CLEAR_COMPLETE, _CLEAR_ACKNOWLEDGE, _REMOTE_LOCAL, _REMOTE_LOCAL_RESPONSE = range(6, 12)
_TRIGGER = 12
_MAX_SIZE, _MAX_SIZE_RESPONSE, _ASYNC_INITIALIZE, _ASYNC_INITIALIZE_RESPONSE, _ASYNC_CLEAR = range(15, 20)
_STATUS_QUERY, _STATUS_RESPONSE, _ASYNC_CLEAR_ACKNOWLEDGE = range(21, 24)
_BAD_HEADER, _BAD_INITIALIZATION, _TOO_MANY_CLIENTS = 1, 3, 4  # of a fatal error
_UNKNOWN_TYPE = 1  # of any other
_VERSION = 0x0100
_PREFERS_OVERLAP = 0


class _Message(NamedTuple):
    kind: int
    parameter: int
    payload: bytes


@dataclass
class _Client:
    session: Session
    synchronous: socket.socket
    asynchronous: socket.socket | None = None
    max_payload: int = MAX_MESSAGE_BYTES

    def send_reply(self, reply: Reply) -> None:
        size = self.max_payload
        for start in range(0, len(reply.content), size):
            kind = _DATA_END if reply.complete and start + size >= len(reply.content) else _DATA
            _send(self.synchronous, kind, 0, reply.message_id, reply.content[start : start + size])


class HislipPort:
    def __init__(self, served: ServedTwin) -> None:
        self._served = served
        self._clients: dict[int, _Client] = {}  # by session id
        self._session_ids = itertools.count(1)

    def serve(self, channel: socket.socket) -> None:
        first = _receive(channel)
        if first.kind == _INITIALIZE:
            try:
                with self._served.session(channel) as session:
                    self._open_session(_Client(session, channel))
            except Refused as refusal:
                if refusal.taken:
                    _send(channel, _FATAL_ERROR, _TOO_MANY_CLIENTS)
        elif first.kind == _ASYNC_INITIALIZE and (client := self._clients.get(first.parameter)):
            client.asynchronous = channel
            _serve_asynchronous(client, channel)
        else:
            _send(channel, _FATAL_ERROR, _BAD_INITIALIZATION)

    def _open_session(self, client: _Client) -> None:
        session_id = next(self._session_ids) & 0xFFFF
        self._clients[session_id] = client
        try:
            _send(client.synchronous, _INITIALIZE_RESPONSE, _PREFERS_OVERLAP, _VERSION << 16 | session_id)
            _serve_synchronous(client)
        finally:
            del self._clients[session_id]
            if client.asynchronous:
                disconnect(client.asynchronous)


def _serve_synchronous(client: _Client) -> None:
    session, channel = client.session, client.synchronous
    for _ in session.incoming(client.send_reply):
        kind, message_id, payload = _receive(channel)
        if kind in (_DATA, _DATA_END):
            session.write(payload, end=kind == _DATA_END, message_id=message_id)
        elif kind == _TRIGGER:
            session.write(b"*TRG\n", message_id=message_id)
        elif kind == _CLEAR_COMPLETE:
            session.device_clear()
            _send(channel, _CLEAR_ACKNOWLEDGE)
        else:
            _send(channel, _ERROR, _UNKNOWN_TYPE)


def _serve_asynchronous(client: _Client, channel: socket.socket) -> None:
    _send(channel, _ASYNC_INITIALIZE_RESPONSE)
    while True:
        wait_until_readable(channel)
        kind, _, payload = _receive(channel)
        if kind == _MAX_SIZE:
            client.max_payload = max(int.from_bytes(payload[:8]) - _HEADER.size, 1)
            _send(channel, _MAX_SIZE_RESPONSE, payload=MAX_MESSAGE_BYTES.to_bytes(8))
        elif kind == _ASYNC_CLEAR:
            _send(channel, _ASYNC_CLEAR_ACKNOWLEDGE)
        elif kind == _STATUS_QUERY:
            _send(channel, _STATUS_RESPONSE, client.session.status_byte())
        elif kind == _REMOTE_LOCAL:
            _send(channel, _REMOTE_LOCAL_RESPONSE)
        else:
            _send(channel, _ERROR, _UNKNOWN_TYPE)


def _receive(channel: socket.socket) -> _Message:
    prologue, kind, _, parameter, size = _HEADER.unpack(receive_exactly(channel, _HEADER.size))
    if prologue != b"HS" or size > MAX_MESSAGE_BYTES:
        _send(channel, _FATAL_ERROR, _BAD_HEADER)
        raise ConnectionAbortedError("not a HiSLIP message, or too long a one")
    return _Message(kind, parameter, receive_exactly(channel, size))


def _send(channel: socket.socket, kind: int, code: int = 0, parameter: int = 0, payload: bytes = b"") -> None:
    channel.sendall(_HEADER.pack(b"HS", kind, code, parameter, len(payload)) + payload)
