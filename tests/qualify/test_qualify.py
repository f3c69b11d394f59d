import shlex

import pytest
from qualification_runs import LAB, PRODUCT, SOAKED, TESTS, imported, plan, rows, unmet, write

import stressbench

FEW = {"A": 2, "B": 2, "C": 2}
CUT_DOWN = {test: {"units": 2} for test in TESTS}


def small(folder, test, **changes):
    return imported(folder, test, **({"lots": {"A": 2} if test == "HTSL" else FEW} | changes))


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    return {test: small(folder, test) for test in TESTS}


def test_a_whole_grade_1_qualification_passes_and_claims_no_compliance(cli, tmp_path):
    files = [imported(tmp_path, test) for test in TESTS]
    report = tmp_path / "q.html"
    outcome = cli("qualify", *files, "--plan", plan(tmp_path), "--report", report, "--json")
    result = outcome.json
    assert (outcome.status, result["verdict"], result["qualified"], result["to_do"]) == (0, "pass", True, [])
    assert result["headline"].startswith("PASS, with reservations: 15 of 15 tests")
    assert any("no claim of compliance" in text for text in result["warnings"])
    page = report.read_text("utf-8")
    assert "3 × 77" in page and "0 / 231" in page and "Acme, R-1" in page and "Recalled" in page
    # The same runs are too mild for grade 0, and the standard alone has none of the plan's entries.
    harsher = unmet(stressbench.qualify(*files, plan=plan(tmp_path, grade=0)))
    assert harsher == dict.fromkeys(["THB/HAST", "TC", "HTSL", "HTOL"], "missing")
    alone = stressbench.qualify(*files, standard="jesd47")
    assert alone.verdict is None and {"SD", "HBM", "HTSL"} <= unmet(alone).keys()
    assert not {"HTOL", "TC", "THB/HAST", "AC/UHST"} & unmet(alone).keys()


@pytest.mark.parametrize(
    ("test", "spoiled", "status", "verdict", "words"),
    [
        ("HTOL", {"temperature": "124 C"}, "missing", None, "had 124 °C"),
        ("HTOL", {"duration": "999 h"}, "missing", None, "999 h"),
        ("HTOL", {"lots": {"A": 2, "B": 2, "C": 1}}, "missing", None, "1 of lot C"),
        ("HTOL", {"lots": {"A": 3, "B": 3}}, "missing", None, "1 more lot"),
        ("HTOL", {"tested_at": [25, 125]}, "missing", "pending", "no result at −40 °C"),
        ("HTOL", {"tested_at": [25, -40, 105]}, "missing", "pending", "no result at 125 °C"),
        ("HTOL", {"failing": ["B1"]}, "failed", "fail", "B1 failed"),
        ("HTOL", {"failing": ["B1"], "sampling": {"accept": 1}}, "failed", "fail", "the plan allows none"),
        ("HTOL", {"sampling": None}, "missing", None, "is no PASS"),
        ("HTSL", {"temperature": "175 C", "duration": "400 h"}, "missing", None, "175 °C, 500 h"),
        ("AC/UHST", {"tested_at": []}, "missing", "pending", "room temperature"),
        ("THB/HAST", {"humidity": "80 %"}, "missing", None, "80% RH"),
        ("THB/HAST", {"temperature": "110 C"}, "missing", None, "264 h"),
        ("THB/HAST", {"preconditioning": None}, "missing", None, "no record of preconditioning"),
        ("TC", {"preconditioning": {"msl": 3, "reflows": 3}}, "missing", None, "`reference`"),
        ("TC", {"preconditioning": SOAKED["preconditioning"] | {"msl": 4}}, "missing", None, "MSL 4"),
        (
            "TC",
            {"preconditioning": SOAKED["preconditioning"] | {"reflows": 2}},
            "missing",
            None,
            "2 × reflow",
        ),
        ("TC", {"condition": None, "cold": "-55 C", "hot": "150 C"}, "missing", None, "1,000 cycles"),
        ("TC", {"cycles": 499}, "missing", None, "499 cycles"),
    ],
)
def test_spoiling_one_run_turns_its_row_and_the_verdict(
    runs, tmp_path, test, spoiled, status, verdict, words
):
    files = runs | {test: small(tmp_path, test, **spoiled)}
    result = stressbench.qualify(*files.values(), plan=plan(tmp_path, CUT_DOWN))
    assert (unmet(result), result.verdict) == ({test: status}, verdict)
    assert words in " ".join(result.to_do)


