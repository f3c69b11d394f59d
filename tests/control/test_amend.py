"""Amendments of runs that are not live, on the virtual clock."""

import shutil
import tarfile

import pytest
import small_boards
from rehearsal import ROOT, edited, rehearse, resume
from small_boards import CYCLING, IDD, burn, units

import stressbench
from stressbench import InputError
from stressbench.runfile.reader import RunFile

SMALL = {"lots": {"A": 4}, "log_every": "2 h"}


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    return burn(tmp_path_factory.mktemp("amend"), kill_after=[30], **SMALL)


@pytest.fixture
def finished(originals, tmp_path):
    return shutil.copy(originals.path, tmp_path)


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(ROOT / "tests/release/dde7bca/runs.tar.xz") as archive:
        for name in ("burn-in-small.run", "tddb-quick.run", "salt-atmosphere.run"):
            (folder / name).write_bytes(archive.extractfile(name).read())
    return folder


def amend(path, move=None, **settings):
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    return stressbench.amend(path, settings, move=move, reason="a reason")


def idd(path, readout):
    results = RunFile(path).findings("result")
    return sorted((r["values"]["idd"], key[2:]) for key, r in results.items() if key[0] == str(readout))


def test_a_finished_life_test_is_extended_with_a_new_readout(finished):
    amended = amend(finished, duration="20 h", readouts="[15 h]")
    assert [str(change) for change in amended.changes] == [
        "duration from 10 h to 20 h",
        "readouts from [4 h] to [4 h, 10 h, 15 h]",
    ]
    assert (amended.needs_resume, amended.analysis.verdict) == (True, None)
    result = resume(finished).result
    assert [readout["at"] for readout in result["lots"]["A"]["readouts"]] == [4, 10, 15, 20]
    assert result["device_hours"] == pytest.approx(4 * 20, rel=1e-4)
    assert result["headline"].startswith("PASS: ")
    assert result["amendments"][0]["reason"] == "a reason"


def test_cycling_is_extended(tmp_path):
    run = burn(tmp_path, **CYCLING | {"lots": {"A": 2}, "cycles": 1})
    amend(run.path, cycles=2)
    assert resume(run.path).result["device_cycles"] == 4


@pytest.mark.parametrize(
    ("name", "settings", "hours"),
    [
        ("burn-in-small.run", {"duration": "30 h"}, 30),
        ("salt-atmosphere.run", {"condition": "C"}, 96),
        ("tddb-quick.run", {"cells.1.duration": "90 s"}, 90 / 3600),
    ],
)
def test_a_run_of_the_first_release_is_extended(released, name, settings, hours):
    stressbench.amend(released / name, settings, reason="more")
    result = resume(released / name).result
    survivors = [unit["exposure"] for unit in result["units"] if unit["fate"] in ("passed", "pending")]
    assert result["complete"]
    assert survivors
    assert survivors == pytest.approx([hours] * len(survivors), rel=0.02)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"temperature": "130 C"}, "temperature can't be changed"),
        ({"rails.core.voltage": "1.2 V"}, "rails.core.voltage can't be changed"),
        ({"lots.A": "3"}, "can't be changed"),
        ({"monitor": "null"}, "monitor can't be changed"),
        ({"duration": "8 h"}, "can't end sooner"),
        ({"readouts": "[2 h, 4 h]"}, "none can be read out at 2 h"),
        ({"duration": "20 V"}, "As amended: duration"),
        ({"durration": "20 h"}, "Did you mean 'duration'"),
        ({"duration": "10 h"}, "has these values already"),
        ({"parameters.0.max": "7 mA"}, "Count them from 1"),
        ({"parameters.idd.max": "1 A"}, "could not reach the limits"),
        ({"rails.core.current_limit": "900 A"}, "As amended: rails"),
        ({"soak.tolerance": "1 K"}, "can't be tightened"),
        ({"readouts": "[4 h"}, "The value of readouts"),
        ({"wiring.lines.meter.1": "3002"}, "wired twice"),
    ],
)
def test_what_cant_be_changed_honestly_is_refused(finished, settings, message):
    before = RunFile(finished).last_ids
    with pytest.raises(InputError, match=message):
        stressbench.amend(finished, settings, reason="a reason")
    assert RunFile(finished).last_ids == before


