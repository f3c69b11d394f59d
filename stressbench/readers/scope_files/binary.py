"""Vendors' binary files, through RigolWFM."""

import contextlib
import io
import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from stressbench.analysis.waveforms.waveform import Waveform
from stressbench.core.errors import InputError
from stressbench.readers.scope_files.scope_file import ScopeFile, mark_overrange, read_unit
from stressbench.readers.scope_files.segments import check_count, split_evenly

_DESCRIBES_A_BINARY_FILE = (b"<?xml", b"$PublicInfo")  # Rohde & Schwarz and Yokogawa keep the samples apart
_CONTROL_BYTES = bytes([*range(1, 9), *range(14, 26)])
_MAX_BYTES_REREAD = 2_000_000_000  # RigolWFM reads a FastFrame file whole for each frame
# Rohde & Schwarz history and Yokogawa blocks, which RigolWFM can't give one by one.
_SEGMENTS_IN_DESCRIPTION = re.compile(
    rb'(?:Name="NumberOfAcquisitions"[^>]*?Value="|BlockNumber\s+)(\d{1,9})'
)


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


def read(content: bytes, path: Path) -> ScopeFile:
    try:
        from RigolWFM.wfm import Wfm
    except ImportError:
        raise InputError(
            f"{path} is a binary file. To read it, run: pip install 'stressbench[scope-files]'. "
            "Or save the capture as CSV."
        ) from None
    if any(mark in content[:200] for mark in _DESCRIBES_A_BINARY_FILE):
        count = max(map(int, _SEGMENTS_IN_DESCRIPTION.findall(content)), default=1)
        if count > 1:
            raise _unreadable_segments(path, count)
    with _parsing(path):
        if content.startswith(b"AG") and (segmented := _keysight_segments(content, str(path))):
            return segmented
        parsed = Wfm.from_file(str(path))
        count = check_count(parsed.frame_count, str(path))
        if count * len(content) > _MAX_BYTES_REREAD:
            raise InputError(f"{path} holds {count} frames, too many for its size. Save fewer in a file.")
        channels: dict[str, list[Waveform]] = {}
        for number in range(count):
            for trace in (Wfm.from_file(str(path), frame=number) if number else parsed).channels:
                if trace.volts is not None and len(trace.volts) > 1:
                    channels.setdefault(str(trace.name), []).append(_waveform(trace, str(path)))
        if not channels:
            raise InputError(f"{path} is empty: no analog channel has samples. Save the capture again.")
        if parsed.parser_name == "lecroy_trc":
            channels = {label: _lecroy_segments(content, whole) for label, (whole,) in channels.items()}
        if content[:4] in (b"RG01", b"RG03") and not parsed.logic_channels:
            (records,) = struct.unpack_from("<I", content, 8 if content[:4] == b"RG01" else 12)
            if records > len(channels):  # RigolWFM keeps only the last record of each channel
                raise _unreadable_segments(path, records)
    return ScopeFile(str(path), f"binary ({parsed.header_name})", channels)


@contextlib.contextmanager
def _parsing(path: Path) -> Iterator[None]:
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            yield
    except InputError:
        raise
    except Exception as error:  # the generated parsers raise almost anything on a damaged file
        raise InputError(
            f"{path} is not a scope file of a known kind, or is damaged ({str(error)[:120]}). "
            "Save the capture as CSV."
        ) from None


def _unreadable_segments(path: Path, count: int) -> InputError:
    return InputError(
        f"{path} holds {count} segments or records, which can't be read one by one in this format. "
        "Save each in a file of its own."
    )


def _lecroy_segments(content: bytes, whole: Waveform) -> list[Waveform]:
    """RigolWFM gives a sequence as one record. Its descriptor has the count, and the scope's range."""
    from RigolWFM import lecroy_1_0_be_trc, lecroy_1_0_le_trc, lecroy_2_3_be_trc, lecroy_2_3_le_trc

    body = content[content.index(b"WAVEDESC") :]
    is_old, is_little_endian = body[16:26] == b"LECROY_1_0", body[34] == 1
    if is_old:
        parser = lecroy_1_0_le_trc.Lecroy10LeTrc if is_little_endian else lecroy_1_0_be_trc.Lecroy10BeTrc
    else:
        parser = lecroy_2_3_le_trc.Lecroy23LeTrc if is_little_endian else lecroy_2_3_be_trc.Lecroy23BeTrc
    header = parser.from_bytes(body).wavedesc
    parts = split_evenly(whole.samples, max(header.subarray_count, 1), whole.name)
    segments = [replace(whole, samples=samples) for samples in parts]
    if is_old or not header.min_value < header.max_value:
        return segments
    ends = (header.min_value + 0.5, header.max_value - 0.5)  # the codes at the edges of the grid
    low, high = sorted(header.vertical_gain * code - header.vertical_offset for code in ends)
    return [segment.with_range(low, high) for segment in segments]


def _keysight_segments(content: bytes, name: str) -> ScopeFile | None:
    """Segmented memory has a record for each channel and segment. None if this file is not segmented."""
    from RigolWFM.agilent_agxx_bin import AgilentAgxxBin

    records = AgilentAgxxBin.from_bytes(content).waveforms
    if not any(record.wfm_header.segment_index or record.wfm_header.time_tag for record in records):
        return None
    kinds = AgilentAgxxBin.BufferTypeEnum
    analog = (kinds.normal_float32, kinds.maximum_float32, kinds.minimum_float32)
    channels: dict[str, list[Waveform]] = {}
    for record in records:
        header = record.wfm_header
        if buffers := [buffer for buffer in record.buffers if buffer.data_header.buffer_type in analog]:
            values = np.frombuffer(buffers[0].data_raw, "<f4").astype(float)
            samples, clipped = mark_overrange(np.nan_to_num(values, nan=np.inf))
            _, unit = read_unit(getattr(header.y_units, "name", ""))
            label = header.waveform_label.strip()
            segments = channels.setdefault(f"CH{label}" if label.isdigit() else label or "CH1", [])
            timing = (header.x_increment, header.x_origin)
            segments.append(Waveform(samples, *timing, unit, clipped, name, envelope=len(buffers) > 1))
            check_count(len(segments), name)
    return ScopeFile(name, "binary (Keysight, segmented)", channels) if channels else None


def _waveform(channel: Any, name: str) -> Waveform:
    samples, clipped = mark_overrange(np.nan_to_num(np.asarray(channel.volts, dtype=float), nan=np.inf))
    times = channel.times
    interval = float(times[-1] - times[0]) / (len(times) - 1)
    _, unit = read_unit(getattr(channel.unit, "name", str(channel.unit)))
    return Waveform(samples, interval, float(times[0]), unit, clipped, name)
