"""What is added to a life test's record afterwards, and several runs taken together."""

import math
import shutil

import pytest
from rehearsal import ROOT, rehearse, resume
from scipy.stats import chi2
from small_boards import burn, not_passed, units

import stressbench
from stressbench.runfile.reader import RunFile

NAMES = [f"{lot}-00{n}" for lot in "AB" for n in range(1, 7)]


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder, vth = tmp_path_factory.mktemp("runs"), {"name": "vth", "max": "0.6 V", "shift": "50 mV"}
    burn(folder, (2, 2.5, "open"), name="failed.run", readouts=None, duration="4 h")
    burn(folder, name="untested.run", parameters=[vth])
    silence = {"kind": "timeout", "role": "scanner", "at": "2 h", "duration": "2 h"}
    burn(folder, name="stopped.run", faults=[silence], readouts=None, duration="4 h")
    return folder


@pytest.fixture
def runs(originals, tmp_path):
    return shutil.copytree(originals, tmp_path / "runs")


def results(folder, header="Serial,Vth (mV)", **odd):
    rows = [f"{name},{odd.get(name.replace('-', ''), 500)}" for name in NAMES]
    (folder / "results.csv").write_text("\n".join([header, *rows]), "utf-8")
    return folder / "results.csv"


def test_a_discounted_failure_stays_in_the_record(cli, runs):
    reason = "<b>socket</b> pin broken, FA-17"
    result = cli("unit", "discount", runs / "failed.run", "a-002", "--reason", reason, "--json").json
    assert (result["verdict"], result["failures"]) == (None, 0)
    assert "Only 5 units of lot A saw the test through, of 6" in result["reasons"]["verdict"]
    assert units(result)["A-002"]["reason"] == reason and units(result)["A-002"]["exposure"] < 2.1
    page = stressbench.analyze(runs / "failed.run").write_report(runs / "r.html").read_text("utf-8")
    assert page.count("&lt;b&gt;socket&lt;/b&gt; pin broken") == 3 and "was discounted" in page


def test_a_spare_unit_takes_the_place_of_a_discounted_one(tmp_path):
    run = burn(tmp_path, (2, 0.6, "short"), sampling={"units": 5}, readouts=None, duration="1 h")
    assert run.result["verdict"] == "fail"
    assert stressbench.discount_unit(run.path, "A-002", reason="solder bridge").verdict == "pass"


def test_a_mechanism_has_its_own_energy_and_the_rates_add(cli, runs):
    options = ("--mechanism", "TDDB", "--reason", "FA-18", "--json")
    outcome = cli("unit", "diagnose", runs / "failed.run", "A-002", *options)
    gap = (1 / 328.15 - 1 / 398.15) / 8.617333262e-5
    rates = (chi2.ppf(0.6, 2) / math.exp(0.7 * gap), chi2.ppf(0.6, 4) / math.exp(0.3 * gap))
    assert outcome.status == 1
    assert outcome.json["fit"] == pytest.approx(sum(rates) * 0.5e9 / outcome.json["device_hours"], rel=1e-3)


def test_a_pulled_unit_keeps_its_hours_and_leaves_the_sample_short(cli, runs):
    assert cli("unit", "pull", runs / "stopped.run", "B-001", "--reason", "for decapsulation").status == 0
    result = resume(runs / "stopped.run").result
    assert not_passed(result) == {"B-001": ("pulled", None)} and 1 < units(result)["B-001"]["exposure"] < 3
    assert result["verdict"] is None and "Only 5 units of lot B" in result["reasons"]["verdict"]


