"""Cycled bias, JESD22-A104F's soaks, storage's band, screens, and JESD74's early life."""

import numpy as np
import pytest
from rehearsal import STATIONS, edited, rehearse
from small_boards import CYCLING, HOUR, burn, recipe, station

import stressbench
from stressbench.analysis.failure_rate import Evidence, early_life_ppm
from stressbench.core.errors import InputError
from stressbench.procedures.life_test.recipe import Sampling
from stressbench.runfile.reader import RunFile

SHORT = {"duration": "2 h", "readouts": None}
HAST = SHORT | {"procedure": "hast", "temperature": "130 C", "humidity": "85 %", "use": None}
STORAGE = SHORT | dict.fromkeys(("temperature", "rails", "monitor", "use")) | {"procedure": "hts"}


def requirement(result, words):
    return next(one for one in result["requirements"] if words in one["name"])


def test_jesd74a_annex_a():
    """2 of 3,000 fail in 48 h, at a factor of 238.5. It prints 90 FIT and 792 ppm."""
    evidence = Evidence(2, 3000 * 48, 238.5)
    assert round(evidence.bound(0.6)) == 90
    assert early_life_ppm([evidence], 3000, 8760, 0.6) == pytest.approx(792, abs=0.5)
    assert early_life_ppm([Evidence(2, 3000 * 48, 237.8)], 3000, 8760, 0.6, 0.4) == pytest.approx(
        931, abs=0.6
    )


def test_early_life_in_use_is_from_the_first_readout(tmp_path):
    """One of 12 in the first 4 h: χ²(60%, 4)/2 = 2.022, and 0.7 eV from 125 to 55 °C is a factor of 77.7."""
    result = burn(tmp_path, (2, 1, "short"), (9, 7, "short"), early_life={"period": "100 h"}).result
    in_use = result["early_life"]["in_use"]
    assert in_use["ppm_60"] == pytest.approx(1e6 * 2.022 / (12 * 4 * 77.7) * 100, rel=0.02)
    assert in_use["departures"] == ["the stress is not of 48 h to 168 h", "it has 2 lots, not 3"]
    assert result["edition"] == "JESD22-A108F"


def test_a_screen_allows_its_share_or_one_unit():
    plan = Sampling(percent_defective="5 %")
    assert plan.allowed(np.array([6, 39, 40, 60, 100, 119])).tolist() == [1, 1, 2, 3, 5, 5]


@pytest.mark.parametrize(("mode", "verdict", "functional"), [("drift", "pass", 0), ("short", "fail", 2)])
def test_functional_failures_have_a_limit_of_their_own(mode, verdict, functional, tmp_path):
    sampling = {"percent_defective": "20 %", "percent_functional": "10 %"}
    mishaps = [(2, 0.5, mode), (9, 0.5, mode)]
    result = burn(tmp_path, *mishaps, **SHORT, procedure="burn-in", lots={"A": 12}, sampling=sampling).result
    lot = result["lots"]["A"]
    assert (result["verdict"], lot["failures"], lot["functional_failures"]) == (verdict, 2, functional)
    assert (lot["failures_allowed"], lot["may_be_resubmitted"]) == (2, verdict == "fail")


def test_method_1015_brings_its_own_allowance(tmp_path):
    keys = {"procedure": "burn-in", "edition": "1015 class B", "sampling": None, "log_every": "40 h"}
    result = burn(tmp_path, (2, 1, "short"), **keys, duration="160 h", readouts=None).result
    assert (result["verdict"], requirement(result, "Lot A")["source"]) == ("pass", "MIL-PRF-38535K")


def test_storage_is_never_below_its_condition(tmp_path):
    run = burn(tmp_path, **STORAGE, condition="b")
    assert (run.result["verdict"], run.result["edition"]) == ("pass", "JESD22-A103E")
    record = RunFile(run.path)
    read = [reading.value for reading in record.readings("temperature_c") if reading.phase == "stress"]
    assert read and min(read) >= 150 and max(read) <= 160


@pytest.mark.parametrize(("cycles", "verdict"), [(10, "pass"), (9, None)])
def test_interruptions_may_not_pass_a_tenth_of_the_cycles(cycles, verdict, tmp_path):
    keys = CYCLING | {"condition": "N", "dwell": None, "soak_mode": 1, "cycles": cycles, "readouts": [5]}
    result = burn(tmp_path, **keys).result
    assert (result["verdict"], result["edition"]) == (verdict, "JESD22-A104F")
    expected = {"cold_c": -40, "hot_c": 85, "soak_s": 60, "interruptions": 1}
    assert expected.items() <= result["cycling"].items()
    assert any("extremes, soak_time" in warning for warning in result["warnings"])


