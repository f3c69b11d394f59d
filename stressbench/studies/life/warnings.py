"""What a reader must know before trusting a life analysis."""

import math
from collections.abc import Iterator

import numpy as np

from stressbench.analysis.life.compare import POPULATIONS
from stressbench.analysis.life.findings import Findings
from stressbench.analysis.life.fit import B_LIVES
from stressbench.analysis.life.laws import LAWS
from stressbench.analysis.life.points import last_seen
from stressbench.analysis.life.regression import RegressionFit
from stressbench.core.quantities import show_fraction
from stressbench.core.wording import counted
from stressbench.studies.life.labels import (
    DISTRIBUTION_NAMES,
    TEMPERATURE_LAWS,
    Labels,
    number,
    rounded_down,
)

SIGNIFICANT = 0.05
_FAR_IN_TIME = 3.0  # times the longest time on test
_FAR_IN_ACCELERATION = 1000.0
_FEW_FAILURES = 5  # the fewest that calibrated bounds are measured for
_ENOUGH_FAILURES = 30  # for bounds that are not calibrated, or that rest on counts alone
_CLEARLY_BETTER = 10.0  # in AIC


def warnings_about(findings: Findings, labels: Labels) -> list[str]:
    return [
        *_coverage(findings),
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


def _coverage(findings: Findings) -> Iterator[str]:
    options, data, failures = findings.options, findings.data, findings.data.failures
    few = f"With fewer than {_ENOUGH_FAILURES} failures"
    if options.beta is not None:
        yield f"Every figure rests on the assumed β of {options.beta:g}, which the bounds take as certain."
    elif failures - len(options.laws) < _FEW_FAILURES:
        count = counted(failures, "failure")
        laws = f" for {counted(len(options.laws), 'law')}" if options.laws else ""
        yield f"With only {count}{laws}, the fit is rough and its bounds are approximate."
    elif options.dist in POPULATIONS:
        yield "This model's bounds are not calibrated, and can be too narrow."
    elif failures >= _ENOUGH_FAILURES:
        return
    elif (used := findings.fit.bounds_used(options.bounds)) != "calibrated":
        cure = " The calibrated bounds correct this." if used == options.bounds else ""
        yield f"{few}, {'Wald' if used == 'wald' else 'likelihood-ratio'} bounds tend to be too narrow.{cure}"
    elif findings.paper.shape and len(set(data.upper[data.failed].tolist())) == 2:
        yield "With failures at only two readouts, the shape is barely known and the bounds are approximate."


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
    longest = last_seen(findings.data).max()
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
            if beyond > np.ptp(ends) or log_factor > math.log(_FAR_IN_ACCELERATION):
                span = f"{labels.level(column, tested.min())} to {labels.level(column, tested.max())}"
                factor = f", by a factor of {number(math.exp(min(log_factor, 700)), 2)} in life"
                yield (
                    f"Extrapolation: {labels.level(column, level)} is far beyond the levels with failures "
                    f"({span}){factor if log_factor > 1 else ''}. The bounds hold only if the law and "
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
        elif law in TEMPERATURE_LAWS and slope.estimate < 0:
            yield "The activation energy is negative: the hotter parts lived longer."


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
