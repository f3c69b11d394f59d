import random
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from rehearsal import STATIONS, resume
from small_study import CELL, STURDY, assert_true_to_the_parts, small_study

import stressbench
from stressbench.runfile.reader import RunFile
from stressbench.runfile.stress_clock import StressClock
from stressbench.runfile.writer import RunWriter, create_run_file
from stressbench.runner import downtime
from stressbench.runner.journal import Journal

KILLS = sorted({1, 2, 3, 4, *random.Random(0).sample(range(5, 21), 8)})


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return small_study(tmp_path_factory.mktemp("killed"), kill_after=range(1, 100))


@pytest.mark.parametrize("commit", [*KILLS, -3, -2])
def test_a_killed_run_resumes_with_each_reading_once(study, commit):
    path = study.killed[commit if commit > 0 else study.commits + commit + 1]
    before = list(RunFile(path).readings())
    assert stressbench.analyze(path).complete is False

    resumed = resume(path)
    after = list(resumed.file.readings())
    assert resumed.stopped is None and resumed.result["complete"]
    assert after[: len(before)] == before
    assert len(set(after)) == len(after)
    assert sum(reading.phase == "pre-check" for reading in after) == 5
    assert [unit["state"] for unit in resumed.result["units"]] == [
        unit["state"] for unit in study.result["units"]
    ]
    assert_true_to_the_parts(resumed)


