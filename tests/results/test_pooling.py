"""Several runs together, and the record of a unit, for every procedure."""

import json
import shutil

import pytest
from esd_stations import station_with
from hypothesis import given, settings
from hypothesis import strategies as st
from latchup_runs import small_run
from rehearsal import edited, rehearse, resume, write_yaml
from small_boards import burn
from small_study import STURDY, UNDER_STRESS, small_study

import stressbench
from stressbench.watch.folder import Entry

SHORT = {"readouts": None, "duration": "2 h"}
CELLS = [
    {"voltage": "7 V", "units": 6, "duration": "3 min"},
    {"voltage": "6.5 V", "units": 6, "duration": "20 min"},
]
DIODE = "name: Diode\ndiscrete: true\npins:\n  A: {type: signal}\n  K: {type: signal}\n"


def oxide(folder, name, seed=1, kill_after=(), **changes):
    keys = {
        "procedure": "tddb",
        "oxide": {"thickness": "90 Å"},
        "use": {"voltage": "1.8 V"},
        "cells": CELLS,
        "readouts": {"spacing": "linear", "count": 3},
        "compliance": "100 uA",
        "breakdown": {"current": "10 uA"},
        "target": {"life": "100 h", "failed": "1 %"},
        "simulation": {"parts": {"beta": 2, "eta": "1 min", "at": {"voltage": "7 V", "temperature": "25 C"}}},
    }
    folder.mkdir(exist_ok=True)
    recipe = write_yaml(
        {key: value for key, value in (keys | changes).items() if value}, folder / "oxide.yaml"
    )
    return rehearse(recipe, "probe", folder / f"{name}.run", seed=seed, kill_after=kill_after)


def hbm(folder, name, target, up_to):
    (folder / "diode.yaml").write_text(DIODE, "utf-8")
    keys = {
        "device": "diode.yaml",
        "levels": ["2 kV", "4 kV"],
        "expected": None,
        "target": target,
        "up_to": up_to,
    }
    keys |= {"leakage": None, "post_test": "entered", "simulation": {"parts": {"fails_at": "3 kV"}}}
    recipe = edited("hbm-classify.yaml", folder, **keys)
    return rehearse(recipe, "hbm", folder / f"{name}.run", stations=station_with("hbm", folder))


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    (folder / "serials.csv").write_text("serial,lot\n" + "".join(f"S{n},L7\n" for n in range(1, 9)), "utf-8")
    listed = SHORT | {"lots": None, "units": "serials.csv"}
    other_rails = [{"name": "core", "voltage": "1.8 V", "current_limit": "0.5 A"}]
    made = [
        oxide(folder, "core"),
        oxide(folder, "core-again", seed=2),
        oxide(folder, "io", use={"voltage": "5.5 V"}),
        oxide(folder, "thin", oxide={"thickness": "50 Å"}),
        oxide(folder, "strict", seed=3, target={"life": "10000 years", "failed": "0.0001 %"}),
        hbm(folder, "hbm-2kv", "2 kV", "2 kV"),
        hbm(folder, "hbm-4kv", "4 kV", "4 kV"),
        burn(folder, name="first.run", **listed),
        burn(folder, (3, 1.8, "short"), name="second.run", **listed),
        burn(folder, name="other-part.run", rails=other_rails, **SHORT),
        burn(folder, name="mcu.run", product={"part_number": "KX48"}, **SHORT),
        burn(folder, name="mcu-hotter.run", product={"part_number": "kx48"}, rails=other_rails, **SHORT),
        burn(folder, name="sic.run", product={"part_number": "SC1200"}, **SHORT),
    ]
    return {run.path.stem: run.path for run in made}


def analyzed(runs, *names, bounds="wald"):
    return stressbench.analyze(*(runs[name] for name in names), bounds=bounds).to_dict()


@settings(max_examples=25)
@given(data=st.data())
def test_order_never_matters_and_no_added_run_hides_a_failure(runs, data):
    names = data.draw(st.lists(st.sampled_from(sorted(runs)), min_size=2, max_size=4, unique=True))
    together, fewer = analyzed(runs, *names), analyzed(runs, *names[1:])
    assert json.dumps(analyzed(runs, *data.draw(st.permutations(names)))) == json.dumps(together)
    failed = [one["name"] for one in together["requirements"] if one["status"] == "failed"]
    for one in fewer["requirements"]:
        if one["status"] == "failed":
            assert together["verdict"] == "fail"
            assert any(one["name"].split(": ")[-1].split(" in ")[0] in name for name in failed), one


