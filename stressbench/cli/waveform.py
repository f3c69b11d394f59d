"""`stressbench waveform` and `stressbench tlp`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stressbench.cli.common import AsJson, Overwrite, ReportFile, emit, new_group

if TYPE_CHECKING:
    from stressbench.studies.waveform.study import WaveformVerdict

app = new_group("Read scope files, and judge the ESD pulses in them.")

Files = Annotated[
    list[Path], typer.Argument(metavar="FILE", help="Scope files, with one pulse in each segment.")
]
Level = Annotated[str, typer.Option(metavar="V", help="The level, like 1000 or 1kV.")]
Channel = Annotated[str | None, typer.Option(metavar="NAME", help="By default, the file's first.")]
Channels = Annotated[
    str | None, typer.Option(metavar="NAME|all", help="By default the first, unless several hold a pulse.")
]
ProbeCorner = Annotated[
    str | None,
    typer.Option(metavar="HZ", help="The probe's lower -3 dB frequency, like 25kHz, to correct its droop."),
]
ScopeRange = Annotated[
    str | None,
    typer.Option(
        metavar="LOW..HIGH", help="The ends of the scope's range in the file's unit, to show clipping."
    ),
]
AmpsPerVolt = Annotated[
    float | None,
    typer.Option(metavar="X", help="Amperes for each volt in the file, attenuators included. By default, 1."),
]
LeastSampleRate = Annotated[
    str | None, typer.Option(metavar="RATE", help="Your own, like 2GS/s, in place of the recalled one.")
]
Limits = Annotated[
    list[str] | None,
    typer.Option("--limit", metavar="NAME=LOW..HIGH", help="Your own, in place of a recalled limit."),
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


def _conclude(result: "WaveformVerdict", as_json: bool, report: Path | None, overwrite: bool) -> None:
    emit(result, as_json, report, overwrite)
    raise typer.Exit(0 if result.passed else 1)


@app.command()
def show(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A scope file: CSV, .isf or binary.")],
    channel: Channel = None,
    as_json: AsJson = False,
    report: ReportFile = None,
    overwrite: Overwrite = False,
) -> None:
    """Say what a scope file holds."""
    from stressbench.studies.waveform.study import show_waveform

    emit(show_waveform(file, channel=channel), as_json, report, overwrite)


@app.command()
def hbm(
    files: Files,
    level: Level,
    load: Annotated[str, typer.Option(metavar="short|500", help="A short, or 500 ohms.")] = "short",
    amps_per_volt: AmpsPerVolt = None,
    channel: Channels = None,
    scope_range: ScopeRange = None,
    least_sample_rate: LeastSampleRate = None,
    probe_corner: ProbeCorner = None,
    as_json: AsJson = False,
    report: ReportFile = None,
    overwrite: Overwrite = False,
) -> None:
    """Check each human-body-model pulse against JS-001."""
    from stressbench.studies.waveform.study import check_hbm

    result = check_hbm(
        files,
        level,
        load=load,
        amps_per_volt=amps_per_volt,
        channel=channel,
        scope_range=_ends(scope_range),
        least_sample_rate=least_sample_rate,
        probe_corner=probe_corner,
    )
    _conclude(result, as_json, report, overwrite)


@app.command()
def cdm(
    files: Files,
    level: Annotated[str, typer.Option(metavar="TC", help="The test condition, like 500.")],
    module: Annotated[str, typer.Option(metavar="small|large", help="The verification module.")],
    bandwidth: Annotated[str, typer.Option(metavar="1GHz|6GHz", help="The scope's; 6GHz for 6 or more.")],
    amps_per_volt: AmpsPerVolt = None,
    channel: Channels = None,
    scope_range: ScopeRange = None,
    plate_voltage: Annotated[
        str | None, typer.Option(metavar="V", help="What the plate was set to, if not the test condition.")
    ] = None,
    as_json: AsJson = False,
    report: ReportFile = None,
    overwrite: Overwrite = False,
) -> None:
    """Check the mean charged-device discharge against JS-002."""
    from stressbench.studies.waveform.study import check_cdm

    result = check_cdm(
        files,
        level,
        module=module,
        bandwidth=bandwidth,
        amps_per_volt=amps_per_volt,
        channel=channel,
        scope_range=_ends(scope_range),
        plate_voltage=plate_voltage,
    )
    _conclude(result, as_json, report, overwrite)


@app.command()
def mm(
    files: Files,
    level: Level,
    amps_per_volt: AmpsPerVolt = None,
    channel: Channels = None,
    scope_range: ScopeRange = None,
    limits: Limits = None,
    least_sample_rate: LeastSampleRate = None,
    probe_corner: ProbeCorner = None,
    as_json: AsJson = False,
    report: ReportFile = None,
    overwrite: Overwrite = False,
) -> None:
    """Check each machine-model pulse against JESD22-A115."""
    from stressbench.studies.waveform.study import check_mm

    result = check_mm(
        files,
        level,
        amps_per_volt=amps_per_volt,
        channel=channel,
        scope_range=_ends(scope_range),
        limits=_limits(limits),
        least_sample_rate=least_sample_rate,
        probe_corner=probe_corner,
    )
    _conclude(result, as_json, report, overwrite)


@app.command()
def iec(
    files: Files,
    level: Level,
    amps_per_volt: AmpsPerVolt = None,
    channel: Channels = None,
    scope_range: ScopeRange = None,
    limits: Limits = None,
    least_sample_rate: LeastSampleRate = None,
    probe_corner: ProbeCorner = None,
    as_json: AsJson = False,
    report: ReportFile = None,
    overwrite: Overwrite = False,
) -> None:
    """Check each discharge of an ESD gun against IEC 61000-4-2."""
    from stressbench.studies.waveform.study import check_iec

    result = check_iec(
        files,
        level,
        amps_per_volt=amps_per_volt,
        channel=channel,
        scope_range=_ends(scope_range),
        limits=_limits(limits),
        least_sample_rate=least_sample_rate,
        probe_corner=probe_corner,
    )
    _conclude(result, as_json, report, overwrite)


def tlp(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table with one row a pulse, in order.")],
    voltage: Annotated[str | None, typer.Option(metavar="COLUMN", help="Voltage across the part.")] = None,
    current: Annotated[str | None, typer.Option(metavar="COLUMN", help="Current through the part.")] = None,
    leakage: Annotated[str | None, typer.Option(metavar="COLUMN", help="Leakage after the pulse.")] = None,
    leakage_factor: Annotated[float, typer.Option(help="The rise in leakage that is a failure.")] = 10.0,
    leakage_limit: Annotated[
        str | None, typer.Option(metavar="A", help="The leakage that is a failure, like 1uA, instead.")
    ] = None,
    sweep: Annotated[
        int | None, typer.Option(metavar="N", help="Which sweep, if the table has several.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The workbook's sheet.")] = None,
    decimal: Annotated[str | None, typer.Option(metavar="point|comma", help="The decimal mark.")] = None,
    as_json: AsJson = False,
    report: ReportFile = None,
    overwrite: Overwrite = False,
) -> None:
    """Find trigger, holding, Ron and It2 in a TLP table."""
    from stressbench.studies.tlp.study import analyze_tlp

    result = analyze_tlp(
        file,
        voltage=voltage,
        current=current,
        leakage=leakage,
        leakage_factor=leakage_factor,
        leakage_limit=leakage_limit,
        sweep=sweep,
        sheet=sheet,
        decimal=decimal,
    )
    emit(result, as_json, report, overwrite)
