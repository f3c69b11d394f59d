"""Step stress, against a published example and a likelihood written out with SciPy."""

import numpy as np
import pytest
from scipy import optimize, stats

from stressbench import InputError, life
from stressbench.analysis.life.data import LifeData, StressProfile
from stressbench.analysis.life.fit import fit_life
from stressbench.analysis.life.step_stress import with_profiles

POWER = {"voltage_v": "power"}
STEPS = {"until_h": [250, 350, 370, 380, 390, 400], "voltage_v": [2, 3, 4, 5, 6, 7]}


def test_the_published_example(shared):
    folder = shared / "wear-data"
    result = life(
        folder / "step-stress.csv",
        stress_profile=folder / "step-stress-profile.csv",
        laws=POWER,
        use={"voltage_v": 2},
        bounds="wald",
    ).to_dict()
    assert result["parameters"]["beta"]["estimate"] == pytest.approx(2.67829, abs=1e-4)
    assert result["parameters"]["voltage_v"]["estimate"] == pytest.approx(-3.99847, abs=1e-4)
    assert result["life_at_use"]["estimate"] == pytest.approx(1176.85, abs=0.05)


def test_a_bound_is_not_left_on_a_lesser_maximum():
    hours = np.array([280, 310, 330, 352, 360, 366, 371, 374, 378, 381, 385])
    fit = life(hours, stress_profile=STEPS, laws=POWER).fit
    upper = fit.quantiles([1 - np.exp(-1)], {"voltage_v": 4}, 0.9, "likelihood")[0].upper
    ends, volts = np.array([0, *STEPS["until_h"]]), np.array(STEPS["voltage_v"])
    beta, profile = np.geomspace(0.2, 30, 500)[:, None], []
    for exponent in np.linspace(0, 15, 300):
        rates = (volts / 4) ** exponent / upper
        exposure = np.interp(hours, ends, np.append(0, np.cumsum(np.diff(ends) * rates)))
        density = np.log(beta * rates[np.searchsorted(ends, hours) - 1]) + (beta - 1) * np.log(exposure)
        profile.append((density - exposure**beta).sum(axis=1).max())
    assert 2 * (fit.log_likelihood - max(profile)) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=0.15)


def test_a_profile_is_converted_to_the_unit_of_the_lives():
    hours = np.array([200, 280, 310, 350, 352, 366, 374, 381])
    fits = [
        life({f"time ({unit})": hours * scale}, stress_profile=STEPS, laws=POWER, bounds="wald").fit.values
        for unit, scale in (("h", 1), ("s", 3600))
    ]
    assert fits[1] == pytest.approx(fits[0] | {"intercept": fits[0]["intercept"] + np.log(3600)}, rel=1e-6)


@pytest.mark.parametrize(
    ("hours", "profile", "options", "message"),
    [
        ([300, 360, 450], STEPS, {}, "last step ends at 400"),
        ([100, 150, 200], STEPS, {}, "second level"),
        ([300, 360], STEPS | {"until_h": [250, 100, 20, 10, 10, 10]}, {}, "not later than the step before"),
        ([300, 360], STEPS | {"temperature_c": [85, 85, 85, 125, 125, 125]}, {}, "has no law"),
        ([300, 360, 380], STEPS, {"method": "rank-regression"}, "by likelihood"),
    ],
)
def test_refusals(hours, profile, options, message):
    with pytest.raises(InputError, match=message):
        life(hours, stress_profile=profile, laws=POWER, **options)


@pytest.mark.parametrize("dist", ["weibull", "lognormal"])
def test_constant_profiles_give_the_constant_stress_fit_and_bounds(dist):
    volts = np.repeat([6.0, 6.5, 7.0], 8)
    lives = 1e3 * (volts / 6) ** -30 * np.random.default_rng(1).weibull(1.5, 24)
    lower, upper = np.minimum(lives, 900), np.where(lives < 900, lives, np.inf)
    lower[::3] *= 0.7
    lower[10] = 0
    data = LifeData(lower, upper, np.arange(24) % 2 + 1.0, {"voltage_v": volts}, entry=lower / 4)
    profiles = [StressProfile(np.array([3, 40, np.inf]), {"voltage_v": np.full(3, v)}) for v in volts]
    plain, stepped = fit_life(data, dist, POWER), fit_life(with_profiles(data, profiles), dist, POWER)
    assert stepped.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-8)
    for bounds in ("wald", "likelihood"):
        expected, actual = (
            fit.quantiles([0.01], {"voltage_v": 5}, 0.9, bounds)[0] for fit in (plain, stepped)
        )
        assert actual.to_dict() == pytest.approx(expected.to_dict(), rel=1e-4)


def test_ramps_pool_with_constant_voltages():
    ramp = StressProfile(0.1 * np.arange(1, 121), {"voltage_v": 3 + 0.05 * np.arange(120)})
    held = StressProfile.constant({"voltage_v": 6.0})
    ramped, ends = np.arange(40) < 25, np.append(0, ramp.until)

    def exposures(log_eta, exponent):
        """At the ends of the ramp's steps, and in a second at 6 V."""
        rates = np.exp(-log_eta) * (ramp.stresses["voltage_v"] / 6) ** -exponent
        return np.append(0, np.cumsum(0.1 * rates)), np.exp(-log_eta)

    damage, (on_ramp, rate) = np.random.default_rng(2).weibull(1.4, 40), exposures(6, -40)
    step = np.searchsorted(on_ramp, damage)
    lower, upper = (np.where(ramped, ends[index], damage / rate) for index in (step - 1, step))

    def minus_log_likelihood(point):
        weibull, (on_ramp, rate) = stats.weibull_min(point[0]), exposures(*point[1:])
        between = weibull.cdf(on_ramp[step[ramped]]) - weibull.cdf(on_ramp[step[ramped] - 1])
        return -np.log(between).sum() - np.log(rate * weibull.pdf(upper[~ramped] * rate)).sum()

    best = optimize.minimize(minus_log_likelihood, [1.4, 6, -40], method="Nelder-Mead")
    data = with_profiles(LifeData(lower, upper, np.ones(40)), [ramp if r else held for r in ramped])
    fit = fit_life(data, laws=POWER)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-5)
    assert [fit.values["beta"], fit.values["voltage_v"]] == pytest.approx(best.x[[0, 2]], rel=1e-3)
