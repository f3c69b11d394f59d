"""The starter files, rehearsed. The whole demo is too long for here: benchmarks/qualification.py runs it."""

import re

import pytest
from qualification_runs import PRODUCT, imported, rows, unmet, write
from small_boards import burn

import stressbench
from stressbench.commands import demo_qualification
from stressbench.qualification.starter import starter_recipes


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    parent = tmp_path_factory.mktemp("starter")
    stressbench.init(parent, standard="aec-q100", grade=1)
    return parent / "qualification"


def rehearse(folder, name, station, out, *edits):
    text = (folder / f"{name}.yaml").read_text("utf-8")
    for old, new in edits:
        text, count = re.subn(old, new, text)
        assert count, old
    (recipe := folder / f"{name}-edited.yaml").write_text(text, "utf-8")
    analysis = stressbench.run(
        recipe, station, stations=folder / "stations.yaml", dry_run=True, out=out, quiet=True
    )
    return [unit["serial"] for unit in analysis.to_dict()["units"]]


@pytest.mark.parametrize(("standard", "grade"), [("aec-q100", 0), ("aec-q100", 3), ("jesd47", None)])
def test_every_starter_recipe_suits_its_station(tmp_path, standard, grade):
    stressbench.init(tmp_path, standard=standard, grade=grade)
    folder = tmp_path / "qualification"
    stations = {path: re.search(r"Station: ([\w-]+)", path.read_text("utf-8")) for path in folder.iterdir()}
    recipes = {path: match[1] for path, match in stations.items() if match}
    assert len(recipes) == 9
    for path, station in recipes.items():
        stressbench.check(path, station, stations=folder / "stations.yaml")


@pytest.mark.parametrize(
    ("edits", "status", "words"),
    [
        ((), "met", "corner pins 750 V"),
        ([(r"corner_.*\n", "")], "missing", "asks for 500 V, corner pins 750 V"),
        ([(r"edition.*\n", "")], "missing", "JS-002-2014, where"),
    ],
)
def test_cdm_needs_aecs_method_its_corner_pins_and_both_temperatures(folder, tmp_path, edits, status, words):
    out = tmp_path / "cdm.run"
    units = rehearse(folder, "cdm", "cdm", out, *edits)

    def row():
        return rows(stressbench.qualify(out, plan=folder / "plan.yaml"))["CDM"]

    assert row()["status"] == "missing"
    stressbench.post_test(out, passed=units, reason="Tester log", tested_at="room")
    assert row()["status"] == "missing" and "no result at 125 °C" in row()["detail"]
    stressbench.post_test(out, passed=units, reason="Tester log", tested_at="125 C")
    assert row()["status"] == status and words in row()["detail"]
    # A pass at room temperature takes back no failure when hot.
    stressbench.post_test(out, failed=units[-1], reason="Tester log", tested_at="125 C")
    assert stressbench.post_test(out, passed=units, reason="Again", tested_at=25).verdict == "fail"
    assert row()["status"] == "failed"


@pytest.fixture
def life_plan(tmp_path):
    conditions = [{"procedure": "htol", "temperature": "125 C", "duration": "2 h", "voltage": "2 V"}]
    rule = {"conditions": conditions, "lots": 2, "units": 2, "window": "24 h", "tested_at": ["room", "hot"]}
    return write(
        tmp_path / "own.yaml", {"temperatures": {"cold": "0 C", "hot": "85 C"}, "tests": {"Life": rule}}
    )


def test_a_hot_readout_has_its_own_shifts_and_window_and_a_rehearsal_qualifies_nothing(tmp_path, life_plan):
    burn(tmp_path, product=PRODUCT, duration="2 h", readouts=None, readout_window="500 h")
    run, names = tmp_path / "test.run", [f"{lot}-{n:03d}" for lot in "AB" for n in range(1, 7)]

    def add(at, milliamps, **options):
        (tmp_path / "hot.csv").write_text(
            "unit,idd (mA)\n" + "".join(f"{n},{milliamps}\n" for n in names), "utf-8"
        )
        stressbench.import_readout(run, tmp_path / "hot.csv", at=at, tested_at="85 C", **options)
        return stressbench.qualify(run, plan=life_plan)

    assert stressbench.qualify(run, plan=life_plan).verdict == "pending"
    with pytest.raises(stressbench.InputError, match="no initial value at 85 °C"):
        add(2, 5.9)
    add(0, 5.7)
    late = add(2, 5.9, made="30 h")  # far from the room's value, but near the first hot one
    assert late.verdict is None and "past the window of 24 h" in late.to_do[0]
    result = add(2, 5.9, made="20 h")
    assert (result.verdict, result.qualified) == ("pass", False)
    assert result.headline.startswith("REHEARSAL, which qualifies nothing")
    real = imported(tmp_path, "HTSL", lots={"A": 2})
    assert unmet(stressbench.qualify(run, real, plan=life_plan)).keys() == {"Life", "Real runs only"}
    assert add(2, 4.4, made="20 h").verdict == "fail"


def test_a_run_that_awaits_its_readout_already_shows_what_it_will_lack(folder, tmp_path):
    out = tmp_path / "htsl.run"
    rehearse(folder, "htsl", "life", out, ("duration: 1000 h", "duration: 2 h"))
    row = rows(stressbench.qualify(out, plan=folder / "plan.yaml"))["HTSL"]
    assert "are to have 150 °C, 2 h" in row["detail"] and "more lot" not in row["detail"]
    assert {check["status"] for check in row["checks"]} == {"missing"}


def test_files_of_several_temperatures_import_as_one_readout(tmp_path, life_plan):
    files = [tmp_path / "room_2h.csv", tmp_path / "hot_2h.csv"]
    for file in files:
        file.write_text("serial,lot,result\n1,A,pass\n2,A,pass\n3,B,pass\n4,B,pass\n", "utf-8")
    rails = [{"name": "vdd", "voltage": "2 V", "current_limit": "1 A"}]
    keys = {"procedure": "htol", "temperature": "125 C", "duration": "2 h", "rails": rails}
    recipe = write(tmp_path / "r.yaml", keys | {"product": PRODUCT, "sampling": {"accept": 0}})
    with pytest.raises(stressbench.InputError, match="--tested-at"):
        stressbench.import_readouts(*files, recipe=recipe, out=tmp_path / "r.run")
    stressbench.import_readouts(*files, recipe=recipe, out=tmp_path / "r.run", tested_at=["room", "85 C"])
    assert stressbench.qualify(tmp_path / "r.run", plan=life_plan).qualified
    stressbench.import_readout(tmp_path / "r.run", files[1], at=2, tested_at=85, made="25 h")
    assert unmet(stressbench.qualify(tmp_path / "r.run", plan=life_plan)) == {"Life": "missing"}


def test_the_demo_cut_down_to_two_tests_leaves_its_pdf(cli, tmp_path, monkeypatch):
    def two_recipes(plan):
        return [recipe for recipe in starter_recipes(plan) if recipe.station in ("hbm", "latchup")]

    monkeypatch.setattr(demo_qualification, "starter_recipes", two_recipes)
    outcome = cli("demo", "--out", tmp_path, "--standard", "aec-q100", "--grade", 1, "--json")
    missing = {row.get("test") for row in outcome.json["requirements"] if row["status"] != "met"}
    assert missing == {"THB/HAST", "AC/UHST", "TC", "HTSL", "HTOL", "ELFR", "CDM", None}  # and the mission
    report = tmp_path / "qualification" / "qualification.pdf"
    assert report.read_bytes().startswith(b"%PDF") and str(report) in outcome.err
