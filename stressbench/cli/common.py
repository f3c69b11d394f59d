"""Options and output that the commands share."""

import contextlib
import errno
import json
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

if TYPE_CHECKING:
    from stressbench.report.result import Result

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]
Confidence = Annotated[float, typer.Option(help="Confidence of the bounds, as a fraction.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace output files that exist.")]
ReportFile = Annotated[Path | None, typer.Option("--report", metavar="FILE.html", help="Write a report.")]
StationName = Annotated[str, typer.Option("--station", metavar="NAME", help="The station to use.")]
StationsFile = Annotated[
    Path | None,
    typer.Option("--stations", metavar="FILE", help="By default, ./stations.yaml."),
]


def option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def new_group(summary: str, cls: type[TyperGroup] = TyperGroup) -> typer.Typer:
    # Plain help and errors: rich's versions double the start-up time, and fold messages inside boxes.
    return typer.Typer(
        cls=cls,
        help=summary,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["--help", "-h"]},
    )


def emit(result: "Result", as_json: bool, report: Path | None = None, overwrite: bool = False) -> None:
    """Print a result, and write its report if one was asked for."""
    if report:
        result.write_report(report, overwrite=overwrite)
    if as_json:
        print_json(result.to_dict())
    else:
        result.show()
    if report:
        typer.echo(f"Report: {report}", err=as_json)


@contextlib.contextmanager
def even_if_nobody_reads() -> Iterator[None]:
    """A closed terminal or pipe must not turn the exit status into 1, which is a verdict of fail."""
    try:
        with contextlib.suppress(SystemExit):  # rich's answer to a broken pipe
            yield
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EIO, errno.EINVAL):  # the last is Windows' broken pipe
            raise
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            try:
                stream.flush()
            except OSError as error:
                if error.errno == errno.ENOSPC:
                    raise
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # or Python tries again at exit


def print_json(data: dict[str, Any]) -> None:
    # Indented for people only: that takes Python's slow encoder, which shows with thousands of lots.
    print(json.dumps(_strict(data), indent=2 if sys.stdout.isatty() else None, allow_nan=False))


def _strict(value: Any) -> Any:
    """JSON has no infinity or NaN, and knows nothing of numpy."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return _strict(value.tolist()) if hasattr(value, "tolist") else value
