"""Levels A and B, and what JESD78F and AEC-Q100-004 change."""

import pytest
from latchup_runs import small_recipe, small_run
from rehearsal import STATIONS

import stressbench
from stressbench.core.errors import InputError

HOT = {"class": "II", "temperature": "85 C", "product": {"max_temperature": "85 C"}}


@pytest.mark.parametrize(
    ("weak", "triggers", "verdict", "level"),
    [
        (None, ["100 mA"], "pass", "A"),
        (None, ["50 mA"], "pass", "B"),
        ({"pin": 2, "trigger": "75 mA"}, ["50 mA", "100 mA"], "pass", "B"),
        ({"pin": 1, "voltage": "6.5 V"}, ["100 mA"], "fail", "B"),
        ({"pin": 2, "trigger": "75 mA"}, ["150 mA"], "fail", None),
    ],
)
def test_the_level_is_what_was_shown(weak, triggers, verdict, level, tmp_path):
    parts = {"weak_pins": [weak] if weak else []}
    result = small_run(tmp_path, parts, triggers=triggers, required=triggers[0]).result
    assert (result["verdict"], result["level"], result["injection"]) == (verdict, level, "I-test")
    assert ("level B" in result["headline"]) == (level == "B")


def test_smus_make_an_e_test_and_jesd78f_allows_a_long_pulse(tmp_path):
    run = small_run(tmp_path, station="latchup", edition="JESD78F", width="1 s", cool_down="1 s")
    assert (run.result["level"], run.result["injection"], run.result["edition"]) == (
        "A",
        "E-test",
        "JESD78F.02",
    )
    assert "Supply test" in stressbench.analyze(run.path).write_report(tmp_path / "a.html").read_text("utf-8")


@pytest.mark.parametrize(("rules", "verdict"), [({}, None), ({"units": 3}, "pass")])
def test_aec_needs_six_units_unless_the_recipe_departs_from_it(rules, verdict, tmp_path):
    result = small_run(tmp_path, station="latchup", edition="AEC-Q100-004", rules=rules, **HOT).result
    assert result["verdict"] == verdict
    assert ("sets units to 3, from 6" if rules else "needs 6 units") in result["headline"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"edition": "AEC-Q100-004"}, "class: II"),
        ({"edition": "JESD78"}, "not one edition"),
        ({"edition": "JESD78F", "width": "2 s"}, "10 µs to 1 s"),
        ({"edition": "JESD78F", "width": "500 ms"}, "cool_down"),
        ({"edition": "JESD78F", "width": "50 us"}, "2 ms to 1 s"),
        ({"edition": "JESD78F", "wait": "1 ms"}, "3 ms or more"),
    ],
)
def test_what_an_edition_refuses(changes, message, tmp_path):
    with pytest.raises(InputError, match=message):
        stressbench.check(small_recipe(tmp_path, **changes), station="latchup", stations=STATIONS)
