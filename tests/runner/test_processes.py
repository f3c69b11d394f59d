"""Real processes, on the real clock, against the served simulator."""

import http.server
import json
import signal
import subprocess
import sys
import threading
from contextlib import closing

import psutil
import pytest
from rehearsal import ROOT, edited
from served import has_ended, process, serving, until

import stressbench
from stressbench.core.clock import Clock
from stressbench.core.stations import load_station
from stressbench.instruments.rig import Rig
from stressbench.runfile.reader import RunFile

QUICK = ROOT / "recipes/tddb-quick.yaml"
posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")


def brief(folder, seconds, **cell):
    cells = [{"voltage": "7 V", "units": 1, "duration": f"{seconds} s", **cell}]
    return edited("tddb-quick.yaml", folder, cells=cells)


def running(recipe, stations, path, station="probe", **options):
    return process("run", recipe, "--station", station, "--stations", stations, "--out", path, **options)


def script_that(stations, ends):
    return (
        "import os, signal, time, stressbench\n"
        f"with stressbench.open_station('probe', stations={str(stations)!r}) as station:\n"
        f"    station['stress'].source_voltage(5, limit=1e-4); {ends}"
    )


def unguarded(stations):
    rig = Rig(load_station("probe", stations), Clock())
    rig.connect()
    return rig


def is_on(server):
    return server.bench.circuit.volts[0] != 0


def under_stress(server, path):
    until(lambda: server.bench.circuit.volts[0] == 7 and RunFile(path, verify=False).reading_count > 8)
    return RunFile(path).sessions[-1].details["guardian_pid"]


def assert_ramped_and_off(server, stations):
    assert not is_on(server)
    assert server.bench.overstress.largest_step <= 0.5 + 1e-9
    with closing(unguarded(stations)) as rig:
        assert not rig["stress"].is_on()


@pytest.mark.parametrize("station", ["probe", "probe-2450", "probe-2600b", "probe-b2900"])
def test_the_quick_recipe_runs_in_real_time_on_every_smu(tmp_path, station):
    with serving(station, tmp_path) as (server, stations):
        result = stressbench.run(
            brief(tmp_path, 1), station, stations=stations, out=tmp_path / "a.run", quiet=True
        )
        assert result.complete and result.simulated
        assert not is_on(server) and server.bench.overstress.largest_voltage == 7
    assert [path.name for path in tmp_path.glob("*.run*")] == ["a.run"]


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_ramps_down_and_a_second_does_not_cut_that_short(tmp_path, name):
    path = tmp_path / "a.run"
    with serving("probe", tmp_path) as (server, stations), running(QUICK, stations, path) as runner:
        guardian = under_stress(server, path)
        runner.send_signal(getattr(signal, name))
        until(lambda: server.bench.circuit.volts[0] < 7)
        runner.send_signal(signal.SIGINT)
        errors = runner.communicate()[1]
        assert runner.returncode == 3 and "stressbench resume" in errors and "Traceback" not in errors
        assert_ramped_and_off(server, stations)
        until(lambda: has_ended(guardian))
    assert RunFile(path).state == "stopped"


@pytest.mark.parametrize("how", ["died", "hung"])
def test_the_guardian_takes_over_from_a_runner_that(tmp_path, how):
    path = tmp_path / "a.run"
    with (
        serving("probe", tmp_path, "heartbeat: 3 s", single_connection=True) as (server, stations),
        running(brief(tmp_path, 4), stations, path) as runner,
    ):
        guardian = under_stress(server, path)
        assert stressbench.analyze(path).complete is False
        psutil.Process(runner.pid).kill() if how == "died" else psutil.Process(runner.pid).suspend()
        until(lambda: has_ended(guardian))
        assert_ramped_and_off(server, stations)
        before = RunFile(path)
        assert before.events[-1].kind == "guardian"
        assert (
            f"The runner {how}" in before.events[-1].message and "confirmed off" in before.events[-1].message
        )

        result = stressbench.resume(path, quiet=True).to_dict()
    assert result["complete"] and 0 < result["stress_in_doubt"] < 30
    assert list(RunFile(path).readings())[: before.reading_count] == list(before.readings())
    assert 4 <= result["units"][0]["good_until_h"] * 3600 < 7


def test_with_the_guardian_dead_too_safe_and_resume_find_the_source_on(cli, tmp_path):
    path = tmp_path / "a.run"
    with serving("probe", tmp_path) as (server, stations), running(QUICK, stations, path) as runner:
        guardian = psutil.Process(under_stress(server, path))
        second = cli("run", QUICK, "--station", "probe", "--stations", stations, "--out", tmp_path / "b.run")
        assert second.status == 2 and "a.run" in second.err and f"process {runner.pid}" in second.err
        assert "--force" in cli("safe", "--station", "probe", "--stations", stations).err
        assert cli("resume", path).status == 2

        guardian.suspend()
        runner.kill()
        runner.wait()
        guardian.kill()
        assert is_on(server)
        outcome = cli("safe", "--station", "probe", "--stations", stations, "--json")
        assert (outcome.status, outcome.json["confirmed"]) == (0, {"stress": "output confirmed off"})
        assert_ramped_and_off(server, stations)


