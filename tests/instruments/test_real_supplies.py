"""Supplies as their manuals describe them: coupled outputs, other trips, and voltages not as set."""

import contextlib

import pytest
from rehearsal import edited, rehearse

import stressbench
from stressbench.core.errors import InputError, InstrumentError
from stressbench.instruments.source import InterlockOpen
from stressbench.instruments.supply.role import OVER_CURRENT, Tripped
from stressbench.runner.dry_run import dry_rig
from stressbench.sim.bench import build_bench
from stressbench.testing.contract import ROLE, station_of
from stressbench.testing.supply import SupplyContract

SUPPLIES = ["keysight-e36300", "keysight-n6700", "rigol-dp800"]
wire = SupplyContract().wire


def two_rails(driver, channels):
    frame = {"driver": driver, "resource": "GPIB0::5::INSTR"}
    boards = {f"B{role}": {"sockets": 1, "supplies": {"vdd": role}} for role in "ab"}
    roles = {role: frame | {"channel": channel} for role, channel in zip("ab", channels, strict=True)}
    source = station_of(roles, wiring={"boards": boards})
    bench = build_bench(source, None, "chips", 0)
    rig = dry_rig(source, bench)
    rig.connect()
    return rig, bench


@pytest.mark.parametrize(
    ("driver", "channels", "command"),
    [
        ("rigol-dp800", (1, 2), ":OUTP:TRAC CH2,ON"),
        ("keysight-e36300", (2, 3), ":OUTP:TRAC ON"),
        ("keysight-e36300", (1, 2), ":OUTP:COUP:CHAN ALL"),
        ("keysight-n6700", (1, 2), ":OUTP:COUP ON"),
    ],
)
def test_one_rail_never_moves_another(driver, channels, command):
    rig, bench = two_rails(driver, channels)
    rig["a"].apply(1.32, limit=0.5)
    level, seen = bench.circuit.volts[0], set()
    rig["b"].link.trace = lambda *_: seen.add(bench.circuit.volts[0])
    for action in (lambda: rig["b"].apply(3.3, limit=0.5), rig["b"].off):
        bench.twins["a"].execute(command)
        action()
    assert seen == {level}


def test_outputs_that_were_left_in_series_each_give_their_own_voltage():
    rig, bench = two_rails("keysight-e36300", (2, 3))
    bench.twins["a"].execute(":OUTP:PAIR SER")
    events = []
    rig.on_event = lambda kind, message: events.append(message)
    rig["a"].apply(1.8, limit=0.5)
    assert bench.circuit.volts == [pytest.approx(1.8, abs=0.006), 0.0]
    assert "series and parallel operation off" in events[0]


@pytest.mark.parametrize(("sense", "source"), [("local", "INT"), ("remote", "EXT")])
def test_sensing_is_as_the_station_says(sense, source):
    wired = wire("keysight-e36300", [{"kind": "left_over_state", "at": "0 s"}], sense=sense)
    wired.instrument.apply(5.0, limit=0.5)
    assert wired.bench.twins[ROLE].execute(":VOLT:SENS? (@1)") == [source]
    assert wired.bench.circuit.volts == [pytest.approx(5.0, abs=0.004)]


def test_remote_sense_is_refused_where_there_is_none():
    with pytest.raises(InstrumentError, match="no remote sense"):
        wire("rigol-dp800", sense="remote").instrument.apply(1.0, limit=0.5)
    with pytest.raises(InputError, match="only a power supply"):
        wire("keysight-34970a", sense="remote")


@pytest.mark.parametrize(
    ("bit", "words"),
    [
        (8, "power limit"),
        (32, "negative power"),
        (64, "reversed sense"),
        (4096, "oscillation"),
        (8192, "8192"),
    ],
)
def test_every_shutdown_bit_of_an_n6700_is_a_trip(bit, words):
    supply = wire("keysight-n6700").instrument
    supply.apply(1.0, limit=0.5)
    supply.link.ask = lambda query: f"1;1.0;0.5;1;1.0;0.01;+{bit}"
    with pytest.raises(Tripped, match=words):
        supply.verify()


