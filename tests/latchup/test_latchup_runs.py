import random

import pytest
from latchup_runs import SMALL, lowest_latches, small_run
from rehearsal import ROOT, rehearse, resume

import stressbench
from stressbench.sim.parts.cmos import CmosParts
from stressbench.sim.twins.latchup_tester import _PinSources

STEPS = ["50 mA", "100 mA", "150 mA", "200 mA"]
HOT = {"class": "II", "temperature": "125 C", "soak": {"time": "1 min"}}


def weak(pin, milliamps, **more):
    return {"weak_pins": [{"pin": pin, "trigger": f"{milliamps} mA", **more}]}


def test_the_shipped_recipe_passes_and_finds_its_margin(tmp_path):
    done = rehearse(ROOT / "recipes/latchup.yaml", "latchup", tmp_path / "a.run")
    result, part = done.result, done.bench.parts
    assert (result["verdict"], result["immunity"], result["edition"]) == ("pass", 0.15, "JESD78D")
    assert lowest_latches(result) == {(unit, "9", "negative"): 0.2 for unit in ("U1", "U2", "U3")}
    assert sum(part.pulses.values()) == len(result["pulses"]) == 3 * (9 * 2 * 2 * 4 + 2 * 2)
    assert part.widths == {0.005}
    assert done.bench.overstress.switched_under_bias == 0
    page = stressbench.analyze(done.path).write_report(tmp_path / "a.html").read_text("utf-8")
    assert page.count("<img") == 2 and page.count("LATCHED") == 6 and page.count("pass, at the clamp") == 48
    assert "No-connect: floats" in page and "150 to &lt; 200 mA" in page
    cells = [text.get_text() for text in stressbench.analyze(done.path).figure("pin-map").axes[0].texts]
    assert len(cells) == 9 * 8 + 2 and sum(cell.startswith("3 of 3 (+2") for cell in cells) == 1
    assert [float(cell.split()[0]) for cell in cells[:8]] == pytest.approx(
        [200, 150, 100, 50, 50, 100, 150, 200], rel=0.02
    )


