"""What the live page says of runs, and what it costs them."""

import shutil
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from functools import partial
from unittest import mock

import numpy as np
import psutil
import pytest
from made_runs import KOREAN, MadeRun
from rehearsal import ROOT, edited, rehearse
from scipy import stats
from waitress import trigger
from watch_pages import get, metric, only_run, state

import stressbench
from stressbench.runfile.reader import RunFile
from stressbench.watch import history, summary, weibull
from stressbench.watch.liveness import CommitAge


@pytest.fixture
def page(tmp_path):
    with stressbench.watch_folder(tmp_path, port=0) as page:
        yield page


def test_the_page_follows_a_run(page, tmp_path):
    assert "No runs" in get(page).text
    run = MadeRun(tmp_path / "no-extension", lot=KOREAN).start()
    assert state(page) == "running"
    run.elapsed = 1800
    run.read("chamber", "temperature_c", 124.96).read("chamber", "humidity_pct", 85)
    run.record_result("unit", "U1", state="stressed").read("U1", "current_a", 0.0123)
    run.record_result("unit", "U2", state="failed").event("failure", "U2 is shorted.").commit("Readout 3")
    run.commit()
    for text in (KOREAN, "Readout 3", "1.5 h", "125.0 °C, 85.0 %", "12.3 mA"):
        assert text in get(page).text
    assert "U2 is shorted." in get(page, only_run(page)).text
    assert metric(page, "run_failures") == {"no-extension": 1}
    assert metric(page, "run_remaining_seconds") == {"no-extension": 5400}
    assert metric(page, "reading", "unit")["U1"] == 0.0123
    run.event("prompt", "Load the board.").commit("Waiting for the operator: Load the board.")
    assert state(page) == "waiting"
    run.event("safe", "Safe state.", failed={"supply": "no reply"}).event("stopped", "The oven is off.")
    assert run.commit("Stopped") and state(page) == "stopped" and "BY HAND: supply" in get(page).text
    assert run.start("resumed") and state(page) == "running" and "BY HAND" not in get(page).text
    run.finish()
    assert state(page) == "finished" and not metric(page, "reading")
    get(page, only_run(page) + "/plots")
    assert list(tmp_path.iterdir()) == [run.path]


def test_a_killed_runner_is_dead_at_once(page, tmp_path):
    with subprocess.Popen([sys.executable, "-S", "-c", "input()"], stdin=subprocess.PIPE) as runner:
        run = MadeRun(tmp_path / "a.run")
        run.start(pid=runner.pid, process_started=psutil.Process(runner.pid).create_time())
        assert state(page) == "running"
        runner.kill()
    assert state(page) == "dead" and "check the bench" in get(page).text
    run.event("guardian", "The guardian made the station safe.").writer.commit()
    assert state(page) == "dead" and "guardian made the station safe" in get(page).text


@pytest.mark.parametrize(
    ("session", "age_s", "expected"),
    [
        ({"process_started": 1e9}, 0, "dead"),  # another process has its number now
        ({}, 300, "silent"),
        ({"host": "other"}, 60, "running"),
        ({"host": "other"}, 300, "dead"),
    ],
)
def test_a_runner_is_judged_by_its_process_and_its_last_commit(page, tmp_path, session, age_s, expected):
    run = MadeRun(tmp_path / "a.run")
    run.utc = 1.7e9
    run.start(**session).commit()
    with mock.patch.object(summary, "time", mock.Mock(time=lambda: run.utc + age_s)):
        assert state(page) == expected


@pytest.mark.parametrize("error_s", [-3600, 3600])
def test_a_wrong_clock_on_another_host_misleads_no_longer_than_one_commit(error_s):
    age = CommitAge()
    for scan, now in ((1, 10_000), (1, 10_028), (2, 10_030), (2, 10_200)):
        age.observe(scan, 10_000 + 30 * (scan - 1) + error_s, now)
    assert 170 <= age.seconds(10_200) <= 172


