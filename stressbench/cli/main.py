"""The `stressbench` command."""

import sys
import traceback
from typing import Annotated

import typer

from stressbench import __version__
from stressbench.cli import (
    amend,
    doctor,
    export,
    failure_rate,
    init,
    life,
    model,
    pins,
    plan,
    rehearse,
    runs,
    sim,
    units,
    watch,
    waveform,
)
from stressbench.cli.code_page import spell_out_what_is_missing
from stressbench.cli.common import even_if_nobody_reads, new_group
from stressbench.core.errors import StressbenchError

_OUR_OWN_BUG = 70  # EX_SOFTWARE. Python's own status, 1, would read as a verdict of fail.

app = new_group(
    "Semiconductor reliability tests, from recipe to lifetime.\n\n"
    "Exit status: 0 done or passed, 1 a verdict of fail, 2 bad input, 3 a run that stopped early."
)
app.command("init")(init.init)
app.command("doctor")(doctor.doctor)
for command in (runs.demo, runs.check, runs.run, runs.resume, runs.safe, runs.analyze, runs.report):
    app.command()(command)
app.command("post-test")(amend.post_test)
app.command()(units.readout)
app.add_typer(units.app, name="unit")
app.command("watch")(watch.watch)
app.command("export")(export.export)
app.command("life")(life.life)
app.command("failure-rate")(failure_rate.failure_rate)
app.command("schema")(init.schema)
app.add_typer(pins.app, name="pins")
app.add_typer(sim.app, name="sim")
app.add_typer(waveform.app, name="waveform")
app.command("tlp")(waveform.tlp)
app.add_typer(model.app, name="model")
app.add_typer(plan.app, name="plan")
app.command("rehearse")(rehearse.rehearse)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"stressbench {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """The options that come before any command."""


def main() -> None:
    spell_out_what_is_missing()
    try:
        app(prog_name="stressbench")
    except StressbenchError as error:
        with even_if_nobody_reads():
            print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except Exception:
        with even_if_nobody_reads():
            traceback.print_exc()
            print(
                "This is a bug in Stressbench or a plug-in. Please report the lines above.", file=sys.stderr
            )
        sys.exit(_OUR_OWN_BUG)
