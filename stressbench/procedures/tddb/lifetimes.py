"""Each unit's fate, as the run files have it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stressbench.analysis.life.data import LifeData
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.procedures.common.cells import Cell
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.runfile.reader import RunFile
from stressbench.runfile.stress_clock import StressClock

SCREENED = ("short", "open")


@dataclass(frozen=True)
class Lifetime:
    name: str
    cell: Cell
    socket: int | None
    state: str  # failed, survived, withdrawn, short or open; in an unfinished run also stressed or waiting
    good_until_h: float = 0.0
    failed_by_h: float | None = None
    found_at_h: float | None = None  # before `failed_by_h` where the interval runs on to the next readout
    charge_c: float | None = None  # to breakdown
    remark: str = ""
    hours: list[float] = field(default_factory=list, repr=False)  # of its good readings
    currents: list[float] = field(default_factory=list, repr=False)
    broken_a: float | None = None  # at its last bad reading, unless that was in compliance

    @property
    def is_fitted(self) -> bool:
        return self.state == "failed" or self.good_until_h > 0

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "voltage_v": self.cell.voltage,
            "temperature_c": self.cell.temperature,
            "socket": self.socket,
            "state": self.state,
            "good_until_h": self.good_until_h if self.is_fitted else None,
            "failed_by_h": self.failed_by_h,
            "found_at_h": self.found_at_h,
            "charge_to_breakdown": self.charge_c,
            "remark": self.remark,
        }


def lifetimes_in(run: RunFile, recipe: TddbRecipe, prefix: str = "") -> list[Lifetime]:
    hours: dict[str, list[float]] = defaultdict(list)
    currents: dict[str, list[float]] = defaultdict(list)
    where = "quantity = 'current_a' AND phase = 'stress'"
    for unit, stress_s, current in run.rows("readings", where, what="unit, stress_s, value"):
        hours[unit].append(stress_s / SECONDS_PER_HOUR)
        currents[unit].append(abs(current))
    where = "quantity = 'current_a' AND phase = 'breakdown'"
    broken = {unit: value and abs(value) for unit, value in run.rows("readings", where, what="unit, value")}
    fates, found = run.findings("unit"), []
    for number, cell in enumerate(recipe.cells):
        for name in recipe.names(number):
            fate = fates.get(name, {"state": "waiting"})
            failed = fate["state"] == "failed"
            last_good = hours[name][-1] if hours[name] else 0.0
            found.append(
                Lifetime(
                    prefix + name,
                    cell,
                    fate.get("socket"),
                    fate["state"],
                    fate["good_until_s"] / SECONDS_PER_HOUR if "good_until_s" in fate else last_good,
                    fate["failed_by_s"] / SECONDS_PER_HOUR if failed else None,
                    fate.get("found_s", fate["failed_by_s"]) / SECONDS_PER_HOUR if failed else None,
                    (fate["charge_c"] + fate["charge_at_most_c"]) / 2 or None if failed else None,
                    fate.get("criterion") or fate.get("reason", ""),
                    hours[name],
                    currents[name],
                    broken.get(name),
                )
            )
    return found


def lives_so_far(run: RunFile, recipe: TddbRecipe) -> dict[str, LifeData]:
    """By cell, without the readings: a unit still under stress counts as good up to the last commit."""
    fates, clock = run.findings("unit"), StressClock.of(run)
    spans: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for number, cell in enumerate(recipe.cells):
        for name in recipe.names(number):
            fate = fates.get(name, {})
            good_until = fate.get("good_until_s", clock.certain(name))
            if good_until > 0 or "failed_by_s" in fate:
                spans[str(cell)].append((good_until, fate.get("failed_by_s", np.inf)))
    hours = {cell: np.array(own).T / SECONDS_PER_HOUR for cell, own in spans.items()}
    return {cell: LifeData(lower, upper, np.ones(len(lower))) for cell, (lower, upper) in hours.items()}


def life_data(lifetimes: Sequence[Lifetime]) -> LifeData:
    """In hours. Screened units, and those not yet under stress, are left out."""
    fitted = [unit for unit in lifetimes if unit.is_fitted]
    stresses = {"voltage_v": np.array([abs(unit.cell.voltage) for unit in fitted])}
    if all(unit.cell.temperature is not None for unit in lifetimes):
        stresses["temperature_c"] = np.array([unit.cell.temperature for unit in fitted], dtype=float)
    lower = np.array([unit.good_until_h for unit in fitted])
    upper = np.array([np.inf if unit.failed_by_h is None else unit.failed_by_h for unit in fitted])
    return LifeData(lower, upper, np.ones(len(fitted)), stresses)
