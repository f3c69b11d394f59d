import pytest
from latchup_runs import SMALL, small_recipe
from rehearsal import ROOT, STATIONS

from stressbench.standards.latchup_limits import immunity_bin


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"supply_limit": "18 mA"}, "latched from 18 mA"),
        ({"supply_limit": "39 mA", "device": SMALL.replace("8 mA", "28 mA")}, "latched from 39.2 mA"),
        ({"supply_limit": {"VCC": "100 mA"}}, "no such supply"),
        ({"supply_limit": {}}, "VDD has no limit"),
        ({"supply_limit": "1 A"}, "station's limit"),
        ({"triggers": ["100 mA", "400 mA"]}, "station's limit"),
        ({"device": SMALL.replace("5 V", "7 V")}, "station's limit"),
        ({"triggers": ["-100 mA"]}, "no sign"),
        ({"triggers": ["50 mA"]}, "not among the triggers"),
        ({"width": "50 ms"}, "2 ms to 10 ms in JESD78D"),
        ({"class": "II"}, "maximum operating"),
        ({"temperature": "85 C"}, "room temperature"),
        ({"class": 2, "temperature": "200 C"}, "station's limit"),
        ({"class": 2, "temperature": "-40 C"}, "cold parts latch less"),
        ({"parts": {"open_pins": [9]}}, "no pin 9"),
        ({"parts": {"weak_pins": [{"pin": 1, "trigger": "80 mA"}]}}, "pin 1 (supply) can't be weak"),
        ({"parts": {"weak_pins": [{"pin": 4, "trigger": "80 mA"}]}}, "pin 4 (ground) can't be weak"),
        ({"units": ["a", "A"]}, "twice"),
        ({"units": 0}, "count from 1"),
        ({"safe_state": "cool_under_bias"}, "may be latched"),
        ({"device": SMALL.replace("type: output", "type: signal")}, "needs its direction"),
        ({"device": SMALL + "  17: {type: input}\n"}, "to 17 pins"),
        ({"device": SMALL + "  6: {type: input, vmax: 1 V}\n  7: {type: input, vmax: 2 V}\n"}, "'input3'"),
    ],
)
def test_what_would_not_be_a_valid_test_is_refused_beforehand(tmp_path, cli, changes, words):
    refused = cli("check", small_recipe(tmp_path, **changes), "--station", "latchup", "--stations", STATIONS)
    assert refused.status == 2
    assert words in " ".join(refused.err.split()) and "latchup.yaml" in refused.err


@pytest.mark.parametrize(
    ("driver", "status"), [("keithley-2400", 2), ("keithley-2450", 2), ("keysight-b2900", 0)]
)
def test_an_smu_that_cannot_time_a_pulse_is_refused(tmp_path, cli, driver, status):
    stations = tmp_path / "stations.yaml"
    shipped = "trigger:\n        driver: keithley-2600b"
    stations.write_text(
        STATIONS.read_text("utf-8").replace(shipped, f"trigger:\n        driver: {driver}"), "utf-8"
    )
    checked = cli("check", ROOT / "recipes/latchup.yaml", "--station", "latchup", "--stations", stations)
    assert (checked.status, "no pulse mode" in checked.err) == (status, bool(status))


@pytest.mark.parametrize("driver", ["keithley-2600b", "keysight-b2900"])
def test_a_pulse_past_an_smus_power_is_refused_beforehand(tmp_path, cli, driver):
    stations = tmp_path / "stations.yaml"
    text = (
        STATIONS.read_text("utf-8").replace("keithley-2600b", driver).replace("recipes/", f"{ROOT}/recipes/")
    )
    stations.write_text(text.replace("voltage: 10 V", "voltage: 70 V").replace(": 6 V", ": 70 V"), "utf-8")
    device = SMALL.replace("vmax: 5 V", "vmax: 55 V, msv: 65 V")
    recipe = small_recipe(tmp_path, device=device, supply_limit="100 mA")
    refused = cli("check", recipe, "--station", "latchup", "--stations", stations)
    assert refused.status == 2 and "at most at 65 V, and the pulse needs 108 mA" in " ".join(
        refused.err.split()
    )


def test_the_bins_of_the_standard():
    assert [immunity_bin(amperes) for amperes in (0.049, 0.05, 0.1, 0.199, 0.2)] == [
        *("< 50 mA", "50 to < 100 mA", "100 to < 150 mA", "150 to < 200 mA", "≥ 200 mA")
    ]
