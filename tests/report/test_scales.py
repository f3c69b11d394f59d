"""Plots are scaled to their data, and no figure is quoted past what the data can bear."""

import re

import numpy as np
import pytest

import stressbench
from stressbench.studies.life.labels import Labels


@pytest.mark.parametrize(("use", "drawn"), [(25, False), (170, True)])
def test_the_use_line_leaves_a_weibull_plot_to_its_points(use, drawn):
    spread = np.random.default_rng(1).weibull(3, (2, 12))
    table = {"temperature_c": [175] * 12 + [200] * 12, "hours": [*(400 * spread[0]), *(60 * spread[1])]}
    result = stressbench.life(
        table, laws={"temperature_c": "arrhenius"}, use={"temperature_c": use}, bounds="wald"
    )
    figure = result.figure("probability")
    share = np.ptp(np.log(table["hours"])) / np.ptp(np.log(figure.axes[0].get_xlim()))
    assert share > 0.7
    assert ("off scale" not in figure.legends[0].get_texts()[-1].get_text()) == drawn


def test_a_path_is_not_quoted_absurdly_far(capsys):
    """Change = 1e-4·t^0.25 reaches 1 at 1e16 h. The JSON says so, and the page stops at a million tests."""
    hours = [1, 10, 100, 1000]
    rows = [(unit, t, size * t**0.25) for unit, size in (("A", 1e-4),) for t in hours]
    table = dict(zip(("serial", "hours", "shift"), zip(*rows, strict=True), strict=True))
    result = stressbench.drift(table, limit="1", path="power")
    assert result.to_dict()["units"][0]["time_to_limit"] == pytest.approx(1e16, rel=0.01)
    result.show()
    shown = capsys.readouterr().out
    assert "not projected further" in shown and not re.search(r"\de1\d", shown)


def test_a_sentence_does_not_count_years_past_a_million():
    assert Labels("h").when(8760 * 1000) == "8,760,000 h (1,000 years)"
    assert Labels("h").when(3.64e14) == "> 1 million years"
