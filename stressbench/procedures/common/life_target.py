"""A target for the life at use conditions, and what an accelerated test must show to meet it."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence

from stressbench.analysis.life.data import Floats
from stressbench.analysis.life.findings import Findings
from stressbench.core.errors import InputError, suggest
from stressbench.core.quantities import show_fraction
from stressbench.core.wording import level_of_confidence, listed
from stressbench.procedures.common.cells import LifeTarget, Stress
from stressbench.report.page import Block, Notice
from stressbench.results.unit_record import UnitRecord
from stressbench.results.verdict import Requirement, Status
from stressbench.studies.life.labels import FIELD_LAW_NAMES
from stressbench.studies.life.study import LifeResult
from stressbench.studies.life.warnings import life_grows

UNITS = {"temperature_c": "°C", "voltage_v": "V"}


def use_levels(use: Stress, overrides: Mapping[str, float], test: str) -> dict[str, float]:
    """The recipe's use conditions, with those of `--use` in their place. Fits are on the voltages' sizes."""
    for column in overrides.keys() - UNITS.keys():
        raise InputError(
            f"--use names '{column}', which a {test} run does not have. {suggest(column, UNITS)}"
        )
    levels = {"voltage_v": use.voltage or None, "temperature_c": use.temperature, **overrides}
    return {
        column: abs(level) if column == "voltage_v" else level
        for column, level in levels.items()
        if level is not None
    }


def not_projected(
    stresses: Mapping[str, Floats], laws: Collection[str], use: Mapping[str, float]
) -> dict[str, float | None]:
    """The one level tested of each stress that has no law and is not at its use level."""
    tested = {column: float(levels[0]) for column, levels in stresses.items()}
    return {c: tested.get(c) for c in use if c not in laws and tested.get(c) != use[c]}


def target_status(met: bool, untested: Mapping[str, float | None], use: Mapping[str, float]) -> Status:
    """Meeting the target under harsher conditions than use will do. Missing it there says nothing."""
    if met and all(level is not None and level > use[column] for column, level in untested.items()):
        return "met"
    return "missing" if untested else "failed"


def is_ruled_out(log_likelihood: float | None, of_the_recipes_law: float | None) -> bool:
    """Whether the data speak clearly against another field law: they are 100 times less likely under it."""
    if log_likelihood is None or of_the_recipes_law is None:
        return False
    return of_the_recipes_law - log_likelihood > math.log(100)


def meets(findings: Findings, target: LifeTarget) -> bool:
    """By the upper bound on the fraction failed, never by its estimate."""
    return findings.mission_fraction is not None and findings.mission_fraction.upper <= target.failed


def target_met(
    name: str,
    target: LifeTarget,
    life: LifeResult,
    unjudged: str,
    use: dict[str, float],
    untested: dict[str, float | None],
    complete: bool,
) -> Requirement:
    failed = life.findings.mission_fraction
    if not complete:
        return Requirement(name, "missing", "The target is judged once the test has finished.")
    status = target_status(meets(life.findings, target), untested, use)
    if failed is None or status == "missing":
        return Requirement(name, "missing", unjudged or "Life could not be projected to use conditions.")
    verb = "meets" if status == "met" else "does not demonstrate"
    confidence = level_of_confidence((1 + life.findings.options.confidence) / 2)
    return Requirement(
        name,
        status,
        f"The {confidence} upper bound, {show_fraction(failed.upper)}, {verb} the target of {target}.",
    )


def under_other_laws(target: LifeTarget, life: LifeResult, basis: str) -> Iterator[Requirement]:
    """Laws that fit a narrow range of voltages equally well differ by many decades at the use voltage."""
    chosen = life.findings
    if not (others := {law: fit for law, fit in chosen.field_laws.items() if fit is not chosen}):
        return
    against = [
        f"the {FIELD_LAW_NAMES[law]}"
        for law, other in others.items()
        if not meets(other, target) and not is_ruled_out(other.fit.log_likelihood, chosen.fit.log_likelihood)
    ]
    name, law = (
        f"Every field law that fits the data: {target}",
        FIELD_LAW_NAMES[chosen.options.laws["voltage_v"]],
    )
    split = (
        f"The target holds under the {law}, and fails under {listed(against)}, which the data do "
        "not rule out."
    )
    if not against:
        yield Requirement(name, "met", "No law that the data allow misses the target.")
    elif basis:
        yield Requirement(name, "met", caveat=f"{split} The {law} rests on: {basis}.")
    else:
        yield Requirement(
            name,
            "missing",
            f"{split} Test at lower voltages, or give the law's source as `voltage_law_basis`.",
        )


def for_every_lot(target: LifeTarget, life: LifeResult) -> Iterator[Requirement]:
    """Where lots disagree, the pooled bound flatters the worst of them."""
    findings = life.findings
    if not (agreement := findings.lot_agreement) or agreement.agree:
        return
    lot, name = agreement.worst.name, f"The worst lot: {target}"
    alone = findings.lots_alone.get(lot)
    if isinstance(alone, Findings) and meets(alone, target):
        yield Requirement(name, "met", f"The lots disagree, but lot {lot} meets the target alone.")
    else:
        detail = f"The lots disagree, and lot {lot} alone does not demonstrate the target. Test more of it."
        yield Requirement(name, "missing", detail)


def despite_gaps(target: LifeTarget, at_worst: LifeResult | None) -> Requirement:
    """The fit takes each unit's interval as independent, but a gap was stress for all of them or for none."""
    name = f"With no credit for uncertain stress time: {target}"
    if at_worst and meets(at_worst.findings, target):
        return Requirement(name, "met", "The target holds even if the stress was off in every gap.")
    detail = "The target is not demonstrated if the stress was off during the run's gaps, which is not known."
    return Requirement(name, "missing", detail)


def lots_without_lives(lifetimes: Sequence[UnitRecord]) -> Iterator[Requirement]:
    """The report names every lot, so none may pass on the others' units."""
    stressed = {unit.lot for unit in lifetimes if unit.has_life}
    for lot in dict.fromkeys(unit.lot for unit in lifetimes if unit.lot and unit.lot not in stressed):
        yield Requirement(f"Lot {lot} is tested", "missing", f"No unit of lot {lot} was seen under stress.")


def stress_shortens_life(life: LifeResult) -> Iterator[Requirement]:
    """A part that seems to last longer under more stress did not get the stress that the recipe sets."""
    for column in life.findings.options.laws:
        if life_grows(life.findings, column):
            stress = column.split("_")[0]
            detail = f"Life grows with {stress} in these data. Check the cells' {stress}s and their parts."
            yield Requirement(f"Life falls as {stress} rises", "missing", detail)


def untested_notices(untested: dict[str, float | None], use: dict[str, float]) -> list[Block]:
    caveats: list[Block] = []
    for column, level in untested.items():
        stress, unit = column.split("_")[0], UNITS[column]
        at = f"{level:g} {unit}" if level is not None else "room temperature"
        at = "an unknown voltage" if column == "voltage_v" and not level else at
        text = f"These lives hold at {at}, the only {stress} tested, and not at the use {stress} of"
        caveats.append(
            Notice(f"{text} {use[column]:g} {unit}. To project there, add cells at another {stress}.")
        )
    return caveats
