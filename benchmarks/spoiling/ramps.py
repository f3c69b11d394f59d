"""Ways to spoil a V-ramp or J-ramp. Good parts break near 10 V, and must hold 7 V."""

from spoiling.lab import fault_of, seed

PARTS = {"beta": 3, "eta": "1 s", "at": {"voltage": "10 V", "temperature": "25 C"}, "leakage": "2 uA"}
_BOTH = {"use": {"voltage": "3.3 V"}, "pretest": {"short_above": "1 uA"}, "accept": {"voltage": "7 V"}}
V_RAMP = _BOTH | {
    "procedure": "v-ramp",
    "ramp": {"step": "0.25 V", "stop": "13 V"},
    "cells": [{"rate": "1 V/s", "units": 3}],
    "compliance": "1 mA",
    "breakdown": {"current": "100 uA"},
}
J_RAMP = _BOTH | {
    "procedure": "j-ramp",
    "ramp": {"start": "30 nA", "stop": "100 uA"},
    "cells": [{"dwell": "0.1 s", "units": 3}],
    "compliance": "19 V",
}


def _weak(rng):
    """They break near 6.3 V, hard or softly."""
    return {"eta": f"{rng.uniform(1, 1.3):.2f} us"} | rng.choice(
        [{}, {"opens": "30 %"}, {"soft_breakdowns": "100 %", "soft_life": 1e6}]
    )


def breaks_early(lab, rng):
    return lab.case("spoiled", seed=seed(rng), parts=_weak(rng))


def breaks_early_behind_a_fault(lab, rng):
    fault = fault_of(lab, rng, rng.uniform(0.02, 0.5) * lab.length_s, rng.choice([0.05, 2, 1e5]))
    return lab.case("spoiled", seed=seed(rng), parts=_weak(rng), faults=[fault])


def empty_or_shorted(lab, rng):
    return lab.case("spoiled", seed=seed(rng), parts={rng.choice(["opens", "opens", "shorts"]): "100 %"})


def ends_at_the_charge_limit(lab, rng):
    """Before 6 V."""
    limit = f"{rng.uniform(0.5, 3):.2f} mC/cm2"
    return lab.case("spoiled", seed=seed(rng), oxide={"area": "1000 um2"}, charge_limit=limit)


WAYS = {breaks_early: 6, breaks_early_behind_a_fault: 12, empty_or_shorted: 6, ends_at_the_charge_limit: 2}
