import json
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from pymeasure.instruments.keithley import Keithley2400, Keithley2450, Keithley2600
from sim_bench import RESISTORS, STATIONS, make_bench, within_accuracy

import stressbench
from stressbench.core.stations import load_station
from stressbench.sim.served_station import resource_at
from stressbench.sim.server import Server


class Client:
    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=10)
        self.lines = self.socket.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.lines.close()
        self.socket.close()

    def ask(self, line):
        """The reply, or nothing if the server has hung up."""
        try:
            self.socket.sendall(line.encode() + b"\n")
            return self.lines.readline().decode().strip()
        except ConnectionError:
            return ""


@contextmanager
def pymeasure(driver, station):
    with Server(make_bench(station, RESISTORS)) as server:
        resource = resource_at(server.ports["stress"])
        smu = driver(
            resource, visa_library="@py", read_termination="\n", write_termination="\n", timeout=10_000
        )
        yield smu
        assert smu.check_errors() == []
        smu.adapter.close()


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(("driver", "station"), [(Keithley2400, "probe"), (Keithley2450, "probe-2450")])
def test_pymeasure_sets_up_sources_and_measures(driver, station):
    with pymeasure(driver, station) as smu:
        smu.reset()
        smu.use_front_terminals()
        smu.apply_voltage(voltage_range=2, compliance_current=0.05)
        smu.measure_current(nplc=0.1)
        smu.enable_source()
        smu.ramp_to_voltage(1, steps=3, pause=0)
        assert (smu.current, smu.source_voltage, smu.source_enabled) == (within_accuracy(0.02), 1, True)
        smu.apply_current(compliance_voltage=5)
        smu.measure_voltage(nplc=0.1, voltage=2, auto_range=False)
        smu.source_current = 0.01
        assert smu.voltage == within_accuracy(0.5)
        smu.measure_resistance(nplc=0.1)
        assert smu.resistance == within_accuracy(50)
        smu.disable_source()
        assert not smu.source_enabled


def test_pymeasure_fills_the_2400s_buffer():
    with pymeasure(Keithley2400, "probe") as smu:
        smu.source_voltage, smu.current_nplc, smu.source_enabled = 0.002, 0.01, True
        smu.config_buffer(points=5)
        smu.start_buffer()
        smu.wait_for_buffer(timeout=10, interval=0.01)
        assert (len(smu.buffer_data), smu.mean_current) == (25, within_accuracy(4e-5))


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_drives_the_2600b():
    with pymeasure(Keithley2600, "probe-2600b") as smu:
        smu.ChA.apply_voltage(compliance_current=0.05)
        smu.ChA.source_voltage, smu.ChA.source_output = 1, "ON"
        assert smu.ChA.current == within_accuracy(0.02)


def test_clients_share_the_instrument_and_rude_ones_do_no_harm():
    with Server(make_bench("probe")) as server, Client(server.ports["stress"]) as polite:
        with Client(server.ports["stress"]) as rude:
            assert rude.ask("x" * 600_000 + "\n:SYST:ERR?") == '-363,"Input buffer overrun"'
            assert rude.ask(":OUTP ON;*OPC?") == "1"
            rude.socket.sendall(b"\xff\x00\n*IDN?\n:OUTP OFF")
        assert polite.ask(":OUTP?") == "1"


def test_a_slow_instrument_holds_up_neither_the_others_nor_the_stop():
    with Server(make_bench("tddb")) as server, Client(server.ports["meter"]) as meter:
        began = time.monotonic()
        assert meter.ask("delay(0.1) print('done')") == "done"
        assert time.monotonic() - began >= 0.09
        meter.socket.sendall(b"delay(5000)\n")
        with Client(server.ports["stress"]) as stress:
            assert stress.ask("*OPC?") == "1"
    assert server.bench.now < 9


def test_single_connection():
    with Server(make_bench("probe"), single_connection=True) as server:
        with Client(server.ports["stress"]) as first:
            assert first.ask("*OPC?") == "1"
            with Client(server.ports["stress"]) as second:
                assert second.ask("*OPC?") == ""
        with Client(server.ports["stress"]) as third:
            assert third.ask("*OPC?") == "1"


def test_faults_on_sockets():
    faults = """faults: [{kind: late-reply, role: stress, delay: 0.2 s},
        {kind: power-cycle, role: stress, at: 1 h}]"""
    with Server(make_bench("probe", faults)) as server, Client(server.ports["stress"]) as client:
        assert "MODEL 2400" in client.ask("*IDN?\n:OUTP ON;:OUTP?")
        assert (client.lines.readline(), server.bench.now >= 0.2) == (b"1\n", True)
        with server.lock:
            server.bench.advance(3600)
        assert client.ask(":OUTP?") == ""
        with Client(server.ports["stress"]) as again:
            assert again.ask(":OUTP?") == "0"


def test_the_operator_loads_parts():
    with Server(make_bench("probe")) as server, Client(server.operator_port) as operator:
        assert json.loads(operator.ask('{"action": "load", "details": {"units": ["A7"]}}')) == {
            "answer": None
        }
        for wrong in ("[1]", "load", '{"action": "load", "details": {"units": ["a", "b"]}}'):
            assert "error" in json.loads(operator.ask(wrong))
        assert server.bench.snapshot()["parts"]["loaded"] == ["A7"]


def test_the_stations_file_keeps_all_but_the_resources(tmp_path):
    (tmp_path / "own.yaml").write_text("commands: {}", encoding="utf-8")
    text = STATIONS.read_text(encoding="utf-8").replace(
        "GPIB0::16::INSTR", "GPIB::16\n        profile: own.yaml"
    )
    (tmp_path / "stations.yaml").write_text(text, encoding="utf-8")
    written = tmp_path / "elsewhere" / "served.yaml"
    for _ in range(2):
        with stressbench.serve_simulator("tddb", written, stations=tmp_path / "stations.yaml") as served:
            station, original = load_station("tddb", written).station, load_station("tddb", STATIONS).station
    assert (station.simulated, station.operator_port) == (True, served.operator_port)
    assert {role: binding.resource for role, binding in station.instruments.items()} == served.resources
    assert (station.wiring, station.instruments["meter"].limits) == (
        original.wiring,
        original.instruments["meter"].limits,
    )
    assert station.instruments["switch"].profile.content == b"commands: {}"


def test_no_other_file_is_replaced(cli, tmp_path):
    precious = tmp_path / "stations.yaml"
    precious.write_bytes(STATIONS.read_bytes())
    outcome = cli("sim", "serve", "--station", "probe", "--stations", precious, "--write-stations", precious)
    assert (outcome.status, "did not write it" in outcome.err) == (2, True)
    assert precious.read_bytes() == STATIONS.read_bytes()


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_the_command_serves_until_stopped(tmp_path, stop):
    command = [sys.executable, "-m", "stressbench", "sim", "serve", "--station", "probe", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--write-stations", "served.yaml"], cwd=tmp_path, **pipes) as process:
        try:
            assert process.stderr.readline().startswith("Serving")
            resource = load_station("probe", tmp_path / "served.yaml").station.instruments["stress"].resource
            with Client(int(resource.split("::")[2])) as client:
                assert "MODEL 2400" in client.ask("*IDN?")
                process.send_signal(stop)
                out, err = process.communicate(timeout=20)
        finally:
            process.kill()
    assert (process.returncode, err, json.loads(out)["resources"]) == (0, "", {"stress": resource})
