"""The chamber twins against other people's clients, and the drivers through real sockets and serial ports."""

import json
import sys
from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest
import serial
from pymeasure.instruments.thermotron import Thermotron3800, thermotron3800
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pytest import approx
from sim_bench import STATIONS, make_bench

import stressbench
from stressbench.core.clock import Clock
from stressbench.core.stations import load_station
from stressbench.instruments.rig import Rig
from stressbench.sim.served_station import served_resources
from stressbench.sim.server import Server

on_a_pseudo_terminal = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
SERIAL, LAN = "ASRL1::INSTR", "TCPIP::oven.invalid::502::SOCKET"
FLOAT = ModbusTcpClient.DATATYPE.FLOAT32


class Unpaced(Clock):
    def sleep(self, seconds):
        pass


def station(driver, resource, **keys):
    chamber = {"driver": driver, "resource": resource, "limits": {"humidity": "95 %"}, **keys}
    return {"instruments": {"chamber": chamber}, "visa_library": "@py"}


@contextmanager
def served(driver, resource, **keys):
    with Server(make_bench(json.dumps(station(driver, resource, **keys))), serial=True) as server:
        yield server, server.bench.twins["chamber"].controller


@contextmanager
def driven(folder, driver, resource, faults=(), **keys):
    stations, recipe = folder / "stations.yaml", folder / "recipe.yaml"
    stations.write_text(json.dumps({"stations": {"oven": station(driver, resource, **keys)}}))
    shipped = (STATIONS.parent / "recipes" / "tddb-quick.yaml").read_text("utf-8")
    simulation = {"faults": [{"role": "chamber", **fault} for fault in faults]}
    recipe.write_text(f"{shipped.split('simulation:')[0]}simulation: {json.dumps(simulation)}\n", "utf-8")
    with (
        stressbench.serve_simulator(
            "oven", folder / "served.yaml", stations=stations, recipe=recipe, serial=True
        ),
        closing(Rig(load_station("oven", folder / "served.yaml"), Unpaced())) as rig,
    ):
        yield rig


@pytest.mark.parametrize(("word_order", "its_name"), [("low-high", "little"), ("high-low", "big")])
def test_pymodbus_works_an_f4t_over_tcp(word_order, its_name):
    with (
        served("watlow-f4t-modbus", LAN, word_order=word_order) as (server, controller),
        ModbusTcpClient("127.0.0.1", port=server.ports["chamber"]) as client,
    ):

        def read(register):
            words = client.read_holding_registers(register, count=2).registers
            return client.convert_from_registers(words, FLOAT, word_order=its_name)

        assert "".join(map(chr, client.read_holding_registers(16, count=15).registers)).startswith("F4T")
        assert read(2820) == approx(77, abs=0.5)  # °F
        client.write_register(6730, 15)
        client.write_registers(2782, client.convert_to_registers(-40.1, FLOAT, word_order=its_name))
        client.write_registers(2942, client.convert_to_registers(85.0, FLOAT, word_order=its_name))
        assert (controller.set_point, read(2810), read(2942)) == approx((-40.1, -40.1, 85))
        for too_much in (1e4, float("nan")):
            words = client.convert_to_registers(too_much, FLOAT, word_order=its_name)
            assert client.write_registers(2782, words).exception_code == 3
        assert client.write_register(2782, 1).exception_code == 2  # half a float
        assert client.read_coils(0).exception_code == 1


@on_a_pseudo_terminal
@pytest.mark.parametrize(("driver", "keys"), [("watlow-f4", {}), ("watlow-f4t-rtu", {"data_map": 2})])
def test_pymodbus_works_the_f4s_registers_over_rtu(driver, keys):
    with (
        served(driver, SERIAL, address=3, **keys) as (server, controller),
        ModbusSerialClient(server.devices["chamber"], baudrate=9600, timeout=5) as client,
    ):
        assert client.read_holding_registers(100, device_id=3).registers[0] == approx(250, abs=3)
        assert not client.write_register(300, 0xFE70, device_id=3).isError()
        assert not client.write_registers(319, [855], device_id=3).isError()
        assert (controller.set_point, controller.humidity_set_point) == (-40, 85.5)
        assert client.write_register(300, 12_000, device_id=3).exception_code == 3


