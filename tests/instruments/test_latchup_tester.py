import pytest
from rehearsal import STATIONS

from stressbench.core.errors import InstrumentError
from stressbench.core.stations import load_station
from stressbench.runner.safe_state import SafeState, make_safe
from stressbench.testing.latchup_tester import POSITIVE, LatchupTesterContract, LoadedTester

WEAK = [{"pin": 2, "trigger": "80 mA"}]


def loaded_on(name, *faults, **parts):
    return LoadedTester(load_station(name, STATIONS), faults, **parts)


class TestTesters(LatchupTesterContract):
    @pytest.fixture(params=["latchup", "latchup-profile", "latchup-operator"])
    def station(self, request):
        return load_station(request.param, STATIONS)


def listen(rig):
    wire = []
    for instrument in (each for each in rig if each.framing):
        instrument.link.trace = lambda way, data, at=instrument.binding.resource: wire.append(
            (at, way, data.decode().strip())
        )
    return wire


@pytest.mark.parametrize(
    ("station", "question", "field", "command"),
    [
        ("latchup", "smub.measure.iv()", 1, "smub.source.output=smub.OUTPUT_OFF"),
        ("latchup-profile", ":PIN:CURR? 1", 0, ":POW:OFF"),
    ],
)
def test_the_very_next_command_after_a_latch_shows_removes_power(station, question, field, command):
    loaded = loaded_on(station, weak_pins=WEAK)
    pulse = loaded.power_for(POSITIVE)
    wire = listen(loaded.rig)
    loaded.tester.trigger(pulse)
    (asked,) = [index for index, (_, _, text) in enumerate(wire) if question in text]
    resource, _, reply = wire[asked + 1]
    assert float(reply.split()[field]) == pytest.approx(0.1, rel=0.01)
    assert wire[asked + 2] == (resource, ">", command)


@pytest.mark.parametrize("role", ["supply2", "input1", "trigger", "switch"])
@pytest.mark.parametrize("weak", [[], WEAK], ids=["sound", "latching"])
def test_an_instrument_that_lost_power_gives_neither_a_latch_nor_a_pass(role, weak):
    loaded = loaded_on("latchup", {"kind": "power-cycle", "role": role, "at": "10 s"}, weak_pins=weak)
    pulse = loaded.power_for("pin 2 +100 mA, inputs high")
    loaded.bench.advance(9.998 - loaded.bench.now)
    with pytest.raises(InstrumentError):
        loaded.tester.trigger(pulse)


@pytest.mark.parametrize("fault", [{"kind": "timeout"}, {"kind": "garbled-reply"}, {"kind": "power-cycle"}])
def test_a_profiled_pulse_that_goes_wrong_is_not_sent_again(fault):
    loaded = loaded_on("latchup-profile", {"role": "tester", "at": "10 s", **fault})
    pulse = loaded.power_for(POSITIVE)
    loaded.bench.advance(9.998 - loaded.bench.now)
    with pytest.raises(InstrumentError):
        loaded.tester.trigger(pulse)
    assert sum(loaded.part.pulses.values()) == 1


def test_the_safe_state_takes_pins_down_before_supplies_even_with_no_plan():
    loaded = loaded_on("latchup")
    loaded.power_for("pin 2 +100 mA, inputs high")
    outcome = make_safe(loaded.rig, SafeState())
    assert list(outcome.reached)[:6] == ["trigger", "input2", "input1", "supply2", "supply1", "switch"]
    assert loaded.part.back_powered == loaded.bench.overstress.switched_under_bias == 0


def test_the_parts_capacitors_get_time_to_empty_before_a_relay_moves():
    loaded = loaded_on("latchup")
    loaded.power_for(POSITIVE)
    loaded.tester.power_off()
    off_at, moves = loaded.bench.now, []
    loaded.rig["switch"].link.trace = lambda way, data: moves.append(loaded.bench.now)
    loaded.tester.open_contacts()
    assert moves[0] - off_at == pytest.approx(loaded.tester.setup.wait)


