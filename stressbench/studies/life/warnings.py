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
from stressbench.core.wording import counted
from stressbench.studies.life.labels import (
    DISTRIBUTION_NAMES,
    TEMPERATURE_LAWS,
    Labels,
    number,
    percent,
    rounded_down,
)

SIGNIFICANT = 0.05
_FAR_IN_TIME = 3.0  # times the longest time on test
_FAR_IN_ACCELERATION = 1000.0
_FEW_FAILURES = 5  # the fewest that calibrated bounds are measured for
_ENOUGH_FAILURES = 30  # for bounds that are not calibrated, or that rest on counts alone
_CLEARLY_BETTER = 10.0  # in AIC


def warnings_about(found: Findings, labels: Labels) -> list[str]:
    return [
        *_trust_in_bounds(found),
        *_far_in_time(found, labels),
        *_far_in_stress(found, labels),
        *_above_the_tests(found, labels),
        *_far_in_fraction(found),
        *_assumptions(found, labels),
        *_line(found),
        *_modes(found, labels),
        *_populations(found),
        *_rivals(found),
    ]


def _trust_in_bounds(found: Findings) -> Iterator[str]:
    asked, data, failures = found.question, found.data, found.data.failures
    few = f"With fewer than {_ENOUGH_FAILURES} failures"
    if asked.beta is not None:
        yield f"Every figure rests on the assumed β of {asked.beta:g}, which the bounds take as certain."
    elif failures - len(asked.laws) < _FEW_FAILURES:
        few = counted(failures, "failure") + (f" for {counted(len(asked.laws), 'law')}" if asked.laws else "")
        yield f"With only {few}, the fit is rough and its bounds are approximate."
    elif asked.dist in POPULATIONS:
        yield "This model's bounds are not calibrated, and can be too narrow."
    elif failures >= _ENOUGH_FAILURES:
        return
    elif (used := found.fit.bounds_used(asked.bounds)) != "calibrated":
        cure = " The calibrated bounds correct this." if used == asked.bounds else ""
        yield f"{few}, {'Wald' if used == 'wald' else 'likelihood-ratio'} bounds tend to be too narrow.{cure}"
    elif found.paper.shape and len(set(data.upper[data.failed].tolist())) == 2:
        yield "With failures at only two readouts, the shape is barely known and the bounds are approximate."


def _far_in_time(found: Findings, labels: Labels) -> Iterator[str]:
    asked, quantiles = found.question, found.quantiles
    if not quantiles:
        return
    if not found.paper.log_time and min(life.lower for life in quantiles.values()) < 0:
        yield "This distribution gives lives below zero here. Prefer a Weibull or a lognormal."
    if asked.laws:
        # Acceleration shortens every life alike, so ask whether the harshest cell came near each fraction.
        lives = dict(zip(B_LIVES, found.fit.life(list(B_LIVES.values()), found.harshest), strict=True))
    else:
        lives = {
            name: life.lower if math.isnan(life.estimate) else life.estimate
            for name, life in quantiles.items()
        }
        lives["the mission"] = asked.mission or 0
    longest = last_seen(found.data).max()
    if far := [name for name, life in lives.items() if _FAR_IN_TIME * longest < life < math.inf]:
        names = f"{', '.join(far[:-1])} and {far[-1]} lie" if far[1:] else f"{far[0]} lies"
        yield (
            f"Extrapolation: {names} far beyond the data, which end at {labels.when(longest)}. "
            "The bounds hold only if the distribution keeps its form that far."
        )


def _far_in_stress(found: Findings, labels: Labels) -> Iterator[str]:
    asked, data, highest = found.question, found.data, found.highest_stress
    for column, law in asked.laws.items():
        levels = [asked.use[column]] if column in asked.use else []
        if highest and column == found.field_column:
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
            log_factor = abs(found.parameters[column].estimate) * beyond if found.paper.log_time else 0
            if beyond > np.ptp(ends) or log_factor > math.log(_FAR_IN_ACCELERATION):
                span = f"{labels.level(column, tested.min())} to {labels.level(column, tested.max())}"
                factor = f", by a factor of {number(math.exp(min(log_factor, 700)), 2)} in life"
                yield (
                    f"Extrapolation: {labels.level(column, level)} is far beyond the levels with failures "
                    f"({span}){factor if log_factor > 1 else ''}. The bounds hold only if the law and "
                    "the failure mechanism stay the same that far."
                )
                break