def test_imported_results_decide_a_pending_run(cli, runs):
    path = runs / "untested.run"
    assert stressbench.analyze(path).verdict == "pending"
    assert "initial readout first" in cli("readout", path, results(runs), "--at", "10 h").err
    assert cli("readout", path, results(runs), "--at", "0", "--json").json["verdict"] == "pending"
    assert cli("readout", path, results(runs), "--at", "4", "--json").json["verdict"] == "pending"
    assert (
        cli("readout", path, results(runs, "SN,VTH [MV]", A001=550), "--at", "10", "--json").json["verdict"]
        == "pass"
    )
    late = cli("readout", path, results(runs, B003=449), "--at", "4 h", "--json").json
    assert not_passed(late) == {"B-003": ("failed", "readout")}
    assert late["device_hours"] == pytest.approx(11 * 10 + 4)
    assert cli("readout", path, results(runs), "--at", "4 h").status == 1  # a later pass takes nothing back


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("unit", "discount", "failed.run", "A-001", "--reason", "x"), "has not failed"),
        (("unit", "discount", "failed.run", "A-002", "--reason", " "), "can't be empty"),
        (("unit", "pull", "failed.run", "A-001", "--reason", "x"), "has finished"),
        (("unit", "pull", "stopped.run", "Z-9", "--reason", "x"), "no unit 'Z-9'"),
        (("readout", "untested.run", "results.csv", "--at", "5 h"), "0 h, 4 h, 10 h"),
        (("readout", "untested.run", "results.csv", "--at", "inf"), "no readout at inf"),
        (("readout", "untested.run", "results.csv", "--at", "4 cycles"), "no readout at 4 cycles"),
        (("readout", "untested.run", "results.csv", "--at", "0"), "needs a unit"),
    ],
)
def test_a_wrong_addition_changes_nothing(cli, runs, monkeypatch, arguments, said):
    monkeypatch.chdir(runs)
    results(runs, header="serial,vth")
    before = {path: path.read_bytes() for path in runs.glob("*.run")}
    outcome = cli(*arguments)
    assert outcome.status == 2 and said in outcome.err
    assert before == {path: path.read_bytes() for path in runs.glob("*.run")}


def test_runs_of_one_test_pool_their_hours(runs):
    paths = [runs / "failed.run", runs / "untested.run"]
    pooled = stressbench.analyze(*paths).to_dict()
    assert pooled["procedure"] == "htol" and len(pooled["lots"]) == 4
    assert pooled["device_hours"] == pytest.approx(
        sum(stressbench.analyze(p).to_dict()["device_hours"] for p in paths)
    )


def test_runs_of_one_name_keep_their_own_lots(runs):
    (runs / "other").mkdir()
    namesake = shutil.copy(runs / "untested.run", runs / "other" / "failed.run")
    pooled = stressbench.analyze(runs / "failed.run", namesake).to_dict()
    assert [lot["failures"] for lot in pooled["lots"].values()] == [1, 0, 0, 0]
    assert len(units(pooled)) == 24


def test_a_run_that_never_began_keeps_the_pool_from_passing(tmp_path):
    short = {"readouts": None, "duration": "1 h"}
    passed, unloaded = (
        burn(tmp_path, **short),
        burn(tmp_path, name="b.run", kill_after=[1], **short).killed[1],
    )
    assert passed.result["verdict"] == "pass" and not stressbench.analyze(unloaded).to_dict()["units"]
    assert stressbench.analyze(passed.path, unloaded).verdict is None


def test_runs_pool_only_what_they_share(tmp_path):
    def run(name, **changes):
        return burn(tmp_path, name=name, readouts=None, duration="1 h", lots={"A": 2}, **changes).path

    low, usual = run("a.run", use=None, acceleration={"activation_energy": "0.3 eV"}), run("b.run", use=None)
    tests = stressbench.analyze(low, usual, use={"temperature_c": 55}).to_dict()["tests"]
    assert [test["acceleration_factor"] for test in tests] == pytest.approx([6.457, 77.65], rel=0.01)
    pooled = stressbench.analyze(run("c.run"), run("d.run", temperature="85 C")).to_dict()
    assert pooled["device_hours"] == pytest.approx(4) and pooled["early_life"] is None


def test_corrected_initial_values_have_the_shifts_judged_again(runs):
    path = runs / "untested.run"
    stressbench.import_readout(path, results(runs), at=0)
    stressbench.import_readout(path, results(runs), at=4)
    assert stressbench.import_readout(path, results(runs), at=10).verdict == "pass"
    result = stressbench.import_readout(path, results(runs, A003=440), at=0).to_dict()
    assert not_passed(result) == {"A-003": ("failed", "readout")}


def test_a_late_file_narrows_a_failures_interval(runs):
    path = runs / "untested.run"
    stressbench.import_readout(path, results(runs), at=0)
    stressbench.import_readout(path, results(runs, A003=700), at=10)
    failed = units(stressbench.import_readout(path, results(runs), at=4).to_dict())["A-003"]
    assert (failed["failed_after"], failed["failed_by"]) == pytest.approx((4, 10))


