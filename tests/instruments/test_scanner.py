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
            assert rig["scanner"].celsius(["302", "301"]) == [None, pytest.approx(25, abs=0.2)]
