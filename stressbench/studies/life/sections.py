"""A life analysis in words, tables and plots, as sections that any report can arrange."""

import math
from dataclasses import dataclass, replace

from stressbench.analysis.life.compare import Candidate
from stressbench.analysis.life.findings import Findings
from stressbench.analysis.life.modes import COMBINED_BOUNDS
from stressbench.analysis.life.points import has_intervals
from stressbench.core.quantities import show_fraction
from stressbench.core.wording import level_of_confidence
from stressbench.report.page import Block, Facts, Heading, Notice, Plot, Table, Text
from stressbench.studies.life import conclusion, stress
from stressbench.studies.life.drawing import paper, plots
from stressbench.studies.life.labels import DISTRIBUTION_NAMES, Labels, number, span
from stressbench.studies.life.tables import (
    bounded,
    bounds_in_words,
    fixed,
    in_use,
    lives_table,
    lots_table,
    model_in_words,
)
from stressbench.studies.life.warnings import fit_warnings, lot_warning, warnings_about


@dataclass(frozen=True)
class LifeSections:
    """Each method gives blocks without a heading, or none if it has nothing to say."""

    findings: Findings
    labels: Labels

    @property
    def found(self) -> Findings:
        """The released name of `findings`."""
        return self.findings

    def all(self) -> list[Block]:
        titled = {
            "Fit": self.method() + self.estimates() + self.probability_plot(),
            "Lots": self.lots(),
            "Life and stress": self.cells() + self.life_stress_plots(),
            "Area scaling": self.area(),
            "Highest level that meets the target": self.target(),
            "Field laws side by side": self.field_laws(),
            "Competing modes": self.modes(),
            "Distributions compared": self.comparison(),
            "Failure rate over time": self.hazard_plot(),
        }
        conclusions = self.conclusion()  # the lots' warning goes right under the first
        blocks = conclusions[:1] + self.lot_warning() + conclusions[1:] + self.fit_warnings()
        for title, section in titled.items():
            blocks += [Heading(title), *section] if section else []
        return blocks

    def conclusion(self) -> list[Block]:
        return conclusion.conclusion(self.findings, self.labels)

    def warnings(self) -> list[Block]:
        return self.lot_warning() + self.fit_warnings()

    def lot_warning(self) -> list[Block]:
        return [Notice(text) for text in lot_warning(self.findings, self.labels)]

    def fit_warnings(self) -> list[Block]:
        return [Notice(text) for text in fit_warnings(self.findings, self.labels)]

    def method(self) -> list[Block]:
        findings = self.findings
        facts = [("Model", model_in_words(findings))]
        if findings.options.laws:
            facts.append(("Laws", stress.laws_in_words(findings, self.labels)))
        facts.append(("Bounds", bounds_in_words(findings)))
        quality = {"Log-likelihood": findings.fit.log_likelihood, "Plot R²": findings.r_squared}
        return [
            Facts(facts + [(name, fixed(value, 3)) for name, value in quality.items() if value is not None])
        ]

    def estimates(self) -> list[Block]:
        findings, labels = self.findings, self.labels
        named = {
            labels.parameter(name, findings.options.dist): estimate
            for name, estimate in findings.parameters.items()
        }
        blocks: list[Block] = [bounded("Parameter", named)]
        lives, caption = findings.quantiles or {}, ""
        if among := findings.lives_of_defectives:
            rows = {f"{show_fraction(fraction)} of them failed": life for fraction, life in among.items()}
            blocks.append(bounded(labels.timed("Life of the defective parts"), rows))
            lives = {name: life for name, life in lives.items() if life.lower < math.inf}
            if any(life.upper == math.inf for life in lives.values()):
                caption = "∞: that many never fail, if fewer are defective."
        elif findings.options.laws and findings.central_life and findings.paper.location == "eta":
            lives = lives | {"eta": findings.central_life}
        return [*blocks, lives_table(in_use("Life", findings, labels), lives, caption)] if lives else blocks

    def probability_plot(self) -> list[Block]:
        findings, options = self.findings, self.findings.options
        if not findings.data.failures:
            return []
        points = "Turnbull" if has_intervals(findings.data) else "Kaplan-Meier"
        caption = (
            f"Points: {'median ranks' if findings.by_ranks else f'the {points} estimate'}. Lines: the fit. "
            f"Shading: {level_of_confidence(options.confidence)} bounds at each point."
        )
        if findings.data.entry is not None:
            caption += " The points allow for late entry, with the fit's failures where no unit was observed."
        if options.laws and not findings.cells:
            caption += f" All times are moved by the fit to {self.labels.conditions(findings.harshest)}."
        return [Plot("probability", lambda: paper.probability(findings, self.labels), caption, key=True)]

    def hazard_plot(self) -> list[Block]:
        caption = (
            "The rate at which survivors fail: the fit, without bounds. Dashed where no failure was seen"
        )
        caption += " at a corresponding age on test." if self.findings.options.laws else "."
        drawn = Plot("hazard", lambda: plots.hazard(self.findings, self.labels), caption)
        return [drawn] if self.findings.data.failures else []

    def lots(self) -> list[Block]:
        """The test that the lots agree, and if they do not, each lot's own fit."""
        agreement, labels = self.findings.lot_agreement, self.labels
        if agreement is None:
            return []
        outcome = f"{'not rejected' if agreement.agree else 'rejected'} (p = {number(agreement.p_value, 2)})"
        blocks: list[Block] = [Facts([(f"One distribution in all {len(agreement.lots):,} lots", outcome)])]
        fitted = {name: lot for name, lot in self.findings.lots_alone.items() if isinstance(lot, Findings)}
        if fitted:
            table = lots_table(fitted, "Lot", labels)
            which = "Each lot" if len(fitted) == len(agreement.lots) else f"{len(fitted)} of the lots"
            blocks.append(replace(table, caption=f"{which} alone, worst first."))
        return blocks

    def cells(self) -> list[Block]:
        return stress.cells(self.findings, self.labels)

    def life_stress_plots(self) -> list[Block]:
        return stress.life_stress_plots(self.findings, self.labels)

    def area(self) -> list[Block]:
        return stress.area(self.findings, self.labels)

    def target(self) -> list[Block]:
        return stress.target(self.findings, self.labels)

    def field_laws(self) -> list[Block]:
        return stress.field_laws(self.findings, self.labels)

    def modes(self) -> list[Block]:
        findings, labels = self.findings, self.labels
        fitted = {mode: alone for mode, alone in findings.modes.items() if isinstance(alone, Findings)}
        blocks: list[Block] = [
            Notice(f"{mode} could not be fitted alone. {why}")
            for mode, why in findings.modes.items()
            if mode not in fitted
        ]
        if not fitted:
            return blocks
        rows = [self._mode_row(mode, alone) for mode, alone in fitted.items()]
        caption = "Each mode alone, with the others' failures as survivors."
        blocks.insert(0, Table(list(rows[0]), [list(row.values()) for row in rows], caption))
        blocks += [
            Text(f"{mode}: {text}")
            for mode, alone in fitted.items()
            for text in warnings_about(alone, labels)
        ]
        if findings.combined_modes:
            caption = f"If the modes are independent. Bounds: {COMBINED_BOUNDS}."
            blocks.append(
                lives_table(in_use("Life with all modes", findings, labels), findings.combined_modes, caption)
            )
        at = findings.options.at or findings.harshest
        where = f", moved by their fits to {labels.conditions(at)}" if at else ""
        caption = f"The modes alone and together{where}."
        return [*blocks, Plot("modes", lambda: paper.modes(findings, labels, at), caption)]

    def _mode_row(self, mode: str, alone: Findings) -> dict[str, str]:
        row = {"Mode": mode, "Failures": f"{alone.data.failures:,}"}
        row |= self.labels.spans(alone.parameters, alone.options.dist)
        return row | ({self.labels.timed("B10"): span(alone.quantiles["B10"])} if alone.quantiles else {})

    def comparison(self) -> list[Block]:
        findings, labels, candidates = self.findings, self.labels, self.findings.comparison
        if not candidates:
            return []
        columns = ("Distribution", "Log-likelihood", "AIC above best", "Plot R²")
        rows = [_candidate_row(candidate, candidates[0].aic) for candidate in candidates]
        caption = (
            "By maximum likelihood, best first. Within 2 of the best in AIC is as good; past 10, much worse."
        )
        blocks: list[Block] = [Table(columns, rows, caption)]
        if any(candidate.fit for candidate in candidates):
            caption = "The failures and the fit on each distribution's paper."
            blocks.append(Plot("distributions", lambda: paper.distributions(findings, labels), caption))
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
