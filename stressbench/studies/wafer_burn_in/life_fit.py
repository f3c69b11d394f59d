"""A two-population fit from `life`, as the burn-in model's two Weibulls."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from stressbench.analysis.models.populations import Populations, Weibull
from stressbench.core.documents import Attachment, ConfigError
from stressbench.core.errors import CannotFit
from stressbench.core.files import decode
from stressbench.core.quantities import show_number

_DEFECTIVE = ("p", "beta", "eta")
_MIXTURE = ("p", "beta_1", "eta_1", "beta_2", "eta_2")
_LIMITS = {"p": (0, 1), "beta": (0.02, 200), "eta": (1e-15, 1e60)}
_HINT = (
    "Save one lot's fit with `stressbench life FILE --dist mixture --json` (or `--dist defective`); "
    "or, if this is life data, add 'dist: mixture' or 'dist: defective'"
)

Statistic = Callable[[Populations, float], float]  # of the lives and the weak share


@dataclass(frozen=True)
class Lives:
    populations: Populations
    defective: float | None = None
    facts: Sequence[tuple[str, str]] = ()
    warnings: Sequence[str] = ()
    upper_bound: Callable[[Statistic], float] | None = None  # only life data can give one


def saved_lives(file: Attachment, hours_per_unit: float) -> Lives:
    """From the JSON that `life` printed."""
    try:
        parameters = json.loads(decode(file.content, file.name)[0])["parameters"]
    except (ValueError, RecursionError, LookupError, TypeError):
        parameters = None
    return _lives(file, parameters if isinstance(parameters, dict) else {}, hours_per_unit)


def fitted_lives(file: Attachment, hours_per_unit: float, dist: str, confidence: float) -> Lives:
    """From life data."""
    from stressbench.analysis.life.population_fit import PopulationFit
    from stressbench.readers.life.table import read_life_table
    from stressbench.studies.life.coverage import NOT_CALIBRATED

    table = read_life_table(file)
    try:
        fit = PopulationFit(table.data, dist)
    except CannotFit as error:
        raise ConfigError(f"{file.name}: {error}", "dist") from None

    def upper_bound(statistic: Statistic) -> float:
        def of_values(values: Mapping[str, float]) -> float:
            return statistic(_populations(values, hours_per_unit), values["p"])

        return fit.bounds_of(of_values, confidence, "calibrated")[1]

    parameters = {
        name: estimate.to_dict() for name, estimate in fit.parameters(confidence, "calibrated").items()
    }
    lives = _lives(file, parameters, hours_per_unit)
    warnings = [*lives.warnings, NOT_CALIBRATED]
    return replace(lives, facts=[*table.facts(), *lives.facts], warnings=warnings, upper_bound=upper_bound)


def _lives(file: Attachment, parameters: dict[str, Any], hours_per_unit: float) -> Lives:
    names = next((names for names in (_MIXTURE, _DEFECTIVE) if parameters.keys() >= set(names)), None)
    if names is None:
        raise ConfigError(f"{file.name} holds no fit of two populations. {_HINT}", "fit")
    values = {name: _estimate(file, name, parameters[name]) for name in names}
    populations = _populations(values, hours_per_unit)
    kind = "a mixture of two Weibulls" if populations.intrinsic else "a defective subpopulation"
    bounds = ", ".join(f"{name} {_span(parameters[name])}" for name in names)
    warnings = [f"Figures with no confidence take the fit's estimates as true. Its bounds are: {bounds}."]
    if not populations.intrinsic:
        warnings.append("The fit has no wear-out, so good dies are assumed never to fail.")
    facts = [("Fit", f"{file.name}: {kind}, {values['p'] * 100:.3g}% weak")]
    return Lives(populations, values["p"], facts, warnings)


def _populations(values: Mapping[str, float], hours_per_unit: float) -> Populations:
    def within_limits(name: str, suffix: str) -> float:
        return min(max(values[name + suffix], _LIMITS[name][0]), _LIMITS[name][1])

    weak, *good = (
        Weibull(within_limits("beta", suffix), within_limits("eta", suffix) * hours_per_unit)
        for suffix in ([""] if "beta" in values else ["_1", "_2"])
    )
    return Populations(weak, good[0] if good else None, competing=False)


def _estimate(file: Attachment, name: str, entry: Any) -> float:
    value = entry.get("estimate") if isinstance(entry, dict) else None
    low, high = _LIMITS[name.partition("_")[0]]
    if not isinstance(value, int | float) or not low <= value <= high:
        raise ConfigError(f"{file.name} has no usable estimate of {name}. {_HINT}", "fit")
    return float(value)


def _span(estimate: dict[str, Any]) -> str:
    ends = (estimate.get("lower"), estimate.get("upper"))
    return " to ".join(
        show_number(end) if isinstance(end, float) and math.isfinite(end) else "no bound" for end in ends
    )
