"""Every fault that a recipe can rehearse: the parts end safe, none is blamed, and the run can go on."""

import re

import pytest
from rehearsal import edited, rehearse, resume
from small_study import STURDY, UNDER_STRESS, assert_safe, assert_true_to_the_parts, small_recipe, small_study

PASSING = ["timeout", "late-reply", "garbled-reply", "partial-reply", "dropped-connection"]


def fault(kind, role=None, **more):
    return {"kind": kind, "at": UNDER_STRESS, **({"role": role} if role else {}), **more}


@pytest.mark.parametrize("kind", PASSING)
def test_a_passing_fault_is_retried_and_logged(tmp_path, kind):
    study = small_study(tmp_path, [fault(kind, role) for role in ("stress", "meter", "switch", "chamber")])
    assert study.stopped is None
    assert {message.split()[0] for message in study.events("retry")} == {
        "stress",
        "meter",
        "switch",
        "chamber",
    }
    assert_true_to_the_parts(study)
    for reading in study.file.readings("temperature_c"):
        assert 20 < reading.value < 252


def stuck(channel, how, visible):
    return fault("stuck-relay", "switch", channel=channel, stuck=how, visible=visible)


STOPPING = {
    "stress power": (fault("power-cycle", "stress"), "lost its settings"),
    "meter power": (fault("power-cycle", "meter"), "lost its settings"),
    "switch power": (fault("power-cycle", "switch"), "not as it was set"),
    "chamber power": (fault("power-cycle", "chamber"), "set point"),
    "interlock": (fault("interlock-open", "stress"), "interlock"),
    "dead chamber": (fault("timeout", "chamber", duration="1 day"), "no reply"),
    "never settles": (fault("chamber-never-settles", "chamber"), "did not settle|past the station's limit"),
    "disk": (fault("disk-full"), "disk"),
    "relay seen open": (stuck("1B02", "open", True), "1B02"),
    "relay seen closed": (stuck("1A02", "closed", True), "1A02"),
    "meter relay welded": (stuck("1B02", "closed", False), "stuck closed"),
    "meter relay dead": (stuck("1B02", "open", False), "stuck open"),
    "bus relay dead": (stuck("1A02", "open", False), "stuck open"),
}


@pytest.mark.parametrize("name", STOPPING)
def test_a_lasting_fault_ends_safe_blames_no_part_and_resumes(tmp_path, name):
    injected, reason = STOPPING[name]
    study = small_study(tmp_path, [injected], STURDY, readouts={"spacing": "linear", "count": 20})
    assert study.stopped and "stressbench resume" in study.stopped
    assert re.search(reason, study.events("stopped")[0])
    assert_safe(study.bench)
    assert study.result["complete"] is False

    resumed = resume(study.path)
    assert resumed.stopped is None
    result = resumed.result
    assert result["complete"]
    assert {unit["state"] for unit in result["units"]} <= {"survived", "withdrawn"}
    for unit in result["units"]:  # credited with no more stress than the part really had
        received_h = resumed.bench.parts.unit(unit["name"]).damage * 1e9
        assert unit["good_until_h"] <= received_h * 1.005


@pytest.mark.parametrize("seed", range(1, 5))
@pytest.mark.parametrize("channel", ["1A02", "1B02"])
def test_a_welded_relay_never_turns_one_breakdown_into_several(tmp_path, channel, seed):
    study = small_study(tmp_path, [stuck(channel, "closed", False) | {"at": "1.05 h"}], seed=seed)
    finished = resume(study.path)
    for unit in finished.result["units"]:
        truth = (finished.bench or study.bench).parts.unit(unit["name"]).state
        assert (unit["state"] == "failed") == (truth == "hard")


def test_an_excursion_holds_the_run_and_its_time_does_not_count(tmp_path):
    study = small_study(tmp_path, [fault("chamber-drift", "chamber", by="-20 C", duration="30 min")], STURDY)
    assert study.stopped is None and len(study.events("hold")) == 1
    assert study.file.elapsed_s > (1 + 2 + 0.5 + 0.25) * 3600
    for unit in study.result["units"]:
        assert study.bench.parts.unit(unit["name"]).damage * 1e9 == pytest.approx(2, rel=0.01)
        assert unit["good_until_h"] == pytest.approx(2, abs=0.002)


def test_a_dead_source_does_not_keep_the_others_from_being_made_safe(tmp_path):
    study = small_study(tmp_path, [fault("timeout", "stress", duration="1 day")], STURDY)
    assert "CHECK THE BENCH BY HAND: stress" in study.stopped
    assert study.bench.circuit.source("meter").volts == 0
    assert not any(study.bench.circuit.volts)  # the switch has taken the parts off the live bus
    study.bench.advance(3 * 3600)
    assert study.bench.climate.temperature < 30


@pytest.mark.parametrize("station", ["probe", "probe-2450", "probe-2600b", "probe-b2900"])
def test_a_source_whose_replies_are_lost_is_still_told_to_switch_off(tmp_path, station):
    mute = fault("garbled-reply", "stress", at="20 s", duration="1 day")
    recipe = edited("tddb-quick.yaml", tmp_path, simulation={"faults": [mute]})
    study = rehearse(recipe, station, tmp_path / "a.run")
    assert study.bench.overstress.largest_voltage == 7
    assert "CHECK THE BENCH BY HAND: stress" in study.stopped
    assert_safe(study.bench)


def test_a_full_disk_loses_no_reading(tmp_path):
    often = {"readouts": {"spacing": "linear", "count": 40}}
    (tmp_path / "whole").mkdir()
    whole = list(small_study(tmp_path / "whole", (), STURDY, **often).file.readings())
    study = small_study(tmp_path, [fault("disk-full")], STURDY, **often)
    stopped_at = next(event.elapsed_s for event in study.file.events if event.kind == "stopped")
    assert list(study.file.readings()) == [reading for reading in whole if reading.elapsed_s <= stopped_at]


def test_the_command_says_why_and_exits_with_3(cli, tmp_path):
    recipe = small_recipe(tmp_path, [fault("interlock-open", "stress")])
    outcome = cli("run", recipe, "--station", "tddb", "--dry-run", "--out", tmp_path / "a.run", "--json")
    assert outcome.status == 3 and "interlock" in outcome.err and outcome.json["complete"] is False
    assert cli("report", tmp_path / "a.run", "--out", tmp_path / "a.html").status == 0
    assert "INCOMPLETE" in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert cli("resume", tmp_path / "a.run", "--json").json["complete"] is True
