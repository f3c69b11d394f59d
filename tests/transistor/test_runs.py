"""BTI and hot-carrier runs, against what was planted in the simulated transistors."""

from unittest import mock

import pytest
from rehearsal import ROOT, edited, rehearse, resume, write_yaml

import stressbench
from stressbench.core.errors import LimitError
from stressbench.core.stations import load_station
from stressbench.runner.dry_run import dry_rig
from stressbench.runner.safe_state import SafeState, make_safe
from stressbench.sim.bench import build_bench
from stressbench.sim.parts.transistor import Transistors


def stations_with(folder, roles=("gate", "drain"), driver="keithley-2400"):
    instruments = {
        role: {"driver": driver, "resource": f"GPIB0::{number}::INSTR"}
        for number, role in enumerate(roles, 1)
    }
    probe = {"instruments": {"stress": instruments["gate"]}}
    return write_yaml({"stations": {"probe": probe, "mine": {"instruments": instruments}}}, folder / "s.yaml")


def small(folder, procedure="bti", sign=1, volts=(2.4,), units=1, parts=None, faults=(), **changes):
    """At room temperature, and with every part alike: 1,000 s to the criterion at 2.4 V."""
    cells = [{"voltage": f"{sign * level} V", "units": units, "duration": "1000 s"} for level in volts]
    at = {"voltage": "2.4 V", "temperature": "25 C"}
    parts = {"life": "1000 s", "at": at, "sigma": 0, "exponent_spread": 0, "noise": 0} | (parts or {})
    keys = {
        "transistor": {"channel": "n" if sign > 0 else "p", "width": "10 um", "length": "1 um"},
        "use": {"voltage": f"{sign * 1.2} V"},
        "cells": cells,
        "readouts": ["10 s", "100 s"],
        "simulation": {"parts": parts, "faults": list(faults)},
    }
    return edited("nbti.yaml" if procedure == "bti" else "hci.yaml", folder, **keys | changes)


def run_small(folder, roles=("gate", "drain"), driver="keithley-2400", kill_after=(), **keys):
    stations = stations_with(folder, roles, driver)
    return rehearse(small(folder, **keys), "mine", folder / "a.run", stations=stations, kill_after=kill_after)


def test_the_shipped_nbti_recipe_finds_what_was_planted(tmp_path):
    done = rehearse(ROOT / "recipes" / "nbti.yaml", "transistor", tmp_path / "a.run")
    result, life = done.result, 500_000 * (2.7 / 1.5) ** 22 / 3600
    assert result["headline"].startswith("PASS:")
    assert result["exponent"]["lower"] < 0.16 < result["exponent"]["upper"]
    assert result["life"]["life_at_use"]["lower"] < life < result["life"]["life_at_use"]["upper"]
    assert result["recovery"]["recoverable_share"] == pytest.approx(0.7, abs=0.05)
    assert result["recovery"]["as_read"]["exponent"]["lower"] > 0.165
    assert result["delay_s"]["max"] - result["delay_s"]["min"] < 1e-3
    assert [unit["name"] for unit in result["units"] if unit["time_to_limit"]][::4] == ["A01", "B02", "C03"]
    assert stressbench.analyze(done.path, use={"voltage_v": "-2.3 V"}).verdict == "fail"
    assert stressbench.analyze(done.path, use={"temperature_c": 150}).verdict is None


@pytest.mark.parametrize(
    ("procedure", "sign", "driver", "exponent"),
    [
        ("bti", 1, "keithley-2400", 0.16),
        ("bti", -1, "keysight-b2900", 0.16),
        ("hci", 1, "keithley-2450", 0.45),
        ("hci", -1, "keithley-2600b", 0.45),
    ],
)
def test_either_channel_on_two_smus(tmp_path, procedure, sign, driver, exponent):
    result = run_small(tmp_path, driver=driver, procedure=procedure, sign=sign).result
    (unit,) = result["units"]
    assert result["exponent"]["estimate"] == pytest.approx(exponent, abs=0.005)
    assert unit["time_to_limit"] * 3600 == pytest.approx(1000, rel=0.1)
    assert unit["measured"]["vt_ci_v"] * sign > 0
    assert all(change > 0 for name, change in unit["changes"].items() if name != "gm")
    assert result["verdict"] is None  # one unit gives no life


def biases_during(action):
    seen, bias = [], Transistors.bias

    def spy(parts, volts):
        seen.append(tuple(round(level, 3) for level in volts))
        bias(parts, volts)

    with mock.patch.object(Transistors, "bias", spy):
        return action(), seen


@pytest.mark.parametrize(
    "faults", [[], [{"kind": "timeout", "role": "bulk", "at": "500 s", "duration": "1000 h"}]]
)
def test_the_drain_is_high_only_while_the_gate_is(tmp_path, faults):
    roles = ("bulk", "gate", "source", "drain")
    done, seen = biases_during(lambda: run_small(tmp_path, roles, procedure="hci", faults=faults))
    assert bool(done.stopped) == bool(faults)
    assert {gate for gate, drain, _, _ in seen if drain > 0.1} == {1.2, 2.4}
    assert {gate for gate, drain, _, _ in seen if drain > 1.2} == {2.4}
    assert seen[-1] == (0, 0, 0, 0)
    assert done.file.sessions[-1].details["safe_state"]["power_down"] == ["drain", "gate", "source", "bulk"]


