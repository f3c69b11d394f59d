"""Point estimates, laws, and data that can't be fitted."""

from dataclasses import replace

import numpy as np
import pytest
from life_engine_lots import INF, every_kind, frozen, log_likelihood, rows, timed
from scipy import stats

from stressbench.analysis.life.fit import common_shape_test, fit_life, fit_many, lack_of_fit_test
from stressbench.core.errors import CannotFit, InputError

K = 8.617333262e-5
ARRHENIUS = {"t": "arrhenius"}


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "normal", "sev"])
def test_every_kind_of_row_is_at_scipys_maximum_with_its_curvature(dist):
    data = every_kind(1)
    fit = fit_life(data, dist)
    best, errors = np.array(list(fit.values.values())), np.array(list(fit.standard_errors.values()))

    def at(*steps):
        shape, place = best + errors * np.array(steps)
        where = (np.log(place), 1 / shape) if dist == "weibull" else (place, shape)
        return log_likelihood(data, frozen(dist, *where))

    h = 0.03
    assert fit.log_likelihood == pytest.approx(at(0, 0), abs=1e-6)
    assert [at(h, 0) - at(-h, 0), at(0, h) - at(0, -h)] == pytest.approx([0, 0], abs=2e-5)
    cross = (at(h, h) - at(h, -h) - at(-h, h) + at(-h, -h)) / 4
    curve = [[at(h, 0) + at(-h, 0) - 2 * at(0, 0), cross], [cross, at(0, h) + at(0, -h) - 2 * at(0, 0)]]
    assert np.diag(np.linalg.inv(-np.array(curve) / h**2)) == pytest.approx([1, 1], abs=2e-3)


def test_exponential_is_total_time_over_failures():
    fit = fit_life(rows((10, 10, 1), (30, 30, 2), (50, INF, 7)), "exponential")
    assert fit.values == pytest.approx({"eta": 420 / 3})
    assert fit.standard_errors == pytest.approx({"eta": 140 / np.sqrt(3)})


@pytest.mark.parametrize("dist", ["weibull", "lognormal"])
@pytest.mark.parametrize("width", [1e-13, 1e-9, 1e-6, 1e-4, 3e-4])
def test_narrow_intervals_fit_like_exact_times(dist, width):
    exact = timed(500 * np.random.default_rng(2).weibull(0.6, 25), 700)
    lower = np.where(exact.failed, exact.lower * (1 - width), exact.lower)
    narrow = replace(exact, lower=lower, upper=exact.upper * (1 + width))
    for name, wanted in fit_life(exact, dist).parameters().items():
        assert fit_life(narrow, dist).parameters()[name].to_dict() == pytest.approx(
            wanted.to_dict(), rel=1e-5
        )


def test_times_that_span_twenty_decades():
    lives = np.geomspace(1e-8, 1e12, 21)
    fit = fit_life(timed(lives), "lognormal")
    assert fit.values == pytest.approx({"sigma": np.log(lives).std(), "mu": np.log(lives).mean()})


@pytest.mark.parametrize(
    ("law", "term", "offset"),
    [
        ("arrhenius", lambda s: 1 / (K * (s + 273.15)), lambda s: 0),
        ("eyring", lambda s: 1 / (K * (s + 273.15)), lambda s: -np.log(s + 273.15)),
        ("power", np.log, lambda s: 0),
        ("exponential", lambda s: s, lambda s: 0),
        ("reciprocal", lambda s: 1 / s, lambda s: 0),
        ("sqrt", np.sqrt, lambda s: 0),
    ],
)
def test_two_laws_on_complete_lognormal_data_are_least_squares(law, term, offset):
    rng = np.random.default_rng(3)
    stress, volts = rng.choice([85.0, 125, 150], 30), rng.choice([3.0, 4, 5], 30)
    lives = np.exp(20 - stress / 30 - 4 * np.log(volts) + rng.normal(size=30))
    fit = fit_life(timed(lives, s=stress, v=volts), "lognormal", {"s": law, "v": "power"})
    design = np.column_stack([np.ones(30), term(stress), np.log(volts)])
    line, (squares,), *_ = np.linalg.lstsq(design, np.log(lives) - offset(stress))
    assert list(fit.values) == ["sigma", "intercept", "s", "v"]
    assert list(fit.values.values()) == pytest.approx([np.sqrt(squares / 30), *line])
    median = np.exp(line @ [1, term(55), np.log(2)] + offset(55))
    assert fit.life([0.5], {"s": 55, "v": 2}) == pytest.approx([median])
    assert fit.cdf([0, median], {"s": 55, "v": 2}) == pytest.approx([0, 0.5])
    fitted = stats.lognorm(np.sqrt(squares / 30), scale=np.exp(design @ line + offset(stress)))
    assert fit.log_likelihood == pytest.approx(fitted.logpdf(lives).sum())


def test_a_large_lot_finds_its_truth_in_any_order_and_says_that_it_is_not_calibrated():
    rng = np.random.default_rng(4)
    data = timed(np.round(1000 * rng.weibull(2, 100_000), 2) + 0.01, 1200.0)
    data = replace(data, upper=np.where(rng.random(100_000) < 0.5, data.upper, data.upper + 0.01))
    fit = fit_life(data)
    assert fit.values == pytest.approx({"beta": 2, "eta": 1000}, rel=0.01)
    assert fit_life(data.take(rng.permutation(100_000))).values == fit.values
    assert "needs no calibration" in fit.method()
    assert fit.parameters() == fit.parameters(bounds="likelihood")


THREE = ((5, 5, 1), (9, 9, 1), (14, 14, 1))


