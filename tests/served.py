"""A simulated bench on loopback sockets and the real clock, and `stressbench` as a real process."""

import contextlib
import subprocess
import sys
import time

import psutil
from rehearsal import STATIONS

from stressbench.core.documents import Document
from stressbench.core.stations import StationSource
from stressbench.sim.bench import build_bench
from stressbench.sim.served_station import write_served_station
from stressbench.sim.server import Server


def until(condition, timeout=30.0):
    """The bound only keeps a broken test from hanging. How quick things are is measured in benchmarks/."""
    deadline = time.monotonic() + timeout
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


@contextlib.contextmanager
def serving(station, folder, extra="", recipe=None, **options):
    """Yields the server and its stations file. `extra` adds a line to the station."""
    text = STATIONS.read_text("utf-8").replace(f"\n  {station}:\n", f"\n  {station}:\n    {extra}\n")
    source = StationSource.from_document(Document(str(STATIONS), text, STATIONS.parent), station)
    bench = build_bench(source, recipe and Document.read(recipe), source.station.simulated_parts, seed=1)
    with Server(bench, **options) as server:
        write_served_station(source, server, folder / "served.yaml")
        yield server, folder / "served.yaml"


@contextlib.contextmanager
def process(*arguments, python=("-m", "stressbench"), **options):
    command = [sys.executable, *python, *map(str, arguments)]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, encoding="utf-8", errors="replace", **pipes | options) as started:
        try:
            yield started
        finally:
            started.kill()


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
