"""Files with several segments or channels: each is used, or named."""

import struct

import numpy as np
import pytest
from known_pulses import digitise, hbm_pulse
from made_captures import isf, saved

import stressbench
from stressbench.core.errors import InputError
from stressbench.readers.scope_files import read_scope_file

STEP, POINTS = 0.006, 500
GOOD = np.round(digitise(hbm_pulse(), 1e9, 50e-9, 450e-9, bits=None).samples / STEP).astype(int)
CODES = [GOOD, np.round(0.6 * GOOD).astype(int), GOOD]
TIMES = 1e-9 * np.arange(POINTS)


def rows(offsets):
    pairs = (
        (t + offset, v * STEP)
        for offset, codes in zip(offsets, CODES, strict=True)
        for t, v in zip(TIMES, codes, strict=True)
    )
    return "".join(f"{time:.12f},{value:.3f}\n" for time, value in pairs)


def lecroy(top=127.0):
    header = bytearray(346)
    header[:26] = b"WAVEDESC".ljust(16, b"\0") + b"LECROY_2_3"
    struct.pack_into("<2hi", header, 32, 0, 1, 346)
    struct.pack_into("<i", header, 60, 3 * POINTS)
    struct.pack_into("<i", header, 116, 3 * POINTS)
    struct.pack_into("<i", header, 144, 3)
    struct.pack_into("<4f2hf", header, 156, STEP, 0, top, -128, 8, 3, 1e-9)
    return bytes(header) + np.concatenate(CODES).astype("i1").tobytes()


def bin_records(cookie):
    body = b""
    for number, codes in enumerate(CODES, 1):
        fields = (
            140,
            1,
            1,
            POINTS,
            1,
            5e-7,
            0,
            1e-9,
            0,
            2,
            1,
            b"",
            b"",
            b"MSO5354:1",
            b"CH1",
            number,
            number,
        )
        body += struct.pack("<5if3d2i16s16s24s16sdI", *fields) + struct.pack("<i2hi", 12, 1, 4, 4 * POINTS)
        body += (STEP * codes).astype("<f4").tobytes()
    return cookie + struct.pack("<2i", 12 + len(body), 3) + body


def curve(codes, more=b""):
    scale = f"XIN 1E-9;YMU {STEP};YOF 0;YZE 0;".encode()
    return isf(codes, ">i1").replace(b":CURV", scale + more + b":CURV")


FILES = {
    "lecroy": lecroy(),
    "lecroy text": "LECROYWR8254,1,Waveform\nSegments,3,SegmentSize,500\nSegment,TrigTime,TimeSinceSegment1\n"
    "#1,01-Jan-2020 10:00:00,0\n#2,01-Jan-2020 10:00:01,1\n#3,01-Jan-2020 10:00:02,2\nTime,Ampl\n"
    + rows([0, 1, 2]),
    "fastframe text": "Model,MSO64\nSample Interval,1e-9\nFastFrame Count,3\n\nTIME,CH1\n"
    + rows([0, 5e-7, 1e-6]),
    "times start over": "time,current\n" + rows([0, 0, 0]),
    "keysight": bin_records(b"AG10"),
    "isf curves": b"".join(map(curve, CODES)),
    "isf frames": curve(np.concatenate(CODES), b"NR_FR 3;"),
}


@pytest.mark.parametrize("layout", FILES)
def test_each_segment_is_a_capture(tmp_path, layout):
    path = saved(tmp_path, FILES[layout], "capture.bin")
    assert np.array(stressbench.show_waveform(path).segments) == pytest.approx(
        STEP * np.array(CODES), abs=1e-6
    )
    result = stressbench.check_hbm(path, 1000).to_dict()
    assert result["verdict"] == "fail" and "segment 2: a misfire" in result["anomalies"][0]


def test_a_real_sequence(cli, shared):
    result = cli(
        "waveform", "show", shared / "scope-files" / "lecroy-sequence-20-segments.trc", "--json"
    ).json
    assert (result["segments"], result["points"], result["notes"]) == (20, 502, [])
    assert [result["minimum"], result["maximum"]] == pytest.approx([-1.432, 2.568], abs=1e-3)


def test_a_lecroy_file_gives_the_scopes_range(tmp_path):
    (segments,) = read_scope_file(saved(tmp_path, lecroy(top=GOOD.max()))).channels.values()
    assert [(s.clipped, s.in_range) for s in segments] == [(True, False), (False, True), (True, False)]


@pytest.mark.parametrize(
    "content",
    [
        bin_records(b"RG01"),
        b'<?xml?><Prop Name="NumberOfAcquisitions" Value="3"/>',
        b"$PublicInfo\nBlockNumber  3\n",
    ],
    ids=["rigol", "rohde & schwarz", "yokogawa"],
)
def test_segments_that_cannot_be_read_are_refused(tmp_path, content):
    with pytest.raises(InputError, match="holds 3 segments"):
        read_scope_file(saved(tmp_path, content, "capture.bin"))


def channels(tmp_path, second):
    np.savetxt(
        tmp_path / "a.csv", np.c_[TIMES, STEP * GOOD, second], "%.6g", ",", header="TIME,CH1,CH2", comments=""
    )
    return tmp_path / "a.csv"


def test_a_second_discharge_in_another_channel_is_not_passed_over(tmp_path):
    path = channels(tmp_path, STEP * CODES[1])
    with pytest.raises(InputError, match=r"CH1.*CH2.*--channel all"):
        stressbench.check_hbm(path, 1000)
    assert [stressbench.check_hbm(path, 1000, channel=name).verdict for name in ("1", "all")] == [
        "pass",
        "fail",
    ]


@pytest.mark.parametrize("second", [np.zeros(POINTS), 5.0 * (abs(TIMES - 1e-7) < 5e-8) + STEP * (GOOD % 5)])
def test_an_idle_or_trigger_channel_is_only_named(tmp_path, second):
    result = stressbench.check_hbm(channels(tmp_path, second), 1000)
    assert result.verdict == "pass" and "not CH2" in result.to_dict()["notes"][0]
