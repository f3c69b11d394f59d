"""Each ramped unit's record, as the run files have it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from stressbench.analysis.life.data import LifeData
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.procedures.common.cells import show_die
from stressbench.procedures.ramp.recipe import RampRecipe
from stressbench.results.unit_record import Fate, UnitRecord
from stressbench.runfile.reader import RunFile

Interval = tuple[float, float]

# By state: its failure type, its fate, and its words.
STATES: dict[str, tuple[int | None, Fate, str]] = {
    "initial": (1, "rejected", "failed the pre-test"),
    "catastrophic": (2, "failed", "catastrophic"),
    "masked catastrophic": (3, "unconfirmed", "masked catastrophic"),
    "non-catastrophic": (4, "unconfirmed", "non-catastrophic"),
    "survived": (5, "passed", "did not break down"),
    "breakdown": (None, "failed", "broke down"),  # in a log, which has no post-test
    "open": (None, "rejected", "made no contact"),
    "lost contact": (None, "pulled", "lost contact"),
    "cut short": (None, "pulled", "cut short during the ramp"),
    "ramping": (None, "on test", "being ramped"),
    "ramped": (None, "on test", "awaiting its post-test"),
    "waiting": (None, "waiting", "not yet tested"),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class RampedUnit(UnitRecord):
    """`held_v` and `charge_c` are what it is known to have withstood, as sizes."""

    outcome: str
    ramp: Mapping[str, Any]  # its finding in the run file
    held_v: float = 0.0
    charge_c: float = 0.0
    polarity: float = 1.0

    @property
    def failure_type(self) -> int | None:
        return STATES[self.outcome][0]

    @property
    def broke_on_ramp(self) -> bool:
        return bool(self.ramp.get("criterion")) and self.outcome != "initial"

    @property
    def voltage_interval(self) -> Interval:
        if not (self.counts_as_failure and self.ramp.get("levels_v")):
            return self.held_v, math.inf
        return self.held_v, max(self.ramp["levels_v"][-1], self.held_v)

    @property
    def charge_interval(self) -> Interval:
        at_most = self.ramp.get("charge_at_most_c") if self.counts_as_failure else None
        return self.charge_c, at_most or math.inf

    @property
    def rate(self) -> float | None:
        """In V/s, as it was really ramped."""
        until, levels = self.ramp.get("until_s", ()), self.ramp.get("levels_v", ())
        return (
            (levels[-2] - levels[0]) / (until[-2] - until[0]) if until[2:] and until[-2] > until[0] else None
        )

    def to_dict(self) -> dict[str, Any]:
        held = self.polarity * self.held_v if self.held_v else None
        return super().to_dict() | {
            "state": self.outcome,
            "failure_type": self.failure_type,
            "criterion": self.ramp.get("criterion") or None,
            "held_v": held,
            "breakdown_v": held if self.broke_on_ramp else None,
            "broke_at_v": self.polarity * self.ramp["levels_v"][-1] if self.broke_on_ramp else None,
            "breakdown_a": self.ramp["held_a"] if self.broke_on_ramp else None,
            "charge_to_breakdown": (self.charge_c or None) if self.broke_on_ramp else None,
            "one_microampere_v": self.ramp.get("one_microampere_v"),
            "rate_v_per_s": self.rate,
        }


def units_in(run: RunFile, recipe: RampRecipe) -> list[RampedUnit]:
    findings = run.findings("unit")
    if recipe.imported:
        return [
            _record(run, name, finding, finding["polarity"], stress=finding["pace"], generated=True)
            for name, finding in findings.items()
        ]
    cells, polarity = recipe.as_cells(), math.copysign(1, recipe.use.voltage)
    return [
        _record(
            run,
            name,
            findings.get(name, {"state": "waiting"}),
            polarity,
            stress=str(cell),
            generated=not cell.serials,
            place=show_die(die) if die else "",
        )
        for number, cell in enumerate(cells.cells)
        for name, die in zip_longest(cells.names(number), cell.dies)
    ]


def _record(run: RunFile, name: str, finding: Mapping[str, Any], polarity: float, **more: Any) -> RampedUnit:
    state = finding["state"]
    _, fate, words = STATES[state]
    if state == "ramped" and finding["criterion"]:
        fate = "unconfirmed"
    if fate == "unconfirmed" and finding.get("mechanism"):
        fate = "failed"
    # A masked breakdown may have come at any step.
    held = {} if state in ("masked catastrophic", "open", "initial") else finding
    ramp_h = (finding.get("until_s") or [0.0])[-1] / SECONDS_PER_HOUR
    measured = {key: finding.get(key) for key in ("pretest_a", "posttest_a")}
    if finding.get("criterion"):
        measured |= {"breakdown_v": finding["held_v"] and polarity * finding["held_v"]}
        measured |= {"charge_to_breakdown_c": finding["charge_c"] or None}
    return RampedUnit.from_finding(
        run,
        name,
        finding,
        lot=finding.get("lot") or run.header["lot"],
        fate=fate,
        state=state,
        outcome=state,
        detail=words,
        ramp=finding,
        polarity=polarity,
        held_v=held.get("held_v") or 0.0,
        charge_c=held.get("charge_c", 0.0),
        exposure=ramp_h,
        good_until=held.get("good_until_s", 0.0) / SECONDS_PER_HOUR,
        failed_by=ramp_h if fate in ("failed", "unconfirmed") and ramp_h else None,
        measured=measured,
        **more,
    )


def by_pace(units: Sequence[RampedUnit], interval: Callable[[RampedUnit], Interval]) -> dict[str, LifeData]:
    """Vbd or Qbd as life data. Each breakdown lies between the step that held and the next."""
    groups: dict[str, list[Interval]] = {}
    for unit in units:
        if interval(unit) != (0.0, math.inf):
            groups.setdefault(unit.stress, []).append(interval(unit))
    return {
        pace: LifeData(np.array(rows)[:, 0], np.array(rows)[:, 1], np.ones(len(rows)))
        for pace, rows in groups.items()
    }
