"""The `station` fixture: simulated unless real instruments are asked for, and safe after every test.

pytest loads this module for every project on the PC. So it imports no more of Stressbench until a test
asks for the fixture, and its options carry our name.
"""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import pytest

from stressbench.core.errors import StressbenchError

if TYPE_CHECKING:
    from stressbench.instruments.rig import Request, Rig


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("stressbench", "Stressbench's `station` fixture")
    group.addoption(
        "--stressbench-station", metavar="NAME", help="The station. By default, the file's first."
    )
    group.addoption(
        "--stressbench-stations", metavar="FILE", help="By default, stations.yaml in the rootdir."
    )
    group.addoption("--stressbench-real", action="store_true", help="Use the real instruments.")
    group.addoption("--stressbench-seed", type=int, default=1, metavar="N", help="For the simulated parts.")
    parser.addini("stressbench_station", "The default of --stressbench-station.")
    parser.addini("stressbench_stations", "The default of --stressbench-stations, relative to the rootdir.")


def pytest_configure(config: pytest.Config) -> None:
    if not config.getoption("stressbench_real"):
        return
    if not _named_station(config):
        raise pytest.UsageError("Say whose instruments to use, with --stressbench-station NAME.")
    if config.getoption("numprocesses", None):
        raise pytest.UsageError("A real station takes one test at a time. Leave out -n.")


def pytest_report_header(config: pytest.Config) -> str | None:
    real = config.getoption("stressbench_real")
    return f"stressbench: REAL instruments of station {_named_station(config)}" if real else None


@pytest.fixture
def station(request: pytest.FixtureRequest) -> Iterator["Rig"]:
    """A Stressbench station's instruments by role, as `station["stress"]`. Safe however the test ends."""
    opened = False
    try:
        with _opened(request.config) as rig:
            opened = True
            yield rig
    except StressbenchError as error:
        if opened:  # pytest passes no test's error in here, so this came from the safe state
            request.session.shouldstop = "the station is not confirmed safe"
        raise pytest.fail.Exception(str(error), pytrace=False) from None


@contextlib.contextmanager
def _opened(config: pytest.Config) -> Iterator["Rig"]:
    from stressbench.commands.station_access import open_station
    from stressbench.runner.signals import handling_signals

    real, stations = config.getoption("stressbench_real"), _stations_file(config)
    name = _named_station(config) or _first_station(stations)
    seed = config.getoption("stressbench_seed")
    with (
        open_station(name, stations=stations, dry_run=not real, seed=seed) as rig,
        handling_signals(_interrupt),
    ):
        if real:
            rig.ask = _uncaptured(rig.ask, config.pluginmanager.getplugin("capturemanager"))
        yield rig


def _named_station(config: pytest.Config) -> str:
    return config.getoption("stressbench_station") or config.getini("stressbench_station")


def _stations_file(config: pytest.Config) -> Path:
    """Only a simulated station falls back on the examples, whose addresses are not this bench's."""
    from stressbench.core.shipped import examples_folder

    if option := config.getoption("stressbench_stations"):
        return config.invocation_params.dir / option
    named = config.getini("stressbench_stations")
    path = config.rootpath / (named or "stations.yaml")
    if named or path.exists() or config.getoption("stressbench_real"):
        return path
    return examples_folder() / "stations.yaml"


def _first_station(stations: Path) -> str:
    from stressbench.core.documents import Document

    listed = Document.read(stations).data.get("stations")
    return str(next(iter(listed), "")) if isinstance(listed, dict) else ""


def _interrupt(reason: str) -> NoReturn:
    """pytest would take a SystemExit for one failed test, and go on to the next."""
    raise KeyboardInterrupt(reason)


def _uncaptured(ask: Callable[["Request"], str], capture: Any) -> Callable[["Request"], str]:
    """So that the operator sees a driver's prompt, and can answer it."""

    def ask_uncaptured(request: "Request") -> str:
        capture.suspend(in_=True)
        try:
            return ask(request)
        finally:
            capture.resume()

    return ask_uncaptured if capture else ask
