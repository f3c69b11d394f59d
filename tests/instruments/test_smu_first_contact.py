"""What real source-measure units and switches do that an ideal one would not."""

import statistics

import pytest
from rehearsal import ROOT, STATIONS, rehearse
from sim_bench import Rig

import stressbench
from stressbench.core.errors import InstrumentError
from stressbench.core.stations import load_station
from stressbench.runner.dry_run import dry_rig
from stressbench.sim.twins.errors import Refusal
from stressbench.testing.contract import RESOURCES
from stressbench.testing.latchup_tester import POSITIVE, LoadedTester
from stressbench.testing.smu import SmuContract

SMUS = ["keithley-2400", "keithley-2450", "keithley-2600b", "keysight-b2900"]
EMPTY = {"opens": 1}


def wire(driver, *faults, **options):
    return SmuContract().wire(driver, faults, **options)


def twin_of(wired):
    return wired.bench.twins["tested"]


def delay(wired, trigger, seconds):
    """The twin works this much longer on any line that holds `trigger`."""
    twin, execute = twin_of(wired), twin_of(wired).execute
    twin.execute = lambda line: [wired.bench.wait(seconds * (trigger in line)), execute(line)][1]


def forget(wired, header):
    twin, execute = twin_of(wired), twin_of(wired).execute
    twin.execute = lambda line: (twin.refuse(Refusal(-113)) or []) if header in line else execute(line)


@pytest.mark.parametrize(
    ("station", "question", "offset"),
    [
        ("probe", ":FORM:ELEM CURR;:OUTP ON;:READ?", 300e-12),
        ("probe-2450", ":OUTP ON;:READ?", 50e-12),
        ("probe-b2900", ":MEAS:CURR? (@1)", 500e-12),  # its autorange stops at 1 µA
        ("probe-b2900", ":SENS:CURR:RANG:AUTO:LLIM 1e-7;:MEAS:CURR? (@1)", 100e-12),
    ],
)
def test_offsets_fill_the_data_sheets_band_and_belong_to_the_instrument(station, question, offset):
    means = []
    for seed in range(12):
        smu = Rig(station, seed=seed)["stress"]
        readings = [float(smu.query(question)) for _ in range(6)]
        assert statistics.stdev(readings) < offset / 5
        means.append(statistics.fmean(readings))
    assert -1.1 * offset < min(means) < -0.3 * offset and 0.3 * offset < max(means) < 1.1 * offset


def test_a_2400_reads_in_steps_of_ten_picoamperes():
    smu = Rig("probe")["stress"]
    steps = [float(smu.query(":FORM:ELEM CURR;:SOUR:VOLT 7;:OUTP ON;:READ?")) / 1e-11 for _ in range(5)]
    assert steps == pytest.approx([round(step) for step in steps]) and len(set(steps)) > 1


def test_an_empty_fixture_leaks_and_takes_time_to_settle():
    fixture = "fixture: {insulation: 1 Gohm, capacitance: 1 nF, time_constant: 2 s}"
    rig = Rig("probe", f"parts: {{opens: 100 %}}, {fixture}")
    rig["stress"].write(":FORM:ELEM CURR;:SOUR:VOLT 20;:OUTP ON")
    for seconds, transient in ((0, 10e-9), (2, 3.7e-9), (20, 0)):
        rig.bench.advance(seconds)  # the cable and the socket each leak 20 nA
        assert float(rig["stress"].query(":READ?")) == pytest.approx(40e-9 + transient, abs=0.8e-9)


def test_the_b2900_is_told_to_use_its_lowest_range():
    wired = wire("keysight-b2900")
    wired.instrument.source_voltage(3, limit=1e-4)
    wired.instrument.measure()
    assert float(twin_of(wired).execute(":SENS:CURR:RANG?")[0]) == 1e-7


def test_autoranging_down_to_picoamperes_takes_seconds_but_not_for_a_stepped_source():
    wired = wire("keithley-2600b", parts=EMPTY)
    seconds = []
    for set_level in (wired.instrument.source_voltage, wired.instrument.step_voltage):
        set_level(1, limit=1e-4)
        began = wired.bench.now
        wired.instrument.measure()
        seconds.append(wired.bench.now - began)
    assert seconds[0] > 1 and seconds[1] < 0.05


@pytest.mark.parametrize(
    ("driver", "reset", "reading"),
    [
        ("keithley-2400", "*RST", ":READ?"),
        ("keithley-2450", "*RST", ":READ?"),
        ("keithley-2600b", "reset()", "measure.iv"),
        ("keysight-b2900", "FUNC:MODE VOLT", ":MEAS?"),
    ],
)
def test_a_slow_reset_and_a_slow_reading_are_waited_for(driver, reset, reading):
    wired = wire(driver)
    delay(wired, reset, 2.5)
    delay(wired, reading, 8.0)
    wired.instrument.source_voltage(7, limit=1e-4)
    assert wired.instrument.measure().voltage == pytest.approx(7, abs=0.01)
    assert "retry" not in wired.events


