"""What a TDDB study must show to meet a target."""

from collections.abc import Iterator, Sequence

from stressbench.procedures.common.life_target import UNITS
from stressbench.procedures.tddb.lifetimes import Lifetime
from stressbench.procedures.tddb.recipe import Target
from stressbench.results.verdict import Requirement


def target_name(target: Target, use: dict[str, float]) -> str:
    at = ", ".join(f"{level:g} {UNITS[column]}" for column, level in use.items())
    return f"Target: {target}, at {at}" + (f", for {target.area * 1e6:g} mm²" if target.area else "")


def shorts_left_out(lifetimes: Sequence[Lifetime]) -> Iterator[Requirement]:
    """The fit is of the parts that were whole at the start, and says nothing of the others."""
    if shorts := sum(unit.state == "short" for unit in lifetimes):
        caveat = f"It holds for parts that pass the pre-check, and {shorts} of {len(lifetimes)} were shorted."
        yield Requirement("Shorted parts are screened out in use too", "met", caveat=caveat)
