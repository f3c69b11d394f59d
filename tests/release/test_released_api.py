"""A program or an extension written against a release keeps working."""

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from release import describe_api
from release.using import EXTENSION, assert_kept, command_json, entries, frozen

import stressbench
from stressbench import extend

PLUGIN_TEST = """
def test_leakage(station):
    station["stress"].source_voltage(3.3, limit=100e-6)
    station.clock.sleep(1.0)
    assert station["stress"].measure().current < 1e-6
    assert station["stress"].binding.driver == "keithley-6430"


def test_options(pytestconfig):
    assert pytestconfig.getoption("--stressbench-real") is False
    assert pytestconfig.getini("stressbench_station") == pytestconfig.getini("stressbench_stations") == ""
"""


@pytest.mark.parametrize(("release", "module"), entries("api"))
def test_a_module_keeps_its_names_and_signatures(release, module):
    released = frozen(release, "api")[module]
    members = {member for described in released.values() for member in described}
    assert_kept(release, "api", module, describe_api.module(module, released, members))


def test_results_and_what_an_extension_is_handed_keep_their_members(release, lab, extension):
    for name, value in (describe_api.results() | describe_api.handed_objects()).items():
        if name in (released := frozen(release, "objects")):
            assert_kept(release, "objects", name, describe_api.instance(value, released[name]))


def test_the_extension_checks_runs_and_reports(lab, extension):
    recipe = "extension/vramp.yaml --station femto --stations extension/stations.yaml"
    assert command_json(f"check {recipe}")[0] == 0
    status, result = command_json(f"run {recipe} --dry-run --out new.run")
    assert (status, result["complete"], result["verdict"]) == (0, True, "pass")
    assert [unit["data"]["outcome"] for unit in result["findings"]["unit"]] == ["breakdown"] * 5
    assert import_module(EXTENSION).__file__.startswith(str(extension))


@pytest.mark.parametrize("verdict", ["pass", "fail", "pending", None])
def test_an_extensions_own_conclusion_stands(lab, extension, monkeypatch, verdict):
    def conclude(self, runs, options):
        ((run, recipe),) = runs
        summary = [extend.Heading("Ramp"), extend.Text("Own words"), extend.Facts([("Stop", "14 V")])]
        evidence = [extend.Table(["Unit"], [[unit] for unit in run.findings("unit")])]
        return extend.Conclusion(verdict, summary, evidence, {"own": [recipe.stop, options.confidence]})

    monkeypatch.setattr(import_module(f"{EXTENSION}.procedure").VRamp, "conclude", conclude)
    analysis = stressbench.analyze("vramp.run", confidence=0.6)
    assert (analysis.verdict, analysis.to_dict()["own"]) == (verdict, [14, 0.6])
    assert "Own words" in analysis.write_report("own.html").read_text("utf-8")


def test_the_extensions_contract_test_and_the_station_fixture_work(lab, extension):
    (lab / "extension/tests/test_plugin.py").write_text(PLUGIN_TEST, "utf-8")
    options = ["--stressbench-station=femto", "--stressbench-stations=stations.yaml", "--stressbench-seed=2"]
    path = os.pathsep.join([str(extension), str(Path(stressbench.__file__).parent.parent)])
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *options],
        cwd=lab / "extension",
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    assert done.returncode == 0, done.stdout + done.stderr
