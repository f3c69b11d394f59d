import struct
import sys

import numpy as np
import pytest
from made_captures import isf, saved

from stressbench.core.errors import InputError
from stressbench.readers.scope_files import read_scope_file

PUBLISHED = [
    ("tek-long-keys-16bit-envelope.isf", None, 10000, 1e-6, -1.28e-3, -2.56, 2.559921875),
    ("keysight-infiniivision-2ch.csv", None, 2000, 1e-9, -1e-6, -0.00603015069, -0.00020100502),
    ("keysight-infiniivision-2ch.csv", "2", 2000, 1e-9, -1e-6, -0.01145728631, 0.00040201005),
    ("rigol-ds1054z-sequence-4ch.csv", None, 1200, 5e-10, -3e-7, 2.0, 4.08),
    ("rigol-ds1054z-sequence-4ch.csv", "CH4", 1200, 5e-10, -3e-7, -1.2, 3.4),
    ("rigol-ds4024-sequence-from-22.csv", "ch2", 1356, 2e-6, -1.356e-3, -0.00625, 0.0125),
    ("rigol-ds1102e-time-column.csv", "CH1", 600, 2e-6, -6e-4, -1.36, 4.48),
    ("rigol-ds1204b-blank-first-cell.csv", None, 8192, 4e-6, -0.016384, -15.6, 20.8),
    ("rigol-ds1204b-blank-first-cell.csv", "4", 8192, 4e-6, -0.016384, -16.0, 14.4),
    ("rigol-ds1102d-one-header-row.csv", "CH2", 1024, 1.00098e-5, -0.004688, 0.08, 8.4),
]


@pytest.mark.parametrize("name, channel, points, interval, start, minimum, maximum", PUBLISHED)
def test_real_files(cli, shared, name, channel, points, interval, start, minimum, maximum):
    options = ["--channel", channel] if channel else []
    found = cli("waveform", "show", shared / "scope-files" / name, *options, "--json").json
    assert (found["points"], found["unit"]) == (points, "V")
    assert [found["interval"], found["start"]] == pytest.approx([interval, start], rel=1e-5)
    assert [found["minimum"], found["maximum"]] == pytest.approx([minimum, maximum], rel=1e-9)
    assert ("clipped" in str(found["notes"])) == name.endswith(".isf")


VALUES = np.round(np.sin(np.arange(40)), 3)
TIMES = -4e-9 + 2e-10 * np.arange(40)


def read_waveform(path, channel=None):
    file = read_scope_file(path)
    return file.channels[file.find(channel)][0]


def rows(pattern, scale=1):
    return "".join(
        pattern.format(t=t * scale, v=v, i=i, w=-v) + "\n"
        for i, (t, v) in enumerate(zip(TIMES, VALUES, strict=True))
    )


def old_tek(settings):
    data = rows("{t:016.12f},{v:10.5f},").splitlines()
    return "".join(f"{left},{right}\n" for left, right in zip(settings + [",,"] * 40, data, strict=False))


