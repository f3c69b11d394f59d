import contextlib
import sys

import pytest
import serial
from rehearsal import STATIONS

import stressbench
from stressbench.core.clock import Clock
from stressbench.core.errors import InstrumentError
from stressbench.core.stations import load_station
from stressbench.instruments.rig import Rig
from stressbench.testing.scanner import ScannerContract


class TestScanners(ScannerContract):
    @pytest.fixture(params=["keysight-34970a", "keysight-daq970a", "keithley-3706a-dmm"])
    def driver(self, request):
        return request.param


def test_the_34970a_is_given_its_scan_list_last():
    scanner, lines = ScannerContract().wire("keysight-34970a").instrument, []
    scanner.link.trace = lambda way, data: lines.append(data.decode().strip()) if way == ">" else None
    scanner.volts(["201", "103", "101", "102"])
    assert lines == [
        ":ABOR",
        ":CONF:VOLT:DC (@101:103,201)",
        ":CALC:SCAL:STAT OFF,(@101:103,201)",
        ":FORM:READ:CHAN OFF;TIME OFF;UNIT OFF;ALAR OFF",
        ":TRIG:SOUR IMM;COUN 1",
        ":ROUT:SCAN (@101:103,201)",
        ":SYST:ERR?",
        ":READ?",
    ]


def test_the_3706a_is_told_of_its_cold_junction_and_to_look_for_an_open_thermocouple():
    scanner, sent = ScannerContract().wire("keithley-3706a-dmm").instrument, []
    scanner.link.trace = lambda way, data: sent.extend(data.decode().split()) if way == ">" else None
    scanner.celsius(["1001"])
    before_saving = sent[: sent.index('dmm.configure.set("stressbench")')]
    assert {"dmm.refjunction=dmm.REF_JUNCTION_INTERNAL", "dmm.opendetector=dmm.ON"} <= set(before_saving)


def test_the_34970a_closes_by_hand_only_on_a_card_that_it_is_not_scanning():
    twin = ScannerContract().wire("keysight-34970a").bench.twins["tested"]
    twin.execute("ROUT:SCAN (@101);CLOS (@201,202);OPEN (@202);CLOS (@102)")
    assert twin.execute("ROUT:CLOS? (@102,201,202)") == ["0,1,0"]
    assert [error.code for error in twin.errors] == [-221]


@pytest.mark.parametrize(("driver", "channel"), [("keysight-34970a", "139"), ("keithley-3706a-dmm", "1099")])
def test_a_channel_that_the_card_lacks_is_refused_not_read(driver, channel):
    with pytest.raises(InstrumentError, match="Check its cards"):
        ScannerContract().wire(driver).instrument.volts([channel])


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_the_34970a_answers_on_a_serial_port(tmp_path):
    options = {"stations": STATIONS, "serial": True}
    with stressbench.serve_simulator("burn-in-small", tmp_path / "served.yaml", **options) as served:
        device = served.resources["scanner"].removeprefix("ASRL").removesuffix("::INSTR")
        with serial.Serial(device, 57600, timeout=10) as port:
            port.write(b"FORM:READ:CHAN?;:MEAS:TEMP? TC,K,(@302,301)\n")
            reply = port.readline()
        assert reply.startswith(b"0;+2.") and reply.endswith(b",+9.90000000E+37\r\n")
        rig = Rig(load_station("burn-in-small", tmp_path / "served.yaml"), Clock(), roles=["scanner"])
        with contextlib.closing(rig):
            rig.connect()
            assert rig["scanner"].celsius(["302", "301"]) == [None, pytest.approx(25, abs=1.0)]


@pytest.mark.parametrize(
    ("driver", "channels", "at_least_s"),
    [
        ("keysight-34970a", [f"{slot}{n:02d}" for slot in "123" for n in range(11, 21)], 0.2),
        ("keithley-3706a-dmm", [f"2{n:03d}" for n in range(1, 78)], 0.375),
    ],
    ids=["34970A", "3706A"],
)
def test_a_board_of_empty_sockets_is_slow_to_read_but_no_timeout(driver, channels, at_least_s):
    wired = ScannerContract().wire(driver, timeout="0.5 s")
    began = wired.bench.now
    assert wired.instrument.ohms(channels) == [None] * len(channels)
    assert wired.bench.now - began > at_least_s * len(channels)
    assert "retry" not in wired.events


@pytest.mark.parametrize(("driver", "slot"), [("keysight-daq970a", "2"), ("keithley-3706a-dmm", "20")])
def test_what_check_knows_of_a_scanner_holds_for_its_twin(driver, slot):
    wired, channels = ScannerContract().wire(driver), [f"{slot}{n:02d}" for n in range(1, 21)]
    scanner, began = wired.instrument, wired.bench.now
    sweeps = [scanner.volts(channels) for _ in range(20)]
    assert wired.bench.now - began == pytest.approx(20 * scanner.scan_seconds(20), rel=0.1)
    offsets = [abs(sum(readings)) / len(readings) for readings in zip(*sweeps, strict=True)]
    assert scanner.offset_volts / 5 < max(offsets) < scanner.offset_volts
