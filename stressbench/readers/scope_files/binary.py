"""Vendors' binary files, through RigolWFM."""

import contextlib
import io
from pathlib import Path
from typing import Any

import numpy as np

from stressbench.analysis.waveforms.waveform import Waveform
from stressbench.core.errors import InputError
from stressbench.readers.scope_files.scope_file import ScopeFile, mark_overrange, read_unit

_DESCRIBES_A_BINARY_FILE = (b"<?xml", b"$PublicInfo")  # Rohde & Schwarz and Yokogawa keep the samples apart
_CONTROL_BYTES = bytes([*range(1, 9), *range(14, 26)])


def is_binary(content: bytes) -> bool:
    head = content[:4096]
    if head.startswith((b"\xff\xfe", b"\xfe\xff", b"\0\0\xfe\xff")):
        return False
    if any(mark in head[:200] for mark in _DESCRIBES_A_BINARY_FILE):
        return True
    is_utf16 = 0 in head and any(
        head[first::2].count(0) > 0.45 * len(head) and 0 not in head[1 - first :: 2] for first in (0, 1)
    )
    return not is_utf16 and (0 in head or len(head.translate(None, _CONTROL_BYTES)) < len(head))


def read(path: Path) -> ScopeFile:
    try:
        from RigolWFM.wfm import Wfm
    except ImportError:
        raise InputError(
            f"{path} is a binary file. To read it, run: pip install 'stressbench[scope-files]'. "
            "Or save the capture as CSV."
        ) from None
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            parsed = Wfm.from_file(str(path))
    except Exception as error:  # its generated parsers raise almost anything on a damaged file
        raise InputError(
            f"{path} is not a scope file of a known kind, or is damaged ({str(error)[:120]}). "
            "Save the capture as CSV."
        ) from None
    if getattr(parsed, "frame_count", 1) > 1:
        raise InputError(f"{path} holds {parsed.frame_count} frames. Save each pulse in a file of its own.")
    traces = [channel for channel in parsed.channels if channel.volts is not None and len(channel.volts) > 1]
    if not traces:
        raise InputError(f"{path} is empty: no analog channel has samples. Save the capture again.")
    channels = {str(channel.name): _waveform(channel, str(path)) for channel in traces}
    return ScopeFile(str(path), f"binary ({parsed.header_name})", channels)


def _waveform(channel: Any, name: str) -> Waveform:
    samples, clipped = mark_overrange(np.nan_to_num(np.asarray(channel.volts, dtype=float), nan=np.inf))
    times = channel.times
    interval = float(times[-1] - times[0]) / (len(times) - 1)
    _, unit = read_unit(getattr(channel.unit, "name", str(channel.unit)))
    return Waveform(samples, interval, float(times[0]), unit, clipped, name)
