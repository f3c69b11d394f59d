"""Left truncation, against SciPy's distributions and optimisers, closed forms and planted values."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from life_engine_lots import INF, frozen, log_likelihood
from pytest import approx
from scipy import optimize, stats

from stressbench import CannotFit, InputError, failure_rate, life
from stressbench.analysis.life.data import LifeData
from stressbench.analysis.life.fit import LotFit, fit_life, fit_many
from stressbench.analysis.life.points import fraction_failed, plot_points


def entered(seed, units=80, beta=2.0, eta=1000.0, latest=700.0, end=1300.0):
    """Units that came under observation at random ages, a fifth of them new."""
    random = np.random.default_rng(seed)
    entry = latest * random.random(units) * (random.random(units) > 0.2)
    lives = eta * ((entry / eta) ** beta + random.exponential(size=units)) ** (1 / beta)
    return LifeData(np.minimum(lives, end), np.where(lives > end, INF, lives), np.ones(units), entry=entry)


def table(data, **columns):
    status = np.where(data.failed, "failed", "survived")
    return pd.DataFrame({"entry_h": data.entry, "hours": data.last_seen, "status": status, **columns})


def truncated_likelihood(data, distribution):
    late = data.entry > 0
    return log_likelihood(data, distribution) - data.count[late] @ distribution.logsf(data.entry[late])


def maximum(function, start):
    options = {"xatol": 1e-7, "fatol": 1e-10}
    best = optimize.minimize(lambda x: -function(x), start, method="Nelder-Mead", options=options)
    return best.x, -best.fun


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "normal", "sev"])
def test_the_fit_maximises_the_conditional_likelihood(dist):
    data = entered(1)
    wide = data.failed & (np.arange(80) % 3 == 0)
    data = replace(data, lower=np.where(wide, 0.6 * data.lower, data.lower))
    fit = fit_life(data, dist)
    values = fit.values
    ours = np.array(
        [np.log(values["eta"]), 1 / values["beta"]] if "eta" in values else [*values.values()][::-1]
    )
    ratios, peak = maximum(lambda x: truncated_likelihood(data, frozen(dist, *(x * ours))), [1.02, 0.9])
    assert ratios == approx([1, 1], rel=1e-5)
    assert fit.log_likelihood == approx(peak, abs=1e-7)


def test_likelihood_bounds_lie_where_the_profile_has_fallen():
    data = entered(1, units=30)
    fit = fit_life(data)
    (b10,) = fit.quantiles([0.1], bounds="likelihood")
    for bound in (b10.lower, b10.upper):

        def cost(beta, bound=bound):
            eta = bound / (-np.log(0.9)) ** (1 / beta)
            return -truncated_likelihood(data, stats.weibull_min(beta, scale=eta))

        profile = -optimize.minimize_scalar(cost, bounds=(0.5, 4)).fun
        assert 2 * (fit.log_likelihood - profile) == approx(stats.chi2.ppf(0.9, 1), abs=1e-4)


def test_calibrated_bounds_hold_where_likelihood_bounds_fall_short():
    lots = {seed: entered(seed, units=8, end=INF, latest=400) for seed in range(300)}

    def held(bounds):
        fits = fit_many(lots, bounds=bounds, fractions={}, omit=["eta"]).values()
        return np.mean([lot.parameters["beta"].lower <= 2 for lot in fits if isinstance(lot, LotFit)])

    assert held("likelihood") < 0.92 < held("calibrated") < 0.98


def test_a_hazard_that_falls_faster_than_any_weibulls_is_refused():
    times = np.array([101, 102, 104, 107, 112, 125, 5000.0])
    data = LifeData(times, np.append(times[:-1], INF), np.append(np.ones(6), 50), entry=np.full(7, 100.0))
    with pytest.raises(CannotFit, match="late entry"):
        fit_life(data)


def test_power_transformers(shared):
    result = life(shared / "wear-data" / "power-transformer.csv").to_dict()
    assert result["parameters"]["beta"]["estimate"] == approx(3.46597, abs=1e-5)
    assert result["parameters"]["eta"]["estimate"] == approx(81.443, abs=1e-3)
    assert result["quantiles"]["B1"]["estimate"] == approx(21.60, abs=0.005)
    assert result["bounds"] == "calibrated"


def test_survivors_of_a_burn_in_give_the_planted_shape_only_with_their_entry():
    fractions = (np.arange(2000) + 0.5) / 2000
    lives = 30_000 * ((168 / 30_000) ** 0.4 - np.log1p(-fractions)) ** (1 / 0.4)
    status = np.where(lives < 3000, "F", "S")
    frame = pd.DataFrame({"Age at entry": 168, "hours": np.minimum(lives, 3000), "status": status})
    result = life(frame).to_dict()
    assert result["parameters"]["beta"]["estimate"] == approx(0.4, abs=0.01)
    assert any("no unit was observed before 168 h" in text for text in result["warnings"])
    assert result["r_squared"] > 0.999
    assert life(frame, entry="none").to_dict()["parameters"]["beta"]["lower"] > 0.7


def test_plotting_positions_count_only_the_units_under_observation():
    lower, upper = np.array([2, 4, 6, 7, 9.0]), np.array([2, 4, 6, INF, INF])
    data = LifeData(lower, upper, np.ones(5), entry=np.array([0, 0, 0, 3, 5.0]))
    assert 1 - fraction_failed(data)[1] == approx([2 / 3, (2 / 3) ** 2, (2 / 3) ** 3])  # 3 at risk each time


def test_the_fit_fills_in_the_ages_that_nobody_observed():
    lower, upper = np.array([2, 3, 8, 9.0]), np.array([2, INF, 8, INF])
    data = LifeData(lower, upper, np.ones(4), entry=np.array([1, 1, 5, 5.0]))
    points = plot_points(data, lambda age: -np.expm1(-age / 10))
    assert 1 - points.fraction == approx([0.75 * np.exp(-0.1), 0.375 * np.exp(-0.3)])


def test_weibayes_and_the_exponential_count_exposure_from_entry():
    data = entered(3)
    for beta, options in ((2, {"beta": 2}), (1, {"dist": "exponential"})):
        eta = ((data.last_seen**beta - data.entry**beta).sum() / data.failures) ** (1 / beta)
        assert life(table(data), **options).fit.values["eta"] == approx(eta)


def test_a_law_and_its_cell_tests():
    data, volts = entered(4, units=600), np.resize([4.0, 5.0, 6.0], 600)
    frame = table(data.with_times(lambda age: age * (volts / 5) ** -6), volts=volts)
    result = life(frame, laws={"volts": "power"}, use={"volts": 5}, bounds="likelihood").to_dict()
    for name, planted in (("beta", 2), ("volts", -6)):
        assert result["parameters"][name]["lower"] < planted < result["parameters"][name]["upper"]
    assert result["lack_of_fit"]["p_value"] > 0.05 and result["common_shape"]["p_value"] > 0.05
    assert [cell["own_parameters"]["beta"]["estimate"] for cell in result["cells"]] == approx(
        [2] * 3, rel=0.2
    )


def test_each_mode_and_each_group_keeps_its_entries():
    data = entered(5)
    frame = table(data, mode=np.where(data.failed, np.resize(["a", "b"], 80), ""), site=np.repeat([1, 2], 40))
    only_a = replace(data, upper=np.where(frame["mode"] == "a", data.upper, INF))
    assert life(frame).to_dict()["modes"]["a"]["log_likelihood"] == approx(fit_life(only_a).log_likelihood)
    second = life(frame.drop(columns="mode"), by="site").to_dict()["groups"]["2"]
    assert second["log_likelihood"] == approx(fit_life(data.take(slice(40, 80))).log_likelihood)


def test_a_defective_subpopulation_allows_for_those_that_failed_before_entry():
    defective = 50 * (-np.log1p(-(np.arange(100) + 0.5) / 100)) ** (1 / 1.5)
    half = np.append(defective, np.full(900, 1000.0))
    hours, entry = np.tile(half, 2), np.repeat([0.0, 40.0], 1000)
    frame = pd.DataFrame({"entry": entry, "hours": hours, "status": np.where(hours < 1000, "F", "S")})
    values = life(frame[hours > entry], dist="defective").fit.values
    assert values == approx({"p": 0.1, "beta": 1.5, "eta": 50}, rel=0.02)


def test_readouts_start_at_the_entry():
    frame = pd.DataFrame(
        {"entry": 168, "readout": [500, 1000, 2000], "failures": [4, 3, 5], "units": [77, 73, 70]}
    )
    data = life(frame).findings.data
    assert sorted(zip(data.lower, data.upper, data.count, strict=True))[0] == (168, 500, 4)
    assert set(data.entry) == {168}


@pytest.mark.parametrize("method", ["rank-regression", "rank-regression-y", "rhie"])
def test_rank_methods_refuse(method):
    with pytest.raises(CannotFit, match=r"late entry\. Use --method likelihood"):
        life(table(entered(6)), method=method)


@pytest.mark.parametrize(
    ("entry", "message"),
    [("300", "not before the row's time"), ("900", "counted from new"), ("", "Write 0"), ("-5", "negative")],
)
def test_an_impossible_entry_names_its_row(tmp_path, entry, message):
    path = tmp_path / "field.csv"
    path.write_text(f"entry,hours,status\n10,100,F\n{entry},300,F\n10,500,F\n10,800,S\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"field.csv.*3.*entry.*{message}"):
        life(path)


def test_an_entry_that_numbers_the_rows_is_no_age():
    frame = pd.DataFrame({"Entry": [1, 2, 3, 4, 5], "hours": [30, 45, 70, 90, 140]})
    result = life(frame)
    assert result.findings.data.entry is None and "--entry 'Entry'" in result.to_dict()["warnings"][0]
    assert life(frame, entry="Entry").findings.data.entry is not None


def test_hours_before_entry_earn_no_failure_rate():
    frame = pd.DataFrame(
        {"lot": ["A", "B"], "entry": [168, 500], "units": 77, "hours": 1000, "failures": [1, 0]}
    )
    result = failure_rate(frame)
    assert result.device_hours == 77 * (832 + 500)
    assert result.fit == approx(1e9 * stats.chi2.ppf(0.9, 4) / 2 / result.device_hours)
    assert any("before the age of 168 h" in text for text in result.warnings)
    exposure = 77 * (2 * 1000**0.5 - 168**0.5 - 500**0.5)
    mission = failure_rate(frame, beta=0.5, mission=10_000).to_dict()["mission"]
    assert mission["fit_estimate"] == approx(1e9 * 10_000**0.5 / exposure / 10_000)


def test_a_fitted_mission_uses_the_entries():
    data = entered(7)
    mission = failure_rate(table(data), beta="fit", mission=500).to_dict()["mission"]
    assert mission["beta"] == approx(fit_life(data).values["beta"])
    assert mission["beta"] < 0.95 * fit_life(replace(data, entry=None)).values["beta"]
