import math

import pytest
from pin_maps import DEMO16, DEVICES, POWER, make_device, write_device

from stressbench import InputError, plan_latchup_pins
from stressbench.readers.device_file import read_device
from stressbench.standards.latchup import plan_latchup
from stressbench.standards.latchup_limits import is_latched, overvoltage_clamp, smallest_supply_limit


def by_name(plan):
    return {pulse.name: pulse for pulse in plan.pulses}


@pytest.mark.parametrize(
    ("supply", "pin", "clamps", "overvoltage"),
    [
        ("vmax: 5 V", "", (7.5, -2.5), 7.5),  # the NCS module's two worked parts
        ("vmax: 55 V, msv: 65 V", "", (65, -10), 65),
        ("vmax: 5 V, msv: 20 V", "", (7.5, -2.5), 7.5),
        ("vmax: 5 V", "vmax: 3 V, vmin: 1 V", (4, 0), 7.5),
        ("vmax: 5 V", "vmin: -5 V", (7.5, -10), 7.5),
        ("vmax: 5 V", "msv: 6 V", (6, -1), 7.5),
    ],
)
def test_clamps(cli, tmp_path, supply, pin, clamps, overvoltage):
    path = write_device(tmp_path, f"1: {{type: supply, {supply}}}", POWER[1], f"3: {{type: input, {pin}}}")
    pulses = cli("pins", "latchup", path, "--json").json["combinations"]
    currents = {(p["trigger"], p["clamp"]) for p in pulses if p["test"] == "current"}
    assert currents == {(0.1, clamps[0]), (-0.1, clamps[1])}
    assert [p["trigger"] for p in pulses if p["test"] == "overvoltage"] == [overvoltage] * 2


def test_split_supplies_keep_the_msv_to_the_far_rail(tmp_path):
    pins = [
        "1: {name: VP, type: supply, vmax: 15 V}",
        "2: {type: ground}",
        "3: {name: VN, type: supply, vmax: -15 V}",
    ]
    plan = plan_latchup(make_device(tmp_path, *pins, "4: {type: input, supplies: [VP, VN], msv: 36 V}"))
    assert [pulse.clamp for pulse in plan.pulses[:2]] == [21, -21]
    assert plan.states == {"high": {"4": 15}, "low": {"4": -15}}
    assert by_name(plan)["supply VN overvoltage, inputs low"].trigger == -22.5


