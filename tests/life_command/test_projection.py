import numpy as np
import pandas as pd
import pytest
from life_lots import estimates, on_the_line, stopped
from pytest import approx

from stressbench import life
from stressbench.core.quantities import show_fraction

POWER = {"voltage_v": "power"}
TEN_YEARS = 87_600


def oxide(exponent=-20, sign=1):
    return pd.concat(
        stopped(on_the_line(1.5, 500 * (v / 4) ** exponent, 15), voltage_v=sign * v) for v in (4, 4.4, 4.8)
    )


@pytest.mark.parametrize("ratio", [1e-5, 0.5, 1e6])
def test_area_scaling_is_the_weibulls_closed_form(ratio):
    found = life(stopped(on_the_line(1.5, 100, 20)), area_ratio=ratio).to_dict()
    beta, eta = estimates(found).values()
    scaled = found["area"]["quantiles"]
    assert scaled["eta"]["estimate"] == approx(eta * (1 / ratio) ** (1 / beta))
    assert scaled["B1"]["estimate"] == approx(
        found["quantiles"]["B1"]["estimate"] * (1 / ratio) ** (1 / beta)
    )
    assert scaled["eta"]["lower"] < scaled["eta"]["estimate"] < scaled["eta"]["upper"]


def test_the_highest_voltage_meets_the_target_exactly():
    asked = {"laws": POWER, "mission": "10 years", "area_ratio": 50}
    found = life(oxide(), target="100 ppm", **asked).to_dict()
    beta, intercept, exponent = estimates(found).values()
    highest = found["target"]["highest"]
    log_eta = np.log(TEN_YEARS) - np.log(-np.log1p(-1e-4) / 50) / beta
    assert highest["estimate"] == approx(np.exp((log_eta - intercept) / exponent), rel=1e-6)
    there = life(oxide(), use={"voltage_v": found["target"]["with_confidence"]}, **asked).to_dict()
    assert there["mission"]["fraction_failed"]["upper"] == approx(1e-4, rel=0.01)
    assert found["quantiles"] is None


def test_negative_bias_mirrors_positive():
    asked = {"laws": {"voltage_v": "exponential"}, "mission": TEN_YEARS, "target": "0.01%", "bounds": "wald"}
    plus, minus = (life(oxide(sign=sign), **asked).to_dict()["target"]["highest"] for sign in (1, -1))
    assert minus == approx({"estimate": -plus["estimate"], "lower": -plus["upper"], "upper": -plus["lower"]})


def test_no_voltage_is_named_if_life_does_not_fall_with_it(capsys):
    result = life(oxide(exponent=3), laws=POWER, mission=TEN_YEARS, target=1e-4, bounds="wald")
    result.show()
    assert result.to_dict()["target"]["highest"] is None
    assert "does not fall as voltage rises" in capsys.readouterr().out


@pytest.mark.parametrize(("volts", "far"), [(4.2, False), (3.8, False), (2, True), (9, True)])
def test_only_a_far_projection_is_warned_of(volts, far):
    found = life(oxide(), laws=POWER, use={"voltage_v": volts}, bounds="wald").to_dict()
    assert any("far beyond" in text for text in found["warnings"]) == far


def test_cells_of_different_shapes_are_warned_of():
    table = pd.concat(stopped(on_the_line(beta, 100 / v, 20), voltage_v=v) for v, beta in ((3, 0.6), (4, 4)))
    assert any("do not share one shape" in text for text in life(table, laws=POWER).to_dict()["warnings"])


def test_use_conditions_are_not_invented():
    found = life(oxide(), laws=POWER).to_dict()
    assert found["quantiles"] is None and "field_laws" not in found
    assert [cell["life"]["estimate"] for cell in found["cells"]] == approx(
        [500, 500 / 1.1**20, 500 / 1.2**20], rel=0.02
    )


@pytest.mark.parametrize(
    ("fraction", "shown"),
    [(0, "0%"), (2.77e-18, "< 0.001 ppm"), (1e-9, "0.001 ppm"), (1e-6, "1 ppm"), (0.00099999, "0.100%")],
)
def test_small_fractions_are_shown_in_ppm(fraction, shown):
    assert show_fraction(fraction) == shown
