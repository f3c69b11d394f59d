"""Options and output that the commands share."""

import contextlib
import errno
import functools
import inspect
import json
import math
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from stressbench.core.errors import InputError

if TYPE_CHECKING:
    from stressbench.report.result import Result
    from stressbench.results.analysis import Analysis

_CONTROL_OPTIONS = ("title_block", "report_number", "revision")


def option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]
Confidence = Annotated[float, typer.Option(help="Confidence of the bounds, as a fraction.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace output files that exist.")]
RunFile = Annotated[Path, typer.Argument(metavar="RUNFILE", help="A live, stopped or finished run.")]
ReportFile = Annotated[Path | None, option("FILE", "Write a report, as .html or .pdf.", "--report")]
ReportNumber = Annotated[str | None, option("TEXT", "The report's number.", "--report-number")]
Revision = Annotated[str | None, option("TEXT", "The report's revision.", "--revision")]
TitleBlockFile = Annotated[
    Path | None, option("FILE.yaml", "The report's lab, logo, number and signatures.", "--title-block")
]
Sheet = Annotated[str | None, option("NAME", "The workbook's sheet.")]
StationName = Annotated[str, option("NAME", "The station to use.", "--station")]
StationsFile = Annotated[Path | None, option("FILE", "By default, ./stations.yaml.", "--stations")]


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


def emit(
    result: "Result", as_json: bool, report: Path | None = None, overwrite: bool = False, **control: Any
) -> None:
    """Print a result, and write its report if one was asked for. `control` is passed to `write_report`."""
    if report:
        result.write_report(report, overwrite=overwrite, **control)
    if as_json:
        print_json(result.to_dict())
    else:
        result.show()
    if report:
        typer.echo(f"Report: {report}", err=as_json)


def control_options(options: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's `locals()` that go in its report's title block."""
    return {name: options[name] for name in _CONTROL_OPTIONS}


def passed_on(options: dict[str, Any], *kept: str, **converted: Any) -> dict[str, Any]:
    """A command's `locals()` as the arguments of its public call.

    `kept` and the options for output are left out, and `converted` replace those of the same name.
    """
    kept += ("as_json", "report", "overwrite", "verbose", *_CONTROL_OPTIONS)
    return {name: value for name, value in options.items() if name not in kept} | converted


def with_report(command: Callable[..., "Result"]) -> Callable[..., None]:
    """Give a command the options of a report and `--json`, and emit the result it returns.

    A result whose `passed` is false ends the command with status 1.
    """

    @functools.wraps(command, assigned=("__name__", "__doc__"))
    def run(
        *,
        report: ReportFile = None,
        title_block: TitleBlockFile = None,
        report_number: ReportNumber = None,
        revision: Revision = None,
        overwrite: Overwrite = False,
        as_json: AsJson = False,
        **arguments: Any,
    ) -> None:
        result = command(**arguments)
        emit(result, as_json, report, overwrite, **control_options(locals()))
        raise typer.Exit(0 if getattr(result, "passed", True) else 1)

    *added, _ = inspect.signature(run, follow_wrapped=False).parameters.values()
    declared = inspect.signature(command).parameters.values()
    run.__signature__ = inspect.Signature([*declared, *added])  # type: ignore[attr-defined]
    run.__annotations__ |= command.__annotations__  # Typer reads both
    return run


def emit_verdict(analysis: "Analysis", as_json: bool) -> None:
    """Print an analysis, and exit with status 1 if its verdict is fail."""
    emit(analysis, as_json)
    raise typer.Exit(int(analysis.verdict == "fail"))


@contextlib.contextmanager
def ignore_closed_output() -> Iterator[None]:
    """A closed terminal or pipe must not turn the exit status into 1, which is a verdict of fail."""
    try:
        with contextlib.suppress(SystemExit):  # rich exits on a broken pipe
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
    # Indent only in a terminal: indenting uses Python's slow encoder, noticeable with thousands of lots.
    print(json.dumps(_json_value(data), indent=2 if sys.stdout.isatty() else None, allow_nan=False))


def _json_value(value: Any) -> Any:
    """Convert numpy values to plain ones, and infinity and NaN to null."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    return _json_value(value.tolist()) if hasattr(value, "tolist") else value


def parse_pairs(typed: list[str] | None, flag: str, example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in typed or ():
        column, _, value = (part.strip() for part in text.rpartition("="))
        if not column or not value:
            raise InputError(f"{flag} can't be '{text}'. Write it like {flag} {example}.")
        if column.casefold() in map(str.casefold, pairs):
            raise InputError(f"{flag} names '{column}' twice. Give it once.")
        pairs[column] = value
    return pairs