def test_a_run_takes_over_a_live_source_gently_and_replaces_a_dead_guardian(tmp_path):
    path = tmp_path / "a.run"
    with serving("probe", tmp_path) as (server, stations):
        with closing(unguarded(stations)) as rig:
            rig["stress"].source_voltage(5, limit=1e-4)
        assert is_on(server)
        with running(brief(tmp_path, 4), stations, path) as runner:
            psutil.Process(under_stress(server, path)).kill()
            errors = runner.communicate()[1]
        assert runner.returncode == 0 and "Found stress switched on" in errors and "started again" in errors
        assert "% done, about" in errors
        assert_ramped_and_off(server, stations)


@pytest.mark.parametrize(
    "ending", ["1 / 0", pytest.param("os.kill(os.getpid(), signal.SIGTERM)", marks=posix)]
)
def test_a_script_leaves_the_station_safe_however_it_ends(tmp_path, ending):
    with serving("probe", tmp_path) as (server, stations):
        script = script_that(stations, f"{ending}; time.sleep(20)")
        assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 1
        assert server.bench.overstress.largest_voltage == 5
        assert_ramped_and_off(server, stations)


def children_of(started):
    return [child.pid for child in psutil.Process(started.pid).children()]


@pytest.mark.parametrize("forks", ["False", pytest.param("os.fork() == 0", marks=posix)])
def test_a_script_that_is_killed_has_a_guardian_too(tmp_path, forks):
    with serving("probe", tmp_path) as (server, stations):
        script = script_that(stations, f"{forks} or print(flush=True); input(); os._exit(0)")
        with process(script, python=["-c"], stdin=subprocess.PIPE) as started:
            started.stdout.readline()
            assert is_on(server)
            children = children_of(started)
            started.kill()
            until(lambda: any(map(has_ended, children)))
            assert_ramped_and_off(server, stations)


def test_the_doctors_exercise_has_a_guardian(tmp_path):
    script = (
        "import sys, stressbench, stressbench.diagnostics.examination as examination\n"
        "def stand_still(self, parts_removed):\n"
        "    self.rig['stress'].source_voltage(5, limit=1e-4); print(flush=True); input()\n"
        "examination.Examination.exercise = stand_still\n"
        "stressbench.doctor('probe', stations=sys.argv[1], exercise=True, parts_removed=True)"
    )
    with (
        serving("probe", tmp_path) as (server, stations),
        process(script, stations, python=["-c"], stdin=subprocess.PIPE) as started,
    ):
        started.stdout.readline()
        assert is_on(server)
        (guardian,) = children_of(started)
        started.kill()
        until(lambda: has_ended(guardian))
        assert_ramped_and_off(server, stations)


def test_safe_says_what_it_could_not_reach_and_does_the_rest(cli, tmp_path):
    dead = {"kind": "dropped-connection", "role": "meter", "duration": "1 h"}
    recipe = edited("tddb.yaml", tmp_path, simulation={"faults": [dead]})
    with serving("tddb", tmp_path, recipe=recipe) as (_, stations):
        stations.write_text(
            stations.read_text("utf-8").replace(
                "driver: keithley-2600b", "driver: keithley-2600b\n        timeout: 0.1 s"
            ),
            "utf-8",
        )
        outcome = cli("safe", "--station", "tddb", "--stations", stations, "--json")
    assert outcome.status == 3
    assert (set(outcome.json["unreached"]), set(outcome.json["confirmed"])) == (
        {"meter"},
        {"stress", "switch", "chamber"},
    )


def test_the_operator_is_asked_and_the_owner_is_told(tmp_path):
    notices = []

    class Inbox(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            notices.append(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["title"])
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_):
            pass

    frail = {"parts": {"eta": "0.2 s", "beta": 20, "at": {"voltage": "7 V", "temperature": "25 C"}}}
    cells = [{"voltage": "7 V", "units": 2, "duration": "20 s"}]
    recipe = edited("tddb-quick.yaml", tmp_path, cells=cells, simulation=frail)
    with http.server.HTTPServer(("127.0.0.1", 0), Inbox) as inbox:
        threading.Thread(target=inbox.serve_forever, daemon=True).start()
        notify = f"notify: ['json://127.0.0.1:{inbox.server_port}/']"
        with (
            serving("probe", tmp_path, notify, recipe) as (_, stations),
            running(recipe, stations, tmp_path / "a.run", stdin=subprocess.PIPE) as runner,
        ):
            errors = runner.communicate("\n\n")[1]
        inbox.shutdown()
    assert runner.returncode == 0 and "Connect unit A02" in errors
    assert sorted(notices) == [
        f"a.run: {kind}" for kind in ("failure", "failure", "finished", "prompt", "prompt")
    ]
