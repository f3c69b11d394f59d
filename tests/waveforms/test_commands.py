import numpy as np
import pytest
from known_pulses import cdm_pulse, digitise, hbm_pulse, iec_pulse, series_rlc
from made_captures import save

import stressbench


def hbm_file(path, header="time,current", scale=1.0, henries=5e-6, **how):
    return save(path, digitise(hbm_pulse(henries=henries), 2.5e9, 50e-9, 450e-9, **how), header, scale)


def test_hbm_in_volts_through_a_probe(cli, tmp_path):
    path = hbm_file(tmp_path / "a.csv", "Time (s),CH1 (V)", scale=5, polarity=-1)
    outcome = cli("waveform", "hbm", path, "--level", "1kV", "--amps-per-volt", 0.2, "--json")
    peak = outcome.json["measurements"]["peak_current"]
    assert outcome.status == 0 and outcome.json["passed"] and "clipped" not in outcome.out
    assert (peak["low"], peak["high"], peak["passed"]) == (0.60, 0.73, True)
    assert [peak["value"], peak["margin"]] == pytest.approx([0.631, 0.031], abs=0.005)
    unscaled = cli("waveform", "hbm", path, "--level", 1000)
    assert unscaled.status == 1 and "1 A/V was assumed" in unscaled.out


def test_a_failure_says_why(cli, tmp_path):
    outcome = cli("waveform", "hbm", hbm_file(tmp_path / "a.csv", henries=10e-6), "--level", 1000)
    assert outcome.status == 1 and "FAIL: rise time is too long." in outcome.out


def test_a_close_call_is_said_everywhere(cli, tmp_path):
    options = ["waveform", "hbm", hbm_file(tmp_path / "a.csv", henries=8.35e-6), "--level", 1000]
    result = cli(*options, "--json").json
    rise = result["measurements"]["rise_time"]
    assert not result["sure"] and abs(rise["margin"]) < rise["uncertainty"] < 1e-9
    printed = cli(*options, "--report", tmp_path / "a.html").out
    for text in (" ".join(printed.split()), (tmp_path / "a.html").read_text(encoding="utf-8")):
        assert ", in doubt: " in text and result["doubts"][0] in text


def test_a_clipped_file_has_no_values(cli, tmp_path):
    outcome = cli("waveform", "hbm", hbm_file(tmp_path / "a.csv", fill=1.2), "--level", 1000, "--json")
    assert outcome.status == 1 and "clipped" in outcome.json["problems"][0]
    assert [(m["value"], m["passed"]) for m in outcome.json["measurements"].values()] == [(None, False)] * 4


def test_show_tells_a_clipped_pulse_from_a_square_wave(cli, tmp_path):
    assert "clipped" in cli("waveform", "show", hbm_file(tmp_path / "a.csv", fill=1.2)).out
    square = np.c_[np.arange(1000), np.round(2 * np.sin(np.arange(1000) / 100).clip(0, 0.05), 3)]
    np.savetxt(tmp_path / "square.csv", square)
    assert cli("waveform", "show", tmp_path / "square.csv", "--json").json["notes"] == []


def test_cdm_from_a_pattern(cli, tmp_path):
    pulse = cdm_pulse()
    for seed in range(10):
        save(tmp_path / f"{seed}.csv", digitise(pulse, 5e9, 5e-9, 15e-9, seed))
    options = ["--level", "TC500", "--module", "small", "--bandwidth", "1ghz", "--json"]
    result = cli("waveform", "cdm", tmp_path / "*.csv", tmp_path / "0.csv", *options).json
    assert result["passed"] and not result["notes"] and result["polarities"]["positive"]["discharges"] == 10
    assert list(result["measurements"]) == ["peak_current", "rise_time", "fwhm", "undershoot"]
    assert "needs 10" in cli("waveform", "cdm", tmp_path / "0.csv", *options).json["notes"][0]


@pytest.mark.parametrize("typed, table", [("1e9", "1 GHz"), ("1000 MHz", "1 GHz"), ("8GHz", "6 GHz")])
def test_a_bandwidth_picks_its_table_whose_sample_rate_is_not_recalled(cli, tmp_path, typed, table):
    path = save(tmp_path / "a.csv", digitise(cdm_pulse(), 20e9, 2e-9, 5e-9))
    out = cli("waveform", "cdm", path, "--level", 500, "--module", "small", "--bandwidth", typed).out
    assert f"{table} scope" in out and "recalled" not in out
    assert "PASS: " not in out and (table == "6 GHz" or "in 1 discharge of the 10 needed" in out)


