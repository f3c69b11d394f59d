"""What was not measured, or was measured too late or under too little stress, is never a pass."""

import shutil
import time
from datetime import datetime
from unittest import mock

import pytest
from esd_stations import station_with
from latchup_runs import small_run
from rehearsal import edited, rehearse, resume, write_yaml
from small_boards import IDD, burn, recipe, station

import stressbench
from stressbench.runfile.reader import RunFile
from stressbench.watch.summary import Summary

NAMES = [f"{lot}-00{n}" for lot in "AB" for n in range(1, 7)]
LEAKAGE = {"name": "leak", "max": "1 uA", "shift": ["100 %", "10 nA"]}


def missing(result):
    return [one["name"].split(",")[0] for one in result["requirements"] if one["status"] == "missing"]


def add(run, at, header="Serial,Result", cell="PASS", names=NAMES, **options):
    sheet = run.with_name("results.csv")
    sheet.write_text("\n".join([header, *(f"{name},{cell}" for name in names)]), "utf-8")
    return stressbench.import_readout(run, sheet, at=at, **options).to_dict()


@pytest.fixture(scope="module")
def untested(tmp_path_factory):
    keys = {"parameters": None, "duration": "3 h", "readouts": ["1 h", "2 h"], "notes": "Date code <2451>"}
    return burn(tmp_path_factory.mktemp("untested"), **keys).path


@pytest.fixture
def run(untested, tmp_path):
    return shutil.copy(untested, tmp_path / "a.run")


def test_readouts_that_were_not_made_are_shown_so_and_keep_a_lot_from_passing(cli, run):
    result = add(run, 3)
    assert (result["verdict"], result["lots"]["A"]["verdict"]) == ("pending", "pending")
    assert missing(result) == ["Readout at 1 h", "Readout at 2 h"] and "not made" in result["headline"]
    assert [readout["made"] for readout in result["lots"]["A"]["readouts"]] == [False, False, True]
    shown = " ".join(cli("analyze", run).out.split())
    assert "A not made not made 0 / 6" in shown and "Notes Date code <2451>" in shown
    add(run, 1)
    assert "no result for B-006" in add(run, 2, names=NAMES[:-1])["headline"]
    assert add(run, 2)["verdict"] == "pass"


@pytest.mark.parametrize(("made", "verdict"), [("167 h", "pass"), ("169 h", None)])
def test_an_htol_readout_counts_for_168_hours(run, made, verdict):
    add(run, 1), add(run, 2)
    assert add(run, 3, made=made)["verdict"] == verdict


def test_a_readout_that_is_added_late_must_say_when_it_was_made(run):
    original = RunFile.__init__

    def as_if_real(self, *arguments, **options):
        original(self, *arguments, **options)
        self.header["dry_run"] = False

    began = RunFile(run).header["created_utc"]
    with (
        mock.patch.object(RunFile, "__init__", as_if_real),
        mock.patch.object(time, "time", lambda: began + 30 * 86400),
    ):
        add(run, 1), add(run, 2)  # the stress went on after these, so they can't have been late
        late = add(run, 3)
        assert (late["verdict"], missing(late)) == ("pending", ["Readout at 3 h"]) and "--made" in late[
            "headline"
        ]
        assert add(run, 3, made=datetime.fromtimestamp(began + 2 * 86400))["verdict"] == "pass"
        for wrong in ("2001-01-01", "last week"):
            with pytest.raises(stressbench.InputError, match="--made"):
                add(run, 3, made=wrong)


def test_a_shift_takes_the_larger_of_two_allowances_and_needs_its_values(tmp_path):
    run = burn(tmp_path, parameters=[LEAKAGE], readouts=None, duration="1 h").path
    add(run, 0, "Serial,Leak (nA)", 0.1)
    assert "lacks values of leak" in add(run, 1)["headline"]
    assert add(run, 1, "Serial,Leak (nA)", 0.3)["verdict"] == "pass"
    assert add(run, 1, "Serial,Leak (nA)", 10.2)["verdict"] == "fail"


