"""A Keithley's LAN port that a vanished client still holds."""

import json
import socket
from contextlib import closing, contextmanager
from unittest import mock

import pytest
import pyvisa
from rehearsal import edited
from served import process, serving, until
from sim_bench import make_bench

import stressbench
from stressbench.core.clock import Clock
from stressbench.core.errors import InputError
from stressbench.core.stations import load_station
from stressbench.instruments.link import Unreachable
from stressbench.instruments.rig import Rig
from stressbench.runfile.reader import RunFile
from stressbench.runner.dry_run import dry_rig
from stressbench.sim.settings import Fault
from stressbench.testing.contract import station_of

STATION = "probe-2600b"
every_transport = pytest.mark.parametrize("transport", ["socket", "vxi11", "hislip"])


@contextmanager
def keithley(folder, **options):
    """Yields the server, the command line's options, and a mock that counts the terminations."""
    with serving(STATION, folder, **options) as (server, stations):
        twin = server.bench.twins["stress"]
        with mock.patch.object(twin, "terminate_connections", wraps=twin.terminate_connections) as ended:
            yield server, ("--station", STATION, "--stations", stations), ended


@contextmanager
def left_on(stations):
    """A client that is no run of ours, and that never says another word: so looks a PC that has crashed."""
    resource = load_station(STATION, stations).station.instruments["stress"].resource
    with pyvisa.ResourceManager("@py").open_resource(resource, read_termination="\n", timeout=60_000) as smu:
        smu.query("smua.source.levelv=0.4 smua.source.output=1 print(1)")
        yield
        for connection in filter(None, [getattr(smu.visalib.sessions[smu.session].interface, "sock", None)]):
            connection.shutdown(socket.SHUT_WR)  # or closing a VXI-11 link that has ended takes 5 s


@pytest.fixture
def no_pauses():
    with mock.patch("stressbench.instruments.link._PAUSES_BEFORE_RETRY_S", (0.0,)):
        yield


@every_transport
def test_safe_frees_the_port_and_switches_off(cli, tmp_path, transport):
    with keithley(tmp_path, transport=transport) as (server, options, ended), left_on(options[-1]):
        assert server.bench.circuit.volts[0] > 0.3
        done = cli("safe", *options, "--json")
        assert (done.status, server.bench.circuit.volts, ended.called) == (0, [0], True)


def test_a_second_client_is_refused_until_the_termination_port_has_been_closed(tmp_path):
    def identity():
        with socket.create_connection(("127.0.0.1", server.ports["stress"]), timeout=60) as client:
            try:
                client.sendall(b"*IDN?\n")
                return client.recv(1000)
            except ConnectionError:
                return b""

    recipe = edited(
        "tddb-quick.yaml", tmp_path, simulation={"faults": [{"kind": "dead-socket", "role": "stress"}]}
    )
    with keithley(tmp_path, recipe=recipe) as (server, options, _):
        port = load_station(STATION, options[-1]).station.instruments["stress"].dead_socket_port
        assert (identity(), port) == (b"", server.dead_socket_ports["stress"])
        with socket.create_connection(("127.0.0.1", port)):
            assert identity() == b""
        assert b"2636B" in until(identity)


def test_the_doctor_frees_only_a_port_that_is_taken_and_says_so(cli, tmp_path):
    with keithley(tmp_path) as (server, options, ended):
        assert (cli("doctor", *options).status, ended.called) == (0, False)
        with server.lock:
            server.bench.twins["stress"].leave_dead_socket()
        done = cli("doctor", *options)
    assert (
        done.status == 0
        and "was freed through port" in " ".join(done.out.split())
        and "cable" not in done.out
    )


def test_with_clearing_turned_off_the_message_says_that_the_port_is_taken(cli, tmp_path, no_pauses):
    with keithley(tmp_path) as (server, options, ended):
        stations, port = options[-1], server.dead_socket_ports["stress"]
        stations.write_text(stations.read_text("utf-8").replace(f"port: {port}", "port: 0"), "utf-8")
        server.bench.twins["stress"].leave_dead_socket()
        why = cli("safe", *options, "--json").json["unreached"]["stress"]
        finding = cli("doctor", *options, "--json").json["instruments"]["stress"]
    assert "its only connection" in why and "cable" not in why
    assert (finding["cause"], ended.called) == ("port-taken", False)


