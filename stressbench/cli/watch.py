"""`stressbench watch`."""

from pathlib import Path
from typing import Annotated

import typer

from stressbench.cli.common import AsJson, emit, option


def watch(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that the run files are in.")],
    port: Annotated[int | None, option("N", "0 for any free port. [default: 8765, if it is free]")] = None,
    host: Annotated[str, option("ADDRESS", "Any but loopback needs a token.")] = "127.0.0.1",
    token: Annotated[
        str | None,
        typer.Option(metavar="TEXT", envvar="STRESSBENCH_WATCH_TOKEN", help="The access token."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Serve a live page of the runs in a folder, until Ctrl-C."""
    import contextlib
    import signal
    import sys
    import time

    from stressbench.watch.server import watch_folder

    with watch_folder(folder, host=host, port=port, token=token) as page:
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        with contextlib.suppress(KeyboardInterrupt):
            emit(page, as_json)
            sys.stdout.flush()
            typer.echo("Press Ctrl-C to stop. This does not stop the runs.", err=True)
            while True:
                time.sleep(3600)
        signal.signal(signal.SIGTERM, previous)
