"""Tektronix .isf: a preamble of `KEY value;` pairs, then a definite block."""

import math
import re

import numpy as np

from stressbench.analysis.waveforms.waveform import Waveform
from stressbench.core.errors import InputError
from stressbench.readers.scope_files.scope_file import ScopeFile, mark_overrange, read_unit
from stressbench.readers.scope_files.segments import check_count, split_evenly

_CURVE = re.compile(rb":CURVE? +#([1-9])", re.IGNORECASE)
_PAIR = re.compile(r'(?:^|[;:])\s*([A-Za-z_]+) +("[^"]*"|[^;]*)')
_PREAMBLE_BYTES = 8192


def is_isf(content: bytes) -> bool:
    return bool(_CURVE.search(content, 0, _PREAMBLE_BYTES))


class _Preamble:
    def __init__(self, text: str, name: str) -> None:
        pairs = [(key.upper(), value.strip('" \r\n')) for key, value in _PAIR.findall(text)]
        self._pairs = [pair for pair in pairs if not pair[0].startswith("PT_OR")]  # PT_O is PT_OFF
        self._name = name

    def text(self, short_key: str, default: str = "") -> str:
        """Keys come long or short, in any order, and can repeat. The last one counts."""
        values = (value for key, value in reversed(self._pairs) if key.startswith(short_key))
        return next(values, default)

    def number(self, short_key: str, default: str = "") -> float:
        try:
            value = float(self.text(short_key, default))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"{self._name}: its preamble has no number for {short_key}. Save it again.")
        return value


def read(content: bytes, name: str) -> ScopeFile:
    """A file can hold several curves, each after its preamble: other channels, or more captures of one."""
    channels: dict[str, list[Waveform]] = {}
    position, settings = 0, ""
    while curve := _CURVE.search(content, position, position + _PREAMBLE_BYTES):
        settings = f"{settings[-_PREAMBLE_BYTES:]};{content[position : curve.start()].decode('latin-1')}"
        preamble = _Preamble(settings, name)
        start, digits = curve.end(), int(curve[1])
        codes = _codes(memoryview(content)[start:], digits, _code_type(preamble, name), name)
        position = start + digits + codes.nbytes
        label = preamble.text("WFI").split(",")[0] or "CH1"
        frames = split_evenly(codes, max(preamble.number("NR_F", "1"), 1), name)
        channels.setdefault(label, []).extend(_waveform(frame, preamble, label, name) for frame in frames)
        check_count(sum(map(len, channels.values())), name)
    return ScopeFile(name, "Tektronix ISF", channels)


def _waveform(codes: np.ndarray, preamble: _Preamble, label: str, name: str) -> Waveform:
    scaled = (codes.astype(float) - preamble.number("YOF", "0")) * preamble.number("YMU")
    samples, overrange = mark_overrange(np.nan_to_num(scaled, nan=np.inf) + preamble.number("YZE", "0"))
    interval = preamble.number("XIN")
    clipped = overrange or _reaches_rail(codes)
    is_from_converter = codes.dtype.kind != "f" and label.upper().startswith("CH")  # not a math trace
    return Waveform(
        samples,
        interval,
        start=preamble.number("XZE", "0") - interval * preamble.number("PT_O", "0"),
        unit=read_unit(preamble.text("YUN"))[1],
        clipped=clipped,
        name=name,
        envelope=preamble.text("PT_F").upper().startswith("ENV"),
        in_range=is_from_converter and not clipped,
    )


def _code_type(preamble: _Preamble, name: str) -> np.dtype:
    kind = {"RI": "i", "RP": "u", "FP": "f"}.get(preamble.text("BN_F", "RI").upper())
    code = f"{kind}{preamble.number('BYT_N'):g}"
    if code not in ("i1", "i2", "i4", "u1", "u2", "u4", "f4"):
        raise InputError(f"{name}: its samples are in a format that is not known. Save it as CSV.")
    return np.dtype(("<" if preamble.text("BYT_O").upper() == "LSB" else ">") + code)


def _codes(block: memoryview, digits: int, code_type: np.dtype, name: str) -> np.ndarray:
    if not bytes(block[:digits]).isdigit():
        raise InputError(f"{name}: the length of its block of samples is damaged. Copy the file again.")
    length, present = int(bytes(block[:digits])), len(block) - digits
    if present < length:
        raise InputError(f"{name} is cut short: it has {present:,} of {length:,} bytes. Copy it again.")
    if length < code_type.itemsize:
        raise InputError(f"{name} is empty: it has no samples. Save the capture again.")
    return np.frombuffer(block, code_type, length // code_type.itemsize, digits)


def _reaches_rail(codes: np.ndarray) -> bool:
    if codes.dtype.kind == "f":
        return False
    rails = np.iinfo(codes.dtype)
    # An 8-bit converter's codes are saved in the high byte, so its top code is 0x7F00.
    step = 256 if codes.dtype.itemsize == 2 and not (codes & 0xFF).any() else 1
    lowest = rails.min + step * (codes.dtype.kind == "i")
    return bool(codes.max() > rails.max - step or codes.min() <= lowest)
