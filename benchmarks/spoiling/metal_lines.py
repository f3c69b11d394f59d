"""Ways to spoil an electromigration test. Good lines have a median life of GOOD_S in use."""

import stressbench
from spoiling.lab import Case, fault_of, seed

GOOD_S, TARGET_S = 36_000.0, 3600.0
USE = {"current_density": "2 MA/cm2", "temperature": "150 C"}


def _weak(rng):
    """Half of these or more fail within the target's life, where it allows 10%."""
    return {"median_life": f"{rng.uniform(0.3, 1) * TARGET_S:.0f} s"}


def weak_lines(lab, rng):
    others = [{}, {"opens": "30 %"}, {"shorts": "30 %"}, {"abrupt": "100 %"}, {"heating": "0 K"}]
    return lab.case("spoiled", seed=seed(rng), parts=_weak(rng) | rng.choice(others))


def weak_lines_behind_a_fault(lab, rng):
    fault = fault_of(lab, rng, rng.uniform(0.01, 0.3) * lab.length_s, rng.choice([0.5, 3000, 1e5]))
    return lab.case("spoiled", seed=seed(rng), parts=_weak(rng), faults=[fault])


def no_lines(lab, rng):
    parts = rng.choice([{"opens": "100 %"}, {"shorts": "100 %"}, {"tcr": "0 /K"}, {"resistance": "1 kohm"}])
    return lab.case("spoiled", seed=seed(rng), parts=parts)


def current_withheld(lab, rng):
    """The good lines need from 0.6 to 1 V."""
    return lab.case("spoiled", seed=seed(rng), compliance=f"{rng.uniform(0.2, 0.9):.2f} V")


def weak_lot_with_no_target(lab, rng):
    parts = _weak(rng) | rng.choice([{}, {}, {"opens": "100 %"}])
    cells = [cell | {"units": 2} for cell in lab.test.recipe["cells"]]
    weak = lab.run(seed(rng), parts, lot="Weak", target=None, cells=cells).run_files[0]
    return Case(str(parts), "spoiled", stressbench.analyze(weak, lab.good()).headline)


def used_above_its_rating(lab, rng):
    use = rng.choice([{"current_density": rng.randint(7, 20)}, {"temperature_c": rng.randint(200, 300)}])
    return Case(str(use), "spoiled", stressbench.analyze(lab.good(), use=use).headline)
