"""A classification's plots: every unit on the ladder of classes, and the leakage of the pins that changed."""

from functools import partial
from typing import TYPE_CHECKING

from stressbench.procedures.esd_classify.leakage import phase_of
from stressbench.procedures.esd_classify.outcome import Classification, ZappedUnit
from stressbench.report.page import Block, Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PINS = 6
_LEAST_A = 1e-13


def ladder(classification: Classification) -> list[Block]:
    caption = "Each unit's post-test, in the order of testing, against the levels at which the classes begin."
    return [Plot("ladder", partial(_draw_ladder, classification), caption)] if classification.levels else []


def _draw_ladder(classification: Classification) -> "Figure":
    from matplotlib.ticker import MaxNLocator

    from stressbench.report.figures import BAD, GOOD, NEUTRAL, colour, new_figure

    figure = new_figure(height=3.4)
    axes = figure.subplots()
    styles = {
        "pass": ("o", GOOD),
        "fail": ("X", BAD),
        "pending": ("s", colour(1)),
        "set aside": (".", NEUTRAL),
    }
    for outcome, (marker, shade) in styles.items():
        points = [
            (number, unit.level)
            for number, unit in enumerate(classification.units, 1)
            if (unit.result.outcome if unit.result else "set aside") == outcome
        ]
        if points:
            axes.plot(*zip(*points, strict=True), marker, color=shade, markersize=8, label=outcome)
    top = 1.25 * max(unit.level for unit in classification.units)
    borders = {lowest: name for lowest, name in classification.recipe.classes if top / 20 < lowest < top}
    for lowest, name in borders.items():
        axes.axhline(lowest, color=NEUTRAL, linewidth=0.6, linestyle=":")
        axes.text(
            1.01, lowest, f"class {name}", transform=axes.get_yaxis_transform(), va="center", fontsize=9
        )
    axes.grid(visible=False)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Unit", ylabel="Level (V)", ylim=(0, top))
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def curves(classification: Classification) -> list[Block]:
    """Each pin on the units of the lowest level that changed it."""
    by_pin: dict[str, list[ZappedUnit]] = {}
    for unit in sorted(classification.units, key=lambda unit: unit.level):
        for pin in unit.pins:
            if unit.level == by_pin.setdefault(pin, [unit])[0].level and by_pin[pin][-1] is not unit:
                by_pin[pin].append(unit)
    shown = dict(list(by_pin.items())[:_MOST_PINS])
    caption = (
        "Leakage before and after the stress, a line for each unit. A current in compliance is drawn at it."
    )
    caption += (
        f" {len(by_pin) - len(shown)} more pins are in the run file." if len(by_pin) > len(shown) else ""
    )
    return [Plot("leakage", partial(_draw_curves, classification, shown), caption)] if shown else []


def _draw_curves(classification: Classification, by_pin: dict[str, list[ZappedUnit]]) -> "Figure":
    from stressbench.report.figures import BAD, NEUTRAL, colour, literal, new_figure

    columns = min(len(by_pin), 3)
    rows = -(-len(by_pin) // columns)
    figure = new_figure(height=0.6 + 2.5 * rows)
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes, (pin, units) in zip(panels, by_pin.items(), strict=False):
        for unit in units:
            leakage = next(recipe.leakage for run, recipe in classification.runs if run is unit.run)
            assert leakage is not None
            for when, shade in (("before", colour(0)), ("after", BAD)):
                curve = _curve(unit, phase_of(when, pin), leakage.compliance)
                axes.semilogy(list(curve), list(curve.values()), "o-", color=shade, lw=0.8, ms=3, label=when)
            if leakage.limit:
                axes.axhline(leakage.limit, color=NEUTRAL, linestyle="--", linewidth=0.8, label="limit")
        label = literal(classification.recipe.device.by_number[pin].label)
        axes.set_title(f"Pin {label}, {units[0].level:g} V", fontsize=10)
        axes.set_xlabel("Voltage (V)")
    for axes in panels[len(by_pin) :]:
        axes.set_visible(False)
    for axes in panels[::columns]:
        axes.set_ylabel("|Current| (A)")
    legend = dict(zip(*panels[0].get_legend_handles_labels()[::-1], strict=True))
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _curve(unit: ZappedUnit, phase: str, compliance: float) -> dict[float, float]:
    """A curve that an interruption cut short was taken again, and the later readings count."""
    points, volts = {}, 0.0
    for quantity, value in unit.run.rows(
        "readings", "unit = ? AND phase = ?", [unit.serial, phase], "quantity, value"
    ):
        if quantity == "set_voltage_v":
            volts = value
        else:
            points[volts] = compliance if value is None else max(abs(value), _LEAST_A)
    return dict(sorted(points.items()))
