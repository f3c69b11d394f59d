"""A profile in a language that no twin knows can be rehearsed, and the result says what that is worth."""

import re

import pytest
from rehearsal import ROOT, STATIONS, rehearse, resume

import stressbench
from stressbench.core.errors import InputError
from stressbench.testing.replay import replay

CAVEAT = "The commands in own.yaml were NOT CHECKED"


def own_station(folder, kind, more=""):
    """The shipped stations, with every command and the identity of one example profile made foreign."""
    example = (ROOT / "recipes" / "profiles" / f"example-{kind}.yaml").read_text(encoding="utf-8")
    foreign = re.sub(r'"[:*](?=[A-Z])', '"ACME_', example)
    assert ":SYST" not in foreign and "*IDN" not in foreign
    (folder / "own.yaml").write_text(foreign + more, encoding="utf-8")
    stations = STATIONS.read_text(encoding="utf-8").replace(
        f"recipes/profiles/example-{kind}.yaml", "own.yaml"
    )
    (folder / "stations.yaml").write_text(stations, encoding="utf-8")
    return folder / "stations.yaml"


@pytest.mark.parametrize(
    ("kind", "recipe", "station"),
    [("hbm", "hbm-verify.yaml", "hbm"), ("latchup", "latchup.yaml", "latchup-profile")],
)
def test_a_dry_run_and_its_resumption_say_that_the_commands_were_not_checked(
    kind, recipe, station, tmp_path, cli
):
    stations = own_station(tmp_path, kind)
    whole = rehearse(
        ROOT / "recipes" / recipe, station, tmp_path / "a.run", stations=stations, kill_after=[3]
    )
    resumed = resume(whole.killed[3])
    assert whole.stopped is None and resumed.result["complete"]
    assert [each[: len(CAVEAT)] for each in resumed.events("warning")].count(CAVEAT) == 1
    assert CAVEAT in cli("analyze", whole.path).out


def test_the_example_profile_needs_no_caveat(tmp_path):
    assert not rehearse(ROOT / "recipes" / "hbm-verify.yaml", "hbm", tmp_path / "a.run").events("warning")


def test_what_the_owners_profile_cannot_say_is_still_refused(tmp_path):
    stations = own_station(tmp_path, "hbm", "channels: {1: 17}\n")
    with pytest.raises(InputError, match="Pin 2 has no entry"):
        rehearse(ROOT / "recipes" / "hbm-verify.yaml", "hbm", tmp_path / "a.run", stations=stations)
    with pytest.raises(InputError, match="chanels"):
        stressbench.doctor("hbm", stations=own_station(tmp_path, "hbm", "chanels: {}\n"), dry_run=True)


def test_a_served_station_names_the_example_profile(tmp_path, capsys):
    with stressbench.serve_simulator(
        "cdm", tmp_path / "s.yaml", stations=own_station(tmp_path, "cdm")
    ) as served:
        served.show()
        assert stressbench.doctor("cdm", stations=served.stations_file, quiet=True).ok
    assert CAVEAT in capsys.readouterr().out


def test_a_rehearsed_checkup_saves_the_profile_that_was_spoken(tmp_path):
    options = {"dry_run": True, "exercise": True, "save": tmp_path / "talk.jsonl", "quiet": True}
    assert stressbench.doctor("hbm", stations=own_station(tmp_path, "hbm"), **options).ok
    replay(tmp_path / "talk.jsonl")
