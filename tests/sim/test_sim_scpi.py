import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from pyvisa import VisaIOError
from sim_bench import RESISTORS, Rig, numbers, scpi_errors, within_accuracy

from stressbench.sim.twins.scpi_syntax import nodes


@pytest.fixture
def smu():
    return Rig("probe", RESISTORS)["stress"]


@pytest.mark.parametrize(
    "line",
    [
        ":SOUR:VOLT 1.5",
        "source:voltage:level:immediate:amplitude +15E-1",
        ":SoUr1:VoLt:AmPl\t1.5",
        ":SOUR:VOLT:RANG 2;LEV 1.5;",
        ":SOUR:VOLT:RANG 2;*CLS;LEV 1.5",
        ":SENS:CURR:NPLC 2 ; :SOUR:VOLT 1.5",
    ],
)
def test_spellings_of_one_command(smu, line):
    smu.write(line)
    assert (float(smu.query(":SOUR:VOLT?")), scpi_errors(smu)) == (1.5, [])


@pytest.mark.parametrize(
    ("line", "code"),
    [
        (":SOURC:VOLT 1", -113),
        (":SOUR2:VOLT 1", -113),
        (":SOUR:VOLT1", -113),
        (":SOUR:VOLT:RANG 2;SOUR:VOLT 1", -113),
        (":BOGUS;:SOUR:VOLT 1", -113),
        (":SOUR:VOLT", -109),
        (":SOUR:VOLT 1,2", -108),
        (":SOUR:VOLT nan", -104),
        (":SOUR:VOLT 211", -222),
        (":SOUR:VOLT:RANG 2;LEV 2.2", -222),
        (":SOUR:FUNC WATT", -141),
        (":SENS:FUNC CURR", -104),
        (":SENS:CURR:RANG 1e-2", 824),
        (":SENS:CURR:RANG 1e-4;PROT 1e-8", 822),
        (":SENS:CURR:PROT 0.5;:SOUR:VOLT 100", 826),
        (":READ?", 803),
    ],
)
def test_a_refused_command_is_queued_and_changes_nothing(smu, line, code):
    smu.write(line)
    assert (scpi_errors(smu), float(smu.query(":SOUR:VOLT?"))) == ([code], 0)


def test_named_bounds_and_chained_queries(smu):
    smu.write(":SENS:CURR:NPLC MAX")
    assert numbers(smu.query(":SENS:CURR:NPLC?;NPLC? MIN;NPLC? DEF"), ";") == [10, 0.01, 1]


def test_status_byte_and_queue_overflow(smu):
    smu.write("*CLS;*ESE 32;*SRE 32")
    for _ in range(12):
        smu.write(":NOPE")
    assert smu.query("*STB?;*ESR?;*ESR?") == "100;32;0"
    assert scpi_errors(smu) == [-113] * 9 + [-350]


def test_an_unread_reply_is_interrupted_on_gpib(smu):
    smu.write("*IDN?")
    assert scpi_errors(smu) == [-410]


@pytest.mark.parametrize("station", ["probe", "probe-2450", "probe-b2900"])
def test_every_setting_takes_its_own_read_back(station):
    rig = Rig(station)
    for setting in rig.bench.twins["stress"].settings:
        header = ":" + ":".join(node.long + node.suffix.strip("#") for node in nodes(setting.header))
        if value := rig["stress"].query(f"{header}?"):
            rig["stress"].write(f"{header} {value}")
            assert (header, rig["stress"].query(f"{header}?"), scpi_errors(rig["stress"])) == (
                header,
                value,
                [],
            )


@pytest.mark.parametrize("station", ["probe", "probe-2450", "probe-b2900", "probe-2600b"])
@given(noise=st.binary(max_size=40) | st.text(":;*?\"'(@), #1e.SOURVLT", max_size=30).map(str.encode))
def test_line_noise_leaves_the_instrument_working(station, noise):
    smu = Rig(station)["stress"]
    smu.write_raw(noise + b"\n")
    smu.clear()
    assert smu.query("*OPC?") == "1"


