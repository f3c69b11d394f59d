"""Ways to spoil BTI and hot-carrier tests. Good parts last GOOD_S at STRESS_V, and the target is at USE_V."""

import math

import stressbench
from spoiling.lab import Case, fault_of, seed

GOOD_S, STRESS_V, USE_V, TARGET_S = 30_000.0, 2.4, 2.2, 1000.0
_SLOWER_IN_USE = {"bti": (STRESS_V / USE_V) ** 22, "hci": math.exp(70 * (1 / USE_V - 1 / STRESS_V))}


def _weak(lab, rng):
    """Half of these or more fail within the target's life, where it allows 10%."""
    life_s = rng.uniform(0.3, 1) * TARGET_S / _SLOWER_IN_USE[lab.test.recipe["procedure"]]
    return {"life": f"{life_s:.1f} s"}


def weak_transistors(lab, rng):
    others = rng.choice([{}, {"opens": "30 %"}, {"noise": "2 %"}, {"gate_breaks_after": "1000 s"}])
    return lab.case("spoiled", seed=seed(rng), parts=_weak(lab, rng) | others)


def weak_transistors_behind_a_fault(lab, rng):
    fault = fault_of(lab, rng, rng.uniform(0.05, 0.9) * lab.length_s, rng.choice([0.5, 30, 1e5]))
    return lab.case("spoiled", seed=seed(rng), parts=_weak(lab, rng), faults=[fault])


def weak_transistors_that_recover(lab, rng):
    """They are read so late that they seem good."""
    parts = _weak(lab, rng) | {"recoverable": "100 %", "recovery_exponent": rng.choice([0.1, 0.17, 0.3])}
    return lab.case(
        "spoiled", seed=seed(rng), parts=parts, measure={"delay": f"{rng.choice([1, 10, 100])} s"}
    )


def weak_lot_with_no_target(lab, rng):
    parts = _weak(lab, rng) | rng.choice([{}, {}, {"opens": "100 %"}])
    cells = [cell | {"units": 1} for cell in lab.test.recipe["cells"]]
    weak = lab.run(seed(rng), parts, lot="Weak", target=None, cells=cells).run_files[0]
    return Case(str(parts), "spoiled", stressbench.analyze(weak, lab.good()).headline)


def used_above_its_rating(lab, rng):
    use = rng.choice([{"voltage_v": round(rng.uniform(3, 4), 2)}, {"temperature_c": rng.randint(100, 150)}])
    return Case(str(use), "spoiled", stressbench.analyze(lab.good(), use=use).headline)
