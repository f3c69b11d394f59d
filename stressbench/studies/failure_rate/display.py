"""How rates, conditions and constants are worded and drawn."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from stressbench.analysis import failure_rate as rates
from stressbench.analysis.acceleration import Acceleration, Conditions
from stressbench.core.quantities import show_fraction, show_number
from stressbench.core.wording import level_of_confidence
from stressbench.report.figures import BAD, literal, new_figure
from stressbench.studies.failure_rate.pooling import LifeTest
from stressbench.studies.failure_rate.warnings import show_energies

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def show_conditions(conditions: Conditions) -> str:
    levels = ((conditions.temperature, " °C"), (conditions.voltage, " V"), (conditions.humidity, "% RH"))
    shown = ", ".join(f"{level:.5g}{unit}" for level, unit in levels if level is not None)
    return f"an effective {shown} over the mission profile" if conditions.phases else shown


def show_constants(constants: Acceleration) -> str:
    named = {
        "Ea = {:g} eV": constants.ea,
        "γ = {:.4g} /V": constants.gamma,
        "voltage exponent {:g}": constants.voltage_exponent,
        "humidity exponent {:g}": constants.humidity_exponent,
    }
    return ", ".join(
        text.format(value).replace("-", "−") for text, value in named.items() if value is not None
    )


def energies_of(test: LifeTest) -> str:
    return show_energies((mechanism.name, mechanism.constants.ea) for mechanism in test.mechanisms)


def show_fit(rate: float) -> str:
    return f"{rate:,.0f}" if 1000 <= rate < 1e7 else show_number(rate, 4)


def show_hours(hours: float) -> str:
    return f"{hours:,.0f}" if 1000 <= hours < 1e15 else show_number(hours, 4)


def show_share(fit: float, hours: float) -> str:
    return show_fraction(rates.fraction_failed(fit, hours))


def draw_rate(test: LifeTest) -> "Figure":
    in_use = test.use.temperature or 0.0
    ends = [in_use, *(stress.temperature or 0.0 for stress in test.cells.conditions)]
    temperatures = np.linspace(min(ends) - min(30, (min(ends) + 273) / 10), max(ends), 40)
    others = [replace(test, use=replace(test.use, temperature=celsius)) for celsius in temperatures.tolist()]
    figure = new_figure()
    axes = figure.subplots()
    for level in sorted({0.6, 0.9, test.confidence}, reverse=True):
        axes.plot(
            temperatures,
            [other.bound(level) for other in others],
            label=f"{level_of_confidence(level)} bound",
        )
    if test.estimate:
        axes.plot(temperatures, [other.estimate for other in others], "k--", linewidth=1, label="Estimate")
    fit = test.bound(test.confidence)
    axes.plot(in_use, fit, "o", color=BAD, label=f"In use: at most {show_fit(fit)} FIT")
    axes.set(yscale="log", xlabel="Junction temperature (°C)", ylabel="Failure rate (FIT)")
    axes.legend(title=literal(energies_of(test).strip(" ()")))
    return figure
