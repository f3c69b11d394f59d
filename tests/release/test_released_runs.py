"""A run file written by a release opens whole, and a stopped one resumes."""

import sqlite3
from collections import Counter
from contextlib import closing

import pytest
from release import describe_runs
from release.using import assert_kept, command, entries

import stressbench

pytestmark = pytest.mark.usefixtures("lab", "extension")

READING = ["scan", "elapsed_s", "unit", "quantity", "value", "flag", "stress_s", "phase"]


def stored(path, query):
    """Rows as the release wrote them, read without Stressbench."""
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
        return database.execute(query).fetchall()


def rows(frame, columns):
    table = frame[columns].astype(object)
    return list(table.where(table.notna(), None).itertuples(index=False, name=None))


def assert_begins_with_all_of(original, run):
    """Returns the readings that `run` has beyond those."""
    readings = stored(original, f"SELECT {', '.join(READING)} FROM readings ORDER BY id")
    loaded = rows(run.readings[run.readings.quantity != "waveform"], READING)
    assert loaded[: len(readings)] == readings
    events = stored(original, "SELECT elapsed_s, kind, message FROM events ORDER BY id")
    assert rows(run.events, ["elapsed_s", "kind", "message"])[: len(events)] == events
    captures = stored(original, "SELECT name, start_s, interval_s FROM waveforms ORDER BY id")
    assert rows(run.captures, ["name", "start_s", "interval_s"])[: len(captures)] == captures
    return loaded[len(readings) :]


@pytest.mark.parametrize(("release", "name"), entries("analyses"))
def test_a_run_opens_whole_with_the_same_results(release, name, lab, unpacked):
    original = unpacked[release] / name
    assert assert_begins_with_all_of(original, stressbench.load_run(name)) == []
    assert_kept(release, "analyses", name, describe_runs.analysis(name))
    assert_kept(release, "exports", name, describe_runs.exported(name))
    if not name.endswith(("-stopped.run", "-killed.run")):
        status, _, errors = command(f"report {name} --out report.html")
        assert status == 0, errors
        assert "SIMULATED" in (lab / "report.html").read_text("utf-8")
    assert (lab / name).read_bytes() == original.read_bytes()


@pytest.mark.parametrize(("release", "name"), entries("resumed"))
def test_a_stopped_run_resumes_with_each_reading_once(release, name, unpacked):
    original = unpacked[release] / name
    assert_kept(release, "resumed", name, describe_runs.resumed(name))
    run = stressbench.load_run(name)
    assert run.to_dict()["state"] == "finished"
    added = assert_begins_with_all_of(original, run)
    # A run's clock never goes back, so an earlier reading that was written again would show here.
    ((stopped_s,),) = stored(original, "SELECT max(elapsed_s) FROM scans")
    assert [reading for reading in added if reading[1] < stopped_s] == []
    assert [reading for reading, count in Counter(added).items() if count > 1] == []
