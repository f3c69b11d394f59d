"""Serves a bench on loopback ports or pseudo-terminals, on the real clock."""

import json
import select
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, Self

from stressbench.core.errors import InputError, suggest
from stressbench.sim.bench import Bench
from stressbench.sim.connection import MAX_MESSAGE_BYTES, Connection
from stressbench.sim.hislip import HislipPort
from stressbench.sim.serial_port import SerialPort
from stressbench.sim.served_twin import CLOSE_GRACE_S, TICK_S, ServedTwin, disconnect
from stressbench.sim.twins.base import Twin
from stressbench.sim.twins.ieee488 import Ieee488Twin
from stressbench.sim.vxi11 import serve_vxi11

HOST = "127.0.0.1"
MAX_CLIENTS = 200
_SEND_TIMEOUT_S = 10.0  # with a client that does not read its replies
RESOURCE_FORMS = {  # by transport
    "socket": "TCPIP::{host}::{port}::SOCKET",
    "vxi11": "TCPIP::{host},{port}::inst0::INSTR",
    "hislip": "TCPIP::{host}::hislip0,{port}::INSTR",
}


class _Stopping(BaseException):
    """Unwinds a command that is still taking its time when the server stops."""


class Server:
    """While open, `ports` has each role's port. With `serial`, the roles on serial resources have a
    pseudo-terminal in `devices` instead. Hold `lock` to look at the bench from outside.

    Only IEEE 488.2 instruments are served over a `transport` of `vxi11` or `hislip`. The rest have sockets.
    """

    def __init__(
        self,
        bench: Bench,
        *,
        single_connection: bool = False,
        serial: bool = False,
        transport: str = "socket",
    ) -> None:
        if transport not in RESOURCE_FORMS:
            raise InputError(f"There is no transport '{transport}'. {suggest(transport, RESOURCE_FORMS)}")
        self.bench = bench
        self.lock = threading.Lock()
        self.ports: dict[str, int] = {}
        self.transports: dict[str, str] = {}
        self.dead_socket_ports: dict[str, int] = {}
        self.devices: dict[str, str] = {}
        self.operator_port = 0
        self._serial = serial
        self._serial_ports: dict[SerialPort, threading.Thread] = {}
        self._transport = transport
        self._stopping = threading.Event()
        self._listeners: dict[socket.socket, Callable[[socket.socket], None]] = {}
        self._clients: dict[socket.socket, threading.Thread] = {}
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._twins = {
            twin: ServedTwin(twin, self._bench_now, single_connection) for twin in bench.instruments
        }

    def __enter__(self) -> Self:
        for twin, served in self._twins.items():
            if self._serial and twin.resource.upper().startswith("ASRL"):
                port = SerialPort()
                self._serial_ports[port] = threading.Thread(
                    target=self._serve_serial, args=(twin, port), daemon=True
                )
                self.devices.update(dict.fromkeys(twin.roles, port.path))
            elif twin.resource:
                self._listen_for(served)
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
            disconnect(client)
            thread.join(_SEND_TIMEOUT_S)
        for port, thread in self._serial_ports.items():
            thread.join(_SEND_TIMEOUT_S)
            port.close()
        for served in self._twins.values():
            served.worker.shutdown()
        self.bench.wait = self.bench.advance

    def _listen_for(self, served: ServedTwin) -> None:
        twin = served.twin
        transport = self._transport if isinstance(twin, Ieee488Twin) else "socket"
        protocols: dict[str, Callable[[socket.socket], None]] = {
            "socket": served.serve_socket,
            "vxi11": partial(serve_vxi11, served),
            "hislip": HislipPort(served).serve,
        }
        self.transports |= dict.fromkeys(twin.roles, transport)
        self.ports |= dict.fromkeys(twin.roles, self._listen(protocols[transport]))
        if twin.has_termination_port:
            self.dead_socket_ports |= dict.fromkeys(twin.roles, self._listen(served.serve_termination_port))

    def _listen(self, serve: Callable[[socket.socket], None]) -> int:
        listener = socket.create_server((HOST, 0))
        listener.setblocking(False)
        self._listeners[listener] = serve
        return listener.getsockname()[1]

    @contextmanager
    def _bench_now(self) -> Iterator[None]:
        with self.lock:
            self._catch_up()
            yield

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
            for listener in select.select(list(self._listeners), [], [], TICK_S)[0]:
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

    def _serve_serial(self, twin: Twin, port: SerialPort) -> None:
        """A cable has no connections: while the twin would refuse one, the bytes go nowhere."""
        connection = None
        with suppress(_Stopping):
            while not self._stopping.is_set():
                data, ready = port.receive(TICK_S), b""
                with self._bench_now():
                    if not twin.refuses_connections(wired=True):
                        if connection is None or connection.dropped:
                            connection = Connection(twin, survives_power_cycle=True)
                        connection.receive(data)
                        ready = connection.take_ready()
                port.send(ready, CLOSE_GRACE_S)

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
        with self._bench_now():
            try:
                return {"answer": self.bench.operate(action, details)}
            except InputError as error:
                return {"answer": None, "error": str(error)}
