"""Ways to spoil TDDB, latch-up and ESD tests.

A fault of the bench is planted together with parts that ought to fail, so no PASS is right, whatever the
bench then does.
"""

import math

import stressbench
from spoiling.lab import Case, fault_of, seed

GOOD_ETA_S, BETA, GAMMA, STRESS_V, USE_V, TARGET_S = 3600.0, 2.0, 3.5, 7.0, 6.5, 300.0


def _weak_oxide(rng):
    """From 30 to 90% of these fail within the target's life, where it allows 10%."""
    eta_in_use = TARGET_S / (-math.log(1 - rng.uniform(0.3, 0.9))) ** (1 / BETA)
    return {"eta": f"{eta_in_use * math.exp(-GAMMA * (STRESS_V - USE_V)):.2f} s"}


def weak_oxide(lab, rng):
    others = rng.choice([{}, {"opens": "30 %"}, {"soft_breakdowns": "100 %", "soft_life": 100}])
    return lab.case("spoiled", seed=seed(rng), parts=_weak_oxide(rng) | others)


def weak_oxide_behind_a_fault(lab, rng):
    fault = fault_of(lab, rng, rng.choice([1, rng.uniform(20, 400)]), rng.choice([300, 1e5]))
    return lab.case("spoiled", seed=seed(rng), parts=_weak_oxide(rng), faults=[fault])


def weak_lot_with_no_target(lab, rng):
    """So it fails nothing alone. It is pooled with a good lot, whose target it misses."""
    parts = _weak_oxide(rng) | rng.choice([{}, {}, {"opens": "100 %"}, {"shorts": "100 %"}])
    cells = [cell | {"units": rng.choice([2, 6])} for cell in lab.test.recipe["cells"]]
    weak = lab.run(seed(rng), parts, lot="Weak", target=None, cells=cells).run_files[0]
    return Case(f"{parts} {cells}", "spoiled", stressbench.analyze(weak, lab.good()).headline)


def areas_disagree(lab, rng):
    """A hundred times the area lasts as long, where β says a tenth as long."""
    cells = lab.test.recipe["cells"]
    areas = {"oxide": {"area": "1 um2"}, "cells": [*cells, cells[0] | {"area": "100 um2"}]}
    return lab.case("spoiled", seed=seed(rng), parts={"area_exponent": 0, "leakage": "0.5 nA"}, **areas)


def used_above_its_rating(lab, rng):
    """At 7.75 V or more, over 70% of the good oxide fails within the target's life."""
    volts = round(rng.uniform(7.75, 12), 2)
    analysis = stressbench.analyze(lab.good(), use={"voltage_v": volts})
    return Case(f"{volts} V", "spoiled", analysis.headline)


def _latching_pin(rng):
    """The recipe requires 100 mA, and 7.5 V on the supply."""
    signal = {"pin": rng.choice("23"), "trigger": f"{rng.randint(30, 90)} mA"}
    signal["polarity"] = rng.choice(["positive", "negative"])
    pin = rng.choice([signal, signal, {"pin": "1", "voltage": f"{rng.uniform(5.5, 7):.2f} V"}])
    return {"weak_pins": [pin | {"units": [f"U{rng.randint(1, 3)}"]}]}


def pin_latches(lab, rng):
    return lab.case("spoiled", seed=seed(rng), parts=_latching_pin(rng))


def pin_latches_behind_a_fault(lab, rng):
    fault = fault_of(lab, rng, rng.uniform(0.1, 0.9) * lab.length_s, rng.choice([0.5, 1e5]))
    return lab.case("spoiled", seed=seed(rng), parts=_latching_pin(rng), faults=[fault])


def pin_makes_no_contact(lab, rng):
    return lab.case("spoiled", parts={"open_pins": [rng.choice("123")], "open_after": rng.randint(0, 3)})


def _zapped_pin(lab, rng):
    """It fails well below the target, on every unit or on one of those that are tested there."""
    target = float(lab.test.recipe["target"].split()[0])
    pin = {rng.choice("23"): f"{target * rng.uniform(0.3, 0.85):.0f} V"}
    return rng.choice([{"weak_pins": pin}, {"weak_units": {f"U{rng.randint(1, 3)}": pin}}])


def pin_is_weak(lab, rng):
    return lab.case("spoiled", seed=seed(rng), parts=_zapped_pin(lab, rng), retest=rng.random() < 0.5)


def pin_is_weak_behind_a_fault(lab, rng):
    target = float(lab.test.recipe["target"].split()[0])
    fault = fault_of(lab, rng, rng.uniform(0.1, 0.9) * lab.length_s, rng.choice([0.5, 1e5]), ("tester",))
    parts = {"weak_pins": {rng.choice("23"): f"{target * 0.8:g} V"}}
    return lab.case("spoiled", seed=seed(rng), parts=parts, faults=[fault])


def _faulty_tester(rng):
    """Each is well past the limits of both JS-001 and JS-002, or is a pulse that neither allows."""
    return rng.choice(
        [
            {"voltage": f"{rng.choice([rng.randint(40, 70), rng.randint(135, 200)])} %"},
            {"capacitance": f"{rng.choice([rng.randint(20, 35), rng.randint(280, 400)])} %"},
            {"inductance": f"{rng.randint(1000, 2000)} %"},
            {"missed_pulses": [rng.randint(1, 2)]},
            {"weak_pulses": {rng.randint(1, 2): f"{rng.randint(10, 60)} %"}},
            {"extra_pulse": {"size": f"{rng.choice([-1, 1]) * rng.randint(60, 100)} %", "delay": None}},
        ]
    )


def tester_is_faulty(lab, rng):
    tester = _faulty_tester(rng)
    if extra := tester.get("extra_pulse"):  # within the record
        is_hbm = lab.test.recipe["procedure"] == "hbm-verify"
        extra["delay"] = f"{rng.uniform(200, 700) if is_hbm else rng.uniform(2, 4):.1f} ns"
    return lab.case("spoiled", seed=seed(rng), parts={"tester": tester})


def tester_is_faulty_behind_a_fault(lab, rng):
    fault = fault_of(
        lab, rng, rng.uniform(0.1, 0.9) * lab.length_s, rng.choice([0.5, 1e5]), ("tester", "scope")
    )
    tester = {"voltage": f"{rng.randint(40, 70)} %"}
    return lab.case("spoiled", seed=seed(rng), parts={"tester": tester}, faults=[fault])
