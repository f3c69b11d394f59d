"""Each model's own ratings, and the measuring settings of a station or a recipe."""

import json
import statistics

import pytest

import stressbench
from stressbench.core.documents import Document
from stressbench.core.errors import InputError, LimitError
from stressbench.instruments.base import WrongInstrument
from stressbench.runner.dry_run import dry_rig
from stressbench.sim.bench import build_bench
from stressbench.testing.contract import station_of

RESISTOR = {"parts": {"shorts": 1, "noise": 0}}  # of 50 Ω
SMUS = ["keithley-2400", "keithley-2450", "keithley-2600b", "keysight-b2900", "keysight-b1500"]


def station(driver, **binding):
    return station_of({"stress": {"driver": driver, "resource": "GPIB0::7::INSTR", **binding}})


def connected(driver, simulation=None, twin=None, **binding):
    """`twin` is the role as the bench really has it, where the station says otherwise."""
    recipe = Document("recipe", json.dumps({"simulation": simulation or {}}))
    bench = build_bench(station(driver, **(twin or binding)), recipe, "oxide", seed=0)
    rig = dry_rig(station(driver, **binding), bench)
    rig.connect()
    return rig["stress"], bench


# The most voltage and the current at it, then the most current and the voltage at it.
@pytest.mark.parametrize(
    ("driver", "model", "high_voltage", "high_current"),
    [
        ("keithley-2400", "2410", (1100, 0.021), (21, 1.05)),
        ("keithley-2420", "2420", (63, 1.05), (21, 3.15)),
        ("keithley-2440", "2440", (42, 1.05), (10.5, 5.25)),
        ("keithley-2460", "2460", (105, 1.05), (7.35, 7.35)),
        ("keithley-2470", "2470", (1100, 0.0105), (21, 1.05)),
        ("keithley-2600a", "2602A", (40, 1), (6, 3)),
        ("keithley-2600a", "2635A", (200, 0.1), (20, 1.5)),
        ("keithley-2600b", "2606B", (20, 1), (6, 3)),
        ("keithley-2651a", "2651A", (40, 5), (10, 20)),
        ("keithley-2657a", "2657A", (3000, 0.02), (1500, 0.12)),
        ("keysight-b1500", "B1510A", (200, 0.05), (20, 1)),
        ("keysight-b1500", "B1517A", (100, 0.02), (20, 0.1)),
        ("keysight-b2900", "B2901BL", (21, 1.515), (21, 1.515)),
        ("keysight-b2900", "B2910BL", (210, 0.105), (21, 1.515)),
    ],
)
def test_a_model_reaches_its_own_corners_and_no_further(driver, model, high_voltage, high_current):
    smu, bench = connected(driver, RESISTOR, twin={"model": model}, ramp="1000 V/s")
    for volts, amperes in (high_voltage, high_current):
        for past in ((1.02 * volts, amperes), (volts, 1.02 * amperes)):
            with pytest.raises(LimitError, match="rating"):
                smu.source_voltage(past[0], limit=past[1])
        smu.source_voltage(volts, limit=amperes)
        assert bench.circuit.source("stress").drive == ("VOLT", volts, amperes)
        assert smu.measure().voltage == pytest.approx(bench.circuit.volts[0], rel=2e-3, abs=0.7)
    smu.source_voltage(0, limit=1e-4)
    bench.advance(2.0)  # for the cable to settle
    assert abs(smu.measure().current) <= 1.1 * smu.current_floor


@pytest.mark.parametrize(
    ("driver", "limits", "model"),
    [
        ("keithley-2600b", {"voltage": "5 V", "current": "1 A"}, "2636B"),
        ("keithley-2600b", {"voltage": "5 V", "current": "3 A"}, "2602B"),
        ("keithley-2600a", {"voltage": "30 V", "current": "1 A"}, "2602A"),
        ("keithley-2400", {"voltage": "600 V", "current": "1 A"}, "2410"),
    ],
)
def test_a_dry_run_takes_a_model_that_reaches_the_level(driver, limits, model):
    assert connected(driver, limits=limits)[0].identity.model.endswith(model)