def test_a_live_run_is_never_cut_off_and_its_guardian_frees_the_port(cli, tmp_path, no_pauses):
    with keithley(tmp_path) as (server, options, ended):
        script = (
            "import stressbench\n"
            f"with stressbench.open_station({STATION!r}, stations={str(options[-1])!r}) as s:\n"
            "    s['stress'].source_voltage(0.4, limit=1e-4); print(flush=True); import time; time.sleep(99)"
        )
        with process(script, python=["-c"]) as holder:
            holder.stdout.readline()
            with pytest.raises(Unreachable, match="one connection at a time, and the script"):
                Rig(load_station(STATION, options[-1]), Clock()).connect()
            assert not ended.called and server.bench.circuit.volts[0] > 0.3
            with server.lock:
                server.bench.twins["stress"].leave_dead_socket()
        until(lambda: server.bench.circuit.volts == [0])
        assert ended.called
        until(lambda: not server.bench.twins["stress"].connections)


def test_nor_is_a_rig_of_the_same_program(tmp_path, no_pauses):
    with keithley(tmp_path) as (_, options, ended):
        source = load_station(STATION, options[-1])
        with closing(Rig(source, Clock())) as first, closing(Rig(source, Clock())) as second:
            first.connect()
            with pytest.raises(Unreachable, match="this program"):
                second.connect()
        assert not ended.called


@pytest.mark.parametrize(
    ("resource", "keys", "expected"),
    [
        ("TCPIP::smu.invalid::5025::SOCKET", {}, "smu.invalid::5030"),
        ("TCPIP0::smu.invalid::INSTR", {}, "smu.invalid::5030"),
        ("TCPIP::smu.invalid,1024::inst0::INSTR", {"driver": "keithley-2450"}, "smu.invalid::5030"),
        ("TCPIP::smu.invalid::5025::SOCKET", {"driver": "keithley-707b"}, "smu.invalid::5030"),
        ("TCPIP::smu.invalid::15025::SOCKET", {"dead_socket_port": 15030}, "smu.invalid::15030"),
        ("TCPIP::smu.invalid::5025::SOCKET", {"dead_socket_port": 0}, None),
        ("TCPIP::smu.invalid::5025::SOCKET", {"driver": "keysight-b2900"}, None),
        ("TCPIP::smu.invalid::5025::SOCKET", {"driver": "keithley-2400"}, None),
        ("TCPIP::terminal-server.invalid::4001::SOCKET", {}, None),
        ("TCPIP::gateway.invalid::gpib0,26::INSTR", {}, None),
        ("TCPIP::127.0.0.1::5025::SOCKET", {}, None),
        ("TCPIP::localhost::INSTR", {}, None),
        ("GPIB0::26::INSTR", {"dead_socket_port": 5030}, None),
    ],
)
def test_only_the_instruments_own_termination_port_is_ever_opened(resource, keys, expected, no_pauses):
    def look_up(host, port):
        return [(0, 0, 0, "", ("192.0.2.1" if host.endswith(".invalid") else "127.0.0.1", 0))]

    manager = mock.Mock(**{"open_resource.side_effect": ConnectionRefusedError()})
    rig = Rig(
        station_of({"smu": {"driver": "keithley-2600b", "resource": resource} | keys}), Clock(), manager
    )
    with mock.patch("socket.getaddrinfo", look_up), pytest.raises(Unreachable):
        rig.connect()
    others = {call.args[0] for call in manager.open_resource.call_args_list} - {resource}
    assert others == ({f"TCPIP::{expected}::SOCKET"} if expected else set())


def test_silence_is_no_reason_to_end_other_connections():
    instruments = {"smu": {"driver": "keithley-2600b", "resource": "TCPIP::smu.invalid::5025::SOCKET"}}
    bench = make_bench(json.dumps({"instruments": instruments}))
    twin = bench.twins["smu"]
    twin.faults.append(Fault(kind="timeout", role="smu", duration="1 h"))
    with mock.patch.object(twin, "terminate_connections") as ended, pytest.raises(Unreachable):
        dry_rig(station_of(instruments), bench).connect()
    assert not ended.called


def test_a_dry_run_rides_out_a_dead_socket_and_opens_no_real_one(tmp_path):
    binding = {"driver": "keithley-2450", "resource": "TCPIP::smu.invalid::5025::SOCKET"}
    stations = tmp_path / "stations.yaml"

    def rehearse(**keys):
        stations.write_text(
            json.dumps({"stations": {"s": {"instruments": {"stress": binding | keys}}}}), "utf-8"
        )
        fault = {"kind": "dead-socket", "role": "stress", "at": "10 s"}
        recipe = edited("tddb-quick.yaml", tmp_path, simulation={"faults": [fault]})
        return stressbench.run(
            recipe, "s", stations=stations, dry_run=True, out=tmp_path / "a.run", quiet=True
        )

    with pytest.raises(InputError, match="can't have the fault dead-socket"):
        rehearse(driver="keysight-b2900")
    with mock.patch.object(socket.socket, "__init__", side_effect=AssertionError):
        assert rehearse().complete
    assert any("freed through port 5030" in event.message for event in RunFile(tmp_path / "a.run").events)
