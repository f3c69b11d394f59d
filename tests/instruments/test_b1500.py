"""What the B1500A and the B2200A need beyond their roles' contracts."""

import pytest
from sim_bench import STATIONS

import stressbench
from stressbench.core.errors import InputError, InstrumentError
from stressbench.instruments.base import WrongInstrument
from stressbench.runner.dry_run import dry_rig
from stressbench.sim.bench import build_bench
from stressbench.testing.contract import station_of
from stressbench.testing.smu import SmuContract
from stressbench.testing.switch import SwitchContract


def b1500(**binding):
    return station_of({"smu": {"driver": "keysight-b1500", "resource": "GPIB0::17::INSTR", **binding}})


def test_the_shipped_tddb_recipe_finds_the_planted_oxide(tmp_path):
    recipe = STATIONS.parent / "recipes/tddb.yaml"
    result = stressbench.run(recipe, "tddb-b1500", stations=STATIONS, dry_run=True, out=tmp_path / "a.run")
    fitted = result.to_dict()["life"]["parameters"]
    assert result.to_dict()["complete"]
    for name, planted in (("beta", 0.53), ("temperature_c", 0.894)):
        assert fitted[name]["lower"] < planted < fitted[name]["upper"]


@pytest.mark.parametrize(
    ("reply", "current", "flag"),
    [
        ("NAI+1.23456E-12,NAV+7.00000E+00", 1.23456e-12, None),
        ("TAI-123.456E-09,TAV+07.0001E+00", -1.23456e-7, None),
        ("CAI+100.000E-06,CAV+300.000E-03", None, "compliance"),
        ("VAI+199.999E+99,NAV+7.00000E+00", None, "overflow"),
    ],
)
def test_literal_readings(reply, current, flag):
    reading = answering(reply).measure()
    assert (reading.current, reading.flag) == (current, flag)


@pytest.mark.parametrize(
    "reply", ["NBI+1.23456E-12,NBV+7.00000E+00", "XAI+1.23456E-12,XAV+7.00000E+00", "NAI+1.23456E-12,NAV+7.0"]
)
def test_another_modules_reading_or_an_oscillating_one_is_no_reading(reply):
    with pytest.raises(InstrumentError):
        answering(reply).measure()


def answering(reply):
    smu = SmuContract().wire("keysight-b1500").instrument
    smu.source_voltage(7, limit=1e-4)
    ask = smu.link.ask
    smu.link.ask = lambda sent: reply if "TIV" in sent else ask(sent)
    return smu


def test_a_cut_works_above_42_volts():
    wired = SmuContract().wire("keysight-b1500")
    wired.instrument.step_voltage(60, limit=1e-6)
    wired.instrument.cut()
    assert not wired.instrument.is_on() and wired.bench.circuit.volts[0] == 0


def test_an_empty_slot_and_an_interlock_are_refused():
    bench = build_bench(b1500(), None, "oxide", 0)
    with pytest.raises(WrongInstrument, match="an empty slot"):
        dry_rig(b1500(channel=9), bench).connect()
    with pytest.raises(InputError, match="INTLKVTH 0"):
        dry_rig(b1500(interlock=True), bench)


@pytest.mark.parametrize(
    ("reply", "closed"), [("@", set()), ("(@)", set()), ("@00248,1012", {"00248", "01012"})]
)
def test_literal_channel_lists(reply, closed):
    switch = SwitchContract().wire("keysight-b2200").instrument
    switch.link.ask = {":ROUT:FUNC?": "ACON", ":ROUT:CLOS:CARD? 0": reply}.get
    assert switch.closed() == closed


def test_relays_left_closed_in_the_other_configuration_are_seen():
    wired = SwitchContract().wire("keysight-b2200")
    wired.instrument.command(":ROUT:FUNC NCON", ":ROUT:CLOS (@10103)")
    assert wired.instrument.closed() == wired.bench.circuit.closed_channels() == {"00103"}