@pytest.mark.parametrize(
    ("data", "laws", "reason"),
    [
        (rows(), {}, "no failures"),
        (rows((1000, INF, 77)), {}, "no failures"),
        (rows((5, 5, 0), (1000, INF, 77)), {}, "no failures"),
        (rows((168, 500, 4), (1000, INF, 73)), {}, "single interval"),
        (rows((0, 168, 4), (168, INF, 73)), {}, "single interval"),
        (rows((0, 0, 1), *THREE), {}, "time 0"),
        (rows((7, 7, 5)), {}, "no scatter"),
        (rows((7, 7, 1), (3, INF, 9)), {}, "no scatter"),
        (rows((0, 168, 4), (168, 500, 6)), {}, "no scatter"),
        (rows((0, 10, 6), (10, INF, 4), (0, 99, 3), (99, INF, 7)), {}, "does not grow"),
        (rows((0, 10, 6), (0, 20, 6)), {}, "one side only"),
        (rows(*THREE, t=[125] * 3), ARRHENIUS, "only one stress level"),
        (rows(*THREE, (20, INF, 9), t=[125, 125, 125, 85]), ARRHENIUS, "failures are at one level"),
        (rows(*THREE, (0, 1, 9), t=[125, 125, 125, 200]), ARRHENIUS, "one side only"),
        (rows(*THREE[:2], t=[125, 85]), ARRHENIUS, "no scatter"),
        (rows(*THREE, t=[85, 85, 125], v=[3, 3, 5]), ARRHENIUS | {"v": "power"}, "change together"),
    ],
)
@pytest.mark.parametrize("dist", ["weibull", "lognormal"])
def test_undetermined_fits_are_refused_with_the_reason(data, laws, reason, dist):
    with pytest.raises(CannotFit, match=reason):
        fit_life(data, dist, laws)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit_life(fit.data, "weibul"), "Did you mean 'weibull'"),
        (lambda fit: fit_life(fit.data, laws={"t": "arhenius"}), "Did you mean 'arrhenius'"),
        (lambda fit: fit_life(fit.data, laws={"volts": "power"}), "'volts'"),
        (lambda fit: fit_life(fit.data, "normal", {"t": "eyring"}), "logarithm of life"),
        (lambda fit: fit_life(rows(*THREE, v=[0, 1, 2]), laws={"v": "power"}), "above zero"),
        (lambda fit: fit_life(rows(*THREE, (9, 4, 1))), "Row 4"),
        (lambda fit: fit_life(rows(*THREE, (np.nan, 4, 1))), "Row 4"),
        (lambda fit: fit.parameters(90), "such as 0.9"),
        (lambda fit: fit.parameters(np.nan), "such as 0.9"),
        (lambda fit: fit.parameters(bounds="walt"), "Did you mean 'wald'"),
        (lambda fit: fit.quantiles([10], {"t": 50}), "such as 0.01"),
        (lambda fit: fit.quantiles([0.1]), "depends on 't'"),
        (lambda fit: fit.life([0.1], {"t": -300}), "absolute zero"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call(fit_life(rows(*THREE, t=[125, 125, 85]), laws=ARRHENIUS))


@pytest.mark.parametrize("bounds", ["wald", "likelihood", "calibrated"])
def test_a_lot_has_the_same_result_alone_shuffled_or_beside_bad_lots(bounds):
    lots = {seed: every_kind(seed, 30 + seed) for seed in range(8)}
    lots |= {"none": rows((9, INF, 5)), "tied": rows((7, 7, 5)), "wrong": rows((-1, 3, 1))}
    lots |= {"exact": rows(*THREE)}
    results = fit_many(lots, bounds=bounds)
    assert list(results) == list(lots)
    assert [key for key in lots if isinstance(results[key], CannotFit)] == ["none", "tied", "wrong"]
    for key in (0, 3, 7, "exact"):
        alone = fit_life(lots[key].take(slice(None, None, -1)))
        assert results[key].parameters == alone.parameters(bounds=bounds)
        assert list(results[key].quantiles.values()) == alone.quantiles([0.01, 0.1, 0.5], bounds=bounds)


def three_cells(sigmas, middles):
    logs = np.random.default_rng(5).normal(middles, sigmas, (12, 3))
    data = timed(np.exp(logs).ravel(), v=np.tile([1.0, 2, 3], 12))
    return logs, fit_life(data, "lognormal", {"v": "exponential"})


def test_common_shape_is_the_likelihood_ratio_test_of_equal_variances():
    logs, fit = three_cells([0.2, 0.5, 2], [9, 7, 5])
    statistic = 36 * np.log(logs.var(axis=0).mean()) - 12 * np.log(logs.var(axis=0)).sum()
    wanted = {"statistic": statistic, "degrees_of_freedom": 2, "p_value": np.exp(-statistic / 2), "cells": 3}
    assert common_shape_test(fit).to_dict() == pytest.approx(wanted)


def test_lack_of_fit_compares_the_line_with_the_cells_means():
    logs, fit = three_cells(0.5, [9, 8, 5])
    line = np.polyval(np.polyfit([1, 2, 3], logs.mean(axis=0), 1), [1, 2, 3])
    test = lack_of_fit_test(fit)
    assert test.statistic == pytest.approx(36 * np.log(((logs - line) ** 2).mean() / logs.var(axis=0).mean()))
    assert test.degrees_of_freedom == 1


@pytest.mark.parametrize("test", [common_shape_test, lack_of_fit_test])
def test_cell_tests_need_enough_cells(test):
    with pytest.raises(CannotFit, match="needs"):
        test(fit_life(rows(*THREE, t=[125, 125, 85]), laws=ARRHENIUS))
