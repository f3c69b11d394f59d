import re
from itertools import permutations

import pytest
from pin_maps import DEMO16, POWER, make_device, write_device

from stressbench import InputError
from stressbench.readers.device_file import read_device
from stressbench.standards.hbm_pins import plan_hbm

# Table 3-5 of the NCS module: terminal B, and the pins that go on terminal A.
PUBLISHED = {
    (1, 14): [4, 5, 2, 3],
    (4,): [1, 5, 14, 2, 3, 7, 8, 9, 10, 11, 15, 16],
    (5,): [1, 4, 14, 7, 8, 9, 10, 11],
    (2,): [3],
    (3,): [2],
    (9,): [10],
    (10,): [9],
}
CASES = {
    56: lambda text: text,
    60: lambda text: text.replace("supplies: [VSS]", "supplies: [VDD1, VSS]"),
    88: lambda text: re.sub(r", (supplies: \[.*?\]|pair: \d+|differential: \d+)", "", text),
}


def wiring(plan):
    return {(pulse.terminal_a, pulse.terminal_b) for pulse in plan.combinations}


def test_demo16_is_the_published_table(cli):
    plan = cli("pins", "hbm", DEMO16, "--json").json
    found = [
        (int(c["terminal_a"]), tuple(map(int, plan["terminals"][c["terminal_b"]])), c["polarity"])
        for c in plan["combinations"]
    ]
    expected = [
        (a, b, sign) for b, pins in PUBLISHED.items() for a in pins for sign in ("positive", "negative")
    ]
    assert sorted(found) == sorted(expected)
    assert [exemption["pin"] for exemption in plan["exemptions"]] == ["6", "12", "13"]
    assert "15, 16" in plan["notes"][0]


@pytest.mark.parametrize("pulses", CASES)
@pytest.mark.parametrize(("polarity", "fewer"), [("both", 0), ("positive", 8), ("negative", 8)])
def test_the_three_cases(cli, tmp_path, pulses, polarity, fewer):
    path = tmp_path / "part.yaml"
    path.write_text(CASES[pulses](DEMO16.read_text("utf-8")), "utf-8")
    plan = cli("pins", "hbm", path, "--supply-polarity", polarity, "--json").json
    assert plan["pulses"] == len({c["name"] for c in plan["combinations"]}) == pulses - fewer
    kept = {c["polarity"] for c in plan["combinations"] if c["rule"] == "supply to supply"}
    assert kept == ({polarity} if fewer else {"positive", "negative"})


def test_without_pairs_a_signal_meets_all_others_but_those_shorted_to_it(tmp_path):
    pins = ["3, 4: {type: io, shorted: pad}", "5: {type: input}", "6: {type: nc}", "7: {type: output}"]
    plan = plan_hbm(make_device(tmp_path, *POWER, *pins))
    tied = {c.terminal_a: c.terminal_b for c in plan.combinations if c.rule == "signal to signals"}
    assert tied == {"3": ("5", "7"), "4": ("5", "7"), "5": ("3", "4", "7"), "7": ("3", "4", "5")}


@pytest.mark.parametrize(("last", "top"), [("3", ""), ("3-4", "pairs_known: true")])
def test_a_lone_signal_or_a_part_known_to_have_no_pairs_meets_only_supplies(tmp_path, last, top):
    plan = plan_hbm(make_device(tmp_path, *POWER, f"{last}: {{type: io}}", top=top))
    assert {b for _, b in wiring(plan)} == {("1",), ("2",)}


def test_a_signal_meets_every_ground_unless_it_names_one(tmp_path):
    pins = [
        "3: {name: AGND, type: gnd}",
        "4: {type: in, supplies: VDD}",
        "5: {type: in, supplies: [VDD, AGND]}",
    ]
    found = wiring(plan_hbm(make_device(tmp_path, *POWER, *pins, top="pairs_known: true")))
    assert {b for a, (b,) in found if a == "4"} == {"1", "2", "3"}
    assert {b for a, (b,) in found if a == "5"} == {"1", "3"}


def test_a_discrete_gets_all_pairs(tmp_path):
    plan = plan_hbm(make_device(tmp_path, "G,D,S: {type: signal}", "4: {type: nc}", top="discrete: true"))
    assert wiring(plan) == {(a, (b,)) for a, b in permutations("GDS", 2)}
    assert len(plan.combinations) == 12


def test_all_pairs_are_for_fewer_than_ten_pins(cli, tmp_path):
    nine = write_device(tmp_path, *POWER, "3-9: {type: io}")
    assert cli("pins", "hbm", nine, "--all-pairs", "--json").json["pulses"] == 9 * 8 * 2
    ten = cli("pins", "hbm", write_device(tmp_path, *POWER, "3-10: {type: io}"), "--all-pairs")
    assert ten.status == 2 and "fewer than 10" in ten.err


def test_all_pairs_never_pulse_into_a_short(tmp_path):
    device = make_device(tmp_path, "1,2: {type: signal, shorted: drain}", "3: {type: signal}")
    assert wiring(plan_hbm(device, all_pairs=True)) == {
        ("1", ("3",)),
        ("2", ("3",)),
        ("3", ("1",)),
        ("3", ("2",)),
    }


def test_clones_are_sampled_by_seed(tmp_path):
    pins = ["D1-D200: {type: io, clone: bus}", "E1-E30: {type: io, clone: few}", "F1: {type: input}"]
    device = make_device(tmp_path, *POWER, *pins)

    def stressed(**options):
        plan = plan_hbm(device, **options)
        pins = {pulse.terminal_a for pulse in plan.combinations}
        assert pins ^ {exemption.pin for exemption in plan.exemptions} == set(device.by_number)
        return pins

    sample = stressed(sample_clones=True, seed=1)
    assert [sum(pin[0] == row for pin in sample) for row in "DEF"] == [30, 30, 1]
    assert sample == stressed(sample_clones=True, seed=1) != stressed(sample_clones=True, seed=2)
    assert len(stressed()) == 233


def test_output_grows_in_step_with_the_pins(cli, tmp_path):
    sizes = []
    for count in (500, 2000):
        path = write_device(tmp_path, *POWER, f"A1-A{count}: {{type: io}}")
        outcome = cli("pins", "hbm", path, "--json")
        assert outcome.json["pulses"] == 4 + count * 6
        sizes.append(len(outcome.out))
    assert sizes[1] < 4.2 * sizes[0]
    assert len(cli("pins", "hbm", path).out) < 4000


@pytest.mark.parametrize(
    ("pins", "options", "message"),
    [
        (["1-3: {type: io}"], {}, "discrete: true"),
        (["1-3: {type: ground}"], {}, "no two separate nodes"),
        (POWER, {"supply_polarity": "postive"}, "Did you mean 'positive'"),
        ([*(f"{n}: {{type: supply}}" for n in range(30)), "A1-A9000: {type: io}"], {}, "past the limit"),
    ],
)
def test_refusals(tmp_path, pins, options, message):
    with pytest.raises(InputError, match=message):
        plan_hbm(make_device(tmp_path, *pins), **options)


def test_cdm_takes_every_connected_pin():
    assert [int(pin.number) for pin in read_device(DEMO16).connected] == [*range(1, 6), *range(7, 17)]
