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
from stressbench.studies.wafer_burn_in.early_rate import Assurance, RateTarget
from stressbench.studies.wafer_burn_in.life_fit import Lives, fitted_lives, saved_lives
from stressbench.studies.wafer_burn_in.model_file import Life, Target, WaferFile
from stressbench.studies.wafer_burn_in.result import Policies, WaferBurnIn


def model_wafer_burn_in(
    file: Path | str, *, dies: "Source | None" = None, decimal: str | None = None, confidence: float = 0.9
) -> WaferBurnIn:
    """The cheapest common burn-in of a wafer, and the cheapest choice of ship, burn in or scrap for each die.

    `dies` is a file or DataFrame with the columns x, y and p, which replaces the file's `wafer` section.
    `decimal` ("point" or "comma") settles a table whose decimal mark is ambiguous.
    `confidence` is that of the two-sided bounds from life data that the file names.
    """
    check_confidence(confidence)
    document = Document.read(file)
    spec = document.validate(WaferFile)
    with document.locate_errors("life"):
        lives = _lives(spec.life, confidence)
    found, source = _dies(document, spec, lives, dies, decimal)
    acceleration, longest = spec.burn_in.acceleration, spec.burn_in.longest or np.inf
    warnings = [*lives.warnings, *_unexpected(spec, lives)]
    policies = target = None
    if spec.costs and spec.warranty:
        terms = {"warranty": spec.warranty, "acceleration": acceleration, "longest": longest}
        economics = Economics(lives.populations, **spec.costs.model_dump(), **terms)
        policies = Policies(found, Wafer(found.p, economics))
        warnings += policies.warnings()
    if spec.target and (window := spec.target.over or spec.warranty):
        early = EarlyFailures(lives.populations, float(found.p.mean()), window, acceleration)
        own_share = dies is not None or bool(spec.wafer) or spec.life.defective is not None
        target = _target(spec.target, early, longest, lives, own_share, confidence)
    facts = [*source, *lives.facts]
    return WaferBurnIn(
        spec.title, found.p, lives.populations, acceleration, policies, target, facts, warnings
    )


def _target(
    given: Target, early: EarlyFailures, longest: float, lives: Lives, own_share: bool, confidence: float
) -> RateTarget:
    """`own_share` says that the share of defective dies is the user's, and not the fit's."""
    wanted, upper_bound = given.failure_rate / FIT_HOURS, lives.upper_bound
    target = RateTarget(early, given.failure_rate, *early.shortest_burn_in(wanted, longest))
    if upper_bound is None or not target.reached:
        return target

    def highest_rate(hours: float) -> float:
        def log_rate(populations: Populations, share: float) -> float:
            other = replace(early, populations=populations, defective=early.defective if own_share else share)
            return float(np.log(other.rate(np.asarray(hours)) + 1e-6 * wanted))

        return float(np.exp(upper_bound(log_rate)))

    enough = early.assured_burn_in(highest_rate, wanted, target.hours, longest)
    assurance = Assurance((1 + confidence) / 2, highest_rate(target.hours) * FIT_HOURS, enough)
    return target._replace(assurance=assurance)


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


def _unexpected(spec: WaferFile, lives: Lives) -> list[str]:
    """Inputs that the model can price, but that go against what it assumes."""
    extrinsic, intrinsic = lives.populations.extrinsic, lives.populations.intrinsic
    doubts = {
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
    return [text for text, holds in doubts.items() if holds]
