"""`drift` against closed forms, published results and planted paths."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit
from scipy.stats import t as student

import stressbench
from stressbench import InputError

TIMES = (168, 500, 1000)
RATES = {"U1": 2.0, "U2": 2.4, "U3": 2.9}  # mV at 1 h, growing as t^0.25
LIVES = [(30 / rate) ** 4 for rate in RATES.values()]


def shift(unit, time):
    return RATES[unit] * time**0.25


def rows(*lines):
    return "\n".join(",".join(map(str, line)) for line in lines) + "\n"


def long_table(header, times=TIMES, start=0, sign=1):
    return rows(header, *((u, t, start + sign * shift(u, t)) for u in RATES for t in times))


def times_of(result):
    return [unit["time_to_limit"] for unit in result["units"]]


@pytest.fixture
def drift(tmp_path):
    def call(*texts, **options):
        files = [tmp_path / f"U{number}.csv" for number in range(1, len(texts) + 1)]
        for file, text in zip(files, texts, strict=True):
            file.write_text(text, encoding="utf-8")
        return stressbench.drift(files, **{"limit": "30 mV"} | options).to_dict()

    return call


LAYOUTS = {
    "long": [long_table(["Serial", "Hours", "Vth shift (mV)"])],
    "falling readings": [long_table(["SN", "Time (h)", "Vth (mV)"], (0, *TIMES), 450, -1)],
    "wide": [
        rows(["ΔVth (mV)"], ["Serial", "168 h", "500 h", '"1,000 h"'])
        + rows(*([u, *(shift(u, t) for t in TIMES)] for u in RATES))
    ],
    "wide readings in volts": [
        rows(["DUT", *(f"Vth {t}h (V)" for t in (0, *TIMES))])
        + rows(*([u, *(0.4 + shift(u, t) / 1000 for t in (0, *TIMES))] for u in RATES))
    ],
    "a column a unit": [
        rows(["Vth drift (mV)"], ["hours", *RATES], *([t, *(shift(u, t) for u in RATES)] for t in TIMES))
    ],
    "wide, with decimal commas": [
        "Drift (mV)\nSN;168 h;500 h;1.000 h\n"
        + rows(*([u, *(shift(u, t) for t in TIMES)] for u in RATES)).replace(",", ";").replace(".", ",")
    ],
    "a file a unit": [rows(["t", "dVth (mV)"], *((t, shift(u, t)) for t in TIMES)) for u in RATES],
    "a file a readout": [long_table(["unit", "hours", "shift_mV"], [t]) for t in reversed(TIMES)],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_planted_lives(drift, layout):
    result = drift(*LAYOUTS[layout])
    assert [unit["name"] for unit in result["units"]] == list(RATES)
    assert times_of(result) == pytest.approx(LIVES, rel=1e-5)
    assert result["exponent"]["estimate"] == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("header", "formula", "options", "life"),
    [
        ("shift", lambda t: 2 + 3 * np.log(t), {"path": "log", "limit": 32}, np.exp(10)),
        ("shift", lambda t: -2 * np.exp(t / 900), {"path": "exponential", "limit": 20}, 900 * np.log(10)),
        (
            "flux",
            lambda t: 80 * np.exp(-t / 1e4),
            {"path": "exponential", "limit": "30%"},
            1 - 1e4 * np.log(0.7),
        ),
        ("I_d", lambda t: 50 + (t - 1) / 1000, {"path": "linear", "limit": "10%"}, 5001),
        ("shift", lambda t: 4 * t**0.2, {"exponent": "0.2", "limit": 30}, 7.5**5),
        ("shift", lambda t: 4 * t**0.2, {"exponent": "each", "limit": 30}, 7.5**5),
    ],
)
def test_each_path_reaches_its_limit_when_the_formula_does(drift, header, formula, options, life):
    result = drift(rows(["hours", header], *((t, formula(t)) for t in (1, 10, 100, 1000))), **options)
    assert times_of(result) == pytest.approx([life], rel=1e-5)
    assert result["life"] is None


def test_the_lasers_of_meeker_and_escobar(cli, shared):
    result = cli(
        "drift", shared / "wear-data/gaas-laser.csv", "--limit", "10%", "--path", "linear", "--json"
    ).json
    assert (min(times_of(result)), max(times_of(result))) == pytest.approx((3308, 6415), abs=1)
    fitted = result["life"]["parameters"]
    assert (fitted["beta"]["estimate"], fitted["eta"]["estimate"]) == pytest.approx((6.600, 5483), rel=2e-4)


def test_the_nist_energy_has_wider_bounds_than_the_handbook(shared, tmp_path):
    options = {"path": "linear", "dist": "lognormal", "laws": {"temperature_c": "arrhenius"}}
    result = stressbench.drift(shared / "wear-data/nist-drift.csv", limit="30%", **options)
    energy = result.to_dict()["life"]["parameters"]["temperature_c"]
    assert energy["estimate"] == pytest.approx(0.819, abs=0.02)
    assert energy["upper"] - energy["lower"] > 2 * 1.645 * 0.056
    assert result.figure("paths").axes[0].get_ylabel() == "Change (%)"


def test_one_unit_has_the_bounds_of_nonlinear_least_squares(drift):
    times = np.geomspace(1, 1e4, 9)
    shifts = 4 * times**0.2 + 0.1 * np.array([1, -1, 1, -1, 1, -1, 1, -1, 1])
    (_, exponent), covariance = curve_fit(lambda t, b, n: b * t**n, times, shifts, (4, 0.2))
    result = drift(rows(["t", "dVth (mV)"], *zip(times, shifts, strict=True)))["exponent"]
    assert result["estimate"] == pytest.approx(exponent, rel=1e-5)
    assert result["upper"] - exponent == pytest.approx(
        student.ppf(0.95, 7) * covariance[1, 1] ** 0.5, rel=0.01
    )


def lot(rng, lives, noise):
    times = np.array([0.0, 24, 168, 500, 1000])
    values = 450 + 30 * (times / lives[:, None]) ** 0.2 + rng.normal(0, noise, (len(lives), 5))
    serials = np.arange(len(lives)).repeat(5)
    return pd.DataFrame({"serial": serials, "hours": np.tile(times, len(lives)), "vth": values.ravel()})


def test_the_bounds_hold_the_planted_life_despite_the_exponents_error():
    rng, held = np.random.default_rng(1), 0
    for _ in range(25):
        table = lot(rng, 1e5 * np.exp(rng.normal(0, 0.1, 30)), 0.3)
        result = stressbench.drift(table, limit=30, dist="lognormal", bounds="wald")
        median = result.to_dict()["life"]["quantiles"]["B50"]
        held += median["lower"] < 1e5 < median["upper"]
    assert held >= 20


def test_vmax_is_found_from_drift_at_three_voltages():
    rng, volts = np.random.default_rng(2), np.repeat([1.6, 1.8, 2.0], 8)
    table = lot(rng, 87_660 * (volts / 1.3) ** -10 * np.exp(rng.normal(0, 0.1, 24)), 0.1)
    table["voltage_v"] = volts.repeat(5)
    options = {"dist": "lognormal", "laws": {"voltage_v": "power"}, "bounds": "wald"}
    life = stressbench.drift(table, limit=30, mission=87_660, target=0.5, **options).to_dict()["life"]
    assert life["target"]["highest"]["estimate"] == pytest.approx(1.3, abs=0.03)
    assert life["target"]["with_confidence"] < life["target"]["highest"]["estimate"]


def test_noise_alone_gives_no_life():
    result = stressbench.drift(lot(np.random.default_rng(3), np.full(30, np.inf), 0.3), limit=30).to_dict()
    assert result["life"] is None
    assert "noise" in result["reasons"]["life"]


def test_a_unit_that_does_not_move_survives_and_one_without_readings_is_named(drift):
    result = drift(
        *LAYOUTS["long"], rows(["Serial", "Hours", "Vth shift (mV)"], ["U4", 500, 0], ["U5", 168, ""])
    )
    assert (result["life"]["units"], result["life"]["failures"]) == (4, 3)
    assert times_of(result)[3:] == [None, None]
    assert "too few readings for a power path: U5" in " ".join(result["warnings"])


@pytest.mark.parametrize(
    ("texts", "options", "message"),
    [
        (LAYOUTS["long"], {"limit": "10%"}, "Give --limit in mV"),
        (LAYOUTS["long"], {"limit": "3 mA"}, "Give it in mV"),
        (LAYOUTS["long"], {"limit": "0"}, "above zero"),
        (LAYOUTS["long"] * 2, {}, "U1 has a reading at 168 already"),
        ([*LAYOUTS["long"], long_table(["Serial", "Hours", "Vth shift (V)"])], {}, "unit of the values is V"),
        (["SN,T0,T1,T2\nA,400,407,409\n"], {}, "number the readouts"),
        (["SN,0 h,500 h,1.000 h\nA,400,407,409\n"], {}, "out of order"),
        (["hours,vth,shift limit\n0,400,30\n5,402,30\n"], {}, "--value"),
        (["hours,vth,idd\n0,1,2\n5,2,3\n"], {}, "--value"),
        (["hours,shift (mV)\n1,1\n5,open\n9,3\n"], {}, "row 3.*not a number"),
        (["hours,shift (mV)\n1,1\n5,9.9e37\n"], {}, "overflow"),
        (["serial,hours,shift (mV)\nA,5,1\nB,5,2\n"], {}, "--exponent"),
    ],
)
def test_what_is_ambiguous_is_refused(drift, texts, options, message):
    with pytest.raises(InputError, match=message):
        drift(*texts, **options)