def test_damaged_and_foreign_files_spoil_nothing(page, tmp_path):
    good = MadeRun(tmp_path / "good.run").start().finish()
    (tmp_path / "cut.db").write_bytes(good.read_bytes()[:9000])
    (tmp_path / "empty.run").touch()
    (tmp_path / "notes.txt").write_bytes(b"notes")
    (tmp_path / "folder.run").mkdir()
    MadeRun(tmp_path / "odd.run", planned_s=1.0).start(pid="none").writer.close()
    MadeRun(tmp_path / "strange.run", title=None, created_utc="today").writer.close()
    with closing(sqlite3.connect(tmp_path / "other.db")) as foreign:
        foreign.executescript("PRAGMA journal_mode = WAL; CREATE TABLE t (x)")
    before = sorted(tmp_path.iterdir())
    for _ in range(2):
        text = get(page).text
        assert text.count(">Unreadable<") == 4 and "notes.txt" not in text and "other.db" not in text
        assert metric(page, "run_info") == {"good.run": 1} and metric(page, "unreadable_files") == {None: 4}
    assert sorted(tmp_path.iterdir()) == before
    shutil.copy(good, tmp_path / "cut.db")
    assert set(metric(page, "run_info")) == {"good.run", "cut.db"}


def test_a_file_that_is_replaced_or_removed_is_forgotten(page, tmp_path):
    MadeRun(tmp_path / "a.run").start().read("old", "current_a", 1).finish()
    path = only_run(page)
    since = get(page, f"{path}/plots").json["since"]
    MadeRun(tmp_path / "b").start().read("new", "current_a", 2).finish().replace(tmp_path / "a.run")
    news = get(page, f"{path}/plots?since={since}").json
    assert news["afresh"] and [series["unit"] for series in news["series"]] == ["new"]
    (tmp_path / "a.run").unlink()
    assert get(page, path).status == 404


def long_run(path, values):
    run = MadeRun(path).start()
    for value in values:
        run.elapsed += 1
        run.read("U1", "current_a", float(value))
    return run.commit()


def test_a_long_past_is_sketched_at_once_and_then_thinned_with_every_spike_kept(page, tmp_path, monkeypatch):
    monkeypatch.setattr(history, "_CHUNK_ROWS", 3000)
    monkeypatch.setattr(history, "_BUDGET_S", 0)
    values = np.random.default_rng(1).normal(size=30_000)
    spikes = np.arange(137, 30_000, 997)
    values[spikes] = (100 + spikes) * (-1) ** np.arange(len(spikes))
    long_run(tmp_path / "a.run", values).finish()
    plots = get(page, f"{only_run(page)}/plots").json
    assert plots["read"] == 0.1 and plots["series"][0]["values"][-1] == values[-1]  # a sketch of it all
    while plots["read"] < 1:
        plots = get(page, f"{only_run(page)}/plots?since={plots['since']}").json
    (series,) = plots["series"]
    assert plots["afresh"]
    assert len(series["values"]) <= 2000 and series["values"][-1] == values[-1]
    assert [value for value in series["values"] if abs(value) > 50] == list(values[spikes])


def test_a_refresh_reads_and_sends_only_what_is_new(page, tmp_path):
    run = long_run(tmp_path / "a.run", range(15_000))
    path, steps = only_run(page), []

    class Counting(sqlite3.Connection):
        def execute(self, *arguments):
            self.set_progress_handler(lambda: steps.append(1), 100)  # SQLite's own count of its work
            return super().execute(*arguments)

    with mock.patch("sqlite3.connect", partial(sqlite3.connect, factory=Counting)):
        since = get(page, f"{path}/plots").json["since"]
        first = len(steps)
        run.read("U1", "current_a", -1.0).commit()
        news = get(page, f"{path}/plots?since={since}").json
        tag = get(page, path).headers["ETag"]
    assert [series["values"] for series in news["series"]] == [[-1.0]]
    assert len(steps) - first < first / 50
    assert get(page, path, If_None_Match=tag).status == 304


def test_a_watched_run_can_always_checkpoint(page, tmp_path):
    run = long_run(tmp_path / "a.run", range(100))
    get(page, f"{only_run(page)}/plots")
    run.commit()
    with closing(sqlite3.connect(run.path, timeout=0)) as database:
        assert database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone() == (0, 0, 0)


def test_no_other_program_can_take_the_journal_from_a_run_that_was_looked_at(page, tmp_path):
    run = MadeRun(tmp_path / "a.run").start()
    assert state(page) == "running" and RunFile(run.path)
    count = "import sqlite3, sys; d = sqlite3.connect(sys.argv[1]); "
    count += "print(*d.execute('SELECT count(*) FROM scans').fetchone()); d.close()"
    for scans in (1, 2):
        assert int(subprocess.check_output([sys.executable, "-S", "-c", count, run.path])) == scans
        run.commit()


