"""The commands that serve until Ctrl-C: `sim serve` and `watch`."""

import contextlib
import signal
import sys
import time
from pathlib import Path
from typing import Annotated

import typer

import stressbench
from stressbench.cli.common import AsJson, StationName, StationsFile, emit, new_group, option, passed_on

sim = new_group("Serve simulated instruments.")


@sim.command()
def serve(
    station: StationName,
    write_stations: Annotated[
        Path, option("FILE", "The stations file to write, once the instruments listen.")
    ],
    stations: StationsFile = None,
    recipe: Annotated[Path | None, option("FILE", "Take parts and faults from its `simulation:`.")] = None,
    seed: Annotated[int, option("N", "The same seed gives the same parts.")] = 0,
    single_connection: Annotated[
        bool, typer.Option("--single-connection", help="Each instrument refuses a second client.")
    ] = False,
    serial: Annotated[
        bool, typer.Option("--serial", help="Serve serial instruments on pseudo-terminals (not on Windows).")
    ] = False,
    transport: Annotated[
        str, typer.Option(metavar="socket|vxi11|hislip", help="The LAN protocol. Chambers stay on sockets.")
    ] = "socket",
    wait_at_prompts: Annotated[
        bool, typer.Option("--wait-at-prompts", help="A run with no terminal waits for `stressbench answer`.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Serve a station's simulated instruments on loopback, until Ctrl-C."""
    arguments = passed_on(locals())
    signals_received: list[int] = []
    previous = {
        number: signal.signal(number, lambda number, _: signals_received.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        with stressbench.serve_simulator(**arguments) as served:
            emit(served, as_json)
            sys.stdout.flush()
            typer.echo("Serving. Press Ctrl-C to stop.", err=True)
            while not signals_received:
                time.sleep(0.05)
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def watch(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that the run files are in.")],
    port: Annotated[int | None, option("N", "0 for any free port. [default: 8765, if it is free]")] = None,
    host: Annotated[str, option("ADDRESS", "Any but loopback needs a token.")] = "127.0.0.1",
    token: Annotated[
        str | None, typer.Option(metavar="TEXT", envvar="STRESSBENCH_WATCH_TOKEN", help="The access token.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Serve a live page of the runs in a folder, until Ctrl-C."""
    with stressbench.watch_folder(folder, host=host, port=port, token=token) as page:
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        with contextlib.suppress(KeyboardInterrupt):
            emit(page, as_json)
            sys.stdout.flush()
            typer.echo("Press Ctrl-C to stop. This does not stop the runs.", err=True)
            while True:
                time.sleep(3600)
        signal.signal(signal.SIGTERM, previous)
