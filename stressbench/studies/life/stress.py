"""The sections of a life report that are about stress, and about the way from the test to the product."""

import math
from dataclasses import replace

from stressbench.analysis.life.cell_tests import RatioTest
from stressbench.analysis.life.findings import CellFindings, Findings
from stressbench.analysis.life.fit import Estimate
from stressbench.analysis.life.projection import is_electrical
from stressbench.core.wording import level_of_confidence
from stressbench.report.page import Block, Facts, Table
from stressbench.studies.life.conclusion import target_in_words
from stressbench.studies.life.labels import FIELD_LAW_NAMES, LAW_NAMES, Labels, number, rounded_down, span
from stressbench.studies.life.tables import bounded, fixed, in_use, lives_table, plot
from stressbench.studies.life.warnings import SIGNIFICANT


def laws_in_words(found: Findings, labels: Labels) -> str:
    laws, values = found.question.laws, found.fit.values
    names = " and ".join(
        f"{LAW_NAMES.get(law, law)} in {labels.name(column)}" for column, law in laws.items()
    )
    equation = f"{'ln η' if found.paper.location == 'eta' else 'μ'} = {number(values['intercept'], 5)}"
    for column, law in laws.items():
        term = labels.term(column)
        equation += f" {'−' if values[column] < 0 else '+'} {number(abs(values[column]), 5)}"
        equation += term[1:] if term.startswith("1/") else f" × {term}"
        if law == "eyring":
            equation += " − ln T"
    return f"{names}: {equation}"


def cells(found: Findings, labels: Labels) -> list[Block]:
    blocks: list[Block] = []
    if found.cells:
        life = "median" if found.central_fraction == 0.5 else {"eta": "η", "mu": "μ"}[found.paper.location]
        shape = {"beta": ["Own β"], "sigma": ["Own σ"], None: []}[found.paper.shape]
        columns = ("Cell", "Failed", *shape, labels.timed(f"Own {life}"), labels.timed(f"Fitted {life}"))
        rows = [_cell_row(entry, found, labels) for entry in found.cells]
        blocks.append(Table(columns, rows, "Own: from that cell alone. Fitted: from all the cells together."))
    tests = {"One shape in all cells": found.common_shape, "Lives follow the laws": found.lack_of_fit}
    if any(tests.values()):
        blocks.append(Facts([(name, _outcome(test)) for name, test in tests.items() if test]))
    return blocks


def _cell_row(entry: CellFindings, found: Findings, labels: Labels) -> list[str]:
    data, shape, alone = entry.cell.data, found.paper.shape, entry.alone
    row = [labels.conditions(entry.cell.at), f"{data.failures:,} of {data.units:,}"]
    if shape:
        row.append(span(alone.parameters[shape]) if alone else "–")
    return [*row, span(alone.central_life) if alone and alone.central_life else "–", span(entry.life)]


def _outcome(test: RatioTest) -> str:
    verdict = "rejected" if test.p_value < SIGNIFICANT else "not rejected"
    return f"{verdict} (likelihood-ratio test, p = {number(test.p_value, 2)})"


def life_stress_plots(found: Findings, labels: Labels) -> list[Block]:
    asked, plots = found.question, list[Block]()
    held = {**found.harshest, **{column: asked.use[column] for column in asked.laws if column in asked.use}}
    for index, column in enumerate(asked.laws):
        others = {name: level for name, level in held.items() if name != column}
        caption = f"Life against {labels.name(column)}, with {level_of_confidence(asked.confidence)} bounds."
        if others:
            caption += f" All times are moved by the fit to {labels.conditions(others)}."
        name = f"life-stress-{index + 1}" if index else "life-stress"
        plots.append(plot(name, caption, "plots.life_stress", found, labels, column, others))
    return plots


def area(found: Findings, labels: Labels) -> list[Block]:
    ratio = found.question.area_ratio
    if ratio is None or not found.product_quantiles:
        return []
    caption = f"The product has {number(ratio)} times the tested area, and fails at its weakest spot"
    caption += ": η₂ = η₁·(A₁/A₂)^(1/β)." if found.question.dist == "weibull" else "."
    return [lives_table(in_use("Product's life", found, labels), found.product_quantiles, caption)]


def _safe(highest: Estimate) -> Estimate:
    return replace(highest, lower=rounded_down(highest.lower))


def target(found: Findings, labels: Labels) -> list[Block]:
    column, highest = found.field_column, found.highest_stress
    if not highest or not column:
        return []
    caption = f"The target: {target_in_words(found, labels)}. Design to the lower bound."
    if not highest.lower or math.isinf(highest.upper):
        caption += " 0 means that no level meets it, and ∞ that any does."
    return [bounded("Highest level", {labels.heading(column): _safe(highest)}, caption)]


def field_laws(found: Findings, labels: Labels) -> list[Block]:
    column = found.field_column
    if not found.field_laws or not column:
        return []
    rows = [_law_row(law, other, column, labels) for law, other in found.field_laws.items()]
    caption = "Laws whose log-likelihoods are within about 2 of each other fit the data equally well."
    if found.question.at:
        whose = "the product's" if found.question.area_ratio else "the tested parts'"
        caption = f"Lives are {whose}, at {labels.conditions(found.question.at)}. {caption}"
    drawn = f"The tested parts' median life under each law for {labels.name(column)}, without bounds."
    return [
        Table(list(rows[0]), [list(row.values()) for row in rows], caption),
        plot("field-laws", drawn, "plots.field_laws", found, labels, column),
    ]


def _law_row(law: str, found: Findings, column: str, labels: Labels) -> dict[str, str]:
    row = {"Law": FIELD_LAW_NAMES[law] if is_electrical(column) else law}
    row["Log-likelihood"] = fixed(found.fit.log_likelihood, 2)
    if found.product_quantiles:
        shown = ("B1",) if found.question.target else ("B1", "B50")
        row |= {labels.timed(name): span(found.product_quantiles[name]) for name in shown}
    if found.question.target:
        highest = found.highest_stress
        row[f"{labels.heading(column)} for the target"] = span(_safe(highest)) if highest else "–"
    return row
