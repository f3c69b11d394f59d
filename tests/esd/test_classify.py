import shutil
from pathlib import Path
from unittest import mock

import pytest
from esd_stations import OPERATOR, station_with
from rehearsal import edited, rehearse, resume

import stressbench
from stressbench.core.errors import InputError
from stressbench.runfile.reader import RunFile
from stressbench.runner import locks
from stressbench.sim.parts.esd import HbmParts
from stressbench.sim.sheets import work_sheet

# Each pin against the other: 4 HBM pulses. For CDM, both pins in both polarities: 4 too.
DIODE = "name: Diode\ndiscrete: true\npins:\n  A: {type: signal}\n  K: {type: signal}\n"


def recipe(model, folder, parts, **changes):
    (folder / "diode.yaml").write_text(DIODE, encoding="utf-8")
    plain = {"device": "diode.yaml", "target": None, "expected": None, "up_to": None}
    plain["leakage"] = {"limit": "1 uA", "voltages": ["0.4 V"]}
    return edited(f"{model}-classify.yaml", folder, **plain | changes, simulation={"parts": parts})


def classify(model, folder, parts, name="classify", roles=None, kill_after=(), **changes):
    stations, out = station_with(model, folder, **roles or {}), folder / f"{name}.run"
    return rehearse(
        recipe(model, folder, parts, **changes), model, out, stations=stations, kill_after=kill_after
    )


def ladder(result):
    return {each["level"]: each["samples"] for each in result["levels"]}


@pytest.mark.parametrize(
    ("model", "expected", "name", "weak", "pulses"),
    [("hbm", "4 kV", "2", ["7", "15"], 56), ("cdm", "1 kV", "C2a", ["9"], 30)],
)
def test_the_shipped_recipes_find_what_was_planted(model, expected, name, weak, pulses, tmp_path):
    last_two_levels = edited(f"{model}-classify.yaml", tmp_path, expected=expected, retest=False)
    run = rehearse(last_two_levels, model, tmp_path / "a.run")
    result = run.result
    assert (result["verdict"], result["class"], result["weak_pins"]) == ("pass", name, weak)
    assert run.bench.parts.pulses == {f"U{number + 1}": pulses for number in range(6)}
    assert run.bench.overstress.switched_under_load == 0
    page = stressbench.analyze(run.path).write_report(tmp_path / "a.html").read_text(encoding="utf-8")
    assert f"class {name}" in page and page.count("<img") == 2


@pytest.mark.parametrize(
    ("model", "threshold", "withstands", "name"),
    [
        ("hbm", 100, 0, "0A"),
        ("hbm", 400, 250, "1A"),
        ("hbm", 1800, 1500, "1C"),
        ("hbm", 3500, 3000, "2"),
        ("hbm", 7500, 7000, "3A"),
        ("hbm", 9000, 8000, "3B"),
        ("cdm", 100, 0, "C0a"),
        ("cdm", 900, 750, "C2b"),
        ("cdm", 1300, 1000, "C3"),
    ],
)
def test_the_planted_class_is_recovered(model, threshold, withstands, name, tmp_path):
    expected = f"{2 * withstands} V" if withstands > 500 else None  # so the ladder is entered at that level
    parts = {"weak_pins": {"K": f"{threshold} V"}}
    result = classify(model, tmp_path, parts, expected=expected, retest=False).result
    assert (result["withstands"], result["class"], result["class_may_be_higher"]) == (withstands, name, False)
    assert result["weak_pins"] == ([] if name in ("3B", "C3") else ["K"])
    assert result["verdict"] is None


def test_a_maverick_is_overturned_by_fresh_units_only_if_the_recipe_allows(tmp_path):
    parts = {"fails_at": "1200 V", "weak_units": {"U2": {"A": "300 V"}}}
    result = classify("hbm", tmp_path, parts, target="1 kV", retest=True).result
    assert ladder(result) == {500: ["fail", "pass"], 1000: ["pass"], 1500: ["fail", "fail"]}
    assert (result["verdict"], result["class"]) == ("pass", "1C")
    assert result["headline"].startswith("PASS, with reservations: It failed at 500 V")
    strict = classify("hbm", tmp_path, parts, "strict", target="1 kV").result
    assert (strict["verdict"], strict["class"], strict["weak_pins"]) == ("fail", "1A", ["A"])


def test_a_ladder_that_ends_early_or_starts_high_claims_no_more_than_it_shows(tmp_path):
    low = classify("hbm", tmp_path, {}, "low", up_to="500 V").result
    assert (low["class"], low["class_may_be_higher"]) == ("1B", True)
    high = classify("hbm", tmp_path, {"fails_at": "300 V"}, "high", levels=["2 kV"], target="2 kV").result
    assert (high["verdict"], high["class"]) == ("fail", None)
    assert "Test lower levels" in high["reason"]


def test_a_unit_that_fails_its_pre_test_is_replaced_and_never_pulsed(tmp_path):
    run = classify("hbm", tmp_path, {"leaky_units": ["U1"], "open_units": ["U3"]}, up_to="500 V")
    assert run.bench.parts.pulses == {"U2": 4, "U4": 4, "U5": 4}
    assert ladder(run.result) == {500: ["pass"]}