def test_the_time_left_while_soaking_again_allows_for_the_stress_so_far(tmp_path):
    study = small_study(tmp_path, parts=STURDY, cells=[CELL | {"duration": "20 h"}], kill_after=range(1, 400))
    path = study.killed[study.commits * 3 // 4]
    before = RunFile(path)
    stressed_s = max(reading.stress_s or 0 for reading in before.readings("current_a"))
    scans = resume(path).file.rows("scans", what="id, remaining_s")
    left_s = max(seconds for scan, seconds in scans if scan > before.last_ids["scans"])
    assert stressed_s >= 5 * 3600 and stressed_s + left_s < 23 * 3600


def test_resuming_a_finished_run_changes_nothing(cli, study):
    before = study.path.read_bytes()
    assert cli("resume", study.path, "--json").json["complete"]
    assert study.path.read_bytes() == before


def test_a_replaced_instrument_needs_the_users_word(cli, tmp_path):
    path = small_study(tmp_path, kill_after=[20]).killed[20]
    other = tmp_path / "other.yaml"
    other.write_text(STATIONS.read_text("utf-8").replace("keithley-2600b", "keithley-2450"), "utf-8")
    refused = cli("resume", path, "--stations", other)
    assert refused.status == 2 and "--accept-instruments" in refused.err
    assert cli("resume", path, "--stations", other, "--accept-instruments").status == 0
    assert [session.details["instruments"]["meter"]["driver"] for session in RunFile(path).sessions] == [
        "keithley-2600b",
        "keithley-2450",
    ]


def test_a_run_file_can_only_be_added_to(study):
    with closing(sqlite3.connect(study.path)) as database:
        for statement in ("UPDATE readings SET value = 0", "DELETE FROM events"):
            with pytest.raises(sqlite3.IntegrityError, match="append-only"):
                database.execute(statement)


def damage(content, how):
    return {
        "cut short": content[: len(content) // 2],
        "empty": b"",
        "overwritten in the middle": content[:20_000] + b"\xff" * 20_000 + content[40_000:],
        "text": b"time,status\n1,F\n",
        "newer": content[:60] + (99).to_bytes(4) + content[64:],
    }[how]


@pytest.mark.parametrize("command", ["analyze", "resume"])
@pytest.mark.parametrize("how", ["cut short", "empty", "overwritten in the middle", "text", "newer"])
def test_a_damaged_or_newer_file_is_named_and_left_as_it_is(cli, study, tmp_path, command, how):
    path, content = tmp_path / "bad.run", damage(study.path.read_bytes(), how)
    path.write_bytes(content)
    outcome = cli(command, path)
    assert outcome.status == 2 and "bad.run" in outcome.err
    assert ("newer" if how == "newer" else "damaged") in outcome.err
    assert path.read_bytes() == content and list(tmp_path.iterdir()) == [path]


def test_a_file_of_format_1_opens_whole_and_resumes(tmp_path):
    path = tmp_path / "format-1.run"
    path.write_bytes((Path(__file__).parent / "format-1.run").read_bytes())
    with closing(sqlite3.connect(path)) as database:
        stored = database.execute("SELECT unit, value FROM readings ORDER BY id").fetchall()
    assert len(stored) > 30
    assert [(reading.unit, reading.value) for reading in RunFile(path).readings()] == stored
    assert "INCOMPLETE" in stressbench.analyze(path).write_report(tmp_path / "a.html").read_text("utf-8")
    assert stressbench.resume(path, quiet=True).complete


def test_time_in_doubt_widens_a_failure_and_is_not_credited():
    now = [0.0]
    clock = StressClock(lambda: now[0])
    clock.start(["a"])
    clock.confirm(100.0)
    now[0] = 500.0
    assert clock.end_all(130.0) == 30.0
    clock.start(["a"])
    now[0] = 510.0
    assert (clock.certain("a"), clock.at_most("a")) == (110.0, 140.0)


@pytest.mark.parametrize(
    ("boot_then", "boot_now", "monotonic", "wall_moved_by", "elapsed"),
    [
        ("a", "a", 1700.0, -3600.0, 700.0),  # the wall clock was put back: it is not consulted
        ("a", "a", 1700.0, 1e6, 700.0),
        ("a", "b", 50.0, 900.0, 1000.0),  # restarted: only the wall clock knows
        ("a", "b", 50.0, -3600.0, 150.0),  # but it was down for at least as long as it has been up
        ("", "", 1700.0, -3600.0, 700.0),  # Windows
    ],
)
def test_downtime_is_never_shortened_by_the_wall_clock(
    monkeypatch, boot_then, boot_now, monotonic, wall_moved_by, elapsed
):
    details = {"host": downtime.platform.node(), "clock_origin": 1000.0, "boot_id": boot_then}
    event = SimpleNamespace(elapsed_s=100.0, utc=5e8, details=details)
    past = SimpleNamespace(sessions=[event], events=[event], elapsed_s=100.0)
    clock = SimpleNamespace(virtual=False, now=lambda: monotonic, utc=lambda: 5e8 + wall_moved_by)
    monkeypatch.setattr(downtime, "boot_id", lambda: boot_now)
    assert monotonic - downtime.clock_origin(past, clock) == elapsed


def test_a_sample_of_the_kill_campaign():
    script = Path(__file__).parents[2] / "benchmarks/kill_campaign.py"
    sample = ["--kills", "6", "--only", "tddb-quick", "--only", "burn-in-small", "--only", "hbm-verify"]
    done = subprocess.run([sys.executable, script, *sample], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout.split()[0]) >= 6


def test_a_sample_of_the_campaign_that_kills_the_guardian_too():
    script = Path(__file__).parents[2] / "benchmarks/kill_campaign.py"
    done = subprocess.run(
        [sys.executable, script, "--with-guardian", "--kills", "1", "--seed", "1"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and ", 0 with a fault" in done.stdout, done.stdout + done.stderr


def test_a_sleeping_pc_earns_no_stress_wherever_it_falls_asleep(tmp_path):
    now = [0.0]
    clock = SimpleNamespace(virtual=False, now=lambda: now[0], utc=lambda: 0.0)
    create_run_file(tmp_path / "a.run", {"procedure": "any", "planned_s": 0.0}, {})
    with closing(RunWriter(tmp_path / "a.run")) as writer:
        journal = Journal(RunFile(tmp_path / "a.run"), writer, clock, origin=0.0)
        journal.stress.start(["a"])
        journal.beat(busy_for=20.0)
        now[0] = 20.0  # a slow instrument, as announced
        journal.beat()
        now[0] = 3620.0  # an hour's sleep between a measurement and its recording
        journal.add_readings("current_a", [("a", 1e-9, None)], "stress")
        now[0] = 3621.0
        assert (journal.stress.certain("a"), journal.stress.at_most("a")) == (21.0, 3621.0)
        journal.commit()
    record = RunFile(tmp_path / "a.run")
    assert [reading.stress_s for reading in record.readings()] == [20.0]
    assert [event.details for event in record.events] == [{"doubtful_s": 3600.0}]
