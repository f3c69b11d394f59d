"""`analyze` states its energies, and warns of its factors and its lots, as `failure-rate` does."""

import math
import shutil

import pytest
from scipy.stats import chi2
from small_boards import burn
from small_study import CELL, PARTS, small_study

import stressbench

SHORT = {"readouts": None, "duration": "4 h"}
GAP = (1 / 328.15 - 1 / 398.15) / 8.617333262e-5


@pytest.fixture(scope="module")
def one_failure(tmp_path_factory):
    return burn(tmp_path_factory.mktemp("runs"), (2, 2.5, "open"), **SHORT).path


def shown(result, capsys):
    result.show()
    return " ".join(capsys.readouterr().out.split())


def test_a_diagnosis_shows_its_energy_and_that_it_lowers_the_rate(one_failure, tmp_path, capsys):
    path = shutil.copy(one_failure, tmp_path / "copy.run")
    result = stressbench.diagnose_unit(path, "A-002", mechanism="electromigration", reason="FA-1")
    assert "at 90% (Ea = 0.7 eV for all others, 0.9 eV for electromigration)" in shown(result, capsys)
    assert any("built-in table" in text and "3.47 times" in text for text in result.to_dict()["warnings"])


def test_hot_carriers_earn_no_credit_for_heat(one_failure, tmp_path):
    path = shutil.copy(one_failure, tmp_path / "copy.run")
    result = stressbench.diagnose_unit(path, "A-002", mechanism="hot carriers", reason="FA-2").to_dict()
    rate = chi2.ppf(0.6, 2) / math.exp(0.7 * GAP) + chi2.ppf(0.6, 4) / math.exp(-0.2 * GAP)
    assert result["fit"] == pytest.approx(rate * 0.5e9 / result["device_hours"], rel=1e-3)
    assert any("recalled" in text for text in result["warnings"])


def test_a_recipe_may_have_a_negative_energy(tmp_path):
    result = burn(tmp_path, acceleration={"activation_energy": "-0.2 eV"}, **SHORT).result
    assert result["acceleration_factor"] == pytest.approx(math.exp(-0.2 * GAP), rel=1e-3)
    assert any("only a cold test" in text for text in result["warnings"])


@pytest.mark.parametrize("celsius", [-40, 133])
def test_an_unlikely_factor_gets_the_warning_of_failure_rate(one_failure, celsius):
    (expected,) = stressbench.failure_rate(
        units=12, hours=4, failures=0, stress_temp=125, use_temp=celsius, ea=0.7
    ).warnings
    assert expected in stressbench.analyze(one_failure, use={"temperature_c": celsius}).to_dict()["warnings"]


def test_a_maverick_lot_is_named_with_its_own_rate(tmp_path, capsys):
    run = burn(tmp_path, *((socket, 0.3 * socket, "open") for socket in range(1, 7)), **SHORT)
    result = stressbench.analyze(run.path)
    keys = result.to_dict()
    bound = chi2.ppf(0.9, 14) * 0.5e9 / keys["lots"]["A"]["exposure"] / math.exp(0.7 * GAP)
    assert keys["lot_agreement"]["lots"]["A"]["fit_90"] == pytest.approx(bound, rel=0.01)
    assert keys["warnings"][0].startswith("The lots disagree") and "Lot A did worst" in shown(result, capsys)


def test_tddb_lots_that_differ_are_named(tmp_path):
    paths = []
    for lot, eta in (("good", "3 h"), ("weak", "0.1 h")):
        (folder := tmp_path / lot).mkdir()
        paths.append(
            small_study(folder, parts=PARTS | {"eta": eta}, cells=[CELL | {"units": 10}], lot=lot).path
        )
    result = stressbench.analyze(*paths).to_dict()
    assert result["life"]["lot_agreement"]["odd_lot"] == "weak"
    assert "Lot weak did worst" in result["warnings"][0]
