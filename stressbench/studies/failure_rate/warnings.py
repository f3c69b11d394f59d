"""Warnings about a failure rate. `failure-rate`, `plan` and a life test's `analyze` share them."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from stressbench.analysis.lot_agreement import Lot, LotAgreement
from stressbench.core.quantities import show_number
from stressbench.core.wording import counted
from stressbench.standards import activation_energies as energies

_LARGE_FACTOR = 1e4


def show_energy(ea: float) -> str:
    return f"{ea:g} eV".replace("-", "−")


def show_energies(mechanisms: Iterable[tuple[str | None, float | None]]) -> str:
    """What stands beside a FIT: ` (Ea = 0.7 eV)`, with the mechanisms' names if there are several."""
    known = [(name, show_energy(ea)) for name, ea in mechanisms if ea is not None]
    listed = [f"{ea} for {name}" if len(known) > 1 else ea for name, ea in known]
    return f" (Ea = {', '.join(listed)})" if known else ""


def about_factors(factors: ArrayLike, ea: float | None) -> Iterator[str]:
    """About one mechanism's acceleration factors, and the activation energy in them."""
    lowest, highest = float(np.min(factors)), float(np.max(factors))
    if lowest < 1:
        why = "Are the stress and use conditions the right way round?"
        if ea is not None and ea < 0:
            why = f"At {show_energy(ea)} heat slows the mechanism, so only a cold test accelerates it."
        factor = show_number(lowest)
        yield f"An acceleration factor is below 1 ({factor}): use is harsher than the test. {why}"
    if highest > _LARGE_FACTOR:
        yield (
            f"An acceleration factor of {show_number(highest, 4)} reaches far beyond the test. "
            "A small error in a constant changes the rate many times over."
        )
    low, high = energies.KNOWN_RANGE
    if ea is not None and not low <= ea <= high:
        yield (
            f"An activation energy of {show_energy(ea)} is outside the usual range of {show_energy(low)} to "
            f"{show_energy(high)}. Check it."
        )


def about_table_energy(name: str, factor: float, general_ea: float, general_factor: float) -> Iterator[str]:
    """About a mechanism that took its energy from the built-in table.

    Args:
        name: The mechanism.
        factor: Its acceleration factor.
        general_ea: The energy that a failure without a diagnosis gets.
        general_factor: The acceleration factor at that energy.
    """
    listed = energies.listed_name(name) or name
    if listed in energies.CAUTIONS:
        yield energies.CAUTIONS[listed]
    if factor > general_factor * 1.001:
        ea = show_energy(energies.ACTIVATION_ENERGIES[listed])
        yield (
            f"The {ea} for {listed} is from the built-in table, not from your process, and it lowers the "
            f"result. At {show_energy(general_ea)}, this mechanism's rate would be "
            f"{show_number(factor / general_factor)} times as high."
        )


def about_lots(agreement: LotAgreement | None, alone: Callable[[Lot], str]) -> Iterator[str]:
    """If the lots disagree, a warning that names the odd one. `alone` words a lot's own result."""
    if agreement is None or agreement.agree:
        return
    odd, worst = agreement.odd, agreement.worst
    p_value = "p < 0.001" if agreement.p_value < 0.001 else f"p = {show_number(agreement.p_value, 2)}"
    text = f"The lots disagree ({p_value}), so the pooled result does not describe them."
    for lot in dict.fromkeys([odd, worst]):
        rank = "worst" if lot is worst else "best"
        text += (
            f" Lot {lot.name} did {rank}, with {counted(lot.failures, 'failure')} where pooling expects "
            f"{show_number(lot.expected)}. {alone(lot)}"
        )
    yield text