def _above_the_tests(found: Findings, labels: Labels) -> Iterator[str]:
    if found.highest_stress and (column := found.field_column):
        harshest = max(found.data.stresses[column].min(), found.data.stresses[column].max(), key=abs)
        if abs(found.highest_stress.lower) > abs(harshest):
            level = labels.level(column, harshest)
            yield f"Nothing was tested above {level}, where parts may fail in other ways."


def _far_in_fraction(found: Findings) -> Iterator[str]:
    asked, units = found.question, found.data.units
    wanted = asked.target or B_LIVES["B1"]
    tested = wanted / (asked.area_ratio or 1)
    if (asked.target or asked.area_ratio) and tested * units < 0.1:
        what = f"{percent(wanted)} failed"
        if asked.area_ratio:
            what = f"{percent(wanted)} of products, or {percent(tested)} of the tested parts,"
        yield (
            f"Extrapolation: {what} is far less than {counted(units, 'unit')} can show. "
            "A rare weak population would be missed."
        )


def _assumptions(found: Findings, labels: Labels) -> Iterator[str]:
    if not found.question.laws:
        return
    if (test := found.common_shape) and test.p_value < SIGNIFICANT:
        yield (
            f"The cells do not share one shape (p = {number(test.p_value, 2)}), which the fit assumes. "
            "Some may fail by another mechanism."
        )
    if (test := found.lack_of_fit) and test.p_value < SIGNIFICANT:
        yield (
            f"The cells' lives do not follow the fitted law (p = {number(test.p_value, 2)}), so a "
            "projection is less sure than its bounds say. Try another law, or leave out an odd cell."
        )
    for column, law in found.question.laws.items():
        slope = found.parameters[column]
        if slope.lower < 0 < slope.upper:
            yield f"The data do not show that {labels.name(column)} affects life: the bounds include 0."
        elif law in TEMPERATURE_LAWS and slope.estimate < 0:
            yield "The activation energy is negative: the hotter parts lived longer."


def _line(found: Findings) -> Iterator[str]:
    if not isinstance(found.fit, RegressionFit):
        return
    if cells := found.fit.cells_left_out:
        yield f"The line leaves out {counted(cells, 'cell')} without failures at two different times."
    if any(each.estimate in (each.lower, each.upper) for each in found.parameters.values()):
        yield (
            "The line lies outside the maximum-likelihood fit's bounds, which were widened to hold it. "
            "A few early failures can pull a line a long way."
        )


def _modes(found: Findings, labels: Labels) -> Iterator[str]:
    if found.combined_modes and found.quantiles:
        apart, as_one = found.combined_modes["B1"], found.quantiles["B1"]
        if apart.estimate < as_one.lower or 0 <= apart.lower < as_one.lower / _FAR_IN_TIME:
            yield (
                "Counting the modes as one flatters the early failures. "
                f"Rely on the modes' combined lower bound on B1: {labels.time(apart.lower)}."
            )


def _populations(found: Findings) -> Iterator[str]:
    dist, values = found.question.dist, found.parameters
    if dist == "weibull3" and values["gamma"].lower < 1e-6 * values["gamma"].upper:
        yield "The threshold's bounds include 0, so a two-parameter Weibull fits about as well, and is safer."
    if dist == "weibull3" and values["beta"].lower == 0:
        yield (
            "The data allow β below 1, where this model's likelihood has no limit. The estimate is a local "
            "maximum, and the bounds consider only β of 1 or more."
        )
    if dist == "defective" and values["p"].upper == 1:
        yield "The defective share's bounds reach 100%: the data do not prove that the failures level off."


def _rivals(found: Findings) -> Iterator[str]:
    if not found.question.compare:
        return
    best = found.comparison[0]
    if any(
        each.dist == found.question.dist and each.aic - best.aic > _CLEARLY_BETTER
        for each in found.comparison
    ):
        yield f"Another model fits much better: {DISTRIBUTION_NAMES[best.dist]} (--dist {best.dist})."