@pytest.mark.parametrize("from_h", [0, 2])
def test_a_board_that_drew_no_current_had_no_stress(tmp_path, from_h):
    """With no `monitor`, and its cable off, a board's supply still reads its voltage."""
    opens = [(socket, from_h, "open") for socket in range(1, 7)]
    run = burn(tmp_path, *opens, monitor=None, parameters=None, readouts=None, duration="4 h")
    if run.stopped:  # the loss was seen as it happened, and the cable is still off on resuming
        resume(run.path)
    result = add(run.path, 4)
    assert (result["verdict"], result["fit"]) == (None, None) and "Board B1" in result["headline"]


@pytest.mark.parametrize(
    ("theta_ja", "verdict", "start"),
    [(100, "pass", "PASS: "), (500, "pass", "PASS, with"), (1500, None, "NO VERDICT")],
)
def test_a_die_that_heats_itself_in_hast_is_dry(tmp_path, theta_ja, verdict, start):
    keys = {
        "lots": {"A": 3},
        "duration": "1 h",
        "use": {"temperature": "55 C"},
        "acceleration": {"theta_ja": f"{theta_ja} C/W"},
    }
    result = rehearse(edited("hast.yaml", tmp_path, **keys), "humidity", tmp_path / "a.run").result
    assert result["verdict"] == verdict and result["headline"].startswith(start)
    assert result["acceleration_factor"] == pytest.approx(100.0, rel=0.02)  # 130 to 55 °C at 0.7 eV


def test_the_live_page_has_the_settled_chamber_and_the_readings_age(tmp_path):
    path = recipe(
        tmp_path,
        parameters=[IDD],
        temperature="40 C",
        readouts=None,
        duration="30 min",
        soak={"time": "1 s"},
        safe_state="off",
    )
    whole = rehearse(path, "small", tmp_path / "a.run", stations=station(tmp_path), kill_after=range(200))
    stressed = [
        file
        for file in map(RunFile, whole.killed.values())
        if {row.state for row in file.stress_rows()} == {"on"}
    ]
    summary = Summary(stressed[0])
    latest = summary.latest["temperature_c", "chamber"]
    assert latest.value == pytest.approx(40, abs=2) and summary.age_s(latest) < 60


@pytest.mark.parametrize(
    ("celsius", "highest", "verdict", "earned", "reserved"),
    [
        (40, None, None, "I", False),
        (85, None, "pass", "II", True),
        (85, 125, None, "I", False),
        (40, 40, "pass", "II", False),
    ],
)
def test_class_ii_is_at_the_parts_maximum_temperature(tmp_path, celsius, highest, verdict, earned, reserved):
    keys = {
        "class": "II",
        "temperature": f"{celsius} C",
        "product": highest and {"max_temperature": f"{highest} C"},
    }
    result = small_run(tmp_path, station="latchup", **keys, post_test="entered").result
    assert (result["verdict"], result["class"]) == (verdict, earned)
    assert (
        f"only if the part's maximum operating temperature is {celsius} °C" in result["headline"]
    ) == reserved


def classify(folder, device, parts, **changes):
    (folder / "part.yaml").write_text(device, "utf-8")
    keys = {"device": "part.yaml", "expected": None, "up_to": None, "leakage": None, "post_test": "imported"}
    path = edited("hbm-classify.yaml", folder, **keys | changes, simulation={"parts": parts})
    return rehearse(path, "hbm", folder / "a.run", stations=station_with("hbm", folder))


