"""Serve a station's simulated instruments to any client."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stressbench.core.documents import Document
from stressbench.core.stations import load_station
from stressbench.report.page import Page, Table, Text
from stressbench.report.result import Result
from stressbench.sim.bench import Demands, build_bench
from stressbench.sim.served_station import check_replaceable, served_resources, write_served_station
from stressbench.sim.server import Server
from stressbench.sim.stand_ins import caveats


@dataclass(frozen=True)
class ServedStation(Result):
    """A station's twins, while `serve_simulator` serves them."""

    station: str
    stations_file: Path
    drivers: dict[str, str]  # by role
    resources: dict[str, str]
    operator_port: int
    _caveats: list[str]

    def to_dict(self) -> dict[str, Any]:
        return {
            "station": self.station,
            "stations_file": str(self.stations_file),
            "resources": self.resources,
            "operator_port": self.operator_port,
        }

    def _page(self) -> Page:
        rows = [(role, driver, self.resources.get(role, "no wire")) for role, driver in self.drivers.items()]
        usage = f"Use it with: --station {self.station} --stations {self.stations_file}"
        return Page(
            f"Simulated station {self.station}",
            [Table(("Role", "Twin of", "Resource"), rows), Text(usage)],
            self._caveats,
        )


@contextmanager
def serve_simulator(
    station: str,
    write_stations: Path | str,
    *,
    stations: Path | str | None = None,
    recipe: Path | str | None = None,
    seed: int = 0,
    single_connection: bool = False,
    serial: bool = False,
    transport: str = "socket",
    wait_at_prompts: bool = False,
) -> Iterator[ServedStation]:
    """Serve twins of the station's instruments on loopback ports, in real time, until the block ends.

    Args:
        station: The station's name.
        write_stations: The stations file to write, with the served resources. It appears once they listen.
        stations: The stations file. By default, `stations.yaml` in the current folder, or else the examples.
        recipe: Take the parts and faults from its `simulation:` section. Without it the parts are healthy.
        seed: The same seed gives the same parts.
        single_connection: Every instrument refuses a second client, and not only the models that really do.
        serial: Serve instruments that have serial resources on pseudo-terminals (not on Windows).
        transport: `socket`, `vxi11` or `hislip`. Chambers have neither of the last two, and stay on sockets.
        wait_at_prompts: A run with no terminal waits for `answer`, rather than answering its own prompts.

    Yields:
        The served station, with each role's resource.

    Raises:
        InputError: The station or recipe is wrong, or `write_stations` is a file that must not be replaced.
    """
    path = Path(write_stations)
    source = load_station(station, stations, rehearsal=True)
    document = None if recipe is None else Document.read(recipe)
    parts, demands = _parts_tested(document) if document else (source.station.simulated_parts, None)
    bench = build_bench(source, document, parts, seed, demands)
    check_replaceable(path)
    with Server(bench, single_connection=single_connection, serial=serial, transport=transport) as server:
        write_served_station(source, server, path, wait_at_prompts=wait_at_prompts)
        yield ServedStation(
            station,
            path,
            {role: binding.driver for role, binding in source.station.instruments.items()},
            served_resources(server),
            server.operator_port,
            caveats(source),
        )


def _parts_tested(recipe: Document) -> tuple[str, Demands]:
    from stressbench.procedures.catalogue import read_recipe

    source = read_recipe(recipe)
    defaults = source.procedure.simulated_defaults(source.recipe)
    return source.procedure.simulated_parts, Demands(part_defaults=defaults)
