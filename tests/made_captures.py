"""Captures and scope files for the waveform tests."""

from dataclasses import replace

import numpy as np
from known_pulses import cdm_pulse, digitise, hbm_pulse

GOOD = hbm_pulse()
CHARGED = cdm_pulse()


def shot(pulse=GOOD, rate=2.5e9, before=50e-9, after=450e-9, **how):
    return digitise(pulse, rate, before, after, **how)


def discharges(pulse=CHARGED, rate=5e9, seed=0, **how):
    return [digitise(pulse, rate, 5e-9, 15e-9, 10 * seed + n, **how) for n in range(10)]


def cut_at(captures, low=-np.inf, high=np.inf):
    """As by a range with a vertical offset, whose ends are on the grid of codes but not at ±127."""
    step = np.diff(np.unique(captures[0].samples)).min()
    ends = np.round(np.array([low, high]) / step) * step
    return [replace(each, samples=np.clip(each.samples, *ends) + 0.3 * step) for each in captures]


def save(path, capture, header="time,current", scale=1.0):
    np.savetxt(path, np.c_[capture.times, scale * capture.samples], "%.6e", ",", header=header, comments="")
    return path


def saved(tmp_path, content, name="capture.csv"):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def isf(codes, code_type):
    block = np.array(codes, code_type).tobytes()
    order = "LSB" if code_type[0] == "<" else "MSB"
    head = (
        f':WFMP:NR_P 9;:WFMP:BYT_N {code_type[2]};BN_F RI;BYT_O {order};WFI "Ch3, DC; 1 V";NR_P {len(codes)};'
        'PT_F Y;XIN 2.0E-10;XZE 1.0E-10;PT_O 2;PT_OR LINEA;YUN "V";YMU 0.5;YOF 4;YZE 1.0;:CURV #'
    )
    return f"{head}{len(str(len(block)))}{len(block)}".encode() + block + b"\n"
