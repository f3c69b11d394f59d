import numpy as np
import pytest
from model_files import MODELS, changed
from pytest import approx
from scipy import integrate

import stressbench
from stressbench.analysis.models.oxide import Defects, Outcome, Oxide, Prices

DAY, TWO_YEARS = 86400, 2 * 8760 * 3600


def solve(tmp_path, **changes):
    return stressbench.model_burn_in_yield(changed(tmp_path, "oxide", **changes)).to_dict()


def test_the_example(cli):
    found = cli("model", "burn-in-yield", MODELS / "oxide.yaml", "--json").json
    assert found["yield"] == approx(0.85, abs=1e-8)
    assert found["burn_in_yield"] == approx(0.3448, abs=5e-5)
    assert found["exact"]["burn_in_yield"] == approx(0.3781, abs=5e-5)
    assert found["yield_loss"] == approx(0.85 * (1 - 0.3448), abs=5e-5)
    assert found["reliability_gain"] == approx(found["reliability_after"] - found["reliability"])
    assert found["warnings"] == []


def test_the_papers_constants_at_room_temperature():
    tau0, field_factor = Oxide(32e-10, 1e-11, 350e8, 0.28, 0.0167).constants(298 - 273.15)
    assert (tau0 * 1e12, field_factor / 1e8) == (approx(9.3, abs=0.005), approx(351.517, abs=0.001))


def test_the_papers_printed_values_give_its_break_even():
    printed, cost = Outcome(0.85, 0.343343, 0.1668405, 1), (3 + 24 * 0.5) / 0.176503
    assert printed.yield_loss == approx(0.558158, abs=5e-7)
    below, above = (Prices(1, c, c, 3, 0.5).net_profit(printed, DAY) for c in (cost * 0.9999, cost * 1.0001))
    assert below < 0 < above


@pytest.mark.parametrize("size", [0.4, 1, 3])
def test_sizes_follow_the_general_density(size):
    q, p = 2, 4.5
    density = integrate.quad(lambda x: x**q if x < 1 else x**-p, 0, size, points=[min(size, 1)])[0]
    share = Defects(1, "poisson", 2, 1, 5, q, p).share_below(size)
    assert share == approx(density * (q + 1) * (p - 1) / (p + q))


def life(size, volts, celsius):
    inverse_temperature = (1 / (celsius + 273.15) - 1 / 300) / 8.617333262e-5
    return 1e-11 * np.exp(
        -0.28 * inverse_temperature + 3.5 * (1 + 0.0167 * inverse_temperature) * (32 - size) / volts
    )


@pytest.mark.parametrize(
    ("distribution", "density"),
    [
        ("poisson", lambda random, n: np.ones(n)),
        ("negative-binomial", lambda random, n: random.gamma(0.6, 1 / 0.6, n)),
        ("murphy", lambda random, n: random.triangular(0, 1, 2, n)),
        ("seeds", lambda random, n: random.exponential(1, n)),
    ],
)
def test_exact_figures_match_units_simulated_defect_by_defect(tmp_path, distribution, density):
    random, units = np.random.default_rng(3), 400_000
    owners = np.repeat(np.arange(units), random.poisson(1.87221807 * density(random, units)))
    u = random.random(owners.size)
    largest = np.zeros(units)
    np.maximum.at(largest, owners, 10 * np.where(u < 0.5, np.sqrt(2 * u), 1 / np.sqrt(2 * (1 - u))))
    good = largest[largest <= 24]
    in_oven, in_use = DAY / life(good, 1.6, 125), TWO_YEARS / life(good, 1.5, 27)
    shipped, lasts = in_oven < 1, in_oven + in_use < 1
    profit = 10 * shipped - 100 * (shipped & ~lasts) - 0.5 - 0.02 * 24 - (10 - 100 * (in_use >= 1))
    found = solve(
        tmp_path,
        conditioning="exact",
        burn_in__voltage="1.6 V",
        defects__distribution=distribution,
        defects__clustering=0.6,
    )
    assert found["yield"] == approx(good.size / units, abs=0.002)
    assert found["burn_in_yield"] == approx(shipped.mean(), abs=0.003)
    assert found["reliability"] == approx(np.mean(in_use < 1), abs=0.003)
    assert found["reliability_after"] == approx(lasts[shipped].mean(), abs=0.002)
    assert found["net_profit"] == approx(1000 * profit.sum() / units, rel=0.015)


