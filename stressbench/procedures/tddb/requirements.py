"""What a TDDB study must show to meet a target."""

from collections.abc import Iterator, Sequence

from stressbench.analysis.life.findings import Findings
from stressbench.core.quantities import show_fraction
from stressbench.core.wording import level_of_confidence, listed
from stressbench.procedures.tddb import rules
from stressbench.procedures.tddb.lifetimes import Lifetime
from stressbench.procedures.tddb.recipe import Target
from stressbench.procedures.tddb.wording import target_of
from stressbench.results.verdict import Requirement
from stressbench.studies.life.labels import FIELD_LAW_NAMES
from stressbench.studies.life.study import LifeResult
from stressbench.studies.life.warnings import life_grows


def target_name(target: Target, use: dict[str, float]) -> str:
    at = ", ".join(f"{level:g} {rules.UNITS[column]}" for column, level in use.items())
    return f"Target: {target_of(target)}, at {at}" + (
        f", for {target.area * 1e6:g} mm²" if target.area else ""
    )


def target_met(
    target: Target,
    life: LifeResult,
    unjudged: str,
    use: dict[str, float],
    untested: dict[str, float | None],
    complete: bool,
) -> Requirement:
    name, failed = target_name(target, use), life.findings.mission_fraction
    if not complete:
        return Requirement(name, "missing", "The target is judged once the test has finished.")
    status = rules.target_status(_meets(life.findings, target), untested, use)
    if failed is None or status == "missing":
        return Requirement(name, "missing", unjudged or "Life could not be projected to use conditions.")
    verb = "meets" if status == "met" else "does not demonstrate"
    confidence = level_of_confidence((1 + life.findings.options.confidence) / 2)
    return Requirement(
        name,
        status,
        f"The {confidence} upper bound, {show_fraction(failed.upper)}, {verb} the target of "
        f"{target_of(target)}.",
    )


def under_other_laws(target: Target, life: LifeResult, basis: str) -> Iterator[Requirement]:
    """Laws that fit a narrow range of voltages equally well differ by many decades at the use voltage."""
    chosen = life.findings
    if not (others := {law: fit for law, fit in chosen.field_laws.items() if fit is not chosen}):
        return
    against = [
        f"the {FIELD_LAW_NAMES[law]}"
        for law, other in others.items()
        if not _meets(other, target)
        and not rules.is_ruled_out(other.fit.log_likelihood, chosen.fit.log_likelihood)
    ]
    name, law = (
        f"Every field law that fits the data: {target_of(target)}",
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


def for_every_lot(target: Target, life: LifeResult) -> Iterator[Requirement]:
    """Where lots disagree, the pooled bound flatters the worst of them."""
    findings = life.findings
    if not (agreement := findings.lot_agreement) or agreement.agree:
        return
    lot, name = agreement.worst.name, f"The worst lot: {target_of(target)}"
    alone = findings.lots_alone.get(lot)
    if isinstance(alone, Findings) and _meets(alone, target):
        yield Requirement(name, "met", f"The lots disagree, but lot {lot} meets the target alone.")
    else:
        detail = f"The lots disagree, and lot {lot} alone does not demonstrate the target. Test more of it."
        yield Requirement(name, "missing", detail)


def despite_gaps(target: Target, at_worst: LifeResult | None) -> Requirement:
    """The fit takes each unit's interval as independent, but a gap was stress for all of them or for none."""
    name = f"With no credit for uncertain stress time: {target_of(target)}"
    if at_worst and _meets(at_worst.findings, target):
        return Requirement(name, "met", "The target holds even if the stress was off in every gap.")
    detail = "The target is not demonstrated if the stress was off during the run's gaps, which is not known."
    return Requirement(name, "missing", detail)


def lots_without_lives(lifetimes: Sequence[Lifetime]) -> Iterator[Requirement]:
    """The report names every lot, so none may pass on the others' units."""
    stressed = {unit.lot for unit in lifetimes if unit.has_life}
    for lot in dict.fromkeys(unit.lot for unit in lifetimes if unit.lot and unit.lot not in stressed):
        yield Requirement(f"Lot {lot} is tested", "missing", f"No unit of lot {lot} was seen under stress.")


def stress_shortens_life(life: LifeResult) -> Iterator[Requirement]:
    """An oxide that seems to last longer under more stress did not get the stress that the recipe sets."""
    for column in life.findings.options.laws:
        if life_grows(life.findings, column):
            stress = column.split("_")[0]
            detail = f"Life grows with {stress} in these data. Check the cells' {stress}s and their parts."
            yield Requirement(f"Life falls as {stress} rises", "missing", detail)


def _meets(findings: Findings, target: Target) -> bool:
    """By the upper bound on the fraction failed, never by its estimate."""
    return findings.mission_fraction is not None and findings.mission_fraction.upper <= target.failed


def shorts_left_out(lifetimes: Sequence[Lifetime]) -> Iterator[Requirement]:
    """The fit is of the parts that were whole at the start, and says nothing of the others."""
    if shorts := sum(unit.state == "short" for unit in lifetimes):
        caveat = f"It holds for parts that pass the pre-check, and {shorts} of {len(lifetimes)} were shorted."
        yield Requirement("Shorted parts are screened out in use too", "met", caveat=caveat)
