"""Mission profiles against published examples, and drift and missions in a life test's analysis."""

import math

import pytest
from small_boards import CYCLING, IDD, burn

import stressbench
from stressbench import InputError

HEADER = "hours,temperature_c\n"
INFINEON = HEADER + "3504,30\n28032,50\n35040,70\n3504,105\n"
MICROCHIP = HEADER + "1200,25\n5000,70\n5000,85\n5000,100\n2800,115\n1000,125\n"
HUMID = "hours,temperature_c,humidity_pct\n131400,32,74\n"
PECK = {"ea": 0.8, "stress_humidity": 85, "humidity_exponent": 3}
TEST = {"units": 231, "hours": 1000, "failures": 0, "stress_temp": 125}


@pytest.fixture
def profile(tmp_path):
    def write(text):
        (tmp_path / "mission.csv").write_text(text, encoding="utf-8")
        return tmp_path / "mission.csv"

    return write


def arrhenius(ea, stress, use):
    return math.exp(ea / 8.617333e-5 * (1 / (use + 273.15) - 1 / (stress + 273.15)))


# AEC-Q100 rev. H, table A7.1 prints 1393 h, 1034 cycles, 960 h and 53 h; Infineon 1181 h; Microchip 4633 h.
@pytest.mark.parametrize(
    ("text", "options", "key", "expected"),
    [
        (HEADER + "12000,87\n", {"stress_temp": 125, "ea": 0.7}, "test_hours", 1394.1),
        ("cycles,swing_k\n54750,76\n", {"stress_swing": 205, "swing_exponent": 4}, "test_cycles", 1034.2),
        (HUMID, {"stress_temp": 85, **PECK}, "test_hours", 961.2),
        (HUMID, {"stress_temp": 130, **PECK}, "test_hours", 53.2),
        (INFINEON, {"stress_temp": 175, "ea": 0.5}, "test_hours", 1180.3),
        (INFINEON, {"stress_temp": 175, "ea": 0.5}, "effective_temperature_c", 67.54),
        (MICROCHIP, {"stress_temp": 125, "ea": 0.7}, "test_hours", 4633.2),
        ("Time (days);Tj (K)\n500;360,15\n", {"stress_temp": 125, "ea": 0.7}, "test_hours", 1394.1),
    ],
)
def test_the_published_examples(cli, profile, text, options, key, expected):
    flags = [part for name, value in options.items() for part in ("--" + name.replace("_", "-"), value)]
    assert cli("plan", "mission", profile(text), *flags, "--json").json[key] == pytest.approx(
        expected, abs=0.06
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "100,\n200,50\n", "row 2"),
        (HEADER + "100,40\n,50\n", "row 3"),
        (HEADER + "-100,50\n", "not from 0"),
        (HEADER + "100,50\n100,50-70\n", "not a number"),
        ("time (%),temperature_c\n100,50\n", "whole mission's hours"),
        ("hours,temperature_c,humidity_pct\n100,50,0.6\n", "humidity_pct"),
        ("hours\n100\n", "needs a column 'temperature_c'"),
    ],
)
def test_a_profile_with_a_gap_is_refused(profile, text, message):
    with pytest.raises(InputError, match=message):
        stressbench.plan_mission(profile(text), stress_temp=125, ea=0.7)


def test_the_failure_rate_is_the_mean_over_the_profile_for_each_mechanism(profile):
    test = TEST | {
        "failures": 2,
        "mechanisms": {"a": {"ea": 0.3, "failures": 1}, "b": {"ea": 1, "failures": 1}},
    }
    over = stressbench.failure_rate(**test, use_profile=profile(HEADER + "9000,40\n1000,110\n")).to_dict()
    for mechanism, ea in zip(over["mechanisms"], (0.3, 1), strict=True):
        ageing = 0.9 / arrhenius(ea, 125, 40) + 0.1 / arrhenius(ea, 125, 110)
        assert mechanism["acceleration_factor"] == pytest.approx(1 / ageing, rel=1e-5)


def test_the_failure_rate_counts_the_profiles_humidity_or_says_not(profile):
    humid = stressbench.failure_rate(**TEST | {"stress_temp": 85}, **PECK, use_profile=profile(HUMID))
    assert humid.acceleration_factor == pytest.approx(131_400 / 961.2, rel=1e-4)
    typed = profile("hours;temperature_c;humidity_pct\n131.400;32;74%\n")
    same = stressbench.failure_rate(**TEST | {"stress_temp": 85}, **PECK, use_profile=typed, decimal="comma")
    assert same.acceleration_factor == humid.acceleration_factor
    dry = stressbench.failure_rate(**TEST, ea=0.7, use_profile=profile(HUMID))
    assert "humidity is not counted" in " ".join(dry.to_dict()["warnings"])
    with pytest.raises(InputError, match="Leave out --use-temp"):
        stressbench.failure_rate(**TEST, ea=0.7, use_temp=55, use_profile=profile(HUMID))


def test_a_short_life_test_passes_with_reservations_and_projects_its_drift(tmp_path, profile):
    path = profile(HEADER + "12000,87\n")
    keys = {
        "readouts": ["1 h", "4 h"],
        "parameters": [IDD | {"shift": "10 %"}],
        "use": {"profile": path.name},
    }
    run = burn(tmp_path, parts={"drift": "12 %"}, **keys)
    path.unlink()
    result = run.result
    assert result["mission"]["needed"] == pytest.approx(1394.1, rel=0.05)
    assert (result["verdict"], result["mission"]["covered"]) == ("pass", False)
    assert any("does not cover" in requirement["detail"] for requirement in result["requirements"])
    assert result["acceleration_factor"] == pytest.approx(12_000 / 1394.1, rel=0.05)
    # The simulated current rises by 6% to 18% in 1000 h, as the fourth root of time.
    drift = result["drift"]["idd"]
    assert drift["exponent"]["estimate"] == pytest.approx(0.25, abs=0.03)
    assert 1000 * (10 / 18) ** 4 < drift["life"]["quantiles"]["B50"]["estimate"] < 1000 * (10 / 6) ** 4
    assert stressbench.analyze(run.path).figure("paths-1").axes[0].get_ylabel() == "Change (A)"


def test_cycles_that_are_enough_cover_the_mission(tmp_path, profile):
    use = {"profile": profile("cycles,swing_k\n14,70\n").name}
    result = burn(tmp_path, **CYCLING | {"use": use, "acceleration": {"swing_exponent": 2}}).result
    assert result["mission"]["needed"] == pytest.approx(14 * (70 / 140) ** 2)
    assert (result["mission"]["tested"], result["mission"]["covered"]) == (4, True)
