"""Small pieces that the sections of a life report share."""

from collections.abc import Mapping

from stressbench.analysis.life.findings import Findings
from stressbench.analysis.life.fit import B_LIVES, Estimate
from stressbench.core.quantities import show_fraction
from stressbench.core.wording import level_of_confidence
from stressbench.report.page import Table
from stressbench.studies.life.labels import DISTRIBUTION_NAMES, METHOD_NAMES, Labels, figures


def model_in_words(findings: Findings) -> str:
    return f"{DISTRIBUTION_NAMES[findings.options.dist]}, by {METHOD_NAMES[findings.options.method]}"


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
        heading, {names.get(name, "η: 63.2% failed"): life for name, life in lives.items()}, caption
    )


def in_use(heading: str, findings: Findings, labels: Labels) -> str:
    """`Life (h) at 55 °C`."""
    at = findings.options.at
    return labels.timed(heading) + (f" at {labels.conditions(at)}" if at else "")
