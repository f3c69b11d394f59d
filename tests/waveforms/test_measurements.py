import re
from dataclasses import replace

import numpy as np
import pytest
from known_pulses import (
    CDM_PEAKS,
    bell,
    cdm_pulse,
    cdm_truth,
    damped_sine,
    digitise,
    hbm_pulse,
    hbm_truth,
    iec_pulse,
    series_rlc,
)
from made_captures import CHARGED, GOOD, cut_at, discharges, shot

from stressbench.analysis.waveforms import Waveform, judge_cdm, judge_hbm, judge_iec, judge_mm
from stressbench.standards import cdm, hbm


def values(judgement):
    return {name: measurement.value for name, measurement in judgement.measurements.items()}


def assert_close(judgement, truth, **tolerances):
    for name, tolerance in tolerances.items():
        assert values(judgement)[name] / truth[name] == pytest.approx(1, abs=tolerance), name


def kinds(judgement):
    return {problem.kind for capture in judgement.captures for problem in capture.problems}


@pytest.mark.parametrize(
    "henries, peak, rise, decay, failed",
    [(5e-6, 0.631, 6.3e-9, 148e-9, []), (10e-6, 0.610, 11.7e-9, 147e-9, ["rise_time"])],
)
def test_worked_hbm_circuits(henries, peak, rise, decay, failed):
    judgement = judge_hbm([shot(hbm_pulse(henries=henries), noise=0, bits=None)], 1000)
    truth = {"peak_current": peak, "rise_time": rise, "decay_time": decay}
    assert_close(judgement, truth, peak_current=0.002, rise_time=0.01, decay_time=0.005)
    assert judgement.failed == failed


