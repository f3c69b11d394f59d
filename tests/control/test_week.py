"""A week in the life of a run, with real processes against the served simulator."""

import html
import itertools
import json

import psutil
import pytest
import small_boards
from served import has_ended, process, until

import stressbench
from stressbench.runfile.reader import RunFile

SLOW_S = 120  # only so that a broken run does not hang the test


@pytest.fixture
def bench(tmp_path):
    """An HTOL of three units, in a chamber that need not move, so that a week takes seconds."""
    stations = small_boards.station(tmp_path)
    data = json.loads(stations.read_text("utf-8"))
    data["stations"]["small"]["heartbeat"] = "120 s"
    data["stations"]["small"]["instruments"]["chamber"]["load_lag"] = "0.01 s"
    stations.write_text(json.dumps(data), "utf-8")
    recipe = small_boards.recipe(
        tmp_path,
        lots={"A": 3},
        temperature="25 C",
        duration="1 h",
        readouts=None,
        log_every="1 s",
        soak={"time": "0 s"},
        rails=[{"name": "core", "voltage": "1.32 V", "current_limit": "0.5 A"}],
        monitor={"short_above": "50 mA", "open_below": "0.5 mA"},
        parameters=[small_boards.IDD],
        use=None,
    )
    served = tmp_path / "served.yaml"
    with stressbench.serve_simulator("small", served, stations=stations, recipe=recipe, wait_at_prompts=True):
        yield recipe, served
        path = tmp_path / "week.run"
        for session in RunFile(path).sessions if path.exists() else ():
            until(lambda session=session: has_ended(session.details["guardian_pid"]), SLOW_S)


@pytest.fixture
def path(tmp_path, bench):
    path = tmp_path / "week.run"
    yield path
    if path.exists() and (pid := stressbench.status(path).to_dict()["pid"]):
        psutil.Process(pid).kill()


def reaches(path, state, activity=""):
    def check():
        status = stressbench.status(path)
        assert status.state not in {"stopped", "dead", "finished"} - {state}, status.activity
        return status.state == state and activity in status.activity and status

    return until(check, SLOW_S)


def stress_s(path):
    return max(unit["exposure"] for unit in stressbench.analyze(path).to_dict()["units"]) * 3600


def test_a_run_lives_through_a_week(cli, bench, path, tmp_path):
    recipe, served = bench
    command = ("run", recipe, "--station", "small", "--stations", served, "--out", path, "--detach", "--json")
    with process(*command) as terminal:
        out, err = terminal.communicate(timeout=SLOW_S)
        assert terminal.returncode == 0, err
    runner = json.loads(out)["pid"]

    assert "Put the 3 units on B1" in reaches(path, "waiting").prompt
    assert cli("answer", path, "--json").json["applied"]
    reaches(path, "running", "Stress at")
    assert cli("answer", path).status == 2  # there is no prompt now
    times = cli("status", path, "--json").json
    assert times["started"] < times["expected_end"]

    assert "The sources are off" in cli("pause", path, "--json").json["message"]
    assert cli("status", tmp_path, "--json").json["runs"][0]["state"] == "paused"
    paused_at = stress_s(path)
    assert cli("note", path, "Opened the oven <to look>").status == 0
    assert cli("amend", path, "--move", "A-002=6", "--reason", "worn socket").status == 0
    assert stress_s(path) == paused_at
    assert cli("resume", path).status == 0
    assert "Move A-002 (board B1, socket 2) to socket 6" in reaches(path, "waiting").prompt
    stressbench.answer(path)
    reaches(path, "running", "Stress at")

    stressbench.amend(path, {"parameters.idd.max": "5.9 mA"}, reason="typed wrongly")
    stressbench.pull_unit(path, "A-003", reason="for decapsulation")
    until(lambda: RunFile(path, verify=False).findings("unit")["A-003"]["state"] == "pulled")
    reaches(path, "running", "2 of 3 good")

    psutil.Process(runner).kill()
    until(lambda: "guardian" in [event.kind for event in RunFile(path, verify=False).events], SLOW_S)
    assert stressbench.status(path).state == "dead"
    assert cli("pause", path).status == 2
    first_end = int(stress_s(path)) + 2
    stressbench.amend(path, {"duration": f"{first_end} s", "sampling.units": 2}, reason="the week is short")
    stressbench.resume_detached(path)
    reaches(path, "finished")
    assert stress_s(path) == pytest.approx(first_end, abs=max(overshoots(path), 0.01))

    extension = cli(
        "amend", path, "--set", f"duration={int(stress_s(path)) + 2} s", "--reason", "more", "--json"
    )
    assert extension.json["needs_resume"]
    assert stressbench.status(path).state == "stopped"
    assert cli("resume", path, "--detach").status == 0
    assert "Put the 2 good units back" in reaches(path, "waiting").prompt
    stressbench.answer(path)
    reaches(path, "finished")

    result = stressbench.analyze(path)
    units = small_boards.units(result.to_dict())
    assert {name: (unit["fate"], unit["socket"]) for name, unit in units.items()} == {
        "A-001": ("passed", 1),
        "A-002": ("passed", 6),
        "A-003": ("pulled", 3),
    }
    planned = float(extension.json["changes"][0]["new"].split()[0])
    assert units["A-001"]["exposure"] * 3600 >= planned - 0.01
    assert units["A-002"]["exposure"] * 3600 == pytest.approx(time_on(path, "A-002"), abs=0.01)
    survivors = time_on(path, "A-001") + time_on(path, "A-002")
    assert result.to_dict()["device_hours"] * 3600 == pytest.approx(
        survivors + units["A-003"]["exposure"] * 3600
    )
    assert units["A-003"]["exposure"] * 3600 <= time_on(path, "A-003") < first_end
    assert_no_stress_while_idle(path)
    assert result.headline.startswith("PASS, with reservations")  # it was shortened, and its sample cut

    report = html.unescape(result.write_report(tmp_path / "week.html").read_text("utf-8"))
    events = ("Put the 3 units", "Paused by", "Opened the oven <to look>", "worn socket", "ended the pause")
    events += ("from 6 mA to 5.9 mA", "decapsulation", "The guardian took over", "Resumed on", "more to do")
    assert [event for event in events if event not in report] == []
    assert "Paused by" in path.with_name("week.run.log").read_text("utf-8")


def spells_on(path, unit):
    rows = [row for row in RunFile(path).stress_rows() if row.unit == unit]
    return [(row.elapsed_s, end.elapsed_s) for row, end in itertools.pairwise(rows) if row.state == "on"]


def time_on(path, unit):
    return sum(end - start for start, end in spells_on(path, unit))


def overshoots(path):
    """On a busy machine the last wait may end late, but by no more than its own length."""
    start, end = spells_on(path, "A-001")[-1]
    return end - start


def assert_no_stress_while_idle(path):
    events = RunFile(path).events
    for first, last in (("paused", "continued"), ("guardian", "resumed"), ("finished", "resumed")):
        began = next(event.elapsed_s for event in events if event.kind == first)
        ended = next(event.elapsed_s for event in events if event.kind == last and event.elapsed_s > began)
        assert all(end <= began or start >= ended for start, end in spells_on(path, "A-001"))
