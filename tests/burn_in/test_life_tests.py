"""Burn-in and HTOL on the simulated bench, against what was planted there."""

import math

import numpy as np
import pytest
from rehearsal import edited, rehearse, resume
from scipy.stats import beta, chi2
from small_boards import HOUR, QUICK_CHAMBER, burn, not_passed, recipe, station, units

import stressbench
from stressbench.instruments.scanner.role import Scanner
from stressbench.instruments.supply.role import Supply
from stressbench.sim.parts.chips import Chips
from stressbench.sim.twins.keysight_supplies import KeysightN6700B


def arrhenius(ea, stress, use=55):
    return math.exp(ea / 8.617333262e-5 * (1 / (use + 273.15) - 1 / (stress + 273.15)))


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    mishaps = [(1, 0, "open"), (2, 2.5, "short"), (3, 6.5, "spike"), (8, 3.5, "open"), (9, 6.5, "runaway")]
    return burn(
        tmp_path_factory.mktemp("troubled"), *mishaps, (10, 8.5, "drift"), kill_after=(20, 33, 42, 55, 70)
    )


FATES = {
    "A-001": ("rejected", "readout"),
    "A-002": ("failed", "short"),
    "B-002": ("failed", "open"),
    "B-003": ("failed", "runaway"),
    "B-004": ("failed", "drift"),
}


def test_the_usual_qualification_gives_the_published_fit(tmp_path):
    simulation = {"chamber": QUICK_CHAMBER}
    path = edited(
        "htol.yaml", tmp_path, log_every="100 h", readouts=None, parameters=None, simulation=simulation
    )
    result = rehearse(path, "burn-in", tmp_path / "htol.run").result
    assert result["device_hours"] == pytest.approx(231_000, abs=0.01)
    assert result["acceleration_factor"] == pytest.approx(77.6, abs=0.05)
    assert (round(result["fit"], 2), round(result["fit_90"], 1)) == (51.09, 128.4)


def test_each_planted_failure_is_found_and_no_neighbour_is_blamed(troubled):
    result = troubled.result
    assert not_passed(result) == FATES
    assert (result["verdict"], result["failures"]) == ("fail", 4)
    assert result["lots"]["B"]["readouts"] == [
        {"at": 4.0, "failures": 1, "unconfirmed": 0, "units": 6, "tested": 5, "made": True},
        {"at": 10.0, "failures": 2, "unconfirmed": 0, "units": 5, "tested": 3, "made": True},
    ]
    assert result["early_life"]["ppm"] == pytest.approx(2e6 / 11)
    assert result["early_life"]["ppm_90"] == pytest.approx(1e6 * beta.ppf(0.9, 3, 9))
    expected = chi2.ppf(0.6, 10) / (2 * result["device_hours"] * arrhenius(0.7, 125)) * 1e9
    assert result["fit"] == pytest.approx(expected, rel=1e-3)
    assert result["life"]["parameters"]["beta"]["estimate"] > 0


def test_a_failure_lies_within_its_interval(troubled):
    began = next(row.elapsed_s for row in troubled.file.stress_rows() if row.state == "on") / HOUR
    for name, hour in (("A-002", 2.5), ("B-002", 3.5)):
        unit = units(troubled.result)[name]
        assert unit["failed_after"] <= hour - began <= unit["failed_by"] <= unit["failed_after"] + 1.01


def test_a_trip_stops_the_clock_for_its_own_board_only(troubled):
    (trip,) = (event for event in troubled.file.events if event.kind == "trip")
    stopped = {row.unit for row in troubled.file.stress_rows() if abs(row.elapsed_s - trip.elapsed_s) < 1}
    assert stopped == {f"A-00{n}" for n in range(2, 7)}
    assert troubled.bench.overstress.switched_under_load == 0
    assert troubled.bench.overstress.largest_voltage <= 1.32 + 0.02  # the supply's accuracy


def test_scans_keep_to_the_hour_of_stress_time(troubled):
    hours = [
        reading.stress_s / HOUR
        for reading in troubled.file.readings("current_a", "B-006")
        if reading.stress_s
    ]
    assert all(min(abs(hour - due) for hour in hours) < 0.005 for due in range(1, 11))


def test_the_report_shows_a_spike_that_fails_nobody(troubled, tmp_path):
    (odd,) = troubled.events("warning")
    assert odd.startswith("A-003 had one odd reading. It is kept")
    analysis = stressbench.analyze(troubled.path)
    spike = max(r.value for r in troubled.file.readings("current_a", "A-003") if r.phase != "search")
    lot_a = analysis.figure("currents").axes[0].collections[0].get_segments()
    assert np.vstack(lot_a)[:, 1].max() == spike > 0.03
    assert "Socket map" in analysis.write_report(tmp_path / "report.html").read_text("utf-8")


