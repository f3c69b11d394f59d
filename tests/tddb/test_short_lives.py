"""Lives that are shorter than one scan of the sockets."""

import math

import pytest
from rehearsal import ROOT, STATIONS, edited, rehearse

import stressbench

GAMMA, ETA_AT_7_V = 4.0, 40.0


def short_lives(folder, units=20, **changes):
    cells = [
        {"voltage": f"{volts} V", "units": units, "duration": f"{seconds} s"}
        for volts, seconds in ((7, 400), (7.5, 100), (8, 60))
    ]
    parts = {"beta": 1.5, "eta": f"{ETA_AT_7_V} s", "at": {"voltage": "7 V", "temperature": "25 C"}}
    simulation = {"parts": parts | {"voltage_acceleration": f"{GAMMA} /V", "leakage": "40 nA"}}
    return edited("tddb.yaml", folder, **{"cells": cells, "simulation": simulation} | changes)


@pytest.mark.parametrize("seed", [1, 2])
def test_every_interval_holds_the_life_and_the_bounds_hold_the_acceleration(tmp_path, seed):
    study = rehearse(short_lives(tmp_path), "tddb", tmp_path / "a.run", seed=seed)
    result = study.result
    for unit in result["units"]:
        eta = ETA_AT_7_V * math.exp(-GAMMA * (unit["voltage_v"] - 7))
        life = study.bench.parts.unit(unit["name"]).first_breakdown * eta
        assert unit["good_until_h"] * 3600 <= life <= unit["failed_by_h"] * 3600 + 0.02, unit  # the ramp
    slope = result["life"]["parameters"]["voltage_v"]
    assert slope["lower"] < -GAMMA < slope["upper"] < slope["lower"] + 1.5


def warnings_of(recipe, station="tddb"):
    return stressbench.check(recipe, station, stations=STATIONS).to_dict()["warnings"]


def test_check_warns_of_a_scan_that_is_long_beside_the_stress(tmp_path):
    assert any("cells[3].duration: the fixture is too slow" in w for w in warnings_of(short_lives(tmp_path)))


def test_check_warns_of_readouts_that_are_closer_than_a_scan(tmp_path):
    (warning, *_) = warnings_of(edited("tddb.yaml", tmp_path, readouts={"every": "1 s"}))
    assert "readouts: the fixture is too slow" in warning and "1 s apart" in warning


@pytest.mark.parametrize(
    ("recipe", "station"),
    [("tddb", "tddb"), *(("tddb-quick", f"probe{smu}") for smu in ("", "-2450", "-2600b", "-b2900"))],
)
def test_the_shipped_recipes_suit_their_stations(recipe, station):
    assert warnings_of(ROOT / f"recipes/{recipe}.yaml", station) == []