def test_studies_for_different_uses_are_two_tests(runs):
    assert [analyzed(runs, name)["verdict"] for name in ("core", "io")] == ["pass", "fail"]
    for names in (("core", "io"), ("io", "core")):
        result = analyzed(runs, *names)
        assert (result["verdict"], [test["verdict"] for test in result["tests"]]) == (
            "fail",
            ["pass", "fail"],
        )


def test_two_oxides_are_two_rows(runs):
    assert [test["procedure"] for test in analyzed(runs, "core", "thin")["tests"]] == ["tddb", "tddb"]


@pytest.mark.parametrize("names", [("hbm-2kv", "hbm-4kv"), ("core", "strict")])
def test_each_runs_target_is_a_requirement(runs, names):
    result = analyzed(runs, *names)
    assert "tests" not in result and result["verdict"] == "fail"
    assert [one["status"] for one in result["requirements"] if "field law" not in one["name"]] == [
        "met",
        "failed",
    ]


def test_a_target_that_one_run_misses_stays_failed_though_the_pool_meets_it(tmp_path):
    close = [
        CELLS[0] | {"units": 3},
        CELLS[0] | {"units": 3, "voltage": "6.999 V"},
    ]  # too close to show the slope
    small, large = oxide(tmp_path, "small", seed=4, cells=close), oxide(tmp_path, "large", seed=2)
    result = stressbench.analyze(small.path, large.path).to_dict()
    assert small.result["verdict"] == "fail" and result["verdict"] == "fail"
    assert [(one["name"][:6], one["status"]) for one in result["requirements"]] == [
        ("Target", "met"),
        ("Every ", "met"),
        ("small:", "failed"),
    ]


def test_parts_on_different_rails_share_no_rate_unless_they_share_a_part_number(runs):
    apart, pooled = analyzed(runs, "first", "other-part"), analyzed(runs, "mcu", "mcu-hotter")
    assert "fit" not in apart and len(apart["tests"]) == 2
    assert pooled["device_hours"] == pytest.approx(2 * 12 * 2, rel=1e-3)


def test_different_part_numbers_share_no_verdict(cli, runs):
    result = analyzed(runs, "mcu", "sic")
    assert result["verdict"] is None
    assert result["products"] == [{"name": "KX48", "verdict": "pass"}, {"name": "SC1200", "verdict": "pass"}]
    rows = stressbench.analyze(runs["mcu"], runs["sic"])._summary().blocks[1].rows
    assert [row[2:4] for row in rows] == [["KX48", "A, B"], ["SC1200", "A, B"]]


def test_the_same_serials_in_two_runs_are_the_same_units(runs):
    alone, result = analyzed(runs, "second"), analyzed(runs, "second", "first")
    (lot,), (failure,) = (
        result["lots"].values(),
        [unit for unit in result["units"] if unit["fate"] == "failed"],
    )
    assert (lot["units"], lot["failures"], len(result["units"]), result["verdict"]) == (8, 1, 8, "fail")
    assert [(one["at"], one["failures"], one["units"]) for one in lot["readouts"]] == [(2, 0, 8), (4, 1, 8)]
    assert 2 < failure["failed_after"] <= failure["failed_by"] < 4 and failure["serial"] == "S3"
    assert result["device_hours"] == pytest.approx(16 + alone["device_hours"], rel=1e-3)
    assert any("taken as one unit" in warning for warning in result["warnings"])


def test_a_unit_that_is_bad_at_the_start_of_its_second_run_is_not_passed(runs, tmp_path):
    shutil.copy(runs["first"].with_name("serials.csv"), tmp_path)
    later = burn(tmp_path, (5, 0, "short"), lots=None, units="serials.csv", **SHORT)
    assert later.result["verdict"] == "pass"
    result = stressbench.analyze(runs["first"], later.path).to_dict()
    assert result["verdict"] == "pending" and result["unconfirmed"] == 1


def test_a_capacitor_has_no_life_at_two_stresses(tmp_path):
    cell = {"units": 1, "serials": ["D1"], "duration": "2 s"}
    paths = [oxide(tmp_path, volts, cells=[cell | {"voltage": f"{volts} V"}]).path for volts in "56"]
    with pytest.raises(stressbench.InputError, match=r"D1 was at 5 V in .* and at 6 V"):
        stressbench.analyze(*paths)