def test_a_killed_run_resumes_to_the_same_fates(troubled):
    assert len(troubled.killed) >= 4
    for path in troubled.killed.values():
        assert stressbench.analyze(path).to_dict()["complete"] is False
        result = resume(path).result
        assert not_passed(result).keys() == FATES.keys()
        assert all(
            10 <= unit["exposure"] + 1e-6 < 10.1 for unit in result["units"] if unit["status"] == "passed"
        )


def test_hot_parts_never_lose_their_bias_and_an_excursion_does_not_count(tmp_path, monkeypatch):
    unbiased, heat = [], Chips.heat

    def watch(chips, celsius):
        unbiased.extend([celsius] * (min(chips.volts) < 1.3))
        heat(chips, celsius)

    monkeypatch.setattr(Chips, "heat", watch)
    drift = {"kind": "chamber-drift", "role": "chamber", "at": "2 h", "by": "-20 C", "duration": "1 h"}
    run = burn(tmp_path, faults=[drift])
    assert max(unbiased) < 55
    assert [each["kind"] for each in run.result["excursions"]] == ["hold"]
    assert run.result["device_hours"] == pytest.approx(120) and run.file.elapsed_s > 11 * HOUR
    assert run.result["verdict"] == "pass"


def test_the_rails_come_up_in_order_and_go_down_in_reverse(tmp_path, monkeypatch):
    from stressbench.sim.twins.supply_output import SupplyOutput

    volts, drive, states = {}, SupplyOutput.drive, set()

    def watch(output):
        drive(output)
        volts[output.source.line] = output.values["volts"] * output.live
        states.add((volts.get("core1", 0) == 1.32, volts.get("io1", 0) > 0))

    monkeypatch.setattr(SupplyOutput, "drive", watch)
    burn(tmp_path, duration="1 h", readouts=None)
    assert states == {(False, False), (True, False), (True, True)}


def test_self_heating_raises_each_junction_by_its_own_power(tmp_path):
    run = burn(
        tmp_path,
        duration="2 h",
        readouts=None,
        acceleration={"theta_ja": "500 C/W"},
        calibration_errors=False,
    )
    rises = [
        500 * 1.32 * np.mean([r.value for r in run.file.readings("current_a", name) if r.phase == "stress"])
        for name in units(run.result)
    ]
    assert min(rises) > 5
    factor = np.mean([arrhenius(0.7, 125 + rise) for rise in rises])
    assert run.result["acceleration_factor"] == pytest.approx(factor, rel=5e-3)


@pytest.mark.parametrize(("volts", "watched"), [(1.32, True), (-1.32, True), (1.32, False)])
def test_the_shunts_drop_earns_no_acceleration(tmp_path, volts, watched):
    changes = {
        "use": {"temperature": "125 C", "voltage": f"{volts / 1.1} V"},
        "acceleration": {"gamma": "40 /V"},
        "calibration_errors": False,
    }
    changes |= {"rails": [{"name": "core", "voltage": f"{volts} V", "current_limit": "0.5 A"}]}
    changes |= {} if watched else {"monitor": None}
    run = burn(tmp_path, negative=["core"] * (volts < 0), duration="1 h", readouts=None, **changes)
    rail = [reading.value for reading in run.file.readings("supply_v", "core1")]
    assert run.result["verdict"] == "pass" and rail == pytest.approx([volts] * len(rail), abs=0.001)
    # About 10 mA through 0.5 ohm leaves the part 5 mV short, which at 40 /V is 18% of the factor.
    assert run.result["acceleration_factor"] == pytest.approx(math.exp(40 * (1.32 - 0.005 - 1.2)), rel=0.02)


def test_a_negative_rail_trips_and_is_searched_like_any_other(tmp_path):
    rails = [{"name": "core", "voltage": "-1.32 V", "current_limit": "0.5 A", "over_voltage": "-1.5 V"}]
    run = burn(tmp_path, (2, 1, "short"), negative=["core"], rails=rails, duration="2 h", readouts=None)
    assert not_passed(run.result) == {"A-002": ("failed", "short")}


