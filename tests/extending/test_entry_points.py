import re
import shutil

import pytest
from rehearsal import ROOT, rehearse, resume, write_yaml

import stressbench
from stressbench import extend
from stressbench.instruments.catalogue import find_driver
from stressbench.procedures.catalogue import read_recipe
from stressbench.runner.safe_state import SafeState
from stressbench.runner.station_use import StationUse
from stressbench.testing.supply import SupplyContract

RESISTORS = """
from stressbench.extend import Parts, Section, Smu

class Resistors(Parts):
    settings_model = Section
    def current(self, socket, volts): return volts / 1000
    def snapshot(self): return None
    def restore(self, state): pass

class Unfinished(Smu):
    pass
"""


@pytest.fixture
def offer(tmp_path, monkeypatch):
    """Put a package's metadata on the import path, as an installer would."""
    (tmp_path / "lab_things.py").write_text(RESISTORS, "utf-8")

    def add(package, group, line):
        folder = tmp_path / f"{package}-1.0.dist-info"
        folder.mkdir()
        (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n", "utf-8")
        (folder / "entry_points.txt").write_text(f"[stressbench.{group}]\n{line}\n", "utf-8")
        monkeypatch.syspath_prepend(tmp_path)

    return add


def test_simulated_parts_can_come_from_another_package(offer, tmp_path):
    offer("lab", "parts", "resistors = lab_things:Resistors")
    stations = tmp_path / "stations.yaml"
    smu = "{driver: keithley-2400, resource: 'GPIB0::24::INSTR'}"
    stations.write_text(
        f"stations: {{a: {{simulated_parts: resistors, instruments: {{smu: {smu}}}}}}}", "utf-8"
    )
    with stressbench.open_station("a", stations=stations, dry_run=True) as station:
        station["smu"].source_voltage(2, limit=0.01)
        assert station["smu"].measure().current == pytest.approx(2e-3, rel=1e-3)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("no_such_module:Driver", "of the package lab fails to load"),
        ("lab_things:Resistors", "is not a subclass of Instrument"),
        ("lab_things:Unfinished", "lacks _read, _read_state"),
    ],
)
def test_a_broken_package_is_named(offer, target, message):
    offer("lab", "drivers", f"mine = {target}")
    with pytest.raises(ValueError, match=message):
        find_driver("mine")


def test_no_package_replaces_our_driver_or_another_packages(offer):
    offer("one", "drivers", "keithley-2400 = lab_things:Unfinished\nmine = lab_things:Unfinished")
    offer("two", "drivers", "mine = lab_things:Resistors")
    assert find_driver("keithley-2400").__module__.startswith("stressbench.")
    with pytest.raises(ValueError, match="one and two each offer"):
        find_driver("mine")
    with pytest.raises(ValueError, match="Did you mean 'mine'"):
        find_driver("mien")


def test_a_supply_with_one_output_can_pass_the_contract(monkeypatch):
    monkeypatch.setattr(find_driver("rigol-dp800"), "channels", 1)
    SupplyContract().test_it_ramps_up_measures_and_ramps_down("rigol-dp800")


def test_every_promised_name_and_every_method_to_fill_in_is_documented():
    documented = set(re.findall(r"`@?(\w+)", (ROOT / "docs/extending.md").read_text("utf-8")))
    methods = (getattr(getattr(extend, name), "__abstractmethods__", ()) for name in extend.__all__)
    assert set(extend.__all__).union(*methods) - documented == set()


THEIR_HTRB = """
from stressbench.extend import Plan, Procedure, Recipe, Smu

class Theirs(Procedure):
    name, recipe = "Their HTRB", Recipe
    def plan(self, recipe, needs):
        needs.role("stress", Smu)
        return Plan(1.0)
    def sequence(self, run, recipe):
        run.record_result("unit", "U1", passed=True)
"""


@pytest.mark.parametrize("is_from_the_first_release", [False, True])
def test_a_package_keeps_a_name_that_was_built_in_later(offer, tmp_path, is_from_the_first_release):
    (tmp_path / "their_htrb.py").write_text(THEIR_HTRB, "utf-8")
    (recipe := tmp_path / "r.yaml").write_text("procedure: htrb", "utf-8")
    offer("lab", "procedures", "htrb = their_htrb:Theirs")
    run = rehearse(recipe, "probe", tmp_path / "a.run")
    stored = run.file
    if is_from_the_first_release:
        del stored.header["extensions"]
    assert read_recipe(stored.document("recipe")).title == "Their HTRB"
    shutil.rmtree(tmp_path / "lab-1.0.dist-info")
    with pytest.raises(stressbench.InputError, match="another package's, not the built-in one"):
        read_recipe(stored.document("recipe"))


def test_a_run_made_with_ours_goes_on_meaning_ours(offer, tmp_path):
    limits = {"voltage": "20 V", "current": "10 mA"}
    profile = str(ROOT / "recipes/profiles/scpi-smu.yaml")
    smu = {"driver": "smu-profile", "resource": "GPIB0::1::INSTR", "profile": profile, "limits": limits}
    stations = write_yaml({"stations": {"s": {"instruments": {"stress": smu}}}}, tmp_path / "s.yaml")
    run = rehearse(
        ROOT / "recipes/tddb-quick.yaml", "s", tmp_path / "a.run", stations=stations, kill_after=[5]
    )
    offer("lab", "drivers", "smu-profile = lab_things:Unfinished")
    with pytest.raises(ValueError, match="of the package lab"):
        find_driver("smu-profile")
    use = StationUse.of_run(run.file, SafeState())  # as the guardian has it
    assert use.rig()["stress"].__module__.startswith("stressbench.")
    assert resume(run.killed[5]).file.state == "finished"
