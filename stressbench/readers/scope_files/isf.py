"""Tektronix .isf: a preamble of `KEY value;` pairs, then a definite block."""

import math
import re

import numpy as np

from stressbench.analysis.waveforms.waveform import Waveform
from stressbench.core.errors import InputError
from stressbench.readers.scope_files.scope_file import ScopeFile, mark_overrange, read_unit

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
    curve = _CURVE.search(content, 0, _PREAMBLE_BYTES)
    assert curve
    preamble = _Preamble(content[: curve.start()].decode("latin-1"), name)
    codes = _codes(content[curve.end() :], int(curve[1]), _code_type(preamble, name), name)
    scaled = (codes.astype(float) - preamble.number("YOF", "0")) * preamble.number("YMU")
    samples, overrange = mark_overrange(np.nan_to_num(scaled, nan=np.inf) + preamble.number("YZE", "0"))
    interval = preamble.number("XIN")
    waveform = Waveform(
        samples,
        interval,
        start=preamble.number("XZE", "0") - interval * preamble.number("PT_O", "0"),
        unit=read_unit(preamble.text("YUN"))[1],
        clipped=overrange or _reaches_rail(codes),
        name=name,
        envelope=preamble.text("PT_F").upper().startswith("ENV"),
    )
    return ScopeFile(name, "Tektronix ISF", {preamble.text("WFI").split(",")[0] or "CH1": waveform})


def _code_type(preamble: _Preamble, name: str) -> np.dtype:
    kind = {"RI": "i", "RP": "u", "FP": "f"}.get(preamble.text("BN_F", "RI").upper())
    code = f"{kind}{preamble.number('BYT_N'):g}"
    if code not in ("i1", "i2", "i4", "u1", "u2", "u4", "f4"):
        raise InputError(f"{name}: its samples are in a format that is not known. Save it as CSV.")
    return np.dtype(("<" if preamble.text("BYT_O").upper() == "LSB" else ">") + code)


def _codes(block: bytes, digits: int, code_type: np.dtype, name: str) -> np.ndarray:
    if not block[:digits].isdigit():
        raise InputError(f"{name}: the length of its block of samples is damaged. Copy the file again.")
    length, present = int(block[:digits]), len(block) - digits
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