@pytest.mark.parametrize(
    ("test", "entry", "status"),
    [
        ("SD", None, "missing"),
        ("PTC", None, "missing"),
        ("WBS", {"outside": LAB | {"result": "FAIL"}}, "failed"),
        ("WBS", {"outside": LAB | {"failures": 1}}, "failed"),
        ("ELFR", {"outside": LAB | {"lots": 3, "units": 799}}, "missing"),
        ("HTOL", {"units": 2, "outside": LAB | {"result": "fail", "lots": 3, "units": 77}}, "failed"),
    ],
)
def test_spoiling_one_entry_turns_its_row_and_the_verdict(runs, tmp_path, test, entry, status):
    result = stressbench.qualify(*runs.values(), plan=plan(tmp_path, CUT_DOWN | {test: entry}))
    assert (unmet(result), result.verdict) == ({test: status}, "fail" if status == "failed" else None)


def test_changes_and_waivers_are_in_the_verdicts_line_and_hide_no_failure(runs, tmp_path):
    waiver = {"waiver": {"reason": "Generic data", "reference": "W-9"}}
    file = plan(tmp_path, CUT_DOWN | {"HTSL": waiver})
    others = [run for test, run in runs.items() if test != "HTSL"]
    result = stressbench.qualify(*others, plan=file)
    assert result.verdict == "pass" and "Waived: HTSL" in result.headline
    assert "changes the rules of THB/HAST, AC/UHST, TC and HTOL" in result.headline
    assert rows(result)["HTOL"]["changes"] == ["units: 2, in place of 77"]
    assert rows(result)["HTOL"]["evidence"]["units"] == "own"
    failed = small(tmp_path, "HTSL", failing=["A0"])
    assert unmet(stressbench.qualify(*others, failed, plan=file)) == {"HTSL": "failed"}


@pytest.mark.parametrize("product", [PRODUCT | {"part_number": "KX49"}, PRODUCT | {"package": "BGA"}, None])
def test_products_share_no_qualification(runs, tmp_path, product):
    files = runs | {"HTOL": small(tmp_path, "HTOL", product=product)}
    result = stressbench.qualify(*files.values(), plan=plan(tmp_path, CUT_DOWN, product=PRODUCT))
    assert result.verdict is None
    assert unmet(result).keys() == ({"One product", "HTOL"} if product else {"One product"})


def test_only_a_plan_that_says_so_drops_preconditioning(runs, tmp_path):
    files = (runs | {"TC": small(tmp_path, "TC", preconditioning=None)}).values()
    result = stressbench.qualify(*files, plan=plan(tmp_path, CUT_DOWN, surface_mount=False))
    assert result.verdict == "pass" and any("not surface-mounted" in text for text in result.warnings)
    entered = CUT_DOWN | {"TC": {"units": 2, "preconditioned": SOAKED["preconditioning"] | {"msl": "2a"}}}
    assert stressbench.qualify(*files, plan=plan(tmp_path, entered)).verdict == "pass"


