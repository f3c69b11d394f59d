"""The environmental tests, and every shipped recipe of theirs, shortened."""

import pytest
from rehearsal import edited, rehearse, resume
from small_boards import CYCLING, QUICK_CHAMBER, burn, not_passed, units

import stressbench
from stressbench.sim.parts.chips import Chips

HOURS = {"duration": "2 h", "readouts": ["1 h"], "soak": {"time": "1 min"}}
FEW = {"lots": {"A": 3}, "units": None, "sampling": {"accept": 0}}
SHIPPED = {
    "htol": ("burn-in", HOURS),
    "burn-in": ("burn-in", HOURS),
    "hts": ("burn-in", HOURS),
    "thb": ("humidity", HOURS | {"readouts": None}),
    "hast": ("humidity", HOURS | {"readouts": None}),
    "hast-unbiased": ("humidity", HOURS | {"readouts": None}),
    "pct": ("humidity", HOURS | {"readouts": None}),
    "temperature-cycling": ("cycling", {"cycles": 2, "readouts": [1]}),
    "thermal-shock": ("cycling", {"cycles": 2}),
    "salt-atmosphere": ("salt", {"condition": None, "duration": "2 h"}),
}


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_recipe_dry_runs_and_resumes_after_a_kill(tmp_path, name):
    station, changes = SHIPPED[name]
    quick = {"simulation": {"chamber": QUICK_CHAMBER}} if station == "burn-in" else {}
    path = edited(f"{name}.yaml", tmp_path, **FEW | changes | quick)
    whole = rehearse(path, station, tmp_path / "whole.run", kill_after=range(10, 200, 5))
    stressing = [
        p
        for p in whole.killed.values()
        if any(u["exposure"] for u in stressbench.analyze(p).to_dict()["units"])
    ]
    for run in (whole, resume(stressing[0])):
        assert run.stopped is None and run.result["verdict"] == "pass"
        assert [unit["exposure"] for unit in run.result["units"]] == pytest.approx([2] * 3, abs=0.01)
        assert run.bench.overstress.condensations == 0


def test_a_cycle_counts_only_if_the_load_soaked_at_both_extremes(tmp_path, monkeypatch):
    seen, heat = [], Chips.heat
    monkeypatch.setattr(Chips, "heat", lambda chips, t: (seen.append((chips.bench.now, t)), heat(chips, t)))
    weak = {"kind": "chamber-drift", "role": "chamber", "at": "25 min", "by": "8 C", "duration": "25 min"}
    run = burn(tmp_path, faults=[weak], reach_within="8 min", **CYCLING)
    assert 1 <= len(run.events("uncounted")) <= 2 and run.result["device_cycles"] == 4 * 12
    for cycle in run.file.findings("cycle").values():
        load = [celsius for at, celsius in seen if cycle["began_s"] <= at <= cycle["ended_s"]]
        assert sum(-65 <= t <= -55 for t in load) * 5 >= 100 and sum(85 <= t <= 95 for t in load) * 5 >= 100


def test_a_chamber_too_slow_for_a_shock_stops_the_run(tmp_path):
    run = burn(
        tmp_path, **CYCLING | {"procedure": "thermal-shock", "condition": "D", "reach_within": "1 min"}
    )
    assert "3 cycles in a row did not count" in run.stopped and run.result["device_cycles"] == 0


def test_a_daisy_chain_fails_in_the_cycle_that_cracks_it(tmp_path):
    fatigue = {"beta": 3, "eta": 7, "swing": "150 C"}
    run = burn(tmp_path, parts={"fatigue": fatigue}, chains={}, **CYCLING | {"cycles": 8})
    lives = run.bench.parts.lives[3]
    assert 3 <= run.result["failures"] < 12
    for unit, life in zip(units(run.result).values(), lives, strict=True):
        # The first swing, from the room, does less than a half cycle's damage, and damage lands on turning.
        assert (unit["failed_after"] <= life + 1 and life <= unit["failed_by"]) if unit["mode"] else life > 7
    assert stressbench.analyze(run.path).write_report(tmp_path / "r.html").stat().st_size < 1e6


def test_humidity_wears_parts_by_pecks_law(tmp_path):
    simulation = {"parts": {"corrosion": {"beta": 50, "eta": "100 h", "unbiased": "100 %"}}}
    changes = FEW | {"duration": "8 h", "readouts": ["3 h"], "simulation": simulation}
    result = rehearse(
        edited("hast-unbiased.yaml", tmp_path, **changes), "humidity", tmp_path / "a.run"
    ).result
    # From 85 to 130 °C at 0.8 eV is a factor of 18.05, so 100 h become 5.5 h.
    assert set(not_passed(result).values()) == {("unconfirmed", "readout")}  # the meter is the only path
    assert [row["unconfirmed"] for row in result["lots"]["A"]["readouts"]] == [0, 3]


def test_the_salt_test_takes_the_operators_inspection(tmp_path, monkeypatch):
    answers = iter(["A-002, A-9", "a-002"])
    monkeypatch.setattr(
        Chips, "operate", lambda _, action, details: next(answers) if action == "inspect" else None
    )
    run = rehearse(edited("salt-atmosphere.yaml", tmp_path, condition="b", **FEW), "salt", tmp_path / "a.run")
    assert not_passed(run.result) == {"A-002": ("failed", "visual")}
    assert run.result["device_hours"] == pytest.approx(3 * 48)
