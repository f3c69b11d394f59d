"""Which units are defective, the density of defects, and what a pass needs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from scipy.special import betaincinv

from stressbench.analysis.life.fit import Estimate
from stressbench.core.quantities import show_number
from stressbench.core.wording import counted, first_few, level_of_confidence
from stressbench.procedures.ramp.recipe import Accept, RampRecipe
from stressbench.procedures.ramp.units import RampedUnit
from stressbench.results.verdict import CRITERION, Requirement, Status
from stressbench.runfile.reader import RunFile

_MOST_NAMED = 6


@dataclass(frozen=True)
class Tally:
    """A `doubtful` unit broke down, or seemed to, and perhaps too early. `unjudged` ones show nothing."""

    good: list[RampedUnit]
    defective: list[RampedUnit]
    doubtful: list[RampedUnit]
    unjudged: list[RampedUnit]

    @classmethod
    def of(cls, units: Sequence[RampedUnit], accept: Accept | None, area_cm2: float | None) -> "Tally":
        """With no `accept`, only the initial failures are defective."""
        volts = abs(accept.voltage or 0.0) * (1 - 1e-9) if accept else 0.0
        charge = (accept.charge or 0.0) * (area_cm2 or 0.0) if accept else 0.0
        tally = cls([], [], [], [])
        for unit in units:
            withstood = unit.held_v >= volts and unit.charge_c >= charge
            is_untimed = unit.held_v >= volts and not unit.ramp.get("until_s")
            if unit.outcome == "initial" or (unit.fate == "failed" and not (withstood or is_untimed)):
                tally.defective.append(unit)
            elif withstood and unit.fate in ("passed", "failed", "unconfirmed"):
                tally.good.append(unit)
            else:
                (tally.doubtful if unit.counts_as_failure else tally.unjudged).append(unit)
        return tally

    @property
    def sample(self) -> int:
        return len(self.good) + len(self.defective) + len(self.doubtful)

    def defect_density(self, area_cm2: float | None, confidence: float) -> Estimate | None:
        """Per cm², by Poisson's yield, exp(−D·A), with exact bounds. Doubtful units count as defective."""
        if not (area_cm2 and self.sample):
            return None
        good, bad, tail = len(self.good), self.sample - len(self.good), (1 - confidence) / 2
        highest = betaincinv(good + 1, bad, 1 - tail) if bad else 1.0
        lowest = betaincinv(good, bad + 1, tail) if good else 0.0
        yields = good / self.sample, highest, lowest
        return Estimate(*(math.log(1 / share) / area_cm2 if share else math.inf for share in yields))


def limits_of(accept: Accept) -> str:
    limits = [f"{abs(accept.voltage):g} V"] if accept.voltage else []
    return " and ".join(limits + ([f"{accept.charge:g} C/cm²"] if accept.charge else []))


def requirements(
    runs: Sequence[tuple[RunFile, RampRecipe]], units: Sequence[RampedUnit], confidence: float
) -> Iterator[Requirement]:
    """Each run's criterion holds for the units of all the runs."""
    area = runs[0][1].area_cm2
    accepts = [recipe.accept for _, recipe in runs if recipe.accept]
    if not accepts:
        yield Requirement(CRITERION, "missing", "The recipe has no `accept`.")
    for accept in dict.fromkeys(accepts):
        tally = Tally.of(units, accept, area)
        yield _sample(runs, units, accept)
        if not accept.defect_density or "failures" in accept.model_fields_set:
            yield _few_defective(tally, accept, accept.failures * accepts.count(accept))
        if accept.defect_density:
            yield _low_density(tally, accept, area, confidence)
        if unseen := [unit for unit in tally.good if unit.ramp["contact"] == "not shown"]:
            caveat = (
                f"Until {_names(unseen)} broke down, the current could not be told from an open socket's."
            )
            yield Requirement("Contact during the ramp", "met", caveat=caveat)


def _names(units: Sequence[RampedUnit]) -> str:
    return first_few([unit.name for unit in units], _MOST_NAMED)


def _sample(
    runs: Sequence[tuple[RunFile, RampRecipe]], units: Sequence[RampedUnit], accept: Accept
) -> Requirement:
    """One run's spares make up for no other's shortfall."""
    name, judged = f"The sample is judged at {limits_of(accept)}", 0
    for run, recipe in runs:
        of_run = [unit for unit in units if unit.run is run]
        tally = Tally.of(of_run, accept, recipe.area_cm2)
        needed = (recipe.accept and recipe.accept.units) or len(of_run)
        if tally.sample < needed and (of_run or len(runs) == 1):
            why = [
                f"{unit.name} ({'its ramp ended short of that' if unit.fate == 'passed' else unit.detail})"
                if unit.fate != "discounted"
                else f"{unit.name} (discounted)"
                for unit in tally.unjudged
            ]
            detail = f"Only {tally.sample} of {counted(needed, 'unit')} can be judged"
            return Requirement(
                name, "missing", f"{detail}: not {first_few(why, 4)}." if why else f"{detail}."
            )
        judged += tally.sample
    return Requirement(name, "met", f"{counted(judged, 'unit')} of {len(units)}.")


def _few_defective(tally: Tally, accept: Accept, allowed: int) -> Requirement:
    name = f"At most {counted(allowed, 'unit')} short of {limits_of(accept)}"
    how = f"failed the pre-test or broke down short of {limits_of(accept)}"
    detail = f"{len(tally.defective)} of {tally.sample} {how}"
    detail += f": {_names(tally.defective)}." if tally.defective else "."
    if len(tally.defective) > allowed:
        return Requirement(name, "failed", detail)
    if len(tally.defective) + len(tally.doubtful) > allowed:
        unclear = f"{_names(tally.doubtful)} may have broken down short of {limits_of(accept)}."
        return Requirement(name, "missing", f"{unclear} Settle that with `stressbench unit`.")
    if not tally.good:
        return Requirement(name, "missing", f"No unit has withstood {limits_of(accept)}.")
    return Requirement(name, "met", detail)


def _low_density(tally: Tally, accept: Accept, area_cm2: float | None, confidence: float) -> Requirement:
    name = f"At most {accept.defect_density:g} defects per cm², at {limits_of(accept)}"
    if (density := tally.defect_density(area_cm2, confidence)) is None:
        return Requirement(name, "missing", "No unit can be judged.")
    status: Status = "met" if density.upper <= (accept.defect_density or 0.0) else "failed"
    if status == "failed" and any(unit.fate in ("waiting", "on test") for unit in tally.unjudged):
        status = "missing"
    level = level_of_confidence((1 + confidence) / 2)
    return Requirement(name, status, f"The {level} upper bound is {show_number(density.upper)} per cm².")
