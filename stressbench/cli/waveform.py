"""`stressbench waveform` and `stressbench tlp`."""

from pathlib import Path
from typing import Annotated

import typer

import stressbench
from stressbench.cli.common import Sheet, new_group, option, passed_on, with_report
from stressbench.report.result import Result

app = new_group("Read scope files, and judge the ESD pulses in them.")

Files = Annotated[
    list[Path], typer.Argument(metavar="FILE", help="Scope files, with one pulse in each segment.")
]
Level = Annotated[str, option("V", "The level, like 1000 or 1kV.")]
Channel = Annotated[str | None, option("NAME", "By default, the file's first.")]
Channels = Annotated[str | None, option("NAME|all", "By default the first, unless several hold a pulse.")]
ProbeCorner = Annotated[
    str | None, option("HZ", "The probe's lower -3 dB frequency, like 25kHz, to correct its droop.")
]
ScopeRange = Annotated[
    str | None, option("LOW..HIGH", "The ends of the scope's range in the file's unit, to show clipping.")
]
AmpsPerVolt = Annotated[
    float | None, option("X", "Amperes for each volt in the file, attenuators included. By default, 1.")
]
LeastSampleRate = Annotated[str | None, option("RATE", "Your own, like 2GS/s, in place of the recalled one.")]
Limits = Annotated[
    list[str] | None, option("NAME=LOW..HIGH", "Your own, in place of a recalled limit.", "--limit")
]


def _limits(given: list[str] | None) -> dict[str, tuple[str, str]]:
    limits = {}
    for text in given or ():
        name, _, ends = text.partition("=")
        low, _, high = ends.partition("..")
        if not low or not high or name.strip() in limits:
            raise typer.BadParameter("give each once, like peak_current=1.5A..2A.", param_hint="--limit")
        limits[name.strip()] = (low, high)
    return limits


def _ends(given: str | None) -> tuple[str, str] | None:
    if given is None:
        return None
    low, _, high = given.partition("..")
    if not low or not high:
        raise typer.BadParameter("give both ends, like -0.2..1.4.", param_hint="--scope-range")
    return low, high


@app.command()
@with_report
def show(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A scope file: CSV, .isf or binary.")],
    channel: Channel = None,
) -> Result:
    """Say what a scope file holds."""
    return stressbench.show_waveform(**locals())


@app.command()
@with_report
def hbm(
    files: Files,
    level: Level,
    load: Annotated[str, option("short|500", "A short, or 500 ohms.")] = "short",
    amps_per_volt: AmpsPerVolt = None,
    channel: Channels = None,
    scope_range: ScopeRange = None,
    least_sample_rate: LeastSampleRate = None,
    probe_corner: ProbeCorner = None,
) -> Result:
    """Check each human-body-model pulse against JS-001."""
    return stressbench.check_hbm(**passed_on(locals(), scope_range=_ends(scope_range)))


@app.command()
@with_report
def cdm(
    files: Files,
    level: Annotated[str, option("TC", "The test condition, like 500.")],
    module: Annotated[str, option("small|large", "The verification module.")],
    bandwidth: Annotated[str, option("1GHz|6GHz", "The scope's; 6GHz for 6 or more.")],
    amps_per_volt: AmpsPerVolt = None,
    channel: Channels = None,
    scope_range: ScopeRange = None,
    plate_voltage: Annotated[
        str | None, option("V", "What the plate was set to, if not the test condition.")
    ] = None,
) -> Result:
    """Check the mean charged-device discharge against JS-002."""
    return stressbench.check_cdm(**passed_on(locals(), scope_range=_ends(scope_range)))


@app.command()
@with_report
def mm(
    files: Files,
    level: Level,
    amps_per_volt: AmpsPerVolt = None,
    channel: Channels = None,
    scope_range: ScopeRange = None,
    limits: Limits = None,
    least_sample_rate: LeastSampleRate = None,
    probe_corner: ProbeCorner = None,
) -> Result:
    """Check each machine-model pulse against JESD22-A115."""
    return stressbench.check_mm(**passed_on(locals(), scope_range=_ends(scope_range), limits=_limits(limits)))


@app.command()
@with_report
def iec(
    files: Files,
    level: Level,
    amps_per_volt: AmpsPerVolt = None,
    channel: Channels = None,
    scope_range: ScopeRange = None,
    limits: Limits = None,
    least_sample_rate: LeastSampleRate = None,
    probe_corner: ProbeCorner = None,
) -> Result:
    """Check each discharge of an ESD gun against IEC 61000-4-2."""
    return stressbench.check_iec(
        **passed_on(locals(), scope_range=_ends(scope_range), limits=_limits(limits))
    )


@with_report
def tlp(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table with one row a pulse, in order.")],
    voltage: Annotated[str | None, option("COLUMN", "Voltage across the part.")] = None,
    current: Annotated[str | None, option("COLUMN", "Current through the part.")] = None,
    leakage: Annotated[str | None, option("COLUMN", "Leakage after the pulse.")] = None,
    leakage_factor: Annotated[float, typer.Option(help="The rise in leakage that is a failure.")] = 10.0,
    leakage_limit: Annotated[
        str | None, option("A", "The leakage that is a failure, like 1uA, instead.")
    ] = None,
    sweep: Annotated[int | None, option("N", "Which sweep, if the table has several.")] = None,
    sheet: Sheet = None,
    decimal: Annotated[str | None, option("point|comma", "The decimal mark.")] = None,
) -> Result:
    """Find trigger, holding, Ron and It2 in a TLP table."""
    return stressbench.analyze_tlp(**locals())
