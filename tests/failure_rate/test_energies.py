"""Activation energies: negative ones, the built-in table's, and their place beside each FIT."""

import pytest
from pytest import approx

from stressbench import failure_rate, plan_fit

ONE_FAILURE = {
    "units": 231,
    "hours": 1000,
    "failures": 1,
    "stress_temp": 125,
    "use_temp": 55,
    "confidence": 0.6,
}


def diagnosed(name, **settings):
    """The failure has a mechanism, and all others still add their bound at 0.7 eV."""
    mechanisms = {name: {"failures": 1, **settings}, "all others": {"ea": 0.7, "failures": 0}}
    return failure_rate(**ONE_FAILURE, mechanisms=mechanisms)


# By hand: χ²(0.6, 4)/2 = 2.0223 and χ²(0.6, 2)/2 = 0.9163, over 231,000 h times each Arrhenius factor.
@pytest.mark.parametrize(
    ("name", "settings", "fit"),
    [
        ("hot carriers", {}, 30_400),
        ("Hot-carrier injection", {}, 30_400),
        ("hot carriers", {"ea": "-0.2 eV"}, 30_400),
        ("hot carriers", {"ea": 1.0}, 69),
        ("tddb", {}, 1407),
        ("tddb", {"ea": 0.7}, 164),
    ],
)
def test_a_diagnosed_failure(name, settings, fit):
    assert diagnosed(name, **settings).fit == approx(fit, rel=0.01)


def test_an_undiagnosed_failure():
    assert failure_rate(**ONE_FAILURE, ea=0.7).fit == approx(113, rel=0.01)


def test_a_recalled_energy_says_so():
    result = diagnosed("HCI")
    assert "recalled" in result.to_dict()["mechanisms"][0]["ea_source"]
    assert "only a cold test" in result.warnings[0] and "recalled" in result.warnings[1]


def test_a_table_energy_that_lowers_the_rate_says_by_how_much(capsys):
    result = diagnosed("electromigration")
    assert "from the built-in table" in result.warnings[0] and "3.47 times as high" in result.warnings[0]
    assert diagnosed("electromigration", ea=0.9).warnings == []
    result.show()
    assert "Ea = 0.9 eV for electromigration, 0.7 eV for all others" in " ".join(
        capsys.readouterr().out.split()
    )


def test_a_cold_test_accelerates_a_negative_energy():
    result = failure_rate(**ONE_FAILURE | {"stress_temp": -40}, ea=-0.2)
    assert result.acceleration_factor == approx(17.85, rel=1e-3) and result.warnings == []


def test_an_energy_outside_the_usual_range_warns():
    assert any("usual range" in text for text in failure_rate(**ONE_FAILURE, ea=-0.7).warnings)


def test_a_plan_states_its_energy_and_warns_alike(capsys):
    plan = plan_fit(100, hours=1000, stress_temp=125, use_temp=55, ea=-0.2)
    assert plan.to_dict()["warnings"] == failure_rate(**ONE_FAILURE, ea=-0.2).warnings != []
    plan.show()
    assert "Ea = −0.2 eV" in " ".join(capsys.readouterr().out.split())
