"""A life analysis in words, tables and plots, as sections that any report can arrange."""

import math
from dataclasses import dataclass

from stressbench.analysis.life.compare import Candidate
from stressbench.analysis.life.findings import Findings
from stressbench.analysis.life.modes import COMBINED_BOUNDS
from stressbench.analysis.life.points import has_intervals
from stressbench.core.wording import level_of_confidence
from stressbench.report.page import Block, Facts, Heading, Notice, Table, Text
from stressbench.studies.life import conclusion, stress
from stressbench.studies.life.labels import DISTRIBUTION_NAMES, Labels, percent, span
from stressbench.studies.life.tables import (
    bounded,
    bounds_in_words,
    fixed,
    in_use,
    lives_table,
    model_in_words,
    plot,
)
from stressbench.studies.life.warnings import warnings_about


@dataclass(frozen=True)
class LifeSections:
    """Each method gives blocks without a heading, or none if it has nothing to say."""

    found: Findings
    labels: Labels

    def all(self) -> list[Block]:
        titled = {
            "Fit": self.method() + self.estimates() + self.probability_plot(),
            "Life and stress": self.cells() + self.life_stress_plots(),
            "Area scaling": self.area(),
            "Highest level that meets the target": self.target(),
            "Field laws side by side": self.field_laws(),
            "Competing modes": self.modes(),
            "Distributions compared": self.comparison(),
            "Failure rate over time": self.hazard_plot(),
        }
        blocks = self.conclusion() + self.warnings()
        for title, section in titled.items():
            blocks += [Heading(title), *section] if section else []
        return blocks

    def conclusion(self) -> list[Block]:
        return conclusion.conclusion(self.found, self.labels)

    def warnings(self) -> list[Block]:
        return [Notice(text) for text in warnings_about(self.found, self.labels)]

    def method(self) -> list[Block]:
        found = self.found
        facts = [("Model", model_in_words(found))]
        if found.question.laws:
            facts.append(("Laws", stress.laws_in_words(found, self.labels)))
        facts.append(("Bounds", bounds_in_words(found)))
        quality = {"Log-likelihood": found.fit.log_likelihood, "Plot R²": found.r_squared}
        return [
            Facts(facts + [(name, fixed(value, 3)) for name, value in quality.items() if value is not None])
        ]

    def estimates(self) -> list[Block]:
        found, labels = self.found, self.labels
        named = {labels.parameter(name, found.question.dist): each for name, each in found.parameters.items()}
        blocks: list[Block] = [bounded("Parameter", named)]
        lives, caption = found.quantiles or {}, ""
        if among := found.lives_of_defectives:
            rows = {f"{percent(fraction)} of them failed": life for fraction, life in among.items()}
            blocks.append(bounded(labels.timed("Life of the defective parts"), rows))
            lives = {name: life for name, life in lives.items() if life.lower < math.inf}
            if any(life.upper == math.inf for life in lives.values()):
                caption = "∞: that many never fail, if fewer are defective."
        elif found.question.laws and found.central_life and found.paper.location == "eta":
            lives = lives | {"eta": found.central_life}
        return [*blocks, lives_table(in_use("Life", found, labels), lives, caption)] if lives else blocks

    def probability_plot(self) -> list[Block]:
        found, asked = self.found, self.found.question
        if not found.data.failures:
            return []
        points = "Turnbull" if has_intervals(found.data) else "Kaplan-Meier"
        caption = (
            f"Points: {'median ranks' if found.by_ranks else f'the {points} estimate'}. Lines: the fit. "
            f"Shading: {level_of_confidence(asked.confidence)} bounds at each point."
        )
        if asked.laws and not found.cells:
            caption += f" All times are moved by the fit to {self.labels.conditions(found.harshest)}."
        return [plot("probability", caption, "paper.probability", found, self.labels)]

    def hazard_plot(self) -> list[Block]:
        caption = (
            "The rate at which survivors fail: the fit, without bounds. Dashed where no failure was seen"
        )
        caption += " at a corresponding age on test." if self.found.question.laws else "."
        drawn = plot("hazard", caption, "plots.hazard", self.found, self.labels)
        return [drawn] if self.found.data.failures else []

    def cells(self) -> list[Block]:
        return stress.cells(self.found, self.labels)

    def life_stress_plots(self) -> list[Block]:
        return stress.life_stress_plots(self.found, self.labels)

    def area(self) -> list[Block]:
        return stress.area(self.found, self.labels)

    def target(self) -> list[Block]:
        return stress.target(self.found, self.labels)

    def field_laws(self) -> list[Block]:
        return stress.field_laws(self.found, self.labels)

    def modes(self) -> list[Block]:
        found, labels = self.found, self.labels
        fitted = {mode: own for mode, own in found.modes.items() if isinstance(own, Findings)}
        blocks: list[Block] = [
            Notice(f"{mode} could not be fitted alone. {why}")
            for mode, why in found.modes.items()
            if mode not in fitted
        ]
        if not fitted:
            return blocks
        rows = [self._mode_row(mode, own) for mode, own in fitted.items()]
        caption = "Each mode alone, with the others' failures as survivors."
        blocks.insert(0, Table(list(rows[0]), [list(row.values()) for row in rows], caption))
        blocks += [
            Text(f"{mode}: {text}") for mode, own in fitted.items() for text in warnings_about(own, labels)
        ]
        if found.combined_modes:
            caption = f"If the modes are independent. Bounds: {COMBINED_BOUNDS}."
            blocks.append(
                lives_table(in_use("Life with all modes", found, labels), found.combined_modes, caption)
            )
        at = found.question.at or found.harshest
        where = f", moved by their fits to {labels.conditions(at)}" if at else ""
        caption = f"The modes alone and together{where}."
        return [*blocks, plot("modes", caption, "paper.modes", found, labels, at)]

    def _mode_row(self, mode: str, own: Findings) -> dict[str, str]:
        row = {"Mode": mode, "Failures": f"{own.data.failures:,}"} | self.labels.spans(
            own.parameters, own.question.dist
        )
        return row | ({self.labels.timed("B10"): span(own.quantiles["B10"])} if own.quantiles else {})

    def comparison(self) -> list[Block]:
        candidates = self.found.comparison
        if not candidates:
            return []
        columns = ("Distribution", "Log-likelihood", "AIC above best", "Plot R²")
        rows = [_candidate_row(each, candidates[0].aic) for each in candidates]
        caption = (
            "By maximum likelihood, best first. Within 2 of the best in AIC is as good; past 10, much worse."
        )
        blocks: list[Block] = [Table(columns, rows, caption)]
        if any(each.fit for each in candidates):
            caption = "The failures and the fit on each distribution's paper."
            blocks.append(plot("distributions", caption, "paper.distributions", self.found, self.labels))
        return blocks


def _candidate_row(candidate: Candidate, best: float) -> tuple[str, ...]:
    name = DISTRIBUTION_NAMES[candidate.dist]
    if candidate.fit is None:
        return name, "not determined", "–", "–"
    return (
        name,
        fixed(candidate.fit.log_likelihood, 2),
        fixed(candidate.aic - best, 1),
        fixed(candidate.r_squared, 3),
    )