def test_another_model_than_the_station_names_is_refused():
    with pytest.raises(WrongInstrument, match="is a 2602B, and the station says 2636B"):
        connected("keithley-2600b", twin={"model": "2602B"}, model="2636B")
    with pytest.raises(WrongInstrument, match="channel 2"):
        connected("keysight-b2900", twin={"model": "B2901A"}, channel=2)


@pytest.mark.parametrize("driver", SMUS)
def test_four_wires_leave_out_the_leads(driver):
    simulation = RESISTOR | {"fixture": {"lead_resistance": "2 ohm"}}
    for sense, ohms in (("local", 52), ("remote", 50)):
        smu, _ = connected(driver, simulation, sense=sense, voltage_range="2 V", nplc=2)
        smu.source_current(0.01, limit=5)
        assert smu.measure().voltage / 0.01 == pytest.approx(ohms, rel=3e-3)


@pytest.mark.parametrize("driver", SMUS)
def test_the_floor_and_the_time_of_a_reading_follow_the_settings(driver):
    noise, floors = {}, {}
    for nplc in (0.1, 10):
        smu, bench = connected(driver, nplc=nplc, current_range="100 uA")
        smu.source_voltage(0, limit=1e-3)
        smu.measure()
        began, readings = bench.now, [smu.measure().current for _ in range(12)]
        assert 0.3 < (bench.now - began) / 12 / smu.reading_seconds(0) < 2.5
        assert 1e-10 < max(map(abs, readings)) <= 1.1 * smu.current_floor
        noise[nplc], floors[nplc] = statistics.stdev(readings), smu.current_floor
    assert noise[0.1] > 2 * noise[10] and floors[0.1] == pytest.approx(floors[10] * 10**0.5)


def test_a_range_hides_no_breakdown_and_no_discharge():
    smu, _ = connected("keithley-2400", RESISTOR, current_range="10 uA")
    smu.source_voltage(1, limit=0.1)
    assert smu.measure().current == pytest.approx(0.02, rel=3e-3)
    assert "discharged" in connected("keithley-2600b", current_range="1 A")[0].discharge()


def job(folder, binding, **changes):
    recipe = {
        "procedure": "tddb",
        "oxide": {"thickness": "9 nm", "area": "1 mm2"},
        "use": {"voltage": "3.3 V"},
        "cells": [{"voltage": "7 V", "units": 1, "duration": "10 s"}],
        "compliance": "100 uA",
        "breakdown": {"current": "10 uA"},
    }
    instruments = {"stress": {"driver": "keithley-2600b", "resource": "GPIB0::7::INSTR", **binding}}
    (folder / "r.yaml").write_text(json.dumps(recipe | changes))
    (folder / "s.yaml").write_text(json.dumps({"stations": {"s": {"instruments": instruments}}}))
    return folder / "r.yaml", "s"


def test_check_follows_the_recipes_settings_over_the_stations(tmp_path):
    smus = {"stress": {"current_range": "100 uA", "sense": "remote"}}
    recipe, name = job(tmp_path, {"current_range": "1 uA"}, smus=smus)
    warnings = " ".join(stressbench.check(recipe, name, stations=tmp_path / "s.yaml").to_dict()["warnings"])
    assert "25 nA" in warnings and "sense leads are wired" in warnings


@pytest.mark.parametrize(
    ("binding", "changes", "message"),
    [
        ({"sense": "local"}, {"smus": {"stress": {"sense": "remote"}}}, "the station says `sense: local`"),
        ({}, {"smus": {"meter": {"nplc": 2}}}, "an SMU in the role 'meter'"),
        ({"model": "2651A"}, {}, "drives no 2651A"),
        ({"model": "2611B", "channel": 2}, {}, "no such channel"),
        ({"model": "2606B"}, {"compliance": "2 A"}, "At 7 V, the rating of stress .* is 1 A"),
    ],
)
def test_check_refuses(tmp_path, binding, changes, message):
    with pytest.raises(InputError, match=message):
        stressbench.check(*job(tmp_path, binding, **changes), stations=tmp_path / "s.yaml")
