"""A password or token in a stations file or a recipe goes no further than the notices that need it."""

import logging
from unittest import mock

import pytest
from cabled import cabled, tddb_recipe
from rehearsal import ROOT, edited

import stressbench
from stressbench.runfile.reader import RunFile
from stressbench.runner.guard import Guard
from stressbench.runner.run import Run

SECRET = "hunter2"
QUICK = ROOT / "recipes/tddb-quick.yaml"
STATION = """stations:
  probe:  # see https://vendor.invalid/2400.pdf
    instruments:
      stress: {driver: keithley-2400, resource: 'GPIB0::24::INSTR'}
"""
PLACES = {
    "its own": f"    notify: ['json://lab:{SECRET}@hooks.invalid/']",
    "a token as the host": f"    notify:\n      - pover://user@{SECRET}",
    "a token in the path": f"    notify: [json://hooks.invalid/{SECRET}, json://hooks.invalid]",
    "folded": f'    notify: ["json://lab:\\\n      {SECRET}@hooks.invalid/"]',
    "an unused station": f"  other: {{notify: 'mailto://lab:my {SECRET}@mail.invalid'}}",
    "a misspelt key": f"  other: {{notfy: ['tgram://1:{SECRET}/2']}}",
    "a comment": f"# notify: [https://hooks.chat.invalid/services/T/B/{SECRET}]",
}


def holding_the_secret(folder):
    return {
        path.name for path in folder.rglob("*") if path.is_file() and SECRET.encode() in path.read_bytes()
    }


@pytest.mark.parametrize("place", PLACES)
def test_the_run_file_keeps_the_station_without_it(cli, tmp_path, place):
    (stations := tmp_path / "stations.yaml").write_text(STATION + PLACES[place], "utf-8")
    options = ("--station", "probe", "--stations", stations)
    ran = cli("run", QUICK, *options, "--dry-run", "--out", tmp_path / "a.run")
    assert ran.status == 0 and holding_the_secret(tmp_path) == {"stations.yaml"}
    stored = RunFile(tmp_path / "a.run").document("station")
    assert stored.data["stations"]["probe"]["instruments"]["stress"]["resource"] == "GPIB0::24::INSTR"
    assert place == "folded" or stored.text.startswith(STATION)

    checked = cli("check", QUICK, *options, "--json")
    assert len(checked.json["warnings"]) == (place not in ("a comment", "a misspelt key"))
    assert SECRET not in checked.out + checked.err + ran.out + ran.err


def test_check_has_no_warning_for_a_variable_or_a_bare_host(tmp_path, monkeypatch):
    monkeypatch.setenv("LAB_URL", f"json://lab:{SECRET}@hooks.invalid/")
    (stations := tmp_path / "s.yaml").write_text(
        f"{STATION}    notify: [$LAB_URL, 'json://hooks.invalid:8/']"
    )
    assert stressbench.check(QUICK, "probe", stations=stations).to_dict()["warnings"] == []


@pytest.mark.parametrize(
    "notify", ["'json://a:%s@h.invalid'", "[nosuch://a:%s@h.invalid]", "[json://a:%s@h: x: y"]
)
def test_no_message_or_log_quotes_it(cli, tmp_path, caplog, notify):
    (stations := tmp_path / "s.yaml").write_text(f"{STATION}    notify: {notify % SECRET}\n", "utf-8")
    with caplog.at_level(logging.DEBUG):
        outcome = cli("check", QUICK, "--station", "probe", "--stations", stations)
    assert outcome.status == 2 and "s.yaml, line" in outcome.err and SECRET not in outcome.err + caplog.text


def test_a_password_in_a_recipes_notes_is_not_kept(cli, tmp_path):
    recipe = edited("tddb-quick.yaml", tmp_path, notes=f"Data: sftp://lab:{SECRET}@store.invalid/lot7")
    cli("run", recipe, "--station", "probe", "--dry-run", "--out", tmp_path / "a.run")
    assert holding_the_secret(tmp_path) == {recipe.name}
    assert "@store.invalid/lot7" in RunFile(tmp_path / "a.run").document("recipe").text


@pytest.mark.parametrize("has_stations_file", [True, False])
def test_a_resumed_run_notifies_if_it_can(cli, tmp_path, monkeypatch, has_stations_file):
    monkeypatch.setenv("STRESSBENCH_LOCKS", str(tmp_path / "locks"))
    monkeypatch.setattr(Guard, "_start", lambda guard: mock.Mock(pid=0, poll=lambda: None))
    sent, seen = [], set()
    monkeypatch.setattr("apprise.Apprise.notify", lambda to, title, **_: sent.append((to[0].password, title)))

    def stop(*arguments, **options):
        seen.update(holding_the_secret(tmp_path))  # with the lock files that last only as long as the run
        raise stressbench.RunStopped("Enough.")

    recipe = tddb_recipe(tmp_path, 0.2)
    with cabled("probe", tmp_path, recipe, PLACES["its own"].strip()) as bench:
        with mock.patch.object(Run, "wait", stop):
            cli(
                "run", recipe, "--station", "probe", "--stations", bench.stations, "--out", tmp_path / "a.run"
            )
        if not has_stations_file:
            bench.stations.unlink()
        resumed = cli("resume", tmp_path / "a.run")
    assert resumed.status == 0 and seen == {bench.stations.name} >= holding_the_secret(tmp_path)
    assert ((SECRET, "a.run: finished") in sent) == has_stations_file
    assert ("notices will not be sent" in resumed.err) != has_stations_file
