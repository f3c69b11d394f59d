"""What a TDDB study must show to meet a target."""

from collections.abc import Iterator, Sequence

from stressbench.analysis.life.findings import Findings
from stressbench.procedures.common.life_target import UNITS, meets
from stressbench.procedures.tddb.lifetimes import Lifetime
from stressbench.procedures.tddb.recipe import Target
from stressbench.results.verdict import Requirement
from stressbench.studies.life.study import LifeResult


def target_name(target: Target, use: dict[str, float]) -> str:
    at = ", ".join(f"{level:g} {UNITS[column]}" for column, level in use.items())
    return f"Target: {target}, at {at}" + (f", for {target.area * 1e6:g} mm²" if target.area else "")


def for_every_lot(target: Target, life: LifeResult) -> Iterator[Requirement]:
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


def despite_gaps(target: Target, at_worst: LifeResult | None) -> Requirement:
    """The fit takes each unit's interval as independent, but a gap was stress for all of them or for none."""
    name = f"With no credit for uncertain stress time: {target}"
    if at_worst and meets(at_worst.findings, target):
        return Requirement(name, "met", "The target holds even if the stress was off in every gap.")
    detail = "The target is not demonstrated if the stress was off during the run's gaps, which is not known."
    return Requirement(name, "missing", detail)


def lots_without_lives(lifetimes: Sequence[Lifetime]) -> Iterator[Requirement]:
    """The report names every lot, so none may pass on the others' units."""
    stressed = {unit.lot for unit in lifetimes if unit.has_life}
    for lot in dict.fromkeys(unit.lot for unit in lifetimes if unit.lot and unit.lot not in stressed):
        yield Requirement(f"Lot {lot} is tested", "missing", f"No unit of lot {lot} was seen under stress.")


def shorts_left_out(lifetimes: Sequence[Lifetime]) -> Iterator[Requirement]:
    """The fit is of the parts that were whole at the start, and says nothing of the others."""
    if shorts := sum(unit.state == "short" for unit in lifetimes):
        caveat = f"It holds for parts that pass the pre-check, and {shorts} of {len(lifetimes)} were shorted."
        yield Requirement("Shorted parts are screened out in use too", "met", caveat=caveat)
