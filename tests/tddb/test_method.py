import pytest
from rehearsal import ROOT, edited, rehearse
from small_study import CELL, PARTS, STURDY, assert_safe, assert_true_to_the_parts, planted_hours, small_study

from stressbench.procedures.common.schedule import Readouts


def states(rehearsal):
    return [unit["state"] for unit in rehearsal.result["units"]]


@pytest.mark.parametrize("seed", range(4))
def test_intervals_hold_the_planted_lives_and_are_seconds_wide(tmp_path, seed):
    study = small_study(tmp_path, seed=seed)
    assert_true_to_the_parts(study)
    for unit in study.result["units"]:
        assert (unit["state"] == "failed") == (planted_hours(study, unit["name"]) < 2)
        if unit["state"] == "failed":
            assert unit["failed_by_h"] - unit["good_until_h"] < 15 / 3600
        else:
            assert unit["good_until_h"] == pytest.approx(2, abs=0.002)


def test_parts_are_ramped_and_never_lose_their_bias(tmp_path):
    study = small_study(tmp_path, parts=STURDY)
    overstress = study.bench.overstress
    assert overstress.largest_step <= 0.5 + 1e-9
    assert overstress.largest_voltage == pytest.approx(7)
    assert overstress.switched_under_load == 0
    assert_safe(study.bench)
    assert not study.bench.circuit.closed_channels()


def test_a_broken_part_leaves_the_bus_within_seconds(tmp_path):
    study = small_study(tmp_path)
    found_at = {e.message.split()[0]: e.elapsed_s for e in study.file.events if e.kind == "failure"}
    assert found_at
    for name, elapsed in found_at.items():
        assert 0 < elapsed - study.bench.parts.unit(name).broke_at < 5
    assert study.bench.overstress.largest_current <= 100e-6 * 1.001


def test_shorts_and_opens_are_listed_and_not_fitted(tmp_path):
    study = small_study(tmp_path, parts=PARTS | {"shorts": 0.2, "opens": 0.2}, cells=[CELL | {"units": 20}])
    result = study.result
    for unit in result["units"]:
        truth = study.bench.parts.unit(unit["name"]).state
        assert (unit["state"] if unit["state"] in ("short", "open") else None) == (
            truth if truth in ("short", "open") else None
        )
    screened = sum(state in ("short", "open") for state in states(study))
    assert screened >= 4
    assert result["life"]["units"] == 20 - screened


@pytest.mark.parametrize(
    ("criterion", "setting"), [("step", {"step": 10}), ("noise", {"noise": "4 %", "samples": 12})]
)
def test_soft_breakdown_is_found_long_before_the_limit(tmp_path, criterion, setting):
    parts = PARTS | {"soft_breakdowns": 1, "soft_life": 1e5, "leakage": "1 nA"}
    study = small_study(tmp_path, parts=parts, breakdown={"current": "10 uA"} | setting, precheck=None)
    assert {unit["remark"] for unit in study.result["units"] if unit["state"] == "failed"} == {criterion}
    assert_true_to_the_parts(study)


def test_charge_to_breakdown_is_current_times_time(tmp_path):
    study = small_study(tmp_path, parts=PARTS | {"noise": 0})
    failed = [unit for unit in study.result["units"] if unit["state"] == "failed"]
    assert failed
    for unit in failed:
        current = next(r.value for r in study.file.readings("current_a", unit["name"]) if r.phase == "stress")
        assert unit["charge_to_breakdown"] == pytest.approx(
            current * planted_hours(study, unit["name"]) * 3600, rel=0.01
        )


def test_more_units_than_sockets_go_in_batches_with_a_cool_chamber(tmp_path):
    study = small_study(tmp_path, parts=STURDY, cells=[CELL | {"units": 22, "duration": "1 min"}])
    assert [prompt.split(",")[0] for prompt in study.events("prompt")] == [
        "Put units A01 to A20 in sockets 1 to 20",
        "Put units A21 to A22 in sockets 1 to 2",
    ]
    asked_at = [event.elapsed_s for event in study.file.events if event.kind == "prompt"][1]
    assert [r.value for r in study.file.readings("temperature_c") if r.elapsed_s <= asked_at][-1] < 80
    assert states(study) == ["survived"] * 22


def test_a_lone_smu_takes_parts_one_by_one_at_either_polarity(tmp_path):
    cell = {"voltage": "-7 V", "units": 3, "duration": "3 h", "serials": ["W1-07", "W1-08", "웨이퍼 9"]}
    parts = PARTS | {"at": {"voltage": "7 V", "temperature": "25 C"}}
    recipe = edited("tddb-quick.yaml", tmp_path, cells=[cell], readouts=["1 h"], simulation={"parts": parts})
    study = rehearse(recipe, "probe", tmp_path / "a.run")
    assert len(study.events("prompt")) == 3
    assert "failed" in states(study)
    assert_true_to_the_parts(study)


@pytest.mark.parametrize("station", ["probe", "probe-2450", "probe-2600b", "probe-b2900"])
def test_the_quick_recipe_runs_on_every_smu_without_a_prompt(tmp_path, station):
    study = rehearse(ROOT / "recipes/tddb-quick.yaml", station, tmp_path / "a.run")
    assert not study.events("prompt")
    assert 60 < study.file.elapsed_s < 70
    result = study.result
    assert result["complete"] and result["life"] is None and result["reason"]
    assert len(list(study.file.readings("current_a"))) > 100


def test_a_seed_gives_the_same_readings_and_another_seed_others(tmp_path):
    folders = [tmp_path / name for name in "abc"]
    for folder in folders:
        folder.mkdir()
    first, again, other = (
        list(small_study(f, seed=s).file.readings()) for f, s in zip(folders, (7, 7, 8), strict=True)
    )
    assert first == again != other


def test_readout_schedules():
    assert Readouts(spacing="linear", count=4).times(100) == [25, 50, 75, 100]
    assert Readouts(spacing="logarithmic", count=4).times(1000) == pytest.approx([1, 10, 100, 1000])
    assert Readouts.model_validate(["1 s", "5 s", "2 min"]).times(60) == [1, 5, 60]
    assert Readouts(spacing="continuous", every="2 s").next_after(4.1, 60) == 6


@pytest.mark.parametrize("criterion", [{"noise": "5 %"}, {"step": 1.05}])
def test_a_breakdown_that_calls_its_own_readout_does_not_shorten_the_fitted_life(tmp_path, criterion):
    """Where a soft breakdown could have gone unseen, an interval runs between readouts that would have been
    made anyway: those of the schedule, and those that other parts called."""
    parts = PARTS | {"noise": 0}
    study = small_study(tmp_path, parts=parts, seed=3, breakdown={"current": "10 uA"} | criterion)
    lives = {unit["name"]: planted_hours(study, unit["name"]) for unit in study.result["units"]}
    failed = [unit for unit in study.result["units"] if unit["state"] == "failed"]
    assert len(failed) >= 3
    for unit in failed:
        life, looks = lives[unit["name"]], [0, 0.5, 1, 1.5, 2, *lives.values()]
        expected = max(look for look in looks if look < life), min(look for look in looks if look > life)
        assert (unit["good_until_h"], unit["failed_by_h"]) == pytest.approx(expected, abs=0.005)
        assert unit["found_at_h"] == pytest.approx(life, abs=0.005)
        current = next(r.value for r in study.file.readings("current_a", unit["name"]) if r.phase == "stress")
        assert unit["charge_to_breakdown"] == pytest.approx(current * life * 3600, rel=0.02)
