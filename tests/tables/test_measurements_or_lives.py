"""A log of measurements is never fitted as lives, and a table of lives is never taken for a log."""

import numpy as np
import pytest

from stressbench import InputError, failure_rate, life
from stressbench.core.documents import Attachment
from stressbench.readers.life.table import read_life_table


def file(header, rows, delimiter=","):
    lines = [
        header,
        *(delimiter.join(f"{c:.5g}" if isinstance(c, float) else str(c) for c in row) for row in rows),
    ]
    text = "\n".join(lines)
    return Attachment("lot.csv", (text.replace(".", ",") if delimiter == ";" else text).encode())


def current(t, breaks_at=17.0):
    return 1e-4 if t > breaks_at else 2e-9 * (1 + 0.3 / t)


TIMES = [0.5 * n for n in range(1, 41)]
JITTERED = (np.array(TIMES) + np.random.default_rng(1).normal(0, 0.02, 40)).tolist()
READOUTS = (168, 500, 1000)
BREAKDOWN_LOGS = {
    "one unit": file("Time (s),Voltage (V),Current (A)", [(t, 7, current(t)) for t in TIMES]),
    "short": file("Time (s),Ig (A)", [(t, current(t, 2)) for t in TIMES[:6]]),
    "jitter": file("Elapsed,SMU1", [(t, current(t)) for t in JITTERED]),
    "newest first": file("Time,Leakage", [(t, current(t)) for t in reversed(TIMES)]),
    "no header": file("", [(t, current(t)) for t in TIMES]),
    "decimal commas": file("Zeit (s);Strom (A)", [(t, current(t)) for t in TIMES], ";"),
    "units in cells": file("Time,Current", [(f"{t} s", f"{current(t):.3g} A") for t in TIMES]),
    "numbered": file("Sample,Time (s),I (A)", [(n, t, current(t)) for n, t in enumerate(TIMES, 1)]),
    "indexed": file("N,Time (s),I (A)", [(n, t, current(t)) for n, t in enumerate(TIMES, 1)]),
    "with status": file("Time,Current,Status", [(t, current(t), "OK" if t <= 17 else "FAIL") for t in TIMES]),
    "wide": file("Time (s),A1,A2,A3", [(t, current(t, 6), current(t, 9), current(t)) for t in TIMES]),
    "long": file("DUT,Time,I (A)", [(f"D{u}", t, current(t, 5 * u)) for u in (1, 2, 3) for t in JITTERED]),
    "scanned": file("Time,Ch,Meas", [(t + u / 50, u, current(t, 5 * u)) for t in TIMES for u in (1, 2, 3)]),
    "constant current": file("Time (s),Voltage (V)", [(t, 8 - t / 50) for t in TIMES]),
    "EasyEXPERT": file("SetupTitle, Stress\nDataName, Time, Ig", [("DataValue", 1, 2e-9)]),
    "KickStart": file('"\tCommon Settings","\t",,\nIndex,Time (s),Voltage (V),Current (A)', [(1, 0, 1, 2)]),
}
DRIFT_LOGS = {
    "half decades": file("t,dVth (mV)", [(t, 4 * t**0.2) for t in (1, 3, 10, 30, 100, 300, 1000)]),
    "any times": file("Hours,Idsat shift (%)", [(t, -(t**0.3)) for t in (2, 7, 9, 40, 55)]),
    "readouts": file("Hours,Rds(on) (mohm)", [(0, 81.2), (168, 81.9), (500, 81.7), (1000, 83.1)]),
    "long": file("Serial,Hours,Gain", [(f"U{u}", t, u + t**0.25) for u in range(4) for t in READOUTS]),
    "long, no serial": file(
        "Chip,Hours,Vf (V)", [(f"c{u}", t, u + t**0.25) for u in range(4) for t in READOUTS]
    ),
    "wide": file("Lot,168 h,500 h,1000 h", [("A", 7.2, 9.5, 11.2), ("B", 8.6, 11.3, 13.5)]),
    "wide, rounded": file("Serial,168 h,500 h,1000 h", [("U1", 7, 9, 11), ("U2", 9, 11, 13)]),
    "wide, titled": file("Vth shift (mV)\nLot,168 h,500 h,1000 h", [("A", 7, 9, 11), ("B", 9, 11, 13)]),
    "wide, named": file("Serial,Vth 168 h,Vth 500 h", [(f"U{u}", 0.45, 0.46 + u / 99) for u in range(4)]),
}


@pytest.mark.parametrize("call", [life, failure_rate])
@pytest.mark.parametrize("name", BREAKDOWN_LOGS)
def test_a_log_of_current_is_sent_to_import(call, name):
    with pytest.raises(InputError, match=r"seems to be a log of measurements.*stressbench import tddb"):
        call(BREAKDOWN_LOGS[name])


@pytest.mark.parametrize("units", [None, 77])
@pytest.mark.parametrize("name", DRIFT_LOGS)
def test_a_parameter_over_time_is_sent_to_drift(name, units):
    with pytest.raises(InputError, match=r"seems to be a \w+ of measurements.*stressbench drift"):
        failure_rate(DRIFT_LOGS[name], units=units)


def test_the_user_can_say_that_each_row_is_a_unit():
    assert read_life_table(BREAKDOWN_LOGS["one unit"], serial="none").data.failures == 40


def test_real_logs_are_recognised(shared):
    paths = [*(shared / "tester-files").glob("k*"), shared / "tester-files" / "nbti-drain-current.csv"]
    paths += [shared / "wear-data" / name for name in ("gaas-laser.csv", "nist-drift.csv")]
    assert len(paths) == 6
    for path in paths:
        with pytest.raises(InputError, match="seems to be a log of measurements"):
            read_life_table(path)


@pytest.mark.parametrize("size", [4, 8, 25, 200])
@pytest.mark.parametrize("seed", range(4))
def test_sorted_lives_with_a_measurement_of_each_unit_are_lives(size, seed):
    rng = np.random.default_rng([seed, size])
    lives = np.sort(np.ceil(500 * rng.weibull(rng.uniform(0.7, 6), size))).tolist()
    extras = {
        "Leakage (A)": rng.lognormal(-20, 1, size),
        "Tox (nm)": rng.normal(5, 0.1, size),
        "Qbd (C/cm2)": 0.013 * np.array(lives),
        "Median rank": (np.arange(size) + 0.7) / (size + 0.4),
        "Current (mA)": np.where(np.arange(size) < size / 2, 12.5, 8.0),
    }
    for header, values in extras.items():
        table = read_life_table(file(f"Time (h),{header}", zip(lives, values.tolist(), strict=True)))
        assert table.data.failures == size


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Hours", [(100 * n,) for n in range(1, 31)]),
        ("Hours,Temperature (C)", [(100 * n, 150 if n < 15 else 125) for n in range(1, 31)]),
        ("Hours,Voltage (V)", [(100 * n, 7.5 if n < 15 else 6.5) for n in range(1, 31)]),
        ("Serial,Hours,Idd (mA)", [(f"U{n}", 100 * n, 1 + n / 7) for n in range(1, 31)]),
        ("TTF,Idd (mA)", [(100 * n, 1 + n / 7) for n in range(1, 31)]),
        ("Hours,Status,Vth shift (mV)", [(t, "F", 31 + t / 99) for t in (168, 500, 1000)]),
        ("Hours,Status,Count,Mean Idd (mA)", [(100 * n, "F", 1, 1 + n / 7) for n in range(1, 31)]),
    ],
)
def test_lives_at_even_times_are_lives(header, rows):
    assert read_life_table(file(header, rows)).data.failures == len(rows)