def test_an_n6700s_power_limit_is_raised_only_as_far_as_the_rail_needs():
    wired = wire("keysight-n6700")
    twin = wired.bench.twins[ROLE]
    twin.execute(":POW:LIM 0.001,(@1);:POW:LIM 20,(@2)")
    wired.instrument.apply(3.0, limit=0.5)
    assert [float(watts) for watts in twin.execute(":POW:LIM? (@1,2)")[0].split(",")] == [1.65, 20]


@pytest.mark.parametrize("driver", SUPPLIES)
@pytest.mark.parametrize("kind", ["supply-sag", "supply-shutdown"])
@pytest.mark.parametrize("trips", [True, False])
def test_an_output_that_does_not_deliver_is_seen_and_no_part_is_blamed(driver, kind, trips):
    wired = wire(driver, [{"kind": kind}])
    wired.instrument.apply(1.32, limit=0.5, trips=trips)
    wired.meet_fault()
    with pytest.raises(InstrumentError, match=r"delivers 0\.9|oscillation|but is off") as caught:
        wired.instrument.verify()
    assert getattr(caught.value, "cause", None) != OVER_CURRENT


@pytest.mark.parametrize("driver", SUPPLIES)
def test_an_output_is_given_time_to_settle(driver):
    wired = wire(driver, [{"kind": "supply-sag", "duration": "0.5 s"}])
    wired.instrument.apply(1.32, limit=0.5)
    wired.meet_fault()
    assert wired.instrument.measure().voltage == pytest.approx(1.32, abs=0.04)


def test_a_short_that_the_protection_misses_is_still_an_over_current():
    wired = wire("keysight-e36300", parts={"mishaps": [{"socket": 1, "at": "10 s", "mode": "short"}]})
    wired.instrument.apply(1.32, limit=0.5)
    wired.bench.twins[ROLE].execute(":CURR:PROT:DEL 600,(@1)")
    wired.bench.advance(11)
    with pytest.raises(Tripped, match=OVER_CURRENT):
        wired.instrument.verify()


def test_an_output_that_is_too_high_may_not_stay_on_while_the_parts_cool():
    wired = wire("keysight-n6700")
    wired.instrument.apply(1.32, limit=0.5)
    output = wired.bench.twins[ROLE].outputs[1]
    output.scale = 1.1  # below the over-voltage trip
    output.drive()
    with pytest.raises(Tripped, match=r"delivers 1\.4"):
        wired.instrument.verify()
    assert not wired.instrument.is_protected()


def test_an_n6700s_inhibit_input_cuts_the_output_with_the_pc_idle_and_keeps_it_off():
    faults = [{"kind": "left_over_state", "at": "0 s"}, {"kind": "interlock-open", "duration": "1 min"}]
    wired = wire("keysight-n6700", faults, interlock=True)
    wired.instrument.apply(3.0, limit=0.5)
    wired.meet_fault()
    assert wired.bench.circuit.volts == [0.0]
    with pytest.raises(InterlockOpen):
        wired.instrument.verify()
    wired.bench.advance(120)
    assert wired.bench.circuit.volts == [0.0]
    wired.instrument.off()
    wired.instrument.apply(3.0, limit=0.5)
    assert wired.bench.circuit.volts == [pytest.approx(3.0, abs=0.021)]
    assert wired.bench.overstress.largest_voltage < 3.021


def test_a_supply_with_no_interlock_says_so():
    assert "no interlock" in wire("rigol-dp800", interlock=True).instrument.interlock_caveat()
    assert wire("keysight-n6700", interlock=True).instrument.interlock_caveat() is None


