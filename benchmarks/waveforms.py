"""Accuracy, wrong verdicts and speed of the waveform measurements, on captures of known circuits.

Run `python benchmarks/waveforms.py [hbm|ringing|cdm|clipping|faults|speed]... [--seeds N]`.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from known_pulses import (
    CDM_PEAKS,
    Known,
    bell,
    cdm_pulse,
    cdm_truth,
    damped_sine,
    digitise,
    hbm_pulse,
    hbm_truth,
    iec_pulse,
    mm_pulse,
    series_rlc,
    spike,
)

from stressbench.analysis.waveforms import judge_cdm, judge_hbm, judge_iec, judge_mm


def any_capture(pulse, rate, seed, befores, after, **fixed):
    random = np.random.default_rng([seed, 1])
    settings = {
        "polarity": random.choice([-1, 1]),
        "offset": random.uniform(-0.05, 0.05),
        "fill": random.uniform(0.4, 0.8),
    }
    return digitise(pulse, rate, random.choice(befores), after, seed, **(settings | fixed))


def hbm_capture(pulse, rate, seed, **fixed):
    return any_capture(pulse, rate, seed, [10e-9, 50e-9, 500e-9], 450e-9, **fixed)


def error_row(judgements, truths):
    """Each error's 95th percentile and worst, in percent of the value or the peak, and how often the
    uncertainty took it in."""
    cells = []
    for name in truths[0]:
        pairs = [(j.measurements[name], t[name]) for j, t in zip(judgements, truths, strict=True)]
        rows = [(found.value, found.uncertainty, true) for found, true in pairs if found.value is not None]
        found, claimed, true = np.array(rows).T
        errors = 100 * np.abs(found - true) / (1 if name in ("ringing", "undershoot") else true)
        within = np.mean(np.abs(found - true) < claimed)
        cells.append(f"{name} {np.quantile(errors, 0.95):4.1f}/{errors.max():4.1f} ({within:4.0%})")
    return "  ".join(cells)


def hbm(seeds):
    print("HBM into a short, 2 to 7 µH, 8 bits. Errors in %, 95th percentile/worst (within the uncertainty).")
    pulses = [hbm_pulse(henries=henries * 1e-6) for henries in (2, 3.5, 5, 7)]
    pulses += [pulse.seen_through(350e6, 2) for pulse in pulses]
    truths = [hbm_truth(pulse) for pulse in pulses]
    cases = [(rate, noise, None) for rate in (1e9, 2.5e9, 5e9, 40e9) for noise in (0, 0.005, 0.01, 0.02)]
    for rate, noise, band in [*cases, (5e9, 0.01, 350e6), (5e9, 0.03, 350e6), (5e9, 0.04, None)]:
        captures = [hbm_capture(pulses[s % 8], rate, s, noise=noise, noise_band=band) for s in range(seeds)]
        judgements = [judge_hbm([capture], 1000) for capture in captures]
        errors = error_row(judgements, [truths[s % 8] for s in range(seeds)])
        failed = sum(not judgement.passed for judgement in judgements)
        label = f"{rate / 1e9:4g} GS/s, noise {noise:4.1%}{' in band' if band else '':8}"
        print(f"{label} {errors}  failed {failed}/{seeds}")


def ringing(seeds):
    print("HBM ringing at 30 to 250 MHz. Wrong verdicts where the truth is under 13% or over 17%.")
    for rate, noise in [(1e9, 0.01), (2.5e9, 0.01), (5e9, 0.005), (5e9, 0.01), (5e9, 0.02)]:
        judgements, truths = [], []
        for seed in range(2 * seeds):
            ring, hertz, lasting = np.random.default_rng(seed).uniform(
                [0.02, 30e6, 15e-9], [0.25, 250e6, 150e-9]
            )
            pulse = hbm_pulse(henries=4e-6, ring=ring, hertz=hertz, lasting=lasting)
            truths.append(hbm_truth(pulse))
            judgements.append(judge_hbm([hbm_capture(pulse, rate, seed, noise=noise)], 1000))
        true = np.array([truth["ringing"] for truth in truths])
        named = np.array([bool(judgement.anomalies) for judgement in judgements])
        passed = np.array([judgement.measurements["ringing"].passed for judgement in judgements])
        print(
            f"{rate / 1e9:4g} GS/s, noise {noise:4.1%} {error_row(judgements, truths)}  "
            f"false passes {passed[true > 0.17].sum()}/{sum(true > 0.17)}, "
            f"false fails {(~passed[true < 0.13]).sum()}/{sum(true < 0.13)}, "
            f"called an extra pulse {named[true < 0.15].sum()}"
        )


def cdm_captures(pulse, rate, seed, count=10, **fixed):
    settings = {"polarity": (-1) ** seed, "offset": 0.02, "fill": 0.5 + 0.1 * (seed % 4)} | fixed
    return [
        any_capture(pulse, rate, 10 * seed + n, [1e-9, 5e-9, 50e-9], 10e-9, **settings) for n in range(count)
    ]


def cdm(seeds):
    print("CDM, 8 bits, noise 1%. Errors in %, 95th percentile/worst (within the uncertainty).")
    for module, bandwidth in CDM_PEAKS:
        pulses = [cdm_pulse(module, bandwidth, order) for order in (None, 1, 2, 4)]
        least = 5e9 if bandwidth == "1GHz" else 20e9
        for rate, count in ((least, 10), (80e9, 10), (least, 1)):
            sets = [cdm_captures(pulses[seed // 4 % 4], rate, seed, count) for seed in range(seeds)]
            judgements = [judge_cdm(captures, 500, module, bandwidth) for captures in sets]
            errors = error_row(judgements, [cdm_truth(pulses[seed // 4 % 4]) for seed in range(seeds)])
            refused = sum(bool(judgement.problems) for judgement in judgements)
            print(
                f"{module} {bandwidth} {rate / 1e9:2g} GS/s, {count:2}  {errors}  refused {refused}/{seeds}"
            )


def any_hbm_pulse(seed):
    henries, ring, hertz = np.random.default_rng([seed, 2]).uniform([2e-6, 0, 30e6], [7e-6, 0.05, 200e6])
    return hbm_pulse(henries=henries, ring=ring * (seed % 2), hertz=hertz).seen_through(500e6, 2)


def any_cdm_pulse(seed, bandwidth):
    """A circuit, with or without a reflection, a Gaussian pulse or a damped sine."""
    random = np.random.default_rng([seed, 2])
    if seed % 4 == 0:
        return bell(random.uniform(140e-12, 300e-12))
    if seed % 4 == 1:
        return damped_sine(*random.uniform([0.4e9, 0.3e-9], [0.9e9, 1.2e-9]))
    ideal = series_rlc(500, *random.uniform([15, 2e-9, 4e-12], [50, 8e-9, 16e-12]), 20e-9, 20_000)
    echo = np.interp(ideal.times - random.uniform(0.15e-9, 0.8e-9), ideal.times, ideal.current)
    current = ideal.current + echo * random.uniform(-0.25, 0.25) * (seed % 2)
    return Known(ideal.times, current).seen_through(bandwidth, [None, 1, 2, 4, 6][seed % 5])


def cut_at(captures, pulse, share):
    """As by a range with a vertical offset: on a code, but not one that gives itself away."""
    step = min(np.diff(np.unique(each.samples)).min() for each in captures)
    end = round(share * pulse.current.max() / step) * step
    return [replace(each, samples=np.clip(each.samples, -end, end)) for each in captures]


def clipping(seeds):
    print("Called clipped (passed with no doubt), by where the range ends. Noise is 0, 0.5% or 2%.")

    def human(rate):
        def case(seed, **how):
            pulse = any_hbm_pulse(seed)
            return pulse, [hbm_capture(pulse, rate, seed, **how)]

        return case, lambda captures: judge_hbm(captures, 1000)

    def charged(rate, count, bandwidth):
        def case(seed, **how):
            pulse = any_cdm_pulse(seed, float(bandwidth[0]) * 1e9)
            pulse.current *= CDM_PEAKS["small", bandwidth] / pulse.current.max()
            return pulse, cdm_captures(pulse, rate, seed, count, **how)

        return case, lambda captures: judge_cdm(captures, 500, "small", bandwidth)

    def fixed(pulse, rate, after, judge):
        return lambda seed, **how: (pulse, [any_capture(pulse, rate, seed, [after / 9], after, **how)]), judge

    cases = {
        "HBM 1 GS/s": human(1e9),
        "HBM 10 GS/s": human(10e9),
        "CDM 5 GS/s, ten": charged(5e9, 10, "1GHz"),
        "CDM 5 GS/s, one": charged(5e9, 1, "1GHz"),
        "CDM 20 GS/s, one": charged(20e9, 1, "6GHz"),
        "MM 1 GS/s": fixed(mm_pulse(), 1e9, 450e-9, partial(judge_mm, level=400)),
        "IEC 5 GS/s": fixed(iec_pulse(), 5e9, 150e-9, partial(judge_iec, level=4000)),
    }
    for name, (case, judge) in cases.items():
        cells = []
        for share, count in [(None, 10 * seeds), *((share, seeds) for share in (0.95, 0.9, 0.8, 0.7))]:
            called = passed = suspected = 0
            for seed in range(count):
                pulse, captures = case(seed, offset=0, noise=(0, 0.005, 0.02)[seed % 3])
                judgement = judge(cut_at(captures, pulse, share) if share else captures)
                called += "clipped" in str(judgement.problems)
                passed += judgement.verdict == "pass"
                suspected += any(capture.may_be_clipped for capture in judgement.captures)
            cells.append(
                f"{share:.0%}: {called} ({passed})"
                if share
                else f"whole: {called}, and {suspected} in doubt, of {count}"
            )
        print(f"{name:17} {'  '.join(cells)}  of {seeds}")


def faults(seeds):
    print("Healthy captures, then ones with an extra pulse of 30% to 90%. Noise is 0, 0.5% or 2%.")

    def cdm_case(rate, bandwidth):
        def pulse(seed):
            shape = any_cdm_pulse(seed, float(bandwidth[0]) * 1e9)
            return shape.scaled(CDM_PEAKS["small", bandwidth] / shape.current.max())

        return pulse, partial(judge_cdm, level=500, module="small", bandwidth=bandwidth), rate, 20e-9, 0.2e-9

    gun = iec_pulse()
    cases = {  # the pulse, its judge, the sample rate, the record's length, and the width of a spike
        "HBM 1 GS/s": (any_hbm_pulse, partial(judge_hbm, level=1000), 1e9, 900e-9, 4e-9),
        "HBM 5 GS/s": (any_hbm_pulse, partial(judge_hbm, level=1000), 5e9, 900e-9, 4e-9),
        "MM": (lambda seed: mm_pulse(3 + seed % 8), partial(judge_mm, level=400), 2.5e9, 900e-9, 4e-9),
        "IEC": (lambda seed: gun, partial(judge_iec, level=4000), 10e9, 190e-9, 1e-9),
        "CDM 5 GS/s, one": cdm_case(5e9, "1GHz"),
        "CDM 20 GS/s, one": cdm_case(20e9, "6GHz"),
    }
    for name, (make, judge, rate, length, width) in cases.items():
        false_alarms = sure = named = passed = 0
        for seed in range(3 * seeds):
            random, pulse = np.random.default_rng([seed, 3]), make(seed)
            how = {"noise": (0, 0.005, 0.02)[seed % 3], "noise_band": (None, 0.35 / width * 4)[seed % 2]}
            capture = partial(any_capture, rate=rate, seed=seed, befores=[length / 20], after=length, **how)
            healthy = judge([capture(pulse)])
            false_alarms += bool(healthy.anomalies)
            sure += healthy.verdict == "pass"
            share = random.uniform(0.3, 0.9) * random.choice([-1, 1])
            delay = random.choice([-0.4, 0.8]) * random.uniform(0.25, 1) * length
            extra = pulse if delay > 0 and random.random() < 0.5 else spike(width)
            faulty = judge([capture(pulse.plus(extra, share, delay), fill=0.5)])
            named += bool(faulty.anomalies)
            passed += faulty.verdict == "pass"
        print(
            f"{name:17} healthy: {sure} sure passes, {false_alarms} false alarms  "
            f"faulty: {named} named, {passed} sure passes  of {3 * seeds}"
        )


def speed(_seeds):
    print("A CSV file of a million points, in a new process. Best of three.")
    capture = digitise(hbm_pulse(), 5e9, 100e-6, 100e-6)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "million.csv"
        np.savetxt(path, np.c_[capture.times, capture.samples], "%.8e", ",", header="TIME,CH1", comments="")
        commands = {
            "stressbench waveform hbm": [
                "-m",
                "stressbench",
                "waveform",
                "hbm",
                str(path),
                "--level",
                "1000",
            ],
            "pandas.read_csv alone": ["-c", f"import pandas; pandas.read_csv({str(path)!r})"],
        }
        for name, arguments in commands.items():
            wall, processor = np.min([timed(arguments) for _ in range(3)], axis=0)
            print(f"{name:25} {wall:.2f} s, {processor:.2f} s of CPU")


def timed(arguments):
    start, used = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start, sum(os.times()[2:4]) - used


if __name__ == "__main__":
    studies = {study.__name__: study for study in (hbm, ringing, cdm, clipping, faults, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(studies))
    parser.add_argument("--seeds", type=int, default=48)
    options = parser.parse_args()
    for chosen in options.studies:
        studies[chosen](options.seeds)