@on_a_pseudo_terminal
def test_rtu_frames_of_watlows_communications_guide():
    with (
        served("watlow-f4", SERIAL) as (server, _),
        serial.Serial(server.devices["chamber"], timeout=5) as port,
    ):
        port.write(bytes.fromhex("01 02 00 01 00 02 A8 0B"))
        assert port.read(5) == bytes.fromhex("01 82 01 81 60")
        # A bad CRC, and a frame for another unit, get no answer.
        port.write(bytes.fromhex("01 03 00 00 00 01 84 0B" + "02 03 00 00 00 01 84 39"))
        port.write(bytes.fromhex("01 06 00 2D 00 01 D8 03"))  # the guide has D8 C3, which is no CRC of it
        assert port.read(5) == bytes.fromhex("01 86 02 C3 A1")


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("resource", [LAN, pytest.param(SERIAL, marks=on_a_pseudo_terminal)])
def test_pymeasure_works_a_thermotron_3800(resource, monkeypatch):
    monkeypatch.setattr(thermotron3800, "sleep", lambda seconds: None)
    with served("thermotron-3800", resource) as (server, controller):
        name = served_resources(server)["chamber"]
        oven = Thermotron3800(name, visa_library="@py", read_termination="\r\n", timeout=5000)
        assert "3800" in oven.id
        assert oven.temperature == approx(25, abs=0.3)
        oven.setpoint = 125
        assert oven.setpoint == 25
        oven.run()
        assert (oven.setpoint, oven.mode) == (125, oven.Thermotron3800Mode.MANUAL_MODE)
        assert controller.conditioning
        oven.stop()
        assert not oven.mode
        oven.initalize_oven()
        assert oven.setpoint == 25
        oven.adapter.close()


@pytest.mark.parametrize(
    ("driver", "resource", "keys"),
    [
        *(
            pytest.param(driver, SERIAL, keys, marks=on_a_pseudo_terminal)
            for driver, keys in [
                ("espec-p300", {"address": 4, "serial": {"parity": "even", "data_bits": 7}}),
                ("espec-scp220", {}),
                ("watlow-f4", {"address": 2, "run_event": 1}),
                ("watlow-f4t-rtu", {}),
                ("thermotron-3800", {"terminator": "CR"}),
                ("thermotron-8800", {}),
            ]
        ),
        ("watlow-f4t-modbus", LAN, {"word_order": "high-low"}),
        ("watlow-f4t-modbus", LAN, {"data_map": 3}),
        ("watlow-f4t", LAN, {}),
        ("weiss-simserv", LAN, {"address": 2}),
    ],
)
def test_drivers_over_real_ports(tmp_path, driver, resource, keys):
    with driven(tmp_path, driver, resource, [{"kind": "garbled-reply"}], timeout="0.5 s", **keys) as rig:
        chamber = rig["chamber"]
        assert chamber.binding.resource.startswith("ASRL/dev/" if resource == SERIAL else "TCPIP::127.0.0.1")
        rig.connect()
        chamber.set_temperature(-40)
        chamber.set_humidity(26.6)  # on an F4 the bytes 01 0A, the second of which is a line feed
        chamber.verify()
        assert chamber.read().temperature == approx(25, abs=2)
        assert chamber.make_safe() == "humidity off, set point confirmed at 25 °C"


@on_a_pseudo_terminal
@pytest.mark.parametrize("kind", ["late-reply", "partial-reply"])
def test_a_serial_line_gets_back_in_step(tmp_path, kind):
    with driven(tmp_path, "watlow-f4", SERIAL, [{"kind": kind}], timeout="0.3 s") as rig:
        events = []
        rig.on_event = lambda kind, message: events.append(kind)
        rig.connect()
        assert [rig["chamber"].set_point() for _ in range(3)] == [25] * 3
        assert "retry" in events


def test_without_the_option_serial_instruments_are_on_sockets():
    with Server(make_bench(json.dumps(station("espec-p300", SERIAL)))) as server:
        assert (list(server.ports), server.devices) == (["chamber"], {})


def test_windows_is_told_to_leave_the_option_out(monkeypatch):
    monkeypatch.setattr("stressbench.sim.serial_port.sys", SimpleNamespace(platform="win32"))
    with pytest.raises(stressbench.InputError, match="--serial"), served("espec-p300", SERIAL):
        pass
