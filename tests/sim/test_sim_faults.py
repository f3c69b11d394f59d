import pytest
from pytest import approx
from pyvisa import VisaIOError
from sim_bench import Rig, scpi_errors

from stressbench.core.documents import Document
from stressbench.sim.settings import disk_full_times


def faulty(fault, station="probe", role="stress"):
    return Rig(station, f"faults: [{{role: {role}, at: 10 s, {fault}}}]")


def times_out(action, *arguments):
    with pytest.raises(VisaIOError, match="VI_ERROR_TMO"):
        action(*arguments)


def test_timeouts_cost_virtual_time_and_pass():
    rig = faulty("kind: timeout, count: 2")
    assert rig["stress"].query("*OPC?") == "1"
    assert rig.bench.advance_while_quiet(60) == 10
    times_out(rig["stress"].query, ":SOUR:VOLT 1;*OPC?")
    times_out(rig["stress"].query, "*OPC?")
    assert (float(rig["stress"].query(":SOUR:VOLT?")), rig.bench.now) == (1, 14)


def test_a_hung_instrument_carries_nothing_out():
    rig = faulty("kind: timeout, duration: 5 s")
    rig.bench.advance(10)
    rig["stress"].write(":OUTP ON")
    assert rig.bench.advance_while_quiet(60) == 5
    assert rig["stress"].query(":OUTP?") == "0"


def test_a_measurement_longer_than_the_timeout_times_out():
    smu = Rig("probe")["stress"]
    times_out(smu.query, ":CURR:NPLC 10;:TRIG:COUN 10;:OUTP ON;:READ?")
    assert smu.read().count(",") == 49


@pytest.mark.parametrize(
    ("station", "remedy", "cured"),
    [
        ("probe", None, False),
        ("probe", "clear", True),
        ("probe", "reopen", False),
        ("probe-b2900", "clear", False),
        ("probe-b2900", "reopen", True),
        ("probe-2600b", "clear", False),
        ("probe-2600b", "reopen", False),
    ],
)
def test_a_late_reply_answers_the_next_query(station, remedy, cured):
    rig = faulty("kind: late-reply", station)
    rig.bench.advance(10)
    times_out(rig["stress"].query, "*IDN?")
    if remedy == "clear":
        rig["stress"].clear()
    elif remedy == "reopen":
        rig.reopen("stress")
    assert (rig["stress"].query("*OPC?") == "1") == cured


def test_garbled_and_partial_replies():
    rig = Rig("probe", "faults: [{kind: garbled-reply, role: stress}, {kind: partial-reply, role: stress}]")
    smu = rig["stress"]
    smu.write(":SOUR:VOLT?")
    garbled = smu.read_raw()
    assert garbled.startswith(b"+0.000") and garbled.endswith(b"\n") and not garbled.isascii()
    smu.write(":SOUR:VOLT?")
    assert smu.read_bytes(6) == b"+0.000"
    times_out(smu.read)


def test_a_dropped_connection_keeps_the_output_on():
    rig = faulty("kind: dropped-connection, duration: 5 s", "probe-b2900")
    rig["stress"].write(":OUTP ON")
    rig.bench.advance(10)
    with pytest.raises(VisaIOError, match="CONN_LOST"):
        rig["stress"].write("*CLS")
    with pytest.raises(VisaIOError, match="RSRC_NFOUND"):
        rig.reopen("stress")
    rig.bench.advance(5)
    assert rig["stress"].query(":OUTP?") == "1"


def test_a_power_cycle_is_silent_on_gpib():
    rig = faulty("kind: power-cycle")
    rig["stress"].write("*CLS;:SOUR:VOLT 7;:OUTP ON")
    rig.bench.advance(10)
    assert (rig["stress"].query(":OUTP?;*ESR?"), rig.bench.circuit.volts) == ("0;128", [0])