PAIRS = rows("{t:.4e},{v}")
LAYOUTS = {
    "tek old": old_tek(
        ["Record Length,4.0e+01,", "Sample Interval,2.0e-10,", ",,", "Source,CH2,", "Vertical Units,V,"]
    ),
    "tek 7000": old_tek(['"Record Length",40,"Points"', '"Sample Interval",2e-10,s', '"",,']),
    "tek new": "Model,MSO2024\nFirmware Version,1.25\n\nSample Interval,2e-10,\nRecord Length,40,\n"
    "Vertical Units,V,V\nLabel,,\nTIME,CH1,CH1 Peak Detect\n" + rows("{t:.4e},{v},{w}"),
    "tek 6 series": "Model,MSO64\nChannel,CH1,,Channel,CH2\nSample Interval,2e-10,,Sample Interval,2e-10\n"
    "Vertical Units,V,,Vertical Units,A\n\nLabels,,\nTIME,CH1,CH2\n" + rows("{t:.4e},{v},{w}"),
    "infiniivision, empty ends": "x-axis,1,2\nsecond,Volt,Volt\n-4.2E-09,,\n"
    + rows("{t:+.4E},{v},{w}")
    + "4E-9,,1\n",
    "infiniium": "Revision:,0\nPoints:,40\nXInc:,2e-10\nXOrg:,-4e-9\nYUnits:,Volt\nData:,\n" + PAIRS,
    "infiniium, values only": "Points:,40\nXInc:,2e-10\nXOrg:,-4e-9\nYUnits:,Volt\n" + rows("{v}"),
    "lecroy": "LECROYWR8254,1,Waveform\nSegments,1,SegmentSize,40\nSegment,TrigTime,TimeSinceSegment1\n"
    "#1,01-Jan-2020 10:00:00,0\nTime,Ampl\n" + PAIRS,
    "no header": PAIRS,
    "bare CR": PAIRS.replace("\n", "\r"),
    "blanks": "# time (ns)  current (A)\n" + rows("  {t:.2f}   {v}", 1e9),
    "decimal commas": "Zeit [ns];Strom [A]\n" + rows("{t:.2f};{v}", 1e9).replace(".", ","),
    "quoted, with a footer": '"time_s","current_A"\n' + rows('"{t:.4e}","{v}"') + "\nEnd of data\n",
    "a column of remarks": "time,current,remark\n" + rows("{t:.4e},{v},ok"),
    "row numbers first": ",time,current\n" + rows("{i},{t:.4e},{v}"),
    "units in a row": "Time,Channel A\n(us),(V)\n\n" + rows("{t:.5f},{v}", 1e6),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le"])
def test_layouts(tmp_path, layout, encoding):
    path = tmp_path / "capture.csv"
    path.write_bytes(LAYOUTS[layout].encode(encoding))
    waveform = read_waveform(path)
    assert waveform.samples == pytest.approx(VALUES)
    assert [waveform.interval / 2e-10, waveform.start / -4e-9] == pytest.approx([1, 1])


def test_each_channel_has_its_own_unit(tmp_path):
    channels = read_scope_file(saved(tmp_path, LAYOUTS["tek 6 series"])).channels
    assert {name: segments[0].unit for name, segments in channels.items()} == {"CH1": "V", "CH2": "A"}
    assert read_waveform(saved(tmp_path, "t,I (mA)\n" + PAIRS)).samples == pytest.approx(VALUES / 1000)


@pytest.mark.parametrize("decimals", [4, 3])
def test_rounded_times(tmp_path, decimals):
    data = "TIME,CH1\n" + "".join(f"{i * 320e-6:.{decimals}f},{i % 7}\n" for i in range(2500))
    assert read_waveform(saved(tmp_path, data)).interval == pytest.approx(320e-6, rel=1e-3)
    assert read_waveform(saved(tmp_path, "Sample Interval,3.2e-4\n" + data)).interval == 320e-6


@pytest.mark.parametrize("mark", ["inf", "9.9E+37"])
def test_overrange_marks_mean_clipped(tmp_path, mark):
    waveform = read_waveform(saved(tmp_path, PAIRS.replace("0.841", mark)))
    assert waveform.clipped and waveform.samples.max() == VALUES.max()


@pytest.mark.parametrize("code_type", [">i1", ">i2", "<i2"])
def test_isf_with_short_keys(tmp_path, code_type):
    waveform = read_waveform(saved(tmp_path, isf([4, 10, -20, 59], code_type)), "CH3")
    assert waveform.samples.tolist() == [1, 4, -11, 28.5]
    assert waveform.start / -3e-10 == pytest.approx(1)
    assert not waveform.clipped


@pytest.mark.parametrize("codes, code_type", [([0, 127], ">i1"), ([0, -128], ">i1"), ([0, 0x7F00], ">i2")])
def test_isf_codes_at_a_rail(tmp_path, codes, code_type):
    assert read_waveform(saved(tmp_path, isf(codes, code_type))).clipped


def keysight_bin():
    data = VALUES.astype("<f4").tobytes()
    header = struct.pack(
        "<5if3d2i16s16s24s16sdI",
        *(140, 1, 1, len(VALUES), 1, 8e-9, -4e-9, 2e-10, -4e-9, 2, 1, b"", b"", b"DSO-X 3024T:1", b"1", 0, 0),
    )
    body = header + struct.pack("<i2hi", 12, 1, 4, len(data)) + data
    return b"AG10" + struct.pack("<2i", 12 + len(body), 1) + body


def test_binary_file(tmp_path):
    waveform = read_waveform(saved(tmp_path, keysight_bin(), "scope.bin"))
    assert waveform.samples == pytest.approx(VALUES, abs=1e-6)
    assert [waveform.interval / 2e-10, waveform.start / -4e-9] == pytest.approx([1, 1])


def test_binary_file_without_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "RigolWFM.wfm", None)
    with pytest.raises(InputError, match=r"stressbench\[scope-files\]"):
        read_waveform(saved(tmp_path, keysight_bin(), "scope.bin"))


LINES = PAIRS.splitlines(keepends=True)
REFUSED = {
    "is empty": "",
    "no rows of samples": "time,current\n",
    "line 21: 'oops' is not a number": "".join([*LINES[:20], "0,oops\n", *LINES[21:]]),
    "line 2: '#REF!' is not a number": "time (ns),I (mA)\n-1,#REF!\n" + PAIRS,
    "not evenly spaced": "".join(LINES[:10] + LINES[20:]),
    "does not advance": "".join(LINES[20:] + LINES[:20]),
    "sample 21 of channel 1 is missing": "".join([*LINES[:20], "0,\n", *LINES[21:]]),
    "one column": rows("{v}"),
    "don't divide": LAYOUTS["lecroy"].replace("Segments,1", "Segments,3"),
    "from 1 to 1,000": LAYOUTS["lecroy"].replace("Segments,1", "Segments,1e9"),
    "more than 64 columns": "1," * 100 + "\n",
    "cut short": isf(range(100), ">i2")[:-50],
    "damaged": keysight_bin()[:100],
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_file_and_the_cause(cli, tmp_path, message):
    outcome = cli("waveform", "show", saved(tmp_path, REFUSED[message]))
    assert outcome.status == 2
    assert message in outcome.err and "capture.csv" in outcome.err


def test_unknown_channel_lists_the_known(cli, tmp_path):
    outcome = cli("waveform", "show", saved(tmp_path, LAYOUTS["tek 6 series"]), "--channel", "3")
    assert outcome.status == 2 and "CH1, CH2" in outcome.err