def test_2400_real_and_range_compliance(smu):
    smu.write(":SENS:CURR:PROT 0.01;:SOUR:VOLT 0.25;:OUTP ON")
    volts, amps, ohms, _, status = numbers(smu.query(":READ?"))
    assert (volts, amps, ohms, int(status) & 0x1C008) == (0.25, within_accuracy(0.005), 9.91e37, 1 << 14)

    smu.write(":SOUR:VOLT 5")
    volts, amps, _, _, status = numbers(smu.query(":READ?"))
    assert (volts, amps, int(status) & 0x10008) == (5, within_accuracy(0.01), 8)  # the programmed voltage
    assert smu.query(":SENS:CURR:PROT:TRIP?") == "1"
    assert int(smu.query(":STAT:MEAS:COND?")) & 1 << 14

    smu.write(":SENS:CURR:RANG 1e-3;:SENS:FUNC 'VOLT'")
    volts, amps, _, _, status = numbers(smu.query(":READ?"))
    assert (volts, amps, int(status) & 0x10008) == (
        within_accuracy(0.0525, 1.6e-3),
        within_accuracy(1.05e-3),
        0x10000,
    )


def test_2400_measure_switches_the_output_on_and_auto_clear_off(smu):
    smu.query(":MEAS:CURR?")
    assert smu.query(":OUTP?") == "1"
    smu.query(":OUTP OFF;:SOUR:CLE:AUTO ON;:READ?")
    assert smu.query(":OUTP?") == "0"


def test_2400_timestamps_wrap_and_readings_take_time():
    rig = Rig("probe")
    rig.bench.advance(100_005)
    stamp = float(
        rig["stress"].query(":SYST:AZER OFF;:CURR:RANG 1e-4;NPLC 6;:FORM:ELEM TIME;:OUTP ON;:READ?")
    )
    assert stamp == approx(5.1, abs=0.005)


def test_2400_list_of_currents_into_the_buffer(smu):
    smu.write(":SOUR:FUNC CURR;CURR:MODE LIST;:SOUR:LIST:CURR 1e-3,2e-3,-3e-3;:SENS:FUNC 'VOLT';:TRIG:COUN 3")
    smu.write(":FORM:ELEM VOLT;:TRAC:POIN 3;FEED SENS;FEED:CONT NEXT;:OUTP ON;:INIT")
    assert numbers(smu.query(":TRAC:DATA?")) == within_accuracy([0.05, 0.1, -0.15], 3e-4)
    smu.write(":ARM:SOUR BUS;:INIT;*TRG")
    assert numbers(smu.query(":FETC?")) == within_accuracy([0.05, 0.1, -0.15], 3e-4)


def test_the_wrong_terminals_reach_no_part():
    station = "{instruments: {s: {driver: keithley-2400, resource: 'GPIB::1', terminals: rear}}}"
    smu = Rig(station, RESISTORS)["s"]
    assert abs(float(smu.query(":FORM:ELEM CURR;:SOUR:VOLT 1e-3;:OUTP ON;:READ?"))) < 330e-12
    assert smu.query(":ROUT:TERM REAR;:OUTP?") == "0"
    assert float(smu.query(":OUTP ON;:READ?")) == within_accuracy(2e-5)


def test_2450_has_its_own_language():
    smu = Rig("probe-2450", RESISTORS)["stress"]
    assert smu.query("*LANG?;:SYST:ERR?") == 'SCPI;0,"No error;0;0 0"'
    smu.write(":SENS:CURR:PROT 0.01")
    assert scpi_errors(smu) == [-113]
    smu.write(":SOUR:VOLT:ILIM 0.01;:SOUR:VOLT 5;:OUTP ON")
    assert numbers(smu.query(':READ? "defbuffer1",SOUR,READ')) == within_accuracy([0.5, 0.01])
    assert smu.query(":SOUR:VOLT:ILIM:TRIP?;:SOUR:VOLT:PROT:TRIP?;:OUTP:INT:TRIP?") == "1;0;1"
    assert float(smu.query(":SENS:CURR:RANG 1e-3;:READ?")) == 9.9e37


def test_2450_samples_in_the_background_and_sweeps():
    rig = Rig("probe-2450", RESISTORS)
    smu = rig["stress"]
    smu.write(':CURR:RANG:AUTO:LLIM 1e-4;:TRIG:LOAD "DurationLoop",10,0.95;:OUTP ON;:INIT')
    rig.bench.advance(4.5)
    assert smu.query(':TRAC:ACT? "defbuffer1"') == "4"
    assert numbers(smu.query(':ABOR;:TRAC:DATA? 1,3,"defbuffer1",REL')) == approx([0, 1, 2], abs=0.01)
    smu.write(":SOUR:VOLT:ILIM 0.1;:SOUR:SWE:VOLT:LIN 1,3,3;:INIT;*WAI")
    assert numbers(smu.query(":TRAC:DATA? 1,3;:OUTP?").replace(";", ",")) == within_accuracy(
        [0.02, 0.04, 0.06, 0]
    )
    assert float(smu.query(":TRAC:STAT:PK2P?")) == within_accuracy(0.04)


