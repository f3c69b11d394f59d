"""The sections of a life report that are about stress, and about the way from the test to the product."""

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from stressbench.analysis.life.cell_tests import RatioTest
from stressbench.analysis.life.findings import CellFindings, Findings
from stressbench.analysis.life.fit import Estimate
from stressbench.analysis.life.projection import is_electrical
from stressbench.core.wording import level_of_confidence
from stressbench.report.page import Block, Facts, Plot, Table
from stressbench.studies.life.conclusion import target_in_words
from stressbench.studies.life.drawing import plots
from stressbench.studies.life.labels import FIELD_LAW_NAMES, LAW_NAMES, Labels, number, rounded_down, span
from stressbench.studies.life.tables import bounded, fixed, in_use, lives_table
from stressbench.studies.life.warnings import SIGNIFICANT

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def laws_in_words(findings: Findings, labels: Labels) -> str:
    laws, values = findings.options.laws, findings.fit.values
    names = " and ".join(
        f"{LAW_NAMES.get(law, law)} in {labels.name(column)}" for column, law in laws.items()
    )
    equation = f"{'ln η' if findings.paper.location == 'eta' else 'μ'} = {number(values['intercept'], 5)}"
    for column, law in laws.items():
        term = labels.term(column)
        equation += f" {'−' if values[column] < 0 else '+'} {number(abs(values[column]), 5)}"
        equation += term[1:] if term.startswith("1/") else f" × {term}"
        if law == "eyring":
            equation += " − ln T"
    return f"{names}: {equation}"


def cells(findings: Findings, labels: Labels) -> list[Block]:
    blocks: list[Block] = []
    if findings.cells:
        paper = findings.paper
        life = "median" if findings.central_fraction == 0.5 else {"eta": "η", "mu": "μ"}[paper.location]
        shape = {"beta": ["Cell's β"], "sigma": ["Cell's σ"], None: []}[paper.shape]
        columns = ("Cell", "Failed", *shape, labels.timed(f"Cell's {life}"), labels.timed(f"Fitted {life}"))
        rows = [_cell_row(entry, findings, labels) for entry in findings.cells]
        blocks.append(Table(columns, rows, "Cell's: from that cell alone. Fitted: from all the cells."))
    tests = {"One shape in all cells": findings.common_shape, "Lives follow the laws": findings.lack_of_fit}
    if any(tests.values()):
        blocks.append(Facts([(name, _outcome(test)) for name, test in tests.items() if test]))
    return blocks


def _cell_row(entry: CellFindings, findings: Findings, labels: Labels) -> list[str]:
    data, shape, alone = entry.cell.data, findings.paper.shape, entry.alone
    row = [labels.conditions(entry.cell.at), f"{data.failures:,} of {data.units:,}"]
    if shape:
        row.append(span(alone.parameters[shape]) if alone else "–")
    return [*row, span(alone.central_life) if alone and alone.central_life else "–", span(entry.life)]


def _outcome(test: RatioTest) -> str:
    verdict = "rejected" if test.p_value < SIGNIFICANT else "not rejected"
    return f"{verdict} (likelihood-ratio test, p = {number(test.p_value, 2)})"


def life_stress_plots(findings: Findings, labels: Labels) -> list[Block]:
    def draw(column: str, others: dict[str, float]) -> "Figure":
        return plots.life_stress(findings, labels, column, others)

    options, blocks = findings.options, list[Block]()
    confidence = level_of_confidence(options.confidence)
    held = {
        **findings.harshest,
        **{column: options.use[column] for column in options.laws if column in options.use},
    }
    for index, column in enumerate(options.laws):
        others = {name: level for name, level in held.items() if name != column}
        caption = f"Life against {labels.name(column)}, with {confidence} bounds."
        if others:
            caption += f" All times are moved by the fit to {labels.conditions(others)}."
        name = f"life-stress-{index + 1}" if index else "life-stress"
        blocks.append(Plot(name, partial(draw, column, others), caption))
    return blocks


def area(findings: Findings, labels: Labels) -> list[Block]:
    ratio = findings.options.area_ratio
    if ratio is None or not findings.product_quantiles:
        return []
    caption = f"The product has {number(ratio)} times the tested area, and fails at its weakest spot"
    caption += ": η₂ = η₁·(A₁/A₂)^(1/β)." if findings.options.dist == "weibull" else "."
    return [lives_table(in_use("Product's life", findings, labels), findings.product_quantiles, caption)]


def _safe(highest: Estimate) -> Estimate:
    return replace(highest, lower=rounded_down(highest.lower))


def target(findings: Findings, labels: Labels) -> list[Block]:
    column, highest = findings.field_column, findings.highest_stress
    if not highest or not column:
        return []
    caption = f"The target: {target_in_words(findings, labels)}. Design to the lower bound."
    if not highest.lower or math.isinf(highest.upper):
        caption += " 0 means that no level meets it, and ∞ that any does."
    return [bounded("Maximum", {labels.heading(column): _safe(highest)}, caption)]


def field_laws(findings: Findings, labels: Labels) -> list[Block]:
    column = findings.field_column
    if not findings.field_laws or not column:
        return []
    rows = [_law_row(law, other, column, labels) for law, other in findings.field_laws.items()]
    caption = "Laws whose log-likelihoods are within about 2 of each other fit the data equally well."
    if findings.options.at:
        whose = "the product's" if findings.options.area_ratio else "the tested parts'"
        caption = f"Lives are {whose}, at {labels.conditions(findings.options.at)}. {caption}"
    drawn = f"The tested parts' median life under each law for {labels.name(column)}, without bounds."
    return [
        Table(list(rows[0]), [list(row.values()) for row in rows], caption),
        Plot("field-laws", lambda: plots.field_laws(findings, labels, column), drawn),
    ]


def _law_row(law: str, findings: Findings, column: str, labels: Labels) -> dict[str, str]:
    row = {"Law": FIELD_LAW_NAMES[law] if is_electrical(column) else law}
    row["Log-likelihood"] = fixed(findings.fit.log_likelihood, 2)
    if findings.product_quantiles:
        shown = ("B1",) if findings.options.target else ("B1", "B50")
        row |= {labels.timed(name): span(findings.product_quantiles[name]) for name in shown}
    if findings.options.target:
        highest = findings.highest_stress
        row[f"{labels.heading(column)} for the target"] = span(_safe(highest)) if highest else "–"
    return row
