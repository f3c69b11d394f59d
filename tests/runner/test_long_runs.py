"""What shows only after weeks: a large file, an unfolded journal, a failing disk, a terminal long gone."""

import os
import shutil
import sqlite3
import sys
from contextlib import closing
from unittest import mock

import pytest
from rehearsal import ROOT, STATIONS, resume
from served import serving
from small_study import STURDY, assert_safe, small_study

import stressbench
from stressbench.cli.main import main
from stressbench.core.clock import Clock
from stressbench.core.stations import load_station
from stressbench.instruments.rig import Rig
from stressbench.procedures.tddb.history import LeakageHistory
from stressbench.runfile import writer as run_writer
from stressbench.runfile.reader import RunFile
from stressbench.runfile.writer import CannotWrite, RunWriter
from stressbench.runner import guardian, session
from stressbench.runner.safe_state import SafeState
from stressbench.runner.station_use import StationUse


@pytest.fixture
def killed(tmp_path):
    study = small_study(tmp_path, parts=STURDY, kill_after=range(100))
    return study.killed[study.commits - 4]


def test_the_heartbeat_goes_on_while_a_long_history_is_read(killed, monkeypatch):
    with closing(RunWriter(killed)) as writer:
        writer.pending["readings"] += [(1, 0.0, 0.0, "A01", "current_a", 1e-7, None, 0.0, "stress")] * 30_000
        writer.commit()
    rows_between_beats, accept, beat = [0], LeakageHistory.accept, Clock.beat

    def count(*arguments):
        rows_between_beats[-1] += 1
        accept(*arguments)

    monkeypatch.setattr(LeakageHistory, "accept", count)
    monkeypatch.setattr(Clock, "beat", lambda *arguments: (rows_between_beats.append(0), beat(*arguments)))
    assert resume(killed).stopped is None
    assert sum(rows_between_beats) > 30_000 and max(rows_between_beats) < 10_000


def test_a_copy_without_the_journal_is_not_far_behind(killed, tmp_path, monkeypatch):
    monkeypatch.setattr(run_writer, "_CHECKPOINT_EVERY_S", 0.0)
    with closing(RunWriter(killed)) as writer:
        for message in ("first", "second"):
            writer.add_event(0.0, 0.0, "warning", message, {})
            writer.commit()
        shutil.copy(killed, tmp_path / "copy.run")
    assert RunFile(tmp_path / "copy.run").events[-1].message == "second"


def test_a_file_that_another_program_has_locked_is_not_called_a_full_disk(killed, monkeypatch):
    monkeypatch.setattr(run_writer, "_BUSY_TIMEOUT_S", 0.01)
    with closing(RunWriter(killed)) as writer, closing(sqlite3.connect(killed)) as editor:
        editor.execute("BEGIN IMMEDIATE")
        with pytest.raises(CannotWrite, match="Close the program"):
            writer.commit()


def test_a_disk_that_fails_altogether_still_leaves_the_station_safe(tmp_path, monkeypatch):
    commit = RunWriter.commit

    def commit_until_under_stress(writer, *arguments):
        if writer.pending["stress"]:
            writer._database.close()
        commit(writer, *arguments)

    monkeypatch.setattr(RunWriter, "commit", commit_until_under_stress)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    study = small_study(tmp_path, parts=STURDY)
    assert "could not be saved there" in study.stopped and study.bench.overstress.largest_voltage == 7
    assert_safe(study.bench)


@pytest.mark.parametrize(("station", "status"), [("probe", 0), ("nowhere", 2)])
def test_output_that_nobody_reads_does_not_change_the_exit_status(tmp_path, station, status):
    reading, writing = os.pipe()
    os.close(reading)
    arguments = ["run", ROOT / "recipes/tddb-quick.yaml", "--station", station, "--stations", STATIONS]
    arguments += ["--dry-run", "--out", tmp_path / "a.run"]
    with (
        os.fdopen(writing, "w", encoding="utf-8") as pipe,
        mock.patch.multiple(sys, argv=["stressbench", *map(str, arguments)], stdout=pipe, stderr=pipe),
        pytest.raises(SystemExit) as exit_info,
    ):
        main()
    assert exit_info.value.code == status


def test_a_guardian_that_was_handed_the_station_leaves_a_script_that_went_on(tmp_path, monkeypatch):
    monkeypatch.setattr(guardian, "_LOCK_RELEASE_S", 0.0)
    with (
        serving("probe", tmp_path) as (server, stations),
        stressbench.open_station("probe", stations=stations) as station,
    ):
        station["stress"].source_voltage(1, limit=1e-4)
        source = load_station("probe", stations)
        earlier = StationUse.of(source, Rig(source, Clock()), SafeState())
        guardian.Guardian(earlier, "The script", []).take_over("gave up", os.getpid())
        assert server.bench.circuit.volts[0] == 1


def test_a_night_at_a_prompt_does_not_use_up_the_time_left(tmp_path, monkeypatch):
    answer = session.simulated_answer

    def next_morning(bench, request):
        bench.advance(12 * 3600)
        return answer(bench, request)

    monkeypatch.setattr(session, "simulated_answer", next_morning)
    scans = small_study(tmp_path, parts=STURDY).file.rows("scans")
    assert next(left for _, _, activity, left in scans if "Soaking" in (activity or "")) > 2 * 3600
