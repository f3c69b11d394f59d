from dataclasses import astuple
from itertools import pairwise

import pytest

from stressbench.core.errors import InputError, InstrumentError, LimitError
from stressbench.instruments.chamber.role import Climate
from stressbench.runner.dry_run import dry_rig
from stressbench.sim.twins.espec import EspecP300
from stressbench.sim.twins.watlow_f4t import WatlowF4T
from stressbench.sim.twins.watlow_modbus import WatlowF4TRtu
from stressbench.testing.chamber import ChamberContract
from stressbench.testing.contract import RESOURCES, ROLE

DRIVERS = [
    "espec-p300",
    "espec-scp220",
    "thermotron-3800",
    "thermotron-8800",
    "watlow-f4",
    "watlow-f4t",
    "watlow-f4t-modbus",
    "watlow-f4t-rtu",
    "weiss-simserv",
]


class TestChambers(ChamberContract):
    @pytest.fixture(params=DRIVERS)
    def driver(self, request):
        return request.param


wire = ChamberContract().wire


def conversation(wired, action):
    lines = []
    wired.instrument.link.trace = lambda way, data: lines.append((wired.bench.now, way, data))
    action()
    return lines


def sent(wired, action):
    return [data for _, way, data in conversation(wired, action) if way == ">"]


def reconnected(wired, driver, **binding):
    """Another station's idea of the same chamber."""
    source = ChamberContract().station(driver, {"resource": RESOURCES[0], **binding})
    rig = dry_rig(source, wired.bench)
    rig.connect()
    return rig[ROLE]


@pytest.mark.parametrize(
    ("driver", "keys", "messages"),
    [
        ("espec-p300", {}, [b"TEMP, S-40.0\r\n", b"MODE,CONSTANT\r\n"]),
        ("espec-scp220", {"address": 3}, [b"3,TEMP, S-40.0\r\n", b"3,MODE,CONSTANT\r\n"]),
        ("weiss-simserv", {}, [b"11001\xb61\xb61\xb6-40.0\r", b"14001\xb61\xb61\xb61\r"]),
        ("thermotron-3800", {}, [b"SETP1,-40.0\r\n", b"RUNM\r\n"]),
        ("watlow-f4", {"run_event": 2}, [b"\x01\x06\x01\x2c\xfe\x70", b"\x01\x06\x07\xda\x00\x01"]),
        ("watlow-f4t-rtu", {}, [b"\x01\x10\x0a\xde\x00\x02\x04\x00\x00\xc2\x20"]),
        ("watlow-f4t-rtu", {"word_order": "high-low"}, [b"\x01\x10\x0a\xde\x00\x02\x04\xc2\x20\x00\x00"]),
    ],
)
def test_what_goes_on_the_wire_for_minus_40(driver, keys, messages):
    wired = wire(driver, **keys)
    found = sent(wired, lambda: wired.instrument.set_temperature(-40))
    assert [wanted for data in found for wanted in messages if data.startswith(wanted)] == messages


@pytest.mark.parametrize(
    ("driver", "after_query", "after_setting"),
    [
        ("espec-p300", 0.3, 0.5),
        ("thermotron-3800", 1, 1),
        ("watlow-f4", 0.03, 0.03),
        ("watlow-f4t-rtu", 0.03, 0.03),
    ],
)
def test_pacing(driver, after_query, after_setting):
    wired = wire(driver)
    lines = conversation(wired, lambda: ChamberContract().observe(wired))
    for (earlier, _, data), (later, way, _) in pairwise(lines):
        if way == ">":
            assert later - earlier >= (after_setting if data.startswith(b"OK:") else after_query) - 1e-9


@pytest.mark.parametrize(
    ("reply", "climate"),
    [("24.1,100,CONSTANT,0", (24.1, 100)), ("-40.0,,RUN,2", (-40, None)), ("23.0, STANDBY, 0", (23, None))],
)
def test_espec_monitor_replies(reply, climate):
    chamber = wire("espec-p300").instrument
    chamber.link.ask = {"MON?": reply}.get
    assert chamber.read() == Climate(*climate)


def test_a_broken_sensor_is_no_reading():
    chamber = wire("espec-p300").instrument
    chamber.set_humidity(85)
    for reply in ("3276.7,85,CONSTANT,0", "85.0,999,CONSTANT,0"):
        chamber.link.ask = {"MON?": reply}.get
        with pytest.raises(InstrumentError, match="sensor"):
            chamber.read()


def test_espec_alarm_limits_move_only_when_in_the_way():
    wired = wire("espec-p300")
    assert b"TEMP, S125.0 H135.0 L-45.0\r\n" in sent(wired, lambda: wired.instrument.set_temperature(125))
    assert b"TEMP, S-65.0 H135.0 L-70.0\r\n" in sent(wired, lambda: wired.instrument.set_temperature(-65))
    assert b"TEMP, S25.0\r\n" in sent(wired, wired.instrument.make_safe)
    assert wired.events == ["instrument"] * 2


