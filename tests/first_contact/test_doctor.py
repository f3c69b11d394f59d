"""`doctor`, on dry runs and on loopback servers that each test starts."""

import contextlib
import json
import signal
import socket
import socketserver
import threading
from unittest import mock

import pytest
from rehearsal import STATIONS, edited, write_yaml
from ruamel.yaml import YAML
from served import serving

import stressbench
from stressbench.core.documents import Document
from stressbench.core.stations import load_station
from stressbench.instruments.catalogue import DRIVERS, find_driver
from stressbench.instruments.smu.role import Smu
from stressbench.instruments.switch.role import Switch
from stressbench.runner import locks
from stressbench.sim import bench as benches
from stressbench.testing.contract import station_of
from stressbench.testing.replay import replay

K2450 = "KEITHLEY INSTRUMENTS,MODEL 2450,04096331,1.7.7b"
HEALTHY_2450 = {"*IDN?": K2450, "*LANG?": "SCPI", ":SYST:ERR?": '0,"No error"', ":SOUR": "0;0;1e-4;21;VOLT;0"}


@contextlib.contextmanager
def scripted(replies):
    """An instrument that answers the lines that begin as `replies` has it. Yields its resource, and them."""
    heard = []

    class Instrument(socketserver.BaseRequestHandler):
        def handle(self):
            pending = b""
            with contextlib.suppress(OSError):
                while data := self.request.recv(4096):
                    *lines, pending = (pending + data).split(b"\n")
                    for line in (line.decode("latin-1") for line in lines):
                        heard.append(line)
                        for reply in (reply for start, reply in replies.items() if line.startswith(start)):
                            self.request.sendall(reply.encode("latin-1") + b"\n")

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Instrument) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET", heard
        finally:
            server.shutdown()


@contextlib.contextmanager
def patiently_served(*arguments):
    """With timeouts that no busy machine reaches."""
    with serving(*arguments) as (server, path):
        data = YAML().load(path)
        for station in data["stations"].values():
            for binding in station["instruments"].values():
                binding["timeout"] = "120 s"
        write_yaml(data, path)
        yield server, path


@pytest.fixture
def examine(cli, tmp_path):
    def call(*options, more=None, **roles):
        path = tmp_path / "stations.yaml"
        instruments = {role: {"timeout": "120 s"} | binding for role, binding in roles.items()}
        path.write_text(
            json.dumps({"stations": {"s": {"instruments": instruments, **(more or {})}}}), "utf-8"
        )
        return cli("doctor", "--station", "s", "--stations", path, *options)

    return call


@pytest.fixture
def simulated():
    """The benches of the dry runs that follow."""
    made, build = [], benches.build_bench

    def keep(*arguments, **options):
        made.append(build(*arguments, **options))
        return made[-1]

    with mock.patch.object(benches, "build_bench", keep):
        yield made


def dry(station, **options):
    return stressbench.doctor(station, stations=STATIONS, dry_run=True, quiet=True, **options).to_dict()


def steps(found, role):
    return {step["name"]: step for step in found["instruments"][role]["steps"]}


def test_it_only_asks(examine):
    with scripted(HEALTHY_2450) as (resource, heard):
        done = examine("--json", smu={"driver": "keithley-2450", "resource": resource})
    smu = done.json["instruments"]["smu"]
    assert (done.status, smu["identity"]["serial"], smu["errors"]) == (0, "04096331", [])
    assert 0 < smu["response_time"] < 120 and done.json["simulated"] is False
    assert all(part.endswith("?") for line in heard for part in line.split(";"))


def test_a_live_part_stays_live_and_old_errors_are_shown(cli, tmp_path):
    with patiently_served("probe", tmp_path) as (server, stations):
        with socket.create_connection(("127.0.0.1", server.ports["stress"])) as client:
            client.sendall(b":SOUR:VOLT 5;:OUTP ON\n:NO:SUCH\n*OPC?\n")
            client.recv(10)
        for options, typed in ((), ""), (["--exercise"], "no\n"), (["--exercise"], ""):
            done = cli("doctor", "--station", "probe", "--stations", stations, *options, typed=typed)
            assert done.status == 0 and "No output was changed" in done.out
            assert ("not confirmed that the parts" if options else "-113") in done.out
            assert server.bench.circuit.volts == [5]


