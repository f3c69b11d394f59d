import base64
import re

import pytest
from rehearsal import edited, rehearse
from small_study import CELL, PARTS, small_study


@pytest.fixture(scope="module")
def demo(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    outcome = cli("demo", "--out", folder)
    assert outcome.status == 0, outcome.err
    return folder


def test_the_papers_study_recovers_its_planted_parameters(cli, demo):
    result = cli("analyze", demo / "tddb.run", "--json", "--confidence", 0.99).json
    assert (result["procedure"], result["simulated"], result["complete"], result["verdict"]) == (
        "tddb",
        True,
        True,
        None,
    )
    assert len(result["units"]) == 60
    for name, planted in (("beta", 0.53), ("temperature_c", 0.894)):
        found = result["life"]["parameters"][name]
        assert found["lower"] < planted < found["upper"]
    assert result["life"]["not_projected"] == {"voltage_v": 7}


def test_the_report_is_self_contained_and_says_simulated_first(demo):
    page = (demo / "tddb.html").read_text(encoding="utf-8")
    body = page[page.index("<body>") :]
    order = [
        "SIMULATED",
        "Conclusion",
        "Leakage against time",
        "<h2>Life distribution",
        "Life and stress",
        "<h2>Units",
        "as measured",
        "MODEL 2400",
    ]
    assert [body.index(text) for text in order] == sorted(body.index(text) for text in order)
    assert not re.search(r"<script|<link|(src|href)=\"(?!data:)", page)
    plots = [base64.b64decode(image).decode() for image in re.findall(r"base64,([^\"]+)", page)]
    assert len(plots) == 3 and "Weibull plot" in plots[0] and "Stress time (h)" in plots[1]
    assert sorted(path.name for path in demo.iterdir()) == ["tddb.html", "tddb.run"]


def test_users_text_stays_text_in_the_report(cli, tmp_path):
    study = small_study(
        tmp_path, lot="<script>alert(1)</script>", title="'); DROP TABLE readings; -- $x$ 한글"
    )
    assert cli("report", study.path, "--out", tmp_path / "r.html").status == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "&lt;script&gt;" in page and "$x$ 한글" in page


def test_a_report_never_replaces_a_run_file(cli, demo):
    before = (demo / "tddb.run").read_bytes()
    assert cli("report", demo / "tddb.run", "--out", demo / "tddb.run", "--overwrite").status == 2
    assert (demo / "tddb.run").read_bytes() == before


def test_runs_are_pooled_but_none_counts_twice(cli, tmp_path):
    first, second = (small_study(tmp_path, seed=seed).path for seed in (1, 2))
    assert cli("analyze", first, second, "--json").json["life"]["units"] == 10
    twice = cli("analyze", first, first)
    assert twice.status == 2 and "twice" in twice.err


@pytest.mark.parametrize(("life", "verdict", "status"), [("1 s", "pass", 0), ("1e9 h", "fail", 1)])
def test_two_voltages_project_to_use_and_judge_a_target(cli, tmp_path, life, verdict, status):
    cells = [CELL | {"units": 12, "duration": "6 h"}, CELL | {"units": 12, "voltage": "8 V"}]
    use = {"voltage": "3.3 V", "temperature": "250 C"}
    target = {"life": life, "failed": "1 %", "area": "7.85 mm2"}
    recipe = edited(
        "tddb.yaml",
        tmp_path,
        cells=cells,
        use=use,
        target=target,
        readouts=["1 h"],
        simulation={"parts": PARTS},
    )
    outcome = cli(
        "analyze", rehearse(recipe, "tddb", tmp_path / "a.run").path, "--json", "--confidence", 0.99
    )
    assert (outcome.status, outcome.json["verdict"]) == (status, verdict)
    slope = outcome.json["life"]["parameters"]["voltage_v"]
    assert slope["lower"] < -3.5 < slope["upper"]  # the simulator's default acceleration
    assert outcome.json["life"]["area"]["ratio"] == pytest.approx(10)
    gamma = re.search(r"γ is (\S+) cm/MV", cli("analyze", tmp_path / "a.run", "--bounds", "wald").out)
    assert float(gamma[1]) == pytest.approx(-slope["estimate"] * 0.9, rel=0.01)  # 1 V on 90 Å is 1.11 MV/cm
