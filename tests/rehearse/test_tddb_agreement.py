"""Direct draws against full dry runs: through the drivers, the method, the run file and `analyze`."""

import random

import numpy as np
import pytest
from rehearsal import STATIONS, edited

import stressbench
from stressbench.core.documents import Document
from stressbench.procedures.catalogue import read_recipe
from stressbench.rehearsal.tddb.draws import Setup, as_table
from stressbench.rehearsal.tddb.outcomes import LIFE, Design, assess
from stressbench.sim.parts.oxide import OxideSettings, make_capacitor

PARTS = {"beta": 1.5, "eta": "30 min", "at": {"voltage": "7 V", "temperature": "200 C"}, "opens": "10 %"}
SOFT = PARTS | {"soft_breakdowns": "70 %", "soft_life": 0.5}
QUICK_OVEN = {"time_constant": "5 s", "rate": "300 C/min", "load_lag": "0 s"}
SLACK_S = 15  # what the bench spends on readouts


def study(folder, parts, cells, **changes):
    keys = {"readouts": {"spacing": "linear", "count": 4}, "soak": {"tolerance": "0.3 C", "time": "1 min"}}
    cells = [dict(zip(("voltage", "temperature", "units", "duration"), cell, strict=True)) for cell in cells]
    simulation = {"parts": parts, "chamber": QUICK_OVEN}
    return edited("tddb.yaml", folder, simulation=simulation, cells=cells, **keys | changes)


def dry_run(path, station, seed):
    out = path.with_name(f"{seed}.run")
    return stressbench.run(
        path, station, stations=STATIONS, dry_run=True, seed=seed, out=out, quiet=True
    ).to_dict()


def both_ways(path, seed):
    """A dry run's result, and the rehearsal's account of the very same parts."""
    document = Document.read(path)
    recipe = read_recipe(document).recipe
    setup = Setup(recipe, document.validate(OxideSettings, "simulation", "parts"), 25.0, 20)
    fates = []
    for number, cell in enumerate(recipe.cells):
        parts = [make_capacitor(setup.parts, random.Random(f"{seed}/part/{n}")) for n in recipe.names(number)]
        fates.append(setup.observe(cell, as_table(parts, cell.units), np.random.default_rng(0)))
    return dry_run(path, "tddb", seed), fates, assess(Design(setup), recipe.cells, fates, 0.9)


def failure_intervals(folder, parts, breakdown):
    """Each failure's, as drawn and as seen. The units that fail, survive or are screened must be the same."""
    path = study(folder, parts, [("7 V", "200 C", 10, "40 min")], breakdown={"current": "10 uA"} | breakdown)
    result, (fates,), _ = both_ways(path, 3)
    states = np.where(fates.screened[0], "open", np.where(fates.failed[0], "failed", "survived"))
    assert list(states) == [unit["state"] for unit in result["units"]]
    seen = [(u["good_until_h"], u["failed_by_h"]) for u in result["units"] if u["state"] == "failed"]
    assert len(seen) >= 3
    return np.column_stack([fates.good_until[0], fates.failed_by[0]])[fates.failed[0]], 3600 * np.array(seen)


@pytest.mark.parametrize(
    ("parts", "breakdown", "timed"),
    [
        (PARTS, {}, True),
        (SOFT, {}, True),  # only the hard breakdown that follows is seen
        (SOFT, {"step": 10}, True),
        (SOFT | {"soft_noise": "30 %"}, {"noise": "8 %", "samples": 12}, False),
    ],
)
def test_each_unit_meets_the_same_fate(tmp_path, parts, breakdown, timed):
    drawn, seen = failure_intervals(tmp_path, parts, breakdown)
    assert drawn == pytest.approx(seen, abs=SLACK_S, rel=0.01)
    assert (np.diff(drawn).max() < 60) == timed


def test_a_step_too_small_for_the_bus_to_show_is_found_at_a_readout(tmp_path):
    drawn, seen = failure_intervals(tmp_path, SOFT | {"soft_step": 1.5, "soft_noise": "1 %"}, {"step": 1.3})
    assert np.diff(drawn).max() > 60 and np.diff(seen).max() > 60
    # The real bus grows more sensitive as units leave it, so its intervals can be the narrower ones.
    assert (drawn[:, 0] <= seen[:, 0] + SLACK_S).all() and (seen[:, 1] <= drawn[:, 1] + SLACK_S).all()


@pytest.mark.parametrize(("seed", "verdict"), [(1, "fail"), (2, "pass")])
def test_the_same_parts_give_the_same_bounds_and_verdict(tmp_path, seed, verdict):
    path = study(
        tmp_path,
        PARTS | {"beta": 3},
        [("7 V", "200 C", 5, "1 h"), ("7 V", "185 C", 5, "2 h"), ("6.8 V", "200 C", 5, "2 h")],
        use={"voltage": "6.5 V", "temperature": "175 C"},
        target={"life": "1.6 h", "failed": "10 %", "area": "2 mm2"},
    )
    result, _, outcomes = both_ways(path, seed)
    found = result["life"]["parameters"] | {LIFE: result["life"]["area"]["quantiles"]["B10"]}
    for name in ("beta", "temperature_c", "voltage_v", LIFE):
        assert outcomes.estimates[name][0] == pytest.approx(list(found[name].values()), rel=0.03, abs=0.03)
    assert result["verdict"] == verdict
    assert outcomes.verdicts == {"met" if verdict == "pass" else "failed": 1}


def test_many_dry_runs_fall_where_the_rehearsal_says(tmp_path):
    parts = {"beta": 1, "eta": "10 min", "at": {"voltage": "7 V", "temperature": "25 C"}, "shorts": "15 %"}
    cells = [{"voltage": "7 V", "units": 4, "duration": "5 min"}]
    path = edited("tddb-quick.yaml", tmp_path, cells=cells, readouts=["1 min"], simulation={"parts": parts})
    expected = stressbench.rehearse(path, runs=400).to_dict()
    runs = [dry_run(path, "probe", seed) for seed in range(30)]
    failures = [sum(unit["state"] == "failed" for unit in run["units"]) for run in runs]
    assert np.mean(failures) == pytest.approx(
        expected["failures"]["mean"], abs=2.5 * np.std(failures) / 30**0.5
    )
    assert np.mean([run["life"] is None for run in runs]) == pytest.approx(
        expected["no_fit_chance"], abs=0.17
    )
