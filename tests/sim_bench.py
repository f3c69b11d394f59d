"""Simulated benches for tests, talked to as any VISA client would."""

from pathlib import Path

import pytest

from stressbench.core.documents import Document
from stressbench.core.stations import StationSource
from stressbench.sim.bench import build_bench
from stressbench.sim.visa import resource_manager

STATIONS = Path(__file__).parent.parent / "stations.yaml"
_SHIPPED = Document.read(STATIONS)

# Every part is a short circuit of 50 Ω, which makes readings easy to predict.
RESISTORS = "parts: {shorts: 100 %, noise: 0}"


def station_source(station):
    """A shipped station by name, or one written in YAML's flow style."""
    if "{" not in station:
        return StationSource.from_document(_SHIPPED, station)
    return StationSource.from_document(Document("stations.yaml", f"stations:\n  own: {station}"), "own")


def make_bench(station, simulation="", seed=1):
    recipe = Document("recipe.yaml", f"procedure: tddb\nsimulation: {{{simulation}}}")
    return build_bench(station_source(station), recipe, "oxide", seed)


class Rig:
    """A bench with every instrument open: `rig["stress"].query("*IDN?")`."""

    def __init__(self, station, simulation="", seed=1):
        self.bench = make_bench(station, simulation, seed)
        self.manager = resource_manager(self.bench)
        self._opened = {}

    def __getitem__(self, role):
        return self._opened.get(role) or self.reopen(role)

    def reopen(self, role):
        if role in self._opened:
            self._opened.pop(role).close()
        resource = self.bench.station.instruments[role].resource
        self._opened[role] = self.manager.open_resource(
            resource, read_termination="\n", write_termination="\n"
        )
        return self._opened[role]


def numbers(reply, separator=","):
    return [float(field) for field in reply.split(separator)]


def within_accuracy(expected, offset=0.0):
    """An SMU's reading. The data sheets' errors come to 0.3 % at most, but near the bottom of a range."""
    return pytest.approx(expected, rel=3e-3, abs=offset)


def scpi_errors(instrument):
    return list(iter(lambda: int(instrument.query(":SYST:ERR?").split(",")[0]), 0))


def tsp_errors(instrument):
    return list(iter(lambda: float(instrument.query("print(errorqueue.next())").split("\t")[0]), 0))