def test_a_tighter_limit_fails_a_unit_and_loosening_it_again_is_no_quiet_pass(finished):
    (second, _), (highest, name) = idd(finished, 2)[-2:]
    limit = max(second, idd(finished, 1)[-1][0]) / 2 + highest / 2  # only its last value is above this
    tightened = amend(finished, parameters__idd__max=f"{limit} A").analysis
    assert tightened.verdict == "fail"
    assert small_boards.not_passed(tightened.to_dict()) == {name: ("failed", "readout")}
    loosened = amend(finished, parameters__idd__max="6 mA").analysis
    assert loosened.headline.startswith(
        "PASS, with reservations: Before the recipe was amended, the verdict was FAIL"
    )
    assert "to 6 mA" in loosened.warnings[0]


def test_a_unit_that_missed_stress_stays_failed(finished):
    value, name = idd(finished, 1)[-1]
    amend(finished, parameters__idd__max=f"{value * 0.99999} A")
    loosened = amend(finished, parameters__idd__max="6 mA")
    assert loosened.analysis.verdict == "fail"
    assert units(loosened.analysis.to_dict())[name]["failed_by"] == pytest.approx(4, rel=1e-3)


def test_a_tighter_monitor_limit_applies_to_the_scans_already_made(finished):
    assert amend(finished, monitor__short_above="1 mA").analysis.to_dict()["failures"] == 4


def test_a_relaxed_sampling_plan_shows_both_verdicts(tmp_path):
    run = burn(tmp_path, (2, 3, "short"), **SMALL)
    analysis = amend(run.path, sampling__accept=1).analysis
    assert analysis.verdict == "pass"
    assert "was FAIL: Lot A has 1 failure" in analysis.headline


def test_units_that_a_mistyped_limit_rejected_are_tested_after_all(tmp_path):
    run = burn(tmp_path, parameters=[IDD | {"min": "5.9 mA"}], lots={"A": 2}, log_every="2 h")
    assert run.result["device_hours"] == 0
    assert amend(run.path, parameters__idd__min="2 mA").needs_resume
    assert resume(run.path).result["device_hours"] == pytest.approx(20, rel=1e-4)


def test_a_moved_unit_keeps_its_hours_and_its_part(originals, tmp_path):
    path = shutil.copy(originals.killed[30], tmp_path)
    with pytest.raises(InputError, match="no free socket 1"):
        amend(path, move={"A-002": 1})
    amend(path, move={"a-002": 5}, **{"wiring.boards.B1.shunts.1": "120"})
    result = resume(path).result
    moved, unmoved = units(result)["A-002"], units(originals.result)["A-002"]
    assert (moved["socket"], result["verdict"]) == (5, "pass")
    assert moved["exposure"] == pytest.approx(10, rel=1e-4)
    assert moved["measured"]["idd"] == pytest.approx(unmoved["measured"]["idd"], rel=0.01)


def test_an_earlier_tddb_cell_is_extended_and_a_unit_moved(tmp_path):
    cells = [{"voltage": f"{volts} V", "units": 2, "duration": "100 s"} for volts in (5, 5.5)]
    recipe = edited("tddb-quick.yaml", tmp_path, cells=cells, readouts={"spacing": "linear", "count": 2})
    run = rehearse(recipe, "tddb", tmp_path / "a.run")
    amend(run.path, move={"A02": 7}, cells__1__duration="300 s")
    resumed = resume(run.path)
    assert "Put A01 in socket 1, A02 in socket 7, for 5 V." in resumed.events("prompt")[-1]
    found = {unit["name"]: (unit["fate"], round(unit["exposure"] * 36)) for unit in resumed.result["units"]}
    assert found == {"A01": ("passed", 3), "A02": ("passed", 3), "B01": ("passed", 1), "B02": ("passed", 1)}