def test_b2900_switches_itself_on_and_keeps_its_own_order():
    smu = Rig("probe-b2900", RESISTORS)["stress"]
    smu.write(":SOUR1:VOLT 5;:FORM:ELEM:SENS STAT,CURR,VOLT")
    volts, amps, status = numbers(smu.query(":READ? (@1)"))
    assert (volts, amps, smu.query(":OUTP1?;:OUTP2?")) == (
        within_accuracy(0.005, 5e-3),
        within_accuracy(1e-4),
        "1;0",
    )
    assert int(status) & 6
    smu.write(":OUTP1 OFF;:OUTP1:ON:AUTO 0")
    assert numbers(smu.query(":MEAS:CURR? (@1)")) == [9.91e37]
    assert smu.query(":OUTP?;:SYST:ERR?") == '0;+0,"No error"'
    smu.write(":OUTP:PROT ON;:OUTP ON;:OUTP3 ON")
    assert (smu.query(":OUTP?"), scpi_errors(smu)) == ("0", [-114])


def test_b2900_timed_sweep_as_a_binary_block():
    smu = Rig("probe-b2900", RESISTORS)["stress"]
    smu.write(":SENS:CURR:PROT 0.1;:VOLT:MODE SWE;STAR 1;STOP 2;:SWE:POIN 3;:TRIG:SOUR TIM;TIM 0.1;COUN 3")
    smu.write(":FORM:ELEM:SENS CURR,RES,TIME;:FORM REAL,64;:INIT (@1)")
    values = smu.query_binary_values(":FETC:ARR? (@1)", datatype="d", is_big_endian=True)
    assert values[0::3] == within_accuracy([0.02, 0.03, 0.04])
    assert all(map(math.isnan, values[1::3]))
    assert values[2::3] == approx([0, 0.1, 0.2], abs=0.01)


def test_f4t_speaks_fahrenheit_until_told_and_lags():
    rig = Rig("tddb", "chamber: {noise: 0 C, time_constant: 100 s, rate: 6 C/min}")
    oven = rig["chamber"]
    assert oven.query(":UNIT:TEMPERATURE?;:SOURCE:CLOOP1:PVALUE?") == "F;77.00"
    oven.write(":SOURCE:CLOOP1:SPOINT 185")
    oven.write(":UNIT:TEMPERATURE C")
    oven.write(":SOURCE:CLOOP1:SPOINT 900")
    assert float(oven.query(":SOURCE:CLOOP1:SPOINT?")) == 85
    for seconds, expected in ((250, 50), (350, 85 - 10 / math.e), (2000, 85)):
        rig.bench.advance(seconds)
        assert float(oven.query(":SOURCE:CLOOP1:PVALUE?")) == approx(expected, abs=0.01)
    with pytest.raises(VisaIOError):
        oven.query(":SYST:ERR?")


def ask(smu, *lines):
    """The numbers in the last line's reply. No line may be refused."""
    for line in lines[:-1]:
        smu.write(line)
    assert scpi_errors(smu) == []
    return numbers(smu.query(lines[-1]).replace(";", ","))


@pytest.mark.parametrize("station", ["probe", "probe-2450", "probe-b2900"])
def test_a_saved_setup_comes_back_with_the_output_off(station):
    smu = Rig(station)["stress"]
    assert ask(smu, ":SOUR:VOLT 1.5;:OUTP ON;*SAV 2;*RST;*RCL 2", ":SOUR:VOLT?;:OUTP?") == [1.5, 0]


def test_2400_ranges_step_and_keep_their_floor(smu):
    assert ask(smu, ":SOUR:VOLT:RANG 2;RANG UP", ":SOUR:VOLT:RANG?") == [21]
    assert ask(smu, ":CURR:RANG 1e-5;RANG DOWN;RANG DOWN", ":CURR:RANG?") == [1.05e-6]
    assert ask(smu, ":CURR:PROT:RSYN ON;:CURR:PROT 1e-3", ":CURR:RANG?") == [1.05e-3]
    lines = ":CURR:RANG:AUTO ON;AUTO:LLIM 1e-5;:FORM:ELEM CURR;:OUTP ON", ":READ?;:CURR:RANG?"
    assert ask(smu, *lines) == approx([0, 1.05e-5], abs=1e-9)


