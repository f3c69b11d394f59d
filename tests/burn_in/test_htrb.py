"""HTRB and HTGB: an SMU as a rail, high and negative voltages, and the discharge."""

import json
from unittest import mock

import pytest
from rehearsal import STATIONS, edited, rehearse, resume, write_yaml

import stressbench
from stressbench.core.documents import Document
from stressbench.runfile.reader import RunFile
from stressbench.runner import session

SHORT = {"lots": {"A": 4}, "sampling": {"accept": 0}, "duration": "6 h", "readouts": None}
CHARGED = {"bulk_capacitance": "20 uF"}  # which takes 200 s to bleed, and 1 s at 10 mA


def dry_run(folder, stations=STATIONS, kill_after=(), **changes):
    recipe = edited("htrb.yaml", folder, **SHORT | changes)
    return rehearse(recipe, "htrb", folder / "a.run", stations=stations, kill_after=kill_after)


def lone_2410(folder, **binding):
    station = json.loads(json.dumps(Document.read(STATIONS).data["stations"]["htrb"]))
    del station["wiring"]["lines"], station["instruments"]["bias"]["limits"]
    station["instruments"]["bias"] |= binding
    return write_yaml({"stations": {"htrb": station}}, folder / "stations.yaml")


def requirement(run, name):
    return next(row for row in run.result["requirements"] if row["name"].startswith(name))


@pytest.fixture
def volts_at_prompts():
    """The most that the simulated rail really has, at each prompt."""
    seen, answer = [], session.simulated_answer

    def note(bench, request):
        rail = bench.circuit.source("bias")
        seen.append(max(abs(rail.volts), abs(bench.circuit.residual_volts(rail))))
        return answer(bench, request)

    with mock.patch.object(session, "simulated_answer", note):
        yield seen


def test_600_volts_from_a_2410_pass_and_resume_after_a_kill(tmp_path):
    run = dry_run(tmp_path, kill_after=range(20, 60, 2))
    assert run.file.sessions[0].details["instruments"]["bias"]["model"] == "MODEL 2410"
    assert run.bench.overstress.largest_voltage == pytest.approx(600)
    assert run.bench.overstress.switched_under_load == 0
    assert run.result["verdict"] == "pass" and run.result["device_hours"] == pytest.approx(24, abs=0.01)
    assert requirement(run, "Readout")["name"].endswith("within 96 h")
    assert "bias: output confirmed off, discharged, measuring 0.00 V" in run.events("safe")[0]
    under_stress = (path for path in run.killed.values() if any(RunFile(path).readings("supply_v")))
    resumed = resume(next(under_stress))
    assert resumed.result["verdict"] == "pass" and resumed.result["device_hours"] >= 24 - 0.01


def test_a_short_is_found_and_nobody_is_asked_in_before_the_board_is_discharged(tmp_path, volts_at_prompts):
    parts = {"mishaps": [{"socket": 3, "at": "4 h", "mode": "short"}]}
    simulation = {"parts": parts, "fixture": CHARGED}
    run = dry_run(tmp_path, lone_2410(tmp_path), parameters=None, simulation=simulation)
    assert [unit["name"] for unit in run.result["units"] if unit["fate"] == "failed"] == ["A-003"]
    assert run.result["verdict"] == "fail" and "Take out A-003" in run.events("prompt")[2]
    assert len(volts_at_prompts) == 4 and max(volts_at_prompts) < 2


def test_with_the_door_open_the_discharge_is_not_confirmed(tmp_path):
    faults = [{"kind": "interlock-open", "role": "bias", "at": "3 h"}]
    run = dry_run(tmp_path, lone_2410(tmp_path), parameters=None, simulation={"faults": faults})
    assert "CHECK THE BENCH BY HAND: bias" in run.stopped and "DO NOT TOUCH" in run.events("safe")[0]


