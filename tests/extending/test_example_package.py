"""examples/stressbench-vramp, installed by pip, gets all that our own procedures and drivers get."""

import ast
import math
import statistics
import subprocess
import sys

import pytest
from installing import install
from rehearsal import ROOT, rehearse, resume, write_yaml
from ruamel.yaml import YAML
from served import has_ended, process, until

import stressbench
from stressbench.core.documents import Document
from stressbench.core.stations import load_station
from stressbench.runfile.reader import RunFile
from stressbench.sim.bench import build_bench
from stressbench.sim.served_station import write_served_station
from stressbench.sim.server import Server

EXAMPLE = ROOT / "examples/stressbench-vramp"
RECIPE, STATIONS = EXAMPLE / "vramp.yaml", EXAMPLE / "stations.yaml"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return install(EXAMPLE, tmp_path_factory.mktemp("site"))


@pytest.fixture(autouse=True)
def installed(site, monkeypatch):
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site))


def recipe_with(folder, parts=None, **changes):
    data = YAML(typ="safe").load(RECIPE) | changes
    data["simulation"]["parts"] |= parts or {}
    write_yaml(data, folder / "vramp.yaml")
    return folder / "vramp.yaml"


def units(result):
    return {finding["key"]: finding["data"] for finding in result["findings"]["unit"]}