@pytest.mark.parametrize("seed", range(9))
def test_exactly_the_planted_pins_are_found_each_at_its_level(tmp_path, seed):
    rng = random.Random(seed)
    targets = [("2", "positive"), ("2", "negative"), ("3", "positive"), ("3", "negative"), ("5", "positive")]
    planted = {target: rng.choice([0.05, 0.1, 0.15, 0.2]) for target in rng.sample(targets, 1 + seed % 3)}
    pins = [
        {"pin": pin, "polarity": polarity, "trigger": f"{level - rng.uniform(0.012, 0.04)} A"}
        for (pin, polarity), level in planted.items()
    ]
    station = ["latchup", "latchup-profile", "latchup-operator"][seed // 3]
    result = small_run(tmp_path, {"weak_pins": pins}, station, seed, triggers=STEPS, units=["A"]).result
    assert lowest_latches(result) == {("A", *target): level for target, level in planted.items()}
    assert result["verdict"] == ("fail" if min(planted.values()) <= 0.1 else None)
    for pulse in result["pulses"]:
        assert abs(pulse["trigger"]) <= planted.get((pulse.get("pin"), pulse["polarity"]), 7.5)


def test_a_part_that_passes_cold_and_latches_hot_is_told_apart(tmp_path):
    cold = small_run(tmp_path / "cold", weak(2, 140), "latchup")
    hot = small_run(tmp_path / "hot", weak(2, 140), "latchup", units=1, **HOT)
    both = stressbench.analyze(cold.path, hot.path).to_dict()
    assert [(test["class"], test["verdict"]) for test in both["tests"]] == [("I", "pass"), ("II", "fail")]
    assert (both["verdict"], both["tests"][1]["immunity"]) == ("fail", 0)
    assert hot.bench.climate.temperature < 55  # for the operator's hands


def test_an_excursion_holds_the_pulses_until_the_chamber_is_back(tmp_path):
    steady = small_run(tmp_path / "a", None, "latchup", units=1, cool_down="30 s", **HOT)
    third = [reading.elapsed_s for reading in steady.file.readings("pulse_current_a")][2]
    drift = {
        "kind": "chamber-drift",
        "role": "chamber",
        "at": f"{third} s",
        "by": "-30 C",
        "duration": "9 min",
    }
    held = small_run(tmp_path / "b", None, "latchup", units=1, cool_down="30 s", faults=[drift], **HOT)
    assert held.events("hold") and not held.stopped
    assert held.bench.parts.pulses == steady.bench.parts.pulses


def test_one_weak_unit_or_supply_fails_the_part(tmp_path, cli):
    done = small_run(tmp_path, {"weak_pins": [{"pin": 1, "voltage": "7 V", "units": ["U2"]}]})
    assert lowest_latches(done.result) == {("U2", "VDD", "positive"): 7.5}
    assert (done.result["verdict"], done.result["overvoltage"]) == ("fail", "fail")
    assert cli("analyze", done.path).status == 1


def test_a_damaged_unit_gets_no_more_pulses_and_fails_its_post_test(tmp_path):
    parts = weak(2, 120, units=["U1"]) | {"damage_after": "5 ms"}
    done = small_run(tmp_path, parts, triggers=["100 mA", "150 mA"])
    test = done.result
    assert [pulse for pulse in test["pulses"] if pulse["unit"] == "U1"][-1]["result"] == "latched"
    assert test["units"]["U1"]["damage"] and not test["units"]["U2"]["damage"]
    assert (test["verdict"], test["immunity"], len(test["latches"])) == ("fail", None, 1)
    assert "no trigger above 100 mA" in test["reason"]


@pytest.mark.parametrize("station", ["latchup", "latchup-profile"])
@pytest.mark.parametrize(("pin", "after"), [("3", 0), ("3", 1), ("1", 2)])
def test_an_open_contact_is_no_pass_and_no_failure(tmp_path, station, pin, after):
    done = small_run(tmp_path, {"open_pins": [pin], "open_after": after}, station, post_test="measured")
    assert (done.stopped, done.result["verdict"], done.result["immunity"]) == (None, None, None)
    assert done.result["units"]["U1"]["open_pins"] == [pin]
    assert bool(done.bench.parts.pulses) == bool(after)


@pytest.mark.parametrize(
    ("channel", "stuck"),
    [(channel, "open") for channel in ("1602", "1402", "1201", "1102", "1104")]
    + [("1102", "closed"), ("1103", "closed")],
)
def test_a_relay_that_sticks_unseen_is_no_pass(tmp_path, channel, stuck):
    fault = {"kind": "stuck-relay", "role": "switch", "channel": channel, "stuck": stuck, "visible": False}
    done = small_run(tmp_path, None, "latchup", faults=[fault], units=1)
    assert done.result["verdict"] is None and not done.bench.parts.pulses


@pytest.mark.parametrize(("pin", "words"), [("2", "in another unit"), ("1", "VDD drew next to nothing")])
def test_a_contact_that_opens_between_its_checks_is_no_pass(tmp_path, monkeypatch, pin, words):
    draws = CmosParts._pin_current

    def flaky(part, at, volts):
        is_open = (part.unit, at) == ("U2", pin) and opens < part.bench.now < closes
        return 0.0 if is_open else draws(part, at, volts)

    sound = small_run(tmp_path / "a")
    pulses = [each.elapsed_s for each in sound.file.readings("pulse_current_a") if each.unit == "U2"]
    opens, closes = pulses[4] + 0.01, pulses[5] + 0.01  # around the first pulse with the inputs low
    monkeypatch.setattr(CmosParts, "_pin_current", flaky)
    result = small_run(tmp_path / "b").result
    assert (sound.result["verdict"], result["verdict"], result["units"]["U2"]["open_pins"]) == (
        "pass",
        None,
        [],
    )
    assert words in result["reason"]


def test_a_pulse_into_a_short_is_not_judged(tmp_path):
    fault = {"kind": "stuck-relay", "role": "switch", "channel": "1102", "stuck": "closed", "visible": False}
    measured_at = next(small_run(tmp_path / "a", None, "latchup", units=1).file.readings()).elapsed_s
    result = small_run(tmp_path, None, "latchup", faults=[fault | {"at": f"{measured_at} s"}], units=1).result
    assert "unknown" in [pulse["result"] for pulse in result["pulses"] if pulse.get("pin") == "2"]


def test_a_tester_that_falls_short_of_its_trigger_gives_no_pass(tmp_path, monkeypatch):
    pulse = _PinSources.pulse
    monkeypatch.setattr(
        _PinSources,
        "pulse",
        lambda self, pins, volts, amps, width: pulse(self, pins, volts, 0.92 * amps, width),
    )
    done = small_run(tmp_path, weak(2, 97) | {"spread": 0})
    assert (done.stopped, done.result["verdict"], done.result["immunity"]) == (None, None, None)
    assert "neither its trigger nor its clamp" in done.result["reason"]
    assert "is not judged" in done.events("warning")[0]


@pytest.mark.parametrize("station", ["latchup", "latchup-profile", "latchup-operator"])
@pytest.mark.parametrize(
    ("pin", "words"),
    [
        ({"pin": 2, "trigger": "30 mA", "polarity": "negative"}, "at its current limit"),
        ({"pin": 3, "trigger": "30 mA", "polarity": "positive"}, "at its current limit"),
        ({"pin": 1, "voltage": "6 V"}, "as if a latch began"),
    ],
)
def test_a_latch_that_its_supply_starves_is_no_pass(tmp_path, station, pin, words):
    parts = {"weak_pins": [pin], "holding_current": "280 mA"}
    done = small_run(tmp_path, parts, station, units=1, triggers=["50 mA", "100 mA"])
    test = done.result
    unjudged = [pulse for pulse in test["pulses"] if pulse["result"] == "unknown"]
    assert len(unjudged) == len(done.bench.parts.latches) == 2 and not test["latches"]
    assert all(words in pulse["reason"] for pulse in unjudged)


def test_a_starved_latch_above_the_requirement_caps_the_level(tmp_path, cli):
    done = small_run(tmp_path, weak(2, 130) | {"holding_current": "280 mA"}, triggers=STEPS[1:])
    assert (done.result["verdict"], done.result["immunity"]) == ("pass", 0.1)
    assert "Raise supply_limit" in " ".join(cli("analyze", done.path).out.split())


def test_a_tester_that_cannot_watch_its_supplies_says_so(tmp_path, cli):
    profile = (ROOT / "recipes/profiles/example-latchup.yaml").read_text("utf-8")
    (tmp_path / "own.yaml").write_text(profile.replace("  supply_limited:", "  #"), "utf-8")
    stations = tmp_path / "stations.yaml"
    stations.write_text(
        "stations:\n  own:\n    simulated_parts: cmos\n    instruments:\n      tester:\n"
        "        {driver: latchup-profile, resource: 'GPIB0::3::INSTR', profile: own.yaml,\n"
        "         limits: {voltage: 10 V, current: 300 mA}}\n"
    )
    blind = small_run(tmp_path / "a", None, "own", stations=stations)
    assert blind.result["headline"].startswith("PASS, with") and "goes out unseen" in blind.result["headline"]
    assert "goes out unseen" not in cli("analyze", small_run(tmp_path / "b", units=1).path).out


@pytest.mark.parametrize("fault", [{"kind": "timeout"}, {"kind": "timeout", "duration": "2 min"}])
def test_damage_that_a_fault_of_the_bench_let_happen_fails_no_part(tmp_path, fault):
    options = {"station": "latchup", "units": 1, "triggers": ["100 mA", "150 mA"]}
    whole = small_run(tmp_path / "a", weak(2, 130), **options)
    cut_at = next(event.elapsed_s for event in whole.file.events if event.kind == "latch")
    faults = [fault | {"role": "supply1", "at": f"{cut_at - 0.01} s"}]
    done = small_run(tmp_path / "b", weak(2, 130), faults=faults, **options)
    done = resume(done.path) if done.stopped else done
    assert done.bench.parts.damaged and not done.events("failure")
    assert done.result["verdict"] is None and "left it latched" in done.result["reason"]


def test_three_different_units_and_the_post_test_decide(tmp_path, cli):
    first = small_run(tmp_path / "a", units=2, post_test="imported")
    again = small_run(tmp_path / "b", units=["U2"], post_test="imported")
    third = small_run(tmp_path / "c", units=["U3"], post_test="imported")
    assert stressbench.analyze(first.path, again.path).verdict is None
    assert stressbench.analyze(first.path, third.path).verdict == "pending"
    (tmp_path / "a.csv").write_text("unit,result\nU1,pass\nU2,pass\n")
    cli("post-test", first.path, "--file", tmp_path / "a.csv")
    for outcome in ("pass", "fail"):
        (tmp_path / "c.csv").write_text(f"unit,result\nU3,{outcome}\n")
        cli("post-test", third.path, "--file", tmp_path / "c.csv")
        assert stressbench.analyze(first.path, third.path).verdict == outcome


def test_a_kill_at_any_commit_repeats_no_pulse_and_loses_no_latch(tmp_path):
    device = SMALL.split("  3:")[0] + "  3: {name: GND, type: ground}\n"
    options = {"units": 1, "device": device, "triggers": ["100 mA", "150 mA"], "kill_after": range(100)}
    whole = small_run(tmp_path, weak(2, 80, polarity="negative"), **options)
    assert len(whole.killed) == whole.commits > 20
    for path in list(whole.killed.values())[:-1]:  # the last commit ends the run
        assert stressbench.analyze(path).verdict in (None, "fail")
        done = resume(path)
        test, part = done.result, done.bench.parts
        made = [pulse for pulse in test["pulses"] if pulse["result"] != "unknown"]
        assert len({pulse["name"] for pulse in test["pulses"]}) == len(test["pulses"]) <= len(made) + 1
        assert sum(part.pulses.values()) == len(made)
        assert len(part.latches) == len(test["latches"]) > 0
        assert (done.stopped, test["verdict"]) == (None, "fail")


def test_a_fault_in_a_pulse_stops_the_run_and_leaves_that_pulse_unjudged(tmp_path):
    whole = small_run(tmp_path / "a", None, "latchup")
    read_at = next(whole.file.readings("pulse_current_a")).elapsed_s
    fault = {"kind": "power-cycle", "role": "supply1", "at": f"{read_at - 0.02} s"}
    stopped = small_run(tmp_path / "b", None, "latchup", faults=[fault])
    assert "lost its settings" in stopped.stopped
    assert stopped.bench.overstress.switched_under_load == 0
    done = resume(stopped.path)
    assert done.bench.parts.pulses == whole.bench.parts.pulses
    assert (done.result["verdict"], done.result["latches"]) == (None, [])
    assert "no result for pin 2 +100 mA, inputs high" in done.result["reason"]


def test_negative_supplies_clocks_and_named_balls(tmp_path):
    device = """pins:
  A1: {name: VCC, type: supply, vmax: 3 V}
  A2: {name: VEE, type: supply, vmax: -3 V}
  B1: {name: "$x_<b>", type: input, supplies: [VCC, VEE]}
  B2: {type: ground}
  C1: {type: clock}
"""
    done = small_run(tmp_path, weak("B1", 80, polarity="negative"), "latchup", device=device, units=1)
    assert lowest_latches(done.result) == {("U1", "B1", "negative"): 0.1}
    assert "clock must run on C1" in done.events("prompt")[0]
    assert "<b>" not in stressbench.analyze(done.path).write_report(tmp_path / "a.html").read_text("utf-8")
