"""Each transistor's record, with its readouts, as the run files have it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from statistics import median
from typing import Any

from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.procedures.common.cells import Cell, show_die
from stressbench.procedures.transistor.readout import QUANTITIES, change_of
from stressbench.procedures.transistor.recipe import TransistorRecipe
from stressbench.results.unit_record import Fate, UnitRecord
from stressbench.runfile.reader import RunFile
from stressbench.runfile.stress_clock import StressClock

Values = Mapping[str, Any]

_FATES: dict[str, Fate] = {
    "waiting": "waiting",
    "stressed": "on test",
    "finished": "passed",
    "unconfirmed": "unconfirmed",
    "failed": "failed",
    "withdrawn": "pulled",
    "screened": "rejected",
}
_MOST_DOUBTFUL = 0.05  # of the stress time
_LATE = 2.0  # times the run's median delay
_LEAST_UNBROKEN = 0.25  # of the stress since the readout before


@dataclass(frozen=True, kw_only=True, eq=False)
class TransistorRecord(UnitRecord):
    cell: Cell
    initial: Values
    readouts: Sequence[Values]  # those that can be fitted
    left_out: Sequence[str]  # why each of the others can't
    broke: bool  # it stopped reading as a transistor


def transistors_in(run: RunFile, recipe: TransistorRecipe) -> list[TransistorRecord]:
    findings, clock, records = run.findings("unit"), StressClock.of(run), []
    readouts: dict[str, list[Values]] = {}
    for readout in run.findings("readout").values():
        readouts.setdefault(readout["unit"], []).append(readout)
    usual_delay = median([one["delay_s"] for of_unit in readouts.values() for one in of_unit] or [0.0])
    for number, cell in enumerate(recipe.cells):
        for name, die in zip_longest(recipe.names(number), cell.dies):
            finding, taken = findings.get(name, {"state": "waiting"}), readouts.get(name, [])
            initial = finding.get("initial", {})
            faults = _faults(taken, recipe, usual_delay)
            latest = taken[-1] if taken else initial
            records.append(
                TransistorRecord.from_finding(
                    run,
                    name,
                    finding,
                    generated=not cell.serials,
                    cell=cell,
                    stress=str(cell),
                    place=show_die(die) if die else "",
                    exposure=clock.certain(name) / SECONDS_PER_HOUR,
                    measured={
                        quantity: latest[quantity] * (1 if parameter == "gm" else recipe.sign)
                        for parameter, quantity in QUANTITIES.items()
                        if latest
                    },
                    initial=initial,
                    readouts=[one for one, fault in zip(taken, faults, strict=True) if not fault],
                    left_out=list(filter(None, faults)),
                    **_fate(finding, taken, recipe, clock.at_most(name)),
                )
            )
    return records


def _fate(finding: Values, readouts: Sequence[Values], recipe: TransistorRecipe, at_most_s: float) -> Values:
    """A unit that has had its stress has failed if a readout was past the criterion."""
    criterion, state, detail = recipe.criterion, finding["state"], finding.get("detail", "")
    broke = state in ("unconfirmed", "failed") and bool(detail)
    fields = {"fate": _FATES[state], "detail": detail, "broke": broke, "good_until": 0.0}
    if broke:
        fields["failed_by"] = at_most_s / SECONDS_PER_HOUR
    for readout in readouts:
        if abs(change_of(criterion.parameter, finding["initial"], readout)) < criterion.limit:
            fields["good_until"] = readout["stress_s"] / SECONDS_PER_HOUR
            continue
        if state in ("finished", "failed") and not broke:
            fields["failed_by"] = (readout["stress_s"] + readout["doubtful_s"]) / SECONDS_PER_HOUR
            fields |= {"fate": "failed", "detail": f"it reached {criterion.limit_in_words} under stress"}
        break
    return fields


def _faults(readouts: Sequence[Values], recipe: TransistorRecipe, usual_delay: float) -> list[str]:
    """For each readout, why it is not like the others, if it is not."""
    faults, before_s = [], 0.0
    for readout in readouts:
        if readout["doubtful_s"] > _MOST_DOUBTFUL * readout["stress_s"]:
            faults.append(f"its stress time is uncertain by over {_MOST_DOUBTFUL:.0%}")
        elif recipe.recovers and readout["delay_s"] > _LATE * usual_delay:
            faults.append("its delay was over twice the usual")
        elif recipe.recovers and readout["unbroken_s"] < _LEAST_UNBROKEN * (readout["stress_s"] - before_s):
            faults.append("the stress had been off shortly before it")
        else:
            faults.append("")
        before_s = readout["stress_s"]
    return faults