@pytest.mark.parametrize(("made_for", "is_warned"), [("1.32 V", True), ("5 V", False)])
def test_a_dry_run_warns_of_simulated_parts_of_another_voltage(cli, tmp_path, made_for, is_warned):
    rails = [{"name": "core", "voltage": "5 V", "current_limit": "0.5 A"}]
    short = {"duration": "10 min", "readouts": None, "parameters": None}
    path = recipe(tmp_path, {"at": {"voltage": made_for}}, rails=rails, **short)
    options = ["--station", "small", "--stations", station(tmp_path), "--out", tmp_path / "a.run"]
    outcome = cli("run", path, "--dry-run", *options)
    assert "Dry run" in outcome.out + outcome.err
    assert ("at: {voltage: 5 V}" in outcome.out + outcome.err) == is_warned


def test_a_positive_rail_is_never_put_on_a_board_wired_for_a_negative_one(cli, tmp_path):
    stations = station(tmp_path, negative=["io"])
    outcome = cli("check", recipe(tmp_path), "--station", "small", "--stations", stations)
    assert outcome.status == 2 and "wired for a negative" in outcome.err


def test_a_shift_past_the_allowance_fails_at_its_readout(tmp_path):
    run = burn(tmp_path, (4, 6, "drift"), monitor=None)
    unit = units(run.result)["A-004"]
    assert not_passed(run.result) == {"A-004": ("failed", "readout")}
    assert (unit["failed_after"], unit["failed_by"]) == pytest.approx((4, 10))


def test_without_shunts_the_relays_find_the_unit_that_trips(tmp_path):
    run = burn(tmp_path, (5, 2, "short"), (11, 2, "short"), monitor=None, readouts=None, duration="3 h")
    assert not_passed(run.result) == {"A-005": ("failed", "short"), "B-005": ("failed", "short")}


def test_without_relays_the_operator_takes_the_unit_out(tmp_path):
    run = burn(tmp_path, (9, 2, "short"), relays=False, parameters=None, readouts=None, duration="3 h")
    assert any(text.startswith("Take out B-003 (board B2, socket 3)") for text in run.events("prompt"))
    assert [name for name, (status, _) in not_passed(run.result).items() if status != "pending"] == ["B-003"]
    assert min(
        unit["exposure"] for unit in run.result["units"] if unit["status"] == "pending"
    ) == pytest.approx(3)


@pytest.mark.parametrize("role", ["core1", "switch"])
def test_a_fault_of_the_bench_stops_the_run_and_fails_no_part(tmp_path, role):
    run = burn(
        tmp_path, faults=[{"kind": "power-cycle", "role": role, "at": "1.5 h"}], duration="2 h", readouts=None
    )
    assert "lose power" in run.stopped
    assert not_passed(resume(run.path).result) == {}


def test_a_welded_meter_relay_fails_no_neighbour(tmp_path):
    weld = {"kind": "stuck-relay", "role": "switch", "channel": "3002", "stuck": "closed", "visible": False}
    run = burn(tmp_path, faults=[weld | {"at": "3 h"}])
    assert "welded relay" in run.stopped and run.result["failures"] == 0


@pytest.mark.parametrize("celsius", [90.0, 160.0])
def test_a_board_far_from_the_set_point_is_named_beside_the_verdict(cli, tmp_path, monkeypatch, celsius):
    monkeypatch.setattr(Scanner, "celsius", lambda *_: [celsius, 125.0])
    said = cli("analyze", burn(tmp_path, readouts=None, duration="1 h").path).out
    assert f"Board B1 read {celsius}" in said and "Board B2" not in said


def test_a_rail_that_sags_at_its_limit_without_tripping_earns_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(KeysightN6700B, "is_over_current", lambda *_: False)
    rails = [{"name": "core", "voltage": "1.32 V", "current_limit": "40 mA"}]
    run = burn(tmp_path, rails=rails, readouts=None, duration="1 h")
    assert "has tripped its supply" in run.stopped
    assert (run.result["verdict"], run.result["failures"], run.result["device_hours"]) == (None, 0, 0)


def test_a_low_rail_in_a_run_file_is_named_and_earns_less(cli, tmp_path, monkeypatch):
    """Files of the first release can hold one, as it never compared the voltages."""
    monkeypatch.setattr(KeysightN6700B, "is_over_current", lambda *_: False)
    monkeypatch.setattr(Supply, "_regulates", lambda *_: True)
    changes = {"use": {"temperature": "125 C", "voltage": "1.2 V"}, "acceleration": {"gamma": "4 /V"}}
    rails = [{"name": "core", "voltage": "1.32 V", "current_limit": "45 mA"}]
    run = burn(tmp_path, rails=rails, readouts=None, duration="1 h", calibration_errors=False, **changes)
    assert "core rail of board B1 read 1.1" in cli("analyze", run.path).out
    assert run.result["acceleration_factor"] < 1


