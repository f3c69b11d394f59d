"""The `stressbench` command."""

import sys
import traceback
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from stressbench import __version__
from stressbench.cli import (
    amend,
    control,
    drift,
    failure_rate,
    imports,
    life,
    model,
    pins,
    plan,
    qualify,
    runs,
    serve,
    setup,
    waveform,
)
from stressbench.cli.code_page import transliterate_output
from stressbench.cli.common import ignore_closed_output, new_group
from stressbench.cli.verbose import Verbose
from stressbench.cli.wrong_file import explained
from stressbench.core.errors import StressbenchError

_INTERNAL_ERROR = 70  # EX_SOFTWARE. Python's own status, 1, would read as a verdict of fail.

# By their heading in --help.
_COMMANDS: dict[str, dict[str, Callable[..., None] | typer.Typer]] = {
    "Set up a bench": {
        "demo": runs.demo,
        "init": setup.init,
        "doctor": setup.doctor,
        "schema": setup.schema,
        "sim": serve.sim,
    },
    "Plan a test": {"plan": plan.app, "pins": pins.app, "rehearse": runs.rehearse, "model": model.app},
    "Run a test": {
        "check": runs.check,
        "run": runs.run,
        "watch": serve.watch,
        "resume": runs.resume,
        "safe": runs.safe,
    },
    "Control a run": {
        "status": control.status,
        "pause": control.pause,
        "stop": control.stop,
        "answer": control.answer,
        "service": control.service,
    },
    "Add to a run": {
        "note": control.note,
        "amend": amend.amend,
        "readout": amend.readout,
        "post-test": amend.post_test,
        "unit": amend.unit_app,
    },
    "Get a run's results": {
        "analyze": runs.analyze,
        "report": runs.report,
        "qualify": qualify.qualify,
        "export": runs.export,
    },
    "Analyse data files": {
        "import": imports.app,
        "life": life.life,
        "drift": drift.drift,
        "failure-rate": failure_rate.failure_rate,
        "waveform": waveform.app,
        "tlp": waveform.tlp,
    },
}


class _GroupedHelp(TyperGroup):
    """Lists the commands under headings. Typer does that only with rich, which is slow to import."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for heading, names in _COMMANDS.items():
            with formatter.section(heading):
                formatter.write_dl(
                    [(name.ljust(width), self.commands[name].get_short_help_str(80)) for name in names]
                )


app = new_group(
    "Semiconductor reliability tests, from recipe to lifetime.\n\n"
    "Exit status: 0 done or passed, 1 a verdict of fail, 2 bad input, 3 a run that stopped early.",
    _GroupedHelp,
)
for commands in _COMMANDS.values():
    for name, command in commands.items():
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)


def _print_version(requested: bool) -> None:
    if requested:
        print(f"stressbench {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
    verbose: Verbose = False,
) -> None:
    """The options that come before any command."""


def main() -> None:
    transliterate_output()
    try:
        app(prog_name="stressbench")
    except StressbenchError as error:
        with ignore_closed_output():
            print(f"Error: {explained(error, sys.argv[1:])}", file=sys.stderr)
        sys.exit(error.exit_status)
    except Exception:
        with ignore_closed_output():
            traceback.print_exc()
            print(
                "This is a bug in Stressbench or a plug-in. Please report the lines above.", file=sys.stderr
            )
        sys.exit(_INTERNAL_ERROR)
