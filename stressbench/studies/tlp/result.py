"""A TLP curve's figures, page and plot."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from stressbench.analysis.waveforms.tlp import TlpCurve
from stressbench.report.figures import BAD, NEUTRAL, colour, new_figure
from stressbench.report.page import Facts, Notice, Page, Plot, Table
from stressbench.studies.waveform.blocks import show_value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROWS = (
    ("trigger_voltage", "Trigger voltage, Vt1", "V"),
    ("trigger_current", "Trigger current, It1", "A"),
    ("holding_voltage", "Holding voltage, Vh", "V"),
    ("on_resistance", "On-resistance, Ron", "Ω"),
    ("on_resistance_uncertainty", "Uncertainty of Ron from scatter, ± at 95%", "Ω"),
    ("it2", "Last current survived, It2", "A"),
    ("vt2", "Voltage at It2, Vt2", "V"),
    ("failing_current", "First current not survived", "A"),
    ("highest_current", "Highest current tried", "A"),
    ("leakage_limit", "Leakage taken as failure", "A"),
)


def tlp_figures(curve: TlpCurve) -> dict[str, Any]:
    def at(values: np.ndarray, row: int | None) -> float | None:
        return None if row is None else float(values[row])

    return {
        "trigger_voltage": at(curve.voltage, curve.trigger),
        "trigger_current": at(curve.current, curve.trigger),
        "holding_voltage": at(curve.voltage, curve.holding),
        "on_resistance": curve.on_line[0] if curve.on_line else None,
        "on_resistance_uncertainty": curve.resistance_uncertainty,
        "it2": at(curve.current, curve.last_survived),
        "vt2": at(curve.voltage, curve.last_survived),
        "failing_current": at(curve.current, curve.failure),
        "highest_current": float(curve.current.max()),
        "leakage_limit": curve.leakage_limit,
        "pulses": len(curve.current),
    }


def tlp_page(curve: TlpCurve, facts: Sequence[tuple[str, str]]) -> Page:
    figures = tlp_figures(curve)
    rows = [[label, show_value(figures[key], unit)] for key, label, unit in _ROWS]
    table = Table(["Parameter", "Value"], rows)
    plot = Plot("tlp", partial(_draw, curve), "The pulsed I-V curve, and the leakage after each pulse.")
    return Page(
        "Transmission line pulse",
        [Facts(facts), *map(Notice, curve.doubts), table, *map(Notice, curve.notes), plot],
    )


def _draw(curve: TlpCurve) -> "Figure":
    figure = new_figure()
    ratios = [2] if curve.leakage is None else [2, 1]
    axes, *beside = figure.subplots(1, len(ratios), sharey=True, squeeze=False, width_ratios=ratios)[0]
    axes.plot(curve.voltage, curve.current, ".-", linewidth=0.8, label="Pulses")
    if rows := list(curve.left_out):
        axes.plot(curve.voltage[rows], curve.current[rows], "x", color=BAD, label="Left out of the fit")
    if curve.on_line:
        currents = np.array([0, curve.current[: curve.failure].max()])
        label = f"Ron {show_value(curve.on_line[0], 'Ω')}"
        axes.plot(np.polyval(curve.on_line, currents), currents, "--", color=NEUTRAL, label=label)
    marks = (
        ("Trigger", curve.trigger, "s"),
        ("Holding", curve.holding, "D"),
        ("It2", curve.last_survived, "^"),
    )
    for index, (name, row, marker) in enumerate(marks, 1):
        if row is not None:
            volts, amperes = float(curve.voltage[row]), float(curve.current[row])
            label = f"{name}: {show_value(volts, 'V')}, {show_value(amperes, 'A')}"
            axes.plot(volts, amperes, marker, color=colour(index), markersize=8, label=label)
    axes.set(xlabel="Voltage (V)", ylabel="Current (A)")
    axes.legend()
    if curve.leakage is not None:
        beside[0].plot(np.where(curve.leakage > 0, curve.leakage, np.nan), curve.current, ".-", linewidth=0.8)
        beside[0].axvline(curve.leakage_limit, color=BAD, linestyle=":")
        beside[0].set(xscale="log", xlabel="Leakage (A)")
    return figure
