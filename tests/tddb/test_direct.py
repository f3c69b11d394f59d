"""Parts that each have an SMU to themselves."""

import json
from itertools import pairwise

import pytest
from rehearsal import STATIONS, rehearse, resume
from small_study import CELL, PARTS, STURDY, assert_safe, assert_true_to_the_parts, small_recipe

import stressbench

FOUR = CELL | {"units": 4}
ETA_S = 6.0
BRIEF = {
    "beta": 1.5,
    "eta": f"{ETA_S} s",
    "at": {"voltage": "3.6 V", "temperature": "25 C"},
    "leakage": "1 uA",
}
SOFT = BRIEF | {"soft_breakdowns": 1, "soft_life": 0.5}


def in_parallel(folder, station="four-channels", kill_after=(), **changes):
    recipe = small_recipe(folder, **{"cells": [FOUR]} | changes)
    return rehearse(recipe, station, folder / "a.run", kill_after=kill_after)


def brief(folder, station="four-channels", parts=BRIEF, kill_after=(), faults=(), every="50 ms", **criteria):
    """Lives of seconds, at room temperature."""
    recipe = {
        "procedure": "tddb",
        "use": {"voltage": "1.2 V"},
        "cells": [{"voltage": "-3.6 V", "units": 4, "duration": "25 s"}],
        "readouts": {"every": every},
        "compliance": "1 mA",
        "breakdown": {"current": "100 uA"} | criteria,
        "simulation": {"parts": parts, "faults": list(faults)},
    }
    (folder / "brief.yaml").write_text(json.dumps(recipe))
    return rehearse(folder / "brief.yaml", station, folder / "a.run", kill_after=kill_after)


def assert_holds(interval_h, planted, widest_s):
    """The slack is for the stress between the top of a ramp and its read-back."""
    low, high = (hours * 3600 for hours in interval_h)
    assert low - 1e-3 <= planted * ETA_S <= high + 0.05
    assert high - low < widest_s


def assert_lives(study, widest_s, life="first_breakdown"):
    for unit in study.result["units"]:
        planted = getattr(study.bench.parts.unit(unit["name"]), life)
        assert_holds((unit["good_until_h"], unit["failed_by_h"]), planted, widest_s)


def test_four_parts_take_the_time_of_one_and_each_is_timed_alone(tmp_path):
    study = in_parallel(tmp_path)
    assert len(study.events("prompt")) == 1
    assert study.file.elapsed_s < 3.5 * 3600
    assert {unit["state"] for unit in study.result["units"]} == {"failed", "survived"}
    assert_true_to_the_parts(study)
    for unit in study.result["units"]:
        if unit["state"] == "failed":
            assert unit["failed_by_h"] - unit["good_until_h"] < 2 / 3600
            assert unit["exposure"] == pytest.approx(unit["failed_by_h"], abs=1 / 3600)
    assert study.stopped is None and study.bench.overstress.largest_step <= 0.5 + 1e-9
    assert_safe(study.bench)


def test_a_killed_run_resumes_to_the_same_lives(tmp_path):
    study = in_parallel(tmp_path, kill_after=range(200))
    for commit in (study.commits - 3, study.commits - 6):
        resumed = resume(study.killed[commit])
        assert resumed.result["complete"]
        assert [u["state"] for u in resumed.result["units"]] == [u["state"] for u in study.result["units"]]
        assert_true_to_the_parts(resumed)


@pytest.mark.parametrize("use", ["3.3 V", "6.9 V"])
def test_an_empty_or_shorted_socket_is_no_survivor(tmp_path, use):
    study = in_parallel(
        tmp_path,
        parts=STURDY | {"opens": 0.3, "shorts": 0.3},
        use={"voltage": use},
        cells=[FOUR | {"units": 10, "duration": "1 min"}],
    )
    states = {unit["name"]: unit["state"] for unit in study.result["units"]}
    assert set(states.values()) == {"open", "short", "survived"}
    assert states == {name: study.bench.parts.unit(name).state.replace("good", "survived") for name in states}


