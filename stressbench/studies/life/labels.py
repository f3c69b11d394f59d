"""Names, units and numbers of a life analysis, as people say them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from stressbench.analysis.life.fit import Estimate
from stressbench.core.constants import HOURS_PER_YEAR
from stressbench.core.quantities import show_fraction, show_number

DISTRIBUTION_NAMES = {
    "weibull": "Weibull",
    "lognormal": "Lognormal",
    "exponential": "Exponential",
    "normal": "Normal",
    "sev": "Smallest extreme value",
    "weibull3": "Three-parameter Weibull",
    "defective": "Defective subpopulation",
    "mixture": "Two-Weibull mixture",
}
METHOD_NAMES = {
    "likelihood": "maximum likelihood",
    "rank-regression": "median-rank regression of time on rank",
    "rank-regression-y": "median-rank regression of rank on time",
    "rhie": "the method of Rhie et al. (β by median-rank regression, then η by likelihood)",
    "weibayes": "Weibayes (β assumed)",
}
LAW_NAMES = {"arrhenius": "Arrhenius", "eyring": "Eyring", "sqrt": "square-root"}
FIELD_LAW_NAMES = {
    "exponential": "E model",
    "sqrt": "√E model",
    "power": "power law",
    "reciprocal": "1/E model",
}
TEMPERATURE_LAWS = ("arrhenius", "eyring")
_MOST_YEARS = 1e6
_SUFFIX_UNITS = {"c": "°C", "v": "V", "pct": "%", "kv_mm": "kV/mm", "mv_cm": "MV/cm", "um2": "µm²"}
_SUFFIXED = re.compile(rf"(.+?)(?:_({'|'.join(_SUFFIX_UNITS)})|\s*[(\[].*[)\]])?", re.I | re.S)


def number(value: float, digits: int = 3) -> str:
    if math.isnan(value):
        return "–"
    shown = f"{value}".replace("inf", "∞") if math.isinf(value) else show_number(value + 0.0, digits)
    return shown.replace("-", "−")


def rounded_down(level: float) -> float:
    """A highest level to three figures, on the safe side."""
    if level == 0 or math.isinf(level):
        return level
    step = 10.0 ** (math.floor(math.log10(abs(level))) - 2)
    return math.trunc(level / step) * step


def at_most(fraction: float) -> str:
    """An upper bound on a fraction failed, which is never shown as 0."""
    return show_fraction(max(fraction, 1e-9))


def figures(estimate: Estimate) -> list[str]:
    """The estimate and its bounds, with more than three figures only if it takes more to tell them apart."""
    values = (estimate.estimate, estimate.lower, estimate.upper)
    for digits in range(3, 8):
        shown = [number(value, digits) for value in values]
        if len(set(shown)) == len({number(value, 7) for value in values}):
            break
    return shown


def span(estimate: Estimate) -> str:
    """`2.1 (1.59 to 2.67)`."""
    if math.isnan(estimate.lower):
        return f"{number(estimate.estimate)} (assumed)"
    if math.isnan(estimate.estimate):
        return f"at least {number(estimate.lower)}"
    return "{} ({} to {})".format(*figures(estimate))


@dataclass(frozen=True)
class Labels:
    time_unit: str | None = None
    laws: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str | None] = field(default_factory=dict)  # of the stresses, as the file states them

    def time(self, value: float) -> str:
        return f"{number(value)} {self.time_unit or ''}".strip()

    def when(self, value: float) -> str:
        """A time in a sentence, with years too where there are many hours."""
        if self.time_unit == "h" and _MOST_YEARS * HOURS_PER_YEAR < value < math.inf:
            return "> 1 million years"  # the tables have the figure
        if self.time_unit == "h" and HOURS_PER_YEAR <= value < math.inf:
            years = number(value / HOURS_PER_YEAR)
            return f"{self.time(value)} ({years} {'year' if years == '1' else 'years'})"
        return self.time(value) if self.time_unit else f"time {number(value)}"

    def timed(self, heading: str) -> str:
        return f"{heading} ({self.time_unit})" if self.time_unit else heading

    def name(self, column: str) -> str:
        """`voltage_v` is "voltage"."""
        match = _SUFFIXED.fullmatch(column)
        return match[1].replace("_", " ") if match and self.unit(column) else column

    def maximum(self, column: str) -> str:
        """What the highest level that meets a target is called."""
        return "Vmax" if self.unit(column) == "V" else f"maximum {self.name(column)}"

    def unit(self, column: str) -> str | None:
        if self.laws.get(column) in TEMPERATURE_LAWS:
            return "°C"
        match = _SUFFIXED.fullmatch(column)
        suffix = ((match and match[2]) or "").lower()
        stated = self.units.get(column)
        return stated if stated and stated != suffix else _SUFFIX_UNITS.get(suffix)

    def heading(self, column: str) -> str:
        name, unit = self.name(column), self.unit(column)
        return f"{name[0].upper()}{name[1:]} ({unit})" if unit else name

    def level(self, column: str, value: float, digits: int = 6) -> str:
        unit, shown = self.unit(column), f"{value:.{digits}g}".replace("-", "−")
        return f"{shown} {unit}".replace(" %", "%") if unit else f"{column} = {shown}"

    def conditions(self, at: Mapping[str, float]) -> str:
        return ", ".join(
            self.level(column, value) + (f" {self.name(column)}" if self.unit(column) == "%" else "")
            for column, value in at.items()
        )

    def parameter(self, name: str, dist: str) -> str:
        if name in self.laws:
            return self._coefficient(name, dist)
        symbol, _, part = name.partition("_")
        which = {"1": "₁", "2": "₂"}.get(part, "")
        linear = dist in ("normal", "sev")
        return {
            "beta": f"Shape β{which}",
            "eta": self.timed("Mean life η" if dist == "exponential" else f"Characteristic life η{which}"),
            "gamma": self.timed("Threshold γ"),
            "mu": self.timed("Location μ") if linear else "μ of ln(time)",
            "sigma": self.timed("Scale σ") if linear else "σ of ln(time)",
            "p": "Defective share p" if dist == "defective" else "Share p of population 1",
            "intercept": "Intercept",
        }[symbol]

    def spans(self, parameters: Mapping[str, Estimate], dist: str) -> dict[str, str]:
        """Cells for a row of a table. An intercept means little by itself."""
        return {
            self.parameter(name, dist): span(estimate)
            for name, estimate in parameters.items()
            if name != "intercept"
        }

    def _coefficient(self, column: str, dist: str) -> str:
        law, name = self.laws[column], self.name(column)
        if law in TEMPERATURE_LAWS and dist not in ("normal", "sev"):
            several = sum(other in TEMPERATURE_LAWS for other in self.laws.values()) > 1
            return f"Activation energy Ea of {name} (eV)" if several else "Activation energy Ea (eV)"
        if law == "power" and dist not in ("normal", "sev"):
            return f"Exponent of {name}"
        return f"Coefficient of {self.term(column)}"

    def term(self, column: str) -> str:
        forms = {"power": "ln({})", "exponential": "{}", "reciprocal": "1/{}", "sqrt": "√{}"}
        return forms.get(self.laws[column], "1/kT").format(self.name(column))
