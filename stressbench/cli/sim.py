"""`stressbench sim`."""

from pathlib import Path
from typing import Annotated

import typer

from stressbench.cli.common import AsJson, StationName, StationsFile, emit, new_group

app = new_group("The simulated bench.")


@app.command()
def serve(
    station: StationName,
    write_stations: Annotated[
        Path, typer.Option(metavar="FILE", help="The stations file to write, once the instruments listen.")
    ],
    stations: StationsFile = None,
    recipe: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take parts and faults from its `simulation:`.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same parts.")] = 0,
    single_connection: Annotated[
        bool, typer.Option("--single-connection", help="Each instrument turns a second client away.")
    ] = False,
    serial: Annotated[
        bool, typer.Option("--serial", help="Serve serial instruments on pseudo-terminals (not on Windows).")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Serve a station's simulated instruments on loopback, until Ctrl-C."""
    import signal
    import sys
    import time

    from stressbench.commands.simulator import serve_simulator

    stops: list[int] = []
    previous = {
        number: signal.signal(number, lambda number, _: stops.append(number))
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
        ) as served:
            emit(served, as_json)
            sys.stdout.flush()
            typer.echo("Serving. Press Ctrl-C to stop.", err=True)
            while not stops:
                time.sleep(0.05)
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
