"""`stressbench sim`."""

from pathlib import Path
from typing import Annotated

import typer

from stressbench.cli.common import AsJson, StationName, StationsFile, emit, new_group, option

app = new_group("Serve simulated instruments.")


@app.command()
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
    as_json: AsJson = False,
) -> None:
    """Serve a station's simulated instruments on loopback, until Ctrl-C."""
    import signal
    import sys
    import time

    from stressbench.commands.simulator import serve_simulator

    signals_received: list[int] = []
    previous = {
        number: signal.signal(number, lambda number, _: signals_received.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        with serve_simulator(
            station,
            write_stations,
            stations=stations,
            recipe=recipe,
            seed=seed,
            single_connection=single_connection,
            serial=serial,
            transport=transport,
        ) as served:
            emit(served, as_json)
            sys.stdout.flush()
            typer.echo("Serving. Press Ctrl-C to stop.", err=True)
            while not signals_received:
                time.sleep(0.05)
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
