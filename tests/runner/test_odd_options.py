import pytest
from rehearsal import ROOT, STATIONS, edited, rehearse

import stressbench


def dry_run(cli, out, recipe=ROOT / "recipes/tddb-quick.yaml"):
    return cli("run", recipe, "--station", "probe", "--stations", STATIONS, "--dry-run", "--out", out)


@pytest.mark.parametrize(("out", "said"), [(".", "is a folder"), ("x" * 300, "can't be created")])
def test_an_impossible_run_file_is_refused(cli, tmp_path, monkeypatch, out, said):
    monkeypatch.chdir(tmp_path)
    outcome = dry_run(cli, out)
    assert outcome.status == 2 and said in outcome.err


def test_a_command_that_is_offered_can_be_pasted(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert 'stressbench report "시험 #7.run" --out "시험 #7.html"' in dry_run(cli, "시험 #7.run").out
    assert 'stressbench resume "시험 #7.run"' in dry_run(cli, "시험 #7.run").err
    assert cli("report", "시험 #7.run", "--out", "x" * 300).status == 2


def test_a_blank_serial_is_refused(cli, tmp_path):
    cell = {"voltage": "7 V", "units": 1, "duration": "1 s", "serials": [" "]}
    assert "blank" in dry_run(cli, tmp_path / "a.run", edited("tddb-quick.yaml", tmp_path, cells=[cell])).err


def test_a_negative_use_voltage_projects_as_its_size(tmp_path):
    cells = [{"voltage": f"-{volts} V", "units": 3, "duration": "1 h"} for volts in (7, 7.5)]
    parts = {"eta": "10 min", "at": {"voltage": "7 V", "temperature": "25 C"}}
    recipe = edited("tddb-quick.yaml", tmp_path, cells=cells, readouts=["1 h"], simulation={"parts": parts})
    path = rehearse(recipe, "probe", tmp_path / "a.run").path

    def life_at(volts):
        return stressbench.analyze(path, bounds="wald", use={"voltage_v": volts}).to_dict()["life"]

    assert life_at(-3.6)["quantiles"]["B50"] == life_at(3.6)["quantiles"]["B50"]
    with pytest.raises(stressbench.InputError, match="not a condition of use"):
        life_at(float("inf"))