def test_espec_tells_its_constant_set_points_apart_from_a_programs():
    twin = ChamberContract().humid("espec-p300").bench.twins[ROLE]
    for line in ("TEMP, S-40.5", "HUMI,SOFF", "MODE,RUN1"):
        twin.execute(line)
    assert twin.execute("CONSTANT SET?,TEMP") + twin.execute("CONSTANT SET?,HUMI") == ["-40.5,ON", "0,OFF"]


def test_an_f4ts_latched_limit_is_an_alarm():
    wired = wire("watlow-f4t-modbus")
    wired.bench.twins[ROLE].limit_latched = True
    with pytest.raises(InstrumentError, match="limit module 5 is latched"):
        wired.instrument.set_temperature(85)


def test_an_f4ts_humidity_loop_is_switched_on_and_watched():
    wired = wire("watlow-f4t-modbus")
    twin, off = wired.bench.twins[ROLE], (2890, [62])
    twin.write_registers(*off)
    wired.instrument.set_humidity(85)
    assert twin.controller.humidity_loop_runs
    twin.write_registers(*off)
    with pytest.raises(InstrumentError, match="humidity off"):
        wired.instrument.verify()


def test_a_locked_espec_says_so_and_is_not_called_safe():
    wired = ChamberContract().humid("espec-p300")
    wired.bench.twins[ROLE].remote_protect = True
    with pytest.raises(InstrumentError, match=r"PROTECT ON\. Allow remote changes"):
        wired.instrument.make_safe()


@pytest.mark.parametrize("driver", ["espec-p300", "weiss-simserv", "watlow-f4t-modbus"])
def test_a_station_that_claims_a_humidifier_is_corrected_by_the_controller(driver):
    chamber = reconnected(wire(driver, limits={}), driver)
    with pytest.raises(LimitError, match="no humidifier"):
        chamber.check_level("humidity", 85)


@pytest.mark.parametrize("driver", ["espec-p300", "weiss-simserv"])
def test_a_humidifier_that_the_station_forgot_goes_off_too(driver):
    wired = ChamberContract().humid(driver)
    reconnected(wired, driver, limits={}).make_safe()
    assert wired.bench.twins[ROLE].controller.humidity_set_point == 0


@pytest.mark.parametrize(("fahrenheit", "decimals"), [(False, 0), (False, 2), (True, 1)])
def test_an_f4s_unit_and_decimals_are_not_assumed(fahrenheit, decimals):
    wired = wire("watlow-f4")
    twin = wired.bench.twins[ROLE]
    twin.write_registers(901, [int(not fahrenheit)])
    twin.write_registers(606, [decimals])
    wired.instrument.set_temperature(125)
    assert twin.controller.set_point == pytest.approx(125)
    assert wired.instrument.read().temperature == pytest.approx(25, abs=0.6)


@pytest.mark.parametrize(("register", "complaint"), [(901, "which unit"), (606, "0 decimals")])
def test_an_emulated_register_that_reads_zero_is_not_trusted(register, complaint):
    wired = wire("watlow-f4t-modbus", data_map=2)
    wired.bench.twins[ROLE].write_registers(register, [0])
    with pytest.raises(InstrumentError, match=complaint):
        wired.instrument.set_temperature(85)
    assert wired.bench.twins[ROLE].controller.set_point == 25


@pytest.mark.parametrize(
    ("real", "claimed", "cure"),
    [
        ({"word_order": "high-low"}, {}, "word_order: high-low"),
        ({}, {"word_order": "high-low"}, "word_order: low-high"),
        ({}, {"data_map": 2}, "data_map: 1"),
        ({"data_map": 2}, {}, "data map 2 or 3"),
    ],
)
def test_an_f4t_that_is_set_otherwise_than_its_station_says(real, claimed, cure):
    with pytest.raises(InputError, match=cure):
        reconnected(wire("watlow-f4t-modbus", **real), "watlow-f4t-modbus", **claimed)


def test_an_f4t_with_cascade_control(monkeypatch):
    monkeypatch.setattr(WatlowF4TRtu, "cascade", True)
    wired = ChamberContract().humid("watlow-f4t-modbus")
    wired.bench.advance(7200)
    assert astuple(wired.instrument.read()) == pytest.approx((85, 60), abs=1)


