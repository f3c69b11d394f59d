"""The object that `life --json` prints for one lot."""

from collections.abc import Mapping
from typing import Any

from stressbench.analysis.life.findings import CellFindings, Findings
from stressbench.analysis.life.fit import Estimate
from stressbench.analysis.life.modes import COMBINED_BOUNDS
from stressbench.core.errors import InputError
from stressbench.studies.life.labels import Labels
from stressbench.studies.life.warnings import warnings_about


def lot_as_dict(found: Findings | InputError, labels: Labels) -> dict[str, Any]:
    if isinstance(found, InputError):
        return {"error": str(found), "log_likelihood": None, "parameters": None, "quantiles": None}
    asked = found.question
    result = {
        "distribution": asked.dist,
        "method": asked.method,
        "confidence": asked.confidence,
        "bounds": found.fit.bounds_used(asked.bounds),
        "bounds_method": found.fit.method(asked.bounds),
        "time_unit": labels.time_unit,
        "units": found.data.units,
        "failures": found.data.failures,
        "log_likelihood": found.fit.log_likelihood,
        "parameters": _each(found.parameters),
        "quantiles": _each(found.quantiles),
        "warnings": warnings_about(found, labels),
    }
    if not found.brief:
        result["r_squared"] = found.r_squared
    if found.lives_of_defectives:
        lives = found.lives_of_defectives.items()
        result["defective_quantiles"] = {f"B{100 * share:g}": life.to_dict() for share, life in lives}
    if asked.laws:
        result |= _stress(found)
    if found.modes:
        result["modes"] = {mode: lot_as_dict(own, labels) for mode, own in found.modes.items()}
        result["combined_modes"] = found.combined_modes and {
            "quantiles": _each(found.combined_modes),
            "bounds_method": COMBINED_BOUNDS,
        }
    if asked.compare:
        result["comparison"] = {
            each.dist: {
                "log_likelihood": each.fit.log_likelihood,
                "aic": each.aic,
                "r_squared": each.r_squared,
            }
            if each.fit
            else {"error": each.reason}
            for each in found.comparison
        }
    return result | _projections(found)


def _one(estimate: Estimate | None) -> dict[str, float] | None:
    return estimate.to_dict() if estimate else None


def _each(estimates: Mapping[str, Estimate] | None) -> dict[str, Any] | None:
    return {name: estimate.to_dict() for name, estimate in estimates.items()} if estimates else None


def _stress(found: Findings) -> dict[str, Any]:
    asked = found.question
    result: dict[str, Any] = {
        "laws": dict(asked.laws),
        "use": {column: level for column, level in asked.use.items() if column in asked.laws},
        "common_shape": found.common_shape and found.common_shape.to_dict(),
        "lack_of_fit": found.lack_of_fit and found.lack_of_fit.to_dict(),
    }
    if asked.at is None:
        result["quantiles_reason"] = (
            "Life depends on the stresses, and no use conditions were given for them."
        )
    if not found.brief:
        result["life_at_use"] = _one(found.central_life)
        result["cells"] = [_cell(entry) for entry in found.cells]
    if found.field_laws:
        result["field_laws"] = {
            law: {
                "log_likelihood": other.fit.log_likelihood,
                "parameters": _each(other.parameters),
                "quantiles": _each(other.quantiles),
                **_projections(other),
            }
            for law, other in found.field_laws.items()
        }
    return result


def _cell(entry: CellFindings) -> dict[str, Any]:
    return {
        "conditions": dict(entry.cell.at),
        "units": entry.cell.data.units,
        "failures": entry.cell.data.failures,
        "life": entry.life.to_dict(),
        "own_parameters": _each(entry.alone.parameters) if entry.alone else None,
    }


def _projections(found: Findings) -> dict[str, Any]:
    asked, result = found.question, dict[str, Any]()
    if asked.area_ratio is not None:
        result["area"] = {"ratio": asked.area_ratio, "quantiles": _each(found.product_quantiles)}
    if asked.mission is not None:
        result["mission"] = {"time": asked.mission, "fraction_failed": _one(found.mission_fraction)}
    if asked.target is not None:
        result["target"] = {"fraction": asked.target, "column": found.field_column} | _highest(found)
    return result


def _highest(found: Findings) -> dict[str, Any]:
    if not (level := found.highest_stress):
        return {"highest": None, "with_confidence": None}
    in_order = Estimate(level.estimate, *sorted((level.lower, level.upper)))  # a bias can be negative
    return {"highest": in_order.to_dict(), "with_confidence": level.lower}
