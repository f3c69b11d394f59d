"""An oven and a supply that the operator sets."""

import json

import pytest
from rehearsal import ROOT, STATIONS, edited, rehearse, resume
from served import serving
from small_boards import QUICK_CHAMBER

import stressbench

HTOL = {
    "procedure": "htol",
    "lots": {"A": 4},
    "temperature": "125 C",
    "duration": "10 h",
    "soak": {"time": "2 min"},
    "rails": [{"name": "vdd", "voltage": "1.3 V", "current_limit": "1 A"}],
    "sampling": {"accept": 0},
}
OVEN = {"driver": "chamber-operator", "load_lag": "20 s"}
SENSOR = {"sensor": {"channel": 101}}
COLD_SPELL = {"kind": "chamber-drift", "role": "chamber", "at": "3 h", "by": "-20 K"}


def bench(folder, chamber=None, **roles):
    instruments = {
        "chamber": OVEN | (chamber or {}),
        "supply": {"driver": "supply-operator"},
        "scanner": {"driver": "keysight-34970a", "resource": "GPIB0::9::INSTR"},
    }
    board = {"sockets": 4, "supplies": {"vdd": "supply"}}
    station = {"instruments": instruments | roles, "wiring": {"boards": {"B1": board}}}
    (path := folder / "stations.yaml").write_text(json.dumps({"stations": {"oven": station}}), "utf-8")
    return path


def burn(folder, chamber=None, faults=(), kill_after=(), **changes):
    keys = {key: value for key, value in (HTOL | changes).items() if value is not None}
    keys["simulation"] = {"chamber": QUICK_CHAMBER, "faults": list(faults)}
    (recipe := folder / "htol.yaml").write_text(json.dumps(keys), "utf-8")
    return rehearse(recipe, "oven", folder / "a.run", stations=bench(folder, chamber), kill_after=kill_after)


def with_good_readout(done):
    rows = "".join(f"{unit['name']},pass\n" for unit in done.result["units"])
    (results := done.path.with_suffix(".csv")).write_text(f"unit,result\n{rows}", "utf-8")
    stressbench.import_readout(done.path, results, at="10 h")
    return done.result


def test_a_pass_on_the_operators_word_says_so_and_invents_no_reading(tmp_path):
    done = burn(tmp_path)
    result = with_good_readout(done)
    assert result["headline"].startswith("PASS, with reservations")
    assert "chamber's temperature was not measured" in result["headline"]
    assert "supply's voltage was not measured" in result["headline"]
    assert (result["device_hours"], done.file.reading_count) == (pytest.approx(40, abs=0.01), 0)
    assert done.bench.climate.temperature < 31


@pytest.mark.parametrize(
    "fault",
    [
        COLD_SPELL,
        {"kind": "supply-shutdown", "role": "supply", "at": "3 h"},
        {"kind": "supply-sag", "role": "supply", "at": "3 h"},
    ],
)
def test_a_condition_that_the_operator_finds_lost_is_no_pass(tmp_path, fault):
    result = with_good_readout(
        burn(tmp_path, faults=[fault | {"duration": "7.3 h"} if "by" in fault else fault])
    )
    assert result["verdict"] is None and f"{fault['role']} did NOT stay" in result["headline"]


def test_a_sensor_holds_the_clock_without_waiting_for_anyone(tmp_path):
    done = burn(tmp_path, SENSOR | {"shared": True}, [COLD_SPELL | {"duration": "2 h"}])
    under_stress = [r for r in done.file.readings("temperature_c") if r.phase == "stress"]
    assert all(abs(reading.value - 125) <= 2 for reading in under_stress)
    assert under_stress[-1].elapsed_s + 3600 > 12 * 3600 and len(done.events("hold")) == 1
    assert not [e for e in done.file.events if e.kind == "prompt" and 3600 < e.elapsed_s < 12 * 3600]
    assert not any(text.startswith("Set chamber") for text in done.events("prompt"))
    assert "temperature was not measured" not in with_good_readout(done)["headline"]


def test_humidity_comes_after_the_heat_and_goes_before_it(tmp_path):
    done = burn(
        tmp_path, {"limits": {"humidity": "90 %"}}, procedure="thb", temperature="85 C", humidity="85 %"
    )
    result = with_good_readout(done)
    assert done.bench.overstress.condensations == 0
    assert result["verdict"] is None and "heating is unknown" in result["headline"]


