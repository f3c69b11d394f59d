import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from life_lots import on_the_line, rows, stopped
from pytest import approx

from stressbench import life
from stressbench.analysis.life.data import LifeData
from stressbench.report.page import Plot
from stressbench.studies.life.study import analyze_life

DATA = Path(__file__).parents[2] / "recipes" / "data"
OXIDE, CYCLES = DATA / "oxide-breakdown.csv", DATA / "temperature-cycles.csv"
LAWS = ["--law=temperature_c=arrhenius", "--law=voltage_v=power"]


@pytest.fixture
def lots(tmp_path):
    good = stopped(on_the_line(2, 100, 10), lot="<b>$good$")
    table = pd.concat([good, stopped([200] * 3, 100, lot="sound"), stopped([5, -1, 9], lot="typo")])
    table.to_csv(tmp_path / "lots.csv", index=False)
    return tmp_path / "lots.csv"


def test_a_bad_lot_does_not_stop_the_rest(cli, lots):
    outcome = cli("life", lots, "--by", "lot", "--json")
    good, sound, typo = outcome.json["groups"].values()
    alone = life(stopped(on_the_line(2, 100, 10))).to_dict()
    assert outcome.status == 0
    assert good["quantiles"]["B1"] == approx(alone["quantiles"]["B1"])
    assert "no failures" in sound["error"] and sound["parameters"] is None
    assert "negative" in typo["error"]


def test_lot_names_stay_text_in_a_report(cli, lots, tmp_path):
    assert "1 of 3 groups fitted" in cli("life", lots, "--by", "lot", "--report", tmp_path / "r.html").out
    html = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;$good$" in html and "<b>" not in html


def test_how_the_file_was_read_is_always_said(cli):
    assert "70: 68 failed, 2 survived" in cli("life", OXIDE).out
    assert cli("life", OXIDE, "--json").json["input"]["columns"]["time"] == "hours"


