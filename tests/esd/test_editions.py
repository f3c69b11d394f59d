"""JS-001-2017's lowest level, and the AEC forms of the ESD tests."""

import pytest
from esd_stations import station_with
from rehearsal import edited, rehearse

import stressbench
from stressbench.core.errors import InputError

TRIPLE = "name: Triple\ndiscrete: true\npins: {1: {type: signal}, 2: {type: signal}, 3: {type: signal}}\n"
AEC_CDM = {"edition": "aec-q100", "target": "500 V", "corner_pins": [1, 3], "corner_target": "750 V"}


def recipe(model, folder, parts, **changes):
    (folder / "part.yaml").write_text(TRIPLE, encoding="utf-8")
    plain = {"device": "part.yaml", "post_test": "entered"} | dict.fromkeys(
        ("target", "expected", "up_to", "leakage")
    )
    return edited(f"{model}-classify.yaml", folder, **plain | changes, simulation={"parts": parts})


def classify(model, folder, parts, kill_after=(), **changes):
    path, stations = recipe(model, folder, parts, **changes), station_with(model, folder)
    return rehearse(path, model, folder / "a.run", stations=stations, kill_after=kill_after)


@pytest.mark.parametrize(
    ("edition", "threshold", "name"), [("JS-001-2017", 30, "0Z"), ("JS-001-2017", 90, "0A"), (None, 30, "0A")]
)
def test_class_0z_is_of_the_edition_that_has_50_v(edition, threshold, name, tmp_path):
    result = classify(
        "hbm", tmp_path, {"fails_at": f"{threshold} V"}, edition=edition, expected="250 V"
    ).result
    assert result["class"] == name
    assert result["edition"].endswith(edition or "2014")


@pytest.mark.parametrize(("rules", "verdict"), [({}, "pass"), ({"peak_at_50_v": ["36 mA", "40 mA"]}, "fail")])
def test_a_tester_is_verified_at_50_v(rules, verdict, tmp_path):
    """50 V through 1.5 kΩ is 33 mA."""
    path = edited("hbm-verify.yaml", tmp_path, levels=["50 V"], check="routine", rules=rules)
    result = rehearse(path, "hbm", tmp_path / "a.run").result
    assert (result["verdict"], result["standard"]) == (verdict, "ANSI/ESDA/JEDEC JS-001-2017")
    assert result["rules"][0]["evidence"] == ("recipe" if rules else "second hand")


@pytest.mark.parametrize(
    ("weak_pins", "verdict", "name", "corners", "last_pulses"),
    [
        ({2: "650 V"}, "pass", "C2a", 750, 12),
        ({3: "650 V"}, "fail", "C2", 500, 12),
        ({}, "pass", "C2b", 750, 18),
        ({2: "400 V"}, "fail", "C1", 250, 18),
    ],
)
def test_corner_pins_have_their_own_target(weak_pins, verdict, name, corners, last_pulses, tmp_path):
    parts = {"fails_at": "3 kV", "weak_pins": weak_pins}
    run = classify("cdm", tmp_path, parts, **AEC_CDM, levels=["250 V", "500 V", "750 V"], expected="1 kV")
    result = run.result
    assert (result["verdict"], result["class"], result["corners_withstand"]) == (verdict, name, corners)
    assert list(run.bench.parts.pulses.values())[-1] == last_pulses  # pins × 2 polarities × 3 discharges
    assert any("recalled" in warning and "discharges" in warning for warning in result["warnings"])


def test_a_corner_sample_resumes_and_its_failure_can_be_added_later(tmp_path):
    run = classify("cdm", tmp_path, {"fails_at": "3 kV"}, kill_after=[400], **AEC_CDM, levels=["500 V"])
    assert run.result["verdict"] == "pass"
    last = run.result["units"][-1]
    assert (last["corners_only"], last["level"]) == (True, 750)
    result = stressbench.post_test(run.path, failed=[last["unit"]], reason="Final test").to_dict()
    assert [requirement["status"] for requirement in result["requirements"][:2]] == ["met", "failed"]


def test_aec_skips_no_level(tmp_path):
    keys = {"edition": "AEC-Q100-002", "target": "2 kV", "expected": "4 kV"}
    result = classify("hbm", tmp_path, {"fails_at": "5 kV"}, **keys, levels=["500 V", "2 kV"]).result
    assert [level["level"] for level in result["levels"]] == [500, 2000]
    assert (result["verdict"], result["class"]) == (None, None)
    assert "skip 1000 V" in result["reason"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"retest": True}, "no retest"),
        ({"edition": "JS-001"}, "Use one of: ANSI"),
        ({"corner_pins": [1, 7]}, "no connected pin '7'"),
        ({"corner_pins": [1, 1]}, "twice"),
        ({"corner_target": None}, "go together"),
        ({"corner_target": "500 V"}, "lower `target`"),
        ({"rules": {"discharge": 1}}, "discharges"),
        ({"rules": {"discharges": 0}}, "whole number"),
        ({"rules": {"retest": "maybe"}}, "true or false"),
        ({"rules": {"unskipped_levels": [500]}}, "no unit"),
    ],
)
def test_what_an_edition_refuses(changes, message, tmp_path):
    path = recipe("cdm", tmp_path, {}, **AEC_CDM | changes)
    with pytest.raises(InputError, match=message):
        stressbench.check(path, station="cdm", stations=station_with("cdm", tmp_path))
