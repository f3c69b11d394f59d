"""Humid soaks through the real runner, with the simulated bench as the witness of condensation."""

import json

import pytest
import rehearsal
from pytest import approx
from sim_bench import make_bench, station_source

from stressbench.analysis.psychrometry import dew_point, relative_humidity, saturation_pressure
from stressbench.core.recipe import Recipe
from stressbench.procedures import catalogue
from stressbench.results.conclusion import Conclusion
from stressbench.runner.conditions import Soak
from stressbench.runner.dry_run import dry_rig
from stressbench.runner.procedure import Plan, Procedure
from stressbench.runner.safe_state import SafeState, make_safe
from stressbench.testing.chamber import ChamberContract


@pytest.mark.parametrize(
    ("celsius", "pascals"), [(0.01, 611.657), (25, 3169.9), (85, 57_868), (100, 101_418), (130, 270_280)]
)
def test_saturation_pressures_of_the_steam_tables(celsius, pascals):
    assert saturation_pressure(celsius) == approx(pascals, rel=1e-4)


@pytest.mark.parametrize(
    ("celsius", "humidity", "dew"),
    # The first three are the wet-bulb temperatures of HAST and THB, where the air is nearly all vapour.
    [(130, 85, 124.7), (110, 85, 105.2), (85, 85, 81.0), (20, 50, 9.3), (121, 100, 121), (25, 0, -100)],
)
def test_dew_points(celsius, humidity, dew):
    assert dew_point(celsius, humidity) == approx(dew, abs=0.1)
    assert relative_humidity(celsius, dew_point(celsius, humidity)) == approx(humidity, abs=1e-3)


def test_heating_or_cooling_with_the_humidity_on_wets_the_parts():
    wired = ChamberContract().wire("espec-p300")
    wired.instrument.set_humidity(85)
    for count, celsius in enumerate((85, 25), start=1):
        wired.instrument.set_temperature(celsius)
        wired.bench.advance(7200)
        assert wired.bench.overstress.condensations == count


def test_the_parts_lag_a_ramp_by_rate_times_time_constant():
    wired = ChamberContract().wire("espec-p300")
    wired.instrument.set_temperature(175)
    wired.bench.advance(1200 - wired.bench.now)
    assert wired.bench.climate.air() - wired.bench.parts.temperature == approx(5 * 2, abs=0.3)


class SoaksRecipe(Recipe):
    climates: list[tuple[float, float | None]]


class Soaks(Procedure):
    recipe = SoaksRecipe
    name = "Soaks"

    def plan(self, recipe, needs):
        needs.role("chamber", object)
        return Plan(3600.0)

    def sequence(self, run, recipe):
        for celsius, humidity in run.steps("climate", recipe.climates):
            run.soak(celsius, Soak(), humidity)
            run.wait(4 * 3600)
            run.check()
        run.cool_for_handling(Soak())

    def conclude(self, runs, options):
        return Conclusion(None, [])


@pytest.fixture
def soaks(tmp_path, monkeypatch):
    monkeypatch.setitem(catalogue.PROCEDURES, "soaks", f"{__name__}:Soaks")

    def rehearse(climates, driver="espec-p300", kill_after=(), **simulation):
        chamber = {"driver": driver, "resource": "ASRL1::INSTR", "limits": {"humidity": "100 %"}}
        stations, recipe = tmp_path / "stations.yaml", tmp_path / "recipe.yaml"
        stations.write_text(json.dumps({"stations": {"humid": {"instruments": {"chamber": chamber}}}}))
        recipe.write_text(json.dumps({"procedure": "soaks", "climates": climates, "simulation": simulation}))
        return rehearsal.rehearse(
            recipe, "humid", tmp_path / "a.run", stations=stations, kill_after=kill_after
        )

    return rehearse


@pytest.mark.parametrize(
    ("climates", "driver", "chamber"),
    [
        ([(85, 85)], "watlow-f4t", {}),
        ([(130, 85)], "espec-p300", {}),
        ([(121, 100)], "weiss-simserv", {}),
        ([(85, 85), (-55, None), (60, 95), (40, 90)], "thermotron-8800", {}),
        ([(85, 95)], "watlow-f4", {"load_lag": "10 min", "rate": "15 C/min"}),
        ([(85, 85)], "thermotron-3800", {"drying_lag": "30 min", "load_lag": "10 s"}),
    ],
)
def test_the_parts_stay_dry_on_the_way_up_and_down(soaks, climates, driver, chamber):
    run = soaks(climates, driver, chamber=chamber)
    assert (run.stopped, run.events("hold"), run.bench.overstress.condensations) == (None, [], 0)
    run.bench.advance(7200)
    assert (run.bench.parts.temperature, run.bench.overstress.condensations) == (approx(25), 0)


def test_a_load_slower_than_its_station_says_does_get_wet(soaks):
    assert soaks([(85, 85)], chamber={"load_lag": "1 h"}).bench.overstress.condensations


def test_the_parts_stay_dry_after_a_hold(soaks):
    drift = {"kind": "chamber-drift", "role": "chamber", "at": "2 h", "by": "-30 C", "duration": "1 h"}
    run = soaks([(85, 85)], faults=[drift])
    assert (run.stopped, len(run.events("hold")), run.bench.overstress.condensations) == (None, 1, 0)


def test_the_parts_stay_dry_after_a_kill_at_any_stage(soaks):
    run = soaks([(85, 85)], kill_after=range(1, 200, 4))
    assert len(run.killed) >= 5
    for path in list(run.killed.values())[:-1]:
        resumed = rehearsal.resume(path)
        assert (resumed.stopped, resumed.bench.overstress.condensations) == (None, 0)


def test_parts_from_the_cold_are_warm_before_the_door_opens(soaks):
    assert soaks([(-65, None)], chamber={"load_lag": "10 min"}).bench.parts.temperature > 20


def test_an_alarm_stops_the_run_by_name(soaks):
    run = soaks(
        [(85, 85)], "weiss-simserv", faults=[{"kind": "chamber-alarm", "role": "chamber", "at": "2 h"}]
    )
    assert "Temperature limiter test space" in run.stopped
    assert "in its safe state" in run.stopped
    assert run.bench.now < 2 * 3600 + 10
    run.bench.advance(7200)
    assert run.bench.overstress.condensations == 0
    assert rehearsal.resume(run.path).stopped is None


@pytest.mark.parametrize(
    ("faults", "cools"), [("", True), ("{kind: chamber-alarm, role: chamber, at: 1 h}", False)]
)
def test_parts_cool_under_bias_only_in_a_chamber_that_works(faults, cools):
    bench = make_bench("tddb", f"faults: [{faults}]")
    rig = dry_rig(station_source("tddb"), bench)
    rig.connect()
    rig["chamber"].set_temperature(125)
    rig["stress"].source_voltage(3, limit=1e-4)
    bench.advance(3601)
    outcome = make_safe(rig, SafeState(cool_to=55))
    assert not outcome.failed
    assert (bench.climate.air() < 56, "has an alarm" not in str(outcome)) == (cools, cools)


def test_air_that_will_not_dry_stops_the_run_before_it_is_cooled(soaks):
    assert "a dew point below" in soaks([(85, 85)], chamber={"drying_lag": "24 h"}).stopped
