"""V-ramp and J-ramp on the simulated bench, against the planted parts and closed forms."""

import json
import math

import numpy as np
import pytest
from rehearsal import STATIONS, rehearse, resume

import stressbench
from stressbench.analysis.life.data import LifeData, StressProfile
from stressbench.analysis.life.fit import fit_life
from stressbench.analysis.life.step_stress import with_profiles
from stressbench.procedures.ramp.constant_voltage import equivalent_time
from stressbench.procedures.ramp.recipe import CurrentRise, JRampRecipe, VoltageDrop
from stressbench.procedures.ramp.staircase import Contact, Point, Staircase, outcome

PARTS = {"beta": 2, "eta": "1 s", "at": {"voltage": "10 V", "temperature": "25 C"}, "leakage": "2 uA"}
BOTH = {
    "oxide": {"area": "1000 um2"},
    "use": {"voltage": "3.3 V"},
    "pretest": {"short_above": "1 uA"},
    "accept": {"voltage": "7 V"},
}
V_RAMP = BOTH | {
    "procedure": "v-ramp",
    "ramp": {"step": "0.4 V", "stop": "13 V"},
    "cells": [{"rate": "1 V/s", "units": 2}],
    "compliance": "1 mA",
    "breakdown": {"current": "100 uA"},
}
J_RAMP = BOTH | {
    "procedure": "j-ramp",
    "ramp": {"start": "100 nA", "stop": "100 uA", "steps_per_decade": 5},
    "cells": [{"dwell": "0.2 s", "units": 2}],
    "compliance": "19 V",
}
both = pytest.mark.parametrize("recipe", [V_RAMP, J_RAMP], ids=["v", "j"])


def write(folder, recipe, parts=None, name="a", **changes):
    path = folder / f"{name}.yaml"
    path.write_text(json.dumps(recipe | changes | {"simulation": {"parts": PARTS | (parts or {})}}))
    return path


def ramp(folder, recipe, parts=None, station="probe", kill_after=(), name="a", **changes):
    path = write(folder, recipe, parts, name, **changes)
    return rehearse(path, station, folder / f"{name}.run", kill_after=kill_after)


@pytest.mark.parametrize(
    ("law", "slope", "top", "step", "volts", "seconds"),
    [
        ("power", -40, 4, 1e-5, 3, 9701),
        ("exponential", -4, 11, 1e-5, 8, 40_689),
        ("power", -40, 3.98, 0.02, 3, 8740),
        ("power", -40, 4, 0.02, 3, 10_729),
    ],
)
def test_a_ramp_of_a_volt_a_second_as_time_at_a_constant_voltage(law, slope, top, step, volts, seconds):
    levels = step * np.arange(1, round(top / step) + 1)
    profile = StressProfile(levels, {"voltage_v": levels})
    assert equivalent_time(profile, top, law, slope, volts) == pytest.approx(seconds, rel=3e-4)


def test_nelsons_insulating_oil_gives_its_exponent_from_three_rates():
    oil = {
        10: "41 43 42 43 44 40 38 47 43 45 38 44 49 42 42 51 39 34 41 41",
        100: "46 50 39 36 47 55 49 58 50 48 53 54 55 37 53 52 53 50 52 50",
        1000: "55 57 59 57 55 60 53 51 57 54 57 64 53 63 51 62 62 56 62 57",
    }
    tops = np.arange(1, 1401) * 0.05
    staircases = {rate: StressProfile(tops / rate, {"v": tops - 0.025}) for rate in oil}
    rates, volts = np.array([(rate, float(v)) for rate, row in oil.items() for v in row.split()]).T
    lives = LifeData((volts - 0.05) / rates, (volts + 0.05) / rates, np.ones(60))
    fit = fit_life(with_profiles(lives, [staircases[rate] for rate in rates]), laws={"v": "power"})
    assert (-fit.values["v"], fit.values["beta"]) == pytest.approx((15.41, 0.764), rel=2e-3)
    as_voltages = fit_life(LifeData(volts, volts, np.ones(60), {"rate": rates}), laws={"rate": "power"})
    assert as_voltages.log_likelihood == pytest.approx(-175.450, abs=1e-3)


def test_fifty_steps_of_a_j_ramp_and_their_charge():
    steps = {"ramp": {"start": "1 uA", "stop": "80 mA"}}
    levels = JRampRecipe.model_validate(J_RAMP | steps).levels(0.1)
    staircase = Staircase(VoltageDrop(), Contact(3.3, 0, 0, 1e-12), 1e-6)
    for number, amperes in enumerate(levels, start=1):
        staircase.add(Point(0.1 * number, 9.0, amperes))
    assert (len(levels), levels[-1]) == (50, pytest.approx(79.43e-3, rel=1e-4))
    assert staircase.finding()["charge_c"] == pytest.approx(38.62e-3, rel=2e-4)


def tunnelling(factors, **criteria):
    """A Fowler-Nordheim current from 6 to 9.9 V, times a factor from each given voltage on."""
    staircase = Staircase(CurrentRise(current="1 mA", **criteria), Contact(3.3, 1e-12, 1e-13, 1e-12), 1e-6)
    for number in range(40):
        volts = round(6 + 0.1 * number, 1)
        factor = math.prod(by for at, by in factors.items() if volts >= at)
        staircase.add(Point(0.1 * (number + 1), volts, factor * 1e3 * volts**2 * math.exp(-200 / volts)))
    return staircase.finding()


