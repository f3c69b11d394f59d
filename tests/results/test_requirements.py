"""Rules that mutants of the verdict code (benchmarks/mutate_verdicts.py) showed to be untested."""

from dataclasses import replace

import pytest
from latchup_runs import small_run
from small_boards import RECIPE, burn

import stressbench
from stressbench.procedures.catalogue import read_recipe
from stressbench.procedures.common.life_target import despite_gaps
from stressbench.procedures.life_test.outcomes import Study
from stressbench.procedures.life_test.readout_checks import readout_window
from stressbench.procedures.life_test.recipe import SteadyRecipe
from stressbench.procedures.life_test.stress_checks import stress_requirements
from stressbench.procedures.tddb.recipe import Target
from stressbench.results.pooling import join_units, pooling_warnings
from stressbench.results.unit_record import UnitRecord
from stressbench.runfile.reader import RunFile

SHORT = {"readouts": None, "duration": "1 h", "lots": None, "units": "units.csv"}


@pytest.fixture(scope="module")
def two_runs(tmp_path_factory):
    """Of the same four units, under plans for two and for three."""
    folder = tmp_path_factory.mktemp("two")
    (folder / "units.csv").write_text("Serial\nS1\nS2\nS3\nS4\n", "utf-8")
    return [burn(folder, name=f"{n}.run", sampling={"units": n}, **SHORT).path for n in (2, 3)]


def test_units_that_went_through_two_plans_are_held_to_the_larger_sample(two_runs):
    assert stressbench.analyze(*two_runs).requirements[0].name.endswith("no failure in 3")


@pytest.mark.parametrize(
    ("changes", "place", "least", "missing"),
    [
        ({"monitor": None}, ("core1", "supply_v"), 1.31, []),
        ({}, ("core1", "supply_v"), 1.2, ["Bias: core 1.32 V, io 2 V"]),
        ({"procedure": "htrb"}, ("S2", "current_a"), 0.0, ["Every unit under bias"]),
    ],
)
def test_one_low_reading_leaves_the_bias_in_doubt(two_runs, changes, place, least, missing):
    run = RunFile(two_runs[0])
    study = Study(run, read_recipe(run.document("recipe")).recipe.model_copy(update=changes))
    study.measured[place] = study.measured[place]._replace(least=least)
    assert [one.name for one in stress_requirements(study) if one.status == "missing"] == missing


@pytest.mark.parametrize(
    ("first", "fate"), [("passed", "unconfirmed"), ("pulled", "pulled"), ("discounted", "discounted")]
)
def test_only_a_unit_that_had_passed_is_unconfirmed_if_bad_at_its_next_run(two_runs, first, fate):
    before = UnitRecord(run=RunFile(two_runs[0]), serial="S1", fate=first, exposure=1.0)
    later = replace(before, run=RunFile(two_runs[1]), fate="rejected", exposure=0.0)
    assert [unit.fate for unit in join_units([before, later])] == [fate]
    assert pooling_warnings([before, later]) and not pooling_warnings([before, replace(later, serial="S2")])


@pytest.mark.parametrize(("volts", "hours"), [(10, 168), (12, 96), (-12, 96)])
def test_an_htol_above_10_volts_has_a_shorter_window(volts, hours):
    rails = [{"name": "core", "voltage": f"{volts} V", "current_limit": "1 A"}]
    assert readout_window(SteadyRecipe.model_validate(RECIPE | {"rails": rails}))[0] == hours * 3600


def test_a_target_is_missing_if_nothing_can_be_fitted_without_the_doubtful_time():
    assert despite_gaps(Target.model_validate({"life": "1 h", "failed": "1 %"}), None).status == "missing"


def test_a_latch_up_test_below_100_milliamps_is_no_plain_pass(tmp_path):
    headline = small_run(tmp_path, triggers=["50 mA"], required="50 mA").result["headline"]
    assert headline.startswith("PASS, with reservations: The recipe requires only ±50 mA")


def test_every_required_latch_is_counted_in_the_verdicts_line(tmp_path):
    result = small_run(
        tmp_path, {"weak_pins": [{"pin": 2, "polarity": "negative", "trigger": "60 mA"}]}
    ).result
    assert f"and {len(result['latches']) - 1} more of the required pulses latched" in result["headline"]
