"""QCoDeS's drivers, unmodified, against the twins on loopback. Every part is 50 Ω."""

import contextlib

import pytest
from qcodes.instrument_drivers import Keithley, Keysight
from qcodes.instrument_drivers.Keysight.keysightb1500 import constants
from sim_bench import RESISTORS, make_bench, within_accuracy

from stressbench.sim.served_station import resource_at
from stressbench.sim.server import Server


@contextlib.contextmanager
def qcodes(driver, station, role="stress", **options):
    bench = make_bench(station, RESISTORS)
    with Server(bench) as server:
        instrument = driver(role, resource_at(server.ports[role]), visalib="@py", timeout=30, **options)
        try:
            yield instrument, bench
        finally:
            instrument.close()
    assert not bench.twins[role].errors


def test_the_2400():
    with qcodes(Keithley.Keithley2400, "probe", terminator="\n") as (smu, _):
        smu.mode("VOLT")
        smu.compliancei(0.05)
        smu.rangev(2)
        smu.volt(1)
        smu.output(True)
        assert smu.curr() == within_accuracy(0.02)


def test_the_2450():
    with qcodes(Keithley.Keithley2450, "probe-2450") as (smu, _):
        smu.source.function("voltage")
        smu.source.limit(0.05)
        smu.sense.function("current")
        smu.source.voltage(1)
        with smu.output_enabled.set_to(True):
            assert smu.sense.current() == within_accuracy(0.02)


def test_the_2636b():
    with qcodes(Keithley.Keithley2636B, "probe-2600b") as (smu, _):
        smu.smua.mode("voltage")
        smu.smua.limiti(0.05)
        smu.smua.nplc(0.05)
        smu.smua.volt(1)
        smu.smua.output("on")
        assert smu.smua.curr() == within_accuracy(0.02)


def test_the_b2900_by_the_driver_of_its_sibling():
    from qcodes.instrument_drivers.Keysight import KeysightB2962A

    with qcodes(KeysightB2962A, "probe-b2900") as (smu, _):
        smu.ch1.source_mode("voltage")
        smu.ch1.current_limit(0.05)
        smu.ch1.source_voltage(1)
        smu.ch1.enable("on")
        assert smu.ch1.current() == within_accuracy(0.02)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_3706a():
    with qcodes(Keithley.Keithley3706A, "latchup", "switch") as (switch, bench):
        switch.close_channel("1101,1202")
        assert switch.get_closed_channels("slot1") == ["1101", "1202"]
        switch.exclusive_close("1303")
        assert switch.get_closed_channels("slot1") == ["1303"]
        assert bench.circuit.closed_channels() == {"1303"}


def test_the_b1500a():
    station = "{instruments: {stress: {driver: keysight-b1500, resource: 'GPIB0::17::INSTR'}}}"
    with qcodes(Keysight.KeysightB1500, station) as (b1500, bench):
        b1500.reset()
        smu = b1500.smu1
        smu.enable_outputs()
        assert smu.is_enabled() and not b1500.smu2.is_enabled()
        b1500.use_nplc_for_high_resolution_adc(1)
        smu.use_high_resolution_adc()
        smu.source_config(output_range=constants.VOutputRange.AUTO, compliance=0.03)
        smu.voltage(1)
        assert (smu.voltage(), smu.current()) == within_accuracy((1, 0.02))
        smu.voltage(2)
        assert smu.current() == within_accuracy(0.03)
        assert smu.current.measurement_status == constants.MeasurementStatus.C

        smu.setup_staircase_sweep(0.5, 1.5, 3, i_comp=0.05, i_meas_range=constants.IMeasRange.AUTO)
        b1500.set_measurement_mode(constants.MM.Mode.STAIRCASE_SWEEP, [1])
        b1500.run_iv_staircase_sweep.set_names_labels_and_units()
        assert b1500.run_iv_staircase_sweep()[0] == within_accuracy((0.01, 0.02, 0.03))
        smu.timing_parameters(0, 0.01, 3)
        smu.measurement_mode(constants.MM.Mode.SAMPLING)
        assert list(smu.sampling_measurement_trace()) == within_accuracy([0.03] * 3)

        smu.source_config(output_range=constants.IOutputRange.AUTO, compliance=5)
        smu.current(0.01)
        assert smu.voltage() == within_accuracy(0.5)
        with pytest.raises(RuntimeError, match="120"):
            smu.current(0.2)
        b1500.disable_channels()
        assert bench.circuit.volts[0] == 0


def test_the_b2200a():
    with qcodes(Keysight.KeysightB2200, "tddb-b1500", "switch") as (matrix, bench):
        matrix.connect_paths([(1, 1), (1, 14), (2, 3)])
        matrix.disconnect(1, 1)
        assert matrix.connections() == {(1, 14), (2, 3)}
        assert bench.circuit.closed_channels() == {"00114", "00203"}
        matrix.disconnect_all()
        with pytest.warns(UserWarning, match="existing connections"):
            matrix.connection_rule("single")
        matrix.connect(1, 1)
        matrix.connect(1, 2)
        matrix.bias_disable_all_outputs()
        matrix.bias_enable_output(5)
        matrix.bias_mode(True)
        assert matrix.connections() == {(1, 2), (matrix.bias_input_port(), 5)}
        matrix.couple_ports([1, 3])
        assert matrix.couple_ports() == [1, 3] and matrix.connection_sequence() == "bbm"