def test_a_fixture_that_makes_no_contact_stops_the_run(tmp_path):
    run = classify("cdm", tmp_path, {"open_units": ["U1", "U2", "U3"]}, up_to="125 V")
    assert "Check the socket" in run.stopped and run.bench.parts.fired == 0
    assert run.result["class"] is None
    assert resume(run.path).result["class"] == "C0b"


def test_a_bad_contact_after_the_stress_is_not_the_parts_failure(tmp_path):
    operate, loose = HbmParts.operate, []

    def loosened_by_pulses(parts, action, details):
        loose[:] = [action] if action == "zap" else [] if action == "load" else loose
        return operate(parts, action, details)

    current = HbmParts.current
    with (
        mock.patch.object(HbmParts, "operate", loosened_by_pulses),
        mock.patch.object(HbmParts, "current", lambda *arguments: 0.0 if loose else current(*arguments)),
    ):
        run = classify("hbm", tmp_path, {}, up_to="500 V")
    assert (ladder(run.result), len(run.events("warning"))) == ({500: ["pass"]}, 3)


def test_an_operator_is_asked_once_a_unit(tmp_path):
    tester = OPERATOR | {"driver": "cdm-operator"}
    run = classify("cdm", tmp_path, {"weak_pins": {"A": "200 V"}}, roles={"tester": tester}, retest=False)
    assert (run.result["class"], run.result["weak_pins"]) == ("C0b", ["A"])
    assert sum(text.startswith("Run the 4 CDM pulses") for text in run.events("prompt")) == 6


@pytest.mark.parametrize(
    ("model", "roles", "changes", "message"),
    [
        ("hbm", {"tester": {"limits": {"voltage": "4 kV"}}}, {}, "5 kV is past .*`up_to`"),
        ("hbm", {}, {"target": "2200 V"}, "target: this level would never be tested"),
        ("hbm", {}, {"units": 2}, "units"),
        ("hbm", {}, {"leakage": None}, "post_test: a measured post-test needs a limit"),
        ("hbm", {"meter": None}, {}, "leakage: this needs an SMU"),
        ("hbm", {}, {"leakage": {"limit": "1 uA", "contact": "9 V"}}, "leakage.contact: 9 V is past"),
        ("cdm", {"switch": None}, {}, "leakage: nothing at this station can join"),
        ("cdm", {}, {"plate": {"factor": 1.6}}, "1.6 kV is past"),
    ],
)
def test_what_check_refuses(model, roles, changes, message, tmp_path):
    stations = station_with(model, tmp_path, **roles)
    with pytest.raises(InputError, match=rf"yaml, line \d+: .*{message}"):
        stressbench.check(recipe(model, tmp_path, {}, **changes), model, stations=stations)


def test_after_a_kill_at_any_commit_no_unit_gets_a_pulse_twice(tmp_path):
    whole = classify("hbm", tmp_path, {}, kill_after=range(1, 25), levels=["500 V"])  # into the second unit
    set_aside = 0
    for path in whole.killed.values():
        again = resume(path)
        result, pulses = again.result, again.bench.parts.pulses
        counted = [unit["unit"] for unit in result["units"] if not unit["set_aside"]]
        assert [pulses[unit] for unit in counted] == [4, 4, 4] and max(pulses.values()) == 4
        assert result["class"] == "1B"
        set_aside += len(result["units"]) - 3
    assert set_aside >= 4  # one for each kill in the middle of a pulse


@pytest.fixture(scope="module")
def awaiting(tmp_path_factory):
    """U1 to U3 at 500 V, and U4 to U6 at 1 kV, of which pin K is damaged."""
    parts, folder = {"weak_pins": {"K": "800 V"}}, tmp_path_factory.mktemp("awaiting")
    return classify("hbm", folder, parts, up_to="1 kV", target="1 kV", post_test="imported", retest=True).path


@pytest.fixture
def run_file(awaiting, tmp_path):
    return shutil.copy(awaiting, tmp_path / "own.run")


