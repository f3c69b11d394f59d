"""`stressbench pins`: the pulses applied to a part."""

from pathlib import Path
from typing import Annotated

import typer

import stressbench
from stressbench.cli.common import Sheet, new_group, option, with_report
from stressbench.report.result import Result

app = new_group("List the pulses of an HBM or latch-up test.")

DeviceFile = Annotated[
    Path, typer.Argument(metavar="DEVICE", help="A device file (YAML), or a pin list (CSV or workbook).")
]


@app.command()
@with_report
def hbm(
    device: DeviceFile,
    supply_polarity: Annotated[
        str, option("both|positive|negative", "Of the pulses between supplies.")
    ] = "both",
    all_pairs: Annotated[
        bool, typer.Option("--all-pairs", help="Stress every pair of pins, for a part with fewer than 10.")
    ] = False,
    sample_clones: Annotated[
        bool, typer.Option("--sample-clones", help="Stress only 30 pins of each cloned I/O cell.")
    ] = False,
    seed: Annotated[int, option("N", "Draws the sample of clones.")] = 0,
    sheet: Sheet = None,
) -> Result:
    """The HBM pin combinations (JS-001) for one unit at one level."""
    return stressbench.plan_hbm_pins(**locals())


@app.command()
@with_report
def latchup(
    device: DeviceFile,
    triggers: Annotated[
        str, option("CURRENTS", "One trigger current or several: 50mA,100mA,150mA,200mA.")
    ] = "100mA",
    sheet: Sheet = None,
) -> Result:
    """The latch-up pulses (JESD78) for one unit at one level."""
    return stressbench.plan_latchup_pins(**locals())
