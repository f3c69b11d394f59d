"""The test that pooled lots agree, in `life` and `failure-rate`."""

import numpy as np
import pandas as pd
from life_lots import on_the_line, stopped
from pytest import approx
from scipy import stats

from stressbench import failure_rate, life
from stressbench.analysis.life.data import LifeData
from stressbench.analysis.lot_agreement import lives_agree, rates_agree

HTOL = {"stress_temp": 125, "use_temp": 55, "ea": 0.7}


def htol(failures, **columns):
    lots = list("ABCD")[: len(failures)]
    return pd.DataFrame({"lot": lots, "units": 77, "hours": 1000, "failures": failures} | columns)


def three_lots(*shapes_and_lives):
    lives = np.concatenate([on_the_line(beta, eta, 25) for beta, eta in shapes_and_lives])
    return stopped(lives, lot=np.repeat(["A", "B", "C"], 25))


def test_a_maverick_lot_is_named_under_the_headline_with_its_own_rate(capsys):
    result = failure_rate(htol([0, 0, 0, 9]), **HTOL)
    agreement = result.to_dict()["lot_agreement"]
    assert (agreement["agree"], agreement["odd_lot"]) == (False, "D")
    assert agreement["p_value"] == approx(3 * 4 * 0.25**9)  # three tests; any of four lots; all nine in one
    assert agreement["lots"]["D"]["fit"] == approx(
        1e9 * stats.chi2.ppf(0.9, 20) / 2 / 77_000 / 77.645, rel=1e-4
    )
    assert "Lot D" in result.warnings[0] and "2,376 FIT" in result.warnings[0]
    result.show()
    assert capsys.readouterr().out.splitlines()[2].startswith("The lots disagree")


def test_a_hotter_lot_may_fail_more():
    frame = htol([1, 1, 12], temperature=[125, 125, 175])
    assert failure_rate(frame, use_temp=55, ea=0.7).to_dict()["lot_agreement"]["agree"]
    assert not failure_rate(frame, use_temp=55, ea=0.05).to_dict()["lot_agreement"]["agree"]


def test_there_is_nothing_to_compare_without_failures_or_a_second_lot():
    assert failure_rate(htol([0, 0, 0])).to_dict()["lot_agreement"] is None
    assert failure_rate(htol([5])).to_dict()["lot_agreement"] is None


def test_a_lot_that_is_too_good_is_named_beside_the_worst():
    (warning, *_) = failure_rate(htol([0, 20, 22, 21])).warnings
    assert "Lot A did best" in warning and "Lot C did worst" in warning


def test_scatter_among_many_lots_is_seen_though_none_stands_out():
    assert not rates_agree(np.arange(60), np.resize([21, 39], 60), np.ones(60)).agree


def test_a_short_lived_lot_is_named_and_each_lot_gets_its_own_fit():
    result = life(three_lots((3, 1000), (3, 300), (3, 950))).to_dict()
    agreement = result["lot_agreement"]
    assert agreement["odd_lot"] == "B" and result["parameters"]["beta"]["upper"] < 2.3
    assert [lot["parameters"]["beta"]["estimate"] for lot in agreement["lots"].values()] == approx(
        [3] * 3, rel=0.08
    )
    assert "Lot B did worst" in result["warnings"][0] and "η = 299" in result["warnings"][0]


def test_a_lot_with_early_failures_is_named_though_its_mean_life_is_usual():
    assert life(three_lots((4, 1000), (4, 1000), (0.6, 800))).to_dict()["lot_agreement"]["odd_lot"] == "C"


def test_lots_that_are_alike_or_fitted_apart_get_no_warning():
    assert life(three_lots((3, 1000), (3, 1100), (3, 950))).to_dict()["warnings"] == []
    groups = life(three_lots((3, 1000), (3, 300), (3, 950)), by="lot").to_dict()["groups"]
    assert [group["warnings"] for group in groups.values()] == [[], [], []]


def test_lots_are_compared_after_the_law():
    frame = three_lots((3, 1000), (3, 1000 * 1.2**-8), (3, 1000 * 1.4**-8)).assign(v=np.repeat([5, 6, 7], 25))
    assert life(frame, laws={"v": "power"}).to_dict()["lot_agreement"]["agree"]


def test_false_alarms_are_rarer_than_one_in_twenty():
    random, lots = np.random.default_rng(1), np.repeat(["a", "b", "c"], 20)
    rates = [rates_agree(list("abc"), random.poisson([5, 10, 40]), [5, 10, 40]).agree for _ in range(400)]
    lives = [
        lives_agree(LifeData(times, times, np.ones(60), lots=lots), lambda age: -np.expm1(-(age**2))).agree
        for times in random.weibull(2, (400, 60))
    ]
    assert 0.95 < np.mean(rates) < 1 and 0.95 < np.mean(lives) < 1


def test_lots_are_compared_in_a_readout_table():
    frame = pd.DataFrame({"lot": list("AAABBB"), "readout": [168, 500, 1000] * 2})
    frame = frame.assign(failures=[0, 1, 0, 6, 5, 4], units=[77, 77, 76, 77, 71, 66])
    for result in (life(frame), failure_rate(frame)):
        assert result.to_dict()["lot_agreement"]["odd_lot"] == "B"
