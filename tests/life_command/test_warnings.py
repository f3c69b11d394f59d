"""Results that are less sure than they look say so."""

import numpy as np
import pytest
from life_lots import on_the_line, stopped

from stressbench import failure_rate, life


def warned(result, words):
    return any(words in text for text in result.to_dict()["warnings"])


def test_combined_modes_warn_of_their_bounds():
    frame = stopped(on_the_line(2, 100, 60), mode=np.resize(["wire", "oxide"], 60))
    assert warned(life(frame), "combined modes' bounds are not calibrated")


@pytest.mark.parametrize(
    ("bounds", "units", "warns"),
    [("wald", 100, True), ("wald", 300, False), ("likelihood", 40, True), ("calibrated", 10, False)],
)
def test_uncalibrated_bounds_warn_until_they_hold(bounds, units, warns):
    assert warned(life(stopped(on_the_line(2, 100, units)), bounds=bounds), "too narrow") == warns


def test_a_b_life_at_the_end_of_a_test_with_few_failures():
    assert warned(life(stopped(on_the_line(2, 100, 50), end=33)), "B10 lies at the end of the test")


def test_a_mission_fitted_to_three_failures():
    frame = stopped(on_the_line(2, 100, 50), end=26)
    assert warned(failure_rate(frame, beta="fit", mission=20), "With only 3 failures")


@pytest.mark.parametrize(
    ("law", "levels"),
    [("power", [5, 6]), ("reciprocal", [5, 6]), ("exponential", [-5, -6]), ("sqrt", [5, 6])],
)
def test_life_that_grows_with_stress(law, levels):
    lives = np.concatenate([on_the_line(2, 100, 15), on_the_line(2, 900, 15)])
    for order, warns in ((levels, True), (levels[::-1], False)):
        frame = stopped(lives, voltage_v=np.repeat(order, 15))
        assert warned(life(frame, laws={"voltage_v": law}), "life grows with voltage") == warns