@pytest.mark.parametrize("rate, noise", [(1e9, 0), (1e9, 0.007), (5e9, 0.02), (50e9, 0.03)])
@pytest.mark.parametrize("seed", range(4))
def test_noisy_hbm_captures(rate, noise, seed):
    pulse = hbm_pulse(henries=(2 + 1.5 * seed) * 1e-6).seen_through(350e6, 2)
    before = (10e-9, 400e-9)[seed // 2]
    capture = shot(pulse, rate, before, seed=seed, noise=noise, polarity=(-1) ** seed, offset=0.08, fill=0.7)
    judgement = judge_hbm([capture], 1000)
    assert judgement.passed
    assert_close(judgement, hbm_truth(pulse), peak_current=0.02, rise_time=0.08, decay_time=0.08)


@pytest.mark.parametrize("hertz", [30e6, 100e6, 250e6])
@pytest.mark.parametrize(
    "ring, lasting, passes", [(0.04, 40e-9, True), (0.2, 40e-9, False), (0.1, 1.0, False)]
)
def test_ringing_is_measured_through_noise(hertz, ring, lasting, passes):
    pulse = hbm_pulse(henries=3e-6, ring=ring, hertz=hertz, lasting=lasting)
    ringing = judge_hbm([shot(pulse, noise=0.015, fill=0.7)], 1000).measurements["ringing"]
    assert ringing.passed == passes
    assert ringing.value == pytest.approx(hbm_truth(pulse)["ringing"], abs=0.03)


def test_band_limited_noise_is_not_ringing():
    captures = [shot(rate=5e9, seed=seed, noise=0.03, noise_band=350e6, fill=0.7) for seed in range(5)]
    assert values(judge_hbm(captures, 1000))["ringing"] < 0.07


def test_into_500_ohms():
    pulse = hbm_pulse(4000, henries=10e-6, ohms=2000)
    judgement = judge_hbm([shot(pulse, polarity=-1)], 4000, "500")
    truth = {"peak_current": pulse.current.max(), "rise_time": pulse.rise_time(pulse.current.max())}
    assert judgement.passed and set(judgement.measurements) == set(truth)
    assert_close(judgement, truth, peak_current=0.02, rise_time=0.08)


def test_into_500_ohms_needs_only_the_leading_edge():
    pulse = hbm_pulse(henries=15e-6, ohms=2000)
    truth = {"peak_current": pulse.current.max(), "rise_time": pulse.rise_time(pulse.current.max())}
    assert_close(judge_hbm([shot(pulse, after=45e-9)], 1000, "500"), truth, peak_current=0.02, rise_time=0.08)
    for after in (12e-9, 25e-9):
        assert kinds(judge_hbm([shot(pulse, after=after)], 1000, "500")) == {"cut short"}


def assert_uncertainties_hold(measured, truth):
    """They take in the truth nine times in ten, and are not just wide."""
    for name, true in truth.items():
        errors, claimed = np.array(
            [(abs(each[name].value - true), each[name].uncertainty) for each in measured]
        ).T
        assert np.mean(errors < claimed) >= 0.88, name
        assert np.mean(claimed) < 7 * np.sqrt(np.mean(errors**2)), name


@pytest.mark.parametrize(
    "how", [{"rate": 1e9, "before": 12e-9}, {"rate": 5e9, "noise_band": 350e6}, {"noise": 0}]
)
def test_hbm_uncertainties(how):
    how = {"noise": 0.03, "fill": 0.7} | how
    judgement = judge_hbm(
        [shot(seed=seed, offset=seed / 1000, **how) for seed in range(30)], 1000, probe_corner=0
    )
    truth = {name: true for name, true in hbm_truth(GOOD).items() if name != "ringing"}
    assert_uncertainties_hold([capture.measurements for capture in judgement.captures], truth)


def test_cdm_uncertainties():
    each = [judge_cdm([one], 500, "small", "1GHz") for seed in range(3) for one in discharges(seed=seed)]
    assert_uncertainties_hold([judgement.measurements for judgement in each], cdm_truth(CHARGED))


def test_gun_and_machine_model_uncertainties():
    gun, machine = iec_pulse(), series_rlc(400, 5, 0.75e-6, 200e-12, 1e-6)
    shots = judge_iec([shot(gun, 10e9, 20e-9, 150e-9, seed=seed) for seed in range(30)], 4000).captures
    truth = {"peak_current": gun.current.max(), "rise_time": gun.rise_time(gun.current.max())}
    assert_uncertainties_hold([capture.measurements for capture in shots], truth)
    shots = judge_mm([shot(machine, seed=seed) for seed in range(30)], 400).captures
    truth = {"peak_current": machine.current.max(), "frequency": 12.984e6}
    assert_uncertainties_hold([capture.measurements for capture in shots], truth)


def test_a_verdict_within_its_uncertainty_of_a_limit_is_in_doubt():
    on_the_limit = hbm_pulse(henries=8.35e-6)
    each = [judge_hbm([shot(on_the_limit, seed=seed)], 1000) for seed in range(8)]
    assert {judgement.passed for judgement in each} == {True, False}
    assert all("more than its margin" in judgement.doubts[0] for judgement in each)
    assert not judge_hbm([shot()], 1000).doubts


def test_one_clear_fault_leaves_no_doubt():
    close = shot(hbm_pulse(henries=8.35e-6))
    for faulty in (shot(hbm_pulse(farads=125e-12)), shot(fill=1.2)):
        assert judge_hbm([close, faulty], 1000).to_dict()["sure"]


def test_a_cdm_mean_on_its_limit_is_in_doubt():
    def scaled_to(peak):
        captures = [replace(each, samples=each.samples * peak / 5.15) for each in discharges()]
        return judge_cdm(captures, 500, "small", "1GHz")

    assert re.match("The peak current .* the positive mean", scaled_to(5.9).doubts[0])
    assert not scaled_to(5.15).doubts and not scaled_to(6.5).doubts


@pytest.mark.parametrize("peak, in_doubt", [(2, False), (3.9, True), (7, False)])
def test_a_fault_that_unseen_clipping_would_explain_is_in_doubt(peak, in_doubt):
    one = discharges()[0]
    judgement = judge_cdm([replace(one, samples=one.samples * peak / 5.15)], 500, "small", "1GHz")
    assert judgement.failed == ["peak_current"] and bool(judgement.doubts) == in_doubt


def test_one_bad_pulse_fails_the_set_and_is_the_one_shown():
    judgement = judge_hbm([shot(), shot(hbm_pulse(farads=125e-12), polarity=-1), shot(seed=1)], 1000)
    assert judgement.failed == ["decay_time"] and values(judgement)["decay_time"] > 180e-9
    assert [capture.passed for capture in judgement.captures] == [True, False, True]


def test_record_that_starts_with_the_discharge():
    judgement = judge_hbm([Waveform(GOOD.current[::10], GOOD.times[10])], 1000)
    assert judgement.passed and "no baseline" in judgement.notes[0]


@pytest.mark.parametrize("module, bandwidth", CDM_PEAKS)
@pytest.mark.parametrize("seed", range(3))
def test_cdm_means(module, bandwidth, seed):
    pulse = cdm_pulse(module, bandwidth)
    captures = discharges(pulse, cdm.SCOPES[bandwidth].sample_rate, seed, polarity=(-1) ** seed, offset=0.03)
    judgement = judge_cdm(captures, 500, module, bandwidth)
    assert not judgement.problems
    assert_close(judgement, cdm_truth(pulse), peak_current=0.02, rise_time=0.08, fwhm=0.04)
    assert values(judgement)["undershoot"] == pytest.approx(cdm_truth(pulse)["undershoot"], abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_cdm_edge_that_aliases(seed):
    pulse = cdm_pulse(order=1)
    judgement = judge_cdm(discharges(pulse, seed=seed), 500, "small", "1GHz")
    assert_close(judgement, cdm_truth(pulse), peak_current=0.012, rise_time=0.08, fwhm=0.03)


def test_cdm_polarities_are_judged_apart_and_centred():
    weak = [replace(capture, samples=0.8 * capture.samples) for capture in discharges(polarity=-1)]
    judgement = judge_cdm(discharges() + weak, 500, "small", "1GHz", plate_voltage=400)
    assert judgement.failed == ["peak_current"] and judgement.means[1].measurements["peak_current"].passed
    assert values(judgement)["peak_current"] == pytest.approx(0.8 * 5.15, rel=0.02)
    assert judgement.means[-1].factor == pytest.approx(1.25, rel=0.02)
    assert judgement.means[-1].offset == pytest.approx(100, abs=8)


def test_cdm_limits_apply_to_the_mean_not_to_each():
    scaled = [replace(c, samples=c.samples * (0.8, 1.2)[n % 2]) for n, c in enumerate(discharges())]
    assert judge_cdm(scaled, 500, "small", "1GHz").passed


@pytest.mark.parametrize("henries, failed", [(0.75e-6, []), (1.2e-6, ["peak_current", "frequency"])])
def test_machine_model(henries, failed):
    pulse = series_rlc(400, 5, henries, 200e-12, 1e-6)
    judgement = judge_mm([shot(pulse, polarity=-1, offset=0.05)], 400)
    hertz = np.sqrt(1 / (henries * 200e-12) - (5 / 2 / henries) ** 2) / (2 * np.pi)
    assert_close(
        judgement,
        {"peak_current": pulse.current.max(), "frequency": hertz},
        peak_current=0.02,
        frequency=0.02,
    )
    assert judgement.failed == failed


@pytest.mark.parametrize("rate", [5e9, 40e9])
def test_iec_reference_waveform(rate):
    judgement = judge_iec([shot(iec_pulse(), rate, 20e-9, 150e-9, noise=0.005)], 4000)
    nominal = {"peak_current": 15, "rise_time": 0.8e-9, "current_30ns": 8, "current_60ns": 4}
    assert judgement.passed
    assert_close(judgement, nominal, peak_current=0.03, rise_time=0.06, current_30ns=0.04, current_60ns=0.05)


@pytest.mark.parametrize("bits", [8, None])
@pytest.mark.parametrize("noise", [0, 0.005, 0.02])
@pytest.mark.parametrize("rate", [1e9, 20e9])
def test_clipping_is_told_from_a_plateau(rate, noise, bits):
    for polarity in (1, -1):
        how = {"rate": rate, "noise": noise, "bits": bits, "polarity": polarity}
        assert kinds(judge_hbm([shot(fill=1.1, **how)], 1000)) == {"clipped"}
        assert not kinds(judge_hbm([shot(fill=0.3, **how)], 1000))


def test_plateau_from_a_file_of_three_digits_is_not_clipping():
    capture = shot(hbm_pulse(2000), 20e9, noise=0, bits=None)
    rounded = replace(capture, samples=[float(f"{sample:.2e}") for sample in capture.samples])
    assert judge_hbm([rounded], 2000).passed


@pytest.mark.parametrize("seed", range(5))
def test_clipping_of_sparse_cdm_samples(seed):
    assert kinds(judge_cdm(discharges(seed=seed, fill=1.12), 500, "small", "1GHz")) == {"clipped"}
    shifted = [replace(c, samples=c.samples + 0.777) for c in discharges(seed=seed, fill=1.12)]
    assert kinds(judge_cdm(shifted, 500, "small", "1GHz")) == {"clipped"}
    assert not kinds(judge_cdm(discharges(seed=seed, fill=0.5), 500, "small", "1GHz"))


def test_one_sparse_discharge_is_called_clipped_or_said_to_be_in_doubt():
    whole = discharges(fill=0.95)
    each = [judge_cdm([one], 500, "small", "1GHz") for one in cut_at(whole, high=0.7 * 5.15)]
    assert sum(kinds(judgement) == {"clipped"} for judgement in each) >= 9
    for judgement in (judge_cdm([one], 500, "small", "1GHz") for one in cut_at(whole, high=0.92 * 5.15)):
        assert judgement.problems or "can't be excluded" in judgement.doubts[-1]


@pytest.mark.parametrize("bits, noise", [(None, 0), (None, 0.01), (8, 0.005)])
@pytest.mark.parametrize("shape", [CHARGED, bell(0.17e-9), bell(0.26e-9), damped_sine(0.7e9, 0.6e-9)])
def test_one_whole_discharge_is_not_called_clipped(shape, bits, noise):
    for one in discharges(shape, bits=bits, noise=noise):
        assert not judge_cdm([one], 500, "small", "1GHz").problems


def test_one_sparse_discharge_keeps_its_edge():
    pulse = cdm_pulse(order=1)
    rises = [values(judge_cdm([one], 500, "small", "1GHz"))["rise_time"] for one in discharges(pulse)]
    assert np.mean(rises) == pytest.approx(cdm_truth(pulse)["rise_time"], rel=0.1)


@pytest.mark.parametrize("rate", [5e9, 10e9, 20e9])
def test_a_computed_pulse_with_its_peak_between_two_samples_is_not_clipped(rate):
    times = (np.arange(200) - 49.5) / rate
    assert judge_cdm(
        [Waveform(5.15 * np.exp(-((times / 0.25e-9) ** 2)), 1 / rate)], 500, "small", "1GHz"
    ).passed


def test_a_peak_on_the_only_odd_code_is_not_clipped():
    codes = np.r_[np.zeros(20), 2, 18, 54, 59, 24, 4, np.zeros(30)]
    assert not judge_cdm([Waveform(0.08 * codes, 2e-10)], 500, "small", "1GHz").problems


def test_slight_clipping_of_one_discharge_at_6_ghz():
    for one in cut_at(discharges(cdm_pulse(bandwidth="6GHz"), 20e9), high=0.85 * 7.2):
        assert kinds(judge_cdm([one], 500, "small", "6GHz")) == {"clipped"}


def test_one_clipped_discharge_among_whole_ones():
    whole = discharges()
    for cut in cut_at(whole[:4], high=0.65 * 5.15):
        judgement = judge_cdm([cut, *whole[4:]], 500, "small", "1GHz")
        assert [bool(capture.problems) for capture in judgement.captures] == [True] + [False] * 6


@pytest.mark.parametrize("rate, noise", [(1e9, 0), (2.5e9, 0.01), (10e9, 0.005)])
def test_a_low_plateau_of_coarse_codes_is_clipping(rate, noise):
    for seed in range(4):
        whole = shot(rate=rate, noise=noise, fill=0.3, seed=seed)
        assert kinds(judge_hbm(cut_at([whole], high=0.92 * 0.624), 1000)) == {"clipped"}
        assert judge_hbm([whole], 1000).passed


def test_a_record_that_starts_within_an_oscillation_or_a_second_hump_is_cut_short():
    machine = series_rlc(400, 5, 0.75e-6, 200e-12, 1e-6)
    assert kinds(judge_mm([shot(machine, before=-10e-9)], 400)) == {"cut short"}
    assert kinds(judge_iec([shot(iec_pulse(), 10e9, -3e-9, 150e-9)], 4000)) == {"cut short"}


def test_a_clipped_undershoot_does_not_pass_for_a_small_one():
    pulse = series_rlc(500, 3, 3.2e-9, 6.8e-12, 20e-9, 20_000).seen_through(1e9)
    pulse.current *= 5.15 / pulse.current.max()
    whole = discharges(pulse)
    assert "undershoot" in judge_cdm(whole, 500, "small", "1GHz").failed
    assert kinds(judge_cdm(cut_at(whole, low=-0.65 * 5.15), 500, "small", "1GHz")) == {"clipped"}


def test_a_peak_that_happens_to_be_127_codes_high_is_not_clipped():
    for seed in range(5):
        exact = discharges(seed=seed, noise=0, bits=None)
        coded = [
            replace(each, samples=np.round(each.samples / 5.15 * 127.3) * 5.15 / 127.3) for each in exact
        ]
        assert not judge_cdm(coded, 500, "small", "1GHz").problems


def test_a_lone_sample_at_the_rail():
    samples = np.zeros(60)
    samples[20:29] = [9, 70, 127, 61, -8, -25, -7, 2, 1]
    at_rail, lower = (Waveform(0.04 * np.round(share * samples), 2e-10) for share in (1, 0.95))
    assert kinds(judge_cdm([at_rail], 500, "small", "1GHz")) == {"clipped"}
    assert "can't be excluded" in judge_cdm([at_rail, lower], 500, "small", "1GHz").doubts[-1]


NOISE = np.random.default_rng(0).normal(size=2000)
UNUSABLE = [
    ("clipped", replace(shot(), clipped=True)),
    ("cut short", shot(after=120e-9)),
    ("cut short", shot(after=30e-9)),
    *[("cut short", shot(after=after * 1e-9, noise=0, fill=0.5)) for after in (18, 21, 25)],
    ("cut short", shot(before=2e-6, after=5e-9)),
    ("cut short", shot(before=-3e-9)),
    ("cut short", shot(before=-30e-9)),
    ("empty", Waveform(np.zeros(1000), 1e-9)),
    ("empty", Waveform(np.zeros(0), 1e-9)),
    ("empty", Waveform(0.01 * NOISE, 1e-9)),
    ("empty", Waveform(0.01 * np.round(0.16 * NOISE), 1e-9)),
    ("empty", Waveform(np.convolve(NOISE, np.hanning(40), "valid"), 1e-10)),
    ("sampled too slowly", shot(rate=250e6)),
    ("peak-detect", replace(shot(), envelope=True)),
]


@pytest.mark.parametrize("kind, capture", UNUSABLE)
def test_an_unusable_capture_is_named_and_fails_the_set(kind, capture):
    judgement = judge_hbm([shot(), capture], 1000)
    assert kinds(judgement) == {kind} and not judgement.passed


def test_cdm_needs_its_sample_rate_and_its_undershoot():
    assert kinds(judge_cdm(discharges(), 500, "small", "6GHz")) == {"sampled too slowly"}
    assert kinds(judge_cdm([digitise(CHARGED, 20e9, 5e-9, 1.2e-9)], 500, "small", "1GHz")) == {"cut short"}


@pytest.mark.parametrize("seed", range(30))
def test_arbitrary_signals_get_a_verdict_of_fail(seed):
    random = np.random.default_rng(seed)
    walk = random.normal(size=random.choice([9, 30, 300, 2000])).cumsum()
    samples = (walk, np.round(walk), walk**3, np.where(walk > 3, walk, 0), walk**15)[seed % 5]
    captures = [Waveform(samples / 1e3 ** (seed % 5 // 4), random.choice([2e-10, 1e-11]))]
    judgements = [judge_hbm(captures, 1000), judge_mm(captures, 100), judge_iec(captures, 4000)]
    assert not any(j.passed for j in [*judgements, judge_cdm(captures, 500, "small", "1GHz")])


def test_classes_change_at_their_lower_bounds():
    levels = [0, 124, 125, 250, 500, 999, 1000, 2000, 4000, 8000]
    assert " ".join(map(hbm.classify, levels)) == "0A 0A 0B 1A 1B 1B 1C 2 3A 3B"
    levels = [0, 125, 250, 500, 749, 750, 1000, 2000]
    assert [cdm.classify(level) for level in levels] == ["C0a", "C0b", "C1", "C2a", "C2a", "C2b", "C3", "C3"]
