"""Closed forms for hot carriers and BTI, through the calculations that the procedures use."""

import math

import numpy as np
import pytest

from stressbench.analysis.drift.paths import PathModel, UnitPath
from stressbench.analysis.life.options import FitOptions
from stressbench.analysis.transistor import TransferCurve, recoverable_share, remaining_share
from stressbench.studies.drift.result import DriftLabels
from stressbench.studies.drift.study import analyze_drift

YEAR_S = 365 * 86_400
TIMES = np.array([10.0, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000])
TWICE_A_DECADE = np.logspace(0, 4, 9)


def projected(paths, **options):
    return analyze_drift(paths, PathModel(), FitOptions("lognormal", **options), DriftLabels("Id", "10%"))


def test_a_power_of_time_is_followed_to_the_criterion():
    result = projected([UnitPath("A", TIMES, 0.05 * TIMES**0.45, (-10, 10))])
    assert result.exponent.estimate == pytest.approx(0.45)
    assert result.projection.fitted(0, TIMES[-1:]) == pytest.approx(3.155, abs=5e-4)
    assert result.projection.times == pytest.approx(129_837, abs=1)


def test_hot_carrier_lives_give_the_life_at_use_and_vmax():
    paths = [
        UnitPath(
            f"{volts} {scatter}",
            TIMES,
            10 * (TIMES / (scatter * 1e-4 * math.exp(70 / volts))) ** 0.45,
            (-10, 10),
            stresses={"voltage_v": volts},
        )
        for volts in (4.2, 4.0, 3.8)
        for scatter in (1, 1.1, 1 / 1.1)
    ]
    law = {"laws": {"voltage_v": "reciprocal"}, "use": {"voltage_v": 2.5}}
    result = projected(paths, **law, mission=10 * YEAR_S, target=0.5)
    assert result.projection.times[::3] == pytest.approx([1731, 3982, 10_004], abs=0.6)
    assert result.life.findings.central_life.estimate / YEAR_S == pytest.approx(4.586, abs=5e-4)
    assert result.life.findings.highest_stress.estimate == pytest.approx(2.432, abs=5e-4)


def test_the_extrapolated_threshold_keeps_half_the_drain_voltage():
    volts = np.arange(0, 1.5, 0.02)
    curve = TransferCurve(list(volts), list(np.maximum(2e-3 * (volts - 0.5 - 0.05) * 0.1, 0)))
    assert curve.extrapolated_threshold() == pytest.approx(0.55)
    assert curve.steepest()[1] == pytest.approx(2e-4)


def test_the_constant_current_threshold_is_found_between_points():
    volts = np.arange(0, 0.6, 0.02)
    curve = TransferCurve(list(volts), list(1e-6 * 10 ** ((volts - 0.433) / 0.08)))
    assert curve.volts_at(1e-6) == pytest.approx(0.433)
    assert curve.volts_at(1.0) is None
    assert curve.volts_at(1e-15) is None


def shifts_mv(delay):
    return 5 * TWICE_A_DECADE**0.16 * remaining_share(delay, TWICE_A_DECADE, 0.7, 0.17)


@pytest.mark.parametrize(
    ("delay", "exponent", "last"), [(0, 0.160, 21.8), (1e-3, 0.175, 20.9), (1, 0.193, 19.2)]
)
def test_a_delay_raises_the_exponent_and_lowers_the_shift(delay, exponent, last):
    shifts = shifts_mv(delay)
    assert shifts[-1] == pytest.approx(last, abs=0.05)
    assert np.polyfit(np.log(TWICE_A_DECADE), np.log(shifts), 1)[0] == pytest.approx(exponent, abs=5e-4)
    # Drift fits the shifts themselves, not their logarithms, so the early readouts weigh less.
    fitted = projected([UnitPath("A", TWICE_A_DECADE, shifts, (-50, 50))]).exponent.estimate
    assert fitted == pytest.approx(exponent, abs=0.005)


def test_two_delays_give_the_recoverable_share():
    delays = np.array([[1e-3], [1.0]])
    assert recoverable_share(TWICE_A_DECADE, delays, shifts_mv(delays), 0.17) == pytest.approx(0.7)
    assert recoverable_share(TWICE_A_DECADE, delays, shifts_mv(0 * delays), 0.17) == 0
