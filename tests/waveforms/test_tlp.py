import numpy as np
import pytest

import stressbench
from stressbench.analysis.waveforms.tlp import measure_tlp


def sweep(snapback=True, fails_above=2.45, noise=0.0, seed=0):
    """Off up to 9 V, then 5 V (or 9 V with no snapback) plus 2 Ω, collapsing once it has failed."""
    on = np.arange(0.1, 3.05, 0.1)
    current = np.r_[np.linspace(1e-5, 1e-3, 9), on]
    voltage = np.r_[np.arange(1.0, 10), (5 if snapback else 9) + 2 * on]
    failed = current > fails_above
    voltage[failed] = 3 + 0.3 * current[failed]
    random = np.random.default_rng(seed)
    leakage = np.where(failed, 1e-5, 1e-9) * random.lognormal(0, 10 * noise, len(current))
    return np.c_[voltage * (1 + noise * random.normal(size=len(current))), current, leakage]


def saved(tmp_path, table, header="voltage,current,leakage", delimiter=","):
    np.savetxt(tmp_path / "tlp.csv", table, "%.6e", delimiter, header=header, comments="")
    return tmp_path / "tlp.csv"


def figures(result):
    return [result[key] for key in ("trigger_voltage", "holding_voltage", "on_resistance", "it2")]


@pytest.mark.parametrize("seed", range(4))
def test_snapback_device(cli, tmp_path, seed):
    path = saved(tmp_path, sweep(noise=0.005, seed=seed) * (-1) ** seed)
    assert figures(cli("tlp", path, "--json").json) == pytest.approx([9, 5.2, 2, 2.4], rel=0.04)


def test_collapse_of_a_plain_clamp_is_not_snapback(tmp_path):
    result = stressbench.analyze_tlp(saved(tmp_path, sweep(snapback=False))).to_dict()
    assert figures(result) == pytest.approx([9, None, 2, 2.4])


def test_a_survivor_has_no_it2_even_after_one_wild_reading(tmp_path):
    table = sweep(fails_above=9)
    table[15, 2] = 1e-6
    result = stressbench.analyze_tlp(saved(tmp_path, table)).to_dict()
    assert result["it2"] is None and result["highest_current"] == pytest.approx(3)
    assert "came back" in result["notes"][0]


def test_without_leakage_it2_is_unknown(tmp_path):
    result = stressbench.analyze_tlp(saved(tmp_path, sweep()[:, :2], "V,I")).to_dict()
    assert figures(result) == pytest.approx([9, 5.2, 2, None])


def test_testers_headers_units_and_a_limit(cli, tmp_path):
    table = sweep()
    header = "Version\t4.1\nPulse V(Volts)\tV DUT (V)\tI DUT (mA)\tLeakage (nA)"
    path = saved(tmp_path, np.c_[np.arange(len(table)), table * [1, 1e3, 1e9]], header, "\t")
    outcome = cli("tlp", path, "--json", "--report", tmp_path / "tlp.html")
    assert figures(outcome.json) == pytest.approx([9, 5.2, 2, 2.4])
    assert cli("tlp", path, "--leakage-limit", "1mA", "--json").json["it2"] is None


def test_one_of_several_sweeps(tmp_path):
    path = saved(tmp_path, np.r_[sweep(), -sweep(fails_above=1.25)])
    it2 = [stressbench.analyze_tlp(path, sweep=number).to_dict()["it2"] for number in (1, 2)]
    assert it2 == pytest.approx([2.4, 1.2])


@pytest.mark.parametrize(
    "rows, factor, named, it2",
    [
        ([32], 0.1, "misfire", 2.3),  # the last pulse before the failure
        ([12], 0.1, "misfire", 2.4),
        ([20, 21, 22, 23], 0.05, "misfire", 2.4),
        ([20], 1.8, "overshoot", 2.4),
    ],
)
def test_irregular_pulses_are_named_and_left_out(tmp_path, rows, factor, named, it2):
    table = sweep()
    table[rows, :2] *= factor
    result = stressbench.analyze_tlp(saved(tmp_path, table)).to_dict()
    (doubt,) = result["doubts"]
    assert named in doubt and f"pulse {rows[0] + 1}" in doubt
    assert figures(result) == pytest.approx([9, 5.2, 2, it2])


@pytest.mark.parametrize("column, ceiling, named", [(1, 1.55, "The current"), (0, 9.2, "The voltage")])
def test_a_clipped_channel_is_named(tmp_path, column, ceiling, named):
    table = sweep()
    table[:, column] = table[:, column].clip(max=ceiling)
    result = stressbench.analyze_tlp(saved(tmp_path, table)).to_dict()
    assert result["doubts"][0].startswith(named) and result["on_resistance"] == pytest.approx(2)


def test_the_uncertainty_of_ron_covers_its_scatter():
    curves = [measure_tlp(*sweep(noise=0.02, seed=seed).T) for seed in range(100)]
    assert 88 <= sum(abs(curve.on_line[0] - 2) < curve.resistance_uncertainty for curve in curves) <= 99
    assert not any(curve.doubts for curve in curves)


@pytest.mark.parametrize(
    "table, header, options, message",
    [
        (sweep(), "a,b,c", [], "--voltage"),
        (np.r_[sweep(), -sweep()], "V,I,leakage", [], "both polarities"),
        (sweep(), "V,I,leakage", ["--leakage-factor", 0.5], "above 1"),
        (np.r_[sweep(), sweep()[:20], sweep()], "V,I,leakage", [], "3 sweeps. Choose one with --sweep"),
        (sweep(), "V,I,leakage", ["--sweep", 2], "1 sweep."),
        (sweep()[:, [0, 1, 2, 2]], "V,I,leakage,leakage 2", [], "--leakage"),
        (sweep()[:2], "V,I,leakage", [], "at least 3"),
    ],
)
def test_refusals(cli, tmp_path, table, header, options, message):
    outcome = cli("tlp", saved(tmp_path, table, header), *options)
    assert outcome.status == 2 and message in outcome.err