def test_runs_of_one_file_name_give_every_unit_a_name_of_its_own(runs, tmp_path):
    for folder, name in (("monday", "core"), ("tuesday", "core-again")):
        (tmp_path / folder).mkdir()
        shutil.copy(runs[name], tmp_path / folder / "lot.run")
    result = stressbench.analyze(*tmp_path.glob("*/lot.run")).to_dict()
    assert (
        len({unit["name"] for unit in result["units"]}) == 24
        and result["units"][0]["name"] == "monday/lot: A01"
    )
    assert any("taken as different units" in warning for warning in result["warnings"])


def test_use_conditions_are_read_as_life_reads_them(cli, runs):
    def use(*pairs):
        return cli("analyze", runs["core"], "--json", *(part for pair in pairs for part in ("--use", pair)))

    assert use("Voltage_V=3300 mV").json["life"] == use("voltage_v=3.3").json["life"] != use().json["life"]
    for pairs in (
        ("voltage_v=3", "voltage_v=4"),
        ("temperature_c=-400",),
        ("voltage_v=3 A",),
        ("voltage_v=nan",),
    ):
        assert use(*pairs).status == 2 and "--use" in use(*pairs).err


def test_a_discounted_die_is_a_survivor_in_the_fit_the_export_and_the_live_page(cli, runs, tmp_path):
    path = shutil.copy(runs["core"], tmp_path)
    before = analyzed(runs, "core", bounds="calibrated")
    after = cli("unit", "discount", path, "a02", "--reason", "Probe mark in the gate", "--json").json
    assert after["life"]["failures"] == before["life"]["failures"] - 1 and after["life"]["units"] == 12
    assert after["headline"].startswith("PASS, with reservations: The failure of A02 was discounted")
    assert "A02 failed, and was discounted: Probe mark in the gate" in after["warnings"]
    assert stressbench.load_run(path).units.set_index("unit").loc["A02", "record.fate"] == "discounted"
    entry = Entry(tmp_path / "core.run")
    entry.refresh()
    assert entry.summary.units["A02"] == "discounted" and entry.summary.failures == after["life"]["failures"]
    again = stressbench.diagnose_unit(path, "A02", mechanism="oxide", reason="No mark after all").to_dict()
    assert again["life"]["parameters"] == before["life"]["parameters"]


def test_a_discounted_unit_leaves_an_esd_or_latch_up_sample_short(runs, tmp_path):
    path = shutil.copy(runs["hbm-4kv"], tmp_path)
    for unit in stressbench.analyze(path).to_dict()["units"]:
        if unit["fate"] == "failed":
            result = stressbench.discount_unit(path, unit["serial"], reason="Dropped")
    assert result.verdict is None and result.to_dict()["class"] is None
    latched = small_run(
        tmp_path / "latchup", {"weak_pins": [{"pin": 2, "polarity": "positive", "trigger": "50 mA"}]}
    )
    assert [
        stressbench.discount_unit(latched.path, f"U{n}", reason="Wrong part").verdict for n in (1, 2, 3)
    ] == ["fail", "fail", None]


def test_a_capacitor_can_be_pulled_from_a_stopped_run(tmp_path):
    silence = {"kind": "timeout", "role": "meter", "at": UNDER_STRESS, "duration": "2 h"}
    stopped = small_study(tmp_path, [silence], STURDY)
    stressbench.pull_unit(stopped.path, "A03", reason="For cross-section")
    while resume(stopped.path).stopped:
        pass
    hours = {unit["name"]: (unit["fate"], unit["good_until"]) for unit in stopped.result["units"]}
    assert (
        hours["A03"][0] == "pulled"
        and hours["A03"][1] < 1
        and hours["A02"] == ("passed", pytest.approx(2, rel=0.01))
    )


def test_any_procedure_can_be_rehearsed_by_dry_runs(tmp_path):
    (tmp_path / "diode.yaml").write_text(DIODE, "utf-8")
    keys = {
        "device": "diode.yaml",
        "levels": ["2 kV"],
        "expected": None,
        "leakage": None,
        "post_test": "entered",
    }
    recipe = edited(
        "hbm-classify.yaml", tmp_path, **keys, retest=False, simulation={"parts": {"fails_at": "1 kV"}}
    )
    result = stressbench.rehearse(recipe, station="hbm", stations=station_with("hbm", tmp_path)).to_dict()
    assert (result["runs"], result["fail_chance"], result["requirements"][0]["failed"]) == (20, 1, 1)