def test_times_without_a_unit_that_can_only_be_nanoseconds(cli, tmp_path):
    capture, path = digitise(hbm_pulse(), 2.5e9, 50e-9, 450e-9), tmp_path / "a.csv"

    def judge(times, header=""):
        np.savetxt(path, np.c_[times, capture.samples], header=header, comments="")
        return cli("waveform", "hbm", path, "--level", -1000)

    assumed = judge(1e9 * capture.times)
    assert assumed.status == 0 and "nanoseconds were assumed" in assumed.out
    assert "too slowly" in judge(1e9 * capture.times, "time(s) current").out
    assert "row numbers" in judge(np.arange(len(capture.times))).err


def test_recalled_limits_are_flagged(cli, tmp_path):
    gun = save(tmp_path / "gun.csv", digitise(iec_pulse(), 10e9, 20e-9, 150e-9))
    machine = save(tmp_path / "mm.csv", digitise(series_rlc(400, 5, 0.75e-6, 200e-12, 1e-6), 1e9, 5e-8, 4e-7))
    for outcome in (
        cli("waveform", "iec", gun, "--level", 4000),
        cli("waveform", "mm", machine, "--level", 400),
    ):
        assert outcome.status == 0 and "A (recalled)" in outcome.out


def test_recalled_limits_can_be_replaced(cli, tmp_path):
    gun = ["waveform", "iec", save(tmp_path / "gun.csv", digitise(iec_pulse(), 4e9, 2e-8, 1.5e-7))]
    gun += ["--level", "4kV"]
    assert "too slowly" in cli(*gun).out
    result = cli(*gun, "--least-sample-rate", "4GS/s", "--limit", "peak_current=16..17A", "--json").json
    peak, rise = (result["measurements"][name] for name in ("peak_current", "rise_time"))
    assert (peak["low"], peak["high"], peak["passed"], peak["recalled"]) == (16, 17, False, False)
    assert rise["recalled"] and "your own limits for peak_current, sample rate" in result["standard"]
    for option, typed, message in [
        ("--limit", "rise_time=0.6..1", "Check its unit"),
        ("--limit", "rise_time=1ns..0.6ns", "lower one first"),
        ("--limit", "rise=0.6ns..1ns", "rise_time"),
        ("--limit", "rise_time", "1.5A..2A"),
        ("--least-sample-rate", "1GS/s", "twice"),
    ]:
        outcome = cli(*gun, option, typed)
        assert outcome.status == 2 and message in outcome.err


def test_report_marks_the_measurements_and_keeps_names_as_text(tmp_path):
    files = [hbm_file(tmp_path / "a&b.csv"), hbm_file(tmp_path / "over.csv", fill=1.3)]
    result = stressbench.check_hbm(files, 1000)
    html = result.write_report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert "a&amp;b.csv" in html and "JS-001-2014" in html and html.count("<img") == 2
    lines = {line.get_label().split()[0]: line for line in result.figure("capture-1").axes[0].lines}
    assert np.ptp(lines["Decay"].get_xdata()) == pytest.approx(148, rel=0.03)


@pytest.mark.parametrize(
    "options, message",
    [
        (["--level", 1500], "125, 250"),
        (["--level", "nan"], "no limits"),
        (["--level", "1 kA"], "wrong unit"),
        (["--level", 2000, "--load", 500], "1000, 4000"),
        (["--level", 1000, "--load", "open"], "short"),
        (["--level", 1000, "--amps-per-volt", 0], "makes no sense"),
        (["--level", 1000, "--amps-per-volt", "nan"], "makes no sense"),
        (["--level", 1000, "--amps-per-volt", 5], "already in amperes"),
        (["--level", 1000, "--probe-corner", "200MHz"], "lower -3 dB"),
        (["--level", 1000, "--probe-corner", "nan"], "makes no sense"),
        (["--level", 1000, "--scope-range", "1..-1"], "lower first"),
        (["--level", 1000, "--scope-range", "1"], "both ends"),
    ],
)
def test_bad_options(cli, tmp_path, options, message):
    outcome = cli("waveform", "hbm", hbm_file(tmp_path / "a.csv", "time,current (A)"), *options)
    assert outcome.status == 2 and message in outcome.err