@pytest.mark.parametrize(
    ("station", "setup", "volts"),
    [
        ("probe", ":SOUR:VOLT 7;:OUTP ON", 7),
        ("probe", ":OUTP:INT:STAT ON;:SOUR:VOLT 7;:OUTP ON", 0),
        ("probe-2450", ":SOUR:VOLT 50;:OUTP ON", 37),
        ("probe-2600b", "smua.source.levelv=7 smua.source.output=1", 7),
        ("probe-2600b", "smua.source.levelv=50 smua.source.output=1", 0),
        ("probe-b2900", ":SOUR:VOLT 7;:OUTP ON", 0),
    ],
)
def test_what_an_opening_interlock_does(station, setup, volts):
    rig = Rig(station, "parts: {opens: 100 %}, faults: [{kind: interlock-open, role: stress, at: 1 s}]")
    rig["stress"].write(setup)
    assert rig.bench.circuit.volts[0] >= 7
    rig.bench.advance(1)
    assert rig.bench.circuit.volts == [volts]


def test_an_open_enable_line_blocks_the_2400():
    rig = faulty("kind: interlock-open, duration: 5 s")
    rig.bench.advance(10)
    rig["stress"].write(":OUTP:ENAB ON;:OUTP ON")
    assert (scpi_errors(rig["stress"]), rig["stress"].query(":STAT:MEAS:COND?")) == ([802], "0")
    rig.bench.advance(5)
    assert rig["stress"].query(":OUTP ON;:OUTP?;:STAT:MEAS:COND?") == "1;2048"


def test_a_drifting_chamber_is_watched_in_short_steps():
    rig = faulty("kind: chamber-drift, by: -8 C, duration: 1 h", "tddb", "chamber")
    assert [rig.bench.advance_while_quiet(1000) for _ in range(3)] == [10, 30, 30]
    rig.bench.advance(3000)
    assert float(rig["chamber"].query(":UNIT:TEMP C;:SOURCE:CLOOP1:PVALUE?")) == approx(17, abs=0.2)
    rig.bench.advance(4000)
    assert (rig.bench.parts.temperature, rig.bench.advance_while_quiet(1000)) == (25, 1000)


def test_a_chamber_that_never_settles():
    bench = faulty("kind: chamber-never-settles, by: 6 C", "tddb", "chamber").bench
    bench.advance(7200)
    seen = [bench.advance(30) or bench.climate.air() for _ in range(20)]
    assert (min(seen), max(seen)) == approx((19, 31), abs=0.1)


@pytest.mark.parametrize("visible", [True, False])
@pytest.mark.parametrize("stuck", ["open", "closed"])
def test_a_stuck_relay(stuck, visible):
    rig = faulty(f"kind: stuck-relay, channel: 1A02, stuck: {stuck}, visible: {visible}", "tddb", "switch")
    rig.bench.advance(10)
    rig["stress"].write(":SOUR:VOLT 1;:OUTP ON")
    rig["switch"].write('channel.close("1A02")' + ' channel.open("1A02")' * (stuck == "closed"))
    shown = rig["switch"].query('print(channel.getclose("slot1"))') == "1A02"
    assert rig.bench.circuit.volts[1] == (stuck == "closed")
    assert shown == ((stuck == "closed") == visible)


def test_disk_full_times():
    faults = "[{kind: disk-full, at: 2 min}, {kind: timeout, role: a}, {kind: disk-full, at: 5 s}]"
    assert disk_full_times(Document("r.yaml", f"simulation: {{faults: {faults}}}")) == [5, 120]


def test_benches_in_one_process_are_independent():
    one, other = Rig("probe"), Rig("probe")
    one["stress"].write(":OUTP ON")
    assert other["stress"].query(":OUTP?") == "0"
    one.manager.close()
    with pytest.raises(VisaIOError, match="RSRC_NFOUND"):
        other.manager.open_resource("GPIB0::1::INSTR")


@pytest.mark.parametrize("resource", ["ASRL/dev/ttyUSB0::INSTR", "tcpip::smu.invalid::instr", "my-alias"])
def test_any_kind_of_resource_name(resource):
    rig = Rig(f"{{instruments: {{a: {{driver: keithley-2400, resource: '{resource}'}}}}}}")
    assert "MODEL 2400" in rig["a"].query("*IDN?")