def test_a_charge_that_stays_stops_the_run_before_the_prompt(tmp_path, volts_at_prompts):
    rails = [{"name": "drain", "voltage": "50 V", "current_limit": "0.1 A"}]
    stations = lone_2410(tmp_path, driver="keysight-n6700", interlock=False)  # which can't sink
    run = dry_run(tmp_path, stations, rails=rails, parameters=None, simulation={"fixture": CHARGED})
    assert "DO NOT TOUCH" in run.stopped and "still reads" in run.stopped
    assert volts_at_prompts == [0, 0]  # the loading and the initial readout


def test_a_unit_that_loses_its_bias_is_no_pass(tmp_path):
    mishaps = [{"socket": 2, "at": "4 h", "mode": "open"}]
    run = dry_run(tmp_path, simulation={"parts": {"mishaps": mishaps}})
    assert run.result["verdict"] != "pass"
    assert requirement(run, "Every unit under bias")["detail"].startswith("A-002 at times showed no leakage")


def test_a_gate_is_stressed_at_a_negative_voltage(tmp_path):
    gate = {
        "rails": [{"name": "drain", "voltage": "-20 V", "current_limit": "100 uA"}],
        "parameters": [{"name": "igss", "force": "-20 V", "compliance": "1 uA", "min": "-100 nA"}],
    }
    run = dry_run(tmp_path, procedure="htgb", monitor=None, simulation=None, **gate)
    assert run.file.sessions[0].details["instruments"]["bias"]["model"] == "MODEL 2400"
    assert [row.value for row in run.file.readings("supply_v")] == pytest.approx([-20] * 4, abs=0.01)
    assert min(row.value for row in run.file.readings("supply_a")) == pytest.approx(80e-9, rel=0.2)
    assert (
        run.result["verdict"] == "pass"
        and "no bias would not show" in stressbench.analyze(run.path)._repr_html_()
    )


def test_a_supply_that_is_set_by_hand_is_measured_by_the_operator(tmp_path):
    stations = lone_2410(tmp_path, driver="supply-operator", resource="", interlock=False)
    prompts = dry_run(tmp_path, stations, parameters=None).events("prompt")
    last_readout = next(number for number, text in enumerate(prompts) if text.startswith("Readout at 6 h"))
    assert "measure it with a meter" in prompts[last_readout - 1]


def test_a_rehearsal_takes_the_same_leaking_parts_as_a_dry_run(cli):
    text = cli("rehearse", STATIONS.parent / "recipes/htrb.yaml", "--runs", "20").out
    assert "at 600 V, 175 °C" in text and "outside the limits before any stress" not in text


def test_doctor_exercises_an_smu_that_is_wired_straight_to_a_board(tmp_path):
    assert stressbench.doctor("htrb", stations=lone_2410(tmp_path), dry_run=True, exercise=True).to_dict()[
        "ok"
    ]


def test_check_warns_of_shunts_that_a_short_would_overload(tmp_path):
    stations = lone_2410(tmp_path)
    stations.write_text(stations.read_text("utf-8").replace("10 kohm", "100 kohm"), "utf-8")
    recipe = edited("htrb.yaml", tmp_path, parameters=None)
    overload, lost = stressbench.check(recipe, "htrb", stations=stations).to_dict()["warnings"]
    assert "500 V across its shunt" in overload and "loses 20 V" in lost


def test_a_slow_drift_is_not_projected_past_a_hundred_times_the_test(tmp_path, capsys):
    result = stressbench.analyze(dry_run(tmp_path, duration="40 h", readouts=["2 h", "10 h"]).path)
    assert min(unit["time_to_limit"] for unit in result.to_dict()["drift"]["idss"]["units"]) > 1e9
    result.show()
    assert "within 100 times the test (4,000 h)" in capsys.readouterr().out
    level = result.figure("drift-1").axes[0]
    assert level.get_ylim()[1] < 1e-6 and level.get_title("right") == "Limit off scale: 10 µA"
