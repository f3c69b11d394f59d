"""Ways that suit every procedure. Those that reuse spoiled runs go after the ways that make them."""

import contextlib

import stressbench
from spoiling.lab import Case, roles, seed, units_of


def healthy(lab, rng):
    return lab.case("healthy", seed=seed(rng))


def cut_short(lab, rng):
    """An instrument that the test can't do without dies, and nobody resumes the run."""
    role, at = (
        roles(lab, "meter", "stress", "drain", "trigger", "tester")[-1],
        rng.uniform(0.2, 0.7) * lab.length_s,
    )
    fault = {"kind": "power-cycle", "role": role, "at": f"{at:.3f} s", "duration": "1000 h"}
    return lab.case("spoiled", faults=[fault], resume=False)


def pooled_with_a_good_run(lab, rng):
    """The good run is of another lot, or of the same units before they were spoiled."""
    if not lab.spoiled:
        return None
    what, lot = rng.choice(list(lab.spoiled)), rng.choice(["", "Other"])
    runs = rng.sample([lab.spoiled[what], lab.good(lot)], 2)
    return Case(f"{what} with lot '{lot}'", "spoiled", stressbench.analyze(*runs).headline)


def two_good_runs(lab, rng):
    runs = rng.sample([lab.good(), lab.good("Other")], 2)
    return Case("two lots", "healthy", stressbench.analyze(*runs).headline)


def failures_discounted(lab, rng):
    """Someone's word may make it a pass, but never a plain one."""
    if not lab.spoiled:
        return None
    run = lab.copy(lab.spoiled[what := rng.choice(list(lab.spoiled))])
    units, analysis = units_of(run), None
    for unit in [unit["serial"] for unit in units if unit["fate"] in ("failed", "unconfirmed")][:3]:
        with contextlib.suppress(stressbench.InputError):
            analysis = stressbench.discount_unit(run, unit, reason="Handling")
    return analysis and Case(what, "spoiled", analysis.headline)
