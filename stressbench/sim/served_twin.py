"""A twin in real time, and each network client's session with it, whatever the protocol."""

import select
import socket
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, suppress

from stressbench.sim.connection import Connection, Reply
from stressbench.sim.twins.base import Twin
from stressbench.sim.twins.ieee488 import Ieee488Twin

TICK_S = 0.02  # how often the bench catches up with the clock when nobody talks to it
CLOSE_GRACE_S = 0.25  # for a connection that was just closed to be seen as closed
_IDLE_S = 1.0
_MAX_QUEUED_WRITES = 100


class Refused(Exception):
    """The twin takes no connection: its port is `taken`, or else it is off the network."""

    def __init__(self, *, taken: bool) -> None:
        self.taken = taken


class ServedTwin:
    """One thread carries out the messages of all clients in order. The clients' own threads go on reading
    meanwhile, so a client that gives up on a slow command frees the port at once."""

    def __init__(
        self, twin: Twin, bench_now: Callable[[], AbstractContextManager[None]], single_connection: bool
    ) -> None:
        self.twin = twin
        self.bench_now = bench_now  # locks the bench, and brings it up to the present
        self.worker = ThreadPoolExecutor(1)
        self._port = threading.Lock() if single_connection or twin.single_connection else None

    @contextmanager
    def session(self, client: socket.socket, *, one_reply_at_a_time: bool = False) -> Iterator["Session"]:
        """Raises Refused."""
        if self._port and not self._port.acquire(timeout=CLOSE_GRACE_S):
            raise Refused(taken=True)
        try:
            with self.bench_now():
                if (is_down := self.twin.refuses_connections()) or self.twin.has_dead_socket:
                    raise Refused(taken=not is_down)
                connection = Connection(
                    self.twin, one_reply_at_a_time=one_reply_at_a_time, on_drop=lambda: disconnect(client)
                )
            session = Session(self, connection, client)
            try:
                yield session
            finally:
                session.close()
        finally:
            if self._port:
                self._port.release()

    def serve_socket(self, client: socket.socket) -> None:
        with suppress(Refused), self.session(client) as session:
            for _ in session.incoming(lambda reply: client.sendall(reply.content)):
                if not (data := client.recv(65536)):
                    return
                session.write(data)

    def serve_termination_port(self, client: socket.socket) -> None:
        """Closing a connection to this port ends all the others."""
        with suppress(ConnectionResetError):
            while not is_readable(client, _IDLE_S) or client.recv(4096):
                pass
        with self.bench_now():
            if not self.twin.refuses_connections():
                self.twin.terminate_connections()


class Session:
    def __init__(self, served: ServedTwin, connection: Connection, client: socket.socket) -> None:
        self.connection = connection
        self.bench_now = served.bench_now
        self._worker = served.worker
        self.client = client
        self._queued: deque[Future[None]] = deque()

    @property
    def is_full(self) -> bool:
        return len(self._queued) >= _MAX_QUEUED_WRITES

    def write(self, data: bytes, *, end: bool = False, message_id: int = 0) -> None:
        """`end` is the protocol's END, which finishes a message as a line feed does."""

        def execute() -> None:
            self.connection.message_id = message_id
            self.connection.receive(data + b"\n" if end and not data.endswith(b"\n") else data)

        self._submit(execute)

    def device_clear(self) -> None:
        self._submit(self.connection.device_clear)

    def status_byte(self) -> int:
        twin = self.connection.twin
        with self.bench_now():
            return twin.status_byte() if isinstance(twin, Ieee488Twin) else 0

    def close(self) -> None:
        """What the client has sent is still carried out."""
        self.connection.on_drop = None
        self._submit(self.connection.drop)

    def wait_until_idle(self, timeout_s: float) -> bool:
        if self._queued:
            wait([self._queued[-1]], timeout_s)
        while self._queued and self._queued[0].done():
            self._queued.popleft().result()  # raises what the twin raised
        return not self._queued

    def incoming(self, send: Callable[[Reply], None]) -> Iterator[None]:
        """Yields whenever the client has sent more or has closed. Meanwhile, `send`s each reply when due."""
        while True:
            is_idle = self.wait_until_idle(TICK_S)
            with self.bench_now():
                ready, is_waiting = self.connection.take_replies(), bool(self.connection.replies)
            for reply in ready:
                send(reply)
            timeout_s = (TICK_S if is_waiting else _IDLE_S) if is_idle else 0.0
            if not self.is_full and is_readable(self.client, timeout_s):
                yield

    def _submit(self, work: Callable[[], None]) -> None:
        def run() -> None:
            with self.bench_now():
                work()

        self._queued.append(self._worker.submit(run))


def is_readable(client: socket.socket, timeout_s: float) -> bool:
    if select.select([client], [], [], timeout_s)[0]:
        return True
    client.send(b"")  # raises after `disconnect`, in case that did not end the wait
    return False


def wait_until_readable(client: socket.socket) -> None:
    while not is_readable(client, _IDLE_S):
        pass


def receive_exactly(client: socket.socket, count: int) -> bytes:
    data = bytearray()
    while len(data) < count:
        if not (more := client.recv(count - len(data))):
            raise ConnectionResetError
        data += more
    return bytes(data)


def disconnect(client: socket.socket) -> None:
    with suppress(OSError):
        client.shutdown(socket.SHUT_RDWR)
