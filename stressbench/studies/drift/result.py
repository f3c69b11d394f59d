"""What a drift analysis comes to: its JSON keys, and sections that any report can arrange."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from stressbench.analysis.drift.lives import ProjectedFindings, ProjectedLives
from stressbench.analysis.drift.paths import EXPONENT_RANGE
from stressbench.analysis.drift.projection import Projection
from stressbench.analysis.life.fit import Estimate
from stressbench.analysis.life.options import FitOptions
from stressbench.core.errors import CannotFit
from stressbench.core.wording import counted, first_few, level_of_confidence
from stressbench.readers.drift_table import DriftTable
from stressbench.report.page import Block, Facts, Heading, Notice, Page, Plot, Table
from stressbench.report.result import Result
from stressbench.studies.drift.plots import paths_figure
from stressbench.studies.life.labels import Labels, number, span
from stressbench.studies.life.study import LifeResult

_FAR = 10.0  # times the length of the test
_POOR_FIT = 0.1  # of the readings' movement left unexplained
_FORMULAS = {
    "linear": "change = b·t",
    "power": "change = b·tⁿ",
    "log": "change = a + b·ln t",
    "exponential": "value = a·exp(b·t)",
}


@dataclass(frozen=True)
class DriftLabels:
    parameter: str  # "Vth"
    limit: str  # follows "reaches": "a change of 30 mV"
    unit: str | None = None  # of the changes
    life: Labels = field(default_factory=Labels)
    reach: float = 1e6  # times the length of the test: a report projects no path further


class DriftResult(Result):
    """`life` is the fit to the projected times. If there is none, `no_life` says why."""

    def __init__(self, projection: Projection, options: FitOptions, labels: DriftLabels) -> None:
        self.projection, self.labels = projection, labels
        self._tables: Sequence[DriftTable] = ()
        self._change, self._input_warnings = True, list[str]()
        self.life: LifeResult | None = None
        self.no_life = ""
        if len(projection.units) + len(projection.seen_to_fail) < 2:
            self.no_life = "One unit gives no life distribution."
        elif not projection.has_drift:
            self.no_life = "The readings move by no more than their noise, so no life is fitted."
        elif not projection.resolved.any():
            self.no_life = "No unit drifts toward its limit, so no life is fitted."
        else:
            try:
                self.life = LifeResult(ProjectedFindings(ProjectedLives.of(projection), options), labels.life)
            except CannotFit as reason:
                self.no_life = f"No life can be fitted to the projected times. {reason}"

    def read_from(self, tables: Sequence[DriftTable], change: bool, warnings: list[str]) -> "DriftResult":
        """Add how the files were read to the result, and return it."""
        self._tables, self._change, self._input_warnings = tables, change, warnings
        return self

    @property
    def exponent(self) -> Estimate | None:
        """Of a power path, unless each unit has its own."""
        model = self.projection.model
        shared = model.exponent != "each" or len(self.projection.units) == 1
        return self.projection.exponent_of(0) if model.path == "power" and shared else None

    @property
    def horizon(self) -> float:
        """The latest time that a report quotes for a unit. The JSON has them all."""
        return self.labels.reach * float(self.projection.last_times.max())

    def capped(self, time: float, show: Callable[[float], str]) -> str:
        return show(time) if time <= self.horizon else f"> {show(self.horizon)}"

    @property
    def beyond_horizon(self) -> bool:
        """Whether every path, and its lower bound, meets the limit later than is worth quoting."""
        projection = self.projection
        return bool((np.fmin(projection.times, projection.lower)[projection.resolved] > self.horizon).all())

    def to_dict(self) -> dict[str, Any]:
        projection = self.projection
        life = self.life.to_dict() if self.life else None
        result = {
            "parameter": self.labels.parameter,
            "limit": self.labels.limit,
            "path": projection.model.path,
            "time_unit": self.labels.life.time_unit,
            "confidence": projection.confidence,
            "exponent": self.exponent.to_dict() if self.exponent else None,
            "units": self._units(),
            "life": life,
            "reasons": {"life": self.no_life} if self.no_life else {},
            "warnings": self.warnings() + (life["warnings"] if life else []),
        }
        return result | ({"input": [t.reading.table.to_dict() for t in self._tables]} if self._tables else {})

    def _units(self) -> list[dict[str, Any]]:
        projection = self.projection
        units: list[dict[str, Any]] = [
            {
                "name": unit.name,
                "status": "projected" if projection.resolved[index] else "no drift toward the limit",
                "time_to_limit": _finite(projection.times[index]),
                "lower": _finite(projection.lower[index]),
                "upper": _finite(projection.upper[index]),
                "extrapolation": _finite(projection.times[index] / unit.times[-1]),
                "last_time": float(unit.times[-1]),
                "last_change": float(unit.changes[-1]),
                "stresses": dict(unit.stresses),
            }
            for index, unit in enumerate(projection.units)
        ]
        if projection.model.exponent == "each":
            for index, entry in enumerate(units):
                entry["exponent"] = projection.exponent_of(index).to_dict()
        for unit in (*projection.seen_to_fail, *projection.too_short):
            lower, upper = unit.failed_between or (None, None)
            status = "seen to fail" if unit.failed_between else "too few readings"
            units.append(
                {"name": unit.name, "status": status, "time_to_limit": upper, "lower": lower, "upper": upper}
            )
        return units

    def warnings(self) -> list[str]:
        """About the input and the projection. The life fit has its own."""
        return [*self._input_warnings, *self._projection_warnings()]

    def _projection_warnings(self) -> Iterator[str]:
        projection, regression = self.projection, self.projection.regression
        path, names = projection.model.path, np.array([unit.name for unit in projection.units])
        if short := [unit.name for unit in projection.too_short]:
            yield f"Left out, with too few readings for a {path} path: {first_few(short, 5)}."
        if not regression.freedom:
            yield "The paths take all the readings to fit, so their error is unknown, and in no bound."
        if not projection.has_drift:
            yield "The drift does not stand out from the noise of the readings. Do not rely on these times."
            return
        if flat := names[~projection.resolved].tolist():
            yield (
                f"No drift toward the limit stands out from the noise in {first_few(flat, 5)}. Such a unit "
                "counts as a survivor, to the earliest time at which it could reach the limit."
            )
        beyond = np.array([not u.limits[0] < u.changes[-1] < u.limits[1] for u in projection.units])
        if early := names[beyond & (projection.times > projection.last_times)].tolist():
            yield (
                f"The last reading of {first_few(early, 5)} is past the limit, sooner than the fitted "
                "path says. Check that the path suits the readings."
            )
        if regression.unexplained > _POOR_FIT or regression.p_shape < 0.01:
            yield f"The readings stray from a {path} path. Look at the plot of the paths, and try another."
        low, high = EXPONENT_RANGE
        at_edge = (regression.exponent < 1.01 * low) | (regression.exponent > 0.99 * high)
        if projection.model.fits_exponent and at_edge.any():
            yield f"An exponent is at an end of its range, {low:g} to {high:g}: a power path does not suit."
        reach = (np.minimum(projection.times, self.horizon) / projection.last_times)[projection.resolved]
        if len(reach) and reach.max() > _FAR:
            yield (
                f"Paths are followed up to {number(reach.max(), 2)} times as far as they were measured. The "
                f"bounds assume that they keep their {path} shape that long."
            )

    def conclusion(self) -> list[Block]:
        projection, labels = self.projection, self.labels
        when, reached = partial(self.capped, show=labels.life.when), projection.times[projection.resolved]
        if not len(reached) or not projection.has_drift:
            return [
                Notice(f"No drift of {labels.parameter} toward the limit stands out from noise.", "plain")
            ]
        if self.beyond_horizon:
            text = (
                f"Under the test's stress, {labels.parameter} drifts, but no fitted path reaches "
                f"{labels.limit} within {number(labels.reach)} times the test "
                f"({labels.life.time(self.horizon)}). It is not projected further."
            )
            return [Notice(text, "plain")]
        text = f"Under the test's stress, {labels.parameter} reaches {labels.limit}"
        if len(projection.units) > 1:
            text += f" between {when(reached.min())} and {when(reached.max())}, by the paths of "
            return [Notice(f"{text}{counted(len(reached), 'unit')}.", "plain")]
        text += f" at {when(reached[0])}"
        if projection.regression.freedom:
            level = level_of_confidence((1 + projection.confidence) / 2)
            text += f"; with {level} confidence, no sooner than {when(projection.lower[0])}"
        return [Notice(f"{text}.", "plain")]

    def method(self) -> list[Block]:
        model = self.projection.model
        facts = [("Path", f"{model.path}, {_FORMULAS[model.path]}, by least squares")]
        if exponent := self.exponent:
            bounded = not math.isnan(exponent.lower) or not model.fits_exponent
            facts.append(("Exponent n", span(exponent) if bounded else number(exponent.estimate)))
        return [Facts([*facts, ("Bounds", f"{level_of_confidence(self.projection.confidence)}, two-sided")])]

    def units_table(self, most: int = 1000) -> list[Block]:
        """The units that reach the limit first."""
        units = sorted(self._units(), key=lambda unit: unit["time_to_limit"] or math.inf)
        columns = {
            "last_change": f"Last change ({self.labels.unit})" if self.labels.unit else "Last change",
            "time_to_limit": self.labels.life.timed("Time to limit"),
            "lower": "Lower",
            "upper": "Upper",
            "extrapolation": "× time tested",
        }
        show = partial(number, digits=4)

        def cell(key: str, value: float | None) -> str:
            if value is None or key == "last_change":
                return "–" if value is None else show(value)
            if key == "extrapolation":
                return show(value) if value <= self.labels.reach else f"> {show(self.labels.reach)}"
            return self.capped(value, show)

        rows = [[unit["name"], *(cell(key, unit.get(key)) for key in columns)] for unit in units[:most]]
        caption = (
            f"The first {most:,} of {len(units):,} units to reach the limit." if len(units) > most else ""
        )
        return [Table(["Unit", *columns.values()], rows, caption)]

    def paths_plot(self, name: str = "paths") -> list[Block]:
        caption = "Points: the readings. Lines: the fitted paths, dashed where they are projected."
        return [Plot(name, lambda: paths_figure(self.projection, self.labels, self.horizon), caption)]

    def sections(self, most_units: int = 1000) -> list[Block]:
        """The whole analysis, with its headings."""
        life = self.life.sections.all() if self.life else [Notice(self.no_life, "plain")]
        lead = next((i for i, block in enumerate(life) if isinstance(block, Heading)), len(life))
        return [
            *self.conclusion(),
            *life[:lead],
            *map(Notice, self.warnings()),
            Heading("Paths"),
            *self.method(),
            *self.paths_plot(),
            *self.units_table(most_units),
            *life[lead:],
        ]

    def _page(self) -> Page:
        return self._page_of(self.sections())

    def _summary(self) -> Page:
        blocks = [block for block in self.sections(20) if not isinstance(block, Plot)]
        headings = [isinstance(block, Heading) for block in blocks] + [True]
        return self._page_of([block for i, block in enumerate(blocks) if not all(headings[i : i + 2])])

    def _page_of(self, blocks: list[Block]) -> Page:
        if self._tables:
            first = self._tables[0]
            roles = "; ".join(f"{role}: {column.header}" for role, column in first.reading.roles.items())
            facts = [fact for table in self._tables for fact in table.reading.table.facts()]
            values = "the change itself" if self._change else "readings; the change is from each unit's first"
            facts += [("Layout", first.layout), ("Columns", roles or "readouts"), ("Values", values)]
            blocks = [*blocks, Heading("How the data were read"), Facts(facts)]
        return Page(f"Drift of {self.labels.parameter}", blocks)


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