@pytest.mark.parametrize(("loop_mode", "complaint"), [(54, "manual output"), (62, "standby")])
def test_an_f4t_loop_that_is_off_or_manual_is_noticed_and_put_right(loop_mode, complaint):
    wired = ChamberContract().humid("watlow-f4t-modbus")
    twin = wired.bench.twins[ROLE]
    twin.write_registers(2730, [loop_mode])
    with pytest.raises(InstrumentError, match=complaint):
        wired.instrument.verify()
    wired.instrument.set_temperature(85)
    assert twin.read_registers(2730, 1) == [10]


@pytest.mark.parametrize(
    ("driver", "keys", "alarms"),
    [
        ("espec-p300", {}, ["ESPEC alarm 7"]),
        ("weiss-simserv", {}, ["Temperature limiter test space"]),
        ("thermotron-8800", {}, ["high process alarm of the temperature"]),
        ("watlow-f4", {"limit_input": 2}, ["alarm 1", "the limit controller has tripped"]),
        ("watlow-f4t-modbus", {}, ["alarm 2"]),
    ],
)
def test_alarms_by_name(driver, keys, alarms):
    wired = wire(driver, [{"kind": "chamber-alarm"}], **keys)
    assert wired.instrument.alarms() == []
    wired.meet_fault()
    assert wired.instrument.alarms() == alarms


def test_a_thermotron_says_why_it_stopped_after_the_alarm_has_gone():
    wired = ChamberContract().humid("thermotron-8800", [{"kind": "chamber-alarm", "duration": "1 s"}])
    wired.bench.advance(2000)
    with pytest.raises(InstrumentError, match="in standby, after a process alarm"):
        wired.instrument.verify()
    wired.instrument.set_temperature(85)


@pytest.mark.parametrize(("driver", "acknowledges"), [("thermotron-8800", False), ("thermotron-3800", True)])
def test_thermotrons_work_with_acknowledgements_either_way(driver, acknowledges):
    wired = wire(driver)
    wired.bench.twins[ROLE].acknowledges = acknowledges
    assert ChamberContract().observe(wired)() == (85, 60, "constant", [])
    assert not wired.events


@pytest.mark.parametrize(
    ("driver", "keys", "complaint"),
    [
        ("espec-p300", {"run_event": 1}, "takes no 'run_event'"),
        ("watlow-f4", {"data_map": 2}, "takes no 'data_map'"),
        ("watlow-f4", {"run_event": 1, "humidity_event": 1}, "the run event too"),
        ("watlow-f4", {"humidity_event": 1, "limits": {}}, "needs a humidity"),
    ],
)
def test_station_keys_that_would_do_nothing_are_refused(driver, keys, complaint):
    with pytest.raises(InputError, match=complaint):
        wire(driver, **keys)


def test_a_cascade_f4t_on_scpi_gets_its_temperature_in_the_cascade_loop(monkeypatch):
    monkeypatch.setattr(WatlowF4T, "cascade", True)
    wired = wire("watlow-f4t")
    assert b":SOURCE:CASCADE1:SPOINT 85.00\n" in sent(wired, lambda: wired.instrument.set_temperature(85))
    assert wired.bench.twins[ROLE].controller.humidity_set_point == 0
    wired.instrument.set_humidity(60)
    wired.bench.advance(7200)
    wired.instrument.verify()
    assert astuple(wired.instrument.read()) == pytest.approx((85, 60), abs=1)


@pytest.mark.parametrize(
    ("firmware", "is_old"),
    [("3.07", True), ("04:05:0006", True), ("04:05:0007", False), ("4.05", False), ("04:07:0012", False)],
)
def test_an_f4t_whose_scpi_has_only_fahrenheit_is_sent_to_modbus(monkeypatch, firmware, is_old):
    monkeypatch.setattr(WatlowF4T, "firmware", firmware)
    if is_old:
        with pytest.raises(InputError, match="watlow-f4t-modbus"):
            wire("watlow-f4t")
    else:
        assert wire("watlow-f4t").instrument.identity.firmware == firmware


@pytest.mark.parametrize("kind", ["NA:CMD ERR", "T,T,EHS,142.9"])
def test_an_espec_hast_chamber_is_named_and_left_alone(monkeypatch, kind):
    received = []

    def ehs(twin, line):
        received.append(line)
        return [{"1,ROM?": "EHS-211 Ver.1.000", "1,MODE?": "0", "1,TYPE?": kind}.get(line, "NA:CMD ERR")]

    monkeypatch.setattr(EspecP300, "execute", ehs)
    with pytest.raises(InputError, match=r"HAST chamber \(EHS-211"):
        wire("espec-p300", address=1)
    assert received == ["1,TYPE?", "1,ROM?"]


def test_espec_humidity_limits_move_when_in_the_way():
    wired = wire("espec-p300", [{"kind": "left_over_state", "at": "0 s"}])
    assert b"HUMI, S85.0 H100 L20\r\n" in sent(wired, lambda: wired.instrument.set_humidity(85))