@pytest.mark.parametrize(
    ("inom", "boundary"),
    [(0, 0.01), (0.001, 0.011), (0.02, 0.03), (0.024, 0.034), (0.025, 0.035), (0.026, 0.0364), (0.1, 0.14)],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_criterion_on_both_sides_of_25_ma(inom, boundary, sign):
    assert is_latched(sign * inom, sign * boundary)
    assert not is_latched(sign * inom, sign * (boundary - 1e-6))
    limit = smallest_supply_limit(sign * inom)
    assert is_latched(inom, limit * 0.981) and not is_latched(inom, limit * 0.979)


def test_a_missing_reading_is_no_pass():
    with pytest.raises(ValueError, match="not a number"):
        is_latched(0.005, math.nan)


def test_overvoltage_clamp():
    assert [overvoltage_clamp(inom) for inom in (0.01, 0.2, 0.4, -0.4)] == [0.11, 0.3, 0.6, 0.6]


def test_each_kind_of_pin():
    plan = plan_latchup(read_device(DEVICES / "adc14.csv"))
    pulses = by_name(plan)
    both = {f"{pin} {sign}" for pin in ("A2", "A3", "A4", "C4", "D1") for sign in "+-"}
    assert set(pulses) == {
        f"{test}, inputs {state}"
        for state in ("high", "low")
        for test in [f"pin {pin}100 mA" for pin in both | {"C2 +", "C3 -"}]
        + ["supply DVDD overvoltage", "supply AVDD overvoltage"]
    }
    assert [(supply.name, supply.voltage) for supply in plan.supplies] == [("DVDD", 1.98), ("AVDD", 5.25)]
    assert (plan.clocks, plan.grounds) == (("C1",), ("B2", "B3"))
    assert plan.states == {
        "high": {"A2": 5.25, "A3": 0, "C2": 1.98, "C3": 0, "C4": 1.98, "D1": 1.98},
        "low": {"A2": 0, "A3": 5.25, "C2": 1.98, "C3": 0, "C4": 0, "D1": 0},
    }
    half = pulses["pin A2 -100 mA, inputs high"]
    assert (half.rest, plan.levels(half)) == (0, {"A3": 5.25, "C2": 1.98, "C3": 0, "C4": 1.98, "D1": 1.98})
    assert pulses["pin A4 +100 mA, inputs low"].rest is None
    reasons = {exemption.pin: exemption.reason for exemption in plan.exemptions}
    words = {
        "B2": "Ground",
        "B3": "Ground",
        "B4": "capacitor",
        "C1": "clock",
        "C2": "high",
        "C3": "low",
        "D2": "No-",
    }
    assert reasons.keys() == words.keys() and all(words[pin] in reasons[pin] for pin in words)


def test_holding_one_half_of_a_pair_holds_the_other(tmp_path):
    plan = plan_latchup(
        make_device(tmp_path, *POWER, "3: {type: in, differential: 4}", "4: {type: in, hold: high}")
    )
    assert plan.states["high"] == plan.states["low"] == {"3": 0, "4": 5}
    assert {(p.pin, p.polarity) for p in plan.pulses[:-2]} == {("3", "negative"), ("4", "positive")}


def test_pins_shorted_to_the_one_under_test_float(tmp_path):
    plan = plan_latchup(make_device(tmp_path, *POWER, "3,4: {type: input, shorted: yes}", "5: {type: input}"))
    assert plan.levels(by_name(plan)["pin 3 +100 mA, inputs high"]) == {"5": 5}


def test_an_exempt_supply_is_powered_but_not_stressed(tmp_path):
    plan = plan_latchup(
        make_device(tmp_path, *POWER, "3: {name: VPP, type: supply, vmax: 7 V, exempt: fuses}")
    )
    assert [supply.name for supply in plan.supplies] == ["VDD", "VPP"]
    assert {pulse.supply for pulse in plan.pulses} == {"VDD"}
    assert "fuses" in plan.exemptions[-1].reason


def test_trigger_steps_rise_and_keep_their_names(cli):
    one = cli("pins", "latchup", DEMO16, "--json").json
    four = cli("pins", "latchup", DEMO16, "--triggers", "200mA,50 mA, 0.1 A,150mA", "--json").json
    assert one["pulses"] == len(one["combinations"]) == four["pulses"] == 9 * 2 * 2 + 2 * 2
    names = {pulse["name"] for pulse in four["combinations"]}
    assert four["total_pulses"] == len(names) == 4 * 36 + 4
    assert names > {pulse["name"] for pulse in one["combinations"]}
    sizes = [abs(pulse["trigger"]) for pulse in four["combinations"][:-4]]
    assert sizes == [size for size in (0.05, 0.1, 0.15, 0.2) for _ in range(36)]
    assert [pulse["clamp"] for pulse in one["combinations"][-2:]] == [0.105, 0.112]


@pytest.mark.parametrize("triggers", ["100", "100 A", "-100 mA", "5 V", "", [], math.nan, [100]])
def test_bad_triggers(triggers):
    with pytest.raises(InputError, match=r"[Tt]rigger"):
        plan_latchup_pins(DEMO16, triggers=triggers)


@pytest.mark.parametrize(
    ("pins", "message"),
    [
        (["3: {type: supply}"], "pin 3: latch-up needs the maximum operating voltage"),
        (["3: {type: supply, vmax: 3 V, msv: 3 V}"], "pin 3: the msv"),
        (["3: {type: supply, vmax: 3 V, power_up: 1}"], "pin 1: supply VDD has no power_up"),
        (["3: {type: supply, vmax: 3 V}", "4: {type: input}"], "pin 4: its logic high is ambiguous"),
        (["3: {type: supply, vmax: -5 V}", "4: {type: input}"], "pin 4: the part has a negative supply"),
        (["3: {type: analog}"], "pin 3: latch-up needs its direction"),
        (["3: {type: input, vmin: 6 V}"], "pin 3: vmax must be above"),
        (["3: {type: input, msv: 4 V}"], "pin 3: an MSV of 4 V leaves no room"),
        (["3: {type: in, shorted: a}", "4: {type: in, shorted: a, hold: low}"], "pin 4: it is shorted"),
    ],
)
def test_nothing_is_guessed(cli, tmp_path, pins, message):
    path = write_device(tmp_path, *POWER, *pins)
    outcome = cli("pins", "latchup", path)
    assert outcome.status == 2 and f"part.yaml, {message}" in outcome.err
    assert cli("pins", "hbm", path).status == 0
