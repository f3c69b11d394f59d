"""`--verbose`: the package's log on stderr."""

import logging
import sys
from datetime import UTC, datetime
from typing import Annotated

import typer

_LOGGER = logging.getLogger("stressbench")


class _StderrHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        moment = datetime.fromtimestamp(getattr(record, "utc", record.created), UTC)
        try:  # the live display replaces sys.stderr, so it is looked up each time
            sys.stderr.write(f"{moment:%Y-%m-%d %H:%M:%S}.{moment:%f}"[:-3] + f"Z {record.getMessage()}\n")
        except (OSError, ValueError, SystemExit):  # a closed pipe must not stop a run, or its safe state
            _LOGGER.removeHandler(self)


_HANDLER = _StderrHandler()


def _log_to_stderr(context: typer.Context, asked: bool) -> bool:
    if asked:
        _LOGGER.addHandler(_HANDLER)
        _LOGGER.setLevel(logging.DEBUG)
        context.find_root().call_on_close(_stop_logging)
    return asked


def _stop_logging() -> None:
    _LOGGER.removeHandler(_HANDLER)
    _LOGGER.setLevel(logging.NOTSET)


# The callback does the work, so a command only has to declare it.
Verbose = Annotated[
    bool,
    typer.Option(
        "--verbose", callback=_log_to_stderr, help="Show instrument commands and replies on stderr."
    ),
]
