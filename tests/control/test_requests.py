"""Requests to a live run: who may make them, and that each is applied once."""

import configparser
import contextlib
import shlex
import sqlite3
import threading
from unittest import mock
from xml.etree import ElementTree

import pytest
from rehearsal import STATIONS, edited
from served import serving, until

import stressbench
from stressbench import InputError
from stressbench.runfile import requests
from stressbench.runfile.format import _connect
from stressbench.runfile.reader import RunFile
from stressbench.runner.control import Control


@contextlib.contextmanager
def in_background(call, path):
    def run():
        with contextlib.suppress(stressbench.RunStopped):
            call()

    sessions = len(RunFile(path).sessions) if path.exists() else 0
    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    until(lambda: path.exists() and len(RunFile(path, verify=False).sessions) > sessions, 120)
    until(lambda: "next readout" in stressbench.status(path).activity, 120)
    try:
        yield
    finally:
        with contextlib.suppress(InputError):
            stressbench.stop(path)
        thread.join(60)


def notes(path):
    return [event.message for event in RunFile(path).events if event.kind == "note"]


def test_requests_are_applied_once_or_refused(tmp_path):
    path, cells = tmp_path / "a.run", [{"voltage": "5 V", "units": 1, "duration": "1 h"}]
    recipe = edited("tddb-quick.yaml", tmp_path, cells=cells, readouts={"spacing": "linear", "count": 2})
    with serving("probe", tmp_path, "heartbeat: 120 s") as (server, stations):
        with in_background(
            lambda: stressbench.run(recipe, "probe", stations=stations, out=path, quiet=True), path
        ):
            with (
                mock.patch.object(requests, "open_to_write", lambda file: _connect(file, "mode=ro")),
                pytest.raises(InputError, match="Only someone who may write"),
            ):
                stressbench.pause(path)
            with mock.patch.object(Control, "has_request", return_value=False):  # as in a long scan
                with pytest.raises(InputError, match="Not applied, and withdrawn"):
                    stressbench.pause(path, timeout=0.05)
                event = [("note", "its sender was killed", {"user": "x"})]
                arguments = {"additions": {"events": event, "impact": "analysis only"}, "last_ids": None}
                requests.send(path, 1, requests.ControlRequest("orphan", "add", "x", arguments))
            stressbench.note(path, "second")
            copy = tmp_path / "copy.run"
            with (
                contextlib.closing(sqlite3.connect(path)) as live,
                contextlib.closing(sqlite3.connect(copy)) as to,
            ):
                live.backup(to)
            with pytest.raises(InputError, match="no live runner"):
                stressbench.pause(copy)
            assert (stressbench.status(path).state, server.bench.circuit.volts[0]) == ("running", 5)
            until(lambda: stressbench.status(path).to_dict()["next_readout"])

            stressbench.amend(path, {"cells.1.duration": "2 h"}, reason="longer")
            until(lambda: stressbench.status(path).to_dict()["remaining_s"] > 7000)
            stressbench.pause(path)
            assert server.bench.circuit.volts[0] == 0
            with pytest.raises(InputError, match="paused already"):
                stressbench.pause(path)
            assert not stressbench.resume(path).complete
            until(lambda: server.bench.circuit.volts[0] == 5)
            assert "output confirmed off" in stressbench.stop(path).message
            assert (stressbench.status(path).state, server.bench.circuit.volts[0]) == ("stopped", 0)

        requests.send(path, 1, requests.ControlRequest("late", "stop", "x", {}))  # its runner never saw it
        with in_background(lambda: stressbench.resume(path, quiet=True), path):
            stressbench.note(path, "third")
            assert stressbench.status(path).state == "running"
    assert notes(path) == ["its sender was killed", "second", "third"]


def test_a_detached_run_that_cant_begin_says_why_and_leaves_nothing(cli, tmp_path):
    outcome = cli("run", tmp_path / "none.yaml", "--station", "x", "--out", tmp_path / "a.run", "--detach")
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
    assert "none.yaml: no such file" in outcome.err


def test_only_the_safe_state_starts_by_itself(tmp_path):
    options = {"stations": STATIONS, "run_file": tmp_path / "lot 7&.run", "recipe": STATIONS, "out": tmp_path}
    units = [configparser.ConfigParser(interpolation=None) for _ in range(2)]
    for unit, file in zip(
        units, stressbench.write_service("probe", system="systemd", **options).files, strict=True
    ):
        unit.read(file, "utf-8")
    safe, run = units
    assert shlex.split(safe["Service"]["ExecStart"])[4:6] == ["safe", "--station=probe"]
    assert shlex.split(run["Service"]["ExecStart"])[-1] == f"--out={options['run_file']}"
    assert ("Install" in safe, "Install" in run, run["Service"]["Restart"]) == (True, False, "no")
    tasks = map(ElementTree.parse, stressbench.write_service("probe", system="windows", **options).files)
    assert [len(task.find("{*}Triggers")) for task in tasks] == [1, 0]
