"""The object that `life --json` prints for one lot."""

from collections.abc import Mapping
from typing import Any

from stressbench.analysis.life.findings import CellFindings, Findings
from stressbench.analysis.life.fit import Estimate
from stressbench.analysis.life.modes import COMBINED_BOUNDS
from stressbench.core.errors import InputError
from stressbench.studies.life.labels import Labels
from stressbench.studies.life.warnings import warnings_about


def lot_as_dict(findings: Findings | InputError, labels: Labels) -> dict[str, Any]:
    if isinstance(findings, InputError):
        return {"error": str(findings), "log_likelihood": None, "parameters": None, "quantiles": None}
    options = findings.options
    result = {
        "distribution": options.dist,
        "method": options.method,
        "confidence": options.confidence,
        "bounds": findings.fit.bounds_used(options.bounds),
        "bounds_method": findings.fit.method(options.bounds),
        "time_unit": labels.time_unit,
        "units": findings.data.units,
        "failures": findings.data.failures,
        "log_likelihood": findings.fit.log_likelihood,
        "parameters": _estimates(findings.parameters),
        "quantiles": _estimates(findings.quantiles),
        "warnings": warnings_about(findings, labels),
    }
    if not findings.brief:
        result["r_squared"] = findings.r_squared
    if findings.lives_of_defectives:
        lives = findings.lives_of_defectives.items()
        result["defective_quantiles"] = {f"B{100 * share:g}": life.to_dict() for share, life in lives}
    if findings.lot_agreement:
        result["lot_agreement"] = agreement = findings.lot_agreement.to_dict()
        for name, alone in findings.lots_alone.items():
            agreement["lots"][name] |= lot_as_dict(alone, labels)
    if options.laws:
        result |= _stress(findings)
    if findings.modes:
        result["modes"] = {mode: lot_as_dict(alone, labels) for mode, alone in findings.modes.items()}
        result["combined_modes"] = findings.combined_modes and {
            "quantiles": _estimates(findings.combined_modes),
            "bounds_method": COMBINED_BOUNDS,
        }
    if options.compare:
        result["comparison"] = {
            candidate.dist: {
                "log_likelihood": candidate.fit.log_likelihood,
                "aic": candidate.aic,
                "r_squared": candidate.r_squared,
            }
            if candidate.fit
            else {"error": candidate.reason}
            for candidate in findings.comparison
        }
    return result | _projections(findings)


def _estimate(estimate: Estimate | None) -> dict[str, float] | None:
    return estimate.to_dict() if estimate else None


def _estimates(estimates: Mapping[str, Estimate] | None) -> dict[str, Any] | None:
    return {name: estimate.to_dict() for name, estimate in estimates.items()} if estimates else None


def _stress(findings: Findings) -> dict[str, Any]:
    options = findings.options
    result: dict[str, Any] = {
        "laws": dict(options.laws),
        "use": {column: level for column, level in options.use.items() if column in options.laws},
        "common_shape": findings.common_shape and findings.common_shape.to_dict(),
        "lack_of_fit": findings.lack_of_fit and findings.lack_of_fit.to_dict(),
    }
    if options.at is None:
        result["quantiles_reason"] = (
            "Life depends on the stresses, and no use conditions were given for them."
        )
    if not findings.brief:
        result["life_at_use"] = _estimate(findings.central_life)
        result["cells"] = [_cell(entry) for entry in findings.cells]
    if findings.field_laws:
        result["field_laws"] = {
            law: {
                "log_likelihood": other.fit.log_likelihood,
                "parameters": _estimates(other.parameters),
                "quantiles": _estimates(other.quantiles),
                **_projections(other),
            }
            for law, other in findings.field_laws.items()
        }
    return result


def _cell(entry: CellFindings) -> dict[str, Any]:
    return {
        "conditions": dict(entry.cell.at),
        "units": entry.cell.data.units,
        "failures": entry.cell.data.failures,
        "life": entry.life.to_dict(),
        "own_parameters": _estimates(entry.alone.parameters) if entry.alone else None,
    }


def _projections(findings: Findings) -> dict[str, Any]:
    options, result = findings.options, dict[str, Any]()
    if options.area_ratio is not None:
        result["area"] = {"ratio": options.area_ratio, "quantiles": _estimates(findings.product_quantiles)}
    if options.mission is not None:
        result["mission"] = {"time": options.mission, "fraction_failed": _estimate(findings.mission_fraction)}
    if options.target is not None:
        result["target"] = {"fraction": options.target, "column": findings.field_column} | _highest(findings)
    return result


def _highest(findings: Findings) -> dict[str, Any]:
    if not (level := findings.highest_stress):
        return {"highest": None, "with_confidence": None}
    in_order = Estimate(level.estimate, *sorted((level.lower, level.upper)))  # a bias can be negative
    return {"highest": in_order.to_dict(), "with_confidence": level.lower}
