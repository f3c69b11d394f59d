import numpy as np
import pytest

import stressbench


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


@pytest.mark.parametrize(
    "table, header, options, message",
    [
        (sweep(), "a,b,c", [], "--voltage"),
        (np.r_[sweep(), -sweep()], "V,I,leakage", [], "both polarities"),
        (sweep(), "V,I,leakage", ["--leakage-factor", 0.5], "above 1"),
        (sweep()[:2], "V,I,leakage", [], "at least 3"),
    ],
)
def test_refusals(cli, tmp_path, table, header, options, message):
    outcome = cli("tlp", saved(tmp_path, table, header), *options)
    assert outcome.status == 2 and message in outcome.err
