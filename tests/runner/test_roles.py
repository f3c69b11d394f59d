import logging

import pytest
from rehearsal import ROOT, STATIONS, rehearse

import stressbench
from stressbench.extend import Chamber, Smu, Supply


def test_a_role_is_checked_against_the_class_asked_for():
    with stressbench.open_station("tddb", stations=STATIONS, dry_run=True) as station:
        assert station.role("stress", Smu) is station.role("stress", (Supply, Smu)) is station["stress"]
        with pytest.raises(stressbench.InputError, match=r"\(keithley-2400\) is an SMU, not a chamber"):
            station.role("stress", Chamber)
        with pytest.raises(stressbench.InputError, match="Did you mean 'stress'"):
            station.role("stres", Smu)


def test_a_runs_events_are_logged(tmp_path, caplog):
    with caplog.at_level(logging.INFO, "stressbench.runner"):
        study = rehearse(ROOT / "recipes/tddb-quick.yaml", "probe", tmp_path / "a.run")
    logged = [record.message for record in caplog.records if record.name.startswith("stressbench.runner")]
    assert logged == [f"{event.kind}: {event.message}" for event in study.file.events]