def test_the_order_holds_with_no_record_of_a_run():
    station = load_station("transistor", ROOT / "stations.yaml")
    rig = dry_rig(station, build_bench(station, None, "transistor", 1), ["gate", "drain"])
    for smu in rig:
        smu.connect()
        smu.prepare_steps(2.0, limit=1e-3 if smu.role == "gate" else 1e-2)
        smu.step_unverified(2.0)
    with pytest.raises(LimitError):
        rig["gate"].step_unverified(2.1)
    _, seen = biases_during(lambda: make_safe(rig, SafeState()))
    assert {gate for gate, drain, _, _ in seen if drain} == {2.0}


def test_a_killed_run_resumes_with_each_readout_once(tmp_path):
    whole = run_small(tmp_path, procedure="hci", kill_after=range(3, 40, 2))
    assert len(whole.killed) > 3
    for path in whole.killed.values():
        resumed = resume(path)
        assert len(list(resumed.file.readings("id_lin_a"))) == 4
        assert resumed.result["units"][0]["time_to_limit"] * 3600 == pytest.approx(1000, rel=0.03)


LOT = {"volts": (2.2, 2.6), "units": 2, "voltage_law_basis": "the simulator's"}


def test_a_pass_that_only_recovery_gave_is_withheld(tmp_path):
    # The true life is 1,000 s. As read, the shift takes over twice as long.
    keys = {
        "use": {"voltage": "2.4 V"},
        "volts": (2.4,),
        "units": 3,
        "recovery": None,
        "measure": {"delay": "1 s"},
    }
    keys["target"] = {"life": "1300 s", "failed": "50 %"}
    result = run_small(tmp_path, parts={"sigma": 0.05, "threshold": "0.4 V"}, **keys).result
    assert [row["status"] for row in result["requirements"]] == ["met", "missing"]
    assert result["recovery"]["with_no_delay"]["life_at_use"]["estimate"] * 3600 == pytest.approx(
        1000, rel=0.15
    )


@pytest.mark.parametrize(("delay", "reason"), [("0 s", "whole shift is recoverable"), ("100 s", "too long")])
def test_a_pass_that_rests_on_the_shape_of_the_recovery_has_a_reservation(tmp_path, delay, reason):
    parts = {"sigma": 0.05, "recoverable": "100 %", "recovery_exponent": 0.08}  # the true life is 1,000 s
    keys = {"use": {"voltage": "2.4 V"}, "units": 3, "measure": {"delay": delay}, "recovery": None}
    result = run_small(tmp_path, parts=parts, target={"life": "1300 s", "failed": "50 %"}, **keys).result
    assert result["headline"].startswith("PASS, with reservations")
    assert reason in result["headline"]


def test_a_broken_gate_ends_its_stress_and_withholds_the_pass(tmp_path):
    parts = {"sigma": 0.2, "gate_breaks_after": "4000 s"}
    done = run_small(tmp_path, parts=parts, **LOT | {"units": 3})
    broken = [unit for unit in done.result["units"] if unit["fate"] == "unconfirmed"]
    assert broken
    assert all("gate current" in unit["detail"] and unit["exposure"] < 1000 / 3600 for unit in broken)
    assert done.result["verdict"] is None


@pytest.mark.parametrize("defect", ["shorts", "opens"])
def test_a_bad_part_is_screened_out_and_never_stressed(tmp_path, defect):
    result = run_small(tmp_path, parts={defect: "100 %"}).result
    assert [(unit["fate"], unit["exposure"]) for unit in result["units"]] == [("rejected", 0)]
    assert (result["verdict"], result["exponent"], result["life"]) == (None, None, None)


def test_a_compliance_that_is_too_low_stops_the_run_at_the_first_unit(tmp_path):
    done = run_small(tmp_path, procedure="hci", units=2, compliance={"gate": "1 uA", "drain": "1 mA"})
    assert "drain current reached the compliance" in done.stopped
    assert [unit["fate"] for unit in done.result["units"]] == ["unconfirmed", "waiting"]


def test_stress_can_stop_at_the_criterion(tmp_path):
    criterion = {"parameter": "idsat", "change": "3 %", "stop": True}
    (unit,) = run_small(tmp_path, procedure="hci", criterion=criterion).result["units"]
    assert (unit["fate"], unit["failed_by"] * 3600) == ("failed", pytest.approx(100, abs=1))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"use": {"voltage": "-1.2 V"}}, "for channel n, this is above 0 V"),
        ({"volts": (1.0,)}, "would be more stress"),
        ({"criterion": {"parameter": "gm", "shift": "5 mV"}}, "is a `change` alone"),
        ({"readouts": {"every": "1 s"}}, "a path needs several"),
        ({"criterion": {"parameter": "gm", "change": "5 %"}}, "only `vt` is read at a known delay"),
        ({"volts": (12,)}, "10 V"),
    ],
)
def test_a_recipe_that_cannot_work_is_refused(tmp_path, changes, message):
    with pytest.raises(stressbench.InputError, match=message):
        stressbench.check(small(tmp_path, **changes), "transistor", stations=ROOT / "stations.yaml")


def test_rehearse_takes_the_first_station_that_can_run_the_recipe(tmp_path):
    recipe = small(tmp_path, parts={"opens": "100 %"}, measure={"step": "100 mV"})
    result = stressbench.rehearse(recipe, stations=stations_with(tmp_path))
    assert (result.to_dict()["station"], result.to_dict()["pass_chance"]) == ("mine", 0)
    with pytest.raises(stressbench.InputError, match=r"(?s)No station of .* mine: .*'drain'"):
        stressbench.rehearse(recipe, stations=stations_with(tmp_path, ["gate"]))
