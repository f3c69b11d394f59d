"""Faults that no limit covers give no sure pass: misfires, extra pulses, droop and slight clipping."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import scipy.stats
from known_pulses import cdm_pulse, digitise, hbm_pulse, hbm_truth, iec_pulse, mm_pulse, spike
from made_captures import cut_at, discharges, save, shot

import stressbench
from stressbench.analysis.waveforms import judge_cdm, judge_hbm, judge_iec, judge_mm
from stressbench.analysis.waveforms.scatter import student_t

NS = 1e-9
MODELS = {  # the pulse, its judge, the sample rate, and the record after the trigger
    "hbm": (hbm_pulse(), partial(judge_hbm, level=1000), 2.5e9, 900 * NS),
    "500": (hbm_pulse(henries=10e-6, ohms=2000), partial(judge_hbm, level=1000, load="500"), 2.5e9, 900 * NS),
    "mm": (mm_pulse(), partial(judge_mm, level=400), 2.5e9, 900 * NS),
    "iec": (iec_pulse(), partial(judge_iec, level=4000), 10e9, 190 * NS),
    "cdm": (cdm_pulse(), partial(judge_cdm, level=500, module="small", bandwidth="1GHz"), 20e9, 15 * NS),
}


@pytest.mark.parametrize("model", MODELS)
def test_healthy_discharges_are_a_sure_pass(model):
    pulse, judge, rate, after = MODELS[model]
    captures = [digitise(pulse, rate, after / 9, after, seed, (0, 0.01)[seed % 2]) for seed in range(10)]
    assert judge(captures).verdict == "pass"


@pytest.mark.parametrize(
    "model, width, share, delay",
    [
        ("hbm", 1.5, 0.2, -30),
        ("hbm", 1.5, 0.7, -300),
        ("hbm", 1.5, -0.3, -50),
        ("hbm", None, -0.8, 500),
        ("hbm", None, -0.2, 200),
        ("hbm", None, 0.15, 850),
        ("500", 2, 0.5, 80),
        ("mm", 2, 0.3, -100),
        ("mm", 2, -0.4, 150),
        ("mm", None, 0.5, 600),
        ("iec", 0.5, 0.3, -10),
        ("iec", 0.5, -0.5, 25),
        ("iec", None, 0.3, 120),
        ("cdm", None, 0.9, 1.5),
        ("cdm", None, -0.3, 8),
        ("cdm", None, 0.2, -3),
    ],
)
def test_an_extra_pulse_is_named(model, width, share, delay):
    pulse, judge, rate, after = MODELS[model]
    faulty = pulse.plus(spike(width * NS) if width else pulse, share, delay * NS)
    judgement = judge([digitise(faulty, rate, after / 9, after, fill=0.6, polarity=-1)])
    (anomaly,) = judgement.anomalies
    assert "extra pulse" in anomaly and ("before" in anomaly) == (delay < 0)
    assert ("opposite" in anomaly) == (share < 0)
    assert not judgement.passed and judgement.verdict != "pass"


def test_a_large_pre_pulse_is_not_taken_for_the_pulse_or_its_baseline():
    pulse = hbm_pulse()
    judgement = judge_hbm(
        [digitise(pulse.plus(spike(4 * NS), 0.8, -300 * NS), 2.5e9, 50 * NS, 900 * NS)], 1000
    )
    for name in ("peak_current", "decay_time"):
        assert judgement.measurements[name].value / hbm_truth(pulse)[name] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("hertz", [30e6, 100e6, 250e6])
def test_ringing_within_its_limit_is_no_extra_pulse(hertz):
    judgement = judge_hbm([shot(hbm_pulse(henries=3e-6, ring=0.065, hertz=hertz, lasting=1), fill=0.7)], 1000)
    assert judgement.passed and judgement.measurements["ringing"].value > 0.11


def test_a_misfire_that_drags_the_mean_into_its_limits(cli, tmp_path):
    peaks = [6.2] * 9 + [1.0]
    for number, (capture, peak) in enumerate(zip(discharges(), peaks, strict=True)):
        save(tmp_path / f"{number}.csv", capture, scale=peak / 5.15)
    options = ["waveform", "cdm", tmp_path / "*.csv", "--level", 500, "--module", "small", "--bandwidth", 1]
    outcome = cli(*options, "--json")
    result, peak = outcome.json, outcome.json["measurements"]["peak_current"]
    assert (outcome.status, result["verdict"], result["passed"], result["sure"]) == (1, None, False, False)
    assert [capture["anomalies"] for capture in result["captures"]] == [[]] * 9 + [["misfire"]]
    interval = scipy.stats.t.ppf(0.975, 9) * scipy.stats.sem(peaks)
    assert [peak["value"], peak["uncertainty"]] == pytest.approx([5.68, interval], rel=0.02)
    assert result["polarities"]["positive"]["factor"] == pytest.approx(5.15 / 6.2, rel=0.02)
    printed = cli(*options).out
    assert "NO VERDICT: misfire" in printed and "PASS" not in printed


def test_scatter_alone_puts_a_mean_in_doubt():
    def judge(factors):
        captures = [replace(c, samples=c.samples * f) for c, f in zip(discharges(), factors, strict=True)]
        return judge_cdm(captures, 500, "small", "1GHz")

    steady, scattered = judge([1.1] * 10), judge(np.linspace(0.9, 1.3, 10))
    assert steady.verdict == "pass" and scattered.verdict is None and not scattered.anomalies


@pytest.mark.parametrize("model", ["hbm", "mm", "iec"])
def test_a_misfire_is_named_where_each_pulse_is_judged(model):
    pulse, judge, rate, after = MODELS[model]
    judgement = judge([digitise(pulse.scaled(size), rate, after / 9, after) for size in (1, 0.4, 1)])
    assert judgement.verdict == "fail" and [c.faults for c in judgement.captures] == [[], ["misfire"], []]
    peak = judgement.measurements["peak_current"]
    assert peak.scatter == pytest.approx(peak.value / 0.4 * np.std([1, 0.4, 1], ddof=1), rel=0.02)


def test_coverage_factors():
    freedom = range(1, 100)
    assert list(map(student_t, freedom)) == pytest.approx(scipy.stats.t.ppf(0.975, freedom), abs=0.002)


@pytest.mark.parametrize(
    "farads, corner", [(88.3e-12, 25e3), (116e-12, 25e3), (120e-12, 100e3), (130e-12, 250e3)]
)
def test_droop_is_corrected_or_allowed_for(tmp_path, farads, corner):
    pulse = hbm_pulse(farads=farads)
    true = hbm_truth(pulse)["decay_time"]
    path = save(tmp_path / "a.csv", shot(pulse.through_transformer(corner), after=700 * NS, noise=0.003))
    unknown = stressbench.check_hbm(path, 1000).to_dict()
    decay = unknown["measurements"]["decay_time"]
    assert decay["passed"] != (130 * NS < true < 170 * NS)  # the droop carries it over a limit
    assert not unknown["sure"] and "droop" in unknown["doubts"][-1]
    assert decay["value"] < true < decay["value"] + decay["uncertainty"]
    corrected = stressbench.check_hbm(path, 1000, probe_corner=f"{corner / 1e3} kHz").to_dict()
    assert corrected["measurements"]["decay_time"]["value"] / true == pytest.approx(1, abs=0.007)


def test_droop_can_only_have_shortened_a_decay():
    assert judge_hbm([shot(hbm_pulse(farads=90e-12), noise=0.003)], 1000).verdict == "pass"


def test_clipping_at_95_percent_is_no_sure_pass():
    for seed in range(12):
        pulse = hbm_pulse(1040, ring=0.04, hertz=40e6 + 12e6 * seed)
        whole = shot(pulse, 1e9, seed=seed, noise=0.005, fill=0.5)
        assert judge_hbm(cut_at([whole], high=0.95 * pulse.current.max()), 1000).verdict != "pass"
    whole = discharges(cdm_pulse("large", "6GHz"), 20e9, noise=0.005)
    judge = partial(judge_cdm, level=500, module="large", bandwidth="6GHz")
    assert [judge([one]).verdict for one in whole] == ["pass"] * 10
    assert "pass" not in [judge([one]).verdict for one in cut_at(whole, high=0.95 * 12.1)]


@pytest.mark.parametrize("model, rate", [("mm", 1e9), ("iec", 10e9)])
def test_a_rounded_peak_clipped_at_95_percent_is_no_sure_pass(model, rate):
    pulse, judge, _, after = MODELS[model]
    whole = [digitise(pulse, rate, after / 9, after, seed, 0.005, fill=0.5) for seed in range(10)]
    assert "pass" not in [judge([one]).verdict for one in cut_at(whole, high=0.95 * pulse.current.max())]


def test_the_scopes_range_settles_clipping(cli, tmp_path):
    capture = discharges(cdm_pulse(order=2))[0]
    options = ["--level", 500, "--module", "small", "--bandwidth", 1, "--json"]
    judge = partial(cli, "waveform", "cdm", save(tmp_path / "a.csv", capture), *options)
    assert judge().json["verdict"] is None
    assert judge("--scope-range", "-2A..6A").json["verdict"] == "pass"
    assert "clipped" in judge("--scope-range", f"-2..{capture.samples.max() + 0.02}").json["problems"][0]