def test_a_killed_run_resumes_and_asks_about_the_time_before(tmp_path):
    whole = burn(tmp_path, kill_after=range(4, 60, 5))
    asked = 0
    for path in whole.killed.values():
        done = resume(path)
        assert done.result["complete"] and done.result["device_hours"] == pytest.approx(40, abs=0.01)
        asked += any(text.startswith("As far as you know") for text in done.events("prompt"))
    assert asked


def test_a_stop_says_what_is_still_on(tmp_path):
    done = burn(tmp_path, faults=[COLD_SPELL | {"at": "0 s", "by": "-2.5 K"}])
    assert "does not reach 125" in done.stopped and "is in its safe state" not in done.stopped
    assert "MAY STILL BE ON" in done.stopped and "turn it down yourself" in done.stopped


def test_safe_needs_a_persons_word_for_the_supply(tmp_path, cli):
    command = ("safe", "--station", "oven", "--stations", STATIONS, "--json")
    unconfirmed = json.loads(cli(*command).out)
    assert not unconfirmed["safe"] and "MAY STILL BE ON" in unconfirmed["to_do"]["supply"]
    confirmed = json.loads(cli(*command, "--switched-off", "supply").out)
    assert confirmed["safe"] and list(confirmed["to_do"]) == ["chamber"]


def test_doctor_reads_the_sensor():
    checkup = stressbench.doctor("oven-sensor", stations=STATIONS, dry_run=True, exercise=True)
    assert checkup.ok and checkup.to_dict()["instruments"]["chamber"]["steps"][0]["name"] == "sensor"


@pytest.mark.parametrize(
    ("chamber", "message"),
    [
        ({"sensor": {"role": "dmm"}}, "there is no role 'dmm'"),
        ({"sensor": {"role": "supply"}}, "needs a scanner as 'supply'"),
        ({"sensor": {"channel": 7}}, "has no channel '7'"),
        ({"shared": True}, "Add a `sensor`"),
        ({"driver": "watlow-f4t", "resource": "GPIB0::1::INSTR"} | SENSOR, "only chamber-operator takes"),
    ],
)
def test_a_wrong_station_is_refused(tmp_path, chamber, message):
    with pytest.raises(stressbench.InputError, match=message):
        burn(tmp_path, chamber)


def test_tddb_on_a_hot_plate_is_at_temperature_and_marked(tmp_path):
    done = rehearse(ROOT / "recipes" / "tddb-hot-plate.yaml", "hot-plate", tmp_path / "a.run")
    assert done.bench.climate.temperature == pytest.approx(125, abs=1)
    assert "operator's word" in done.result["headline"] and not list(done.file.readings("temperature_c"))


def test_a_dmm_reads_the_thermocouple_of_a_hot_plate(tmp_path):
    profile = str(ROOT / "recipes" / "profiles" / "scpi-dmm.yaml")
    stations = bench(
        tmp_path,
        {"sensor": {"role": "dmm"}},
        stress={"driver": "keithley-2400", "resource": "GPIB0::24::INSTR"},
        dmm={"driver": "dmm-profile", "resource": "GPIB0::22::INSTR", "profile": profile},
    )
    done = rehearse(ROOT / "recipes" / "tddb-hot-plate.yaml", "oven", tmp_path / "a.run", stations=stations)
    hottest = max(reading.value for reading in done.file.readings("temperature_c"))
    assert hottest == pytest.approx(125, abs=2) and "operator's word" not in done.result["headline"]


def test_a_served_bench_turns_its_own_dial(tmp_path, cli):
    recipe = edited(
        "tddb-hot-plate.yaml",
        tmp_path,
        cells=[{"voltage": "7 V", "temperature": "30 C", "units": 1, "duration": "0.5 s"}],
        soak={"time": "0 s"},
        readouts={"spacing": "continuous", "every": "0.25 s"},
        simulation={"chamber": {"rate": "600 C/min", "time_constant": "0.2 s"}},
    )
    with serving("hot-plate", tmp_path, recipe=recipe) as (_, stations):
        result = stressbench.run(recipe, "hot-plate", stations=stations, out=tmp_path / "a.run", quiet=True)
    assert result.complete and "operator's word" in result.headline
