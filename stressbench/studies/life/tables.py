"""Small pieces that the sections of a life report share."""

from collections.abc import Mapping

from stressbench.analysis.life.findings import Findings
from stressbench.analysis.life.fit import B_LIVES, Estimate
from stressbench.core.quantities import show_fraction
from stressbench.core.wording import level_of_confidence
from stressbench.report.page import Table
from stressbench.studies.life.labels import DISTRIBUTION_NAMES, METHOD_NAMES, Labels, at_most, figures, span


def model_in_words(findings: Findings) -> str:
    steps = "" if findings.data.profiles is None else " with cumulative exposure"
    return f"{DISTRIBUTION_NAMES[findings.options.dist]}{steps}, by {METHOD_NAMES[findings.options.method]}"


def bounds_in_words(findings: Findings) -> str:
    options = findings.options
    two_sided, one_sided = (
        level_of_confidence(options.confidence),
        level_of_confidence((1 + options.confidence) / 2),
    )
    return f"{two_sided} two-sided (each is {one_sided} one-sided): {findings.fit.method(options.bounds)}"


def fixed(value: float | None, decimals: int) -> str:
    return "–" if value is None else f"{value:.{decimals}f}".replace("-", "−")


def bounded(heading: str, rows: Mapping[str, Estimate], caption: str = "") -> Table:
    cells = [(name, *figures(estimate)) for name, estimate in rows.items()]
    return Table((heading, "Estimate", "Lower bound", "Upper bound"), cells, caption)


def lives_table(heading: str, lives: Mapping[str, Estimate], caption: str = "") -> Table:
    names = {name: f"{name}: {show_fraction(fraction)} failed" for name, fraction in B_LIVES.items()}
    return bounded(
        heading, {names.get(name, "t63 (η): 63.2% failed"): life for name, life in lives.items()}, caption
    )


def in_use(heading: str, findings: Findings, labels: Labels) -> str:
    """`Life (h) at 55 °C`."""
    at = findings.options.at
    return labels.timed(heading) + (f" at {labels.conditions(at)}" if at else "")


def _lot_row(findings: Findings, labels: Labels) -> dict[str, str]:
    options = findings.options
    row = {"Failed": f"{findings.data.failures:,} of {findings.data.units:,}"}
    row |= labels.spans(findings.parameters, options.dist)
    if findings.product_quantiles and options.dist != "defective":
        whose = "" if options.area_ratio is None else "Product's "
        row |= {labels.timed(whose + name): span(findings.product_quantiles[name]) for name in ("B1", "B10")}
    if options.mission and (failed := findings.mission_fraction):
        row[f"Failed by {labels.time(options.mission)}"] = (
            f"{show_fraction(failed.estimate)} (at most {at_most(failed.upper)})"
        )
    if options.target and findings.field_column:
        row[f"{labels.heading(findings.field_column)} for the target"] = (
            span(findings.highest_stress) if findings.highest_stress else "–"
        )
    if options.compare:
        row["Best by AIC"] = (
            DISTRIBUTION_NAMES[findings.comparison[0].dist] if findings.comparison[0].fit else "–"
        )
    return row


def lots_table(fitted: Mapping[str, Findings], by: str, labels: Labels) -> Table:
    rows = {name: _lot_row(findings, labels) for name, findings in fitted.items()}
    return Table((by, *next(iter(rows.values()))), [(name, *row.values()) for name, row in rows.items()])
