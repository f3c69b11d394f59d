import struct

import pytest
from pytest import approx
from sim_bench import RESISTORS, Rig, numbers, tsp_errors, within_accuracy

ON = "smua.source.limiti=0.01 smua.source.levelv=0.25; smua.source.output=smua.OUTPUT_ON"
MAINFRAME = """{instruments: {switch: {driver: keithley-3706a, resource: 'GPIB::1'}},
    wiring: {lines: {ground: "1001:1004", other: "2101:2104"}}}"""


@pytest.fixture
def smu():
    return Rig("probe-2600b", RESISTORS)["stress"]


def test_current_comes_first_and_tabs_separate(smu):
    smu.write(ON)
    assert numbers(smu.query("print(smua.measure.iv())"), "\t") == approx([0.005, 0.25], rel=1e-3)
    smu.write("smua.source.levelv = 2 * 2")
    state = (
        "print(smua.source.compliance, status.measurement.instrument.smua.condition, localnode.model, nil)"
    )
    assert smu.query(state) == "true\t2.00000e+00\t2636B\tnil"
    assert smu.query("smua.measure.rangei=1e-6 print(smua.measure.i())") == "9.91000e+37"
    assert smu.query("print(errorqueue.next())").startswith("0.00000e+00\tQueue Is Empty\t")


def test_a_script_fills_a_buffer(smu):
    for line in (
        "loadandrunscript",
        f"{ON} smua.nvbuffer1.appendmode = 1",
        "for step = 1, 3 do",
        "  smua.source.levelv = step / 10 smua.measure.i(smua.nvbuffer1)",
        "end",
        "endscript",
    ):
        smu.write(line)
    assert numbers(smu.query("printbuffer(1, 3, smua.nvbuffer1.readings)"), ", ") == within_accuracy(
        [2e-3, 4e-3, 6e-3]
    )
    smu.write(
        "format.data=format.REAL32 format.byteorder=format.LITTLEENDIAN printbuffer(2,2,smua.nvbuffer1)"
    )
    assert struct.unpack("<2sfc", smu.read_bytes(7)) == (b"#0", within_accuracy(4e-3), b"\n")


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("smua.source.levelv = ", -285),
        (":OUTP ON", -285),
        ("smua.source.level = 1", -286),
        ("smuc.source.levelv = 1", -286),
        ("smua.source.levelv = 'high'", -286),
        ("smua.source.levelv = 500", 1101),
        ("smua.measure.nplc = 0", 1102),
        ("while true do pcall(function() while true do end end) end", -286),
        ("local text = string.rep('x', 1e9)", -286),
        ("string.find(string.rep('a', 5000), '.*.*.*.*b')", -286),
    ],
)
def test_errors_are_queued(smu, line, code):
    smu.write(line)
    assert (tsp_errors(smu), float(smu.query("print(smua.source.levelv)"))) == ([code], 0)


def test_scripts_have_no_way_to_the_host(smu):
    names = "os, io, python, require, debug, package, dofile, loadfile, loadstring, getfenv, getmetatable"
    assert set(smu.query(f"print({names})").split("\t")) == {"nil"}


def test_a_script_that_hoards_memory_leaves_the_instrument_working(smu):
    smu.write("hoard = {} for n = 1, 1e5 do hoard = {hoard, string.rep('x', 1e4 + n)} end")
    assert (tsp_errors(smu), smu.query("print(localnode.model)")) == ([-286], "2636B")


def test_two_roles_share_one_instrument():
    station = """{instruments: {a: {driver: keithley-2600b, resource: 'GPIB::1'},
        b: {driver: keithley-2600b, resource: 'GPIB::1', channel: 2}}}"""
    rig = Rig(station, RESISTORS)
    rig["a"].write("smua.source.offmode=smua.OUTPUT_HIGH_Z " + ON.replace("smua", "smub"))
    assert float(rig["b"].query("print(smub.measure.i())")) == within_accuracy(0.005)


def closed(switch):
    return switch.query('print(channel.getclose("allslots"))')


@pytest.mark.parametrize("bad", ["1A02,1A13", "1A02,3A01", "1A05:1A02", "allslots", "1A02,1B07"])
def test_one_bad_channel_cancels_a_close(bad):
    switch = Rig("tddb")["switch"]
    switch.write(f'channel.setforbidden("1B07") channel.close("{bad}")')
    assert (closed(switch), len(tsp_errors(switch))) == ("nil", 1)


def test_closing_adds_and_takes_time():
    rig = Rig("tddb")
    switch = rig["switch"]
    switch.write('channel.close("1A01:1A02") channel.close("2B08")')
    assert (closed(switch), rig.bench.now) == ("1A01;1A02;2B08", approx(0.03))
    switch.write('channel.exclusiveclose("1A02,1H12")')
    assert closed(switch) == "1A02;1H12"
    switch.write('channel.open("allslots")')
    assert closed(switch) == "nil"
    assert switch.query("print(slot[2].idn)").startswith("7072,")


def test_an_open_card_interlock_keeps_the_backplane_open():
    rig = Rig(MAINFRAME, "faults: [{kind: interlock-open, role: switch, at: 1 s}]")
    rig["switch"].write('channel.close("1001,1911,2616")')
    assert closed(rig["switch"]) == "1001;1911;2616"
    rig.bench.advance(1)
    assert closed(rig["switch"]) == "1001;2616"


def test_ctrl_c_gets_through_a_script():
    def interrupt(seconds):
        raise KeyboardInterrupt

    rig = Rig("probe-2600b")
    rig.bench.wait = interrupt
    with pytest.raises(KeyboardInterrupt):
        rig["stress"].write("pcall(smua.measure.i)")
    assert rig["stress"].query("print(localnode.model)") == "2636B"


def test_a_list_sweep_fills_a_made_buffer(smu):
    smu.write(f"{ON} levels = {{0.1, 0.3, 0.2}} kept = smua.makebuffer(10) smua.trigger.source.listv(levels)")
    smu.write("smua.trigger.source.action = 1 smua.trigger.measure.action = 1 smua.trigger.measure.i(kept)")
    smu.write("smua.trigger.count = 3 smua.trigger.arm.count = 2 smua.trigger.initiate()")
    smu.write("while bit.bitand(status.operation.sweeping.condition, 2) == 2 do delay(0.01) end")
    assert tsp_errors(smu) == []
    assert numbers(smu.query("printbuffer(1, kept.n, kept)"), ", ") == within_accuracy([2e-3, 6e-3, 4e-3] * 2)


def test_measuring_and_stepping(smu):
    smu.write(f"{ON} localnode.autolinefreq = true")
    found = smu.query("amps = smua.measureivandstep(0.1) print(amps, smua.source.levelv, smua.source.rangei)")
    assert (numbers(found, "\t"), tsp_errors(smu)) == (within_accuracy([5e-3, 0.1, 1e-9]), [])


def test_a_3706a_describes_its_matrix_cards():
    switch = Rig(MAINFRAME)["switch"]
    shape = switch.query("print(slot[2].rows.matrix, slot[2].columns.matrix, slot[1].rows.matrix)")
    assert shape == "6.00000e+00\t1.60000e+01\tnil"
    switch.write('channel.setforbidden("2101,2102")')
    assert switch.query('print(channel.getforbidden("allslots"))') == "2101,2102"
    assert len(switch.query('print(channel.getdelay("slot2"))').split(",")) == 96