def test_the_procedure_is_short_and_the_package_uses_only_what_is_promised():
    assert len((EXAMPLE / "stressbench_vramp/procedure.py").read_text("utf-8").splitlines()) < 100
    trees = [ast.parse(path.read_text("utf-8")) for path in EXAMPLE.glob("stressbench_vramp/*.py")]
    modules = {node.module for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    assert {module for module in modules if "stressbench" in module} == {"stressbench.extend"}


def test_a_dry_run_finds_the_breakdown_voltage_that_the_parts_law_gives(tmp_path):
    # On a ramp of r V/s the damage is exp(γ(V − V0)) / (γ r η), and half have broken at (ln 2)^(1/β).
    names = [f"U{number}" for number in range(12)]
    recipe = recipe_with(tmp_path, {"beta": 20}, units=names, use="8 V", must_hold="9 V", dwell="10 s")
    done = rehearse(recipe, "femto", tmp_path / "a.run", stations=STATIONS)
    median = 10 + math.log(math.log(2) ** (1 / 20) * 3.5 * 0.01 * 1) / 3.5
    found = units(done.result).values()
    assert {unit["outcome"] for unit in found} == {"breakdown"}
    assert statistics.median(unit["breakdown_v"] for unit in found) == pytest.approx(median, abs=0.1)
    assert done.bench.overstress.largest_step <= 0.5 + 1e-9 and done.bench.circuit.volts == [0]


@pytest.mark.parametrize(
    ("parts", "outcome", "verdict", "status"),
    [
        ({"eta": "1e9 h"}, "survived", "pass", 0),
        ({"eta": "1 us"}, "breakdown", "fail", 1),
        ({"shorts": 1}, "short", "fail", 1),
        ({"opens": 1}, "no contact", None, 0),
    ],
)
def test_each_fate_gets_its_verdict_on_our_drivers_too(cli, tmp_path, parts, outcome, verdict, status):
    recipe = recipe_with(tmp_path, parts, units=["A1"], step="0.5 V")
    station = ("--station", "probe-2450", "--stations", ROOT / "stations.yaml")
    done = cli("run", recipe, *station, "--dry-run", "--out", tmp_path / "a.run", "--json")
    assert (done.status, done.json["verdict"], units(done.json)["A1"]["outcome"]) == (
        status,
        verdict,
        outcome,
    )


def test_a_level_past_the_stations_limit_is_refused_at_its_line(cli, tmp_path):
    recipe = tmp_path / "vramp.yaml"
    recipe.write_text(RECIPE.read_text("utf-8").replace("stop: 14 V", "stop: 24 V"), "utf-8")
    refused = cli("check", recipe, "--station", "femto", "--stations", STATIONS)
    assert refused.status == 2 and "line 6: stop: 24 V is past the station's limit" in refused.err


def test_a_killed_dry_run_resumes_and_never_ramps_a_unit_twice(tmp_path):
    recipe = recipe_with(tmp_path, units=["A1", "A2"], step="1 V")
    whole = rehearse(recipe, "femto", tmp_path / "a.run", stations=STATIONS, kill_after=range(2, 26, 3))
    outcomes = set()
    for path in whole.killed.values():
        before = list(RunFile(path).readings())
        assert stressbench.analyze(path).verdict is None
        done = resume(path)
        readings = list(done.file.readings())
        assert done.result["complete"] and readings[: len(before)] == before
        for name, unit in units(done.result).items():
            ramp = [r.value for r in readings if (r.unit, r.quantity, r.phase) == (name, "voltage_v", "ramp")]
            assert len(ramp) == len({round(volts) for volts in ramp})
            assert unit["outcome"] == "interrupted" or unit == units(whole.result)[name]
            outcomes.add(unit["outcome"])
    assert outcomes == {"interrupted", "breakdown"}


def test_the_guardian_ramps_down_through_the_packages_driver_and_the_run_resumes(tmp_path):
    recipe = recipe_with(tmp_path, {"eta": "1e9 h"}, units=["A1"], dwell="0.2 s", step="2 mV")  # 18 min
    source, stations, path = load_station("femto", STATIONS), tmp_path / "served.yaml", tmp_path / "a.run"
    with Server(build_bench(source, Document.read(recipe), "oxide", seed=1)) as server:
        write_served_station(source, server, stations)
        with process("run", recipe, "--station", "femto", "--stations", stations, "--out", path) as runner:
            until(lambda: server.bench.circuit.volts[0] > 3.301)
            runner.kill()
            until(lambda: has_ended(RunFile(path, verify=False).sessions[-1].details["guardian_pid"]))
        assert server.bench.circuit.volts == [0] and server.bench.overstress.largest_step <= 0.5 + 1e-9
        last = RunFile(path).events[-1]
        assert last.kind == "guardian" and "confirmed off" in last.message
        result = stressbench.resume(path, quiet=True).to_dict()
    assert (result["complete"], result["verdict"]) == (True, None)
    assert units(result)["A1"]["outcome"] == "interrupted"


def test_it_gets_a_report_with_its_findings_and_its_curves(tmp_path):
    recipe = recipe_with(tmp_path, units=["<b>1", "$_2$"], step="0.5 V")
    done = rehearse(recipe, "femto", tmp_path / "a.run", stations=STATIONS)
    analysis = stressbench.analyze(done.path)
    page = analysis.write_report(tmp_path / "a.html").read_text("utf-8")
    assert (
        "SIMULATED" in page
        and "PASS: Every requirement is met. 2 of 2" in page
        and "&lt;b&gt;1" in page
        and "<b>1" not in page
    )
    assert f"{units(done.result)['<b>1']['breakdown_v']:g} V" in page and page.count("<img") == 3
    volts, amperes = analysis.figure("current-voltage").axes[0].lines[0].get_data()
    assert list(amperes) == [r.value for r in done.file.readings("current_a", "<b>1") if r.value is not None]
    assert volts[:3] == pytest.approx([3.3, 3.8, 4.3], abs=1e-3)


def test_its_driver_passes_the_contract(tmp_path):
    command = [sys.executable, "-B", "-m", "pytest", "-q", "-p", "no:cacheprovider", EXAMPLE]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 0 and " passed" in done.stdout, done.stdout


@pytest.mark.parametrize(
    ("parts", "verdict"), [({}, "pass"), ({"eta": "10 s", "soft_life": 1e6}, "fail"), ({"opens": 1}, None)]
)
def test_its_leakage_test_judges_the_rise(tmp_path, parts, verdict):
    data = YAML(typ="safe").load(EXAMPLE / "silc.yaml")
    data["simulation"]["parts"] |= parts
    done = rehearse(write_yaml(data, tmp_path / "silc.yaml"), "femto", tmp_path / "a.run", stations=STATIONS)
    assert (done.result["complete"], done.result["verdict"]) == (True, verdict)