def test_2400_sweeps_about_a_centre_until_compliance(smu):
    sweep = ":SOUR:VOLT:MODE SWE;CENT 0.4;SPAN 0.6;STEP 0.2;:TRIG:COUN 4;:FORM:ELEM VOLT;:OUTP ON"
    assert ask(smu, ":CURR:PROT 9e-3", sweep, ":READ?") == approx([0.1, 0.3, 0.5, 0.7])
    assert ask(smu, ":SOUR:SWE:CAB LATE", ":READ?") == approx([0.1, 0.3, 0.5])
    assert ask(smu, ":SOUR:SWE:CAB EARL", ":READ?") == approx([0.1, 0.3])


def test_2400_auto_ohms_picks_its_own_test_current(smu):
    found = ask(smu, 'FUNC "RES"', "RES:MODE AUTO", "RES:RANG 20E3", ":FORM:ELEM CURR,RES;:OUTP ON", ":READ?")
    assert found == [within_accuracy(1e-4), within_accuracy(50, 3)]  # 300 µV of offset in 5 mV
    assert ask(smu, "RES:RANG:AUTO ON", ":READ?") == approx([1e-2, 50], rel=0.01)


def test_2400_buffer_has_two_names_and_outlasts_a_reset(smu):
    assert ask(smu, ":DATA:POIN 7;FEED:CONT NEXT;:OUTP ON;:INIT;*WAI;*RST", ":DATA:POIN?;POIN:ACT?") == [7, 1]


def test_2450_follows_blocks():
    smu = Rig("probe-2450", RESISTORS)["stress"]
    blocks = "BUFF:CLEAR 1", "MEAS 2", "BRAN:COUN 3, 5, 2", "DEL:CONS 4, 1", "BRAN:COUN 5, 3, 2"
    lines = 'TRIG:LOAD "EMPTY"', *(f"TRIG:BLOC:{block}" for block in blocks), "INIT;*WAI"
    smu.timeout = 30_000  # for *WAI
    assert ask(smu, *lines, ":TRAC:ACT?") == [15]  # as the reference manual's example says
    pulse = "SOUR:STAT 1,ON", "DEL:CONS 2,0.01", "MEAS 3", "SOUR:STAT 4,OFF"
    lines = ':SOUR:VOLT 1e-3;:TRIG:LOAD "Empty"', *(f":TRIG:BLOC:{block}" for block in pulse), ":INIT;*WAI"
    assert ask(smu, *lines, ":FETC?;:OUTP?") == within_accuracy([2e-5, 0])


def test_2450_sweeps_in_steps_into_a_named_buffer_until_its_limit():
    smu = Rig("probe-2450", RESISTORS)["stress"]
    lines = ":TRACe:MAKE 'iv', 20, ", ":SOUR:VOLT:ILIM 0.05;:CURR:UNIT WATT;:DISP:SCR SWIPE_GRAPh"
    sweep = ":SOUR:SWE:VOLT:LIN:STEP 1, 5, 1, 0, 1, BEST, {}, OFF, 'iv';:INIT;*WAI"
    assert ask(smu, *lines, sweep.format("OFF"), ":TRAC:ACT? 'iv'") == [5]
    assert ask(smu, sweep.format("ON"), ":TRAC:ACT? 'iv';DATA? 1,2,'iv'") == approx([3, 0.02, 0.08], rel=1e-3)
    assert smu.query(":FETC? 'iv',DATE,UNIT") == "01/01/1970,Watt DC"


def test_b2900_shows_when_a_double_sweep_is_over():
    rig = Rig("probe-b2900", RESISTORS)
    smu = rig["stress"]
    setup = ":SENS1:CURR:RANG:AUTO:MODE RES;:SOUR1:WAIT ON;:SENS1:WAIT ON;:SOUR1:FUNC:TRIG:CONT ON"
    sweep = ":VOLT:MODE SWE;STAR 1;STOP 2;POIN 2;:SWE:STA DOUB;:TRIG:COUN 4;DEL 0.1;:INIT (@1)"
    assert ask(smu, setup, sweep, ":STAT:OPER:COND?") == [128 + 1024]
    assert ask(smu, ":IDLE?;:STAT:OPER:COND?;:FETC:ARR:SOUR?;:VOLT?") == [1, 1170, 1, 2, 2, 1, 1]