def test_a_run_that_finishes_during_a_read_leaves_one_file(tmp_path):
    run = MadeRun(tmp_path / "a.run").start()
    reader = sqlite3.connect(f"{run.path.as_uri()}?mode=ro", uri=True, check_same_thread=False)
    reader.execute("SELECT * FROM scans").fetchall()
    with mock.patch("time.sleep", lambda seconds: reader.close()):  # the read ends while the writer waits
        run.finish()
    assert RunFile(run.path).state == "finished"
    assert list(tmp_path.iterdir()) == [run.path]


def test_the_weibull_plot_forms_from_the_procedures_lifetimes(page, tmp_path, tmp_path_factory):
    elsewhere = tmp_path_factory.mktemp("study")
    cells = [{"voltage": "7 V", "temperature": "250 C", "units": 12, "duration": "40 h"}]
    study = rehearse(
        edited("tddb.yaml", elsewhere, cells=cells), "tddb", elsewhere / "a.run", kill_after=range(20, 80)
    )
    midway = study.killed[study.commits - 8]
    shutil.copy(midway, tmp_path / "a.run")
    path, fates = (
        only_run(page),
        [fate["state"] for fate in RunFile(midway).findings("unit").values()],
    )
    failed, stressed = fates.count("failed"), fates.count("stressed")
    with mock.patch.object(weibull, "weibull_plot", wraps=weibull.weibull_plot) as work:
        for _ in range(2):
            (early,) = get(page, f"{path}/weibull").json["groups"]
        assert failed and stressed and early["tally"] == f"{failed} of {failed + stressed}"
        assert work.call_count == 1
        for file in tmp_path.iterdir():
            file.unlink()
        shutil.copy(study.path, tmp_path / "a.run")
        (late,) = get(page, f"{path}/weibull").json["groups"]
    units = [unit for unit in study.result["units"] if unit["good_until_h"] is not None]
    times = [unit["failed_by_h"] for unit in units if unit["state"] == "failed"]
    survivors = [unit["good_until_h"] for unit in units if unit["state"] != "failed"]
    beta, _, eta = stats.weibull_min.fit(stats.CensoredData(times, right=survivors), floc=0)
    assert late["points"]["ages"] == pytest.approx(sorted(times)[: len(late["points"]["ages"])])
    line = late["line"]
    assert stats.weibull_min.cdf(line["ages"], beta, scale=eta) == pytest.approx(line["failed"], rel=0.02)


def test_a_cycling_test_is_plotted_in_cycles(page, tmp_path):
    simulation = {"parts": {"fatigue": {"beta": 4, "eta": 8, "swing": "180 C"}}}
    changes = {"lots": {"A": 8}, "cycles": 8, "readouts": [4], "simulation": simulation}
    study = rehearse(edited("temperature-cycling.yaml", tmp_path, **changes), "cycling", tmp_path / "a.run")
    plot = get(page, f"{only_run(page)}/weibull").json
    (group,) = plot["groups"]
    assert plot["unit"] == "cycles" and group["tally"] == f"{len(study.events('failure'))} of 8"
    assert 1 < min(group["points"]["ages"]) < max(group["points"]["ages"]) <= 8


def test_a_procedure_without_lifetimes_has_no_weibull_plot(page, tmp_path):
    rehearse(ROOT / "recipes/hbm-verify.yaml", "hbm", tmp_path / "a.run")
    assert get(page, f"{only_run(page)}/weibull").json is None
    assert state(page) == "finished" and get(page, only_run(page)).status == 200


def test_the_page_closes_cleanly_when_the_server_wakes_before_it_is_asked_to(tmp_path):
    pull = trigger.trigger._physical_pull

    def woken_early(self):  # as by the last request's worker
        pull(self)
        time.sleep(0.1)
        pull(self)

    with (
        mock.patch.object(trigger.trigger, "_physical_pull", woken_early),
        stressbench.watch_folder(tmp_path, port=0),
    ):
        pass
    assert "stressbench watch" not in {thread.name for thread in threading.enumerate()}
