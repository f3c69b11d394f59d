"""Limits near an SMU's floor, and the time that a real bench takes, in the tests other than TDDB."""

import pytest
from rehearsal import STATIONS, edited, rehearse

import stressbench
from stressbench.instruments.link import Link


def plan_of(recipe, station):
    return stressbench.check(recipe, station, stations=STATIONS).to_dict()


@pytest.mark.parametrize("seed", range(3))
def test_a_life_tests_leakage_is_read_without_the_meters_offset(tmp_path, seed):
    leakage = {"name": "leak", "force": "0.1 V", "compliance": "1 uA", "max": "200 pA", "min": "20 pA"}
    parts = {"current": "10 nA", "at": {"voltage": "1 V", "temperature": "25 C"}}  # 100 pA at 0.1 V
    recipe = edited("salt-atmosphere.yaml", tmp_path, parameters=[leakage], simulation={"parts": parts})
    assert "parameters[1]: 20 pA is below the floor of meter" in plan_of(recipe, "salt")["warnings"][0]
    run = rehearse(recipe, "salt", tmp_path / "a.run", seed=seed)
    amperes = [reading.value for reading in run.file.readings("leak_a") if reading.unit != "meter"]
    # The multiplexer card leaks another 100 pA, which errs towards failing a part.
    assert sum(amperes) / len(amperes) == pytest.approx(200e-12, abs=20e-12)


def test_an_esd_leakage_limit_under_the_floor_is_warned_of(tmp_path):
    recipe = edited("hbm-classify.yaml", tmp_path, leakage={"limit": "100 pA"})
    (warning,) = plan_of(recipe, "hbm")["warnings"]
    assert "leakage.limit: 100 pA is below the floor of meter (keithley-2400)" in warning


def test_the_latchup_estimate_allows_for_the_messages(tmp_path, monkeypatch):
    """A dry run's clock has the readings and relays. A message on GPIB takes a few milliseconds more."""
    sent, send = [], Link.send
    monkeypatch.setattr(Link, "send", lambda link, line: [sent.append(line), send(link, line)][1])
    recipe = edited("latchup.yaml", tmp_path, units=1, triggers=["100 mA"])
    dry_s = rehearse(recipe, "latchup", tmp_path / "a.run").file.elapsed_s
    assert dry_s + 0.002 * len(sent) < plan_of(recipe, "latchup")["duration"] < dry_s + 0.005 * len(sent)