def test_the_command_that_is_left_to_do_works_as_printed(cli, runs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cycled = small(tmp_path, "TC", condition=None, cold="-55 C", hot="150 C", cycles=1000, tested_at=[25])
    files, file = (runs | {"TC": cycled}).values(), plan(tmp_path, CUT_DOWN)
    (text,) = stressbench.qualify(*files, plan=file).to_do
    _, _, *options = shlex.split(text.partition("stressbench ")[2].replace("TEMPERATURE", "125C"))
    assert cli("readout", cycled, *[word.replace("FILE", "TC.csv") for word in options]).status == 0
    assert stressbench.qualify(*files, plan=file).verdict == "pass"


def own_plan(folder, **rule):
    conditions = [{"procedure": "hts", "temperature": "150 C", "duration": "1000 h"}]
    return write(folder / "own.yaml", {"tests": {"Bake": {"conditions": conditions, "units": 2} | rule}})


def test_hours_add_over_runs_but_not_over_copies_or_milder_stages(tmp_path):
    first = small(tmp_path, "HTSL", name="first", duration="400 h")
    second = small(tmp_path, "HTSL", name="second", duration="600 h", lots={"A": 3})
    assert stressbench.qualify(first, second, plan=own_plan(tmp_path)).verdict == "pass"
    copy = small(tmp_path, "HTSL", name="copy", duration="600 h")
    assert "same content" in stressbench.qualify(first, copy, plan=own_plan(tmp_path)).to_do[0]
    mild = small(tmp_path, "HTSL", name="mild", duration="600 h", temperature="125 C", lots={"A": 3})
    assert stressbench.qualify(first, mild, plan=own_plan(tmp_path)).verdict is None


def test_a_failure_in_a_test_outside_the_plan_is_not_passed_over(runs, tmp_path):
    failed = small(tmp_path, "HTOL", failing=["A0"])
    assert stressbench.qualify(runs["HTSL"], failed, plan=own_plan(tmp_path)).verdict == "fail"


@pytest.mark.parametrize(("hours", "verdict"), [(12000, None), (8000, "pass")])
def test_the_standards_own_mission_needs_more_than_1000_hours(runs, tmp_path, hours, verdict):
    (tmp_path / "use.csv").write_text(f"hours,temperature_c\n{hours},87\n", "utf-8")
    result = stressbench.qualify(*runs.values(), plan=plan(tmp_path, CUT_DOWN), mission=tmp_path / "use.csv")
    (htol,) = result.to_dict()["mission"]
    assert htol["needed"] == pytest.approx(1393 * hours / 12000, rel=2e-3)  # its table A7.1
    assert result.verdict == verdict


def test_the_standards_own_cycles(runs, tmp_path):
    (tmp_path / "use.csv").write_text("cycles,swing_k\n54750,76\n", "utf-8")
    cycled = small(tmp_path, "TC", condition=None, cold="-55 C", hot="150 C", cycles=1000)
    file = plan(tmp_path, CUT_DOWN, mission="use.csv")
    result = stressbench.qualify(*(runs | {"TC": cycled}).values(), plan=file)
    assert result.to_dict()["mission"][0]["needed"] == pytest.approx(1034, abs=1)
    assert unmet(result) == {"Mission profile, by TC": "missing"}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"grade": None}, "needs a grade"),
        ({"standard": "aec-q101"}, "no standard 'aec-q101'"),
        ({"tests": {"HTOL": {"not_applicable": "no time"}}}, "Enter a `waiver`"),
        ({"tests": {"HTLO": {"units": 3}}}, "no such test"),
        ({"tests": {"ELFR": {"outside": LAB}}}, "Give the lab's `lots`"),
        ({"tests": {"SD": {"waiver": {"reason": "x", "reference": " "}}}}, "reference"),
    ],
)
def test_a_wrong_plan_is_refused(cli, runs, tmp_path, keys, words):
    outcome = cli("qualify", runs["HTOL"], "--plan", plan(tmp_path, **keys))
    assert outcome.status == 2 and words in outcome.err, outcome.err


def test_a_summary_is_not_called_a_qualification(cli, runs):
    arguments = "analyze", runs["HTOL"], runs["TC"]
    assert "ualification" not in cli(*arguments).out
    assert cli(*arguments, "--json").json["procedure"] == "qualification"