def test_options_reach_the_reader(cli, tmp_path):
    (tmp_path / "t.csv").write_text("a,status,n\n10,0,1\n25,0,2\n40,1,5\n", encoding="utf-8")
    found = cli("life", tmp_path / "t.csv", "--time=a", "--count=n", "--failed=0", "--json").json
    assert (found["units"], found["failures"]) == (8, 3)


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        (["--confidence=90"], "0.9 for 90%"),
        (["--confidence=nan"], "0.9 for 90%"),
        (["--dist=wiebull"], "Did you mean 'weibull'"),
        (["--law=temperature_c"], "--law temperature_c=arrhenius"),
        (["--law=temperature_c=arhenius"], "Did you mean 'arrhenius'"),
        (["--use=voltage_v=2"], "--law voltage_v=LAW"),
        ([*LAWS, "--use=voltage_v=2"], "--use temperature_c=VALUE"),
        ([*LAWS, "--use=voltage_v=0", "--use=temperature_c=55"], "above zero"),
        ([*LAWS, "--law=voltage_v=sqrt"], "twice"),
        ([*LAWS, "--dist=mixture"], "--by temperature_c"),
        (["--method=weibayes"], "--beta"),
        (["--beta=-1"], "from 0.01 to 100"),
        (["--area-ratio=0"], "--area-ratio must be"),
        (["--area-ratio=1e-4", "--dist=lognormal"], "--dist weibull"),
        (["--target=1%"], "--mission"),
        (["--target=1%", "--mission=5"], "--law voltage_v=power"),
        (["--target=5", "--mission=5"], "0.01%"),
        (["--mission=1,000"], "10 years"),
        (["--mission=5 cycles"], "Give it in h"),
        (["--time-unit=min"], "are in h"),
    ],
)
def test_bad_options_name_their_cure(cli, options, cure):
    outcome = cli("life", OXIDE, *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert cure in outcome.err


def test_data_that_determine_nothing_say_what_would_work(cli, tmp_path):
    stopped([200] * 3, 100, lot="A").to_csv(tmp_path / "sound.csv", index=False)
    for options in ([], ["--by=lot"]):
        outcome = cli("life", tmp_path / "sound.csv", *options)
        assert outcome.status == 2
        assert "sound.csv" in outcome.err and "Weibayes" in outcome.err


def test_plots_are_written_and_never_over_others(cli, tmp_path):
    assert cli("life", CYCLES, "--plots", tmp_path).status == 0
    assert {path.name for path in tmp_path.iterdir()} == {"probability.png", "modes.png", "hazard.png"}
    (tmp_path / "hazard.png").write_text("mine", encoding="utf-8")
    assert cli("life", CYCLES, "--plots", tmp_path).status == 2
    assert (tmp_path / "hazard.png").read_text(encoding="utf-8") == "mine"


def test_a_report_never_replaces_the_data(cli, lots):
    before = lots.read_bytes()
    assert cli("life", lots, "--by=lot", "--report", lots, "--overwrite").status == 2
    assert lots.read_bytes() == before


def test_the_arrhenius_plot_reaches_use_conditions_in_their_units():
    laws, use = (
        {"temperature_c": "arrhenius", "voltage_v": "power"},
        {"temperature_c": 55, "voltage_v": "1800 mV"},
    )
    result = life(OXIDE, laws=laws, use=use, bounds="wald")
    axes = result.figure("life-stress").axes[0]
    assert axes.get_xlabel().startswith("Temperature (°C)") and axes.get_ylabel() == "Life (h)"
    assert axes.lines[1].get_ydata()[0] == approx(result.to_dict()["quantiles"]["B1"]["estimate"])
    assert result.figure("field-laws").axes[0].get_xlabel() == "Voltage (V)"


def test_the_hazard_plot_is_the_weibulls_in_fit():
    result = life(stopped(on_the_line(2, 100, 20)))
    time, rate = result.figure("hazard").axes[0].lines[1].get_data()
    beta, eta = result.fit.values.values()
    assert rate == approx(1e9 * beta / eta * (time / eta) ** (beta - 1), rel=1e-4)


@pytest.mark.parametrize(
    ("file", "dist"), [("two-populations.csv", "mixture"), ("early-failures.csv", "defective")]
)
def test_a_populations_curve_runs_through_its_points(file, dist):
    points, curve = life(DATA / file, dist=dist).figure("probability").axes[0].lines[:2]
    fitted = np.interp(np.log(points.get_xdata()), np.log(curve.get_xdata()), curve.get_ydata())
    assert np.median(np.abs(fitted - points.get_ydata())) < 0.1


def test_data_in_hand_give_the_same_object_and_thinned_plots():
    times = on_the_line(2, 100, 6000)
    result = analyze_life(LifeData(times, times, np.ones(6000)), time_unit="h")
    from_table = life(stopped(times)).to_dict()
    assert result.to_dict() == {key: value for key, value in from_table.items() if key != "input"}
    (plot,) = result.sections.probability_plot()
    assert isinstance(plot, Plot) and len(plot.draw().axes[0].lines[0].get_xdata()) <= 600


def test_many_lots_load_no_heavy_library(lots):
    script = (
        "import sys, stressbench; stressbench.life(sys.argv[1], by='lot', bounds='wald').to_dict(); "
        "print([name for name in ('scipy', 'pandas', 'matplotlib', 'rich') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script, lots], text=True).strip() == "[]"


def test_a_mode_with_one_failure_has_open_bounds_not_huge_ones(cli, tmp_path):
    rows = [f"{hours},F,wear" for hours in (410, 520, 600, 640, 700, 810)] + ["33,F,surge", *["900,S,"] * 10]
    (tmp_path / "lot.csv").write_text("\n".join(["hours,status,mode", *rows]), encoding="utf-8")
    surge = cli("life", tmp_path / "lot.csv", "--json").json["modes"]["surge"]
    assert surge["parameters"]["eta"]["upper"] is None and surge["quantiles"]["B10"]["upper"] is None
    assert surge["quantiles"]["B1"]["lower"] == 0 and surge["quantiles"]["B1"]["upper"] > 33


def test_stress_levels_fitted_as_one_are_warned_of(cli, tmp_path):
    path = tmp_path / "lot.csv"
    path.write_text("Temp (C),hours\n125,410\n125,950\n150,90\n150,170\n", encoding="utf-8")
    assert "differ in 'Temp (C)'" in cli("life", path, "--json").json["warnings"][0]
    assert "differ in" not in cli("life", path, "--law", "temp=arrhenius").out


@pytest.mark.parametrize(
    ("spans", "bounds", "doubt"),
    [
        ([(5, 5, 1), (8, 8, 1), (9, np.inf, 20)], "calibrated", "only 2 failures"),
        ([(0, 168, 4), (168, 500, 6), (500, np.inf, 10)], "calibrated", "only two readouts"),
        ([(time, time, 1) for time in range(1, 11)], "wald", "Wald bounds tend to be too narrow"),
    ],
)
def test_bounds_that_may_not_hold_say_so(spans, bounds, doubt):
    found = analyze_life(rows(*spans), bounds=bounds).to_dict()
    assert found["bounds"] == bounds and doubt in found["warnings"][0]


def test_bounds_are_not_called_calibrated_where_they_are_not():
    assert life(stopped(on_the_line(2, 100, 5001))).to_dict()["bounds"] == "likelihood"
