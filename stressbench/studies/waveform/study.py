"""Saved scope captures, from file to verdict."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from stressbench.analysis.waveforms import Judgement, judge_cdm, judge_hbm, judge_iec, judge_mm
from stressbench.analysis.waveforms.pulse import looks_clipped
from stressbench.core.errors import InputError
from stressbench.core.quantities import parse, show
from stressbench.readers.scope_files import ScopeFile, read_scope_file
from stressbench.report.page import Facts, Notice, Page
from stressbench.report.result import Result
from stressbench.standards import iec, mm
from stressbench.standards.limits import Specification
from stressbench.studies.waveform.blocks import judgement_blocks
from stressbench.studies.waveform.captures import Files, read_currents
from stressbench.studies.waveform.plots import capture_plots, record_plot

Range: TypeAlias = tuple[float | str, float | str]
Limits: TypeAlias = Mapping[str, Range]


class WaveformSummary(Result):
    """One channel of a scope file.

    Attributes:
        times: The times of the first segment's samples, in seconds.
        samples: The first segment's samples. Most files have only one segment.
        segments: The samples of each segment.
    """

    def __init__(self, file: ScopeFile, channel: str) -> None:
        self._file, self._channel, self._segments = file, channel, file.channels[channel]
        self._waveform = self._segments[0]
        self.times, self.samples = self._waveform.times, self._waveform.samples
        self.segments = [segment.samples for segment in self._segments]
        self._minimum = min(float(samples.min()) for samples in self.segments)
        self._maximum = max(float(samples.max()) for samples in self.segments)

    def _warnings(self) -> list[str]:
        warnings = []
        if any(segment.clipped for segment in self._segments):
            warnings.append("The capture is clipped: it meets the end of the scope's range.")
        elif any(map(looks_clipped, self._segments)):
            warnings.append("The pulse has a flat top, so it looks clipped.")
        if self._waveform.envelope:
            warnings.append("This is a peak-detect record: the points are pairs of minimum and maximum.")
        return warnings

    def to_dict(self) -> dict[str, Any]:
        return {
            "points": len(self.samples),
            "segments": len(self.segments),
            "interval": self._waveform.interval,
            "start": self._waveform.start,
            "minimum": self._minimum,
            "maximum": self._maximum,
            "unit": self._waveform.unit or None,
            "channel": self._channel,
            "channels": list(self._file.channels),
            "layout": self._file.layout,
            "notes": self._warnings(),
        }

    def _page(self) -> Page:
        waveform = self._waveform
        others = [name for name in self._file.channels if name != self._channel]
        extremes = (self._minimum, self._maximum)
        low, high = (show(value, waveform.unit) if waveform.unit else f"{value:.4g}" for value in extremes)
        in_each = f" in each of {len(self.segments):,} segments" if len(self.segments) > 1 else ""
        facts = [
            ("Layout", self._file.layout),
            ("Channel", self._channel + (f" (also in the file: {', '.join(others)})" if others else "")),
            ("Points", f"{len(self.samples):,}{in_each}"),
            ("Interval", f"{show(waveform.interval, 's')} ({show(1 / waveform.interval, 'S/s')})"),
            ("Time", f"{show(waveform.start, 's')} to {show(float(self.times[-1]), 's')}"),
            ("Values", f"{low} to {high}"),
        ]
        plot = record_plot(self._segments, "waveform", f"Channel {self._channel}.")
        return Page(self._file.name, [Facts(facts), *map(Notice, self._warnings()), plot])


class WaveformVerdict(Result):
    """Captures compared with a standard's limits.

    Attributes:
        verdict: "pass", "fail", or None where the values are within their limits but that is no sure pass.
        passed: Whether every value is within its limits, with no misfire or extra pulse. It may be in doubt.
        doubts: Why better captures might give the other verdict.
    """

    def __init__(self, judgement: Judgement, notes: list[str]) -> None:
        self._judgement = replace(judgement, notes=[*notes, *judgement.notes])
        self.verdict, self.passed, self.doubts = judgement.verdict, judgement.passed, judgement.doubts

    def to_dict(self) -> dict[str, Any]:
        return self._judgement.to_dict()

    def _page(self) -> Page:
        blocks = [*judgement_blocks(self._judgement), *capture_plots(self._judgement)]
        return Page(f"{self._judgement.model} waveform: {self._judgement.specification.condition}", blocks)


def show_waveform(file: Path | str, *, channel: str | None = None) -> WaveformSummary:
    """Read one channel of a scope file.

    Args:
        file: A CSV, `.isf` or binary scope file.
        channel: By default, the file's first.

    Returns:
        The samples, and a summary of them.

    Raises:
        InputError: The file can't be read, or has no such channel.
    """
    scope_file = read_scope_file(file)
    return WaveformSummary(scope_file, scope_file.find(channel))


def check_hbm(
    files: Files,
    level: float | str,
    *,
    load: str = "short",
    amps_per_volt: float | None = None,
    channel: str | None = None,
    least_sample_rate: float | str | None = None,
    probe_corner: float | str | None = None,
    scope_range: Range | None = None,
) -> WaveformVerdict:
    """Compare each HBM pulse with the limits of JS-001.

    Args:
        files: Scope files, or patterns such as `*.csv`. Each segment of a file is a capture.
        level: The test level in volts, or as text like "1kV".
        load: "short", or "500" for 500 ohms.
        amps_per_volt: The probe's scale, attenuators included. By default the values are taken as amperes.
        channel: The channel that holds the current, or "all". Needed if several hold such a pulse.
        least_sample_rate: Your own minimum, like "2GS/s", in place of the recalled one.
        probe_corner: The current probe's lower -3 dB frequency, like "25kHz", to correct for its droop.
        scope_range: The lowest and highest values that the scope could record, in the file's unit.

    Returns:
        The measurements beside their limits, and the verdict.

    Raises:
        InputError: A file can't be read, or an argument is not valid.
    """
    volts, load = _level(level), re.sub(r"\s*(?:ohms?|ω|r)$", "", str(load).strip().lower())
    currents, notes = read_currents(files, channel, amps_per_volt, _range(scope_range))
    rate, corner = _rate(least_sample_rate), _corner(probe_corner)
    judgement = judge_hbm(currents, volts, load, least_sample_rate=rate, probe_corner=corner)
    return WaveformVerdict(judgement, notes)


def check_cdm(
    files: Files,
    level: float | str,
    *,
    module: str,
    bandwidth: str,
    amps_per_volt: float | None = None,
    channel: str | None = None,
    plate_voltage: float | str | None = None,
    scope_range: Range | None = None,
) -> WaveformVerdict:
    """Compare the mean CDM discharge of each polarity with the limits of JS-002.

    Args:
        files: Scope files, or patterns such as `*.csv`. Each segment of a file is a capture.
        level: The test condition, like 500.
        module: The verification module: "small" or "large".
        bandwidth: The scope's: "1GHz", or "6GHz" for 6 GHz or more.
        amps_per_volt: The probe's scale, attenuators included. By default the values are taken as amperes.
        channel: The channel that holds the current, or "all". Needed if several hold such a pulse.
        plate_voltage: What the plate was set to, if not `level`. The centring offset is relative to it.
        scope_range: The lowest and highest values that the scope could record, in the file's unit.

    Returns:
        The measurements beside their limits, and the verdict.

    Raises:
        InputError: A file can't be read, or an argument is not valid.
    """
    volts, bandwidth = _level(level), _bandwidth_class(bandwidth)
    plate = None if plate_voltage is None else quantity(plate_voltage, "V", "--plate-voltage", "480V")
    currents, notes = read_currents(files, channel, amps_per_volt, _range(scope_range))
    return WaveformVerdict(judge_cdm(currents, volts, module.lower(), bandwidth, plate_voltage=plate), notes)


def check_mm(
    files: Files,
    level: float | str,
    *,
    amps_per_volt: float | None = None,
    channel: str | None = None,
    limits: Limits | None = None,
    least_sample_rate: float | str | None = None,
    probe_corner: float | str | None = None,
    scope_range: Range | None = None,
) -> WaveformVerdict:
    """Compare each machine-model pulse into a short with the limits of JESD22-A115.

    Args:
        files: Scope files, or patterns such as `*.csv`. Each segment of a file is a capture.
        level: The test level in volts, or as text like "1kV".
        amps_per_volt: The probe's scale, attenuators included. By default the values are taken as amperes.
        channel: The channel that holds the current, or "all". Needed if several hold such a pulse.
        limits: Your own in place of recalled ones, like `{"frequency": ("11MHz", "16MHz")}`.
        least_sample_rate: Your own minimum, like "2GS/s", in place of the recalled one.
        probe_corner: The current probe's lower -3 dB frequency, like "25kHz", to correct for its droop.
        scope_range: The lowest and highest values that the scope could record, in the file's unit.

    Returns:
        The measurements beside their limits, and the verdict.

    Raises:
        InputError: A file can't be read, or an argument is not valid.
    """
    volts, rate = _level(level), _rate(least_sample_rate)
    custom = _custom_limits(mm.specification(volts), limits or {})
    currents, notes = read_currents(files, channel, amps_per_volt, _range(scope_range))
    corner = _corner(probe_corner)
    judgement = judge_mm(currents, volts, limits=custom, least_sample_rate=rate, probe_corner=corner)
    return WaveformVerdict(judgement, notes)


def check_iec(
    files: Files,
    level: float | str,
    *,
    amps_per_volt: float | None = None,
    channel: str | None = None,
    limits: Limits | None = None,
    least_sample_rate: float | str | None = None,
    probe_corner: float | str | None = None,
    scope_range: Range | None = None,
) -> WaveformVerdict:
    """Compare each contact discharge of an ESD gun with the limits of IEC 61000-4-2.

    Args:
        files: Scope files, or patterns such as `*.csv`. Each segment of a file is a capture.
        level: The test level in volts, or as text like "1kV".
        amps_per_volt: The probe's scale, attenuators included. By default the values are taken as amperes.
        channel: The channel that holds the current, or "all". Needed if several hold such a pulse.
        limits: Your own in place of recalled ones, like `{"rise_time": ("0.7ns", "1ns")}`.
        least_sample_rate: Your own minimum, like "2GS/s", in place of the recalled one.
        probe_corner: The current probe's lower -3 dB frequency, like "25kHz", to correct for its droop.
        scope_range: The lowest and highest values that the scope could record, in the file's unit.

    Returns:
        The measurements beside their limits, and the verdict.

    Raises:
        InputError: A file can't be read, or an argument is not valid.
    """
    volts, rate = _level(level), _rate(least_sample_rate)
    custom = _custom_limits(iec.specification(volts), limits or {})
    currents, notes = read_currents(files, channel, amps_per_volt, _range(scope_range))
    corner = _corner(probe_corner)
    judgement = judge_iec(currents, volts, limits=custom, least_sample_rate=rate, probe_corner=corner)
    return WaveformVerdict(judgement, notes)


def quantity(given: float | str, unit: str, option: str, example: str) -> float:
    """An option typed as a bare number of `unit`, or with a unit of its own."""
    try:
        return float(given)
    except ValueError:
        try:
            return parse(given, unit, example)
        except ValueError as error:
            raise InputError(f"{option}: {error}.") from None


def _level(level: float | str) -> float:
    return quantity(re.sub(r"(?i)^\s*tc\s*", "", str(level)), "V", "--level", "1kV")


def _rate(given: float | str | None) -> float | None:
    if given is None:
        return None
    try:
        return quantity(re.sub(r"(?i)sa?/s\s*$", "Hz", str(given)), "Hz", "", "")
    except InputError:
        raise InputError(f"--least-sample-rate: '{given}' is not a rate. Write it like '2GS/s'.") from None


def _bandwidth_class(given: str) -> str:
    """`1GHz`, `1000 MHz`, `1e9` and `1` are one table, and any bandwidth from 6 GHz up is the other."""
    hertz = quantity(re.sub(r"(?i)g(hz)?\s*$", "GHz", str(given)), "Hz", "--bandwidth", "1GHz")
    gigahertz = hertz if hertz < 1000 else hertz / 1e9
    return "6GHz" if 6 <= gigahertz < 1000 else f"{gigahertz:g}GHz"


def _custom_limits(specification: Specification, limits: Limits) -> dict[str, tuple[float, float]]:
    custom = {}
    for name, ends in limits.items():
        standard = specification.recalled_limit(name)
        example = show(standard.high, standard.unit)
        low, high = (quantity(end, standard.unit, f"--limit {name}", example) for end in ends)
        if not standard.high / 10 < high < standard.high * 10:
            raise InputError(f"--limit {name}: {ends[1]} is far from the usual {example}. Check its unit.")
        custom[name] = (low, high)
    return custom


def _corner(given: float | str | None) -> float | None:
    return None if given is None else quantity(given, "Hz", "--probe-corner", "25kHz")


def _range(given: Range | None) -> tuple[float, float] | None:
    if given is None:
        return None
    try:
        low, high = (_volts_or_amperes(end) for end in given)
    except ValueError:
        low = high = math.nan
    if not -math.inf < low < high < math.inf:
        raise InputError("--scope-range: give its two ends in the file's unit, lower first, like -0.2..1.4.")
    return low, high


def _volts_or_amperes(given: float | str) -> float:
    return quantity(given, "A" if str(given).rstrip().endswith("A") else "V", "--scope-range", "1.4V")