def cycle_seconds(folder, **changes):
    folder.mkdir()
    run = burn(folder, **CYCLING | {"cycles": 1, "log_every": "5 s"} | changes)
    record = RunFile(run.path)
    return [cycle["ended_s"] - cycle["began_s"] for cycle in record.findings("cycle").values()]


def test_a_soak_starts_short_of_its_extreme(tmp_path):
    (old,), (new,) = cycle_seconds(tmp_path / "old"), cycle_seconds(tmp_path / "new", edition="A104F")
    assert 10 < old - new < 60


def test_a_soak_that_never_reaches_its_extreme_does_not_count(tmp_path):
    """From 25 °C towards −60 °C with a lag of 10 min, the load is at −50 °C in 21 min, and −55 °C in 28."""
    path = recipe(tmp_path, **CYCLING | {"edition": "A104F", "dwell": "1 min", "reach_within": "26 min"})
    path.write_text(path.read_text("utf-8").replace('"load_lag": "10 s"', '"load_lag": "10 min"'), "utf-8")
    result = rehearse(path, "small", tmp_path / "a.run", stations=station(tmp_path)).result
    assert (result["verdict"], result["device_cycles"]) == (None, 0)
    assert "soaked short of -65 to -55" in result["excursions"][0]["message"]


def test_salt_outside_the_recalled_range_is_flagged(tmp_path):
    result = rehearse(edited("salt-atmosphere.yaml", tmp_path), "salt", tmp_path / "a.run").result
    assert any("0.5 to 3%" in warning for warning in result["warnings"])
    with pytest.raises(InputError, match="Give a `salt` within"):
        stressbench.check(edited("salt-atmosphere.yaml", tmp_path, edition="A107"), "salt", stations=STATIONS)


def hast(folder, **changes):
    stations = station(folder)
    humid = stations.read_text("utf-8").replace('"load_lag"', '"limits": {"humidity": "100 %"}, "load_lag"')
    stations.write_text(humid, "utf-8")
    return rehearse(recipe(folder, **HAST | changes), "small", folder / "a.run", stations=stations)


@pytest.mark.parametrize(
    ("theta_ja", "cycled", "verdict"), [(3000, True, "pass"), (3000, False, None), (100, True, None)]
)
def test_bias_is_cycled_for_a_warm_die_only(theta_ja, cycled, verdict, tmp_path):
    keys = {"acceleration": {"theta_ja": f"{theta_ja} C/W"}, "bias_cycle": {} if cycled else None}
    run = hast(tmp_path, **keys, log_every="5 min")
    heating = run.result["self_heating"]
    assert run.result["verdict"] == verdict
    assert heating["mean_rise_c"] == pytest.approx(heating["power_w"] * theta_ja * (0.5 if cycled else 1))
    assert run.result["device_hours"] == pytest.approx(24, rel=1e-3)
    record = RunFile(run.path)
    ages = [one.stress_s for one in record.readings("current_a") if one.phase == "stress"]
    assert all(age % (HOUR / 2) < HOUR / 4 + 10 for age in ages) == cycled


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (HAST | {"bias_cycle": {"period": "1 h"}}, "package_thickness"),
        (HAST | {"bias_cycle": {"duty": "20 %"}}, "50%"),
        ({"bias_cycle": {}}, "only `hast` and `thb`"),
        ({"condition": "B"}, "only storage"),
        (STORAGE | {"condition": "B", "temperature": "125 C"}, "this is 150 °C"),
        (STORAGE | {"condition": "D", "edition": "method 1008"}, "no condition 'D'"),
        (STORAGE | {"condition": "B", "soak": {"tolerance": "6 C"}}, "10 °C above"),
        ({"procedure": "burn-in", "edition": "class B", "temperature": "150 C", "duration": "48 h"}, "80 h"),
        ({"sampling": {"accept": 1, "percent_defective": "5 %"}}, "either"),
        (CYCLING | {"soak_mode": 3}, "10 min"),
        (CYCLING | {"rules": {"extremes": ["-40 C"]}}, "expected 2 values"),
    ],
)
def test_what_an_edition_refuses(changes, message, tmp_path):
    with pytest.raises(InputError, match=message):
        stressbench.check(recipe(tmp_path, **changes), station="small", stations=station(tmp_path))
