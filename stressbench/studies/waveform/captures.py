"""From scope files to captures in amperes. Every segment is used, and every channel is used or named."""

import re
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np

from stressbench.analysis.waveforms.pulse import CaptureError, find_pulse
from stressbench.analysis.waveforms.waveform import Waveform
from stressbench.core.errors import InputError
from stressbench.core.wording import first_few
from stressbench.readers.scope_files import ScopeFile, read_scope_file

Files: TypeAlias = Path | str | Iterable[Path | str]

_AS_NANOSECONDS = (0.002, 5.0)  # intervals that no ESD capture has in seconds, and most have in nanoseconds
_ALL = "all"


def read_currents(
    files: Files, channel: str | None, amps_per_volt: float | None, scope_range: tuple[float, float] | None
) -> tuple[list[Waveform], list[str]]:
    """The captures, and notes on what was assumed or left out."""
    if amps_per_volt is not None and not 1e-6 <= abs(amps_per_volt) <= 1e6:
        raise InputError(f"--amps-per-volt {amps_per_volt:g} makes no sense. A 5 mV/mA probe gives 0.2.")
    notes: list[str] = []
    waveforms = []
    for path in _expand([files] if isinstance(files, str | PathLike) else files):
        file = read_scope_file(path)
        channels = _channels(file, channel, notes)
        for label in channels:
            segments = file.channels[label]
            for number, segment in enumerate(segments, 1):
                name = f"{file.name}, {label}" if len(channels) > 1 else file.name
                name += f", segment {number}" if len(segments) > 1 else ""
                waveforms.append(_in_seconds(replace(segment, name=name), file, notes))
    for waveform in waveforms:
        if waveform.unit == "A" and amps_per_volt not in (None, 1):
            raise InputError(f"{waveform.name} is already in amperes. Leave out --amps-per-volt.")
    if amps_per_volt is None and any(waveform.unit == "V" for waveform in waveforms):
        notes.append("The samples are in volts, and 1 A/V was assumed. Give --amps-per-volt for the probe.")
    if scope_range:
        waveforms = [_with_range(waveform, *scope_range) for waveform in waveforms]
    return [waveform.in_amperes(amps_per_volt or 1.0) for waveform in waveforms], list(dict.fromkeys(notes))


def _channels(file: ScopeFile, channel: str | None, notes: list[str]) -> list[str]:
    """The one named, or all, or the first if no other could be the discharge."""
    labels = [label for label in file.channels if "peak detect" not in label.lower()] or list(file.channels)
    if channel is not None:
        return labels if channel.lower() == _ALL and channel not in file.channels else [file.find(channel)]
    first, *others = labels
    if alike := [label for label in others if _are_alike(file.channels[first][0], file.channels[label][0])]:
        raise InputError(
            f"{file.name} has a pulse in each of the channels {first_few([first, *alike], 6)}. "
            f"Name the current's with --channel, or give --channel {_ALL} if each is a discharge."
        )
    if others:
        notes.append(f"Channel {first} was used, not {first_few(others, 6)}. Give --channel for another.")
    return [first]


def _are_alike(first: Waveform, other: Waveform) -> bool:
    """Whether both are pulses, of about one width. A trigger signal or an idle input is not."""
    if first.unit == "A" and other.unit == "V":
        return False
    try:
        pulses = [find_pulse(waveform, waveform.interval).trace for waveform in (first, other)]
    except CaptureError:
        return False
    widths = [np.count_nonzero(pulse.values > pulse.values.max() / 2) * pulse.interval for pulse in pulses]
    is_square = (
        np.count_nonzero(pulses[1].values > 0.8 * pulses[1].values.max()) * other.interval > 0.9 * widths[1]
    )
    return bool(max(widths) < 3 * min(widths) and not (is_square and widths[1] > 10 * other.interval))


def _with_range(waveform: Waveform, low: float, high: float) -> Waveform:
    slack = (high - low) / 200  # the last code of an 8-bit converter is a little inside its range
    return waveform.with_range(low + slack, high - slack)


def _in_seconds(waveform: Waveform, file: ScopeFile, notes: list[str]) -> Waveform:
    if file.states_time_unit or not _AS_NANOSECONDS[0] <= waveform.interval <= _AS_NANOSECONDS[1]:
        return waveform
    if waveform.interval == 1 and waveform.start in (0, 1):
        raise InputError(
            f"{file.name}: its first column counts up in ones, so it may be row numbers. "
            "If it is the time, give it a header with the unit, like `time (ns)`."
        )
    notes.append("The times have no unit and are too long for seconds, so nanoseconds were assumed.")
    return replace(waveform, interval=waveform.interval * 1e-9, start=waveform.start * 1e-9)


def _expand(files: Iterable[Path | str]) -> list[Path]:
    """Windows shells leave `*.csv` to the program. A file named twice is still one pulse."""
    paths: dict[Path, Path] = {}
    for path in map(Path, files):
        is_pattern = not path.exists() and any(mark in path.name for mark in "*?")
        matches = sorted(path.parent.glob(re.sub(r"\*+", "*", path.name))) if is_pattern else []
        paths |= {match.resolve(): match for match in matches or [path]}
    return list(paths.values())