def test_an_output_that_drives_high_is_left_at_its_own_level():
    loaded = loaded_on("latchup")
    trigger = loaded.rig["trigger"]
    ask = trigger.link.ask
    trigger.link.ask = lambda sent: "4.9\t-1e-5\t2" if "local i,v" in sent else ask(sent)
    loaded.power_for("pin 3 -100 mA, inputs low")
    assert loaded.bench.circuit.volts[2] == pytest.approx(4.9)


def test_a_typing_slip_asks_for_the_readings_again_and_not_for_the_pulse():
    loaded = loaded_on("latchup-operator")
    pulse = loaded.power_for(POSITIVE)
    asked, answers = [], iter(["5.8; 100; 5; 5", "5.8 V", "5.8V, 100 mA 5 mA;5000 µA"])
    loaded.rig.ask = lambda request: asked.append(request) or next(answers)
    found = loaded.tester.trigger(pulse)
    assert (found.voltage, found.current, found.after) == (5.8, 0.1, {"VCORE": 0.005, "VIO": 0.005})
    assert [request.action for request in asked] == ["latchup-pulse", "", ""]
    assert "has no unit" in asked[1].text
    assert "tester" in make_safe(loaded.rig, SafeState()).failed


@pytest.mark.parametrize(("line", "pin"), [("supply1", 2), ("input2", 3), ("ground", 3), ("trigger", 1)])
def test_a_relay_that_has_welded_unseen_is_found_at_its_pin(line, pin):
    channel = load_station("latchup", STATIONS).station.wiring.lines[line][pin - 1]
    fault = {"kind": "stuck-relay", "role": "switch", "channel": channel, "stuck": "closed", "visible": False}
    loaded = loaded_on("latchup", fault)
    loaded.rig["switch"].connect_line(line, [pin])
    assert loaded.tester.open_contacts() == [str(pin)]
    assert loaded.bench.overstress.switched_under_bias == 0


@pytest.mark.parametrize(
    ("name", "typed", "doubt"),
    [
        (POSITIVE, "5.8 V; 100 mA; 5 mA; 5 mA", ""),
        (POSITIVE, "7.4 V; 3 mA; 5 mA; 5 mA", ""),
        (POSITIVE, "0 V; 0 mA; 5 mA; 5 mA", "neither"),
        (POSITIVE, "5.8 V; 91 mA; 5 mA; 5 mA", "neither"),
        (POSITIVE, "5.8 V; 100 mA; 5 mA; 0 mA", "VIO drew next to nothing"),
        ("pin 3 -100 mA, inputs low", "5.8 V; 100 mA; 5 mA; 5 mA", "neither"),
        ("pin 3 +100 mA, inputs low", "0.005 V; 100 mA; 5 mA; 5 mA", "short"),
        ("supply VIO overvoltage, inputs low", "6 V; 106 mA; 5 mA; 5 mA", ""),
        (POSITIVE, "5.8 V; 100 mA; 5 mA; 5 mA, Limit", "current limit"),
        ("supply VIO overvoltage, inputs low", "1.4 V; 106 mA; 5 mA; 5 mA", "as if a latch"),
        ("supply VIO overvoltage, inputs low", "5 V; 5 mA; 5 mA; 5 mA", "neither"),
    ],
)
def test_a_pulse_that_proves_nothing_is_doubted(name, typed, doubt):
    loaded = loaded_on("latchup-operator")
    pulse = loaded.power_for(name)
    loaded.rig.ask = lambda request: typed
    found = loaded.tester.trigger(pulse)
    assert doubt in found.doubt and bool(found.doubt) == bool(doubt) and not found.latched


def test_amperes_typed_for_milliamperes_are_no_latch():
    loaded = loaded_on("latchup-operator")
    pulse = loaded.power_for(POSITIVE)
    answers = iter(["5.8 V; 100 mA; 5 A; 5 mA", "5.8 V; 100 mA; 5 mA; 5 mA"])
    loaded.rig.ask = lambda request: next(answers)
    assert loaded.tester.trigger(pulse).latched is None