def test_a_limit_that_was_not_applied_is_said(cli, runs):
    rows = ["Serial,Vt (mV),Result", *(f"{name},900,pass" for name in NAMES)]
    (runs / "misspelt.csv").write_text("\n".join(rows), "utf-8")
    outcome = cli("readout", runs / "untested.run", runs / "misspelt.csv", "--at", "10")
    assert outcome.status == 2 and "--ignore-column 'Vt (mV)'" in outcome.err
    outcome = cli(
        "readout", runs / "untested.run", runs / "misspelt.csv", "--at", "10", "--ignore-column", "Vt"
    )
    assert "PENDING" in outcome.out and "lacks values of vth" in " ".join(outcome.out.split())


def test_a_testers_bins_fail_a_unit_and_the_record_says_what_was_left_out(cli, runs):
    path, file = runs / "untested.run", runs / "bins.csv"
    rows = [
        f"{name},{7 if name == 'A-003' else 1},500,{'NG' if name == 'B-001' else 'OK'}" for name in NAMES[:-1]
    ]
    file.write_text("\n".join(["Serial,Hard Bin,Vth (mV),Visual", *rows]), "utf-8")
    stressbench.import_readout(path, results(runs), at=0)
    assert "--pass-bins" in cli("readout", path, file, "--at", "10").err
    outcome = cli(
        "readout", path, file, "--at", "10", "--pass-bins", "1,2", "--ignore-column", "visual", "--json"
    )
    assert outcome.status == 1 and not_passed(outcome.json)["A-003"] == ("failed", "readout")
    assert "B-001" not in not_passed(outcome.json)
    note = RunFile(path).events[-1].message
    for said in ("Ignored on request: 'Visual'", "B-001 ('NG')", "No result for: B-006", "'Hard Bin': 1, 2"):
        assert said in note


def test_milliamperes_are_not_held_against_a_bare_limit(cli, tmp_path):
    run = burn(tmp_path, readouts=None, duration="1 h", parameters=[{"name": "idd", "max": 600}])
    outcome = cli("readout", run.path, results(tmp_path, "Serial,Idd (mA)", A001=700), "--at", "1")
    assert outcome.status == 2 and "bare numbers" in outcome.err
    assert cli("readout", run.path, results(tmp_path, "Serial,Idd", A001=700), "--at", "1").status == 1


def test_a_mechanism_with_no_energy_of_its_own_is_said(cli, runs):
    options = ("--mechanism", "TDBB", "--reason", "FA-18")
    assert "'TDBB' has no activation" in cli("unit", "diagnose", runs / "failed.run", "A-002", *options).out


def test_different_tests_give_one_page(cli, runs):
    rehearse(ROOT / "recipes/tddb-quick.yaml", "probe", runs / "tddb.run")
    rehearse(ROOT / "recipes/salt-atmosphere.yaml", "salt", runs / "salt.run")
    passed = burn(runs, readouts=None, duration="1 h")
    paths = [runs / name for name in ("failed.run", "salt.run", "tddb.run")]
    result = cli("analyze", *paths, "--json").json
    assert (result["procedure"], result["verdict"]) == ("qualification", "fail")
    assert [(test["procedure"], test["verdict"]) for test in result["tests"]] == [
        ("htol", "fail"),
        ("tddb", None),
        ("salt-atmosphere", "pass"),
    ]
    stressbench.discount_unit(paths[0], "A-002", reason="cracked by the handler")
    assert stressbench.analyze(*paths).verdict is None and stressbench.analyze(*paths[:2]).verdict is None
    assert stressbench.analyze(passed.path, paths[1]).verdict == "pass"
    assert "cracked by the handler" in cli("analyze", *paths).out


def test_results_can_be_named_at_the_prompt(tmp_path, monkeypatch):
    answers = iter(["", "nowhere.csv", str(results(tmp_path, A004=700))])
    monkeypatch.setattr(
        "stressbench.runner.session.simulated_answer",
        lambda bench, request: next(answers) if request.expects_text else "",
    )
    run = burn(tmp_path, parameters=[{"name": "vth", "max": "0.6 V"}], readouts=None, duration="1 h")
    assert "nowhere.csv: no such file" in run.events("prompt")[-1]
    assert not_passed(run.result) == {"A-004": ("failed", "readout")}
