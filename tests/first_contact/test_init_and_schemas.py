import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from installing import install
from jsonschema import Draft7Validator
from rehearsal import ROOT

import stressbench
from stressbench.core.documents import Document
from stressbench.procedures.catalogue import PROCEDURES

RECIPES = [
    path.name for path in sorted(ROOT.glob("recipes/*.yaml")) if "procedure" in Document.read(path).data
]


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    folder = tmp_path_factory.mktemp("init") / "시험 lab"
    stressbench.init(folder)
    return folder


def mistakes(path, text=None):
    """By the schema that the file's first line leads an editor to."""
    text = text or path.read_text("utf-8")
    link = re.match(r"# yaml-language-server: \$schema=(\S+)\n", text)[1]
    schema = json.loads((path.parent / link).read_text("utf-8"))
    return [error.message for error in Draft7Validator(schema).iter_errors(Document("", text).data)]


def test_the_schemas_are_valid_and_know_every_procedure(cli):
    for kind in ("stations", "recipe"):
        Draft7Validator.check_schema(schema := cli("schema", kind).json)
    assert set(PROCEDURES) <= set(schema["properties"]["procedure"]["enum"])


@pytest.mark.parametrize("name", ["stations.yaml", *(f"recipes/{name}" for name in RECIPES)])
def test_every_shipped_file_is_copied_and_validates_but_not_with_a_stray_key(started, name):
    assert Document.read(started / name).data == Document.read(ROOT / name).data
    assert mistakes(started / name) == []
    assert mistakes(started / name, (started / name).read_text("utf-8") + "\ntitel: x\n")


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        ("recipes/tddb.yaml", "compliance:", "complaince:"),
        ("recipes/tddb.yaml", "units: 20", "unit: 20"),
        ("recipes/tddb.yaml", "spacing:", "spaceing:"),
        ("recipes/tddb.yaml", "activation_energy:", "activation_enrgy:"),
        ("recipes/tddb.yaml", "  parts:", "  part:"),
        ("recipes/tddb.yaml", "  parts:", "  faults: [{kind: time-out, role: stress}]\n  parts:"),
        ("recipes/tddb.yaml", "procedure: tddb", "procedure: tdbd"),
        ("recipes/tddb.yaml", "compliance: 100 uA", "compliance: 0.0001"),
        ("stations.yaml", "interlock:", "interlok:"),
        ("stations.yaml", "keithley-2400", "keithly-2400"),
        ("stations.yaml", "{voltage: 20 V", "{volts: 20 V"),
    ],
)
def test_a_slip_does_not_validate(started, name, right, wrong):
    text = (started / name).read_text("utf-8")
    assert right in text and mistakes(started / name, text.replace(right, wrong, 1))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("lot: MOS-90A", "lot: 4711\nsafe_state: off"),
        ("{spacing: logarithmic, count: 10}", "[1 h, 2 h]"),
        ("  parts:", "  faults: [{kind: timeout, role: stress}]\n  parts:"),
    ],
)
def test_what_check_accepts_the_schema_accepts(started, old, new):
    path = started / "recipes/mine.yaml"
    path.write_text((started / "recipes/tddb.yaml").read_text("utf-8").replace(old, new), "utf-8")
    stressbench.check(path, "tddb", stations=started / "stations.yaml")
    assert new in path.read_text("utf-8") and mistakes(path) == []


def test_no_default_is_offered_that_could_not_be_typed(cli):
    binding = cli("schema", "stations").json["definitions"]["Binding"]["properties"]
    assert "default" not in binding["timeout"] and binding["channel"]["default"] == 1


def test_nothing_is_overwritten(cli, tmp_path):
    (tmp_path / "stations.yaml").write_text("mine", "utf-8")
    first = cli("init", tmp_path, "--json").json
    assert first["kept"] == ["stations.yaml"] and "recipes/tddb.yaml" in first["written"]
    (tmp_path / "recipes/tddb.yaml").write_text("mine", "utf-8")
    assert "left alone" in cli("init", tmp_path).out
    assert cli("schema", "recipe", "--out", tmp_path / "stations.yaml").status == 2
    assert {(tmp_path / name).read_text("utf-8") for name in ("stations.yaml", "recipes/tddb.yaml")} == {
        "mine"
    }


def test_mistakes_are_explained_before_anything_is_written(cli, tmp_path):
    (tmp_path / "recipes").touch()
    for folder in (tmp_path, tmp_path / "recipes"):
        refused = cli("init", folder)
        assert refused.status == 2 and "recipes is a file" in refused.err
    assert [path.name for path in tmp_path.iterdir()] == ["recipes"]
    assert "Did you mean 'stations'?" in cli("schema", "station").err


def test_from_an_installed_wheel_the_starter_files_dry_run_at_once(tmp_path):
    site = install(ROOT, tmp_path / "site")
    program = """import os, stressbench
stressbench.init("lab")
os.chdir("lab")
stressbench.check("recipes/tddb.yaml", "tddb", stations="stations.yaml")
assert stressbench.run("recipes/tddb-quick.yaml", "probe", stations="stations.yaml", dry_run=True).complete
print(stressbench.__file__)"""
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}, "text": True}
    assert site in Path(subprocess.check_output([sys.executable, "-c", program], **options)).parents