@pytest.mark.parametrize(
    ("factors", "criteria", "fails_after", "seen_by", "held", "state"),
    [
        ({9: 1e6}, {}, True, "current", 8.9, "catastrophic"),
        ({9: 20}, {}, False, "step", 8.9, "non-catastrophic"),
        ({9: 2.5}, {"slope": 3}, True, "slope", 8.9, "catastrophic"),
        ({9: 2.5}, {}, True, "", 9.9, "masked catastrophic"),
        ({}, {"slope": 3}, False, "", 9.9, "survived"),
        ({9: 0}, {}, False, "", 8.9, "lost contact"),
    ],
)
def test_criteria_and_failure_types(factors, criteria, fails_after, seen_by, held, state):
    finding = tunnelling(factors, **criteria)
    assert (finding["criterion"], finding["held_v"], outcome(finding, fails_after)) == (seen_by, held, state)


@pytest.mark.parametrize(("station", "sign"), [("probe", 1), ("four-channels", -1)])
def test_each_breakdown_holds_the_planted_life(tmp_path, station, sign):
    steps = {"step": "0.4 V", "stop": f"{13 * sign} V"}
    done = ramp(tmp_path, V_RAMP, station=station, use={"voltage": f"{3.3 * sign} V"}, ramp=steps)
    assert done.result["verdict"] == "pass" and done.result["failure_types"]["2"] == 2
    levels = 3.3 + 0.4 * np.arange(25)
    damage = np.cumsum(0.4 * np.exp(3.5 * (levels - 10)))
    for unit in done.result["units"]:
        breaks_at = levels[damage.searchsorted(done.bench.parts.unit(unit["name"]).first_breakdown)]
        assert unit["breakdown_v"] == pytest.approx(sign * (breaks_at - 0.4))
        assert unit["rate_v_per_s"] == pytest.approx(1, rel=0.1)
    assert done.result["life"] is None and len(done.result["suggested_tddb"]) == 4
    assert done.bench.circuit.volts == [0] * len(done.bench.circuit.volts)


@both
@pytest.mark.parametrize(
    ("parts", "state", "verdict"),
    [
        ({"eta": "1 us"}, "catastrophic", "fail"),
        ({"shorts": 1}, "initial", "fail"),
        ({"opens": 1}, "open", None),
        ({"eta": "1e9 h"}, "survived", "pass"),
    ],
)
def test_each_fate_gets_its_verdict(tmp_path, recipe, parts, state, verdict):
    result = ramp(tmp_path, recipe, parts, cells=[recipe["cells"][0] | {"units": 1}]).result
    assert (result["units"][0]["state"], result["verdict"]) == (state, verdict)


def test_a_ramp_that_ends_at_its_charge_limit_shows_no_more_than_it_reached(tmp_path):
    result = ramp(tmp_path, J_RAMP, charge_limit="5 mC/cm2").result
    assert [unit["failure_type"] for unit in result["units"]] == [5, 5]
    assert result["verdict"] is None and "ended short" in result["headline"]


@both
def test_a_part_whose_ramp_was_cut_short_is_not_ramped_again(tmp_path, recipe):
    done = resume(ramp(tmp_path, recipe, kill_after=[12]).killed[12])
    assert [unit["state"] for unit in done.result["units"]] == ["cut short", "catastrophic"]
    assert done.bench.parts.unit("A01").state == "good" and done.result["verdict"] is None


def test_ramps_at_one_rate_and_a_tddb_run_give_the_acceleration_together(tmp_path):
    ramp(tmp_path, V_RAMP, cells=[{"rate": "1 V/s", "units": 6}])
    tddb = {key: V_RAMP[key] for key in ("oxide", "use", "compliance", "breakdown")}
    cells = [{"voltage": "8 V", "units": 6, "duration": "2 h"}]
    ramp(tmp_path, tddb, name="b", procedure="tddb", cells=cells, readouts={"spacing": "linear", "count": 2})
    tests = stressbench.analyze(tmp_path / "a.run", tmp_path / "b.run").to_dict()["tests"]
    life = next(test["life"] for test in tests if test["procedure"] == "v-ramp")
    assert life["tddb_units"] == 6
    assert life["parameters"]["voltage_acceleration"]["estimate"] == pytest.approx(3.5, abs=0.5)


def test_defect_density_and_the_report(tmp_path):
    accept = {"voltage": "7 V", "defect_density": "1e5 /cm2"}
    result = ramp(tmp_path, J_RAMP, accept=accept, voltage_exponent=35).result
    # No defect in 2 units of 1e-5 cm²: exp(−D × 2e-5) = 5%.
    assert result["defect_density_per_cm2"]["upper"] == pytest.approx(math.log(20) / 2e-5)
    assert result["verdict"] == "fail"
    report = stressbench.analyze(tmp_path / "a.run").write_report(tmp_path / "a.html").read_text("utf-8")
    assert report.count("data:image/svg+xml") == 3


@pytest.mark.parametrize(
    ("changes", "station", "message"),
    [
        ({"accept": {"voltage": "14 V"}}, "probe", "never shows this"),
        ({"ramp": {"step": "0.1 V", "stop": "-9 V"}}, "probe", "other sign"),
        ({"ramp": {"step": "0.1 V", "stop": "30 V"}}, "probe", "20 V"),
        ({"cells": [{"rate": "50 V/s", "units": 1}]}, "probe", "10 V/s at most"),
        ({"oxide": {}, "charge_limit": "1 C/cm2"}, "probe", "needs the tested area"),
        ({}, "tddb", "wired straight"),
    ],
)
def test_refusals(tmp_path, changes, station, message):
    with pytest.raises(stressbench.InputError, match=message):
        stressbench.check(write(tmp_path, V_RAMP, **changes), station, stations=STATIONS)