@pytest.mark.parametrize(("driver", "offset"), [("keysight-n6700", 0.019), ("rigol-dp800", 0.020)])
def test_each_twin_has_an_error_of_its_own_within_the_data_sheet(driver, offset):
    source, errors = station_of({ROLE: {"driver": driver, "resource": "GPIB0::5::INSTR"}}), []
    for seed in range(12):
        bench = build_bench(source, None, "chips", seed)
        rig = dry_rig(source, bench)
        rig.connect()
        rig[ROLE].apply(1.0, limit=0.5)
        errors.append(bench.circuit.volts[0] - 1.0)
    assert -offset < min(errors) < -offset / 5 and offset / 5 < max(errors) < offset


@pytest.mark.parametrize("kind", ["supply-shutdown", "supply-sag"])
def test_a_thb_run_whose_board_is_dead_from_hour_6_does_not_pass(tmp_path, kind):
    """With no `monitor`, only the supply can tell."""
    simulation = {"faults": [{"kind": kind, "role": "core-2", "at": "6 h"}]}
    keys = {"lots": {"A": 25, "B": 2}, "duration": "24 h", "readouts": None, "monitor": None}
    run = rehearse(
        edited("thb.yaml", tmp_path, simulation=simulation, **keys), "humidity", tmp_path / "t.run"
    )
    assert "core-2" in run.stopped
    result = run.result
    assert result["verdict"] != "pass"
    assert not [unit for unit in result["units"] if unit["status"] in ("passed", "failed")]
    assert all(3 < unit["exposure"] < 6 for unit in result["units"])


@contextlib.contextmanager
def served_to(qcodes_driver, driver, tmp_path):
    given = tmp_path / "given.yaml"
    supply = f"{{driver: {driver}, resource: 'GPIB0::5::INSTR', channel: 2}}"
    given.write_text(f"stations:\n  own: {{simulated_parts: chips, instruments: {{supply: {supply}}}}}")
    with stressbench.serve_simulator("own", tmp_path / "served.yaml", stations=given) as served:
        theirs = qcodes_driver(
            "supply", served.resources["supply"], visalib="@py", terminator="\n", timeout=60
        )
        with contextlib.closing(theirs):
            yield theirs
            assert theirs.ask(":SYST:ERR?").lstrip("+").startswith("0,")


def test_qcodes_drives_the_n6700(tmp_path):
    from qcodes.instrument_drivers.Keysight import KeysightN6705B

    with served_to(KeysightN6705B, "keysight-n6700", tmp_path) as theirs:
        output = theirs.ch2
        output.source_mode("voltage")
        output.source_voltage(3.0)
        output.source_current(0.25)
        output.enable("on")
        assert (output.enable(), theirs.ch1.enable(), output.source_mode()) == ("on", "off", "voltage")
        assert (output.source_voltage(), output.source_current()) == (3.0, 0.25)
        assert output.voltage() == pytest.approx(3.0, abs=0.043)
        assert output.current() == pytest.approx(0.01 * (3 / 1.32) ** 2 * 2 ** (-100 / 80), abs=0.006)


def test_qcodes_drives_the_dp832(tmp_path):
    from qcodes.instrument_drivers.rigol import RigolDP832

    with served_to(RigolDP832, "rigol-dp800", tmp_path) as theirs:
        output = theirs.ch2
        output.set_voltage(3.0)
        output.set_current(0.25)
        output.ovp_value(4.0)
        output.ovp_state("on")
        output.state("on")
        assert (output.state(), theirs.ch1.state(), output.mode()) == ("ON", "OFF", "ConstantVoltage")
        assert (output.set_voltage(), output.set_current(), output.ovp_value()) == (3.0, 0.25, 4.0)
        assert output.voltage() == pytest.approx(3.0, abs=0.033)
        assert output.power() == pytest.approx(3.0 * output.current(), abs=0.01)
        output.ovp_value(2.0)
        assert output.state() == "OFF"
