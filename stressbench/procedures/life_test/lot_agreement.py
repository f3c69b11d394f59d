"""Whether a life test's lots agree, so that their pooled rate and life describe them."""

from collections.abc import Sequence
from typing import Any

from stressbench.analysis.lot_agreement import Lot, rates_agree
from stressbench.core.quantities import show_number
from stressbench.procedures.life_test.outcomes import Outcome
from stressbench.procedures.life_test.rates import Rates
from stressbench.report.page import Block, Notice
from stressbench.studies.failure_rate.warnings import about_lots
from stressbench.studies.life.study import LifeResult


def compare_lots(
    outcomes: Sequence[Outcome], rates: Rates | None, life: LifeResult | None
) -> tuple[list[Block], dict[str, Any] | None]:
    """The warning if the lots disagree, and the test's JSON. Lives are compared if the rates agree."""
    agreement = rates.lot_agreement if rates else None
    if not rates and not life and len({outcome.stress for outcome in outcomes}) == 1:
        lots, failed = [o.lot for o in outcomes], [o.counts_as_failure for o in outcomes]
        agreement = rates_agree(lots, failed, [outcome.exposure for outcome in outcomes])
    if life and (agreement is None or agreement.agree) and (warning := life.sections.lot_warning()):
        return warning, life.to_dict()["lot_agreement"]
    if (agreement := agreement or (life.findings.lot_agreement if life else None)) is None:
        return [], None

    def alone(lot: Lot) -> str:
        if rates is None:
            return f"It has {sum(outcome.lot == lot.name for outcome in outcomes):,} units."
        lot_rates = rates.of_lot(lot.name)
        sixty, ninety = (show_number(lot_rates.bound(confidence), 4) for confidence in (0.6, 0.9))
        bounds = f"{sixty} FIT at 60% confidence, and {ninety} FIT at 90%"
        return f"Alone it has at most {bounds}{lot_rates.energies}."

    keys = agreement.to_dict()
    if rates:
        for name, lot in keys["lots"].items():
            lot |= {f"fit_{level}": rates.of_lot(name).bound(level / 100) for level in (60, 90)}
    return [Notice(text) for text in about_lots(agreement, alone)], keys
