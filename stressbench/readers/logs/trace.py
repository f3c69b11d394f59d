"""What every reader of logs returns: each unit's current against time."""

from dataclasses import dataclass, field

from stressbench.analysis.life.data import Floats


@dataclass(frozen=True)
class LogOptions:
    """How to read a log. Each field is the option of the same name."""

    time: str | None = None
    current: tuple[str, ...] = ()  # several are a unit each
    serial: str | None = None  # a column; `blocks` for a unit wherever the time starts again; or `none`
    time_unit: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    sweep: bool = False  # the logs are of voltage ramps, which need no times


@dataclass(frozen=True)
class Trace:
    """One unit's readings, in the order of time and in SI units. What the file does not say is None."""

    label: str  # its serial number, column, sheet or block; empty if the file gives it none
    time: Floats
    current: Floats
    voltage: Floats | None = None  # NaN where a reading has none
    terminal: str = ""  # the header of the current's column
    bias: float | None = None  # the constant voltage that the instrument was set to
    set_temperature: float | None = None  # in °C, as is the measured one
    compliance: float | None = None
    temperature: float | None = None
    lot: str = ""
    ends_early: bool = False  # the times go on, with no current
    timed_from_bias: bool = False  # the time is known to count from when the source came on
    timed: bool = True  # if not, as in some sweeps, `time` counts the rows


@dataclass
class Log:
    """A file's traces. `notes` say how it was read, and `warnings` name a guess that could matter."""

    format: str
    traces: list[Trace] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