def test_the_best_burn_in_beats_its_neighbours_and_the_sweep(tmp_path):
    found = solve(tmp_path)
    best = found["best"]
    assert best["net_profit"] >= max(found["sweeps"]["hours"]["net_profit"])
    for factor in (0.9, 1, 1.1):
        condition = {"voltage": f"{best['voltage']} V", "temperature": f"{best['temperature_c']} C"}
        profit = solve(tmp_path, burn_in=condition | {"time": f"{best['hours'] * factor} h"})["net_profit"]
        assert profit == approx(best["net_profit"]) if factor == 1 else profit < best["net_profit"]
    assert solve(tmp_path, costs__field_failure=found["break_even_field_failure"])["net_profit"] == approx(
        0, abs=1e-6
    )


def test_none_pays_when_a_field_failure_costs_only_the_price(cli, tmp_path):
    path = changed(tmp_path, "oxide", costs__field_failure=10, conditioning="exact")
    found = cli("model", "burn-in-yield", path, "--json").json
    assert (found["pays"], found["best"]) == (False, None)
    assert "No burn-in of 1 s to 1,000 h pays" in cli("model", "burn-in-yield", path).out


def test_a_sweeps_point_is_the_model_at_that_value(tmp_path):
    swept = solve(tmp_path)["sweeps"]
    keys = {"hours": "{} h", "voltage": "{} V", "temperature_c": "{} C", "defects_per_unit": "{}"}
    places = ("burn_in__time", "burn_in__voltage", "burn_in__temperature", "defects__per_unit")
    for (key, typed), place in zip(keys.items(), places, strict=True):
        alone = solve(tmp_path, **{place: typed.format(swept[key][key][4])})
        assert swept[key]["yield_loss"][4] == approx(alone["yield_loss"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"defects__fatal_size": "0.24 um"}, "defects.fatal_size: this is larger than the oxide is thick"),
        ({"burn_in__voltage": "5 V"}, "burn_in: with the use that follows, this wears out"),
        ({"use__voltage": "3.3 V"}, "use: this wears out"),
        ({"defects__distribution": "negative-binomial"}, "clustering"),
        ({"defects__p": 1}, "defects.p"),
        ({"burn_in__time": "0 h"}, "burn_in.time: this must be above zero"),
        ({"costs": None}, "needs costs"),
    ],
)
def test_bad_files_are_named(cli, tmp_path, changes, message):
    outcome = cli("model", "burn-in-yield", changed(tmp_path, "oxide", **changes))
    assert outcome.status == 2 and message in outcome.err


def test_doubtful_inputs_are_warned_of(tmp_path):
    assert "burn_in.temperature: 150 °C" in solve(tmp_path, burn_in__temperature="150 C")["warnings"][0]
    mild = solve(tmp_path, burn_in__voltage="0.5 V")
    assert mild["burn_in_yield"] == 1 and "too mild" in mild["warnings"][0]


def test_the_report_shows_both_forms_and_a_destructive_candidate(cli, tmp_path):
    path, report = changed(tmp_path, "oxide", candidates__voltages=["2 V", "9 V"]), tmp_path / "report.html"
    assert cli("model", "burn-in-yield", path, "--report", report).status == 0
    html = report.read_text(encoding="utf-8")
    assert html.count("<img") == 4
    assert all(text in html for text in ("0.3448", "0.3781", "wears the oxide out"))


def test_the_plot_of_units_shows_the_papers_yields():
    bars = stressbench.model_burn_in_yield(MODELS / "oxide.yaml").figure("units").axes[0].patches
    lasting, in_use, in_burn_in, at_once = (bar.get_width() for bar in bars[1::2])
    assert (lasting + in_use, in_burn_in, at_once) == approx((85 * 0.3448, 85 * 0.6552, 15), abs=0.01)