def test_results_are_pending_until_they_are_added(run_file, tmp_path, cli):
    first = cli("analyze", run_file, "--json")
    assert (first.status, first.json["verdict"], first.json["class"]) == (0, "pending", None)
    assert "Leakage changed on U4, U5, U6" in cli("analyze", run_file).out
    before = list(RunFile(run_file).rows("findings"))
    results = tmp_path / "results.csv"
    results.write_text(
        "ATE log 12\n\nDUT;Pass/Fail;Comment\nu1;PASS;\nU2;P;\nU3;ok;\nU4;;\n", encoding="utf-16"
    )
    assert cli("post-test", run_file, "--file", results, "--json").json["verdict"] == "pending"
    last = cli("post-test", run_file, "--fail", "U4", "--pass", "U5,U6", "--reason", "<IIH>", "--json")
    assert (last.status, last.json["class"], last.json["weak_pins"]) == (1, "1B", ["K"])
    assert list(RunFile(run_file).rows("findings"))[: len(before)] == before
    assert [event.kind for event in RunFile(run_file).events][-3:] == ["finished", "amended", "amended"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["own.run", "results.csv"]


def test_a_post_test_reads_bins_and_records_the_column_that_it_was_told_to_ignore(run_file, tmp_path):
    file = tmp_path / "results.csv"
    rows = [f"U{n},{9 if n == 4 else 2},{'FAIL' if n == 1 else 'PASS'}" for n in range(1, 7)]
    file.write_text("\n".join(["DUT,Class,First insertion", *rows]), encoding="utf-8")
    result = stressbench.post_test(
        run_file, file=file, result_column="Class", pass_bins=[1, 2], ignore_column="First insertion"
    )
    assert (result.verdict, result.to_dict()["class"]) == ("fail", "1B")
    note = RunFile(run_file).events[-1].message
    assert "U1 pass" in note and "U4 fail" in note and "Ignored on request: 'First insertion'" in note


def test_a_changed_result_shows_what_it_replaces(run_file, tmp_path):
    stressbench.post_test(run_file, failed="U1", reason="first try")
    analysis = stressbench.post_test(run_file, passed=["U1"], reason="bad <socket>")
    page = analysis.write_report(tmp_path / "a.html").read_text(encoding="utf-8")
    assert "bad &lt;socket&gt;. Replaces: fail (entered)." in page
    assert any("U1 was replaced by a pass" in requirement.caveat for requirement in analysis.requirements)


def test_a_second_run_can_be_the_retest(run_file, tmp_path):
    stressbench.post_test(run_file, passed="U1,U2,U3,U5,U6", failed="U4", reason="ATE")
    retest = classify("hbm", tmp_path, {}, "retest", levels=["1 kV"], retest=True).path
    result = stressbench.analyze(retest, run_file).to_dict()
    assert (result["verdict"], ladder(result)) == ("pass", {500: ["pass"], 1000: ["fail", "pass"]})


@pytest.mark.parametrize(
    ("options", "table", "message"),
    [
        ([], "", "either as --file"),
        (["--pass", "U1"], "", "--reason"),
        (["--pass", "U1", "--fail", "U1", "--reason", "x"], "", "both"),
        (["--pass", "U1", "--fail", "U9", "--reason", "x"], "", "no stressed unit 'U9'"),
        ([], "unit,result\nU1,pass\nU7,pass\n", "row 3, column 'unit'"),
        ([], "unit,result\nU1,pass\nU2,1\n", "row 3, column 'result': '1' is not a result"),
        ([], "unit,result\nU1,pass\nU1,fail\n", "both passes and fails"),
        ([], "unit,bin\nU1,1\n", "--pass-bins 1"),
        ([], "unit,leakage\nU1,0.2\n", "no column 'result'"),
    ],
)
def test_a_refused_addition_adds_nothing(options, table, message, run_file, tmp_path, cli):
    content, results = run_file.read_bytes(), tmp_path / "results.csv"
    results.write_text(table, encoding="utf-8")
    outcome = cli("post-test", run_file, *options, *(["--file", results] if table else []))
    assert (outcome.status, run_file.read_bytes()) == (2, content)
    assert message in outcome.err


def test_nothing_is_added_to_a_run_that_is_live_or_was_killed(run_file, tmp_path):
    with locks.hold(locks.run_file_key(run_file).items(), "a run"), pytest.raises(InputError, match="in use"):
        stressbench.post_test(run_file, passed="U1", reason="x")
    killed = classify("hbm", tmp_path, {}, up_to="500 V", kill_after=[30]).killed[30]
    with pytest.raises(InputError, match="resume"):
        stressbench.post_test(killed, passed="U1", reason="x")


def test_a_stopped_run_takes_results_and_can_still_be_resumed(tmp_path):
    parts = {"open_units": ["U2", "U3", "U4"]}
    run = classify("hbm", tmp_path, parts, up_to="500 V", post_test="imported")
    assert run.stopped
    stressbench.post_test(run.path, passed="U1", reason="x")
    units = resume(run.path).result["units"]
    assert [unit["post_test"] for unit in units] == ["pass", None, None, None, "pending", "pending"]


@pytest.mark.parametrize(("cell", "fate"), [("", "set aside"), ("fail", "failed at 125 V")])
def test_a_blank_row_on_a_sheet_sets_the_unit_aside_and_a_failure_counts(tmp_path, cell, fate):
    def work_and_edit(action, details, *arguments, **options):
        work_sheet(action, details, *arguments, **options)
        if (sheet := Path(details["file"])).name.endswith("-U1.csv"):
            sheet.write_text(sheet.read_text("utf-8").replace("done", cell, 1), "utf-8")

    roles = {"tester": OPERATOR | {"driver": "cdm-operator"}}
    with mock.patch("stressbench.runner.operator.work_sheet", work_and_edit):
        run = classify("cdm", tmp_path, {}, roles=roles, retest=False, levels=["125 V"], target="125 V")
    assert any(
        text.startswith("U1") and fate in text for text in run.events("warning") + run.events("failure")
    )
    assert (run.result["verdict"], len(run.events("sheet"))) == (("fail", 3) if cell else ("pass", 4))
