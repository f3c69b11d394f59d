"""What a TDDB study must show to meet a target."""

from collections.abc import Iterator, Sequence

from stressbench.core.quantities import show_fraction
from stressbench.core.wording import level_of_confidence
from stressbench.procedures.tddb import rules
from stressbench.procedures.tddb.lifetimes import Lifetime
from stressbench.procedures.tddb.recipe import Target
from stressbench.procedures.tddb.wording import target_of
from stressbench.results.verdict import Requirement
from stressbench.studies.life.labels import FIELD_LAW_NAMES
from stressbench.studies.life.study import LifeResult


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
    """By the upper bound on the fraction failed, never by its estimate."""
    name, failed = target_name(target, use), life.findings.mission_fraction
    if not complete:
        return Requirement(name, "missing", "The target is judged once the test has finished.")
    status = rules.target_status(failed.upper <= target.failed, untested, use) if failed else "missing"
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
        if not (other.mission_fraction and other.mission_fraction.upper <= target.failed)
        and not rules.is_ruled_out(other.fit.log_likelihood, chosen.fit.log_likelihood)
    ]
    name, law = (
        f"Every field law that fits the data: {target_of(target)}",
        FIELD_LAW_NAMES[chosen.options.laws["voltage_v"]],
    )
    split = (
        f"The target holds under the {law}, and fails under {', '.join(against)}, which the data do "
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


def shorts_left_out(lifetimes: Sequence[Lifetime]) -> Iterator[Requirement]:
    """The fit is of the parts that were whole at the start, and says nothing of the others."""
    if shorts := sum(unit.state == "short" for unit in lifetimes):
        caveat = f"It holds for parts that pass the pre-check, and {shorts} of {len(lifetimes)} were shorted."
        yield Requirement("Shorted parts are screened out in use too", "met", caveat=caveat)
