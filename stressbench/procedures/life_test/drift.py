"""When each parameter will leave its limits, from its drift over the readouts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from stressbench.analysis.drift.paths import PathModel, UnitPath
from stressbench.analysis.life.options import FitOptions
from stressbench.core.errors import CannotFit
from stressbench.core.wording import counted
from stressbench.procedures.life_test.outcomes import Outcome, Study
from stressbench.procedures.life_test.parameters import Parameter
from stressbench.report.page import Block, Heading, Notice, Text
from stressbench.results.conclusion import AnalysisOptions
from stressbench.runfile.reader import RunFile
from stressbench.studies.drift.result import DriftLabels, DriftResult
from stressbench.studies.drift.study import analyze_drift
from stressbench.studies.life.labels import Labels, number

_FEWEST_READOUTS = 3  # with the initial one: a rate and an exponent
_REACH = 100.0  # times the length of the test: a few readouts say nothing of the shape beyond that
_MOST_IN_SUMMARY = 3
_MOST_IN_REPORT = 12
_SUDDEN_MODES = ("open", "short", "runaway")


@dataclass(frozen=True)
class Drifts:
    """By parameter, with the run's prefix if there are several runs."""

    results: Mapping[str, DriftResult]

    @classmethod
    def of(
        cls, studies: Iterable[Study], prefixes: Mapping[RunFile, str], options: AnalysisOptions
    ) -> "Drifts":
        return cls(
            {
                prefixes[study.record] + parameter.name: result
                for study in studies
                if len(study.tracker.readouts) >= _FEWEST_READOUTS
                for parameter in study.recipe.parameters
                if (result := _project(study, parameter, options))
            }
        )

    def _drifting(self) -> list[tuple[str, DriftResult]]:
        """Those that move toward a limit, the soonest to reach it first."""
        moving = [
            (name, result)
            for name, result in self.results.items()
            if result.projection.has_drift and result.projection.resolved.any()
        ]
        return sorted(moving, key=lambda item: item[1].projection.times.min())

    def summary(self) -> list[Block]:
        return [_in_one_line(name, result) for name, result in self._drifting()[:_MOST_IN_SUMMARY]]

    def report(self) -> list[Block]:
        blocks: list[Block] = []
        for index, (name, result) in enumerate(self._drifting()[:_MOST_IN_REPORT], start=1):
            if result.beyond_horizon:
                continue
            blocks += [Heading(f"Drift of {name}, projected to its limit"), *result.conclusion()]
            blocks += [
                *map(Notice, result.warnings()),
                *result.method(),
                *result.paths_plot(f"paths-{index}"),
            ]
            blocks += result.units_table(10)
            if (life := result.life) and np.median(result.projection.times) <= result.horizon:
                blocks += [*life.sections.method(), *life.sections.estimates()]
        return blocks

    def to_dict(self) -> dict[str, Any]:
        return {name: result.to_dict() for name, result in self.results.items()}


def _in_one_line(name: str, result: DriftResult) -> Text:
    projection = result.projection
    first = int(np.argmin(np.where(projection.resolved, projection.times, np.inf)))
    time, lower = projection.times[first], projection.lower[first]
    show = partial(result.capped, show=result.labels.life.time)
    if result.beyond_horizon:
        text = (
            f"{name} drifts, but under this stress no fitted path reaches its limit within {_REACH:g} "
            f"times the test ({show(result.horizon)}). It is not projected further."
        )
    else:
        bounds = f" ({show(lower)} to {show(projection.upper[first])})" if lower >= 0 else ""
        times_tested = number(min(time, result.horizon) / projection.last_times[first], 2)
        text = (
            f"{name} drifts. Under this stress, the first survivor leaves its limit at {show(time)}{bounds}, "
            f"if its path keeps its shape for {times_tested} times the test."
        )
    failed = projection.seen_to_fail
    return Text(f"{text} {counted(len(failed), 'unit')} left it on test." if failed else text)


def _project(study: Study, parameter: Parameter, options: AnalysisOptions) -> DriftResult | None:
    paths = [path for outcome in study.outcomes if (path := _path(outcome, parameter))]
    labels = DriftLabels(
        parameter.name, "its limit", parameter.bounds.unit, Labels(study.recipe.age_unit), _REACH
    )
    # Drift rates scatter by factors, and the run's --dist is about its failures.
    fit = FitOptions("lognormal", confidence=options.confidence, bounds=options.bounds)
    try:
        return analyze_drift(paths, PathModel(), fit, labels)
    except CannotFit:
        return None


def _path(outcome: Outcome, parameter: Parameter) -> UnitPath | None:
    """None for a unit that failed in some other way: its path would promise a life that it did not have."""
    tracker, unit, scale = outcome.study.tracker, outcome.unit, outcome.study.recipe.age_scale
    initial = tracker.value(0, unit, parameter.name)
    if initial is None or outcome.fate in ("rejected", "discounted"):
        return None
    changes, failed_between = {0.0: 0.0}, None
    for readout in sorted(tracker.readouts)[1:]:
        value, ages = tracker.value(readout, unit, parameter.name), tracker.readouts[readout].get(unit.name)
        if value is None or not ages:
            continue
        if not parameter.fault(value, initial):
            changes.setdefault(ages[0] / scale, value - initial)
            continue
        if outcome.fate == "failed" and outcome.failed_by and unit.mode not in _SUDDEN_MODES:
            failed_between = (outcome.good_until, outcome.failed_by)
        break
    if unit.has_failed and not failed_between:
        return None
    times, moved = np.array(sorted(changes.items())).T
    limits = parameter.bounds.changes_allowed(initial)
    return UnitPath(outcome.name, times, moved, limits, initial, failed_between=failed_between)
