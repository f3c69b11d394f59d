"""Small pieces that the sections of a life report share."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from stressbench.analysis.life.findings import Findings
from stressbench.analysis.life.fit import B_LIVES, Estimate
from stressbench.core.wording import level_of_confidence
from stressbench.report.page import Plot, Table
from stressbench.studies.life.labels import DISTRIBUTION_NAMES, METHOD_NAMES, Labels, figures, percent


def plot(name: str, caption: str, drawer: str, *arguments: Any) -> Plot:
    """`drawer` is named, not imported: matplotlib is slow to load, and the terminal shows no plot."""
    module, function = drawer.split(".")

    def draw() -> Any:
        return getattr(import_module(f"stressbench.studies.life.{module}"), function)(*arguments)

    return Plot(name, draw, caption)


def model_in_words(found: Findings) -> str:
    return f"{DISTRIBUTION_NAMES[found.question.dist]}, by {METHOD_NAMES[found.question.method]}"


def bounds_in_words(found: Findings) -> str:
    asked = found.question
    both, each = level_of_confidence(asked.confidence), level_of_confidence((1 + asked.confidence) / 2)
    return f"{both} two-sided (each is {each} one-sided): {found.fit.method(asked.bounds)}"


def fixed(value: float | None, decimals: int) -> str:
    return "–" if value is None else f"{value:.{decimals}f}".replace("-", "−")


def bounded(heading: str, rows: Mapping[str, Estimate], caption: str = "") -> Table:
    cells = [(name, *figures(each)) for name, each in rows.items()]
    return Table((heading, "Estimate", "Lower bound", "Upper bound"), cells, caption)


def lives_table(heading: str, lives: Mapping[str, Estimate], caption: str = "") -> Table:
    names = {name: f"{name}: {percent(fraction)} failed" for name, fraction in B_LIVES.items()}
    return bounded(
        heading, {names.get(name, "η: 63.2% failed"): life for name, life in lives.items()}, caption
    )


def in_use(heading: str, found: Findings, labels: Labels) -> str:
    """`Life (h) at 55 °C`."""
    at = found.question.at
    return labels.timed(heading) + (f" at {labels.conditions(at)}" if at else "")
