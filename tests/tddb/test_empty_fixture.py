"""An SMU's offset and the fixture's leakage must not pass for a part."""

import pytest
from rehearsal import STATIONS, edited, rehearse

import stressbench

AT_ROOM = {"voltage": "7 V", "temperature": "25 C"}
PROBES = ["probe", "probe-2450", "probe-2600b", "probe-b2900"]
LEAKY = {"insulation": "5 Gohm", "capacitance": "40 pF"}


def study(folder, station, seed, units, parts, fixture=(), stations=STATIONS, **changes):
    keys = {"cells": [{"voltage": "7 V", "units": units, "duration": "1 h"}], "readouts": ["1 s", "10 min"]}
    simulation = {"parts": {"beta": 2, "eta": "30 min", "at": AT_ROOM} | parts, "fixture": dict(fixture)}
    keys |= {"precheck": {"open_below": "1 pA"}, "simulation": simulation}
    recipe = edited("tddb-quick.yaml", folder, **keys | changes)
    return rehearse(recipe, station, folder / f"{seed}.run", seed=seed, stations=stations)


def assert_just_the_opens_are_screened(run):
    assert run.stopped is None
    units = run.result["units"]
    opens = [unit["name"] for unit in units if run.bench.parts.unit(unit["name"]).state == "open"]
    assert [unit["name"] for unit in units if unit["state"] == "open"] == opens
    assert 0 < len(opens) < len(units)
    assert run.result["life"]["units"] == len(units) - len(opens)
    assert {unit["state"] for unit in units} <= {"open", "failed", "survived"}


@pytest.mark.parametrize("fixture", [{}, LEAKY], ids=["clean", "leaky"])
@pytest.mark.parametrize(("seed", "station"), list(enumerate(PROBES)))
def test_an_empty_socket_on_a_lone_smu_never_survives(tmp_path, seed, station, fixture):
    assert_just_the_opens_are_screened(study(tmp_path, station, seed, 8, {"opens": "40 %"}, fixture))


@pytest.mark.parametrize(("meter", "fixture"), [("keithley-2400", {}), ("keithley-2600b", LEAKY)])
def test_open_contacts_on_a_matrix_are_not_fitted_as_survivors(tmp_path, meter, fixture):
    stations = tmp_path / "stations.yaml"
    stations.write_text(STATIONS.read_text("utf-8").replace("keithley-2600b", meter, 1), "utf-8")
    run = study(tmp_path, "tddb", 1, 12, {"opens": "25 %"}, fixture, stations)
    assert_just_the_opens_are_screened(run)


def test_a_part_under_the_floor_at_use_voltage_is_judged_under_stress(tmp_path):
    """It draws 16 pA at 3.3 V, and 400 pA at 7 V. The 2400's offset is up to 300 pA."""
    assert_just_the_opens_are_screened(study(tmp_path, "probe", 5, 8, {"opens": "40 %", "leakage": "400 pA"}))


@pytest.mark.parametrize("seed", range(3))
def test_the_offset_is_kept_out_of_the_charge_and_the_noise_criterion(tmp_path, seed):
    breakdown = {"current": "10 uA", "noise": "1 %"}
    run = study(
        tmp_path, "probe", seed, 1, {"leakage": "500 pA", "noise": 0, "eta": "10 min"}, breakdown=breakdown
    )
    (unit,), part = run.result["units"], run.bench.parts.unit("socket 1")
    assert unit["remark"] == "current limit"
    charge = 500e-12 * part.leakiness * part.first_breakdown * 600
    assert unit["charge_to_breakdown"] == pytest.approx(charge, rel=0.06)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"precheck": {"open_below": "10 pA"}}, "precheck.open_below: 10 pA is below the floor of stress"),
        ({"precheck": {"open_below": "0 A"}}, "an empty socket counts as a survivor"),
        ({"breakdown": {"current": "200 pA"}}, "breakdown.current: 200 pA is below the floor"),
    ],
)
def test_check_says_when_a_threshold_is_under_the_meters_floor(tmp_path, changes, warning):
    plan = stressbench.check(edited("tddb-quick.yaml", tmp_path, **changes), "probe", stations=STATIONS)
    assert any(warning in text for text in plan.to_dict()["warnings"])
