"""Serves a bench on loopback sockets or pseudo-terminals, on the real clock, to several clients at once."""

import json
import select
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, Self

from stressbench.core.errors import InputError
from stressbench.sim.bench import Bench
from stressbench.sim.connection import MAX_MESSAGE_BYTES, Connection
from stressbench.sim.serial_port import SerialPort
from stressbench.sim.twins.base import Twin

HOST = "127.0.0.1"
MAX_CLIENTS = 200
_TICK_S = 0.02  # how often the bench catches up with the clock when nobody talks to it
_SEND_TIMEOUT_S = 10.0  # with a client that does not read its replies
_CLOSE_GRACE_S = 0.25  # for a connection that was just closed to be seen as closed


class _Stopping(BaseException):
    """Unwinds a command that is still taking its time when the server stops."""


class Server:
    """While open, `ports` has each role's port. With `serial`, the roles on serial resources have a
    pseudo-terminal in `devices` instead. Hold `lock` to look at the bench from outside."""

    def __init__(self, bench: Bench, *, single_connection: bool = False, serial: bool = False) -> None:
        self.bench = bench
        self.lock = threading.Lock()
        self.ports: dict[str, int] = {}
        self.devices: dict[str, str] = {}
        self.operator_port = 0
        self._serial = serial
        self._serial_ports: dict[SerialPort, threading.Thread] = {}
        self._single_connection = single_connection
        self._stopping = threading.Event()
        self._listeners: dict[socket.socket, Callable[[socket.socket], None]] = {}
        self._clients: dict[socket.socket, threading.Thread] = {}
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        # An instrument does one thing at a time, but lets go of the bench while it waits.
        self._command_locks = {twin: threading.Lock() for twin in bench.instruments}
        self._client_slots = {twin: threading.Lock() for twin in bench.instruments}

    def __enter__(self) -> Self:
        for twin in self.bench.instruments:
            if self._serial and twin.resource.upper().startswith("ASRL"):
                port = SerialPort()
                self._serial_ports[port] = threading.Thread(
                    target=self._serve_serial, args=(twin, port), daemon=True
                )
                self.devices.update(dict.fromkeys(twin.roles, port.path))
            elif twin.resource:
                self.ports.update(dict.fromkeys(twin.roles, self._listen(partial(self._serve_twin, twin))))
        self.operator_port = self._listen(self._serve_operator)
        self._origin = time.monotonic() - self.bench.now
        self.bench.wait = self._wait
        for thread in (self._acceptor, *self._serial_ports.values()):
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._acceptor.join()
        for listener in self._listeners:
            listener.close()
        for client, thread in self._clients.copy().items():
            _disconnect(client)
            thread.join(_SEND_TIMEOUT_S)
        for port, thread in self._serial_ports.items():
            thread.join(_SEND_TIMEOUT_S)
            port.close()
        self.bench.wait = self.bench.advance

    def _listen(self, serve: Callable[[socket.socket], None]) -> int:
        listener = socket.create_server((HOST, 0))
        listener.setblocking(False)
        self._listeners[listener] = serve
        return listener.getsockname()[1]

    def _catch_up(self) -> None:
        self.bench.advance(max(time.monotonic() - self._origin - self.bench.now, 0.0))

    def _wait(self, seconds: float) -> None:
        until = self.bench.now + seconds
        while self.bench.now < until:
            self.lock.release()
            stopping = self._stopping.wait(until - (time.monotonic() - self._origin))
            self.lock.acquire()
            if stopping:
                raise _Stopping
            self._catch_up()

    def _accept(self) -> None:
        while not self._stopping.is_set():
            for listener in select.select(list(self._listeners), [], [], _TICK_S)[0]:
                with suppress(OSError):  # the client has left already
                    self._start_client(listener.accept()[0], self._listeners[listener])
            with self.lock:
                self._catch_up()

    def _start_client(self, client: socket.socket, serve: Callable[[socket.socket], None]) -> None:
        if len(self._clients) >= MAX_CLIENTS:
            client.close()
            return
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._clients[client] = threading.Thread(target=self._run_client, args=(client, serve), daemon=True)
        self._clients[client].start()

    def _run_client(self, client: socket.socket, serve: Callable[[socket.socket], None]) -> None:
        try:
            with client, suppress(OSError, _Stopping):
                client.settimeout(_SEND_TIMEOUT_S)
                serve(client)
        finally:
            del self._clients[client]

    def _serve_twin(self, twin: Twin, client: socket.socket) -> None:
        if not self._single_connection:
            self._serve_socket(twin, client)
        elif self._client_slots[twin].acquire(timeout=_CLOSE_GRACE_S):
            try:
                self._serve_socket(twin, client)
            finally:
                self._client_slots[twin].release()

    def _serve_socket(self, twin: Twin, client: socket.socket) -> None:
        with self.lock:
            self._catch_up()
            if twin.refuses_connections():
                return
            connection = Connection(twin, on_drop=partial(_disconnect, client))
        try:
            timeout_s = _SEND_TIMEOUT_S
            while (data := _receive(client, timeout_s)) != b"":
                with self._command_locks[twin], self.lock:
                    self._catch_up()
                    connection.receive(data or b"")
                    ready = connection.take_ready()
                    timeout_s = _TICK_S if connection.replies else _SEND_TIMEOUT_S
                if ready:
                    client.settimeout(_SEND_TIMEOUT_S)
                    client.sendall(ready)
        finally:
            with self.lock:
                connection.drop()

    def _serve_serial(self, twin: Twin, port: SerialPort) -> None:
        """A cable has no connections: while the twin would refuse one, the bytes go nowhere."""
        connection = None
        with suppress(_Stopping):
            while not self._stopping.is_set():
                data, ready = port.receive(_TICK_S), b""
                with self._command_locks[twin], self.lock:
                    self._catch_up()
                    if not twin.refuses_connections(wired=True):
                        if connection is None or connection.dropped:
                            connection = Connection(twin, survives_power_cycle=True)
                        connection.receive(data)
                        ready = connection.take_ready()
                port.send(ready, _CLOSE_GRACE_S)

    def _serve_operator(self, client: socket.socket) -> None:
        client.settimeout(None)
        with client.makefile("rb") as lines:
            while line := lines.readline(MAX_MESSAGE_BYTES):
                client.sendall(json.dumps(self._operate(line)).encode() + b"\n")

    def _operate(self, line: bytes) -> dict[str, Any]:
        try:
            request = json.loads(line)
            action, details = request["action"], request.get("details") or {}
        except (ValueError, KeyError, TypeError, RecursionError):
            action = details = None
        if not isinstance(action, str) or not isinstance(details, dict):
            return {"answer": None, "error": 'Send one line such as {"action": "load", "details": {}}.'}
        with self.lock:
            self._catch_up()
            try:
                return {"answer": self.bench.operate(action, details)}
            except InputError as error:
                return {"answer": None, "error": str(error)}


def _receive(client: socket.socket, timeout_s: float) -> bytes | None:
    """None if nothing came in time, and empty once the client has gone."""
    client.settimeout(timeout_s)
    try:
        return client.recv(65536)
    except TimeoutError:
        return None


def _disconnect(client: socket.socket) -> None:
    with suppress(OSError):
        client.shutdown(socket.SHUT_RDWR)
