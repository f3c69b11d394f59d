"""QCoDeS's drivers, unmodified, against the twins on loopback. Every part is 50 Ω."""

import contextlib

import pytest
from qcodes.instrument_drivers import Keithley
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