@pytest.mark.parametrize(
    ("driver", "replies", "cause", "words"),
    [
        ("keithley-2450", HEALTHY_2450 | {"*LANG?": "TSP"}, "wrong-setting", "Command Set, SCPI"),
        ("keithley-2400", HEALTHY_2450, "wrong-model", "write `driver: keithley-2450`"),
        ("keithley-2400", {"*IDN?": "ACME,X3800,1,1"}, "wrong-model", "Correct the resource"),
        (
            "rigol-scope",
            {"*IDN?": "TEKTRONIX,MSO5204,1,1"},
            "wrong-model",
            "write `driver: tektronix-scope`.",
        ),
        ("keithley-2450", HEALTHY_2450 | {"*LANG?": "?"}, "garbled", "command language"),
    ],
)
def test_each_wrong_answer_has_its_cure(examine, driver, replies, cause, words):
    with scripted(replies) as (resource, heard):
        done = examine("--json", smu={"driver": driver, "resource": resource})
    found = done.json["instruments"]["smu"]
    assert (done.status, found["cause"]) == (3, cause) and words in found["cure"]
    assert cause != "wrong-model" or set(heard) == {"*IDN?"}


@pytest.mark.parametrize(
    ("there", "driver", "cause", "words"),
    [
        ({"driver": "keithley-2400", "terminator": "CR"}, "keithley-2400", "wrong-terminator", "CR` for smu"),
        ({"driver": "weiss-simserv"}, "keithley-2400", "garbled", "Check that `serial:`"),
        ({"driver": "watlow-f4"}, "keithley-2400", "no-reply", "null-modem"),
        ({"driver": "thermotron-3800"}, "thermotron-8800", "wrong-model", "`driver: thermotron-3800`"),
    ],
)
def test_each_failure_that_takes_a_timeout_has_its_cure(examine, there, driver, cause, words):
    port = {"resource": "ASRL9::INSTR"}
    bench = benches.build_bench(station_of({"smu": there | port}), None, "oxide", seed=1)
    with mock.patch.object(benches, "build_bench", return_value=bench):
        done = examine("--dry-run", "--json", smu={"driver": driver} | port)
    found = done.json["instruments"]["smu"]
    assert (done.status, found["cause"]) == (3, cause) and words in found["cure"]


def test_it_goes_on_past_an_empty_address_and_then_energises_nothing(examine):
    with socket.socket() as write_only, scripted(HEALTHY_2450) as (resource, heard):
        write_only.bind(("127.0.0.1", 0))
        absent = {
            "driver": "keithley-2400",
            "resource": f"TCPIP::127.0.0.1::{write_only.getsockname()[1]}::SOCKET",
        }
        present = {"driver": "keithley-2450", "resource": resource}
        done = examine("--exercise", "--parts-removed", absent=absent, present=present)
    assert done.status == 3 and "Nothing is at" in done.out and "Not in order: absent." in done.out
    assert "04096331" in done.out and "nothing is energised until absent" in done.out
    assert all(line.endswith("?") for line in heard)


def test_a_missing_visa_library_is_explained(examine, tmp_path):
    with scripted(HEALTHY_2450) as (resource, _):
        library = {"visa_library": str(tmp_path / "visa64.dll")}
        done = examine("--json", more=library, smu={"driver": "keithley-2450", "resource": resource})
    found = done.json["instruments"]["smu"]
    assert (done.status, found["cause"]) == (3, "no-visa") and "visa_library: '@py'" in found["cure"]


@pytest.mark.parametrize(
    ("station", "complaint", "cure"),
    [
        ("probe", "Please install linux-gpib (Linux) or gpib-ctypes (Windows, Linux)", "gpib-ctypes"),
        ("probe-2450", "Please install PyUSB to use this resource type.", "libusb"),
    ],
)
def test_a_missing_backend_is_explained(station, complaint, cure):
    with mock.patch("pyvisa.ResourceManager.open_resource", side_effect=ValueError(complaint)):
        found = dry(station)["instruments"]["stress"]
    assert found["cause"] == "no-backend" and cure in found["cure"]


def test_an_open_door_is_a_fault_and_a_passing_one_a_warning(cli, tmp_path):
    faults = [{"kind": "interlock-open", "role": "stress"}, {"kind": "garbled-reply", "role": "meter"}]
    recipe = edited("tddb.yaml", tmp_path, simulation={"faults": faults})
    bench = benches.build_bench(load_station("tddb", STATIONS), Document.read(recipe), "oxide", seed=1)
    with mock.patch.object(benches, "build_bench", return_value=bench):
        done = cli("doctor", "--station", "tddb", "--stations", STATIONS, "--dry-run", "--exercise", "--json")
    assert bench.overstress.largest_voltage == 0
    assert done.status == 3 and steps(done.json, "stress")["interlock"]["status"] == "failed"
    assert done.json["instruments"]["meter"]["ok"] and done.json["instruments"]["meter"]["retries"]


