"""What a reader must know before trusting a life analysis."""

import math
from collections.abc import Iterator

import numpy as np

from stressbench.analysis.life.findings import Findings
from stressbench.analysis.life.fit import B_LIVES
from stressbench.analysis.life.laws import LAWS
from stressbench.analysis.life.regression import RegressionFit
from stressbench.core.quantities import show_fraction
from stressbench.core.wording import counted
from stressbench.studies.failure_rate.warnings import about_lots
from stressbench.studies.life import coverage
from stressbench.studies.life.labels import (
    DISTRIBUTION_NAMES,
    TEMPERATURE_LAWS,
    Labels,
    number,
    rounded_down,
    span,
)
from stressbench.studies.life.tables import in_use

SIGNIFICANT = 0.05
_FAR_IN_TIME = 3.0  # times the longest time on test
_FAR_IN_ACCELERATION = 1000.0
_SYMBOLS = {"beta": "β", "eta": "η", "mu": "μ", "sigma": "σ", "gamma": "γ", "p": "p"}
_CLEARLY_BETTER = 10.0  # in AIC


def warnings_about(findings: Findings, labels: Labels) -> list[str]:
    return lot_warning(findings, labels) + fit_warnings(findings, labels)


def lot_warning(findings: Findings, labels: Labels) -> list[str]:
    return list(about_lots(findings.lot_agreement, lambda lot: _lot_alone(findings, lot.name, labels)))


def bound_warnings(findings: Findings) -> list[str]:
    options = findings.options
    return list(coverage.of_fit(findings.data, options, findings.fit.bounds_used(options.bounds)))


def fit_warnings(findings: Findings, labels: Labels) -> list[str]:
    return [
        *bound_warnings(findings),
        *_before_entry(findings, labels),
        *_far_in_time(findings, labels),
        *_far_in_stress(findings, labels),
        *_above_the_tests(findings, labels),
        *_far_in_fraction(findings),
        *_assumptions(findings, labels),
        *_line(findings),
        *_modes(findings, labels),
        *_populations(findings),
        *_better_model(findings),
    ]


def _lot_alone(findings: Findings, name: str, labels: Labels) -> str:
    alone = findings.lots_alone[name]
    if not isinstance(alone, Findings):
        return "Its data alone do not determine a fit."
    figures = [
        f"{_SYMBOLS[key]} = {span(value)}" for key, value in alone.parameters.items() if key in _SYMBOLS
    ]
    if alone.product_quantiles and alone.options.dist != "defective":
        figures.append(f"{in_use('B1', alone, labels)} = {span(alone.product_quantiles['B1'])}")
    return f"Alone it has {', '.join(figures)}." if figures else ""


def _before_entry(findings: Findings, labels: Labels) -> Iterator[str]:
    if findings.data.entry is None or not findings.data.failures:
        return
    youngest = findings.moved(findings.harshest).first_seen.min()
    unseen = float(findings.fit.cdf(youngest, findings.harshest)) if youngest > 0 else 0.0
    if unseen > B_LIVES["B1"]:
        yield (
            f"Extrapolation: no unit was observed before {labels.when(findings.data.entry.min())}. "
            f"By the fit, {show_fraction(unseen)} had failed before entry, so shorter lives rest on the "
            "distribution's form alone."
        )


def _far_in_time(findings: Findings, labels: Labels) -> Iterator[str]:
    options, quantiles = findings.options, findings.quantiles
    if not quantiles:
        return
    if not findings.paper.log_time and min(life.lower for life in quantiles.values()) < 0:
        yield "This distribution gives lives below zero here. Prefer a Weibull or a lognormal."
    if options.laws:
        # Acceleration shortens every life alike, so ask whether the harshest cell came near each fraction.
        lives = dict(zip(B_LIVES, findings.fit.life(list(B_LIVES.values()), findings.harshest), strict=True))
    else:
        lives = {
            name: life.lower if math.isnan(life.estimate) else life.estimate
            for name, life in quantiles.items()
        }
        lives["the mission"] = options.mission or 0
    stepped = findings.data.profiles is not None
    longest = (findings.moved(findings.harshest) if stepped else findings.data).last_seen.max()
    if far := [name for name, life in lives.items() if _FAR_IN_TIME * longest < life < math.inf]:
        names = f"{', '.join(far[:-1])} and {far[-1]} lie" if far[1:] else f"{far[0]} lies"
        yield (
            f"Extrapolation: {names} far beyond the data, which end at {labels.when(longest)}. "
            "The bounds hold only if the distribution keeps its form that far."
        )


def _far_in_stress(findings: Findings, labels: Labels) -> Iterator[str]:
    options, data, highest = findings.options, findings.data, findings.highest_stress
    for column, law in options.laws.items():
        levels = [options.use[column]] if column in options.use else []
        if highest and column == findings.field_column:
            levels += [
                rounded_down(level)
                for level in (highest.lower, highest.estimate)
                if 0 < abs(level) < math.inf
            ]
        tested = data.stresses[column][data.failed]
        ends = LAWS[law].term(np.array([tested.min(), tested.max()]))
        for level in levels:
            there = float(LAWS[law].term(np.array(level)))
            beyond = max(there - ends.max(), ends.min() - there)
            log_factor = abs(findings.parameters[column].estimate) * beyond if findings.paper.log_time else 0
            if beyond > abs(ends[1] - ends[0]) or log_factor > math.log(_FAR_IN_ACCELERATION):
                covered = f"{labels.level(column, tested.min())} to {labels.level(column, tested.max())}"
                factor = f", by a factor of {number(math.exp(min(log_factor, 700)), 2)} in life"
                yield (
                    f"Extrapolation: {labels.level(column, level)} is far beyond the levels with failures "
                    f"({covered}){factor if log_factor > 1 else ''}. The bounds hold only if the law and "
                    "the failure mechanism stay the same that far."
                )
                break


