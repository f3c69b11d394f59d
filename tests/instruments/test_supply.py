import pytest

from stressbench.core.errors import LimitError
from stressbench.runner.dry_run import dry_rig
from stressbench.sim.bench import build_bench
from stressbench.testing.contract import station_of
from stressbench.testing.supply import SupplyContract


class TestSupplies(SupplyContract):
    @pytest.fixture(params=["keysight-e36300", "keysight-n6700", "rigol-dp800"])
    def driver(self, request):
        return request.param


def sent_by(supply, action):
    lines = []
    supply.link.trace = lambda way, data: lines.append(data.decode().strip()) if way == ">" else None
    action()
    return [line for line in lines if "?" not in line]


def test_the_n6700_is_protected_and_watched_before_it_is_on():
    supply = SupplyContract().wire("keysight-n6700", channel=3).instrument
    supply.arm_watchdog(60)
    assert sent_by(supply, lambda: supply.apply(1.0, limit=0.5)) == [
        ":OUTP 0,(@3)",
        ":OUTP:PROT:WDOG OFF",
        ":OUTP:PROT:CLE (@3)",
        ":ABOR:TRAN (@3)",
        ":VOLT:PROT 1.2,(@3)",
        ":CURR 0.5,(@3)",
        ":CURR:PROT:STAT 1,(@3)",
        ":VOLT 0,(@3)",
        ":OUTP:PROT:WDOG:DEL 60",
        ":OUTP:PROT:WDOG ON",
        ":OUTP 1,(@3)",
        ":VOLT 0.5,(@3)",
        ":VOLT 1,(@3)",
    ]


def test_the_dp800_trips_below_its_current_limit():
    supply = SupplyContract().wire("rigol-dp800", channel=2).instrument
    assert sent_by(supply, lambda: supply.apply(0.5, limit=1.0, over_voltage=0.8))[4:9] == [
        ":OUTP:OVP:VAL CH2,0.8",
        ":OUTP:OVP CH2,ON",
        ":OUTP:OCP:VAL CH2,0.98",
        ":SOUR2:CURR 1",
        ":OUTP:OCP CH2,ON",
    ]


def test_the_watchdog_stays_armed_until_the_last_output_is_off():
    frame = {"driver": "keysight-n6700", "resource": "GPIB0::5::INSTR"}
    source = station_of({"a": frame, "b": frame | {"channel": 4}})
    bench = build_bench(source, None, "chips", 0)
    rig = dry_rig(source, bench)
    rig.connect()
    for supply in rig:
        supply.arm_watchdog(60)
        supply.apply(1.0, limit=0.5)
    rig["a"].off()
    assert bench.twins["a"].watchdog
    rig["b"].off()
    assert not bench.twins["a"].watchdog


def test_each_output_has_its_own_rating():
    with pytest.raises(LimitError, match=r"6\.18 V"):
        SupplyContract().wire("keysight-e36300", channel=1).instrument.apply(12, limit=0.1)
    SupplyContract().wire("keysight-e36300", channel=2).instrument.apply(12, limit=1.0)


def test_pymeasure_drives_the_e36312a(tmp_path):
    from pymeasure.instruments.keysight import KeysightE36312A

    import stressbench

    given = tmp_path / "given.yaml"
    supply = "{driver: keysight-e36300, resource: 'GPIB0::5::INSTR', channel: 2}"
    given.write_text(f"stations:\n  own: {{simulated_parts: chips, instruments: {{supply: {supply}}}}}")
    with stressbench.serve_simulator("own", tmp_path / "served.yaml", stations=given) as served:
        ends = {"read_termination": "\n", "write_termination": "\n"}
        theirs = KeysightE36312A(served.resources["supply"], visa_library="@py", **ends)
        theirs.reset()
        theirs.ch_2.voltage_setpoint, theirs.ch_2.current_limit = 1.32, 0.25
        theirs.ch_2.output_enabled = True
        assert (theirs.ch_2.output_enabled, theirs.ch_1.output_enabled) == (True, False)
        assert (theirs.ch_2.voltage_setpoint, theirs.ch_2.current_limit) == (1.32, 0.25)
        assert theirs.ch_2.voltage == pytest.approx(1.32, abs=0.011)  # programming and readback
        assert theirs.ch_2.current == pytest.approx(0.01 * 2 ** (-100 / 80), abs=0.003)
        assert theirs.check_errors() == []
        theirs.adapter.close()


@pytest.mark.parametrize(
    ("driver", "questions"),
    [("keysight-e36300", "VOLT? (@1:2)"), ("rigol-dp800", ":SOUR1:VOLT?;:SOUR2:VOLT?")],
)
def test_a_bench_twin_takes_a_bare_command_for_its_selected_output(driver, questions):
    twin = SupplyContract().wire(driver).bench.twins["tested"]
    twin.execute(":APPL CH1,1.5,0.1;:INST:NSEL 2;:VOLT 12;:VOLT 99;:INST CH4")
    assert [float(volts) for volts in twin.execute(questions)[0].replace(";", ",").split(",")] == [1.5, 12]
    assert [error.code for error in twin.errors] == [-222, -224]


def test_the_dp832_has_its_protection_under_two_headers():
    twin = SupplyContract().wire("rigol-dp800").bench.twins["tested"]
    twin.execute(":INSTrument:NSELect 2; :VOLTage:PROTection:LEVel 4; :CURRent:PROTection:STATe ON")
    assert twin.execute(":OUTP:OVP:VAL? CH2;:OUTP:OCP? CH2;:CURR:PROT:STAT?;:OUTP:OCP? CH1") == [
        "4.0000;ON;ON;OFF"
    ]
