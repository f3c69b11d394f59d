import math

import numpy as np
import pytest
from rehearsal import ROOT, STATIONS, edited
from scipy import stats

import stressbench
from stressbench.core.documents import Document
from stressbench.procedures.catalogue import read_recipe
from stressbench.rehearsal.common import Options
from stressbench.rehearsal.life_test.draws import Sequencer, UnitResults
from stressbench.rehearsal.life_test.study import Study, Tally
from stressbench.sim.parts.chip_settings import ChipSettings

QUICK = {"rate": "300 C/min", "time_constant": "10 s", "load_lag": "20 s"}
SHORT = {"duration": "40 h", "readouts": ["15 h"], "log_every": "10 h", "soak": {"time": "1 min"}}
FORCED = {"name": "vf", "force": "3 mA", "compliance": "2 V", "min": "0.5 V", "shift": "10 %"}
EVERY_MODE = ["short", "open", "drift", "runaway"]

# The shipped recipe to start from, its station and that station's sockets, the changes, and the parts.
STUDIES = {
    "monitored, self-heating": (
        "burn-in.yaml",
        "burn-in",
        231,
        SHORT | {"lots": {"A": 8, "B": 8}, "sampling": {"accept": 5}},
        {"theta_ja": "120 C/W", "wear_out": {"beta": 2, "eta": "70 h"}, "modes": EVERY_MODE},
    ),
    "read out only": (
        "hts.yaml",
        "burn-in",
        231,
        SHORT | {"lots": {"A": 8, "B": 8}, "parameters": [FORCED], "use": {"temperature": "55 C"}},
        {"storage": {"beta": 2, "eta": "200 h"}},
    ),
    "humid": ("thb.yaml", "humidity", 75, SHORT | {"lots": {"A": 12}}, {"corrosion": {"eta": "45 h"}}),
    "cycled": (
        "thermal-shock.yaml",
        "cycling",
        50,
        {"lots": {"A": 12}, "cycles": 12, "readouts": [6]},
        {"fatigue": {"beta": 2, "eta": 20}},
    ),
}


@pytest.mark.parametrize("name", STUDIES)
def test_the_parts_of_a_dry_run_meet_the_same_fates(tmp_path, name):
    shipped, station, sockets, changes, parts = STUDIES[name]
    simulation = {"parts": parts, "chamber": QUICK, "calibration_errors": False}
    path = edited(shipped, tmp_path, simulation=simulation, **changes)
    options = {"stations": STATIONS, "dry_run": True, "seed": 2, "out": tmp_path / "dry.run", "quiet": True}
    dry = stressbench.run(path, station, **options).to_dict()

    document = Document.read(path)
    recipe = read_recipe(document).recipe
    settings = document.validate(ChipSettings, "simulation", "parts")
    everywhere = Sequencer(recipe, settings, sockets, 2).observe()
    fates = UnitResults(*(column[: len(dry["units"])] for column in vars(everywhere).values()))
    tally = Tally.of(recipe, fates)

    assert 2 < dry["failures"] < len(dry["units"])
    assert list(fates.readout > 0) == [unit["status"] == "failed" for unit in dry["units"]]
    exposures = [unit["exposure"] for unit in dry["units"]]
    assert fates.exposure / recipe.age_scale == pytest.approx(exposures, abs=1.0)
    by_readout = [[each["failures"] for each in lot["readouts"]] for lot in dry["lots"].values()]
    assert tally.left[0, :, 1:].tolist() == by_readout
    assert Study(Options(20, 1, 0.9, None), recipe, settings, tally, []).pass_chance == (
        dry["verdict"] == "pass"
    )
    if "use" in document.data:
        shunt = math.exp((recipe.acceleration.gamma or 0) * 0.01 * 0.5)  # only the station knows of its drop
        assert tally.bounds(0.6)[0] * shunt == pytest.approx(dry["fit_60"], rel=0.02)


def rehearsed(folder, parts, runs=200, shipped="htol.yaml", **changes):
    return stressbench.rehearse(
        edited(shipped, folder, simulation={"parts": parts}, **changes), runs=runs
    ).to_dict()


def test_sound_parts_pass_the_usual_qualification_with_its_textbook_rate(cli):
    found = cli("rehearse", ROOT / "recipes/htol.yaml", "--runs", 20, "--confidence", 0.95, "--json").json
    hours = 231_000 * math.exp(0.7 / 8.617333262e-5 * (1 / 328.15 - 1 / 398.15))
    assert found["pass_chance"] == 1
    assert found["fit_60"]["median"] == pytest.approx(-math.log(0.4) / hours * 1e9)
    assert found["fit_bound"]["median"] == pytest.approx(-math.log(0.05) / hours * 1e9)


@pytest.mark.parametrize("accept", [0, 1])
def test_failures_and_the_chance_of_passing_are_binomial(tmp_path, accept):
    found = rehearsed(tmp_path, {"wear_out": {"beta": 1, "eta": "1e5 h"}}, sampling={"accept": accept})
    a_lot = stats.binom.cdf(accept, 77, -math.expm1(-0.01))
    assert found["pass_chance"] == pytest.approx(a_lot**3, abs=0.08)
    assert np.mean([lot["pass_chance"] for lot in found["lots"].values()]) == pytest.approx(a_lot, abs=0.05)
    means = np.sum(
        [[each["failures"]["mean"] for each in lot["readouts"]] for lot in found["lots"].values()], 0
    )
    assert means == pytest.approx(231e-5 * np.diff([0, 168, 500, 1000]), abs=0.2)


def test_limits_that_reject_sound_parts_or_miss_broken_ones_are_warned_of(tmp_path):
    rejecting = rehearsed(tmp_path, {"current": "17 mA", "drift": "0 %"}, runs=20)
    assert "before any stress" in rejecting["warnings"][0]
    assert rejecting["pass_chance"] == rejecting["fail_chance"] == 0
    loose = [{"name": "idd", "force": "1.2 V", "compliance": "20 mA", "max": "15 mA"}]
    blind = rehearsed(tmp_path, {"storage": {"eta": "5000 h"}}, 20, "hts.yaml", parameters=loose)
    assert "still meet every limit" in blind["warnings"][0]
    assert blind["pass_chance"] == 1


@pytest.mark.parametrize(
    ("recipe", "why"), [("burn-in", "no sampling plan"), ("salt-atmosphere", "no model")]
)
def test_where_nothing_can_be_judged_there_is_no_chance_of_passing(recipe, why):
    found = stressbench.rehearse(ROOT / f"recipes/{recipe}.yaml", runs=20).to_dict()
    assert found["pass_chance"] is None and why in found["pass_chance_reason"]


def test_a_pass_in_every_rehearsal_is_not_called_certain(cli, tmp_path):
    shown = cli("rehearse", ROOT / "recipes/htol.yaml", "--runs", 100, "--report", tmp_path / "r.html")
    assert "(no failure in each lot) is over 97%" in shown.out
    assert (tmp_path / "r.html").read_text(encoding="utf-8").count("<img") == 2


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rails": None, "monitor": None}, "needs `rails`"),
        ({"humidity": "85 %"}, "has no `humidity`"),
        ({"sampling": {"units": 78}}, "lot has 77 units"),
    ],
)
def test_a_recipe_that_could_never_run_is_refused_at_its_line(cli, tmp_path, changes, words):
    refused = cli("rehearse", edited("htol.yaml", tmp_path, **changes))
    assert refused.status == 2
    assert "htol.yaml, line" in refused.err and words in refused.err
