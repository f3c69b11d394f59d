"""Wafer-level TDDB: dies, areas, two lives of one part, and results in seconds."""

import json
import math

import numpy as np
import pytest
from rehearsal import STATIONS, rehearse, resume
from scipy import stats

import stressbench
from stressbench.analysis.life.data import LifeData
from stressbench.procedures.tddb.area_scaling import AreaCheck
from stressbench.runfile.reader import RunFile

ETA_S = 3.0
PARTS = {
    "beta": 2,
    "eta": f"{ETA_S} s",
    "at": {"voltage": "3.6 V", "temperature": "125 C"},
    "leakage": "100 nA",
}
CELL = {"voltage": "3.6 V", "temperature": "125 C", "duration": "30 s"}
RECIPE = {
    "procedure": "tddb",
    "oxide": {"area": "100 um2"},
    "use": {"voltage": "1.2 V", "temperature": "125 C"},
    "soak": {"time": "1 h"},
    "readouts": {"every": "0.1 s"},
    "compliance": "1 mA",
    "breakdown": {"current": "100 uA", "step": 2, "stop_at": "hard"},
    "simulation": {
        "parts": PARTS | {"soft_breakdowns": 0.6, "soft_step": 3, "soft_noise": "2 %", "soft_life": 1}
    },
}


def dies(row, count):
    return {"units": count, "dies": [[x - 2, row] for x in range(count)]}


def written(folder, **keys):
    (folder / "wafer.yaml").write_text(json.dumps(RECIPE | keys))
    return folder / "wafer.yaml"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wafer")
    cells = [CELL | dies(0, 6), CELL | dies(-1, 6) | {"area": "900 um2"}]
    return rehearse(written(folder, cells=cells), "wafer", folder / "a.run", kill_after=range(60, 400, 7))


def assert_both_lives_hold(study):
    for unit in study.result["units"]:
        part = study.bench.parts.unit(unit["name"])
        lives = [(unit, part.hard_breakdown)]
        if unit["soft_breakdown"]:
            lives.append((unit["soft_breakdown"], part.first_breakdown))
        else:
            assert part.hard_breakdown - part.first_breakdown < 0.6 / ETA_S
        for interval, planted in lives:
            low, high = interval["good_until_h"] * 3600, interval["failed_by_h"] * 3600
            assert low * 0.98 <= planted * ETA_S <= high * 1.03 + 0.01  # the chuck is within a degree


def test_the_chuck_stays_hot_and_the_probes_land_after_the_soak(study):
    prompts = study.events("prompt")
    assert prompts.count("Set chamber to 125 °C.") == 1
    landings = [prompt for prompt in prompts if prompt.startswith("Land")]
    assert landings[7].startswith("Land the probes on B02 on die X-1 Y-1, for 3.6 V, 125 °C, 900 µm²")
    assert len(landings) == 12 and prompts.index(landings[0]) > prompts.index("Set chamber to 125 °C.")
    assert study.result["units"][7]["die"] == {"x": -1, "y": -1}


def test_soft_and_hard_breakdown_are_two_lives_of_one_part(study):
    assert_both_lives_hold(study)
    result = study.result
    assert 3 < result["soft_breakdowns"] == sum(bool(unit["soft_breakdown"]) for unit in result["units"]) < 12
    assert result["first_breakdown"]["units"] == result["life"]["units"] == 12


def test_t63_and_qbd_are_those_of_an_independent_fit(study):
    for cell in study.result["cells"]:
        units = [unit for unit in study.result["units"] if unit["stress"] == cell["stress"]]
        for key, estimate in (("time_to_breakdown_s", "t63_s"), ("charge_to_breakdown", "qbd63_c")):
            scale = stats.weibull_min.fit([unit[key] * 1e3 for unit in units], floc=0)[2] / 1e3
            assert cell[estimate]["estimate"] == pytest.approx(scale, rel=0.02)
        per_cm2 = cell["qbd63_c"]["estimate"] / (units[0]["area_m2"] * 1e4)
        assert cell["qbd63_c_per_cm2"]["estimate"] == pytest.approx(per_cm2)


