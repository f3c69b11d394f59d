"""A served bench behind cables that can be pulled out or moved, and short recipes for it in real time."""

import contextlib
import json
import select
import socket
import threading

from rehearsal import edited
from ruamel.yaml import YAML
from served import serving

HOT_QUICKLY = {"rate": "6000 C/min", "time_constant": "0.1 s", "load_lag": "0 s"}
STURDY = {"eta": "1e9 h", "at": {"voltage": "7 V", "temperature": "25 C"}}


def tddb_recipe(folder, seconds=60):
    cells = [{"voltage": "7 V", "units": 1, "duration": f"{seconds} s"}]
    return edited("tddb-quick.yaml", folder, cells=cells, simulation={"parts": STURDY})


def burn_in_recipe(folder, seconds=600):
    changes = {"duration": f"{seconds} s", "soak": {"time": "0 s"}, "lots": {"E": 2}, "parameters": None}
    return edited("burn-in-small.yaml", folder, simulation={"chamber": HOT_QUICKLY}, **changes)


class Cable:
    """A loopback port that leads to an instrument's, until it is unplugged."""

    def __init__(self, port):
        self.target = port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.resource = f"TCPIP::127.0.0.1::{self._listener.getsockname()[1]}::SOCKET"
        self.is_plugged = True
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._forward, daemon=True)
        self._thread.start()

    def close(self):
        self._closing.set()
        self._thread.join()

    def _forward(self):
        """An unplugged cable keeps its port, so that no other test's server is given it."""
        peers = {}
        while not self._closing.is_set():
            for end in select.select([self._listener, *peers], [], [], 0.05)[0]:
                if end is self._listener:
                    client = end.accept()[0]
                    if not self.is_plugged:
                        client.close()
                        continue
                    instrument = socket.create_connection(("127.0.0.1", self.target))
                    for connection in (client, instrument):
                        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    peers |= {client: instrument, instrument: client}
                elif end in peers:
                    with contextlib.suppress(OSError):
                        if self.is_plugged and (data := end.recv(65536)):
                            peers[end].sendall(data)
                            continue
                    peers.pop(peers[end]).close()
                    peers.pop(end).close()
        for end in (self._listener, *peers):
            end.close()


class CabledBench:
    def __init__(self, name, server, stations, stack):
        self.name, self.server, self.stations, self._stack = name, server, stations, stack
        self._data = YAML(typ="safe").load(stations)
        self.bindings = self._data["stations"][name]["instruments"]
        self.cables = {}
        for role in server.ports:
            self.move(role)
        if "chamber" in self.bindings:
            self.edit("chamber", load_lag="0.1 s")

    def move(self, role, to=None):
        """Give the role a new address: its own instrument's, unless `to` is another's port."""
        if role in self.cables and to is None:
            self.cables[role].is_plugged = False
        self.cables[role] = self._stack.enter_context(
            contextlib.closing(Cable(to or self.server.ports[role]))
        )
        self.edit(role, resource=self.cables[role].resource)

    def unplug(self, role):
        self.cables[role].is_plugged = False
        self.edit(role, timeout="0.5 s")  # which only shortens the wait for it

    def edit(self, role, **keys):
        self.bindings[role].update(keys)
        self.stations.write_text(json.dumps(self._data, indent=1), "utf-8")

    def hold_temperature(self):
        """The chamber takes new set points, and stays as hot as it is."""
        self.server.bench.climate.steer = lambda *arguments, **options: None

    def release_temperature(self):
        with self.server.lock:
            del self.server.bench.climate.steer
            self.server.bench.climate.steer(None)

    def volts(self, role):
        """What the output that this role began with is set to, by the simulator's own state."""
        with self.server.lock:
            drive = self.server.bench.circuit.source(role).drive
        return drive and drive.level

    def outputs_on(self):
        with self.server.lock:
            sources = self.server.bench.circuit.sources.items()
            return {line for line, source in sources if source.drive and source.drive.level}


@contextlib.contextmanager
def cabled(station, folder, recipe, extra=""):
    """Each instrument takes one connection at a time, as most real ones do."""
    with contextlib.ExitStack() as stack:
        server, stations = stack.enter_context(
            serving(station, folder, extra, recipe, single_connection=True)
        )
        yield CabledBench(station, server, stations, stack)