def _above_the_tests(findings: Findings, labels: Labels) -> Iterator[str]:
    if findings.highest_stress and (column := findings.field_column):
        harshest = max(findings.data.stresses[column].min(), findings.data.stresses[column].max(), key=abs)
        if abs(findings.highest_stress.lower) > abs(harshest):
            level = labels.level(column, harshest)
            yield f"Nothing was tested above {level}, where parts may fail in other ways."


def _far_in_fraction(findings: Findings) -> Iterator[str]:
    options, units = findings.options, findings.data.units
    wanted = options.target or B_LIVES["B1"]
    tested = wanted / (options.area_ratio or 1)
    if (options.target or options.area_ratio) and tested * units < 0.1:
        what = f"{show_fraction(wanted)} failed"
        if options.area_ratio:
            what = f"{show_fraction(wanted)} of products, or {show_fraction(tested)} of the tested parts,"
        yield (
            f"Extrapolation: {what} is far less than {counted(units, 'unit')} can show. "
            "A rare weak population would be missed."
        )


def _assumptions(findings: Findings, labels: Labels) -> Iterator[str]:
    if not findings.options.laws:
        return
    if findings.data.profiles is not None:
        yield (
            "Step stress: the fit assumes that damage adds up from step to step, by one mechanism and with "
            "one shape at every level. It does not test that."
        )
    if (test := findings.common_shape) and test.p_value < SIGNIFICANT:
        yield (
            f"The cells do not share one shape (p = {number(test.p_value, 2)}), which the fit assumes. "
            "Some may fail by another mechanism."
        )
    if (test := findings.lack_of_fit) and test.p_value < SIGNIFICANT:
        yield (
            f"The cells' lives do not follow the fitted law (p = {number(test.p_value, 2)}), so a "
            "projection is less sure than its bounds say. Try another law, or leave out an odd cell."
        )
    for column, law in findings.options.laws.items():
        slope = findings.parameters[column]
        if slope.lower < 0 < slope.upper:
            yield f"The data do not show that {labels.name(column)} affects life: the bounds include 0."
        elif life_grows(findings, column) and law in TEMPERATURE_LAWS:
            yield "The activation energy is negative: the hotter parts lived longer."
        elif life_grows(findings, column):
            yield (
                f"In these data life grows with {labels.name(column)}, so the fit gives a shorter life at a "
                "lower level. If that column is a stress, check its values and the cells' labels."
            )


def life_grows(findings: Findings, column: str) -> bool:
    """Whether life is surely longer at the highest tested level than at the lowest. A bias counts by size."""
    slope = findings.parameters[column]
    if slope.lower < 0 < slope.upper:
        return False
    if findings.options.laws[column] in TEMPERATURE_LAWS:
        return slope.estimate < 0
    data = findings.data
    steps = [] if data.profiles is None else [profile.stresses[column] for profile in set(data.profiles)]
    levels = np.unique(np.concatenate([data.stresses[column], *steps]))
    lowest, highest = levels[[-1, 0]] if levels[-1] <= 0 else levels[[0, -1]]
    term = LAWS[findings.options.laws[column]].term
    return bool(slope.estimate * (term(highest) - term(lowest)) > 0)


def _line(findings: Findings) -> Iterator[str]:
    if not isinstance(findings.fit, RegressionFit):
        return
    if cells := findings.fit.cells_left_out:
        yield f"The line leaves out {counted(cells, 'cell')} without failures at two different times."
    if any(value.estimate in (value.lower, value.upper) for value in findings.parameters.values()):
        yield (
            "The line lies outside the maximum-likelihood fit's bounds, which were widened to hold it. "
            "A few early failures can pull a line a long way."
        )


def _modes(findings: Findings, labels: Labels) -> Iterator[str]:
    if findings.combined_modes and findings.quantiles:
        yield coverage.COMBINED_MODES
        apart, as_one = findings.combined_modes["B1"], findings.quantiles["B1"]
        if apart.estimate < as_one.lower or 0 <= apart.lower < as_one.lower / _FAR_IN_TIME:
            yield (
                "Counting the modes as one flatters the early failures. "
                f"Rely on the modes' combined lower bound on B1: {labels.time(apart.lower)}."
            )


def _populations(findings: Findings) -> Iterator[str]:
    dist, values = findings.options.dist, findings.parameters
    if dist == "weibull3" and values["gamma"].lower < 1e-6 * values["gamma"].upper:
        yield "The threshold's bounds include 0, so a two-parameter Weibull fits about as well, and is safer."
    if dist == "weibull3" and values["beta"].lower == 0:
        yield (
            "The data allow β below 1, where this model's likelihood has no limit. The estimate is a local "
            "maximum, and the bounds consider only β of 1 or more."
        )
    if dist == "defective" and values["p"].upper == 1:
        yield "The defective share's bounds reach 100%: the data do not prove that the failures level off."


def _better_model(findings: Findings) -> Iterator[str]:
    if not findings.options.compare:
        return
    best = findings.comparison[0]
    if any(
        candidate.dist == findings.options.dist and candidate.aic - best.aic > _CLEARLY_BETTER
        for candidate in findings.comparison
    ):
        yield f"Another model fits much better: {DISTRIBUTION_NAMES[best.dist]} (--dist {best.dist})."
