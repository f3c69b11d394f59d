"""`model wafer-burn-in`: from a file to each die's disposition."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from stressbench.analysis.failure_rate import FIT_HOURS
from stressbench.analysis.models.populations import EarlyFailures, Populations, Weibull
from stressbench.analysis.models.wafer import Dies, Economics, Wafer
from stressbench.core.documents import Document
from stressbench.core.errors import check_confidence
from stressbench.readers.die_table import read_dies
from stressbench.readers.tables import Source
from stressbench.studies.wafer_burn_in.early_rate import ConfidenceBound, RateTarget
from stressbench.studies.wafer_burn_in.life_fit import Lives, fitted_lives, saved_lives
from stressbench.studies.wafer_burn_in.model_file import Life, Target, WaferFile
from stressbench.studies.wafer_burn_in.result import Policies, WaferBurnIn


def model_wafer_burn_in(
    file: Path | str, *, dies: "Source | None" = None, decimal: str | None = None, confidence: float = 0.9
) -> WaferBurnIn:
    """Find a wafer's cheapest burn-in time, and whether to ship, burn in or scrap each die.

    Args:
        file: The model's YAML file.
        dies: A file or DataFrame with the columns x, y and p. It replaces the file's `wafer` section.
        decimal: The decimal mark of `dies`, "point" or "comma", if it is ambiguous.
        confidence: The confidence of the two-sided bounds from life data that the file names.

    Returns:
        Each policy's time and cost, and each die's disposition.

    Raises:
        InputError: A file is wrong, or its values are outside what the model covers.
    """
    check_confidence(confidence)
    document = Document.read(file)
    spec = document.validate(WaferFile)
    with document.locate_errors("life"):
        lives = _lives(spec.life, confidence)
    die_map, source = _dies(document, spec, lives, dies, decimal)
    acceleration, longest = spec.burn_in.acceleration, spec.burn_in.longest or np.inf
    warnings = [*lives.warnings, *_input_warnings(spec, lives)]
    policies = target = None
    if spec.costs and spec.warranty:
        terms = {"warranty": spec.warranty, "acceleration": acceleration, "longest": longest}
        economics = Economics(lives.populations, **spec.costs.model_dump(), **terms)
        policies = Policies(die_map, Wafer(die_map.p, economics))
        warnings += policies.warnings()
    if spec.target and (window := spec.target.over or spec.warranty):
        early = EarlyFailures(lives.populations, float(die_map.p.mean()), window, acceleration)
        user_share = dies is not None or bool(spec.wafer) or spec.life.defective is not None
        target = _target(spec.target, early, longest, lives, user_share, confidence)
    facts = [*source, *lives.facts]
    return WaferBurnIn(
        spec.title, die_map.p, lives.populations, acceleration, policies, target, facts, warnings
    )


def _target(
    given: Target, early: EarlyFailures, longest: float, lives: Lives, user_share: bool, confidence: float
) -> RateTarget:
    """`user_share` says that the share of defective dies is the user's, and not the fit's."""
    target_rate, upper_bound = given.failure_rate / FIT_HOURS, lives.upper_bound
    target = RateTarget(early, given.failure_rate, *early.shortest_burn_in(target_rate, longest))
    if upper_bound is None or not target.reached:
        return target

    def highest_rate(hours: float) -> float:
        def log_rate(populations: Populations, share: float) -> float:
            defective = early.defective if user_share else share
            other = replace(early, populations=populations, defective=defective)
            return float(np.log(other.rate(np.asarray(hours)) + 1e-6 * target_rate))

        return float(np.exp(upper_bound(log_rate)))

    safe_hours = early.burn_in_with_confidence(highest_rate, target_rate, target.hours, longest)
    bound = ConfidenceBound((1 + confidence) / 2, highest_rate(target.hours) * FIT_HOURS, safe_hours)
    return target._replace(bound=bound)


def _lives(life: Life, confidence: float) -> Lives:
    if life.fit and life.time_unit and life.dist:
        return fitted_lives(life.fit, life.time_unit, life.dist, confidence)
    if life.fit and life.time_unit:
        return saved_lives(life.fit, life.time_unit)
    extrinsic, intrinsic = (Weibull(m.beta, m.eta) if m else None for m in (life.extrinsic, life.intrinsic))
    assert extrinsic
    return Lives(Populations(extrinsic, intrinsic))


def _dies(
    document: Document, spec: WaferFile, lives: Lives, source: "Source | None", decimal: str | None
) -> tuple[Dies, list[tuple[str, str]]]:
    if source is not None:
        return read_dies(source, decimal)
    if spec.wafer and spec.life.defective is not None:
        raise document.error("the wafer section gives this for each die. Remove one", "life", "defective")
    if spec.wafer:
        with document.locate_errors("wafer"):
            return spec.wafer.dies(), []
    defective = lives.defective if spec.life.defective is None else spec.life.defective
    if defective is None:
        raise document.error("there are no dies. Add a wafer section or life.defective, or pass --dies")
    return Dies(np.zeros(1), np.zeros(1), np.array([defective]), ""), []


def _input_warnings(spec: WaferFile, lives: Lives) -> list[str]:
    """Warnings about inputs that are valid, but contradict the model's assumptions."""
    extrinsic, intrinsic = lives.populations.extrinsic, lives.populations.intrinsic
    checks = {
        "The extrinsic beta is 1 or more, though defects are expected to fail at a falling rate.": (
            extrinsic.beta >= 1
        ),
        "The intrinsic beta is 1 or less, though wear-out is expected to come at a rising rate.": (
            intrinsic and intrinsic.beta <= 1
        ),
        "The extrinsic eta is no shorter than the intrinsic one. Are the two swapped?": (
            intrinsic and extrinsic.eta >= intrinsic.eta
        ),
        "costs.field_failure is no more than costs.scrap, so shipping every die is always cheapest.": (
            spec.costs and spec.costs.field_failure <= spec.costs.scrap
        ),
        "A saved fit is taken as exact, so the true rate is as likely to be above the one given as below. "
        "For a bound, name the life data themselves under life.fit, and add life.dist.": (
            spec.target and spec.life.fit and not spec.life.dist
        ),
    }
    return [text for text, applies in checks.items() if applies]