def test_a_station_in_use_is_left_alone(examine):
    with (
        scripted(HEALTHY_2450) as (resource, heard),
        locks.hold([(locks.key_of(resource), "it")], "a run"),
    ):
        done = examine(smu={"driver": "keithley-2450", "resource": resource})
    assert done.status == 2 and "in use by a run" in done.err and not heard


@pytest.mark.parametrize("station", Document.read(STATIONS).data["stations"])
def test_every_shipped_station_is_exercised_gently_ends_safe_and_replays(station, simulated, tmp_path):
    found = dry(station, exercise=True, save=tmp_path / "c.jsonl")
    statuses = {step["status"] for role in found["instruments"] for step in steps(found, role).values()}
    assert found["ok"] and found["safe"] is not False and statuses <= {"ok", "warning"}
    circuit, overstress = simulated[0].circuit, simulated[0].overstress
    assert not any(circuit.volts) and not circuit.closed_channels()
    assert overstress.largest_voltage <= 1.5 and overstress.switched_under_load == 0
    replay(tmp_path / "c.jsonl")


@pytest.mark.parametrize("driver", [name for name in DRIVERS if find_driver(name).models])
def test_every_driver_has_an_exercise_that_it_passes(examine, driver):
    done = examine("--dry-run", "--exercise", "--json", it={"driver": driver, "resource": "ASRL9::INSTR"})
    looked = examine("--dry-run", "--json", it={"driver": driver, "resource": "ASRL9::INSTR"})
    tried = steps(done.json, "it")
    assert set(tried) - set(steps(looked.json, "it")) - {"start safe", "make safe"}
    assert {step["status"] for step in tried.values()} == {"ok"}, tried


def test_a_yes_at_the_terminal_starts_the_exercise_and_real_time_replays(cli, tmp_path):
    saved = tmp_path / "c.jsonl"
    with patiently_served("cdm", tmp_path, "notify: ['json://user:secret@hooks.invalid/']") as (
        server,
        stations,
    ):
        options = ("--stations", stations, "--exercise", "--save", saved, "--json")
        done = cli("doctor", "--station", "cdm", *options, typed="yes\n")
        assert server.bench.parts.fired == 1 and not server.bench.twins["tester"].armed
    assert done.status == 0 and "the scope caught" in steps(done.json, "tester")["fire 125 V"]["outcome"]
    assert "secret" not in saved.read_text("utf-8")
    replay(saved)


def test_ctrl_c_in_the_exercise_ends_safe(simulated, tmp_path):
    def interrupted(smu, amperes, limit):
        assert simulated[0].circuit.volts == [1]
        signal.raise_signal(signal.SIGINT)
        smu.measure()

    with mock.patch.object(Smu, "source_current", interrupted), pytest.raises(stressbench.RunStopped) as stop:
        dry("probe", exercise=True, save=tmp_path / "c.jsonl")
    assert "confirmed off" in str(stop.value) and simulated[0].circuit.volts == [0]
    with pytest.raises(stressbench.InputError, match="cut short"):
        replay(tmp_path / "c.jsonl")


def test_a_driver_that_crashes_is_a_failed_step_and_the_station_ends_safe(simulated):
    with mock.patch.object(Switch, "disconnect_line", side_effect=KeyError("slot")):
        found = dry("tddb", exercise=True)
    assert "KeyError" in steps(found, "switch")["line stress"]["outcome"]
    assert (found["ok"], found["safe"], simulated[0].circuit.closed_channels()) == (False, True, set())


def test_bad_options_are_refused_before_anything_is_done(cli, tmp_path):
    (tmp_path / "old").write_text("kept", "utf-8")
    for options in (["--save", tmp_path / "old"], ["--save", tmp_path / "old/c"], ["--parts-removed"]):
        refused = cli("doctor", "--station", "probe", "--stations", STATIONS, "--dry-run", *options)
        assert refused.status == 2 and "Looking" not in refused.err
    assert (tmp_path / "old").read_text("utf-8") == "kept"