@pytest.mark.parametrize(
    ("driver", "arming", "interlock"),
    [
        *((driver, "", True) for driver in SMUS[:3]),
        ("keithley-2400", ":OUTP:INT:STAT ON", False),
        ("keithley-2450", ":OUTP:INT:STAT ON", False),
        ("keithley-2600b", "smua.source.outputenableaction=1", False),
    ],
)
def test_the_door_switches_off_with_the_pc_idle_if_the_station_or_the_owner_asks(driver, arming, interlock):
    wired = wire(driver, {"kind": "interlock-open"}, interlock=interlock)
    if arming:
        twin_of(wired).execute(arming)
    for _ in range(2):  # each begins with a reset
        wired.instrument.off()
        wired.instrument.source_voltage(7, limit=1e-4)
    wired.meet_fault()
    assert wired.bench.circuit.volts[0] == 0
    assert wired.instrument.interlock_caveat() is None


def test_a_2400_that_knows_only_the_later_command_is_armed_by_it():
    wired = wire("keithley-2400", {"kind": "interlock-open"}, interlock=True)
    forget(wired, ":OUTP:INT")
    wired.instrument.source_voltage(7, limit=1e-4)
    wired.meet_fault()
    assert wired.bench.circuit.volts[0] == 0


def test_a_2400_that_knows_neither_command_stays_off():
    wired = wire("keithley-2400", interlock=True)
    forget(wired, ":OUTP:INT")
    forget(wired, ":OUTP:ENAB")
    with pytest.raises(InstrumentError, match="no command to arm"):
        wired.instrument.source_voltage(7, limit=1e-4)
    assert wired.bench.overstress.largest_voltage == 0


def test_a_2450_with_early_firmware_says_that_its_interlock_is_not_armed():
    identity = "KEITHLEY INSTRUMENTS,MODEL 2450,01,1.6.7c"
    wired = wire("keithley-2450", interlock=True)
    twin, execute = twin_of(wired), twin_of(wired).execute
    twin.execute = lambda line: [identity] if line == "*IDN?" else execute(line)
    forget(wired, ":OUTP:INT:STAT")
    rig = dry_rig(
        SmuContract().station("keithley-2450", {"resource": RESOURCES[0], "interlock": True}), wired.bench
    )
    rig.connect()
    rig["tested"].source_voltage(7, limit=1e-4)
    assert "firmware 1.7" in rig["tested"].interlock_caveat()


def test_an_interlock_that_cannot_be_armed_is_named_by_check_doctor_and_the_run(tmp_path):
    stations, recipe = tmp_path / "stations.yaml", ROOT / "recipes/tddb-quick.yaml"
    smu = "{driver: keysight-b2900, resource: 'GPIB::1', interlock: true}"
    stations.write_text(f"stations:\n  b:\n    instruments:\n      stress: {smu}", "utf-8")
    texts = (
        stressbench.check(recipe, "b", stations=stations).to_dict()["warnings"],
        stressbench.doctor("b", stations=stations, dry_run=True, quiet=True).to_dict(),
        rehearse(recipe, "b", tmp_path / "a.run", stations=stations).events("warning"),
    )
    assert all("may not switch stress (keysight-b2900) off" in str(text) for text in texts)


def test_a_level_that_is_held_back_without_compliance_is_no_reading():
    wired = wire("keithley-2450", {"kind": "interlock-open"}, parts=EMPTY)
    wired.instrument.source_voltage(60, limit=1e-4)
    wired.meet_fault()
    with pytest.raises(InstrumentError, match="set to 60 V but measures 3"):
        wired.instrument.measure()


@pytest.mark.parametrize("resource", [RESOURCES[0], RESOURCES[2]], ids=["GPIB", "gateway"])
def test_a_2400_on_the_488_1_protocol_is_driven_and_left_on_it(resource):
    wired = wire("keithley-2400", {"kind": "left_over_state", "at": "0 s"}, resource=resource)
    wired.instrument.source_voltage(7, limit=1e-4)
    assert wired.instrument.make_safe() == "output confirmed off"
    assert twin_of(wired).execute(":SYST:MEP?") == ["0"]
    assert twin_of(wired).execute(":OUTP?;:OUTP?") == []


@pytest.mark.parametrize("driver", SMUS)
def test_the_left_over_state_is_live_and_wrong_until_the_driver_sets_it_right(driver):
    wired = wire(driver, {"kind": "left_over_state", "at": "0 s"}, resource=RESOURCES[2])
    assert wired.instrument.errors_found == ()
    assert twin_of(wired).busy and wired.bench.circuit.volts[0] == pytest.approx(0.15)
    wired.instrument.source_voltage(7, limit=1e-4)
    wired.bench.advance(1000)
    assert wired.bench.circuit.volts[0] == 7


def test_a_burst_that_cannot_be_read_does_not_keep_a_latched_part_powered():
    loaded = LoadedTester(load_station("latchup", STATIONS), weak_pins=[{"pin": 2, "trigger": "80 mA"}])
    pulse = loaded.power_for(POSITIVE)
    link = loaded.rig["supply1"].link
    ask = link.ask
    link.ask = lambda sent: "#0\x00\x00" if "printbuffer" in sent else ask(sent)
    assert loaded.tester.trigger(pulse).latched == "VIO"
    assert loaded.part.longest_latch < 0.1