def test_the_report_has_the_map_and_both_lives(study, tmp_path):
    stressbench.analyze(study.file.path).write_report(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    for text in ("Wafer map", "t63 (s)", "Soft breakdown (s)", "Life scales with area as β predicts"):
        assert text in page


def test_a_kill_between_the_two_breakdowns_loses_neither(study):
    def is_between(path):
        findings = RunFile(path).findings("unit").values()
        return any(unit["state"] == "stressed" and "soft" in unit for unit in findings)

    resumed = resume(next(path for path in reversed(study.killed.values()) if is_between(path)))
    assert resumed.result["complete"] and resumed.result["soft_breakdowns"] == study.result["soft_breakdowns"]
    assert_both_lives_hold(resumed)


def test_areas_that_do_not_scale_with_beta_give_no_pass(tmp_path):
    keys = {
        "cells": [CELL | dies(0, 6), CELL | dies(1, 6) | {"area": "10000 um2"}],
        "use": {"voltage": "3 V", "temperature": "125 C"},
        "breakdown": {"current": "100 uA"},
        "precheck": {"short_above": "90 uA"},
        "target": {"life": "1 ms", "failed": "10 %", "area": "20000 um2"},
        "simulation": {"parts": PARTS | {"area_exponent": 0.05, "leakage": "10 nA"}},
    }
    result = rehearse(written(tmp_path, **keys), "wafer", tmp_path / "a.run").result
    statuses = [requirement["status"] for requirement in result["requirements"]]
    assert statuses[:2] == ["met", "missing"] and "they disagree" in result["headline"]
    assert result["verdict"] is None and not result["area_scaling"]["agrees"]


def test_the_area_test_is_the_likelihood_ratio_of_the_closed_form():
    """With exact lives and a given β, the best scale has a closed form, so β alone is searched."""
    area = np.repeat([1.0, 30.0], 25)
    lives = np.random.default_rng(4).weibull(1.5, 50) * area**-0.5

    def most_likely(weights):
        def at(beta):
            rate = weights(lives**beta)
            return np.sum(np.log(rate * beta) + (beta - 1) * np.log(lives) - rate * lives**beta)

        return max(map(at, np.linspace(0.8, 2.5, 1700)))

    free = most_likely(lambda powers: np.repeat(1 / powers.reshape(2, 25).mean(axis=1), 25))
    tied = most_likely(lambda powers: area / np.mean(area * powers))
    data = LifeData(lives, lives * (1 + 1e-6), np.ones(50), {"area_um2": area})
    check = AreaCheck.of(data, {"area_um2": "power"}, 0.9, "likelihood")
    assert check.p_value == pytest.approx(math.erfc(math.sqrt(free - tied)), rel=0.01)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cells": [CELL | dies(0, 2) | {"units": 3}]}, "there are 2 for 3 units"),
        ({"cells": [CELL | dies(0, 2), CELL | {"units": 2}]}, "give every cell its `dies`"),
        ({"cells": [CELL | {"units": 1, "dies": [[1, 2, 3]]}]}, "dies"),
        ({"cells": [CELL | {"units": 1, "area": "1 um2"}], "oxide": {}}, "so this needs one too"),
        ({"breakdown": {"current": "1 uA", "stop_at": "hard"}}, "nothing would time the soft"),
        ({"breakdown": {"current": "1 uA", "leakage": {"step": 2, "voltage": "4 V"}}}, "below every cell's"),
    ],
)
def test_a_wrong_recipe_is_refused(tmp_path, keys, message):
    recipe = written(tmp_path, **{"cells": [CELL | {"units": 1}]} | keys)
    with pytest.raises(stressbench.InputError, match=message):
        stressbench.check(recipe, "wafer", stations=STATIONS)