@pytest.mark.parametrize(("reads", "credited"), [(125.8, 125), (124.2, 125), (122.0, 122), (128.0, 128)])
def test_a_thermocouples_own_error_changes_no_acceleration(tmp_path, monkeypatch, reads, credited):
    monkeypatch.setattr(Scanner, "celsius", lambda _, channels, kind: [reads] * len(channels))
    run = burn(tmp_path, readouts=None, duration="1 h", lots={"A": 2})
    assert run.result["acceleration_factor"] == pytest.approx(arrhenius(0.7, credited), rel=0.01)


def test_a_limit_too_low_for_healthy_parts_blames_none(tmp_path):
    rails = [{"name": "core", "voltage": "1.32 V", "current_limit": "45 mA"}]
    run = burn(tmp_path, rails=rails)
    assert "no unit can be blamed" in run.stopped and run.result["failures"] == 0


def test_a_whole_board_that_reads_open_is_the_bench(tmp_path):
    run = burn(tmp_path, *((socket, 2, "open") for socket in range(1, 7)))
    assert "6 of the 6 units on board B1" in run.stopped and run.result["failures"] == 0


def test_an_unmonitored_board_that_loses_its_load_earns_no_more_hours(tmp_path):
    run = burn(tmp_path, *((socket, 2, "open") for socket in range(1, 7)), monitor=None)
    assert "current of board B1 fell" in run.stopped and run.result["failures"] == 0
    assert all(1 < unit["exposure"] < 2 for unit in run.result["units"])


def test_the_simulated_lives_are_the_ones_that_the_test_finds(tmp_path):
    parts = {"defects": {"share": "60 %", "beta": 2, "eta": "5 h"}, "modes": ["open"]}
    run = burn(tmp_path, parts=parts, readouts=None, calibration_errors=False)
    lives = run.bench.parts.lives[0] / HOUR
    assert 3 <= (lives < 10).sum() < 12
    for unit, life in zip(run.result["units"], lives, strict=True):
        assert (unit["status"] == "failed") == (life < 10)
        assert life > 10 or unit["failed_after"] <= life <= unit["failed_by"] + 0.1  # the soak ages it too


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"lots": {"A": 13}}, "board B2 has no free socket"),
        ({"lots": None}, "give either `units: FILE`"),
        ({"readouts": ["11 h"]}, "within the test"),
        ({"humidity": "85 %"}, "HTOL has no `humidity`"),
        ({"rails": [{"name": "vdd", "voltage": "1 V", "current_limit": "1 A"}]}, "no such rail"),
        ({"rails": [{"name": "core", "voltage": "-1 V", "current_limit": "1 A"}]}, "wired for a positive"),
        ({"rails": [{"name": "core", "voltage": "0 V", "current_limit": "1 A"}]}, "no bias"),
        ({"rails": [{"name": "core", "voltage": "200 V", "current_limit": "1 A"}]}, "past the rating"),
        ({"parameters": [{"name": "i", "force": "1 V", "compliance": "1 mA", "max": "1 V"}]}, "is in A"),
        (
            {"parameters": [{"name": "i", "force": "1 V", "compliance": "1 mA", "max": "2 mA"}]},
            "could not reach",
        ),
        ({"parameters": [{"name": "i"}]}, "nothing could fail"),
        ({"sampling": {"units": 77}}, "smallest lot has 6"),
        ({"acceleration": {"gamma": "4 /V"}}, "`voltage` under `use`"),
    ],
)
def test_a_wrong_recipe_is_refused_at_its_line(cli, tmp_path, changes, said):
    outcome = cli("check", recipe(tmp_path, **changes), "--station", "small", "--stations", station(tmp_path))
    assert outcome.status == 2 and said in outcome.err and "recipe.yaml, line" in outcome.err


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("Serial No;Lot\n007;A\n008;\n", None),
        ("serial\nX1\nx1\n", "row 2 too"),
        ("serial,board,socket\nX1,B1,2\nX2,b1,2\n", "no free socket 2"),
        ("serial,board\nX1,B3\n", "no board 'B3'"),
        ("serial,board,socket\nX1,B1,0\n", "count from 1"),
    ],
)
def test_serial_numbers_come_from_a_spreadsheet(cli, tmp_path, rows, said):
    (tmp_path / "units.csv").write_text(rows, "utf-16")
    path = recipe(tmp_path, lots=None, units="units.csv")
    outcome = cli("check", path, "--station", "small", "--stations", station(tmp_path))
    assert (said in outcome.err) if said else ("007 to 008" in outcome.out)