@pytest.mark.parametrize("every", ["50 ms", "2 s"])
def test_a_channel_that_loses_power_earns_no_stress(tmp_path, every):
    fault = {"at": "27 s", "role": "smu-3", "kind": "power-cycle"}
    study = brief(tmp_path, parts=BRIEF | {"eta": "1e6 s"}, faults=[fault], every=every)
    assert "lost its settings" in study.stopped
    assert_safe(study.bench)
    for unit in study.result["units"]:
        assert 1 < unit["exposure"] * 3600 <= study.bench.parts.unit(unit["name"]).damage * 1e6


@pytest.mark.parametrize("station", ["four-channels", "probe-b2900", "probe"])
def test_sampling_times_a_breakdown_to_one_reading(tmp_path, station):
    study = brief(tmp_path, station, parts=BRIEF)
    assert_lives(study, 0.5 if station == "four-channels" else 0.25)  # there, one waits for another's ramp
    assert_safe(study.bench)


def test_an_smu_with_a_clock_samples_every_millisecond(tmp_path):
    study = brief(tmp_path, "probe-2600b", parts=BRIEF | {"eta": "0.3 s"}, every="1 ms")
    times = [r.stress_s for r in study.file.readings("current_a", "A02") if r.phase == "stress"]
    gaps = sorted(later - earlier for earlier, later in pairwise(times))
    assert gaps[len(gaps) // 2] == pytest.approx(1e-3, rel=0.01)


def test_the_variance_finds_what_no_step_shows(tmp_path):
    quiet = SOFT | {"noise": "0.05 %", "soft_noise": "4 %", "soft_step": 1, "soft_life": 1e5}
    study = brief(tmp_path, "probe-2600b", parts=quiet, variance=500, step=2, noise="20 %")
    assert {unit["remark"] for unit in study.result["units"]} == {"variance"}
    assert_lives(study, 1.0)


def test_low_voltage_leakage_ends_the_stress_and_its_checks_are_no_stress_time(tmp_path):
    parts = SOFT | {"soft_step": 4, "soft_noise": "1 %", "soft_life": 1e5}
    study = brief(tmp_path, parts=parts, leakage={"step": 3, "every": "2 s", "voltage": "1 V"})
    assert {unit["remark"] for unit in study.result["units"]} == {"low-voltage leakage"}
    assert_lives(study, 3.5)
    for unit in study.result["units"]:
        aged_s = study.bench.parts.unit(unit["name"]).damage * ETA_S
        assert unit["exposure"] * 3600 == pytest.approx(aged_s, rel=0.03)


@pytest.mark.parametrize(
    ("wiring", "message"),
    [
        ({"direct": ["smu-1", "smu-1"]}, "'smu-1' is wired twice"),
        ({"direct": ["smu-1", "smu2"]}, "there is no role 'smu2'"),
        ({"direct": ["smu-1", "chamber"]}, "needs an SMU as 'chamber'"),
        ({"direct": ["smu-1"], "lines": {"smu-1": "1A01"}}, "can't be on `lines`"),
    ],
)
def test_wrong_wiring_is_refused(tmp_path, wiring, message):
    text = STATIONS.read_text("utf-8").replace(
        "wiring:\n      direct: [smu-1, smu-2, smu-3, smu-4]", f"wiring: {json.dumps(wiring)}"
    )
    (tmp_path / "stations.yaml").write_text(text, "utf-8")
    with pytest.raises(stressbench.InputError, match=message):
        stressbench.check(
            small_recipe(tmp_path, parts=PARTS), "four-channels", stations=tmp_path / "stations.yaml"
        )


def test_a_stress_bus_refuses_the_criteria_that_it_cannot_apply(tmp_path):
    recipe = small_recipe(tmp_path, breakdown={"current": "10 uA", "variance": 500})
    with pytest.raises(stressbench.InputError, match="variance: this needs an SMU for each part"):
        stressbench.check(recipe, "tddb", stations=STATIONS)
