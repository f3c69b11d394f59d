"""From the lines' lives to Black's equation, the life in use, and the verdict."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import median
from typing import Any

import numpy as np

from stressbench.analysis.life.data import NO_LOT, LifeData
from stressbench.analysis.life.findings import Findings
from stressbench.analysis.life.fit import Estimate
from stressbench.analysis.life.options import FitOptions
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.errors import CannotFit, InputError, suggest
from stressbench.core.wording import first_few
from stressbench.procedures.common import life_target
from stressbench.procedures.common.cells import LifeTarget
from stressbench.procedures.electromigration import evidence
from stressbench.procedures.electromigration.recipe import MA_PER_CM2, EmRecipe
from stressbench.procedures.electromigration.records import LineRecord, lines_in
from stressbench.report.page import Block, Notice, Text
from stressbench.results.conclusion import AnalysisOptions, Conclusion, Overview
from stressbench.results.pooling import join_units, records_of
from stressbench.results.verdict import CRITERION, Requirement, verdict_of
from stressbench.runfile.reader import RunFile
from stressbench.studies.life.labels import Labels, span
from stressbench.studies.life.study import LifeResult

_J, _T = "current_density", "temperature_c"
_UNITS = {_J: "MA/cm²", _T: "°C"}
_COOLER_THAN_OVEN = -2.0  # °C: more than the SMU's errors explain
_MOST_NAMED = 5


def conclude(runs: Sequence[tuple[RunFile, EmRecipe]], options: AnalysisOptions) -> Conclusion:
    recipe, records = runs[0][1], records_of(runs, lines_in)
    lines = _one_life_each(records)
    study = BlackFit(lines, recipe, options)
    targets = list(dict.fromkeys(used.target for _, used in runs if used.target))
    keys: dict[str, Any] = {"life": None, "black": None, "units": [line.to_dict() for line in lines]}
    summary: list[Block]
    life = None
    try:
        life = study.fit(targets[0] if targets else None)
    except CannotFit as reason:
        keys["reason"], result = str(reason), evidence.tally(lines)
        summary = [Notice(f"No fit. {reason}")]
        requirements = [Requirement(study.name(one), "missing", "No life can be fitted.") for one in targets]
    else:
        black = _black_parameters(life)
        keys["life"] = life.to_dict() | {"not_projected": study.untested}
        keys["black"] = {name: estimate and estimate.to_dict() for name, estimate in black.items()}
        complete = all(run.state == "finished" for run, _ in runs)
        requirements = []
        for target in targets:
            requirements += study.judge(target, life if target == targets[0] else study.fit(target), complete)
        first, *findings = life.sections.conclusion()
        result = first.text if isinstance(first, Notice | Text) else ""
        exponent = [Text(f"Black's current exponent n is {span(n)}.")] if (n := black["n"]) else []
        summary = [*life.sections.lot_warning(), *study.notices(), *findings, *exponent]
        summary += [Text(evidence.tally(lines)), *life.sections.estimates(), *life.sections.fit_warnings()]
    requirements = requirements or [Requirement(CRITERION, "missing", "The recipe has no `target`.")]
    requirements += _stress_is_known(lines, min(used.max_heating for _, used in runs))
    if life and verdict_of(requirements) == "pass":
        requirements += [*life_target.stress_shortens_life(life), *life_target.lots_without_lives(lines)]
        requirements += _screened_out(lines)
    summary.append(evidence.cells_table(lines, recipe))
    cells = "; ".join(dict.fromkeys(line.stress for line in lines))
    overview = Overview("Electromigration", f"{cells}; use {recipe.use}", str(len(study.lines)), result)
    return Conclusion.of(
        requirements, summary, evidence.sections(records, lines, recipe, life), keys, overview
    )


class BlackFit:
    """t50 = A·j⁻ⁿ·exp(Ea/kT), at the lines' own temperatures. A stress has a law only if cells were
    set to two levels of it: Joule heating varies the temperature too little, and only with the current."""

    def __init__(self, lines: Sequence[LineRecord], recipe: EmRecipe, options: AnalysisOptions) -> None:
        for column in options.use.keys() - _UNITS.keys():
            cure = suggest(column, _UNITS)
            raise InputError(f"--use names '{column}', which an electromigration run does not have. {cure}")
        self.lines = [line for line in lines if line.has_life and line.line_c is not None]
        self.use = {_J: recipe.use.current_density / MA_PER_CM2, _T: recipe.use.temperature, **options.use}
        levels = {
            _J: {line.cell.current_density / MA_PER_CM2 for line in self.lines},
            _T: {line.cell.temperature for line in self.lines},
        }
        self.laws = {
            column: law for column, law in ((_J, "power"), (_T, "arrhenius")) if len(levels[column]) > 1
        }
        self.untested: dict[str, float | None] = {
            column: min(tested)
            for column, tested in levels.items()
            if len(tested) == 1 and tested != {self.use[column]}
        }
        dist = recipe.distribution if options.dist == AnalysisOptions.dist else options.dist
        use = {column: self.use[column] for column in self.laws}
        self._options = FitOptions(dist, self.laws, use, options.confidence, options.bounds)

    def fit(self, target: LifeTarget | None, lines: Sequence[LineRecord] = ()) -> LifeResult:
        if not self.lines:
            raise CannotFit("No line has been under stress.")
        options = self._options
        if target:  # with the highest current density that meets it
            failed = target.failed if len(self.laws) == len(_UNITS) else None
            options = replace(options, mission=target.life / SECONDS_PER_HOUR, target=failed)
        findings = Findings(_life_data(lines or self.lines), options)
        findings.field_laws = {}  # those are an oxide's
        return LifeResult(findings, Labels("h", self.laws, _UNITS))

    def name(self, target: LifeTarget) -> str:
        return f"Target: {target}, at {self.use[_J]:g} MA/cm², {self.use[_T]:g} °C"

    def judge(self, target: LifeTarget, life: LifeResult, complete: bool) -> Iterator[Requirement]:
        if self.laws.keys() == {_J}:
            detail = "At one oven temperature, n can't be told from the Joule heating. Add a cell at another."
            yield Requirement(self.name(target), "missing", detail)
            return
        yield (
            met := life_target.target_met(
                self.name(target), target, life, "", self.use, self.untested, complete
            )
        )
        if met.status != "met":
            return
        yield from life_target.for_every_lot(target, life)
        if any(line.doubtful_h for line in self.lines if line.counts_as_failure):
            try:
                at_worst = self.fit(target, [_without_doubtful_time(line) for line in self.lines])
            except CannotFit:
                at_worst = None
            yield life_target.despite_gaps(target, at_worst)

    def notices(self) -> Iterator[Notice]:
        for column, level in self.untested.items():
            stress, unit = column.removesuffix("_c").replace("_", " "), _UNITS[column]
            yield Notice(
                f"These lives hold at {level:g} {unit}, the only {stress} tested, and not at "
                f"{self.use[column]:g} {unit}. To project there, add a cell at another {stress}."
            )
        if self.laws.keys() == {_J}:
            yield Notice(
                "With one oven temperature, n includes the effect of Joule heating, and is too high."
            )


def _one_life_each(records: Sequence[LineRecord]) -> list[LineRecord]:
    for line in (lines := join_units(records)):
        if before := next((before for before in line.earlier if before.exposure), None):
            raise InputError(
                f"{line.serial} was stressed in {before.run.path} and again in {line.run.path}, which "
                "measured its rise from a worn line. Analyse these runs one by one."
            )
    return lines


def _life_data(lines: Sequence[LineRecord]) -> LifeData:
    """A cell is at the median of its lines' temperatures, since one line's has the errors of one SMU."""
    by_cell: dict[str, list[float]] = {}
    for line in lines:
        by_cell.setdefault(line.stress, []).extend([] if line.line_c is None else [line.line_c])
    celsius = {stress: round(median(temperatures), 1) for stress, temperatures in by_cell.items()}
    stresses = {
        _J: np.array([line.cell.current_density / MA_PER_CM2 for line in lines]),
        _T: np.array([celsius[line.stress] for line in lines]),
    }
    lower, upper = np.array([line.interval for line in lines]).T
    lots = np.array([line.lot or NO_LOT for line in lines], dtype=np.str_)
    return LifeData(lower, upper, np.ones(len(lines)), stresses, lots=lots)


def _without_doubtful_time(line: LineRecord) -> LineRecord:
    if line.failed_by is None:
        return line
    return replace(line, failed_by=max(line.good_until, line.failed_by - line.doubtful_h))


def _black_parameters(life: LifeResult) -> Mapping[str, Estimate | None]:
    parameters = life.findings.parameters
    slope = parameters.get(_J)
    exponent = slope and Estimate(-slope.estimate, -slope.upper, -slope.lower)
    return {"n": exponent, "activation_energy_ev": parameters.get(_T)}


def _stress_is_known(lines: Sequence[LineRecord], max_heating: float) -> Iterator[Requirement]:
    def requirement(name: str, met: str, names: Sequence[str], lacking: str) -> Requirement:
        detail = f"{first_few(names, _MOST_NAMED)}: {lacking}" if names else met
        return Requirement(name, "missing" if names else "met", detail, "the procedure")

    heating = {line.name: line.heating_c for line in lines if line.heating_c is not None}
    if starved := [line.name for line in lines if line.state == "compliance"]:
        lacking = "the source was in compliance, or too near it. Test again with a higher `compliance`."
        yield requirement("Every line gets its current", "", starved, lacking)
    if heating:
        yield requirement(
            f"Joule heating of at most {max_heating:g} °C",
            f"From {min(heating.values()):.1f} to {max(heating.values()):.1f} °C.",
            [name for name, degrees in heating.items() if not _COOLER_THAN_OVEN <= degrees <= max_heating],
            f"the Joule heating is not between 0 and {max_heating:g} °C, so the fit is in doubt.",
        )
    if suspect := [line.name for line in lines if line.fate == "unconfirmed"]:
        lacking = (
            "a cable would explain the failure too. Settle each with `unit diagnose` or `unit discount`."
        )
        yield requirement("Every failure is the line's", "", suspect, lacking)


def _screened_out(lines: Sequence[LineRecord]) -> Iterator[Requirement]:
    if rejected := sum(line.fate == "rejected" for line in lines):
        caveat = f"It holds for lines that are good at the start, and {rejected} of {len(lines)} were not."
        yield Requirement("Bad lines are screened out in use too", "met", caveat=caveat)