@pytest.mark.parametrize(
    ("levels", "study", "withstands"),
    [(["1 kV", "1.5 kV"], None, None), (["1 kV"], "R-12", 0), (["1 kV", "1.5 kV"], "R-12", 1000)],
)
def test_a_sample_of_clones_needs_its_margin_and_its_study(tmp_path, levels, study, withstands):
    pins = "".join(f"  {n}: {{type: signal, clone: io}}\n" for n in range(3, 6))
    device = f"name: Bus\npins:\n  1: {{type: supply, name: VDD}}\n  2: {{type: ground, name: GND}}\n{pins}"
    with (
        mock.patch("stressbench.standards.hbm_pins.CLONE_SAMPLE", 2),
        mock.patch("stressbench.procedures.esd_classify.recipe.CLONE_SAMPLE", 2),
    ):
        keys = {
            "levels": levels,
            "target": "1 kV",
            "sample_clones": True,
            "clone_study": study,
            "post_test": "entered",
        }
        result = classify(tmp_path, device, {"fails_at": "9 kV"}, **keys).result
    assert (result["withstands"], result["verdict"]) == (withstands, "pass" if withstands else None)


def oxide(folder, seed=1, **changes):
    keys = {
        "procedure": "TDDB",
        "use": {"voltage": "3.3 V"},
        "cells": [
            {"voltage": f"{volts} V", "units": 12, "duration": f"{hours} h"}
            for volts, hours in ((7, 10), (7.5, 1.5))
        ],
        "compliance": "100 uA",
        "breakdown": {"current": "10 uA"},
    }
    parts = {"beta": 1.2, "eta": "2 h", "at": {"voltage": "7 V", "temperature": "25 C"}} | changes.pop(
        "parts", {}
    )
    path = write_yaml(keys | changes | {"simulation": {"parts": parts}}, folder / "oxide.yaml")
    return rehearse(path, "tddb", folder / f"{seed}.run", seed=seed).result


@pytest.mark.parametrize("basis", ["", "Report TD-7"])
def test_a_pass_under_one_field_law_alone_says_so_in_its_own_line(tmp_path, basis):
    result = oxide(
        tmp_path,
        2,
        voltage_law="reciprocal",
        voltage_law_basis=basis,
        target={"life": "1 years", "failed": "0.01 %"},
    )
    assert result["verdict"] == ("pass" if basis else None) and result["procedure"] == "tddb"
    assert "holds under the 1/E model, and fails under the E model" in result["headline"]
    chance = stressbench.rehearse(tmp_path / "oxide.yaml", runs=40).to_dict()["pass_chance"]
    assert chance > 0.5 if basis else chance < 0.2


def test_a_target_is_judged_by_the_bound_and_not_by_the_estimate(tmp_path):
    result = oxide(tmp_path, 3, target={"life": "1000 h", "failed": "1 %"})
    failed = result["life"]["mission"]["fraction_failed"]
    assert failed["estimate"] < 0.01 < failed["upper"] and result["verdict"] == "fail"
    assert (result["soft_breakdowns"], result["first_breakdown"]) == (0, None)


def test_soft_breakdown_under_a_hard_criterion_is_named_and_fitted(tmp_path):
    cells = [{"voltage": "7 V", "units": 60, "duration": "10 h"}]
    result = oxide(tmp_path, 2, cells=cells, parts={"soft_breakdowns": "100 %", "soft_life": 1.0})
    first, hard = (result[key]["parameters"] for key in ("first_breakdown", "life"))
    assert result["soft_breakdowns"] > 40 and any("soft breakdown" in text for text in result["warnings"])
    assert first["beta"]["lower"] < 1.2 < first["beta"]["upper"]
    assert first["eta"]["lower"] < 2 < first["eta"]["upper"] < hard["eta"]["lower"]


def test_a_latch_up_run_that_tested_no_unit_keeps_its_pool_from_passing(tmp_path):
    good = small_run(tmp_path / "good")
    untested = small_run(tmp_path / "open", {"open_pins": ["3"], "open_after": 0}, lot="Other")
    pooled = stressbench.analyze(good.path, untested.path)
    assert (good.result["verdict"], pooled.verdict) == ("pass", None) and "made contact" in pooled.headline
